"""Importing the classes and figures that a scenario names, as in "my_study:MySystem".

A scenario can name only figures and subclasses of the framework's own classes, such as `System`.
"""

import importlib
import importlib.util
import inspect
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, get_type_hints

from ecs_village.config.arguments import restored
from ecs_village.config.settings import convert
from ecs_village.config.user_modules import import_from
from ecs_village.errors import suggest
from ecs_village.files.documents import Place
from ecs_village.files.values import Unfit, is_scalar, show
from ecs_village.model.parameters import without_none

T = TypeVar("T")

_BUNDLED = "ecs_village.systems"


def find_class(reference: Any, base: type[T], folder: Path, place: Place) -> type[T]:
    """Import and return the subclass of `base` that a reference such as "module:Class" names.

    A module in `folder` is preferred to an installed one. A plain "Class", with no module, is looked for among the
    package's own systems. Raises `ScenarioError` if the class cannot be found, or is not a subclass of `base`.
    """
    found = reference
    if isinstance(reference, str):
        folder, module_name, name = _split_reference(reference, folder)
        module = _import(module_name or _BUNDLED, folder, place)
        found = getattr(module, name, None)
        if found is None:
            kinds = [key for key, value in vars(module).items() if _is_proper_subclass(value, base)]
            form = "" if module_name else ' Name a class of your own as "module:Class".'
            raise place.error(
                f'{module_name or _BUNDLED} has no {base.__name__} "{name}". {suggest(name, kinds)}{form}'
            )
    if not _is_proper_subclass(found, base):
        raise place.error(f"{show(reference)} is not a subclass of ecs_village.{base.__name__}.")
    return found  # type: ignore[no-any-return]


def find_figures(reference: Any, kind: type[T], folder: Path, place: Place) -> list[T]:
    """Import the chart, or the tuple of charts, that text such as "module:name" refers to, and return them as a list.

    A module in `folder` is preferred to an installed one. Raises `ScenarioError` unless each chart is an instance of
    `kind`.
    """
    if not isinstance(reference, str) or ":" not in reference:
        raise place.error(
            f'a figure is named as "module:function", not as {show(reference)}. '
            'For the function `harvests` in my_study.py, write "my_study:harvests".'
        )
    folder, module_name, name = _split_reference(reference, folder)
    members = vars(_import(module_name, folder, place))
    found = members.get(name)
    figures = list(found) if isinstance(found, tuple | list) else [found]
    if not all(isinstance(one, kind) for one in figures):
        known = suggest(name, (key for key, value in members.items() if isinstance(value, kind)))
        raise place.error(
            f'{module_name} has no figure "{name}". A figure must be declared with @ev.figure or ev.Series. {known}'
        )
    return figures  # type: ignore[return-value]


def resolved(reference: Any, folder: Path) -> str:
    """Return a "module:Class" reference that works from any folder, by giving a user's module its absolute path."""
    if not isinstance(reference, str):
        return f"{reference.__module__}:{reference.__qualname__}"
    folder, module_name, name = _split_reference(reference, folder)
    if _module_file(module_name, folder) is None:
        return reference.strip()
    return f"{(folder.resolve() / module_name).as_posix()}:{name}"


def source_of(reference: str, folder: Path) -> tuple[str, Path | None]:
    """Return the name of the module in a "module:Class" reference, and the module's file, without importing it.

    The file is None unless the module is the user's own, and is found from `folder`.
    """
    folder, module_name, _ = _split_reference(reference, folder)
    return module_name, _module_file(module_name, folder)


def check_arguments(kind: type, arguments: Any, place: Place) -> dict[str, Any]:
    """Check the arguments that a scenario gives a system under `with`, and return them converted to the right types.

    `kind` is the system's class. The types come from its constructor's annotations, or else from the constructor's
    default values.
    """
    if not isinstance(arguments, Mapping):
        raise place.error(f"`with` must map arguments to values, such as {{amount: 2000}}, not {show(arguments)}.")
    accepted = _arguments_of(kind)
    named = {name: p for name, p in accepted.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    hints: dict[str, Any] = {}
    with suppress(NameError, TypeError):
        hints = get_type_hints(kind.__init__)  # type: ignore[misc]
    values = {}
    for name, value in arguments.items():
        if name not in named and not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
            raise (place / name).error(f'{kind.__name__} takes no "{name}". {suggest(name, named)}')
        implied = type(named[name].default) if name in named else None
        if implied is int:  # `amount=2000` does not mean that 2000.5 is wrong
            implied = int if isinstance(value, Integral) else float
        declared = hints.get(name, implied)
        usable = is_scalar(without_none(declared)[0]) and (value is not None or name in hints)
        try:
            value = restored(value, is_typed=usable)
        except Unfit as cause:
            raise (place / name).error(f'"{name}" {cause}.') from None
        values[name] = convert(declared, value, name, place / name) if usable else value
    if missing := [name for name, p in named.items() if p.default is p.empty and name not in values]:
        raise place.error(
            f"{kind.__name__} needs {', '.join(missing)}. Add `with: {{{missing[0]}: ...}}`. "
            "`with` goes in the system's entry, and gives the arguments of its constructor."
        )
    return values


@lru_cache(maxsize=256)
def _arguments_of(kind: type) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a class's constructor.

    The result is cached, because `inspect.signature` is slow for a class that defines no `__init__`.
    """
    return inspect.signature(kind).parameters


def _is_proper_subclass(value: Any, base: type) -> bool:
    return isinstance(value, type) and issubclass(value, base) and value is not base


def _split_reference(reference: str, folder: Path) -> tuple[Path, str, str]:
    """Return the folder, the module and the class's name from "my_study:Class" or "some/folder/my_study.py:Class"."""
    where, _, name = reference.strip().rpartition(":" if ":" in reference else ".")
    subfolder, slash, module = where.strip().replace("\\", "/").rpartition("/")
    return folder / (subfolder + slash), module.removesuffix(".py"), name.strip()


def _module_file(module: str, folder: Path) -> Path | None:
    """Return the file of a user's module or package in `folder`, or None if it is not there."""
    top = module.partition(".")[0]
    files = (folder / f"{top}.py", folder / top / "__init__.py") if top not in ("", "ecs_village") else ()
    return next((file.resolve() for file in files if file.is_file()), None)


def _import(name: str, folder: Path, place: Place) -> ModuleType:
    """Import a module from `folder` or from the installed packages, and report any failure as a `ScenarioError`."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise place.error(f'"{name}" is not the name of a module. Write "my_study:MySystem" for my_study.py.')
    file = _module_file(name, folder)
    try:
        if name.partition(".")[0] == "ecs_village":
            return importlib.import_module(name)
        return import_from(folder.resolve(), name, file)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise place.error(
                f'there is no module "{name}", either in {folder.resolve()} or among the installed packages. '
                "Check its spelling, or put its file in that folder."
            ) from None
        raise place.error(f'importing "{name}" failed{_line_of_error(error, file)}: {error!r}') from error


def _line_of_error(error: BaseException, file: Path | None) -> str:
    """Return " at its line N" for the line of `file` at which an import failed, or "" if that is not known."""
    trace, line = error.__traceback__, getattr(error, "lineno", None)
    while trace is not None:
        if trace.tb_frame.f_code.co_filename == str(file):
            line = trace.tb_lineno
        trace = trace.tb_next
    return "" if line is None else f" at its line {line}"
