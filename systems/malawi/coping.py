"""How households cope with a shortage of food: work schemes, borrowing and selling livestock (section 3.1.7)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.livelihoods import Activity, Drivers, Livelihood, Livestock, Month, Season, Stocks
from ecs_village.systems.malawi.access import deficit
from ecs_village.systems.malawi.arithmetic import lognormal, ratio
from ecs_village.systems.malawi.drivers import kcal_for_money
from ecs_village.systems.malawi.labour import idle_hours
from ecs_village.systems.malawi.network import NEGLIGIBLE, ask
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import MEAT
from ecs_village.systems.malawi.roster import Households, Needs, households


class CopingSystem(System):
    """A household that is short of food joins a public work scheme, then borrows food, and then sells livestock.

    Its deficit is `max(need - accessible, 0)` calories, and each of the three responses deals only with the deficit
    that is left. In `coping.scheme_months`, a household with a place on a scheme works until its pay would buy the
    deficit in grain, within its idle hours and `coping.scheme_hours`. The wage is a lognormal draw from
    `coping.scheme_wage`. The household then asks up to `network.asked_for_food` neighbours in a random order, and takes
    what it still lacks from the food that they can spare. Nothing is repaid.

    Last, if `coping.sell_livestock` is set, the household sells whole animals, poultry before cattle, until the deficit
    is covered or no animal is left. An animal's `price`, under `livestock`, moves with the price of meat. Any money
    left over is saved.

    This is section 3.1.7 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Livelihood: (Livestock,), Month: (Drivers, Season, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes, coping = households(sim), sim.parameters.coping
        if sim.clock.date.month in coping.scheme_months:
            work_on_schemes(sim, homes)
        borrow_food(sim, homes)
        if coping.sell_livestock:
            sell_livestock(sim, homes)


def work_on_schemes(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Let each household that is short of food, and has a place on a public work scheme, work to earn what it lacks."""
    month, coping, buys = homes.month, sim.parameters.coping, kcal_for_money(sim)
    wage = lognormal(sim.draws("malawi.scheme_wage", homes.crowd.key), *coping.scheme_wage)
    possible = np.minimum(idle_hours(month), coping.scheme_hours) * homes.season.has_schemes
    hours = np.minimum(ratio(deficit(month), wage * buys), possible)
    month.worked[:, Activity.SCHEMES] += hours
    month.scheme_pay += hours * wage
    homes.stocks.cash += hours * wage
    month.accessible += hours * wage * buys


def borrow_food(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Let each household that is short of food take what it lacks from its neighbours' surpluses."""
    month = homes.month
    got, given = ask(sim, homes, "malawi.food", deficit(month), month.pool, sim.parameters.network.asked_for_food)
    month.borrowed += got
    month.given += given
    month.pool -= given
    month.accessible += got - given


def sell_livestock(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Sell whole animals, poultry first, until each household can buy the food that it lacks. Spare money is saved."""
    month, market, buys = homes.month, sim.parameters.market, kcal_for_money(sim)
    dearness = sim.single(Drivers).prices[market.places[MEAT]] / sim.scenario.parameters.market.foods[MEAT].price
    for name, kind in sim.parameters.livestock.kinds.items():
        price, short = kind.price * dearness, deficit(month)
        heads = np.minimum(np.ceil(np.maximum(short - NEGLIGIBLE, 0) / (price * buys)), homes.crowd[name])
        month.animal_sales += heads * price
        homes.stocks.cash += heads * price
        month.accessible += np.minimum(heads * price * buys, short)
        for row in np.flatnonzero(heads).tolist():
            herd = sim.get(int(homes.crowd.entity[row]), Livestock)
            setattr(herd, name, getattr(herd, name) - int(heads[row]))
