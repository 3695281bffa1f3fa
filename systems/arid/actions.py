"""Things that a system can do to households by the model's own rules, so that `Flows` and `--check` agree.

Choose `households` by a mask over the arrays of `Settlers`, or give their `ids`. An amount or a cell is one for all of
them, one for each of them, or one for each household on the landscape.
"""

import numpy as np
from numpy.typing import ArrayLike

from ecs_village import Simulation, SimulationError
from ecs_village.components.settlements import Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.census import open_books
from ecs_village.systems.arid.migration import resettle
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.arid.population import remove
from ecs_village.systems.arid.storage import eat_down_to, withdraw

__all__ = ["die", "give_food", "move", "take_food"]


def give_food(
    sim: Simulation[AridParameters],
    amount: ArrayLike,
    households: ArrayLike | None = None,
    *,
    ids: ArrayLike | None = None,
) -> None:
    """Add to the newest stock. After the year's meals, a household that is still short eats what it needs first."""
    settlers, chronicle = sim.single(Settlers), open_books(sim)
    gifts = _amounts(settlers, amount, settlers.positions(households, ids=ids))
    chronicle.flows.given += float(gifts.sum())
    if chronicle.has_eaten or chronicle.flows.eaten:
        meals = np.minimum(gifts, settlers.shortfall)
        eat_down_to(settlers.shortfall - meals, settlers, chronicle.flows)
        gifts -= meals
    settlers.stocks[0] += gifts


def take_food(
    sim: Simulation[AridParameters],
    amount: ArrayLike,
    households: ArrayLike | None = None,
    *,
    ids: ArrayLike | None = None,
) -> Floats:
    """Take from the oldest stocks, as far as they go. Returns what each household on the landscape gave up."""
    settlers, chronicle = sim.single(Settlers), open_books(sim)
    wanted = _amounts(settlers, amount, settlers.positions(households, ids=ids))
    taken: Floats = wanted - withdraw(settlers.stocks, wanted)
    chronicle.flows.taken += float(taken.sum())
    return taken


def move(
    sim: Simulation[AridParameters],
    cell: ArrayLike,
    households: ArrayLike | None = None,
    *,
    ids: ArrayLike | None = None,
) -> None:
    """As in migration, those that change cell lose their stocks and their experience, and keep their debts."""
    settlers, cells = sim.single(Settlers), len(sim.single(Landscape).soil)
    movers = settlers.positions(households, ids=ids)
    ends = _matched(settlers, cell, movers, "cell")
    if len(wrong := ends[~np.isin(ends, np.arange(cells))]):
        raise SimulationError(f"There is no cell {wrong[0]:g}. They are numbered from 0 to {cells - 1:,}.")
    movers, first = np.unique(movers, return_index=True)
    open_books(sim)
    resettle(sim, movers, ends[first].astype(np.int64))


def die(sim: Simulation[AridParameters], households: ArrayLike | None = None, *, ids: ArrayLike | None = None) -> None:
    """They count as deaths, and their stocks as abandoned."""
    if households is None and ids is None:
        raise SimulationError("Say which households die, by a mask or by `ids=`.")
    settlers = sim.single(Settlers)
    dies = np.zeros(len(settlers), dtype=np.bool_)
    dies[settlers.positions(households, ids=ids)] = True
    remove(settlers, dies, open_books(sim).flows)


def _amounts(settlers: Settlers, amount: ArrayLike, chosen: Ints) -> Floats:
    amounts = _matched(settlers, amount, chosen, "amount of food")
    if len(wrong := amounts[~(np.isfinite(amounts) & (amounts >= 0))]):
        raise SimulationError(f"An amount of food must be a number from 0 up, not {wrong[0]:g}.")
    return np.bincount(chosen, amounts, len(settlers)).astype(np.float64)


def _matched(settlers: Settlers, given: ArrayLike, chosen: Ints, what: str) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.shape in ((), chosen.shape):
        return np.broadcast_to(values, chosen.shape)
    if values.shape == (len(settlers),):
        return values[chosen]
    raise SimulationError(f"Give one {what}, or one for each of the {len(chosen):,} households, not {values.size:,}.")
