"""Rules: functions of one entity that the engine runs again when, and only when, something they read has changed.

Standing orders, the agenda and the recorded tables are all rules. A rule sees the run through a `View`, which notes
every read and offers no way to read anything unnoted, so a rule's value cannot go stale.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import ceil
from typing import Any, Generic, Protocol, TypeVar

import attrs
import numpy as np

from ecs_village.clock import Calendar, Clock
from ecs_village.randomness import generator
from ecs_village.watching import is_watched
from ecs_village.world import World

C = TypeVar("C")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Reader(Protocol):
    """What a `View` and a `Simulation` have in common, so that one function can serve rules and systems."""

    @property
    def parameters(self) -> Any: ...
    def get(self, entity: int, kind: type[C]) -> C: ...
    def find(self, entity: int, kind: type[C]) -> C | None: ...
    def single(self, kind: type[C]) -> C: ...
    def reached(self, step: int) -> bool: ...


@attrs.frozen(eq=False)
class Rule(Generic[T_co]):
    kinds: tuple[type, ...]
    function: Callable[..., T_co]


def rule(*kinds: type) -> Callable[[Callable[..., T]], Rule[T]]:
    """Declare `function(view, entity, *components)` for every entity that has these kinds of component."""
    return lambda function: Rule(kinds, function)


def happening(*kinds: type) -> Callable[[Callable[..., int | None]], Rule[bool]]:
    """Declare a rule that gives the step on which something happens to an entity, or None. See `Simulation.due`."""

    def declare(when: Callable[..., int | None]) -> Rule[bool]:
        def is_due(view: View, *arguments: Any) -> bool:
            step = when(view, *arguments)
            return step is not None and view.reached(step)

        return Rule(kinds, is_due)

    return declare


class View:
    """The run as a rule sees it. There is no "today": a rule asks whether a step has been `reached`."""

    def __init__(self, world: World, clock: Clock, parameters: Any, seed: int) -> None:
        self.parameters = parameters
        self.span = clock.span
        self.calendar: Callable[[str], Calendar] = clock.calendar
        self.yearly = clock.yearly
        self.next_day_of_year = clock.next_day_of_year
        self._world = world
        self._entities = world.entities
        self._readers = world.readers
        self._clock = clock
        self._seed = seed
        self._trackers: list[Tracker[Any]] = []
        self._alarms: defaultdict[int, set[tuple[Tracker[Any], int]]] = defaultdict(set)
        self._cell: tuple[Tracker[Any], int]

    def get(self, entity: int, kind: type[C]) -> C:
        self._readers[kind][entity].add(self._cell)
        try:
            component = self._entities[entity][kind]
        except KeyError:
            raise self._world.missing(entity, kind) from None
        if not is_watched(kind):
            self._look_again_next_step()
        return component  # type: ignore[no-any-return]

    def find(self, entity: int, kind: type[C]) -> C | None:
        if kind in self._entities.get(entity, ()):
            return self.get(entity, kind)
        self._readers[kind][entity].add(self._cell)
        return None

    def single(self, kind: type[C]) -> C:
        return self.get(self._world.sole_holder(kind), kind)

    def key(self, entity: int) -> int:
        return self._world.key(entity)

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
        return generator(self._seed, purpose, self._world.key(entity), None)

    def _look_again_next_step(self) -> None:
        self.reached(self._clock.step + 1)

    def _ring_alarms(self) -> None:
        for tracker, entity in self._alarms.pop(self._clock.step, ()):
            tracker.stale.add(entity)

    def _change_parameters(self, parameters: Any) -> None:
        self.parameters = parameters
        for tracker in self._trackers:
            tracker.stale.update(self._world.holders[tracker.rule.kinds[0]])


class Tracker(Generic[T]):
    """One reader's copy of a rule's values, and the entities for which they are out of date."""

    def __init__(self, rule: Rule[T], view: View) -> None:
        self.rule = rule
        self.values: dict[int, T] = {}
        self.stale = set(view._world.holders[rule.kinds[0]])
        self._view = view
        self._unwatched = not all(map(is_watched, rule.kinds))
        view._trackers.append(self)
        for kind in rule.kinds:
            view._world.watchers[kind].append(self)

    def refresh(self) -> Iterator[tuple[int, T | None]]:
        """Run the rule for each stale entity in id order, just as its turn comes. None means it no longer applies."""
        view, kinds, function, stale = self._view, self.rule.kinds, self.rule.function, self.stale
        for entity in sorted(stale):
            stale.discard(entity)
            try:
                held = view._entities[entity]
                components = [held[kind] for kind in kinds]
            except KeyError:
                if self.values.pop(entity, None) is not None:
                    yield entity, None
                continue
            view._cell = (self, entity)
            if self._unwatched:
                view._look_again_next_step()
            value = function(view, entity, *components)
            if isinstance(value, Iterator):
                value = tuple(value)  # type: ignore[assignment]
            if value is None:
                self.values.pop(entity, None)
            else:
                self.values[entity] = value
            yield entity, value

    def close(self) -> None:
        self._view._trackers.remove(self)
        for kind in self.rule.kinds:
            self._view._world.watchers[kind].remove(self)
