"""Noticing a user's system that looks for what the village never has, and so does nothing without a word."""

import warnings
from collections.abc import Iterable
from types import FrameType

from ecs_village.entities.world import World
from ecs_village.errors import VillageWarning
from ecs_village.model.schedule import Slot

Kinds = tuple[type, ...]


def is_users(module: str) -> bool:
    """The bundled examples count, since they are there to be put in other villages."""
    return not module.startswith("ecs_village.") or ".adaptations." in module


class IdleQueries:
    def __init__(self, world: World) -> None:
        self._world = world
        self._empty: dict[tuple[str, Kinds], None] = {}
        """Each system's queries that have come back empty."""
        self._asked: dict[Kinds, str] = {}
        """Those made through esper, whose answers are not all seen."""

    def note_empty(self, slot: Slot, kinds: Kinds, query: FrameType | None) -> None:
        """Not if it was a bundled system's query, made for a user's subclass."""
        if query and query.f_back and is_users(query.f_back.f_globals.get("__name__", "")):
            self._empty[slot.title, kinds] = None

    def note_direct(self, slot: Slot) -> None:
        for kinds in self._world.direct_queries():
            self._asked.setdefault(kinds, slot.title)
        for kinds in self._asked.keys() - self._world.matched if self._asked else ():
            self._world.query(*kinds)

    def warn(self, slots: Iterable[Slot]) -> None:
        """At the end of a run."""
        world = self._world
        idle = [(title, kinds) for title, kinds in self._empty if kinds not in world.matched]
        for kinds, title in self._asked.items():
            idle += [(title, kinds)] * bool(self._never_had(kinds) or (kinds[1:] and kinds not in world.matched))
        for slot in slots:
            holders = *slot.agendas.values(), *slot.kept.values()
            for tracker in (*slot.trackers.values(), *(holder.tracker for holder in holders)):
                kinds, module = tracker.rule.kinds, tracker.rule.function.__module__ or ""
                if is_users(module) and (self._never_had(kinds) or tracker.has_found_none):
                    idle.append((slot.title, kinds))
        for title, kinds in dict.fromkeys(idle):
            if not any(getattr(kind, "is_optional", False) is True for kind in kinds):
                names, lacking = " and ".join(kind.__name__ for kind in kinds), self._never_had(kinds)
                warnings.warn(
                    f"{title} looks for entities with {names}, and that matched nothing in the whole run."
                    + (f" Nothing in this village has {' or '.join(lacking)}." if lacking and kinds[1:] else ""),
                    VillageWarning,
                    stacklevel=4,
                )

    def _never_had(self, kinds: Kinds) -> list[str]:
        return [kind.__name__ for kind in kinds if kind not in self._world.held]
