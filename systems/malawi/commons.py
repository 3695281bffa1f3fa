"""Collecting firewood and water from common pools (sections 2.6 and 3.1.4 of the paper)."""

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
    """The forest and the open water are replenished, and households collect firewood and water from them.

    Each household weighs its own need against what is sustainable and what its neighbours take.

    The two common pools have their parameters under `commons.wood` and `commons.water`. Each month, a pool gains its
    `renewal` for each hectare, up to its `capacity`. The renewal of water is multiplied by the farming year's rainfall
    divided by `rainfall.reference_mm`.

    A household would like to collect `max(need * (1 + commons.reserve) - stock, 0)`. It holds back if the pool renews
    too slowly to meet the village's need, or if its neighbours take little. In our own form of the published rule, it
    seeks only the share `1 - commons.rules * (1 - s) - commons.norms * (1 - m)` of that amount. Here s is the share of
    the village's need that the renewal covers, and m is the mean share of their needs that its neighbours collected
    last month. Both s and m are capped at one.

    The household collects within its allotted hours. An hour yields the pool's `per_hour` times the share of the pool
    that is full. If the pool runs out, every household's amount is cut in proportion.

    This is from sections 2.6 and 3.1.4 of Dobbie et al. (2018).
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

    `held` is the household's present stock, `renewal` is what the forest or the open water regains this month, and
    `norm` is the mean share of their needs that its neighbours collected last month.
    """
    sustainable = 1.0 if renewal >= (total := need.sum()) else renewal / total
    restraint = 1 - pools.rules * (1 - sustainable) - pools.norms * (1 - norm)
    wanted: Floats = restraint * np.maximum(need * (1 + pools.reserve) - held, 0)
    return wanted


def collect(
    month: Month, activity: Activity, wanted: Floats, pool: Pool, hectares: float, stock: float
) -> tuple[Floats, float]:
    """Let households collect firewood or water from a common pool. Return what each gets, and what is left in the pool.

    `wanted` is what each household sets out to collect. The pool covers `hectares` and now holds `stock`. Collecting is
    slower from an emptier pool, and is limited by the hours allotted to `activity`. If the pool runs out, every
    household's amount is cut in proportion. The hours spent are added to `month.worked`.
    """
    stock = min(stock, capacity := pool.capacity * hectares)
    if stock <= 0:
        return np.zeros(len(wanted)), 0.0
    per_hour = pool.per_hour * stock / capacity
    hours = np.minimum(wanted / per_hour, month.allotted[:, activity])
    month.worked[:, activity] += hours
    sought = float(hours.sum()) * per_hour
    return hours * per_hour * (stock / max(sought, stock)), max(stock - sought, 0.0)
