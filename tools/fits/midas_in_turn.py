"""MIDAS in the description's order (I.iii), to measure what running in phases changes. The draws are the same."""

from collections.abc import Iterator

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.migration import Indices, Ties, Wealth
from ecs_village.systems.midas import DecisionSystem, RandomLearningSystem
from ecs_village.systems.midas.census import Agents, draw
from ecs_village.systems.midas.costs import remit, tariff
from ecs_village.systems.midas.layers import is_payout
from ecs_village.systems.midas.learning import meetings, tell
from ecs_village.systems.midas.sharing import split


class TakingTurns(System):
    """In a random order, each agent meets, learns and decides before the next begins."""

    def process(self, sim: Simulation) -> None:
        agents = Agents(sim)
        guest = np.full(len(agents), -1)
        np.put(guest, *meetings(sim, agents))
        learners, deciders = agents.who("learns", "learn_chance"), agents.who("chooses", "choose_chance")
        for group in self.groups(draw(sim, "turn", agents.key).argsort(), guest, sim.single(Ties)):
            agents, hosts = Agents(sim), group[guest[group] >= 0]
            tell(sim, agents, np.r_[hosts, guest[hosts]], np.r_[guest[hosts], hosts], np.tile(hosts, 2))
            RandomLearningSystem().learn(sim, agents, np.intersect1d(group, learners))
            if sim.clock.step > sim.parameters.time.spin_up:
                DecisionSystem().decide(sim, agents, np.intersect1d(group, deciders))

    def groups(self, order: Indices, guest: Indices, ties: Ties) -> Iterator[Indices]:
        """Turns that cannot affect each other are taken at once, which changes nothing but the time."""
        contacts: list[list[int]] = [[] for _ in order]
        for source, target in zip(ties.source.tolist(), ties.target.tolist(), strict=True):
            contacts[source].append(target)
        wave, busy = [0] * len(order), [0] * len(order)
        for agent in order.tolist():
            other = int(guest[agent]) if guest[agent] >= 0 else agent
            wave[agent] = 1 + max(busy[agent], busy[other], *(wave[one] for one in contacts[agent]))
            busy[agent] = busy[other] = wave[agent]
        return (np.flatnonzero(np.array(wave) == number) for number in range(1, max(wave) + 1))


class SharingInTurn(System):
    """Agents share one after another, so a later one passes on at once what it has just received."""

    def process(self, sim: Simulation) -> None:
        if not is_payout(sim):
            return
        agents, ties, wealth = Agents(sim), sim.single(Ties), sim.single(Wealth)
        parts, route = split(agents["income_share"], ties), (agents.place[ties.source], agents.place[ties.target])
        fees, rates, thresholds = (
            tariff(sim, "fee", *route),
            tariff(sim, "rate", *route),
            agents["share_cost_threshold"],
        )
        for agent in range(len(agents)):
            links = np.flatnonzero(ties.source == agent)
            ties.intended[links], wealth.unshared[agent] = parts[links] * max(wealth.unshared[agent], 0), 0
            gross, cost = remit(ties.intended[links], fees[links], rates[links], thresholds[agent])
            wealth.balance[agent] -= gross.sum()
            wealth.sent[agent] += gross.sum()
            wealth.fees[agent] += cost.sum()
            for totals in (wealth.balance, wealth.received, wealth.unshared):
                totals[ties.target[links]] += gross - cost


IN_TURN = {
    "remove": ["InteractionSystem", "RandomLearningSystem"],
    "replace": {"DecisionSystem": TakingTurns, "SharingSystem": SharingInTurn},
}
