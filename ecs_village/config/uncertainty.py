"""The sets of parameter values that a study is run over, since any of them may be the true one."""

import warnings
from collections.abc import Mapping, Sequence
from math import lcm
from typing import Any

import attrs
import polars as pl

from ecs_village.config.levels import held_level
from ecs_village.config.scenario import RUN_SETTINGS, Scenario, alone, holder_of, variant
from ecs_village.config.settings import Setting, flatten, overlap
from ecs_village.errors import VillageNote
from ecs_village.files.documents import Place
from ecs_village.files.values import Table

Columns = Mapping[str, Sequence[Any]]

PARAMETER_SET = "parameter_set"
"""The summary's column for a run's set, counted from 0."""
_MOST_CROSSED = 2_000


def sets_of(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def read_sets(scenario: Scenario, data: Any, place: Place) -> Table[str, tuple[Any, ...]]:
    """From a list of values for each parameter, a list of sets, or a frame."""
    if isinstance(data, pl.DataFrame):
        data = data.drop(PARAMETER_SET, strict=False).to_dict(as_series=False)
    settings = _by_parameter(data, place) if isinstance(data, list | tuple) else flatten(data, place)
    columns = {}
    for setting in settings:
        if setting.name in RUN_SETTINGS:
            raise setting.place.error(f'"{setting.name}" is the same in every set: only parameters can differ.')
        if not isinstance(setting.value, list | tuple) or len(setting.value) < 2:
            raise setting.place.error(f'"{setting.name}" needs a list with its value in each set, of two or more.')
        if len(setting.value) != len(settings[0].value):
            counts = f'{len(setting.value):,} values, and "{settings[0].name}" has {len(settings[0].value):,}'
            raise setting.place.error(f'"{setting.name}" has {counts}. Each needs one for every set.')
        columns[setting.name] = tuple(
            held_level(scenario, setting.name, value, setting.place / number, is_checked=False)[0]
            for number, value in enumerate(setting.value)
        )
    for number, values in enumerate(sets_of(columns)):
        own = {key: value for key, value in values.items() if holder_of(scenario, key) is scenario}
        variant(alone(scenario), None, own, Place(f"{place}, set {number}"))
    return Table(columns)


def _by_parameter(sets: Sequence[Any], place: Place) -> list[Setting]:
    rows = [{one.name: one for one in flatten(values, place / number)} for number, values in enumerate(sets)]
    for number, row in enumerate(rows):
        for key in sorted(row.keys() ^ rows[0].keys()):
            raise (place / number).error(f'"{key}" is in only some of the sets. Give it a value in each.')
    firsts = rows[0].values() if rows else ()
    return [attrs.evolve(first, value=[row[first.name].value for row in rows]) for first in firsts]


def with_frame(scenario: Scenario, frame: pl.DataFrame, place: Place) -> Scenario:
    """A source of sets. A frame does not say what it was fitted from, so a guess cannot be told from a measurement."""
    sets = read_sets(scenario, frame, place)
    if given := [key for key in sets if any(overlap(one.name, key) for one in scenario.settings)]:
        _note(f"{place}: the frame replaces the scenario's {', '.join(given)}. To keep a value, drop its column.")
    return attrs.evolve(alone(scenario), name="the frame", uncertainty=sets)


def with_sets_of(scenario: Scenario, source: Scenario, place: Place) -> Scenario:
    """With another's sets. A value that the scenario or an arm gives itself is known, and stands there."""
    if not source.uncertainty:
        raise place.error(f"{source.name} has no `uncertainty`, so there are no sets of values to run over.")
    if known := [key for key in source.uncertainty if _is_known(scenario, source, key)]:
        _note(f"{place}: the scenario's own value stands in every set of {source.name} for {', '.join(known)}.")
    columns = {key: values for key, values in source.uncertainty.items() if key not in known}
    ours = scenario.uncertainty
    both = [key for key in columns if key in ours and {*map(repr, ours[key])} != {*map(repr, columns[key])}]
    studied = [key for key in both if any(_has_its_own(arm, key, source, scenario) for arm in _taking(scenario, key))]
    if studied:
        _note(f"{place}: a stressor has its own sets for {', '.join(studied)}, so those of {source.name} are not used.")
    if replaced := [key for key in both if key not in studied]:
        _note(f"{place}: the sets of {source.name} replace the scenario's own for {', '.join(replaced)}.")
    columns = {key: values for key, values in columns.items() if key not in studied}
    arms = {
        name: _keeping(arm, name, [key for key in columns if key in arm.own or _is_known(arm, source, key, scenario)])
        for name, arm in scenario.arms.items()
    }
    return _with_columns(attrs.evolve(scenario, arms=Table(arms)), columns, place)


def with_sets_of_arms(study: Scenario, given: Mapping[str, Scenario], place: Place) -> Scenario:
    """With the sets of the scenarios that its arms were given as.

    An arm that has another value for one of their parameters keeps it: there the difference is what is being studied.
    """
    inherited = {**(study.parent.uncertainty if study.parent else {}), **study.uncertainty}
    taken: dict[str, str] = {}
    offered = {
        name: {k: v for k, v in one.uncertainty.items() if not any(_gives_way(one, it, k) for it in given.values())}
        for name, one in given.items()
    }
    for name, sets in offered.items():
        columns = {key: values for key, values in sets.items() if inherited.get(key) != values}
        for key in (key for key in columns if key in taken):
            if columns[key] != given[taken[key]].uncertainty[key]:
                raise place.error(f'"{taken[key]}" and "{name}" each have their own sets for "{key}". Run them apart.')
        if columns := {key: values for key, values in columns.items() if key not in taken}:
            study, taken = _with_columns(study, columns, place), taken | dict.fromkeys(columns, name)
    arms = {}
    for name, arm in study.arms.items():
        keys = [key for key in taken if hasattr(arm.parameters, key.partition(".")[0])]
        has = [key for key in keys if key in offered.get(name, ())]
        differs = [key for key in keys if key not in has and arm.value(key) != study.arms[taken[key]].value(key)]
        arms[name] = _keeping(attrs.evolve(arm, own=tuple(key for key in arm.own if key not in has)), name, differs)
    return attrs.evolve(study, arms=Table(arms))


def _with_columns(scenario: Scenario, columns: Columns, place: Place) -> Scenario:
    """Where the scenario has sets of other parameters, each of those meets each of these."""
    own = {key: values for key, values in scenario.uncertainty.items() if key not in columns}
    ours, theirs = sets_of(own), sets_of(columns)
    if not (ours and theirs):
        return attrs.evolve(scenario, uncertainty=read_sets(scenario, dict(own or columns), place))
    if (count := len(ours) * len(theirs)) > _MOST_CROSSED:
        raise place.error(
            f"crossed with the sets for {', '.join(own)}, these make {count:,}. Give fewer, or join them."
        )
    _note(f"{place}: these sets are crossed with those for {', '.join(own)}, which makes {count:,}.")
    lap = lcm(len(ours), len(theirs))  # in this order, any run of them takes evenly from both
    crossed = [ours[n % len(ours)] | theirs[(n + n // lap) % len(theirs)] for n in range(count)]
    return attrs.evolve(scenario, uncertainty=Table({key: tuple(one[key] for one in crossed) for key in crossed[0]}))


def _keeping(arm: Scenario, name: str, keys: Sequence[str]) -> Scenario:
    if keys:
        _note(f'The arm "{name}" keeps its own {", ".join(keys)} in every set, so an effect includes that difference.')
    return attrs.evolve(arm, own=tuple(dict.fromkeys([*arm.own, *keys])))


def _is_known(scenario: Scenario, source: Scenario, key: str, study: Scenario | None = None) -> bool:
    """Whether its last word on a key is its own, and one that it has no doubts about."""
    return _has_its_own(scenario, key, source, study) and key not in (study or scenario).uncertainty


def _has_its_own(scenario: Scenario, key: str, source: Scenario, study: Scenario | None) -> bool:
    last = next((one for one in reversed(scenario.settings) if overlap(one.name, key)), None)
    others = (source, *_taking(source, key), *filter(None, [study]))
    return last is not None and not any(last in one.settings for one in others)


def _gives_way(scenario: Scenario, other: Scenario, key: str) -> bool:
    """Whether the other is an uncertain stressor on it: one with a later value for a key, and other sets."""
    ours, theirs = ([one for one in side.settings if overlap(one.name, key)] for side in (scenario, other))
    has_other_sets = other.uncertainty.get(key) not in (None, scenario.uncertainty[key])
    return has_other_sets and len(ours) < len(theirs) and ours == theirs[: len(ours)]


def _taking(study: Scenario, key: str) -> list[Scenario]:
    """The arms that the study's sets for a key reach."""
    return [arm for arm in study.arms.values() if not any(overlap(own, key) for own in arm.own)]


def _note(message: str) -> None:
    warnings.warn(message, VillageNote, stacklevel=3)
