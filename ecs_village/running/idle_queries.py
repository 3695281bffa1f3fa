"""Warnings about a user's system whose queries never match an entity, so that it silently does nothing."""

import warnings
from collections.abc import Iterable
from types import FrameType

from ecs_village.entities.world import World
from ecs_village.errors import VillageWarning
from ecs_village.model.schedule import Slot

Kinds = tuple[type, ...]


def is_users(module: str) -> bool:
    """Return whether the module named `module` is a user's own code, and not part of ecs-village.

    The example policies in ecs-village's `adaptations` packages count as a user's code, because users add them to their
    own scenarios.
    """
    return not module.startswith("ecs_village.") or ".adaptations." in module


class IdleQueries:
    """Warns, after a run, if a user's system kept looking for a kind of entity that the village never had."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._empty: dict[tuple[str, Kinds], None] = {}
        """The queries that have found nothing, each as the system's title and the classes of component."""
        self._direct: dict[Kinds, str] = {}
        """The queries made directly through esper, whose results the engine cannot all see, with each one's system."""

    def note_empty(self, slot: Slot, kinds: Kinds, query: FrameType | None) -> None:
        """Note that the system in `slot` called `sim.query(*kinds)` and found no entity.

        `query` is the stack frame of `sim.query`, which shows who called it. Only calls from a user's own code are
        noted, and not calls from a built-in method that the user's system inherits.
        """
        if query and query.f_back and is_users(query.f_back.f_globals.get("__name__", "")):
            self._empty[slot.title, kinds] = None

    def note_direct(self, slot: Slot) -> None:
        """Note the searches for entities that the system in `slot` has just made through esper instead of `sim.query`.

        After the run, the user is warned of any search that never found an entity. A system can search by calling
        esper, the library that stores the entities, but the engine then cannot see what was found. To learn that, this
        method runs each such search itself. It stops doing so once the search has found an entity.
        """
        for kinds in self._world.direct_queries():
            self._direct.setdefault(kinds, slot.title)
        for kinds in self._direct.keys() - self._world.matched if self._direct else ():
            self._world.query(*kinds)

    def warn(self, slots: Iterable[Slot]) -> None:
        """Warn, at the end of a run, of each user's query or `@rule` function that never matched an entity.

        There is no warning if the search names a component class that sets `is_optional = True`. That setting marks a
        component that many runs never use.
        """
        world = self._world
        idle = [(title, kinds) for title, kinds in self._empty if kinds not in world.matched]
        for kinds, title in self._direct.items():
            if self._never_had(kinds) or (kinds[1:] and kinds not in world.matched):
                idle.append((title, kinds))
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
                    + (f" Nothing in this village has {' or '.join(lacking)}." if lacking and kinds[1:] else "")
                    + " Check that the model, or a system of your own, gives entities such components.",
                    VillageWarning,
                    stacklevel=4,
                )

    def _never_had(self, kinds: Kinds) -> list[str]:
        """Return the names of the component classes in `kinds` that no entity has had at any time in this run."""
        return [kind.__name__ for kind in kinds if kind not in self._world.held]
