"""Format values as short text, for the terminal, a report or a notebook."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import plain


def in_yaml(value: Any) -> str:
    """Format a value for display on one line, in the style of YAML, such as "{rate: 0.1, crops: [rice, maize]}".

    Text is never quoted, so the result is not always valid YAML for the same value.
    """
    if isinstance(value, InputTable):
        return repr(value)
    if attrs.has(type(value)) or not isinstance(value, Mapping | list | tuple):
        value = plain(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{plain(key)}: {in_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(in_yaml, value)) + "]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def figure_text(value: Any) -> str:
    """Format a number for display, with decimals only if it is a float below 100. None is shown as "-"."""
    if value is None:
        return "-"
    if isinstance(value, float) and 0 < abs(value) < 100:
        return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"
    return f"{value:,.0f}" if isinstance(value, int | float) else str(value)
