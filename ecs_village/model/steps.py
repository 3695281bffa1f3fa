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
    own, steps = system.__dict__, [getattr(system, name) for name in system.rule_steps]
    for bound in own.get("_rules_with_steps", ()):
        call = bound.function
        if call.rule is rule and call.steps == steps and call.system is system:
            return bound  # type: ignore[no-any-return]
    return _bind(rule, system, steps)


def _bind(rule: Rule[T], system: System, steps: list[Any]) -> Rule[T]:
    """Find or make the rule for steps that are new to it. A system has at most two of each: daily, and not."""
    own = vars(system)
    is_daily = not (own.keys().isdisjoint(system.rule_steps) and all(map(is_reactive, steps)))
    # A shallow copy of a system starts with the original's rules.
    made = [one for one in own.get("_rules_with_steps", ()) if one.function.system is system]
    bound = next((one for one in made if one.function.rule is rule and one.function.is_daily == is_daily), None)
    if bound is None:
        made.append(bound := _SystemsRule(rule.kinds, _Call(rule, system, is_daily)))
    bound.function.steps, own["_rules_with_steps"] = steps, made  # type: ignore[union-attr]
    return bound


class _Unwatched:
    """A kind of component whose changes are not followed. A rule that looks for one runs on every step."""


class _Call:
    """A rule's function with its system. Unlike a closure, it can be copied and pickled."""

    def __init__(self, rule: Rule[Any], system: System, is_daily: bool) -> None:
        self.rule, self.system, self.is_daily = rule, system, is_daily
        self.steps: list[Any] | None = None
        """The system's methods when they were last checked."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"steps": None}

    def __call__(self, view: View, entity: int, *components: Any) -> Any:
        if self.is_daily:
            view.find(entity, _Unwatched)
        return self.rule.function(view, entity, *components, self.system)


class _SystemsRule(Rule[Any]):
    """A rule that belongs to one system. Other rules are shared by a simulation's copies, but this one is copied."""

    __deepcopy__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        """Make it empty and fill it afterwards, because its system refers back to it."""
        return object.__new__, (_SystemsRule,), (self.kinds, self.function)

    def __setstate__(self, state: tuple[tuple[type, ...], _Call]) -> None:
        Rule.__init__(self, *state)
