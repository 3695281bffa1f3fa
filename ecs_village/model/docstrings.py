"""What a class says of itself in its source, for descriptions that are written from the code."""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import Any


def own_doc(thing: Any) -> str:
    """Its docstring, and not one that it inherits or that a decorator made from its signature."""
    text = inspect.cleandoc((vars(thing).get("__doc__") if isinstance(thing, type) else thing.__doc__) or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', ' ')}(") or text == "An enumeration." else text


def attribute_docs(holder: Any) -> dict[str, str]:
    """The string that follows each name's declaration in a class or a module. Empty if the source cannot be had."""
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
