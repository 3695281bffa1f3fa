"""Writing Markdown in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence

GAP = "TO WRITE"

_MARKS = re.compile(r"[\\`*\[\]<>&$~]|(?<![^\W_])_|_(?![^\W_])")
"""An underscore within a word marks nothing."""


class Marked(str):
    """Markdown already, so it is not escaped."""


def text(words: str) -> Marked:
    """Escape some words and put them on one line. What stands between backticks stays code, as in a docstring."""
    if isinstance(words, Marked):
        return words
    parts = re.split(r"(`[^`]+`)", " ".join(words.split()))
    parts[::2] = [_MARKS.sub(r"\\\g<0>", part) for part in parts[::2]]
    return Marked(re.sub(r"^(\d+(?=[.)] )|(?=[#+=:-]))", r"\1\\", "".join(parts)))


def gap(what: str) -> Marked:
    """Mark something that only the author can write."""
    return Marked(f"**[{GAP}: {text(what)}]**")


def code(words: object) -> Marked:
    line = " ".join(str(words).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    return Marked(f"{fence} {line} {fence}" if "`" in line else f"`{line}`" if line else "")


def fenced(lines: Iterable[str]) -> str:
    """Return lines as a block of code, which keeps their spacing."""
    block = "\n".join(lines)
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", block)), default=0))
    return f"{fence}\n{block}\n{fence}"


def paragraphs(words: str) -> list[str]:
    return [text(part) for part in re.split(r"\n\s*\n", words) if part.strip()]


def bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {text(item)}" for item in items)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table, or nothing if it has no rows."""
    lines = ["| " + " | ".join(text(cell).replace("|", "\\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""
