"""Checking what a replaced step returns. A bundled step is called directly, so the checks cost it nothing."""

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
    """Wrap each step in `step_answers` that a user has replaced, on a class or on the system itself, in its check."""
    kind, own = type(system), vars(system)
    for name, check in system.step_answers.items():
        if name in own:
            if getattr(own[name], "func", None) is not _answer:
                own[name] = partial(_answer, f"{kind.__name__}.{name}", check, own[name])
            continue
        method = getattr(system, name)
        if not is_bundled(method) and getattr(method, "__func__", method) not in _WRAPPERS:
            holder = next(base for base in kind.__mro__ if name in vars(base))
            wrapper = _wrapped(vars(holder)[name], f"{holder.__name__}.{name}", check)
            setattr(holder if issubclass(holder, System) else kind, name, wrapper)  # a mixin may have other uses


def refuse_idle_steps(kind: type[System]) -> None:
    """Refuse a generator in the place of a bundled step that returns nothing, since its body would never run."""
    for base in kind.__mro__[1:]:
        for name, step in vars(base).items():
            acts = inspect.isfunction(step) and is_bundled(step) and step.__annotations__.get("return", ...) is None
            if acts and inspect.isgeneratorfunction(getattr(kind, name)):
                raise SimulationError(
                    f"{kind.__name__}.{name} would never run: this step changes the village itself, so it must not "
                    "yield. To pay or charge, use `sim.ledger.order` or `sim.ledger.book`."
                )


def _wrapped(member: Any, title: str, check: AnswerCheck) -> Any:
    """Return a class's member with its answers checked. It keeps its kind of method and any `reactive` mark."""
    is_static = isinstance(member, staticmethod) or not hasattr(member, "__get__")
    function = getattr(member, "__func__", member)

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if is_static:
            return _answer(title, check, function, *arguments, **keywords)
        return _answer(title, check, function.__get__(arguments[0]), *arguments[1:], **keywords)

    _WRAPPERS.add(reactive(wrapper) if is_reactive(function) else wrapper)
    if is_static:
        return staticmethod(wrapper)
    return classmethod(wrapper) if isinstance(member, classmethod) else wrapper


def _answer(title: str, check: AnswerCheck, step: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call a step and return its answer, or raise an error if the answer fails the check."""
    answer = step(*arguments, **keywords)
    if is_yielded := isinstance(answer, Iterator):
        answer = list(answer)
    if (wanted := check(answer, *arguments, **keywords)) is not None:
        hint = " Is a `return` missing?" if answer is None else ""
        verb = "yielded" if is_yielded else "returned"
        raise SimulationError(f"{title} {verb} {reprlib.repr(answer)}, but it must {wanted}.{hint}")
    return iter(answer) if is_yielded else answer
