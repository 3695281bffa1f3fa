"""The small-world network (1.2), and asking it for food or labour (3.1.3, 3.1.7)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecs_village import Simulation, View, rule
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Tie
from ecs_village.systems.malawi.arithmetic import ratio, served
from ecs_village.systems.malawi.roster import Households

NEGLIGIBLE = 1e-6
"""Of an hour or a kcal: what rounding leaves."""


class _Ends(NamedTuple):
    household: int
    other: int


@rule(Tie)
def tie_values(view: View, entity: int, tie: Tie) -> _Ends | None:
    return None if tie.other is None else _Ends(tie.household, tie.other)


def neighbours(sim: Simulation, household: int) -> list[int]:
    return [tie.other for tie in sim.owned(household, Tie) if tie.other is not None]


def link(sim: Simulation, one: int, other: int) -> None:
    if one != other and other not in neighbours(sim, one):
        for start, end in ((one, other), (other, one)):
            sim.spawn(Tie(start, end), key=("malawi.tie", sim.key(start), sim.key(end)))


def small_world(size: int, links: int, rewiring: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Watts and Strogatz's network: a ring with each node linked to the next few, and some links moved at random."""
    near: list[set[int]] = [set() for _ in range(size)]
    ring = [(node, (node + step) % size) for step in range(1, min(links, size // 2) + 1) for node in range(size)]
    for node, other in ring:
        near[node].add(other)
        near[other].add(node)
    for node, other in ring:
        if rng.random() < rewiring and other in near[node] and len(near[node]) < size - 1:
            while (new := int(rng.integers(size))) == node or new in near[node]:
                pass
            near[node] ^= {other, new}
            near[other].remove(node)
            near[new].add(node)
    return [(node, other) for node in range(size) for other in sorted(near[node]) if node < other]


def join(sim: Simulation, household: int, host: int, among: Sequence[int]) -> None:
    """Link a newcomer to a host and to some of the host's neighbours, which keeps the network clustered."""
    network, rng = sim.parameters.network, sim.rng("malawi.links", household, lifetime=True)
    near = neighbours(sim, host)
    for place, other in enumerate([host, *(near[n] for n in rng.permutation(len(near)))][: network.links]):
        moved = place > 0 and rng.random() < network.rewiring
        link(sim, household, among[int(rng.integers(len(among)))] if moved else other)


def leave(sim: Simulation, household: int) -> None:
    ties = sim.crowd(tie_values)
    for tie in ties.entity[(ties["household"] == household) | (ties["other"] == household)].tolist():
        sim.despawn(tie)


def neighbours_means(sim: Simulation, homes: Households, *values: Floats) -> list[Floats]:
    """Of each of some quantities. A household with no neighbours has its own."""
    ties = sim.crowd(tie_values)
    own, other = homes.rows_of(ties["household"]), homes.rows_of(ties["other"])
    count = homes.total(own)
    return [np.where(count > 0, ratio(homes.total(own, each[other]), count), each) for each in values]


def ask(
    sim: Simulation, homes: Households, purpose: str, wanted: Floats, spare: Floats, most: int
) -> tuple[Floats, Floats]:
    """What each household gets and gives, when those in want approach up to `most` neighbours in a random order."""
    got, given, ties = np.zeros(len(homes)), np.zeros(len(homes)), sim.crowd(tie_values)
    asker = homes.rows_of(ties["household"])
    if not len(used := np.flatnonzero(wanted[asker] > NEGLIGIBLE)):
        return got, given
    order = used[np.lexsort((sim.draws(f"{purpose}.whom", ties.key[used]), asker[used]))]
    asker, donor = asker[order], homes.rows_of(ties["other"][order])
    arrival = sim.draws(f"{purpose}.when", ties.key[order])
    turn = np.arange(len(asker)) - np.searchsorted(asker, asker)
    for number in range(min(most, turn.max() + 1)):
        lacking = wanted - got
        if not len(now := np.flatnonzero((turn == number) & (lacking[asker] > 0))):
            break
        askers, donors = asker[now], donor[now]
        gifts = served(donors, arrival[now], lacking[askers], spare - given)
        got[askers] += gifts
        given = np.minimum(given + homes.total(donors, gifts), np.maximum(spare, 0))  # a sum can round to more
    return got, given
