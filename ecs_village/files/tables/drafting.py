"""The lines of a scenario for a user's files: what can be recognised in them, and questions about the rest."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ecs_village.errors import TableError
from ecs_village.files.documents import Place
from ecs_village.files.tables import areas
from ecs_village.files.tables.cells import Id, Labelled, as_text, code_key, fold, tidy
from ecs_village.files.tables.doubts import likely_codes, looks_like_a_code
from ecs_village.files.tables.recognising import MOST_CODES, Match, Variable, assign, is_named_as, sources_in
from ecs_village.files.tables.scales import scale_in
from ecs_village.files.tables.sheets import Column, Form
from ecs_village.files.tables.sources import open_table
from ecs_village.files.tables.wording import a_few, counted
from ecs_village.files.values import Unfit

GUESS, QUESTION = "# GUESS", "# QUESTION"


def draft_tables(files: Sequence[Path], forms: Sequence[Form], folder: Path) -> list[str]:
    """For the `parameters` of a scenario in a folder."""
    sources = [source for file in files for source in sources_in(open_table(file, "--from", Place("--from")))]
    if not (matches := assign(sources, forms)):
        names = ", ".join(form.key.rpartition(".")[2] for form in forms)
        needed = (
            f"Each needs a column such as {forms[0].columns[0].name}. `ecs-village new --survey` writes blank ones."
        )
        raise TableError(f"{', '.join(map(str, files))}: none of the model's tables ({names}) is recognised. {needed}")
    lines = [line for match in matches for line in _Draft(match).lines(folder)]
    for source in (source for source in sources if not any(match.source is source for match in matches)):
        sheet = f", sheet {_quoted(source.table.sheet)}" if source.table.sheet else ""
        lines.append(f"{QUESTION}: what is {_quoted(source.table.name)}{sheet}? It is not used.")
    return lines


class _Draft:
    def __init__(self, match: Match) -> None:
        self._match = match
        self._keys: dict[str, list[str]] = {key: [] for key in ("columns", "codes", "units", "missing", "blank")}
        self._used = set(match.found.values())
        for column in match.form.columns:
            if (variable := match.found.get(column.name)) is not None:
                self._add(column, variable)
            elif column.required:
                self._keys["columns"].append(f'# {column.name}: "your heading"  {QUESTION}: which is it? It is needed')

    def lines(self, folder: Path) -> Iterator[str]:
        source, form = self._match.source, self._match.form
        assert source.table.path is not None
        yield f"{form.key}:  {GUESS}: that these {counted(source.rows, 'row')} are the {form.key.rpartition('.')[2]}"
        yield f"  file: {_quoted(Path(os.path.relpath(source.table.path, folder.resolve())).as_posix())}"
        if source.table.sheet:
            yield f"  sheet: {_quoted(source.table.sheet)}"
        for key, lines in self._keys.items():
            if lines:
                yield f"  {key}:"
                yield from (f"    {line}" for line in lines)
        unused = [_quoted(variable.heading) for variable in source.variables if variable not in self._used]
        lacking = [column.name for column in form.columns if column.name not in self._match.found]
        if unused and lacking:
            yield f"  {QUESTION}: is any of {a_few(unused, 8)}"
            yield f"  #   one of ours, for `columns`? {', '.join(lacking)}"

    def _add(self, column: Column, variable: Variable) -> None:
        name, is_usable = column.name, True
        if column.takes_words:
            is_usable = self._add_codes(column, variable)
        elif column.kind in (int, float):
            self._add_amounts(column, variable)
        elif column.kind is Id and not column.identifies:
            self._add_references(column, variable)
        if column.area:
            self._add_units(column, variable)
        words, factor = scale_in(f"{variable.heading} {variable.title}", column)
        if words:
            asked = f"# {name}: ...  {QUESTION}: by what must it be multiplied? Its heading says {', '.join(words)}"
            self._keys["units"].append(f"{name}: {factor}  {GUESS}, from its heading" if factor else asked)
        entry = f"{name}: {_quoted(variable.heading)}"
        title = f", labelled {_quoted(variable.title)}" if variable.title else ""
        rivals = [one for one in self._match.source.variables if one not in self._used and one.is_hinted(column.hint)]
        title += f"; or is it {a_few([_quoted(one.heading) for one in rivals], 2)}?" if rivals else ""
        if not is_usable and not column.required and not is_named_as(variable, column):
            self._keys["columns"].append(f"# {entry}  {QUESTION}: is this it? If so, give its codes below{title}")
        elif not is_named_as(variable, column):
            self._keys["columns"].append(f"{entry}  {GUESS}{title}")

    def _add_codes(self, column: Column, variable: Variable) -> bool:
        """Returns whether the column can be used as it is drafted. A bare number's meaning is never guessed."""
        unread, lines = variable.unread(column), self._keys["codes"]
        meanings = {cell: _likeliest_word(cell, column) for cell in unread}
        is_mostly_read = variable.share_read(column) >= 0.5 and not any(_is_bare_number(cell) for cell in unread)
        is_usable = (
            not unread or all(meanings.values()) or (is_mostly_read and (column.droppable or not column.required))
        )
        choices = ", ".join(column.choices)
        if unread and is_usable:
            lines.append(f"{column.name}:  # {choices}")
            for cell in unread:
                what = "" if meanings[cell] else ": left out" if column.droppable else ": not known"
                entry = f"{_code(cell)}: {meanings[cell] or 'null'}"
                lines.append(f"  {entry}  {GUESS}{what} ({counted(variable.values[cell], 'row')})")
        elif unread:
            lines.append(f"# {column.name}:  {QUESTION}: which of these is each? {choices}, or null")
            for cell in sorted(unread, key=lambda cell: (len(as_text(cell)), as_text(cell)))[:MOST_CODES]:
                lines.append(f"#   {_code(cell)}: {meanings[cell] or '...'}  # {counted(variable.values[cell], 'row')}")
        return is_usable

    def _add_amounts(self, column: Column, variable: Variable) -> None:
        numbers = variable.numbers(column)
        found = likely_codes(number for cell, number in numbers.items() for _ in range(variable.values[cell]))
        below = {number for number in numbers.values() if column.low is not None and number < min(column.low, 0)}
        codes = [*map(as_text, sorted({*found, *below})), *map(_code, variable.unread(column))]
        if codes:
            self._keys["missing"].append(f"{column.name}: [{', '.join(codes[:MOST_CODES])}]  {GUESS}: no answer")
        if blanks := sum(count for cell, count in variable.values.items() if tidy(cell) is None):
            what = "null  " + GUESS + ": to be guessed" if column.name == "age" else f"0  {QUESTION}: is a blank none?"
            self._keys["blank"].append(f"{'# ' * (QUESTION in what)}{column.name}: {what} ({counted(blanks, 'row')})")

    def _add_references(self, column: Column, variable: Variable) -> None:
        """Codes such as 0 and 99, where nobody has that id."""
        owners = [one for c in self._match.form.columns[1:] if c.identifies and (one := self._match.found.get(c.name))]
        ids = {code_key(cell) for owner in owners for cell in owner.answers(column).values()}
        values = {as_text(value) for value in variable.answers(column).values() if code_key(value) not in ids}
        if codes := sorted(value for value in values if code_key(value) == "0" or looks_like_a_code(value)):
            self._keys["missing"].append(f"{column.name}: [{', '.join(codes)}]  {GUESS}: nobody in the table")

    def _add_units(self, column: Column, variable: Variable) -> None:
        lines, named = self._keys["units"], dict(areas.units_in(f"{variable.heading} {variable.title}"))
        by_row = [one for one in self._match.source.variables if one is not variable and _gives_units(one)]
        if by_row and (len(named) != 1 or is_named_as(variable, column)):
            lines.append(f"{column.name}: {{column: {_quoted(by_row[0].heading)}}}  {GUESS}: each row has its own")
            if by_row[0] not in self._used:
                self._used.add(by_row[0])
                self._add_unit_codes(by_row[0])
        elif len(named) == 1 and not is_named_as(variable, column):
            lines.append(f"{column.name}: {min(named)}  {GUESS}, from its heading")
        elif not is_named_as(variable, column):
            lines.append(f"# {column.name}: {column.area}  {QUESTION}: which of {', '.join(areas.Area)}?")

    def _add_unit_codes(self, variable: Variable) -> None:
        answers = variable.answers(Column("", str))
        guesses = {cell: areas.likeliest_unit(as_text(text)) for cell, text in answers.items() if not _is_unit(text)}
        if guesses:
            off = "" if any(guesses.values()) else "# "
            self._keys["codes"].append(f"{off}{_quoted(variable.heading)}:  # {', '.join(areas.Area)}")
            for cell, unit in guesses.items():
                entry = f"  {_code(cell)}: {unit}  {GUESS}" if unit else f"#   {_code(cell)}: ...  {QUESTION}: which?"
                self._keys["codes"].append(entry)


