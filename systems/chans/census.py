"""The population as arrays, from which every probability is worked out."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecs_village import DAYS_PER_YEAR, Crowd, Simulation, SimulationError, View, rule, suggest
from ecs_village.components import Address, Age, Background, Household, Kin, Marriage, Member, Sex, Surroundings
from ecs_village.randomness import derive

if TYPE_CHECKING:  # That module imports this one.
    from ecs_village.systems.chans.demography import HasDemography

Floats = NDArray[np.float64]
Marks = NDArray[np.bool_]


class Person(NamedTuple):
    """One person's household, sex, birth, relatives and background, as numbers that can be stored in arrays.

    `partner`, `mother` and `father` are those people's entity ids, or 0 if there is no such relative in the model.
    """

    household: int
    female: bool
    born: int
    partner: int
    mother: int
    father: int
    spouse_absent: bool
    married_at_days: float
    ethnicity: int
    final_schooling: float


class Home(NamedTuple):
    """A household's number of members, and the entity id of the place where it lives (0 if it has none)."""

    size: int
    place: int


@rule(Member, Age, Sex, Kin, Marriage, Background)
def person(
    view: View, _: int, member: Member, age: Age, sex: Sex, kin: Kin, marriage: Marriage, background: Background
) -> Person:
    """Return a person's household, sex, birth, relatives and background as numbers, for the population's arrays."""
    schooling = np.nan if background.schooling_years is None else background.schooling_years
    relatives = kin.partner or 0, kin.mother or 0, kin.father or 0
    married = marriage.spouse_absent, marriage.age_days or 0 if kin.partner or marriage.spouse_absent else 0
    return Person(member.household, sex.female, age.born, *relatives, *married, code(background.ethnicity), schooling)


@rule(Household)
def home(view: View, household: int, home: Household) -> Home:
    """Return a household's number of members and its place, for the arrays of households."""
    return Home(len(home.members), getattr(view.find(household, Address), "place", None) or 0)


@cache
def code(ethnicity: str) -> int:
    """Return a number that stands for an ethnicity, and is the same in every run.

    The number is small enough to be stored exactly in an array of floats.
    """
    return derive(ethnicity) >> 11


class People:
    """A selection of the population, whose traits can be read as arrays with one value for each person.

    For example, `people["age"]` gives their ages in years. The name can be a trait in `TRAITS`, a field of `Person`, or
    a feature of the place where each person lives, such as `percent_farmed`.
    """

    def __init__(
        self, sim: "Simulation[HasDemography]", rows: NDArray[np.intp] | slice = slice(None), crowd: Crowd | None = None
    ):
        self.sim = sim
        self.crowd = sim.crowd(person) if crowd is None else crowd
        self._rows = rows
        self._known: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.entity)

    def __getitem__(self, name: str) -> Floats:
        if name not in self._known:
            if name in Person._fields:
                self._known[name] = self.crowd[name][self._rows]
            elif name in TRAITS:
                self._known[name] = np.asarray(TRAITS[name](self), dtype=float)
            else:
                self._known[name] = self._surroundings(name)
        return self._known[name]

    @property
    def entity(self) -> NDArray[np.int64]:
        return self.crowd.entity[self._rows]

    @property
    def key(self) -> NDArray[np.uint64]:
        return self.crowd.key[self._rows]

    def where(self, marks: Marks | NDArray[np.intp]) -> "People":
        """Return a subset of these people. `marks` is a boolean mask, or an array of positions among them."""
        rows = np.flatnonzero(marks) if marks.dtype == bool else marks.astype(np.intp)
        return People(self.sim, rows if isinstance(self._rows, slice) else self._rows[rows], self.crowd)

    def aged(self, ages: tuple[float, float]) -> Marks:
        """Return whether each person's age in years is at least `ages[0]` and less than `ages[1]`."""
        return (self["age"] >= ages[0]) & (self["age"] < ages[1])

    def of(self, relative: str, name: str) -> Floats:
        """Return a value of each person's relative, or NaN for a person who has no such relative in the model.

        `relative` is "partner", "mother" or "father", and `name` is a field of `Person`. For example,
        `people.of("mother", "household")` gives the household of each person's mother.
        """
        relatives = self[relative].astype(np.int64)
        return np.where(self.crowd.has(relatives), self.crowd[name][self.crowd.rows_of(relatives)], np.nan)

    def at_home(self, name: str) -> Floats:
        """Return the size of each person's household if `name` is "size", or its place's id if `name` is "place"."""
        homes = self.sim.crowd(home)
        return homes[name][homes.rows_of(self["household"].astype(np.int64))]

    def _surroundings(self, name: str) -> Floats:
        """Return the feature `name`, such as `percent_farmed`, of the place where each person lives."""
        places, at = self.sim.query(Surroundings), self.at_home("place")
        known = places[0][1][0].values if places else {}
        if name not in known:
            advice = suggest(name, [*TRAITS, *known])
            raise SimulationError(f'"{name}" is neither a trait of a person nor a feature of a place. {advice}')
        if not at.all():
            raise SimulationError(
                f'"{name}" is read from the place where a household lives, and some have no place. Give each one.'
            )
        values = np.array([around.values[name] for _, (around,) in places], dtype=float)
        return values[np.searchsorted([place for place, _ in places], at)]


def heads(sim: "Simulation[HasDemography]") -> People:
    """Return the eldest member of each household.

    The chance of an event for a whole household, such as its emigration, is worked out from this person's traits.
    """
    everyone, homes = People(sim), sim.crowd(home)
    count, nobody = len(everyone), np.iinfo(np.int64).max
    rank = everyone["born"].astype(np.int64) * count + np.arange(count)
    eldest = np.full(len(homes), nobody)
    np.minimum.at(eldest, homes.rows_of(everyone["household"].astype(np.int64)), rank)
    return everyone.where(eldest[eldest != nobody] % max(count, 1))


def _years_at_school(people: People) -> Floats:
    """Return the years since each person reached school age, which are negative for a younger child."""
    return people["age"] - people.sim.parameters.demography.education.starts_at


def _living_children(people: People) -> Floats:
    """Return the number of each person's children who are alive and in the model."""
    parents = np.sort(np.concatenate([people.crowd["mother"], people.crowd["father"]]))
    return np.searchsorted(parents, people.entity, "right") - np.searchsorted(parents, people.entity)  # type: ignore[return-value]


TRAITS: dict[str, Callable[[People], Any]] = {
    "age": lambda people: (people.sim.clock.step - people["born"]) / people.sim.clock.unit.per_year,
    "age_squared": lambda people: people["age"] ** 2,
    "female": lambda people: people["female"],
    "married": lambda people: people["partner"] + people["spouse_absent"] > 0,
    "age_at_marriage": lambda people: people["married_at_days"] / DAYS_PER_YEAR,
    "wedding": lambda people: people["born"] + np.round(people["age_at_marriage"] * people.sim.clock.unit.per_year),
    "months_married": lambda people: (
        people["married"] * (people.sim.clock.step - people["wedding"]) * 12 / people.sim.clock.unit.per_year
    ),
    "children": _living_children,
    "schooling": lambda people: np.clip(_years_at_school(people), 0, np.nan_to_num(people["final_schooling"])),
    "in_school": lambda people: (
        (_years_at_school(people) >= 0) & (_years_at_school(people) < people["final_schooling"])
    ),
    "household_size": lambda people: people.at_home("size"),
    "month": lambda people: np.full(len(people), people.sim.clock.date.month),
}
