"""Compact storage for a table of state, such as "households", while a run is being recorded.

A row is stored once, with the range of recorded steps for which it stayed the same. That range is called a spell.
"""

import copy
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.entities.reruns import Tracker
from ecs_village.model.observers import StateTable
from ecs_village.money.accounts import BALANCES, Accounts
from ecs_village.money.amounts import Floats


class History:
    """Collects the rows of one results table that describes entities over time, such as "households".

    To save memory, an entity's row is stored again only when it changes.
    """

    def __init__(self, table: StateTable, accounts: Accounts) -> None:
        self.table = table
        self.tracker = Tracker(table.row, accounts.reruns)
        self.current: dict[int, tuple[int, int, tuple[Any, ...]]] = {}
        """Each entity's latest row: the index of its first record, its account's row in the ledger, and its values."""
        self._accounts = accounts
        self._is_nested = any(dtype.is_nested() for dtype in pl.Schema(table.schema).values())
        self._ended: list[tuple[int, int, tuple[int, int, tuple[Any, ...]]]] = []

    def update(self, record: int) -> None:
        """Update a results table, such as "households", for each entity whose values have changed since the last call.

        The new rows apply from the current step onwards. A run records only certain steps, such as the end of each
        month, and collects a batch of them before writing them out. `record` is the current step's position in that
        batch, counting from 0.
        """
        tracker, current = self.tracker, self.current
        for entity in tracker.take_stale():
            values = tracker.rerun(entity)
            row = self._accounts.row(entity) if self.table.balances and values is not None else 0
            if (held := current.get(entity)) is not None:
                if held[2] == values and held[1] == row:
                    continue
                self._ended.append((entity, record, current.pop(entity)))
            if values is not None:
                current[entity] = (record, row, copy.deepcopy(values) if self._is_nested else values)

    def take(self, times: pl.DataFrame, balances: Floats) -> tuple[pl.DataFrame, NDArray[np.intp]]:
        """Return the new rows of a results table, such as "households", and an array of each row's entity.

        There is a row for each entity at each step that has been recorded since the last call. `times` gives the step
        and date of each recorded step, and `balances` gives the accounts' balances on those steps. Afterwards, only
        each entity's latest row is kept.
        """
        spells = self._ended + [(entity, len(times), held) for entity, held in self.current.items()]
        self._ended, self.current = [], {entity: (0, *held[1:]) for entity, held in self.current.items()}
        entities, stops, helds = zip(*spells, strict=True) if spells else ((), (), ())
        starts, rows, values = zip(*helds, strict=True) if spells else ((), (), ())
        entity, start, stop, row = np.array([entities, starts, stops, rows], np.intp)
        by_entity = np.argsort(entity, kind="stable")
        lengths = (stop - start)[by_entity]
        spell = np.repeat(by_entity, lengths)
        record = np.arange(len(spell)) - np.repeat(lengths.cumsum() - stop[by_entity], lengths)
        order = np.argsort(record.astype(np.min_scalar_type(len(times))), kind="stable")
        spell, record = spell[order], record[order]
        columns = times[record].get_columns()
        columns += pl.DataFrame(values, dict(self.table.schema), orient="row")[spell].get_columns()
        if self.table.balances:
            columns += [pl.Series(name, balances[record, index, row[spell]]) for index, name in enumerate(BALANCES)]
        if all(isinstance(column, str) for column in self.table.columns):  # plain column names need no Polars query
            return pl.DataFrame(columns)[[*times.columns, *self.table.names]], entity[spell]
        return pl.DataFrame(columns).select(*times.columns, *self.table.columns), entity[spell]
