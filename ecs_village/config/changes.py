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
    """Settings that hold from one date through another, or to the end."""

    start: dt.date | int
    until: dt.date | int | None
    settings: tuple[Setting, ...]
    place: Place
    scales: tuple[Setting, ...] = ()
    """Each has a factor as its value."""

    def in_words(self, shown: ShownUnits | None = None) -> str:
        """Return the change on one line, with its values as they were written unless other units are `shown`."""
        values = (f"{one.name} = {(shown or ShownUnits()).value(one.name, one.value)}" for one in self.settings)
        made = ", ".join((*values, *(f"{one.name} times {in_yaml(one.value)}" for one in self.scales)))
        return f"{self.start} to {self.until or 'the end'}: {made}"

    def to_dict(self, parameters: Parameters) -> dict[str, Any]:
        values = _entries(apply(parameters, list(self.settings)))
        made = {setting.name: plain(values[setting.name].value) for setting in self.settings}
        factors = {"scale": {scale.name: scale.value for scale in self.scales}} if self.scales else {}
        return {"from": plain(self.start), "until": plain(self.until), "set": made, **factors}


def moment_of(clock: Clock, step: int) -> dt.date | int:
    """Return a step as a change names it: by its date or, in a yearly model, by its year."""
    return clock.start + step - 1 if isinstance(clock.start, int) else clock.date_of(step)


def in_force(parameters: Parameters, changes: Sequence[Change], clock: Clock, currency: str) -> dict[int, Parameters]:
    """Return the parameters from each step on which a change begins or has just ended, or prices rise."""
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
            real = _changed(parameters, [change for first, last, change in spans if first <= step <= last], clock)
        rise = inflation_of(real) if step in anniversaries else 0
        level *= 1 + rise
        if rise or step in turns:
            by_step[step] = real if level == 1 else at_level(real, level, currency)
    return by_step


def misses_anniversaries(change: Change, clock: Clock) -> bool:
    """Return whether a change sets the rate of inflation in vain."""
    if not any(one.name == "prices.inflation" for one in (*change.settings, *change.scales)):
        return False
    last = clock.steps if change.until is None else min(clock.last_step_until(change.until), clock.steps)
    return all(step < clock.first_step_from(change.start) for step in _anniversaries(clock, last))


def _anniversaries(clock: Clock, last: int) -> range:
    return range(clock.unit.per_year + 1, last + 1, clock.unit.per_year)


def check_change(parameters: Parameters, change: Change, clock: Clock) -> None:
    if change.until is not None and clock.last_step_until(change.until) < 1:
        raise change.place.error(f"this change ends on {change.until}, before the run starts on {clock.start}.")
    first = clock.first_step_from(change.start)
    if change.until is not None and first <= clock.steps and clock.last_step_until(change.until) < first:
        raise change.place.error(f"no step falls from {change.start} to {change.until}, so this changes nothing.")
    changed = apply(parameters, list(change.settings))
    before, after = _entries(parameters), _entries(changed)
    for setting in (*change.settings, *_products(changed, change.scales)):
        entries = [side[key] for side in (before, after) for key in setting.names if key in side]
        if any(isinstance(entry.value, InputTable) for entry in entries):
            raise setting.place.error(f'"{setting.name}" is a table, and is read once. Set it under `parameters`.')
        if setting.name not in before or setting.name not in after:
            raise setting.place.error(f'a dated change can alter "{setting.name}", but cannot add or remove it.')
        if reason := before[setting.name].declaration.setup_only:
            if reason is True:
                reason = "is read only at set-up, so a dated change to it would do nothing"
            raise setting.place.error(f'"{setting.name}" {reason}. Set it under `parameters`.')


def _changed(parameters: Parameters, active: list[Change], clock: Clock) -> Parameters:
    """Apply the active changes. The later of two values wins, and every factor then multiplies it."""
    made = [setting for change in active for setting in change.settings]
    for change in active:
        parameters = apply(parameters, list(change.settings))
    products = _products(parameters, [scale for change in active for scale in change.scales])
    parameters = apply(parameters, products)
    if active:
        check(parameters, clock, made + products, active[-1].place)
    return parameters


def _products(parameters: Parameters, scales: Sequence[Setting]) -> list[Setting]:
    """Return the settings that some factors come to. Only the product of them all has to be in range."""
    entries, factors = _entries(parameters) if scales else {}, dict[str, Setting]()
    for scale in scales:
        if scale.name not in entries:
            apply(parameters, [scale])  # which says what was meant
            raise scale.place.error(f'there is no "{scale.name}" to scale.')
        for name in _numbers(scale, entries[scale.name].value):
            factor = scale.value * (factors[name].value if name in factors else 1)
            factors[name] = Setting(tuple(name.split(".")), factor, scale.place)
    return [attrs.evolve(one, value=_times(entries[name], one.value)) for name, one in factors.items()]


def _numbers(scale: Setting, value: Any) -> Iterator[str]:
    """Yield what a factor is for: a number, a list of numbers, or each number in a table such as the salaries."""
    named = {f"{scale.name}.{key}": item for key, item in value.items()} if isinstance(value, Mapping) else None
    for name, item in (named or {scale.name: value}).items():
        if not all(type(number) in (int, float) for number in (item if isinstance(item, tuple) else [item])):
            advice = "Name a number within it." if isinstance(item, Parameters) else "Use `set`."
            raise scale.place.error(f'"{name}" is not a number, so it cannot be scaled. {advice}')
        yield name


def _times(entry: Entry, factor: float) -> Any:
    """Multiply a value by a factor. A whole number, such as a count of days, is rounded."""
    is_list, is_whole = isinstance(entry.value, tuple), int in (entry.kind, *get_args(entry.kind))
    products = [number * factor for number in (entry.value if is_list else [entry.value])]
    products = [floor(product + 0.5) for product in products] if is_whole else products
    return products if is_list else products[0]


def _entries(parameters: Parameters) -> dict[str, Entry]:
    return {entry.key: entry for entry in walk(parameters)}