def _likeliest_word(cell: Any, column: Column) -> str | None:
    """By a near spelling, or by how it begins, as in "Son/daughter of head"."""
    text, known = str(cell), column.meanings
    parts = [fold(part) for part in re.split(r" of |[(,:]| - ", text)[:1]]
    near = [part for part in parts if part in known] or get_close_matches(fold(text), known, n=1, cutoff=0.8)
    if not near or _is_bare_number(cell):
        return None
    return {True: "yes", False: "no"}.get(known[near[0]], str(known[near[0]]))


def _is_bare_number(cell: Any) -> bool:
    return not any(map(str.isalpha, as_text(cell)))


def _is_unit(value: Any) -> bool:
    try:
        return bool(areas.unit_called(as_text(value)))
    except Unfit:
        return False


def _gives_units(variable: Variable) -> bool:
    if len(variable.values) > MOST_CODES or not (answers := variable.answers(Column("", str)).values()):
        return False
    spelled = [_is_unit(text) or areas.likeliest_unit(as_text(text)) for text in answers]
    return all(spelled) or (variable.is_hinted(r"\bunits?\b") and (any(spelled) or all(map(_is_bare_number, answers))))


def _code(cell: Any) -> str:
    text = " ".join(as_text(cell if not isinstance(cell, Labelled) or cell.label else cell.value).split())
    return text if re.fullmatch(r"-?[1-9]\d*|0", text) else _quoted(text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
