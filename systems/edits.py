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
    """Speed up a built-in system by letting the engine skip this method on steps when it has nothing to do.

    Skipping is safe only for the released code, because a line that a user adds may need to run on every step. The
    method is therefore skipped only while its file, and the built-in system files that it imports, are unchanged. It
    then behaves as if it had the decorator `reactive`.

    In a copied or edited file, the method runs on every step. To allow skipping there, write `@ecs_village.reactive` in
    place of this decorator.
    """
    files = source_files(method.__globals__)
    is_as_released = bool(files) and all(
        name in CHECKSUMS and CHECKSUMS[name] == checksum(files[name]) for name in files
    )
    return reactive_as_released(method) if is_as_released else method


def source_files(namespace: Mapping[str, Any]) -> dict[str, str]:
    """Return the paths of a built-in system module and of the built-in system modules that it uses, by module name.

    `namespace` is the module's `globals()`. A module counts as used if it, or one of its functions, is imported. The
    result is empty if `namespace` belongs to a module outside `ecs_village.systems`, such as a user's.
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
    """Return a file's checksum, and cache it.

    `stamp` is the file's modification time and size. It serves only as part of the cache key, so that a file which has
    changed is read again.
    """
    return blake2b(Path(file).read_bytes().replace(b"\r\n", b"\n"), digest_size=8).hexdigest()
