"""A scenario's dated changes, and the parameters that are in force on each step."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from math import floor
from typing import Any, get_args

import attrs

from ecs_village.clock import Clock
from ecs_village.config.settings import Setting, apply, check
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import plain
from ecs_village.model.parameters import Entry, Parameters, walk
from ecs_village.model.prices import at_level, inflation_of
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml


@attrs.frozen
class Change:
    """A dated change: parameter values that apply from one date through another, or until the end of the run."""

    start: dt.date | int
    until: dt.date | int | None
    settings: tuple[Setting, ...]
    place: Place
    scales: tuple[Setting, ...] = ()
    """The parameters that the change multiplies. The value of each of these settings is the factor."""

    def in_words(self, shown: ShownUnits | None = None) -> str:
        """Return a one-line description of the change, with its dates and values.

        The values appear as they were written, unless `shown` gives other units to show them in.
        """
        values = (f"{one.name} = {(shown or ShownUnits()).value(one.name, one.value)}" for one in self.settings)
        made = ", ".join((*values, *(f"{one.name} times {in_yaml(one.value)}" for one in self.scales)))
        return f"{self.start} to {self.until or 'the end'}: {made}"

    def to_dict(self, parameters: Parameters) -> dict[str, Any]:
        """Return the dated change as plain data, for storing with a run's results.

        Each new value is first converted to the type that its parameter has in `parameters`.
        """
        values = _entries_by_key(apply(parameters, list(self.settings)))
        made = {setting.name: plain(values[setting.name].value) for setting in self.settings}
        factors = {"scale": {scale.name: scale.value for scale in self.scales}} if self.scales else {}
        return {"from": plain(self.start), "until": plain(self.until), "set": made, **factors}


def moment_of(clock: Clock, step: int) -> dt.date | int:
    """Return the date of a step, or its year in a yearly model."""
    return clock.start + step - 1 if isinstance(clock.start, int) else clock.date_of(step)


def in_force(parameters: Parameters, changes: Sequence[Change], clock: Clock, currency: str) -> dict[int, Parameters]:
    """Return a mapping from each step on which any parameter changes to all the parameters in force from then on.

    Parameters change when one of the dated `changes` begins, on the step after one ends, and when inflation raises
    prices. Inflation raises the amounts of money in `currency`. It skips an amount that is declared as fixed
    (`nominal=True`), or that is read only at the start of the run.
    """
    spans = []
    for change in changes:
        last = clock.span if change.until is None else clock.last_step_until(change.until)
        spans.append((max(clock.first_step_from(change.start), 1), last, change))
    turns = {step for first, last, _ in spans for step in (first, last + 1) if step <= clock.steps}
    may_rise = inflation_of(parameters) or any(one.key[0] == "prices" for *_, c in spans for one in c.settings)
    anniversaries = _anniversaries(clock, clock.steps) if may_rise else ()
    real, level, by_step = parameters, 1.0, {}
    for step in sorted({*turns, *anniversaries}):
        if step in turns:
            real = _apply_changes(parameters, [change for first, last, change in spans if first <= step <= last], clock)
        rise = inflation_of(real) if step in anniversaries else 0
        level *= 1 + rise
        if rise or step in turns:
            by_step[step] = real if level == 1 else at_level(real, level, currency)
    return by_step


def misses_anniversaries(change: Change, clock: Clock) -> bool:
    """Return whether a dated change alters the rate of inflation, but only during a period when the rate is not used.

    Prices rise once a year, on the anniversary of the run's start. A change whose dates include no anniversary
    therefore has no effect on prices.
    """
    if not any(one.name == "prices.inflation" for one in (*change.settings, *change.scales)):
        return False
    last = clock.steps if change.until is None else min(clock.last_step_until(change.until), clock.steps)
    return all(step < clock.first_step_from(change.start) for step in _anniversaries(clock, last))


def _anniversaries(clock: Clock, last: int) -> range:
    """Return the steps, up to `last`, that fall a whole number of years after the first step."""
    return range(clock.unit.per_year + 1, last + 1, clock.unit.per_year)


def check_change(parameters: Parameters, change: Change, clock: Clock) -> None:
    """Raise a `ScenarioError` if a dated change has unusable dates, or alters a parameter that must stay fixed."""
    if change.until is not None and clock.last_step_until(change.until) < 1:
        raise change.place.error(
            f"this change ends on {change.until}, before the run starts on {clock.start}. "
            "Correct its dates, or remove it."
        )
    first = clock.first_step_from(change.start)
    if change.until is not None and first <= clock.steps and clock.last_step_until(change.until) < first:
        raise change.place.error(
            f"no step falls from {change.start} to {change.until}, so this changes nothing. "
            "Widen the dates to include a step of the model. "
            "For example, a monthly model has a step only on the first day of each month."
        )
    changed = apply(parameters, list(change.settings))
    before, after = _entries_by_key(parameters), _entries_by_key(changed)
    for setting in (*change.settings, *_scaled_settings(changed, change.scales)):
        entries = [side[key] for side in (before, after) for key in setting.names if key in side]
        if any(isinstance(entry.value, InputTable) for entry in entries):
            raise setting.place.error(
                f'"{setting.name}" is a table, and is read once before the run, so it cannot change by date. '
                "Set it under `parameters`."
            )
        if setting.name not in before or setting.name not in after:
            raise setting.place.error(
                f'a dated change can alter "{setting.name}", but cannot add or remove it. '
                "Add or remove it under `parameters` instead."
            )
        if reason := before[setting.name].declaration.setup_only:
            if reason is True:
                reason = "is read only at set-up, so a dated change to it would do nothing"
            raise setting.place.error(f'"{setting.name}" {reason}. Set it under `parameters`.')


def _apply_changes(parameters: Parameters, active: list[Change], clock: Clock) -> Parameters:
    """Return the parameters with the active dated changes applied, and check the result.

    If two changes `set` the same parameter, the later change wins. If any changes `scale` that parameter, their factors
    then multiply the winning value.
    """
    made = [setting for change in active for setting in change.settings]
    for change in active:
        parameters = apply(parameters, list(change.settings))
    products = _scaled_settings(parameters, [scale for change in active for scale in change.scales])
    parameters = apply(parameters, products)
    if active:
        check(parameters, clock, made + products, active[-1].place)
    return parameters


def _scaled_settings(parameters: Parameters, scales: Sequence[Setting]) -> list[Setting]:
    """Work out the new value of each parameter that dated changes multiply, and return those values as settings.

    Each of the `scales` names a parameter and a factor, so a wage of 500 with a factor of 0.5 gives 250. Several
    factors for one parameter are multiplied together first, so that only the final value has to be in range.
    """
    entries, factors = _entries_by_key(parameters) if scales else {}, dict[str, Setting]()
    for scale in scales:
        if scale.name not in entries:
            apply(parameters, [scale])  # This raises an error that suggests the key that was meant.
            raise scale.place.error(f'there is no "{scale.name}" to scale. Set it under `parameters` first.')
        for name in _keys_to_scale(scale, entries[scale.name].value):
            factor = scale.value * (factors[name].value if name in factors else 1)
            factors[name] = Setting(tuple(name.split(".")), factor, scale.place)
    return [attrs.evolve(one, value=_multiplied(entries[name], one.value)) for name, one in factors.items()]


def _keys_to_scale(scale: Setting, value: Any) -> Iterator[str]:
    """Yield the dotted name of each parameter that a dated change's `scale` factor multiplies.

    `value` is the current value of what is scaled. It may be a number, a list of numbers, or a mapping of names to
    numbers, such as the salary for each job. Anything else raises a `ScenarioError`.
    """
    named = {f"{scale.name}.{key}": item for key, item in value.items()} if isinstance(value, Mapping) else None
    for name, item in (named or {scale.name: value}).items():
        if not all(type(number) in (int, float) for number in (item if isinstance(item, tuple) else [item])):
            advice = (
                "It is a group, so name one of the numeric parameters within it."
                if isinstance(item, Parameters)
                else "Use `set` instead of `scale`."
            )
            raise scale.place.error(f'"{name}" is not a number, so it cannot be scaled. {advice}')
        yield name


def _multiplied(entry: Entry, factor: float) -> Any:
    """Return a parameter's value multiplied by a factor. A whole number, such as a count of days, is rounded."""
    is_list, is_whole = isinstance(entry.value, tuple), int in (entry.kind, *get_args(entry.kind))
    products = [number * factor for number in (entry.value if is_list else [entry.value])]
    products = [floor(product + 0.5) for product in products] if is_whole else products
    return products if is_list else products[0]


def _entries_by_key(parameters: Parameters) -> dict[str, Entry]:
    return {entry.key: entry for entry in walk(parameters)}
