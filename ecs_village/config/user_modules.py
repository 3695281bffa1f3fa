"""Importing the user's Python modules from the folder of a scenario file.

Python keeps one module for each name, but two studies may each have a my_study.py. For that reason, `sys.modules` holds
the modules of only one folder at a time. A folder's modules are read again once any of them has been edited.
"""

import importlib
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType

from ecs_village.randomness import derive

_LOCK = threading.RLock()
_LOADED: dict[Path, dict[str, tuple[ModuleType, int | None]]] = {}
"""Each module that has been imported here, with its file's modification time, by folder and then by name."""


def import_from(folder: Path, name: str, file: Path | None) -> ModuleType:
    """Import the module `name`. It is loaded from `file` in `folder`, or by a normal import if `file` is None."""
    with _LOCK:
        loaded = _activate_folder(folder)
        if file is None:
            return importlib.import_module(name)
        before = set(sys.modules)
        sys.path.append(str(folder))  # for the module's own imports of its neighbours
        importlib.invalidate_caches()
        try:
            top, dot, rest = name.partition(".")
            return importlib.import_module(_load(top, file) + dot + rest)
        finally:
            del sys.path[-1 - sys.path[::-1].index(str(folder))]
            for new in sys.modules.keys() - before:
                path = _file_of(sys.modules[new])
                if path is not None and (path == file or new.partition(".")[0] in _top_level_names(folder, path)):
                    loaded[new] = sys.modules[new], _modified_time(sys.modules[new])


def _activate_folder(folder: Path) -> dict[str, tuple[ModuleType, int | None]]:
    """Make `sys.modules` hold the user's modules from `folder`, in place of those loaded from other folders.

    Returns the modules loaded so far from `folder`, by name, each with its file's modification time. If any of those
    files has been edited, all of the folder's modules are forgotten, so that they are imported again.
    """
    for modules in _LOADED.values():
        for name, (module, _) in modules.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
    loaded = _LOADED.setdefault(folder, {})
    if any(_modified_time(module) != changed for module, changed in loaded.values()):
        loaded.clear()
    for name, (module, _) in loaded.items():
        sys.modules.setdefault(name, module)
    return loaded


def _load(name: str, file: Path) -> str:
    """Import a file as a module unless it is already imported, and return the module's name in `sys.modules`.

    If a different module already has `name`, the file is imported under `name` plus a suffix, so that both can be used.
    """
    names = (name, f"{name}_{derive(str(file)):x}")
    for known in names:
        if _file_of(sys.modules.get(known)) == file:
            return known
    rival = sys.modules.get(name) or importlib.util.find_spec(name)
    own_name = names[rival is not None and Path(getattr(rival, "origin", None) or "").resolve() != file]
    spec = importlib.util.spec_from_file_location(own_name, file)
    assert spec is not None
    sys.modules[own_name] = module = importlib.util.module_from_spec(spec)
    try:
        # Compiled afresh: a cached .pyc would hide an edit of the same length made within the second.
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    except BaseException:
        del sys.modules[own_name]
        raise
    return own_name


def _top_level_names(folder: Path, path: Path) -> tuple[str, ...]:
    """Return a tuple with the name of the top-level module or package in `folder` that the file `path` belongs to.

    The tuple is empty if `path` is outside `folder`.
    """
    return (path.relative_to(folder).parts[0].removesuffix(".py"),) if path.is_relative_to(folder) else ()


def _file_of(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file).resolve() if isinstance(file, str) else None


def _modified_time(module: ModuleType) -> int | None:
    file = _file_of(module)
    return file.stat().st_mtime_ns if file is not None and file.exists() else None
