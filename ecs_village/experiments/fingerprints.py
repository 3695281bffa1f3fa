"""What a sweep's runs were made from, so that a folder is never continued with anything else."""

import io
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from hashlib import blake2b, file_digest
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ecs_village.config.parameter_groups import own_class
from ecs_village.config.scenario import Scenario
from ecs_village.experiments.pickles import Packer, is_installed, is_own
from ecs_village.model.parameters import groups

_CHECKED_BY_VERSION = ("ecs_village", "attr", "attrs", "cloudpickle", "esper", "numpy", "polars", "scipy")
_DATA_FILE = re.compile(r"[^\n\0]{1,400}\.(?!pyc?$|ya?ml$|log$)[A-Za-z]\w{1,7}")
_WRITING = os.O_WRONLY | os.O_RDWR
_opened: list[dict[str, bool]] = []
"""While a run is being watched: each file that it has opened, and whether it has only read it."""


def users_code(scenario: Scenario, named: set[str] | None = None) -> str:
    """A hash of the user's classes and all that they refer to, pickled as it is for a worker. Comments do not count.

    What cannot be pickled gives a hash that matches nothing. Any files that the code names are added to `named`,
    since Python does not see a library such as Polars open them.
    """
    things: list[Any] = []
    for one in (scenario, *scenario.arms.values()):
        things += [own_class(type(group)) for _, group in groups(one.parameters)]
        things += [one.observer, *(part for spec in (*one.setup, *one.systems) for part in (spec.kind, spec.arguments))]
    files = (getattr(sys.modules.get(kind.__module__), "__file__", None) for kind in things if isinstance(kind, type))
    homes, texts = {Path(file).absolute().parent for file in files if file and not is_installed(file)}, set[str]()
    try:
        digest = _digest(things, homes, texts)
    except Exception:
        return uuid.uuid4().hex
    if named is not None:
        paths = (os.path.abspath(os.path.join(home, text)) for text in texts for home in (*homes, Path()))
        named.update(path for path in paths if os.path.isfile(path) and not is_installed(path))
    return digest


def _digest(thing: Any, homes: set[Path], texts: set[str]) -> str:
    buffer = io.BytesIO()
    with ExitStack() as registrations:
        _SteadyPacker(buffer, registrations, homes, texts).dump(thing)
    return blake2b(buffer.getbuffer(), digest_size=8).hexdigest()


class _SteadyPacker(Packer):
    """Gives the same bytes in any process, and after the study has been moved. They cannot be unpickled."""

    def __init__(self, file: io.BytesIO, registrations: ExitStack, homes: set[Path], texts: set[str]) -> None:
        super().__init__(file, registrations)
        self._homes, self._texts = homes, texts

    def persistent_id(self, thing: Any) -> str | None:
        text = self._stand_in(thing)
        return None if text is None else sys.intern(text)  # so that it is no matter which equal texts are one object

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

    def _stand_in(self, thing: Any) -> str | None:
        if isinstance(thing, PurePath) or type(thing) is str:
            text = str(thing)
            self._texts.update([text] if _DATA_FILE.fullmatch(text) else ())
            inside = (
                str(Path(text).relative_to(h))
                for h in self._homes
                if text.startswith(str(h)) and Path(text).is_relative_to(h)
            )
            return re.sub(r"(?<=\w)_[0-9a-f]{12,16}\b", "", min(inside, default=text))  # as a module may be renamed
        if type(thing) in (set, frozenset):
            return repr(
                sorted(
                    repr(one) if type(one) in (str, int) else _digest(one, self._homes, self._texts) for one in thing
                )
            )
        if isinstance(thing, type | FunctionType | ModuleType) and not is_own(thing):
            return _installed(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__, thing)
        return None


def _installed(module: str, thing: Any) -> str:
    """By its name, its package's version and its module's source."""
    name, top = f"{module}:{getattr(thing, '__qualname__', '')}", module.partition(".")[0]
    if top in _CHECKED_BY_VERSION or top in sys.stdlib_module_names:
        return name
    file = getattr(sys.modules.get(module), "__file__", None)
    return f"{name} {getattr(sys.modules.get(top), '__version__', '')} {file and checksum(file)}"


def checksum(path: str) -> str | None:
    """Of a file's content, or None if there is no such file."""
    with suppress(OSError):
        if os.path.isfile(path):
            return _checksum(path, (status := os.stat(path)).st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@lru_cache(maxsize=256)
def _checksum(path: str, *stamp: int) -> str:
    with open(path, "rb") as file:
        return file_digest(file, "blake2b").hexdigest()[:16]


@contextmanager
def files_read() -> Iterator[dict[str, str]]:
    """Gives, once it ends, the checksum of each of the user's files that Python has read, and not written, within it.

    Modules of theirs that were imported meanwhile count too, and are forgotten, so that the next run has its own.
    """
    _listen()
    found: dict[str, str] = {}
    before, opened = set(sys.modules), dict[str, bool]()
    _opened.append(opened)
    try:
        yield found
    finally:
        _opened.pop()
        paths = [path for path, is_read in opened.items() if is_read and not path.endswith((".py", ".pyc"))]
        for name in sys.modules.keys() - before:
            if (file := getattr(sys.modules[name], "__file__", None)) and is_own(sys.modules[name]):
                paths.append(file)
                del sys.modules[name]
        for path in paths:
            is_ours = is_installed(path) or path.startswith(("/proc/", "/sys/", "/dev/", "/usr/", "/etc/"))
            if not is_ours and ".egg-info" not in path and (digest := checksum(path)):
                found[path] = digest


@cache
def _listen() -> None:
    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _opened and isinstance(arguments[0], str | os.PathLike):
            path = os.path.abspath(arguments[0])
            _opened[-1][path] = _opened[-1].get(path, True) and not arguments[2] & _WRITING

    sys.addaudithook(hear)
