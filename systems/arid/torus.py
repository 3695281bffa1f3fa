"""Distances, neighbours and sums over the cells of the landscape, a grid whose opposite edges join (section 2)."""

from functools import lru_cache
from math import hypot

import numpy as np

from ecs_village.components.settlements import Floats, Ints, Landscape, Settlers


def distance(side: int, one: int, other: int) -> float:
    """Return the distance between two cells, in cells, by the shortest straight line on the grid, whose edges join."""
    across, up = (one - other) % side, (one // side - other // side) % side
    return hypot(min(across, side - across), min(up, side - up))


@lru_cache(maxsize=4)
def offsets(side: int) -> Floats:
    """Return the distances between two cells, indexed by the numbers of rows and of columns that separate them."""
    return np.array([distance(side, 0, cell) for cell in range(side * side)]).reshape(side, side)


@lru_cache(maxsize=4)
def neighbours(side: int, radius: float) -> tuple[Ints, Floats]:
    """Return the other cells that are at most `radius` from each cell, with a row for each cell, and their distances.

    The distances are the same for every row, so there is one for each column.
    """
    cells, distances = np.arange(side * side), offsets(side).ravel()
    near = cells[(distances > 0) & (distances <= radius)]
    y, x = np.divmod(cells[:, None], side)
    rows, apart = (y + near // side) % side * side + (x + near) % side, distances[near]
    rows.flags.writeable = apart.flags.writeable = False
    return rows, apart


def head_counts(land: Landscape, settlers: Settlers) -> Ints:
    """Return the number of households in each cell."""
    return np.bincount(settlers.cell, minlength=len(land.soil))


def sum_by_cell(cell: Ints, values: Floats | Ints, cells: int) -> Floats:
    """Return the sum of households' values in each of the `cells` cells. `cell` gives each household's cell."""
    return np.bincount(cell, values, cells).astype(np.float64, copy=False)


def share(part: Floats, whole: Floats) -> Floats:
    """Return `part / whole` for each element, or 0 where the whole is 0."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
