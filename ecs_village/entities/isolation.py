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
        """Return a copy of all of a simulation's entities, for example when `sim.fork` copies a run.

        The copies go in a new store (a "world") of esper, the library that holds entities.

        Each component keeps a reference to the store that it is in. The store must therefore be copied before the rest
        of the simulation. Otherwise, a copied component would still refer to the original store.
        """
        twin = copies[id(self)] = object.__new__(type(self))
        copies[id(self.weakly)] = weakref.ref(twin)
        twin.restore(copy.deepcopy(self.state(), copies))
        return twin

    def state(self) -> tuple[dict[str, Any], int]:
        """Return what is needed to copy or save one simulation's store of entities (its world).

        The result is a pair: this object's attributes, and the id that the next new entity will get.
        """
        own = ("_finalizer", "_cache", "_dead")
        return {name: value for name, value in vars(self).items() if name not in own}, self._next_entity()

    def restore(self, state: tuple[dict[str, Any], int]) -> None:
        """Fill this empty object with a simulation's entities, when that simulation is copied or loaded.

        `state` is a copy of what the original object's `state()` method returned.
        """
        vars(self).update(state[0])
        self._open(next_entity=state[1])

    def _open(self, next_entity: int) -> None:
        """Give this simulation its own store of entities (a world) in esper, the library that holds the entities.

        The store is filled from `self.entities`, and each entity must keep its id. However, esper can only give out ids
        in sequence. To skip an id that is not in use, this method creates an empty entity and deletes it again.
        `next_entity` is the id that the next new entity should get.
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
        """Return the id that the next new entity will get, so that a copy of the run can continue the numbering."""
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

        esper stores the entities, and works with one set of them (a world) at a time. When the block ends, esper goes
        back to the set that it was using before.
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
        """Remove this simulation's entities from esper, the library that stores them.

        The entities can still be read in `self.entities`.
        """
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
        """Note that `self.entities`, the engine's index of entities, is up to date with esper, which stores them.

        The engine can then detect whether any code later adds or removes an entity or a component by calling esper
        directly.
        """
        esper._clear_cache_now()
        self._cache[_Canary] = []

    def compare_with_esper(self) -> None:
        """Update `self.entities` to match the entities in the esper library. The subclass `World` implements this."""
        raise NotImplementedError


def _strays() -> tuple[str, int]:
    """Look for signs that a user's script has tried to create or delete entities by calling esper between steps.

    esper is the library that stores entities. Between steps it works on a spare store (a "world"), so such calls do not
    affect the simulation. The engine detects the mistake by counting the traces that the calls leave in that store, and
    raises an error if the count has risen.

    Returns the name of esper's current store, and the number of traces. Each ecs-village component in the store is one
    trace, and so is each request to delete an entity that is not there. The number is 0 if the store belongs to a
    simulation.
    """
    if esper.current_world.startswith(_PREFIX):
        return esper.current_world, 0
    components = sum(len(holders) for kind, holders in esper._components.items() if is_watched(kind))
    return esper.current_world, components + len(esper._dead_entities - esper._entities.keys())


def _delete_world(name: str) -> None:
    """Delete the store of entities (the "world") called `name` from the esper library, to free its memory.

    Nothing happens if esper is using that store now, or if the store has already been deleted.
    """
    if name in esper.list_worlds() and name != esper.current_world:
        esper.delete_world(name)
