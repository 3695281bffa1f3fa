"""Read the cells of a CSV or other delimited text file, detecting its separator and its encoding."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ecs_village.errors import TableError
from ecs_village.files.decoding import FALLBACK, STRAY, decode
from ecs_village.files.tables.cells import with_strays_read
from ecs_village.files.tables.grids import TITLE_ROWS, Grid, Score, check_size
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.wording import rows_in_words
from ecs_village.files.values import show

_DELIMITERS = ",;\t|"
_MOST_NULS = 3
"""The most zero bytes that a text file may have. A file with more is taken to be binary."""
_NO_LETTER = "\udc81"
"""An undecodable byte that Windows-1252 does not define. Zero bytes are replaced by it, to mark their cells."""


def read_delimited(table: InputTable, content: bytes, score: Score, what: str, most_rows: int) -> Grid:
    """Read a CSV or other delimited text file into a grid of cells.

    `score` is a function that counts the expected headings in a row, which helps to detect the separator. `what` is a
    plural noun for the rows, such as "households", for messages. Raises `TableError` if the file is malformed, or has
    more than about `most_rows` rows.
    """
    text, guessed = _text(table, content)
    check_size(table.name, text.count("\n"), 0)
    delimiter = table.separator or _delimiter(text, score, table.headings_row)
    check_size(table.name, 0, 0, cells=text.count(delimiter) + text.count("\n") + 1)
    rows: list[list[Any]] = []
    filled, most_rows = 0, most_rows if not table.where else 1 << 62
    try:
        for row in _rows(_without_spaces_after_quotes(text, delimiter), delimiter, strict=True):
            rows.append(row)
            if (filled := filled + any(map(str.strip, row))) > most_rows + TITLE_ROWS:
                raise TableError(f"{table.name}: has more {what} than the limit of {most_rows:,}. Remove some rows.")
    except csv.Error as error:
        cause = 'a quotation mark (") is not closed, or there is text after the closing one.'
        if "field limit" in str(error):
            cause = (
                f'a cell has more than {csv.field_size_limit():,} characters, or a quotation mark (") is not closed.'
            )
        raise TableError(f"{table.name}, row {len(rows) + 1}: {cause}") from None
    notes = _mend_strays(table.name, rows) if STRAY.search(text) else []
    return Grid(table.name, rows, delimiter=delimiter, guessed_encoding=guessed, notes=[] if guessed else notes)


def _text(table: InputTable, content: bytes) -> tuple[str, bool]:
    """Decode a table's file, and return its text and whether Windows-1252 had to be assumed as its encoding.

    Empty rows at the end are removed.
    """
    try:
        text, guessed = decode(content, table.encoding, keep_strays=True)
    except UnicodeDecodeError as error:
        raise TableError(
            f"{table.name}: cannot be read as {error.encoding} text, at byte {error.start}. Save it as UTF-8."
        ) from None
    text = text.rstrip("\0")
    if text.count("\0") > _MOST_NULS or ("\0" in text and re.search("[\1-\10\16-\37]", text)):
        raise TableError(f"{table.name}: is not a CSV, TSV, Excel, Parquet, Stata or SPSS file.")
    text = text.replace("\0", _NO_LETTER).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet saves every row that was ever formatted.
    end = text.find("\n", len(text.rstrip(f"{_DELIMITERS} \n")))
    return text if end < 0 else text[:end], guessed


def _delimiter(text: str, score: Score, headings_row: int | None) -> str:
    """Detect a text file's separator, by trying a comma, a semicolon, a tab and "|" on its first lines.

    The right separator should reveal the table's headings. The function `score` counts the headings that the model
    requires in a split line, and the separator with the highest count on any line is chosen.

    If no separator reveals a required heading, the one that gives the most regular table is chosen. That is the one
    which splits the most lines into the same number of cells (at least two).

    If the user has said which line holds the headings (`headings_row`), only that line is tried.
    """
    lines = text[:2_000_000].split("\n")[: max(TITLE_ROWS, headings_row or 0)]
    if headings_row is not None:
        lines = lines[headings_row - 1 : headings_row]
    split = {delimiter: [_cells(line, delimiter) for line in lines] for delimiter in _DELIMITERS}
    scores = {(line, mark): score(row) for mark, rows in split.items() for line, row in enumerate(rows)}
    if most := max(scores.values(), default=(0, 0))[0]:
        found = [(line, mark) for line, mark in scores if scores[line, mark][0] == most]
        # A line of one cell may be a title. Of the others the first is taken, so that no later row has a say.
        divided = [(line, mark) for line, mark in found if len(split[mark][line]) > 1]
        return min(divided or found, key=lambda at: (at[0], -scores[at][1], -len(split[at[1]][at[0]])))[1]

    def regularity(delimiter: str) -> tuple[int, bool, int]:
        """Return a sort key that is highest for the separator which gives the most rows the same width."""
        widths = Counter(len(row) for row in split[delimiter] if len(row) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        # Commas also come in titles and inside numbers, so they lose a tie.
        return rows, (delimiter != ",") == bool(rows), width

    return max(_DELIMITERS, key=regularity)


def _cells(line: str, delimiter: str) -> list[str]:
    """Split one line into cells. A line that cannot be parsed gives an empty list."""
    try:
        return next(_rows(line, delimiter, strict=False), [])
    except csv.Error:
        return []


def _without_spaces_after_quotes(text: str, delimiter: str) -> str:
    """Return the text without stray spaces after a closing quotation mark."""
    return text if delimiter == " " else re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _mend_strays(name: str, rows: list[list[Any]]) -> list[str]:
    """Repair the cells in `rows` that have bytes which could not be decoded, by reading those bytes as Windows-1252.

    The rows are changed in place. Returns a list with one note for the user, which names the file (`name`) and the rows
    that were affected.
    """
    found: dict[int, str] = {}
    for number, row in enumerate(rows, 1):
        for place in (place for place, cell in enumerate(row) if STRAY.search(cell)):
            row[place] = with_strays_read(row[place])
            found.setdefault(number, f"{show(str(row[place]))} in column {place + 1}")
    return [
        f"{name}, {rows_in_words(list(found))}: a byte that is not in the file's encoding is read as {FALLBACK}, as "
        f"in {next(iter(found.values()))}. No other cell is affected."
    ]
