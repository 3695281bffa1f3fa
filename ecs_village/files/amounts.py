"""Amounts whose declared unit involves land: areas, yields, and money or anything else for each unit of area.

`land_measure("kg per ropani")` says how a declared unit depends on land, and `read_amount` reads a value that is
written in another unit, such as "1.2 t/ha".
"""

import re
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import lru_cache
from typing import Any

import attrs

from ecs_village.errors import suggest
from ecs_village.files.units import Area, Dimension, Unit, is_local, terms_of, total, unit_called
from ecs_village.files.values import Range, Unfit, scalar, show

MONEY = "{currency}"

_PER = r"(?:\s*/\s*|\s*\bper\s+)"
_NUMBER_AND_UNIT = re.compile(
    r"\s*(?P<number>[-+\u2212]?[\d.](?:[\d.,]| (?=\d{3}))*(?:e[-+]?\d+)?)\s*(?P<unit>(?!e[-+]?\d)(?:/|[^\W\d_]).*?)\s*",
    re.IGNORECASE,
)
_AMOUNT_PER_AREA = re.compile(rf"(?P<what>.*?){_PER}(?P<area>.+)", re.IGNORECASE)
_FURTHER = re.compile(r"(?:/| per | an? | each ).*")
"""A pattern for the text that may follow the area in a declared unit, as in "ha per adult" or "kg per ha a year"."""
_ALSO_MONEY = (Area.AANA, Area.PAISA, Area.DAAM)
"""Units of land whose names are also those of coins. In a parameter's unit they are not read as areas."""


@attrs.frozen
class LandMeasure:
    """A parameter's unit that is an area such as "ropani", or an amount per area such as "kg per ropani"."""

    area: Unit
    what: str | None = None
    """The thing that is measured per unit of area, such as "kg" or "hours". It is None for a plain area."""
    further: str = ""
    """The rest of the unit, such as " a year"."""

    def unit_in(self, land: Unit) -> str:
        """Return this unit's name with its area replaced by `land`, as in "kg per ha" for "kg per ropani"."""
        name = symbol(land)
        area = "acres" if name == Area.ACRE else name
        return (area if self.what is None else f"{self.what} per {name}".lstrip()) + self.further

    def factor_to(self, land: Unit) -> float:
        """Return the factor that converts an amount in this unit to one that measures land in the unit `land`.

        For example, if this unit is kg per ropani and `land` is the hectare, the factor converts to kg per hectare.
        """
        return self.area.size / land.size if self.what is None else land.size / self.area.size

    def as_written(self, land: Unit) -> str:
        """Return the unit that a user would write after a number in a scenario, if they measure land in `land`.

        If `land` is the hectare, "kg per ropani" gives "kg per ha". Money per ropani gives just "per ha", since the
        currency is not written.
        """
        return self.unit_in(land).removeprefix(f"{MONEY} ")


def symbol(land: Unit) -> str:
    """Return the name to print after an area in the unit `land`: "ha" for the hectare, or else its full name."""
    return land.name.replace(Area.HECTARE, "ha")


def land_unit_called(name: str) -> str:
    """Return the standard name of a unit of land, such as "hectare" for "ha". Raises `Unfit` if there is none."""
    unit = _unit_or_none(name, Dimension.AREA)
    if unit is None or unit.name not in set(Area):
        raise Unfit(f"cannot be {show(name)}, which is no standard unit of land. {suggest(name, map(str, Area))}")
    return unit.name


@lru_cache(maxsize=512)
def land_measure(declared: str) -> LandMeasure | None:
    """Parse a parameter's unit, such as "kg per ropani", into a `LandMeasure`. Return None if it involves no area."""
    readings: list[tuple[str | None, str]] = [(None, declared)]
    readings += [(declared[: per.start()], declared[per.end() :]) for per in re.finditer(_PER, declared)]
    for what, rest in readings:
        further = found[0] if (found := _FURTHER.search(rest)) else ""
        area = _unit_or_none(rest.removesuffix(further), Dimension.AREA)
        if area and area.name not in _ALSO_MONEY:
            return LandMeasure(area, what, further)
    return None


def split_unit(value: Any) -> tuple[str, str] | None:
    """Return the number and the unit of text such as "1.2 t/ha", or None if the value is not of that form."""
    found = _NUMBER_AND_UNIT.fullmatch(value) if isinstance(value, str) else None
    return (found["number"], found["unit"]) if found else None


