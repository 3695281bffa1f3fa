"""Mark the guesses and questions in a drafted scenario, and write a user's text as YAML."""

import json
import re
from typing import Any

from ecs_village.files.tables.cells import Labelled, as_text

GUESS, QUESTION = "# GUESS", "# QUESTION"


def is_bare_number(cell: Any) -> bool:
    """Return whether a cell has no letters, as with a numeric code whose meaning the table does not show."""
    return not any(map(str.isalpha, as_text(cell)))


def as_code(cell: Any) -> str:
    """Format a cell as a YAML key for a table's `codes` setting. Anything but a whole number is put in quotes."""
    text = " ".join(as_text(cell if not isinstance(cell, Labelled) or cell.label else cell.value).split())
    return text if re.fullmatch(r"-?[1-9]\d*|0", text) else quoted(text)


def quoted(text: str) -> str:
    """Return text as a double-quoted YAML string."""
    return json.dumps(text, ensure_ascii=not text.isprintable())
