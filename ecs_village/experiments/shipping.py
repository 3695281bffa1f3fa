"""Sending a scenario to a worker together with the user's own code, and telling when that code has changed."""

import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from hashlib import blake2b
from importlib import import_module, metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import attrs
import cloudpickle
import numpy as np

from ecs_village.errors import ScenarioError
from ecs_village.scenario import Scenario


def pack(scenario: Scenario) -> bytes:
    """The scenario as bytes. Classes that are not installed go by value, so a worker needs none of the user's files."""
    own = {module for module in map(_own_module, _reachable(scenario)) if module and module.__name__ != "__main__"}
    own = {module for module in own if module.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(scenario)  # type: ignore[no-any-return]
    except Exception as error:
        raise ScenarioError(
            f"{scenario.name}: its classes cannot be sent to the workers: {error}. Have them open files and "
            "connections when they run, not in a global variable or a `with` value."
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def users_code(scenario: Scenario) -> str:
    """A hash of the user's classes, and of the functions and global values that they use. Comments do not count."""
    digest = blake2b(digest_size=8)
    for thing in _reachable(scenario):
        digest.update(_content(thing))
    return digest.hexdigest()


@cache
def bundled_code() -> str:
    """A hash of this release's models, which an editable install can change without a new version."""
    digest = blake2b(metadata.version("ecs-village").encode(), digest_size=8)
    for package in ("components", "systems"):
        root = Path(import_module(f"ecs_village.{package}").__path__[0])
        for path in sorted(root.rglob("*.py"), key=lambda path: path.relative_to(root).as_posix()):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def _reachable(scenario: Scenario) -> Iterator[Any]:
    """Everything that the scenario's classes refer to, without going into installed packages."""
    specs = (*scenario.setup, *scenario.systems)
    waiting: list[Any] = [type(scenario.parameters), scenario.observer, *((s.kind, dict(s.arguments)) for s in specs)]
    seen: dict[int, Any] = {}
    while waiting:
        thing = waiting.pop()
        if id(thing) not in seen or isinstance(thing, str | int | float | bytes | None):
            seen[id(thing)] = thing
            yield thing
            waiting += _parts(thing)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, dict):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, CodeType):
        return [*thing.co_names, *thing.co_consts]
    if isinstance(thing, property | staticmethod | classmethod):
        return [thing.fget if isinstance(thing, property) else thing.__func__]
    if isinstance(thing, FunctionType) and _is_own(thing):
        names = sorted(_names(thing.__code__))
        used = [thing.__globals__[name] for name in names if name in thing.__globals__]
        modules = [vars(module) for module in used if isinstance(module, ModuleType) and _is_own(module)]
        used += [members[name] for members in modules for name in names if name in members]
        held = inspect.getclosurevars(thing).nonlocals if thing.__closure__ else {}
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *used, *held.values()]
    if isinstance(thing, type) and _is_own(thing):
        members = {k: v for k, v in vars(thing).items() if not k.startswith("__") or isinstance(v, FunctionType)}
        defaults = [field.default for field in attrs.fields(thing)] if attrs.has(thing) else []
        return [*thing.__bases__, members, *defaults]
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    if attrs.has(type(thing)):
        return [type(thing), attrs.asdict(thing, recurse=False)]
    if not isinstance(thing, type | ModuleType | FunctionType) and _is_own(type(thing)):
        return [type(thing), getattr(thing, "__dict__", None)]
    return []


def _content(thing: Any) -> bytes:
    if isinstance(thing, CodeType):
        return thing.co_code
    if isinstance(thing, np.ndarray):
        return repr(thing.tolist()).encode()
    if isinstance(thing, type | FunctionType | ModuleType):
        return b"" if isinstance(thing, ModuleType) else thing.__name__.encode()
    if _parts(thing):
        return type(thing).__name__.encode()
    if hasattr(thing, "write_csv") or hasattr(thing, "to_csv"):  # a data frame's repr leaves rows out
        return str(thing.write_csv() if hasattr(thing, "write_csv") else thing.to_csv()).encode()
    return re.sub(r" at 0x[0-9A-Fa-f]+", "", repr(thing)).encode()


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _own_module(thing: Any) -> ModuleType | None:
    """The module that defines a user's class or function, if it can still be imported by name."""
    if not isinstance(thing, type | FunctionType | ModuleType) or not _is_own(thing):
        return None
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    return sys.modules.get(name)


def _is_own(thing: type | FunctionType | ModuleType) -> bool:
    name = (thing.__name__ if isinstance(thing, ModuleType) else thing.__module__) or ""
    top = name.partition(".")[0]
    if top == "ecs_village" or (top in sys.stdlib_module_names and name != "__main__"):
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    return name == "__main__" or file is None or not _is_installed(file)


@cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or path.is_relative_to(
        sysconfig.get_path("stdlib")
    )
