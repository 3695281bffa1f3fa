"""What it costs to move, to send money and to take up a layer (III.iv.b)."""

import numpy as np

from ecs_village import Simulation
from ecs_village.components.migration import Flags, Floats, Holdings, Indices
from ecs_village.systems.midas.census import Places
from ecs_village.systems.midas.geography import crossed, within
from ecs_village.systems.midas.parameters import MidasParameters


def tariff(sim: Simulation[MidasParameters], name: str, origin: Indices, destination: Indices) -> Floats:
    """The `moving`, `fee` or `rate` between places. Within one place, all are 0."""
    atlas, costs = Places(sim).atlas, sim.parameters.costs
    by_level = np.array([*(getattr(costs.crossings[level], name) for level in atlas.levels), 0.0])
    amounts: Floats = by_level[crossed(atlas, origin, destination)]
    for corridor in costs.corridors.values():
        one, other = (within(atlas, [region]) for region in corridor.between)
        along = (one[origin] & other[destination]) | (other[origin] & one[destination])
        amounts = np.where(along & (origin != destination), getattr(corridor, name), amounts)
    return amounts


def moving_cost(sim: Simulation[MidasParameters], origin: Indices, destination: Indices) -> Floats:
    costs, distance = sim.parameters.costs, Places(sim).distance(origin, destination)
    cost: Floats = tariff(sim, "moving", origin, destination) + costs.per_distance * distance
    return cost * float(costs.moving_multiplier)


def remit(amount: Floats, fee: Floats, rate: Floats, threshold: Floats) -> tuple[Floats, Floats]:
    """What is sent, and its cost. Nothing is, if the cost would be more of it than the sender allows (II.vi.c)."""
    cost = fee + rate * amount
    goes = (amount > 0) & (cost <= threshold * amount)
    return np.where(goes, amount, 0.0), np.where(goes, cost, 0.0)


def remit_between(
    sim: Simulation[MidasParameters], amount: Floats, origin: Indices, destination: Indices, threshold: Floats
) -> tuple[Floats, Floats]:
    return remit(amount, tariff(sim, "fee", origin, destination), tariff(sim, "rate", origin, destination), threshold)


def codes_needed(portfolios: Holdings, codes: Holdings) -> Flags:
    """With a last axis of access codes. `codes` has the layers that need each, at the portfolio's place."""
    needed: Flags = (portfolios[..., None] & codes) != 0
    return needed


def access_cost(sim: Simulation[MidasParameters], unpaid: Flags) -> Floats:
    cost: Floats = unpaid @ np.array([code.cost for code in sim.parameters.layers.access.values()], float)
    return cost
