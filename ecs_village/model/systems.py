"""The base class of systems, which hold a model's behaviour, and the marks that let the engine skip idle ones."""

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
_REACTIVE_WHEN_DEFINED: WeakKeyDictionary[type, set[str]] = WeakKeyDictionary()
"""The names of each class's reactive methods when it was defined, so that a later replacement of one is noticed."""


class System(esper.Processor):
    """The base class of a system, which is a piece of a model's behaviour that runs once a step, or less often.

    Subclass it and write `process`. Keep the run's state in components, and not in the system.

    Example:
        class Pension(ev.System):
            every = "month"

            def process(self, sim):
                for household, _ in sim.query(Household):
                    sim.ledger.post(household, 500, "pension")
    """

    every: ClassVar[str] = "step"
    """The name of the calendar on whose steps the system runs, such as "month_end".

    By default it runs on every step.
    """
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {}
    """The components that the system requires, which are checked before the first step.

    Every entity that has a key's component must also have the components listed for that key. At least one entity must
    have the first key's component, and likewise the component of any key that lists none.
    """
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {}
    """The system's own groups of parameters, each by the name that it has in a scenario and in `sim.parameters`."""
    provides: ClassVar[tuple[Interface, ...]] = ()
    """The interfaces by which other systems can find this one, in addition to those of its base classes."""
    rule_steps: ClassVar[tuple[str, ...]] = ()
    """The names of the system's methods that its rules call. See `ecs_village.model.with_steps`."""
    step_answers: ClassVar[Mapping[str, AnswerCheck]] = {}
    """A function for each method's name, which checks what the method returns once a user has replaced it.

    The function is given the returned value, and then the method's arguments. It returns None if the value is valid, or
    else the words that follow "it must" in the error message. A subclass that sets this replaces its parent's checks,
    so it should include them.
    """

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        _REACTIVE_WHEN_DEFINED[cls] = reactive_methods(cls)

    @cached_property
    def declared_interfaces(self) -> frozenset[str]:
        """The names of the jobs (interfaces) that this system does for other systems.

        Its class and its base classes list these jobs in the attribute `provides`.
        """
        return interfaces_of(type(self))

    def process(self, sim: "Simulation") -> None:
        """Do the system's work for the current step, by reading and changing the simulation `sim`.

        Every subclass must define this method. The base class's version raises `SimulationError`.
        """
        raise SimulationError(f"{type(self).__name__} needs a method `process(self, sim)`.")

    def check_schedule(self, sim: "Simulation") -> None:
        """Raise an error if this system cannot work with the other systems in `sim.systems`.

        The engine calls it after the set-up, and again whenever a system is added, replaced or removed.
        By default it does nothing.
        """

    def foresee(self, sim: "Simulation", forecast: Forecast) -> None:
        """Add to `forecast` the income and spending that households can expect from this system.

        The forecast already includes standing orders, which are the recurring payments that are registered with the
        ledger. Add only other income and spending. By default this adds nothing.
        """


def reactive(process: P) -> P:
    """Mark a system's `process` method as safe to skip on steps when nothing that it depends on has changed.

    The mark saves time, and should change no result. Use it only if the engine can tell when the method has work to do,
    which it can in two cases. In the first, the method acts on the results of rules, which are functions that run for
    each entity and whose inputs the engine tracks. In the second, it acts at times that it has asked for with
    `sim.wake_on` or `sim.wake_when`.

    Recurring payments that the method set up with `sim.ledger.keep` continue while it is skipped.

    A system's other methods can be marked too. If a subclass overrides a marked method and does not mark its own
    version, the system is no longer skipped. The decorator returns the method unchanged.
    """
    _REACTIVE.add(process)
    return process


def reactive_as_released(process: P) -> P:
    """Mark a method of one of the package's own systems as `reactive`, and as not edited by a user.

    `reactive` means that the engine may skip the method on steps when nothing that it depends on has changed. The
    method is returned unchanged. Your own code should use the decorator `reactive` instead.
    """
    _AS_RELEASED.add(process)
    return reactive(process)


def reactive_methods(kind: type[System]) -> set[str]:
    """Return the names of the methods that must all be marked `@reactive` for the engine to skip a system when idle.

    These are "process", and every method that the system's class or one of its base classes has marked.
    """
    members = (item for base in kind.__mro__[:-1] for item in vars(base).items() if not item[0].startswith("__"))
    earlier = (name for base in kind.__mro__ for name in _REACTIVE_WHEN_DEFINED.get(base, ()))
    return {"process", *earlier, *(name for name, member in members if is_reactive(member))}


def is_reactive(method: Any) -> bool:
    """Return whether a method or a function is marked `@reactive`, as safe to skip when its inputs have not changed."""
    return inspect.isfunction(function := getattr(method, "__func__", method)) and function in _REACTIVE


def is_bundled(method: Any) -> bool:
    """Return whether a method belongs to one of the package's own systems, and has not been replaced or edited."""
    function = getattr(method, "__func__", method)
    return inspect.isfunction(function) and function in _AS_RELEASED


def check_process(kind: type[System]) -> None:
    """Raise an error if a system's class is written in a way that the engine cannot run.

    Its `process` must be an ordinary method that takes the simulation. The class must also have the methods needed for
    each job (interface) that it offers to other systems, which it lists in its attribute `provides`.
    """
    interfaces_of(kind)
    process = inspect.unwrap(kind.process)
    if inspect.isgeneratorfunction(process) or inspect.iscoroutinefunction(process):
        raise SimulationError(
            f"{kind.__name__}.process would never run: it must not yield or be async. Write it as an ordinary method."
        )
    if inspect.isfunction(process) and process.__code__.co_argcount < 2 and not inspect.getfullargspec(process).varargs:
        raise SimulationError(f"{kind.__name__}.process must take the simulation: `def process(self, sim)`.")
