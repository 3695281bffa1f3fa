"""Moving to another cell (section 6.3.2.4 of the model description)."""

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
    """Households that are hungry or low on stored food take turns to look for a much better cell.

    A household searches if it has eaten less than it needs, or has stored less than
    `migration.low_stock * storage.buffer`. The searchers go in a random order, and each sees the earlier moves. For
    each cell within `migration.radius`, a searcher forecasts its harvest as `Q = a * R * P^farming.elasticity`. Here a
    is the cell's farming efficiency, P is the number of households there if the searcher joins, and R is next year's
    soil under P households.

    A cell is an option if its forecast is more than `migration.threshold` times the harvest at home. `migration.bar`
    says whether that is this year's harvest at home or next year's. The factor `P^farming.elasticity` is the gain from
    farming together. This comparison leaves that factor out of the other cell's forecast, unless
    `migration.labour_counts` is set.

    The household either takes the best option, or picks one at random with chances in proportion to Q.
    `migration.destination` says which. A mover loses its stored food and keeps its debt. Its tenure, or years of
    experience on its cell, starts again at `migration.first_tenure`.

    This is section 6.3.2.4 of the model description by Janssen (2010).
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
    """Move each of `households` to the matching cell in `cells`, and add the moves to the year's count.

    `households` holds positions in the arrays of `Settlers`. A household that changes cell loses its stored food and
    its years of experience on the old cell.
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
    """Move each of `households` to the matching cell in `ends`, by changing `cell`, `tenure` and `stocks` in place.

    A household that changes cell loses its stored food, and its `tenure` (years on its cell) is set to `first`. Return
    those households, and the total food that they left behind.
    """
    movers, abandoned = households[ends != cell[households]], 0.0
    cell[households] = ends
    for mover in movers:
        abandoned += stocks[:, mover].sum()
        tenure[mover], stocks[:, mover] = first, 0
    return movers, abandoned


def destinations(land: Landscape, heads: Ints, homes: Ints, lucks: Floats, p: AridParameters) -> Ints:
    """Return the cell that each household chooses when it looks for a better one. That may be its present cell.

    `homes` is each searching household's present cell, and `lucks` is its random number from 0 to 1. `heads` is the
    number of households in each cell. The households choose in turn, and each sees the moves of those before it.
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
    """Let the households that are looking for better land choose in turn, and return the cell that each chooses.

    `homes` and `lucks` give each such household's present cell and its random number. For each cell, `heads` is its
    number of households, `skill` its farming efficiency, `soil` next year's soil before depletion, `quality` this
    year's harvest per household, `near` its neighbours, and `ceilings` the most that it could yield to a newcomer.

    `labour[P]` is the factor by which P households in a cell raise each one's harvest. `numbers` holds
    `soil.depletion`, `soil.floor` and `migration.threshold`. `switches` says whether `migration.labour_counts` is set,
    whether `migration.bar` is `forecast`, and whether `migration.destination` is `best`.
    """
    (depletion, floor, threshold), (labour_counts, bar_is_forecast, takes_best) = numbers, switches
    promise, forecast, bar = np.empty(len(heads)), np.empty(len(heads)), threshold * quality

    def look_at(cell: int) -> None:
        """Work out the harvest that a newcomer would get in `cell`, given the number of households that are there now.

        If `migration.bar` is `forecast`, also work out the harvest that another cell must offer before a household that
        lives in `cell` would move there.
        """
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
    """Return the cell among `options` whose `forecast` harvest is highest.

    If several cells tie, as unfarmed cells often do, the random number `luck` (0 to 1) picks one.
    """
    most = max([forecast[cell] for cell in options])
    equals: list[int] = [cell for cell in options if forecast[cell] == most]
    return equals[int(luck * len(equals))]


@compiled
def in_proportion(options: Ints, forecast: Floats, luck: float) -> int:
    """Pick a cell from `options`, with a chance in proportion to its `forecast` harvest.

    `luck` is the random number, from 0 to 1, that makes the choice.
    """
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
    """Return the cells within `radius` of each cell, with a row for each cell, sorted by cell number.

    The sorting fixes the sequence in which a migrating household lists equally good destinations.
    """
    return np.sort(neighbours(side, radius)[0])


@lru_cache(maxsize=8)
def _labour_factors(elasticity: float, bits: int) -> Floats:
    """Return `P^elasticity` for every number of households P below `2^bits`.

    This is the factor by which a household's harvest rises when P households farm the same cell.
    """
    return np.arange(2**bits) ** float(elasticity)


def _ceilings(skill: Floats, soil: Floats, fewest: Ints, most: Ints, p: AridParameters) -> Floats:
    """Return an upper limit on the harvest that each cell could offer to a household that moves there.

    The limits save time: a household can skip its search if no cell could offer enough to make it move. They also set
    the order in which a household's possible destinations are listed, highest limit first. A limit holds for any number
    of households in the cell from `fewest` to `most`.

    With P households and soil R, the harvest is proportional to `(R - eta * P) * P^alpha`, where eta is
    `soil.depletion` and alpha is `farming.elasticity`. That peaks at `P = alpha * R / (eta * (1 + alpha))`. It rises
    with P again once the soil is down to `soil.floor`, so the limit allows for both cases. Unless
    `migration.labour_counts` is set, the factor `P^alpha` is left out.
    """
    if not p.migration.labour_counts:
        return _ROUNDING * skill * depleted(soil, fewest, p.soil)
    alpha, eta = p.farming.elasticity, p.soil.depletion
    peak = np.minimum(np.maximum(alpha * soil / (eta * (1 + alpha)), fewest), most) if eta else most
    exhausted = p.soil.floor * int(most.max()) ** alpha
    ceilings: Floats = _ROUNDING * np.maximum(quality(skill, depleted(soil, peak, p.soil), peak, alpha), exhausted)
    return ceilings
