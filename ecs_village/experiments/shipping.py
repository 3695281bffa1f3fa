"""Sending a scenario to a worker together with the user's own code, and telling when that code has changed."""

import dis
import gc
import io
import marshal
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cache, cached_property, lru_cache, partial
from hashlib import blake2b
from importlib import import_module, metadata
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import cloudpickle

from ecs_village.additions import own_class
from ecs_village.errors import ScenarioError
from ecs_village.parameters import Parameters, fields_of, groups
from ecs_village.scenario import Scenario

_CACHED: Any = type(cache(int))
_LARGE_BYTES = 1_000_000
_UNCHANGING = (str, int, float, bool, bytes, type(None), tuple, frozenset, CodeType)
"""Whether two equal values of these types are one object is an accident of compiling."""


def pack(scenario: Scenario) -> bytes:
    """The scenario as bytes. Classes that are not installed go by value, so a worker needs none of the user's files."""
    buffer = io.BytesIO()
    try:
        with ExitStack() as registrations:
            _Packer(buffer, registrations).dump(scenario)
    except Exception as error:
        raise ScenarioError(
            f"{scenario.name}: its classes cannot be sent to the workers: {error}. Have them open files and "
            "connections when they run, not in a global variable or a `with` value."
        ) from error
    return buffer.getvalue()


def unpack(packed: bytes) -> Scenario:
    """A scenario with its own copy of the user's classes and global variables."""
    fields_of.cache_clear()  # or it would keep every earlier copy
    if len(packed) > _LARGE_BYTES:
        gc.collect()  # classes are cycles, so their data would otherwise pile up for many runs
    return pickle.loads(packed)  # type: ignore[no-any-return]


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, corrected wherever its copy of a user's code would not behave as the original does."""

    def __init__(self, file: io.BytesIO, registrations: ExitStack) -> None:
        super().__init__(file)
        self._registrations = registrations
        self._modules: dict[int, _Call] = {}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle drops the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, cached_property):  # which holds a lock
            return _cached_property, (thing.func, thing.attrname)
        if not isinstance(thing, type | FunctionType | ModuleType | _CACHED) or not _is_own(thing):
            return super().reducer_override(thing)
        if isinstance(thing, _CACHED):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, ModuleType):
            members = {name: member for name, member in vars(thing).items() if name != "__builtins__"}
            return _itself, (self._module(vars(thing)),), members
        module = sys.modules.get(thing.__module__)
        if module is not None and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registrations.callback(cloudpickle.unregister_pickle_by_value, module)
        reduced = super().reducer_override(thing)
        if reduced is NotImplemented:
            return reduced
        make, (*arguments,), state, *rest = reduced
        if isinstance(thing, FunctionType):  # `study.total` and the `total` of study's functions must stay one variable
            arguments[1] = _Call(vars, self._module(thing.__globals__))
        else:
            arguments[-2] = None  # given an id, a worker would reuse the class, with whatever a run had left on it
            if vars(thing).get("__slots__") and not issubclass(thing, Enum):  # a watched component is told by its slots
                arguments[3]["__slots__"] = vars(thing)["__slots__"]
            if issubclass(thing, Parameters) and attrs.has(thing):  # annotations as text would need their module
                state[0]["__annotations__"] = {name: field[0] for name, field in fields_of(thing).items()}
        return make, tuple(arguments), state, *rest

    def _module(self, namespace: dict[str, Any]) -> "_Call":
        names = {name: namespace[name] for name in ("__name__", "__package__", "__file__") if name in namespace}
        return self._modules.setdefault(id(namespace), _Call(_empty_module, names))


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _empty_module(names: dict[str, Any]) -> ModuleType:
    module = ModuleType("")
    vars(module).update(names)
    return module


def _itself(thing: Any) -> Any:
    return thing


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _cached_property(function: Any, name: str) -> Any:
    made = cached_property(function)
    made.attrname = name
    return made


def users_code(scenario: Scenario) -> str:
    """A hash of the user's classes, and of the functions and global values that they use. Comments do not count."""
    things = list(_reachable(scenario))
    files = (thing.__globals__.get("__file__") for thing, _ in things if isinstance(thing, FunctionType))
    homes = {Path(file).absolute().parent for file in files if isinstance(file, str) and not _is_installed(file)}
    digest = blake2b(digest_size=8)
    for thing, parts in things:
        if isinstance(thing, Path | str) and Path(thing).is_absolute():  # a path within a study moves with it
            thing = min(
                (str(Path(thing).relative_to(h)) for h in homes if Path(thing).is_relative_to(h)), default=thing
            )
        digest.update(repr((parts, _content(thing, described_by_parts=parts > 0))).encode())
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


