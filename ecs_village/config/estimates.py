"""Estimates for parameters that the user has not set, which come from their survey or from an exchange rate.

A value that the user sets is never replaced. An estimate replaces the model's default and the values in bundled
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
    """The values that one scenario file or override sets, with flags that say what kind of source it is.

    For example, one flag says whether the user wrote the values. The flags decide whether a value may be replaced by an
    estimate from a survey, or converted to another currency.
    """

    settings: Sequence[Setting]
    is_users: bool = True
    """True if the user wrote the settings, and False if they come from a bundled file."""
    is_manifest: bool = False
    """True if the settings are the complete list of values that was stored with a run's results."""
    is_local: bool = True
    """True if the amounts of money are in the scenario's currency. False if they must be converted from the model's."""
    is_checked: bool = True
    """False if the settings have not been checked yet, so that removing an unknown entry of a table is an error."""

    @classmethod
    def of(cls, layer: Layer, layers: Layers, settings: Sequence[Setting]) -> "Batch":
        """Return a `Batch` of the `settings` from one layer (a scenario file or override), flagged with their origin.

        `layers` holds all of the scenario's layers, which are needed to tell what currency `layer` is written in.
        """
        is_users = layer.name not in bundled_scenarios()
        return cls(settings, is_users, layer.is_manifest, not is_in_models_currency(layer, layers))


def call_for_estimates(parameters: Parameters, settings: Iterable[Setting]) -> bool:
    """Return whether some parameters must be estimated from a survey, or converted to another currency.

    The result is True if the `settings` give an exchange rate. It is also True if they give a survey table from which
    the model estimates values, such as crop prices. `parameters.estimated_from` names those tables.
    """
    return _sets_any(settings, *parameters.estimated_from, EXCHANGE_RATE)


def _sets_any(settings: Iterable[Setting], *keys: str) -> bool:
    """Return whether any setting gives a non-null value to one of `keys`, or to a parameter nested under one."""
    return any(one.value is not None and is_within(one.name, key) for one in settings for key in keys)


def with_estimates(defaults: Parameters, batches: Sequence[Batch], clock: Clock) -> tuple[Any, tuple[Estimate, ...]]:
    """Apply a scenario's settings to the model's defaults, and estimate the values that the user has not set.

    Each of the `batches` holds the settings from one file or override. Estimates come from the user's survey or from an
    exchange rate. Returns the resulting parameters, and the estimates that were used.

    A survey can add an entry to the parameters, such as a crop that the model lacks. The user may want to set just that
    crop's price, so the settings for such entries are applied last, once the survey has added them.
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
            parameters, found = _apply_estimates(parameters, starting.values()), found | starting
        parameters = apply(parameters, settings, batch.is_checked)
        found = {key: one for key, one in found.items() if not any(is_within(key, it.name) for it in settings)}

    given = _keys_set_by_user(defaults, batches)
    every = parameters.estimated_values(clock, lambda key: any(overlap(key, one) for one in given))
    found |= (last := {one.key: one for one in every})
    parameters = _apply_estimates(parameters, last.values())
    is_local = {one.name: batch.is_local for batch in batches for one in batch.settings} | dict.fromkeys(found, True)
    amounts = tuple(conversions(parameters, is_local))
    return _apply_estimates(parameters, amounts), (*found.values(), *amounts)


def check_estimates(estimates: Iterable[Estimate], place: Place) -> None:
    """Raise a `ScenarioError` if a parameter needs a value, because the user gave none and none could be estimated."""
    if lacking := [f'"{one.key}" needs a value: {one.basis}' for one in estimates if one.is_placeholder]:
        raise place.error("\n".join(lacking))


def _keys_set_by_user(defaults: Parameters, batches: Sequence[Batch]) -> set[str]:
    """Return the names of the parameters that the user has set, which estimates from a survey must not replace.

    When a stored run is loaded again, the values that were estimated for it, such as crop prices, should stay as they
    were. They are therefore included too. If the user then supplies the survey's tables again, those values are left
    out, so that they are estimated afresh.
    """
    given = {one.name for batch in batches if batch.is_users for one in batch.settings}
    for source, table in defaults.estimated_from.items():
        setters = [it for it in batches if _sets_any(it.settings, source)]
        if setters and setters[-1].is_manifest:
            given.add(table)
    return given


def _new_entry(parameters: Parameters, setting: Setting) -> str | None:
    """Return the dotted name of the new item, such as a crop that the model lacks, that `setting` would create.

    Return None if the setting creates no new item.
    """
    return next((name for name in setting.names if value_at(parameters, name.split(".")) is MISSING), None)


def _apply_estimates(parameters: Parameters, estimates: Iterable[Estimate]) -> Parameters:
    settings = [Setting(tuple(one.key.split(".")), one.value, Place(one.basis)) for one in estimates]
    return apply(parameters, settings, is_checked=True)
