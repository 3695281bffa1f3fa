"""How agents learn layers' past values: from each other, by chance and from experience (Submodels 1 and 2)."""

from collections.abc import Iterator

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.migration import Bits, Indices, Knowledge, Opportunities, Portfolios, Ties
from ecs_village.systems.midas.census import AGENTS, Agents, Places, batches, draw, keys_of, unpack
from ecs_village.systems.midas.layers import is_payout
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.traits import MOST_MEMORY


class InteractionSystem(System):
    """In a random order, agents meet one of their contacts, and each tells some of what the other does not know.

    An agent's knowledge is a set of past values, each of one layer in one place at one step. With the chance
    `agents.interact_chance`, an agent meets one of its contacts, each being as likely whatever the link's strength.
    Each value that only one of them knows passes to the other with the teller's `agents.knowledge_share`, without
    error, if it is within the hearer's `agents.memory`. News can be passed on at a later meeting in the same step.
    Holding all meetings before any learning or deciding is our own order.
    """

    needs = {**AGENTS, Knowledge: (), Ties: (), Opportunities: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents, known = Agents(sim), sim.single(Knowledge).known
        hosts, guests = meetings(sim, agents)
        for group in in_turns(hosts, guests):
            for batch in batches(group, 2 * known[0].size):
                one, other = hosts[batch], guests[batch]
                tell(sim, agents, np.concatenate([one, other]), np.concatenate([other, one]), np.tile(one, 2))


def meetings(sim: Simulation[MidasParameters], agents: Agents) -> tuple[Indices, Indices]:
    """Return this step's meetings in a random order, as the agents that start them and the contacts that they meet."""
    ties = sim.single(Ties)
    degree = np.bincount(ties.source, minlength=len(agents))
    hosts = agents.who("interacts", "interact_chance")
    hosts = hosts[degree[hosts] > 0]
    hosts = hosts[draw(sim, "turn", agents.key[hosts]).argsort()]
    link = (degree.cumsum() - degree)[hosts] + (draw(sim, "guest", agents.key[hosts]) * degree[hosts]).astype(np.intp)
    return hosts, ties.target[ties.source.argsort(kind="stable")[link]]


def in_turns(hosts: Indices, guests: Indices) -> Iterator[Indices]:
    """Yield the meetings' positions in groups, within which no agent takes part twice.

    Holding each group's meetings at once gives the same result as holding all the meetings one by one, in order.
    """
    free_from: dict[int, int] = {}
    turns = np.zeros(len(hosts), np.intp)
    for meeting, (host, guest) in enumerate(zip(hosts.tolist(), guests.tolist(), strict=True)):
        turns[meeting] = turn = max(free_from.get(host, 0), free_from.get(guest, 0))
        free_from[host] = free_from[guest] = turn + 1
    return (np.flatnonzero(turns == turn) for turn in range(max(free_from.values(), default=0)))


def tell(sim: Simulation[MidasParameters], agents: Agents, tellers: Indices, hearers: Indices, hosts: Indices) -> None:
    """Pass knowledge of past values from each teller to the matching hearer.

    Each value that the hearer lacks, and that is recent enough for its memory, passes with the teller's
    `knowledge_share` as the chance. `hosts` gives the agent that started each meeting, so that each meeting has its own
    draws.
    """
    known, layer_keys = sim.single(Knowledge).known, keys_of(sim.single(Opportunities).names)
    news = known[tellers] & ~known[hearers] & latest(agents.count("memory")[hearers])[:, None, None]
    cells = np.flatnonzero(news != 0)
    bits = np.unpackbits(news.ravel()[cells].astype("<u8").view(np.uint8), bitorder="little")
    cell, age = np.divmod(np.flatnonzero(bits.view(bool)), MOST_MEMORY)
    pair, place, layer = np.unravel_index(cells[cell], news.shape)
    subject = Places(sim).key[place] + layer_keys[layer]
    luck = draw(sim, "tells", agents.key[tellers[pair]], agents.key[hosts[pair]], subject, age)
    told = luck < agents["knowledge_share"][tellers[pair]]
    np.bitwise_or.at(known, (hearers[pair[told]], place[told], layer[told]), bit(age[told]))


class RandomLearningSystem(System):
    """Agents learn some layers' past values at random, from any place and any payout within their memory.

    With the chance `agents.learn_chance`, an agent learns `agents.learn_count` values, without error or cost. For each,
    it draws uniformly one of all the pairs of a place and a layer offered there, however far away, and one of the
    payouts in the last `agents.memory` steps. A payout is a step on which layers give their value. A draw of something
    that the agent already knows is wasted.
    """

    needs = {**AGENTS, Knowledge: (), Opportunities: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents = Agents(sim)
        self.learn(sim, agents, agents.who("learns", "learn_chance"))

    def learn(self, sim: Simulation[MidasParameters], agents: Agents, learners: Indices) -> None:
        """Let each learner learn as many randomly drawn past values as its trait `learn_count`.

        Args:
            sim: The simulation.
            agents: The arrays of all agents.
            learners: The positions in `agents` of those who learn on this step.
        """
        known, every = sim.single(Knowledge).known, sim.parameters.time.payout_every
        ages = np.arange((sim.clock.step - 1) % every, sim.clock.step - 1, every)
        payouts = ages.searchsorted(agents.count("memory"))
        places, layers = np.nonzero(sim.single(Opportunities).offered)
        counts = agents.count("learn_count")[learners] * (payouts[learners] > 0)
        row, piece = np.nonzero(np.arange(counts.max(initial=0)) < counts[:, None])
        learner = learners[row]
        cell = (draw(sim, "learns.what", agents.key[learner], piece) * len(places)).astype(np.intp)
        age = ages[(draw(sim, "learns.when", agents.key[learner], piece) * payouts[learner]).astype(np.intp)]
        np.bitwise_or.at(known, (learner, places[cell], layers[cell]), bit(age))


class MemorySystem(System):
    """Agents note what their own layers gave at a payout, and forget what is older than their memory (II.ii.d).

    At a payout, an agent learns the exact value of each layer that it holds, in its own place. It does not see the
    place's other layers. On every step it then forgets all values from before the last `agents.memory` steps, however
    it learnt them. The good places and portfolios that it remembers are replaced only when it decides again.
    """

    needs = {**AGENTS, Knowledge: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents, known = Agents(sim), sim.single(Knowledge).known
        if is_payout(sim):
            known[np.arange(len(agents)), agents.place] |= unpack(sim.single(Portfolios).current, known.shape[2])
        known &= latest(agents.count("memory"))[:, None, None]


def bit(age: Indices) -> Bits:
    """Return a mask with only the bit for a value of this age set. Bit 0 stands for the most recent step."""
    return np.uint64(1) << age.astype(np.uint64)


def latest(steps: Indices) -> Bits:
    """Return a mask with the bits set for the most recent `steps` steps."""
    return ~np.uint64(0) >> (MOST_MEMORY - steps).astype(np.uint64)
