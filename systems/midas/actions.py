"""Reading and changing agents' wealth, so that the tables and `--check` agree.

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
    """One agent's wealth, or an array of several agents'."""
    found: Floats = sim.single(Wealth).balance[_rows(sim, agents)]
    return found if found.ndim else float(found)


def change_wealth(
    sim: Simulation[MidasParameters], agents: int | Iterable[Any], amount: ArrayLike, *, is_income: bool = False
) -> None:
    """Add one amount to each agent, or an amount for each; a negative one takes away. It shows in the column `other`.

    Income is shared with the agent's network at its next payout, as earnings are.
    """
    wealth, rows, amounts = sim.single(Wealth), _rows(sim, agents), np.asarray(amount, dtype=float)
    if amounts.shape not in ((), rows.shape) or not np.isfinite(amounts).all():
        raise SimulationError(
            f"A change in wealth needs one finite amount, or one for each of the {rows.size:,} agents."
        )
    for totals in (wealth.balance, wealth.other, *[wealth.unshared] * is_income):
        np.add.at(totals, rows, amounts)


def _is_queried(row: object) -> bool:
    return isinstance(row, tuple) and len(row) == 2 and isinstance(row[1], tuple)


def _rows(sim: Simulation[MidasParameters], agents: int | Iterable[Any]) -> NDArray[Any]:
    if isinstance(agents, Iterable):
        agents = [row[0] if _is_queried(row) else row for row in agents]
    everyone, asked = sim.single(Portfolios).agents, np.array(agents)
    if asked.size and (asked.dtype.kind not in "iu" or asked.ndim > 1):
        raise SimulationError("Give an agent's entity, or a list of them, as in the column `agent`.")
    rows = np.asarray(everyone.searchsorted(asked))
    if len(strangers := asked[everyone.take(rows, mode="clip") != asked]):
        raise SimulationError(f"Entity {strangers[0]} is not an agent.")
    return rows
