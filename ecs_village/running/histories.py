"""A state table as spells: a row is stored once, with the range of records for which it held."""

import copy
from typing import Any

import numpy as np
import polars as pl

from ecs_village.entities.reruns import Tracker
from ecs_village.model.observers import StateTable
from ecs_village.money.accounts import BALANCES, Accounts
from ecs_village.money.amounts import Floats


class History:
    def __init__(self, table: StateTable, accounts: Accounts) -> None:
        self.table = table
        self.tracker = Tracker(table.row, accounts.reruns)
        self.current: dict[int, tuple[int, int, tuple[Any, ...]]] = {}
        """By entity: the record since which its row has held, its account's row in the ledger, and the values."""
        self._accounts = accounts
        self._is_nested = any(dtype.is_nested() for dtype in pl.Schema(table.schema).values())
        self._ended: list[tuple[int, int, int, int, tuple[Any, ...]]] = []

    def update(self, record: int) -> None:
        for entity, values in self.tracker.refresh():
            row = self._accounts.row(entity) if self.table.balances and values is not None else 0
            held, values = self.current.get(entity), copy.deepcopy(values) if self._is_nested else values
            if held is not None:
                if held[1:] == (row, values):
                    continue
                self._ended.append((entity, record, *self.current.pop(entity)))
            if values is not None:
                self.current[entity] = (record, row, values)

    def take(self, times: pl.DataFrame, balances: Floats) -> pl.DataFrame:
        spells = self._ended + [(entity, len(times), *held) for entity, held in self.current.items()]
        spells.sort(key=lambda spell: spell[:2])
        self._ended = []
        self.current = {entity: (0, *held[1:]) for entity, held in self.current.items()}
        stop, start, row = np.array([spell[1:4] for spell in spells], dtype=np.intp).reshape(-1, 3).T
        lengths = stop - start
        spell = np.repeat(np.arange(len(spells)), lengths)
        record = np.arange(len(spell)) - np.repeat(lengths.cumsum() - stop, lengths)
        order = np.argsort(record.astype(np.min_scalar_type(len(times))), kind="stable")
        spell, record = spell[order], record[order]
        values = pl.DataFrame([spell[4] for spell in spells], schema=dict(self.table.schema), orient="row")
        frame: pl.DataFrame = times[record].hstack(values[spell])
        if self.table.balances:
            frame = frame.with_columns(
                pl.Series(name, balances[record, index, row[spell]]) for index, name in enumerate(BALANCES)
            )
        return frame.select(*times.columns, *self.table.columns)
