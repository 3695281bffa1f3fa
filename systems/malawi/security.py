"""Scoring food security (section 3.1.8). It reads only `FoodSupply` and its own parameters, so it suits any model."""

import sys
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import ClassVar, Protocol

import attrs
import numpy as np

from ecs_village import Clock, Parameters, Simulation, SimulationError, System, Unit, parameter
from ecs_village.components.food import Floats, FoodHistory, FoodSecurity, FoodSupply
from ecs_village.model import Interface
from ecs_village.systems.compiling import compiled
from ecs_village.systems.malawi.fuzzy import TOP, FuzzySystem, weakest_link
from ecs_village.systems.malawi.parameters.units import FITTED

MONTHS = Unit.MONTH.per_year
SCORES = ("availability", "access", "process_ability", "utilisation", "stability", "security")
_AMOUNTS = ("need_kcal", "available_kcal", "accessible_kcal", "production")
_SHARES = ("water", "fuel", "health", "has_inputs", "has_schemes")
_INPUTS = {
    "process_ability": ("water", "fuel", "health"),
    "stability": ("production", "market", "political"),
    "security": ("availability", "access", "utilisation", "stability"),
}


class Variation(StrEnum):
    """The ways of measuring how much a household's harvests vary, for its stability score."""

    BETWEEN_YEARS = "between_years"
    BETWEEN_MONTHS = "between_months"


