"""Build new ids from existing ones, making sure that different ids never become the same."""

from collections.abc import Container, Iterable
from itertools import count

from ecs_village.files.tables.cells import Id


def unused_id(name: Id, taken: Container[str]) -> Id:
    """Return the id `name`, with a number added if that is needed to make it unique.

    `taken` holds the keys (normalised texts) of the ids that are in use. If "7" is taken, the result is "7 (2)", or
    else "7 (3)", and so on.
    """
    options = (name if n == 1 else Id(f"{name.key} ({n})", f"{name.text} ({n})") for n in count(1))
    return next(option for option in options if option.key not in taken)


def nested_ids(pairs: Iterable[tuple[Id, Id]]) -> dict[tuple[str, str], Id]:
    """Combine pairs of ids, such as a village's and a household's, into ids of the form VILLAGE/HOUSEHOLD.

    Returns a dict from each pair of `Id.key` values to the combined id. Pairs that would read the same, such as ("1/2",
    "3") and ("1", "2/3"), still get different ids.
    """
    texts: dict[tuple[str, str], str] = {}
    for outer, inner in pairs:
        texts.setdefault((outer.key, inner.key), f"{outer.text}/{inner.text}")
    names: dict[tuple[str, str], Id] = {}
    taken: set[str] = set()
    for keys in sorted(texts):
        names[keys] = unused_id(Id("/".join(keys), texts[keys]), taken)
        taken.add(names[keys].key)
    return names
