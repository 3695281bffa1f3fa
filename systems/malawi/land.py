"""Land allocation at the start of the season (section 3.1.3 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.farming import Land, Plot
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Activity, Cultivation, Livelihood, Month, Season
from ecs_village.systems.malawi.arithmetic import ahead
from ecs_village.systems.malawi.network import NEGLIGIBLE, ask
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import STAPLES
from ecs_village.systems.malawi.roster import (
    Flags,
    Households,
    Indices,
    Needs,
    Plots,
    households,
    months_into_season,
    persons,
    plots,
)


class LandSystem(System):
    """At the start of the farming year, each plot gets crops that its household can grow, or is left fallow.

    The farming year starts in `farming.first_month`, which is June by default.

    A plot can take one of `farming.combinations` if the plot is of the right kind and size, and the household has the
    farm inputs and education that the combination needs. A household's largest farm plots must grow a cereal or a root,
    until those plots cover the share `subsistence` of its farm plots' area. A plot keeps last year's combination with
    the chance `farming.persistence`, if that is still allowed. Otherwise a combination is drawn, weighted by
    `preferences`. Both `subsistence` and `preferences` depend on the household's type (farmer, labourer or non-farm).
    These are our own rules, in place of the decision trees of Dobbie et al. (2018).

    The household then checks that it has enough labour, taking its plots in the order of `farming.combinations`. For
    each plot, it adds that plot's monthly work to the work on the plots already accepted, and finds the work in the
    busiest month. The plot is left fallow unless the household's farm hours, with those that neighbours promise, cover
    the share `farming.least_labour` of that work.

    This is part of section 3.1.3 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Livelihood: (Land,), Month: (Season, Cultivation)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        if months_into_season(sim) > 0:
            return
        homes = households(sim)
        land = plots(sim, homes)
        land.cultivation.clear()
        chosen = plan(sim, land, weights(sim, homes, land))
        chosen[~workable(sim, homes, land, chosen)] = sim.parameters.farming.places[None]
        changed = np.flatnonzero(chosen != land.combination)
        sow(sim, land, changed, chosen[changed])


def plan(sim: Simulation[MalawiParameters], land: Plots, weights: Floats) -> Indices:
    """Return the combination of crops planned for each plot, as its position in `farming.combinations`.

    A plot keeps last year's combination with the chance `farming.persistence`, if that is still allowed. Otherwise one
    is drawn by `weights`.
    """
    allowed = ~land.fallow
    allowed[allowed] = weights[allowed, land.combination[allowed]] > 0
    kept = allowed & (sim.draws("malawi.habit", land.key) < sim.parameters.farming.persistence)
    return np.where(kept, land.combination, choose(weights, sim.draws("malawi.crops", land.key)))


def weights(sim: Simulation[MalawiParameters], homes: Households, land: Plots) -> Floats:
    """Return the weight with which each combination of crops is drawn for each plot, with a row for each plot.

    The weight is normally the entry in `preferences` for the household's type (farmer, labourer or non-farm). The
    weight is 0 if the plot is of the wrong kind or too small, if the plot must grow a staple and the combination has
    none, or if the household lacks the inputs or education needed.
    """
    parameters = sim.parameters
    named, foods = parameters.farming.combinations, parameters.market.foods
    mixes, people = named.values(), persons(sim, homes)
    schooling = np.zeros(len(homes))
    np.maximum.at(schooling, people.home, people.schooling * people.working)
    staple = np.array([any(foods[crop].group in STAPLES and part for crop, part in mix.crops.items()) for mix in mixes])
    subsistence = for_subsistence(homes, land, parameters.types.arrays["subsistence"][homes.kind])
    allowed = (
        (land.dimba[:, None] == [mix.dimba for mix in mixes])
        & (land.hectares[:, None] >= [mix.least_ha for mix in mixes])
        & (staple | ~subsistence[:, None])
        & (homes.season.has_inputs[land.home, None] >= [mix.needs_inputs for mix in mixes])
        & (schooling[land.home, None] >= [mix.education for mix in mixes])
    )
    liking = np.array([[kind.preferences.get(name, 1.0) for name in named] for kind in parameters.types.each])
    weighted: Floats = allowed * liking[homes.kind[land.home]]
    return weighted


def for_subsistence(homes: Households, land: Plots, shares: Floats) -> Flags:
    """Return whether each plot must grow a staple crop.

    `shares` gives the share of its farm plots' area that each household must put under staples. Its plots are picked,
    largest first, until they cover that share. Dimba (damp, dry-season) plots are never picked.
    """
    area, order = land.hectares * ~land.dimba, np.lexsort((-land.hectares, land.home))
    before = np.empty(len(area))
    before[order] = ahead(land.home[order], area[order])
    needed: Flags = ~land.dimba & (before < (shares * homes.total(land.home, area))[land.home] - NEGLIGIBLE)
    return needed


def choose(weights: Floats, draws: Floats) -> Indices:
    """Draw a combination of crops for each plot, and return its column in `weights`, which has a row for each plot.

    The chances are in proportion to the row's weights, and `draws` holds a random number from 0 to 1 for each row. If a
    row's weights are all 0, the result is the number of columns, which stands for fallow.
    """
    running = weights.cumsum(axis=1)
    chosen: Indices = (running <= draws[:, None] * running[:, -1:]).sum(axis=1)
    return chosen


def workable(sim: Simulation[MalawiParameters], homes: Households, land: Plots, chosen: Indices) -> Flags:
    """Return whether each plot's household has enough labour, with its neighbours' help, to grow the `chosen` crops.

    A household's plots are taken in the order in which their crops are listed in `farming.combinations`. A plot is
    accepted if the household's hours cover the share `farming.least_labour` of the busiest month's work, counting this
    plot and the plots already accepted. No plot is accepted for a household with no members.
    """
    farming, own = sim.parameters.farming, homes.month.allotted[:, Activity.CROPS]
    work = land.hectares[:, None] * farming.hours[chosen]
    planned = np.zeros((len(homes), work.shape[1]))
    np.add.at(planned, land.home, work)
    peak, lived_in = planned.max(axis=1), homes.month.people > 0
    short, spare = np.maximum(peak - own, 0) * lived_in, np.maximum(own - peak, 0)
    promised, _ = ask(sim, homes, "malawi.promises", short, spare, sim.parameters.network.asked_for_labour)
    order = np.lexsort((chosen, land.home))
    turn = np.arange(len(order)) - np.searchsorted(land.home[order], land.home[order])
    taken, fits = np.zeros_like(planned), np.zeros(len(order), bool)
    for number in range(turn.max(initial=-1) + 1):
        now = order[turn == number]
        home = land.home[now]
        needed = (taken[home] + work[now]).max(axis=1) * farming.least_labour
        fits[now] = lived_in[home] & (needed <= (own + promised)[home])
        taken[home] += work[now] * fits[now, None]
    return fits


def sow(sim: Simulation[MalawiParameters], land: Plots, rows: Indices, combinations: Indices) -> None:
    """Sow the plots at the positions `rows` with the matching `combinations` of crops.

    A combination is given by its position in `farming.combinations`. The position after the last stands for fallow.
    """
    names = list(sim.parameters.farming.places)
    for entity, combination in zip(land.entity[rows].tolist(), combinations.tolist(), strict=True):
        sim.get(entity, Plot).crop = names[combination]
