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
from ecs_village.files.tables.cells import Id, Labelled, Name, as_text, code_key, fold, tidy
from ecs_village.files.tables.compounds import has_parts
from ecs_village.files.tables.doubts import likely_codes, looks_like_a_code
from ecs_village.files.tables.headings import stem
from ecs_village.files.tables.measures import UNIT_WORDS, same_amount_in, units_named
from ecs_village.files.tables.recognising import Match, assign, is_named_as
from ecs_village.files.tables.scales import other_unit_in, scale_in
from ecs_village.files.tables.sheets import Column, Form
from ecs_village.files.tables.sources import open_table
from ecs_village.files.tables.variables import MOST_CODES, Variable, sources_in, words_of
from ecs_village.files.tables.wording import a_few, counted
from ecs_village.files.units import (
    Area,
    Dimension,
    doubtful_size_in,
    examples,
    likeliest_unit,
    places_from,
    unit_called,
    unread_brackets_in,
)
from ecs_village.files.values import Unfit

GUESS, QUESTION = "# GUESS", "# QUESTION"
_MOST_GUESSED_AGES = 0.2
"""With a larger share of blank ages than this, the user is asked before they are guessed. It is assumed."""


def draft_tables(files: Sequence[Path], forms: Sequence[Form], folder: Path) -> list[str]:
    """Return the lines for the `parameters` of a scenario that is to be saved in a folder."""
    sources = [source for file in files for source in sources_in(open_table(file, "--from", Place("--from")))]
    if not (matches := assign(sources, forms)):
        names = ", ".join(form.key.rpartition(".")[2] for form in forms)
        needed = (
            f"Each needs a column such as {forms[0].columns[0].name}. `ecs-village new --survey` writes blank ones."
        )
        raise TableError(f"{', '.join(map(str, files))}: none of the model's tables ({names}) is recognised. {needed}")
    lines = [line for match in matches for line in _Draft(match).lines(folder)]
    for source in (source for source in sources if not any(match.source.table is source.table for match in matches)):
        sheet = f", sheet {_quoted(source.table.sheet)}" if source.table.sheet else ""
        lines.append(f"{QUESTION}: what is {_quoted(source.table.name)}{sheet}? It is not used.")
    return lines


