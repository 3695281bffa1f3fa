"""Build new ids from existing ones, making sure that different ids never become the same."""

from collections.abc import Container, Iterable
from itertools import count

from ecs_village.files.tables.cells import Id


def unused_id(name: Id, taken: Container[str]) -> Id:
    """Return an id whose key is not among the keys in `taken`.

    That is `name` itself if it is free. Otherwise it is `name` followed by the first of "(2)", "(3)" and so on that is
    free.
    """
    options = (name if n == 1 else Id(f"{name.key} ({n})", f"{name.text} ({n})") for n in count(1))
    return next(option for option in options if option.key not in taken)


def nested_ids(pairs: Iterable[tuple[Id, Id]]) -> dict[tuple[str, str], Id]:
    """Combine pairs of ids, such as a village's and a household's, into ids of the form OUTER/INNER.

    Returns the combined id for each pair, keyed by the pair's two keys. Pairs that would read the same, such as ("1/2",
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