def _reachable(scenario: Scenario) -> Iterator[tuple[Any, int]]:
    """Everything that the scenario's classes refer to, short of installed packages, each with its number of parts."""
    waiting: list[Any] = [kind for _, group in groups(scenario.parameters) if _is_own(kind := own_class(type(group)))]
    waiting += [scenario.observer, *((s.kind, dict(s.arguments)) for s in (*scenario.setup, *scenario.systems))]
    seen: dict[int, tuple[int, Any]] = {}
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            yield ("again", seen[id(thing)][0]), 0
            continue
        parts = _parts(thing)
        if parts and type(thing) not in _UNCHANGING:
            seen[id(thing)] = len(seen), thing
        yield thing, len(parts)
        waiting += parts


def _parts(thing: Any) -> list[Any]:
    kind = [type(thing)] if _is_own(type(thing)) else []
    if isinstance(thing, dict):
        return [*kind, *(part for item in thing.items() for part in item)]
    if isinstance(thing, list | tuple):
        return [*kind, *thing]
    if isinstance(thing, set | frozenset):
        return [*kind, *sorted(thing, key=lambda member: _content(member, described_by_parts=False))]
    if isinstance(thing, CodeType):
        return [*thing.co_names, *thing.co_consts]
    if isinstance(thing, property):
        return [thing.fget, thing.fset]
    if isinstance(thing, cached_property):
        return [thing.func]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, FunctionType) and _is_own_name(thing.__globals__.get("__name__")):
        return _function_parts(thing)
    if isinstance(thing, type):
        return _class_parts(thing) if _is_own(thing) else []
    if isinstance(thing, ModuleType):
        return []
    if isinstance(thing, staticmethod | classmethod) or "__wrapped__" in getattr(thing, "__dict__", ()):
        return [thing.__wrapped__]
    if attrs.has(type(thing)):
        return [type(thing), attrs.asdict(thing, recurse=False)]
    return [*kind, object.__getstate__(thing)] if kind else []


def _function_parts(function: FunctionType) -> list[Any]:
    if function.__code__.co_filename.startswith("<attrs generated"):  # its `__hash__` differs between processes
        return []
    steps = list(_instructions(function.__code__))
    # Not every name in the code: `sim.scenario` has nothing to do with a script's variable `scenario`.
    names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            used.append(cell.cell_contents)
    attributes = sorted({step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    opened = []
    for module in used:  # which grows, to reach a package's modules
        if isinstance(module, ModuleType) and module not in opened and _is_own(module):
            opened.append(module)
            used += [vars(module)[name] for name in attributes if name in vars(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _class_parts(kind: type) -> list[Any]:
    members = {k: v for k, v in vars(kind).items() if not k.startswith("__") or isinstance(v, FunctionType)}
    fields = [
        (field.name, field.default, field.converter, field.validator, field.metadata.get("link"))
        for field in (attrs.fields(kind) if attrs.has(kind) else ())
    ]
    return [*kind.__bases__, members, *fields]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _content(thing: Any, *, described_by_parts: bool) -> str:
    if isinstance(thing, CodeType):
        return thing.co_code.hex()
    if isinstance(thing, type | FunctionType | ModuleType):
        return "" if isinstance(thing, ModuleType) and _is_own(thing) else thing.__name__
    if described_by_parts and not isinstance(thing, str | int | float):
        return type(thing).__name__
    for whole in ("write_csv", "to_csv", "tolist", "to_list"):  # the repr of an array or a data frame leaves rows out
        if hasattr(type(thing), whole):
            with suppress(Exception):  # CSV cannot hold nested columns
                return repr(getattr(thing, whole)())
    return without_addresses(repr(thing.rows() if hasattr(type(thing), "rows") else thing))


def without_addresses(text: str) -> str:
    """Some reprs, as they would be in any process."""
    return re.sub(r" at 0x[0-9A-Fa-f]+", "", text)


def _is_own(thing: Any) -> bool:
    """Whether a module, class or function is the user's, and not something that every worker has installed."""
    if isinstance(thing, ModuleType):
        return _is_own_name(thing.__name__, thing)
    return _is_own_name(thing.__module__)


def _is_own_name(name: str | None, module: ModuleType | None = None) -> bool:
    top = (name or "").partition(".")[0]
    if name == "__main__":
        return True
    if top == "ecs_village" or top in sys.stdlib_module_names:
        return False
    file = getattr(module or sys.modules.get(name or ""), "__file__", None)
    file = file or getattr(sys.modules.get(top), "__file__", None)  # a compiled library's inner modules have none
    return file is None or not _is_installed(file)


@cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    return (
        bool({"site-packages", "dist-packages"} & set(path.parts))
        or path.is_relative_to(sysconfig.get_path("stdlib"))
        or path.suffix in (".so", ".pyd")  # compiled code cannot go by value
    )
