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
    """Where a value was given, for error messages."""

    source: str = attrs.field(eq=False)
    lines: Mapping[tuple[Any, ...], int] = attrs.field(factory=dict, repr=False)
    path: tuple[Any, ...] = ()
    folder: Path = attrs.field(default=Path(), eq=False)
    """What a relative path that is given here starts from."""

    def __truediv__(self, key: object) -> "Place":
        return Place(self.source, self.lines, (*self.path, key), self.folder)

    def __str__(self) -> str:
        paths = (self.path[:length] for length in range(len(self.path), -1, -1))
        line = next((self.lines[path] for path in paths if path in self.lines), None)
        return self.source if line is None else f"{self.source}:{line}"

    def error(self, message: str) -> ScenarioError:
        return ScenarioError(f"{self}: {message}")


def read_document(path: Path, name: str) -> tuple[Any, Place]:
    data, place = parse_document(read_text(path, name), name)
    return data, attrs.evolve(place, folder=path.parent.absolute())


def read_text(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name}: cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise ScenarioError(f"{name}: is larger than the limit for a scenario, {MAX_BYTES:,} bytes.")
    return _decode(content, name)


def parse_document(text: str, name: str) -> tuple[Any, Place]:
    text = _tidy(text)
    try:
        if len(text) > MAX_VALUES:
            with suppress(yaml.YAMLError):  # which the parser below words better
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
        raise ScenarioError(f"{name}: is nested more deeply than the limit of {MAX_DEPTH} levels.") from None
    if len(nodes) > 1:
        raise ScenarioError(
            f"{name}:{nodes[1].start_mark.line + 1}: a second document starts here. Keep one to a file."
        )
    reader = _Reader(name)
    return (reader.read(nodes[0], ()) if nodes else None), Place(name, reader.lines)


@lru_cache(maxsize=16)
def _nodes(text: str) -> tuple[yaml.Node, ...]:
    """Parse some text. The result is cached, since every arm of a study reads the files that it extends."""
    return tuple(node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != "")


def _check_size(text: str, name: str) -> None:
    """Check the limits with the parser that is written in C, if there is one. The other is slow over a long file."""
    depth = count = 0
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        count += isinstance(event, yaml.NodeEvent)
        if depth > MAX_DEPTH + 1:
            raise ScenarioError(f"{name}: is nested more deeply than the limit of {MAX_DEPTH} levels.")
        if count > MAX_VALUES:
            raise ScenarioError(f"{name}: has more than the limit of {MAX_VALUES:,} values.")


def _decode(content: bytes, name: str) -> str:
    """Return a scenario's text, with a warning if a byte outside its comments is not UTF-8."""
    text, _ = decode(content, keep_strays=True)
    if doubtful := re.search(r"(?m)^[^#\n]*?((?!\udca0)[\udc80-\udcff]\S*)", text):
        line, word = text.count("\n", 0, doubtful.end()) + 1, without_strays(doubtful[1])
        message = f'{name}:{line}: not UTF-8, so read as {FALLBACK}: "{word}". If that is wrong, save as UTF-8.'
        warnings.warn(message, VillageWarning, stacklevel=2)
    return without_strays(text)


def _tidy(text: str) -> str:
    """Undo what editors and pasting do to white space."""
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\u00a0", " ")
    indents = "".join(re.findall(r"(?m)^[ \t]+(?=[^\s#])", text))
    if " " not in indents:
        return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text).replace("\t", " ")
    return re.sub(r"(?m)(?<=\S) *\t[ \t]*|^[ \t]+(?=#|$)", " ", text)


class _Reader:
    def __init__(self, name: str) -> None:
        self.lines: dict[tuple[Any, ...], int] = {(): 1}
        self._name = name
        self._count = 0

    def read(self, node: yaml.Node, path: tuple[Any, ...]) -> Any:
        self._count += 1
        if self._count > MAX_VALUES:
            raise self._error(node, f"the file expands to more than the limit of {MAX_VALUES:,} values.")
        if len(path) > MAX_DEPTH:
            raise self._error(node, f"this is nested more deeply than the limit of {MAX_DEPTH} levels.")
        if node.tag.removeprefix("tag:yaml.org,2002:") not in ("str", "seq", "map"):
            raise self._error(node, f'the tag "{node.tag}" is not allowed: a scenario holds only plain values.')
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            return self._sequence(node, path)
        assert isinstance(node, yaml.ScalarNode)
        return node.value if node.style else _scalar(node.value)

    def _sequence(self, node: yaml.SequenceNode, path: tuple[Any, ...]) -> list[Any]:
        for index, item in enumerate(node.value):
            self.lines[*path, index] = item.start_mark.line + 1
        if number := _split_number(node.value):
            raise self._error(
                node,
                f"a comma inside a number splits it in two in a list. Leave the comma out of {number}, or use a "
                "decimal point. Between two values, put a space after it.",
            )
        return [self.read(item, (*path, index)) for index, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, path: tuple[Any, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key must be a name.")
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
                    raise self._error(key_node, '"<<" merges mappings only.')
                merged = base | merged
        return merged | own

    def _error(self, node: yaml.Node, message: str) -> ScenarioError:
        return ScenarioError(f"{self._name}:{node.start_mark.line + 1}: {message}")


def _split_number(items: list[yaml.Node]) -> str | None:
    """A number that a list's commas cut up, as in [1,000] or [7,500, 12,250]. [14,45,104] has none."""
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
