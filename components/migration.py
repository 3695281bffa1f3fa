"""Agents who choose where to live and what to live on.

`Traits` belongs to an agent. The others belong to one entity, and hold arrays in which agents and places stand in id
order. A portfolio is a number with a bit for each layer, the first layer's being the lowest.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import component

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]
Holdings = NDArray[np.uint32]


@component
class Traits:
    """An agent's own tendencies, abilities and tastes, which are drawn at the start.

    They are Table 1 of the MIDAS description. Each field but the last is the parameter of that name under `agents`, and
    `preferences` is in the order of `agents.preferences`.
    """

    income_share: float
    """The share of its income that it offers to its contacts."""
    share_cost_threshold: float
    """The largest share of a remittance that it lets go on costs."""
    knowledge_share: float
    """The chance that it passes on each piece of news in a meeting."""
    interact_chance: float
    """Of starting a meeting, in a step."""
    choose_chance: float
    """Of reconsidering its livelihood, in a step."""
    learn_chance: float
    """Of learning at random, in a step."""
    learn_count: int
    """The values that it learns each time."""
    best_places: int
    """How many good places it remembers."""
    best_portfolios: int
    """How many good sets of livelihoods it remembers for a place."""
    random_places: int
    """How many it tries at random in a decision."""
    random_portfolios: int
    """How many it tries at random in a place."""
    horizon: int
    """How far ahead it looks, in steps."""
    memory: int
    """How far back it remembers, in steps."""
    discount_rate: float
    """For one step."""
    risk_aversion: float
    """The coefficient of constant relative risk aversion."""
    preferences: tuple[float, ...]
    """Its weight on each form of utility, such as income."""


@attrs.define(eq=False)
class Atlas:
    """The places, and the administrative units that they lie in.

    The last of `levels` is "place". `units` is by level and place.
    """

    places: NDArray[np.int64]
    """Each place's entity."""
    levels: tuple[str, ...]
    """The kinds of unit, from the largest down to the place."""
    names: tuple[tuple[str, ...], ...]
    """Each level's units."""
    units: Indices
    """The one in which each place lies, at each level."""
    shares: Floats
    """Each place's expected share of the agents at the start."""


@attrs.define(eq=False)
class Opportunities:
    """The layers: ways of making a living, such as a job or a crop, and other sources of well-being.

    `offered` and `richness` are by place and layer. `recent` is by age, place and layer, and age 0 is the latest step
    to have been valued. `codes` is by place and access code, and has a bit for each layer that needs the code there.
    """

    names: tuple[str, ...]
    """Each layer's name."""
    offered: Flags
    """Whether each place has each layer."""
    richness: Floats
    """The ratio of a synthetic layer's value in each place to its mean."""
    recent: Floats
    """What one occupant of each layer got in each place on each recent step, in money if it is income."""
    codes: Holdings
    """The costs of access, such as a permit, that each layer needs in each place."""


@attrs.define(eq=False)
class Portfolios:
    """Each agent's portfolio, which is the set of layers that it lives on, and the good options that it remembers.

    `paid` is by agent and access code. `best_places` is by agent and rank, and -1 is none. `best` is by agent, place
    and rank, and 0 is none.
    """

    agents: NDArray[np.int64]
    """Each agent's entity."""
    current: Holdings
    """The layers that each holds now."""
    paid: Flags
    """The costs of access that each has met, once and for all."""
    best_places: Indices
    """The runners-up in its last decision."""
    best: Holdings
    """The best portfolios that it has found in each place."""


@attrs.define(eq=False)
class Knowledge:
    """Which of the layers' past values each agent knows.

    `known` is by agent, place and layer, with a bit for each age of `Opportunities.recent` that the agent knows.
    """

    known: Bits
    """Yes or no, for each agent, place, layer and recent step."""


@attrs.define(eq=False)
class Ties:
    """The social network. Each link between two agents has two directions."""

    source: Indices
    """The agent who gives."""
    target: Indices
    """The agent who receives."""
    strength: Floats
    """From 0 to 1. It weights the source's sharing."""
    intended: Floats
    """The money that the source last meant to share with the target, sent or not."""


@attrs.define(eq=False)
class Wealth:
    """Each agent's wealth, and the totals so far that explain it, in the scenario's unit of money.

    A user's system must add to `other` whatever it adds to `balance`.
    """

    balance: Floats
    """Its wealth now, which can be negative."""
    opening: Floats
    """Its wealth at the start."""
    earned: Floats
    """From layers."""
    received: Floats
    """From contacts."""
    sent: Floats
    """To contacts."""
    fees: Floats
    """The part of what was sent that was lost on the way."""
    moving: Floats
    """Spent on moves."""
    access: Floats
    """Spent on access to layers."""
    other: Floats
    """Gained or lost by any added policy."""
    unshared: Floats
    """Income that has come in since the agent last shared."""


@attrs.define(eq=False)
class Flows:
    """The numbers of moves so far, to and from each place, that crossed a border of each administrative level.

    Both arrays are by level and place.
    """

    arrivals: NDArray[np.int64]
    """The moves into each place."""
    departures: NDArray[np.int64]
    """The moves out of each place."""
