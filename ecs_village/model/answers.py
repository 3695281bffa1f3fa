"""Checking the values that a user's replacement for a system's step (one of its methods) returns.

A bundled step that has not been replaced is called directly, so the checks do not slow it.
"""

import inspect
import reprlib
from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any
from weakref import WeakSet

from ecs_village.errors import SimulationError
from ecs_village.model.systems import AnswerCheck, System, is_bundled, is_reactive, reactive

_WRAPPERS: WeakSet[Callable[..., Any]] = WeakSet()


def check_answers(system: System) -> None:
    """Make a user's overriding methods on `system` raise a clear error if they return something unusable.

    This catches mistakes such as a missing `return`. The system's mapping `step_answers` holds a checking function for
    some of its methods. Each of those methods is wrapped in its check if the user has replaced it, whether in a
    subclass or on this one instance.
    """
    kind, own = type(system), vars(system)
    for name, check in system.step_answers.items():
        if name in own:
            if getattr(own[name], "func", None) is not _call_and_check:
                own[name] = partial(_call_and_check, f"{kind.__name__}.{name}", check, own[name])
            continue
        method = getattr(system, name)
        if not is_bundled(method) and getattr(method, "__func__", method) not in _WRAPPERS:
            holder = next(base for base in kind.__mro__ if name in vars(base))
            wrapper = _with_check(vars(holder)[name], f"{holder.__name__}.{name}", check)
            setattr(holder if issubclass(holder, System) else kind, name, wrapper)  # a mixin is left unchanged


def refuse_idle_steps(kind: type[System]) -> None:
    """Raise an error if a user's system uses `yield` in a method whose result is never read.

    Some methods of the bundled systems only make changes, and return None. If the user's subclass `kind` overrides one
    of these with a method that yields, nothing would iterate over the result, so the user's code would never run.
    """
    for base in kind.__mro__[1:]:
        for name, step in vars(base).items():
            acts = inspect.isfunction(step) and is_bundled(step) and step.__annotations__.get("return", ...) is None
            if acts and inspect.isgeneratorfunction(getattr(kind, name)):
                raise SimulationError(
                    f"{kind.__name__}.{name} would never run: it overrides a method whose result is never read, so it "
                    "must not yield. Make the changes directly. "
                    "To pay or charge, use `sim.ledger.order` or `sim.ledger.book`."
                )


def _with_check(member: Any, title: str, check: AnswerCheck) -> Any:
    """Return a wrapper for the method `member`, which tests each value that it returns with the function `check`.

    `title` names the method in error messages. The wrapper is a static method or a class method if `member` is one. It
    also keeps any `@reactive` mark, which lets the engine skip a system that has nothing to do.
    """
    is_static = isinstance(member, staticmethod) or not hasattr(member, "__get__")
    function = getattr(member, "__func__", member)

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if is_static:
            return _call_and_check(title, check, function, *arguments, **keywords)
        return _call_and_check(title, check, function.__get__(arguments[0]), *arguments[1:], **keywords)

    _WRAPPERS.add(reactive(wrapper) if is_reactive(function) else wrapper)
    if is_static:
        return staticmethod(wrapper)
    return classmethod(wrapper) if isinstance(member, classmethod) else wrapper


def _call_and_check(
    title: str, check: AnswerCheck, step: Callable[..., Any], /, *arguments: Any, **keywords: Any
) -> Any:
    """Call the method `step` and return its result, or raise `SimulationError` if the function `check` rejects it.

    `title` names the method in the error message.
    """
    answer = step(*arguments, **keywords)
    if is_yielded := isinstance(answer, Iterator):
        answer = list(answer)
    if (wanted := check(answer, *arguments, **keywords)) is not None:
        hint = " Is a `return` missing?" if answer is None else ""
        verb = "yielded" if is_yielded else "returned"
        raise SimulationError(f"{title} {verb} {reprlib.repr(answer)}, but it must {wanted}.{hint}")
    return iter(answer) if is_yielded else answer
