"""The values that are fitted, as a unit cube with an axis for each parameter, or each group that moves together."""

from collections.abc import Mapping
from contextlib import suppress
from math import floor, log, log10
from typing import Any

import attrs
import numpy as np

from ecs_village.config.keys import holder_of
from ecs_village.config.levels import is_range, read_sensitivity
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import Setting, flatten
from ecs_village.errors import ScenarioError
from ecs_village.experiments.factors import Floats, Groups, LogBounds, Members, at, position_of, steps_of
from ecs_village.files.documents import Place
from ecs_village.files.values import plain, show

_GRAIN = 200
"""A real value is rounded to a power of ten that leaves at least this many within the span of the points."""
_WIDE = 100
"""Bounds are wide if one is at least this many times the other."""
LOG = "log"


def read_fit(scenario: Scenario, data: Any, place: Place) -> Groups:
    """Read parameters, dotted or nested, and groups of the user's own naming, as under `sensitivity`."""
    if not isinstance(data, Mapping):
        raise place.error(f"`fit` takes parameters with their bounds, such as {{NAME: [0, 1]}}, not {show(data)}.")
    groups: dict[str, Any] = {}
    for name, given in data.items():
        written = flatten({name: given}, place)
        inner = [attrs.evolve(one, key=one.key[str(name).count(".") + 1 :]) for one in written]
        if inner and _names_parameter(scenario, inner[0]) and not _names_parameter(scenario, written[0]):
            own, on_log_scale = without_log(scenario, inner)
            found = read_sensitivity(scenario, {name: {one.name: one.value for one in own}}, place, reserved=())
        else:
            own, on_log_scale = without_log(scenario, written)
            found = read_sensitivity(scenario, {one.name: one.value for one in own}, place / name, reserved=())
        for group, members in found.items():
            groups[group] = {key: on_scale(ends, on_log_scale.get(key)) for key, ends in members.items()}
    keys = [key for members in groups.values() for key in members]
    for key in (key for number, key in enumerate(keys) if key in keys[:number]):
        raise place.error(f'"{key}" is fitted twice. Keep one.')
    return groups


def without_log(scenario: Scenario, settings: list[Setting]) -> tuple[list[Setting], dict[str, Setting]]:
    """Read each `NAME: {log: BOUNDS}` as `NAME: BOUNDS`. Return all the settings, and by name those that said so."""
    read, on_log_scale = [], {}
    for setting in settings:
        is_log = len(setting.key) > 1 and setting.key[-1] == LOG and not _is_parameter(scenario, setting.name)
        read.append(own := attrs.evolve(setting, key=setting.key[:-1]) if is_log else setting)
        if is_log:
            on_log_scale[own.name] = own
    return read, on_log_scale


def on_scale(ends: tuple[Any, ...], log_setting: Setting | None) -> tuple[Any, ...]:
    """Return the bounds, on a log scale if a setting asked for one."""
    if log_setting is None:
        return ends
    if not is_range(ends) or ends[0] * ends[1] <= 0:
        needs = "two bounds that are both above 0, or both below"
        raise log_setting.place.error(f'"{log_setting.name}" is on a log scale, which needs {needs}, not {[*ends]}.')
    return LogBounds(ends)


def is_wide(ends: tuple[Any, ...]) -> bool:
    """Return whether two bounds of one sign span orders of magnitude."""
    return is_range(ends) and ends[0] * ends[1] > 0 and max(ends[0] / ends[1], ends[1] / ends[0]) >= _WIDE


def _names_parameter(scenario: Scenario, setting: Setting) -> bool:
    return bool(setting.key) and _is_parameter(scenario, without_log(scenario, [setting])[0][0].name)


def _is_parameter(scenario: Scenario, key: str) -> bool:
    with suppress(ScenarioError):
        holder_of(scenario, key).value(key)
        return True
    return False


class Space:
    def __init__(self, groups: Groups) -> None:
        self.groups, self.size = groups, len(groups)

    def as_written(self) -> dict[str, Any]:
        """Return the groups as plain data."""
        return {
            name: {key: {LOG: [*ends]} if isinstance(ends, LogBounds) else plain(ends) for key, ends in members.items()}
            for name, members in self.groups.items()
        }

    def values(self, points: Floats) -> list[dict[str, Any]]:
        sets: list[dict[str, Any]] = [{} for _ in points]
        for members, positions in zip(self.groups.values(), points.T, strict=True):
            span = float(np.ptp(positions)) or 1
            for own, position in zip(sets, positions.tolist(), strict=True):
                own |= {key: _rounded(value, members[key], span) for key, value in at(members, position).items()}
        return sets

    def parts(self, points: Floats) -> list[Floats]:
        """Return each axis as columns of numbers."""
        return [_columns(members, positions) for members, positions in zip(self.groups.values(), points.T, strict=True)]

    def features(self, points: Floats) -> Floats:
        """Return the columns that an emulator sees.

        Between wide bounds on a linear scale it also sees the logarithm, since the model may respond to a value's order
        of magnitude. That does not change how the values are sampled.
        """
        columns = self.parts(points)
        for members, positions in zip(self.groups.values(), points.T, strict=True):
            wide = (ends for ends in members.values() if is_wide(ends) and not isinstance(ends, LogBounds))
            columns += [_logarithms(ends, positions) for ends in wide]
        return np.hstack(columns)


def _logarithms(ends: tuple[Any, ...], positions: Floats) -> Floats:
    """Return a column of where the values at some positions on a linear scale would lie on a log scale."""
    if steps := steps_of(ends):
        positions = np.minimum(np.floor(positions * (steps + 1)), steps) / steps
    values = ends[0] * (1 - positions) + ends[1] * positions
    return np.log(values / ends[0])[:, None] / log(ends[1] / ends[0])  # type: ignore[no-any-return]


def _rounded(value: Any, ends: tuple[Any, ...], span: float) -> Any:
    if steps_of(ends):
        return value
    width = abs(ends[1] - ends[0]) * span
    if isinstance(ends, LogBounds):
        width = abs(value * log(ends[1] / ends[0])) * span
    if is_wide(ends):
        width = min(width, abs(value))
    return min(max(round(value, -floor(log10(width / _GRAIN))), min(ends)), max(ends))


def _columns(members: Members, positions: Floats) -> Floats:
    """Return an axis's columns. A whole number stands at the middle of its share, and each choice has a column."""
    if logs := [(key, ends) for key, ends in members.items() if isinstance(ends, LogBounds)]:
        key, ends = logs[0]
        if len(members) > 1 or not steps_of(ends):
            return positions[:, None]
        return np.array([[position_of(ends, at(members, position)[key])] for position in positions.tolist()])
    counts = {(steps_of(ends) + 1, is_range(ends)) for ends in members.values()}
    count, is_ordered = min(counts)
    if count == 1 or len({count for count, _ in counts}) > 1:
        return positions[:, None]
    index = np.minimum((positions * count).astype(int), count - 1)
    return np.asarray(((index + 0.5) / count)[:, None] if is_ordered or count == 2 else np.eye(count)[index] / 2)
