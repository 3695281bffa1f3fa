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
    """Agents meet their contacts, and tell each other some of what they know about livelihoods in different places.

    One piece of knowledge is what one layer (source of livelihood) paid in one place on one past step. With the chance
    `agents.interact_chance`, an agent meets one of its contacts. Every contact is equally likely, whatever the strength
    of the link.

    Each piece that only one of the two agents knows may be passed to the other, without error. The chance of that is
    the teller's `agents.knowledge_share`. A piece is not passed on if it is older than the hearer's `agents.memory`.
    Meetings happen in a random order, and news can be passed on again at a later meeting in the same step. It is our
    own choice to hold all meetings before any agent learns at random or makes a decision.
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
    """Draw this step's meetings between agents, in a random order.

    Return two matching arrays of positions in `agents`: the agent that starts each meeting, and the contact that it
    meets.
    """
    ties = sim.single(Ties)
    degree = np.bincount(ties.source, minlength=len(agents))
    hosts = agents.who("interacts", "interact_chance")
    hosts = hosts[degree[hosts] > 0]
    hosts = hosts[draw(sim, "turn", agents.key[hosts]).argsort()]
    link = (degree.cumsum() - degree)[hosts] + (draw(sim, "guest", agents.key[hosts]) * degree[hosts]).astype(np.intp)
    return hosts, ties.target[ties.source.argsort(kind="stable")[link]]


def in_turns(hosts: Indices, guests: Indices) -> Iterator[Indices]:
    """Split a list of meetings between agents into groups, within which no agent takes part twice.

    Meeting i is between `hosts[i]` and `guests[i]`, and each group is yielded as an array of such i. Processing the
    groups in turn, each all at once, gives the same result as holding the meetings one by one.
    """
    free_from: dict[int, int] = {}
    turns = np.zeros(len(hosts), np.intp)
    for meeting, (host, guest) in enumerate(zip(hosts.tolist(), guests.tolist(), strict=True)):
        turns[meeting] = turn = max(free_from.get(host, 0), free_from.get(guest, 0))
        free_from[host] = free_from[guest] = turn + 1
    return (np.flatnonzero(turns == turn) for turn in range(max(free_from.values(), default=0)))


def tell(sim: Simulation[MidasParameters], agents: Agents, tellers: Indices, hearers: Indices, hosts: Indices) -> None:
    """Let each agent in `tellers` tell the matching agent in `hearers` some of what livelihoods paid in the past.

    Each past value that only the teller knows is passed on with the teller's `knowledge_share` as the chance, unless it
    is too old for the hearer's memory. `hosts` gives the agent that started each meeting. It is used only to give
    separate random draws to two meetings between the same agents.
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
    """Agents learn at random what some sources of livelihood paid in the past, in any place.

    With the chance `agents.learn_chance`, an agent learns `agents.learn_count` past values, without error or cost. For
    each value, it draws a place and a layer (source of livelihood) that is offered there. All such pairs are equally
    likely, however far away. It also draws one of the last `agents.memory` steps on which layers paid out. A draw of
    something that the agent already knows is wasted.
    """

    needs = {**AGENTS, Knowledge: (), Opportunities: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents = Agents(sim)
        self.learn(sim, agents, agents.who("learns", "learn_chance"))

    def learn(self, sim: Simulation[MidasParameters], agents: Agents, learners: Indices) -> None:
        """Let some agents learn at random what livelihoods paid in the past. Each draws `learn_count` past values.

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
    """Agents remember what their own livelihoods have just paid, and forget what is too old.

    On a step on which layers (sources of livelihood) pay out, an agent learns the exact value of each layer that it
    holds, in its own place. It does not see the place's other layers. On every step it then forgets all values from
    before the last `agents.memory` steps, however it learnt them. It does not forget the good places and mixes of
    livelihoods from its earlier decisions, which only a new decision replaces.

    This is section II.ii.d of the MIDAS model description.
    """

    needs = {**AGENTS, Knowledge: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents, known = Agents(sim), sim.single(Knowledge).known
        if is_payout(sim):
            known[np.arange(len(agents)), agents.place] |= unpack(sim.single(Portfolios).current, known.shape[2])
        known &= latest(agents.count("memory"))[:, None, None]


def bit(age: Indices) -> Bits:
    """Return a bit mask that marks one past step, `age` steps before the most recent one.

    Agents' knowledge is stored in such masks. Bit 0 stands for the most recent step.
    """
    return np.uint64(1) << age.astype(np.uint64)


def latest(steps: Indices) -> Bits:
    """Return a bit mask that marks the recent past, such as the period that an agent can remember.

    `steps` is the length of that period. Bit 0 stands for the most recent step, so a length of 3 gives 0b111.
    """
    return ~np.uint64(0) >> (MOST_MEMORY - steps).astype(np.uint64)
