"""Collecting firewood and water from common pools (2.6, 3.1.4)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Activity, Commons, Drivers, Month, Stocks
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.network import neighbours_means
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.living import CommonPools, Pool
from ecs_village.systems.malawi.roster import Needs, households


class CommonsSystem(System):
    """The forest and the water renew, and households collect firewood and water from them (2.6, 3.1.4).

    Each household weighs its own need against the sustainable level and its neighbours' habits.

    The pools are the forest's firewood and the open water, under `commons.wood` and `commons.water`. Each gains its
    `renewal` for each hectare, up to its `capacity`. Water's is scaled by the season's rainfall over
    `rainfall.reference_mm`.

    In our own form of the rule, a household seeks the share `1 - commons.rules * (1 - s) - commons.norms * (1 - m)` of
    `max(need * (1 + commons.reserve) - stock, 0)`. Here s is the share of the village's need that the renewal covers,
    and m is the mean share of their needs that its neighbours collected last month, neither being above one. It
    collects within its allotted hours, at the pool's `per_hour` times the pool's fullness. If the pool runs out, all
    are cut in proportion.
    """

    every = "month"
    needs: ClassVar[Needs] = {Commons: (Drivers, Month, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        pools = sim.parameters.commons
        homes, commons = households(sim), sim.single(Commons)
        month, stocks = homes.month, homes.stocks
        wood_norm, water_norm = neighbours_means(sim, homes, stocks.wood_habit, stocks.water_habit)

        renewal = pools.wood.renewal * commons.forest_ha
        wanted = wish(pools, month.wood_need, stocks.wood_m3, renewal, wood_norm)
        stock = commons.wood_m3 + renewal
        wood, commons.wood_m3 = collect(month, Activity.WOOD, wanted, pools.wood, commons.forest_ha, stock)
        stocks.wood_m3 += wood
        stocks.wood_habit = np.minimum(ratio(wood, month.wood_need, 1), 1)

        wetness = sim.single(Drivers).rainfall_mm / sim.parameters.rainfall.reference_mm
        renewal = pools.water.renewal * commons.water_ha * wetness
        wanted = wish(pools, month.water_need, stocks.water_litres, renewal, water_norm)
        stock = commons.water_litres + renewal
        water, commons.water_litres = collect(month, Activity.WATER, wanted, pools.water, commons.water_ha, stock)
        stocks.water_litres += water
        stocks.water_habit = np.minimum(ratio(water, month.water_need, 1), 1)


def wish(pools: CommonPools, need: Floats, held: Floats, renewal: float, norm: Floats) -> Floats:
    """Return the amount of firewood or water that each household sets out to collect.

    `held` is its present stock, `renewal` is what the pool regains this month, and `norm` is the mean share of their
    needs that its neighbours collected last month.
    """
    sustainable = 1.0 if renewal >= (total := need.sum()) else renewal / total
    restraint = 1 - pools.rules * (1 - sustainable) - pools.norms * (1 - norm)
    wanted: Floats = restraint * np.maximum(need * (1 + pools.reserve) - held, 0)
    return wanted


def collect(
    month: Month, activity: Activity, wanted: Floats, pool: Pool, hectares: float, stock: float
) -> tuple[Floats, float]:
    """Collect from a common pool, and return what each household gets and what is left in the pool.

    Collecting slows as the pool empties. If the pool runs out, every household's amount is cut in proportion. The hours
    spent are added to `month.worked`.
    """
    stock = min(stock, capacity := pool.capacity * hectares)
    if stock <= 0:
        return np.zeros(len(wanted)), 0.0
    per_hour = pool.per_hour * stock / capacity
    hours = np.minimum(wanted / per_hour, month.allotted[:, activity])
    month.worked[:, activity] += hours
    sought = float(hours.sum()) * per_hour
    return hours * per_hour * (stock / max(sought, stock)), max(stock - sought, 0.0)
