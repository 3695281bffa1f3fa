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
    """Return the currency of a layer's amounts: the last one named by the layer or by a file that it extends."""
    own = (one for one in layers if one is layer or one.digest in layer.extends)
    return [None, *(setting.value for one in own for setting in one.settings if setting.name == "currency")][-1]


def is_in_models_currency(layer: Layer, layers: Layers) -> bool:
    """Return whether a layer is a bundled file whose amounts are in the currency of its model's defaults."""
    return layer.name in bundled_scenarios() and currency_of(layer, layers) == currency_of(layers[0], layers)


def conversions(parameters: Parameters, is_local: dict[str, bool]) -> Iterator[Estimate]:
    """Yield an `Estimate` for each amount of money that is converted from the model's currency to the scenario's.

    `is_local` says, for each key that has been set, whether its value is already in the scenario's currency. Defaults
    that a user's own classes declare are assumed to be in the scenario's currency.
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
    """Raise an error if an exchange rate is set, and a bundled file gives money in a dated change or an experiment.

    Those amounts are in the model's currency, and the exchange rate is not applied to them.
    """
    if exchange_rate(parameters) == 1:
        return
    for layer in (layer for layer in layers if is_in_models_currency(layer, layers)):
        dated = [one.name for change in layer.changes for one in change.settings]
        tried = [layer.sets or {}, layer.vary or {}, *(layer.sensitivity or {}).values()]
        if keys := [*dated, *chain.from_iterable(tried)]:
            refuse_amounts(parameters, keys, currency_of(layer, layers), Place(layer.name))


def refuse_amounts(parameters: Parameters, keys: Iterable[str], currency: str | None, place: Place) -> None:
    """Raise an error if any of `keys` is an amount of money, since the exchange rate would not be applied to it.

    The keys are those of the dated changes or experiments of a file that is written in another `currency`.
    """
    money = {one.key for one in entries(parameters) if "{currency}" in one.declaration.unit}
    if amounts := [key for key in dict.fromkeys(keys) if key in money]:
        raise place.error(
            f"this dates or varies {a_few(amounts)} in {currency}, and {EXCHANGE_RATE} does not convert "
            "the amounts in dated changes or experiments. "
            "Write a file of your own in its place, with amounts in your currency."
        )
