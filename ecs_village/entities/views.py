"""The run as a rule sees it."""

from collections import Counter
from collections.abc import Callable, Container
from math import ceil
from typing import Any, Generic

import numpy as np
from typing_extensions import TypeVar

from ecs_village.clock import Calendar
from ecs_village.entities.reruns import Reruns
from ecs_village.entities.rules import Rule
from ecs_village.randomness import generator, uniform

C = TypeVar("C")
T = TypeVar("T")
P = TypeVar("P", default=Any, covariant=True)
"""The class of a model's parameters, as in `View[NepalParameters]`. If it is left out, their type is not checked."""


class View(Generic[P]):
    """It notes every read. There is no "today": a rule asks whether a step has been `reached`."""

    def __init__(self, reruns: Reruns, parameters: P, seed: int) -> None:
        world, clock = reruns.world, reruns.clock
        self.parameters = parameters
        self.span = clock.span
        self.calendar: Callable[[str], Calendar] = clock.calendar
        self.yearly = clock.yearly
        self.next_day_of_year = clock.next_day_of_year
        self.key = world.key
        self._world, self._stores, self._clock, self._reruns, self._seed = world, world.stores, clock, reruns, seed
        reruns.view = self

    def get(self, entity: int, kind: type[C]) -> C:
        """An entity's component. It is an error if there is none."""
        store = self._stores[kind]
        store.readers[entity].add(self._reruns.cell)
        if not store.watched:
            self._reruns.look_again_next_step()
        try:
            return store.components[entity]  # type: ignore[no-any-return]
        except KeyError:
            raise self._world.missing(entity, kind) from None

    def find(self, entity: int, kind: type[C]) -> C | None:
        """An entity's component, or None."""
        store = self._stores[kind]
        store.readers[entity].add(self._reruns.cell)
        if not store.watched:
            self._reruns.look_again_next_step()
        return store.components.get(entity)

    def has(self, entity: int, kind: type) -> bool:
        """Unlike `find`, this does not run the rule again when the component's fields change."""
        store = self._stores[kind]
        store.presence_readers[entity].add(self._reruns.cell)
        return entity in store.components

    def single(self, kind: type[C]) -> C:
        """The component that only one entity has."""
        return self.get(self._world.sole_holder(kind), kind)

    def owned(self, owner: int, kind: type[C]) -> list[C]:
        """The components that name an entity as their owner, in id order."""
        store = self._stores[kind]
        components = store.of(owner)
        store.owned_readers[owner].add(self._reruns.cell)
        return components

    def owned_with(self, owner: int, kind: type[C], field: str, values: Container[Any]) -> list[C]:
        """Those whose field has one of some values. Changes to the others' other fields do not run the rule again."""
        self.tally(owner, kind, field)
        owned = self._stores[kind].owned.get(owner, {})
        return [self.get(entity, kind) for entity, component in owned.items() if getattr(component, field) in values]

    def tally(self, owner: int, kind: type, field: str) -> Counter[Any]:
        """How many of the components that an entity owns have each value of a field."""
        tallies = self._stores[kind].tallies_of(field)
        tallies.readers[owner].add(self._reruns.cell)
        counts: Counter[Any] = dict.__new__(Counter)  # in a fifth of the time that `Counter(...)` takes
        dict.update(counts, tallies.get(owner, ()))
        return counts

    def value(self, rule: Rule[T], entity: int) -> T:
        """Another rule's value. This rule runs again only if that value changes, not whenever its inputs do."""
        reruns, key = self._reruns, (rule, entity)
        value = reruns.values.get(key, key)
        if value is key or reruns.stale:  # it has yet to be made, or may be out of date
            value = reruns.value(rule, entity)
        reruns.readers[key].add(reruns.cell)
        return value  # type: ignore[no-any-return]

    def reached(self, step: int) -> bool:
        """Whether it is this step or later. If not, the rule runs again when it is."""
        if step <= self._clock.step:
            return True
        if step <= self._clock.steps:
            self._reruns.alarms[ceil(step)].add(self._reruns.cell)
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
