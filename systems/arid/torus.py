"""Distances, neighbours and sums over the cells of a torus (section 2)."""

from functools import lru_cache
from math import hypot

import numpy as np

from ecs_village.components.settlements import Floats, Ints, Landscape, Settlers


def distance(side: int, one: int, other: int) -> float:
    """In cells, by the shortest way round."""
    across, up = (one - other) % side, (one // side - other // side) % side
    return hypot(min(across, side - across), min(up, side - up))


@lru_cache(maxsize=4)
def offsets(side: int) -> Floats:
    """The distance to the cell that is so many up and so many across."""
    return np.array([distance(side, 0, cell) for cell in range(side * side)]).reshape(side, side)


@lru_cache(maxsize=4)
def neighbours(side: int, radius: float) -> tuple[Ints, Floats]:
    """A row for each cell of the others within a radius, boundary included; and each column's distance."""
    cells, distances = np.arange(side * side), offsets(side).ravel()
    near = cells[(distances > 0) & (distances <= radius)]
    y, x = np.divmod(cells[:, None], side)
    rows, apart = (y + near // side) % side * side + (x + near) % side, distances[near]
    rows.flags.writeable = apart.flags.writeable = False
    return rows, apart


def head_counts(land: Landscape, settlers: Settlers) -> Ints:
    return np.bincount(settlers.cell, minlength=len(land.soil))


def sum_by_cell(cell: Ints, values: Floats | Ints, cells: int) -> Floats:
    return np.bincount(cell, values, cells).astype(np.float64, copy=False)


def share(part: Floats, whole: Floats) -> Floats:
    """Zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
