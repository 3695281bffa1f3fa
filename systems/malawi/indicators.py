"""The indicators of Table 1, by type of household (section 2.10 of the paper)."""

from typing import ClassVar

import attrs
import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats, FoodSecurity
from ecs_village.components.livelihoods import Month, Tallies
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.consumption import INCOME as INCOME
from ecs_village.systems.malawi.network import NEGLIGIBLE
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import STAPLES, FoodGroup
from ecs_village.systems.malawi.roster import KINDS, Needs

GROUPS = ("all", *(kind.value for kind in KINDS))
INDICATORS = {
    "available_kcal": ("Calories available from production and the market", "kcal a household a month"),
    "accessible_kcal": ("Accessible calories", "kcal a household a month"),
    "daily_kcal": ("Food energy eaten", "kcal a person a day"),
    "deficient_percent": ("Households short of food energy", "%"),
    "diet_diversity": ("Diet diversity", "food groups, 0 to 8"),
    "staples_percent": ("Food energy from staples", "%"),
    "process_ability": ("Process-ability", "%"),
    "production_cv": ("Variation of crop production", "CV"),
    "needs_met_percent": ("Households whose utilised calories meet their need", "%"),
    "utilisation": ("Food utilisation", "0 to 100"),
    "stability": ("Food stability", "0 to 100"),
    "security": ("Food security", "0 to 100"),
}
"""Each indicator's title and unit, by column name. The first eight are those of the paper's Table 1."""
SPENDING = ("food_spending", "other_spending")

_STAPLE = np.array([group in STAPLES for group in FoodGroup], float)
_ENOUGH = 1 - 1e-9
"""The share of a need that counts as all of it, so that rounding leaves no household short."""


class IndicatorSystem(System):
    """Records each month's mean indicators of food security, for each type of household and for all households.

    This system only measures, and changes no household. Each mean gives equal weight to every household that has
    members and a value for that indicator.

    A household counts as deficient if it ate fewer calories than it needs. Its needs count as met if its utilised
    calories reach that need. Those are its accessible calories, reduced for any lack of water, fuel or health. Diet
    diversity counts the food groups that gave at least `food.least_kcal` for each member, and the staples are cereals
    and roots. By our own rule, bought and borrowed food counts as grain.
    """

    every = "month"
    needs: ClassVar[Needs] = {Month: (Tallies,)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        month, tallies = sim.single(Month), sim.single(Tallies)
        values = np.array([*household_indicators(sim).values()]).T.copy()
        members = np.vstack([np.ones(len(month.kind)), month.kind == np.arange(len(KINDS))[:, None]]) * (month.need > 0)
        known = ~np.isnan(values)
        means = ratio(members @ np.where(known, values, 0), members @ known, np.nan)
        tallies.indicators.append(means)
        for group, size, row in zip(GROUPS, members.sum(axis=1).tolist(), means.tolist(), strict=True):
            named = {name: value if value == value else None for name, value in zip(INDICATORS, row, strict=True)}
            sim.record("indicators", type=group, households=int(size), **named)
        for category in (*INCOME, *SPENDING):
            tallies.money[category] = tallies.money.get(category, 0.0) + float(getattr(month, category).sum())


def household_indicators(sim: Simulation[MalawiParameters]) -> dict[str, Floats]:
    """Return this month's food security indicators, as an array over households for each name in `INDICATORS`."""
    parameters = sim.parameters
    month, scores = sim.single(Month), _scores(sim)
    groups = month.diet @ parameters.market.groups
    return {
        "available_kcal": month.available,
        "accessible_kcal": month.accessible,
        "daily_kcal": ratio(month.eaten, month.people * parameters.needs.days, np.nan),
        "deficient_percent": 100.0 * (month.eaten < month.need * _ENOUGH),
        "diet_diversity": (groups >= parameters.food.least_kcal * month.people[:, None]).sum(axis=1).astype(float),
        "staples_percent": 100 * ratio(groups @ _STAPLE, month.eaten * (month.eaten > NEGLIGIBLE), np.nan),
        "process_ability": scores.process_ability,
        "production_cv": scores.production_cv,
        "needs_met_percent": 100.0 * (scores.utilised_kcal >= month.need * _ENOUGH) + scores.utilised_kcal * 0,
        "utilisation": scores.utilisation,
        "stability": scores.stability,
        "security": scores.security,
    }


def _scores(sim: Simulation[MalawiParameters]) -> FoodSecurity:
    """Return the households' food security scores, in the same order as the households in `Month`.

    All the scores are NaN if the model has no system that works them out.
    """
    found = sim.query(FoodSecurity)
    if found and np.array_equal(found[0][1][0].entity, sim.single(Month).entity):
        return found[0][1][0]
    scores = attrs.evolve(found[0][1][0]) if found else FoodSecurity()
    scores.follow(sim.single(Month).entity)
    return scores
