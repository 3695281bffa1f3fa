"""One simulation's entities, and the one place where every change to them is noticed.

esper reports no changes, so this class keeps a mirror of its esper world. A change made through this class updates
both; a change made through esper directly is found by comparing them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, Protocol, TypeVar

import esper

from ecs_village.entities.components import HOME, MUTABLE, is_watched, mutable_field
from ecs_village.entities.isolation import IsolatedWorld
from ecs_village.entities.stores import Store, Stores, spoil
from ecs_village.errors import SimulationError

C = TypeVar("C")

_set, _home_of = object.__setattr__, attrgetter(HOME)


class Listener(Protocol):
    """An object that the `World` notifies when entities change or are removed. The ledger's `Accounts` is one."""

    def follow(self, entity: int) -> None:
        """React to a change in `entity`, for example by opening or moving its account.

        This is called after the entity has gained or lost a component, or has a new owner. It is also called when a
        different entity starts to pay its costs.
        """

    def release(self, entity: int) -> None:
        """React just before `entity` is removed from the simulation, as when a person dies."""


class World(IsolatedWorld):
    """One simulation's entities, such as people and households, and the components that hold their data.

    When they change, it marks the affected results of `@rule` functions as out of date, and keeps the ledger informed.
    """

    def __init__(self, default_key: Callable[[], int]) -> None:
        super().__init__()
        self.listeners: dict[str, Listener] = {}
        self.keys: dict[int, int] = {}
        self.stores = Stores()
        self.held: set[type] = set()
        """The kinds of component that any entity has had."""
        self.matched: set[tuple[type, ...]] = set()
        """The queries that have found something."""
        self._default_key = default_key
        self._referrers: defaultdict[int, dict[tuple[int, type, str], None]] = defaultdict(dict)
        self._owning: defaultdict[int, dict[Store, None]] = defaultdict(dict)
        """The kinds of component in which each entity has been named as an owner."""
        self._queries: dict[tuple[type, ...], list[tuple[int, tuple[Any, ...]]]] = {}

    # Reading

    def get(self, entity: int, kind: type[C]) -> C:
        """Return the entity's component of the class `kind`.

        Raises `SimulationError` if the entity has no such component, or does not exist.
        """
        self.catch_up()
        try:
            return self.entities[entity][kind]  # type: ignore[no-any-return]
        except (KeyError, TypeError):
            raise self.missing(entity, kind) from None

    def find(self, entity: int, kind: type[C]) -> C | None:
        """Return the entity's component of the class `kind`, or None if the entity lacks one or does not exist."""
        self.catch_up()
        try:
            return self.stores[kind].components.get(entity)
        except TypeError:
            raise self.missing(entity, kind) from None

    def owned(self, owner: int, kind: type[C]) -> list[C]:
        """Return the components of the class `kind` that belong to `owner`, such as a household's plots, in id order.

        Raises `SimulationError` if the class has no `owner` field.
        """
        self.catch_up()
        return self.stores[kind].of(owner)

    def exists(self, entity: int) -> bool:
        """Return whether `entity` is in the simulation now, that is, has been created and not yet removed."""
        self.catch_up()
        try:
            return entity in self.entities
        except TypeError:
            raise self.missing(entity) from None

    def key(self, entity: int) -> int:
        """Return an entity's key: a number that identifies it across scenarios, and that seeds its random draws.

        The same person may have different ids in two scenarios, but has the same key in both if they use the same
        random seed. Raises `SimulationError` if the entity does not exist.
        """
        if (type(entity) is int and entity in self.keys) or self.exists(entity):
            return self.keys[entity]
        raise self.missing(entity)

    def query(self, *kinds: type) -> list[tuple[int, tuple[Any, ...]]]:
        """Return each entity that has all the given classes of component, with those components, in id order."""
        self.catch_up()
        rows = self._queries.get(kinds)
        if rows is None:
            if not kinds or not all(isinstance(kind, type) for kind in kinds):
                raise SimulationError(
                    f"A query takes one or more component classes, as in sim.query(Age), not {kinds}."
                )
            stores = [self.stores[kind] for kind in kinds]
            found = sorted(set(stores[0].components).intersection(*(store.components for store in stores[1:])))
            columns = ([store.components[entity] for entity in found] for store in stores)
            rows = self._queries[kinds] = list(zip(found, zip(*columns, strict=True), strict=True))
            for store in stores:
                store.queries.add(kinds)
            if rows:
                self.matched.add(kinds)
        return rows.copy()

    def entities_and_components(self) -> dict[int, tuple[Any, ...]]:
        """Return a dictionary that gives, for every entity, the tuple of all its components."""
        self.catch_up()
        return {entity: tuple(held.values()) for entity, held in self.entities.items()}

    def entity_of(self, component: Any) -> int:
        """Return the id of the entity to which a component is attached, such as the plot's id for a `Plot` object.

        For convenience, `component` may also be the id of an existing entity, and that id is then returned. Raises
        `SimulationError` if the component is not attached to an entity of this run, or if no entity has that id.
        """
        if not is_watched(type(component)):
            if self.exists(component):
                return int(component)
            raise self.missing(component)
        if (home := _home_of(component)) is None or self.find(home[1], type(component)) is not component:
            raise SimulationError(
                f"No entity of this run has that {type(component).__name__}. It may be a copy, have been removed, or "
                "come from another run. Get a current one with sim.get or sim.query."
            )
        return int(home[1])

    def single(self, kind: type[C]) -> C:
        """Return the only component of the class `kind`, such as the village's `Conditions`.

        Raises `SimulationError` unless exactly one entity has such a component.
        """
        self.catch_up()
        holders: dict[int, C] = self.stores[kind].components
        if len(holders) != 1:
            raise SimulationError(
                f"Expected one entity with {kind.__name__}, and there are {len(holders)}. Use sim.query if there may "
                "be none or several."
            )
        (holder,) = holders
        return holders[holder]

    def sole_holder(self, kind: type) -> int:
        """Return the id of the only entity that has a component of the class `kind`.

        Raises `SimulationError` if no entity has one, or if several do.
        """
        self.single(kind)
        (holder,) = self.stores[kind].components
        return holder

    def payer_and_owner(self, entity: int) -> tuple[int | None, int | None]:
        """Return the ids of an entity's payer and its owner. Either is None if the entity has none.

        The payer is the entity named in a `reference(pays=True)` field, whose account pays the costs of `entity`. The
        owner is the entity named in an `owner()` field, such as a plot's household.
        """
        payer = owner = None
        for kind, component in self.entities[entity].items():
            if (store := self.stores[kind]).links:
                if store.payer_field is not None:
                    payer = getattr(component, store.payer_field)
                if store.owner_field is not None:
                    owner = getattr(component, store.owner_field)
        return payer, owner

    def dependants(self, entity: int) -> list[int]:
        """Return the entities that `entity` owns or whose costs it pays, such as a household's members and animals."""
        referrers = self._referrers.get(entity, ())
        paid_for = [source for source, kind, name in referrers if name == self.stores[kind].payer_field]
        return paid_for + [owned for store in self._owning.get(entity, ()) for owned in store.owned.get(entity, ())]

    def missing(self, entity: object, kind: type | None = None) -> SimulationError:
        """Return the `SimulationError` that explains why looking up `entity` failed.

        The message says that `entity` is not a valid id, that no such entity exists, or that it has no component of the
        class `kind`.
        """
        if not isinstance(entity, int):
            return SimulationError(
                f"An entity is a whole number, not {entity!r}. Pass its id, as sim.query or sim.spawn returns it."
            )
        if entity not in self.entities or kind is None:
            return SimulationError(f"There is no entity {entity}: it has ended, or never existed.")
        has = ", ".join(other.__name__ for other in self.entities[entity]) or "no components"
        return SimulationError(f"Entity {entity} has no {getattr(kind, '__name__', kind)}. It has {has}.")

    # Changing

    def spawn(self, components: tuple[Any, ...], key: int | None) -> int:
        if esper.current_world != self.name:
            with self.active():
                return self.spawn(components, key)
        self.catch_up()
        is_announced = False
        for component in components:
            is_announced |= self._check(component).is_announced
        entity = esper.create_entity(*components)
        self.mark_in_step()
        self.entities[entity] = {}
        self.keys[entity] = self._default_key() if key is None else key
        for component in components:
            self._attach(entity, component)
        if is_announced:
            self._announce(entity)
        return entity

    def despawn(self, entity: int) -> None:
        """Remove an entity from the simulation, together with every entity that it owns.

        Its account, if it has one, is closed. Every `reference()` field that held its id becomes None. Nothing happens
        if the entity has already been removed.
        """
        if esper.current_world != self.name:
            with self.active():
                return self.despawn(entity)
        if self.exists(entity):
            self._delete(entity)

    def respawn(self, entity: int, component: Any, key: int | None) -> int:
        """Replace `entity` with a new entity that has only `component`, and return the new entity's id.

        Use this when, for example, a household replaces one goat with another. It is usually faster than calling
        `despawn` and then `spawn`, because fewer cached results must be recomputed. A `@rule` function that only counts
        the household's goats is not run again, since their number has not changed.

        `key` is the number that seeds the new entity's random draws, or None for a default.
        """
        self.catch_up()
        store = self._check(component)
        old, field = store.components.get(entity), store.owner_field
        if not (
            old is not None
            and field
            and len(self.entities[entity]) == len(store.links) == 1
            and (owner := getattr(old, field)) == getattr(component, field)
            and not (store.is_announced or entity in self._referrers or entity in self._owning)
            and esper.current_world == self.name
        ):
            self.despawn(entity)
            return self.spawn((component,), key)
        for listener in self.listeners.values():
            listener.release(entity)
        esper.delete_entity(entity, immediate=True)
        new = esper.create_entity(component)
        self.mark_in_step()
        owned = store.owned[owner]
        del self.entities[entity], self.keys[entity], store.components[entity], owned[entity]
        self.entities[new] = {store.kind: component}
        self.keys[new] = self._default_key() if key is None else key
        store.components[new] = owned[new] = component
        _set(component, HOME, (self.weakly, new))
        self._note_added_or_removed(store, entity)
        self._update_listing(store, owner)
        differing = []
        for name in store.tallies:
            if getattr(old, name) != getattr(component, name):
                differing.append(name)
        store.touch(entity, old, differing)
        for watcher in store.watchers:
            watcher.stale.add(new)
        return new

    def add(self, entity: int, component: Any) -> None:
        """Give an entity a component, replacing any that it has of the same class.

        Raises `SimulationError` if the entity does not exist, if `component` is a class and not an instance, or if it
        already belongs to another entity. The error is also raised if a field holds a mutable container (a list, set or
        dict), or the id of an entity that does not exist.
        """
        if esper.current_world != self.name:
            with self.active():
                return self.add(entity, component)
        if not self.exists(entity):
            raise self.missing(entity)
        if self.entities[entity].get(type(component)) is not component:
            store = self._check(component)
            esper.add_component(entity, component)
            self.mark_in_step()
            self._attach(entity, component)
            if store.is_announced or store.links:
                self._announce(entity)

    def remove(self, entity: int, kind: type) -> None:
        """Remove the entity's component of the class `kind`. Raises `SimulationError` if it has none."""
        if esper.current_world != self.name:
            with self.active():
                return self.remove(entity, kind)
        self.get(entity, kind)
        esper.remove_component(entity, kind)
        self.mark_in_step()
        self._detach(entity, kind)
        self._announce(entity)

    def set_field(self, entity: int, component: Any, name: str, value: Any) -> None:
        """Set the field `name` of an entity's component, and mark the cached results that read it as out of date.

        An assignment such as `plot.crop = "maize"` calls this, through the component's `__setattr__`.
        """
        store = self.stores[type(component)]
        if name not in store.links:
            _set(component, name, value)
            if store.components.get(entity) is component:  # not a copy, and not taken off its entity
                store.touch(entity, component, (name,))
            return
        self.catch_up()
        if store.components.get(entity) is not component:
            _set(component, name, value)
        elif getattr(component, name) != value:
            self._check_target(store, name, value)
            self._unlink(entity, store, component)
            _set(component, name, value)
            self._link(entity, store, component)
            if name in (store.owner_field, store.payer_field):
                self._announce(entity)

    def set_all(self, components: Iterable[Any], name: str, value: Any) -> None:
        """Set one field of many components to the same value. This is faster than setting each in a loop.

        It saves time by marking the results of `@rule` functions as out of date once for each owner, such as a
        household, and not once for each component.

        Args:
            components: The components to change.
            name: The name of the field.
            value: The new value.

        Raises:
            SimulationError: If the components have no such field, or it cannot hold the value.

        Example:
            sim.set_all(sim.owned(household, Plot), "crop", None)
        """
        components = [*components]
        if components and type(value) not in MUTABLE:
            components = self.stores[type(components[0])].set_all(components, name, value)
        for component in components:
            setattr(component, name, value)

    def _announce(self, entity: int) -> None:
        """Tell the ledger, and any other `Listener`, that `entity` has changed, so that its account can be updated.

        The change may be to the entity's components, to its owner, or to who pays its costs.
        """
        for listener in self.listeners.values():
            listener.follow(entity)

    def compare_with_esper(self) -> None:
        """Update the engine's indexes after code has added or removed entities or components by calling esper directly.

        esper is the library that stores the entities. It does not report changes, so this method compares its contents
        with the indexes.
        """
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
                        raise SimulationError(
                            f"Entity {entity} was given a component with esper's `type_alias`, which ecs-village does "
                            "not support. Add the component without that argument."
                        )
                    self._attach(entity, component)
        for entity in changed:
            self._announce(entity)
        for entity in [entity for entity in self.entities if entity not in actual]:
            if entity in self.entities:
                self._delete(entity)

    def _check(self, component: Any) -> Store:
        """Check that `component` may be given to an entity, and return the `Store` that indexes its class.

        Raises `SimulationError` if `component` is a class and not an instance, or already belongs to an entity. The
        error is also raised if a field holds a mutable container (a list, set or dict), or the id of an entity that
        does not exist.
        """
        if isinstance(component, type):
            raise SimulationError(
                f"{component.__name__} is a class: give an instance of it, as in {component.__name__}(...)."
            )
        store = self.stores[type(component)]
        if store.watched:
            home = _home_of(component)
            if home is not None and (world := home[0]()) is not None and world.find(home[1], store.kind) is component:
                raise SimulationError(
                    f"This {store.kind.__name__} already belongs to entity {home[1]}, and entities cannot share a "
                    f"component. Create a new {store.kind.__name__} for each entity."
                )
            for name in store.fields:
                if type(getattr(component, name)) in MUTABLE:
                    raise mutable_field(component, name, getattr(component, name))
            for name in store.links:
                self._check_target(store, name, getattr(component, name))
        return store

    def _check_target(self, store: Store, name: str, target: Any) -> None:
        """Check a new value for a component's field that refers to another entity, such as a plot's household.

        `name` is the field, and `target` is the value. Raises `SimulationError` unless `target` is the id of an
        existing entity. None is also allowed, unless the field was declared with `owner()`.
        """
        if target not in self.entities and (target is not None or name == store.owner_field):
            raise SimulationError(
                f"{store.kind.__name__}.{name} is set to {target!r}, and there is no such entity. Give the id of an "
                "entity that exists."
            )

    def _attach(self, entity: int, component: Any) -> None:
        """Enter an entity's new component in the engine's indexes, replacing any of the same class."""
        kind, held = type(component), self.entities[entity]
        store = self.stores[kind]
        if kind in held:
            self._detach(entity, kind)
        held[kind] = store.components[entity] = component
        self.held.add(kind)
        if store.watched:
            _set(component, HOME, (self.weakly, entity))
            for name in store.listings:
                _set(component, name, ())
        self._note_added_or_removed(store, entity)
        self._link(entity, store, component)
        for owned_store in self._owning.get(entity, ()):
            self._update_listing(owned_store, entity)

    def _detach(self, entity: int, kind: type) -> None:
        """Remove an entity's component from the engine's indexes."""
        store = self.stores[kind]
        del store.components[entity]
        self._note_added_or_removed(store, entity)
        self._unlink(entity, store, self.entities[entity].pop(kind))

    def _note_added_or_removed(self, store: Store, entity: int) -> None:
        """Discard the cached results that become wrong when `entity` gains or loses a component, such as a `Plot`.

        `store` is the index of that class of component. The results are those of `sim.query` for the class, and of each
        `@rule` function that asked, with `view.has`, whether this entity has such a component.
        """
        while store.queries:
            self._queries.pop(store.queries.pop(), None)
        if entity in store.presence_readers:
            spoil(store.presence_readers.pop(entity))

    def _delete(self, entity: int) -> None:
        """Delete an entity and the entities that it owns. Any field that referred to a deleted entity becomes None."""
        for store in self._owning.pop(entity, ()):
            while store.owned.get(entity):
                self._delete(next(reversed(store.owned[entity])))
            store.owned.pop(entity, None)
        if entity in self._referrers:
            for source, kind, name in list(self._referrers[entity]):
                setattr(self.entities[source][kind], name, None)
            del self._referrers[entity]
        for listener in self.listeners.values():
            listener.release(entity)
        for kind in list(self.entities[entity]):
            self._detach(entity, kind)
        del self.entities[entity], self.keys[entity]
        if esper.entity_exists(entity):
            esper.delete_entity(entity, immediate=True)
            self.mark_in_step()

    def _link(self, entity: int, store: Store, component: Any) -> None:
        """Index a component under each entity that it refers to, so that a household's plots can be found, for example.

        A component refers to entities through its `owner()` and `reference()` fields. The cached results of `@rule`
        functions that read the component are marked as out of date.
        """
        for name in store.references:
            if (target := getattr(component, name)) is not None:
                self._referrers[target][entity, store.kind, name] = None
        if store.owner_field is not None:
            owner = getattr(component, store.owner_field)
            self._owning[owner][store] = None
            owned = store.owned.setdefault(owner, {})
            in_order = not owned or next(reversed(owned)) < entity
            owned[entity] = component
            if not in_order:
                store.owned[owner] = dict(sorted(owned.items()))
            self._update_listing(store, owner)
        store.touch(entity, component)

    def _unlink(self, entity: int, store: Store, component: Any) -> None:
        """Remove a component from the index of who refers to whom, before the component is changed or removed.

        For example, a plot is taken off its household's list of plots. The cached results of `@rule` functions that
        read the component are marked as out of date.
        """
        for name in store.references:
            if (target := getattr(component, name)) is not None:
                del self._referrers[target][entity, store.kind, name]
        if store.owner_field is not None:
            owner = getattr(component, store.owner_field)
            del store.owned[owner][entity]
            self._update_listing(store, owner)
        store.touch(entity, component)

    def _update_listing(self, store: Store, owner: int) -> None:
        """Refresh the field in which `owner` lists the entities that it owns, such as a household's `Land.plots`.

        `store` is the index of the owned entities' component class, such as `Plot`.
        """
        if store.listed_in is not None:
            kind, name = store.listed_in
            if (component := self.entities[owner].get(kind)) is not None:
                _set(component, name, tuple(store.owned[owner]))
                self.stores[kind].touch(owner, component)
