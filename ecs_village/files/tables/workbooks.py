"""Read a sheet of an Excel or OpenDocument workbook.

The calamine library would read formulas' errors as blanks, so this module finds them and keeps them as errors.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables import grids
from ecs_village.files.tables.cells import NOT_AVAILABLE, Rounded, Spoiled, formula_error
from ecs_village.files.tables.grids import TITLE_ROWS, Grid, Score, check_size
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.wording import rows_in_words

_UNCALCULATED = "#UNCALCULATED!"
_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=)["']e["']""")
_XLSX_FORMULA = re.compile(
    rb"<(?P<ns>(?:\w+:)?)c(?P<marks>(?:\s[^>]*)?)>\s*<(?P=ns)f\b[^>]*(?:/>|>[^<]*</(?P=ns)f>)\s*"
    rb"(?:<(?P=ns)v\s*/>|<(?P=ns)v>(?P<result>0?)</(?P=ns)v>)?\s*</(?P=ns)c>"
)
"""A pattern for an .xlsx cell with a formula whose stored result is absent, empty or 0."""
_AWAITS_CALCULATION = re.compile(rb"""\bfullCalcOnLoad=["'](1|true)["']""")
"""A pattern for the flag by which a program marks a workbook whose formulas have yet to be calculated."""
_ODS_ERROR = re.compile(rb'office:value-type="\w+"(?: office:[\w-]*value="[^"]*")? calcext:value-type="error"')
_ODS_FORMULA = re.compile(rb'<table:table-cell(?![^>]*office:value-type)([^>]*table:formula="[^"]*"[^>]*?)/>')
"""A pattern for an .ods cell that has a formula and no stored result."""
_LONGEST_EXACT = 1e15
"""The size from which a number may have been rounded, since a spreadsheet keeps only 15 digits."""
_SPOILED = {
    _UNCALCULATED: Spoiled("a formula", "is a formula with no result. Recalculate it in a spreadsheet, and save it"),
    NOT_AVAILABLE: formula_error(NOT_AVAILABLE),
}


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def shown_sheets(table: InputTable, content: bytes) -> list[str]:
    """Return the names of a workbook's visible sheets."""
    with _opened(table, content) as book:
        return _visible_sheets(book)


def read_workbook(table: InputTable, content: bytes, sheet_name: str, score: Score) -> Grid:
    """Read one sheet of a workbook into a grid of cells.

    The sheet is the one that the user names, or else the one called `sheet_name`. Failing that, it is the one with the
    most required headings, as counted by the function `score`. Raises `TableError` if the choice is ambiguous or the
    file cannot be read.
    """
    with _opened(table, content) as book:
        by_name = {name.strip().casefold(): name for name in book.sheet_names}
        chosen = by_name.get((table.sheet or sheet_name).casefold())
        if chosen is None and table.sheet is not None:
            raise TableError(f'{table.name}: has no sheet "{table.sheet}". {suggest(table.sheet, book.sheet_names)}')
        likely = [chosen] if chosen else _likely_sheets(book, _visible_sheets(book), score)
        if len(likely) != 1:
            raise TableError(
                f'{table.name}: has the sheets {", ".join(book.sheet_names)}. Name one of them "{sheet_name}", or '
                f'say which holds the {sheet_name}, as in {{file: "{table.name}", sheet: "{likely[0]}"}}.'
            )
        sheet, name = book.get_sheet_by_name(likely[0]), f'{table.name}, sheet "{likely[0]}"'
        check_size(name, sheet.total_height, sheet.total_width)
        rows = sheet.to_python(skip_empty_area=False)
        notes = [] if content.startswith(b"PK") else _mark_xls_errors(rows, content, likely[0], name)
    unseen = f"{name}: a formula's error cannot be told from a blank in an .xlsb file. If it has any, save it as .xlsx."
    cells = [list(map(_checked, row)) for row in rows]
    return Grid(name, cells, notes=[unseen] if b"xl/workbook.bin" in content else notes)


def _checked(cell: Any) -> Any:
    """Return a workbook's cell, marked if its value cannot be trusted.

    A number of more than 15 digits becomes `Rounded`. "#N/A" and a formula that was never calculated become `Spoiled`
    (unusable).
    """
    is_long = isinstance(cell, int | float) and abs(cell) >= _LONGEST_EXACT
    return Rounded(cell) if is_long else _SPOILED.get(cell, cell)


@contextmanager
def _opened(table: InputTable, content: bytes) -> Iterator[Any]:
    """Open a workbook for a `with` block, using the calamine library, and turn any read error into a `TableError`."""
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


