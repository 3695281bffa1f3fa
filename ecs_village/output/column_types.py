"""Check the values that are recorded in a column of results, and find the Polars type that can hold them all."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np
import polars as pl

from ecs_village.files.values import Unfit

NULL, BOOLEAN, INTEGER, FLOAT, TEXT = pl.Null(), pl.Boolean(), pl.Int64(), pl.Float64(), pl.String()
_SIMPLE: dict[type, pl.DataType] = {
    type(None): NULL,
    bool: BOOLEAN,
    float: FLOAT,
    str: TEXT,
    bytes: pl.Binary(),
    dt.date: pl.Date(),
    dt.time: pl.Time(),
    dt.timedelta: pl.Duration(),
}


def kept(value: Any) -> tuple[Any, pl.DataType]:
    """Return a plain copy of a recorded value, and its Polars type.

    The value is copied so that later changes to it do not alter the results. Raises `Unfit` if no column can hold it.
    """
    if (dtype := _SIMPLE.get(type(value))) is not None:
        return value, dtype
    if isinstance(value, Enum):
        return kept(value.value)
    if isinstance(value, np.generic | np.ndarray | pl.Series):
        if isinstance(value, np.generic | np.ndarray) and value.dtype.kind == "M" and "D" not in str(value.dtype):
            value = value.astype("datetime64[us]")
        elif isinstance(value, np.generic | np.ndarray) and value.dtype.kind == "m":
            value = value.astype("timedelta64[us]")
        plain = value.to_list() if isinstance(value, pl.Series) else value.tolist()
        if not isinstance(plain, np.generic):
            return kept(plain)
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise Unfit(f"cannot hold {value}, which needs more than 64 bits. Record it as a float, or as text")
        return int(value), INTEGER
    elif isinstance(value, float | Decimal | str):
        return (str(value), TEXT) if isinstance(value, str) else (float(value), FLOAT)
    elif isinstance(value, dt.datetime):
        return value, pl.Series([value]).dtype
    elif isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        fields = {str(key): kept(item) for key, item in value.items()}
        struct = pl.Struct({key: pair[1] for key, pair in fields.items()})
        return ({key: pair[0] for key, pair in fields.items()}, struct) if fields else (None, NULL)
    elif isinstance(value, tuple) and hasattr(value, "_asdict"):
        return kept(value._asdict())
    elif isinstance(value, list | tuple | range | set | frozenset):
        items, inner = [*map(kept, sorted(value, key=str) if isinstance(value, set | frozenset) else value)], NULL
        for _, own in items:
            inner = wider(inner, own)  # type: ignore[assignment]
        return [item for item, _ in items], pl.List(inner)
    what = "a dict whose keys are not text" if isinstance(value, Mapping) else f"a {type(value).__name__}"
    raise Unfit(f"cannot hold {what}. Record a number, text, a date, or a list or dict of those")


def wider(old: pl.DataType, new: pl.DataType) -> pl.DataType:
    """Return the Polars type that can hold the values of two types.

    Raises `Unfit` if there is none, as for a number and text: numbers are never converted to text.
    """
    if old is new or new == NULL or old == new:
        return old
    if old == NULL:
        return new
    if all(one.is_numeric() or one == BOOLEAN for one in (old, new)):
        return INTEGER if all(one.is_integer() or one == BOOLEAN for one in (old, new)) else FLOAT
    if isinstance(old, pl.List | pl.Array) and isinstance(new, pl.List | pl.Array):
        return pl.List(wider(old.inner, new.inner))  # type: ignore[arg-type]
    if isinstance(old, pl.Struct) and isinstance(new, pl.Struct):
        ours, theirs = old.to_schema(), new.to_schema()
        return pl.Struct({key: wider(ours.get(key, NULL), theirs.get(key, NULL)) for key in {**ours, **theirs}})  # type: ignore[arg-type]
    if all(isinstance(one, pl.String | pl.Categorical | pl.Enum) for one in (old, new)):
        return TEXT
    if {old.base_type(), new.base_type()} == {pl.Date, pl.Datetime}:
        return new if old == pl.Date else old
    raise Unfit(
        f"has held values of the type {old}, so it cannot hold {new}. "
        "Record None for a missing value, or put this value in another column"
    )


def conformed(frame: pl.DataFrame, schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """Return a frame with exactly the columns and types of `schema`. Columns that it lacks are filled with nulls."""
    if list(frame.schema.items()) == list(schema.items()):
        return frame
    columns = []
    for name, dtype in schema.items():
        if name not in frame or frame[name].null_count() == frame.height:
            columns.append(pl.Series(name, dtype=dtype).clear(frame.height))
        elif dtype.is_nested() and frame[name].dtype != dtype:  # a cast would match a struct's fields by position
            columns.append(pl.Series(name, frame[name].to_list(), dtype, strict=False))
        else:
            columns.append(frame[name].cast(dtype))
    return pl.DataFrame(columns)


def fits(value: Any, dtype: pl.DataType) -> bool:
    """Return whether a column of the type `dtype` can store a value unchanged. A float may lose its last digits."""
    try:
        back = pl.Series([value], dtype=dtype, strict=False)[0]
    except (pl.exceptions.PolarsError, TypeError, ValueError, OverflowError):
        return False
    return back is not None and ("Float" in str(dtype) or kept(back)[0] == value)
