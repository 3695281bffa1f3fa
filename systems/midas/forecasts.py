"""How an agent forecasts a place's layers by copying past values that it remembers, in season (Submodel 3, II.ii.g).

A forecast is first worked out as the lag that each future period copies. Lag 1 is the last step, period 0 is this
step, and a lag of 0 is a gap. Arrays of lags are by forecast, period and layer.
"""

import numpy as np
from numpy.typing import NDArray

from ecs_village import Simulation
from ecs_village.components.migration import Bits, Flags, Floats, Indices, Knowledge, Opportunities
from ecs_village.systems.midas.census import Agents, Places, draw, keyed, keys_of
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.traits import MOST_MEMORY

Lags = NDArray[np.int8]


def forecast(sim: Simulation[MidasParameters], agents: Agents, who: Indices, where: Indices) -> Floats:
    """Return what each agent in `who` expects each layer (livelihood) to pay at the matching place in `where`.

    The result is indexed by position in `who`, future step and layer. A forecast copies past values that the agent
    knows. If the agent knows no past value of a layer in that place, the forecast is 0.
    """
    layers, cycle = sim.single(Opportunities), sim.parameters.time.cycle
    keys, layer_keys = keyed(agents.key[who], Places(sim).key[where]), keys_of(layers.names)
    periods = np.arange(agents.count("horizon")[who].max())
    order = draw(sim, "forecast.order", keys[:, None], layer_keys).argsort(axis=1)
    known = np.take_along_axis(sim.single(Knowledge).known[who, where], order, axis=1)
    whole_cycles = np.minimum(agents.count("memory")[who], sim.clock.step - 1) // cycle

    cycle_luck = draw(sim, "forecast.cycle", keys[:, None], periods // cycle)
    gap_luck = draw(sim, "forecast.gap", keys[:, None, None], periods[:, None], layer_keys[order][:, None])
    lags = copied_lags(known, cycle, whole_cycles, cycle_luck, gap_luck)
    lags = np.take_along_axis(lags, order.argsort(axis=1)[:, None], axis=2)
    return np.where(lags > 0, layers.recent[lags - 1, where[:, None, None], np.arange(len(layer_keys))], 0.0)


def copied_lags(known: Bits, cycle: int, whole_cycles: Indices, cycle_luck: Floats, gap_luck: Floats) -> Lags:
    """Choose which remembered values agents copy into their forecasts of what livelihoods will pay.

    A forecast is for one agent and one place. The result says how many steps back each copied value is, and is indexed
    by forecast, future step and livelihood. It is 0 if the agent knows no past value of that livelihood. `known` has a
    bit set for each past step whose value the agent knows.

    The agent first copies whole past cycles of `cycle` steps, such as years, chosen from the last `whole_cycles`. Where
    it does not know a value, it copies a run of values that starts in the same season. If that fails too, it copies any
    value that it knows for the livelihood. `cycle_luck` and `gap_luck` are the random numbers for those choices.
    """
    knows = np.zeros((len(known), int(known.max()).bit_length() + 1, known.shape[1]), bool)
    knows[:, 1:] = known[:, None] >> np.arange(knows.shape[1] - 1, dtype=np.uint64)[:, None] & np.uint64(1)
    lags = copy_cycles(knows, cycle, whole_cycles, cycle_luck)
    in_season = known[:, None] & season_bits(lags.shape[1], cycle)[:, None]
    fill_runs(lags, knows, any_lag(np.where(lags == 0, in_season, np.uint64(0)), gap_luck), cycle)
    return lags + any_lag(np.where(lags == 0, known[:, None], np.uint64(0)), gap_luck)


def copy_cycles(knows: Flags, cycle: int, whole_cycles: Indices, luck: Floats) -> Lags:
    """Make a first draft of agents' forecasts, in which each future year repeats a past year chosen at random.

    A year here stands for a cycle of `cycle` steps. The random numbers in `luck` choose among the last `whole_cycles`
    years, and all of a forecast's livelihoods copy the same year.

    Return how many steps back each copied value is, indexed by forecast, future step and livelihood. The result is 0
    where `knows` shows that the agent does not know that past value.
    """
    cycles_back = (luck * whole_cycles[:, None]).astype(np.intp) + 1
    lag = cycles_back * cycle - np.arange(luck.shape[1]) % cycle
    lag[(whole_cycles[:, None] == 0) | (lag >= knows.shape[1])] = 0
    lags: Lags = knows[np.arange(len(knows))[:, None], lag] * lag.astype(np.int8)[:, :, None]
    return lags


def fill_runs(lags: Lags, knows: Flags, starts: Lags, cycle: int) -> None:
    """Fill gaps in agents' forecasts of what livelihoods will pay, by copying runs of consecutive past values.

    `lags` says how many steps back each forecast value is copied from, and is changed in place. It is indexed by
    forecast, future step and livelihood, and a 0 is a gap. `starts` says how many steps back to begin for each gap.

    For example, if a gap is filled with the value from 8 steps back, the next future step gets the value from 7 steps
    back, and so on for up to `cycle` steps. Livelihoods that come later in the array fill their own gaps in those
    future steps from the same past steps. Only gaps are filled, and only with values that the agent `knows`.
    """
    onwards = np.arange(cycle, dtype=np.int8)
    for layer, period in np.argwhere(starts.any(axis=0).T).tolist():
        rows = np.flatnonzero((starts[:, period, layer] > 0) & (lags[:, period, layer] == 0))
        if len(rows):
            run = lags[rows, period : period + cycle, layer:]
            lag = np.maximum(starts[rows, period, layer, None] - onwards[: run.shape[1]], 0)
            fills = knows[rows[:, None], lag, layer:] & (run == 0)
            lags[rows, period : period + cycle, layer:] = run + fills * lag[:, :, None]


def season_bits(periods: int, cycle: int) -> Bits:
    """Return which past steps fell in the same season as each of `periods` future steps, starting with the present one.

    Seasons repeat every `cycle` steps. Each answer is a bit mask, in which bit 0 stands for one step ago, bit 1 for two
    steps ago, and so on. With a cycle of 4, the present step's mask marks 4, 8, 12, ... steps ago.
    """
    lag = np.arange(1, MOST_MEMORY + 1)
    same = (np.arange(periods)[:, None] + lag) % cycle == 0
    bits: Bits = (same << (lag - 1).astype(np.uint64)).sum(axis=1, dtype=np.uint64)
    return bits


def any_lag(options: Bits, luck: Floats) -> Lags:
    """Pick one past step at random from each bit mask in `options`, and return how many steps back it is.

    Bit 0 stands for one step back, bit 1 for two steps back, and so on. The result is 0 for a mask with no bit set.
    `luck` holds the random numbers, from 0 to 1, that make the choices.
    """
    some = options != 0
    bits = options[some]
    skips = (luck[some] * np.bitwise_count(bits)).astype(np.intp)
    rows = np.flatnonzero(skips)
    while len(rows):
        bits[rows] &= bits[rows] - np.uint64(1)
        skips[rows] -= 1
        rows = rows[skips[rows] > 0]
    lags = np.zeros(options.shape, np.int8)
    lags[some] = np.bitwise_count(bits ^ (bits - np.uint64(1)))
    return lags
