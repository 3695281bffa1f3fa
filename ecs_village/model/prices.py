"""Inflation and the exchange rate, for any model that has a `Prices` group of parameters called `prices`."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.files.values import Table
from ecs_village.model.parameters import Declaration, Parameters, fields_of, parameter


@attrs.frozen
class Prices(Parameters):
    """The parameters that give a model inflation and an exchange rate. Add the group under the name `prices`."""

    gives_way = True  # A user's system may replace this group with its own group called `prices`.

    inflation: float = parameter(
        0.0,
        about="The rise in every price, wage and fee on each anniversary of the start. Balances do not rise",
        unit="per year",
        source="for scenarios: 0 is the paper's model",
        low=-0.5,
        high=2,
    )
    exchange_rate: float = parameter(
        1.0,
        about="Units of your currency per unit of the model's. Amounts in the model's currency are multiplied by it",
        source="for scenarios: 1 is the paper's model",
        low=1e-6,
        high=1_000_000,
        setup_only="converts the defaults once, before the run, so it cannot change by date",
    )
    level: float = attrs.field(default=1.0, kw_only=True, metadata={"derived": True})
    """The factor by which inflation has raised prices so far. Multiply by it any amount that is not a parameter."""


def inflation_of(parameters: Parameters) -> float:
    """Return the yearly rate of inflation, or 0 if the model has no `Prices` group."""
    prices = getattr(parameters, "prices", None)
    return prices.inflation if isinstance(prices, Prices) else 0.0


def at_level(value: Any, level: float, currency: str, declared: Declaration | None = None) -> Any:
    """Apply inflation to `value`, by returning it with every amount of money in it multiplied by `level`.

    `value` may be a single parameter, a group of parameters, or a mapping of them. An amount of money is a parameter
    whose declared unit is the currency. An amount is left as it is if it was declared as `nominal` (not rising with
    inflation), or is read only at set-up.
    """
    if isinstance(value, Parameters):
        kind: Any = type(value)
        members = {
            name: at_level(getattr(value, name), level, currency, own)
            for name, (_, own, _) in fields_of(kind).items()
            if own.setup_only is not True and not own.nominal
        }
        changed = {name: member for name, member in members.items() if member is not getattr(value, name)}
        changed |= {"level": level} if isinstance(value, Prices) else {}
        return attrs.evolve(value, **changed) if changed else value  # type: ignore[misc]
    if isinstance(value, Mapping):
        items = {name: at_level(item, level, currency, declared) for name, item in value.items()}
        return value if all(items[name] is item for name, item in value.items()) else Table(items)
    return value if declared is None else converted(value, level, declared, currency)


def converted(value: Any, factor: float, declared: Declaration, currency: str = "{currency}") -> Any:
    """Return a single parameter's value, multiplied by a factor if its declared unit is money."""
    is_money = [unit.partition(" ")[0] in ("{currency}", currency) for unit in declared.unit.split(", ")]
    return _multiply_money(value, factor, is_money) if any(is_money) else value


def _multiply_money(value: Any, level: float, is_money: list[bool]) -> Any:
    """Multiply the amounts of money in `value`, which is a number or a tuple, by `level`.

    `is_money` says which columns are money. For a table whose rows are (number of people, size of loan), it is [False,
    True], and only the loans are multiplied.
    """
    if not isinstance(value, tuple):
        return value * level if is_money[0] and type(value) in (int, float) else value
    if len(is_money) == len(value) > 1 and not isinstance(value[0], tuple):
        return tuple(_multiply_money(item, level, [own]) for item, own in zip(value, is_money, strict=True))
    return tuple(_multiply_money(item, level, is_money) for item in value)
