"""Recognise which of a model's tables a user's file is, and which of its headings are the model's columns.

A heading or a label only suggests a match, which is accepted if the column's values suit it too. In this module a
`Variable` is a column of the user's file, and a `Column` is one that the model reads.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import attrs

from ecs_village.files.tables.cells import Id, Month, Name, as_text, fold
from ecs_village.files.tables.doubts import looks_like_a_code
from ecs_village.files.tables.places import divided_ids, is_listed_by_place, names_a_place, restarts_within
from ecs_village.files.tables.scales import other_unit_in
from ecs_village.files.tables.sheets import Column, Form
from ecs_village.files.tables.variables import MOST_CODES, Source, Variable, words_of
from ecs_village.files.values import Range

# These shares and sizes are assumed.
_NEARLY_ALL, _MOST = 0.9, 0.75
_LARGEST_MEAN_SIZE = 30
"""An id that has more rows than this on average is that of a place, and not of a household."""
_MOST_PLACES = 8
_ONLY_A_PART = r"\b(sold|bought|died|lost|born|eaten|rented|leased|male|female|adult|child\w*|kg|price|value|cost)\b"
_ENOUGH_TO_VARY = 10
"""The number of rows from which a column of real amounts is expected to have more than two distinct values."""
_A_QUESTION = r"^(do|does|did|has|have|is|any|owns?)\b"
_A_COUNT = r"\b(number|num|no|count|many)\b"
_OF_A_RELATIVE = r"\b(heads?|hhh|hoh|mothers?|fathers?|spouses?|husbands?|wife)\b"
_OF_ANOTHER = r"\b(mother|father|parents?|spouse|partner|husband|wife|marital|reason|why)\b"
_STILL_A_MEMBER = r"\bstill\b.*\b(member|liv\w+|resid\w+|household|hh)\b"


@attrs.frozen
class Match:
    """A guess at what one of a survey's files holds, such as households or people, with a score for the fit."""

    source: Source
    """The file, without the rows of former members."""
    form: Form
    found: Mapping[str, Variable]
    """The file's column for each of the model's columns that was recognised."""
    score: float
    within: tuple[Variable, ...] | None = ()
    """The columns of places within which households are numbered, or None if no columns identify the households."""
    former: tuple[Variable, list[object]] | None = None
    """The column that shows who has left the household, and the values in it that mean so."""


def assign(sources: Sequence[Source], forms: Sequence[Form]) -> list[Match]:
    """Decide what each of a survey's files holds, such as the households or the people.

    `sources` are the files, and `forms` describe the tables that the model can read. The best-fitting pairs are taken
    first, and each file and each table is used at most once.
    """
    chosen: list[Match] = []
    for match in sorted((_match(source, form) for source in sources for form in forms), key=lambda one: -one.score):
        if match.score > 0 and not any(
            match.source.table is one.source.table or match.form is one.form for one in chosen
        ):
            chosen.append(match)
    return sorted(chosen, key=lambda match: forms.index(match.form))


def is_named_as(variable: Variable, column: Column) -> bool:
    """Return whether a column in the user's file (`variable`) is headed with a name that the model expects.

    The expected names are the name of the model's `column` and its aliases, such as "goats" and "goat".
    """
    return fold(variable.heading) in map(fold, (column.name, *column.aliases))


