"""Tabulates the state variables of components for an ODD description."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from enum import Enum
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village.entities.components import HOME
from ecs_village.model.docstrings import attribute_docs, own_doc
from ecs_village.reports.markdown import code, gap, table

_TYPES = {bool: "true or false", int: "whole number", float: "number", str: "text", NoneType: "none", Any: "any"}


def meaning_of(component: type) -> str:
    """Return the first paragraph of a component's docstring, or a "TO WRITE" placeholder if it has none."""
    return own_doc(component).partition("\n\n")[0] or gap("its meaning; a docstring would appear here")


def variable_table(components: Iterable[type], static: Collection[str] | None) -> str:
    """Return a Markdown table of the components' state variables, with each one's type, range and meaning.

    `static` names the variables and components that never change during a run. If `static` is None, the column "Static
    or dynamic" is left out.
    """
    headings = ["State variable", "Type and range", "Static or dynamic", "Meaning and unit"]
    rows = [headings, *(row for component in components for row in _variables(component, static or ()))]
    if static is None:
        rows = [[name, kind, meaning] for name, kind, _, meaning in rows]
    return table(rows[0], rows[1:])


def _variables(component: type, static: Collection[str]) -> Iterator[list[str]]:
    """Yield a row of the table for each of a component's public state variables."""
    bases = list(reversed(component.__mro__))
    docs = {name: doc for base in bases for name, doc in attribute_docs(base).items()}
    written = {name: kind for base in bases for name, kind in vars(base).get("__annotations__", {}).items()}
    fields = attrs.fields_dict(component) if attrs.has(component) else {}
    try:
        hints = get_type_hints(component)
    except NameError:  # an annotation names a class that was local to the user's function
        hints = written
    for name in fields or written:
        if name.startswith("_") or name == HOME:
            continue
        key, links = f"{component.__name__}.{name}", fields[name].metadata if fields else {}
        kind = "list of entities" if "listing" in links else _in_words(hints.get(name, Any))
        kind = kind.replace("whole number", "entity") if "link" in links else kind
        is_static = key in static or component.__name__ in static
        yield [code(key), kind, "static" if is_static else "dynamic", docs.get(name, "")]


def _in_words(kind: Any) -> str:
    """Return a type annotation in plain words, such as "whole number" for `int`."""
    origin, members = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return ", or ".join(map(_in_words, members))
    if origin in (np.ndarray, NDArray):
        return "array"
    if origin in _TYPES or not isinstance(origin, type):
        return _TYPES.get(origin, str(kind))
    if issubclass(origin, Enum):
        return "one of " + ", ".join(str(member.value) for member in origin)
    if issubclass(origin, Mapping):
        return "table"
    return "list" if origin in (tuple, list, set, frozenset) else origin.__name__
