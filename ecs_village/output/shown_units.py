"""Showing areas, yields and money per area in a scenario's `land_unit`. Results themselves are never converted."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

import attrs

from ecs_village.files.amounts import MONEY, land_measure, read_amount, split_unit, symbol
from ecs_village.files.units import Unit, unit_called
from ecs_village.files.values import Range, Table, Unfit, scalar
from ecs_village.output.wording import in_yaml

_PLACEHOLDER = re.compile(r"\{(?P<amount>-?\d[\d.e+-]*) (?P<unit>(?:\{currency\}|[^{}])+)\}")
_UNIT_IN_A_NAME = re.compile(r"(?<![^_])(?:ropani|ha|hectares?|acres?)(?![^_])")
_FIGURES = 4
"""The number of significant figures with which a converted amount is displayed."""
_EXACT_FIGURES = 15


class HasUnits(Protocol):
    """The two attributes of a scenario that are needed to display an amount: its currency and its unit of land."""

    @property
    def currency(self) -> str: ...

    @property
    def land_unit(self) -> str | None: ...


def show_amount(amount: float, unit: str, scenario: HasUnits | None = None) -> str:
    """Format an amount as text in a scenario's `land_unit` and `currency`.

    Args:
        amount: The number to show.
        unit: The unit that the number is in, written as a parameter declares it: "ropani", "kg per ropani" or
            "{currency} per ropani".
        scenario: The scenario whose units are to be used. Leave it out in code that has no access to the scenario,
            namely the methods `Parameters.notes` and `Publication.space`.

    Returns:
        The amount and its unit. With no scenario the text is a placeholder such as "{56.5 ropani}", which is converted
            later, when the text is shown to the user.

    Example:
        `show_amount(56.5, "ropani", scenario)` returns "2.874 ha" if the scenario's `land_unit` is hectare.
    """
    if scenario is None:
        return f"{{{float(amount)!r} {unit}}}"
    return ShownUnits(scenario.land_unit, scenario.currency).amount(amount, unit)


@attrs.frozen
class ShownUnits:
    """Shows amounts in a scenario's unit of land, such as hectares, and with the name of its currency.

    Areas and amounts per area are converted from the model's units. Money is only labelled.
    """

    land_unit: str | None = None
    currency: str = "money"
    declared: Mapping[str, str] = attrs.Factory(Table)
    """The declared unit of each parameter that involves land. It is empty if there is no `land_unit`."""

    @classmethod
    def of_manifest(cls, manifest: Mapping[str, Any]) -> "ShownUnits":
        """Return the `ShownUnits` for stored results, with the currency and unit of land that they were run with."""
        scenario, declared = manifest.get("scenario", {}), manifest.get("about", {}).get("declared_units", {})
        return cls(scenario.get("land_unit"), str(scenario.get("currency", "money")), declared)

    @property
    def land(self) -> Unit | None:
        return None if self.land_unit is None else unit_called(self.land_unit)

    def factor(self, unit: str) -> float:
        """Return what to multiply a number in the model's `unit` by, to show it in the scenario's unit of land."""
        return measure.factor_to(self.land) if self.land and (measure := land_measure(unit)) else 1

    def unit(self, unit: str) -> str:
        """Return how to show one of the model's units: "kg per ropani" is "kg per ha" if the scenario uses hectares."""
        if self.land and (measure := land_measure(unit)) and self.factor(unit) != 1:
            unit = measure.unit_in(self.land)
        return unit.replace(MONEY, self.currency)

    def number(self, value: Any, unit: str) -> Any:
        """Convert a number from the model's `unit` to the scenario's unit of land. A non-number is left unchanged."""
        factor = self.factor(unit)
        return value * factor if factor != 1 and type(value) in (int, float) else value

    def amount(self, amount: float, unit: str) -> str:
        """Convert an amount from the model's `unit` to the scenario's, as rounded text such as "2.874 ha"."""
        number = amount * self.factor(unit)
        figure = f"{number:,.0f}" if abs(number) >= 1000 else f"{float(f'{number:.{_FIGURES}g}'):,g}"
        return f"{figure} {self.unit(unit)}".rstrip()

    def renamed(self, key: str) -> str:
        """Return a parameter's name for display, with the scenario's unit of land in place of the model's.

        For example, "crops.field_ropani" becomes "crops.field_ha" if land is shown in hectares.
        """
        group, point, name = key.rpartition(".")
        return key if self.land is None else group + point + _UNIT_IN_A_NAME.sub(symbol(self.land), name)

    def filled(self, text: str) -> str:
        """Replace each placeholder such as "{56.5 ropani}" in some text by that amount in the scenario's units.

        `show_amount` writes such placeholders when it is called without a scenario.
        """

        def fill(found: re.Match[str]) -> str:
            with suppress(ValueError):
                if land_measure(found["unit"]) or MONEY in found["unit"]:
                    return self.amount(float(found["amount"]), found["unit"])
            return found[0]

        return _PLACEHOLDER.sub(fill, text)

    def written(self, key: str, value: Any, *, exact: bool = False) -> Any:
        """Return a parameter's value as a user could write it in their scenario's unit of land, such as "0.5 ha".

        `key` is the dotted name of the parameter, or of a group of parameters. Only areas and amounts per area are
        converted, and other values are left as they are.

        Converted amounts are rounded for display. Pass `exact=True` to keep enough digits that a scenario which uses
        the text gets the original number.
        """
        if not self.declared:
            return value
        if isinstance(value, Mapping):
            return {name: self.written(f"{key}.{name}".lstrip("."), item, exact=exact) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.written(key, item, exact=exact) for item in value]
        unit, land = self.declared.get(key, ""), self.land
        if land is None or (measure := land_measure(unit)) is None:
            return value
        try:
            amount = read_amount(float, value, unit, Range())
        except Unfit:  # It is null or a table.
            return value
        number = amount * measure.factor_to(land)
        for figures in range(_FIGURES, _EXACT_FIGURES + 1):
            rounded = float(f"{number:.{figures}g}") if abs(number) < 10**figures else round(number)
            text = f"{rounded:.{_EXACT_FIGURES}g} {measure.as_written(land)}"
            if not exact or f"{read_amount(float, text, unit, Range()):.12g}" == f"{amount:.12g}":
                break
        return text

    def value(self, key: str, value: Any, *, exact: bool = False) -> str:
        """Return the value of the parameter `key` as a line of text, with land in the scenario's unit, as in "0.5 ha".

        With `exact`, each amount has enough digits to be read back as the same number.
        """
        return in_yaml(self.written(key, value, exact=exact))

    def with_unit(self, key: str, value: Any) -> Any:
        """Label the plain numbers in a parameter's value with the scenario's unit of land, so that 2 becomes "2 ha".

        The numbers are not converted. Nothing changes if the parameter `key` does not involve land.
        """
        if isinstance(value, list | tuple):
            return [self.with_unit(key, item) for item in value]
        measure = land_measure(self.declared.get(key, ""))
        return f"{value} {measure.as_written(self.land)}" if self.land and measure and is_bare(value) else value


def is_bare(value: Any) -> bool:
    """Return whether a value is a number that is written without a unit."""
    with suppress(Unfit):
        return split_unit(value) is None and scalar(float, value) is not None
    return False
