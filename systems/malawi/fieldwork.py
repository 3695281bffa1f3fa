"""The monthly work in the fields: late sowing, sharing labour and clearing forest (section 3.1.3 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.farming import Land, Plot
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Activity, Commons, Cultivation, Livelihood, Month, Patch
from ecs_village.systems.malawi.arithmetic import served
from ecs_village.systems.malawi.labour import farm_hours_left
from ecs_village.systems.malawi.land import choose, sow, weights
from ecs_village.systems.malawi.network import ask
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import Households, Needs, Plots, households, plots


class FieldworkSystem(System):
    """Households work their fields, borrow labour if short, and use spare hours to sow or to clear forest.

    A plot needs its area times its crops' `hours` for the month, in `farming.crops`. A household with farm hours to
    spare first sows one fallow plot. It can do so if an allowed combination of crops can still be sown, and the spare
    hours cover the share `farming.least_labour` of that combination's busiest month. A household that lacks hours asks
    up to `network.asked_for_labour` neighbours, in a random order, for their spare farm hours, which are not repaid.
    Plots get their hours in the order in which their crops are listed in `farming.combinations`.

    By our own rule, a household with no fallow land clears `farming.clearing_ha` of forest with the chance
    `farming.clearing_chance`. It must have enough hours left, at `farming.clearing_hours` a hectare. The wood on the
    cleared land is lost. The share `farming.protected_forest` of the starting forest is never cleared.

    This is part of section 3.1.3 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Livelihood: (Land,), Month: (Cultivation, Commons)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes = households(sim)
        land = plots(sim, homes)
        if sow_fallow(sim, homes, land):
            land = plots(sim, homes)
        work_the_land(sim, homes, land)
        clear_forest(sim, homes, land)


def hours_needed(sim: Simulation[MalawiParameters], land: Plots) -> Floats:
    """Return the hours of work that each plot needs this month."""
    hours: Floats = land.hectares * sim.parameters.farming.hours[land.combination, sim.clock.date.month - 1]
    return hours


def sow_fallow(sim: Simulation[MalawiParameters], homes: Households, land: Plots) -> bool:
    """Let each household with spare hours sow one fallow plot with crops that are in season. Return whether any did."""
    farming = sim.parameters.farming
    in_time = [sim.clock.date.month in mix.sowing for mix in farming.combinations.values()]
    if not any(in_time) or not land.fallow.any():
        return False
    rows = land.fallow.nonzero()[0]
    spare = (farm_hours_left(homes.month) - homes.total(land.home, hours_needed(sim, land)))[land.home[rows], None]
    busiest = land.hectares[rows, None] * farming.hours[:-1].max(axis=1)
    possible = (spare > 0) & in_time & (busiest * farming.least_labour <= spare)
    if not possible.any():
        return False
    chosen = choose(weights(sim, homes, land)[rows] * possible, sim.draws("malawi.late_crops", land.key[rows]))
    sown = (chosen != farming.places[None]).nonzero()[0]
    sown = sown[np.unique(land.home[rows[sown]], return_index=True)[1]]
    sow(sim, land, rows[sown], chosen[sown])
    return len(sown) > 0


def work_the_land(sim: Simulation[MalawiParameters], homes: Households, land: Plots) -> None:
    """Share each household's hours of farm work among its plots, including any hours that it borrows from neighbours.

    If there are too few hours, plots whose crops come earlier in `farming.combinations` are worked first.
    """
    month, claims = homes.month, hours_needed(sim, land)
    needed, hands = homes.total(land.home, claims), farm_hours_left(month)
    own = np.minimum(needed, hands)
    short = (needed - own) * (month.people > 0)
    borrowed, lent = ask(sim, homes, "malawi.labour", short, hands - own, sim.parameters.network.asked_for_labour)
    hours = served(land.home, land.combination, claims, own + borrowed)
    land.cultivation.hours_per_ha += hours / land.hectares
    month.worked[:, Activity.CROPS] += own
    month.worked[:, Activity.LENT] += lent
    month.borrowed_hours += borrowed
    month.plot_hours += homes.total(land.home, hours)


def clear_forest(sim: Simulation[MalawiParameters], homes: Households, land: Plots) -> None:
    """Give each household with spare hours and no fallow land a chance to clear forest for a new, fallow plot."""
    farming, commons = sim.parameters.farming, sim.single(Commons)
    draws = sim.draws("malawi.clearing", homes.crowd.key)
    if not (willing := draws < farming.clearing_chance).any():
        return
    hours, spare = farming.clearing_ha * farming.clearing_hours, farm_hours_left(homes.month)
    able = (spare > 0) & (spare >= hours) & (homes.total(land.home, land.fallow) == 0)
    rows = np.flatnonzero(able & willing)
    for row in rows[np.argsort(draws[rows])]:
        if commons.forest_ha - farming.clearing_ha < farming.protected_forest * commons.opening_forest_ha:
            return
        household = int(homes.crowd.entity[row])
        commons.wood_m3 *= 1 - farming.clearing_ha / commons.forest_ha
        commons.forest_ha -= farming.clearing_ha
        homes.month.worked[row, Activity.CLEARING] += hours
        key = sim.key(household), "cleared", sim.clock.step
        sim.log("clearing", sim.spawn(Plot(household), Patch(farming.clearing_ha), key=key))
