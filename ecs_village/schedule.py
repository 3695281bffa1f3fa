"""Systems, and the named, ordered schedule on which they run."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar
from weakref import WeakSet

import esper

from ecs_village.errors import SimulationError, suggest

if TYPE_CHECKING:
    from ecs_village.agenda import Agenda
    from ecs_village.forecast import Forecast
    from ecs_village.orders import KeptOrders
    from ecs_village.parameters import Parameters
    from ecs_village.rules import Rule, Tracker
    from ecs_village.simulation import Simulation

P = TypeVar("P", bound=Callable[..., None])

_REACTIVE: WeakSet[Callable[..., None]] = WeakSet()


class System(esper.Processor):
    """Behaviour that runs once a step, or less often. Keep the run's state in components, not in the system."""

    every: ClassVar[str] = "step"
    """The calendar on which it runs, such as "month_end"."""
    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {}
    """Components, each with those that must go with it. The first must be there at the start, as must any alone."""
    parameter_groups: ClassVar[Mapping[str, type["Parameters"]]] = {}
    """Parameters of its own, by the name under which they join the scenario's and `sim.parameters`."""

    def process(self, sim: "Simulation") -> None:
        raise SimulationError(f"{type(self).__name__} needs a method `process(self, sim)`.")

    def foresee(self, sim: "Simulation", forecast: "Forecast") -> None:
        """Add to a forecast the flows that can be expected but are not standing orders."""


def reactive(process: P) -> P:
    """Mark a `process` that acts only on its rules, or when `sim.wake_on` or `sim.wake_when` says.

    The engine then skips it on steps when it would do nothing, and its kept orders stay in force. This only saves
    time. A subclass that overrides `process` runs on every step again.
    """
    _REACTIVE.add(process)
    return process


class Slot:
    """A place in the schedule: its system, and all that the engine holds on that system's behalf."""

    def __init__(self, name: str, system: System) -> None:
        if isinstance(system, type):
            raise SimulationError(f"{system.__name__} is a class: give an instance, {system.__name__}().")
        if not isinstance(system, System):
            raise SimulationError(f"{type(system).__name__} is not a system: subclass ecs_village.System.")
        check_process(type(system))
        self.name = name
        self.system = system
        self.position = -1
        self.calendar: str | None = None
        """The system's, unless that is every step."""
        self.reactive = getattr(system.process, "__func__", None) in _REACTIVE
        self.wake_on: float = 0
        """The step until which a reactive system sleeps, unless something wakes it."""
        self.stale: list[set[int]] = []
        """The `stale` of each rule that the system uses."""
        self.wake_when: Callable[[], object] | None = None
        self.trackers: dict[Rule[Any], Tracker[Any]] = {}
        self.agendas: dict[Rule[Any], Agenda] = {}
        self.kept: dict[Rule[Any], KeptOrders] = {}
        self.posts: dict[str, set[int]] = {}
        """The first few steps on which it made a one-off post, by category."""

    def close(self) -> None:
        """Stop following its rules."""
        while self.trackers:
            self.trackers.popitem()[1].close()
        while self.agendas:
            self.agendas.popitem()[1].tracker.close()

    @property
    def aliases(self) -> tuple[str, str]:
        return self.name, type(self.system).__name__


def check_process(kind: type[System]) -> None:
    process = inspect.unwrap(kind.process)
    if inspect.isgeneratorfunction(process) or inspect.iscoroutinefunction(process):
        raise SimulationError(f"{kind.__name__}.process would never run: it must not yield or be async.")
    if inspect.isfunction(process) and process.__code__.co_argcount < 2 and not inspect.getfullargspec(process).varargs:
        raise SimulationError(f"{kind.__name__}.process must take the simulation: `def process(self, sim)`.")


def position(aliases: list[tuple[str, str]], name: str) -> int:
    """Where a system stands, given each place's name and its class's. A replacement answers to both."""
    for column in (0, 1):
        found = [index for index, names in enumerate(aliases) if names[column] == name]
        if len(found) == 1:
            return found[0]
    raise SimulationError(f'There is no system "{name}". {suggest(name, (names[0] for names in aliases))}')


def insertion(aliases: list[tuple[str, str]], name: str, before: str | None, after: str | None) -> int:
    """Where a new system goes: beside another, or else last."""
    if any(name == names[0] for names in aliases):
        raise SimulationError(f'There is already a system "{name}". Give this one another `name`.')
    if before is not None and after is not None:
        raise SimulationError("Give `before` or `after`, not both.")
    if before is not None:
        return position(aliases, before)
    return len(aliases) if after is None else position(aliases, after) + 1


class Schedule:
    def __init__(self) -> None:
        self.slots: list[Slot] = []

    def __iter__(self) -> Iterator[Slot]:
        return iter(self.slots)

    def __getitem__(self, name: str) -> Slot:
        return self.slots[self._position(name)]

    def add(self, slot: Slot, before: str | None = None, after: str | None = None) -> None:
        self.slots.insert(insertion([other.aliases for other in self.slots], slot.name, before, after), slot)
        self._number()

    def replace(self, name: str, system: System) -> Slot:
        """Put a system in another's place, under the same name, and return the place that it displaced."""
        index = self._position(name)
        old = self.slots[index]
        self.slots[index] = Slot(old.name, system)
        self._number()
        return old

    def remove(self, name: str) -> Slot:
        slot = self.slots.pop(self._position(name))
        self._number()
        return slot

    def _number(self) -> None:
        for index, slot in enumerate(self.slots):
            slot.position = index

    def _position(self, name: str) -> int:
        return position([slot.aliases for slot in self.slots], name)
