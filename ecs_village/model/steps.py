"""Rules that call a system's methods (its steps), so that a subclass of the system can replace a part of a rule."""

from typing import Any, TypeVar

from ecs_village.entities.rules import Rule
from ecs_village.entities.views import View
from ecs_village.model.systems import System, is_reactive

T = TypeVar("T")


def with_steps(rule: Rule[T], system: System | None) -> Rule[T]:
    """Return a version of `rule` that gets `system` as its last argument, so that it can call the system's methods.

    A rule is a function that works out a result for each entity, such as each household. If it calls the system's
    methods, a subclass can change part of the calculation by overriding one. The system must list those methods in
    `rule_steps`. If `system` is None, the rule is returned unchanged.

    To save time, the engine normally runs a rule again only when its inputs change. But it cannot tell what a user's
    method reads. So the returned rule runs on every time step if any listed method is not marked `@reactive` (safe to
    skip), or was replaced on this one instance of the system.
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
    """Return a version of `rule` (a function that is run for each entity) that receives `system` as its last argument.

    `steps` holds the system's methods that the rule calls. Normally the returned rule runs only when its inputs change.
    It runs on every time step if any of those methods lacks the `@reactive` mark, or was replaced on the instance. The
    result is kept on the system, so that later calls can reuse it.
    """
    own = vars(system)
    is_daily = not (own.keys().isdisjoint(system.rule_steps) and all(map(is_reactive, steps)))
    # A shallow copy of a system starts with the original's rules.
    made = [one for one in own.get("_rules_with_steps", ()) if one.function.system is system]
    bound = next((one for one in made if one.function.rule is rule and one.function.is_daily == is_daily), None)
    if bound is None:
        made.append(bound := _BoundRule(rule.kinds, _CallWithSystem(rule, system, is_daily)))
    bound.function.steps, own["_rules_with_steps"] = steps, made  # type: ignore[union-attr]
    return bound


class _Unwatched:
    """A dummy component that forces a rule (a function that is run for each entity) to run on every time step.

    The engine normally skips a rule whose inputs have not changed. It does not track changes to this component, so it
    can never skip a rule that looks this component up.
    """


class _CallWithSystem:
    """A callable that calls a rule (a function that is run for each entity) with a system as an extra argument.

    It is a class because a closure could not be copied or pickled.
    """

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


class _BoundRule(Rule[Any]):
    """A rule (a function that is run for each entity) that refers to one particular system.

    When a simulation is copied, this rule is copied too, so that it refers to the copy's system. An ordinary rule is
    shared between the copies instead.
    """

    __deepcopy__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        """Tell pickle to create this object empty and to fill it in afterwards.

        The two stages are needed because this object and its system refer to each other.
        """
        return object.__new__, (_BoundRule,), (self.kinds, self.function)

    def __setstate__(self, state: tuple[tuple[type, ...], _CallWithSystem]) -> None:
        Rule.__init__(self, *state)
