"""Sharing income across the network (section II.vi.c of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.migration import Floats, Ties, Wealth
from ecs_village.model import Interface
from ecs_village.systems.midas.census import AGENTS, Agents
from ecs_village.systems.midas.costs import remit_between
from ecs_village.systems.midas.layers import is_payout
from ecs_village.systems.midas.parameters import MidasParameters

SHARING = Interface("SharingSystem")


class SharingSystem(System):
    """Agents send part of their income to their contacts, on each step on which livelihoods pay out.

    An agent sets aside `agents.income_share` of its income since it last shared, if that income is positive. It divides
    the money among its contacts in proportion to the strengths of its links. Money that an agent receives counts as
    income the next time that it shares. It is our own choice that all agents share at the same moment.

    Sending an amount costs `fee + rate * amount`, with the values in `costs.crossings` for the highest border crossed,
    or those in `costs.corridors`. Sending within a place is free. The cost comes out of the amount. If the cost would
    be more than the share `agents.share_cost_threshold` of the amount, the sender keeps the money.
    """

    provides = (SHARING,)
    needs = {**AGENTS, Ties: (), Wealth: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        if not is_payout(sim):
            return
        agents, ties, wealth = Agents(sim), sim.single(Ties), sim.single(Wealth)
        ties.intended = split(np.maximum(wealth.unshared, 0) * agents["income_share"], ties)
        threshold = agents["share_cost_threshold"][ties.source]
        gross, cost = remit_between(sim, ties.intended, agents.place[ties.source], agents.place[ties.target], threshold)
        sent = np.bincount(ties.source, gross, len(agents))
        received = np.bincount(ties.target, gross - cost, len(agents))
        wealth.balance += received - sent
        wealth.sent += sent
        wealth.received += received
        wealth.fees += np.bincount(ties.source, cost, len(agents))
        wealth.unshared[:] = received


def split(amounts: Floats, ties: Ties) -> Floats:
    """Divide each agent's amount among its links in proportion to their strengths, and return each link's part."""
    total = np.bincount(ties.source, ties.strength, len(amounts))[ties.source]
    parts: Floats = amounts[ties.source] * ties.strength / np.where(total > 0, total, 1)
    return parts
