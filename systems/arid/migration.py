"""Moving to another cell (6.3.2.4)."""

import numpy as np

from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.schedule import System
from ecs_village.simulation import Simulation
from ecs_village.systems.arid.farming import depleted, quality, regrown
from ecs_village.systems.arid.parameters import AridParameters, Bar, Destination
from ecs_village.systems.arid.torus import head_counts, neighbours

_ROUNDING = 1 + 1e-9


class MigrationSystem(System):
    """Households that are hungry or low on stocks take turns to look for a much better cell (6.3.2.4)."""

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation) -> None:
        land, settlers, flows = sim.single(Landscape), sim.single(Settlers), sim.single(Chronicle).flows
        p: AridParameters = sim.parameters
        rng, stored = sim.rng("arid.migration"), settlers.stocks.sum(axis=0)
        is_restless = (settlers.shortfall > 0) | (stored < p.migration.low_stock * p.storage.buffer)
        restless = rng.permutation(is_restless.nonzero()[0])
        homes = settlers.cell[restless]
        chosen = destinations(land, head_counts(land, settlers), homes, rng.random(len(homes)), p)

        movers = restless[chosen != homes]
        settlers.cell[restless] = chosen
        settlers.tenure[movers] = p.migration.first_tenure
        settlers.stocks[:, movers] = 0
        flows.migrations += len(movers)
        flows.abandoned += float(stored[movers].sum())


def destinations(land: Landscape, heads: Ints, homes: Ints, lucks: Floats, p: AridParameters) -> Ints:
    """Where each household ends up, given its home and a uniform draw. Each sees the moves of those before it."""
    if not len(homes):
        return homes
    prospects = Prospects(land, heads, homes, p)
    pick = best if p.migration.destination is Destination.BEST else in_proportion
    chosen, bars, tops = homes.tolist(), prospects.bar, prospects.top
    for turn, home in enumerate(chosen):
        if tops[home] > bars[home] and (options := prospects.options(home)):
            cell = options[0] if len(options) == 1 else pick(options, prospects.forecast, lucks.item(turn))
            chosen[turn] = cell
            prospects.move(home, cell)
    return np.array(chosen)


def best(options: list[int], forecast: list[float], luck: float) -> int:
    """Luck decides only between equals, such as untouched cells."""
    most = max([forecast[cell] for cell in options])
    equals = [cell for cell in options if forecast[cell] == most]
    return equals[int(luck * len(equals))]


def in_proportion(options: list[int], forecast: list[float], luck: float) -> int:
    mark = 0.0
    for cell in options:
        mark += forecast[cell]
    mark *= luck
    for cell in options:
        mark -= forecast[cell]
        if mark < 0:
            break
    return cell


class Prospects:
    """What each cell promises one more household, kept up to date through a year's moves.

    A cell's ceiling is the most that it could promise whoever comes or goes. Cells whose ceilings are under a
    household's bar need no look, which saves most of the time and changes no choice.
    """

    def __init__(self, land: Landscape, heads: Ints, homes: Ints, p: AridParameters) -> None:
        rules, skill, soil = p.migration, land.efficiency, regrown(land.soil, p.soil)
        self._threshold, self._elasticity = rules.threshold, p.farming.elasticity
        self._depletion, self._floor = p.soil.depletion, p.soil.floor
        self._bar_moves = rules.bar is Bar.FORECAST
        self._heads, self._skill, self._soil = heads.tolist(), skill.tolist(), soil.tolist()

        joined = depleted(soil, heads + 1, p.soil)
        self.forecast: list[float] = quality(skill, joined, heads + 1, self._elasticity).tolist()
        """Next year's production there, with the newcomer."""
        self._promise: list[float] = self.forecast if rules.labour_counts else (skill * joined).tolist()
        staying = quality(skill, depleted(soil, heads, p.soil), heads, self._elasticity) if self._bar_moves else None
        self.bar: list[float] = (rules.threshold * (land.quality if staying is None else staying)).tolist()
        """What another cell must promise a household that lives here."""

        leaving = np.bincount(homes, minlength=len(heads))
        ceilings = _ceilings(skill, soil, heads - leaving + 1, heads + len(homes) + 1, p)
        self._ceiling: list[float] = ceilings.tolist()
        origins = leaving.nonzero()[0]
        ranked, tops = _rank(ceilings, neighbours(land.side, rules.radius)[0][origins])
        self._ranked: dict[int, memoryview] = dict(zip(origins.tolist(), [row.data for row in ranked], strict=True))
        self.top: dict[int, float] = dict(zip(origins.tolist(), tops.tolist(), strict=True))
        """The highest ceiling within reach of each home."""

    def options(self, home: int) -> list[int]:
        """The cells within reach that clear a home's bar."""
        bar, ceiling, promise, found = self.bar[home], self._ceiling, self._promise, []
        for cell in self._ranked[home]:
            if promise[cell] > bar:
                found.append(cell)
            elif ceiling[cell] <= bar:
                break
        return found

    def move(self, home: int, destination: int) -> None:
        """This is `depleted` and `quality` for two cells, without the cost of arrays."""
        counts, eta, alpha, floor = self._heads, self._depletion, self._elasticity, self._floor
        counts[home] -= 1
        counts[destination] += 1
        for cell in (home, destination):
            heads, skill, soil = counts[cell], self._skill[cell], self._soil[cell]
            joined = soil - eta * (heads + 1)
            promise = self._promise[cell] = skill * (joined if joined > floor else floor)
            self.forecast[cell] = promise * (heads + 1) ** alpha  # this list is also the promise, where labour counts
            if self._bar_moves:
                left = soil - eta * heads
                self.bar[cell] = self._threshold * (skill * (left if left > floor else floor) * heads**alpha)


def _rank(ceilings: Floats, near: Ints) -> tuple[Ints, Floats]:
    """Each row of cells from its highest ceiling down, and that ceiling. Sorting ranks is faster than an argsort."""
    order = ceilings.argsort(kind="stable")[::-1]
    ranks = np.empty(len(order), dtype=np.int32)
    ranks[order] = np.arange(len(order))
    rows = ranks[near]
    rows.sort()
    ranked = order.take(rows)
    return ranked, ceilings[ranked[:, 0]] if ranked.size else np.zeros(len(ranked))


def _ceilings(skill: Floats, soil: Floats, fewest: Ints, most: Ints, p: AridParameters) -> Floats:
    """(R - eta P) P^alpha has one peak, at P = alpha R / (eta (1 + alpha)). On exhausted soil it rises again."""
    if not p.migration.labour_counts:
        return _ROUNDING * skill * depleted(soil, fewest, p.soil)
    alpha, eta = p.farming.elasticity, p.soil.depletion
    peak = np.minimum(np.maximum(alpha * soil / (eta * (1 + alpha)), fewest), most) if eta else most
    exhausted = p.soil.floor * int(most.max()) ** alpha
    ceilings: Floats = _ROUNDING * np.maximum(quality(skill, depleted(soil, peak, p.soil), peak, alpha), exhausted)
    return ceilings
