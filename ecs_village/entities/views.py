"""The `View` class, through which a rule reads the simulation."""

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
    """Read-only access to a run, which a rule (a function declared with `@rule`) gets as its first argument.

    The engine caches a rule's result. The view notes everything that the rule reads, so that the engine can run the
    rule again when any of it changes.

    A rule that read the current step would have to run again on every step, so the view does not reveal it. Instead, a
    rule asks whether a certain step has come, with `view.reached(step)`.

    `view.parameters` are the parameters in force. `view.key(entity)` is the number that seeds an entity's random draws,
    as is `sim.key(entity)`. For working with dates, the view also has four of the methods of `sim.clock`: `span`,
    `calendar`, `yearly` and `next_day_of_year`.

    Annotate a rule's argument as `View[NepalParameters]` to let an editor or a type checker check `view.parameters`.
    With a plain `View`, the parameters' type is not checked.

    Example:
        @rule(Age)
        def is_adult(view: View[NepalParameters], person: int, age: Age) -> bool:
            return view.reached(age.born + 18 * 365)
    """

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
        """Return the entity's component of the class `kind`. Raises `SimulationError` if it has none."""
        store = self._stores[kind]
        store.readers[entity].add(self._reruns.cell)
        if not store.watched:
            self._reruns.look_again_next_step()
        try:
            return store.components[entity]  # type: ignore[no-any-return]
        except KeyError:
            raise self._world.missing(entity, kind) from None

    def find(self, entity: int, kind: type[C]) -> C | None:
        """Return the entity's component of the class `kind`, or None if it has none."""
        store = self._stores[kind]
        store.readers[entity].add(self._reruns.cell)
        if not store.watched:
            self._reruns.look_again_next_step()
        return store.components.get(entity)

    def has(self, entity: int, kind: type) -> bool:
        """Return whether the entity has a component of the class `kind`.

        A `@rule` function that calls this is recomputed when the component is added or removed. One that calls `find`
        is also recomputed whenever the component's fields change.
        """
        store = self._stores[kind]
        store.presence_readers[entity].add(self._reruns.cell)
        return entity in store.components

    def single(self, kind: type[C]) -> C:
        """Return the only component of the class `kind`, such as the village's `Conditions`.

        Raises `SimulationError` unless exactly one entity has such a component.
        """
        return self.get(self._world.sole_holder(kind), kind)

    def owned(self, owner: int, kind: type[C]) -> list[C]:
        """Return the components of the class `kind` that belong to `owner`, such as a household's plots, in id order.

        Raises `SimulationError` if the class has no `owner` field.
        """
        store = self._stores[kind]
        components = store.of(owner)
        store.owned_readers[owner].add(self._reruns.cell)
        return components

    def owned_with(self, owner: int, kind: type[C], field: str, values: Container[Any]) -> list[C]:
        """Return the components of `owner` whose `field` has one of `values`, such as a household's paddy plots.

        The list is in id order. This is faster than filtering the result of `owned`, because the calling `@rule`
        function is recomputed less often. For example, a function that asks only for paddy plots is not recomputed when
        the crop on one of the household's other plots changes.

        Args:
            owner: The entity that owns the components, such as a household.
            kind: The class of component.
            field: The name of the field to test.
            values: The values to accept.

        Raises:
            SimulationError: If the class has no `owner` field.

        Example:
            paddies = view.owned_with(household, Plot, "paddy", {True})
        """
        self.tally(owner, kind, field)
        owned = self._stores[kind].owned.get(owner, {})
        return [self.get(entity, kind) for entity, component in owned.items() if getattr(component, field) in values]

    def tally(self, owner: int, kind: type, field: str) -> Counter[Any]:
        """Count the components that an entity owns by the value of one field, such as a household's plots by crop.

        Args:
            owner: The entity that owns the components, such as a household.
            kind: The class of component.
            field: The name of the field to count by.

        Returns:
            The number of components with each value.

        Raises:
            SimulationError: If the class has no `owner` field.

        Example:
            fallow_plots = view.tally(household, Plot, "crop")[None]
        """
        tallies = self._stores[kind].tallies_of(field)
        tallies.readers[owner].add(self._reruns.cell)
        counts: Counter[Any] = dict.__new__(Counter)  # in a fifth of the time that `Counter(...)` takes
        dict.update(counts, tallies.get(owner, ()))
        return counts

    def value(self, rule: Rule[T], entity: int) -> T:
        """Return the result of `rule`, a function declared with `@rule`, for an entity. Call this from another rule.

        The calling rule is recomputed only if that result changes, and not whenever the data behind the result change.
        Raises `SimulationError` if `rule` was not declared with `@rule`, or if the entity lacks a component that the
        declaration names.
        """
        reruns, key = self._reruns, (rule, entity)
        value = reruns.values.get(key, key)
        if value is key or reruns.stale:  # it has yet to be made, or may be out of date
            value = reruns.value(rule, entity)
        reruns.readers[key].add(reruns.cell)
        return value  # type: ignore[no-any-return]

    def reached(self, step: int) -> bool:
        """Return whether the current step is `step` or a later one.

        If `step` is still to come, the `@rule` function that called this will be recomputed on `step`.
        """
        if step <= self._clock.step:
            return True
        if step <= self._clock.steps:
            self._reruns.alarms[ceil(step)].add(self._reruns.cell)
        return False

    def passed(self, step: int) -> bool:
        """Return whether the current step is later than `step`.

        If it is not, the `@rule` function that called this will be recomputed on the step after `step`.
        """
        return self.reached(step + 1)

    def rng(self, purpose: str, entity: int) -> np.random.Generator:
        """Return a NumPy random generator for an entity, which gives the same numbers on every step.

        `purpose` is a name for what is being drawn, such as "lifespan". The numbers depend only on the run's seed,
        `purpose` and the entity, and are those of `sim.rng(purpose, entity, lifetime=True)`. Raises `SimulationError`
        if the entity does not exist.
        """
        return generator(self._seed, purpose, self.key(entity), None)

    def luck(self, purpose: str, entity: int) -> float:
        """Return one uniform random number from 0 to 1 for an entity, which is the same on every step.

        `purpose` is a name for what is being drawn, such as "adopts_early". The number depends only on the run's seed,
        `purpose` and the entity, and costs far less than a call of `rng`. Raises `SimulationError` if the entity does
        not exist.
        """
        return uniform(self._seed, purpose, self.key(entity))
