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
    """A function of one entity, with the classes of component that the entity must have. `@rule` makes one."""

    kinds: tuple[type, ...]
    function: Callable[..., T_co]

    def __deepcopy__(self, copies: object) -> "Rule[T_co]":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a bundled rule by its name, as when it is sent to a worker process.

        Its function cannot be pickled in the usual way, because after `@rule` the function's name refers to the rule.
        """
        if self.function.__module__.startswith("ecs_village."):
            return resolve_name, (f"{self.function.__module__}:{self.function.__qualname__}",)
        return Rule, (self.kinds, self.function)


class Reader(Protocol):
    """The methods that a `View` and a `Simulation` have in common.

    Annotate an argument as a `Reader` to write one function that both rules and systems can call.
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
        """Return a rule's value for one entity. Raises `SimulationError` if it lacks one of the rule's components."""

    def reached(self, step: int) -> bool:
        """Return whether the current step is `step` or a later one."""


def rule(*components: type) -> Callable[[Callable[..., T]], Rule[T]]:
    """Return a decorator that makes a function into a rule, for every entity that has the given classes of component.

    The function is called as `function(view, entity, *components)`, where `view` is a `View`. The engine keeps its
    result, and calls it again only when something that it read has changed. It should therefore change nothing itself.
    A system gets the results with `sim.value`, `sim.current` or `sim.revised`. Raises `SimulationError` unless it is
    given one or more classes.

    Example:
        @rule(Household)
        def size(view, entity, household):
            return len(household.members)
    """
    kinds = _kinds(components)
    return lambda function: Rule(kinds, function)


def happening(*components: type) -> Callable[[Callable[..., int | None]], Rule[int | None]]:
    """Return a decorator for a rule that gives the step on which something will happen to an entity, or None for never.

    The arguments and errors are those of `rule`. A system calls `sim.due` to get the entities whose step has come.

    Example:
        @happening(Age, Lifespan)
        def death(view, person, age, lifespan):
            return age.born + lifespan.age_days
    """
    return rule(*components)


def _kinds(components: tuple[type, ...]) -> tuple[type, ...]:
    if not components or not all(isinstance(kind, type) for kind in components):
        raise SimulationError(f"A rule names one or more component classes, as in @rule(Career), not {components}.")
    return components


def checked_rule(candidate: Rule[T]) -> Rule[T]:
    """Return `candidate` if it is a rule, and otherwise raise `SimulationError`."""
    if not isinstance(candidate, Rule):
        raise SimulationError(f"{candidate!r} is not a rule: declare it with @rule or @happening.")
    return candidate
