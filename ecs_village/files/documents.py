"""Reading a YAML file into plain data that remembers its line numbers.

PyYAML only parses here. Its own reading of values is YAML 1.1's, in which `1e5` is text, `NO` is false and `010` is 8,
and it lets a repeated key win silently.
"""

import datetime as dt
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import attrs
import yaml

from ecs_village.errors import ScenarioError, VillageWarning
from ecs_village.files.decoding import FALLBACK, decode, without_strays

MAX_BYTES = 1_000_000
MAX_DEPTH = 40
MAX_VALUES = 200_000

_INTEGER = re.compile(r"[-+]?\d{1,30}")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WITH_COMMAS = re.compile(r"[-+]?(\d+,\d+%?|\d{1,3}(,\d{2,3})+,\d{3})")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


@attrs.frozen
class Place:
    """The file and line at which a scenario gives a value, for use in error messages.

    `place / key` returns the place of a value that is nested under that key.
    """

    source: str = attrs.field(eq=False)
    lines: Mapping[tuple[Any, ...], int] = attrs.field(factory=dict, repr=False)
    path: tuple[Any, ...] = ()
    folder: Path = attrs.field(default=Path(), eq=False)
    """The folder against which a relative path in this file is resolved."""

    def __truediv__(self, key: object) -> "Place":
        return Place(self.source, self.lines, (*self.path, key), self.folder)

    def __str__(self) -> str:
        paths = (self.path[:length] for length in range(len(self.path), -1, -1))
        line = next((self.lines[path] for path in paths if path in self.lines), None)
        return self.source if line is None else f"{self.source}:{line}"

    def error(self, message: str) -> ScenarioError:
        """Return a `ScenarioError` whose message starts with this file and line."""
        return ScenarioError(f"{self}: {message}")


def read_document(path: Path, name: str) -> tuple[Any, Place]:
    """Read a YAML file, and return its data and a `Place` that knows each value's line.

    `name` is the file's name as error messages should show it.
    """
    data, place = parse_document(read_text(path, name), name)
    return data, attrs.evolve(place, folder=path.parent.absolute())


def read_text(path: Path, name: str) -> str:
    """Return the text of a scenario file. Raises `ScenarioError` if the file is unreadable or too large."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name}: cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise ScenarioError(
            f"{name}: is larger than the limit for a scenario, {MAX_BYTES:,} bytes. Check that it is the right file."
        )
    return _decode(content, name)


def parse_document(text: str, name: str) -> tuple[Any, Place]:
    """Parse YAML text, and return its data and a `Place` that knows each value's line.

    Raises `ScenarioError` if the text is invalid, too large, or holds several YAML documents. `name` is the file's name
    as that error should show it.
    """
    text = _normalise_white_space(text)
    try:
        if len(text) > MAX_VALUES:
            with suppress(yaml.YAMLError):  # The parser below gives a better message for a syntax error.
                _check_size(text, name)
        nodes = _nodes(text)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = "" if mark is None else f":{mark.line + 1}"
        problem = "indent with spaces or with tabs, not both" if "'\\t'" in str(error.problem) else error.problem
        if error.context_mark is not None and mark is not None and error.context_mark.line != mark.line:
            problem = f"{problem} ({error.context}, from line {error.context_mark.line + 1})"
        raise ScenarioError(f"{name}{line}: this is not valid YAML: {problem}.") from None
    except yaml.YAMLError:
        raise ScenarioError(f"{name}: this is not a text file. Save the scenario as plain text.") from None
    except RecursionError:
        raise ScenarioError(
            f"{name}: is nested more deeply than the limit of {MAX_DEPTH} levels. "
            "Put fewer lists or groups of keys inside one another."
        ) from None
    if len(nodes) > 1:
        raise ScenarioError(
            f"{name}:{nodes[1].start_mark.line + 1}: a second document starts here. A scenario file holds one YAML "
            'document, so remove the "---" line, or move what follows it to another file.'
        )
    reader = _Reader(name)
    return (reader.read(nodes[0], ()) if nodes else None), Place(name, reader.lines)


@lru_cache(maxsize=16)
def _nodes(text: str) -> tuple[yaml.Node, ...]:
    """Parse YAML text, and return the root node of each YAML document in it.

    The result is cached, because an experiment that compares several scenarios reads the files that they share again
    for each scenario.
    """
    return tuple(node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != "")


def _check_size(text: str, name: str) -> None:
    """Raise `ScenarioError` if YAML text is nested too deeply or has too many values.

    This uses PyYAML's C parser if it is installed, because the Python parser is slow on a long file.
    """
    depth = count = 0
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        count += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH + 1:
            raise ScenarioError(
                f"{name}: is nested more deeply than the limit of {MAX_DEPTH} levels. "
                "Put fewer lists or groups of keys inside one another."
            )
        if count > MAX_VALUES:
            raise ScenarioError(
                f"{name}: has more than the limit of {MAX_VALUES:,} values. "
                "Check that it is the right file, or shorten its lists."
            )


def _decode(content: bytes, name: str) -> str:
    """Return a scenario's text, with a warning if a byte outside its comments is not UTF-8."""
    text, _ = decode(content, keep_strays=True)
    if doubtful := re.search(r"(?m)^[^#\n]*?((?!\udca0)[\udc80-\udcff]\S*)", text):
        line, word = text.count("\n", 0, doubtful.end()) + 1, without_strays(doubtful[1])
        message = (
            f'{name}:{line}: not UTF-8, so read as {FALLBACK}: "{word}". If that is wrong, save as UTF-8. '
            "Most text editors offer this choice of encoding under Save As."
        )
        warnings.warn(message, VillageWarning, stacklevel=2)
    return without_strays(text)


