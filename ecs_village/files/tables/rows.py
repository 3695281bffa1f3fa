"""Separate a table's rows of data from notes and malformed rows, and apply the user's `where` filter."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables.cells import Spoiled, as_text, code_key, code_keys, fold, is_filled, spoiled
from ecs_village.files.tables.headings import Body
from ecs_village.files.tables.sheets import Fault, Sheet
from ecs_village.files.tables.wording import a_few
from ecs_village.files.values import show


def cell_at(row: Sequence[Any], place: int) -> Any:
    """Return the cell at an index in a row, or None if the row is too short."""
    return row[place] if place < len(row) else None


def place_of(sheet: Sheet, headings: list[str], heading: str, key: str) -> int:
    """Return the index of a heading that the user named in a setting, or raise `TableError`.

    `key` is the setting, such as "where". The model's name for a column is accepted in place of the table's heading.
    """
    folded = [fold(text) for text in headings]
    for name in (heading, sheet.headings.get(heading)):
        if name and fold(name) in folded:
            return folded.index(fold(name))
    raise TableError(
        f'{sheet.name}: there is no heading "{heading}", which `{key}` names. {suggest(heading, headings)}'
    )


def select(sheet: Sheet, headings: list[str], body: Body, where: Mapping[str, tuple[Any, ...]]) -> tuple[Body, Body]:
    """Apply a table's `where` filter, and return the rows that are kept and the rows that are left out.

    `where` maps each heading to the values to keep, as in {"Ward": (1, 2)}. In that example, the user gets a note if no
    row is in ward 2, and `TableError` is raised if no row is in either ward.
    """
    kept = body
    for heading, values in where.items():
        place, wanted = place_of(sheet, headings, heading, "where"), {code_key(value) for value in values}
        cells = [cell_at(row, place) for _, row in kept]
        for (number, _), cell in zip(kept, cells, strict=True):
            if isinstance(fault := spoiled(cell), Spoiled):
                sheet.faults.append(Fault(number, headings[place], f"{fault.cause}."))
        sheet.kept_by |= wanted
        seen = {key for cell in cells for key in code_keys(cell)}
        if unseen := [value for value in values if code_key(value) not in seen]:
            has = a_few([show(text) for text in dict.fromkeys(as_text(cell) for cell in cells if is_filled(cell))], 8)
            cause = f'{sheet.name}: `where` finds no row whose "{heading}" is {" or ".join(map(show, unseen))}'
            cause += f"{'' if kept is body else ', among the rows kept so far'}. The column has {has or 'only blanks'}."
            if len(unseen) == len(values):
                raise TableError(cause)
            sheet.remarks.append(cause)
        kept = [pair for pair, cell in zip(kept, cells, strict=True) if not wanted.isdisjoint(code_keys(cell))]
    numbers = {number for number, _ in kept}
    return kept, [pair for pair in body if pair[0] not in numbers]


def without_broken_rows(sheet: Sheet, body: Body, width: int, amounts: list[int], delimiter: str | None) -> Body:
    """Return the rows that hold data, and record an error for each row that is malformed or is only a footnote.

    A row is malformed if it has more cells than there are headings (`width`). In a comma-separated file, a row is also
    malformed if a number such as 1,000 has been split into the cells "1" and "000". Such numbers are looked for in the
    columns whose indices are in `amounts`.
    """
    usual = max(width, Counter(len(row) for _, row in body).most_common(1)[0][0])
    notes = _footnotes(body) if len(sheet.headings) > 1 else {}
    kept: Body = []
    for number, row in body:
        if len(row) > usual or any(map(is_filled, row[width:])):
            cause = f'has {len(row)} cells, under {width} headings. Put a value that has "{delimiter}" in it in quotes.'
        elif delimiter == "," and "000" in row and (split := _split_number(list(map(str, row)), amounts)):
            advice = "If it is one number, put it in quotes. If not, write 0 in place of 000."
            cause = f"{split} is read as more than one cell. {advice}"
        elif number in notes:
            cause = f"{show(notes[number])} looks like a note. Move it above the headings, or fill in more of its row."
        else:
            kept.append((number, row))
            continue
        sheet.faults.append(Fault(number, None, cause))
    return kept


def _split_number(row: Sequence[str], amounts: list[int]) -> str | None:
    """Return a number such as "12,000" that a CSV row has split into the cells "12" and "000", or None.

    `amounts` holds the indices of the columns of numbers, which are the only ones that are searched.
    """
    found = (re.match(r"[1-9]\d{0,2}(,\d\d)?,000(?=,|$)", ",".join(row[at : at + 3])) for at in amounts)
    return next((number[0] for number in found if number), None)


def _footnotes(body: Body) -> dict[int, str]:
    """Find the rows that are only footnotes, such as "Source: field survey", and return their text by row number.

    Such a row has a single filled cell, which does not look like an id.
    """
    alone: dict[int, str] = {}
    spaced_ids = False
    for number, row in body:
        first, *others = filter(is_filled, row)
        if others:
            spaced_ids = spaced_ids or " " in as_text(first).strip()
        else:
            alone[number] = as_text(first).strip()
    numbers = {number for number, _ in body}
    is_usual = spaced_ids or len(alone) == len(body)
    return {
        number: text
        for number, text in alone.items()
        if not any(map(str.isalnum, text))
        or (" " in text and (not is_usual or text[0] in "#*" or ": " in text))
        or (" " in text and number - 1 not in numbers and number != body[0][0])
    }
