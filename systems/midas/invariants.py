"""The consistency checks of the MIDAS model, which `run --check` tests."""

from collections.abc import Iterator

import numpy as np

from ecs_village import Invariants, Simulation
from ecs_village.components.migration import Flows, Opportunities, Portfolios, Wealth
from ecs_village.systems.midas.census import Agents, unpack
from ecs_village.systems.midas.costs import codes_needed
from ecs_village.systems.midas.options import WHOLE_TIME
from ecs_village.systems.midas.parameters import MidasParameters


class MidasInvariants(Invariants):
    """The consistency checks of the MIDAS model, which `run --check` tests.

    Wealth and remittances must balance, each agent's mix of livelihoods must be feasible, and each place's population
    must match its recorded arrivals and departures.
    """

    def __init__(self) -> None:
        self._homes: np.ndarray | None = None

    def always(self, sim: Simulation[MidasParameters], events: list[tuple[str, int | None]]) -> Iterator[str]:
        agents = Agents(sim)
        yield from _wealth_faults(sim.single(Wealth), agents)
        yield from _portfolio_faults(sim, agents)
        if self._homes is None:
            self._homes = agents.place
        if sim.clock.step <= sim.parameters.time.spin_up and (agents.place != self._homes).any():
            yield "an agent moved during the spin-up"
        flows = sim.single(Flows)
        now, before = (np.bincount(homes, minlength=flows.arrivals.shape[1]) for homes in (agents.place, self._homes))
        if (now - before != flows.arrivals[-1] - flows.departures[-1]).any():
            yield "a place's residents have changed by a number other than its arrivals less its departures"


def _wealth_faults(own: Wealth, agents: Agents) -> Iterator[str]:
    """Yield an error message for each agent whose wealth is not its starting wealth plus receipts less payments.

    Yield one more if the total of remittances sent is not the total received plus the fees.
    """
    parts = np.array([own.opening, own.earned, own.received, own.other, -own.sent, -own.moving, -own.access])
    explained = np.abs(own.balance - parts.sum(axis=0)) <= 1e-6 + 1e-9 * np.abs(parts).sum(axis=0)
    for agent in agents.entity[~explained]:
        yield f"agent {agent}'s wealth is not the sum of its flows. Use `change_wealth`, which adds to Wealth.other too"
    if not np.isclose(own.sent.sum(), own.received.sum() + own.fees.sum(), rtol=1e-9):
        yield f"{own.sent.sum():,.2f} was sent, but receipts and fees are {own.received.sum() + own.fees.sum():,.2f}"


def _portfolio_faults(sim: Simulation[MidasParameters], agents: Agents) -> Iterator[str]:
    """Yield an error message for each agent whose portfolio (mix of livelihoods) is not feasible.

    A portfolio is not feasible if it takes more time than the agent has, includes a livelihood that the agent's place
    does not offer, or needs a permit or other access that the agent has not paid for.
    """
    own, layers = sim.single(Portfolios), sim.single(Opportunities)
    held = unpack(own.current, len(layers.names))
    times = np.array([sim.parameters.layers.kinds[name].time for name in layers.names])
    unpaid = codes_needed(own.current, layers.codes[agents.place]) & ~own.paid
    faults = {
        "has more to do than time to do it": held @ times > WHOLE_TIME,
        "holds a layer that its place lacks": (held & ~layers.offered[agents.place]).any(axis=1),
        "holds a layer without having paid for access": unpaid.any(axis=1),
    }
    for fault, guilty in faults.items():
        yield from (f"agent {agent} {fault}" for agent in agents.entity[guilty])
