"""Converting a system's constructor arguments (its `with` values) to and from the JSON in a run's manifest.

A value of a type that JSON lacks is stored under a tag such as "$date". One that cannot be stored is tagged "$lost".
"""

import datetime as dt
from collections.abc import Mapping
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ecs_village.files.values import Unfit, native


def stored(value: Any) -> Any:
    """Convert an argument of a system's constructor to data that JSON can hold, for storing with a run's results.

    A type that JSON lacks is marked with a tag, so the tuple (1, 2) becomes {"$tuple": [1, 2]}.
    """
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return {"$array": value.ravel().tolist(), "dtype": value.dtype.str, "shape": list(value.shape)}
    if isinstance(value, Mapping):
        if all(type(key) is str and not key.startswith("$") for key in value):
            return {key: stored(item) for key, item in value.items()}
        return {"$pairs": [[stored(key), stored(item)] for key, item in value.items()]}
    if type(value) in (list, tuple):
        return [*map(stored, value)] if type(value) is list else {"$tuple": [*map(stored, value)]}
    if isinstance(value, set | frozenset):
        return {"$set": sorted(map(stored, value), key=str)}
    if isinstance(value, range):
        return {"$range": [value.start, value.stop, value.step]}
    if isinstance(value, Enum):
        return {"$enum": stored(value.value)}
    if isinstance(value := native(value) if isinstance(value, np.generic) else value, dt.date | PurePath):
        return {"$path": value.as_posix()} if isinstance(value, PurePath) else {"$date": value.isoformat()}
    return value if isinstance(value, str | int | float | None) else {"$lost": type(value).__name__}


def restored(data: Any, *, is_typed: bool = False) -> Any:
    """Restore an argument of a system's constructor from the JSON data that was stored with a run's results.

    For example, {"$tuple": [1, 2]} becomes (1, 2). Data with no type tag like "$tuple" is returned unchanged. Raises
    `Unfit` for a value that cannot be restored.

    Results store only the plain value of an enum member, and not its class, so an enum member normally raises `Unfit`.
    A caller that knows the class can give `is_typed=True` to get the plain value instead.
    """
    if type(data) is list:
        return [*map(restored, data)]
    if not isinstance(data, dict) or not data:
        return data
    tag = next((key for key in data if isinstance(key, str) and key in _READERS), None)
    if tag == "$enum":
        if is_typed:
            return data[tag]
        raise Unfit(
            "was a member of an enum, and stored results keep only its value. Give it again under the system's `with`, "
            "or annotate the argument with its type"
        )
    if tag == "$lost":
        raise Unfit(f"was a {data[tag]}, which stored results do not keep. Give it again under the system's `with`")
    if tag is None:
        items = {key: restored(item) for key, item in data.items()}
        return data if all(items[key] is item for key, item in data.items()) else items
    try:
        return _READERS[tag](restored(data[tag]), data)
    except (TypeError, ValueError, KeyError) as error:
        raise error if isinstance(error, Unfit) else Unfit(f"is not a stored {tag[1:]}: {error}") from None


_READERS: dict[str, Any] = {
    "$array": lambda values, data: np.array(values, data["dtype"]).reshape(data["shape"]),
    "$pairs": lambda pairs, _: dict(pairs),
    "$tuple": lambda items, _: tuple(items),
    "$set": lambda items, _: set(items),
    "$range": lambda ends, _: range(*ends),
    "$path": lambda text, _: Path(text),
    "$date": lambda text, _: (dt.datetime if "T" in str(text) else dt.date).fromisoformat(str(text)),
    "$enum": None,
    "$lost": None,
}