@attrs.frozen
class Scoring(Parameters):
    """The parameters by which food security is scored, under the key `food_security`."""

    process_ability: FuzzySystem = parameter(
        FuzzySystem(rules=weakest_link(3)),
        about="The fuzzy system that scores the ability to use food, from water, fuel and health",
        source="3.1.8",
    )
    stability: FuzzySystem = parameter(
        FuzzySystem(rules=weakest_link(3)),
        about="The fuzzy system that scores stability, from production, market and political stability",
        source="3.1.8",
    )
    security: FuzzySystem = parameter(
        FuzzySystem(rules=weakest_link(4)),
        about="The fuzzy system that scores security, from availability, access, utilisation and stability",
        source="3.1.8",
    )
    memory: int = parameter(
        5,
        about="The period over which variation is measured for the stability score",
        unit="years",
        source="assumed",
        low=2,
        high=50,
        setup_only=True,
    )
    production_variation: Variation = parameter(
        Variation.BETWEEN_YEARS,
        about="Whether a month's harvest is compared with that month in other years, or with the last twelve months",
        source="assumed",
    )
    worst_cv: tuple[float, float, float] = parameter(
        (0.5, 1.0, 1.0),
        about="The coefficients of variation at which production, market and political stability score 0",
        unit="CV",
        source=FITTED,
        low=0.01,
        high=10,
    )
    unknown: float = parameter(
        50.0,
        about="The stability score that is given while a coefficient of variation is undefined",
        unit="score",
        source="assumed",
        low=0,
        high=100,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, inputs in _INPUTS.items():
            yield from ((f"{name}.rules", gap) for gap in getattr(self, name).gaps(inputs))


class HasScoring(Protocol):
    """A type hint for `sim.parameters` in `FoodSecuritySystem`: any parameters that have a `food_security` section."""

    @property
    def food_security(self) -> Scoring: ...


FOOD_SECURITY = Interface("FoodSecuritySystem", implied_by_name=True)


class FoodSecuritySystem(System):
    """Scores each household's food availability, access, utilisation, stability and overall security, from 0 to 100.

    Availability is `100 * min(calories / need, 1)` for the household's available calories, and access is the same for
    its accessible calories. Process-ability is how well a household can turn food into nourishment, and combines its
    water, fuel and health. Utilisation is scored like access, but with the calories
    `accessible * process-ability / 100`.

    Stability combines three scores of `100 * max(1 - CV / worst, 0)`. Each CV is a coefficient of variation over
    `food_security.memory` years, and each worst value is in `food_security.worst_cv`. A CV at or above its worst value
    scores 0. The first CV is of the household's harvests, and the second is of the grain price. The third is the mean
    of two CVs: one for the share of households with farm inputs, and one for the share with a place on a work scheme. A
    CV that cannot be worked out yet is given the score `food_security.unknown`.

    Overall security combines availability, access, utilisation and stability. Process-ability, stability and overall
    security each combine their inputs by fuzzy logic. An input belongs by degrees to overlapping sets, such as poor,
    moderate and good. A rule holds as far as its weakest condition does, and the score is the centroid of the sets that
    the rules select. The default sets and rules are our own, and rate the output as low as its worst input. They are
    under `food_security.process_ability`, `food_security.stability` and `food_security.security`.

    This is section 3.1.8 of Dobbie et al. (2018).
    """

    provides = (FOOD_SECURITY,)
    every = "month_end"
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {FoodSupply: ()}
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {"food_security": Scoring}

    def process(self, sim: Simulation[HasScoring]) -> None:
        scoring = sim.parameters.food_security
        supply = checked(sim.single(FoodSupply))
        scores, history = _scores_and_history(sim, supply, scoring)
        need = np.where(supply.need_kcal > 0, supply.need_kcal, np.nan)
        absent = need * 0

        scores.availability = adequacy(supply.available_kcal, need)
        scores.access = adequacy(supply.accessible_kcal, need)
        ability = scoring.process_ability.infer(TOP * supply.water, TOP * supply.fuel, TOP * supply.health)
        scores.process_ability = ability + absent
        scores.utilised_kcal = supply.accessible_kcal * scores.process_ability / TOP
        scores.utilisation = adequacy(scores.utilised_kcal, need)

        remember(history, supply)
        scores.production_cv = production_cv(history, scoring.production_variation) + absent
        scores.stability = stability(scoring, scores.production_cv, yearly_cv(history.village)) + absent

        dimensions = (scores.availability, scores.access, scores.utilisation, scores.stability)
        scores.security = scoring.security.infer(*(np.fmax(values, 0) for values in dimensions)) + absent
        scored = need > 0
        count, sums = int(scored.sum()), np.array([getattr(scores, name) for name in SCORES]).sum(axis=1, where=scored)
        means = {name: total / count if count else None for name, total in zip(SCORES, sums.tolist(), strict=True)}
        sim.record("food_security", households=count, **means)


def adequacy(kcal: Floats, need: Floats) -> Floats:
    """Return calories as a percentage of the need for them, capped at 100."""
    return TOP * np.minimum(kcal / need, 1)


def remember(history: FoodHistory, supply: FoodSupply) -> None:
    """Add this month's harvests, grain price and access to farm inputs and work schemes to `history`.

    The history holds a fixed number of years. Once it is full, the new values replace those for the same month in the
    oldest year.
    """
    year, month = divmod(history.months, MONTHS)
    year %= history.village.shape[2]
    present = supply.need_kcal > 0
    history.production[:, month, year] = np.where(present, supply.production, np.nan)
    count = np.count_nonzero(present)
    shares = [has @ present / count if count else np.nan for has in (supply.has_inputs, supply.has_schemes)]
    history.village[:, month, year] = supply.grain_price, *shares
    history.months += 1


@compiled
def yearly_cv(values: Floats) -> Floats:
    """Return how much a quantity, such as a household's harvest, varies between years, as a coefficient of variation.

    `values` is indexed by row (such as a household), month and year, and the result has a value for each row. A
    coefficient is worked out for each calendar month, and the twelve are averaged with the months' means as weights.

    A row's result is NaN if no month has values for two years yet, or if all its values are 0.
    """
    rows, months, years = values.shape
    cv = np.full(rows, np.nan)
    for row in range(rows):
        means = spreads = 0.0
        for month in range(months):
            count, total, squares = 0, 0.0, 0.0
            for year in range(years):
                if not np.isnan(values[row, month, year]):
                    count, total = count + 1, total + values[row, month, year]
            if count < 2 or total == 0:
                continue
            for year in range(years):
                if not np.isnan(values[row, month, year]):
                    squares += (values[row, month, year] - total / count) ** 2
            means, spreads = means + total / count, spreads + np.sqrt(squares / (count - 1))
        if means > 0:
            cv[row] = spreads / means
    return cv


def production_cv(history: FoodHistory, variation: Variation) -> Floats:
    """Return how much each household's harvests vary, as a coefficient of variation.

    If `variation` is `between_years`, each month's harvest is compared with the same month's in other years. If it is
    `between_months`, the last 12 monthly harvests are compared with each other.
    """
    if variation is Variation.BETWEEN_YEARS:
        return yearly_cv(history.production)
    years, months = np.divmod(np.arange(max(history.months - MONTHS, 0), history.months), MONTHS)
    return yearly_cv(history.production[:, months, years % history.production.shape[2]][:, None, :])


def stability(scoring: Scoring, production: Floats, village: Floats) -> Floats:
    """Return each household's stability score, from 0 to 100.

    `production` is each household's coefficient of variation of harvests. `village` holds three coefficients of
    variation for the whole village: those of the grain price, of access to farm inputs, and of access to work schemes.
    More variation gives a lower score. Variation that cannot be measured yet (NaN) is given the score
    `scoring.unknown`.
    """
    defined = [cv for cv in village[1:].tolist() if cv == cv]
    cvs = np.empty((3, len(production)))
    cvs[0], cvs[1], cvs[2] = production, village[0], sum(defined) / len(defined) if defined else np.nan
    steadiness = TOP * np.maximum(1 - cvs / np.array(scoring.worst_cv)[:, None], 0)
    return scoring.stability.infer(*np.where(np.isnan(cvs), scoring.unknown, steadiness))


def checked(supply: FoodSupply) -> FoodSupply:
    """Return the food supply unchanged, or raise `SimulationError` if any of its values is missing or out of range.

    When the food security scores are used with another model, that model fills in `FoodSupply`. This check catches a
    field that it left empty, or a share that it gave as a percentage.
    """
    for name in (*_AMOUNTS, *_SHARES):
        values, top = getattr(supply, name), 1.0 if name in _SHARES else sys.float_info.max
        if np.shape(values) != np.shape(supply.entity) or not _all_within(np.asarray(values, float), top):
            limits = "from 0 to 1" if name in _SHARES else "of 0 or more"
            raise SimulationError(
                f"FoodSupply.{name} needs a number {limits} for each of its households. None may be NaN or infinite."
            )
    if not 0 < supply.grain_price < np.inf:
        raise SimulationError(
            "FoodSupply.grain_price needs a number above 0. Set it to a finite price before FoodSecuritySystem runs."
        )
    return supply


@compiled
def _all_within(values: Floats, top: float) -> bool:
    return bool(((values >= 0) & (values <= top)).all())


def _scores_and_history(
    sim: Simulation[HasScoring], supply: FoodSupply, scoring: Scoring
) -> tuple[FoodSecurity, FoodHistory]:
    """Return the households' food security scores, and the history of harvests and prices that the scores use.

    Both are created on the first call, and are stored as components on the same entity as `supply`. Every call adds or
    drops rows, so that both have one row for each household in `supply`.
    """
    ((village, _),) = sim.query(FoodSupply)
    if sim.find(village, FoodHistory) is None:
        shape = MONTHS, scoring.memory
        sim.add(village, FoodSecurity())
        sim.add(village, FoodHistory(production=np.zeros((0, *shape)), village=np.full((3, *shape), np.nan)))
    scores, history = sim.get(village, FoodSecurity), sim.get(village, FoodHistory)
    households = np.array(supply.entity, np.int64)
    scores.follow(households)
    history.follow(households)
    return scores, history
