"""Running each rule again when something that it read has changed."""

from collections import defaultdict
from collections.abc import Iterator
from types import GeneratorType
from typing import Any, Generic, TypeVar

from ecs_village.clock import Clock
from ecs_village.entities.rules import Rule, checked_rule
from ecs_village.entities.stores import Cell, spoil
from ecs_village.entities.world import World

T = TypeVar("T")
Key = tuple[Rule[Any], int]


class Reruns:
    """Tracks which values of rules are out of date (stale) in one run, and runs those rules again.

    It also caches the shared values, which are those asked for with `value`. Each is computed when it is first needed.
    """

    view: Any
    """The `View` that is passed to every rule."""

    def __init__(self, world: World, clock: Clock) -> None:
        self.world, self.clock = world, clock
        self.cell: Any = None
        """The rule's value that is being computed now, if any. Each read is noted as a dependency of this value."""
        self.trackers: list[Tracker[Any]] = []
        self.alarms: defaultdict[int, set[Cell]] = defaultdict(set)
        self.readers: defaultdict[Key, set[Cell]] = defaultdict(set)
        self.stale: set[Key] = set()
        self.values: dict[Key, Any] = {}
        self._unreported: set[Cell] = set()
        self._catch_up = world.catch_up
        self._is_settling = False

    def value(self, rule: Rule[T], entity: int) -> T:
        """Return a rule's value for one entity. The value is cached until something that the rule read changes.

        Raises `SimulationError` if `rule` is not a rule, or the entity lacks one of the rule's components.
        """
        self._catch_up()
        key = rule, entity
        if self.stale:
            if not self._is_settling:
                self.settle()
            elif key in self.stale:  # asked for by another shared rule, before its own turn
                self.stale.remove(key)
                self._rerun(key)
        value = self.values.get(key, key)
        return value if value is not key else self._run((checked_rule(rule), entity))  # type: ignore[no-any-return]

    def settle(self) -> None:
        """Pass on all pending changes, so that every tracker knows which of its values are out of date.

        This takes in changes made directly through esper, and recomputes the shared values that are out of date.
        """
        self._catch_up()
        if self.stale:
            self._is_settling = True
            try:
                while self.stale:
                    self._rerun(self.stale.pop())
                self.stale.clear()
            finally:
                self._is_settling = False

    def look_again_next_step(self) -> None:
        """Make the rule that is running now run again on the next step.

        This is needed when it reads something whose changes the engine cannot see: a balance, or an instance of a class
        that was not declared with `@component`.
        """
        if self.cell is not None:
            self._unreported.add(self.cell)
            self.alarms[self.clock.step + 1].add(self.cell)

    def look_again_now(self) -> None:
        """Mark as out of date, without waiting for the next step, the values that called `look_again_next_step`."""
        spoil(self._unreported)
        self._unreported.clear()
        self.settle()

    def ring_alarms(self) -> None:
        """Mark as out of date the values that were waiting for the current step."""
        spoil(self.alarms.pop(self.clock.step))
        self.settle()

    def change_parameters(self, parameters: Any) -> None:
        """Give the rules new parameters, and mark every rule's values as out of date."""
        self.view.parameters = parameters
        for tracker in self.trackers:
            tracker.stale.update(self.world.stores[tracker.rule.kinds[0]].components)
        self.stale.update(self.values)
        self.settle()

    def _run(self, key: Key) -> Any:
        """Compute, cache and return the shared value for a (rule, entity) pair."""
        view, (rule, entity) = self.view, key
        outer, self.cell = self.cell, (self, key)
        try:
            if len(kinds := rule.kinds) == 1:
                value = rule.function(view, entity, view.get(entity, kinds[0]))
            else:
                value = rule.function(view, entity, *[view.get(entity, kind) for kind in kinds])
            value = self.values[key] = tuple(value) if type(value) is GeneratorType else value
        finally:
            self.cell = outer
        return value

    def _rerun(self, key: Key) -> None:
        """Discard a shared value. If others depend on it, recompute it, and mark them out of date if it has changed."""
        if key in self.values:
            old = self.values.pop(key)
            if key in self.readers:  # or nothing depends on it, so it can wait until it is asked for
                applies = all(map(self.world.entities.get(key[1], ()).__contains__, key[0].kinds))
                if not applies or (self._run(key) == old) is not True:
                    spoil(self.readers.pop(key, ()))


class Tracker(Generic[T]):
    """A rule's value for each entity, as last computed for one user of the rule, such as a system or a table.

    `stale` holds the entities whose values are out of date.
    """

    def __init__(self, rule: Rule[T], reruns: Reruns) -> None:
        self.rule = checked_rule(rule)
        self.reruns = reruns
        self._stores = [reruns.world.stores[kind] for kind in rule.kinds]
        self._function: Any = rule.function
        self._first, *self._others = (store.components for store in self._stores)
        self.values: dict[int, T] = {}
        self.stale = set(self._stores[0].components)
        self.has_found_none = bool(self._others)
        """True if the rule names several classes of component, and no entity has yet had them all."""
        self._unwatched = not all(store.watched for store in self._stores)
        reruns.trackers.append(self)
        for store in self._stores:
            store.watchers.append(self)

    def refresh(self) -> Iterator[tuple[int, T | None]]:
        """Run the rule for each out-of-date entity in id order, and yield the entity and its new value.

        Each value is computed just before it is yielded. None means that the rule no longer applies to the entity.
        """
        stale = self.stale
        for entity in sorted(stale):
            stale.discard(entity)
            had_one = entity in self.values
            if (value := self.rerun(entity)) is not None or had_one:
                yield entity, value
        if not stale:
            stale.clear()  # a set keeps its largest size, and would take that long to sort even when nearly empty

    def take_stale(self) -> list[int]:
        """Return the entities whose values are out of date, and clear that set.

        The caller must `rerun` each of them.
        """
        entities = [*self.stale]
        self.stale.clear()
        return entities

    def rerun(self, entity: int) -> T | None:
        """Run the rule for one entity, and store and return the value. It is None if the rule does not apply."""
        reruns = self.reruns
        value: Any = None
        if entity in self._first:
            reruns.cell = (self, entity)
            if self._unwatched:
                reruns.look_again_next_step()
            if not self._others:
                value = self._function(reruns.view, entity, self._first[entity])
            else:
                held = [self._first[entity]]
                for components in self._others:
                    if entity not in components:
                        break
                    held.append(components[entity])
                else:
                    self.has_found_none = False
                    value = self._function(reruns.view, entity, *held)
            if type(value) is GeneratorType:
                value = tuple(value)
            reruns.cell = None
        if value is None:
            self.values.pop(entity, None)
        else:
            self.values[entity] = value
        return value  # type: ignore[no-any-return]

    def close(self) -> None:
        """Stop following changes to the rule's components."""
        self.reruns.trackers.remove(self)
        for store in self._stores:
            store.watchers.remove(self)
