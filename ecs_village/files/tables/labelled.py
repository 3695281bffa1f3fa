"""Read Stata and SPSS files, including their labels, missing values, dates and encodings."""

import codecs
import datetime as dt
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from ecs_village.errors import TableError
from ecs_village.files.decoding import STRAY, without_strays
from ecs_village.files.tables.cells import Labelled, Spoiled, as_text, code_key, single_precision, with_strays_read
from ecs_village.files.tables.grids import Grid, check_size
from ecs_village.files.tables.sources import InputTable

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_SPSS = re.compile(rb"\$FL[23]")
_STATA_EPOCH, _SPSS_EPOCH = dt.datetime(1960, 1, 1), dt.datetime(1582, 10, 14)
_TIMES: dict[str, Callable[[float], Any]] = {
    r"%-?t?d": lambda days: (_STATA_EPOCH + dt.timedelta(days)).date(),
    r"%-?t[cC]": lambda milliseconds: _STATA_EPOCH + dt.timedelta(milliseconds=milliseconds),
    r"%-?tw": lambda weeks: _period(weeks, 52, "w"),
    r"%-?tm": lambda months: _period(months, 12, "m"),
    r"%-?tq": lambda quarters: _period(quarters, 4, "q"),
    r"%-?th": lambda halves: _period(halves, 2, "h"),
    r"DATETIME|YMDHMS": lambda seconds: _SPSS_EPOCH + dt.timedelta(seconds=seconds),
    r"[AEJS]?DATE|MOYR|QYR|WKYR": lambda seconds: (_SPSS_EPOCH + dt.timedelta(seconds=seconds)).date(),
    r"[DM]?TIME": lambda seconds: dt.timedelta(seconds=seconds),
}
"""Functions that convert a stored number to a date or time, keyed by a pattern for the start of its display format.

They are needed because pyreadstat converts only a few exact formats.
"""


def is_labelled(content: bytes) -> bool:
    """Return whether some bytes are a Stata or SPSS file."""
    return bool(_STATA.match(content) or _SPSS.match(content))


def read_labelled(table: InputTable, content: bytes) -> Grid:
    """Read a Stata or SPSS file into a grid of cells, or raise `TableError`.

    An SPSS file states its own encoding. A Stata file is read as UTF-8, unless the table gives an `encoding`.
    """
    import pyreadstat

    is_spss = _SPSS.match(content) is not None
    reader: Any = pyreadstat.read_sav if is_spss else pyreadstat.read_dta
    text = _Decoder(table.encoding or (None if is_spss else "utf-8"))
    options = {"output_format": "dict", "user_missing": True, "disable_datetime_conversion": True}
    options["encoding"] = "ISO-8859-1" if text.encoding else None
    try:
        with warnings.catch_warnings(action="ignore"):
            _, about = reader(io.BytesIO(content), metadataonly=True, **options)
            check_size(table.name, about.number_rows or 0, about.number_columns)
            columns, about = reader(io.BytesIO(content), **options)
        cells = [_cells(name, values, about, text) for name, values in columns.items()]
        labels = about.column_names_to_labels
        titles = {text.decode(name): text.decode(title) for name, title in labels.items() if title}
        rows = [list(map(text.decode, columns)), *zip(*cells, strict=True)]
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        advice = "Give the table an `encoding`, such as windows-1252." if "cod" in str(error) else "Save it again."
        raise TableError(f"{table.name}: cannot be read as a Stata or SPSS file ({error}). {advice}") from None
    return Grid(table.name, rows, first_row=0, titles=titles, guessed_encoding=text.has_strays)


