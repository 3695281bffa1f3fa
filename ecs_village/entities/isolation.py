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
    """A dummy component class, which no entity has, for detecting changes that are made directly through esper.

    Its entry stays in esper's query cache until esper clears that, as it does when an entity or a component is added or
    removed.
    """


class IsolatedWorld:
    """A private esper world for one simulation, with the engine's own copy of its entities in `entities`."""

    def __init__(self) -> None:
        self.entities: dict[int, dict[type, Any]] = {}
        self.weakly = weakref.ref(self)
        self._open(next_entity=1)

    def __deepcopy__(self, copies: dict[int, Any]) -> Self:
        """Return a copy with its own esper world. Copy this before anything that holds one of its components."""
        twin = copies[id(self)] = object.__new__(type(self))
        copies[id(self.weakly)] = weakref.ref(twin)
        twin.restore(copy.deepcopy(self.state(), copies))
        return twin

    def state(self) -> tuple[dict[str, Any], int]:
        """Return all that a copy of this world needs: its attributes, and the id that it should give out next."""
        own = ("_finalizer", "_cache", "_dead")
        return {name: value for name, value in vars(self).items() if name not in own}, self._next_entity()

    def restore(self, state: tuple[dict[str, Any], int]) -> None:
        """Fill an empty world from a copy of another's `state`."""
        vars(self).update(state[0])
        self._open(next_entity=state[1])

    def _open(self, next_entity: int) -> None:
        """Create the esper world and fill it with this world's entities.

        esper gives out ids in sequence, so each entity that has ended is created and deleted again to use up its id.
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
                    "A simulation that has esper's own handlers or processors cannot be copied. Remove them, and add "
                    "your systems with sim.add_system."
                )
            return int(repr(esper._entity_count).removeprefix("count(").removesuffix(")"))  # without using it up

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this esper's current world inside a `with` block, and restore the previous one afterwards."""
        if not self._finalizer.alive:
            raise ended()
        with _ESPER:
            previous = esper.current_world
            strays, self._strays = self._strays, _strays()
            if strays is not None and strays[0] == previous and self._strays[1] > strays[1]:
                raise SimulationError(
                    "An entity was created or deleted through esper between steps, when the simulation's world is "
                    "not esper's current one, so it had no effect. Between steps, use sim.spawn and sim.despawn."
                )
            esper.switch_world(self.name)
            try:
                yield
            finally:
                esper.switch_world(previous)

    def close(self) -> None:
        """Delete the esper world. The engine's own copy of the entities can still be read."""
        self._finalizer()

    def catch_up(self) -> None:
        """Update the engine's copy of the entities with any changes made directly through esper.

        This costs little when there have been none.
        """
        if (esper._cache_dirty or self._dead or _Canary not in self._cache) and esper.current_world == self.name:
            # esper crashes on a deferred deletion of an entity that has already gone.
            self._dead.intersection_update(esper.get_entities())
            esper.clear_dead_entities()
            self.mark_in_step()
            self.compare_with_esper()

    def direct_queries(self) -> list[tuple[type, ...]]:
        """Return the queries made directly through esper since its world last changed, each as a tuple of classes."""
        if len(self._cache) == 1 and _Canary in self._cache and not esper._get_components_cache:
            return []
        return [*((kind,) for kind in self._cache if kind is not _Canary), *esper._get_components_cache]

    def mark_in_step(self) -> None:
        """Note that the engine's copy of the entities now agrees with esper's, so that later changes are detected."""
        esper._clear_cache_now()
        self._cache[_Canary] = []

    def compare_with_esper(self) -> None:
        """Update the engine's copy of the entities to match esper's. The subclass implements this."""
        raise NotImplementedError


def _strays() -> tuple[str, int]:
    """Return the name of esper's current world, and a count of the changes in it that seem meant for a simulation.

    These are ecs-village components, and deletions of unknown entities, in a world that belongs to no simulation.
    """
    if esper.current_world.startswith(_PREFIX):
        return esper.current_world, 0
    components = sum(len(holders) for kind, holders in esper._components.items() if is_watched(kind))
    return esper.current_world, components + len(esper._dead_entities - esper._entities.keys())


def _delete_world(name: str) -> None:
    """Delete an esper world, unless it is the current one or has already been deleted."""
    if name in esper.list_worlds() and name != esper.current_world:
        esper.delete_world(name)
