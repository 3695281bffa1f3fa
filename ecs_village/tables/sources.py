"""A parameter whose value is a table of the user's: a file or a Polars frame, and how to read it."""

import codecs
import io
import os
import warnings
from collections.abc import Mapping
from enum import StrEnum
from hashlib import blake2b
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.documents import Place
from ecs_village.errors import VillageWarning, suggest
from ecs_village.values import Table, Unfit, scalar, show

MAX_BYTES = 100_000_000


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DAY_FIRST = "day_first"
    MONTH_FIRST = "month_first"


_OPTIONS: dict[str, type] = {"sheet": str, "encoding": str, "decimal": Decimal, "dates": DateOrder}
_KEYS = ("file", "columns", *_OPTIONS, "checksum")


@attrs.frozen(repr=False)
class InputTable:
    """It holds the file's bytes, so that a worker needs no copy, and an edit during a sweep reaches no run."""

    name: str = ""
    """For messages."""
    path: str | None = None
    content: bytes | None = attrs.field(default=None, eq=False)
    checksum: str = ""
    columns: Mapping[str, str] = attrs.Factory(Table)
    """The table's own heading for any of the model's columns."""
    sheet: str | None = None
    encoding: str | None = None
    decimal: Decimal | None = None
    dates: DateOrder | None = None

    def __repr__(self) -> str:
        options = "".join(f", {key}: {value}" for key, value in self._options().items())
        return f"{{file: {self.name}{options}}}" if options else self.name

    def to_dict(self) -> dict[str, Any]:
        """A frame is left out: results get shared, and a survey's unused columns may name people."""
        return {"file": self.path, **self._options(), "checksum": self.checksum}

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = {key: str(getattr(self, key)) for key in _OPTIONS if getattr(self, key) is not None}
        return options | ({"columns": dict(self.columns)} if self.columns else {})


def changed(table: InputTable | None, key: tuple[str, ...], value: Any, name: str, place: Place) -> InputTable:
    """A table once one of its keys is set. With no key, the value is a whole new table."""
    if not key:
        return value if isinstance(value, InputTable) else open_table(value, name, place)
    table, option = table or InputTable(), key[0]
    if option not in _KEYS or len(key) > 1 + (option == "columns"):
        raise place.error(f'unknown key "{name}". {suggest(option, _KEYS)}')
    if option == "file":
        return _opened(table, value, name, place)
    if option == "checksum":
        if table.checksum != value:
            warnings.warn(f"{table.name} has changed since this scenario was stored.", VillageWarning, stacklevel=2)
        return table
    if option == "columns":
        if len(key) == 1 and value not in (None, {}):
            raise place.error(f'"{name}" takes pairs of our column and your heading, such as {{household: HH no}}.')
        columns = {**table.columns, key[1]: value} if key[1:] else {}
        return attrs.evolve(
            table, columns=Table({ours: str(text) for ours, text in columns.items() if text is not None})
        )
    try:
        choice: Any = None if value is None else scalar(_OPTIONS[option], str(value))
        if option == "encoding" and choice is not None:
            b"a\0\0\0".decode(codecs.lookup(choice).name)
    except Unfit as cause:
        raise place.error(f'"{name}" {cause}') from None
    except (LookupError, ValueError):
        raise place.error(f'"{name}" cannot be {show(value)}. Name an encoding, such as windows-1251.') from None
    return attrs.evolve(table, **{option: choice})


def open_table(source: Any, name: str, place: Place) -> InputTable:
    return _opened(InputTable(), source, name, place)


def _opened(table: InputTable, source: Any, name: str, place: Place) -> InputTable:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        buffer = io.BytesIO()
        try:
            source.lazy().collect().write_parquet(buffer)
        except pl.exceptions.PolarsError as error:
            raise place.error(f'the frame for "{name}" cannot be read: {error}') from None
        content = buffer.getvalue()
        return attrs.evolve(table, name=f"frame {_checksum(content)[-6:]}", path=None, **_held(content))
    if not isinstance(source, str | os.PathLike):
        what = "nothing (stored results do not keep a frame)" if source is None else f"a {type(source).__name__}"
        raise place.error(f'"{name}" takes the path of a table, or a Polars frame, not {what}.')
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
        raise place.error(f"{text} is larger than the limit for a table, {MAX_BYTES:,} bytes.")
    return attrs.evolve(table, name=text, path=Path(path).resolve().as_posix(), **_held(content))


def _held(content: bytes) -> dict[str, Any]:
    return {"content": content, "checksum": _checksum(content)}


def _checksum(content: bytes) -> str:
    return "b2-" + blake2b(content, digest_size=8).hexdigest()
