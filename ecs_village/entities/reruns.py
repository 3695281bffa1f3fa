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
    """Tracks which cached results of rules (functions declared with `@rule`) are out of date, and recomputes them.

    It also holds the cache behind `sim.value` and `view.value`, which all systems share. A result enters that cache
    when it is first asked for.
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
        """Return the result of `rule`, a function declared with `@rule`, for one entity.

        The result is cached until something that the function read changes. Raises `SimulationError` if `rule` was not
        declared with `@rule`, or if the entity lacks a component that the declaration names.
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
        """Work out which cached results of rules (`@rule` functions) the latest changes have made out of date.

        One rule can depend on another. For example, a household's food costs may read the result of a rule for its
        size. If the members have changed, this method recomputes the size, and marks the food costs as out of date only
        if the size differs. Changes made by calling the esper library directly are taken into account too.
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
        """Mark the cached result of the `@rule` function that is now running to be recomputed on the next step.

        A result is normally recomputed only when the data that the function read change. The engine cannot detect
        changes to an account's balance, or to an instance of a class that was not declared with `@component`. It
        therefore calls this method when a function reads one of those.
        """
        if self.cell is not None:
            self._unreported.add(self.cell)
            self.alarms[self.clock.step + 1].add(self.cell)

    def look_again_now(self) -> None:
        """Mark as out of date the results of rules (`@rule` functions) that read data whose changes cannot be detected.

        An account's balance is an example. Such results are otherwise recomputed only on the next step (see
        `look_again_next_step`).
        """
        spoil(self._unreported)
        self._unreported.clear()
        self.settle()

    def ring_alarms(self) -> None:
        """Mark as out of date the cached results of rules (`@rule` functions) that expire on the current step.

        For example, a rule that called `view.reached(100)` before step 100 must be computed again on step 100.
        """
        spoil(self.alarms.pop(self.clock.step))
        self.settle()

    def change_parameters(self, parameters: Any) -> None:
        """Give all rules (`@rule` functions) new parameters, and mark their cached results as out of date."""
        self.view.parameters = parameters
        for tracker in self.trackers:
            tracker.stale.update(self.world.stores[tracker.rule.kinds[0]].components)
        self.stale.update(self.values)
        self.settle()

    def _run(self, key: Key) -> Any:
        """Call a rule (a `@rule` function) for one entity, and cache and return the result. `key` is (rule, entity)."""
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
        """Discard the cached result of a rule (a `@rule` function) for one entity. `key` is (rule, entity).

        If other rules have read that result, it is recomputed at once. If it has changed, their results are marked as
        out of date too.
        """
        if key in self.values:
            old = self.values.pop(key)
            if key in self.readers:  # or nothing depends on it, so it can wait until it is asked for
                applies = all(map(self.world.entities.get(key[1], ()).__contains__, key[0].kinds))
                if not applies or (self._run(key) == old) is not True:
                    spoil(self.readers.pop(key, ()))


class Tracker(Generic[T]):
    """Caches the results of one `@rule` function, such as a household's size, for every entity.

    The cache is kept on behalf of one system, or of one table of the run's results. `values` holds the results as they
    were last computed, and `stale` holds the entities whose results are out of date.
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
        """Recompute each out-of-date result of this tracker's `@rule` function, and yield (entity, result).

        The entities come in id order, and each result is computed just before it is yielded. A result of None means
        that the entity had a result before, and now has none.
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
        """Return the entities whose cached results are out of date, and empty the set `stale` that lists them.

        The caller must then call `rerun` for each of those entities, or their old results will be kept.
        """
        entities = [*self.stale]
        self.stale.clear()
        return entities

    def rerun(self, entity: int) -> T | None:
        """Call the rule (a `@rule` function) for one entity, and cache and return the result.

        The result is None if the entity lacks a component that the rule needs.
        """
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
        """Stop this tracker from being told when components change, once its cached results are no longer needed."""
        self.reruns.trackers.remove(self)
        for store in self._stores:
            store.watchers.remove(self)
