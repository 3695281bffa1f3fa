"""Placing households' land on the map's grid of hexagons.

The model has no geography (section E4 of the paper), so positions on the map mean nothing.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import atan2, hypot, isqrt, sqrt

Hex = tuple[int, int]
"""A hexagon's place in axial coordinates. Neighbouring hexagons are 1 apart."""

YARD = 7
"""The number of hexagons in the middle of a household's land that are left for its house, people and animals."""

_AROUND = ((0, 0), (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))
_WIDER = 1.55


def centre(cell: Hex) -> tuple[float, float]:
    """Return the x and y of a hexagon's centre."""
    return cell[0] + cell[1] / 2, cell[1] * sqrt(3) / 2


def clusters(fields: Mapping[int, int]) -> dict[int, list[Hex]]:
    """Return the hexagons that each household covers on the map. `fields` gives each household's number of fields.

    Each list starts with the hexagons of the yard, where the house stands, and goes on with one for each field. A
    household is placed as near the middle of the map as it fits, with an empty lane around it.
    """
    taken: set[Hex] = set()
    placed = {}
    sites = _nearest_cells(4 * sum(number + YARD + 12 for number in fields.values()) + 100, _WIDER)
    for household, number in fields.items():
        shape = _nearest_cells(YARD + number, 1)
        free = (site for site in sites if site not in taken)
        q, r = next(
            (site for site in free if not any((site[0] + dq, site[1] + dr) in taken for dq, dr in shape[::-1])),
            (max((q + abs(r) for q, r in taken), default=0) + len(shape), 0),
        )
        placed[household] = [(q + dq, r + dr) for dq, dr in shape]
        taken.update((q + dq, r + dr) for q, r in placed[household] for dq, dr in _AROUND)
    return placed


@lru_cache(maxsize=256)
def _nearest_cells(number: int, wider: float) -> tuple[Hex, ...]:
    """Return the `number` hexagons of the map's grid that are nearest its centre, nearest first.

    Together they form an oval, whose width divided by its height is `wider`.
    """

    def order(cell: Hex) -> tuple[float, float]:
        x, y = centre(cell)
        return round(hypot(x / wider, y), 6), atan2(y, x)

    reach = range(-isqrt(number) - 1, isqrt(number) + 2)
    return tuple(sorted(((q, r) for q in reach for r in reach), key=order)[:number])