def _visible_sheets(book: Any) -> list[str]:
    """Return the names of an open workbook's visible sheets, or of all its sheets if none is visible."""
    from python_calamine import SheetVisibleEnum

    shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    return shown or list(book.sheet_names)


def _likely_sheets(book: Any, names: list[str], score: Score) -> list[str]:
    """Return the names of the sheets, among `names`, that have the most of the headings which the model requires.

    Tied sheets are sorted by how many of the model's headings they have in all. If no sheet has a required heading,
    every sheet that is not empty is returned. `score` is the function that counts a row's headings.
    """
    if len(names) == 1:
        return names
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=TITLE_ROWS) for name in names}
    scores = {name: max(map(score, rows)) for name, rows in tops.items() if rows}
    most = max(scores.values(), default=(0, 0))[0]
    return sorted((name for name in scores if scores[name][0] == most), key=lambda name: -scores[name][1]) or names[:1]


def _check_unpacked(name: str, archive: zipfile.ZipFile) -> None:
    """Raise `TableError` if a zipped workbook is too large to load.

    This is checked beforehand, because a sheet is loaded as one block of memory that reaches to its furthest cell.
    """
    if sum(member.file_size for member in archive.infolist()) > grids.MAX_UNPACKED_BYTES:
        raise TableError(
            f"{name}: unpacks to more than the limit of {grids.MAX_UNPACKED_BYTES:,} bytes. "
            "The workbook is too large to load. Delete unused sheets, rows and columns."
        )
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                check_size(name, 0, 0, cells=width * int(corner[2]))


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """Return a copy of a zipped workbook in which formula errors and uncalculated formulas are stored as text.

    The calamine library would otherwise read them as blanks or zeros. Returns None if the workbook has no such cells.
    """
    is_stale = "xl/workbook.xml" in archive.namelist() and _AWAITS_CALCULATION.search(archive.read("xl/workbook.xml"))

    def mark_formula(cell: re.Match[bytes]) -> bytes:
        """Mark a formula that was never calculated, so that it is not mistaken for a blank or a zero.

        `cell` matches the XML of a formula whose stored result is missing, empty or 0. This returns that XML, either
        unchanged or with the text "#UNCALCULATED!" as its result.

        A formula with no result is always marked.

        A result of 0 or empty text may be real. However, programs such as XlsxWriter store 0 for every formula, and
        flag the workbook as awaiting calculation. Such a result is therefore marked only if the workbook has that flag.
        """
        if not is_stale and (cell["result"] or re.search(rb"""\bt=["']str""", cell["marks"])):
            return cell[0]
        marks, space = re.sub(rb"""\st=["']\w+["']""", b"", cell["marks"]), cell["ns"]
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (space, marks, space, _UNCALCULATED.encode(), space, space)

    changed = {}
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml|content\.xml", member):
            text = original = archive.read(member)
            text = _XLSX_FORMULA.sub(mark_formula, _XLSX_ERROR.sub(rb'\1"str"', text))
            text = _ODS_ERROR.sub(b'office:value-type="string"', text)
            text = _ODS_FORMULA.sub(rb'<table:table-cell\1 office:string-value="%b"/>' % _UNCALCULATED.encode(), text)
            if text != original:
                changed[member] = text
    if not changed:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, changed.get(member) or archive.read(member))
    return buffer.getvalue()


def _mark_xls_errors(rows: list[list[Any]], content: bytes, name: str, shown: str) -> list[str]:
    """Write the text of each formula's error into the `rows` of an .xls sheet, and return any notes for the user.

    There is a note if some formula's result is empty text, since it may never have been calculated. `name` is the
    sheet's name, and `shown` is how messages refer to it.
    """
    import xlrd

    try:
        sheet = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO()).sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(error) from None
    for number, row in enumerate(rows[: sheet.nrows]):
        for place, kind in enumerate(sheet.row_types(number)[: len(row)]):
            if kind == xlrd.XL_CELL_ERROR:
                row[place] = xlrd.error_text_from_code[sheet.cell_value(number, place)]
    empty = [
        n + 1 for n in range(sheet.nrows) if any(c.ctype == xlrd.XL_CELL_TEXT and not c.value for c in sheet.row(n))
    ]
    advice = "If no spreadsheet has worked the formulas out, recalculate them in one, and save the workbook."
    return (
        [f"{shown}, {rows_in_words(empty)}: a formula with an empty result is read as a blank. {advice}"]
        if empty
        else []
    )
