"""The value of a parameter that takes a user's table: a file or a Polars frame, with the settings for reading it."""

import codecs
import io
import os
import warnings
from collections.abc import Mapping
from enum import StrEnum
from fractions import Fraction
from hashlib import blake2b
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.errors import VillageWarning, suggest
from ecs_village.files.documents import Place
from ecs_village.files.tables.containers import is_container, may_be_a_weight
from ecs_village.files.units import unit_called
from ecs_village.files.values import Range, Table, Unfit, plain, scalar, show

MAX_BYTES = 100_000_000


class Decimal(StrEnum):
    """The choices for a table's `decimal` setting, which says whether it writes 1.5 or 1,5."""

    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    """The choices for a table's `dates` setting, which says how to read a date such as 03/04/1980."""

    DAY_FIRST = "day_first"
    MONTH_FIRST = "month_first"


EVERY_COLUMN = "*"
_OPTIONS: dict[str, type] = {
    "sheet": str,
    "encoding": str,
    "decimal": Decimal,
    "dates": DateOrder,
    "separator": str,
    "headings_row": int,
}
_EXAMPLES = {
    "columns": "pairs of the model's column and your heading, such as {household: HH no}",
    "where": "headings with the values to keep, such as {Region: rural} or {Ward: [1, 2]}",
    "codes": "columns with their codes, such as {sex: {1: male, 2: female}}",
    "missing": "a list of codes, such as [98, 99], or one for each column, such as {mother: [98, 99]}",
    "blank": "columns with what an empty cell means, such as {goats: 0}",
    "units": "columns with units, such as {land_ropani: hectare}, {land_ropani: {column: Unit}} or {debt: 1000}",
}
_KEYS = ("file", *_EXAMPLES, *_OPTIONS, "checksum")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@attrs.frozen(repr=False)
class InputTable:
    """A user's table and the settings for reading it.

    Declare a parameter with this type, and pass the parameter's value to `read_table`. The file's bytes are held in
    memory. Worker processes therefore need no access to the file, and editing the file during a batch of runs affects
    none of them.
    """

    name: str = ""
    """The name by which messages refer to the table, which is the path as the user wrote it."""
    path: str | None = None
    """The file's absolute path, or None for a data frame."""
    content: bytes | None = attrs.field(default=None, eq=False)
    """The file's bytes. A data frame is held as Parquet."""
    checksum: str = ""
    """A hash of the content, by which a stored scenario detects that the file has changed."""
    columns: Mapping[str, str | tuple[str, ...]] = attrs.Factory(Table)
    """The table's own heading for any of the model's columns, or the headings of its parts."""
    sheet: str | None = None
    """The name of the sheet to read from a workbook."""
    encoding: str | None = None
    """The file's text encoding, if it is not to be detected."""
    decimal: Decimal | None = None
    """Whether the decimal mark is a point or a comma, if it is not to be detected."""
    dates: DateOrder | None = None
    """Whether dates have the day or the month first."""
    separator: str | None = None
    """The character between the cells of a text file, if it is not to be detected."""
    headings_row: int | None = None
    """The number of the row that has the headings, if it is not to be detected."""
    where: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The values to keep under each heading. Rows with other values are left out."""
    codes: Mapping[str, Mapping[str, Any]] = attrs.Factory(Table)
    """The meaning of each code, by column."""
    missing: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The codes that mean "no answer", by column. The key "*" stands for every column."""
    blank: Mapping[str, Any] = attrs.Factory(Table)
    """The value that an empty cell stands for, by column."""
    units: Mapping[str, str | float | Mapping[str, str]] = attrs.Factory(Table)
    """The unit of each column: a unit's name, a factor to multiply by, or the column that gives each row's unit."""

    def __repr__(self) -> str:
        options = "".join(f", {key}: {value}" for key, value in self._options().items())
        return f"{{file: {self.name}{options}}}" if options else self.name

    def to_dict(self) -> dict[str, Any]:
        """Return the table's path, settings and checksum as a dict, as they are stored with results.

        The data are never included, even for a data frame, because results get shared and a survey's unused columns may
        name people.
        """
        return {"file": self.path, **self._options(), "checksum": self.checksum}

    def _options(self) -> dict[str, Any]:
        """Return the settings that the user has given, as plain data."""
        return {key: plain(value) for key in (*_OPTIONS, *_EXAMPLES) if (value := getattr(self, key))}


