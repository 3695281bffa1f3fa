"""The costs of moving, of sending money, and of gaining access to a source of livelihood (section III.iv.b)."""

import numpy as np

from ecs_village import Simulation
from ecs_village.components.migration import Flags, Floats, Holdings, Indices
from ecs_village.systems.midas.census import Places
from ecs_village.systems.midas.geography import crossed, within
from ecs_village.systems.midas.parameters import MidasParameters


def tariff(sim: Simulation[MidasParameters], name: str, origin: Indices, destination: Indices) -> Floats:
    """Return one kind of cost between each place in `origin` and the matching place in `destination`.

    `name` is "moving" for the fixed cost of a move, "fee" for the fixed cost of a remittance, or "rate" for a
    remittance's cost as a share of its amount.

    The cost comes from `costs.crossings`, for the highest border crossed: a country's border outranks a state's, for
    example. If an entry in `costs.corridors` joins regions that contain the two places, its cost is used instead.
    Within one place, the cost is 0.
    """
    atlas, costs = Places(sim).atlas, sim.parameters.costs
    by_level = np.array([*(getattr(costs.crossings[level], name) for level in atlas.levels), 0.0])
    amounts: Floats = by_level[crossed(atlas, origin, destination)]
    for corridor in costs.corridors.values():
        one, other = (within(atlas, [region]) for region in corridor.between)
        along = (one[origin] & other[destination]) | (other[origin] & one[destination])
        amounts = np.where(along & (origin != destination), getattr(corridor, name), amounts)
    return amounts


def moving_cost(sim: Simulation[MidasParameters], origin: Indices, destination: Indices) -> Floats:
    """Return the whole cost of moving from each origin to its destination, for the border crossed and the distance."""
    costs, distance = sim.parameters.costs, Places(sim).distance(origin, destination)
    cost: Floats = tariff(sim, "moving", origin, destination) + costs.per_distance * distance
    return cost * float(costs.moving_multiplier)


def remit(amount: Floats, fee: Floats, rate: Floats, threshold: Floats) -> tuple[Floats, Floats]:
    """Return two arrays: the amount of each remittance that is actually sent, and the cost of sending it.

    The cost is `fee + rate * amount`. If that is more than the share `threshold` of the amount, nothing is sent and
    both values are 0. This is section II.vi.c of the MIDAS model description.
    """
    cost = fee + rate * amount
    goes = (amount > 0) & (cost <= threshold * amount)
    return np.where(goes, amount, 0.0), np.where(goes, cost, 0.0)


def remit_between(
    sim: Simulation[MidasParameters], amount: Floats, origin: Indices, destination: Indices, threshold: Floats
) -> tuple[Floats, Floats]:
    """Return the amount of each remittance that is actually sent from `origin` to `destination`, and its cost.

    If the cost would be more than the share `threshold` of `amount`, nothing is sent and both values are 0.
    """
    return remit(amount, tariff(sim, "fee", origin, destination), tariff(sim, "rate", origin, destination), threshold)


def codes_needed(portfolios: Holdings, codes: Holdings) -> Flags:
    """Return which permits, training or other paid access each portfolio (mix of livelihoods) needs.

    A portfolio is stored as an integer, with one bit for each livelihood. `codes` has a similar integer for each kind
    of access, whose bits mark the livelihoods that need that access in the place concerned. The result has the shape of
    `portfolios`, plus a last axis with a boolean for each kind of access.
    """
    needed: Flags = (portfolios[..., None] & codes) != 0
    return needed


def access_cost(sim: Simulation[MidasParameters], unpaid: Flags) -> Floats:
    """Return the total one-off cost of the permits, training and other kinds of access that have yet to be paid for.

    The last axis of `unpaid` has a boolean for each entry in `layers.access`.
    """
    cost: Floats = unpaid @ np.array([code.cost for code in sim.parameters.layers.access.values()], float)
    return cost
