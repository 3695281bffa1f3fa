"""A sheet of a workbook, with its formulas' errors, which calamine would give as blanks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables import grids
from ecs_village.files.tables.cells import NOT_AVAILABLE, Spoiled, formula_error
from ecs_village.files.tables.grids import TITLE_ROWS, Grid, Score, check_size
from ecs_village.files.tables.sources import InputTable

_UNCALCULATED = "#UNCALCULATED!"
_AS_TEXT = (
    # An error in .xlsx; a formula that a program wrote and no spreadsheet has worked out; an error in .ods.
    (re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=)["']e["']"""), rb'\1"str"'),
    (
        re.compile(rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'),
        rb'<c \1 t="str"><v>' + _UNCALCULATED.encode() + rb"</v></c>",
    ),
    (
        re.compile(rb'office:value-type="\w+"(?: office:[\w-]*value="[^"]*")? calcext:value-type="error"'),
        rb'office:value-type="string"',
    ),
)
_SPOILED = {
    _UNCALCULATED: Spoiled("a formula", "is a formula with no result. Open the workbook in a spreadsheet, and save it"),
    NOT_AVAILABLE: formula_error(NOT_AVAILABLE),
}


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def shown_sheets(table: InputTable, content: bytes) -> list[str]:
    with _opened(table, content) as book:
        return _shown(book)


def read_workbook(table: InputTable, content: bytes, sheet_name: str, score: Score) -> Grid:
    with _opened(table, content) as book:
        by_name = {name.strip().casefold(): name for name in book.sheet_names}
        chosen = by_name.get((table.sheet or sheet_name).casefold())
        if chosen is None and table.sheet is not None:
            raise TableError(f'{table.name}: has no sheet "{table.sheet}". {suggest(table.sheet, book.sheet_names)}')
        likely = [chosen] if chosen else _likely_sheets(book, _shown(book), score)
        if len(likely) != 1:
            raise TableError(
                f'{table.name}: has the sheets {", ".join(book.sheet_names)}. Name one of them "{sheet_name}", or '
                f'say which holds the {sheet_name}, as in {{file: "{table.name}", sheet: "{likely[0]}"}}.'
            )
        sheet, name = book.get_sheet_by_name(likely[0]), f'{table.name}, sheet "{likely[0]}"'
        check_size(name, sheet.total_height, sheet.total_width)
        rows = sheet.to_python(skip_empty_area=False)
        if not content.startswith(b"PK"):
            rows = _with_xls_errors(rows, content, likely[0])
    unseen = f"{name}: a formula's error cannot be told from a blank in an .xlsb file. If it has any, save it as .xlsx."
    cells = [[_SPOILED.get(cell, cell) for cell in row] for row in rows]
    return Grid(name, cells, notes=[unseen] if b"xl/workbook.bin" in content else [])


@contextmanager
def _opened(table: InputTable, content: bytes) -> Iterator[Any]:
    import python_calamine as calamine

    try:
        if content.startswith(b"PK"):
            _check_unpacked(table.name, archive := zipfile.ZipFile(io.BytesIO(content)))
            content = _with_errors_as_text(archive) or content
        yield calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise TableError(f"{table.name}: has a password. Save a copy without one.") from None
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise TableError(f"{table.name}: is damaged, or is not a workbook ({error}). Save it again.") from None


def _shown(book: Any) -> list[str]:
    from python_calamine import SheetVisibleEnum

    shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    return shown or list(book.sheet_names)


def _likely_sheets(book: Any, names: list[str], score: Score) -> list[str]:
    """Those that have the most of the needed headings, the best first. Failing that, those that have anything."""
    if len(names) == 1:
        return names
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=TITLE_ROWS) for name in names}
    scores = {name: max(map(score, rows)) for name, rows in tops.items() if rows}
    most = max(scores.values(), default=(0, 0))[0]
    return sorted((name for name in scores if scores[name][0] == most), key=lambda name: -scores[name][1]) or names[:1]


def _check_unpacked(name: str, archive: zipfile.ZipFile) -> None:
    """Before loading, since a sheet is held as one block that reaches to its furthest cell."""
    if sum(member.file_size for member in archive.infolist()) > grids.MAX_UNPACKED_BYTES:
        raise TableError(f"{name}: unpacks to more than the limit of {grids.MAX_UNPACKED_BYTES:,} bytes.")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                check_size(name, 0, 0, cells=width * int(corner[2]))


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """A copy in which each error is marked as text, if there are any."""
    changed = {}
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml|content\.xml", member):
            text = original = archive.read(member)
            for pattern, replacement in _AS_TEXT:
                text = pattern.sub(replacement, text)
            if text != original:
                changed[member] = text
    if not changed:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, changed.get(member) or archive.read(member))
    return buffer.getvalue()


def _with_xls_errors(rows: list[list[Any]], content: bytes, name: str) -> list[list[Any]]:
    import xlrd

    try:
        sheet = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO()).sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(error) from None
    for number, row in enumerate(rows[: sheet.nrows]):
        for place, kind in enumerate(sheet.row_types(number)[: len(row)]):
            if kind == xlrd.XL_CELL_ERROR:
                row[place] = xlrd.error_text_from_code[sheet.cell_value(number, place)]
    return rows
