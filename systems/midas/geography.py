"""Places and their nested administrative units (section I.ii.b): the synthetic map, and regions by name."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecs_village import suggest
from ecs_village.components.migration import Atlas, Flags, Floats, Indices
from ecs_village.files import Unfit, identifier

PLACE = "place"
_LATTICE = 150
"""The number of points along each side of the grid on which synthetic units are laid out, whatever the map's extent."""


class Site(NamedTuple):
    """The description of one place on the map, from which its entity is created.

    It holds the names of the place and of its administrative units, its coordinates, and its relative population.
    """

    path: tuple[str, ...]
    """The name of the place's administrative unit at each level, largest first, and then the place's own name."""
    x: float
    y: float
    weight: float = 1.0


def synthetic_sites(
    levels: Sequence[str],
    divisions: Sequence[tuple[float, float]],
    extent: float,
    stream: Callable[[str], np.random.Generator],
) -> Iterator[Site]:
    """Yield the places of a synthetic map, made by dividing a square of side `extent` into nested administrative units.

    `levels` names the kinds of unit, largest first, such as country and state. A unit is divided by picking random
    centres in it, and giving each part the land that is nearest to its centre. `divisions` gives the mean and standard
    deviation of the number of parts at each level, and lastly of the number of places. `stream` returns the random
    generator for dividing a unit, given that unit's name.
    """

    def divide(land: Floats, path: tuple[str, ...]) -> Iterator[Site]:
        depth, parent = len(path), f"{path[-1]}-" if path else ""
        rng = stream(parent)
        count = min(max(round(rng.normal(*divisions[depth])), 1), len(land))
        centres = land[rng.choice(len(land), count, replace=False)]
        if depth == len(levels):
            yield from (Site((*path, f"{parent}P{n}"), x, y) for n, (x, y) in enumerate(centres.tolist(), 1))
            return
        nearest = (np.square(centres).sum(axis=1) - 2 * land @ centres.T).argmin(axis=1)
        for n in range(count):
            yield from divide(land[nearest == n], (*path, f"{parent}{levels[depth][0].upper()}{n + 1}"))

    side = np.arange(_LATTICE, dtype=float)
    for site in divide(np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2), ()):
        yield site._replace(x=(site.x + 0.5) * extent / _LATTICE, y=(site.y + 0.5) * extent / _LATTICE)


def atlas_of(sites: Sequence[Site], levels: Sequence[str], places: Sequence[int] = ()) -> Atlas:
    """Return the model's map (`Atlas`) of these places and the administrative units that they are in.

    `levels` names the kinds of unit, such as country and state. `places` gives the places' entity ids, if the entities
    have been created.
    """
    by_level = list(zip(*(site.path for site in sites), strict=True))
    names = tuple(tuple(dict.fromkeys(column)) for column in by_level)
    units = [[own.index(name) for name in column] for own, column in zip(names, by_level, strict=True)]
    weights = np.array([site.weight for site in sites])
    return Atlas(np.array(places, np.int64), (*levels, PLACE), names, np.array(units), weights / weights.sum())


def crossed(atlas: Atlas, origin: Indices, destination: Indices) -> Indices:
    """Return a number for the largest kind of border that lies between each origin and its destination.

    The number is a position in `atlas.levels`. With the default levels, 0 means another country, 1 another state in the
    same country, and 2 another place in the same state. If the origin is the destination, the result is the number of
    levels, which is 3 by default.
    """
    return sum((units[origin] == units[destination] for units in atlas.units), np.zeros((), np.intp))


def within(atlas: Atlas, regions: Sequence[str]) -> Flags:
    """Return whether each place on the map lies in any of `regions`.

    A region is the name of an administrative unit or of a place, such as "C1". Its level can be put first, as in
    "country/C1".
    """
    inside = np.zeros(atlas.units.shape[1], bool)
    for region in regions:
        for level, unit in _matches(atlas.levels, atlas.names, region):
            inside |= atlas.units[level] == unit
    return inside


def region_problem(atlas: Atlas, region: str) -> str | None:
    """Return what is wrong with a region's name, or None if it picks out one area of the map.

    The name may be unknown, or may be used for different areas at different administrative levels. The text is written
    to follow a parameter's name in an error message.
    """
    matches = _matches(atlas.levels, atlas.names, region)
    if not matches:
        return f'has "{region}", which is not on the map. {suggest(region, (n for own in atlas.names for n in own))}'
    if len({(atlas.units[level] == unit).tobytes() for level, unit in matches}) > 1:
        options = " or ".join(f'"{atlas.levels[level]}/{region}"' for level, _ in matches)
        return f'has "{region}", which is a name at more than one level. Write {options}.'
    return None


@lru_cache(maxsize=256)
def _matches(levels: tuple[str, ...], names: tuple[tuple[str, ...], ...], region: str) -> list[tuple[int, int]]:
    """Return every administrative unit or place that the name `region` could mean.

    `levels` lists the kinds of unit, such as country and state, and `names` lists the units of each kind. A match is a
    pair `(i, j)`, which stands for the unit `names[i][j]`, of the kind `levels[i]`.
    """
    level, _, name = region.partition("/")
    wanted = [levels.index(level)] if name and level in levels else range(len(levels))
    try:
        key = identifier(name if name and level in levels else region).key
    except Unfit:
        return []
    return [(at, unit) for at in wanted for unit, own in enumerate(names[at]) if identifier(own).key == key]