def _match_columns(
    source: Source, form: Form, ruled_out: Sequence[tuple[str, Variable]] = ()
) -> tuple[dict[str, Variable], tuple[Variable, ...] | None]:
    """Guess which column of a user's file (`source`) holds each column of one of the model's tables (`form`).

    `ruled_out` lists guesses that have proved wrong, such as that the column "Age of head" holds each person's "age".

    Returns two things. The first is a dict from the model's column names to the file's columns.

    The second is for surveys that number households from 1 in each place. It is a tuple of the columns, such as the
    ward, that must be combined with the household id to make it unique. It is None if no columns can do that.
    """
    found = {c.name: one for c in form.columns for one in source.variables if is_named_as(one, c)}
    owner = form.columns[0]
    # The household's id is chosen last, because the other columns show which one keeps the households apart.
    reserved = [] if owner.name in found else [one for one in source.variables if _fit(one, owner, form, found)]
    for column in (column for column in form.columns[1:] if column.name not in found):
        free = [one for one in source.variables if one not in (*found.values(), *reserved)]
        free = [one for one in free if (column.name, one) not in ruled_out]
        if likely := [(fit, -place) for place, one in enumerate(free) if (fit := _fit(one, column, form, found))]:
            found[column.name] = free[-max(likely)[1]]
    within = _find_households(source, form, found)
    if owner.name in found:
        ids = list(zip(*(one.keys for one in (*(within or ()), found[owner.name])), strict=True))
        guessed = [c for c in form.columns if c.personal and c.name in found and not is_named_as(found[c.name], c)]
        if wrong := [(c.name, found[c.name]) for c in guessed if _is_constant_within_households(found[c.name], c, ids)]:
            return _match_columns(source, form, [*ruled_out, *wrong])
    return found, within


def _is_constant_within_households(variable: Variable, column: Column, ids: Sequence[object]) -> bool:
    """Return whether a file's column (`variable`) differs between households but never within one.

    Such a column describes the household, as the age of its head does, and so must not be read as describing each
    person.

    Members can share a value by chance, so some evidence is needed. At least two households must have answers for
    several members. For a category such as sex, at least ten must. With fewer, the result is False.

    `ids` holds each row's household id, and `column` is the model's column that `variable` is thought to hold.
    """
    sizes = Counter(one for one, key in zip(ids, variable.keys, strict=True) if key)
    enough = _ENOUGH_TO_VARY if column.takes_words else 2  # A family may share a sex or a career by chance.
    is_telling = sum(size > 1 for size in sizes.values()) >= enough and len(set(variable.keys) - {""}) > 1
    return is_telling and not divided_ids(ids, variable.keys)


def _match(source: Source, form: Form) -> Match:
    """Score how likely a user's file (`source`) is to be a table that the model reads (`form`), such as its people.

    The result also says which of the file's columns matches each of the model's.
    """
    if former := _former_members(source, form):
        source = source.without(*former)
    owner, (found, within) = form.columns[0], _match_columns(source, form)
    score = 0.0
    for column in form.columns:
        if column.name in found:
            is_read = found[column.name].share_read(column) if column.takes_words else 1
            score += (2 if column.required else 1) * (1 + is_read) / 2
        elif column.required:
            score -= 4 if column.essential else 2
    if form.telling and found.keys().isdisjoint(form.telling):
        score -= 3
    if owner.name in found:
        ids = set(zip(*(one.keys for one in (*(within or ()), found[owner.name])), strict=True))
        score += 3 if (len(ids) == source.rows) == form.has_one_row_each else -1
    names = source.table.sheet or source.table.name.rpartition("/")[2]
    return Match(source, form, found, score + 4 * bool(re.search(form.hint, words_of(names))), within, former)


def _former_members(source: Source, form: Form) -> tuple[Variable, list[object]] | None:
    """Find the first column that marks some people, but not all, as having left their household or died.

    Returns the column and the values that mark them, or None.
    """
    for one in source.variables if form.former else ():
        if len(one.values) <= MOST_CODES and not one.is_hinted(_OF_ANOTHER):
            pattern = "^no$" if one.is_hinted(_STILL_A_MEMBER) else form.former
            gone: list[object] = [cell for cell in one.values if re.search(pattern, words_of(str(cell)))]
            if 0 < len(gone) < len(one.values):
                return one, gone
    return None


