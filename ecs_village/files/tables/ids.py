"""Ids that are made from other ids, in such a way that two which differ never become one."""

from collections.abc import Container, Iterable
from itertools import count

from ecs_village.files.tables.cells import Id


def unused_id(name: Id, taken: Container[str]) -> Id:
    """Return an id as it is, or else with the first of "(2)", "(3)" and so on that gives a key which is not taken."""
    options = (name if n == 1 else Id(f"{name.key} ({n})", f"{name.text} ({n})") for n in count(1))
    return next(option for option in options if option.key not in taken)


def nested_ids(pairs: Iterable[tuple[Id, Id]]) -> dict[tuple[str, str], Id]:
    """Return an id OUTER/INNER for the keys of each pair. Pairs such as ("1/2", "3") and ("1", "2/3") stay apart."""
    texts: dict[tuple[str, str], str] = {}
    for outer, inner in pairs:
        texts.setdefault((outer.key, inner.key), f"{outer.text}/{inner.text}")
    names: dict[tuple[str, str], Id] = {}
    taken: set[str] = set()
    for keys in sorted(texts):
        names[keys] = unused_id(Id("/".join(keys), texts[keys]), taken)
        taken.add(names[keys].key)
    return names
