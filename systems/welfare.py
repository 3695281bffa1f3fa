"""The parameters and the yearly summary statistics of living standards, which the models with households share."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Parameters, Statistic, parameter

Floats = NDArray[np.float64]
W = TypeVar("W", bound="Welfare")

FIFTH = 0.2


@attrs.frozen
class Welfare(Parameters):
    """The parameters for measuring living standards, which a scenario sets under `welfare`.

    Each model that uses them subclasses this class to add its own `poverty_line`.
    """

    gives_way = True  # a user's own group called "welfare" replaces this one

    elasticity: float = parameter(
        1.5,
        about="The elasticity of marginal utility. The higher it is, the more a loss counts when consumption is low",
        source="Hallegatte, Vogt-Schilb, Bangalore and Rozenberg 2017, Unbreakable",
        low=0,
        high=10,
    )


_YEARLY = "It is worked out for each year of the run, at the opening prices, and the years are averaged."

_STATISTICS = {
    "consumption": Statistic("Consumption, in the mean year", "{currency} a person a year", note=_YEARLY),
    "poor": Statistic("People below the poverty line, in the mean year", "share", note=_YEARLY),
    "poverty_gap": Statistic("Mean shortfall from the poverty line, as a share of it", "share", headline=False),
    "food_met": Statistic("Need for food that was met", "share"),
    "out_of_school": Statistic("Children out of school, at the end of the mean year", "children", headline=False),
    "consumption_gini": Statistic("Gini index of consumption per person, 0 to 1", note=_YEARLY),
    "consumption_ratio": Statistic("Consumption of the richest fifth of people over the poorest's", headline=False),
    "food_share_poorest": Statistic("Food in the consumption of the poorest fifth", "share", headline=False),
    "food_share_richest": Statistic("Food in the consumption of the richest fifth", "share", headline=False),
}
STATISTICS: Mapping[str, Statistic] = {name: attrs.evolve(one, gives_way=True) for name, one in _STATISTICS.items()}


def welfare_of(parameters: Parameters, kind: type[W]) -> W:
    """Return `parameters.welfare`, the parameters for measuring living standards, as an instance of the class `kind`.

    A user's system may declare unrelated parameters of its own under the name "welfare", which replace the model's. In
    that case this returns `kind()`, which has the default values.
    """
    group = getattr(parameters, "welfare", None)
    return group if isinstance(group, kind) else kind()


class Years(NamedTuple):
    """Each household's consumption, food and schooling in each year of a run. Arrays are by household and then year."""

    person_years: Floats
    consumption: Floats
    """Consumption, valued at the prices of the start of the run. `food` is the part of it that was food."""
    food: Floats
    food_need: Floats
    """The need for food, in the same unit as `food_eaten`, such as kcal."""
    food_eaten: Floats
    out_of_school: Floats


def yearly_statistics(years: Years, lengths: Floats, poverty_line: float) -> dict[str, float | None]:
    """Return statistics of living standards for a run's summary, such as the poverty rate, named as in `STATISTICS`.

    Households are weighted by their numbers of people. Each statistic is worked out for each year, and then averaged
    over the years, weighted by the years' `lengths`. A year in which a statistic has no value, as when nobody lives in
    the village, is left out of that average. `poverty_line` is in consumption per person per year.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        is_home = years.person_years > 0
        each, food = (np.where(is_home, total / years.person_years, 0) for total in (years.consumption, years.food))
        order = each.argsort(axis=0, kind="stable")
        each, food, people = (np.take_along_axis(one, order, axis=0) for one in (each, food, years.person_years))
        share = people / people.sum(axis=0)
        above = share.cumsum(axis=0)
        below = above - share
        # A household that straddles the edge of a fifth has some of its people on each side.
        poorest, richest = (np.clip(edge, 0, share) for edge in (FIFTH - below, above - (1 - FIFTH)))
        mean = (share * each).sum(axis=0)
        by_year = {
            "consumption": mean,
            "poor": (share * (each < poverty_line)).sum(axis=0),
            "poverty_gap": (share * np.where(each < poverty_line, 1 - each / poverty_line, 0)).sum(axis=0),
            "food_met": years.food_eaten.sum(axis=0) / years.food_need.sum(axis=0),
            "out_of_school": years.out_of_school.sum(axis=0),
            "consumption_gini": (share * each * (below + above - 1)).sum(axis=0) / mean,
            "consumption_ratio": (richest * each).sum(axis=0) / (poorest * each).sum(axis=0),
            "food_share_poorest": (poorest * food).sum(axis=0) / (poorest * each).sum(axis=0),
            "food_share_richest": (richest * food).sum(axis=0) / (richest * each).sum(axis=0),
        }
    values = np.array(list(by_year.values()))
    weights = np.isfinite(values) * is_home.any(axis=0) * lengths
    totals = (np.where(weights > 0, values, 0) * weights).sum(axis=1).tolist()
    rows = zip(by_year, totals, weights.sum(axis=1).tolist(), strict=True)
    return {name: total / weight if weight else None for name, total, weight in rows}
