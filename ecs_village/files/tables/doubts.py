"""Warn about a table that can be read, but perhaps not in the way that the user meant."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ecs_village.files.decoding import FALLBACK
from ecs_village.files.tables.cells import as_text
from ecs_village.files.tables.scales import other_unit_in, scale_in
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.tables.wording import counted
from ecs_village.files.values import show

_CODE = re.compile(r"9+[6-9](\.9+)?|88+|777+|666+|-(9+[6-9]?(\.9+)?|88+|77+|66+)")
_FAR = 1.5
"""A number such as 99 is suspected of being a code if it is over this many times the largest other value."""
_HEAP = 3
"""A number such as 99 is also suspected if it occurs at least this often, and more often than all nearby values."""


def looks_like_a_code(number: Any) -> bool:
    """Return whether a number is one that surveys commonly use for "no answer", such as 99, 998 or -9."""
    return _CODE.fullmatch(as_text(number)) is not None


def likely_codes(numbers: Iterable[float]) -> dict[float, int]:
    """Return the numbers in a column that are probably codes for "no answer", with how often each occurs.

    They are numbers such as 99 and 999 that stand apart from the column's other values.
    """
    counts = Counter(numbers)
    codes = {number: counts.pop(number) for number in sorted(filter(looks_like_a_code, counts))}
    largest = max(map(abs, counts), default=0)

    def stands_apart(code: float) -> bool:
        near = sum(count for number, count in counts.items() if 1 / 1.1 < number / code < 1.1)
        is_long = abs(code) > 9000 and as_text(abs(code)).startswith("999")
        return is_long or abs(code) > _FAR * largest or _HEAP <= codes[code] > near

    return {code: count for code, count in codes.items() if stands_apart(code)}


def note_codes(sheet: Sheet, numbers: Mapping[str, list[float]]) -> None:
    """Warn the user, in a note on `sheet`, of values such as 99 that look like codes for "no answer".

    `numbers` maps each column's name to its values.
    """
    found = {name: codes for name, values in numbers.items() if (codes := likely_codes(values))}
    if found:
        listed = "; ".join(
            f'{" and ".join(map(as_text, codes))} in "{sheet.headings[name]}" ({counted(sum(codes.values()), "row")})'
            for name, codes in found.items()
        )
        keys = ", ".join(f"{name}: [{', '.join(map(as_text, codes))}]" for name, codes in found.items())
        sheet.remarks.append(
            f"{sheet.name}: these look like codes for no answer, and are used as they stand: {listed}. If they are "
            f"codes, give the table `missing: {{{keys}}}`."
        )


def note_scale(sheet: Sheet, column: Column, titles: Mapping[str, str]) -> None:
    """Warn the user if a heading suggests that a column of money is not in the unit that the model expects.

    For example, the heading may say "thousands", "annual" or "USD". The warning is added to `sheet` as a note. `titles`
    maps headings to their Stata or SPSS labels, which are searched too.
    """
    heading = sheet.headings[column.name]
    words, factor = scale_in(f"{heading} {titles.get(heading, '')}", column)
    if words:
        period = ", for a month" if column.monthly else ""
        said = f'its heading says "{", ".join(words)}", but it is read as it stands{period}'
        advice = f"To multiply it, give the table `units: {{{column.name}: {factor or 'NUMBER'}}}`, or 1 to confirm."
        sheet.remarks.append(f'{sheet.name}, column "{heading}": {said}. {advice}')


def refuse_other_unit(sheet: Sheet, column: Column, titles: Mapping[str, str]) -> None:
    """Record an error on `sheet` if a column's heading names a unit that needs converting, such as age in months.

    `titles` maps headings to their Stata or SPSS labels, which are searched too.
    """
    heading = sheet.headings[column.name]
    if found := other_unit_in(f"{heading} {titles.get(heading, '')}", column):
        advice = f"To convert it, give the table `units: {{{column.name}: {found[1]}}}`, or 1 to read it as it stands."
        sheet.problems.append((0, f'{sheet.name}, column "{heading}": its heading says "{found[0]}". {advice}'))


def note_excess(sheet: Sheet, columns: Iterable[Column]) -> None:
    """Add a note on the rows in which a part is larger than its whole, as when more was sold than harvested."""
    for part, whole in ((column.name, column.part_of) for column in columns if column.part_of):
        rows = [row for row in sheet.rows if row[whole] is not None and (row[part] or 0) > row[whole]]
        sheet.remark(rows, f"{part} is more than {whole}. Check the amounts and their units.")


def note_spellings(sheet: Sheet, column: Column) -> None:
    """Add a note if a column spells one id in two ways, such as "011" and "11", since they are read as the same."""
    first: dict[str, str] = {}
    rows = [row for row in sheet.rows if (one := row[column.name]) and first.setdefault(one.key, one.text) != one.text]
    if rows:
        key, text = rows[0][column.name]
        sheet.remark(rows, f"{show(text)} is taken for the same id as {show(first[key])}. If they differ, rename one.")


def note_encoding(sheet: Sheet, used: Iterable[tuple[int, Any]]) -> None:
    """Add a note for the user that the file was assumed to be in Windows-1252, with an example for them to check.

    `used` holds the row number and the value of each cell that the model reads. The example is the first that is not
    ASCII. If there is none, no note is needed.
    """
    for number, cell in used:
        if not " ".join(str(cell).split()).isascii():
            sheet.remarks.append(
                f"{sheet.name}: not Unicode, so read as {FALLBACK}: {show(str(cell).strip())}, in row {number}. "
                "If that is wrong, give the table an `encoding`, such as windows-1251."
            )
            return
