"""A decorator that lets a bundled system skip steps with nothing to do, unless its code has been copied or edited."""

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
    """Mark a method as `reactive`, but only if its source file and the bundled files that it imports are unedited.

    In a copy or an edited file this does nothing, so the system runs on every step and no newly added line is skipped.
    To skip the steps with nothing to do there too, write `@ecs_village.reactive` in its place.
    """
    files = source_files(method.__globals__)
    is_as_released = bool(files) and all(
        name in CHECKSUMS and CHECKSUMS[name] == checksum(files[name]) for name in files
    )
    return reactive_as_released(method) if is_as_released else method


def source_files(namespace: Mapping[str, Any]) -> dict[str, str]:
    """Return the source files of a bundled module and of the bundled functions that it imports, by module name.

    `namespace` is the module's globals. The result is empty for a user's module.
    """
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
    """Return a file's checksum. `stamp` is its time and size, so that a changed file is not served from the cache."""
    return blake2b(Path(file).read_bytes().replace(b"\r\n", b"\n"), digest_size=8).hexdigest()
