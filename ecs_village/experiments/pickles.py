"""Pickling of a scenario together with the user's own code, so that it can be sent to a worker."""

import gc
import io
import marshal
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import attrs
import cloudpickle

from ecs_village.config.scenario import Scenario
from ecs_village.errors import ScenarioError
from ecs_village.experiments import stray_draws
from ecs_village.model.parameters import Parameters, fields_of

_CACHED: Any = type(cache(int))
_LARGE_BYTES = 1_000_000


def pack(scenario: Scenario) -> bytes:
    """Pickle a scenario. The user's classes are pickled by value, so a worker does not need the user's files."""
    buffer = io.BytesIO()
    try:
        with ExitStack() as registrations:
            Packer(buffer, registrations).dump(scenario)
    except Exception as error:
        raise ScenarioError(
            f"{scenario.name}: its classes cannot be sent to the workers: {error}. Open any files and connections "
            "inside your systems' methods. Do not keep them in a global variable, or pass them in under a system's "
            "`with` key. (The workers are separate processes, and an open file or connection cannot be copied to them.)"
        ) from error
    return buffer.getvalue()


def unpack(packed: bytes) -> tuple[Scenario, Iterable[Any]]:
    """Unpickle a scenario with a fresh copy of the user's code, and return it along with every unpickled object."""
    fields_of.cache_clear()  # or it would keep every earlier copy
    if len(packed) > _LARGE_BYTES:
        gc.collect()  # classes are cycles, so their data would otherwise pile up for many runs
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    return unpickler.load(), unpickler.memo.copy().values()


@contextmanager
def forgetting_imports() -> Iterator[None]:
    """At the end of a `with` block, unload any of the user's modules that were imported inside the block.

    The next run then imports fresh copies of them.
    """
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in sys.modules.keys() - before:
            if getattr(sys.modules[name], "__file__", None) and is_own(sys.modules[name]):
                del sys.modules[name]


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that sends the user's own classes and functions to worker processes.

    It extends cloudpickle, and corrects the cases in which cloudpickle's copy would behave unlike the original.
    """

    def __init__(self, file: io.BytesIO, registrations: ExitStack) -> None:
        super().__init__(file)
        self._registrations = registrations
        self._modules: dict[int, _Call] = {}

    def reducer_override(self, thing: Any) -> Any:
        for shared in (stray_draws.pythons, stray_draws.numpys):  # a copy would give every run the same draws
            if thing is shared():
                return shared, ()
        if isinstance(thing, CodeType):  # cloudpickle drops the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, cached_property):  # it holds a lock, which cannot be pickled
            return _cached_property, (thing.func, thing.attrname)
        if not isinstance(thing, type | FunctionType | ModuleType | _CACHED) or not is_own(thing):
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
            if vars(thing).get("__slots__") and not issubclass(thing, Enum):  # slots identify a watched component
                arguments[3]["__slots__"] = vars(thing)["__slots__"]
            if issubclass(thing, Parameters) and attrs.has(thing):  # annotations as text would need their module
                state[0]["__annotations__"] = {name: field[0] for name, field in fields_of(thing).items()}
        return make, tuple(arguments), state, *rest

    def _module(self, namespace: dict[str, Any]) -> "_Call":
        """Return a placeholder that becomes a module when it is unpickled, to hold the global variables in `namespace`.

        The same namespace always gets the same placeholder, so functions from one module still share their globals.
        """
        names = {name: namespace[name] for name in ("__name__", "__package__", "__file__") if name in namespace}
        return self._modules.setdefault(id(namespace), _Call(_empty_module, names))


class _Call:
    """A placeholder that is replaced, when it is unpickled, by the result of calling a function."""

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
    """Rebuild a function that was wrapped in `lru_cache`, with an empty cache."""
    return lru_cache(**options)(function)


def _cached_property(function: Any, name: str) -> Any:
    made = cached_property(function)
    made.attrname = name
    return made


def is_own(thing: Any) -> bool:
    """Return whether a module, class or function is the user's, and not something that every worker has installed."""
    if isinstance(thing, ModuleType):
        return _is_own_name(thing.__name__, thing)
    return _is_own_name(thing.__module__)


def _is_own_name(name: str | None, module: ModuleType | None = None) -> bool:
    """Return whether the module with this name is the user's own code, and not an installed package."""
    top = (name or "").partition(".")[0]
    if name == "__main__":
        return True
    if top == "ecs_village" or top in sys.stdlib_module_names:
        return False
    file = getattr(module or sys.modules.get(name or ""), "__file__", None)
    file = file or getattr(sys.modules.get(top), "__file__", None)  # a compiled library's inner modules have none
    return file is None or not is_installed(file)


@cache
def is_installed(file: str) -> bool:
    """Return whether a module's file is part of an installed package or the standard library, or is compiled."""
    path = Path(file)
    return (
        bool({"site-packages", "dist-packages"} & set(path.parts))
        or path.is_relative_to(sysconfig.get_path("stdlib"))
        or path.suffix in (".so", ".pyd")  # compiled code cannot go by value
    )
