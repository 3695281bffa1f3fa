"""The few places and portfolios that an agent weighs in one decision (Submodel 3)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village import Simulation
from ecs_village.components.migration import Bits, Flags, Holdings, Indices, Knowledge, Opportunities, Portfolios
from ecs_village.systems.midas.census import Agents, Places, draw, keyed, keys_of, pack
from ecs_village.systems.midas.parameters import MidasParameters

WHOLE_TIME = 1 + 1e-9
"""All of an agent's time, with a small allowance for shares whose sum is just above 1 because of rounding."""


def places_to_weigh(sim: Simulation[MidasParameters], agents: Agents, who: Indices) -> Indices:
    """Return the places that each agent in `who` considers living in, with a row for each agent.

    An agent considers its home, the runners-up from its last decision, and a random few of the places that it knows
    something about. An entry of -1 is padding, and stands for no place.
    """
    heard_of = sim.single(Knowledge).known[who].any(axis=2)
    luck = np.where(heard_of, draw(sim, "places", agents.key[who, None], Places(sim).key), np.inf)
    order = luck.argsort(axis=1)
    drawn = first(np.where(np.take_along_axis(heard_of, order, axis=1), order, -1), agents.count("random_places")[who])
    remembered = first(sim.single(Portfolios).best_places[who], agents.count("best_places")[who])
    places = np.hstack([agents.place[who, None], remembered, drawn])
    return np.where(repeats(places), -1, places)


def portfolios_to_weigh(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> Holdings:
    """Return the portfolios (mixes of livelihoods) that each agent in `who` considers at the matching place in `where`.

    An agent considers its current portfolio if the place is its home, the good portfolios that it remembers there, and
    some random mixes of the livelihoods that it knows about there. The result has a row for each entry in `who`. A 0 is
    an empty portfolio, and pads the rows.
    """
    own, best = sim.single(Portfolios), agents.count("best_portfolios")[who]
    total = best + agents.count("random_portfolios")[who]
    keys = keyed(agents.key[who, None], Places(sim).key[where, None], np.arange(total.max()))
    known = (sim.single(Knowledge).known[who, where] != 0) & sim.single(Opportunities).offered[where]
    options = random_portfolios(sim, keys, known[:, None])
    remembered = first(own.best[who, where], best, 0)
    np.copyto(options[:, : remembered.shape[1]], remembered, where=remembered != 0)
    options = np.hstack([(own.current[who] * (where == agents.place[who]))[:, None], first(options, total, 0)])
    options[repeats(options)] = 0
    return options


def random_portfolios(sim: Simulation[MidasParameters], keys: Bits, allowed: Flags) -> Holdings:
    """Draw a random portfolio (mix of livelihoods) for each of `keys`, which are integers that act as random seeds.

    The layers (sources of livelihood) that `allowed` marks are tried in a random order. The first layer is always
    taken. Each later layer is taken with the chance `choice.add_chance`, if the agent still has time for it.
    """
    names = sim.single(Opportunities).names
    times = np.array([sim.parameters.layers.kinds[name].time for name in names])
    order = draw(sim, "portfolio.order", keys[..., None], keys_of(names)).argsort(axis=-1)
    wanted = draw(sim, "portfolio.add", keys[..., None], np.arange(len(names))) < sim.parameters.choice.add_chance
    taken = np.take_along_axis(np.broadcast_to(allowed, order.shape), order, axis=-1)
    busy, is_empty = np.zeros(keys.shape), np.ones(keys.shape, bool)
    for turn in range(len(names)):
        time = times[order[..., turn]]
        taken[..., turn] &= (busy + time <= WHOLE_TIME) & (is_empty | wanted[..., turn])
        busy += time * taken[..., turn]
        is_empty &= ~taken[..., turn]
    held = np.zeros_like(taken)
    np.put_along_axis(held, order, taken, axis=-1)
    return pack(held)


def first(values: NDArray[Any], counts: Indices, none: int = -1) -> NDArray[Any]:
    """Return the first `counts[i]` values of each row i. Shorter rows are padded with the value `none`."""
    values = values[:, : counts.max()]
    return np.where(np.arange(values.shape[1]) < counts[:, None], values, none)


def repeats(values: NDArray[Any]) -> Flags:
    """Return whether each value equals an earlier value in its row."""
    return np.asarray(np.tril(values[:, :, None] == values[:, None, :], -1).any(axis=2))
