"""Inflation and a rate of exchange, for any model whose parameters have a group `prices` of this class."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.files.values import Table
from ecs_village.model.parameters import Declaration, Parameters, fields_of, parameter


@attrs.frozen
class Prices(Parameters):
    """The group of parameters that gives a model inflation. Name it `prices`."""

    gives_way = True  # to a user's own group of that name

    inflation: float = parameter(
        0.0,
        about="On each anniversary of the start it raises every price, wage and fee, but no balance",
        unit="per year",
        source="for scenarios: 0 is the paper's model",
        low=-0.5,
        high=2,
    )
    exchange_rate: float = parameter(
        1.0,
        about="Your currency for one unit of the model's. It multiplies the amounts that are given in the model's",
        source="for scenarios: 1 is the paper's model",
        low=1e-6,
        high=1_000_000,
        setup_only="converts the defaults once, before the run, so it cannot change by date",
    )
    level: float = attrs.field(default=1.0, kw_only=True, metadata={"derived": True})
    """What inflation has multiplied prices by so far. It is for amounts that are not parameters."""


def inflation_of(parameters: Parameters) -> float:
    prices = getattr(parameters, "prices", None)
    return prices.inflation if isinstance(prices, Prices) else 0.0


def at_level(value: Any, level: float, currency: str, declared: Declaration | None = None) -> Any:
    """Return parameters, or a part of them, with every amount of money multiplied."""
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
    return _raised(value, factor, is_money) if any(is_money) else value


def _raised(value: Any, level: float, is_money: list[bool]) -> Any:
    """Multiply the amounts of money in a value. A list of rows, such as [people, loan], has a unit for each column."""
    if not isinstance(value, tuple):
        return value * level if is_money[0] and type(value) in (int, float) else value
    if len(is_money) == len(value) > 1 and not isinstance(value[0], tuple):
        return tuple(_raised(item, level, [own]) for item, own in zip(value, is_money, strict=True))
    return tuple(_raised(item, level, is_money) for item in value)
