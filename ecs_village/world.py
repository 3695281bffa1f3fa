"""One simulation's entities: an esper world, and the one place where every change to it is noticed.

esper keeps its current world in module-level state and reports no changes. So this class switches to its own world
under a lock, and keeps a mirror of it. A change made through this class updates both; a change made through esper
directly is found by comparing them.
"""

import threading
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import attrs
import esper

from ecs_village.errors import SimulationError
from ecs_village.watching import Link, check_kind, is_watched, links_of

if TYPE_CHECKING:
    from ecs_village.ledger import Ledger

C = TypeVar("C")

_ESPER = threading.RLock()
_SERIAL = count()


class Watcher(Protocol):
    """Something that has derived a value for each of some entities."""

    stale: set[int]


class _Canary:
    """Never attached. esper returns the same cached list of it until an entity or a component comes or goes."""


class World:
    ledger: "Ledger"

    def __init__(self, default_key: Callable[[], int]) -> None:
        self.entities: dict[int, dict[type, Any]] = {}
        self.keys: dict[int, int] = {}
        self.holders: defaultdict[type, set[int]] = defaultdict(set)
        self.watchers: defaultdict[type, list[Watcher]] = defaultdict(list)
        """Who derives a value for every entity that has a kind of component."""
        self.readers: defaultdict[type, defaultdict[int, set[tuple[Watcher, int]]]] = defaultdict(_readers)
        """Which derived values have read one entity's component."""
        self._default_key = default_key
        self._referrers: defaultdict[int, dict[tuple[int, type, str], Link]] = defaultdict(dict)
        self._queries: dict[tuple[type, ...], list[tuple[int, tuple[Any, ...]]]] = {}
        self._queries_with: defaultdict[type, set[tuple[type, ...]]] = defaultdict(set)
        self._name = f"ecs-village-{next(_SERIAL)}"
        self._canary: object = None
        self._self = weakref.ref(self)
        self._finalizer = weakref.finalize(self, _delete_world, self._name)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this esper's current world, and put the caller's back afterwards."""
        if not self._finalizer.alive:
            raise SimulationError("The simulation has ended, so its entities can be read but not changed.")
        with _ESPER:
            previous = esper.current_world
            esper.switch_world(self._name)
            try:
                yield
            finally:
                esper.switch_world(previous)

    def close(self) -> None:
        """Delete the esper world. The mirror can still be read."""
        self._finalizer()

    # Reading

    def get(self, entity: int, kind: type[C]) -> C:
        self.catch_up()
        try:
            return self.entities[entity][kind]  # type: ignore[no-any-return]
        except (KeyError, TypeError):
            raise self.missing(entity, kind) from None

    def find(self, entity: int, kind: type[C]) -> C | None:
        self.catch_up()
        components = self.entities.get(entity)
        return None if components is None else components.get(kind)

    def exists(self, entity: int) -> bool:
        self.catch_up()
        return entity in self.entities

    def key(self, entity: int) -> int:
        if not self.exists(entity):
            raise self.missing(entity)
        return self.keys[entity]

    def query(self, kinds: tuple[type, ...]) -> list[tuple[int, tuple[Any, ...]]]:
        self.catch_up()
        rows = self._queries.get(kinds)
        if rows is None:
            if not kinds or not all(isinstance(kind, type) for kind in kinds):
                raise SimulationError(f"A query takes one or more component classes, not {kinds}.")
            found = sorted(set.intersection(*(self.holders[kind] for kind in kinds)))
            rows = self._queries[kinds] = [(e, tuple([self.entities[e][kind] for kind in kinds])) for e in found]
            for kind in kinds:
                self._queries_with[kind].add(kinds)
        return rows.copy()

    def sole_holder(self, kind: type) -> int:
        self.catch_up()
        holders = self.holders[kind]
        if len(holders) != 1:
            raise SimulationError(f"Expected one entity with {kind.__name__}, and there are {len(holders)}.")
        return next(iter(holders))

    def linked(self, entity: int, *, pays: bool = False) -> int | None:
        """The entity's owner or, with `pays`, whoever it names as paying for it."""
        for kind, component in self.entities[entity].items():
            for name, link in links_of(kind):
                if link.pays if pays else link.owns:
                    return getattr(component, name)  # type: ignore[no-any-return]
        return None

    def dependants(self, entity: int) -> list[int]:
        """The entities that this one owns or pays for."""
        return [source for (source, _, _), link in self._referrers.get(entity, {}).items() if link.owns or link.pays]

    def missing(self, entity: object, kind: type | None = None) -> SimulationError:
        if not isinstance(entity, int):
            return SimulationError(f"An entity is a whole number, not {entity!r}.")
        if entity not in self.entities or kind is None:
            return SimulationError(f"There is no entity {entity}: it has ended, or never existed.")
        has = ", ".join(other.__name__ for other in self.entities[entity]) or "no components"
        return SimulationError(f"Entity {entity} has no {getattr(kind, '__name__', kind)}. It has {has}.")

    # Changing

    def spawn(self, components: tuple[Any, ...], key: int | None) -> int:
        if esper.current_world != self._name:
            with self.active():
                return self.spawn(components, key)
        self.catch_up()
        for component in components:
            self._check(component)
        entity = esper.create_entity(*components)
        self.entities[entity] = {}
        self.keys[entity] = self._default_key() if key is None else key
        self._canary = esper.get_component(_Canary)
        for component in components:
            self._attach(entity, component)
        self.ledger.follow(entity)
        return entity

    def despawn(self, entity: int) -> None:
        """End an entity and whatever it owns. Ending it again does nothing."""
        if esper.current_world != self._name:
            with self.active():
                return self.despawn(entity)
        if self.exists(entity):
            self._forget(entity)

    def add(self, entity: int, component: Any) -> None:
        if esper.current_world != self._name:
            with self.active():
                return self.add(entity, component)
        if not self.exists(entity):
            raise self.missing(entity)
        if self.entities[entity].get(type(component)) is not component:
            self._check(component)
            esper.add_component(entity, component)
            self._canary = esper.get_component(_Canary)
            self._attach(entity, component)
            self.ledger.follow(entity)

    def remove(self, entity: int, kind: type) -> None:
        if esper.current_world != self._name:
            with self.active():
                return self.remove(entity, kind)
        self.get(entity, kind)
        esper.remove_component(entity, kind)
        self._canary = esper.get_component(_Canary)
        self._detach(entity, kind)
        self.ledger.follow(entity)

    def set_field(self, entity: int, component: Any, field: "attrs.Attribute[Any]", value: Any) -> None:
        """Called by a watched component as one of its fields is set."""
        kind, name = type(component), field.name
        link = field.metadata.get("link")
        if link is not None:
            self.catch_up()
        if self.entities.get(entity, {}).get(kind) is not component:
            return  # a copy, or a component that has been taken off its entity
        old = getattr(component, name)
        if old is value:
            return
        if link is not None:
            self._check_target(kind, name, link, value)
            self._unlink(entity, kind, name, link, old)
            object.__setattr__(component, name, value)
            self._link(entity, kind, name, link, value)
            if link.owns or link.pays:
                self.ledger.follow(entity)
        self._touch(entity, kind)

    def catch_up(self) -> None:
        """Take in whatever has been done through esper directly. It costs little when nothing has."""
        if esper.current_world == self._name and (
            esper._dead_entities or esper.get_component(_Canary) is not self._canary
        ):
            self._compare_with_esper()

    def _compare_with_esper(self) -> None:
        # esper crashes on a deferred deletion of an entity that has already gone, and has no public way to drop one.
        esper._dead_entities.intersection_update(esper.get_entities())
        esper.clear_dead_entities()
        self._canary = esper.get_component(_Canary)
        actual: dict[int, tuple[Any, ...]] = {e: esper.components_for_entity(e) for e in esper.get_entities()}
        for entity in actual:
            if entity not in self.entities:
                self.entities[entity] = {}
                self.keys[entity] = self._default_key()
        changed = []
        for entity, components in actual.items():
            known = self.entities[entity]
            added = [component for component in components if known.get(type(component)) is not component]
            if added or len(known) != len(components):
                changed.append(entity)
                for kind in [kind for kind in known if not esper.has_component(entity, kind)]:
                    self._detach(entity, kind)
                for component in added:
                    self._check(component)
                    if not esper.has_component(entity, type(component)):
                        raise SimulationError(f"Entity {entity} was given a component with a type_alias: leave it out.")
                    self._attach(entity, component)
        for entity in changed:
            self.ledger.follow(entity)
        for entity in [entity for entity in self.entities if entity not in actual]:
            if entity in self.entities:
                self._forget(entity)

    def _check(self, component: Any) -> None:
        kind = type(component)
        if isinstance(component, type):
            raise SimulationError(f"{component.__name__} is a class: give an instance of it.")
        check_kind(kind)
        if is_watched(kind):
            home = component._home
            if home is not None and (world := home[0]()) is not None and world.find(home[1], kind) is component:
                raise SimulationError(f"This {kind.__name__} already belongs to entity {home[1]}: make another.")
            for name, link in links_of(kind):
                self._check_target(kind, name, link, getattr(component, name))

    def _check_target(self, kind: type, name: str, link: Link, target: Any) -> None:
        if (target is not None or link.owns) and target not in self.entities:
            raise SimulationError(f"{kind.__name__}.{name} is set to {target!r}, and there is no such entity.")

    def _attach(self, entity: int, component: Any) -> None:
        kind = type(component)
        if kind in self.entities[entity]:
            self._detach(entity, kind)
        self.entities[entity][kind] = component
        self.holders[kind].add(entity)
        if is_watched(kind):
            component._home = (self._self, entity)
            for name, link in links_of(kind):
                self._link(entity, kind, name, link, getattr(component, name))
            for (source, _, _), link in self._referrers.get(entity, {}).items():
                if link.listed_in is not None and link.listed_in[0] is kind:
                    self._list(entity, link.listed_in, source, listed=True)
        self._reshape(entity, kind)

    def _detach(self, entity: int, kind: type) -> None:
        component = self.entities[entity].pop(kind)
        self.holders[kind].discard(entity)
        for name, link in links_of(kind):
            self._unlink(entity, kind, name, link, getattr(component, name))
        self._reshape(entity, kind)

    def _forget(self, entity: int) -> None:
        referrers = self._referrers.get(entity, {})
        for (source, kind, name), link in list(referrers.items()):
            if (source, kind, name) not in referrers:
                continue
            if link.owns:
                self._forget(source)
            else:
                setattr(self.entities[source][kind], name, None)
        self.ledger.release(entity)
        for kind in list(self.entities[entity]):
            self._detach(entity, kind)
        del self.entities[entity], self.keys[entity]
        self._referrers.pop(entity, None)
        if esper.entity_exists(entity):
            esper.delete_entity(entity, immediate=True)
            self._canary = esper.get_component(_Canary)

    def _link(self, entity: int, kind: type, name: str, link: Link, target: int | None) -> None:
        if target is not None:
            self._referrers[target][entity, kind, name] = link
            if link.listed_in is not None:
                self._list(target, link.listed_in, entity, listed=True)

    def _unlink(self, entity: int, kind: type, name: str, link: Link, target: int | None) -> None:
        if target is not None:
            del self._referrers[target][entity, kind, name]
            if link.listed_in is not None:
                self._list(target, link.listed_in, entity, listed=False)

    def _list(self, owner: int, where: tuple[type, str], entity: int, *, listed: bool) -> None:
        kind, name = where
        component = self.entities[owner].get(kind)
        if component is not None:
            entries = set(getattr(component, name))
            (entries.add if listed else entries.discard)(entity)
            object.__setattr__(component, name, tuple(sorted(entries)))
            self._touch(owner, kind)

    def _reshape(self, entity: int, kind: type) -> None:
        for kinds in self._queries_with.pop(kind, ()):
            self._queries.pop(kinds, None)
        self._touch(entity, kind)

    def _touch(self, entity: int, kind: type) -> None:
        for watcher in self.watchers[kind]:
            watcher.stale.add(entity)
        for watcher, subject in self.readers[kind].pop(entity, ()):
            watcher.stale.add(subject)


def _readers() -> defaultdict[int, set[tuple[Watcher, int]]]:
    return defaultdict(set)


def _delete_world(name: str) -> None:
    if name in esper.list_worlds() and name != esper.current_world:
        esper.delete_world(name)
