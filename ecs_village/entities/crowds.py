"""A rule's values as arrays, for a system that works on thousands of entities at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.entities.reruns import Reruns, Tracker
from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError, suggest


class Crowd:
    """The results of a `@rule` function for many entities, as NumPy arrays. `sim.crowd(rule)` returns one.

    It lets a system compute for all the entities at once, without a loop. The function must return a named tuple of
    numbers for each entity. If that tuple has a field `age`, then `crowd["age"]` is the array of all their ages. An
    unknown field raises `SimulationError`.

    `crowd.entity` is the array of the entities' ids. `crowd.key` is the array of the numbers that seed their random
    draws. Pass it to `sim.draws` to get a random number for each entity.

    The arrays are in id order. Each call of `sim.crowd` updates only the entities whose data have changed. The arrays
    are read-only, and are valid until the next call of `sim.crowd` for the same function.
    """

    def __init__(self, rule: Rule[Any], reruns: Reruns) -> None:
        self._tracker = Tracker(rule, reruns)
        self._reruns = reruns
        self._row_of: NDArray[np.intp] | None = None
        self._fields: tuple[str, ...] = ()
        self._values: NDArray[np.float64] = np.zeros((0, 0))
        self.entity: NDArray[np.int64] = np.zeros(0, np.int64)
        self.key: NDArray[np.uint64] = np.zeros(0, np.uint64)
        self._make_read_only_views()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore this result of `sim.crowd` after copying or unpickling, and make its arrays read-only again.

        Copying turns each field's NumPy view into a separate, writable array, so the views must be rebuilt.
        """
        vars(self).update(state)
        self._make_read_only_views()

    def __len__(self) -> int:
        return len(self.entity)

    def __getitem__(self, field: str) -> NDArray[np.float64]:
        if field in self._columns:
            return self._columns[field]
        if not self._fields:
            return np.zeros(0)
        raise SimulationError(f'The result of `sim.crowd` has no field "{field}". {suggest(field, self._fields)}')

    def has(self, entities: NDArray[Any]) -> NDArray[np.bool_]:
        """Return an array of booleans that says whether each of `entities` has a row in this result of `sim.crowd`."""
        return self.entity[self.rows_of(entities)] == entities if len(self) else np.zeros(len(entities), bool)

    def rows_of(self, entities: NDArray[Any]) -> NDArray[np.intp]:
        """Return the index of each of `entities` in the arrays of this result of `sim.crowd`.

        The index is meaningless for an entity that is not in those arrays, so check with `has` if in doubt.
        """
        if self._row_of is None:
            self._row_of = np.zeros(self.entity[-1] + 1 if len(self) else 1, np.intp)
            self._row_of[self.entity] = np.arange(len(self))
        return self._row_of.take(entities, mode="clip")

    def update(self) -> "Crowd":
        """Update the arrays of `sim.crowd` for the entities whose data have changed, and return this object."""
        self._reruns.settle()
        if self._tracker.stale and (changes := dict(self._tracker.refresh())):
            values = self._values
            self._apply(changes)
            if self._values is not values:
                self._make_read_only_views()
        return self

    def _make_read_only_views(self) -> None:
        """Make the arrays read-only, and build the view of each field that `crowd[field]` returns."""
        values = self._values.view()
        self.entity.flags.writeable = self.key.flags.writeable = values.flags.writeable = False
        self._columns: dict[str, NDArray[np.float64]] = dict(zip(self._fields, values, strict=True))

    def _apply(self, changes: dict[int, Any]) -> None:
        """Bring the arrays that `sim.crowd` returns up to date, by adding, changing or removing entities' rows.

        `changes` maps each entity to its new values, or to None if its row is to be removed.
        """
        rows = {entity: row for entity, row in changes.items() if row is not None}
        if rows and not self._fields:
            if not hasattr(first := next(iter(rows.values())), "_fields"):
                raise SimulationError(f"A rule passed to sim.crowd must return a NamedTuple of numbers, not {first!r}.")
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
        """Look up `entities` in the sorted array of ids `self.entity`, and return two arrays.

        The first gives each entity's index, or the index at which it would be inserted. The second says whether each
        entity was found.
        """
        at = self.entity.searchsorted(entities)
        return at, self.entity.take(at, mode="clip") == entities if len(self) else np.zeros(len(at), bool)

    def _select(self, rows: NDArray[np.intp]) -> None:
        """Keep only the entities at the indices `rows`, in that order, in the arrays that `sim.crowd` returns."""
        self._row_of = None
        self.entity, self.key, self._values = self.entity[rows], self.key[rows], self._values.take(rows, axis=1)
