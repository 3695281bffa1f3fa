"""Rules: functions of one entity that the engine runs again when, and only when, something they read has changed.

Standing orders, the agenda and the recorded tables are all rules. A rule sees the run through a `View`, which notes
every read and offers no way to read anything unnoted, so a rule's value cannot go stale.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import repeat
from math import ceil
from operator import attrgetter
from pkgutil import resolve_name
from types import GeneratorType
from typing import Any, Generic, Protocol, TypeVar, cast

import attrs
import numpy as np

from ecs_village.clock import Calendar, Clock
from ecs_village.errors import SimulationError
from ecs_village.randomness import generator, uniform
from ecs_village.stores import Cell, spoil
from ecs_village.world import World

C = TypeVar("C")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@attrs.frozen(eq=False)
class Rule(Generic[T_co]):
    kinds: tuple[type, ...]
    function: Callable[..., T_co]

    def __deepcopy__(self, copies: object) -> "Rule[T_co]":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A bundled rule goes to a worker by name: its function has none of its own, since the rule took it."""
        if self.function.__module__.startswith("ecs_village."):
            return resolve_name, (f"{self.function.__module__}:{self.function.__qualname__}",)
        return Rule, (self.kinds, self.function)


class Reader(Protocol):
    """What a `View` and a `Simulation` have in common, so that one function can serve rules and systems."""

    @property
    def parameters(self) -> Any: ...
    def get(self, entity: int, kind: type[C]) -> C: ...
    def find(self, entity: int, kind: type[C]) -> C | None: ...
    def value(self, rule: Rule[T], entity: int) -> T: ...
    def reached(self, step: int) -> bool: ...


def rule(*components: type) -> Callable[[Callable[..., T]], Rule[T]]:
    """Declare `function(view, entity, *components)` for every entity that has these kinds of component."""
    kinds = _kinds(components)
    return lambda function: Rule(kinds, function)


def happening(*components: type) -> Callable[[Callable[..., int | None]], Rule[int | None]]:
    """Declare a rule that gives the step on which something happens to an entity, or None. See `Simulation.due`."""
    return rule(*components)


class View:
    """The run as a rule sees it. There is no "today": a rule asks whether a step has been `reached`."""

    def __init__(self, world: World, clock: Clock, parameters: Any, seed: int) -> None:
        self.parameters = parameters
        self.span = clock.span
        self.calendar: Callable[[str], Calendar] = clock.calendar
        self.yearly = clock.yearly
        self.next_day_of_year = clock.next_day_of_year
        self.key = world.key
        self._world = world
        self._stores = world.stores
        self._clock = clock
        self._seed = seed
        self._trackers: list[Tracker[Any]] = []
        self._shared = _SharedValues(self)
        self._alarms: defaultdict[int, set[Cell]] = defaultdict(set)
        self._unreported: set[Cell] = set()
        self._cell: Any = None
        """The value that is being derived, if any."""

    def get(self, entity: int, kind: type[C]) -> C:
        store = self._stores[kind]
        store.readers[entity].add(self._cell)
        if not store.watched:
            self._look_again_next_step()
        try:
            return store.components[entity]  # type: ignore[no-any-return]
        except KeyError:
            raise self._world.missing(entity, kind) from None

    def find(self, entity: int, kind: type[C]) -> C | None:
        store = self._stores[kind]
        store.readers[entity].add(self._cell)
        if not store.watched:
            self._look_again_next_step()
        return store.components.get(entity)

    def single(self, kind: type[C]) -> C:
        return self.get(self._world.sole_holder(kind), kind)

    def owned(self, owner: int, kind: type[C]) -> list[C]:
        store = self._stores[kind]
        components = store.of(owner)
        store.owned_readers[owner].add(self._cell)
        return components

    def tally(self, owner: int, kind: type, field: str) -> Counter[Any]:
        """How many of the components that an entity owns have each value of a field."""
        store = self._stores[kind]
        counts = Counter(map(attrgetter(field), store.of(owner)))
        store.tallied.add(field)
        store.tally_readers[owner].add(self._cell)
        return counts

    def value(self, rule: Rule[T], entity: int) -> T:
        """Another rule's value. This rule runs again only if that value changes, not whenever its inputs do."""
        value = self._shared.value(rule, entity)
        self._shared.readers[rule, entity].add(self._cell)
        return value

    def reached(self, step: int) -> bool:
        """Whether it is this step or later. If not, the rule runs again when it is."""
        if step <= self._clock.step:
            return True
        if step <= self._clock.steps:
            self._alarms[ceil(step)].add(self._cell)
        return False

    def passed(self, step: int) -> bool:
        """Whether this step is over."""
        return self.reached(step + 1)

    def rng(self, purpose: str, entity: int) -> np.random.Generator:
        """The same stream as `sim.rng(purpose, entity, lifetime=True)`."""
        return generator(self._seed, purpose, self.key(entity), None)

    def luck(self, purpose: str, entity: int) -> float:
        """One uniform draw from 0 to 1, the same whenever it is asked for. It costs far less than a stream."""
        return uniform(self._seed, purpose, self.key(entity))

    def _look_again_next_step(self) -> None:
        """For a read whose changes go unreported: an unwatched component, or a balance."""
        self._unreported.add(self._cell)
        self.reached(self._clock.step + 1)

    def _look_again_now(self) -> None:
        spoil(self._unreported)
        self._unreported.clear()
        self._settle()

    def _ring_alarms(self) -> None:
        spoil(self._alarms.pop(self._clock.step))
        self._settle()

    def _change_parameters(self, parameters: Any) -> None:
        self.parameters = parameters
        for tracker in self._trackers:
            tracker.stale.update(self._stores[tracker.rule.kinds[0]].components)
        self._shared.stale.update(self._shared.values)
        self._settle()

    def _settle(self) -> None:
        """Make every tracker's `stale` complete: take in direct changes, and rerun the shared rules."""
        self._world.catch_up()
        if self._shared.stale:
            self._shared.settle()


