"""Choosing where to live and what to live on (Submodel 3)."""

import numpy as np

from ecs_village import Simulation, SimulationError, System
from ecs_village.components import Address
from ecs_village.components.migration import (
    Atlas,
    Floats,
    Flows,
    Holdings,
    Indices,
    Knowledge,
    Opportunities,
    Portfolios,
    Ties,
    Traits,
    Wealth,
)
from ecs_village.systems.midas.census import AGENTS, Agents, batches, unpack
from ecs_village.systems.midas.costs import access_cost, codes_needed, moving_cost, remit_between
from ecs_village.systems.midas.forecasts import forecast
from ecs_village.systems.midas.geography import crossed
from ecs_village.systems.midas.layers import pays_money
from ecs_village.systems.midas.options import first, places_to_weigh, portfolios_to_weigh
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.sharing import SHARING, split


class DecisionSystem(System):
    """Some agents compare a few portfolios of livelihoods in a few places, and take the best. On a tie they stay.

    After `time.spin_up` steps, an agent decides with the chance `agents.choose_chance`. It weighs its home, up to
    `agents.best_places` runners-up from its last decision, and up to `agents.random_places` places of which it knows
    something. In each it weighs up to `agents.best_portfolios` remembered portfolios, `agents.random_portfolios` or
    more random draws from the layers that it knows there, and at home its present one. It forecasts `agents.horizon`
    steps by copying past cycles of `time.cycle` steps at random, and fills gaps from the same season, or else from any
    value that it knows of the layer.

    A step's net value x is that of the layers, weighted by `agents.preferences`, plus what its contacts would send,
    less what it would send if `choice.foresees_sharing` is set. The first step also bears any unpaid costs in
    `layers.access`, and a move's `costs.moving_multiplier * (m + costs.per_distance * distance)`, with m from
    `costs.crossings` or `costs.corridors`. As in the authors' code, utility is
    `U = sum over t of k * abs(x)^(1 - r) / (1 - r) / (1 + d)^t`, where t counts from zero, r is `agents.risk_aversion`,
    d is `agents.discount_rate`, and k is one for a gain and minus `choice.loss_aversion` for a loss. The agent pays for
    the option with the highest U, even if its wealth falls below zero.
    """

    needs = {**AGENTS, Knowledge: (), Opportunities: (), Ties: (), Wealth: (), Flows: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        if sim.clock.step <= sim.parameters.time.spin_up:
            return
        agents = Agents(sim)
        self.decide(sim, agents, agents.who("chooses", "choose_chance"))

    def decide(self, sim: Simulation[MidasParameters], agents: Agents, deciders: Indices) -> None:
        """Let some agents each choose a place and a portfolio, pay the costs, and move if the place is a new one.

        Args:
            sim: The simulation.
            agents: The arrays of all agents. Each decider takes the others to be where these arrays have them, so it
                does not see moves made in the same call.
            deciders: The positions in `agents` of those who decide.
        """
        for who in batches(deciders, cells_to_decide(sim, agents)):
            places = places_to_weigh(sim, agents, who)
            row, slot = np.nonzero(places >= 0)
            agent, place = who[row], places[row, slot]
            options = portfolios_to_weigh(sim, agents, agent, place)
            utility = self.utilities(sim, agents, agent, place, options)
            is_real = options != 0
            is_real[slot == 0, 0] = True  # Staying as it is remains an option for an agent that holds no layers.
            ranked = remember_portfolios(sim, agents, agent, place, options, np.where(is_real, utility, -np.inf))

            scores, best = np.full(places.shape, -np.inf), np.zeros(places.shape, np.uint32)
            scores[row, slot], best[row, slot] = utility.max(axis=1, where=is_real, initial=-np.inf), ranked[:, 0]
            remember_places(sim, agents, who, places, scores)
            chosen = np.arange(len(who)), scores.argmax(axis=1)
            take_up(sim, who, places[chosen], best[chosen])
            move(sim, agents, who, places[chosen])

    def utilities(
        self, sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, options: Holdings
    ) -> Floats:
        """Return the present utility of each portfolio that agents are considering in each place.

        Args:
            sim: The simulation.
            agents: The arrays of all agents.
            who: For each pair of an agent and a place, the agent's position in `agents`.
            where: For each pair, the place's position in the `Atlas`.
            options: The portfolios, with a row for each pair. A portfolio has one bit for each layer.

        Returns:
            An array with the shape of `options`. The agent takes the option with the highest value.
        """
        streams = net_streams(sim, agents, who, where, options)
        risk, discount, horizon = (
            agents[name][who, None, None] for name in ("risk_aversion", "discount_rate", "horizon")
        )
        return present_utility(streams, risk, discount, horizon, sim.parameters.choice.loss_aversion)


def present_utility(streams: Floats, risk: Floats, discount: Floats, horizon: Floats, loss_aversion: float) -> Floats:
    """Return the discounted utility of streams of net values, summed over their last axis up to `horizon` periods.

    Utility has constant relative risk aversion, and a period's loss is weighted by `loss_aversion`. The first period is
    not discounted.
    """
    periods = np.arange(streams.shape[-1])
    felt = np.abs(streams) ** (1 - risk) / (1 - risk) * np.where(streams < 0, -loss_aversion, 1.0)
    utility: Floats = (felt * ((periods < horizon) / (1 + discount) ** periods)).sum(axis=-1)
    return utility


def net_streams(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, options: Holdings
) -> Floats:
    """Return the net value that each option is expected to give, by pair of agent and place, by option and by period.

    At each payout, it is the layers' weighted values plus remittances received, less what the agent would share. The
    first period also bears the costs of moving and of access.
    """
    layers = sim.single(Opportunities)
    held, values = unpack(options, len(layers.names)), forecast(sim, agents, who, where).transpose(0, 2, 1)
    weighted = held * layer_weights(sim, agents, who)[:, None]
    receipts = expected_receipts(sim, agents, who, where)[:, None, None]
    streams: Floats = weighted @ values + receipts
    if sim.parameters.choice.foresees_sharing and is_sharing_done(sim):
        pays = pays_money(sim)
        given = expected_shares(sim, agents, who, where, (held & pays) @ values + receipts)
        streams -= given * ((weighted * pays) @ values + receipts)
    streams *= (sim.clock.step + np.arange(streams.shape[2])) % sim.parameters.time.payout_every == 0
    unpaid = codes_needed(options, layers.codes[where, None]) & ~sim.single(Portfolios).paid[who, None]
    streams[:, :, 0] -= access_cost(sim, unpaid) + moving_cost(sim, agents.place[who], where)[:, None]
    return streams


def layer_weights(sim: Simulation[MidasParameters], agents: Agents, who: Indices) -> Floats:
    """Return the weight that each agent in `who` puts on each layer, by its preference for that form of utility."""
    forms, kinds = list(sim.parameters.agents.preferences), sim.parameters.layers.kinds
    entities, row = np.unique(agents.entity[who], return_inverse=True)
    weights = [sim.get(agent, Traits).preferences for agent in entities.tolist()]
    if any(len(own) != len(forms) for own in weights):
        raise SimulationError(f"An agent's preferences need a weight for each of {', '.join(forms)}.")
    columns = [forms.index(kinds[name].form) for name in sim.single(Opportunities).names]
    return np.array(weights, float)[row][:, columns]


def expected_receipts(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> Floats:
    """Return the remittances that each agent in `who` would receive if it lived at the matching place in `where`.

    Its contacts are assumed to stay where they are, and to intend to send what they last did.
    """
    ties = sim.single(Ties)
    degree = np.bincount(ties.target, minlength=len(agents))
    pair, nth = np.nonzero(np.arange(degree[who].max()) < degree[who, None])
    link = ties.target.argsort(kind="stable")[(degree.cumsum() - degree)[who[pair]] + nth]
    sender = ties.source[link]
    threshold = agents["share_cost_threshold"][sender]
    sent, cost = remit_between(sim, ties.intended[link], agents.place[sender], where[pair], threshold)
    return np.bincount(pair, sent - cost, len(who)).astype(float)


def expected_shares(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, income: Floats
) -> Floats:
    """Return the share of each forecast income that an agent would send to its contacts from the place in `where`.

    Its contacts are assumed to stay where they are. This is the term O in the model description's equation of utility.
    """
    ties, given = sim.single(Ties), np.zeros(income.shape)
    degree, parts = np.bincount(ties.source, minlength=len(agents)), split(agents["income_share"], ties)
    links, firsts = ties.source.argsort(kind="stable"), degree.cumsum() - degree
    for nth in range(degree[who].max()):
        pair = np.flatnonzero(degree[who] > nth)
        link = links[firsts[who[pair]] + nth, None, None]
        route = where[pair, None, None], agents.place[ties.target[link]]
        sent, _ = remit_between(
            sim, parts[link] * income[pair], *route, agents["share_cost_threshold"][ties.source[link]]
        )
        given[pair] += parts[link] * (sent > 0)
    return given


def is_sharing_done(sim: Simulation[MidasParameters]) -> bool:
    """Return whether the schedule has a system that shares income. If it has none, agents do not expect to share."""
    return SHARING.is_among(sim.systems)


def remember_portfolios(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, options: Holdings, utility: Floats
) -> Holdings:
    """Store each agent's best portfolios for each place that it considered, and return all the options, best first."""
    ranked = np.take_along_axis(options, (-utility).argsort(axis=1, kind="stable"), axis=1)
    best, kept = sim.single(Portfolios).best, first(ranked, agents.count("best_portfolios")[who], 0)
    best[who, where] = 0
    best[who, where, : kept.shape[1]] = kept
    return ranked


def remember_places(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, places: Indices, scores: Floats
) -> None:
    """Store the places that came next after the best in each agent's decision, for it to consider again.

    The best place is left out, since it becomes the agent's home, which is always considered.
    """
    order = (-scores).argsort(axis=1, kind="stable")[:, 1:]
    ranked = np.take_along_axis(np.where(scores > -np.inf, places, -1), order, axis=1)
    best, kept = sim.single(Portfolios).best_places, first(ranked, agents.count("best_places")[who])
    best[who] = -1
    best[who, : kept.shape[1]] = kept


def take_up(sim: Simulation[MidasParameters], who: Indices, where: Indices, portfolios: Holdings) -> None:
    """Give agents their chosen portfolios, and charge them for any access that they have not paid for before."""
    own, wealth = sim.single(Portfolios), sim.single(Wealth)
    unpaid = codes_needed(portfolios, sim.single(Opportunities).codes[where]) & ~own.paid[who]
    cost = access_cost(sim, unpaid)
    own.current[who] = portfolios
    own.paid[who] |= unpaid
    wealth.balance[who] -= cost
    wealth.access[who] += cost


def move(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> None:
    """Move each agent in `who` to its place in `where`, if that is a new place, and charge and record the move."""
    atlas, wealth, flows = sim.single(Atlas), sim.single(Wealth), sim.single(Flows)
    goes = where != agents.place[who]
    movers, origins, destinations = who[goes], agents.place[who[goes]], where[goes]
    costs, levels = moving_cost(sim, origins, destinations), crossed(atlas, origins, destinations)
    wealth.balance[movers] -= costs
    wealth.moving[movers] += costs
    for agent, origin, destination, level, cost in zip(
        agents.entity[movers].tolist(), origins, destinations, levels, costs.tolist(), strict=True
    ):
        flows.departures[level:, origin] += 1
        flows.arrivals[level:, destination] += 1
        old, new = atlas.places[[origin, destination]].tolist()
        sim.get(agent, Address).place = new
        sim.log("migration", agent, atlas.levels[level])
        sim.record("moves", agent=agent, origin=old, destination=new, level=atlas.levels[level], cost=cost)


def cells_to_decide(sim: Simulation[MidasParameters], agents: Agents) -> int:
    """Return roughly how many numbers one agent's decision holds in memory, which sets the size of a batch."""
    layers = sim.single(Opportunities)
    places = 1 + (agents["best_places"] + agents["random_places"]).max()
    options = 1 + (agents["best_portfolios"] + agents["random_portfolios"]).max()
    periods = (agents["horizon"] + agents["memory"]).max()
    return int(layers.offered.size + places * (periods + layers.codes.shape[1]) * (len(layers.names) + options))