def changed(table: InputTable | None, key: tuple[str, ...], value: Any, name: str, place: Place) -> InputTable:
    """Return a copy of a table with one setting changed.

    Args:
        table: The table so far, or None if there is none yet.
        key: The path to the setting, such as ("codes", "sex", "1"). If it is empty, `value` is a whole new table.
        value: The setting's new value.
        name: The setting's full dotted name, for messages.
        place: The file and line that give the value.

    Raises:
        ScenarioError: The key is unknown, the value does not suit it, or the file cannot be read.
    """
    if not key:
        return value if isinstance(value, InputTable) else open_table(value, name, place)
    table, option = table or InputTable(), key[0]
    if option == "file" and key[1:] in (("file",), ("checksum",)):  # A manifest stores a varied file in this form.
        return changed(table, key[1:], value, name, place)
    if option not in _KEYS or (len(key) > 1 and option not in _EXAMPLES):
        raise place.error(f'unknown key "{name}". {suggest(option, _KEYS)}')
    if option == "file":
        return _with_source(table, value, name, place)
    if option == "checksum":
        if table.checksum != value:
            warnings.warn(
                f"{table.name} has changed since this scenario was stored, so the results may differ. "
                "To repeat the earlier results, use the earlier version of the table.",
                VillageWarning,
                stacklevel=2,
            )
        return table
    try:
        if option in _EXAMPLES:
            setting = _with_entry(option, getattr(table, option), key[1:], value)
        else:
            setting = None if value is None else _single_option(option, value)
    except Unfit as cause:
        raise place.error(f'"{name}" {cause}' + ("" if str(cause)[-1] in ".?" else ".")) from None
    return attrs.evolve(table, **{option: setting})


def _single_option(option: str, value: Any) -> Any:
    """Check and convert the value of a setting that takes a single value, such as `separator`, or raise `Unfit`."""
    if option == "separator":
        mark = _SEPARATORS.get(str(value).lower(), str(value))
        if len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
            raise Unfit(f'must be one punctuation mark in quotes, such as ";", or the word tab, not {show(value)}')
        return mark
    choice = scalar(_OPTIONS[option], str(value), Range(1, MAX_BYTES))
    try:
        if option == "encoding":
            b"a\0\0\0".decode(codecs.lookup(choice).name)
    except (LookupError, ValueError):
        raise Unfit(f"cannot be {show(value)}. Name an encoding, such as windows-1251") from None
    return choice


def _with_entry(option: str, entries: Mapping[str, Any], key: tuple[str, ...], value: Any) -> Any:
    """Return a copy of a per-column setting, such as `codes` or `units`, with one entry changed to `value`.

    `option` is the setting's name, and `entries` is its present content. `key` is the path to the entry. For example,
    the option "codes", the key ("sex", "1") and the value "male" make 1 mean male in the column `sex`.

    A value of None normally removes the entry. There are two exceptions, in which None is stored and means "unknown":
    an entry of the setting `blank`, and the meaning of one code in `codes`.
    """
    is_empty = value is None or (isinstance(value, Mapping) and not value)
    if not key and is_empty:
        return Table()
    if not key and option not in ("missing", "blank"):
        raise Unfit(f"takes {_EXAMPLES[option]}")
    column, *rest = key or (EVERY_COLUMN,)
    entry: Any
    if option == "codes" and rest:
        entry = Table({**entries.get(column, {}), ".".join(rest): _cell(option, value)})
    elif option == "units" and rest == ["column"] and value is not None:
        entry = Table(column=str(_cell(option, value)))
    elif option == "units" and rest == ["per"] and value is not None:
        entry = f"per {_cell(option, value)}"
    elif option == "units" and rest == ["per", "column"]:
        return _with_entry(option, entries, (column, "column"), value)
    elif option == "units" and len(rest) == 1 and is_container(rest[0]):  # as in {column: Unit, bags: 50 kg}
        return _with_entry(option, entries, (rest[0],), value)
    elif rest and option in ("columns", "where"):  # a heading with a point in it, in a dotted name
        return _with_entry(option, entries, (".".join(key),), value)
    elif is_empty and option != "blank":
        return Table({name: entry for name, entry in entries.items() if name != column})
    elif rest or option == "codes":
        raise Unfit(f"is not understood: `{option}` takes {_EXAMPLES[option]}")
    elif option in ("where", "missing"):
        listed = value if isinstance(value, list | tuple | set | range) else [value]
        entry = tuple(_cell(option, item) for item in listed)
        if option == "where" and not entry:
            raise Unfit("is an empty list, so it would keep no row. List the values to keep, such as [1, 2]")
    elif option == "units":
        entry = _factor(_cell(option, value)) or _unit_name(str(value))
    elif option == "columns" and isinstance(value, list | tuple):
        if not (entry := tuple(str(_cell(option, heading)) for heading in value)):
            raise Unfit("is an empty list. Give the column's heading, or several headings to combine, as in [ward, hh]")
    else:
        entry = str(value) if option == "columns" else _cell(option, value)
    return Table({**entries, column: entry})


