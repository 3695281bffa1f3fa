"""The places, layers, agents and network at the start (section III.ii of the model description)."""

from itertools import islice

import attrs
import numpy as np

from ecs_village import ScenarioError, Simulation, System
from ecs_village.components import Address, Label, Place
from ecs_village.components.migration import (
    Atlas,
    Floats,
    Flows,
    Knowledge,
    Opportunities,
    Portfolios,
    Ties,
    Traits,
    Wealth,
)
from ecs_village.files import identifier
from ecs_village.model import fields_of
from ecs_village.systems.midas.census import Agents, Places, draw, draw_normal, keys_of, pack
from ecs_village.systems.midas.costs import codes_needed
from ecs_village.systems.midas.geography import atlas_of, synthetic_sites, within
from ecs_village.systems.midas.layers import lognormal
from ecs_village.systems.midas.options import random_portfolios
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.traits import MOST_MEMORY, MOST_OPTIONS, MOST_PLACES, TRAITS, AgentParameters, too_big


class OpeningPlaces(System):
    """Creates the map, from the user's table or synthetically, and the sources of livelihood that each place offers.

    Places come from `places.table`. Without that table, a square of side `places.extent` is divided into the
    administrative units of `places.levels`, such as countries and then states. The number of parts is a rounded normal
    draw, from `places.divisions`, and each part is the land nearest to a random centre. Places are random points in the
    smallest units, and all have the same expected population.

    A layer is a way of making a living, such as a job or a crop, or another source of well-being. Each layer in
    `layers.kinds` is offered everywhere, unless `layers.table` lists the places that offer it. By our own rule, the
    value of a layer that the table does not list differs between places by a fixed factor,
    `richness = exp(s * z - s^2 / 2)`. Here s is `layers.place_spread` and z is a standard normal draw.
    """

    def process(self, sim: Simulation[MidasParameters]) -> None:
        parameters, rules = sim.parameters, sim.parameters.places
        synthetic = synthetic_sites(
            rules.levels, rules.divisions, rules.extent, lambda parent: sim.rng(f"midas.map.{parent}")
        )
        sites = parameters.tables().places or list(islice(synthetic, 20 * MOST_PLACES))
        if cause := too_big(parameters.agents.count, len(sites), len(parameters.layers.kinds)):
            raise ScenarioError(f"{sim.scenario.name}: with seed {sim.seed}, the map {cause}")
        places = [
            sim.spawn(Place(site.x, site.y), Label(site.path[-1]), key=("place", identifier(site.path[-1]).key))
            for site in sites
        ]
        atlas = atlas_of(sites, rules.levels, places)
        for key, cause in parameters.unknown_regions(atlas):
            raise ScenarioError(f'{sim.scenario.name}: with seed {sim.seed}, "{key}" {cause}')
        sim.spawn(atlas, Flows(*np.zeros((2, *atlas.units.shape), np.int64)), key=("map",))
        sim.spawn(opening_layers(sim, atlas), key=("layers",))


def opening_layers(sim: Simulation[MidasParameters], atlas: Atlas) -> Opportunities:
    """Return the livelihoods (layers) that each place offers at the start of the run.

    The result also says which of them need a permit or other paid access. It holds a random factor for each livelihood
    in each place too, which makes the same livelihood pay more in some places than in others.
    """
    rules, tables = sim.parameters.layers, sim.parameters.tables()
    names = tuple(rules.kinds)
    offered = np.tile([name not in tables.listed for name in names], (len(atlas.places), 1))
    if tables.values:
        offered[tables.values.place, tables.values.layer] = True
    luck = draw_normal(sim, "richness", Places(sim).key[:, None], keys_of(names))
    codes = np.zeros((len(atlas.places), len(rules.access)), np.uint32)
    for number, code in enumerate(rules.access.values()):
        where = within(atlas, code.regions) if code.regions else slice(None)
        codes[where, number] = pack(np.array([name in code.layers for name in names]))
    recent = np.zeros((MOST_MEMORY, *offered.shape))
    return Opportunities(names, offered, lognormal(luck, rules.place_spread), recent, codes)


