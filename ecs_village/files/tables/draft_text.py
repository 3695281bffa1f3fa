"""How the lines of a drafted scenario are marked, and how a user's text is written in them."""

import json
import re
from typing import Any

from ecs_village.files.tables.cells import Labelled, as_text

GUESS, QUESTION = "# GUESS", "# QUESTION"


def is_bare_number(cell: Any) -> bool:
    """Return whether a cell has no letters, so that it cannot show its own meaning."""
    return not any(map(str.isalpha, as_text(cell)))


def as_code(cell: Any) -> str:
    """Return a cell as a key of `codes`."""
    text = " ".join(as_text(cell if not isinstance(cell, Labelled) or cell.label else cell.value).split())
    return text if re.fullmatch(r"-?[1-9]\d*|0", text) else quoted(text)


def quoted(text: str) -> str:
    """Return text as a string in YAML."""
    return json.dumps(text, ensure_ascii=not text.isprintable())
