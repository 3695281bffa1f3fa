"""Reading a study's `uncertainty`, which lists sets of parameter values of which any might be the true one."""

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
"""The name of the summary's column that says which set of uncertain values a run used, counting from 0."""


def read_sets(scenario: Scenario, data: Any, place: Place) -> Table[str, tuple[Any, ...]]:
    """Read and check sets of uncertain values, and return each parameter's value in each set.

    `data` may be a mapping with a list of values for each parameter, a list of sets, or a data frame.
    """
    if isinstance(data, pl.DataFrame):
        data = data.drop(PARAMETER_SET, strict=False).to_dict(as_series=False)
    settings = _sets_to_columns(data, place) if isinstance(data, list | tuple) else flatten(data, place)
    columns = {}
    for setting in settings:
        if setting.name in RUN_SETTINGS:
            raise setting.place.error(f'"{setting.name}" is the same in every set: only parameters can differ.')
        if not isinstance(setting.value, list | tuple) or len(setting.value) < 2:
            raise setting.place.error(f'"{setting.name}" needs a list of two or more values, one for each set.')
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


def _sets_to_columns(sets: Sequence[Any], place: Place) -> list[Setting]:
    """Convert a list of sets of values into one setting for each parameter, which lists its value in each set."""
    rows = [{one.name: one for one in flatten(values, place / number)} for number, values in enumerate(sets)]
    for number, row in enumerate(rows):
        for key in sorted(row.keys() ^ rows[0].keys()):
            raise (place / number).error(f'"{key}" is in only some of the sets. Give it a value in each.')
    firsts = rows[0].values() if rows else ()
    return [attrs.evolve(first, value=[row[first.name].value for row in rows]) for first in firsts]


def borrowed_sets(scenario: Scenario, source: Scenario, place: Place) -> Levels:
    """Return the sets of uncertain values from the scenario `source`, for use in `scenario`.

    A parameter is left out if `scenario` sets it in a layer that `source` lacks, and does not treat it as uncertain.
    """
    if not source.uncertainty:
        raise place.error(f"{source.name} has no `uncertainty`, so there are no sets of values to run over.")
    own = lacking(source.layers, scenario.layers)
    known = [k for k in source.uncertainty if setter(scenario.layers, k) in own and k not in scenario.uncertainty]
    if known:
        _note(
            f"{place}: the scenario's own value stands in every set of {source.name} for {', '.join(known)}. "
            "A value that you set is treated as known, and not as uncertain."
        )
    sets = {key: values for key, values in source.uncertainty.items() if key not in known}
    if exchange_rate(scenario.parameters) != exchange_rate(source.parameters):
        refuse_amounts(scenario.parameters, sets, source.currency, Place(source.name))
    return read_sets(scenario, sets, place)


def with_sets(scenario: Scenario, source: Scenario | pl.DataFrame) -> Scenario:
    """Return a scenario with the sets of uncertain values from another scenario, or from a data frame, added to it.

    A data frame's columns replace the scenario's values even where the user set them. A frame does not record which
    scenario it was fitted from, so the user's measured values cannot be told from the guesses that were fitted.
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
    """Return a scenario with the given keys removed from its `uncertainty` and its arms'.

    By default all are removed.
    """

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
    """Give the user a note on how the sets of uncertain values from a scenario's files and arms were combined."""
    for note in scenario.set_notes:
        _note(f"{scenario.name}: {note}")


def _note(message: str) -> None:
    warnings.warn(message, VillageNote, stacklevel=3)
