"""Amounts in several parts: "2 ropani 4 aana", "2-4-1-0", or a column for each of ropani, aana and paisa."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ecs_village.files import units
from ecs_village.files.tables.cells import Joined, as_text, is_dash, western_digits
from ecs_village.files.tables.measures import Measure
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.units import Area, Unit, area_unit
from ecs_village.files.values import Range, Unfit, scalar, show

Terms = list[tuple[Any, Unit]]
"""The parts of an amount, as pairs of a number (as it was written) and its unit."""

_DASHED = re.compile(r"\d+(?: ?[-\u2013] ?\d+){1,3}(?:\.\d+)?|\d+(?:\.\d\d?){2,3}")
_DASH = re.compile(r" ?[-\u2013] ?")


def split(cell: Any, unit: Unit | None, measure: Measure) -> Terms:
    """Split a cell with an area such as "2 ropani 4 aana" or "2-4-1" into pairs of a number and a unit.

    "2-4-1" is Nepal's way of writing 2 ropani, 4 aana and 1 paisa. A plain number gives an empty list. Raises `Unfit`
    if the parts are ambiguous or impossible.

    `unit` is the unit of the cell's row or column, if known. `measure` says whether the column's unit was stated or
    only assumed, and gives the unit of each part if the area is spread over several columns.
    """
    if isinstance(cell, Joined):
        places = measure.parts or _units_of_parts(unit, len(cell.parts), cell)
        terms = [(part, place) for part, place in zip(cell.parts, places, strict=True) if part and not is_dash(part)]
        return terms or [(0, places[0])]
    text = western_digits(as_text(cell))
    if isinstance(cell, str) and _DASHED.fullmatch(text):
        numbers = _DASH.split(text) if _DASH.search(text) else text.split(".")
        # Two numbers may be a range, and three may be of either system. Only ropani have four.
        if len(numbers) == 4 and not (measure.is_named and unit):
            unit = area_unit(Area.ROPANI)
        elif unit is None or not (unit.places or (measure.is_named and len(numbers) > 2)):
            advice = "give the table's `units` as ropani-aana-paisa-daam or bigha-kattha-dhur"
            raise Unfit(f"must be a number, not {show(cell)}. If it is an area in several parts, {advice}")
        terms = list(zip(numbers, _units_of_parts(unit, len(numbers), cell), strict=True))
        check_parts([(float(number), place) for number, place in terms], cell)
        return terms
    if isinstance(cell, str) and any(map(str.isalpha, cell)):
        return list(units.terms_of(text))
    if unit and unit.places and re.fullmatch(r"\d*[.,]\d*[1-9]\d*", text):
        raise Unfit(
            f"is {text}, which could be a decimal or two parts of {unit}. "
            "Write the parts with dashes, as in 2-4-0, or write a decimal with its unit, as in 2.25 ropani"
        )
    return []


def has_parts(cell: Any) -> bool:
    """Return whether a cell is an area in several parts, such as "2-4-1", or has its own unit, such as "0.5 ha"."""
    return isinstance(cell, str) and bool(_DASHED.fullmatch(text := western_digits(cell)) or units.terms_of(text))


def add_up(terms: Terms, notation: Notation, name: str, to: Unit, *, is_checked: bool) -> float:
    """Add up the parts of an area, such as 2 ropani and 4 aana, and return the total in the unit `to`.

    `terms` holds each part's number, as written, and its unit. `notation` parses the numbers, and `name` is the column
    that they are in. With `is_checked`, `Unfit` is raised for implausible parts, such as 2 ropani and 20 aana, since 16
    aana make a ropani.
    """
    amounts = [(scalar(float, notation.read(bare(number, ()), name), Range(0)), unit) for number, unit in terms]
    if is_checked:
        check_parts(amounts, " and ".join(f"{amount:g} {unit}" for amount, unit in amounts))
    return units.total(amounts, to)


def check_parts(amounts: Sequence[tuple[float, Unit]], shown: Any) -> None:
    """Check that an area in several parts, such as "2 ropani 4 aana", is plausible, or raise `Unfit`.

    The parts work like feet and inches. "2 ropani 20 aana" is rejected, because 16 aana already make a ropani. "2.5
    ropani 4 aana" is rejected, because a part that is followed by a smaller one must be a whole number.

    `amounts` holds each part's number and unit. `shown` is the cell to quote in the error.
    """
    for (before, larger), (amount, smaller) in pairwise(amounts):
        if amount and (units.convert(amount, smaller, larger) >= 1 or not before.is_integer()):
            raise Unfit(
                f"is {show(as_text(shown))}, which does not look like whole {larger} and the {smaller} left over. "
                "Correct the cell. If its parts are in other units, name them in the table's `units` or `columns`. "
                "In an area such as 2 ropani 4 aana, the first part must be a whole number, "
                "and the second must come to less than one of the larger unit"
            )


def _units_of_parts(unit: Unit | None, count: int, cell: Any) -> Sequence[Unit]:
    """Return the units of an area that is written in `count` parts, such as ropani, aana and paisa for "2-4-1".

    `unit` is the unit of the first part. Raises `Unfit`, quoting `cell`, if `unit` is None or has too few subdivisions.
    """
    if unit is None:
        raise Unfit(f"is {show(as_text(cell))}, and its row gives no unit for it. Fill in the row's unit")
    if len(places := units.places_from(unit)) < count:
        raise Unfit(
            f"is {show(as_text(cell))}, which has more parts than an area in {unit} can have. "
            "Correct the cell or its unit"
        )
    return [area_unit(place) for place in places[:count]]
