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
    """The base class of a system that covers each account's negative cash every day, as FinanceSystem does.

    If a function such as `actions.pay` takes money after this system has run, that function calls `cover_shortfalls`
    again.
    """

    provides = (FINANCE,)

    def cover_shortfalls(self, sim: Simulation) -> None:
        """Cover every account's negative cash, for example by borrowing. A subclass must define this."""
        raise SimulationError(f"{type(self).__name__} needs a method `cover_shortfalls(self, sim)`.")


class Coping(System):
    """The base class of a coping strategy, which raises money for a household before it has to borrow.

    A subclass defines `before_borrowing`. FinanceSystem calls that method, so a scenario without a FinanceSystem raises
    `SimulationError`. A coping system may be listed before or after FinanceSystem.

    If there are several coping systems, they are called in the order in which the scenario lists them. If the scenario
    has a CopingSystem, the order comes from `coping.order` instead.
    """

    provides = (COPING,)

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        if not settling_systems(sim):
            raise SimulationError(
                f"{type(self).__name__} needs FinanceSystem, or a subclass of it, and cannot run without one. "
                "Add FinanceSystem to the scenario's `systems`."
            )

    def before_borrowing(self, sim: Simulation, account: int, shortfall: float) -> None:
        """Raise money for an account whose cash is negative. Whatever is still lacking afterwards is borrowed.

        Args:
            sim: The running simulation.
            account: The household, or the son with his own account, who is short of money.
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
    """Return the scenario's systems that cover negative cash each day, such as FinanceSystem."""
    found = FINANCE.among(sim.systems).values()
    return [one for one in found if hasattr(one, "cover_shortfalls")]  # One that counts only by its name may lack it.


def ways_of_coping(sim: Simulation) -> list[Any]:
    """Return the scenario's coping systems, which raise money before a household borrows, in the order they are listed.

    FinanceSystem and its replacements are left out, because they call their own `before_borrowing` method.
    """
    ways = COPING.among(systems := sim.systems)
    settling = FINANCE.among(systems) if ways else {}
    return [way for name, way in ways.items() if name not in settling]


def can_strike(systems: Iterable[tuple[str, type]]) -> bool:
    """Return whether any of these systems, given as (name, class) pairs, carries out earthquakes."""
    return any(EARTHQUAKES.is_provided_by_class(name, kind) for name, kind in systems)
