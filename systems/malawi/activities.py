"""Livestock, foraging, ganyu (casual work on others' farms) and non-farm work (section 3.1.4 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Activity, Drivers, Livelihood, Livestock, Month, Season, Stocks
from ecs_village.systems.malawi.arithmetic import lognormal
from ecs_village.systems.malawi.labour import farm_hours_left
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import WILD
from ecs_village.systems.malawi.roster import Households, Needs, households, plot_values


class ActivitiesSystem(System):
    """Households tend livestock, gather wild food, and earn wages from casual farm work and non-farm work.

    A household's farm hours that are left after fieldwork go to poultry and then to cattle. Each hour of tending yields
    the animal's `output`, under `livestock`. The produce is eaten, sold and lost in the shares `livestock_uses`, which
    depend on the household's type (farmer, labourer or non-farm). The share `work.foraging` of the remaining farm hours
    gathers wild food, at a lognormal rate from `work.foraging_kcal`. By our own rule, a herd below its usual size
    regains one animal with the monthly chance `recovery`.

    Ganyu is casual work on others' farms, and pays `work.ganyu_wage` an hour. A household finds
    `allotted hours * min(D * luck, 1)` hours of it. The demand D is `work.ganyu_availability` times the month's entry
    in `work.ganyu_calendar`, and luck is the household's random factor for the year. If the village's total would pass
    `D * work.ganyu_per_ha * farmland`, every household's hours are cut in proportion. There is no such cut if
    `work.ganyu_per_ha` is null. Non-farm work pays `work.non_farm_wage` in the same way, with
    `work.non_farm_availability` for D and no limit on the village's total. These limits on work are our own.

    This is section 3.1.4 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Livelihood: (Livestock,), Month: (Drivers, Season, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes = households(sim)
        tend_livestock(sim, homes)
        forage(sim, homes)
        work_for_pay(sim, homes)
        rebuild_herds(sim, homes)


def tend_livestock(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Spend households' remaining farm hours on their animals, and divide the produce into eaten, sold and lost."""
    month, places = homes.month, sim.parameters.market.places
    kg, left = np.zeros_like(month.kept), farm_hours_left(month)
    for name, kind in sim.parameters.livestock.kinds.items():
        hours = np.minimum(homes.crowd[name] * kind.hours, left)
        left -= hours
        month.worked[:, Activity.LIVESTOCK] += hours
        for food, per_hour in kind.output.items():
            kg[:, places[food]] += hours * per_hour
    dispose(sim, homes, kg, sim.parameters.types.arrays["livestock_uses"])


def forage(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Spend a share of households' remaining farm hours on gathering wild food, which they keep to eat."""
    month, work = homes.month, sim.parameters.work
    hours = farm_hours_left(month) * work.foraging
    kcal = hours * lognormal(sim.draws("malawi.foraging", homes.crowd.key), *work.foraging_kcal)
    month.worked[:, Activity.FORAGING] += hours
    month.produced += kcal
    month.kept[:, sim.parameters.market.places[WILD]] += kcal


def work_for_pay(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Work out the hours of ganyu (casual farm work) and of non-farm work that each household finds, and pay them."""
    month, season, work = homes.month, homes.season, sim.parameters.work
    demand = work.ganyu_availability * work.ganyu_calendar[sim.clock.date.month - 1]
    ganyu = month.allotted[:, Activity.GANYU] * np.minimum(demand * season.ganyu_luck, 1)
    if work.ganyu_per_ha is not None:
        ganyu = rationed(ganyu, demand * work.ganyu_per_ha * sim.crowd(plot_values)["hectares"].sum())
    non_farm = month.allotted[:, Activity.NON_FARM] * np.minimum(work.non_farm_availability * season.non_farm_luck, 1)
    for activity, hours, wage, pay in (
        (Activity.GANYU, ganyu, work.ganyu_wage, month.ganyu_pay),
        (Activity.NON_FARM, non_farm, work.non_farm_wage, month.non_farm_pay),
    ):
        month.worked[:, activity] += hours
        pay += hours * wage
        homes.stocks.cash += hours * wage


def rationed(sought: Floats, on_offer: float) -> Floats:
    """Return the hours that each household sought, all cut in proportion if their total exceeds the work on offer."""
    total = sought.sum()
    return sought if total <= on_offer else sought * (on_offer / total)


def rebuild_herds(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Give each herd that is below its usual size a chance of regaining one animal.

    Animals do not breed in Dobbie et al. (2018). We add this recovery because hungry households sell animals, which
    would otherwise leave the village with none within years.
    """
    crowd = homes.crowd
    for name, kind in sim.parameters.livestock.kinds.items():
        if not len(short := np.flatnonzero(crowd[name] < crowd[f"usual_{name}"])):
            continue
        for household in crowd.entity[short[sim.draws(f"malawi.{name}", crowd.key[short]) < kind.recovery]].tolist():
            herd = sim.get(household, Livestock)
            setattr(herd, name, getattr(herd, name) + 1)


def dispose(sim: Simulation[MalawiParameters], homes: Households, kg: Floats, uses: Floats) -> None:
    """Divide each household's produce into what it keeps to eat, sells and loses, and pay it for the sales.

    `kg` is the produce, with a row for each household and a column for each food. `uses` holds the three shares, with a
    row for each type of household (farmer, labourer or non-farm). For a product that is not food, such as a cash crop,
    the share that would be eaten is sold too.
    """
    market, month, prices = sim.parameters.market, homes.month, sim.single(Drivers).prices
    eaten, sold, lost = uses[homes.kind].T
    kcal = kg @ market.kcal
    takings = market.farm_gate * (sold * (kg @ prices) + eaten * (kg @ (prices * (market.kcal == 0))))
    month.produced += kcal
    month.kept += eaten[:, None] * kg * market.kcal
    month.sold += sold * kcal
    month.lost += lost * kcal
    month.produce_sales += takings
    homes.stocks.cash += takings
