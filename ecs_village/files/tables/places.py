"""Detect household ids that restart in each place, as when every ward has a household number 1."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import attrs

from ecs_village.files.tables.cells import code_keys, tidy

_A_PLACE = re.compile(
    r"(?<![a-z])x?h?(region|province|zone|district|dist|stratum|municipality|(gaun|nagar)?palika|vdc|ward|village|tole"
    r"|settlement|community|cluster|psu|ea|block|hv001)(no|num|id|code|name)?(?![a-z])"
    r"|वडा|वार्ड|जिल्ला|गाउँ|गाविस|टोल|पालिका|प्रदेश|बस्ती"
)
_ELSEWHERE = re.compile(r"birth|born|origin|natal|previous|former|destination|migra|work|school|जन्म|माइती")
"""A pattern for words which show that a heading is about some other place than home, such as a birthplace."""
_FILLER = re.compile(r"(?<![a-z])(no|num|number|id|code|name|of|the|household|residence|current|[a-z]{1,2})(?![a-z])")
"""A pattern for the words that a heading may have besides a place, such as "no" or the letters of a question."""
_PERSONAL = re.compile(r"(?<![a-z])(age|sex|gender|adult|child)(?![a-z])")
"""A pattern for headings such as age and sex, by which a list of people may be sorted but which are not places."""
# These two thresholds are assumptions.
_MOST_SLIPS = 0.2
"""The largest share of households whose rows may disagree about their place through errors in data entry."""
_SMALLEST_MEAN_SIZE = 2
"""The fewest rows per household, on average, for which a column with any heading is tested as a possible place."""


class Division(NamedTuple):
    """Evidence that different households share an id, as when a survey numbers them from 1 in every ward.

    It records the column that tells those households apart, such as "Ward".
    """

    heading: str
    rows: list[int]
    """The number of the last row of each household id whose rows differ in this column."""
    is_restart: bool
    """True if the ids seem to restart for each value of the column, and False if these may be typing errors."""


@attrs.frozen(eq=False)
class Unread:
    """The columns of a table that a model does not read."""

    headings: Mapping[int, str] = attrs.Factory(dict)
    """The heading of each unread column, keyed by its index."""
    labels: Mapping[str, str] = attrs.Factory(dict)
    rows: Mapping[int, Sequence[Any]] = attrs.field(factory=dict, repr=False)
    """All the cells of each row, keyed by the row's number."""

    def divisions(self, ids_by_row: Mapping[int, str]) -> Iterator[Division]:
        """Find the columns, such as "Ward", that show that different households share an id.

        Surveys often number households from 1 in each place. If household 1 has rows in both ward 1 and ward 2, it is
        probably two households. A `Division` is yielded for each column that seems to name a place and has two values
        for one id.

        The numbering may restart at several levels. After finding that it restarts in each district, for example, the
        search continues within each district, in case it also restarts in each ward.

        `ids_by_row` maps row numbers to household ids. Only the columns that the model does not read are searched.
        """
        ids: Sequence[Hashable] = list(ids_by_row.values())
        rows = [self.rows[number] for number in ids_by_row]
        named = {at: names_a_place(heading, self.labels.get(heading, "")) for at, heading in self.headings.items()}
        is_repeating = may_be_listed_by_place(ids)
        for at in sorted(named, key=lambda at: not named[at]):
            if _PERSONAL.search(_words(self.headings[at])):
                continue
            if not named[at] and not is_repeating:
                return
            places = [code_keys(tidy(row[at]))[0] if at < len(row) else "" for row in rows]
            titles = self.headings[at], self.labels.get(self.headings[at], "")
            is_sure = named[at] and any(map(is_only_a_place, titles))
            divided, is_restart = divided_ids(ids, places), restarts_within(ids, places, is_named=is_sure)
            if is_restart or (divided and named[at]):
                last = {one: number for one, number in zip(ids, ids_by_row, strict=True) if one in divided}
                yield Division(self.headings[at], list(last.values()), is_restart)
            if is_restart:
                ids = list(zip(ids, places, strict=True))
                is_repeating = may_be_listed_by_place(ids)


def names_a_place(heading: str, label: str) -> bool:
    """Return whether a column's heading or label names a place where a household may live."""
    text = _words(f"{heading} {label}")
    return bool(_A_PLACE.search(text)) and not _ELSEWHERE.search(text)


def is_only_a_place(title: str) -> bool:
    """Return whether a title names a place and nothing else, as "Ward no" does and "Years in village" does not."""
    rest, places = _A_PLACE.subn(" ", _words(title))
    return places > 0 and not re.search("[a-z]", _FILLER.sub(" ", rest))


def _words(title: str) -> str:
    """Return a heading in lower case, with the words of camelCase separated."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()


def divided_ids(ids: Sequence[Hashable], places: Sequence[str]) -> set[Hashable]:
    """Return the ids that occur with more than one place, given each row's id and place. Blank places are ignored."""
    found: defaultdict[Hashable, set[str]] = defaultdict(set)
    for one, place in zip(ids, places, strict=True):
        if place:
            found[one].add(place)
    return {one for one, own in found.items() if len(own) > 1}


def may_be_listed_by_place(ids: Sequence[Hashable]) -> bool:
    """Return whether the order of the rows suggests that households are numbered afresh in each place.

    `ids` holds each row's household id. In a table of people, the ids 1, 1, 2, 2, 1, 1 suggest two households of two
    people, and then another place's household 1.

    The result is True if an id comes back after other ids, and the runs of one id are at least two rows long on
    average.
    """
    return len(set(ids)) < _count_runs(ids) <= len(ids) / _SMALLEST_MEAN_SIZE


def is_listed_by_place(ids: Sequence[Hashable], places: Sequence[str]) -> bool:
    """Return whether a table lists one place after another, and reuses household ids from place to place.

    An example is households 1, 2 and 3 of ward A, followed by households 1 and 2 of ward B. Each household's rows must
    be together. `ids` and `places` hold each row's household id and its place.
    """
    pairs = list(zip(ids, places, strict=True))
    return (
        _count_runs(places) == len(set(places))
        and len(set(ids)) < _count_runs(ids)
        and _count_runs(pairs) == len(set(pairs))
    )


def restarts_within(ids: Sequence[Hashable], places: Sequence[str], *, is_named: bool) -> bool:
    """Return whether households seem to be numbered afresh in each place, given each row's household id and place.

    Pass `is_named=True` if `places` comes from a column with a heading such as "Ward". Less evidence is then needed
    than for a column that might hold anything.
    """
    if not (divided := divided_ids(ids, places)):
        return False
    is_common = len(divided) > _MOST_SLIPS * len(set(ids))
    if is_named:
        return is_common or is_listed_by_place(ids, places)
    return is_common and may_be_listed_by_place(ids) and is_listed_by_place(ids, places)


def _count_runs(values: Sequence[Hashable]) -> int:
    """Count the runs of equal consecutive values."""
    return sum(1 for _ in groupby(values))
