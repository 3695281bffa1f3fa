"""The parts that a system can play in settling accounts and in an earthquake, and how the others find it.

A system declares its part by its base class, so its name does not matter. The classes stand apart from finance.py and
earthquake.py so that a user's copy of either file still declares the same parts.
"""

from collections.abc import Iterable
from typing import Any

from ecs_village import Simulation, SimulationError, System, reactive


class Settling(System):
    """A system that settles the accounts, as FinanceSystem does. Actions call on it when they take money late."""

    def cover_shortfalls(self, sim: Simulation) -> None:
        """Leave no account with negative cash."""
        raise SimulationError(f"{type(self).__name__} needs a method `cover_shortfalls(self, sim)`.")


class Coping(System):
    """A way of meeting a shortfall. FinanceSystem tries each in the schedule's order, wherever they stand in it."""

    @reactive
    def process(self, sim: Simulation) -> None:
        if not settling_systems(sim):
            raise SimulationError(f"{type(self).__name__} needs FinanceSystem, or a subclass of it, to call on it.")

    def before_borrowing(self, sim: Simulation, account: int, shortfall: float) -> None:
        """Raise what money can be raised for a household, or an independent son. The rest is borrowed."""
        raise SimulationError(
            f"{type(self).__name__} needs a method `before_borrowing(self, sim, account, shortfall)`."
        )


class Striking(System):
    """A system that carries out earthquakes, as EarthquakeSystem does, and issues the loans that follow them."""

    def take_effect(self, sim: Simulation) -> None:
        """Do the damage of an earthquake that strikes today."""
        raise SimulationError(f"{type(self).__name__} needs a method `take_effect(self, sim)`.")


def settling_systems(sim: Simulation) -> list[Any]:
    """Return the scheduled systems that settle accounts."""
    return [one for one in sim.systems.values() if isinstance(one, Settling) or _settled_in_0_2(one)]


def ways_of_coping(sim: Simulation) -> list[Any]:
    """Return the scheduled ways of coping, in order. A system that settles accounts tries its own way itself."""
    ways = [one for one in sim.systems.values() if isinstance(one, Coping) or _coped_in_0_2(one)]
    return [one for one in ways if not isinstance(one, Settling)]


def can_strike(systems: Iterable[tuple[str, type]]) -> bool:
    """Return whether any of some systems, each given as its name and class, carries out earthquakes."""
    return any(issubclass(kind, Striking) or _struck_in_0_2(name) for name, kind in systems)


# Release 0.2 had no base classes for these parts. A system that declares none is still recognised as it was then.


def _settled_in_0_2(system: System) -> bool:
    return hasattr(system, "cover_shortfalls") and not isinstance(system, Coping)


def _coped_in_0_2(system: System) -> bool:
    return hasattr(system, "before_borrowing") and not hasattr(system, "plan_month")


def _struck_in_0_2(name: str) -> bool:
    return name == "EarthquakeSystem"
