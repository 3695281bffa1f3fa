"""Writing Markdown, with users' text escaped so that none of it is read as formatting."""

import re
from collections.abc import Iterable, Sequence

from ecs_village.model.docstrings import split_sections

GAP = "TO WRITE"

_MARKS = re.compile(r"[\\`*\[\]<>&$~]|(?<![^\W_])_|_(?![^\W_])")
"""The characters that Markdown reads as formatting. An underscore within a word is not one of them."""
_LISTS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises", "Warns": "Warns"}
"""The sections of a docstring that hold `name: meaning` entries, each with the title under which it is shown."""
_ENTRY = re.compile(r"^(\*{0,2}[\w.]+(?:, \*{0,2}[\w.]+)*):(?=\s)", re.MULTILINE)
"""The name, or the names with commas between them, with which such an entry starts."""


class Marked(str):
    """Text that is already Markdown, and so must not be escaped again."""


def text(words: str) -> Marked:
    """Return text on one line, escaped so that Markdown does not read it as formatting.

    Anything between backticks is left as inline code.
    """
    if isinstance(words, Marked):
        return words
    parts = re.split(r"(`[^`]+`)", " ".join(words.split()))
    parts[::2] = [_MARKS.sub(r"\\\g<0>", part) for part in parts[::2]]
    return Marked(re.sub(r"^(\d+(?=[.)] )|(?=[#+=:-]))", r"\1\\", "".join(parts)))


def gap(what: str) -> Marked:
    """Return a bold "[TO WRITE: ...]" placeholder, for something that only the author of a study can write."""
    return Marked(f"**[{GAP}: {text(what)}]**")


def code(words: object) -> Marked:
    """Return some words as inline code, on one line."""
    line = " ".join(str(words).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    return Marked(f"{fence} {line} {fence}" if "`" in line else f"`{line}`" if line else "")


def fenced(lines: Iterable[str]) -> str:
    """Return lines as a block of code, which keeps their spacing."""
    block = "\n".join(lines)
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", block)), default=0))
    return f"{fence}\n{block}\n{fence}"


def paragraphs(words: str) -> list[str]:
    """Split text at its blank lines, and return each paragraph escaped and on one line."""
    return [text(part) for part in re.split(r"\n\s*\n", words) if part.strip()]


def bullets(items: Iterable[str]) -> str:
    """Return a bulleted list, with each item escaped and on one line."""
    return "\n".join(f"- {text(item)}" for item in items)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table, or nothing if it has no rows."""
    lines = ["| " + " | ".join(text(cell).replace("|", "\\|") for cell in row) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


def docstring_blocks(docstring: str) -> list[str]:
    """Return a docstring as blocks of Markdown, with a bold title for each of its Google style sections.

    Arguments and errors become lists. An example becomes a block of code that names no language, so that the tests
    of the manual do not run it.
    """
    blocks: list[str] = []
    for heading, words in split_sections(docstring):
        if heading is None:
            blocks += paragraphs(words)
        elif heading in _LISTS:
            introduction, *rest = _ENTRY.split(words)
            entries = zip(rest[::2], rest[1::2], strict=True)
            listed = bullets(f"{', '.join(map(code, names.split(', ')))}: {meaning}" for names, meaning in entries)
            blocks += [f"**{_LISTS[heading]}:**", *paragraphs(introduction), listed]
        elif heading.startswith("Example"):
            blocks += [f"**{heading}:**", fenced(words.splitlines())]
        else:
            first, *others = paragraphs(words)
            blocks += [f"**{heading}:** {first}", *others]
    return [block for block in blocks if block]
