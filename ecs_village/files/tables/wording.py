"""Long lists, put briefly."""

from collections.abc import Sequence


def a_few(names: Sequence[object], most: int = 5) -> str:
    """The first few of some names, and how many more there are."""
    if len(names) > most + 1:
        return f"{', '.join(map(str, names[:most]))} and {len(names) - most:,} more"
    return ", ".join(map(str, names))


def rows_in_words(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {a_few(numbers)}"


def counted(number: int, one: str, several: str = "") -> str:
    """A number with its noun, as in "1 row" or "2 rows"."""
    return f"{number:,} {one if number == 1 else several or one + 's'}"
