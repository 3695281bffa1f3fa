"""The 2015 earthquake (section Sc1 of the paper)."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise

import attrs

from ecs_village import Clock, Parameters, parameter
from ecs_village.systems.nepal.parameters.units import days
from ecs_village.systems.shares import share


@attrs.frozen
class Earthquake(Parameters):
    """The date of the earthquake, and the size of each of its effects."""

    enabled: bool = parameter(False, about="Whether the earthquake happens", source="Sc1", headline=True)
    date: dt.date = parameter(dt.date(2015, 4, 25), about="The earthquake strikes at the end of this day", source="Sc1")
    further_dates: tuple[dt.date, ...] = parameter(
        (),
        about="The dates of further earthquakes, each with all the same effects",
        source="for scenarios: the paper has one",
    )
    animal_deaths: float = share(0.05, "Each animal's chance of dying", "Sc1")
    spared_animals: tuple[str, ...] = parameter((), about="Kinds of animal that are not at risk", source="assumed")
    lone_emigration: float = share(0.5, "Chance that someone who lives alone leaves", "Sc1")
    couple_emigration: float = share(0.5, "Chance that a household of two adults, one salaried, leaves", "Sc1")
    crop_loss: float = share(0.3, "The share of the yield that is lost from crops that are in the ground", "Sc1")
    crop_loss_days: int = days(
        48, "A crop that is planted up to this long after the earthquake is damaged too", "Sc1: until 12 June"
    )
    spares_tomatoes: bool = parameter(
        True, about="Whether the polytunnels' tomatoes escape crop_loss in that season", source="assumed"
    )
    cash_crop_loss: float = share(0.15, "The share that is lost from every later harvest of a cash crop", "Sc1")
    no_labour_days: int = days(91, "How long labouring stops", "Sc1: three months")
    boom_days: int = days(730, "How long labouring booms after the stoppage", "Sc1: 24 months")
    boom_factor: float = parameter(
        1.5,
        about="The multiplier on a labourer's chance of work during the boom",
        unit="factor",
        source="Sc1",
        low=0,
        high=10,
    )
    loan_delay_days: int = days(548, "The time from the earthquake to the reconstruction loans", "Sc1: 25 October 2016")
    loans: tuple[tuple[int, float], ...] = parameter(
        ((1, 300_000.0), (3, 425_000.0), (5, 550_000.0), (7, 675_000.0)),
        about="The interest-free loan for each size of household, as [least number of members, loan]",
        unit="people, {currency}",
        source="Sc1",
        low=0,
        high=1_000_000_000,
    )
    instalments: int = parameter(
        60,
        about="The number of monthly instalments in which a loan is repaid",
        unit="months",
        source="S11",
        low=1,
        high=1200,
    )

    @property
    def dates(self) -> tuple[dt.date, ...]:
        """The dates of all the earthquakes: `date`, followed by `further_dates`."""
        return self.date, *self.further_dates

    def notes(self, clock: Clock) -> Iterator[str]:
        if not self.enabled and self.dates != Earthquake().dates:
            yield (
                "The earthquake is given a date, but it never strikes, as earthquake.enabled is false. "
                "Set `earthquake.enabled: true`."
            )
        for date in self.dates if self.enabled else ():
            if clock.first_step_from(date) > clock.steps:
                yield (
                    f"The earthquake of {date} comes after the run has ended, so it never strikes. "
                    "Give it an earlier date, or lengthen the run."
                )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for place, date in enumerate(self.dates):
            name, verb = ("further_dates", "has") if place else ("date", "is")
            if self.enabled and clock.first_step_from(date) < 1:
                yield (
                    name,
                    (
                        f"{verb} {date}, before the run starts on {clock.start}, so it would never strike. "
                        "Give the earthquake a later date, or start the run earlier."
                    ),
                )
            if date in self.dates[:place]:
                yield name, f"has {date}, on which an earthquake strikes already. Give each date only once."
        if any(earlier[0] >= later[0] for earlier, later in pairwise(self.loans)):
            yield (
                "loans",
                "must list [household size, loan] pairs in rising order of size, as in [[1, 3000], [3, 4000]].",
            )
