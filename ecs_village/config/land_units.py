"""Showing parameters in a scenario's `land_unit`, and warning of amounts of land that were written with no unit."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args, get_origin

from ecs_village.config.bundled import bundled_scenarios
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import Setting
from ecs_village.config.stored_layers import short_name
from ecs_village.files.amounts import land_measure
from ecs_village.files.values import Table
from ecs_village.model.parameters import entries, without_none
from ecs_village.output.shown_units import ShownUnits, is_bare
from ecs_village.output.wording import in_yaml

_USERS_OVERRIDES = ("override", "--set", "fork")
"""The names of the overrides that a user writes. Experiments make all others, from values that were read earlier."""


def shown_units(scenario: Resolved) -> ShownUnits:
    """Return a `ShownUnits`, which converts areas and amounts per area to the scenario's `land_unit` for display.

    It covers the parameters of the scenario and of its arms (the alternative scenarios that it compares).
    """
    everyone = (scenario, *scenario.arms.values()) if scenario.land_unit else ()
    declared = {
        entry.key: entry.declaration.unit
        for one in everyone
        for entry in entries(one.parameters)
        if land_measure(entry.declaration.unit) and not _is_list_of_lists(entry.kind)
    }
    return ShownUnits(scenario.land_unit, scenario.currency, Table(declared))


def in_land_unit(scenario: Resolved, notes: Iterable[str]) -> list[str]:
    """Return `notes` (messages for the user) with their amounts of land written in the scenario's `land_unit`.

    A further note is added for an amount of land that the user wrote with no unit. For example, a bare 2 is read in the
    unit that its parameter declares, such as ropani, although a user whose `land_unit` is hectares may have meant 2 ha.
    """
    shown = shown_units(scenario)
    return [
        *map(shown.filled, notes),
        *dict.fromkeys(_notes_on_numbers_without_units(scenario, shown) if shown.declared else ()),
    ]


def _is_list_of_lists(kind: Any) -> bool:
    """Return whether a parameter's type is a tuple of tuples, such as the rows of a histogram.

    The caller uses this to avoid showing such a parameter in another unit of land, since only some of its columns are
    areas.
    """
    return any(get_origin(item) is tuple for item in get_args(without_none(kind)[0]))


def _notes_on_numbers_without_units(scenario: Resolved, shown: ShownUnits) -> Iterator[str]:
    """Yield a note for each area, or amount per area, that may have been misread because the user gave no unit.

    For example, a bare 2 is read in the unit that its parameter declares, such as ropani. A user whose `land_unit` is
    hectares may have meant 2 ha. There is no note if the two units are the same.
    """
    converted = [key for key, unit in shown.declared.items() if shown.factor(unit) != 1]
    for setting in _users_settings(scenario):
        for key in (key for key in converted if f".{key}." in f".{setting.name}."):
            if bare := [
                number for number in _single_values(setting.value) if is_bare(number) and number not in (0, "0")
            ]:
                yield (
                    f'{short_name(str(setting.place))}: {in_yaml(bare[0])} has no unit, so "{key}" reads it in the '
                    f"parameter's own unit, which makes it {shown.value(key, bare[0])}. If you meant "
                    f"{shown.with_unit(key, bare[0])}, write that: `land_unit` changes only what is shown."
                )


def _users_settings(scenario: Resolved) -> Iterator[Setting]:
    """Yield the settings (keys with values) that the user wrote, including those in dated changes and experiments.

    A setting outside the dated changes and experiments is left out if a later file or override sets the same key.
    """
    bundled = bundled_scenarios()
    last = {one.name: one for layer in scenario.layers for one in layer.settings}
    for layer in scenario.layers:
        is_ours = layer.name in bundled or layer.is_manifest or layer.is_fitted
        if layer.name in _USERS_OVERRIDES if layer.is_override else not is_ours:
            yield from (one for one in layer.settings if last[one.name] is one)
            yield from (one for change in layer.changes for one in change.settings)
            yield from layer.tried


def _single_values(value: Any) -> Iterator[Any]:
    """Yield each single value in nested mappings and lists."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _single_values(item)
    else:
        yield value