class _SharedValues:
    """The values that rules read of other rules. Each is made when it is first asked for."""

    def __init__(self, view: View) -> None:
        self.values: dict[tuple[Rule[Any], int], Any] = {}
        self.stale: set[tuple[Rule[Any], int]] = set()
        self.readers: defaultdict[tuple[Rule[Any], int], set[Cell]] = defaultdict(set)
        self._view = view
        self._catch_up = view._world.catch_up
        self._settling = False

    def value(self, rule: Rule[T], entity: int) -> T:
        """A rule's value for one entity."""
        self._catch_up()
        key = rule, entity
        if self.stale:
            if not self._settling:
                self.settle()
            elif key in self.stale:  # asked for by another shared rule, before its own turn
                self.stale.remove(key)
                self._rerun(key)
        try:
            return self.values[key]  # type: ignore[no-any-return]
        except KeyError:
            checked_rule(rule)
        return self._run(key)  # type: ignore[no-any-return]

    def settle(self) -> None:
        self._settling = True
        try:
            while self.stale:
                self._rerun(self.stale.pop())
            self.stale.clear()
        finally:
            self._settling = False

    def _run(self, key: tuple[Rule[Any], int]) -> Any:
        view, (rule, entity) = self._view, key
        outer, view._cell = view._cell, (self, key)
        try:
            value = rule.function(view, entity, *map(view.get, repeat(entity), rule.kinds))
            value = self.values[key] = tuple(value) if type(value) is GeneratorType else value
        finally:
            view._cell = outer
        return value

    def _rerun(self, key: tuple[Rule[Any], int]) -> None:
        if key in self.values:
            old, held = self.values.pop(key), self._view._world.entities.get(key[1], ())
            if key not in self.readers:  # nothing depends on it, so it can wait until it is asked for
                return
            applies = all(map(held.__contains__, key[0].kinds))
            if not applies or (self._run(key) == old) is not True:
                spoil(self.readers.pop(key, ()))


class Tracker(Generic[T]):
    """One reader's copy of a rule's values, and the entities for which they are out of date."""

    def __init__(self, rule: Rule[T], view: View) -> None:
        self.rule = checked_rule(rule)
        self._stores = [view._stores[kind] for kind in rule.kinds]
        self.values: dict[int, T] = {}
        self.stale = set(self._stores[0].components)
        self.settle = view._settle
        self._view = view
        self._unwatched = not all(store.watched for store in self._stores)
        view._trackers.append(self)
        for store in self._stores:
            store.watchers.append(self)

    def refresh(self) -> Iterator[tuple[int, T | None]]:
        """Run the rule for each stale entity in id order, just as its turn comes. None means it no longer applies."""
        view, kinds, function, stale, values = self._view, self.rule.kinds, self.rule.function, self.stale, self.values
        entities = view._world.entities
        for entity in sorted(stale):
            stale.discard(entity)
            try:
                components = (entities[entity][kinds[0]],) if len(kinds) == 1 else [entities[entity][k] for k in kinds]
            except KeyError:
                if values.pop(entity, None) is not None:
                    yield entity, None
                continue
            view._cell = (self, entity)
            if self._unwatched:
                view._look_again_next_step()
            value: Any = function(view, entity, *components)
            if value is None:
                values.pop(entity, None)
            else:
                if type(value) is GeneratorType:
                    value = cast(Any, tuple(value))
                values[entity] = value
            view._cell = None
            yield entity, value
        if not stale:
            stale.clear()  # a set keeps its largest size, and would take that long to sort even when nearly empty

    def close(self) -> None:
        self._view._trackers.remove(self)
        for store in self._stores:
            store.watchers.remove(self)


def _kinds(components: tuple[type, ...]) -> tuple[type, ...]:
    if not components or not all(isinstance(kind, type) for kind in components):
        raise SimulationError(f"A rule names one or more component classes, as in @rule(Career), not {components}.")
    return components


def checked_rule(candidate: Rule[T]) -> Rule[T]:
    if not isinstance(candidate, Rule):
        raise SimulationError(f"{candidate!r} is not a rule: declare it with @rule or @happening.")
    return candidate
