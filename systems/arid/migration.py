"""Moving to another cell (6.3.2.4)."""

from functools import lru_cache

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.farming import depleted, quality, regrown
from ecs_village.systems.arid.parameters import AridParameters, Bar, Destination
from ecs_village.systems.arid.torus import head_counts, neighbours
from ecs_village.systems.compiling import compiled

_ROUNDING = 1 + 1e-9


class MigrationSystem(System):
    """Households that are hungry or low on stocks take turns to look for a much better cell (6.3.2.4).

    A household looks if it is short of its need, or holds less than `migration.low_stock * storage.buffer`. Those that
    look go in a random order, and each sees the earlier moves. For a cell within `migration.radius`, it forecasts
    `Q = a * R * P^farming.elasticity`, where a is the cell's efficiency, P counts the household itself, and R is next
    year's soil under P households.

    The cell is an option if Q, without its last factor unless `migration.labour_counts` is set, is more than
    `migration.threshold` times the production at home: next year's or this year's, as `migration.bar` says. By
    `migration.destination`, the household draws an option in proportion to Q, or takes the best. A mover loses its
    stocks, keeps its debt, and starts with a tenure of `migration.first_tenure`.
    """

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, settlers = sim.single(Landscape), sim.single(Settlers)
        p = sim.parameters
        rng, stored = sim.rng("arid.migration"), settlers.stocks.sum(axis=0)
        is_restless = (settlers.shortfall > 0) | (stored < p.migration.low_stock * p.storage.buffer)
        restless = rng.permutation(is_restless.nonzero()[0])
        homes = settlers.cell[restless]
        resettle(sim, restless, destinations(land, head_counts(land, settlers), homes, rng.random(len(homes)), p))


def resettle(sim: Simulation[AridParameters], households: Ints, cells: Ints) -> None:
    """Put households in the given cells, and count the moves.

    Those that change cell lose their stocks and experience.
    """
    settlers, flows = sim.single(Settlers), sim.single(Chronicle).flows
    tenure = sim.parameters.migration.first_tenure
    movers, abandoned = _move_households(households, cells, settlers.cell, settlers.tenure, settlers.stocks, tenure)
    flows.migrations += len(movers)
    flows.abandoned += abandoned
    settlers.note_moves(movers)


@compiled
def _move_households(
    households: Ints, ends: Ints, cell: Ints, tenure: Ints, stocks: Floats, first: int
) -> tuple[Ints, float]:
    """Move households to the cells in `ends`, in place, and return those that changed cell and the food that they left.

    A mover's stocks are emptied, and its tenure is set to `first`.
    """
    movers, abandoned = households[ends != cell[households]], 0.0
    cell[households] = ends
    for mover in movers:
        abandoned += stocks[:, mover].sum()
        tenure[mover], stocks[:, mover] = first, 0
    return movers, abandoned


def destinations(land: Landscape, heads: Ints, homes: Ints, lucks: Floats, p: AridParameters) -> Ints:
    """Return the cell in which each searching household ends up, given its home cell and a uniform draw in `lucks`.

    The households choose in turn, and each sees the moves of those before it. `heads` is the number of households in
    each cell.
    """
    if not len(homes):
        return homes
    own, skill, soil = p.migration, land.efficiency, regrown(land.soil, p.soil, land.capacity)
    numbers = float(p.soil.depletion), float(p.soil.floor), float(own.threshold)
    switches = own.labour_counts, own.bar is Bar.FORECAST, own.destination is Destination.BEST
    labour = _labour_factors(p.farming.elasticity, (int(heads.max()) + len(homes) + 1).bit_length())
    joined = heads + 1
    ceilings = _ceilings(skill, soil, joined - np.bincount(homes, minlength=len(heads)), joined + len(homes), p)
    near = _sorted_neighbours(land.side, own.radius)
    return _take_turns(homes, lucks, heads.copy(), skill, soil, land.quality, labour, near, ceilings, numbers, switches)


