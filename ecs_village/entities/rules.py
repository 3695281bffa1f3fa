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
    def parameters(self) -> Any:
        """Those in force."""

    def get(self, entity: int, kind: type[C]) -> C:
        """An entity's component. It is an error if there is none."""

    def find(self, entity: int, kind: type[C]) -> C | None:
        """An entity's component, or None."""

    def has(self, entity: int, kind: type) -> bool:
        """Whether an entity has such a component."""

    def value(self, rule: Rule[T], entity: int) -> T:
        """A rule's value for one entity."""

    def reached(self, step: int) -> bool:
        """Whether the run has come to a step."""


def rule(*components: type) -> Callable[[Callable[..., T]], Rule[T]]:
    """Declare `function(view, entity, *components)` for every entity that has these kinds of component."""
    kinds = _kinds(components)
    return lambda function: Rule(kinds, function)


def happening(*components: type) -> Callable[[Callable[..., int | None]], Rule[int | None]]:
    """Declare a rule that gives the step on which something happens to an entity, or None. See `Simulation.due`."""
    return rule(*components)


def _kinds(components: tuple[type, ...]) -> tuple[type, ...]:
    if not components or not all(isinstance(kind, type) for kind in components):
        raise SimulationError(f"A rule names one or more component classes, as in @rule(Career), not {components}.")
    return components


def checked_rule(candidate: Rule[T]) -> Rule[T]:
    if not isinstance(candidate, Rule):
        raise SimulationError(f"{candidate!r} is not a rule: declare it with @rule or @happening.")
    return candidate
