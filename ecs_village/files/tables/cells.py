"""Interpret a single cell of a user's table as an id, a code, a date, a month or a name.

A function that cannot read its cell raises `Unfit`. The caller puts the file, row and column in front of the message.
"""

import datetime as dt
import re
import unicodedata
from decimal import Context, Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import attrs
import numpy as np

from ecs_village.files.decoding import without_strays
from ecs_village.files.tables.sources import DateOrder
from ecs_village.files.values import Unfit, show

BIKRAM_SAMBAT = "Convert Bikram Sambat to the Gregorian calendar, which is about 57 years behind."
"""A sentence that tells the user to convert dates from Nepal's Bikram Sambat calendar, for the end of a message."""
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""The first characters that make a spreadsheet treat a CSV cell as a formula."""
NOT_AVAILABLE = "#N/A"
"""The text "#N/A". In a workbook it is a formula's error, and in a text file it is read as an unknown value."""
TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "हो", "छ"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "होइन", "छैन"), False),
}

_MISSING = frozenset({"", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "nat", "null", "\\n", "."})
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/ ]{1,20}[!?]|Err:\d{3}|#{4,}|#GETTING_DATA")
_NUMBER = re.compile(r"[-+]?\d+([.,]0*|\.\d+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_NARROWED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""A translation table from full-width letters and digits to ordinary ones."""
_TIDIED = _INVISIBLE | _NARROWED
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[T ]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)?(z|[-+]\d\d:?\d\d)?$", re.IGNORECASE)
_SAMBAT = re.compile(r"(?<![a-z])(b\.? ?s|v\.? ?s)(?![a-z])|sambat|वि\.? ?सं|बि\.? ?सं|साल", re.IGNORECASE)


class Id(NamedTuple):
    """The id of a household, a person or a place in a user's table.

    `text` is the id as it is shown. `key` is the form in which ids are compared, so "007" and "7" have the same key. To
    read a table's column as ids, declare it as in `Column("household", Id)`.
    """

    key: str
    text: str


class Name(Id):
    """The type to give a `Column` whose ids are names, such as those of villages.

    Stata and SPSS files often store a name as a number with a text label. The label is then used as the id.
    """


class Month(int):
    """The type to give a `Column` of months. A cell may hold a number, a name or a date, and is read as 1 to 12."""


@attrs.frozen
class Labelled:
    """A cell of a Stata or SPSS file that has a value label, or whose value the file declares to be missing."""

    value: Any
    label: str | None
    missing: bool = False
    words: str = ""
    """The label without the number that Stata's `numlabel` puts before it: "No" for "2. No"."""
    name: str = ""
    """A name that is unique in the column: `words`, followed by the value if another value has the same label."""

    def __str__(self) -> str:
        return self.label or as_text(self.value)


@attrs.frozen
class Joined:
    """Several cells of one row that are read as one value, such as the parts of an id or of an area."""

    parts: tuple[Any, ...]

    def __str__(self) -> str:
        return ", ".join("" if part is None else as_text(part) for part in self.parts)


class Rounded(float):
    """A number with more digits than its file could store exactly. It is accepted as an amount, but not as an id."""


def single_precision(value: float) -> float:
    """Return a 32-bit float as the number that was originally typed: 7.3, and not 7.300000190734863.

    A number so large that 32 bits may have lost some of its whole digits is returned as `Rounded`.
    """
    return Rounded(value) if abs(value) >= 2**24 else float(str(np.float32(value)))


@attrs.frozen
class Spoiled:
    """A cell whose value cannot be used, such as a formula's error. `cause` explains why, for the error message."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


def formula_error(text: str) -> Spoiled:
    """Return a `Spoiled` (unusable) cell for a spreadsheet's error text, such as "#DIV/0!"."""
    return Spoiled(text, f"is {text}, a formula's error. Mend the formula, or list it under `missing`")


def spoiled(cell: Any) -> Spoiled | None:
    """Check a cell for a fault that makes it unusable, such as the spreadsheet error "#DIV/0!".

    Returns a `Spoiled` object that explains the fault, or None. A cell that is already `Spoiled` is returned unchanged.
    """
    if isinstance(cell, str) and cell[:1] in "#E" and _ERROR.fullmatch(cell.strip()):
        return formula_error(cell.strip())
    return cell if isinstance(cell, Spoiled) else None


