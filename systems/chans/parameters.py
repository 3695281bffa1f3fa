"""The CHANS model's own parameters: where people live, and who is there at the start."""

import datetime as dt
from collections.abc import Iterator, Mapping

import attrs

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.files import InputTable
from ecs_village.systems.chans.census import TRAITS
from ecs_village.systems.chans.chances import Bins, bin_problems
from ecs_village.systems.chans.demography import CHITWAN, Demography, bins
from ecs_village.systems.chans.tables import Tables, read_tables

MOST_PEOPLE = 1_000_000
_PLOTS = (0.0544, 0.0862, 0.1111, 0.1361, 0.1429, 0.1361, 0.0907, 0.1088, 0.0907, 0.0431)


@attrs.frozen
class Environment(Parameters):
    """The parameters of the places where households live."""

    table: InputTable | None = parameter(None, about="Your own places", source="optional", setup_only=True)
    people_per_place: float = parameter(
        53.0,
        about="The number of people for each synthetic place, which sets how many places there are",
        unit="people",
        source="assumed: ChitwanABM has 151",
        low=1,
        high=MOST_PEOPLE,
        setup_only=True,
    )
    surroundings: Mapping[str, tuple[float, float]] = parameter(
        {
            **{"percent_farmed": (40, 90), "area_km2": (0.03, 0.15), "electricity": (0, 1), "km_to_town": (2, 28)},
            **{"minutes_to_school": (2, 20), "minutes_to_clinic": (5, 40), "minutes_to_bus": (2, 30)},
            **{"minutes_to_market": (2, 30), "minutes_to_employer": (5, 40), "years_with_services": (0, 20)},
        },
        about="The features of a place, each with the range from which it is drawn if no table gives it",
        source="assumed",
        low=-1e9,
        high=1e9,
        setup_only=True,
    )
    same_place: float = parameter(
        0.8,
        about="The share of couples setting up a household who stay in their parents' place",
        unit="share",
        source="assumed",
        low=0,
        high=1,
    )
    neighbours: int = parameter(
        8,
        about="The number of nearest places among which the other couples choose",
        unit="places",
        source="assumed",
        low=1,
        high=1000,
    )
    house_plots: Bins = parameter(
        bins((30, *range(100, 1100, 100)), _PLOTS),
        about="The farmland that a new house takes, in bins of [from, up to, weight]",
        unit="square metres",
        source=CHITWAN,
        low=0,
        high=1e6,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from bin_problems("house_plots", self.house_plots)
        for name, (low, high) in self.surroundings.items():
            if low > high or not name.isidentifier() or name in (*TRAITS, "place", "x", "y", "run", "step", "date"):
                yield (
                    f"surroundings.{name}",
                    "needs the lower end of its range first, as in [2, 20]. Its name must be one word, and cannot be "
                    "a person's trait (such as age) or place, x, y, run, step or date.",
                )


@attrs.frozen
class Population(Parameters):
    """The parameters of the starting population, which is read from the user's tables or is synthetic."""

    villagers: InputTable | None = parameter(None, about="Your own people", source="optional")
    households: InputTable | None = parameter(
        None, about="Your table of the place where each household lives", source="optional"
    )
    people: int = parameter(
        8000,
        about="The number of people at the start. Synthetic households are made until it is reached",
        unit="people",
        source="assumed: about Chitwan's",
        low=1,
        high=MOST_PEOPLE,
        headline=True,
    )
    ethnicities: Mapping[str, float] = parameter(
        {
            **{"high_caste_hindu": 0.43881, "hill_tibeto_burmese": 0.23222, "low_caste_hindu": 0.14226},
            **{"newar": 0.06224, "terai_tibeto_burmese": 0.12448},
        },
        about="The weight with which each ethnic group is drawn for a household",
        source="assumed: ChitwanABM's for households that arrive",
        low=0,
        high=1e6,
    )
    head_ages: Bins = parameter(
        bins((22, 30, 40, 50, 60, 70, 85), (0.13, 0.27, 0.24, 0.18, 0.12, 0.06)),
        about="The age of the man who heads a synthetic household, in bins of [from, up to, weight]",
        unit="years",
        source="assumed",
        low=0,
        high=1e6,
    )
    wedding_ages: Bins = parameter(
        bins((15, 18, 22, 30), (0.3, 0.45, 0.25)),
        about="A woman's age at a wedding before the run, in bins of [from, up to, weight]",
        unit="years",
        source="assumed",
        low=0,
        high=1e6,
    )
    past_children: Bins = parameter(
        bins((1, 2, 3, 4, 5, 7), (0.05, 0.35, 0.3, 0.2, 0.1)),
        about="The children that a couple had before the run, time allowing, in bins of [from, up to, weight]",
        source="assumed",
        low=0,
        high=1e6,
    )
    past_interval: float = parameter(
        3.0,
        about="The mean interval between a couple's births before the run",
        unit="years",
        source="assumed",
        low=1.5,
        high=20,
    )
    sons_stay: float = parameter(
        0.3,
        about="The share of married sons who live with their parents at the start",
        unit="share",
        source="assumed",
        low=0,
        high=1,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name in ("head_ages", "wedding_ages", "past_children"):
            yield from bin_problems(name, getattr(self, name))
        if self.head_ages and self.head_ages[-1][1] > 120:
            yield "head_ages", "cannot go past 120 years."
        if not sum(self.ethnicities.values()):
            yield "ethnicities", "needs a weight above 0."
        if self.households and not self.villagers:
            yield "households", "needs the table population.villagers to be given as well."
        if self.villagers and self.people != attrs.fields(Population).people.default:
            yield (
                "people",
                "does nothing when population.villagers is given, since that table lists the people. Leave it out.",
            )


@attrs.frozen
class ChansParameters(Parameters):
    """All of the model's parameters, in groups. `ecs-village describe chans/baseline` lists them."""

    population: Population = parameter(
        Population(), about="The population at the start of the run", source="assumed", setup_only=True
    )
    environment: Environment = attrs.Factory(Environment)
    demography: Demography = attrs.Factory(Demography)

    def tables(self, clock: Clock) -> Tables:
        """Return the contents of the user's tables of places, households and people.

        A table that is not given is empty.
        """
        people, names = self.population, tuple(self.environment.surroundings)
        assert isinstance(clock.start, dt.date)
        return read_tables(people.villagers, people.households, self.environment.table, names, clock.start)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not isinstance(clock.start, dt.date):
            yield (
                "population",
                "is part of a model that steps by the month or the day: set `model.step` to one of those.",
            )
        self.tables(clock)
        known = [*TRAITS, *self.environment.surroundings]
        regressions = self.demography.regressions() | {"education.regression": self.demography.education.regression}
        for key, regression in regressions.items():
            for name in regression.names:
                if name not in known:
                    cause = f'uses "{name}", which is not a person\'s trait and is not in environment.surroundings.'
                    yield f"demography.{key}", f"{cause} {suggest(name, known)}"

    def notes(self, clock: Clock) -> Iterator[str]:
        tables = self.tables(clock)
        yield from tables.notes
        groups = tables.ethnicities or set(self.population.ethnicities)
        for key, regression in self.demography.regressions().items():
            if regression.ethnicity and len(others := sorted(groups - regression.ethnicity.keys())) > 1:
                yield (
                    f'"demography.{key}" has no term for {", ".join(others)}, so the regression treats these ethnic '
                    "groups alike, as its baseline. To tell them apart, add terms under its `ethnicity`."
                )
