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
    """An agent's own tendencies, abilities and tastes, which are drawn at random at the start.

    They are listed in Table 1 of the published description of the MIDAS migration model. Each field is drawn from the
    parameter `agents.<field name>`. `preferences` has one weight for each entry of `agents.preferences`, in that order.
    """

    income_share: float
    """The share of its income that the agent offers to its contacts."""
    share_cost_threshold: float
    """The largest share of a remittance that the agent will accept losing to the cost of sending it."""
    knowledge_share: float
    """The chance that the agent passes on each piece of news in a meeting."""
    interact_chance: float
    """The chance, in each step, that the agent starts a meeting."""
    choose_chance: float
    """The chance, in each step, that the agent reconsiders its livelihood."""
    learn_chance: float
    """The chance, in each step, that the agent learns some values at random."""
    learn_count: int
    """The number of values that the agent learns each time that it learns at random."""
    best_places: int
    """The number of good places that the agent remembers."""
    best_portfolios: int
    """The number of good sets of livelihoods (portfolios) that the agent remembers for a place."""
    random_places: int
    """The number of random places that the agent considers in each decision."""
    random_portfolios: int
    """The number of random sets of livelihoods (portfolios) that the agent considers in each place."""
    horizon: int
    """The number of steps that the agent looks ahead."""
    memory: int
    """The number of past steps that the agent remembers."""
    discount_rate: float
    """The rate, for one step, at which the agent discounts the future."""
    risk_aversion: float
    """The coefficient of constant relative risk aversion."""
    preferences: tuple[float, ...]
    """The agent's weight on each form of utility, such as income."""


@attrs.define(eq=False)
class Atlas:
    """The places where agents can live, and the administrative units, such as districts, that the places lie in.

    `levels` names the tiers of administration from the largest down, and the last is always "place".
    `units[level, place]` is the index of the unit that contains a place.
    """

    places: NDArray[np.int64]
    """Each place's entity."""
    levels: tuple[str, ...]
    """The kinds of unit, from the largest down to the place."""
    names: tuple[tuple[str, ...], ...]
    """The names of the administrative units at each level."""
    units: Indices
    """The administrative unit in which each place lies, at each level."""
    shares: Floats
    """Each place's expected share of the agents at the start."""


@attrs.define(eq=False)
class Opportunities:
    """What each place offers to those who live there.

    Each way of making a living (such as a job or a crop), and each other source of well-being, is called a layer.
    `offered` and `richness` are indexed by place and layer. `recent` is indexed by steps ago, place and layer, so
    `recent[0]` has the latest values.

    Some layers can be used only after paying a one-off cost, such as a permit. These costs are numbered, and
    `codes[place, cost]` says which layers need that payment in that place. It is a bit mask, which is an integer with
    one bit for each layer.
    """

    names: tuple[str, ...]
    """The name of each layer, which is a way of making a living or another source of well-being."""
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
    """Each agent's portfolio (the set of ways of making a living that it uses), and the good options that it remembers.

    A portfolio is stored as a bit mask. `paid[agent, code]` says whether the agent has paid a one-off cost of access,
    such as a permit. `best_places[agent, rank]` is a remembered place, or -1 for none. `best[agent, place, rank]` is a
    remembered portfolio, or 0 for none.
    """

    agents: NDArray[np.int64]
    """Each agent's entity."""
    current: Holdings
    """The layers, or ways of making a living, that each agent holds now."""
    paid: Flags
    """The one-off costs of access, such as permits, that each agent has already paid."""
    best_places: Indices
    """The places that were runners-up in each agent's last decision."""
    best: Holdings
    """The best portfolios that each agent has found in each place."""


@attrs.define(eq=False)
class Knowledge:
    """What each agent knows of the past returns to each way of making a living (each layer) in each place.

    `known[agent, place, layer]` is a bit mask. Bit n is set if the agent knows `Opportunities.recent[n, place, layer]`,
    which is the return n steps before the latest one.
    """

    known: Bits
    """Whether each agent knows the value of each layer in each place on each recent step."""


@attrs.define(eq=False)
class Ties:
    """The social network. Each link between two agents is stored twice, once in each direction."""

    source: Indices
    """The agent who gives, in each direction of a link."""
    target: Indices
    """The agent who receives, in each direction of a link."""
    strength: Floats
    """The strength of the link, from 0 to 1. It weights how the giver shares its income among its contacts."""
    intended: Floats
    """The money that the source last meant to share with the target, sent or not."""


@attrs.define(eq=False)
class Wealth:
    """Each agent's wealth, and its total earnings, transfers and costs so far, in the scenario's unit of money.

    The totals must account for the change in `balance`. If a system of your own adds an amount to `balance`, it must
    therefore add the same amount to the array `other`.
    """

    balance: Floats
    """The agent's wealth now, which can be negative."""
    opening: Floats
    """The agent's wealth at the start."""
    earned: Floats
    """The total that the agent has earned from its layers, or ways of making a living."""
    received: Floats
    """The total that the agent has received from its contacts."""
    sent: Floats
    """The total that the agent has sent to its contacts."""
    fees: Floats
    """The part of the money sent that was lost to the cost of sending it."""
    moving: Floats
    """The total that the agent has spent on moving."""
    access: Floats
    """The total that the agent has spent on access to layers, such as permits."""
    other: Floats
    """The total that the agent has gained or lost through any added policy."""
    unshared: Floats
    """The income that the agent has received since it last shared with its contacts."""


@attrs.define(eq=False)
class Flows:
    """The numbers of moves so far into and out of each place, by the kind of administrative border that they crossed.

    Both arrays are indexed by administrative level, such as district, and then by place.
    """

    arrivals: NDArray[np.int64]
    """The moves into each place."""
    departures: NDArray[np.int64]
    """The moves out of each place."""
