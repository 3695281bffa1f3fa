"""Conversion between parameter values and positions from 0 to 1, for sensitivity analysis and calibration.

A group is a set of parameters, called its members, that move together from their first values at position 0 to their
last values at position 1. A member may be a real number, a whole number or a list of choices.
"""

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
    """A parameter's two bounds, both of the same sign, between which it is sampled on a logarithmic scale."""

    __slots__ = ()


def position_of(ends: tuple[Any, ...], value: float) -> float:
    """Return where `value` lies between two bounds, from 0 at `ends[0]` to 1 at `ends[1]`, clipped to that range."""
    value = min(max(value, min(ends)), max(ends))
    if isinstance(ends, LogBounds):
        return log(value / ends[0]) / log(ends[1] / ends[0])
    return float((value - ends[0]) / (ends[1] - ends[0]))


def _on_log_scale(ends: LogBounds, position: float) -> Any:
    """Return the value at a position from 0 to 1 between logarithmic bounds, rounded if the bounds are integers."""
    first, last = ends
    if is_whole := type(first) is int:
        outwards = 0.5 if last > first else -0.5
        first, last = first - outwards, last + outwards
    value = first * (last / first) ** position
    return min(max(round(value) if is_whole else value, min(ends)), max(ends))


def at(members: Members, position: float, *, exactly: bool = False) -> dict[str, Any]:
    """Convert `position`, a number from 0 to 1, to a value for each of some parameters that are varied together.

    `members` gives each parameter's bounds or choices. For example, position 0.5 between the bounds 2.0 and 4.0 gives
    3.0.

    For a parameter that takes whole numbers or choices, the range from 0 to 1 is cut into equal parts, one for each
    value. Three choices, for example, get a third of the range each. With `exactly`, the three are instead placed at 0,
    0.5 and 1, and the one nearest to `position` is taken.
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
    """Return the low and high values at which to test a group of parameters, as {label: {parameter: value}}.

    `members` gives each parameter's bounds or choices. For example, {"rate": (1, 3)} gives {"low": {"rate": 1}, "high":
    {"rate": 3}}. With three or more choices, each choice is tested and is its own label.
    """
    first = next(iter(members.values()))
    names = ("low", "high") if len(first) == 2 else map(in_yaml, first)
    return {name: at(members, index / (len(first) - 1), exactly=True) for index, name in enumerate(names)}


def on_their_grids(groups: Groups, points: Floats) -> Floats:
    """Adjust a Morris sensitivity sample to suit parameters that take only whole numbers or a list of choices.

    `points` gives each parameter a position from 0 to 1. For such a parameter, the position is moved to one that stands
    for an allowed value. With three allowed values, for example, those are 0, 0.5 and 1.

    Morris's method makes chains of runs, called trajectories, in which one parameter changes at a time. Choices have no
    order, so a change may be between any two of them. Each trajectory is given one pair of choices, and all the pairs
    are used about equally often.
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
    """Rescale the results of a Morris sensitivity analysis, so that the library SALib computes the right effects.

    SALib assumes that every parameter was moved by the same share of its range, and divides each change in the results
    by that share. Parameters that take whole numbers or choices are moved by other amounts, so their changes in
    `values` are scaled to compensate.
    """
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
    """Return one less than the number of values that a discrete parameter can take, or 0 for a continuous parameter.

    `ends` holds the parameter's two bounds, or its list of choices.
    """
    if not is_range(ends):
        return len(ends) - 1
    return abs(ends[1] - ends[0]) if type(ends[0]) is int else 0