def _normalise_white_space(text: str) -> str:
    """Normalise the line endings, tabs and non-breaking spaces that editors and pasting leave in YAML text."""
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\u00a0", " ")
    indents = "".join(re.findall(r"(?m)^[ \t]+(?=[^\s#])", text))
    if " " not in indents:
        return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text).replace("\t", " ")
    return re.sub(r"(?m)(?<=\S) *\t[ \t]*|^[ \t]+(?=#|$)", " ", text)


class _Reader:
    """Converts parsed YAML nodes into plain Python data, and records the line number of each value in `lines`."""

    def __init__(self, name: str) -> None:
        self.lines: dict[tuple[Any, ...], int] = {(): 1}
        self._name = name
        self._count = 0

    def read(self, node: yaml.Node, path: tuple[Any, ...]) -> Any:
        """Return the Python value of a YAML node. `path` holds the keys and indices that lead to the node."""
        self._count += 1
        if self._count > MAX_VALUES:
            raise self._error(
                node,
                f"the file expands to more than the limit of {MAX_VALUES:,} values. "
                "Each reference such as `*defaults` counts as a full copy of what it refers to, so use fewer of them.",
            )
        if len(path) > MAX_DEPTH:
            raise self._error(
                node,
                f"this is nested more deeply than the limit of {MAX_DEPTH} levels. "
                "Put fewer lists or groups of keys inside one another.",
            )
        if node.tag.removeprefix("tag:yaml.org,2002:") not in ("str", "seq", "map"):
            raise self._error(
                node, f'the tag "{node.tag}" is not allowed: a scenario holds only plain values. Remove the tag.'
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            return self._sequence(node, path)
        assert isinstance(node, yaml.ScalarNode)
        return node.value if node.style else _scalar(node.value)

    def _sequence(self, node: yaml.SequenceNode, path: tuple[Any, ...]) -> list[Any]:
        for index, item in enumerate(node.value):
            self.lines[*path, index] = item.start_mark.line + 1
        if number := _number_split_by_comma(node.value):
            raise self._error(
                node,
                f"in a list, {number} is read as separate values, because of its comma. If it is one number, leave the "
                "comma out, or use a decimal point. If the values are separate, put a space after each comma.",
            )
        return [self.read(item, (*path, index)) for index, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, path: tuple[Any, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(
                    key_node,
                    "a key must be a name, not a list or a mapping. "
                    "Check for stray brackets or braces before the colon, or for doubled braces.",
                )
            key = key_node.value
            if key in seen:
                raise self._error(key_node, f'"{key}" is repeated: it is also on line {seen[key]}. Keep one of them.')
            seen[key] = self.lines[*path, key] = key_node.start_mark.line + 1
            value = self.read(value_node, (*path, key))
            if key != "<<":
                own[key] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self._error(
                        key_node,
                        '"<<" copies in the keys of a mapping, so it must be followed by a mapping or a list of them, '
                        "as in `<<: *defaults`.",
                    )
                merged = base | merged
        return merged | own

    def _error(self, node: yaml.Node, message: str) -> ScenarioError:
        return ScenarioError(f"{self._name}:{node.start_mark.line + 1}: {message}")


def _number_split_by_comma(items: list[yaml.Node]) -> str | None:
    """Return the first number in a YAML list that seems to have been split at its own comma, or None.

    YAML reads [1,000] as two values, although the user probably meant one thousand. For that list the result is
    "1,000", and for [7,500, 12,250] it is "7,500". The list [14,45,104] looks like three separate numbers, and gives
    None.
    """
    runs: list[list[str]] = []
    for before, item in pairwise([None, *items]):
        assert item is not None
        if before is None or item.start_mark.index != before.end_mark.index + 1:
            runs.append([])
        runs[-1].append(item.value if isinstance(item, yaml.ScalarNode) and not item.style else "")
    joined = [",".join(run) for run in runs if len(run) > 1]
    is_pattern = len(joined) > 1 or (len(runs) > 1 and any(text[-4:-3] == "," for text in joined))
    if is_pattern and all(map(_WITH_COMMAS.fullmatch, joined)):
        return joined[0]
    return next((text for text in joined if re.search(r",0\d\d?(,|$)", text)), None)


def _scalar(text: str) -> Any:
    """Convert unquoted YAML text to a bool, None, a number or a date. Any other text is returned unchanged."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    if _DATE.fullmatch(text):
        with suppress(ValueError):
            return dt.date.fromisoformat(text)
    return text