def _fit(variable: Variable, column: Column, form: Form, found: Mapping[str, Variable]) -> float:
    """Score how well a column of the user's file (`variable`) suits the model's `column`, by its heading and values.

    A score of 0 means no match. `form` describes the model's table, and `found` holds the columns matched so far.
    """
    if column.personal and not form.has_one_row_each and variable.is_hinted(_OF_A_RELATIVE):
        return 0
    is_hinted = variable.is_hinted(column.hint)
    if column.takes_new_words:
        return _fit_of_names(variable, column, is_hinted=is_hinted)
    if column.kind is Month:  # Its words may be those of another calendar or language, which `codes` can explain.
        return 1 + variable.share_read(column) if is_hinted and _could_be_months(variable, column) else 0
    if column.takes_words:
        may_be_known_by_words = column.kind is not bool and len(variable.values) > 1
        if len(variable.values) > MOST_CODES or not (is_hinted or may_be_known_by_words):
            return 0
        share = variable.share_read(column)
        return is_hinted + share if is_hinted or share > _NEARLY_ALL else 0
    if not is_hinted or variable.share_read(column) < _NEARLY_ALL:
        return 0
    is_a_part = variable.is_hinted(_ONLY_A_PART) and not (column.is_weighed or column.summed)
    if column.kind in (int, float) and (is_a_part or not _could_be_amounts(variable, column)):
        return 0
    if column.refers_to and not _refers_to(variable, found.get(column.refers_to)):
        return 0
    # A label says more than a short heading does: "HH1" may be labelled "Cluster number".
    is_labelled = re.search(column.hint, words_of(variable.title)) is not None
    is_another = any(other.hint and re.search(other.hint, words_of(variable.title)) for other in form.columns)
    if is_another and not is_labelled:
        return 0
    return 1 + variable.is_hinted(column.preferred) / 2 + is_labelled / 4


def _fit_of_names(variable: Variable, column: Column, *, is_hinted: bool) -> float:
    """Score how well a column of the user's file (`variable`) suits a model's column of names, such as crops.

    A score of 0 means no match. `is_hinted` says whether the heading already suggests a match.
    """
    texts = {cell: as_text(text) for cell, text in variable.answers(column).items()}
    rows = sum(variable.values[cell] for cell in texts)

    def share(pattern: str) -> float:
        return sum(variable.values[c] for c, text in texts.items() if re.search(pattern, text.casefold())) / max(
            rows, 1
        )

    if not rows or share(";") > 1 - _NEARLY_ALL or share("^(yes|no)$") > _MOST:
        return 0  # A table of plots may list each one's crops, or say whether it has any.
    usual = share(column.usual_words) if column.usual_words else 0
    return is_hinted + usual if is_hinted or usual > _MOST else 0


def _could_be_months(variable: Variable, column: Column) -> bool:
    """Return whether a column of the user's file (`variable`) could hold months.

    It could if most of its cells are readable as months. It also could if it has 3 to 30 distinct words, since those
    may be months in another language or calendar.
    """
    words = variable.answers(column).keys() - variable.numbers(column).keys()
    return variable.share_read(column) >= _MOST or (2 < len(words) <= MOST_CODES)


def summands(source: Source, column: Column, form: Form, found: Mapping[str, Variable]) -> list[Variable]:
    """Return the columns of a user's file that add up to the model's `column`, such as costs of seed and fertiliser.

    `found` maps the model's column names to the file's columns that were chosen for them. If the one chosen for
    `column` is already a total, such as "Total cost", or has the model's own name, only that one is returned.
    """
    first = found[column.name]
    if is_named_as(first, column) or first.is_hinted(r"\btotal\b"):
        return [first]
    free = [one for one in source.variables if one is first or one not in found.values()]
    return [one for one in free if _fit(one, column, form, found)]


