"""Describes a scenario's hazards and programmes in sentences, for its ODD description."""

import calendar
from collections.abc import Iterator, Mapping

from ecs_village.config.scenario import Scenario
from ecs_village.files.tables.wording import counted
from ecs_village.model.hazards import Hazard, hazards_of
from ecs_village.model.programmes import Programme, When, Who, programmes_of
from ecs_village.output.wording import in_yaml
from ecs_village.reports.markdown import text


def hazards_and_programmes(scenario: Scenario) -> Iterator[str]:
    """Yield a heading and a paragraph for each hazard and each programme."""
    for name, hazard in hazards_of(scenario.parameters).items():
        yield f"### The hazard {text(name)}"
        yield text(" ".join(_describe_hazard(hazard)))
    for name, programme in programmes_of(scenario.parameters).items():
        yield f"### The programme {text(name)}"
        yield text(" ".join(_describe_programme(programme, scenario.currency)))


def _describe_hazard(hazard: Hazard) -> Iterator[str]:
    """Yield the sentences that say when a hazard strikes and what it changes."""
    if hazard.years is not None:
        yield f"It strikes in {', '.join(map(str, hazard.years)) or 'no year'}."
    elif hazard.index is not None:
        side = f"below {hazard.below:g}" if hazard.below is not None else f"above {hazard.above:g}"
        yield f"It strikes in each year whose value in its table is {side}."
    elif isinstance(hazard.chance, Mapping):
        points = " and ".join(f"{chance:g} in {year}" for year, chance in sorted(hazard.chance.items()))
        yield f"It strikes in each year independently. The chance is {points}, and changes evenly in between."
    else:
        yield f"It strikes in each year independently, with a chance of {hazard.chance:g}."
    yield f"A strike starts on 1 {calendar.month_name[hazard.month]} and lasts for {counted(hazard.months, 'month')}."
    yield from (f"It multiplies {key} by {factor:g}." for key, factor in hazard.scale.items())
    low, high = hazard.powers
    if low != high:
        yield f"Each factor is first raised to a power that is drawn uniformly from {low:g} to {high:g} for the strike."
    elif low != 1:
        yield f"Each factor is first raised to the power {low:g}."
    yield from (f"It sets {key} to {in_yaml(value)}." for key, value in hazard.set.items())
    if hazard.action is not None:
        yield f"On its first day it does the model's action {hazard.action}."
    yield "Households do not foresee it, and every arm of a study has the same years."


def _describe_programme(programme: Programme, currency: str) -> Iterator[str]:
    """Yield the sentences that say how much a programme pays, when and to whom, and what else it costs."""
    if programme.pay is not None:
        yield f"It pays each household on its list {currency} {programme.pay:,g} on the first of a month."
    else:
        yield (
            f"Each time that it is triggered, it shares {currency} {programme.budget:,.0f}, less its overhead, equally "
            "among its months and the households on its list."
        )
    yield from _describe_timing(programme.timing)
    yield from _describe_targeting(programme.targeting)
    yield f"The list is made from what is known on the day, and stands for up to {programme.review_months} months."
    if programme.premium:
        yield f"Each household on it pays a premium of {currency} {programme.premium:,g} every month."
    if programme.overhead:
        yield f"Its overhead is {programme.overhead:g} for each unit that it pays."


def _describe_timing(when: When) -> Iterator[str]:
    """Yield the sentences that say when a programme pays."""
    if when.hazard is not None:
        delay = f"{counted(abs(when.after_months), 'month')} {'before' if when.after_months < 0 else 'after'}"
        length = "as long as a strike" if when.for_months is None else counted(when.for_months, "month")
        yield f"Payments start {delay} each strike of {when.hazard}, and last for {length}."
        yield f"It misses {when.misses:.0%} of strikes, and also pays in {when.false_alarms:.0%} of the other years."
    yield f"It runs from {when.from_ or 'the start'} until {when.until or 'the end'}."


def _describe_targeting(who: Who | None) -> Iterator[str]:
    """Yield the sentences that say how a programme chooses its households."""
    if who is None:
        yield "It lists every household."
        return
    if who.where is not None:
        yield f"It is for the households of which this is true: {who.where}."
    if who.share is not None:
        end = f"lowest {who.lowest}" if who.lowest else f"highest {who.highest}"
        yield f"It means to reach the {who.share:.0%} with the {end}."
    if who.proxy:
        yield f"It chooses them by a least-squares fit of that value on {', '.join(who.proxy)}."
    if who.error:
        yield f"Of those chosen, {who.error:.0%} are swapped at random for others."
