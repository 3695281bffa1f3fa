"""A rule's values as arrays, for a system that works on thousands of entities at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.entities.reruns import Reruns, Tracker
from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError, suggest


class Crowd:
    """An array for each field of the named tuple of numbers that a rule gives, and for `entity` and `key`.

    The rows are in id order. Only entities whose rule has run again are touched. The arrays are read-only, and hold
    until the crowd is next asked for.
    """

    def __init__(self, rule: Rule[Any], reruns: Reruns) -> None:
        self._tracker = Tracker(rule, reruns)
        self._reruns = reruns
        self._row_of: NDArray[np.intp] | None = None
        self._fields: tuple[str, ...] = ()
        self._values: NDArray[np.float64] = np.zeros((0, 0))
        self.entity: NDArray[np.int64] = np.zeros(0, np.int64)
        self.key: NDArray[np.uint64] = np.zeros(0, np.uint64)
        self._expose()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copied array can be written to, and is a view of nothing."""
        vars(self).update(state)
        self._expose()

    def __len__(self) -> int:
        return len(self.entity)

    def __getitem__(self, field: str) -> NDArray[np.float64]:
        if field in self._columns:
            return self._columns[field]
        if not self._fields:
            return np.zeros(0)
        raise SimulationError(f'The crowd has no field "{field}". {suggest(field, self._fields)}')

    def has(self, entities: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each of some entities is in it."""
        return self.entity[self.rows_of(entities)] == entities if len(self) else np.zeros(len(entities), bool)

    def rows_of(self, entities: NDArray[Any]) -> NDArray[np.intp]:
        """Where some entities that are in the crowd stand in its arrays."""
        if self._row_of is None:
            self._row_of = np.zeros(self.entity[-1] + 1 if len(self) else 1, np.intp)
            self._row_of[self.entity] = np.arange(len(self))
        return self._row_of.take(entities, mode="clip")

    def update(self) -> "Crowd":
        self._reruns.settle()
        if self._tracker.stale and (changes := dict(self._tracker.refresh())):
            values = self._values
            self._apply(changes)
            if self._values is not values:
                self._expose()
        return self

    def _expose(self) -> None:
        values = self._values.view()
        self.entity.flags.writeable = self.key.flags.writeable = values.flags.writeable = False
        self._columns: dict[str, NDArray[np.float64]] = dict(zip(self._fields, values, strict=True))

    def _apply(self, changes: dict[int, Any]) -> None:
        rows = {entity: row for entity, row in changes.items() if row is not None}
        if rows and not self._fields:
            if not hasattr(first := next(iter(rows.values())), "_fields"):
                raise SimulationError(f"A rule for a crowd must give a NamedTuple of numbers, not {first!r}.")
            self._fields = first._fields
            self._values = np.zeros((len(self._fields), 0))
        if gone := [entity for entity, row in changes.items() if row is None]:
            at, known = self._search(np.array(gone))
            stays = np.ones(len(self), bool)
            stays[at[known]] = False
            self._select(np.flatnonzero(stays))
        if not rows:
            return
        entities, values = np.fromiter(rows, np.int64), np.array([*rows.values()], dtype=float).T
        at, known = self._search(entities)
        if known.all():
            self._values[:, at] = values
        else:
            self._values[:, at[known]] = values[:, known]
            new, in_order = entities[~known], at[~known][0] == len(self)
            self.key = np.concatenate([self.key, np.array([*map(self._reruns.world.key, new.tolist())], np.uint64)])
            self.entity = np.concatenate([self.entity, new])
            self._values = np.concatenate([self._values, values[:, ~known]], axis=1)
            self._row_of = None
            if not in_order:
                self._select(np.argsort(self.entity))

    def _search(self, entities: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Where each stands or would stand, and whether it is there."""
        at = self.entity.searchsorted(entities)
        return at, self.entity.take(at, mode="clip") == entities if len(self) else np.zeros(len(at), bool)

    def _select(self, rows: NDArray[np.intp]) -> None:
        self._row_of = None
        self.entity, self.key, self._values = self.entity[rows], self.key[rows], self._values.take(rows, axis=1)
