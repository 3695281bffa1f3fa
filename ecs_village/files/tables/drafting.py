"""Draft the lines of a scenario from a user's files, with guesses for what is recognised and questions for the rest."""

import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ecs_village.errors import TableError
from ecs_village.files.documents import Place
from ecs_village.files.tables.cells import Id, Labelled, Month, Name, as_text, code_key, fold, tidy
from ecs_village.files.tables.doubts import likely_codes, looks_like_a_code
from ecs_village.files.tables.draft_land import LandDraft
from ecs_village.files.tables.draft_text import GUESS, QUESTION, as_code, is_bare_number, quoted
from ecs_village.files.tables.draft_weights import WeightsDraft
from ecs_village.files.tables.prompts import Findings
from ecs_village.files.tables.recognising import Match, assign, is_named_as, summands
from ecs_village.files.tables.scales import other_unit_in, scale_in
from ecs_village.files.tables.sheets import Column, Form
from ecs_village.files.tables.sources import open_table
from ecs_village.files.tables.variables import MOST_CODES, Variable, sources_in, words_of
from ecs_village.files.tables.wording import a_few, counted
from ecs_village.files.units import (
    Area,
)

_MOST_LINES = 8
"""The most codes of an optional column that get a line each. If there are more, several share a line."""
_WIDTH = 100
_A_VARIETY = r"\b(local|hybrid|improved|traditional|composite|opv|recycled|white|yellow|irish)\b"
_MOST_GUESSED_AGES = 0.2
"""The largest share of blank ages that a draft lets the model estimate without asking. It is an assumption."""


def draft_tables(files: Sequence[Path], forms: Sequence[Form], folder: Path) -> tuple[list[str], Findings]:
    """Draft the `parameters` of a scenario that reads a user's survey files.

    Args:
        files: The user's files.
        forms: The tables that the model can read.
        folder: The folder in which the scenario will be saved. The files' paths are written relative to it.

    Returns:
        The lines of YAML, and what the tables show about the place, such as its unit of land.

    Raises:
        TableError: None of the files is recognised as one of the model's tables.
    """
    sources = [source for file in files for source in sources_in(open_table(file, "--from", Place("--from")))]
    if not (matches := assign(sources, forms)):
        names = ", ".join(form.key.rpartition(".")[2] for form in forms)
        needed = (
            f"Each needs a column such as {forms[0].columns[0].name}. `ecs-village new --survey` writes blank tables."
        )
        raise TableError(f"{', '.join(map(str, files))}: none of the model's tables ({names}) is recognised. {needed}")
    lines: list[str] = []
    findings = Findings(frozenset(match.form.key for match in matches))
    for match in matches:
        draft = _Draft(match, findings.land_unit)
        lines += draft.lines(folder)
        if (land := draft.land.square_metres) and not findings.land_unit:
            findings = Findings(
                findings.tables, max(land, key=land.__getitem__), sum(land.values()) / _count_households(match)
            )
    for source in (source for source in sources if not any(match.source.table is source.table for match in matches)):
        sheet = f", sheet {quoted(source.table.sheet)}" if source.table.sheet else ""
        lines.append(f"{QUESTION}: what is {quoted(source.table.name)}{sheet}? It is not used.")
    return lines, findings


def _count_households(match: Match) -> int:
    """Return the number of distinct households in a user's table, or its number of rows if it has no household ids."""
    owner = match.found.get(match.form.columns[0].name)
    ids = [one.keys for one in (*(match.within or ()), owner) if one]
    return len(set(zip(*ids, strict=True))) or match.source.rows


