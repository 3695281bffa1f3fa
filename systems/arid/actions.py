"""Functions that feed, tax, move or remove households, and keep the yearly totals and `--check` consistent.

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
    """Give food to some households. The food is stored with this year's harvest.

    If households have already eaten this year, one that is still hungry first eats what it lacks, and stores the rest.

    Args:
        sim: The simulation.
        amount: The food that each gets: one number, one for each chosen household, or one for every household.
        households: A boolean mask over the arrays of `Settlers`. With no mask and no `ids`, all are chosen.
        ids: The ids of the households, in place of a mask.

    Raises:
        SimulationError: If an amount is negative or not finite, the amounts or the mask have the wrong length, or an id
            is not that of a living household.

    Example:
        give_food(sim, 20, sim.single(Settlers).shortfall > 0)
    """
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
    """Take food from some households, oldest stocks first, as far as their stocks go.

    Args:
        sim: The simulation.
        amount: The food to take from each: one number, one for each chosen household, or one for every household.
        households: A boolean mask over the arrays of `Settlers`. With no mask and no `ids`, all are chosen.
        ids: The ids of the households, in place of a mask.

    Returns:
        The food taken from each household on the landscape, which is 0 for those not chosen.

    Raises:
        SimulationError: If an amount is negative or not finite, the amounts or the mask have the wrong length, or an id
            is not that of a living household.
    """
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
    """Move some households to other cells of the landscape.

    As in `MigrationSystem`, a household that changes cell loses its stored food and its years of experience on the old
    cell. It keeps its debt.

    Args:
        sim: The simulation.
        cell: The destination's number, `y * side + x`. Give one cell, one for each chosen household, or one for every
            household.
        households: A boolean mask over the arrays of `Settlers`. With no mask and no `ids`, all are chosen.
        ids: The ids of the households, in place of a mask.

    Raises:
        SimulationError: If a cell does not exist, the cells or the mask have the wrong length, or an id is not that of
            a living household.
    """
    settlers, cells = sim.single(Settlers), len(sim.single(Landscape).soil)
    movers = settlers.positions(households, ids=ids)
    ends = _one_for_each_chosen(settlers, cell, movers, "cell")
    if len(wrong := ends[~np.isin(ends, np.arange(cells))]):
        raise SimulationError(f"There is no cell {wrong[0]:g}. Cells are numbered from 0 to {cells - 1:,}.")
    movers, first = np.unique(movers, return_index=True)
    open_books(sim)
    resettle(sim, movers, ends[first].astype(np.int64))


def die(sim: Simulation[AridParameters], households: ArrayLike | None = None, *, ids: ArrayLike | None = None) -> None:
    """Remove some households from the model. The results count each as a death, and its stored food as abandoned.

    Args:
        sim: The simulation.
        households: A boolean mask over the arrays of `Settlers`.
        ids: The ids of the households, in place of a mask.

    Raises:
        SimulationError: If neither or both of a mask and `ids` are given, the mask has the wrong length, or an id is
            not that of a living household.
    """
    if households is None and ids is None:
        raise SimulationError("Say which households die: pass a boolean mask as `households`, or their ids as `ids`.")
    settlers = sim.single(Settlers)
    dies = np.zeros(len(settlers), dtype=np.bool_)
    dies[settlers.positions(households, ids=ids)] = True
    remove(settlers, dies, open_books(sim).flows)


def _amounts(settlers: Settlers, amount: ArrayLike, chosen: Ints) -> Floats:
    """Return an amount of food for every household: `amount` for those at the positions `chosen`, and 0 for the rest.

    Raise `SimulationError` if an amount is negative or not finite.
    """
    amounts = _one_for_each_chosen(settlers, amount, chosen, "amount of food")
    if len(wrong := amounts[~(np.isfinite(amounts) & (amounts >= 0))]):
        raise SimulationError(
            f"An amount of food must be a number from 0 up, not {wrong[0]:g}. It must also be finite."
        )
    return np.bincount(chosen, amounts, len(settlers)).astype(np.float64)


def _one_for_each_chosen(settlers: Settlers, given: ArrayLike, chosen: Ints, what: str) -> Floats:
    """Return an array with one value from `given` for each household at the positions `chosen`.

    `given` can be a single number, a value for each chosen household, or a value for every household on the landscape.
    Any other length raises `SimulationError`, whose message calls the value `what`.
    """
    values = np.asarray(given, dtype=np.float64)
    if values.shape in ((), chosen.shape):
        return np.broadcast_to(values, chosen.shape)
    if values.shape == (len(settlers),):
        return values[chosen]
    raise SimulationError(
        f"Give one {what}, or one for each of the {len(chosen):,} chosen households. You gave {values.size:,} values. "
        "You can also give one for every household on the landscape."
    )