def _could_be_amounts(variable: Variable, column: Column) -> bool:
    """Return whether a file's column (`variable`) seems to hold amounts within the range of the model's `column`.

    A column that looks like category codes or yes/no answers does not count.
    """
    numbers = {cell: n for cell, n in variable.numbers(column).items() if n >= 0 and not looks_like_a_code(n)}
    is_converted = column.measure or other_unit_in(f"{variable.heading} {variable.title}", column)
    limits = Range(column.low, None if is_converted else column.high)
    fitting = [cell for cell, n in numbers.items() if n in limits and (column.kind is float or n == int(n))]
    if sum(map(variable.values.__getitem__, fitting)) < _MOST * sum(map(variable.values.__getitem__, numbers)):
        return False
    is_binary = any(set(numbers.values()) == pair for pair in ({0, 1}, {1, 2})) and not variable.is_hinted(_A_COUNT)
    if is_binary and (variable.is_hinted(_A_QUESTION) or len(variable.cells) >= _ENOUGH_TO_VARY):
        return False
    is_large = bool(column.symbols) or (not column.can_be_none and len(variable.cells) > MOST_CODES)
    may_be_scaled = variable.is_hinted(r"\b(lakhs?|lacs?|thousands?|millions?)\b") or "000" in variable.heading
    are_codes = bool(numbers) and all(n == int(n) for n in numbers.values()) and 0 < max(numbers.values()) < 10
    return not (is_large and are_codes and not may_be_scaled)


def _refers_to(variable: Variable, ids: Variable | None) -> bool:
    """Return whether a column of the user's file (`variable`) could hold the ids of relatives, such as mothers.

    It could if at least three quarters of its values occur in `ids`, the column of people's own ids. Blanks, zeros and
    codes such as 99 are not counted. If `ids` is None, the result is True.
    """
    known = set(ids.keys if ids else ())
    named = [key for key in variable.keys if key not in ("", "0") and not looks_like_a_code(key)]
    return ids is None or sum(key in known for key in named) >= _MOST * len(named)


def _find_households(source: Source, form: Form, found: dict[str, Variable]) -> tuple[Variable, ...] | None:
    """Choose the column of household ids in a user's file, and add it to `found`, the columns matched so far.

    Surveys often number households from 1 in each place. The result is a tuple of the columns, such as the ward, that
    must be combined with the id to make it unique. The tuple is empty if none is needed, or if no column looks like
    household ids. The result is None if no combination tells the households apart.

    Earlier guesses that conflict with the household ids are removed from `found`. A supposed column of villages is
    removed if it would put one household in two villages. A supposed column of people's ids is removed if members of
    one household would share an id.
    """
    owner = form.columns[0]
    guessed = [c for c in form.columns if c.name in found and not is_named_as(found[c.name], c)]
    free = [one for one in source.variables if one not in found.values()]
    likely = [found[owner.name]] if owner.name in found else [one for one in free if _fit(one, owner, form, found)]
    if not likely:
        return ()
    villages = [found[c.name] for c in form.columns if c.kind is Name and c.name in found]
    others = [one for one in free if (_is_a_place(one) or one in likely) and len(one.values) < source.rows]
    places = [*villages, *others][:_MOST_PLACES]
    # A form's export numbers its rows too, and the household's id is the one that repeats.
    likely.sort(
        key=lambda one: ((len(one.values) == source.rows) != form.has_one_row_each, -_fit(one, owner, form, found))
    )
    marks = list(_marks_of_members(source, form, found))
    options = ((one, within) for size in range(4) for one in likely for within in combinations(places, size))
    for one, within in options:
        ids = list(zip(*(part.keys for part in (*within, one)), strict=True))
        if source.rows <= _LARGEST_MEAN_SIZE * len(set(ids)) and all(
            _tells_households_apart(ids, mark) for mark in marks
        ):
            break
    else:
        # No id keeps the households apart. If a guess of the people's own ids is the cause, the guess goes.
        for column in (column for column in guessed if column.kind is Id and column.identifies):
            if len(found[column.name].values) == 1 or len(marks) > 1:
                rest = {name: one for name, one in found.items() if name != column.name and name != owner.name}
                if _find_households(source, form, rest) == ():
                    found.clear()
                    found.update(rest)
                    return ()
        found[owner.name] = likely[0]
        return None
    found[owner.name] = one
    for column in (column for column in guessed if column.kind is Name):
        # A place of birth differs within a household. As the village, it would split the household.
        if len(set(zip(ids, found[column.name].keys, strict=True))) > len(set(ids)):
            if marks or _are_consecutive(ids):
                del found[column.name]
            else:
                within = (found[column.name],)
    # One head in each of many households shows that the ids are right. Serial numbers never repeat, so show nothing.
    is_shown = form.has_one_row_each or any(_is_widespread(mark, ids) for mark in marks)
    return within if is_shown else _further_places(source, form, found, within)


