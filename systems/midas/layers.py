"""The value of each layer, or source of livelihood, in each place (section I.ii.b), and what agents earn from it."""

import numpy as np

from ecs_village import Simulation, SimulationError, System
from ecs_village.components.migration import Atlas, Flags, Floats, Knowledge, Opportunities, Portfolios, Wealth
from ecs_village.systems.midas.census import AGENTS, Agents, Places, draw_normal, keys_of, unpack
from ecs_village.systems.midas.geography import region_problem, within
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.tables import Values
from ecs_village.systems.midas.traits import INCOME


class LayerSystem(System):
    """Works out what each source of livelihood, such as a job or a crop, pays in each place on this step.

    MIDAS calls a source of livelihood a layer. Layers pay every `time.payout_every` steps, and pay nothing in between.
    The model keeps one history of these values, and each agent knows only parts of that history.

    A layer's base value comes from `layers.table`. Otherwise it is our own
    `mean * richness * (1 + seasonality * cos(2 * pi * (s - peak))) * noise`. The layer's entry in `layers.kinds` gives
    `mean`, `seasonality` and `peak`. Richness is a fixed factor for the layer in that place, and s is the share of the
    seasonal cycle (`time.cycle`) that has passed. The noise is lognormal, with a mean of one and the layer's
    `volatility` as the standard deviation of its logarithm. If layers pay only once in a cycle, there is no seasonal
    term.

    Drought and crowding then change the value, unless it is negative. In `drought.regions`, the base value of each of
    `drought.layers` is multiplied by `drought.multiplier`. If n agents in a place live on a layer, each gets
    `base * K / (K + crowding * max(n - K, 0))`. K is the number that the layer supports without crowding: its `room`
    times the place's expected population, and at least one.

    This is section II.ii.h of the MIDAS model description.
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
                    raise SimulationError(
                        f'{type(self).__name__}.value must give "{name}" a number for each place. '
                        "Return one finite number, or an array with one for each place."
                    )
                values[:, number] = own
        layers.recent[1:] = layers.recent[:-1]
        layers.recent[0] = values * layers.offered
        sim.single(Knowledge).known <<= np.uint64(1)

    def value(self, sim: Simulation[MidasParameters], layer: str, base: Floats, occupants: Floats) -> Floats:
        """Return what a layer (a source of livelihood) pays to each agent that holds it, by place and after crowding.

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
    """Agents earn money from their sources of livelihood.

    MIDAS calls a source of livelihood, or of other well-being, a layer. Only a layer whose `form` is `income` pays
    money. An agent earns the sum of what its income layers pay on this step in its place. A layer pays its whole value,
    whatever share of the agent's time it takes.

    The earnings are added to the agent's wealth, and to the income that it has yet to share with its contacts. Wealth
    bears no interest, and there are no costs of living.
    """

    needs = {**AGENTS, Opportunities: (), Wealth: ()}

    def process(self, sim: Simulation[MidasParameters]) -> None:
        wealth = sim.single(Wealth)
        earned = (sim.single(Opportunities).recent[0, Agents(sim).place] * income_layers(sim)).sum(axis=1)
        wealth.balance += earned
        wealth.earned += earned
        wealth.unshared += earned


def crowded(base: Floats, occupants: Floats, room: Floats, crowding: float) -> Floats:
    """Return what a source of livelihood pays to each agent that lives on it, after crowding.

    The value is `base` while the number of those agents (`occupants`) is at most `room`. Beyond that it falls, and it
    falls faster with a larger `crowding`. A negative value is left as it is. The formula is from the MIDAS authors'
    code for Bangladesh.
    """
    return np.where(base > 0, base * (room / (room + crowding * np.maximum(occupants - room, 0))), base)


def base_values(sim: Simulation[MidasParameters]) -> Floats:
    """Return what each layer (source of livelihood) pays on this step, before drought and crowding.

    The result has a row for each place and a column for each layer.
    """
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
    """Copy the user's values for this step and season from `table` into `values`, in place.

    `values` has a row for each place and a column for each layer (source of livelihood). If several rows of the table
    apply to one entry, the row with the latest `from_step` is used. If those tie, a row for this season is preferred to
    a row for all seasons.
    """
    rows = np.flatnonzero((table.from_step <= step) & ((table.season == 0) | (table.season == season)))
    winner = np.full(values.shape, -1)
    np.maximum.at(winner, (table.place[rows], table.layer[rows]), rows)
    values[winner >= 0] = table.value[winner[winner >= 0]]


def in_drought(sim: Simulation[MidasParameters], values: Floats) -> Floats:
    """Return `values`, multiplied by `drought.multiplier` for the places and livelihoods that the drought strikes.

    `values` has a row for each place and a column for each layer (source of livelihood). Negative values are unchanged.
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
    """Convert standard normal draws into lognormal factors with a mean of 1.

    `sd` is the standard deviation of the factors' logarithm.
    """
    factors: Floats = np.exp(sd * normal - np.square(sd) / 2)
    return factors


def is_payout(sim: Simulation[MidasParameters]) -> bool:
    """Return whether sources of livelihood pay out on this step, as they do every `time.payout_every` steps."""
    return bool(sim.clock.step % sim.parameters.time.payout_every == 0)


def occupancy(sim: Simulation[MidasParameters], agents: Agents) -> Floats:
    """Return the number of agents that live on each layer (source of livelihood) in each place.

    The result has a row for each place and a column for each layer.
    """
    layers = sim.single(Opportunities)
    occupants = np.zeros(layers.offered.shape)
    np.add.at(occupants, agents.place, unpack(sim.single(Portfolios).current, len(layers.names)).astype(float))
    return occupants


def pays_money(sim: Simulation[MidasParameters]) -> Flags:
    """Return whether each layer (source of livelihood) pays money, as opposed to another form of well-being."""
    return np.array([sim.parameters.layers.kinds[name].form == INCOME for name in sim.single(Opportunities).names])


def income_layers(sim: Simulation[MidasParameters]) -> Flags:
    """Return which layers (sources of livelihood) each agent earns money from.

    The result is an array of booleans, with a row for each agent and a column for each layer.
    """
    pays = pays_money(sim)
    held: Flags = unpack(sim.single(Portfolios).current, len(pays)) & pays
    return held
