"""The agents and places as arrays, and random draws that stay the same for an agent whoever else draws."""

from collections import namedtuple
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecs_village import Simulation, SimulationError, View, rule
from ecs_village.components import Address, Place
from ecs_village.components.migration import Atlas, Bits, Flags, Floats, Holdings, Indices, Portfolios, Traits
from ecs_village.model import fields_of
from ecs_village.randomness import derive
from ecs_village.systems.midas.parameters import MidasParameters
from ecs_village.systems.midas.traits import TRAITS, UNSOUND_RISK, AgentParameters

AGENTS = {Traits: (Address,), Atlas: (), Portfolios: ()}
"""The entries that a system must have in its `needs` in order to use `Agents`."""
_BATCH_CELLS = 2_000_000
_KEY_MULTIPLIERS = (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93, 0xA0761D6478BD642F)
_TraitRow = namedtuple("_TraitRow", TRAITS)  # type: ignore[misc]


class _Home(NamedTuple):
    place: int


class _Position(NamedTuple):
    x: float
    y: float


@rule(Traits)
def _traits(view: View[MidasParameters], agent: int, own: Traits) -> tuple[float, ...]:
    """Return an agent's traits, such as its risk aversion, as a tuple for the arrays of agents.

    Raise `SimulationError` if a trait is out of range.
    """
    for name in TRAITS:
        if getattr(own, name) not in (limits := fields_of(AgentParameters)[name][1].limits):
            raise SimulationError(f"Agent {agent}'s {name} must be {limits}, not {getattr(own, name)}.")
    if own.risk_aversion >= 1:
        raise SimulationError(f"Agent {agent}'s risk_aversion {UNSOUND_RISK}")
    return _TraitRow(*(getattr(own, name) for name in TRAITS))


@rule(Traits, Address)
def _home(view: View[MidasParameters], agent: int, own: Traits, address: Address) -> _Home:
    return _Home(address.place or 0)


@rule(Place)
def _position(view: View[MidasParameters], place: int, at: Place) -> _Position:
    return _Position(at.x, at.y)


class Places:
    """The places' coordinates as arrays, in the same order as in the model's map (`Atlas`).

    `key` holds an integer for each place. It identifies the place to the random number generator, so that each place
    gets random numbers of its own.
    """

    def __init__(self, sim: Simulation[MidasParameters]) -> None:
        self.atlas, crowd = sim.single(Atlas), sim.crowd(_position)
        if not np.array_equal(crowd.entity, self.atlas.places):
            raise SimulationError(
                "A place was added or removed, but the MIDAS model's places are fixed at set-up. "
                "Define them all under `places` in the scenario."
            )
        self.key, self.x, self.y = crowd.key, crowd["x"], crowd["y"]

    def distance(self, origin: Indices, destination: Indices) -> Floats:
        """Return the straight-line distance from each place in `origin` to the matching place in `destination`.

        Both arguments hold positions in the list of places, `Atlas.places`.
        """
        return np.hypot(self.x[origin] - self.x[destination], self.y[origin] - self.y[destination])


class Agents:
    """The agents' present traits and places, as arrays with a value for each agent.

    `agents["horizon"]` gives a trait, and `agents.place` gives the position of each agent's place in the `Atlas`.
    """

    def __init__(self, sim: Simulation[MidasParameters]) -> None:
        self._sim, self._traits, homes = sim, sim.crowd(_traits), sim.crowd(_home)
        self.entity, self.key = homes.entity, homes.key
        if not np.array_equal(self.entity, sim.single(Portfolios).agents):
            raise SimulationError(
                "An agent was added or removed, but the MIDAS model's agents are fixed at set-up. "
                "To change their number, set agents.count."
            )
        places = sim.single(Atlas).places
        self.place: Indices = places.searchsorted(homes["place"])
        if (lost := places.take(self.place, mode="clip") != homes["place"]).any():
            raise SimulationError(
                f"Agent {self.entity[lost][0]}'s Address is not one of the model's places. "
                "Set Address.place to an entity in Atlas.places."
            )

    def __len__(self) -> int:
        return len(self.entity)

    def __getitem__(self, trait: str) -> Floats:
        return self._traits[trait]

    def count(self, trait: str) -> Indices:
        """Return each agent's value of a whole-number trait, such as "memory", as an array of integers."""
        return self[trait].astype(np.intp)

    def who(self, purpose: str, chance: str) -> Indices:
        """Pick the agents that do something on this step, such as meet a contact, and return their positions.

        `chance` is the name of the trait that holds each agent's probability, such as "interact_chance". `purpose` is a
        label that keeps these random draws separate from other draws.
        """
        return np.flatnonzero(draw(self._sim, purpose, self.key) < self[chance])


