"""Read numbers that have either a decimal point or a decimal comma.

An ambiguous number, such as "1,500" or "1.500", is read according to how the table's other numbers are written.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal as Exact
from typing import Any

from ecs_village.files.tables.cells import is_dash, western_digits
from ecs_village.files.tables.sources import Decimal
from ecs_village.files.values import Unfit, show

_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def _written_with(mark: str) -> re.Pattern[str]:
    """Return a pattern for a number whose decimal mark is `mark`, with or without separators of thousands."""
    group = f"[{_OTHER[mark]} ']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?")


_FORMS = {mark: _written_with(mark) for mark in ".,"}


def bare(cell: Any, symbols: Collection[str]) -> Any:
    """Prepare a cell's text to be read as a number, so that "Rs 1,500" becomes "1,500" if "Rs" is in `symbols`.

    Letters are put in lower case, and the digits of other scripts become 0 to 9. A cell that is not text is returned
    unchanged.
    """
    if not isinstance(cell, str) or (cell.isascii() and cell.isdigit()):
        return cell
    text = western_digits(cell).lower().replace("\u2212", "-").replace("\u2019", "'").replace("\uff0e", ".")
    if symbols:
        symbol = "|".join(sorted((re.escape(symbol.lower()) for symbol in symbols), key=len, reverse=True))
        text = re.sub(rf"^([-+]?)(?:{symbol})\.? ?| ?(?:{symbol}|/-)\.?$", lambda found: found[1] or "", text)
    return text or cell


class Notation:
    """Parses the numbers in a table, working out from all of them whether its decimal mark is a point or a comma.

    `columns` maps each column's name to its cells, from which `bare` must already have removed symbols such as "Rs".
    `delimiter` is the file's separator. `stated` is the user's `decimal` setting, if there is one.
    """

    def __init__(self, columns: Mapping[str, list[Any]], delimiter: str | None, stated: Decimal | None) -> None:
        self._stated = stated and {Decimal.POINT: ".", Decimal.COMMA: ","}[stated]
        self._texts = {name: {cell for cell in cells if isinstance(cell, str)} for name, cells in columns.items()}
        self._shown = {name: _marks_shown(texts) for name, texts in self._texts.items()}
        # Where a decimal comma is usual, spreadsheets do not separate cells with commas.
        self._marks = set().union(*self._shown.values()) or ({"."} if delimiter in (",", None) else set())
        self._grouping = {name: _groupings_shown(texts) for name, texts in self._texts.items()}
        self._decided: dict[tuple[str, str], str | None] = {}

    def read(self, cell: Any, column: str) -> Any:
        """Convert a text cell in the named column to a number, or raise `Unfit` if it is invalid or ambiguous.

        A percentage is returned as text, such as "2.5%". A cell that is not text is passed through.
        """
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, Exact) else cell
        if is_dash(cell):
            raise Unfit('is "-", which could be zero or unknown. Write 0, or leave it blank')
        text = cell.removesuffix("%").rstrip()
        marks = [mark for mark in self._stated or ".," if _FORMS[mark].fullmatch(text)]
        if not marks:
            if self._stated and _FORMS[_OTHER[self._stated]].fullmatch(text):
                raise Unfit(
                    f'is {show(cell)}, but the table\'s `decimal` says that the decimal mark is "{self._stated}". '
                    "Correct the cell or that setting"
                )
            raise Unfit(f"must be a number, not {show(cell)}")
        mark: str | None = marks[0]
        if len(marks) == 2 and (doubt := _EITHER.fullmatch(text)):
            if (column, doubt[1]) not in self._decided:
                self._decided[column, doubt[1]] = self._decide(column, doubt[1])
            mark = self._decided[column, doubt[1]]
        if mark is None:
            raise Unfit(
                f"is {show(cell)}, which could be thousands or a decimal. Say which decimal mark the table uses, by "
                "giving it `decimal: point` or `decimal: comma`"
            )
        if not self._stated and mark in text and mark in self._grouping[column]:
            raise Unfit(
                f'is {show(cell)}, but "{mark}" separates thousands in this column. '
                "Write this number in the same way as the column's other numbers"
            )
        number = re.sub(f"[{_OTHER[mark]} ']", "", text).replace(mark, ".")
        if cell.endswith("%"):
            return f"{number}%"
        return int(number) if len(number) < 19 and number.lstrip("+-").isdigit() else float(number)

    def _decide(self, column: str, seen: str) -> str | None:
        """Return the decimal mark to use for a column's ambiguous numbers, or None if it cannot be decided.

        "1,500" is ambiguous, since it could be 1500 or 1.5. `seen` is the mark that such numbers contain, which is ","
        in this example.
        """
        if self._marks == {_OTHER[seen]} or self._marks == {seen} == {"."}:
            return next(iter(self._marks))
        texts = self._texts[column]
        doubtful = [text for text in texts if (found := _EITHER.fullmatch(text)) and found[1] == seen]
        # A program writes zeros at the end of a decimal only if it gives the whole column as many places.
        padded = any(text.endswith("0") for text in doubtful)
        fixed = all(text[-4:-3] == seen for text in texts if text[-1].isdigit())
        if self._marks == {seen}:
            return seen if seen in self._shown[column] and (fixed or not padded) else None
        if not self._marks and seen == "," and ((padded and not fixed) or any(t.endswith("000") for t in doubtful)):
            return "."
        return None


def _groupings_shown(texts: Iterable[str]) -> set[str]:
    """Return the marks that certainly separate thousands in some of the texts, as the commas in "1,500,000" do."""
    longer = [text for text in texts if text.count(",") + text.count(".") > 1]
    return {_OTHER[mark] for mark, form in _FORMS.items() for text in longer if form.fullmatch(text)}


def _marks_shown(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that some numbers prove to be in use.

    For example, "2.5" proves a point, but "1.500" proves nothing.
    """
    marks: set[str] = set()
    for text in texts:
        if "," in text or "." in text:
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text.removesuffix("%").rstrip())]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks
