"""The kinds of entity that a simulation holds, and the components that each has."""

import inspect
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ecs_village.entities.components import is_watched
from ecs_village.model.systems import System
from ecs_village.running.simulation import Simulation


class Kind(NamedTuple):
    """One kind of entity, such as households, with the number of them in a simulation."""

    name: str
    number: int
    components: Counter[type]
    """The number of these entities that have each class of component."""


def kinds_in(sim: Simulation, names: Mapping[type, str]) -> list[Kind]:
    """Group a simulation's entities into kinds, such as households, and count each kind's entities and components.

    `names` maps a component class to the name of the kind that it identifies, as in `{Household: "household"}`. An
    entity with none of those classes is grouped under the name of its first component's class.
    """
    found: dict[str, list[Iterable[type]]] = {name: [] for name in names.values()}
    for components in sim.entities().values():
        held = [type(one) for one in components]
        if held:
            name = next((names[kind] for kind in names if kind in held), held[0].__name__)
            found.setdefault(name, []).append(held)
    return [
        Kind(name, len(members), Counter(kind for held in members for kind in held))
        for name, members in found.items()
        if members
    ]


def components_named_by(systems: Iterable[type[System]]) -> list[type]:
    """Return the component classes that `systems` appear to use.

    They are the classes that each system lists in its attribute `needs`, and those that its module defines or imports.
    """
    found: list[object] = []
    for system in systems:
        found += [kind for first, others in system.needs.items() for kind in (first, *others)]
        methods = [one for one in vars(system).values() if inspect.isfunction(one)]
        spaces = [getattr(sys.modules.get(system.__module__), "__dict__", {}), *(one.__globals__ for one in methods)]
        found += [one for space in spaces for one in space.values() if isinstance(one, type) and is_watched(one)]
    return [kind for kind in dict.fromkeys(found) if isinstance(kind, type)]
