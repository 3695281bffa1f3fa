"""Base classes for the systems that settle accounts, cope with a shortfall, or carry out an earthquake.

Each declares its interface. They stand apart from finance.py and earthquake.py, so a user's copy of either shares them.
"""

from collections.abc import Iterable
from typing import Any

from ecs_village import Simulation, SimulationError, System
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal.interfaces import COPING, EARTHQUAKES, FINANCE


class Settling(System):
    """A system that settles the accounts, as FinanceSystem does. Actions call on it when they take money late."""

    provides = (FINANCE,)

    def cover_shortfalls(self, sim: Simulation) -> None:
        """Leave no account with negative cash."""
        raise SimulationError(f"{type(self).__name__} needs a method `cover_shortfalls(self, sim)`.")


class Coping(System):
    """A way of meeting a shortfall. FinanceSystem tries each in the schedule's order, wherever they stand in it."""

    provides = (COPING,)

    @reactive_until_edited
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

    provides = (EARTHQUAKES,)

    def take_effect(self, sim: Simulation) -> None:
        """Do the damage of an earthquake that strikes today."""
        raise SimulationError(f"{type(self).__name__} needs a method `take_effect(self, sim)`.")


def settling_systems(sim: Simulation) -> list[Any]:
    """Return the scheduled systems that settle accounts."""
    found = FINANCE.among(sim.systems).values()
    return [one for one in found if hasattr(one, "cover_shortfalls")]  # One that counts only by its name may lack it.


def ways_of_coping(sim: Simulation) -> list[Any]:
    """Return the scheduled ways of coping, in order. A system that settles accounts tries its own way itself."""
    ways = COPING.among(systems := sim.systems)
    settling = FINANCE.among(systems) if ways else {}
    return [way for name, way in ways.items() if name not in settling]


def can_strike(systems: Iterable[tuple[str, type]]) -> bool:
    """Return whether any of some systems, each given as its name and class, carries out earthquakes."""
    return any(EARTHQUAKES.is_provided_by_class(name, kind) for name, kind in systems)
