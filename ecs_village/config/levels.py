"""The values that an experiment tries for a key. Each is kept as it was given, so a run sets it as `override` would."""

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
    vary = {}
    for setting in flatten(_with_ranges(data, place), place):
        if setting.name in RUN_SETTINGS.keys() - {"steps"}:
            raise setting.place.error(f'"{setting.name}" cannot be varied: only parameters and `steps` can.')
        if not isinstance(setting.value, list | tuple) or not setting.value:
            example = "such as [0.1, 0.2], or {from: 0.1, to: 0.3, step: 0.05}"
            raise setting.place.error(f'"{setting.name}" needs a list of values to try, {example}.')
        vary[setting.name] = tuple(_levels(scenario, setting))
    return Table(vary)


def read_sensitivity(
    scenario: Scenario, data: Any, place: Place, reserved: tuple[str, ...] = ("baseline", "chance")
) -> Table[str, Table[str, tuple[Any, ...]]]:
    if not isinstance(data, Mapping):
        raise place.error("`sensitivity` takes named groups, such as {wages: {income.labour_wage: [450, 600]}}.")
    groups: dict[str, Table[str, tuple[Any, ...]]] = {}
    for name, members in data.items():
        settings = flatten(members if isinstance(members, Mapping) else {name: members}, place / name)
        for setting in settings:
            if other := next((group for group, keys in groups.items() if setting.name in keys), None):
                raise setting.place.error(f'"{setting.name}" is also in the group "{other}". Keep it in one.')
        if not settings or name in reserved:
            raise (place / name).error('a group needs a parameter, and a name other than "baseline" or "chance".')
        groups[str(name)] = group = Table({setting.name: _factor(scenario, setting) for setting in settings})
        if len({*map(len, group.values())}) > 1:
            raise (place / name).error("a group's members move together, so each needs as many values as the others.")
    return Table(groups)


def is_range(values: tuple[Any, ...]) -> bool:
    """Return whether a factor's values are the ends of a range of numbers, and not choices."""
    return len(values) == 2 and all(type(value) in (int, float) for value in values)


def range_of(scenario: Scenario, setting: Setting) -> tuple[float, float]:
    """Return the two values that a setting gives for a numeric parameter, each checked as if it were set."""
    if not isinstance(setting.value, list | tuple) or len(setting.value) != 2 or setting.name in RUN_SETTINGS:
        raise setting.place.error(f'"{setting.name}" needs to be a parameter, with a [low, high] pair of values.')
    scenario = holder_of(scenario, setting.name)
    low, high = (with_values(scenario, [attrs.evolve(setting, value=end)]).value(setting.name) for end in setting.value)
    if type(low) not in (int, float) or type(high) not in (int, float) or low == high:
        raise setting.place.error(f'"{setting.name}" needs two different numbers.')
    return low, high


def _factor(scenario: Scenario, setting: Setting) -> tuple[Any, ...]:
    if isinstance(setting.value, list | tuple) and len(setting.value) > 1 and setting.name not in RUN_SETTINGS:
        # Unchecked against the other parameters, with which a group may have to move.
        values = tuple(
            held_level(scenario, setting.name, value, setting.place, is_checked=False)[0] for value in setting.value
        )
        if not is_range(values):
            if any(value in values[:at] for at, value in enumerate(values)):
                raise setting.place.error(f'"{setting.name}" lists a choice twice. Keep one.')
            return values
    return range_of(scenario, setting)


def _levels(scenario: Scenario, setting: Setting) -> Iterator[Any]:
    seen: set[Any] = set()
    for number, value in enumerate(setting.value):
        level, made = held_level(scenario, setting.name, value, at := setting.place / number, is_checked=True)
        if (outcome := _outcome(made, level, setting.name)) in seen:
            raise at.error(f'"{setting.name}" lists {show(value)} twice. Keep one.')
        seen.add(outcome)
        yield level


def _outcome(made: Scenario, level: Any, name: str) -> Any:
    with suppress(ScenarioError):
        return made.value(name)
    return level


def held_level(scenario: Scenario, name: str, value: Any, place: Place, *, is_checked: bool) -> tuple[Any, Scenario]:
    """Return a level with its values typed and its files read, and the scenario that it makes."""
    scenario = attrs.evolve(holder_of(scenario, name), arms=Table())
    value = _with_stored_tables(value, name, place)
    made = with_values(scenario, flatten({name: value}, place))
    if is_checked:
        checked(made, place)

    def held(key: str, given: Any) -> Any:
        if isinstance(given, Parameters):
            given = marking_removals(_outcome(scenario, None, key), given, lambda same: same)
        if isinstance(given, Mapping):
            return Table({str(member): held(f"{key}.{member}", item) for member, item in given.items()})
        table, _, last = key.rpartition(".")
        if last == "file" and isinstance(opened := _outcome(made, None, table), InputTable):
            return InputTable(opened.name, opened.path, opened.content, opened.checksum)
        given = native(given)
        return None if given is None else _outcome(made, tuple(given) if isinstance(given, list) else given, key)

    return held(name, value), made


def _with_stored_tables(value: Any, name: str, place: Place) -> Any:
    """Read the tables in a manifest's level. Each is whole, and takes no keys from the table that it replaces."""
    if not isinstance(value, Mapping):
        return value
    if "checksum" not in value or isinstance(value.get("file"), Mapping):
        return {key: _with_stored_tables(item, name, place / key) for key, item in value.items()}
    return stored_table(value, name, place)


def _with_ranges(data: Any, place: Place) -> Any:
    if not isinstance(data, Mapping):
        return data
    if data.keys() >= {"from", "to"} and not any(isinstance(value, list | tuple) for value in data.values()):
        return _range(data, place)
    return {key: _with_ranges(value, place / key) for key, value in data.items()}


def _range(data: Mapping[str, Any], place: Place) -> list[Any]:
    """List a range with both of its ends. Decimal arithmetic makes 0.1 to 0.3 end at 0.3. Dates step by days."""
    if data.keys() != {"from", "to", "step"}:
        raise place.error("a range has `from`, `to` and `step`, as in {from: 0.1, to: 0.3, step: 0.05}.")
    if any(written := [*map(split_unit, data.values())]):
        units = [parts[1] if parts else "" for parts in written]
        if len({unit.casefold().removesuffix("s") for unit in units}) > 1:
            raise place.error("write `from`, `to` and `step` in one unit, as in {from: 1 ha, to: 3 ha, step: 0.5 ha}.")
        numbers = {key: parts[0] for key, parts in zip(data, written, strict=True) if parts}
        return [f"{number} {units[0]}" for number in _range(numbers, place)]
    with suppress(ScenarioError):
        first, last = (convert(dt.date, data[key], key, place / key).toordinal() for key in ("from", "to"))
        days = _range({"from": first, "to": last, "step": data["step"]}, place)
        return [dt.date.fromordinal(int(day)) for day in days]
    start, stop, step = (Decimal(str(convert(float, data[k], k, place / k))) for k in ("from", "to", "step"))
    if not step or (stop - start) / step < 0:
        raise (place / "step").error(f"a step of {step.normalize():f} never gets from `from` to `to`.")
    if (count := int((stop - start) / step + Decimal("1e-9")) + 1) > MAX_LEVELS:
        raise place.error(f"that makes {count:,} values, and the limit is {MAX_LEVELS:,}.")
    values = [start + number * step for number in range(count)]
    return [*map(int if all(value == int(value) for value in values) else float, values)]
