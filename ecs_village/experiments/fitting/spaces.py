"""The parameter space of a calibration: a unit cube with an axis for each parameter, or group that moves together."""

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
"""The least number of distinct values that rounding must leave a real parameter, across the span of a sample."""
_WIDE = 100
"""The ratio between a parameter's two bounds at which they count as spanning orders of magnitude."""
LOG = "log"


def read_fit(scenario: Scenario, data: Any, place: Place) -> Groups:
    """Read the `fit` setting, and return the bounds or choices of the parameters to fit, as {group: {name: bounds}}.

    Parameters that must move together are written under a group's name, as `GROUP: {NAME: BOUNDS, ...}`. Any other
    parameter forms a group by itself. A parameter's name may be dotted or nested.
    """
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
    """Rewrite each setting of the form `NAME: {log: BOUNDS}` as `NAME: BOUNDS`.

    Returns all the settings, and a mapping by name of those that asked for a log scale.
    """
    read, on_log_scale = [], {}
    for setting in settings:
        is_log = len(setting.key) > 1 and setting.key[-1] == LOG and not _is_parameter(scenario, setting.name)
        read.append(own := attrs.evolve(setting, key=setting.key[:-1]) if is_log else setting)
        if is_log:
            on_log_scale[own.name] = own
    return read, on_log_scale


def on_scale(ends: tuple[Any, ...], log_setting: Setting | None) -> tuple[Any, ...]:
    """Return a parameter's bounds, `ends`, marked as `LogBounds` if the user asked for a log scale.

    `log_setting` is the setting that asked for it, or None. A log scale needs two bounds of the same sign, and anything
    else is an error.
    """
    if log_setting is None:
        return ends
    if not is_range(ends) or ends[0] * ends[1] <= 0:
        needs = "two bounds that are both above 0, or both below"
        raise log_setting.place.error(f'"{log_setting.name}" is on a log scale, which needs {needs}, not {[*ends]}.')
    return LogBounds(ends)


def is_wide(ends: tuple[Any, ...]) -> bool:
    """Return whether two bounds have the same sign and differ by a factor of 100 or more."""
    return is_range(ends) and ends[0] * ends[1] > 0 and max(ends[0] / ends[1], ends[1] / ends[0]) >= _WIDE


def _names_parameter(scenario: Scenario, setting: Setting) -> bool:
    return bool(setting.key) and _is_parameter(scenario, without_log(scenario, [setting])[0][0].name)


def _is_parameter(scenario: Scenario, key: str) -> bool:
    with suppress(ScenarioError):
        holder_of(scenario, key).value(key)
        return True
    return False


class Space:
    """The range of parameter values that a calibration searches, with each parameter scaled from 0 to 1.

    This makes a unit cube with an axis for each parameter, except that parameters which are varied together share an
    axis. The class converts points of the cube to parameter values, and to inputs for the statistical model that
    predicts the results.
    """

    def __init__(self, groups: Groups) -> None:
        self.groups, self.size = groups, len(groups)

    def as_written(self) -> dict[str, Any]:
        """Return the parameters' bounds and choices as plain data, in the form that `fit` takes."""
        return {
            name: {key: {LOG: [*ends]} if isinstance(ends, LogBounds) else plain(ends) for key, ends in members.items()}
            for name, members in self.groups.items()
        }

    def values(self, points: Floats) -> list[dict[str, Any]]:
        """Convert `points`, in which each parameter is scaled from 0 to 1 between its bounds, to real parameter values.

        The result has a dict of rounded values for each row of `points`.
        """
        sets: list[dict[str, Any]] = [{} for _ in points]
        for members, positions in zip(self.groups.values(), points.T, strict=True):
            span = float(np.ptp(positions)) or 1
            for own, position in zip(sets, positions.tolist(), strict=True):
                own |= {key: _rounded(value, members[key], span) for key, value in at(members, position).items()}
        return sets

    def parts(self, points: Floats) -> list[Floats]:
        """Encode combinations of parameter values as inputs for a regression, returning an array for each parameter.

        `points` has a row for each combination, with every parameter scaled from 0 to 1. Parameters that are varied
        together share an array. An array has one column, except that a list of three or more choices gets an indicator
        column for each choice.
        """
        return [_columns(members, positions) for members, positions in zip(self.groups.values(), points.T, strict=True)]

    def features(self, points: Floats) -> Floats:
        """Return the inputs for an emulator (a statistical stand-in for the model), with a row for each of `points`.

        A parameter whose bounds differ by a factor of 100 or more gets an extra column for its logarithm, since the
        model may respond to its order of magnitude. A parameter that is already on a log scale does not need one. The
        extra column does not change how the values are sampled.
        """
        columns = self.parts(points)
        for members, positions in zip(self.groups.values(), points.T, strict=True):
            wide = (ends for ends in members.values() if is_wide(ends) and not isinstance(ends, LogBounds))
            columns += [_logarithms(ends, positions) for ends in wide]
        return np.hstack(columns)


def _logarithms(ends: tuple[Any, ...], positions: Floats) -> Floats:
    """Convert a parameter's positions between its bounds, from 0 to 1, to the matching positions on a log scale.

    For example, if the bounds `ends` are 1 and 100, the value 10 is at 0.09 on a linear scale and 0.5 on a log scale.
    The result is an array with one column.
    """
    if steps := steps_of(ends):
        positions = np.minimum(np.floor(positions * (steps + 1)), steps) / steps
    values = ends[0] * (1 - positions) + ends[1] * positions
    return np.log(values / ends[0])[:, None] / log(ends[1] / ends[0])  # type: ignore[no-any-return]


def _rounded(value: Any, ends: tuple[Any, ...], span: float) -> Any:
    """Round a continuous parameter's value so that it is short to write, keeping it within its bounds, `ends`.

    As a calibration narrows its search, it needs more digits to tell values apart. `span` is the share of the range
    between the bounds that is still being sampled. Enough digits are kept for at least 200 distinct values to fit in
    that part of the range. Whole numbers and choices are returned unchanged.
    """
    if steps_of(ends):
        return value
    width = abs(ends[1] - ends[0]) * span
    if isinstance(ends, LogBounds):
        width = abs(value * log(ends[1] / ends[0])) * span
    if is_wide(ends):
        width = min(width, abs(value))
    return min(max(round(value, -floor(log10(width / _GRAIN))), min(ends)), max(ends))


def _columns(members: Members, positions: Floats) -> Floats:
    """Encode sampled values of a group of parameters as numeric columns, for a regression that predicts the results.

    `members` gives the parameters' bounds or choices. `positions` gives the samples, from 0 at the lower bound to 1 at
    the upper. For a whole-number parameter, a whole interval of positions stands for one value, so each position is
    replaced by the middle of its interval. A list of three or more choices gets an indicator column for each choice.
    """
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
