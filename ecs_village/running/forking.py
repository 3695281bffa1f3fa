"""Copying a simulation part-way through its run."""

import copy
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ecs_village.entities.world import World
from ecs_village.errors import SimulationError

T = TypeVar("T")

_DEPTH = 10_000
"""Rules and stores refer to one another, so a copy goes deeper than Python usually allows."""


def copy_of(sim: T, world: World, sharing: Iterable[object]) -> T:
    """Return a deep copy of a simulation, but for some things that the two can share."""
    twin = object.__new__(type(sim))
    made: dict[int, Any] = {id(sim): twin} | {id(shared): shared for shared in sharing}
    try:
        with deep_recursion():
            copy.deepcopy(world, made)
            vars(twin).update(copy.deepcopy(vars(sim), made))
    except (TypeError, copy.Error) as error:
        raise SimulationError(
            f"This simulation cannot be forked, because a system or component holds what cannot be copied: {error}."
        ) from error
    return twin


@contextmanager
def deep_recursion() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEPTH))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)