def _is_widespread(marks: Sequence[str], ids: Sequence[object]) -> bool:
    """Return whether one value, such as "head", occurs in most households.

    This helps to check a guessed column of household ids, since most real households have a head or a person number 1.

    `ids` holds each row's household id. `marks` holds each row's value, such as "head" or the person's number, and
    empty values are ignored. The result is True if some value occurs in more than half of the households, and in at
    least two.
    """
    homes = Counter(mark for mark, _ in set(zip(marks, ids, strict=True)) if mark)
    return max(homes.values(), default=0) > max(1, len(set(ids)) / 2)


def _further_places(
    source: Source, form: Form, found: Mapping[str, Variable], within: tuple[Variable, ...]
) -> tuple[Variable, ...] | None:
    """Return the columns, such as district and ward, that must be combined with a household's id to make it unique.

    Surveys often number households from 1 in each ward. `within` holds the columns of this kind that are already known,
    and the result adds any others.

    In a table of people, the numbering may seem to restart with a column whose heading does not name a place. It is not
    safe to guess then, so the result is None, which means that the user must be asked.
    """
    villages = [found[c.name] for c in form.columns if c.kind is Name and c.name in found]
    is_of_people = any(column.personal for column in form.columns)
    free = [one for one in source.variables if one not in (*found.values(), *within)]
    for one in sorted(free, key=lambda one: not _is_a_place(one)):
        ids = list(zip(*(part.keys for part in (*villages, *within, found[form.columns[0].name])), strict=True))
        if not _is_a_place(one):
            if is_of_people and restarts_within(ids, one.keys, is_named=False):
                return None
        elif restarts_within(ids, one.keys, is_named=True) and (is_of_people or is_listed_by_place(ids, one.keys)):
            within = (*within, one)
    return within


def _is_a_place(variable: Variable) -> bool:
    return names_a_place(variable.heading, variable.title)


def _marks_of_members(source: Source, form: Form, found: Mapping[str, Variable]) -> Iterator[list[str]]:
    """Yield the data with which to test whether a guessed column of household ids really tells households apart.

    A household has only one head, and only one person number 1. If an id has two of either, it probably covers two
    households.

    Each yielded list has a value for every row, and no value but "" should occur twice in one household. One list holds
    each person's number. Another holds "head" for heads of households and "" for everyone else.

    In a table with one row for each household, no id should repeat at all. The list then has the same value in every
    row, so that any repeated id fails the test.
    """
    if form.has_one_row_each:
        yield ["row"] * source.rows
    for column in (column for column in form.columns[1:] if column.name in found):
        variable = found[column.name]
        if column.identifies:
            yield variable.keys
        elif column.takes_words and "head" in column.choices:
            heads = {
                cell
                for cell, word in variable.answers(column).items()
                if column.meanings.get(fold(str(word))) == "head"
            }
            if heads:
                yield ["head" if cell in heads else "" for cell in variable.cells]


def _tells_households_apart(ids: Sequence[object], marks: Sequence[str]) -> bool:
    """Return whether each value in `ids` seems to stand for a single household.

    `marks` gives each row a value that should occur only once in a household, such as a person's number or "head". The
    test passes if at most a tenth of the ids have such a value twice. Empty values are ignored.
    """
    counts = Counter((home, mark) for home, mark in zip(ids, marks, strict=True) if mark)
    return len({home for (home, _), count in counts.items() if count > 1}) <= (1 - _NEARLY_ALL) * len(set(ids))


def _are_consecutive(ids: Sequence[object]) -> bool:
    """Return whether each household's rows follow one another."""
    return sum(before != one for before, one in zip([None, *ids], ids, strict=False)) == len(set(ids))