class OpeningAgents(System):
    """Creates the agents and spreads them over the places, with random livelihoods and no knowledge.

    Each of the `agents.count` agents draws a place, weighted by population. Each of its traits, and its wealth, is a
    normal draw whose mean is the parameter of that name under `agents` and whose standard deviation is under
    `agents.sd`. The draw is kept within the trait's range. The agent's weights on the forms of utility, such as income,
    are drawn from `agents.preferences`.

    Each agent starts with a random portfolio, which is the set of layers (sources of livelihood) that it lives on. The
    place's layers are tried in a random order, and the first is taken. Each later layer is taken with the chance
    `choice.add_chance`, if the layers' shares of `time` still add up to no more than one. Any permits or other access
    that this first portfolio needs are free.
    """

    def process(self, sim: Simulation[MidasParameters]) -> None:
        atlas, layers, rules = sim.single(Atlas), sim.single(Opportunities), sim.parameters.agents
        agents = [sim.spawn(Address(), key=("agent", number)) for number in range(rules.count)]
        keys = np.array([sim.key(agent) for agent in agents], np.uint64)
        totals = atlas.shares.cumsum()
        homes = totals.searchsorted(draw(sim, "home", keys) * totals[-1], "right")
        traits = {name: trait_values(rules, name, draw_normal(sim, name, keys)) for name in (*TRAITS, "wealth")}
        weights = [
            np.maximum(own.mean + own.sd * draw_normal(sim, f"preference.{form}", keys), 0).tolist()
            for form, own in rules.preferences.items()
        ]
        rows = zip(*(traits[name].tolist() for name in TRAITS), zip(*weights, strict=True), strict=True)
        for agent, place, row in zip(agents, atlas.places[homes].tolist(), rows, strict=True):
            sim.get(agent, Address).place = place
            sim.add(agent, Traits(*row))

        held = random_portfolios(sim, keys, layers.offered[homes])
        portfolios = Portfolios(
            agents=np.array(agents),
            current=held,
            paid=codes_needed(held, layers.codes[homes]),
            best_places=np.full((rules.count, MOST_OPTIONS), -1),
            best=np.zeros((rules.count, len(atlas.places), MOST_OPTIONS), np.uint32),
        )
        wealth = Wealth(*np.zeros((len(attrs.fields(Wealth)), rules.count)))
        wealth.balance[:] = wealth.opening[:] = traits["wealth"]
        knowledge = Knowledge(np.zeros((rules.count, *layers.offered.shape), np.uint64))
        sim.spawn(portfolios, wealth, knowledge, key=("agents",))


def trait_values(rules: AgentParameters, name: str, normal: Floats) -> Floats:
    """Convert standard normal draws into agents' values of the trait `name`, by its mean and SD in `rules`.

    Values are clipped to the trait's allowed range, and are rounded if the trait is a whole number. Risk aversion is
    also capped at `rules.highest_drawn_risk_aversion`, or at its mean if that is higher. This is section II.viii.a of
    the MIDAS model description.
    """
    kind, declaration, _ = fields_of(AgentParameters)[name]
    mean, limits = getattr(rules, name), declaration.limits
    high = max(mean, rules.highest_drawn_risk_aversion) if name == "risk_aversion" else limits.high
    values: Floats = np.clip(mean + rules.sd.get(name, 0.0) * normal, limits.low, high)
    return values.round().astype(int) if kind is int else values


class OpeningNetwork(System):
    """Links each agent to a few others, mostly nearby. A link has a separate strength in each direction.

    The number of links that an agent starts is a rounded normal draw, with the mean `network.links` and the standard
    deviation `network.links_sd`, and not below zero. For each link, the agent draws a place, its own included, with the
    weight `exp(-(distance / network.reach)^2 / 2)`, and then a resident to whom it is not yet linked. If there is no
    such resident, the link is not made. Each direction's strength is uniform between zero and one. The network does not
    change afterwards.

    This is section I.ii.b of the MIDAS model description.
    """

    def process(self, sim: Simulation[MidasParameters]) -> None:
        agents, places, rules = Agents(sim), Places(sim), sim.parameters.network
        everywhere = np.arange(len(places.key))
        nearness = np.exp(-np.square(places.distance(everywhere[:, None], everywhere) / rules.reach) / 2).cumsum(axis=1)
        residents = [np.flatnonzero(agents.place == place).tolist() for place in everywhere]
        starts = np.maximum(rules.links + rules.links_sd * draw_normal(sim, "links", agents.key), 0).round().astype(int)
        contacts: list[set[int]] = [set() for _ in range(len(agents))]
        for agent in np.flatnonzero(starts).tolist():
            totals = nearness[agents.place[agent]]
            for where, whom in sim.rng("midas.links", int(agents.entity[agent])).random((starts[agent], 2)).tolist():
                there = residents[totals.searchsorted(where * totals[-1], "right")]
                if other := [one for one in there if one != agent and one not in contacts[agent]]:
                    contacts[agent].add(partner := other[int(whom * len(other))])
                    contacts[partner].add(agent)
        pairs = [(agent, other) for agent, own in enumerate(contacts) for other in sorted(own)]
        source, target = np.array(pairs, np.intp).reshape(-1, 2).T
        strength = draw(sim, "strength", agents.key[source], agents.key[target])
        sim.spawn(Ties(source, target, strength, np.zeros(len(pairs))), key=("network",))
