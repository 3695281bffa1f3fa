"""Convert the values that a user wrote to their declared types, and convert typed values back to plain data."""

import datetime as dt
import math
import re
from collections.abc import Collection, KeysView, Mapping
from contextlib import suppress
from enum import Enum
from numbers import Integral, Real
from typing import Any, Literal, NoReturn, TypeVar, get_args, get_origin

import attrs
import numpy as np

from ecs_village.errors import suggest

K = TypeVar("K")
V = TypeVar("V")

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3}|( \d{3})+)(\.\d+)?")
_LARGEST_SHARE = 10
_UNSUPPORTED = (
    "which a scenario cannot set. Declare it as bool, int, float, str, date, an enum, a Literal, tuple[X, ...], "
    "Mapping[str, X] or a group of parameters, with `| None` if it may be left empty"
)


class Unfit(ValueError):
    """The error for a value that has the wrong type or unit, or is out of range.

    Its message is the second half of a sentence, such as "must be at least 0, not -3". The code that catches it puts
    the parameter's key, or the cell's row and column, in front.
    """


class Word(str):
    """A type for a parameter that holds text but may be written as a number, such as the name of a ward."""


class Dotted(str):
    """Marks the keys of a mapping as the dotted names of parameters, such as "finance.interest_rate".

    Use it as the type of the keys when declaring a parameter that holds such a mapping.
    """


class Table(dict[K, V]):
    """A mapping that cannot be changed."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            "This mapping is read-only. To change a parameter, use `scenario.override`. "
            "To get a copy that you can edit, pass the mapping to `dict`."
        )

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (dict(self),)


@attrs.frozen
class Range:
    """The inclusive limits of a number. None means that there is no limit on that side."""

    low: float | None = None
    high: float | None = None

    def __contains__(self, number: float) -> bool:
        return (self.low is None or number >= self.low) and (self.high is None or number <= self.high)

    def __str__(self) -> str:
        if self.low is None:
            return "" if self.high is None else f"at most {self.high:,}"
        return f"at least {self.low:,}" if self.high is None else f"{self.low:,} to {self.high:,}"


def is_scalar(kind: Any) -> bool:
    """Return whether a type holds a single value: a bool, a number, text, a date, an enum or a `Literal`."""
    return kind in (bool, int, float, str, Word, dt.date) or bool(choices(kind))


def choices(kind: Any) -> tuple[Any, ...]:
    """Return the values that an enum or a `Literal` allows. Any other type has none."""
    if get_origin(kind) is Literal:
        return get_args(kind)
    return tuple(kind) if isinstance(kind, type) and issubclass(kind, Enum) else ()


def scalar(kind: type[Any], value: Any, limits: Range | None = None) -> Any:
    """Convert a value to `kind`, which is bool, int, float, str, date, an enum or a `Literal`.

    Raises `Unfit` if the value cannot be converted, or if it is a number outside `limits`.
    """
    if get_origin(kind) is Literal:
        return _choice(choices(kind), native(value))
    if not is_scalar(kind) and not (isinstance(value, str) and _may_hold_text(kind)):
        raise Unfit(f"is declared as {kind.__name__ if isinstance(kind, type) else kind}, {_UNSUPPORTED}")
    if (value := native(value)) is None:
        raise Unfit("has no value. Give it one, or remove the key")
    text = value.strip() if isinstance(value, str) else None
    if kind is bool:
        if isinstance(value, str | Integral | np.bool_) and str(value).strip().lower() in _TRUTHS:
            return _TRUTHS[str(value).strip().lower()]
        raise Unfit(f"must be true or false, not {show(value)}")
    if kind in (int, float):
        return _number(kind, value, limits or Range())
    if kind is dt.date:
        return _date(value if text is None else text)
    if issubclass(kind, Enum):
        for member in kind:
            if value is member or (text and re.sub(r"[- ]", "_", text.lower()) == member.value):
                return member
        advice = kind.advice_for(value) if hasattr(kind, "advice_for") else ""
        raise Unfit(f"cannot be {show(value)}. {suggest(value, (member.value for member in kind))}{advice}")
    if kind is Word and isinstance(value, Real) and not isinstance(value, bool):
        return str(value)
    if text is None:
        raise Unfit(f"must be text, not {show(value)}. Put it in quotes")
    return text


def native(value: Any) -> Any:
    """Convert a numpy scalar to a plain Python value, and an array, a range or a Polars series to a list."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[D]").item()
    if isinstance(value, np.generic):
        return float(str(value)) if isinstance(value, np.floating) else value.item()  # 0.1 in single precision is 0.1
    if isinstance(value, np.ndarray | range | KeysView) or type(value).__name__ == "Series":
        return [*map(native, value)]
    return value


