"""Importing the modules that lie beside a scenario file.

Python has one module for each name, but two studies may each have a my_study.py. So the modules of one folder at a
time stand in `sys.modules`, and a folder's modules are read again once any of them has been edited.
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
"""By folder and name: each module that was imported here, and when its file had last been changed."""


def import_from(folder: Path, name: str, file: Path | None) -> ModuleType:
    """Import a module, from `file` in `folder` if there is one, and otherwise as Python would."""
    with _LOCK:
        loaded = _bring_forward(folder)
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
                path = _file(sys.modules[new])
                if path is not None and (path == file or new.partition(".")[0] in _top_names(folder, path)):
                    loaded[new] = sys.modules[new], _changed(sys.modules[new])


def _bring_forward(folder: Path) -> dict[str, tuple[ModuleType, int | None]]:
    for modules in _LOADED.values():
        for name, (module, _) in modules.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
    loaded = _LOADED.setdefault(folder, {})
    if any(_changed(module) != changed for module, changed in loaded.values()):
        loaded.clear()
    for name, (module, _) in loaded.items():
        sys.modules.setdefault(name, module)
    return loaded


def _load(name: str, file: Path) -> str:
    """Run a file unless it has been imported, and return its name in `sys.modules`, where it displaces nothing."""
    names = (name, f"{name}_{derive(str(file)):x}")
    for known in names:
        if _file(sys.modules.get(known)) == file:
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


def _top_names(folder: Path, path: Path) -> tuple[str, ...]:
    return (path.relative_to(folder).parts[0].removesuffix(".py"),) if path.is_relative_to(folder) else ()


def _file(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file).resolve() if isinstance(file, str) else None


def _changed(module: ModuleType) -> int | None:
    file = _file(module)
    return file.stat().st_mtime_ns if file is not None and file.exists() else None