class _Draft:
    def __init__(self, match: Match) -> None:
        self._match = match
        self._keys: dict[str, list[str]] = {
            key: [] for key in ("where", "columns", "codes", "units", "missing", "blank")
        }
        self._used = {*match.found.values(), *(match.within or ())}
        if match.former:
            self._add_where(*match.former)
        for column in match.form.columns:
            if (variable := match.found.get(column.name)) is not None:
                self._add(column, variable)
            elif unsuited := [one for one in match.source.variables if self._is_labelled_as(one, column)]:
                self._ask_about(column, unsuited[0])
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

    def _is_labelled_as(self, variable: Variable, column: Column) -> bool:
        return variable not in self._used and bool(variable.title) and fold(variable.title) == fold(column.name)

    def _ask_about(self, column: Column, variable: Variable) -> None:
        """Offer, as a question, a variable that has our column's name for its label and values that do not suit it."""
        numbers = variable.numbers(column).values() if column.kind in (int, float) else ()
        span = f", which run from {min(numbers):g} to {max(numbers):g}," if numbers else ""
        doubt = f"is this it? It is labelled {_quoted(variable.title)}, but its values{span} do not suit"
        self._keys["columns"].append(f"# {column.name}: {_quoted(variable.heading)}  {QUESTION}: {doubt}")

    def _add(self, column: Column, variable: Variable) -> None:
        name, is_usable = column.name, True
        if column.takes_words:
            is_usable = self._add_codes(column, variable)
        elif column.kind in (int, float):
            self._add_amounts(column, variable)
        elif column.kind is Id and not column.identifies:
            self._add_references(column, variable)
        parts = [variable]
        if column.area:
            parts = self._add_units(column, variable)
        elif column is self._match.form.columns[0]:
            parts = [*self._places(), variable]
        if other := other_unit_in(f"{variable.heading} {variable.title}", column):
            self._keys["units"].append(f"{name}: {other[1]}  {GUESS}: its heading says {other[0]}")
        words, factor = scale_in(f"{variable.heading} {variable.title}", column)
        if words:
            asked = f"# {name}: ...  {QUESTION}: by what must it be multiplied? Its heading says {', '.join(words)}"
            self._keys["units"].append(f"{name}: {factor}  {GUESS}, from its heading" if factor else asked)
        listed = ", ".join(_quoted(part.heading) for part in parts)
        entry = f"{name}: [{listed}]" if len(parts) > 1 else f"{name}: {listed}"
        title = f", labelled {_quoted(variable.title)}" if variable.title else ""
        rivals = [one for one in self._match.source.variables if one not in self._used and one.is_hinted(column.hint)]
        title += f"; or is it {a_few([_quoted(one.heading) for one in rivals], 2)}?" if rivals else ""
        if not is_usable and not column.required and not is_named_as(variable, column):
            self._keys["columns"].append(f"# {entry}  {QUESTION}: is this it? If so, give its codes below{title}")
        elif column is self._match.form.columns[0] and self._match.within is None:
            doubt = "some of its ids seem to be of several households. If so, list the headings that make up an id"
            self._keys["columns"].append(f"# {name}: [..., {listed}]  {QUESTION}: {doubt}{title}")
        elif len(parts) > 1 or not is_named_as(variable, column) or variable in (self._match.within or ()):
            self._keys["columns"].append(f"{entry}  {GUESS}{title}")

    def _places(self) -> tuple[Variable, ...]:
        """Return the places that are part of a household's id. The village alone need not be: it is read anyway."""
        within, found = self._match.within or (), self._match.found
        villages = tuple(found.get(column.name) for column in self._match.form.columns if column.kind is Name)
        return () if within == villages else within

    def _add_where(self, variable: Variable, gone: Sequence[Any]) -> None:
        kept = [_code(cell) if tidy(cell) is not None or cell else '""' for cell in variable.values if cell not in gone]
        left = counted(sum(variable.values[cell] for cell in gone), "row")
        why = f"{GUESS}: leaves out former members, {a_few([_code(cell) for cell in gone])} ({left})"
        self._keys["where"].append(f"{_quoted(variable.heading)}: [{', '.join(dict.fromkeys(kept))}]  {why}")

    def _add_codes(self, column: Column, variable: Variable) -> bool:
        """Return whether the column can be used as it is drafted. A bare number's meaning is never guessed."""
        unread, lines = variable.unread(column), self._keys["codes"]
        if not is_named_as(variable, column) and all(map(_is_bare_number, variable.answers(column).values())):
            unread = list(variable.answers(column))  # 1 and 0 need not be yes and no.
        meanings = {cell: _likeliest_word(cell, column) for cell in unread}
        is_mostly_read = variable.share_read(column) >= 0.5 and not any(_is_bare_number(cell) for cell in unread)
        is_usable = (
            not unread or all(meanings.values()) or (is_mostly_read and (column.droppable or not column.required))
        )
        choices = ", ".join(column.choices)
        if unread and is_usable:
            lines.append(f"{column.name}:  # {choices}")
            for cell in unread:
                mark = f"{GUESS}: left out" if column.droppable else f"{QUESTION}: which is it? Null is not known"
                entry = f"{_code(cell)}: {meanings[cell] or 'null'}"
                lines.append(
                    f"  {entry}  {GUESS if meanings[cell] else mark} ({counted(variable.values[cell], 'row')})"
                )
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
            if column.can_be_none:
                what = f"0  {QUESTION}: is a blank none?"
            elif blanks <= max(1, _MOST_GUESSED_AGES * len(variable.cells)):
                what = f"null  {GUESS}: to be guessed"
            else:
                what = f"null  {QUESTION}: guess so many? If they are of former members, leave them out with `where`"
            self._keys["blank"].append(f"{'# ' * (QUESTION in what)}{column.name}: {what} ({counted(blanks, 'row')})")

    def _add_references(self, column: Column, variable: Variable) -> None:
        """List codes such as 0 and 99 as missing, where nobody has that id."""
        owners = [one for c in self._match.form.columns[1:] if c.identifies and (one := self._match.found.get(c.name))]
        ids = {code_key(cell) for owner in owners for cell in owner.answers(column).values()}
        values = {as_text(value) for value in variable.answers(column).values() if code_key(value) not in ids}
        if codes := sorted(value for value in values if code_key(value) == "0" or looks_like_a_code(value)):
            self._keys["missing"].append(f"{column.name}: [{', '.join(codes)}]  {GUESS}: nobody in the table")

    def _add_units(self, column: Column, variable: Variable) -> list[Variable]:
        """Draft the unit of a column of land, and return the variables that hold its parts."""
        lines, named = self._keys["units"], units_named(variable.heading, variable.title, Dimension.AREA)
        others = [one for one in self._match.source.variables if one is not variable]
        by_row = [one for one in others if _gives_units(one)]
        by_row.sort(key=lambda one: -len({*stem(one.heading)} & {*stem(variable.heading)}))
        everything = self._match.source.variables
        beside = same_amount_in(
            [one.heading for one in everything],
            {one.heading: one.title for one in everything},
            everything.index(variable),
            [at for at, one in enumerate(everything) if one not in self._used],
            Dimension.AREA,
        )
        smaller = places_from(named[0])[1:] if len(named) == 1 else ()
        parts = [everything[at] for at in sorted(beside, key=lambda at: -beside[at].size) if beside[at].name in smaller]
        texts = variable.heading, variable.title
        if any(doubtful_size_in(text, Dimension.AREA) or unread_brackets_in(text, Dimension.AREA) for text in texts):
            named = []  # A drafted unit would silence the reader's doubt about the heading.
        if by_row and (len(named) != 1 or is_named_as(variable, column)):
            lines.append(f"{column.name}: {{column: {_quoted(by_row[0].heading)}}}  {GUESS}: each row has its own")
            if by_row[0] not in self._used:
                self._used.add(by_row[0])
                self._add_unit_codes(by_row[0])
        elif len(named) == 1 and not beside and not by_row and not is_named_as(variable, column):
            lines.append(f"{column.name}: {named[0]}  {GUESS}, from its heading")
        elif len(named) != 1 and not all(has_parts(cell) and any(map(str.isalpha, cell)) for cell in variable.values):
            lines.append(f"# {column.name}: {column.area}  {QUESTION}: which of {', '.join(examples(Dimension.AREA))}?")
        self._used.update(parts)
        return [variable, *parts]

    def _add_unit_codes(self, variable: Variable) -> None:
        answers = variable.answers(Column("", str))
        guesses = {cell: likeliest_unit(as_text(text)) for cell, text in answers.items() if not _is_unit(text)}
        if guesses:
            off = "" if any(guesses.values()) else "# "
            self._keys["codes"].append(f"{off}{_quoted(variable.heading)}:  # {', '.join(Area)}")
            for cell, unit in guesses.items():
                entry = f"  {_code(cell)}: {unit}  {GUESS}" if unit else f"#   {_code(cell)}: ...  {QUESTION}: which?"
                self._keys["codes"].append(entry)


