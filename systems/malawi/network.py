"""The small-world network of neighbours (1.2), and requests to neighbours for food or labour (3.1.3, 3.1.7)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecs_village import Simulation, View, rule
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Tie
from ecs_village.systems.compiling import compiled
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import Households, Indices

NEGLIGIBLE = 1e-6
"""An amount of hours or kcal so small that it is taken to be rounding error."""


class _Ends(NamedTuple):
    household: int
    other: int


@rule(Tie)
def tie_values(view: View[MalawiParameters], entity: int, tie: Tie) -> _Ends | None:
    """Return the entity ids of the two households at the ends of `tie`, a link between neighbours.

    Return None if the household at the far end, `tie.other`, has been removed from the model.
    """
    return None if tie.other is None else _Ends(tie.household, tie.other)


def neighbours(sim: Simulation[MalawiParameters], household: int) -> list[int]:
    return [tie.other for tie in sim.owned(household, Tie) if tie.other is not None]


def link(sim: Simulation[MalawiParameters], one: int, other: int) -> None:
    """Make two households each other's neighbours. Do nothing if they are the same household or already neighbours."""
    if one != other and other not in neighbours(sim, one):
        for start, end in ((one, other), (other, one)):
            sim.spawn(Tie(start, end), key=("malawi.tie", sim.key(start), sim.key(end)))


def small_world(size: int, links: int, rewiring: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return the links of a Watts-Strogatz small-world network of `size` nodes, as pairs of node numbers.

    The nodes stand on a ring, and each is linked to the `links` nodes that follow it. One end of each link is then
    moved to a random node with the chance `rewiring`.
    """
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


def join(sim: Simulation[MalawiParameters], household: int, host: int, among: Sequence[int]) -> None:
    """Link a new `household` to the established household `host`, and to some of the neighbours of `host`.

    Linking to neighbours of neighbours keeps the network clustered. There are up to `network.links` links. With the
    chance `network.rewiring`, each link except that to `host` goes to a random household in `among` instead.
    """
    network, rng = sim.parameters.network, sim.rng("malawi.links", household, lifetime=True)
    near = neighbours(sim, host)
    for place, other in enumerate([host, *(near[n] for n in rng.permutation(len(near)))][: network.links]):
        moved = place > 0 and rng.random() < network.rewiring
        link(sim, household, among[int(rng.integers(len(among)))] if moved else other)


def leave(sim: Simulation[MalawiParameters], household: int) -> None:
    """Remove all the links between a household and its neighbours."""
    ties = sim.crowd(tie_values)
    for tie in ties.entity[(ties["household"] == household) | (ties["other"] == household)].tolist():
        sim.despawn(tie)


def neighbours_means(sim: Simulation[MalawiParameters], homes: Households, *values: Floats) -> list[Floats]:
    """Return, for each household, the mean of its neighbours' values. There is one result for each array in `values`.

    A household with no neighbours gets its own value.
    """
    ties = sim.crowd(tie_values)
    own, other = homes.rows_of(ties["household"]), homes.rows_of(ties["other"])
    count = homes.total(own)
    return [np.where(count > 0, ratio(homes.total(own, each[other]), count), each) for each in values]


def ask(
    sim: Simulation[MalawiParameters], homes: Households, purpose: str, wanted: Floats, spare: Floats, most: int
) -> tuple[Floats, Floats]:
    """Let households ask their neighbours for food or labour, and return what each receives and what each gives.

    `wanted` is the amount that each household lacks, and `spare` is the amount that each can give. A household asks up
    to `most` neighbours, in a random order. `purpose` is a label that keeps these random draws separate from other
    draws.
    """
    ties = sim.crowd(tie_values)
    asker = homes.rows_of(ties["household"])
    if not len(used := (wanted[asker] > NEGLIGIBLE).nonzero()[0]):
        return np.zeros(len(homes)), np.zeros(len(homes))
    whom, when = (sim.draws(f"{purpose}.{draw}", ties.key[used]) for draw in ("whom", "when"))
    donor = homes.rows_of(ties["other"][used])
    return _settle_requests(asker[used], donor, whom.argsort(), when.argsort(), wanted, spare, most)


@compiled
def _settle_requests(
    asker: Indices, donor: Indices, by_choice: Indices, by_arrival: Indices, wanted: Floats, spare: Floats, most: int
) -> tuple[Floats, Floats]:
    """Settle households' requests to neighbours for food or labour. Return what each receives and what each gives.

    Request i is from the household `asker[i]` to `donor[i]`. In the first round every household asks its first choice,
    in the second round its second choice, and so on for up to `most` rounds. No household gets more than its `wanted`,
    or gives more than its `spare`.

    `by_choice` lists the requests in the askers' order of preference. `by_arrival` lists them in the order in which
    they are answered within a round.
    """
    got, given = np.zeros(len(wanted)), np.zeros(len(wanted))
    turn, asked = np.zeros(len(asker), np.intp), np.zeros(len(wanted), np.intp)
    for tie in by_choice:
        turn[tie] = asked[asker[tie]]
        asked[asker[tie]] += 1
    for number in range(min(most, asked.max())):
        for tie in by_arrival:
            one, other = asker[tie], donor[tie]
            if turn[tie] == number and got[one] < wanted[one] and given[other] < spare[other]:
                gift = min(wanted[one] - got[one], spare[other] - given[other])
                got[one] += gift
                given[other] = min(given[other] + gift, spare[other])  # the sum can round to more
    return got, given
