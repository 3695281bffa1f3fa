"""Turning a scenario's hazards into the dated changes of one run, and checking its hazards and programmes."""

import datetime as dt
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import attrs

from ecs_village.clock import Clock
from ecs_village.config.changes import Change, check_change, in_force, misses_anniversaries
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import Setting, is_within, value_at
from ecs_village.errors import suggest
from ecs_village.files.documents import Place
from ecs_village.model.hazards import Hazard, hazards_of, years_of
from ecs_village.model.programmes import PREMIUM, When, programmes_of
from ecs_village.money.ledger import FINANCING

MONTHS = 12


class Strike(NamedTuple):
    """One occurrence of a hazard in a run: the hazard's name, its first step, and the change it makes to parameters."""

    hazard: str
    step: int
    change: Change


def month_number(year: int, month: int) -> int:
    """Return a running count of months for a year and a month, so that months can be added and compared as numbers."""
    return MONTHS * year + month - 1


def first_of(number: int) -> dt.date:
    """Return the date of the first day of a month, given the month's number from `month_number`."""
    return dt.date(number // MONTHS, number % MONTHS + 1, 1)


def months_of(when: When, clock: Clock) -> range:
    """Return the months in which a programme (a cash transfer or insurance) may pay, numbered by `month_number`.

    These are the months whose first day lies between the `from` and `until` dates in `when`, and not before the run
    starts.
    """
    first, end = clock.date_of(1), when.until or clock.date_of(clock.span - 1)
    start = max(when.from_ or first, first)
    return range(month_number(start.year, start.month) + (start.day > 1), month_number(end.year, end.month) + 1)


def can_strike(hazard: Hazard, year: int, clock: Clock) -> bool:
    """Return whether a hazard that struck in this year would begin on or after the first day of the run."""
    return year >= clock.start if isinstance(clock.start, int) else dt.date(year, hazard.month, 1) >= clock.start


def possible_years(hazard: Hazard, clock: Clock) -> list[int]:
    """Return the calendar years of a run, without the first if the hazard would begin before the run does."""
    return [year for year in years_of(clock) if can_strike(hazard, year, clock)]


def strikes_of(scenario: Resolved, clock: Clock) -> list[Strike]:
    """Return every occurrence of a scenario's hazards during a run, in order of time.

    Random occurrences are drawn with the scenario's seed. An occurrence ends early if the same hazard strikes again.
    """
    found = []
    for name, hazard in sorted(hazards_of(scenario.parameters).items()):
        years = possible_years(hazard, clock)
        struck = [year for year in years if hazard.strikes_in(year, name, scenario.seed)]
        for year, following in zip(struck, [*struck[1:], None], strict=False):
            months = hazard.months if following is None else min(hazard.months, MONTHS * (following - year))
            change = _strike_as_change(scenario, name, year, months, hazard.power_in(year, name, scenario.seed))
            found.append(Strike(name, clock.first_step_from(change.start), change))
    return sorted((strike for strike in found if strike.step <= clock.steps), key=lambda strike: strike[:2][::-1])


def _strike_as_change(scenario: Resolved, name: str, year: int, months: int, power: float) -> Change:
    """Return the dated change to parameters that the named hazard makes if it strikes in `year` and lasts `months`.

    `power` is the severity: each of the hazard's `scale` factors is raised to this power.
    """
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
    """Return the file and line that last set the dotted `key`, for use in an error message.

    If nothing set that key, the result is the last line that set another key in the same group, or else in the group
    above that.
    """
    while key:
        if (last := next((one for one in reversed(scenario.applied) if is_within(one.name, key)), None)) is not None:
            return last.place
        key = key.rpartition(".")[0]
    return Place(scenario.name)


def check_hazards_and_programmes(scenario: Resolved, clock: Clock) -> None:
    """Raise a `ScenarioError` if a hazard or a programme is invalid, even one that would never occur with this seed.

    The parameters that a hazard changes must stay within their allowed ranges. This is checked for each hazard at its
    least and greatest severity, and then for all the hazards striking together.
    """
    for key, cause in _problems(scenario):
        raise place_of(scenario, key).error(f'"{key}" {cause}')
    hazards = hazards_of(scenario.parameters)
    worst = {}
    for name, hazard in hazards.items():
        for power in dict.fromkeys(hazard.powers):
            drawn = _strike_as_change(scenario, name, years_of(clock)[0], 1, power)
            worst[name] = change = attrs.evolve(drawn, start=scenario.start, until=None)
            check_change(scenario.parameters, change, clock)
            in_force(scenario.parameters, [*scenario.changes, change], clock, scenario.currency)
    # Factors multiply, so a value is furthest out when every hazard that moves it the same way is at its worst.
    for is_rise in (True, False) if len(hazards) > 1 else ():
        one_way = [
            attrs.evolve(change, scales=tuple(one for one in change.scales if (one.value > 1) == is_rise))
            for change in worst.values()
        ]
        in_force(scenario.parameters, [*scenario.changes, *one_way], clock, scenario.currency)


def _problems(scenario: Resolved) -> Iterator[tuple[str, str]]:
    """Yield a (dotted key, error text) pair for each mistake in a scenario's hazards and programmes.

    The mistakes are naming an unknown action or hazard, giving a programme a name that is reserved, and having a
    programme in a model that does not say who its households are.
    """
    hazards, observer = hazards_of(scenario.parameters), scenario.observer
    # A policy that is a system, such as the bundled insurance, books its money under the name of its parameters.
    policies = [name for spec in scenario.systems for name in spec.kind.parameter_groups]
    for name, hazard in hazards.items():
        if hazard.action is not None and hazard.action not in observer.actions:
            advice = suggest(hazard.action, observer.actions) if observer.actions else "This model has no actions."
            yield f"hazards.{name}.action", f'cannot be "{hazard.action}". {advice}'
    for name, programme in programmes_of(scenario.parameters).items():
        if observer.subjects is None:
            cause = "cannot pay anyone, since this model's observer names no `subjects` to say who the households are."
            yield f"programmes.{name}", f"{cause} Add `subjects` to the observer, or remove the programme."
        elif name in (*FINANCING, *observer.subjects.categories, *policies) or name.endswith(PREMIUM):
            yield f"programmes.{name}", "has a name that the ledger or a system uses for something else. Rename it."
        if (trigger := programme.timing.hazard) is not None and trigger not in hazards:
            advice = suggest(trigger, hazards) if hazards else "The scenario has no `hazards`."
            yield f"programmes.{name}.when.hazard", f'cannot be "{trigger}". {advice}'


def notes_on_hazards_and_programmes(scenario: Resolved, clock: Clock) -> Iterator[str]:
    """Yield a note on each hazard or programme that will probably not act as the user expects."""
    for name, hazard in hazards_of(scenario.parameters).items():
        years = possible_years(hazard, clock)
        if outside := [str(year) for year in hazard.years or () if year not in years]:
            yield (
                f"hazards.{name} would start outside the run in {', '.join(outside)}, and so does not strike then. "
                "Correct its `years`, or change the run's dates."
            )
        elif hazard.chance is None and not any(map(hazard.chance_in, years)):
            yield (
                f"hazards.{name} does not strike in any year of the run. "
                "Check its `years`, or the threshold for its `index`."
            )
        changed = {one.name for change in scenario.changes for one in change.settings} | hazard.set.keys()
        for key in (key for key in hazard.scale if key not in changed):
            if value_at(scenario.parameters, key.split(".")) == 0:
                yield (
                    f"hazards.{name} scales {key}, which is 0, so that factor does nothing. "
                    "Use `set` instead of `scale`."
                )
        keys = [*hazard.scale, *hazard.set]
        yield from scenario.observer().hazard_notes(name, hazard.month, hazard.months, keys, scenario.parameters)
    for name, _, change in strikes_of(scenario, clock):
        if misses_anniversaries(change, clock):
            cause = "prices rise only on anniversaries of the run's start, and none falls while the hazard lasts"
            yield f"hazards.{name} sets prices.inflation from {change.start} with no effect, since {cause}."
    for name, programme in programmes_of(scenario.parameters).items():
        when = programme.timing
        if not (months := months_of(when, clock)) or first_of(months.start) > clock.date_of(max(clock.steps, 1)):
            yield (
                f"programmes.{name} pays nothing, since it pays on the first of a month, and the run has no such day "
                "between its `from` and `until`."
            )
        elif programme.budget and not when.hazard and when.until and clock.last_step_until(when.until) > clock.steps:
            yield (
                f"programmes.{name} spreads its budget until {when.until}, so the run ends before all of it is spent. "
                "To spend it all, give an earlier `until` or run more `steps`."
            )
        if when.after_months < 0 and not any(
            is_within(f"programmes.{name}.when.misses", one.name) for one in scenario.applied
        ):
            yield (
                f"programmes.{name} pays ahead of the hazard, on a forecast that never misses it. "
                "To model an imperfect forecast, set `misses` and `false_alarms` under the programme's `when`."
            )
