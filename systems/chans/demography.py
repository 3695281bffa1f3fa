"""The parameters of the demography.

The pseudo-code gives no values, so they are from ChitwanABM (Zvoleff 2013) or assumed.
"""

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
"""A planned number of children so large that nobody reaches it."""


class Order(StrEnum):
    """The choices for `demography.order`, which sets the sequence of events within a step.

    With `by_process`, each kind of event, such as death, is finished for everyone before the next kind starts. With
    `by_household`, all of one household's events happen before the next household's.
    """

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
    """Return a histogram as (from, up to, weight) triples. There must be one more of `edges` than of `weights`."""
    return tuple((low, high, weight) for (low, high), weight in zip(pairwise(edges), weights, strict=True))


def _by_age(ages: tuple[float, ...], female: tuple[float, ...], male: tuple[float, ...], **others: Any) -> Chance:
    """Return a `Chance` that varies by age and sex.

    `ages` gives the age at which each band starts. `female` and `male` give each band's yearly chance.
    """
    return Chance(method=Method.HISTOGRAM, histogram=tuple(zip(ages, female, male, strict=True)), **others)


def _choice(default: Choice, about: str, source: str, **differing: str) -> Any:
    """Declare a parameter that can be given as a constant, a histogram or a regression.

    `source` cites where the default comes from. A keyword such as `regression="..."` gives one of the three forms a
    different citation.
    """
    sources = {method.value: "optional" if default.given(method) is None else source for method in Method}
    return parameter(default, about=about, source=source, sources=sources | differing)


def _yearly(chance: float, about: str, source: str) -> Any:
    """Declare a chance whose default is the same yearly probability for everyone."""
    return _choice(Chance(method=Method.CONSTANT, constant=chance), about, source)


def _ages(default: tuple[float, float] | None, about: str, source: str) -> Any:
    """Declare a parameter that is a range of ages. The range includes its lower age and excludes its upper age."""
    return parameter(default, about=f"{about}: from, and up to", unit="years", source=source, low=0, high=200)


def _months(default: float, about: str, source: str) -> Any:
    """Declare a parameter that is a number of months."""
    return parameter(default, about=about, unit="months", source=source, low=0, high=600)


