"""Rules: functions of one entity that the engine runs again when, and only when, something they read has changed.

Standing orders, the agenda and the recorded tables are all rules. A rule sees the run through a `View`, which notes
every read and offers no way to read anything unnoted, so a rule's value cannot go stale.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, Generic, Protocol, TypeVar

import attrs

from ecs_village.errors import SimulationError

C = TypeVar("C")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@attrs.frozen(eq=False)
class Rule(Generic[T_co]):
    """A function that computes a value for one entity, such as a household's size. The decorator `@rule` makes one.

    `kinds` lists the component classes that an entity must have for `function` to be called for it.
    """

    kinds: tuple[type, ...]
    function: Callable[..., T_co]

    def __deepcopy__(self, copies: object) -> "Rule[T_co]":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Tell `pickle` how to store this `@rule` function, as when it is sent to a worker process.

        A `@rule` function that comes with ecs-village is stored by name. The usual way of pickling a function would
        fail, because after decoration the name refers to this `Rule` object and not to the original function.
        """
        if self.function.__module__.startswith("ecs_village."):
            return resolve_name, (f"{self.function.__module__}:{self.function.__qualname__}",)
        return Rule, (self.kinds, self.function)


class Reader(Protocol):
    """The methods for reading a run that `View` and `Simulation` have in common.

    A `@rule` function is given a `View`, and a system is given a `Simulation`. Annotate an argument as a `Reader` to
    write one helper function that works with either.
    """

    @property
    def parameters(self) -> Any:
        """The parameters that are in force on the current step."""

    def get(self, entity: int, kind: type[C]) -> C:
        """Return the entity's component of the class `kind`. Raises `SimulationError` if it has none."""

    def find(self, entity: int, kind: type[C]) -> C | None:
        """Return the entity's component of the class `kind`, or None if it has none."""

    def has(self, entity: int, kind: type) -> bool:
        """Return whether the entity has a component of the class `kind`."""

    def value(self, rule: Rule[T], entity: int) -> T:
        """Return the result of `rule`, a function declared with `@rule`, for one entity.

        Raises `SimulationError` if the entity lacks a component that the declaration names.
        """

    def reached(self, step: int) -> bool:
        """Return whether the current step is `step` or a later one."""


def rule(*components: type) -> Callable[[Callable[..., T]], Rule[T]]:
    """Return a decorator that makes a function into a rule, which computes a cached value for each entity.

    The rule applies to every entity that has all the component classes in `components`. The function is called as
    `function(view, entity, *components)`, where `view` is a `View` for reading the rest of the run. The engine caches
    the result, and calls the function again only when something that it read has changed. The function should therefore
    change nothing itself.

    A system gets the results with `sim.value`, `sim.current` or `sim.revised`. Raises `SimulationError` unless
    `components` is one or more classes.

    Example:
        @rule(Household)
        def size(view, entity, household):
            return len(household.members)
    """
    kinds = _kinds(components)
    return lambda function: Rule(kinds, function)


def happening(*components: type) -> Callable[[Callable[..., int | None]], Rule[int | None]]:
    """Return a decorator for a function that says on which step an event, such as death, will happen to an entity.

    The function returns the step, or None if the event will never happen. A system calls `sim.due` to get the entities
    whose step has come. In other respects this works like the decorator `rule`, with the same arguments and errors.

    Example:
        @happening(Age, Lifespan)
        def death(view, person, age, lifespan):
            return age.born + lifespan.age_days
    """
    return rule(*components)


def _kinds(components: tuple[type, ...]) -> tuple[type, ...]:
    if not components or not all(isinstance(kind, type) for kind in components):
        raise SimulationError(
            f"A rule names one or more component classes, as in @rule(Career), not {components}. "
            "The classes in the decorator's brackets say which entities the function applies to."
        )
    return components


def checked_rule(candidate: Rule[T]) -> Rule[T]:
    """Return `candidate` if it was declared with `@rule` or `@happening`, and otherwise raise `SimulationError`."""
    if not isinstance(candidate, Rule):
        raise SimulationError(f"{candidate!r} is not a rule: declare it with @rule or @happening.")
    return candidate
