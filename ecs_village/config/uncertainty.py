"""Reading the sets of parameter values that a study is run over, since any of them may be the true one."""

import warnings
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import polars as pl

from ecs_village.config.currencies import exchange_rate, refuse_amounts
from ecs_village.config.keys import RUN_SETTINGS, has_key
from ecs_village.config.layers import Layer, Levels, lacking, setter
from ecs_village.config.levels import held_level
from ecs_village.config.scenario import Scenario, resolve, variant, with_layer
from ecs_village.config.settings import Setting, flatten, overlap
from ecs_village.config.shared_sets import sets_of
from ecs_village.errors import VillageNote
from ecs_village.files.documents import Place
from ecs_village.files.values import Table

PARAMETER_SET = "parameter_set"
"""The summary's column for a run's set, counted from 0."""


def read_sets(scenario: Scenario, data: Any, place: Place) -> Table[str, tuple[Any, ...]]:
    """Return each parameter's values, from a list of values for each parameter, a list of sets, or a frame."""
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
        own = {key: value for key, value in values.items() if has_key(scenario, key)}
        variant(scenario, None, own, Place(f"{place}, set {number}"))
    return Table(columns)


def _by_parameter(sets: Sequence[Any], place: Place) -> list[Setting]:
    rows = [{one.name: one for one in flatten(values, place / number)} for number, values in enumerate(sets)]
    for number, row in enumerate(rows):
        for key in sorted(row.keys() ^ rows[0].keys()):
            raise (place / number).error(f'"{key}" is in only some of the sets. Give it a value in each.')
    firsts = rows[0].values() if rows else ()
    return [attrs.evolve(first, value=[row[first.name].value for row in rows]) for first in firsts]


def borrowed_sets(scenario: Scenario, source: Scenario, place: Place) -> Levels:
    """Return another scenario's sets, but for the values that this one has set and has no sets of its own for."""
    if not source.uncertainty:
        raise place.error(f"{source.name} has no `uncertainty`, so there are no sets of values to run over.")
    own = lacking(source.layers, scenario.layers)
    known = [k for k in source.uncertainty if setter(scenario.layers, k) in own and k not in scenario.uncertainty]
    if known:
        _note(f"{place}: the scenario's own value stands in every set of {source.name} for {', '.join(known)}.")
    sets = {key: values for key, values in source.uncertainty.items() if key not in known}
    if exchange_rate(scenario.parameters) != exchange_rate(source.parameters):
        refuse_amounts(scenario.parameters, sets, source.currency, Place(source.name))
    return read_sets(scenario, sets, place)


def with_sets(scenario: Scenario, source: Scenario | pl.DataFrame) -> Scenario:
    """Return a scenario that also runs over the sets of another scenario or of a frame.

    A frame does not say what it was fitted from, so a guess cannot be told from a measurement: it replaces both.
    """
    place = Place("over")
    if isinstance(source, Scenario):
        name, sets = source.name, borrowed_sets(scenario, source, place)
    else:
        name, sets = "the frame", read_sets(scenario, source, place)
        if given := [key for key in sets if setter(scenario.layers, key)]:
            _note(f"{place}: the frame replaces the scenario's {', '.join(given)}. To keep a value, drop its column.")
    replaced = {key: layer.digest if (layer := setter(scenario.layers, key)) else None for key in sets}
    return with_layer(scenario, name, sets=sets, sets_over=Table(replaced))


def without_sets(scenario: Scenario, keys: Collection[str] | None = None) -> Scenario:
    """Return a scenario in which some parameters, or by default all, are no longer uncertain in the study or an arm."""

    def stripped(layer: Layer) -> Layer:
        sets = layer.sets and {
            name: values for name, values in layer.sets.items() if keys and not any(overlap(name, k) for k in keys)
        }
        arms = layer.arms and {
            name: attrs.evolve(arm, last=tuple(map(stripped, arm.last))) for name, arm in layer.arms.items()
        }
        return attrs.evolve(layer, sets=sets, arms=arms)

    made = resolve(tuple(map(stripped, scenario.layers)))
    return attrs.evolve(made, name=scenario.name, description=scenario.description)


def note_shared_sets(scenario: Scenario) -> None:
    """Tell the user how the sets of a scenario's layers and arms were combined."""
    for note in scenario.set_notes:
        _note(f"{scenario.name}: {note}")


def _note(message: str) -> None:
    warnings.warn(message, VillageNote, stacklevel=3)