def _ethnic_terms(*terms: float) -> dict[str, float]:
    """Return regression coefficients for four ethnic groups of Chitwan, Nepal, by the name of the group.

    High-caste Hindus have no coefficient, since they are the regression's reference category.
    """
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
    ethnicity=_ethnic_terms(0.17128, 0.014098, -0.241117, -0.098677),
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
    ethnicity=_ethnic_terms(-0.61769, 0.02607, -0.4801, -0.042525),
)
_MIGRATING = Regression(
    intercept=-7.58,  # fitted, so that as many leave as by the histogram
    terms={"female": -0.472, "schooling": 0.072, "in_school": -0.198, "log_minutes_to_market": 0.025},
    bands={"age": ((15, 1.029), (25, 0.434), (35, -0.062), (45, 0.049), (56, 0.0))},
    ethnicity=_ethnic_terms(0.201, 0.104, -0.158, -0.484),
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
    simple: float = _months(12.0, "The wait from the wedding to the first birth, for the model `simple`", "Pseudo-code")
    histogram: Bins = parameter(
        bins((0, 6, 9, 12, 17, 22, 30, 40), _FIRST_WAITS),
        about="The months from the wedding to the first birth, in bins of [from, up to, weight]",
        source=CHITWAN,
        low=0,
        high=1e6,
    )
    chance: Chance = _choice(
        Chance(method=Method.REGRESSION, regression=_FIRST_BIRTH),
        about="The chance of a first birth, for the model `regression`",
        source=f"{CHITWAN}, without its terms for the woman's parents",
    )
    earliest: float = _months(
        9.0, "The shortest wait after a wedding for a birth by `chance`, or to a mother who has remarried", CHITWAN
    )
    latest: float = _months(72.0, "The longest wait after a wedding for a first birth by `chance`", CHITWAN)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return bin_problems("histogram", self.histogram)


@attrs.frozen
class Births(Parameters):
    ages: tuple[float, float] = _ages((15.0, 46.0), "The ages at which a woman can give birth", CHITWAN)
    plan: Draw = _choice(
        Draw(method=Method.HISTOGRAM, histogram=(*bins(tuple(range(11)), _PLANS), (NO_LIMIT, NO_LIMIT + 1, 0.0144))),
        about="The number of children that a woman plans, rounded down",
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
        NewbornsEducation.PARENTS,
        about="Whether a child gets the schooling of its better-schooled parent, or an amount from the regression",
        source="Pseudo-code",
    )
    starts_at: float = parameter(
        6.0, about="The age at which children start school", unit="years", source=CHITWAN, low=0, high=30
    )
    levels: tuple[tuple[float, float], ...] = parameter(
        ((4, 2.078325), (8, 1.357425), (11, -0.01346)),
        about="The levels of the ordered logit for schooling, each as [years, the intercept for reaching them]",
        source=CHITWAN,
        low=-100,
        high=100,
    )
    regression: Regression = parameter(
        Regression(
            terms={"female": -2.083916, "years_with_services": 0.048501},
            ethnicity=_ethnic_terms(-1.483859, -2.01507, -0.017056, -2.483261),
        ),
        about="The other terms of the ordered logit for schooling, which is also used for the opening population",
        source=CHITWAN,
        sources={"terms": CHITWAN, "ethnicity": CHITWAN, **dict.fromkeys(("intercept", "bands", "per"), "optional")},
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if any(a[0] >= b[0] or a[1] < b[1] for a, b in pairwise(self.levels)):
            yield (
                "levels",
                "must have rising years and falling intercepts. "
                "Each pair is [years of schooling, intercept], as in [[4, 2.1], [8, 1.4]].",
            )


class Matching(StrEnum):
    EACH_MAN = "each_man"
    GAP_FIRST = "gap_first"


@attrs.frozen
class Marriages(Parameters):
    ages: tuple[float, float] = _ages((15.0, 36.0), "The ages at which people can marry", CHITWAN)
    husband_ages: tuple[float, float] | None = _ages(
        None, "The ages at which men can marry, if they differ from women's", "optional"
    )
    matching: Matching = parameter(
        Matching.EACH_MAN,
        about="Whether a woman considers each single man in turn, or draws the gap in age first",
        source="Pseudo-code: each man",
    )
    chance: Chance = _choice(
        _by_age(
            (0, 15, 18, 22, 30, 40, 60),
            female=(0, 0.108413, 0.198113, 0.168199, 0.095898, 0.005689, 0),
            male=(0, 0.031023, 0.114269, 0.231391, 0.118592, 0.049346, 0.004103),
            regression=_MARRYING,
        ),
        about="The chance that a single woman looks for a husband",
        source=CHITWAN,
    )
    outsider_share: float = share(
        0.1, "The share of women looking for a husband who marry a man from elsewhere", "assumed", headline=True
    )
    brides_leave: float = share(
        0.0,
        "The share of women marrying a man from elsewhere who leave to live with him",
        "Pseudo-code: he comes to her",
    )
    men_bring_wives: float = share(
        0.0,
        "A single man's chance of marrying a woman from elsewhere, as a share of his `chance`",
        "Pseudo-code: only women look",
    )
    gaps: Bins = parameter(
        bins((-20, -15, -10, -5, -2, -1, 0, 1, 2, 5, 10, 15, 30), _GAPS),
        about="A husband's age less his wife's, in bins of [from, up to, weight]",
        unit="years",
        source=CHITWAN,
        low=-100,
        high=1e6,
    )
    across_groups: float = share(
        0.0, "The chance of accepting a man of another ethnicity, relative to one of the woman's own", CHITWAN
    )
    divorce: Chance = _yearly(0.0023974, "The chance that a marriage ends in divorce", f"{CHITWAN}: 0.0002 a month")

    def ages_of(self, *, women: bool) -> tuple[float, float]:
        """Return the range of ages at which women, or men, can marry."""
        return self.ages if women else self.husband_ages or self.ages

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return bin_problems("gaps", self.gaps)


@attrs.frozen
class NewHouseholds(Parameters):
    chance: Chance = _yearly(
        0.3,
        "The chance that a couple who live with a parent set up their own household",
        "assumed: ChitwanABM's 0.3 is once, at the wedding",
    )
    minimum_size: int = parameter(
        4,
        about="The size that a household must exceed before a couple can leave it",
        unit="people",
        source="assumed",
        low=0,
        high=100,
        headline=True,
    )


@attrs.frozen
class Migration(Parameters):
    out_ages: tuple[float, float] = _ages((15.0, 60.0), "The ages at which a person can leave alone", CHITWAN)
    out: Chance = _choice(
        _by_age(
            (0, 10, 14, 18, 22, 30, 40),
            female=(0, 0.0019, 0.0087, 0.0136, 0.02, 0.01, 0),
            male=(0, 0.0029, 0.0177, 0.0296, 0.054, 0.02, 0),
            regression=_MIGRATING,
        ),
        about="The chance that a person makes a distant move",
        source=CHITWAN,
        regression=f"{CHITWAN}, without its term for owning land, and with the intercept fitted to the histogram",
    )
    permanent_share: float = share(
        0.079, "The share of distant moves that are permanent. The others are not simulated", CHITWAN, headline=True
    )
    in_ages: tuple[float, float] = _ages(
        (15.0, 60.0), "The ages at which a resident can be joined by an in-migrant like them", "assumed"
    )
    person_in: Chance = _yearly(
        0.001, "The chance that an in-migrant like a resident joins that resident's household", "assumed"
    )
    age_spread: float = parameter(
        2.0,
        about="The greatest difference in age between an in-migrant and the resident whom they join",
        unit="years",
        source="assumed",
        low=0,
        high=50,
    )
    household_out: Chance = _yearly(0.011934, "The chance that a whole household leaves", f"{CHITWAN}: 0.001 a month")
    household_in: Chance = _yearly(
        0.02,
        "The chance, for each household, that a new household like it arrives",
        "assumed: at this size, near ChitwanABM's 4 a month",
    )


@attrs.frozen
class Demography(Parameters):
    """The parameters of deaths, births, schooling, marriage, new households and migration."""

    order: Order = parameter(
        Order.BY_PROCESS,
        about="Whether a step runs one process at a time for everyone, or one household at a time",
        source=f"{CHITWAN}; the pseudo-code's is by_household",
        headline=True,
    )
    mortality: Chance = _choice(
        _by_age(
            (0, 3, 6, 12, 20, 40, 60, 80, 90),
            female=(0.013335, 0.00093, 0.00061, 0.001144, 0.002016, 0.004577, 0.032828, 0.140105, 0.302326),
            male=(0.010903, 0.00093, 0.00061, 0.001144, 0.003045, 0.009662, 0.034247, 0.14876, 0.302326),
        ),
        about="The chance of dying",
        source=CHITWAN,
    )
    nearest_birthday: bool = parameter(
        True, about="Whether age bands go by the nearest birthday, and not by completed years", source=CHITWAN
    )
    births: Births = attrs.Factory(Births)
    education: Education = attrs.Factory(Education)
    marriage: Marriages = attrs.Factory(Marriages)
    new_households: NewHouseholds = attrs.Factory(NewHouseholds)
    migration: Migration = attrs.Factory(Migration)

    def regressions(self) -> dict[str, Regression]:
        """Return the regressions that these settings use during a run, by their keys within `demography`.

        A regression is left out if its parameter is set to use a constant or a histogram instead. The regression for
        schooling is included only if newborns' schooling is drawn from it.
        """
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
        """Yield warnings for the user about settings that are probably mistakes.

        One kind is a value that was changed but is not used, such as a `constant` when `method` is `histogram`. The
        other kind concerns infants. If `nearest_birthday` is true, a baby counts as aged 1 from six months old. A
        mortality table's band for ages 0 to 1 then applies for only six months.
        """
        usual = dict(groups(_DEFAULTS))
        for key, one in groups(self):
            if isinstance(one, Choice) and isinstance(default := usual.get(key), Choice):
                for method in Method:
                    ours = (None, default.given(method), _MIGRATING_AS_PUBLISHED)
                    if method is not one.method and one.given(method) not in ours:
                        yield (
                            f'"demography.{key}{method}" is set but not used, since its `method` is {one.method}. '
                            f"To use it, set demography.{key}method to {method}."
                        )
        dying = self.mortality
        edges = [age for age, _, _ in dying.given(Method.HISTOGRAM)] if dying.method is Method.HISTOGRAM else []
        if self.nearest_birthday and 1 in edges:
            yield (
                'The first year of "demography.mortality" lasts six months, since bands go by the nearest birthday. '
                "A baby therefore gets a one-year-old's chance of dying from six months old. "
                'For a life table, set "demography.nearest_birthday" to false.'
            )
        first = self.births.first
        for model, name in zip(FirstBirth, ("simple", "histogram", "chance"), strict=True):
            if model is not first.model and getattr(first, name) != getattr(_DEFAULTS.births.first, name):
                yield (
                    f'"demography.births.first.{name}" is set but not used, since its `model` is {first.model}. '
                    f"To use it, set demography.births.first.model to {model}."
                )


class HasDemography(Protocol):
    """A type hint for `sim.parameters` in the CHANS systems: any parameters that have a `demography` section."""

    @property
    def demography(self) -> Demography: ...


_DEFAULTS = Demography()