def with_strays_read(text: str) -> str | Spoiled:
    """Return a cell's text, with any bytes that could not be decoded read as Windows-1252.

    If Windows-1252 does not define such a byte either, the result is a `Spoiled` (unusable) cell.
    """
    if "\ufffd" not in (read := without_strays(text)) or read == text:
        return read
    return Spoiled(read, f"has an unreadable character: {show(read)}. Type it again, or give the table an `encoding`")


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def code_key(value: Any) -> str:
    """Return a value as normalised text (its key), so that a cell can be compared with a survey code such as 1 or "M".

    The values 1, "01" and 1.0 all have the same key, and so do "Male" and "male". "<5" and "5" have different keys. The
    key of a blank is "".
    """
    text = "" if value is None or value != value else western_digits(as_text(value)).translate(_TIDIED).strip()
    if _NUMBER.fullmatch(text := text.replace("\u2212", "-")):
        return str(Decimal(text.replace(",", ".")).normalize(Context(prec=len(text))))
    return "".join(text.casefold().split()) if re.search(r"[\d#]", text) else fold(text)


def code_keys(cell: Any) -> tuple[str, ...]:
    """Return the texts by which a user may refer to a survey's answer in their `codes` or `missing` setting.

    For most cells there is one: the cell's own text, normalised by `code_key`. A Stata or SPSS cell with the value 1
    and the label "Male" gives both, with the value first, so that the user may write either 1 or "Male".
    """
    if isinstance(cell, Labelled):
        return code_key(cell.value), *(code_key(text) for text in (cell.label, cell.words, cell.name) if text)
    return (code_key(cell),)


def tidy(cell: Any) -> Any:
    """Return a cell without extra spaces, or None if it is blank or is a marker such as "NA" or "null"."""
    if isinstance(cell, str):
        cell = " ".join((cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_TIDIED))).split())
        if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS):  # `export` adds this apostrophe.
            return cell[1:]
        return None if cell.lower() in _MISSING else cell
    return None if isinstance(cell, float) and cell != cell else cell


def is_dash(cell: Any) -> bool:
    return cell in ("-", "--", "\u2013", "\u2014")


def as_text(cell: Any) -> str:
    """Return a cell as text. A whole number is written without ".0"."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def western_digits(text: str) -> str:
    """Return text with the digits of other scripts, such as Devanagari, replaced by 0 to 9."""
    return text if text.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), text)


@lru_cache(maxsize=1024)
def fold(text: str) -> str:
    """Return a heading or a word in lower case and without spaces or punctuation, so that spellings can be compared.

    For example, "Land (ha)" and "land_ha" both give "landha". "Q1.1" stays different from "Q11", and text that is all
    punctuation, such as "#", is kept.
    """
    text = western_digits(unicodedata.normalize("NFKC", text).casefold())
    spaced = "".join(letter if unicodedata.category(letter)[0] in "LMN" or letter == "+" else " " for letter in text)
    return re.sub(r"(?<=\d) +(?=\d)", ".", spaced).replace(" ", "") or text.strip()


def identifier(cell: Any) -> Id:
    """Convert a table's cell to an `Id`, which has the id's text and a normalised key for comparing it with other ids.

    "A1" and "a1" get the same key. So do "007", "7" and "7.0", and so do "100000" and R's "1e+05". Raises `Unfit` if
    the id seems to have been damaged: rounded, turned into a date, or saved as question marks.
    """
    if isinstance(cell, Joined):  # A part's own "/" is escaped, so that the parts can always be told apart.
        parts = [[text.replace("%", "%25").replace("/", "%2f") for text in identifier(part)] for part in cell.parts]
        return Id(*map("/".join, zip(*parts, strict=True)))
    if isinstance(cell, Rounded) or (isinstance(cell, float) and abs(cell) >= 2**53):
        raise Unfit(
            f"is {as_text(cell)}, which has more digits than the file can store in a number, so different ids may have "
            "been rounded to it. Export the ids again as text. "
            "Or, if each id was built from several columns, list those columns in the table's settings, "
            "as in `columns: {household: [district, ward, household]}`"
        )
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise Unfit(f"is {cell}: a spreadsheet may have taken an id for a date. Format the column as text")
    text = as_text(cell)
    if "?" in text and not text.strip("? "):
        raise Unfit(
            f"is {show(text)}, so its letters may have been lost in saving. Save the original again as UTF-8, "
            "since other encodings replace the letters that they lack with question marks"
        )
    key = western_digits(text).casefold()
    if power := re.fullmatch(r"([1-9])\.?(\d*)e\+(\d\d)", key):
        if len(power[2]) != int(power[3]) and power[2]:
            raise Unfit(f"is {show(text)}: a spreadsheet may have rounded an id. Format the column as text")
        key = text = power[1] + power[2].ljust(int(power[3]), "0")
    whole = re.fullmatch(r"0*(\d+)([.,]00?)?", key)
    return Id(whole[1], text.removesuffix(whole[2] or "")) if whole else Id(key, text)


def in_order(name: Id) -> list[Any]:
    """Return a key that sorts ids in natural order, with "2" before "10", as in `sorted(ids, key=in_order)`."""
    return [(len(part), part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", name.key))]


def names_sambat(text: str) -> bool:
    """Return whether text mentions Nepal's Bikram Sambat calendar, as "2072 BS" does."""
    return _SAMBAT.search(text) is not None


