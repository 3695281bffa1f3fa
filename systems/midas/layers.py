"""The value of each layer, or source of livelihood, in each place (I.ii.b), and what agents earn from it."""

import numpy as np

from ecs_village import Simulation, SimulationError, System
from ecs_village.components.migration import Atlas, Flags, Floats, Knowledge, Opportunities, Portfolios, Wealth
from ecs_village.systems.midas.census import AGENTS, Agents, Places, draw_normal, keys_of, unpack
from ecs_village.systems.midas.geography import region_problem, within
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.tables import Values
from ecs_village.systems.midas.traits import INCOME


class LayerSystem(System):
    """Works out this step's value of each layer, or source of livelihood, in each place (II.ii.h).

    The values are added to a single history, to which all agents' knowledge refers.

    Layers give a value every `time.payout_every` steps, and nothing in between. The base value is from `layers.table`,
    or is our own `mean * richness * (1 + seasonality * cos(2 * pi * (s - peak))) * noise`, with the layer's entries in
    `layers.kinds`. Here s is the part of the cycle that has passed, and the noise is lognormal, with a mean of one and
    `volatility` as the standard deviation of its logarithm. There is no seasonal term with only one payout in a cycle.

    In `drought.regions`, the base of `drought.layers` is multiplied by `drought.multiplier`. Each of a layer's n
    occupants in a place then gets `base * K / (K + crowding * max(n - K, 0))`, where K is the layer's `room` times the
    place's expected residents, and at least one. Neither drought nor crowding changes a negative value.
    """

    needs = {**AGENTS, Opportunities: (), Knowledge: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        layers = sim.single(Opportunities)
        values = np.zeros(layers.offered.shape)
        if is_payout(sim):
            base, occupants = in_drought(sim, base_values(sim)), occupancy(sim, Agents(sim))
            for number, name in enumerate(layers.names):
                own = np.asarray(self.value(sim, name, base[:, number], occupants[:, number]), float)
                if own.shape not in ((), (len(values),)) or not np.isfinite(own).all():
                    raise SimulationError(f'{type(self).__name__}.value must give "{name}" a number for each place.')
                values[:, number] = own
        layers.recent[1:] = layers.recent[:-1]
        layers.recent[0] = values * layers.offered
        sim.single(Knowledge).known <<= np.uint64(1)

    def value(self, sim: Simulation[MidasParameters], layer: str, base: Floats, occupants: Floats) -> Floats:
        """Return what one occupant of a layer gets from it on this step in each place, after crowding.

        Args:
            sim: The simulation.
            layer: The layer's name, which is a key of `layers.kinds`.
            base: The layer's value in each place before crowding, from the user's table or synthetic, after any
                drought.
            occupants: The number of agents that hold the layer in each place.

        Returns:
            A finite number for each place, or one number for all. Anything else stops the run with a `SimulationError`.
        """
        rules = sim.parameters.layers.kinds[layer]
        room = np.maximum(rules.room * sim.parameters.agents.count * sim.single(Atlas).shares, 1)
        return crowded(base, occupants, room, rules.crowding)


class EarningSystem(System):
    """Agents earn money from the layers of income that they hold. Other layers give utility, but no money.

    An agent earns the sum of this step's values, in its place, of the layers in its portfolio whose `form` is income. A
    layer gives its whole value, whatever share of time it takes. The earnings are added to the agent's wealth, and to
    the income that it has yet to share. Wealth bears no interest, and there are no costs of living.
    """

    needs = {**AGENTS, Opportunities: (), Wealth: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        wealth = sim.single(Wealth)
        earned = (sim.single(Opportunities).recent[0, Agents(sim).place] * income_layers(sim)).sum(axis=1)
        wealth.balance += earned
        wealth.earned += earned
        wealth.unshared += earned


def crowded(base: Floats, occupants: Floats, room: Floats, crowding: float) -> Floats:
    """Return a layer's value to each occupant, reduced where there are more occupants than it has room for.

    This is the rule in the authors' code for Bangladesh. A negative value is left as it is.
    """
    return np.where(base > 0, base * (room / (room + crowding * np.maximum(occupants - room, 0))), base)


def base_values(sim: Simulation[MidasParameters]) -> Floats:
    """Return this step's value of each layer before drought and crowding, with a row for each place."""
    layers, cycle = sim.single(Opportunities), sim.parameters.time.cycle
    season = (sim.clock.step - 1) % cycle
    kinds = [sim.parameters.layers.kinds[name] for name in layers.names]
    mean, swing, peak, volatility = np.array([(own.mean, own.seasonality, own.peak, own.volatility) for own in kinds]).T
    luck = lognormal(draw_normal(sim, "values", Places(sim).key[:, None], keys_of(layers.names)), volatility)
    seasonal = 1 + (cycle > sim.parameters.time.payout_every) * swing * np.cos(2 * np.pi * (season / cycle - peak))
    values: Floats = mean * layers.richness * seasonal * luck
    if table := sim.parameters.tables().values:
        overwrite(values, table, sim.clock.step, season + 1)
    return values * layers.offered


def overwrite(values: Floats, table: Values, step: int, season: int) -> None:
    """Replace entries of `values`, in place, with those that the user's table gives for this step and season.

    If several rows apply, the one with the latest `from_step` wins, and then the one that names the season.
    """
    rows = np.flatnonzero((table.from_step <= step) & ((table.season == 0) | (table.season == season)))
    winner = np.full(values.shape, -1)
    np.maximum.at(winner, (table.place[rows], table.layer[rows]), rows)
    values[winner >= 0] = table.value[winner[winner >= 0]]


def in_drought(sim: Simulation[MidasParameters], values: Floats) -> Floats:
    """Return the layers' values, scaled by `drought.multiplier` where the drought strikes.

    Negative values are unchanged.
    """
    rules, atlas = sim.parameters.drought, sim.single(Atlas)
    if rules.multiplier == 1:
        return values
    for region in rules.regions:
        if cause := region_problem(atlas, region):
            raise SimulationError(f'"drought.regions" {cause}')
    struck = [not rules.layers or name in rules.layers for name in sim.single(Opportunities).names]
    return np.where(within(atlas, rules.regions)[:, None] & struck & (values > 0), values * rules.multiplier, values)


def lognormal(normal: Floats, sd: Floats | float) -> Floats:
    """Convert standard normal draws into lognormal factors with a mean of 1. `sd` is that of their logarithm."""
    factors: Floats = np.exp(sd * normal - np.square(sd) / 2)
    return factors


def is_payout(sim: Simulation[MidasParameters]) -> bool:
    """Return whether this is a step on which layers give their values."""
    return bool(sim.clock.step % sim.parameters.time.payout_every == 0)


def occupancy(sim: Simulation[MidasParameters], agents: Agents) -> Floats:
    """Return the number of agents that hold each layer, with a row for each place and a column for each layer."""
    layers = sim.single(Opportunities)
    occupants = np.zeros(layers.offered.shape)
    np.add.at(occupants, agents.place, unpack(sim.single(Portfolios).current, len(layers.names)).astype(float))
    return occupants


def pays_money(sim: Simulation[MidasParameters]) -> Flags:
    """Return whether each layer pays money, and not another form of utility."""
    return np.array([sim.parameters.layers.kinds[name].form == INCOME for name in sim.single(Opportunities).names])


def income_layers(sim: Simulation[MidasParameters]) -> Flags:
    """Return whether each agent holds each layer and is paid money by it, with a row for each agent."""
    pays = pays_money(sim)
    held: Flags = unpack(sim.single(Portfolios).current, len(pays)) & pays
    return held
