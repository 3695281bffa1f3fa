"""Format lists and counts briefly, for messages."""

from collections.abc import Sequence


def a_few(names: Sequence[object], most: int = 5) -> str:
    """Join some names with commas, shortening a long list to its first `most` names, as in "a, b, c and 7 more".

    A list with only one name more than `most` is given in full.
    """
    if len(names) > most + 1:
        return f"{', '.join(map(str, names[:most]))} and {len(names) - most:,} more"
    return ", ".join(map(str, names))


def rows_in_words(numbers: Sequence[int]) -> str:
    """Format row numbers for a message, as in "row 4" or "rows 4, 7, 9"."""
    return f"{'rows' if len(numbers) > 1 else 'row'} {a_few(numbers)}"


def counted(number: int, one: str, several: str = "") -> str:
    """Return a number followed by its noun, as in "1 row" or "2 rows".

    `one` is the singular. `several` is the plural, which is needed only if it is not `one` with an "s", as in
    `counted(2, "person", "people")`.
    """
    return f"{number:,} {one if number == 1 else several or one + 's'}"
