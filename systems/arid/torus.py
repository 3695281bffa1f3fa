"""Distances, neighbours and sums over the cells of the landscape, a grid whose opposite edges join (section 2)."""

from functools import lru_cache
from math import hypot

import numpy as np

from ecs_village.components.settlements import Floats, Ints, Landscape, Settlers


def distance(side: int, one: int, other: int) -> float:
    """Return the straight-line distance, in cells, between the cells numbered `one` and `other`.

    The grid is `side` cells wide and wraps around, so the shortest line may cross an edge.
    """
    across, up = (one - other) % side, (one // side - other // side) % side
    return hypot(min(across, side - across), min(up, side - up))


@lru_cache(maxsize=4)
def offsets(side: int) -> Floats:
    """Return a table of distances on a wrap-around grid that is `side` cells wide.

    The entry `[i, j]` is the distance between two cells that are i rows and j columns apart.
    """
    return np.array([distance(side, 0, cell) for cell in range(side * side)]).reshape(side, side)


@lru_cache(maxsize=4)
def neighbours(side: int, radius: float) -> tuple[Ints, Floats]:
    """Return the other cells within `radius` of each cell, and how far away they are.

    In the first array, row i lists the neighbours of cell i. Every row lists them in the same order of directions, so
    one column might always hold the cell just to the east. The second array gives the distance for each column.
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