class _Draft:
    """Writes the lines of YAML that let a scenario read one of the user's survey tables, with guesses and questions.

    `land_unit` is the unit of land that was found in the survey's earlier tables, if any.
    """

    def __init__(self, match: Match, land_unit: Area | None) -> None:
        self._match = match
        self._keys: dict[str, list[str]] = {
            key: [] for key in ("where", "columns", "codes", "units", "missing", "blank")
        }
        self._date_order_line = ""
        self._used = {*match.found.values(), *(match.within or ())}
        self._weights = WeightsDraft(match, self._keys)
        self._used.update(weighing := self._weights.unit_columns.values())
        self.land = LandDraft(match, self._keys, self._used, weighing, land_unit)
        if match.former:
            self._add_where(*match.former)
        for column in match.form.columns:
            if (variable := match.found.get(column.name)) is not None:
                self._add(column, variable)
            elif unsuited := [one for one in match.source.variables if self._is_labelled_as(one, column)]:
                self._ask_about(column, unsuited[0])
            elif column.required:
                self._keys["columns"].append(
                    f'# {column.name}: "your heading"  {QUESTION}: which column has this? It is required'
                )

    def lines(self, folder: Path) -> Iterator[str]:
        """Yield the table's lines of YAML, with the file's path relative to `folder`."""
        source, form = self._match.source, self._match.form
        assert source.table.path is not None
        yield f"{form.key}:  {GUESS}: that these {counted(source.rows, 'row')} are the {form.key.rpartition('.')[2]}"
        yield f"  file: {quoted(Path(os.path.relpath(source.table.path, folder.resolve())).as_posix())}"
        if source.table.sheet:
            yield f"  sheet: {quoted(source.table.sheet)}"
        if self._date_order_line:
            yield f"  {self._date_order_line}"
        for key, lines in self._keys.items():
            if lines:
                yield f"  {key}:"
                yield from (f"    {line}" for line in lines)
        unused = [quoted(variable.heading) for variable in source.variables if variable not in self._used]
        lacking = [column.name for column in form.columns if column.name not in self._match.found]
        if unused and lacking:
            yield f"  {QUESTION}: is any of {a_few(unused, 8)}"
            yield f"  #   one of these columns of the model? If so, add it to `columns`: {', '.join(lacking)}"

    def _is_labelled_as(self, variable: Variable, column: Column) -> bool:
        """Return whether the Stata or SPSS label of a column in the user's file matches the name of a model's column.

        `variable` is the user's column, and `column` is the model's. For example, a column "q7" with the label "Age"
        matches the model's "age". The result is False if the drafted scenario already uses `variable` for something
        else.
        """
        return variable not in self._used and bool(variable.title) and fold(variable.title) == fold(column.name)

    def _ask_about(self, column: Column, variable: Variable) -> None:
        """Add a comment to the drafted scenario, asking whether a file's column (`variable`) is the model's `column`.

        This is used when the name fits but the values do not. An example is a Stata or SPSS column that is labelled
        "Age", but whose values do not look like ages.
        """
        numbers = variable.numbers(column).values() if column.kind in (int, float) else ()
        span = f", which run from {min(numbers):g} to {max(numbers):g}," if numbers else ""
        doubt = f"is this the column? It is labelled {quoted(variable.title)}, but its values{span} do not suit"
        self._keys["columns"].append(f"# {column.name}: {quoted(variable.heading)}  {QUESTION}: {doubt}")

    def _add(self, column: Column, variable: Variable) -> None:
        """Write the scenario's settings for reading a column of the user's file (`variable`) as the model's `column`.

        For example, a column "Gender" may need `columns: {sex: Gender}` and `codes` for its values. The settings
        `units`, `missing` and `blank` are also written where they are needed.
        """
        name, is_usable = column.name, True
        if column.takes_new_words:
            self._add_names(column, variable)
        elif column.takes_words:
            is_usable = self._add_codes(column, variable)
        elif column.kind is Month:
            is_usable = self._add_months(column, variable)
        elif column.kind in (int, float) and not column.summed:
            self._add_amounts(column, variable)
        elif column.kind is Id and not column.identifies:
            self._add_references(column, variable)
        parts = [variable]
        if column.area:
            parts = self.land.add(column, variable)
        elif column.is_weighed:
            self._weights.add(column)
        elif column.summed:
            parts = summands(self._match.source, column, self._match.form, self._match.found)
            self._used.update(parts)
            self._add_missing(column, parts)
        elif column is self._match.form.columns[0]:
            parts = [*self._places(), variable]
        if other := other_unit_in(f"{variable.heading} {variable.title}", column):
            self._keys["units"].append(f"{name}: {other[1]}  {GUESS}: its heading says {other[0]}")
        words, factor = scale_in(f"{variable.heading} {variable.title}", column)
        if words and not column.per_kg:  # A price's `units` is its weight, and the reader notes the rest.
            asked = f"# {name}: ...  {QUESTION}: by what must it be multiplied? Its heading says {', '.join(words)}"
            self._keys["units"].append(f"{name}: {factor}  {GUESS}, from its heading" if factor else asked)
        listed = ", ".join(quoted(part.heading) for part in parts)
        entry = f"{name}: [{listed}]" if len(parts) > 1 else f"{name}: {listed}"
        title = f", labelled {quoted(variable.title)}" if variable.title else ""
        rivals = [one for one in self._match.source.variables if one not in self._used and one.is_hinted(column.hint)]
        title += f"; or is it {a_few([quoted(one.heading) for one in rivals], 2)}?" if rivals else ""
        if not is_usable and not column.required and not is_named_as(variable, column):
            self._keys["columns"].append(
                f"# {entry}  {QUESTION}: is this the column? If so, give its codes below{title}"
            )
        elif column is self._match.form.columns[0] and self._match.within is None:
            doubt = "some ids seem to be shared by several households. If so, list the headings that make up an id"
            self._keys["columns"].append(f"# {name}: [..., {listed}]  {QUESTION}: {doubt}{title}")
        elif len(parts) > 1 or not is_named_as(variable, column) or variable in (self._match.within or ()):
            self._keys["columns"].append(f"{entry}  {GUESS}{title}")

    def _places(self) -> tuple[Variable, ...]:
        """Return the file's columns, such as district and ward, that must be combined with the household's id.

        They are needed where households are numbered afresh in each place. If the only such column is the village,
        nothing is returned, because the village is combined with the id automatically when the table is read.
        """
        within, found = self._match.within or (), self._match.found
        villages = tuple(found.get(column.name) for column in self._match.form.columns if column.kind is Name)
        return () if within == villages else within

    def _add_where(self, variable: Variable, gone: Sequence[Any]) -> None:
        """Add a `where` filter to the drafted scenario, to leave out people who no longer belong to their household.

        `variable` is the column of the user's file that shows who has left. `gone` holds the values in that column
        which mean that a person has left, such as "moved away".
        """
        kept = [
            as_code(cell) if tidy(cell) is not None or cell else '""' for cell in variable.values if cell not in gone
        ]
        left = counted(sum(variable.values[cell] for cell in gone), "row")
        why = f"{GUESS}: leaves out former members, {a_few([as_code(cell) for cell in gone])} ({left})"
        self._keys["where"].append(f"{quoted(variable.heading)}: [{', '.join(dict.fromkeys(kept))}]  {why}")

    def _add_codes(self, column: Column, variable: Variable) -> bool:
        """Write the `codes` setting that maps the values in a file's column (`variable`) to the model's categories.

        Returns whether the column is usable without the user's help. The meaning of a numeric code with no label is
        never guessed, but is left as a question for the user.
        """
        unread, lines = variable.unread(column), self._keys["codes"]
        if not is_named_as(variable, column) and all(map(is_bare_number, variable.answers(column).values())):
            unread = list(variable.answers(column))  # 1 and 0 need not be yes and no.
        meanings = {cell: _likeliest_word(cell, column) for cell in unread}
        is_mostly_read = variable.share_read(column) >= 0.5 and not any(is_bare_number(cell) for cell in unread)
        is_usable = (
            not unread or all(meanings.values()) or (is_mostly_read and (column.droppable or not column.required))
        )
        choices = ", ".join(column.choices)
        if unread and is_usable:
            lines.append(f"{column.name}:  # {choices}")
            for cell in unread:
                mark = (
                    f"{GUESS}: left out"
                    if column.droppable
                    else f"{QUESTION}: what does it mean? Null is read as unknown"
                )
                entry = f"{as_code(cell)}: {meanings[cell] or 'null'}"
                lines.append(
                    f"  {entry}  {GUESS if meanings[cell] else mark} ({counted(variable.values[cell], 'row')})"
                )
        elif unread:
            self._ask_for_codes(column, variable, meanings, f"what does each code mean? Choose from {choices}, or null")
        return is_usable

    def _ask_for_codes(
        self, column: Column, variable: Variable, meanings: Mapping[Any, str | None], asked: str
    ) -> None:
        """Add a commented-out `codes` setting to the drafted scenario, for the user to complete.

        `asked` is the question to show. `meanings` maps each code in the file's column (`variable`) to its guessed
        meaning, or to None.
        """
        cells = sorted(meanings, key=lambda cell: (len(as_text(cell)), as_text(cell)))[:MOST_CODES]
        entries, lines = [f"{as_code(cell)}: {meanings[cell] or '...'}" for cell in cells], self._keys["codes"]
        lines.append(f"# {column.name}:  {QUESTION}: {asked}")
        if column.required or len(cells) <= _MOST_LINES:
            counts = (counted(variable.values[cell], "row") for cell in cells)
            lines += [f"#   {entry}  # {count}" for entry, count in zip(entries, counts, strict=True)]
        else:
            each = max(1, _WIDTH // (max(map(len, entries)) + 2))
            shared = ",\n ".join(", ".join(entries[at : at + each]) for at in range(0, len(entries), each))
            lines += [f"#   {line}" for line in f"{{{shared}}}".split("\n")]

    def _add_months(self, column: Column, variable: Variable) -> bool:
        """Draft the scenario's settings for a column of months, and return whether the column is usable as drafted.

        It is usable if at least half of its answers can be read as months, and the others are then listed under
        `missing`. Otherwise a comment asks the user which month each unreadable value means.
        """
        unread = variable.unread(column)
        if variable.share_read(column) < 0.5:
            self._ask_for_codes(column, variable, dict.fromkeys(unread), "which month is each, from 1 to 12, or null?")
            return False
        if unread:
            codes = ", ".join(map(as_code, unread[:MOST_CODES]))
            self._keys["missing"].append(f"{column.name}: [{codes}]  {GUESS}: not one month, so not known")
        if doubt := next((cell for cell in variable.answers(column) if _needs_date_order(cell)), None):
            self._date_order_line = f"# dates: day_first  {QUESTION}: or month_first? It has {as_code(doubt)}"
        return True

    def _add_names(self, column: Column, variable: Variable) -> None:
        """Write the scenario's `codes` setting for a column that accepts any name, such as the name of a crop.

        Likely misspellings are corrected. Comments ask the user what numeric codes mean, and list the names that the
        model does not know.
        """
        answers, unread, entries, new = variable.answers(column), variable.unread(column), [], []
        for cell, count in ((cell, count) for cell, count in variable.values.most_common() if cell in answers):
            code, rows = as_code(cell), counted(count, "row")
            if cell in unread:
                entries.append(f"# {code}: ...  {QUESTION}: what is its name? ({rows})")
            elif (name := column.meaning_of(answers[cell])) in column.choices:
                continue
            elif meaning := _likeliest_name(answers[cell], column):
                entries.append(f"{code}: {meaning}  {GUESS} ({rows})")
            elif re.match(r"others?(_|$)", name):
                entries.append(f"# {code}: null  {QUESTION}: leave these out? ({rows})")
            else:
                new.append(name)
        if new:
            names = a_few(list(dict.fromkeys(new)), MOST_CODES)
            asked = f"{QUESTION}: are any of these the same {column.name}? To merge them, write `one: other`. {names}"
            entries += textwrap.wrap(asked, _WIDTH, subsequent_indent="#   ", break_long_words=False)
        if entries:
            self._keys["codes"] += [f"{column.name}:  # any name; the model has {', '.join(column.choices)}"]
            self._keys["codes"] += [f"  {entry}" for entry in entries]

    def _add_missing(self, column: Column, variables: Sequence[Variable]) -> None:
        """Write the scenario's `missing` setting for a column of amounts, listing values that seem to mean "no answer".

        `variables` are the columns of the user's file that supply the model's `column`.
        """
        codes: list[str] = []
        for variable in variables:
            numbers = variable.numbers(column)
            found = likely_codes(number for cell, number in numbers.items() for _ in range(variable.values[cell]))
            below = {number for number in numbers.values() if column.low is not None and number < min(column.low, 0)}
            codes += [*map(as_text, sorted({*found, *below})), *map(as_code, variable.unread(column))]
        if codes := list(dict.fromkeys(codes))[:MOST_CODES]:
            self._keys["missing"].append(f"{column.name}: [{', '.join(codes)}]  {GUESS}: no answer")

    def _add_amounts(self, column: Column, variable: Variable) -> None:
        """Write the scenario's settings for a column of numbers: its codes for "no answer", and what a blank means."""
        self._add_missing(column, [variable])
        if column.essential or (column.is_weighed and not column.part_of):
            return  # A blank area, harvest or price is not known, and cannot mean none.
        if blanks := sum(count for cell, count in variable.values.items() if tidy(cell) is None):
            if column.can_be_none:
                what = f"0  {QUESTION}: does a blank mean 0?"
            elif blanks <= max(1, _MOST_GUESSED_AGES * len(variable.cells)):
                what = f"null  {GUESS}: the model will estimate the blanks"
            else:
                what = f"null  {QUESTION}: estimate this many blanks? If they are former members, use `where`"
            comment = "# " if QUESTION in what else ""
            self._keys["blank"].append(f"{comment}{column.name}: {what} ({counted(blanks, 'row')})")

    def _add_references(self, column: Column, variable: Variable) -> None:
        """Write the scenario's `missing` setting for a column of relatives' ids, such as the mother's.

        Values such as 0 and 99 are listed as meaning "no answer", unless someone in the table has that id.
        """
        owners = [one for c in self._match.form.columns[1:] if c.identifies and (one := self._match.found.get(c.name))]
        ids = {code_key(cell) for owner in owners for cell in owner.answers(column).values()}
        values = {as_text(value) for value in variable.answers(column).values() if code_key(value) not in ids}
        if codes := sorted(value for value in values if code_key(value) == "0" or looks_like_a_code(value)):
            self._keys["missing"].append(
                f"{column.name}: [{', '.join(codes)}]  {GUESS}: nobody in the table has such an id"
            )


def _needs_date_order(cell: Any) -> bool:
    """Return whether a cell is a date that could be day or month first."""
    found = re.match(r"(\d\d?)\D(\d\d?)\D\d{4}", as_text(cell))
    return found is not None and int(found[1]) != int(found[2]) and max(int(found[1]), int(found[2])) <= 12


def _likeliest_name(text: Any, column: Column) -> str | None:
    """Guess which of the model's crops a cell means, such as maize for "hybrid maize" or for a misspelling.

    Returns None if there is no good guess, as for a mixture of two crops.
    """
    plain = words_of(re.sub(_A_VARIETY, " ", as_text(text).casefold().replace("_", " ")))
    return column.meanings.get(fold(plain)) or (None if " " in plain or not plain else _likeliest_word(plain, column))


def _likeliest_word(cell: Any, column: Column) -> str | None:
    """Guess which of a column's categories a cell means, such as "female" for "femal", or return None.

    A misspelt cell gets the closest category. A cell with several parts, such as "Servant (live-in)", gets a guess if
    all the parts that are recognised point to the same category. A cell that negates or qualifies a word, such as "not
    married" or "son's wife", gets no guess.
    """
    text = re.sub(
        r"\b(of|to) (the )?(household |hh )?head\b.*",
        "",
        (cell.words if isinstance(cell, Labelled) else str(cell)).casefold(),
    )
    if is_bare_number(cell) or re.search(r"\b(not?|non|never|ex|former|except\w*)\b", words_of(text)):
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
