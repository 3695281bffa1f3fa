"""Converting a model's amounts of money to the scenario's currency, by `prices.exchange_rate`."""

from collections.abc import Iterable, Iterator
from itertools import chain

from ecs_village.config.bundled import bundled_scenarios
from ecs_village.config.layers import Layer, Layers
from ecs_village.files.documents import Place
from ecs_village.files.tables.wording import a_few
from ecs_village.model.parameters import Estimate, Parameters, entries
from ecs_village.model.prices import Prices, converted

EXCHANGE_RATE = "prices.exchange_rate"


def exchange_rate(parameters: Parameters) -> float:
    """Return the scenario's `prices.exchange_rate`, or 1 if the model has no `Prices` group."""
    prices = getattr(parameters, "prices", None)
    return prices.exchange_rate if isinstance(prices, Prices) else 1.0


def currency_of(layer: Layer, layers: Layers) -> str | None:
    """Return the currency in which a layer (a scenario file or override) gives amounts of money, or None if unnamed.

    This is the layer's own `currency`, or else the last one that is named in the files that the layer extends.
    """
    own = (one for one in layers if one is layer or one.digest in layer.extends)
    return [None, *(setting.value for one in own for setting in one.settings if setting.name == "currency")][-1]


def is_in_models_currency(layer: Layer, layers: Layers) -> bool:
    """Return whether `layer` is a scenario file that comes with the package and uses its model's default currency.

    `layers` holds all of the scenario's files and overrides, starting with the file that defines the model.
    """
    return layer.name in bundled_scenarios() and currency_of(layer, layers) == currency_of(layers[0], layers)


def conversions(parameters: Parameters, is_local: dict[str, bool]) -> Iterator[Estimate]:
    """Yield the model's amounts of money converted to the scenario's currency, each as an `Estimate`.

    Two kinds of amount are already in that currency, and are skipped. One is a value that the scenario sets, if its
    dotted name is marked True in `is_local`. The other is a default that comes from the user's own code, and not from
    this package. Nothing is yielded if the exchange rate is 1.
    """
    if (rate := exchange_rate(parameters)) == 1:
        return
    basis = f"the model's value, times {EXCHANGE_RATE} ({rate:g})"
    for entry in entries(parameters):
        value = converted(entry.value, rate, entry.declaration)
        if value != entry.value and not is_local.get(entry.key, not _has_bundled_default(parameters, entry.key)):
            yield Estimate(entry.key, value, basis, is_converted=True)


def _has_bundled_default(parameters: Parameters, key: str) -> bool:
    """Return whether a parameter is declared by one of this package's classes, and not by a user's class."""
    group, name, *_ = [*key.split("."), ""]
    owner, name = (getattr(parameters, group), name) if name else (parameters, group)
    declaring = (kind for kind in type(owner).__mro__ if name in vars(kind).get("__annotations__", ()))
    return next(declaring, object).__module__.startswith("ecs_village.")


def check_converted(parameters: Parameters, layers: Layers) -> None:
    """Raise an error if the scenario has an exchange rate, but includes amounts of money that cannot be converted.

    These are the amounts in the dated changes and experiments of the package's own scenario files. They are written in
    the model's currency, and the exchange rate is not applied to them.
    """
    if exchange_rate(parameters) == 1:
        return
    for layer in (layer for layer in layers if is_in_models_currency(layer, layers)):
        dated = [one.name for change in layer.changes for one in change.settings]
        tried = [layer.sets or {}, layer.vary or {}, *(layer.sensitivity or {}).values()]
        if keys := [*dated, *chain.from_iterable(tried)]:
            refuse_amounts(parameters, keys, currency_of(layer, layers), Place(layer.name))


def refuse_amounts(parameters: Parameters, keys: Iterable[str], currency: str | None, place: Place) -> None:
    """Raise an error if any of the parameters named in `keys` is an amount of money.

    A scenario can use values from a file written in another currency. Amounts in that file's dated changes and
    experiments are not converted, so they would be in the wrong currency. `keys` names the parameters set there, and
    `currency` is that file's currency.
    """
    money = {one.key for one in entries(parameters) if "{currency}" in one.declaration.unit}
    if amounts := [key for key in dict.fromkeys(keys) if key in money]:
        raise place.error(
            f"this file gives {a_few(amounts)} in {currency} in a dated change or an experiment, "
            f"and {EXCHANGE_RATE} does not convert amounts in dated changes or experiments. "
            "Write a file of your own in its place, with amounts in your currency."
        )
