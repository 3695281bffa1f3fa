"""The mark that lets a bundled system skip quiet days, for as long as nobody has copied or edited its code."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar

from ecs_village.model import reactive_as_released
from ecs_village.systems.checksums import CHECKSUMS

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = "ecs_village.systems."


def reactive_until_edited(method: F) -> F:
    """Mark a method as `reactive`, but only if its file and those whose functions it imports are as released.

    In a copy or an edited file this does nothing, so the system runs on every step and no new line is passed over.
    To skip quiet days there too, write `@ecs_village.reactive` in its place.
    """
    files = source_files(method.__globals__)
    is_as_released = bool(files) and all(
        name in CHECKSUMS and CHECKSUMS[name] == checksum(files[name]) for name in files
    )
    return reactive_as_released(method) if is_as_released else method


def source_files(namespace: Mapping[str, Any]) -> dict[str, str]:
    """Return the files of a bundled module and of the bundled functions that it imports. A user's module has none."""
    if not namespace.get("__name__", "").startswith(_PACKAGE):
        return {}
    homes = [namespace, *(one.__globals__ for one in namespace.values() if inspect.isfunction(one))]
    homes += [vars(one) for one in namespace.values() if inspect.ismodule(one)]
    return {
        name.removeprefix(_PACKAGE): home.get("__file__", "")
        for home in homes
        if (name := home.get("__name__", "")).startswith(_PACKAGE) and name != __name__
    }


def checksum(file: str) -> str | None:
    """Return a checksum of a source file, whatever its line endings, or None if it cannot be read."""
    try:
        status = os.stat(file)
        return _checksum(file, status.st_mtime_ns, status.st_size)
    except OSError:
        return None


@cache
def _checksum(file: str, *stamp: int) -> str:
    return blake2b(Path(file).read_bytes().replace(b"\r\n", b"\n"), digest_size=8).hexdigest()
