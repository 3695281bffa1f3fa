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
"""The recursion limit while copying. Rules and stores refer to one another, so Python's usual limit is too low."""


def copy_of(sim: T, world: World, sharing: Iterable[object]) -> T:
    """Return a deep copy of a simulation. The objects in `sharing` are shared with the original, and not copied."""
    twin = object.__new__(type(sim))
    made: dict[int, Any] = {id(sim): twin} | {id(shared): shared for shared in sharing}
    try:
        with deep_recursion():
            copy.deepcopy(world, made)
            vars(twin).update(copy.deepcopy(vars(sim), made))
    except (TypeError, copy.Error) as error:
        raise SimulationError(
            f"This simulation cannot be forked, because a system or component holds what cannot be copied: {error}. "
            "Keep objects such as open files out of your systems and components."
        ) from error
    return twin


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise Python's recursion limit inside a `with` block, for copying or pickling a simulation."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEPTH))
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)
