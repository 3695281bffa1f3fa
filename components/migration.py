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
    """Table 1 of the MIDAS description. Each field but the last is the parameter of that name under `agents`."""

    income_share: float
    share_cost_threshold: float
    knowledge_share: float
    interact_chance: float
    choose_chance: float
    learn_chance: float
    learn_count: int
    best_places: int
    best_portfolios: int
    random_places: int
    random_portfolios: int
    horizon: int
    memory: int
    discount_rate: float
    risk_aversion: float
    preferences: tuple[float, ...]
    """The weight of each form of utility, in the order of `agents.preferences`."""


@attrs.define(eq=False)
class Atlas:
    """The places, and the administrative units that they lie in."""

    places: NDArray[np.int64]
    levels: tuple[str, ...]
    """From the largest units down. The last is "place"."""
    names: tuple[tuple[str, ...], ...]
    """Each level's units."""
    units: Indices
    """By level and place: which of those it lies in."""
    shares: Floats
    """Each place's expected share of the agents at the start."""


@attrs.define(eq=False)
class Opportunities:
    """The utility layers."""

    names: tuple[str, ...]
    offered: Flags
    """By place and layer."""
    richness: Floats
    """By place and layer: how a synthetic layer there compares with its mean."""
    recent: Floats
    """By age, place and layer: what one occupant got. Age 0 is the latest step to have been valued."""
    codes: Holdings
    """By place and access code: the layers that need it there."""


@attrs.define(eq=False)
class Portfolios:
    """What each agent lives on, and the good options that it remembers."""

    agents: NDArray[np.int64]
    current: Holdings
    paid: Flags
    """By agent and access code."""
    best_places: Indices
    """By agent and rank. -1 is none."""
    best: Holdings
    """By agent, place and rank. 0 is none."""


@attrs.define(eq=False)
class Knowledge:
    """Which of the layers' past values each agent knows."""

    known: Bits
    """By agent, place and layer: a bit for each age of `Opportunities.recent` that the agent knows."""


@attrs.define(eq=False)
class Ties:
    """The network, with an entry for each direction of each link."""

    source: Indices
    target: Indices
    strength: Floats
    intended: Floats
    """What the source last meant to share with the target, sent or not."""


@attrs.define(eq=False)
class Wealth:
    """Each agent's `balance`, and the totals so far that explain it."""

    balance: Floats
    opening: Floats
    earned: Floats
    received: Floats
    sent: Floats
    fees: Floats
    """The part of `sent` that was lost on the way."""
    moving: Floats
    access: Floats
    other: Floats
    """For a user's system: add here whatever it adds to `balance`."""
    unshared: Floats
    """Income that has come in since the agent last shared."""


@attrs.define(eq=False)
class Flows:
    """By level and place: the moves so far that crossed a border of that level."""

    arrivals: NDArray[np.int64]
    departures: NDArray[np.int64]