@compiled
def _take_turns(
    homes: Ints,
    lucks: Floats,
    heads: Ints,
    skill: Floats,
    soil: Floats,
    quality: Floats,
    labour: Floats,
    near: Ints,
    ceilings: Floats,
    numbers: tuple[float, float, float],
    switches: tuple[bool, bool, bool],
) -> Ints:
    """Let the households that live in `homes` choose a cell in turn, and return the cell that each chooses.

    `soil` is next year's soil before depletion, `quality` is this year's production, and `labour` is `P^alpha` for each
    number of households P. `near` lists each cell's neighbours, and `ceilings` bounds what each cell can offer.
    """
    (depletion, floor, threshold), (labour_counts, bar_is_forecast, takes_best) = numbers, switches
    promise, forecast, bar = np.empty(len(heads)), np.empty(len(heads)), threshold * quality

    def look_at(cell: int) -> None:
        """Update what a cell would yield to one more household, and the yield needed to tempt its residents away."""
        count = heads[cell]
        without_labour = skill[cell] * max(soil[cell] - depletion * (count + 1), floor)
        forecast[cell] = without_labour * labour[count + 1]
        promise[cell] = forecast[cell] if labour_counts else without_labour
        if bar_is_forecast:
            staying = skill[cell] * max(soil[cell] - depletion * count, floor) * labour[count]
            bar[cell] = threshold * staying

    for cell in range(len(heads)):
        look_at(cell)
    chosen, options, highest = homes.copy(), np.empty(near.shape[1], dtype=np.int64), ceilings.max()
    listed = np.empty(len(options))
    for turn, home in enumerate(homes):
        found, least = 0, bar[home]
        if least >= highest:
            continue
        for way in range(near.shape[1]):
            if promise[near[home, way]] > least:
                cell, place, found = near[home, way], found, found + 1
                while place and listed[place - 1] <= ceilings[cell]:
                    options[place], listed[place], place = options[place - 1], listed[place - 1], place - 1
                options[place], listed[place] = cell, ceilings[cell]
        if found:
            if takes_best:
                chosen[turn] = best(options[:found], forecast, lucks[turn])
            else:
                chosen[turn] = in_proportion(options[:found], forecast, lucks[turn])
            heads[home] -= 1
            heads[chosen[turn]] += 1
            look_at(home)
            look_at(chosen[turn])
    return chosen


@compiled
def best(options: Ints, forecast: Floats, luck: float) -> int:
    """Return the cell among `options` with the highest forecast.

    The draw `luck` breaks ties, as between untouched cells.
    """
    most = max([forecast[cell] for cell in options])
    equals: list[int] = [cell for cell in options if forecast[cell] == most]
    return equals[int(luck * len(equals))]


@compiled
def in_proportion(options: Ints, forecast: Floats, luck: float) -> int:
    """Return one of the cells in `options`, chosen by the uniform draw `luck` in proportion to their forecasts."""
    mark = 0.0
    for cell in options:
        mark += forecast[cell]
    mark *= luck
    for cell in options:
        mark -= forecast[cell]
        if mark < 0:
            break
    return int(cell)


@lru_cache(maxsize=4)
def _sorted_neighbours(side: int, radius: float) -> Ints:
    """Return each cell's neighbours within a radius, sorted by cell number. That order breaks ties between options."""
    return np.sort(neighbours(side, radius)[0])


@lru_cache(maxsize=8)
def _labour_factors(elasticity: float, bits: int) -> Floats:
    """Return the factor `P^elasticity` on production, for every number of households P below `2^bits`."""
    return np.arange(2**bits) ** float(elasticity)


def _ceilings(skill: Floats, soil: Floats, fewest: Ints, most: Ints, p: AridParameters) -> Floats:
    """Return an upper bound on what each cell could yield to a newcomer, with from `fewest` to `most` households in it.

    A household's options are listed from the highest bound down. One that needs more than every bound need not search.

    (R - eta P) P^alpha has one peak, at P = alpha R / (eta (1 + alpha)). On exhausted soil it rises again.
    """
    if not p.migration.labour_counts:
        return _ROUNDING * skill * depleted(soil, fewest, p.soil)
    alpha, eta = p.farming.elasticity, p.soil.depletion
    peak = np.minimum(np.maximum(alpha * soil / (eta * (1 + alpha)), fewest), most) if eta else most
    exhausted = p.soil.floor * int(most.max()) ** alpha
    ceilings: Floats = _ROUNDING * np.maximum(quality(skill, depleted(soil, peak, p.soil), peak, alpha), exhausted)
    return ceilings