@attrs.define
class _Decoder:
    """Decodes the text in a Stata or SPSS file.

    The ReadStat library is asked to read the text as Latin-1, which keeps every byte. This class recovers the bytes and
    decodes them in the file's actual encoding.
    """

    encoding: str | None
    """The encoding of the file's strings, or None if ReadStat has already decoded them."""
    has_strays: bool = False

    def with_strays(self, text: str) -> str:
        """Decode a string, leaving any invalid bytes as surrogate characters."""
        if self.encoding is None or text.isascii():
            return text
        text = codecs.decode(text.encode("latin-1"), self.encoding, "surrogateescape")
        self.has_strays |= STRAY.search(text) is not None
        return text

    def decode(self, text: str) -> str:
        """Decode a string, reading any invalid bytes as Windows-1252."""
        return without_strays(self.with_strays(text))


def _cells(name: str, values: Any, about: Any, text: _Decoder) -> list[Any]:
    """Convert the `values` of the Stata or SPSS column `name` to cells, with labels, missing values and dates applied.

    `about` is pyreadstat's metadata for the file, and `text` decodes its strings.
    """
    labels = {value: text.decode(label) for value, label in about.variable_value_labels.get(name, {}).items()}
    plain = _without_own_values(labels)
    names = _distinct_names(plain, listed := values.tolist() if isinstance(values, np.ndarray) else values)
    ranges, lettered = about.missing_ranges.get(name, ()), about.missing_user_values.get(name, ())
    shown, is_single = about.original_variable_types[name] or "", about.readstat_variable_types[name] == "float"
    as_time = next((meaning for start, meaning in _TIMES.items() if re.match(start, shown)), None)

    def cell(value: Any) -> Any:
        if value is None or value != value:
            return None
        missing = value in lettered or any(span["lo"] <= value <= span["hi"] for span in ranges)
        exact: Any
        if isinstance(value, str):
            exact = with_strays_read(text.with_strays(value))
        else:
            exact = single_precision(value) if is_single else value
        if missing or labels.get(value):
            return Labelled(exact, labels.get(value), missing, plain.get(value, ""), names.get(value, ""))
        try:
            return as_time(value) if as_time else exact
        except OverflowError:
            return Spoiled(as_text(value), f"is {as_text(value)}, which is not a date. List it under `missing`")

    known = {value: cell(value) for value in set(listed)}
    return [known.get(value) for value in listed]


def _without_own_values(labels: Mapping[Any, str]) -> dict[Any, str]:
    """Remove the number that Stata's `numlabel` puts at the start of each label: "2. No" and "[2] No" become "No"."""
    plain = {}
    for value, label in labels.items():
        own = rf"\.?0*{re.escape(as_text(value))}"
        marked = rf"[\[(#]?{own}(?:[\]):=]+ *|\. +|\.(?!\d)| *[-=] *(?![\d\s]))(?=\S)"
        found = re.match(marked, label.strip())
        plain[value] = label.strip()[found.end() if found else 0 :]
    return plain


def _distinct_names(labels: Mapping[Any, str], values: list[Any]) -> dict[Any, str]:
    """Return a unique name for each value that has a Stata or SPSS label, so that two villages are never merged.

    The name is normally the label. If the values 3 and 8 are both labelled "Rampur", they become "Rampur (3)" and
    "Rampur (8)".

    A label can also clash with a value that has no label, as the label "5" would with a plain 5. The column's cells
    (`values`) are used to find such clashes.
    """
    unlabelled = set(values) - labels.keys() if labels else set()
    counts = Counter(code_key(name) for name in (*labels.values(), *unlabelled))
    return {
        value: label if counts[code_key(label)] == 1 else f"{label} ({as_text(value)})"
        for value, label in labels.items()
    }


def _period(count: float, per_year: int, letter: str) -> str:
    """Format a Stata week, month, quarter or half-year as Stata shows it, such as "1980m4" for April 1980.

    `count` is the number of such periods since the start of 1960, `per_year` is how many make a year, and `letter` is
    Stata's symbol for the period.
    """
    years, part = divmod(int(count), per_year)
    return f"{_STATA_EPOCH.year + years}{letter}{part + 1}"
