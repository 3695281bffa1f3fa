"""Detect headings that give an amount on another scale, such as per year or in thousands."""

import re
from fractions import Fraction
from math import prod

from ecs_village.files.tables.sheets import Column

_SIZES = {r"(?<![\d,.])'?000s?\b|\bthousands?\b": 1000, r"\bla(kh|c)s?\b": 100_000, r"\bmillions?\b": 1_000_000}
_MONTHS = {r"\b(year|yearly|yr|annual|annually|annum|12 ?months?)\b": 12, r"\b(6|six) ?months\b": 6}
_OTHER_PERIODS = r"\b(week|weekly|quarter|quarterly|daily|season|\d+ ?months)\b"
_CURRENCIES = r"\b(usd|dollars?|eur|euros?|gbp|inr|mwk|kwacha)\b|[$€£]"


def can_be_scaled(column: Column) -> bool:
    """Return whether the user may give a column a multiplier in `units`, such as 1000 for money in thousands.

    That is allowed for any column of floats except areas and yields, whose unit must be named.
    """
    return column.kind is float and not column.measure


def other_unit_in(heading: str, column: Column) -> tuple[str, str] | None:
    """Check whether a heading names a unit that needs converting, such as "months" for a column of ages in years.

    Returns the word and the factor, such as ("months", "1/12"), or None. The units are those in `column.other_units`.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).casefold()
    found = [(word[0], factor) for pattern, factor in column.other_units if (word := re.search(pattern, text))]
    return found[0] if found and found[0][1] != "1" else None


def scale_in(heading: str, column: Column) -> tuple[list[str], Fraction | None]:
    """Find the words, such as "annual", "lakh" or "USD", which show that a column of money needs converting.

    Returns the words that are in `heading`, and the factor that converts the column to the unit that the model expects.
    The factor is None if the words do not determine it.
    """
    if not column.symbols or not can_be_scaled(column):
        return [], None
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).casefold()
    factors: dict[str, Fraction | None] = {pattern: Fraction(size) for pattern, size in _SIZES.items()}
    if column.monthly:
        factors |= {pattern: Fraction(1, months) for pattern, months in _MONTHS.items()}
        factors |= {} if any(re.search(pattern, text) for pattern in _MONTHS) else {_OTHER_PERIODS: None}
    factors |= {} if "USD" in column.symbols else {_CURRENCIES: None}
    found = {match[0]: factor for pattern, factor in factors.items() if (match := re.search(pattern, text))}
    known = [factor for factor in found.values() if factor is not None]
    return list(found), prod(known, start=Fraction(1)) if len(known) == len(found) else None
