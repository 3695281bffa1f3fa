"""The values that are fitted, as a unit cube with an axis for each parameter, or each group that moves together."""

from collections.abc import Mapping
from contextlib import suppress
from math import floor, log10
from typing import Any

import numpy as np

from ecs_village.config.keys import holder_of
from ecs_village.config.levels import is_range, read_sensitivity
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import flatten
from ecs_village.errors import ScenarioError
from ecs_village.experiments.factors import Floats, Groups, Members, at, steps_of
from ecs_village.files.documents import Place
from ecs_village.files.values import show

_GRAIN = 200
"""A real value is rounded to a power of ten that leaves at least this many within the span of the points."""


def read_fit(scenario: Scenario, data: Any, place: Place) -> Groups:
    """Parameters, dotted or nested; and groups of the user's own naming, as under `sensitivity`."""
    if not isinstance(data, Mapping):
        raise place.error(f"`fit` takes parameters with their bounds, such as {{NAME: [0, 1]}}, not {show(data)}.")
    groups: dict[str, Any] = {}
    for name, given in data.items():
        own = flatten({name: given}, place)
        first = ".".join(own[0].key[str(name).count(".") + 1 :])
        if first and _is_parameter(scenario, first) and not _is_parameter(scenario, own[0].name):
            groups |= read_sensitivity(scenario, {name: given}, place, reserved=())
        else:
            groups |= read_sensitivity(scenario, {one.name: one.value for one in own}, place / name, reserved=())
    keys = [key for members in groups.values() for key in members]
    for key in (key for number, key in enumerate(keys) if key in keys[:number]):
        raise place.error(f'"{key}" is fitted twice. Keep one.')
    return groups


def _is_parameter(scenario: Scenario, key: str) -> bool:
    with suppress(ScenarioError):
        holder_of(scenario, key).value(key)
        return True
    return False


class Space:
    def __init__(self, groups: Groups) -> None:
        self.groups, self.size = groups, len(groups)

    def values(self, points: Floats) -> list[dict[str, Any]]:
        sets: list[dict[str, Any]] = [{} for _ in points]
        for members, positions in zip(self.groups.values(), points.T, strict=True):
            span = float(np.ptp(positions)) or 1
            for own, position in zip(sets, positions.tolist(), strict=True):
                own |= {key: _rounded(value, members[key], span) for key, value in at(members, position).items()}
        return sets

    def parts(self, points: Floats) -> list[Floats]:
        """Each axis as the columns that an emulator sees."""
        return [_columns(members, positions) for members, positions in zip(self.groups.values(), points.T, strict=True)]

    def features(self, points: Floats) -> Floats:
        return np.hstack(self.parts(points))


def _rounded(value: Any, ends: tuple[Any, ...], span: float) -> Any:
    if steps_of(ends):
        return value
    digits = -floor(log10(abs(ends[1] - ends[0]) * span / _GRAIN))
    return min(max(round(value, digits), min(ends)), max(ends))


def _columns(members: Members, positions: Floats) -> Floats:
    """A whole number stands at the middle of its share of the axis. Choices have no order, so each has a column."""
    counts = {(steps_of(ends) + 1, is_range(ends)) for ends in members.values()}
    count, is_ordered = min(counts)
    if count == 1 or len({count for count, _ in counts}) > 1:
        return positions[:, None]
    index = np.minimum((positions * count).astype(int), count - 1)
    return np.asarray(((index + 0.5) / count)[:, None] if is_ordered or count == 2 else np.eye(count)[index] / 2)
