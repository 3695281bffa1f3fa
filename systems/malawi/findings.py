"""The paper's findings about labourers as single numbers, which `malawi/calibration` takes as targets."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

from ecs_village import Simulation, Statistic, System
from ecs_village.systems.malawi.livelihoods import FARMER, LABOURER
from ecs_village.systems.malawi.observer import MalawiObserver
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import KINDS, MONTHS, households, months_into_season

_COMPARED = ("kept_type_percent", "stepped_up_percent", "income", "daily_kcal")


@attrs.define
class Livings:
    """One household's income in each farming year that it has completed, counting cash and the food that it produced.

    `seasons` has three lists of yearly incomes: for its years as a farmer, as a labourer and as a non-farm household.
    """

    seasons: list[list[float]] = attrs.Factory(lambda: [[] for _ in KINDS])


class LivingsSystem(System):
    """At the end of each farming year, records each household's income and its type: farmer, labourer or non-farm.

    Only households that were present for the whole year are recorded. A household's type can change from year to year.
    Its income in its years as a labourer can then be compared with its income in its years as a farmer.
    """

    every = "month"

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        if months_into_season(sim) != MONTHS - 1:
            return
        homes = households(sim)
        for row in np.flatnonzero(homes.season.months == MONTHS):
            household = int(homes.crowd.entity[row])
            if not sim.has(household, Livings):
                sim.add(household, Livings())
            sim.get(household, Livings).seasons[int(homes.month.kind[row])].append(float(homes.season.living[row]))


def own_income_gap(seasons: list[list[list[float]]]) -> float | None:
    """Return how much less households earned in their years as labourers than in their years as farmers, in percent.

    The result is the median over the households that have been both, or None if there are none. For each household,
    `seasons` holds a list of yearly incomes for each livelihood type, as in `Livings.seasons`.
    """
    both = [own for own in seasons if own[LABOURER] and sum(own[FARMER]) > 0]
    gaps = [100 * (1 - np.mean(own[LABOURER]) / np.mean(own[FARMER])) for own in both]
    return float(np.median(gaps)) if gaps else None


class FindingsObserver(MalawiObserver):
    """The Malawi model's observer, with added statistics of how far labourer households fall behind the other types.

    For example, `income_gap` is the income of farmers or of non-farm households, whichever is lower, less the income of
    labourers.
    """

    statistics: ClassVar[Mapping[str, Statistic]] = {
        **MalawiObserver.statistics,
        "own_income_gap": Statistic("A labourer's shortfall against itself as a farmer", "%", headline=False),
        **{
            f"{name}_gap": Statistic(
                f"Labourers' shortfall in {name}", MalawiObserver.statistics[f"labourer_{name}"].unit, headline=False
            )
            for name in _COMPARED
        },
    }

    def summarise(self, sim: Simulation[MalawiParameters]) -> Mapping[str, float | None]:
        figures = dict(super().summarise(sim))
        for name in _COMPARED:
            own, farmers, others = (figures[f"{kind}_{name}"] for kind in ("labourer", "farmer", "non_farm"))
            figures[f"{name}_gap"] = (
                None if own is None or farmers is None or others is None else min(farmers, others) - own
            )
        return figures | {"own_income_gap": own_income_gap([own.seasons for _, (own,) in sim.query(Livings)])}
