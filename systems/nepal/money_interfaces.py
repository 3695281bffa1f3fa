"""Base classes for the systems that settle accounts, cope with a shortfall, or carry out an earthquake.

Each declares its interface. They are kept out of finance.py and earthquake.py, so that a user's copy of either file
inherits from the same classes as the original.
"""

from collections.abc import Iterable
from typing import Any

from ecs_village import Simulation, SimulationError, System
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal.interfaces import COPING, EARTHQUAKES, FINANCE


class Settling(System):
    """The base class of a system that settles the accounts each day, as FinanceSystem does.

    An action that takes money after the day's settlement calls its `cover_shortfalls` again.
    """

    provides = (FINANCE,)

    def cover_shortfalls(self, sim: Simulation) -> None:
        """Cover every account's negative cash, for example by borrowing. A subclass must define this."""
        raise SimulationError(f"{type(self).__name__} needs a method `cover_shortfalls(self, sim)`.")


class Coping(System):
    """The base class of a coping strategy, which raises money for a household before it has to borrow.

    A subclass defines `before_borrowing`. FinanceSystem calls each such system in the order of the schedule, whether it
    comes before or after FinanceSystem. Running one without a FinanceSystem raises `SimulationError`.
    """

    provides = (COPING,)

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        if not settling_systems(sim):
            raise SimulationError(f"{type(self).__name__} needs FinanceSystem, or a subclass of it, to call on it.")

    def before_borrowing(self, sim: Simulation, account: int, shortfall: float) -> None:
        """Raise money for an account whose cash is negative. Whatever is still lacking afterwards is borrowed.

        Args:
            sim: The running simulation.
            account: The household or independent son who is short of money.
            shortfall: The amount by which the cash is negative.

        Raises:
            SimulationError: If the subclass does not define this method.
        """
        raise SimulationError(
            f"{type(self).__name__} needs a method `before_borrowing(self, sim, account, shortfall)`."
        )


class Striking(System):
    """The base class of a system that carries out earthquakes and issues their loans, as EarthquakeSystem does."""

    provides = (EARTHQUAKES,)

    def take_effect(self, sim: Simulation) -> None:
        """Do the damage of an earthquake that strikes today."""
        raise SimulationError(f"{type(self).__name__} needs a method `take_effect(self, sim)`.")


def settling_systems(sim: Simulation) -> list[Any]:
    """Return the scheduled systems that settle accounts."""
    found = FINANCE.among(sim.systems).values()
    return [one for one in found if hasattr(one, "cover_shortfalls")]  # One that counts only by its name may lack it.


def ways_of_coping(sim: Simulation) -> list[Any]:
    """Return the scheduled systems that are coping strategies, in order.

    A system that settles accounts is left out, because it calls its own `before_borrowing`.
    """
    ways = COPING.among(systems := sim.systems)
    settling = FINANCE.among(systems) if ways else {}
    return [way for name, way in ways.items() if name not in settling]


def can_strike(systems: Iterable[tuple[str, type]]) -> bool:
    """Return whether any of these systems, given as (name, class) pairs, carries out earthquakes."""
    return any(EARTHQUAKES.is_provided_by_class(name, kind) for name, kind in systems)
