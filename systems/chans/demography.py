"""The values of the demography. The pseudo-code gives none, so they are ChitwanABM's (Zvoleff 2013) or assumed."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from typing import Any, Protocol

import attrs

from ecs_village import Clock, Parameters, parameter
from ecs_village.model import groups
from ecs_village.systems.chans.chances import (
    Bins,
    Chance,
    Choice,
    Draw,
    Method,
    Regression,
    bin_problems,
)
from ecs_village.systems.shares import share

CHITWAN = "ChitwanABM"
NO_LIMIT = 30
"""A birth plan that nobody reaches."""


class Order(StrEnum):
    BY_PROCESS = "by_process"
    BY_HOUSEHOLD = "by_household"


class FirstBirth(StrEnum):
    SIMPLE = "simple"
    HISTOGRAM = "histogram"
    REGRESSION = "regression"


class NewbornsEducation(StrEnum):
    PARENTS = "parents"
    REGRESSION = "regression"


def bins(edges: tuple[float, ...], weights: tuple[float, ...]) -> Bins:
    return tuple((low, high, weight) for (low, high), weight in zip(pairwise(edges), weights, strict=True))


def _by_age(ages: tuple[float, ...], female: tuple[float, ...], male: tuple[float, ...], **others: Any) -> Chance:
    return Chance(method=Method.HISTOGRAM, histogram=tuple(zip(ages, female, male, strict=True)), **others)


def _choice(default: Choice, about: str, source: str, **differing: str) -> Any:
    sources = {method.value: "optional" if default.given(method) is None else source for method in Method}
    return parameter(default, about=about, source=source, sources=sources | differing)


def _yearly(chance: float, about: str, source: str) -> Any:
    return _choice(Chance(method=Method.CONSTANT, constant=chance), about, source)


def _ages(default: tuple[float, float] | None, about: str, source: str) -> Any:
    return parameter(default, about=f"{about}: from, and up to", unit="years", source=source, low=0, high=200)


def _months(default: float, about: str, source: str) -> Any:
    return parameter(default, about=about, unit="months", source=source, low=0, high=600)


def _groups(*terms: float) -> dict[str, float]:
    """Against high-caste Hindus."""
    return dict(zip(("hill_tibeto_burmese", "low_caste_hindu", "newar", "terai_tibeto_burmese"), terms, strict=True))


_MONTHS = (1.066019, 1.578344, 0.357913, 1.526668, 0.815815, 0.877598, -0.387935, -0.924965, -0.669746, -0.375912)
_MARRYING = Regression(
    intercept=-15.158389,
    terms={
        **{"female": 0.808777, "schooling": -0.002706, "in_school": -0.402457, "age": 0.745225},
        **{"age_squared": -0.01453, "log_percent_farmed": 0.129327, "minutes_to_school": 0.012038},
        **{"minutes_to_clinic": -0.001142, "minutes_to_bus": 0.004502, "minutes_to_market": -0.000663},
        "minutes_to_employer": 0.002801,
    },
    bands={"month": tuple(enumerate((*_MONTHS, 0.920188), 2))},
    ethnicity=_groups(0.17128, 0.014098, -0.241117, -0.098677),
)
_DURATIONS = (2.424799, 1.9626, 1.683867, 1.149281, 0.420585, 0.82313, 0.262433, 0.0)
_FIRST_BIRTH = Regression(
    intercept=-3.560683,
    terms={
        **{"percent_farmed": 0.005667, "area_km2": -0.867198, "electricity": 0.260844, "km_to_town": 0.007021},
        **{"years_with_services": -0.004098, "age_at_marriage": -0.032231},
    },
    bands={
        "schooling": ((4, 0.482985), (8, 0.852401), (11, 1.304992)),
        "months_married": tuple(zip(range(0, 48, 6), _DURATIONS, strict=True)),
    },
    ethnicity=_groups(-0.61769, 0.02607, -0.4801, -0.042525),
)
_MIGRATING = Regression(
    intercept=-7.58,  # fitted, so that as many leave as by the histogram
    terms={"female": -0.472, "schooling": 0.072, "in_school": -0.198, "log_minutes_to_market": 0.025},
    bands={"age": ((15, 1.029), (25, 0.434), (35, -0.062), (45, 0.049), (56, 0.0))},
    ethnicity=_groups(0.201, 0.104, -0.158, -0.484),
)
_MIGRATING_AS_PUBLISHED = attrs.evolve(_MIGRATING, intercept=-4.903)
_PLANS = (0.0008, 0.0317, 0.5891, 0.2709, 0.0656, 0.0146, 0.0055, 0.0044, 0.0017, 0.0013)
_INTERVALS = (0.046053, 0.194079, 0.266447, 0.236842, 0.148026, 0.042763, 0.042763, 0.023026)
_FIRST_WAITS = (0.052632, 0.127193, 0.337719, 0.263158, 0.140351, 0.048246, 0.030702)
_GAPS = (
    *(0.0005411, 0.0032468, 0.0075758, 0.0205628, 0.0178571, 0.0524892),
    *(0.0703463, 0.1049784, 0.3019481, 0.2732684, 0.0963203, 0.0508658),
)


@attrs.frozen
class FirstBirths(Parameters):
    model: FirstBirth = parameter(
        FirstBirth.HISTOGRAM, about="How a first birth is timed", source="Pseudo-code", headline=True
    )
    simple: float = _months(12.0, "From the wedding", "Pseudo-code")
    histogram: Bins = parameter(
        bins((0, 6, 9, 12, 17, 22, 30, 40), _FIRST_WAITS),
        about="[from, up to, weight] of the months from the wedding",
        source=CHITWAN,
        low=0,
        high=1e6,
    )
    chance: Chance = _choice(
        Chance(method=Method.REGRESSION, regression=_FIRST_BIRTH),
        about="For the model `regression`",
        source=f"{CHITWAN}, without its terms for the woman's parents",
    )
    earliest: float = _months(9.0, "No birth by `chance`, or to a mother who has remarried, comes sooner", CHITWAN)
    latest: float = _months(72.0, "No birth by `chance` comes later", CHITWAN)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return bin_problems("histogram", self.histogram)


@attrs.frozen
class Births(Parameters):
    ages: tuple[float, float] = _ages((15.0, 46.0), "Of mothers", CHITWAN)
    plan: Draw = _choice(
        Draw(method=Method.HISTOGRAM, histogram=(*bins(tuple(range(11)), _PLANS), (NO_LIMIT, NO_LIMIT + 1, 0.0144))),
        about="The children that a woman plans, rounded down",
        source=f"{CHITWAN}, with {NO_LIMIT} for no limit",
    )
    first: FirstBirths = attrs.Factory(FirstBirths)
    interval: Draw = _choice(
        Draw(method=Method.HISTOGRAM, histogram=bins((9, 12, 18, 24, 30, 36, 42, 48, 54), _INTERVALS)),
        about="The months between births",
        source=CHITWAN,
    )
    daughter_share: float = share(0.5, "Chance that a child is a girl", CHITWAN)


@attrs.frozen
class Education(Parameters):
    newborns: NewbornsEducation = parameter(
        NewbornsEducation.PARENTS, about="The more of their parents', or the regression's", source="Pseudo-code"
    )
    starts_at: float = parameter(6.0, about="Of going to school", unit="years", source=CHITWAN, low=0, high=30)
    levels: tuple[tuple[float, float], ...] = parameter(
        ((4, 2.078325), (8, 1.357425), (11, -0.01346)),
        about="[years, the intercept for reaching them] of an ordered logit",
        source=CHITWAN,
        low=-100,
        high=100,
    )
    regression: Regression = parameter(
        Regression(
            terms={"female": -2.083916, "years_with_services": 0.048501},
            ethnicity=_groups(-1.483859, -2.01507, -0.017056, -2.483261),
        ),
        about="Its other terms. It also draws the schooling of the first people",
        source=CHITWAN,
        sources={"terms": CHITWAN, "ethnicity": CHITWAN, **dict.fromkeys(("intercept", "bands", "per"), "optional")},
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if any(a[0] >= b[0] or a[1] < b[1] for a, b in pairwise(self.levels)):
            yield "levels", "must have rising years and falling intercepts."


class Matching(StrEnum):
    EACH_MAN = "each_man"
    GAP_FIRST = "gap_first"


@attrs.frozen
class Marriages(Parameters):
    ages: tuple[float, float] = _ages((15.0, 36.0), "Of those who can marry", CHITWAN)
    husband_ages: tuple[float, float] | None = _ages(None, "In place of those, for men", "optional")
    matching: Matching = parameter(
        Matching.EACH_MAN,
        about="A woman weighs each single man, or draws the age gap first",
        source="Pseudo-code: each man",
    )
    chance: Chance = _choice(
        _by_age(
            (0, 15, 18, 22, 30, 40, 60),
            female=(0, 0.108413, 0.198113, 0.168199, 0.095898, 0.005689, 0),
            male=(0, 0.031023, 0.114269, 0.231391, 0.118592, 0.049346, 0.004103),
            regression=_MARRYING,
        ),
        about="That a single woman looks for a husband",
        source=CHITWAN,
    )
    outsider_share: float = share(0.1, "Of those women, who marry someone from elsewhere", "assumed", headline=True)
    brides_leave: float = share(0.0, "Of those, who go to live with him", "Pseudo-code: he comes to her")
    men_bring_wives: float = share(
        0.0, "Of a single man's `chance`, with which he marries someone from elsewhere", "Pseudo-code: only women look"
    )
    gaps: Bins = parameter(
        bins((-20, -15, -10, -5, -2, -1, 0, 1, 2, 5, 10, 15, 30), _GAPS),
        about="[from, up to, weight] of a husband's age less his wife's",
        unit="years",
        source=CHITWAN,
        low=-100,
        high=1e6,
    )
    across_groups: float = share(0.0, "Chance of accepting another ethnicity, against one's own", CHITWAN)
    divorce: Chance = _yearly(0.0023974, "That a marriage ends", f"{CHITWAN}: 0.0002 a month")

    def ages_of(self, *, women: bool) -> tuple[float, float]:
        return self.ages if women else self.husband_ages or self.ages

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return bin_problems("gaps", self.gaps)


@attrs.frozen
class NewHouseholds(Parameters):
    chance: Chance = _yearly(
        0.3, "That a couple who live with a parent set up house", "assumed: ChitwanABM's 0.3 is once, at the wedding"
    )
    minimum_size: int = parameter(
        4, about="Only a larger household splits", unit="people", source="assumed", low=0, high=100, headline=True
    )


@attrs.frozen
class Migration(Parameters):
    out_ages: tuple[float, float] = _ages((15.0, 60.0), "Of those who can leave alone", CHITWAN)
    out: Chance = _choice(
        _by_age(
            (0, 10, 14, 18, 22, 30, 40),
            female=(0, 0.0019, 0.0087, 0.0136, 0.02, 0.01, 0),
            male=(0, 0.0029, 0.0177, 0.0296, 0.054, 0.02, 0),
            regression=_MIGRATING,
        ),
        about="Of a distant move",
        source=CHITWAN,
        regression=f"{CHITWAN}, without its term for owning land, and with the intercept fitted to the histogram",
    )
    permanent_share: float = share(0.079, "Of those moves. The others are left out", CHITWAN, headline=True)
    in_ages: tuple[float, float] = _ages((15.0, 60.0), "Of those whom an in-migrant can join", "assumed")
    person_in: Chance = _yearly(0.001, "That someone like them joins their household", "assumed")
    age_spread: float = parameter(
        2.0, about="Between their ages, at most", unit="years", source="assumed", low=0, high=50
    )
    household_out: Chance = _yearly(0.011934, "That a household leaves", f"{CHITWAN}: 0.001 a month")
    household_in: Chance = _yearly(
        0.02, "That a household is joined by one like it", "assumed: at this size, near ChitwanABM's 4 a month"
    )


@attrs.frozen
class Demography(Parameters):
    order: Order = parameter(
        Order.BY_PROCESS, about="Of the loop", source=f"{CHITWAN}; the pseudo-code's is by_household", headline=True
    )
    mortality: Chance = _choice(
        _by_age(
            (0, 3, 6, 12, 20, 40, 60, 80, 90),
            female=(0.013335, 0.00093, 0.00061, 0.001144, 0.002016, 0.004577, 0.032828, 0.140105, 0.302326),
            male=(0.010903, 0.00093, 0.00061, 0.001144, 0.003045, 0.009662, 0.034247, 0.14876, 0.302326),
        ),
        about="Of dying",
        source=CHITWAN,
    )
    nearest_birthday: bool = parameter(
        True, about="Age bands go by the nearest birthday, and not by completed years", source=CHITWAN
    )
    births: Births = attrs.Factory(Births)
    education: Education = attrs.Factory(Education)
    marriage: Marriages = attrs.Factory(Marriages)
    new_households: NewHouseholds = attrs.Factory(NewHouseholds)
    migration: Migration = attrs.Factory(Migration)

    def regressions(self) -> dict[str, Regression]:
        """Those that are in use, by their keys."""
        choices = ((key, one) for key, one in groups(self) if isinstance(one, Choice))
        used = {f"{key}regression": one.given(one.method) for key, one in choices if one.method is Method.REGRESSION}
        if self.births.first.model is not FirstBirth.REGRESSION:
            used.pop("births.first.chance.regression", None)
        if self.education.newborns is NewbornsEducation.REGRESSION:
            used["education.regression"] = self.education.regression
        return {key: regression for key, regression in used.items() if regression is not None}

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for key, group in groups(self):
            for name in ("ages", "husband_ages", "out_ages", "in_ages"):
                if (ages := getattr(group, name, None)) and ages[0] > ages[1]:
                    yield key + name, "must give the lower age first."

    def notes(self, clock: Clock) -> Iterator[str]:
        """A value that was set, and that the chosen method passes over, is most likely a slip."""
        usual = dict(groups(_USUAL))
        for key, one in groups(self):
            if isinstance(one, Choice) and isinstance(default := usual.get(key), Choice):
                for method in Method:
                    ours = (None, default.given(method), _MIGRATING_AS_PUBLISHED)
                    if method is not one.method and one.given(method) not in ours:
                        yield f'"demography.{key}{method}" is set but not used, since its `method` is {one.method}.'
        dying = self.mortality
        edges = [age for age, _, _ in dying.given(Method.HISTOGRAM)] if dying.method is Method.HISTOGRAM else []
        if self.nearest_birthday and 1 in edges:
            yield (
                'The first year of "demography.mortality" lasts six months, since bands go by the nearest birthday. '
                'For a life table, set "demography.nearest_birthday" to false.'
            )
        first = self.births.first
        for model, name in zip(FirstBirth, ("simple", "histogram", "chance"), strict=True):
            if model is not first.model and getattr(first, name) != getattr(_USUAL.births.first, name):
                yield f'"demography.births.first.{name}" is set but not used, since its `model` is {first.model}.'


class HasDemography(Protocol):
    """The type of `sim.parameters` in the CHANS systems: any model's parameters, with the group `demography`."""

    @property
    def demography(self) -> Demography: ...


_USUAL = Demography()
