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
    """Read and check a scenario's `uncertainty`, and return each parameter's values, one for each set.

    A set holds one plausible value for each uncertain parameter. `data` may be a mapping with a list of values for each
    parameter, a list with a mapping for each set, or a data frame with a row for each set.
    """
    if isinstance(data, pl.DataFrame):
        data = data.drop(PARAMETER_SET, strict=False).to_dict(as_series=False)
    settings = _sets_to_columns(data, place) if isinstance(data, list | tuple) else flatten(data, place)
    columns = {}
    for setting in settings:
        if setting.name in RUN_SETTINGS:
            raise setting.place.error(
                f'"{setting.name}" cannot be listed under `uncertainty`, since only parameters can differ '
                "between its sets of values. Set it at the top of the file."
            )
        if not isinstance(setting.value, list | tuple) or len(setting.value) < 2:
            raise setting.place.error(
                f'"{setting.name}" needs a list of two or more values under `uncertainty`, such as [0.1, 0.2].'
            )
        if len(setting.value) != len(settings[0].value):
            counts = f'{len(setting.value):,} values, and "{settings[0].name}" has {len(settings[0].value):,}'
            raise setting.place.error(
                f'"{setting.name}" has {counts}. Give every parameter under `uncertainty` the same number of values.'
            )
        columns[setting.name] = tuple(
            held_level(scenario, setting.name, value, setting.place / number, is_checked=False)[0]
            for number, value in enumerate(setting.value)
        )
    for number, values in enumerate(sets_of(columns)):
        own = {key: value for key, value in values.items() if has_key(scenario, key)}
        variant(scenario, None, own, Place(f"{place}, set {number}"))
    return Table(columns)


def _sets_to_columns(sets: Sequence[Any], place: Place) -> list[Setting]:
    """Convert a list of mappings of parameter values into one `Setting` for each parameter, which lists all its values.

    For example, [{"a": 1}, {"a": 2}] gives one setting, whose key is "a" and whose value is [1, 2].
    """
    rows = [{one.name: one for one in flatten(values, place / number)} for number, values in enumerate(sets)]
    for number, row in enumerate(rows):
        for key in sorted(row.keys() ^ rows[0].keys()):
            raise (place / number).error(
                f'"{key}" is in only some of the sets of values under `uncertainty`. Give it a value in each.'
            )
    firsts = rows[0].values() if rows else ()
    return [attrs.evolve(first, value=[row[first.name].value for row in rows]) for first in firsts]


def borrowed_sets(scenario: Scenario, source: Scenario, place: Place) -> Levels:
    """Return the lists of plausible values under the `uncertainty` of `source`, so that `scenario` can run with them.

    A parameter is left out if the user already knows its value, as with a wage that they measured. A value counts as
    known if two things are true. First, `scenario` sets it in a file or override that `source` does not have. Second,
    `scenario` does not list the parameter under its own `uncertainty`.
    """
    if not source.uncertainty:
        raise place.error(
            f"{source.name} has no `uncertainty`, so there are no sets of values to run over. "
            "Name a scenario that has that section, such as nepal/uncertainty."
        )
    own = lacking(source.layers, scenario.layers)
    known = [k for k in source.uncertainty if setter(scenario.layers, k) in own and k not in scenario.uncertainty]
    if known:
        _note(
            f"{place}: the scenario's own value for {', '.join(known)} is used in place of the uncertain values "
            f"in {source.name}. "
            "A value that you set is treated as known, and not as uncertain."
        )
    sets = {key: values for key, values in source.uncertainty.items() if key not in known}
    if exchange_rate(scenario.parameters) != exchange_rate(source.parameters):
        refuse_amounts(scenario.parameters, sets, source.currency, Place(source.name))
    return read_sets(scenario, sets, place)


def with_sets(scenario: Scenario, source: Scenario | pl.DataFrame) -> Scenario:
    """Return a scenario with the `uncertainty` (alternative sets of parameter values) from `source` added to it.

    If `source` is another scenario, the user's own measurements are kept. A value that is set only in `scenario`, such
    as a measured wage, is therefore not varied.

    `source` may instead be a data frame with a row for each set, such as the result of a calibration. All of its
    columns are then used, even for parameters that the user has set, because a data frame does not say whether those
    values were measurements or starting guesses.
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
    """Return a scenario in which the parameters named in `keys` are no longer listed under `uncertainty`.

    They are also removed from the `uncertainty` of the scenario's arms (the alternative scenarios that it compares). If
    `keys` is None, every parameter is removed.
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
    """Issue a `VillageNote` for each remark on how the `uncertainty` sections of a scenario's files were combined."""
    for note in scenario.set_notes:
        _note(f"{scenario.name}: {note}")


def _note(message: str) -> None:
    warnings.warn(message, VillageNote, stacklevel=3)
