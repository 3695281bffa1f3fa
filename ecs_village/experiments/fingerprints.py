"""Hashes of the user's code and input files, so that a sweep is never continued with different ones."""

import io
import os
import re
import sys
import uuid
from contextlib import ExitStack, suppress
from functools import lru_cache
from hashlib import blake2b, file_digest
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ecs_village.config.parameter_groups import own_class
from ecs_village.config.scenario import Scenario
from ecs_village.experiments.pickles import Packer, is_installed, is_own
from ecs_village.model.parameters import groups

_CHECKED_BY_VERSION = ("ecs_village", "attr", "attrs", "cloudpickle", "esper", "numpy", "polars", "scipy")


def users_code(scenario: Scenario) -> str:
    """Return a hash of the user's own classes in a scenario, and of every value that those classes refer to.

    Before an experiment is resumed, the hash shows whether the user's code has changed. Comments do not affect it. The
    hash comes from pickling the classes. If they cannot be pickled, the result is random, so that it matches no earlier
    hash.
    """
    things: list[Any] = []
    for one in (scenario, *scenario.arms.values()):
        things += [own_class(type(group)) for _, group in groups(one.parameters)]
        things += [one.observer, *(part for spec in (*one.setup, *one.systems) for part in (spec.kind, spec.arguments))]
    files = (getattr(sys.modules.get(kind.__module__), "__file__", None) for kind in things if isinstance(kind, type))
    try:
        return _digest(things, {Path(file).absolute().parent for file in files if file and not is_installed(file)})
    except Exception:
        return uuid.uuid4().hex


def _digest(thing: Any, homes: set[Path]) -> str:
    """Return a hash of an object that is the same in every process.

    A path inside one of the folders in `homes` is hashed relative to that folder, so moving the folder changes nothing.
    """
    buffer = io.BytesIO()
    with ExitStack() as registrations:
        _ReproduciblePacker(buffer, registrations, homes).dump(thing)
    return blake2b(buffer.getbuffer(), digest_size=8).hexdigest()


class _ReproduciblePacker(Packer):
    """A pickler for detecting changes to the user's code. The same code gives the same bytes in any process or folder.

    Its output cannot be unpickled.
    """

    def __init__(self, file: io.BytesIO, registrations: ExitStack, homes: set[Path]) -> None:
        super().__init__(file, registrations)
        self._homes = homes

    def persistent_id(self, thing: Any) -> str | None:
        text = self._stable_text(thing)
        return None if text is None else sys.intern(text)  # Equal texts must pickle alike.

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            is_generated = thing.co_filename.startswith("<attrs")  # and its `__hash__` differs between processes
            return tuple, (() if is_generated else (thing.co_code, thing.co_names, thing.co_consts),)
        reduced = super().reducer_override(thing)
        if isinstance(thing, ModuleType) and is_own(thing):
            return *reduced[:2], {name: member for name, member in reduced[2].items() if not name.startswith("__")}
        if isinstance(thing, type) and reduced is not NotImplemented and len(reduced) > 2:
            for incidental in ("__firstlineno__", "__slotnames__", "_abc_impl"):
                reduced[2][0].pop(incidental, None)
        return reduced

    def _stable_text(self, thing: Any) -> str | None:
        """Return text that stands for `thing` in the hash, and is the same in every process.

        `thing` may be a path, a string, a set, or an installed class, function or module. Anything else gives None, and
        is pickled as usual.
        """
        if isinstance(thing, PurePath) or type(thing) is str:
            text = str(thing)
            inside = (
                str(Path(text).relative_to(h))
                for h in self._homes
                if text.startswith(str(h)) and Path(text).is_relative_to(h)
            )
            return re.sub(r"(?<=\w)_[0-9a-f]{12,16}\b", "", min(inside, default=text))  # as a module may be renamed
        if type(thing) in (set, frozenset):
            return repr(sorted(repr(one) if type(one) in (str, int) else _digest(one, self._homes) for one in thing))
        if isinstance(thing, type | FunctionType | ModuleType) and not is_own(thing):
            return _identity_of_installed(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__, thing)
        return None


def _identity_of_installed(module: str, thing: Any) -> str:
    """Return text that identifies an installed class or function, to detect changes before an experiment is resumed.

    The text has its name, its package's version and a checksum of its module's file. For the standard library,
    ecs-village and its main dependencies, such as NumPy, it has only the name.
    """
    name, top = f"{module}:{getattr(thing, '__qualname__', '')}", module.partition(".")[0]
    if top in _CHECKED_BY_VERSION or top in sys.stdlib_module_names:
        return name
    file = getattr(sys.modules.get(module), "__file__", None)
    return f"{name} {getattr(sys.modules.get(top), '__version__', '')} {file and checksum(file)}"


def checksum(path: str) -> str | None:
    """Return a checksum of a file's content, or None if there is no such file."""
    with suppress(OSError):
        if os.path.isfile(path):
            return _checksum(path, (status := os.stat(path)).st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@lru_cache(maxsize=256)
def _checksum(path: str, *stamp: int) -> str:
    """Return a checksum of a file. `stamp` holds its size and times, so that a changed file misses the cache."""
    with open(path, "rb") as file:
        return file_digest(file, "blake2b").hexdigest()[:16]


def input_checksums(scenario: Scenario) -> list[list[str | None]]:
    """Return the name and checksum of each data file listed under a scenario's `inputs`, so that edits can be noticed.

    The files of the scenario's variants, which are listed under `arms`, are included.
    """
    paths = dict.fromkeys(path for one in (scenario, *scenario.arms.values()) for path in one.inputs)
    return [[Path(path).name, checksum(path)] for path in paths]
