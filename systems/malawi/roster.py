"""The village's households, people and plots as arrays, which are kept up to date as entities come and go."""

from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Crowd, Simulation, SimulationError, Unit, View, rule, suggest
from ecs_village.components.farming import Plot
from ecs_village.components.food import Floats, Ids
from ecs_village.components.households import Member
from ecs_village.components.livelihoods import (
    Cultivation,
    Enrolment,
    Health,
    Livelihood,
    LivelihoodKind,
    Livestock,
    Month,
    Patch,
    Schooling,
    Season,
    Stocks,
    Tallies,
)
from ecs_village.components.people import Age, Sex
from ecs_village.systems.malawi.consumption import keep_count
from ecs_village.systems.malawi.parameters import MalawiParameters

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Needs = dict[type, tuple[type, ...]]

KINDS = tuple(LivelihoodKind)
MONTHS = Unit.MONTH.per_year


class _Household(NamedTuple):
    kind: int
    opening_capital: float
    cattle: int
    poultry: int
    usual_cattle: int
    usual_poultry: int


class _Person(NamedTuple):
    household: int
    born: int
    enrolled: int
    female: bool
    health: float
    schooling: int


class _Plot(NamedTuple):
    household: int
    hectares: float
    dimba: bool
    fertility: float
    combination: int


@rule(Livelihood)
def household_values(view: View[MalawiParameters], household: int, livelihood: Livelihood) -> _Household:
    """Return a household's livelihood type, starting cash and animals, as its row in the arrays of households."""
    herd = view.get(household, Livestock)
    heads = herd.cattle, herd.poultry, herd.usual_cattle, herd.usual_poultry
    return _Household(KINDS.index(livelihood.kind), livelihood.opening_capital, *heads)


@rule(Member)
def person_values(view: View[MalawiParameters], person: int, member: Member) -> _Person:
    """Return a person's row in the arrays of people.

    It holds their household, the steps on which they were born and joined the village, and their sex, health and
    schooling.
    """
    if (enrolment := view.find(person, Enrolment)) is None:
        raise SimulationError(f"Person {person} is new to the Malawi village: call enrol_person(sim, {person}).")
    born, female = view.get(person, Age).born, view.get(person, Sex).female
    health, schooling = view.get(person, Health).level, view.get(person, Schooling).level
    if not 0 <= health <= 1:
        raise SimulationError(f"Person {person} has a Health.level of {health}, but health must be from 0 to 1.")
    return _Person(member.household, born, enrolment.step, female, health, schooling)


@rule(Plot)
def plot_values(view: View[MalawiParameters], entity: int, plot: Plot) -> _Plot:
    """Return a plot's owner, area, kind, fertility and crops, as its row in the arrays of plots."""
    patch, farming = view.get(entity, Patch), view.parameters.farming
    if plot.crop not in farming.places:
        raise SimulationError(f'Plot {entity} cannot grow "{plot.crop}". {suggest(plot.crop, farming.combinations)}')
    return _Plot(plot.household, patch.hectares, patch.dimba, patch.fertility, farming.places[plot.crop])


@attrs.frozen
class Households:
    """The state of the village's households, as arrays with a row for each household."""

    crowd: Crowd
    kind: Indices
    month: Month
    season: Season
    stocks: Stocks

    def __len__(self) -> int:
        return len(self.kind)

    def total(self, rows: Indices, values: NDArray[Any] | None = None) -> Floats:
        """Add up people's or plots' `values` by household, and return one total for each household.

        `rows` gives, for each person or plot, the position of its household in these arrays. If `values` is None, the
        people or plots are counted instead.
        """
        return np.bincount(rows, values, len(self.kind)).astype(float, copy=False)

    def rows_of(self, owners: Floats) -> Indices:
        """Return the position in these arrays of each household whose entity id is in `owners`.

        Raise `SimulationError` if a household has not been added to the village by `enrol_household`.
        """
        wanted = owners.astype(np.int64)
        rows = self.crowd.rows_of(wanted)
        if len(strangers := wanted[self.crowd.entity[rows] != wanted] if len(self.crowd) else wanted):
            raise SimulationError(
                f"Household {strangers[0]} has people, plots or neighbours but is not enrolled in the Malawi village: "
                f"call enrol_household(sim, {strangers[0]})."
            )
        return rows


@attrs.frozen
class Persons:
    """The village's people, as arrays with a row for each person. `home` is the row of the person's household."""

    home: Indices
    age: Floats
    """Each person's age, in whole years."""
    female: Indices
    health: Floats
    schooling: Floats
    working: Flags


@attrs.frozen
class Plots:
    """The village's plots, as arrays with a row for each plot. `home` is the row of the household that owns it."""

    entity: Ids
    key: NDArray[np.uint64]
    home: Indices
    hectares: Floats
    dimba: Flags
    fertility: Floats
    combination: Indices
    fallow: Flags
    cultivation: Cultivation


def households(sim: Simulation[MalawiParameters]) -> Households:
    """Return the state of all the village's households as arrays, with one row for each household.

    Rows are first added for new households and dropped for those that have gone. As a side effect, the first call in a
    step adds last month's consumption and income to the running totals from which living standards are measured. This
    happens before the new month overwrites last month's values.
    """
    crowd = sim.crowd(household_values)
    month, season, stocks = sim.single(Month), sim.single(Season), sim.single(Stocks)
    for _, (tallies,) in sim.query(Tallies):
        keep_count(sim, tallies.welfare, month, crowd)
    if stocks.entity is not crowd.entity:
        new = ~np.isin(crowd.entity, stocks.entity)
        month.whole &= int((~new).sum()) == len(stocks.entity)
        for rows in (month, season, stocks):
            rows.follow(crowd.entity)
        stocks.cash[new] = month.opening_cash[new] = crowd["opening_capital"][new]
        month.kind[new] = crowd["kind"][new]
    return Households(crowd, crowd["kind"].astype(np.intp), month, season, stocks)


def persons(sim: Simulation[MalawiParameters], homes: Households) -> Persons:
    """Return the arrays of all the village's people."""
    crowd, people = sim.crowd(person_values), sim.parameters.people
    age = np.floor(((sim.clock.step if people.ageing else crowd["enrolled"]) - crowd["born"]) / MONTHS)
    working = (age >= people.working_ages[0]) & (age <= people.working_ages[1])
    home, female = homes.rows_of(crowd["household"]), crowd["female"].astype(np.intp)
    return Persons(home, age, female, crowd["health"], crowd["schooling"], working)


def plots(sim: Simulation[MalawiParameters], homes: Households) -> Plots:
    """Return the arrays of all the village's plots."""
    crowd, cultivation = sim.crowd(plot_values), sim.single(Cultivation)
    cultivation.follow(crowd.entity)
    combination = crowd["combination"].astype(np.intp)
    return Plots(
        entity=crowd.entity,
        key=crowd.key,
        home=homes.rows_of(crowd["household"]),
        hectares=crowd["hectares"],
        dimba=crowd["dimba"] > 0,
        fertility=crowd["fertility"],
        combination=combination,
        fallow=combination == sim.parameters.farming.places[None],
        cultivation=cultivation,
    )


def months_into_season(sim: Simulation[MalawiParameters]) -> int:
    """Return the number of months since the farming year began in `farming.first_month`, from 0 to 11."""
    return (sim.clock.date.month - sim.parameters.farming.first_month) % MONTHS
