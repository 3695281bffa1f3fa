"""A group's values at each position from 0 to 1, whether its members are real numbers, whole numbers or choices."""

from collections.abc import Mapping
from itertools import combinations
from math import gcd, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.config.levels import is_range
from ecs_village.experiments.sweeps import portable
from ecs_village.output.wording import in_yaml

Floats = NDArray[np.float64]
Members = Mapping[str, tuple[Any, ...]]
Groups = Mapping[str, Members]

MORRIS_LEVELS = 4
_MORRIS_STEP = MORRIS_LEVELS / (2 * (MORRIS_LEVELS - 1))


class LogBounds(tuple[Any, ...]):
    """Two bounds of one sign, between which equal steps of position multiply the value by equal factors."""

    __slots__ = ()


def position_of(ends: tuple[Any, ...], value: float) -> float:
    """Return where a number lies between two bounds, from 0 to 1. One outside them is at the nearer."""
    value = min(max(value, min(ends)), max(ends))
    if isinstance(ends, LogBounds):
        return log(value / ends[0]) / log(ends[1] / ends[0])
    return float((value - ends[0]) / (ends[1] - ends[0]))


def _on_log_scale(ends: LogBounds, position: float) -> Any:
    """Return the value at a position. A whole number has all the positions that round to it."""
    first, last = ends
    if is_whole := type(first) is int:
        outwards = 0.5 if last > first else -0.5
        first, last = first - outwards, last + outwards
    value = first * (last / first) ** position
    return min(max(round(value) if is_whole else value, min(ends)), max(ends))


def at(members: Members, position: float, *, exactly: bool = False) -> dict[str, Any]:
    """Return each member's value at a position.

    Each whole number or choice gets an equal share of the range, unless the position is `exactly` that of one.
    """
    values = {}
    for key, ends in members.items():
        if isinstance(ends, LogBounds):
            values[key] = _on_log_scale(ends, position)
        elif steps := steps_of(ends):
            index = round(position * steps) if exactly else min(int(position * (steps + 1)), steps)
            values[key] = (
                ends[0] + index * (1 if ends[1] > ends[0] else -1) if is_range(ends) else portable(ends[index])
            )
        else:
            values[key] = min(max(ends[0] * (1 - position) + ends[1] * position, min(ends)), max(ends))
    return values


def ends_of(members: Members) -> dict[str, dict[str, Any]]:
    """Return a group's values by name: at "low" and "high", or at each of three or more choices."""
    first = next(iter(members.values()))
    names = ("low", "high") if len(first) == 2 else map(in_yaml, first)
    return {name: at(members, index / (len(first) - 1), exactly=True) for index, name in enumerate(names)}


def on_their_grids(groups: Groups, points: Floats) -> Floats:
    """Move each of Morris's points to the nearest at which every member of its group has a value.

    Choices have no order, so each trajectory steps between two of them, and the pairs take turns.
    """
    moved, trajectory = points.copy(), np.arange(len(points)) // (len(groups) + 1)
    for column, members in enumerate(groups.values()):
        steps = gcd(*map(steps_of, members.values()))
        if _has_many_choices(members):
            pairs = np.array(list(combinations(range(steps + 1), 2)))
            order = np.random.default_rng(column).permutation(np.arange(trajectory[-1] + 1) % len(pairs))
            moved[:, column] = pairs[order[trajectory], (points[:, column] > 1 / 2).astype(int)] / steps
        elif steps:
            moved[:, column] = np.round(points[:, column] * steps) / steps
    return moved


def as_if_by_usual_steps(groups: Groups, points: Floats, values: Floats) -> Floats:
    """Rescale the values for the steps that were really taken, since SALib divides each change by the usual step."""
    block = len(groups) + 1
    taken = np.abs(np.diff(on_their_grids(groups, points).reshape(-1, block, len(groups)), axis=1))
    is_whole_range = np.array([*map(_has_many_choices, groups.values())]) & (taken > 0)
    changes = np.diff(values.reshape(-1, block), axis=1, prepend=0)
    changes[:, 1:] *= _MORRIS_STEP / np.where(is_whole_range, 1, taken).sum(axis=2)
    changes[:, 0] = 0
    return changes.cumsum(axis=1).ravel()


def _has_many_choices(members: Members) -> bool:
    return len(next(iter(members.values()))) > 2


def steps_of(ends: tuple[Any, ...]) -> int:
    """Count the steps from the first value to the last. Real numbers have 0."""
    if not is_range(ends):
        return len(ends) - 1
    return abs(ends[1] - ends[0]) if type(ends[0]) is int else 0