def _likeliest_word(cell: Any, column: Column) -> str | None:
    """Return our word for a cell that misspells it, or lists words that all mean it, as "Servant (live-in)" does.

    A cell that negates or qualifies a word, such as "not married" or "son's wife", gets no guess.
    """
    text = re.sub(
        r"\b(of|to) (the )?(household |hh )?head\b.*",
        "",
        (cell.words if isinstance(cell, Labelled) else str(cell)).casefold(),
    )
    if _is_bare_number(cell) or re.search(r"\b(not?|non|never|ex|former|except\w*)\b", words_of(text)):
        return None
    known, whole = column.meanings, fold(text)
    parts = [fold(part) for part in re.split(r" or | - |[/(),:;]", text) if part.strip()]
    if "inlaw" in whole:  # It may apply to each word of a list, as in "son, daughter in law".
        parts = [part for part in parts if part.endswith("inlaw")]
    alike = [word for word in known if abs(len(word) - len(whole)) <= 1 and word[:1] == whole[:1]]
    near = [part for part in parts if part in known and part != "other"] or get_close_matches(whole, alike, 1, 0.8)
    if len(meanings := {known[word] for word in near}) != 1:
        return None
    meaning = meanings.pop()
    return {True: "yes", False: "no"}.get(meaning, str(meaning))


def _is_bare_number(cell: Any) -> bool:
    return not any(map(str.isalpha, as_text(cell)))


def _is_unit(value: Any) -> bool:
    try:
        return not as_text(value)[:1].isdigit() and bool(unit_called(as_text(value), Dimension.AREA))
    except Unfit:
        return False


def _gives_units(variable: Variable) -> bool:
    if len(variable.values) > MOST_CODES or not (answers := variable.answers(Column("", str)).values()):
        return False
    spelled = [_is_unit(text) or likeliest_unit(as_text(text)) for text in answers]
    is_headed = not UNIT_WORDS.isdisjoint(stem(f"{variable.heading} {variable.title}"))
    return all(spelled) or (is_headed and (any(spelled) or all(map(_is_bare_number, answers))))


def _code(cell: Any) -> str:
    text = " ".join(as_text(cell if not isinstance(cell, Labelled) or cell.label else cell.value).split())
    return text if re.fullmatch(r"-?[1-9]\d*|0", text) else _quoted(text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
