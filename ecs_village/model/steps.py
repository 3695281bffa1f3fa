"""Rules that call a system's steps, so that a subclass can replace a part of a rule."""

from typing import Any, TypeVar

from ecs_village.entities.rules import Rule
from ecs_village.entities.views import View
from ecs_village.model.systems import System, is_reactive

T = TypeVar("T")


def with_steps(rule: Rule[T], system: System | None) -> Rule[T]:
    """Return a rule whose function is given the system as its last argument. With None, return the rule itself.

    The system lists in `rule_steps` the methods that its rules call. Unless all of them are marked as `reactive`,
    the rule runs again on every step, since a user's method may read something that the engine cannot follow.
    """
    if system is None:
        return rule
    own = vars(system)
    is_daily = any(name in own or not is_reactive(getattr(system, name)) for name in system.rule_steps)
    made: dict[tuple[Rule[Any], bool], _SystemsRule] = own.setdefault("_rules_with_steps", {})
    bound = made.get((rule, is_daily))
    if bound is None or bound.call.system is not system:  # a shallow copy of a system has the original's
        bound = _SystemsRule(rule.kinds, _Call(rule, system, is_daily))
        own["_rules_with_steps"] = made | {(rule, is_daily): bound}
    return bound


class _Unwatched:
    """A kind of component whose changes are not followed. A rule that looks for one runs on every step."""


class _Call:
    """A rule's function with its system. Unlike a closure, it can be copied and pickled."""

    def __init__(self, rule: Rule[Any], system: System, is_daily: bool) -> None:
        self.rule, self.system, self.is_daily = rule, system, is_daily

    def __call__(self, view: View, entity: int, *components: Any) -> Any:
        if self.is_daily:
            view.find(entity, _Unwatched)
        return self.rule.function(view, entity, *components, self.system)


class _SystemsRule(Rule[Any]):
    """A rule that belongs to one system. Other rules are shared by a simulation's copies, but this one is copied."""

    __deepcopy__ = None  # type: ignore[assignment]

    @property
    def call(self) -> _Call:
        assert isinstance(self.function, _Call)
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        """Make it empty and fill it afterwards, because its system refers back to it."""
        return object.__new__, (_SystemsRule,), (self.kinds, self.function)

    def __setstate__(self, state: tuple[tuple[type, ...], _Call]) -> None:
        Rule.__init__(self, *state)
