"""Notes on a table that can be read, but perhaps not as it was meant."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ecs_village.files.decoding import FALLBACK
from ecs_village.files.tables.areas import Area, units_in
from ecs_village.files.tables.cells import as_text, fold
from ecs_village.files.tables.scales import scale_in
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.tables.wording import counted
from ecs_village.files.values import show

_CODE = re.compile(r"9+[6-9](\.9+)?|88+|777+|666+|-(9+[6-9]?(\.9+)?|88+|77+|66+)")
_FAR = 1.5
"""How many times the largest other value a code must be."""
_HEAP = 3
"""This many of one code are suspect too, if there are fewer of all the values near it."""


def looks_like_a_code(number: Any) -> bool:
    return _CODE.fullmatch(as_text(number)) is not None


def likely_codes(numbers: Iterable[float]) -> dict[float, int]:
    """Those such as 99 and 999 that stand apart from the rest, and how often each comes."""
    counts = Counter(numbers)
    codes = {number: counts.pop(number) for number in sorted(filter(looks_like_a_code, counts))}
    largest = max(map(abs, counts), default=0)

    def stands_apart(code: float) -> bool:
        near = sum(count for number, count in counts.items() if 1 / 1.1 < number / code < 1.1)
        is_long = abs(code) > 9000 and as_text(abs(code)).startswith("999")
        return is_long or abs(code) > _FAR * largest or _HEAP <= codes[code] > near

    return {code: count for code, count in codes.items() if stands_apart(code)}


def note_codes(sheet: Sheet, numbers: Mapping[str, list[float]]) -> None:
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
    heading = sheet.headings[column.name]
    words, factor = scale_in(f"{heading} {titles.get(heading, '')}", column)
    if words:
        said = f'its heading says "{", ".join(words)}", but it is read as it stands{", for a month" * column.monthly}'
        advice = f"To multiply it, give the table `units: {{{column.name}: {factor or 'NUMBER'}}}`, or 1 to confirm."
        sheet.remarks.append(f'{sheet.name}, column "{heading}": {said}. {advice}')


def units_of(
    sheet: Sheet, columns: Sequence[Column], stated: Mapping[str, Any], titles: Mapping[str, str]
) -> dict[str, Any]:
    """By column of land: what `units` gives, or else what its heading ends with, or else another column's."""
    areas = {column.name: column.area for column in columns if column.area and column.name in sheet.headings}
    units = {}
    for name in areas:
        heading, unit = sheet.headings[name], stated.get(name)
        shown = f"{heading} {titles.get(heading, '')}".strip()
        named = {} if fold(heading) == fold(name) else dict(units_in(shown))
        place = f'{sheet.name}, column "{heading}"'
        if unit is None and len(named) == 1 and all(named.values()):
            [unit] = named
            if unit is not areas[name]:
                advice = f"To confirm or change that, give the table `units: {{{name}: {unit}}}`."
                sheet.remarks.append(f"{place}: its heading names the unit {unit}, so it is converted. {advice}")
        elif not isinstance(unit, Mapping) and (others := named.keys() - {unit or areas[name]}):
            advice = f"If that is wrong, give the table `units: {{{name}: {min(others)}}}`."
            sheet.remarks.append(
                f"{place}: its heading names {min(others)}, but it is read in {unit or areas[name]}. {advice}"
            )
        if unit is not None:
            units[name] = unit
    other = next((name for name, unit in units.items() if unit is not areas[name]), None)
    for name in [name for name in areas if name not in units and other]:
        is_ours = fold(sheet.headings[name]) == fold(name)  # which names its unit
        units[name] = areas[name] if is_ours else units[str(other)]
        words = units[name] if isinstance(units[name], Area) else f"the unit of {other}"
        sheet.remarks.append(f"{sheet.name}: `units` does not give {name}, so it is read in {words}.")
    return areas | units


def note_encoding(sheet: Sheet, used: Iterable[tuple[int, Any]]) -> None:
    for number, cell in used:
        if isinstance(cell, str) and not cell.isascii() and not " ".join(cell.split()).isascii():
            sheet.remarks.append(
                f"{sheet.name}: not Unicode, so read as {FALLBACK}: {show(cell.strip())}, in row {number}. If that is "
                "wrong, give the table an `encoding`, such as windows-1251."
            )
            return
