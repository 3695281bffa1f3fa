"""The record of every flow, kept compactly as it happens and summed into the `ledger` table in chunks."""

from collections import defaultdict
from itertools import groupby
from operator import itemgetter

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.clock import Calendar

COLUMNS = ("amount", "debt_change", "reconstruction_change")
Floats = NDArray[np.float64]


Span = tuple[float, Calendar | None, int, int]
"""An amount, its calendar, and the first and last steps on which it was in force."""


Snapshots = list[tuple[int, bytes]]
"""Steps, each with an array of floats over all accounts. The arrays grow longer as accounts are opened."""


def stack(snapshots: Snapshots, accounts: int, layers: int = 1) -> Floats:
    """The arrays by snapshot, layer and account."""
    stacked, start = np.zeros((len(snapshots), layers, accounts)), 0
    for _, alike in groupby(map(itemgetter(1), snapshots), len):
        arrays = list(alike)
        block = np.frombuffer(b"".join(arrays)).reshape(len(arrays), layers, -1)[:, :, :accounts]
        stacked[start : start + len(arrays), :, : block.shape[2]] = block
        start += len(arrays)
    return stacked


class Journal:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._spans: defaultdict[str, defaultdict[int, list[Span]]] = defaultdict(lambda: defaultdict(list))
        self.posts: defaultdict[str, list[float]] = defaultdict(list)
        """By category, in fives: step, account row, and the changes in cash, debt and reconstruction loan."""
        self.overdrafts: Snapshots = []
        self.interest: Snapshots = []

    def add_span(self, row: int, category: str, amount: float, days: Calendar | None, first: int, last: int) -> None:
        if days is None and first == last:
            self.posts[category] += first, row, amount, 0.0, 0.0
        else:
            self._spans[category][row].append((amount, days, first, last))

    def take(self, first: int, ends: list[int], accounts: int) -> pl.DataFrame:
        """Empty the journal into totals for the periods that run from step `first` through each of `ends`.

        The columns are `period` (an index into `ends`), `row` (the account's), `category` and COLUMNS.
        """
        starts = np.array([first, *(end + 1 for end in ends[:-1])]) - first
        length = ends[-1] + 1 - first
        period_of = np.searchsorted(ends, np.arange(first, ends[-1] + 1))
        everyones = {"borrowing": (self.overdrafts, (-1, -1, 0)), "interest": (self.interest, (0, 1, 0))}
        names = sorted({*self._spans, *self.posts, *everyones})
        cells, codes, values = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros((len(COLUMNS), 0))]
        for code, category in enumerate(names):
            totals = np.zeros((len(COLUMNS), len(ends), accounts))
            for row, spans in self._spans[category].items():
                daily = _expand(spans, first, length)
                totals[0, :, row] = daily if length == len(ends) else np.add.reduceat(daily, starts)
            if category in self.posts:
                posts = np.array(self.posts[category]).reshape(-1, 5)
                where = period_of[posts[:, 0].astype(np.intp) - first], posts[:, 1].astype(np.intp)
                for column in range(len(COLUMNS)):
                    np.add.at(totals[column], where, posts[:, 2 + column])
            if category in everyones and everyones[category][0]:
                snapshots, signs = everyones[category]
                periods, firsts = np.unique(
                    period_of[np.array([step for step, _ in snapshots]) - first], return_index=True
                )
                totals[:, periods] += np.multiply.outer(
                    signs, np.add.reduceat(stack(snapshots, accounts)[:, 0], firsts)
                )
            flat = totals.reshape(len(COLUMNS), -1)
            used = np.flatnonzero(flat.any(axis=0))
            cells.append(used)
            codes.append(np.full(len(used), code))
            values.append(flat[:, used])
        self._start()
        period, rows = np.divmod(np.concatenate(cells), max(accounts, 1))
        order = np.argsort(period.astype(np.min_scalar_type(len(ends))), kind="stable")
        period, rows = period[order], rows[order]
        categories = pl.Series(names, dtype=pl.String).gather(np.concatenate(codes)[order])
        amounts = np.concatenate(values, axis=1).take(order, axis=1)
        return pl.DataFrame(
            {"period": period, "row": rows, "category": categories, **dict(zip(COLUMNS, amounts, strict=True))}
        )


def _expand(spans: list[Span], origin: int, length: int) -> Floats:
    daily = np.zeros(length)
    for amount, calendar, first, last in spans:
        days = daily[first - origin : last + 1 - origin]
        days += amount if calendar is None else amount * calendar.between(first, last + 1)
    return daily
