"""Values that are worked out for parameters that the user has not set: from a survey, or by a rate of exchange.

A value that the user sets always stands. An estimate outranks the model's default and the values of bundled
scenarios, wherever those come in the list of layers. An amount is converted if it is in the model's currency.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ecs_village.clock import Clock
from ecs_village.config.bundled import bundled_scenarios
from ecs_village.config.currencies import EXCHANGE_RATE, conversions, is_in_models_currency
from ecs_village.config.layers import Layer, Layers
from ecs_village.config.settings import MISSING, Setting, apply, is_within, overlap, value_at
from ecs_village.files.documents import Place
from ecs_village.model.parameters import Estimate, Parameters


class Batch(NamedTuple):
    """The settings of one layer."""

    settings: Sequence[Setting]
    is_users: bool = True
    """False for a bundled file."""
    is_manifest: bool = False
    """True for a whole resolved scenario, such as a stored run has."""
    is_local: bool = True
    """False if its amounts of money are in the model's currency, and so are converted."""
    is_checked: bool = True
    """False for settings that are not yet a layer's, in which the removal of an unknown entry is a mistake."""

    @classmethod
    def of(cls, layer: Layer, layers: Layers, settings: Sequence[Setting]) -> "Batch":
        is_users = layer.name not in bundled_scenarios()
        return cls(settings, is_users, layer.is_manifest, not is_in_models_currency(layer, layers))


def call_for_estimates(parameters: Parameters, settings: Iterable[Setting]) -> bool:
    """Return whether any of some settings gives a value from which others are estimated."""
    return _gives(settings, *parameters.estimated_from, EXCHANGE_RATE)


def _gives(settings: Iterable[Setting], *keys: str) -> bool:
    return any(one.value is not None and is_within(one.name, key) for one in settings for key in keys)


def with_estimates(defaults: Parameters, batches: Sequence[Batch], clock: Clock) -> tuple[Any, tuple[Estimate, ...]]:
    """Return the parameters that some layers make of a model's defaults, and the estimates among them.

    The tables that estimates fill are set last. That lets a user change one value of an entry, such as the price of
    a crop, which only the survey brings.
    """
    tables = list(defaults.estimated_from.values())

    def is_in_a_table(setting: Setting) -> bool:
        return any(is_within(setting.name, table) for table in tables)

    parameters = defaults
    for batch in batches:
        parameters = apply(parameters, [one for one in batch.settings if not is_in_a_table(one)], batch.is_checked)
    found: dict[str, Estimate] = {}
    for batch in batches:
        settings = [one for one in batch.settings if is_in_a_table(one)]
        if new := {entry for one in settings if (entry := _new_entry(parameters, one)) is not None}:
            every = parameters.estimated_values(clock, lambda key: False)
            starting = {one.key: one for one in every if any(is_within(one.key, entry) for entry in new)}
            parameters, found = _applied(parameters, starting.values()), found | starting
        parameters = apply(parameters, settings, batch.is_checked)
        found = {key: one for key, one in found.items() if not any(is_within(key, it.name) for it in settings)}

    given = _given(defaults, batches)
    every = parameters.estimated_values(clock, lambda key: any(overlap(key, one) for one in given))
    found |= (last := {one.key: one for one in every})
    parameters = _applied(parameters, last.values())
    is_local = {one.name: batch.is_local for batch in batches for one in batch.settings} | dict.fromkeys(found, True)
    amounts = tuple(conversions(parameters, is_local))
    return _applied(parameters, amounts), (*found.values(), *amounts)


def check_estimates(estimates: Iterable[Estimate], place: Place) -> None:
    """Refuse a scenario in which a value could not be estimated, and the user has not given it."""
    if lacking := [f'"{one.key}" needs a value: {one.basis}' for one in estimates if one.is_placeholder]:
        raise place.error("\n".join(lacking))


def _given(defaults: Parameters, batches: Sequence[Batch]) -> set[str]:
    """Return the keys that the user has set. A manifest holds the whole of any table that was estimated for its run."""
    given = {one.name for batch in batches if batch.is_users for one in batch.settings}
    for source, table in defaults.estimated_from.items():
        setters = [it for it in batches if _gives(it.settings, source)]
        if setters and setters[-1].is_manifest:
            given.add(table)
    return given


def _new_entry(parameters: Parameters, setting: Setting) -> str | None:
    """Return the name of the entry that a setting would add to a table, if it would add one."""
    return next((name for name in setting.names if value_at(parameters, name.split(".")) is MISSING), None)


def _applied(parameters: Parameters, estimates: Iterable[Estimate]) -> Parameters:
    settings = [Setting(tuple(one.key.split(".")), one.value, Place(one.basis)) for one in estimates]
    return apply(parameters, settings, is_checked=True)
