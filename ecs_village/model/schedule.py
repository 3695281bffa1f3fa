"""The schedule, which is the ordered list of named systems that run on each step."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ecs_village.entities.agenda import Agenda
from ecs_village.entities.reruns import Tracker
from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError, suggest
from ecs_village.model.answers import check_answers, refuse_idle_steps
from ecs_village.model.interfaces import Interface
from ecs_village.model.systems import System, check_process, is_bundled, is_reactive, reactive_methods
from ecs_village.money.turns import Party


class Slot(Party):
    """One entry in a run's ordered list of systems: a named system, with the state that the engine keeps for it."""

    def __init__(self, name: str, system: System) -> None:
        if isinstance(system, type):
            raise SimulationError(f"{system.__name__} is a class: give an instance, {system.__name__}().")
        if not isinstance(system, System):
            raise SimulationError(f"{type(system).__name__} is not a system: subclass ecs_village.System.")
        check_process(type(system))
        refuse_idle_steps(type(system))
        check_answers(system)
        super().__init__(type(system).__name__, foresees="foresee" in vars(type(system)))
        self.name = name
        self.system = system
        self.calendar: str | None = None
        """The name of the calendar on which the system runs, or None if it runs on every step."""
        self.reactive = False
        self.is_bundled = False
        """True if the system's `process` is a bundled one that has not been edited."""
        self.wake_on = 0
        """The step until which a reactive system sleeps, unless something wakes it."""
        self.wake_when: Callable[[], object] | None = None
        self.trackers: dict[Rule[Any], Tracker[Any]] = {}
        self.agendas: dict[Rule[Any], Agenda] = {}
        self._reactive_method_names = reactive_methods(type(system))

    def __getstate__(self) -> dict[str, Any]:
        """Return the data to copy or pickle for this system's entry in the schedule, leaving out its callbacks.

        A system that is skipped while idle may leave functions (callbacks) for the engine to call in the meantime.
        These refer to the original simulation, so a copy must not use them. If there were any, the copied system is
        made to run at its next chance, when it creates its own.
        """
        remade = {"wake_when": None, "while_asleep": None, "wake_on": 0}
        return vars(self) | (remade if self.wake_when or self.while_asleep else {})

    def check_if_reactive(self) -> None:
        """Work out again whether the system may be skipped on steps when it has nothing to do.

        The answer can change between steps, if the user has replaced one of the system's methods on the instance.
        """
        check_answers(self.system)
        self.reactive = all(is_reactive(getattr(self.system, name)) for name in self._reactive_method_names)
        self.is_bundled = is_bundled(self.system.process)
        if not self.reactive:
            self.wake_on = 0

    def close(self) -> None:
        """Stop watching entities for changes on this system's behalf, once the system is no longer needed.

        The engine watches them so that it can repeat the system's calculations only for the entities that have changed.
        """
        while self.trackers:
            self.trackers.popitem()[1].close()
        while self.agendas:
            self.agendas.popitem()[1].tracker.close()

    @property
    def aliases(self) -> tuple[str, str]:
        """The two names by which the system can be found: its name in the schedule, and its class's name."""
        return self.name, self.title


def position(aliases: list[tuple[str, str]], name: str) -> int:
    """Return the index of the system called `name`, or raise `SimulationError` if there is none.

    `aliases` has a pair of names for each system: its name in the schedule, and its class's name. `name` may be either.
    A system that replaced another keeps the old name in the schedule, so it can be found by that name or by its own
    class's name.
    """
    for column in (0, 1):
        found = [index for index, names in enumerate(aliases) if names[column] == name]
        if len(found) == 1:
            return found[0]
    raise SimulationError(f'There is no system "{name}". {suggest(name, (names[0] for names in aliases))}')


def insertion(aliases: list[tuple[str, str]], name: str, before: str | None, after: str | None) -> int:
    """Return the index at which to insert a new system: just before or after a named system, or else at the end.

    `before` or `after` names the existing system to insert next to. `aliases` gives each existing system's name and its
    class's name. Raises `SimulationError` if the new system's `name` is in use, if the system to insert next to is
    unknown, or if both `before` and `after` are given.
    """
    if any(name == names[0] for names in aliases):
        raise SimulationError(f'There is already a system "{name}". Give this one another `name`.')
    if before is not None and after is not None:
        raise SimulationError("Give `before` or `after`, not both.")
    if before is not None:
        return position(aliases, before)
    return len(aliases) if after is None else position(aliases, after) + 1


class Schedule:
    """The systems of a running simulation, in the order in which they run."""

    def __init__(self, slots: Iterable[Slot] = ()) -> None:
        self.slots: list[Slot] = []
        self._providers: dict[str, System | None] = {}
        for slot in slots:
            self.add(slot)

    def __iter__(self) -> Iterator[Slot]:
        return iter(self.slots)

    def __getitem__(self, name: str) -> Slot:
        return self.slots[self._position(name)]

    def add(self, slot: Slot, before: str | None = None, after: str | None = None) -> None:
        self.slots.insert(insertion([other.aliases for other in self.slots], slot.name, before, after), slot)
        self._renumber()

    def replace(self, name: str, system: System) -> Slot:
        """Put `system` in place of the system called `name`, under the same name and in the same position.

        Returns the `Slot` (the schedule's entry) that held the old system.
        """
        index = self._position(name)
        old = self.slots[index]
        self.slots[index] = Slot(old.name, system)
        self._renumber()
        return old

    def remove(self, name: str) -> Slot:
        slot = self.slots.pop(self._position(name))
        self._renumber()
        return slot

    def provider(self, interface: Interface) -> System | None:
        """Return the first system that does the job `interface` for other systems, or None if no system does it."""
        if interface.name not in self._providers:
            declaring = (slot.system for slot in self.slots if interface.is_declared_by(slot.system))
            self._providers[interface.name] = next(declaring, None)
        return self._providers[interface.name]

    def _renumber(self) -> None:
        """Update each system's stored position after the schedule is edited, and clear the cache used by `provider`."""
        self._providers.clear()
        for index, slot in enumerate(self.slots):
            slot.position = index

    def _position(self, name: str) -> int:
        return position([slot.aliases for slot in self.slots], name)
