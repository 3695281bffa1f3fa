"""Reading the values (levels) that `vary` and `sensitivity` try for each parameter.

Each level keeps the shape in which it was written, so that a run applies it just as `override` would.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import attrs

from ecs_village.config.keys import RUN_SETTINGS, holder_of
from ecs_village.config.scenario import Scenario, checked, with_values
from ecs_village.config.settings import Setting, convert, flatten, marking_removals, stored_table
from ecs_village.errors import ScenarioError
from ecs_village.files.amounts import split_unit
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Table, native, show
from ecs_village.model.parameters import Parameters

MAX_LEVELS = 10_000


def read_vary(scenario: Scenario, data: Any, place: Place) -> Table[str, tuple[Any, ...]]:
    """Read and check a scenario's `vary` section, and return the values to try for each key."""
    vary = {}
    for setting in flatten(_expand_ranges(data, place), place):
        if setting.name in RUN_SETTINGS.keys() - {"steps"}:
            raise setting.place.error(f'"{setting.name}" cannot be varied: only parameters and `steps` can.')
        if not isinstance(setting.value, list | tuple) or not setting.value:
            example = "such as [0.1, 0.2], or {from: 0.1, to: 0.3, step: 0.05}"
            raise setting.place.error(f'"{setting.name}" needs a list of values to try, {example}.')
        vary[setting.name] = tuple(_checked_levels(scenario, setting))
    return Table(vary)


def read_sensitivity(
    scenario: Scenario, data: Any, place: Place, reserved: tuple[str, ...] = ("baseline", "chance")
) -> Table[str, Table[str, tuple[Any, ...]]]:
    """Read and check a scenario's `sensitivity` section, which lists named groups of parameters to vary together.

    Returns a mapping from each group's name to the values to try for each of its parameters. A group may not have any
    of the `reserved` names.
    """
    if not isinstance(data, Mapping):
        raise place.error("`sensitivity` takes named groups, such as {wages: {income.labour_wage: [450, 600]}}.")
    groups: dict[str, Table[str, tuple[Any, ...]]] = {}
    for name, members in data.items():
        settings = flatten(members if isinstance(members, Mapping) else {name: members}, place / name)
        for setting in settings:
            if other := next((group for group, keys in groups.items() if setting.name in keys), None):
                raise setting.place.error(
                    f'"{setting.name}" is also in the group "{other}". Keep it in one group only.'
                )
        if not settings or name in reserved:
            raise (place / name).error(
                "a group under `sensitivity` needs at least one parameter, "
                'and a name other than "baseline" or "chance".'
            )
        groups[str(name)] = group = Table(
            {setting.name: _sensitivity_values(scenario, setting) for setting in settings}
        )
        if len({*map(len, group.values())}) > 1:
            raise (place / name).error(
                "the parameters in a sensitivity group change together, so give each the same number of values."
            )
    return Table(groups)


def is_range(values: tuple[Any, ...]) -> bool:
    """Return whether a parameter's values in `sensitivity` are two numbers, which are read as the ends of a range.

    Any other list of values is read as separate choices to try.
    """
    return len(values) == 2 and all(type(value) in (int, float) for value in values)


def range_of(scenario: Scenario, setting: Setting) -> tuple[float, float]:
    """Return the [low, high] pair that a setting gives for a numeric parameter, after checking both values."""
    if not isinstance(setting.value, list | tuple) or len(setting.value) != 2 or setting.name in RUN_SETTINGS:
        raise setting.place.error(
            f'"{setting.name}" needs to be a parameter, with a [low, high] pair of values, '
            "as in `finance.interest_rate: [0.1, 0.3]`. "
            "A setting of the run, such as `steps` or `seed`, cannot be given a range."
        )
    scenario = holder_of(scenario, setting.name)
    low, high = (with_values(scenario, [attrs.evolve(setting, value=end)]).value(setting.name) for end in setting.value)
    if type(low) not in (int, float) or type(high) not in (int, float) or low == high:
        raise setting.place.error(f'"{setting.name}" needs two different numbers, as its low and high values.')
    return low, high


def _sensitivity_values(scenario: Scenario, setting: Setting) -> tuple[Any, ...]:
    """Check and return the values that `sensitivity` lists for one parameter.

    They are either two numbers, which are the low and high ends of a range, or a list of separate choices to try.
    """
    if isinstance(setting.value, list | tuple) and len(setting.value) > 1 and setting.name not in RUN_SETTINGS:
        # The values are not checked against other parameters, since those may have to change along with this one.
        values = tuple(
            held_level(scenario, setting.name, value, setting.place, is_checked=False)[0] for value in setting.value
        )
        if not is_range(values):
            if any(value in values[:at] for at, value in enumerate(values)):
                raise setting.place.error(f'"{setting.name}" lists a choice twice. Keep one.')
            return values
    return range_of(scenario, setting)


