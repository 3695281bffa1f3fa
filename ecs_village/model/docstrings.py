"""Reading docstrings from the source, for the ODD description and the reference pages."""

import ast
import inspect
import re
import textwrap
from itertools import pairwise
from typing import Any

_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises|Warns|Examples?):\n((?:\n*[ ]+.*(?:\n|\Z))+)", re.MULTILINE
)
"""A Google style section, which is a heading on a line of its own and the indented lines that follow it."""


def split_sections(docstring: str) -> list[tuple[str | None, str]]:
    """Return a docstring's parts in order, each as its heading and its text without the indent.

    The heading is that of a Google style section, such as "Args". It is None for ordinary paragraphs.
    """
    pieces = _SECTION.split(docstring)  # paragraphs, then a heading and its section, then paragraphs, and so on
    parts: list[tuple[str | None, str]] = [(None, pieces[0])]
    for heading, section, following in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        parts += [(heading, textwrap.dedent(section)), (None, following)]
    return [(heading, text.strip("\n")) for heading, text in parts if text.strip()]


def without_sections(docstring: str) -> str:
    """Return a docstring's ordinary paragraphs, leaving out Google style sections such as `Args:` and `Example:`."""
    return "\n\n".join(text for heading, text in split_sections(docstring) if heading is None)


def full_doc(thing: Any) -> str:
    """Return the whole docstring that was written for a class or a function, or "" if there is none.

    A docstring that a class inherits, or that a decorator made from its signature, does not count.
    """
    text = inspect.cleandoc((vars(thing).get("__doc__") if isinstance(thing, type) else thing.__doc__) or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', ' ')}(") or text == "An enumeration." else text


def own_doc(thing: Any) -> str:
    """Return the docstring that was written for a class or a function, without its Google style sections."""
    return without_sections(full_doc(thing))


def full_attribute_docs(holder: Any) -> dict[str, str]:
    """Return the docstring of each attribute of a class or a module, which is the string after its declaration.

    The result is empty if the source code cannot be read.
    """
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(holder)))
    except (OSError, TypeError, SyntaxError):
        return {}
    body = tree.body[0].body if isinstance(holder, type) and isinstance(tree.body[0], ast.ClassDef) else tree.body
    docs: dict[str, str] = {}
    for first, second in pairwise(body):
        if isinstance(first, ast.Assign | ast.AnnAssign) and isinstance(second, ast.Expr):
            target = first.targets[0] if isinstance(first, ast.Assign) else first.target
            if isinstance(second.value, ast.Constant) and isinstance(text := second.value.value, str):
                docs |= {name.id: inspect.cleandoc(text) for name in ast.walk(target) if isinstance(name, ast.Name)}
    return docs


def attribute_docs(holder: Any) -> dict[str, str]:
    """Return the docstring of each attribute of a class or a module, without its Google style sections."""
    return {name: without_sections(text) for name, text in full_attribute_docs(holder).items()}
