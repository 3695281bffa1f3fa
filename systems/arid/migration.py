"""Moving to another cell (6.3.2.4)."""

from functools import lru_cache

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.farming import depleted, quality, regrown
from ecs_village.systems.arid.parameters import AridParameters, Bar, Destination
from ecs_village.systems.arid.torus import head_counts, items, neighbours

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
    prospects, chosen = Prospects(land, heads, homes, p), homes.copy()
    pick = best if p.migration.destination is Destination.BEST else in_proportion
    bars, tops, forecast, cells, luck = prospects.bar, prospects.top, prospects.forecast, items(chosen), items(lucks)
    for turn, home in enumerate(homes.tolist()):
        if tops[home] > bars[home] and (options := prospects.options(home)):
            cells[turn] = cell = options[0] if len(options) == 1 else pick(options, forecast, luck[turn])
            prospects.move(home, cell)
    return chosen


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
        labour, self._labour = _labour(p.farming.elasticity, (int(heads.max()) + len(homes) + 1).bit_length())
        self._threshold, self._depletion, self._floor = rules.threshold, p.soil.depletion, p.soil.floor
        self._bar_moves = rules.bar is Bar.FORECAST
        self._heads, self._skill, self._soil = heads.tolist(), items(skill), items(soil)

        joined = heads + 1
        alone = skill * depleted(soil, joined, p.soil)
        self.forecast: list[float] = (alone * labour[joined]).tolist()
        """Next year's production there, with the newcomer."""
        self._promise: list[float] = self.forecast if rules.labour_counts else alone.tolist()
        staying = skill * depleted(soil, heads, p.soil) * labour[heads] if self._bar_moves else land.quality
        self.bar: list[float] = (rules.threshold * staying).tolist()
        """What another cell must promise a household that lives here."""

        leaving = np.bincount(homes, minlength=len(heads))
        self._ceilings = _ceilings(skill, soil, joined - leaving, joined + len(homes), p)
        self._ceiling, self._near = items(self._ceilings), _reach(land.side, rules.radius)
        self._ranked: dict[int, list[int]] = {}
        origins, tops = leaving.nonzero()[0], np.zeros(len(heads))
        tops[origins] = self._ceilings.take(self._near.take(origins, axis=0)).max(axis=1, initial=0)
        self.top: list[float] = tops.tolist()
        """The highest ceiling within reach of each home, and 0 for a cell that nobody wants to leave."""

    def options(self, home: int) -> list[int]:
        """The cells within reach that clear a home's bar."""
        bar, promise, found = self.bar[home], self._promise, []
        for cell in self._ranked.get(home) or self._rank(home):
            if promise[cell] > bar:
                found.append(cell)
            elif self._ceiling[cell] <= bar:
                break
        return found

    def move(self, home: int, destination: int) -> None:
        """This is `depleted` and `quality` for two cells, without the cost of arrays."""
        counts, eta, labour, floor = self._heads, self._depletion, self._labour, self._floor
        counts[home] -= 1
        counts[destination] += 1
        for cell in (home, destination):
            heads, skill, soil = counts[cell], self._skill[cell], self._soil[cell]
            joined = soil - eta * (heads + 1)
            promise = self._promise[cell] = skill * (joined if joined > floor else floor)
            self.forecast[cell] = promise * labour[heads + 1]  # this list is also the promise, where labour counts
            if self._bar_moves:
                left = soil - eta * heads
                self.bar[cell] = self._threshold * (skill * (left if left > floor else floor) * labour[heads])

    def _rank(self, home: int) -> list[int]:
        """The cells within reach, from the highest ceiling down. Few homes ever need this."""
        near = self._near[home]
        ranked: list[int] = near[self._ceilings[near].argsort(kind="stable")[::-1]].tolist()
        self._ranked[home] = ranked
        return ranked


@lru_cache(maxsize=4)
def _reach(side: int, radius: float) -> Ints:
    """Each cell's neighbours in the order of their numbers, which settles ties in rank."""
    return np.sort(neighbours(side, radius)[0])


@lru_cache(maxsize=8)
def _labour(elasticity: float, bits: int) -> tuple[Floats, list[float]]:
    """P^alpha for every head count of so many bits, as an array and as a list."""
    powers = np.arange(2**bits) ** float(elasticity)
    return powers, powers.tolist()


def _ceilings(skill: Floats, soil: Floats, fewest: Ints, most: Ints, p: AridParameters) -> Floats:
    """(R - eta P) P^alpha has one peak, at P = alpha R / (eta (1 + alpha)). On exhausted soil it rises again."""
    if not p.migration.labour_counts:
        return _ROUNDING * skill * depleted(soil, fewest, p.soil)
    alpha, eta = p.farming.elasticity, p.soil.depletion
    peak = np.minimum(np.maximum(alpha * soil / (eta * (1 + alpha)), fewest), most) if eta else most
    exhausted = p.soil.floor * int(most.max()) ** alpha
    ceilings: Floats = _ROUNDING * np.maximum(quality(skill, depleted(soil, peak, p.soil), peak, alpha), exhausted)
    return ceilings