def keyed(keys: Bits, *parts: NDArray[Any]) -> Bits:
    """Return a key for each combination of things, such as an agent and a place, so that each has its own random draws.

    A key is an integer that acts like a random seed for one thing. For example, `keys` may be agents' keys, and `parts`
    may hold an array of places' keys. The arrays are broadcast together.
    """
    for part, odd in zip(parts, _KEY_MULTIPLIERS[: len(parts)], strict=True):
        keys = keys + (part.astype(np.uint64) + np.uint64(1)) * np.uint64(odd)
    return keys ^ (keys >> np.uint64(29))


def draw(sim: Simulation[MidasParameters], purpose: str, keys: Bits, *parts: NDArray[Any]) -> Floats:
    """Return a random number from 0 to 1 for each combination of `keys` and `parts`, which are broadcast together.

    `keys` and `parts` are integers that identify what the draw is for, such as an agent and a place. The number depends
    only on those, the label `purpose`, the step and the run's seed. It does not depend on what else is drawn.
    """
    return sim.draws(f"midas.{purpose}", keyed(keys, *parts))


def draw_normal(sim: Simulation[MidasParameters], purpose: str, keys: Bits, *parts: NDArray[Any]) -> Floats:
    """Return a standard normal draw for each combination of `keys` and `parts`, by the Box-Muller method.

    `keys` and `parts` are integers that identify what the draw is for, such as an agent and a place. The draw depends
    only on those, the label `purpose`, the step and the run's seed.
    """
    radius = np.sqrt(-2 * np.log1p(-draw(sim, f"{purpose}.radius", keys, *parts)))
    normal: Floats = radius * np.cos(2 * np.pi * draw(sim, f"{purpose}.angle", keys, *parts))
    return normal


def keys_of(names: tuple[str, ...]) -> Bits:
    """Return a fixed number for each name, which can be passed to `draw` to give each name its own random draws."""
    return np.array([derive(name) for name in names], np.uint64)


def unpack(portfolios: Holdings, layers: int) -> Flags:
    """Convert portfolios from integers to booleans, with an added last axis of length `layers`.

    A portfolio is the set of layers (sources of livelihood) that an agent holds. As an integer, it has one bit for each
    layer.
    """
    return ((portfolios[..., None] >> np.arange(layers, dtype=np.uint32)) & 1).astype(bool)


def pack(held: Flags) -> Holdings:
    """Convert portfolios from booleans to integers. This reverses `unpack`.

    A portfolio is the set of layers (sources of livelihood) that an agent holds. The last axis of `held` has a boolean
    for each layer, and the integer has one bit for each layer.
    """
    packed: Holdings = (held << np.arange(held.shape[-1], dtype=np.uint32)).sum(axis=-1, dtype=np.uint32)
    return packed


def batches(rows: Indices, cells_each: int) -> Iterator[Indices]:
    """Split `rows` into batches that are small enough to process in memory, and yield each batch.

    `cells_each` is the number of array elements that processing one row needs.
    """
    size = max(_BATCH_CELLS // cells_each, 1)
    return (rows[start : start + size] for start in range(0, len(rows), size))
