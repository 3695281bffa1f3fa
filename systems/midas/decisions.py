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
    """Some agents compare a few mixes of livelihoods in a few places, and take the best. On a tie they stay.

    A layer is one source of livelihood, such as a job or a crop, and a portfolio is a set of layers that an agent can
    live on. After `time.spin_up` steps, an agent decides with the chance `agents.choose_chance`. The places that it
    considers are its home, up to `agents.best_places` runners-up from its last decision, and up to
    `agents.random_places` places of which it knows something. In each place it considers up to `agents.best_portfolios`
    remembered portfolios, and `agents.random_portfolios` or more random portfolios of the layers that it knows there.
    At home it also considers its present portfolio.

    The agent forecasts each layer's value for `agents.horizon` steps, by assuming that each future year repeats a past
    year chosen at random. A year here is a seasonal cycle of `time.cycle` steps. The agent fills any gap in its
    knowledge with a value from the same season, or else with any value that it knows of the layer.

    An option's net value x in one step is the value of its layers, weighted by `agents.preferences`, plus what the
    agent's contacts would send. If `choice.foresees_sharing` is set, what the agent would send to them is subtracted.
    The first step also bears any unpaid costs in `layers.access`, and the cost of a move. That cost is
    `costs.moving_multiplier * (m + costs.per_distance * distance)`, with the fixed cost m from `costs.crossings` or
    `costs.corridors`.

    As in the MIDAS authors' code, utility is `U = sum over t of k * abs(x)^(1 - r) / (1 - r) / (1 + d)^t`. Here t
    counts steps from zero, r is `agents.risk_aversion`, d is `agents.discount_rate`, and k is one for a gain and minus
    `choice.loss_aversion` for a loss. The agent takes the option with the highest U and pays its costs, even if its
    wealth falls below zero.
    """

    needs = {**AGENTS, Knowledge: (), Opportunities: (), Ties: (), Wealth: (), Flows: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        if sim.clock.step <= sim.parameters.time.spin_up:
            return
        agents = Agents(sim)
        self.decide(sim, agents, agents.who("chooses", "choose_chance"))

    def decide(self, sim: Simulation[MidasParameters], agents: Agents, deciders: Indices) -> None:
        """Let some agents each choose a place and a mix of livelihoods, pay the costs, and move if the place is new.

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
        """Return the discounted utility of each portfolio (mix of livelihoods) that agents consider in each place.

        Args:
            sim: The simulation.
            agents: The arrays of all agents.
            who: For each pair of an agent and a place, the agent's position in `agents`.
            where: For each pair, the place's position in the `Atlas`.
            options: The portfolios, with a row for each pair. Each has one bit for each source of livelihood.

        Returns:
            An array with the shape of `options`. The agent takes the option with the highest value.
        """
        streams = net_streams(sim, agents, who, where, options)
        risk, discount, horizon = (
            agents[name][who, None, None] for name in ("risk_aversion", "discount_rate", "horizon")
        )
        return present_utility(streams, risk, discount, horizon, sim.parameters.choice.loss_aversion)


def present_utility(streams: Floats, risk: Floats, discount: Floats, horizon: Floats, loss_aversion: float) -> Floats:
    """Return the discounted utility of each series of future net incomes in `streams`, whose last axis is time.

    Only the first `horizon` periods count. `risk` is the coefficient of constant relative risk aversion, and `discount`
    is the discount rate for one period. The first period is not discounted. The utility of a loss is multiplied by
    `loss_aversion`.
    """
    periods = np.arange(streams.shape[-1])
    felt = np.abs(streams) ** (1 - risk) / (1 - risk) * np.where(streams < 0, -loss_aversion, 1.0)
    utility: Floats = (felt * ((periods < horizon) / (1 + discount) ** periods)).sum(axis=-1)
    return utility


def net_streams(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, options: Holdings
) -> Floats:
    """Return the net value that agents expect from each of their options in each future period.

    The agent `who[i]` is considering the place `where[i]`, and `options[i]` holds the portfolios (mixes of livelihoods)
    that it could take up there. The result is indexed by i, option and period.

    In a period in which livelihoods pay out, the net value is their forecast value weighted by the agent's preferences,
    plus remittances received, less any that the agent expects to send. The costs of moving, and of access such as
    permits, are subtracted in the first period.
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
    """Return the weight that each agent in `who` puts on each layer (source of livelihood), with a row for each agent.

    Each layer gives one kind of benefit, such as income. The weight says how much the agent values that kind of
    benefit, and comes from its `Traits.preferences`.
    """
    forms, kinds = list(sim.parameters.agents.preferences), sim.parameters.layers.kinds
    entities, row = np.unique(agents.entity[who], return_inverse=True)
    weights = [sim.get(agent, Traits).preferences for agent in entities.tolist()]
    if any(len(own) != len(forms) for own in weights):
        raise SimulationError(
            f"An agent's preferences need a weight for each of {', '.join(forms)}. "
            "Give Traits.preferences one number for each, in that order."
        )
    columns = [forms.index(kinds[name].form) for name in sim.single(Opportunities).names]
    return np.array(weights, float)[row][:, columns]


def expected_receipts(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> Floats:
    """Return the remittances that each agent in `who` would receive if it lived at the matching place in `where`.

    The agent assumes that its contacts stay where they are, and that each sets aside the same amount for it as last
    time. The cost of sending the money is subtracted. A contact sends nothing if that cost is more than the share
    `share_cost_threshold` of the amount.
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
    """Return the share of each forecast `income` that each agent in `who` would send to its contacts.

    The agent is taken to live at the matching place in `where`, and its contacts to stay where they are. The place
    matters because a remittance is not sent if it would cost too much. The amount given away is the term O in the
    utility equation of the MIDAS model description.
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
    """Return whether the model includes a system, such as `SharingSystem`, by which agents send income to contacts.

    If there is none, agents do not allow for such payments when they compare their options.
    """
    return SHARING.is_among(sim.systems)


def remember_portfolios(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices, options: Holdings, utility: Floats
) -> Holdings:
    """Store each agent's best portfolios (mixes of livelihoods) in each place, for it to consider in later decisions.

    The agent `who[i]` has considered the portfolios `options[i]` in the place `where[i]`. Return `options` with each
    row sorted from the highest `utility` to the lowest.
    """
    ranked = np.take_along_axis(options, (-utility).argsort(axis=1, kind="stable"), axis=1)
    best, kept = sim.single(Portfolios).best, first(ranked, agents.count("best_portfolios")[who], 0)
    best[who, where] = 0
    best[who, where, : kept.shape[1]] = kept
    return ranked


def remember_places(
    sim: Simulation[MidasParameters], agents: Agents, who: Indices, places: Indices, scores: Floats
) -> None:
    """Store the runner-up places from each agent's decision, by their `scores`, for it to consider again next time.

    The best place is left out, since it becomes the agent's home, which is always considered.
    """
    order = (-scores).argsort(axis=1, kind="stable")[:, 1:]
    ranked = np.take_along_axis(np.where(scores > -np.inf, places, -1), order, axis=1)
    best, kept = sim.single(Portfolios).best_places, first(ranked, agents.count("best_places")[who])
    best[who] = -1
    best[who, : kept.shape[1]] = kept


def take_up(sim: Simulation[MidasParameters], who: Indices, where: Indices, portfolios: Holdings) -> None:
    """Give each agent in `who` its chosen portfolio (mix of livelihoods) at the matching place in `where`.

    The agent is charged for any permit, training or other access that the portfolio needs and that it has not yet paid
    for.
    """
    own, wealth = sim.single(Portfolios), sim.single(Wealth)
    unpaid = codes_needed(portfolios, sim.single(Opportunities).codes[where]) & ~own.paid[who]
    cost = access_cost(sim, unpaid)
    own.current[who] = portfolios
    own.paid[who] |= unpaid
    wealth.balance[who] -= cost
    wealth.access[who] += cost


def move(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> None:
    """Move each agent in `who` to the matching place in `where`, charge it for the move, and record the move.

    Nothing happens to an agent that already lives there.
    """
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
    """Return roughly how many array elements are needed to work out one agent's decision.

    This sets how many agents are processed together, which limits the use of memory.
    """
    layers = sim.single(Opportunities)
    places = 1 + (agents["best_places"] + agents["random_places"]).max()
    options = 1 + (agents["best_portfolios"] + agents["random_portfolios"]).max()
    periods = (agents["horizon"] + agents["memory"]).max()
    return int(layers.offered.size + places * (periods + layers.codes.shape[1]) * (len(layers.names) + options))
