"""Functions that read and change agents' wealth, and keep the result tables and `--check` consistent.

`agents` is one agent's entity, or several: a list, the column `agent` of a table, or all of `sim.query(Traits)`.
"""

from collections.abc import Iterable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecs_village import Simulation, SimulationError
from ecs_village.components.migration import Floats, Portfolios, Wealth
from ecs_village.systems.midas.parameters import MidasParameters

__all__ = ["change_wealth", "wealth_of"]


@overload
def wealth_of(sim: Simulation[MidasParameters], agents: int) -> float: ...
@overload
def wealth_of(sim: Simulation[MidasParameters], agents: Iterable[Any]) -> Floats: ...
def wealth_of(sim: Simulation[MidasParameters], agents: int | Iterable[Any]) -> float | Floats:
    """Return the wealth of one agent or of several.

    Args:
        sim: The simulation.
        agents: One agent's entity, or several: a list, the column `agent` of a table, or all of `sim.query(Traits)`.

    Returns:
        A number for one agent, or an array with a value for each of several.

    Raises:
        SimulationError: If any of the entities is not an agent.
    """
    found: Floats = sim.single(Wealth).balance[_rows(sim, agents)]
    return found if found.ndim else float(found)


def change_wealth(
    sim: Simulation[MidasParameters], agents: int | Iterable[Any], amount: ArrayLike, *, is_income: bool = False
) -> None:
    """Add an amount to the wealth of one agent or of several.

    The results show the change in the column `other` of the table `agents`.

    Args:
        sim: The simulation.
        agents: One agent's entity, or several: a list, the column `agent` of a table, or all of `sim.query(Traits)`.
        amount: One amount that every agent gets, or an amount for each. A negative amount takes wealth away.
        is_income: Whether the amount counts as income, part of which the agent later sends to its contacts.

    Raises:
        SimulationError: If any of the entities is not an agent, or the amounts are not finite or do not match the
            agents in number.

    Example:
        change_wealth(sim, sim.query(Traits), 100, is_income=True)
    """
    wealth, rows, amounts = sim.single(Wealth), _rows(sim, agents), np.asarray(amount, dtype=float)
    if amounts.shape not in ((), rows.shape) or not np.isfinite(amounts).all():
        raise SimulationError(
            f"A change in wealth needs one finite amount, or one for each of the {rows.size:,} agents."
        )
    np.add.at(wealth.balance, rows, amounts)
    np.add.at(wealth.other, rows, amounts)
    if is_income:
        np.add.at(wealth.unshared, rows, amounts)


def _is_query_row(row: object) -> bool:
    """Return whether a value is a row of `sim.query`, which is an entity paired with a tuple of its components."""
    return isinstance(row, tuple) and len(row) == 2 and isinstance(row[1], tuple)


def _rows(sim: Simulation[MidasParameters], agents: int | Iterable[Any]) -> NDArray[Any]:
    """Return the positions of some agents in the model's arrays.

    Raise `SimulationError` if an entity is not an agent.
    """
    if isinstance(agents, Iterable):
        agents = [row[0] if _is_query_row(row) else row for row in agents]
    everyone, asked = sim.single(Portfolios).agents, np.array(agents)
    if asked.size and (asked.dtype.kind not in "iu" or asked.ndim > 1):
        raise SimulationError(
            "Give an agent's entity id, which is an integer, or a list of such ids. "
            "The results list them in the column `agent`."
        )
    rows = np.asarray(everyone.searchsorted(asked))
    if len(strangers := asked[everyone.take(rows, mode="clip") != asked]):
        raise SimulationError(f"Entity {strangers[0]} is not an agent.")
    return rows
