"""Giving each simulation an esper world of its own, and seeing when something has changed that world directly.

esper keeps its current world in module-level state, so a simulation switches to its own under a lock.
"""

import copy
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any, Self

import esper

from ecs_village.entities.components import is_watched
from ecs_village.errors import SimulationError, ended

_ESPER = threading.RLock()
_PREFIX = "ecs-village-"
_SERIAL = count()


class _Canary:
    """A dummy component class, used to notice when a system adds or removes entities without going through `sim`.

    A system can do so by calling esper, the library that stores the entities. esper clears its cache of queries
    whenever an entity or a component is added or removed. The engine puts a dummy entry for this class in that cache,
    so if the entry has gone, something has changed.
    """


class IsolatedWorld:
    """One simulation's entities, kept apart from those of any other simulation in the same process.

    The entities are stored by the esper library, in what it calls a world. The attribute `entities` is a dictionary of
    the same entities and their components, which the engine reads instead of asking esper.
    """

    def __init__(self) -> None:
        self.entities: dict[int, dict[type, Any]] = {}
        self.weakly = weakref.ref(self)
        self._open(next_entity=1)

    def __deepcopy__(self, copies: dict[int, Any]) -> Self:
        """Return a copy of this world and its entities, stored in a new world of the esper library.

        When copying a simulation, copy the world first. Each component refers back to its world, and a component that
        was copied earlier would still refer to the original.
        """
        twin = copies[id(self)] = object.__new__(type(self))
        copies[id(self.weakly)] = weakref.ref(twin)
        twin.restore(copy.deepcopy(self.state(), copies))
        return twin

    def state(self) -> tuple[dict[str, Any], int]:
        """Return what is needed to copy this world: its attributes, and the id that the next new entity will get."""
        own = ("_finalizer", "_cache", "_dead")
        return {name: value for name, value in vars(self).items() if name not in own}, self._next_entity()

    def restore(self, state: tuple[dict[str, Any], int]) -> None:
        """Fill this empty world from `state`, which is a copy of what another world's `state()` method returned."""
        vars(self).update(state[0])
        self._open(next_entity=state[1])

    def _open(self, next_entity: int) -> None:
        """Create a world in the esper library, and fill it with the entities in `self.entities`, keeping their ids.

        esper gives out ids in sequence. For each id below `next_entity` that is no longer in use, an empty entity is
        therefore created and deleted again.
        """
        self.name = f"{_PREFIX}{next(_SERIAL)}"
        self._finalizer = weakref.finalize(self, _delete_world, self.name)
        self._strays: tuple[str, int] | None = None
        with self.active():
            for entity in range(1, next_entity):
                esper.create_entity(*self.entities.get(entity, {}).values())
                if entity not in self.entities:
                    esper.delete_entity(entity, immediate=True)
            # Some of esper's private names are used, because its public queries cost five times as much, and this
            # check is made on every read. A test of each kind of direct change guards them.
            self._cache, self._dead = esper._get_component_cache, esper._dead_entities
            self.mark_in_step()

    def _next_entity(self) -> int:
        """Return the id that a copy of this world should give to its next new entity."""
        with self.active():
            if esper.event_registry or esper._processors:
                raise SimulationError(
                    "This simulation cannot be copied, because event handlers or processors were registered directly "
                    "with the esper library. Remove them, and add your systems with sim.add_system."
                )
            return int(repr(esper._entity_count).removeprefix("count(").removesuffix(")"))  # without using it up

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make the esper library use this simulation's entities inside a `with` block.

        esper has one current world at a time. The world that was current before is restored when the block ends.
        """
        if not self._finalizer.alive:
            raise ended()
        with _ESPER:
            previous = esper.current_world
            strays, self._strays = self._strays, _strays()
            if strays is not None and strays[0] == previous and self._strays[1] > strays[1]:
                raise SimulationError(
                    "An entity was created or deleted through esper between steps, which had no effect on the "
                    "simulation. Direct calls of esper reach the simulation only while a system is running. Between "
                    "steps, use sim.spawn and sim.despawn."
                )
            esper.switch_world(self.name)
            try:
                yield
            finally:
                esper.switch_world(previous)

    def close(self) -> None:
        """Delete this simulation's world from the esper library. Its entities can still be read in `self.entities`."""
        self._finalizer()

    def catch_up(self) -> None:
        """Update `self.entities` with any changes that code has made by calling the esper library directly.

        This costs little when there have been no such changes.
        """
        if (esper._cache_dirty or self._dead or _Canary not in self._cache) and esper.current_world == self.name:
            # esper crashes on a deferred deletion of an entity that has already gone.
            self._dead.intersection_update(esper.get_entities())
            esper.clear_dead_entities()
            self.mark_in_step()
            self.compare_with_esper()

    def direct_queries(self) -> list[tuple[type, ...]]:
        """Return the queries that code has made by calling the esper library directly, and not through `sim.query`.

        Each query is a tuple of component classes. esper forgets its queries whenever an entity or a component is added
        or removed, so only the queries made since then are returned.
        """
        if len(self._cache) == 1 and _Canary in self._cache and not esper._get_components_cache:
            return []
        return [*((kind,) for kind in self._cache if kind is not _Canary), *esper._get_components_cache]

    def mark_in_step(self) -> None:
        """Note that `self.entities` now matches the esper library's entities, so that later changes are detected."""
        esper._clear_cache_now()
        self._cache[_Canary] = []

    def compare_with_esper(self) -> None:
        """Update `self.entities` to match the entities in the esper library. The subclass `World` implements this."""
        raise NotImplementedError


def _strays() -> tuple[str, int]:
    """Help to detect a user's script that creates or deletes entities by calling the esper library between steps.

    Such calls miss the simulation, and change another of esper's worlds (stores of entities) instead. This returns the
    name of esper's current world, and a count that such calls increase: the ecs-village components in that world, plus
    the requests to delete entities that it lacks. The count is 0 if that world is a simulation's.
    """
    if esper.current_world.startswith(_PREFIX):
        return esper.current_world, 0
    components = sum(len(holders) for kind, holders in esper._components.items() if is_watched(kind))
    return esper.current_world, components + len(esper._dead_entities - esper._entities.keys())


def _delete_world(name: str) -> None:
    """Delete an esper world, unless it is the current one or has already been deleted."""
    if name in esper.list_worlds() and name != esper.current_world:
        esper.delete_world(name)