def date(cell: Any, order: DateOrder | None) -> dt.date:
    """Convert a cell to a date, or raise `Unfit`. `order` says whether the day or the month comes first, if known."""
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    if names_sambat(text := as_text(cell)):
        raise Unfit(f"is {show(text)}. {BIKRAM_SAMBAT}")
    text = _TIME.sub("", western_digits(text).lower())
    text = re.sub(r"^([12]\d{3})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    parts = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    months = [n for n, name in enumerate(_MONTHS.split(), 1) for p in parts if len(p) > 2 and name.startswith(p)]
    years = [part for part in numbers[:1] + numbers[1:][-1:] if len(part) == 4]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1 or len(years) != 1:
        raise Unfit(f"must be a whole date with a four-digit year, such as 1980-04-03, not {show(as_text(cell))}")
    first, second = (*months, *(int(part) for part in numbers if part is not years[0]))
    if not months and parts[0] != years[0] and _is_day_first(cell, first, second, order):
        first, second = second, first
    try:
        return dt.date(int(years[0]), first, second)
    except ValueError:
        advice = f". {BIKRAM_SAMBAT}" if first <= 12 and second <= 32 and int(years[0]) > 1970 else ""
        raise Unfit(f"cannot be {show(cell)}: there is no such day{advice}") from None


def month(cell: Any, order: DateOrder | None) -> int:
    """Return the month, from 1 to 12, of a cell such as 9, "Sept", "2016-09", "Sep-16" or a whole date.

    `order` says whether a date such as 03/04/1980 has its day or its month first. Raises `Unfit` if the cell is not a
    month.
    """
    if isinstance(cell, dt.date):
        return cell.month
    text = western_digits(as_text(cell)).lower()
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if re.fullmatch(r"0?([1-9]|1[0-2])([.,]0+)?", text):
        return int(numbers[0])
    named = [
        n for n, name in enumerate(_MONTHS.split(), 1) for word in words if len(word) > 2 and name.startswith(word)
    ]
    if len(named) == len(words) == 1:
        return named[0]
    if not words and len(numbers) == 2:
        number, year = sorted(map(int, numbers))
        if 1 <= number <= 12 and 1900 <= year <= dt.date.today().year + 1:
            return number
    if len(words) + len(numbers) >= 3 and numbers:
        return date(cell, order).month
    raise Unfit(f"must be one month, such as 9, Sept or 2016-09-15, not {show(as_text(cell))}")


def new_word(cell: Any) -> str:
    """Convert a cell to a name in lower case with underscores, for use in a parameter's key or a column's name."""
    text = unicodedata.normalize("NFKC", as_text(cell)).casefold()
    word = "_".join("".join(one if unicodedata.category(one)[0] in "LMN" else " " for one in text).split())
    if not word[:1].isalpha():
        raise Unfit(f"must be a name that starts with a letter, not {show(as_text(cell))}")
    return word


def _is_day_first(cell: Any, first: int, second: int, order: DateOrder | None) -> bool:
    """Return whether a date such as 03/04/1980 has its day before its month.

    `first` and `second` are its first two numbers. `order` is the user's `dates` setting, which decides if it is given.
    Otherwise a number above 12 is the day, and `Unfit` is raised if the date could be read in two ways.
    """
    if order is None and first != second and max(first, second) <= 12:
        raise Unfit(
            f"is {show(cell)}, which could be day or month first. Write the year first, or give the table "
            "`dates: day_first` or `dates: month_first`"
        )
    return first > 12 if order is None else order is DateOrder.DAY_FIRST
