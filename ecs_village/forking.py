"""Copying a simulation part-way through its run."""

import copy
import sys
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ecs_village.errors import SimulationError
from ecs_village.results import Results

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation

_DEPTH = 10_000
"""Rules and stores refer to one another, so a copy goes deeper than Python usually allows."""


def copy_of(sim: "Simulation", sharing: Iterable[object] = ()) -> "Simulation":
    """A deep copy, with whatever points outside the simulation, or into another array, made anew."""
    world, ledger = sim._world, sim.ledger
    twin, new_world = object.__new__(type(sim)), object.__new__(type(world))
    next_entity = world.next_entity()
    made: dict[int, Any] = {id(sim): twin, id(world): new_world, id(world._self): weakref.ref(new_world)}
    made |= {id(shared): shared for shared in (sim.scenario, *sharing, *sim._recorder._states.values())}
    remade = [world._finalizer, world._cache, world._dead, ledger._cells, ledger._orders._cells]
    made |= {id(thing): None for thing in (*remade, *(slot.wake_when for slot in sim._schedule))}
    try:
        with _deep_recursion():
            vars(new_world).update(copy.deepcopy(vars(world), made))
            vars(twin).update(copy.deepcopy(vars(sim), made))
    except (TypeError, copy.Error) as error:
        raise SimulationError(
            f"This simulation cannot be forked, because a system or component holds what cannot be copied: {error}."
        ) from error
    new_world.open_with(new_world.entities, next_entity)
    twin.ledger.bind_views()
    for old, new in zip(sim._schedule, twin._schedule, strict=True):
        if old.wake_when is not None:  # its condition reads the original, so have it make another
            new.wake_on = 0
    return twin


def results_so_far(sim: "Simulation") -> Results:
    """The tables as they would be if the run ended on this step. The simulation can go on."""
    try:
        twin = copy_of(sim)
    except SimulationError:  # the systems will not run in the copy, so those that hold an open file can be shared
        twin = copy_of(sim, sharing=(*sim.systems.values(), sim._recorder._observer))
    with twin._world.active():
        twin._recorder.record_last()
        return Results(twin._recorder.finish(), twin._manifest())


@contextmanager
def _deep_recursion() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEPTH))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)
