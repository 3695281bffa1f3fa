"""A system: behaviour that runs on each step."""

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary, WeakSet

import esper

from ecs_village.errors import SimulationError
from ecs_village.model.interfaces import Interface, interfaces_of
from ecs_village.model.parameters import Parameters
from ecs_village.money.forecast import Forecast

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

P = TypeVar("P", bound=Callable[..., Any])
AnswerCheck = Callable[..., str | None]

_REACTIVE: WeakSet[Callable[..., Any]] = WeakSet()
_AS_RELEASED: WeakSet[Callable[..., Any]] = WeakSet()
_MARKED_AT_FIRST: WeakKeyDictionary[type, set[str]] = WeakKeyDictionary()
"""Each class's marked methods when it was defined, so that one which is later replaced on the class is noticed."""


class System(esper.Processor):
    """Behaviour that runs once a step, or less often. Keep the run's state in components, not in the system."""

    every: ClassVar[str] = "step"
    """The calendar on which it runs, such as "month_end"."""
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {}
    """Components, each with those that must go with it. The first must be there at the start, as must any alone."""
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {}
    """Parameters of its own, by the name under which they join the scenario's and `sim.parameters`."""
    provides: ClassVar[tuple[Interface, ...]] = ()
    """The interfaces by which other systems find it, in addition to those of the classes that it subclasses."""
    rule_steps: ClassVar[tuple[str, ...]] = ()
    """The names of the methods that its rules call. See `ecs_village.model.with_steps`."""
    step_answers: ClassVar[Mapping[str, AnswerCheck]] = {}
    """A check for each step that returns something, which is applied when a user has replaced the step.

    It is given the answer and then the step's arguments. It returns None, or the words that follow "it must".
    A subclass that sets this replaces its parent's checks, so it should include them.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _MARKED_AT_FIRST[cls] = reactive_methods(cls)

    @cached_property
    def declared_interfaces(self) -> frozenset[str]:
        """The names of the interfaces that it `provides`, with those that it inherits."""
        return interfaces_of(type(self))

    def process(self, sim: "Simulation") -> None:
        """The system's turn. Every system has one of its own."""
        raise SimulationError(f"{type(self).__name__} needs a method `process(self, sim)`.")

    def check_schedule(self, sim: "Simulation") -> None:
        """Raise an error if `sim.systems` do not suit it. It is asked after the set-up, and again after any edit."""

    def foresee(self, sim: "Simulation", forecast: Forecast) -> None:
        """Add to a forecast the flows that can be expected but are not standing orders."""


def reactive(process: P) -> P:
    """Mark a `process` that acts only on its rules, or when `sim.wake_on` or `sim.wake_when` says.

    The engine then skips it on steps when it would do nothing, and its kept orders stay in force. This only saves
    time. Other methods can be marked too: a subclass that overrides any marked one runs on every step again.
    """
    _REACTIVE.add(process)
    return process


def reactive_as_released(process: P) -> P:
    """Mark a bundled method as `reactive`, and as holding no line of a user's. Your own code should use `reactive`."""
    _AS_RELEASED.add(process)
    return reactive(process)


def reactive_methods(kind: type[System]) -> set[str]:
    """Return the names of the methods that a class, or any class that it subclasses, has marked."""
    members = (item for base in kind.__mro__[:-1] for item in vars(base).items() if not item[0].startswith("__"))
    earlier = (name for base in kind.__mro__ for name in _MARKED_AT_FIRST.get(base, ()))
    return {"process", *earlier, *(name for name, member in members if is_reactive(member))}


def is_reactive(method: Any) -> bool:
    return inspect.isfunction(function := getattr(method, "__func__", method)) and function in _REACTIVE


def is_bundled(method: Any) -> bool:
    """Return whether a method is a bundled system's own, which nobody has replaced or edited."""
    function = getattr(method, "__func__", method)
    return inspect.isfunction(function) and function in _AS_RELEASED


def check_process(kind: type[System]) -> None:
    """Refuse a class whose `process` could not run, or that lacks a method of an interface that it declares."""
    interfaces_of(kind)
    process = inspect.unwrap(kind.process)
    if inspect.isgeneratorfunction(process) or inspect.iscoroutinefunction(process):
        raise SimulationError(f"{kind.__name__}.process would never run: it must not yield or be async.")
    if inspect.isfunction(process) and process.__code__.co_argcount < 2 and not inspect.getfullargspec(process).varargs:
        raise SimulationError(f"{kind.__name__}.process must take the simulation: `def process(self, sim)`.")
