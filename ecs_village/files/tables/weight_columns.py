"""Find the columns of a table that give each row's unit of weight. The reader and `new --from` both use this rule."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress

from ecs_village.files.tables.containers import container_in, kilograms, spaced, subject_of
from ecs_village.files.tables.measures import UNIT_WORDS
from ecs_village.files.units import Dimension, unit_called
from ecs_village.files.values import Unfit

_LAND_WORDS = {"land", "area", "plot", "parcel", "farm"}


def weight_unit_columns(
    shown: Sequence[str], owners: Mapping[str, int], free: Collection[int], texts_under: Callable[[int], list[str]]
) -> dict[str, list[int]]:
    """Find the columns, such as "Harvest unit", that name each row's unit for a table's weights and prices.

    Each column of units is given to the weight or price with the most similar heading, so "Sold unit" belongs to
    "Sold". A plain heading such as "Unit" belongs to the harvest. If the harvest already has a column of units, a
    further "Unit" belongs to the weight or price directly to its left, if there is one.

    Args:
        shown: The heading and label of every column in the table.
        owners: The index of each of the model's columns of weights and prices, by name, with the harvest first.
        free: The indices of the unused columns.
        texts_under: A function that returns the distinct cells of the column at an index.

    Returns:
        The indices of the columns of units, keyed by the name of the column that they belong to.
    """
    words = {name: _words(shown[at]) | set(subject_of(name)) for name, at in owners.items()}
    found: dict[str, list[int]] = {}
    for at in free if owners else ():
        texts, theirs = texts_under(at), _words(shown[at])
        subject, weights = theirs - UNIT_WORDS, [text for text in texts if kilograms(text) or container_in(text)]
        owner = max(owners, key=lambda name: len(words[name] & subject))
        is_shared = bool(words[owner] & subject)
        if not texts or subject & {"other", "specify"} or any(map(_is_an_area, texts)):
            continue
        is_anothers = at - 1 in free and not subject.isdisjoint(_words(shown[at - 1]))
        if (subject & _LAND_WORDS and not weights) or (is_anothers and not is_shared):
            continue  # It gives the unit of the land, or of another amount such as the seed.
        before = next((name for name, place in owners.items() if place == at - 1), None)
        if theirs & UNIT_WORDS:
            gives_units = is_shared or bool(weights) or (before is not None and not subject)
        else:
            gives_units = len(weights) > len(texts) / 2 and not any(text[0].isdigit() for text in texts)
        if gives_units:
            is_a_further_one = before is not None and not is_shared and owner in found
            found.setdefault(before if before and is_a_further_one else owner, []).append(at)
    return found


def _words(heading: str) -> set[str]:
    """Return the words in a heading that have three or more letters, which leaves out the "q" of "q12"."""
    return {word for word in re.split(r"[\s\d.,:;/()\[\]-]+", spaced(heading)) if len(word) > 2}


def _is_an_area(text: str) -> bool:
    with suppress(Unfit):
        return bool(unit_called(text, Dimension.AREA))
    return False