def read_amount(kind: type[Any], value: Any, declared: str, limits: Range) -> Any:
    """Convert a scenario's value to the type `kind`, and check that it is within `limits`.

    A number that is written with a unit, such as "1.2 t/ha", is converted to the parameter's `declared` unit. Raises
    `Unfit` if the value has the wrong type or unit, or is out of range.
    """
    if kind not in (int, float) or not (parts := split_unit(value)):
        return scalar(kind, value, limits)
    if (measure := land_measure(declared)) is None:
        unit = f'Its unit is "{declared.replace(MONEY, "money")}"' if declared else "It has no unit"
        raise Unfit(
            f"must be a number, not {show(value)}. {unit}, and only areas and amounts per area are converted. "
            "Write the number alone"
        )
    number, unit = parts
    terms = terms_of(value) if measure.what is None else []
    if len(terms) > 1 and all(one.dimension is Dimension.AREA for _, one in terms):
        amount = total([(scalar(float, part, Range(0)), one) for part, one in terms], measure.area)
        unit, factor = symbol(terms[0][1]), terms[0][1].size / measure.area.size
    else:
        factor, amount = _conversion_factor(value, unit, measure), scalar(float, number)
        amount = amount if factor == 1 else float(f"{amount * factor:.12g}")
    if amount not in limits:
        raise Unfit(f"must be {limits_times(limits, 1 / factor)} {unit}, not {show(value)}")
    if kind is int and not amount.is_integer():
        own = measure.as_written(measure.area)
        raise Unfit(f"must be a whole number in {own}, and {show(value)} is {amount:.6g} {own}")
    return scalar(kind, amount)


def limits_times(limits: Range, factor: float) -> Range:
    """Multiply both ends of a range by a factor, to express the range in another unit.

    An error message quotes the range, and a user may copy either end as their value. So that this value is valid, both
    ends are rounded inwards to four significant figures: the lower end up, and the upper end down. Nothing is rounded
    if the factor is 1.
    """

    def end(limit: float | None, rounding: str) -> float | None:
        if limit is None:
            return None
        rounded = Context(prec=4, rounding=rounding).create_decimal(Decimal(f"{limit * factor:.12g}"))
        return int(rounded) if rounded == int(rounded) else float(rounded)

    return limits if factor == 1 else Range(end(limits.low, ROUND_CEILING), end(limits.high, ROUND_FLOOR))


def _conversion_factor(text: str, written: str, measure: LandMeasure) -> float:
    """Return the factor that converts from the unit that a user wrote (`written`) to the parameter's unit (`measure`).

    Raises `Unfit` if the written unit is unknown or measures something else. `text` is the number together with its
    unit, such as "1.2 t/ha", and is quoted in the error.
    """
    written = written.removesuffix(measure.further)
    per = _AMOUNT_PER_AREA.fullmatch(written)
    weight = _unit_or_none(measure.what or "", Dimension.WEIGHT)
    if measure.what is None:
        if area := _unit_or_none(written, Dimension.AREA):
            return area.size / measure.area.size
        kind, example = "an area", "0.5 ha or 2 acres"
    else:
        if weight and (both := _unit_or_none(written, Dimension.YIELD)):
            return both.size * measure.area.size / weight.size
        if per and (area := _unit_or_none(per["area"], Dimension.AREA)):
            if per["what"].casefold() == measure.what.casefold() or not (per["what"] or weight):
                return measure.area.size / area.size
            if weight and (own := _unit_or_none(per["what"], Dimension.WEIGHT)):
                return own.size / weight.size * measure.area.size / area.size
        kind = f"{measure.what.replace(MONEY, 'money').rstrip(',') or 'an amount'} per area"
        kind, example = ("a weight per area", "1.2 t/ha or 500 kg per acre") if weight else (kind, "150 per ha")
    raise Unfit(f"must be {kind}, such as {example}, not {show(text)}{_why_not_convertible(written, measure)}")


def _why_not_convertible(written: str, measure: LandMeasure) -> str:
    """Return why the unit `written` cannot be converted to the parameter's unit, or "" if no reason is found.

    The text starts with ". ", so that it can be appended to an error message.
    """
    per = _AMOUNT_PER_AREA.fullmatch(written)
    names = [name for name in ((per["what"], per["area"]) if per else (written,)) if name]
    for name in names:
        if is_local(name) or any(map(is_local, name.split())):
            return f". The size of {show(name)} depends on the place, so convert it to a standard unit first"
    unknown = [name for name in names if not _unit_or_none(name)]
    if per and measure.what == MONEY and unknown == [per["what"]]:
        return ". Money is in the scenario's currency, so leave out the currency's name"
    return f". {show(unknown[-1])} is not a known unit of land or weight" if unknown else ""


def _unit_or_none(name: str, dimension: Dimension | None = None) -> Unit | None:
    """Return the unit called `name`, or None if it is unknown or does not measure `dimension`, such as area."""
    with suppress(Unfit):
        return unit_called(name, dimension) if name.strip() else None
    return None
