"""Columns of places, such as wards, within which a table may number its households."""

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
"""The words of a place that is not where the household lives."""
_FILLER = re.compile(r"(?<![a-z])(no|num|number|id|code|name|of|the|household|residence|current|[a-z]{1,2})(?![a-z])")
"""The words that a heading may have besides its place, such as the letters of a question's number."""
_PERSONAL = re.compile(r"(?<![a-z])(age|sex|gender|adult|child)(?![a-z])")
"""The words of a column by which a roster may be sorted, and which is no place."""
# These are assumed.
_MOST_SLIPS = 0.2
"""The share of households whose rows may differ in their place by a slip of the pen."""
_SMALLEST_MEAN_SIZE = 2
"""The rows that a household has on average, at least, if a column with any heading is to be taken for its place."""


class Division(NamedTuple):
    """A column that differs among the rows of one id."""

    heading: str
    rows: list[int]
    """The number of the last row of each id that it divides."""
    is_restart: bool
    """True if the ids seem to restart in it, and False if the differences may be slips."""


@attrs.frozen(eq=False)
class Unread:
    """The columns of a table that a model does not read."""

    headings: Mapping[int, str] = attrs.Factory(dict)
    """Their headings, by their places in a row."""
    labels: Mapping[str, str] = attrs.Factory(dict)
    rows: Mapping[int, Sequence[Any]] = attrs.field(factory=dict, repr=False)
    """All the cells of each row, by its number."""

    def divisions(self, ids_by_row: Mapping[int, str]) -> Iterator[Division]:
        """Yield the columns of places that divide some ids. Each restart is part of the id for the columns after it."""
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
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()


def divided_ids(ids: Sequence[Hashable], places: Sequence[str]) -> set[Hashable]:
    """Return the ids that have rows in more than one place. A blank is no place."""
    found: defaultdict[Hashable, set[str]] = defaultdict(set)
    for one, place in zip(ids, places, strict=True):
        if place:
            found[one].add(place)
    return {one for one, own in found.items() if len(own) > 1}


def may_be_listed_by_place(ids: Sequence[Hashable]) -> bool:
    """Return whether a table lists households' rows together, and yet comes back to an id."""
    return len(set(ids)) < _runs(ids) <= len(ids) / _SMALLEST_MEAN_SIZE


def is_listed_by_place(ids: Sequence[Hashable], places: Sequence[str]) -> bool:
    """Return whether a table lists one whole place after another, and comes back to an id in a later place."""
    pairs = list(zip(ids, places, strict=True))
    return _runs(places) == len(set(places)) and len(set(ids)) < _runs(ids) and _runs(pairs) == len(set(pairs))


def restarts_within(ids: Sequence[Hashable], places: Sequence[str], *, is_named: bool) -> bool:
    """Return whether ids seem to restart in each place. `is_named` says that the column's heading names a place."""
    if not (divided := divided_ids(ids, places)):
        return False
    is_common = len(divided) > _MOST_SLIPS * len(set(ids))
    if is_named:
        return is_common or is_listed_by_place(ids, places)
    return is_common and may_be_listed_by_place(ids) and is_listed_by_place(ids, places)


def _runs(values: Sequence[Hashable]) -> int:
    return sum(1 for _ in groupby(values))