def _unit_name(text: str) -> str:
    """Return the standard name of a unit, such as "hectare" for "ha", or raise `Unfit`.

    A unit such as "bag" or "per bag" is returned unchanged, because its weight is looked up only when the table is
    read.
    """
    try:
        return unit_called(text).name
    except Unfit:
        if may_be_a_weight(text):
            return text
        raise


def _factor(value: Any) -> float | None:
    """Parse a positive number, which may be a fraction such as "1/12". Return None for anything else."""
    try:
        factor = float(Fraction(str(value).replace(" ", "")))
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return factor if factor > 0 else None


def _cell(option: str, value: Any) -> Any:
    """Check that a value in the table setting `option` is text, a number or None, and return it.

    Raises `Unfit` for anything else, such as a list.
    """
    if not isinstance(value := plain(value), str | int | float | None):
        raise Unfit(f"cannot be {show(value)}: `{option}` takes {_EXAMPLES[option]}")
    return value


def open_table(source: Any, name: str, place: Place) -> InputTable:
    """Load a path or a Polars frame as an `InputTable` with default settings.

    Raises `ScenarioError` if it cannot be read. That error quotes the parameter's `name`, and the scenario's file and
    line (`place`).
    """
    return _with_source(InputTable(), source, name, place)


def _with_source(table: InputTable, source: Any, name: str, place: Place) -> InputTable:
    """Return a copy of `table` with the same settings, but with its data loaded from `source`.

    `source` is a path, a Polars frame or another `InputTable`. `name` and `place` are the parameter and the scenario's
    line, for errors.
    """
    if isinstance(source, InputTable):
        return attrs.evolve(table, name=source.name, path=source.path, content=source.content, checksum=source.checksum)
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        buffer = io.BytesIO()
        try:
            source.lazy().collect().write_parquet(buffer)
        except pl.exceptions.PolarsError as error:
            raise place.error(f'the frame for "{name}" cannot be read: {error}') from None
        content = buffer.getvalue()
        return attrs.evolve(table, name=f"frame {_checksum(content)[-6:]}", path=None, **_content_fields(content))
    if not isinstance(source, str | os.PathLike):
        what = "nothing (stored results do not keep a frame)" if source is None else f"a {type(source).__name__}"
        raise place.error(
            f'"{name}" takes the path of a table, or a Polars frame, not {what}. Give a path such as "households.csv".'
        )
    text = os.fspath(source).strip()
    options = [place.folder / os.path.expanduser(option) for option in (text, text.replace("\\", "/"))]
    path = next((option for option in options if os.path.isfile(option)), None)
    if path is None:
        beside = sorted(os.listdir(options[1].parent)) if os.path.isdir(options[1].parent) else []
        advice = f" {suggest(options[1].name, beside)}" if beside else ""
        raise place.error(f'there is no file "{text}" in {place.folder.resolve()}.{advice}')
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise place.error(f"{text} cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise place.error(
            f"{text} is larger than the limit for a table, {MAX_BYTES:,} bytes. Delete unused rows and columns."
        )
    return attrs.evolve(table, name=text, path=Path(path).resolve().as_posix(), **_content_fields(content))


def _content_fields(content: bytes) -> dict[str, Any]:
    """Return the `content` and `checksum` fields of an `InputTable` for some bytes."""
    return {"content": content, "checksum": _checksum(content)}


def _checksum(content: bytes) -> str:
    return "b2-" + blake2b(content, digest_size=8).hexdigest()