def plain(value: Any) -> Any:
    """Convert a value to the plain data that JSON or YAML can hold: dicts, lists, text, numbers and bools."""
    if attrs.has(type(value)):
        if hasattr(value, "to_dict"):
            return value.to_dict()
        return {field.name: plain(getattr(value, field.name)) for field in attrs.fields(type(value)) if field.init}
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.generic):
        return value.item()
    return value.isoformat() if isinstance(value, dt.date) else value


def show(value: Any) -> str:
    """Format a value for an error message. Text is quoted, and a value is cut short after 60 characters.

    A list is shown as "a list", a mapping as "a mapping", and None as "nothing".
    """
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    if value is None or isinstance(value, bool):
        return "nothing" if value is None else str(value).lower()
    return f'"{value[:60]}"' if isinstance(value, str) else str(value)[:60]


def _may_hold_text(kind: Any) -> bool:
    """Return whether a scenario may give text as the value of a parameter whose declared type is `kind`.

    The result is True for any class, such as `Path`, that is not a collection. It is False for a collection, such as a
    list or a dict. Text that is accepted stays a string: for example, it is not converted to a `Path`.
    """
    return isinstance(kind, type) and (issubclass(kind, str) or not issubclass(kind, Collection))


def _choice(options: tuple[Any, ...], value: Any) -> Any:
    """Return the one of a parameter's allowed values (`options`) that the user's `value` means, or raise `Unfit`.

    An option that equals `value` is preferred. Failing that, they are compared as text, so the user's "2" matches the
    option 2. Exactly one option must then match.
    """

    def spelling(one: Any) -> str:
        one = int(one) if isinstance(one, float) and one.is_integer() else plain(one)
        return re.sub(r"(?<=\w)[- ]", "_", str(one).strip().lower())

    exact = [one for one in options if type(one) is type(value) and one == value]
    found = exact or [one for one in options if value is not None and spelling(one) == spelling(value)]
    if len(found) != 1:
        raise Unfit(f"cannot be {show(value)}. Choose from {', '.join(show(plain(one)) for one in options)}")
    return found[0]


def _number(kind: type[Any], value: Any, limits: Range) -> int | float:
    """Convert a value to an int or a float within `limits`, or raise `Unfit`."""
    number = _parse_number(value.strip(), limits) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real) or not -1e300 < number < 1e300:  # type: ignore[operator]
        comma = isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.]*,\d+\s*%?\s*", value)
        raise Unfit(f"must be a number, not {show(value)}" + (". Write decimals with a point" if comma else ""))
    if kind is int and number != math.floor(number):
        raise Unfit(f"must be a whole number, not {show(value)}")
    typed: int | float = kind(number)
    if typed not in limits:
        percent = _takes_percent(limits) and typed / 100 in limits and not isinstance(value, str) and kind is float
        advice = f". For {typed:g}%, write {typed / 100:g}" if percent else ""
        raise Unfit(f"must be {limits}, not {show(value)}{advice}")
    return typed


def _parse_number(text: str, limits: Range) -> Any:
    """Parse text such as "1,500" or "5%" as a number, or return None if it is not one.

    "5%" gives 0.05. A percentage makes sense only for a share or a rate, so it is accepted only if the parameter's
    largest allowed value (the upper end of `limits`) is 10 or less.
    """
    text = text.replace("\u2212", "-")
    if _GROUPED.fullmatch(text):
        text = re.sub("[, ]", "", text)
    with suppress(ValueError):
        if text.endswith("%") and _takes_percent(limits):
            return float(f"{text[:-1].strip()}e-2")
        return int(text) if len(text) < 30 and text.lstrip("+-").isdigit() else float(text)
    return None


def _takes_percent(limits: Range) -> bool:
    """Return whether a value within `limits` may be written as a percentage.

    It may if the upper limit is 10 or less, as it is for a share or a rate.
    """
    return limits.high is not None and limits.high <= _LARGEST_SHARE


def _date(value: Any) -> dt.date:
    """Convert a date, a datetime or text with the year first to a date, or raise `Unfit`."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    if isinstance(value, str) and (parts := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)([T ]00:00(:00)?)?", value)):
        try:
            return dt.date(int(parts[1]), int(parts[2]), int(parts[3]))
        except ValueError:
            raise Unfit(f"cannot be {value}: there is no such day") from None
    raise Unfit(f"must be a date written year first, such as 2020-03-24, not {show(value)}")
