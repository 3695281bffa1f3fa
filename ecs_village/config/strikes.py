"""The strikes of a scenario's hazards under one seed, as dated changes, and the checks on hazards and programmes."""

import datetime as dt
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from ecs_village.clock import Clock
from ecs_village.config.changes import Change, check_change, in_force
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import Setting, is_within
from ecs_village.errors import suggest
from ecs_village.files.documents import Place
from ecs_village.model.hazards import Hazard, hazards_of, years_of
from ecs_village.model.programmes import PREMIUM, programmes_of
from ecs_village.money.ledger import FINANCING

MONTHS = 12


class Strike(NamedTuple):
    """One time that a hazard strikes."""

    hazard: str
    step: int
    change: Change


def month_number(year: int, month: int) -> int:
    """Return a number for a month, which is one more than that of the month before."""
    return MONTHS * year + month - 1


def first_of(number: int) -> dt.date:
    """Return the first day of the month that has a `month_number`."""
    return dt.date(number // MONTHS, number % MONTHS + 1, 1)


def can_strike(hazard: Hazard, year: int, clock: Clock) -> bool:
    """Return whether a strike in a year would begin on or after the first day of a run."""
    return year >= clock.start if isinstance(clock.start, int) else dt.date(year, hazard.month, 1) >= clock.start


def strikes_of(scenario: Resolved, clock: Clock) -> list[Strike]:
    """Return the strikes in a run of a scenario, in order. A strike ends early if the same hazard strikes again."""
    found = []
    for name, hazard in sorted(hazards_of(scenario.parameters).items()):
        years = [year for year in years_of(clock) if can_strike(hazard, year, clock)]
        struck = [year for year in years if hazard.strikes_in(year, name, scenario.seed)]
        for year, following in zip(struck, [*struck[1:], None], strict=False):
            months = hazard.months if following is None else min(hazard.months, MONTHS * (following - year))
            change = _change(scenario, name, year, months, hazard.power_in(year, name, scenario.seed))
            found.append(Strike(name, clock.first_step_from(change.start), change))
    return sorted((strike for strike in found if strike.step <= clock.steps), key=lambda strike: strike[:2][::-1])


def _change(scenario: Resolved, name: str, year: int, months: int, power: float) -> Change:
    hazard, key = hazards_of(scenario.parameters)[name], f"hazards.{name}"
    start: dt.date | int = year
    until: dt.date | int = year + ceil(months / MONTHS) - 1
    if not isinstance(scenario.start, int):
        first = month_number(year, hazard.month)
        start, until = first_of(first), first_of(first + months) - dt.timedelta(1)

    def setting(kind: str, target: str, value: object) -> Setting:
        return Setting(tuple(target.split(".")), value, place_of(scenario, f"{key}.{kind}.{target}"))

    settings = tuple(setting("set", target, value) for target, value in hazard.set.items())
    scales = tuple(setting("scale", target, factor**power) for target, factor in hazard.scale.items())
    return Change(start, until, settings, place_of(scenario, key), scales)


def place_of(scenario: Resolved, key: str) -> Place:
    """Return where a key was last set, or else where the nearest group that holds it was."""
    while key:
        if (last := next((one for one in reversed(scenario.applied) if is_within(one.name, key)), None)) is not None:
            return last.place
        key = key.rpartition(".")[0]
    return Place(scenario.name)


def check_hazards_and_programmes(scenario: Resolved, clock: Clock) -> None:
    """Refuse a hazard that could not strike at any of its severities, and a programme that could not pay."""
    for key, cause in _problems(scenario):
        raise place_of(scenario, key).error(f'"{key}" {cause}')
    for end in (0, 1):  # Every hazard strikes at once, since their factors multiply, at its mildest and its worst.
        changes = []
        for name, hazard in hazards_of(scenario.parameters).items():
            drawn = _change(scenario, name, years_of(clock)[0], 1, hazard.powers[end])
            changes.append(Change(scenario.start, None, drawn.settings, drawn.place, drawn.scales))
            check_change(scenario.parameters, changes[-1], clock)
        if changes:
            in_force(scenario.parameters, [*scenario.changes, *changes], clock, scenario.currency)


def _problems(scenario: Resolved) -> Iterator[tuple[str, str]]:
    hazards, observer = hazards_of(scenario.parameters), scenario.observer
    for name, hazard in hazards.items():
        if hazard.action is not None and hazard.action not in observer.actions:
            advice = suggest(hazard.action, observer.actions) if observer.actions else "This model has no actions."
            yield f"hazards.{name}.action", f'cannot be "{hazard.action}". {advice}'
    for name, programme in programmes_of(scenario.parameters).items():
        if observer.subjects is None:
            yield f"programmes.{name}", "pays households, and this model's observer names no `subjects`."
        elif name in (*FINANCING, *observer.subjects.categories) or name.endswith(PREMIUM):
            yield f"programmes.{name}", "has a name that the ledger uses for something else. Rename it."
        if (trigger := programme.timing.hazard) is not None and trigger not in hazards:
            advice = suggest(trigger, hazards) if hazards else "The scenario has no `hazards`."
            yield f"programmes.{name}.when.hazard", f'cannot be "{trigger}". {advice}'


def notes_on_hazards_and_programmes(scenario: Resolved, clock: Clock) -> Iterator[str]:
    """Yield a note on each listed year in which a hazard cannot strike, and on each forecast that is never wrong."""
    for name, hazard in hazards_of(scenario.parameters).items():
        years = [year for year in years_of(clock) if can_strike(hazard, year, clock)]
        if outside := [str(year) for year in hazard.years or () if year not in years]:
            yield f"hazards.{name} would start outside the run in {', '.join(outside)}, and so does not strike then."
    for name, programme in programmes_of(scenario.parameters).items():
        when = programme.timing
        if when.after_months < 0 and not any(
            is_within(f"programmes.{name}.when.misses", one.name) for one in scenario.applied
        ):
            yield (
                f"programmes.{name} pays ahead of the hazard, on a forecast that never misses it. "
                "A real forecast has `misses` and `false_alarms`, which go under `when`."
            )