def _checked_levels(scenario: Scenario, setting: Setting) -> Iterator[Any]:
    """Yield each value that `vary` lists for a key, after checking that it is valid and is not a repeat."""
    seen: set[Any] = set()
    for number, value in enumerate(setting.value):
        level, made = held_level(scenario, setting.name, value, at := setting.place / number, is_checked=True)
        if (outcome := _value_or(made, level, setting.name)) in seen:
            raise at.error(f'"{setting.name}" lists {show(value)} twice. Keep one.')
        seen.add(outcome)
        yield level


def _value_or(made: Scenario, level: Any, name: str) -> Any:
    """Return the value of the parameter `name` in the scenario `made`.

    If the scenario has no such parameter, the argument `level` is returned instead.
    """
    with suppress(ScenarioError):
        return made.value(name)
    return level


def held_level(scenario: Scenario, name: str, value: Any, place: Place, *, is_checked: bool) -> tuple[Any, Scenario]:
    """Prepare one of the values that an experiment tries for the parameter or run setting `name`.

    The value is converted to the right type, and any files that it names are read. Returns the prepared value, and the
    scenario with that value set. If `is_checked` is True, the value is also checked against the scenario's other
    parameters.
    """
    scenario = attrs.evolve(holder_of(scenario, name), arms=Table())
    value = _with_stored_tables(value, name, place)
    made = with_values(scenario, flatten({name: value}, place))
    if is_checked:
        checked(made, place)

    def held(key: str, given: Any) -> Any:
        if isinstance(given, Parameters):
            given = marking_removals(_value_or(scenario, None, key), given, lambda same: same)
        if isinstance(given, Mapping):
            return Table({str(member): held(f"{key}.{member}", item) for member, item in given.items()})
        table, _, last = key.rpartition(".")
        if last == "file" and isinstance(opened := _value_or(made, None, table), InputTable):
            return InputTable(opened.name, opened.path, opened.content, opened.checksum)
        given = native(given)
        return None if given is None else _value_or(made, tuple(given) if isinstance(given, list) else given, key)

    return held(name, value), made


def _with_stored_tables(value: Any, name: str, place: Place) -> Any:
    """Read again the input tables, such as CSV files, that a stored experiment tried for the parameter `name`.

    Stored results keep only a table's file name and the options for reading it. This function returns `value` with each
    such record replaced by the table itself. It uses the stored options, even if the scenario now gives others.
    """
    if not isinstance(value, Mapping):
        return value
    if "checksum" not in value or isinstance(value.get("file"), Mapping):
        return {key: _with_stored_tables(item, name, place / key) for key, item in value.items()}
    return stored_table(value, name, place)


def _expand_ranges(data: Any, place: Place) -> Any:
    """Return a `vary` section with each {from, to, step} range replaced by the list of its values."""
    if not isinstance(data, Mapping):
        return data
    if data.keys() >= {"from", "to"} and not any(isinstance(value, list | tuple) for value in data.values()):
        return _expand_range(data, place)
    return {key: _expand_ranges(value, place / key) for key, value in data.items()}


def _expand_range(data: Mapping[str, Any], place: Place) -> list[Any]:
    """Return the values of a {from, to, step} range. They include `to` if a whole number of steps reaches it.

    Decimal arithmetic makes a range from 0.1 to 0.3 end at exactly 0.3. A range of dates has its step in days.
    """
    if data.keys() != {"from", "to", "step"}:
        raise place.error(
            "a range has `from`, `to` and `step`, as in {from: 0.1, to: 0.3, step: 0.05}. "
            "Give all three of those keys, and no others."
        )
    if any(written := [*map(split_unit, data.values())]):
        units = [parts[1] if parts else "" for parts in written]
        if len({unit.casefold().removesuffix("s") for unit in units}) > 1:
            raise place.error("write `from`, `to` and `step` in one unit, as in {from: 1 ha, to: 3 ha, step: 0.5 ha}.")
        numbers = {key: parts[0] for key, parts in zip(data, written, strict=True) if parts}
        return [f"{number} {units[0]}" for number in _expand_range(numbers, place)]
    with suppress(ScenarioError):
        first, last = (convert(dt.date, data[key], key, place / key).toordinal() for key in ("from", "to"))
        days = _expand_range({"from": first, "to": last, "step": data["step"]}, place)
        return [dt.date.fromordinal(int(day)) for day in days]
    start, stop, step = (Decimal(str(convert(float, data[k], k, place / k))) for k in ("from", "to", "step"))
    if not step or (stop - start) / step < 0:
        raise (place / "step").error(
            f"a step of {step.normalize():f} never gets from this range's start (`from`) to its end (`to`). "
            "Change the size or the sign of `step`."
        )
    if (count := int((stop - start) / step + Decimal("1e-9")) + 1) > MAX_LEVELS:
        raise place.error(f"this range makes {count:,} values, and the limit is {MAX_LEVELS:,}. Use a larger `step`.")
    values = [start + number * step for number in range(count)]
    return [*map(int if all(value == int(value) for value in values) else float, values)]
