"""The record of every flow, kept compactly as it happens and summed into the `ledger` table in chunks."""

from collections import defaultdict

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.clock import Calendar

COLUMNS = ("amount", "debt_change", "reconstruction_change")
Floats = NDArray[np.float64]


class Journal:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._spans: defaultdict[tuple[int, str], list[tuple[float, Calendar, int, int]]] = defaultdict(list)
        self.posts: defaultdict[str, list[tuple[int, int, float, float, float]]] = defaultdict(list)
        """By category: step, account row, and the changes in cash, debt and reconstruction loan."""
        self.bulk: defaultdict[tuple[str, int], list[tuple[int, Floats]]] = defaultdict(list)
        """By category and column: step, and the change in every account."""

    def add_span(self, row: int, category: str, amount: float, calendar: Calendar, first: int, last: int) -> None:
        self._spans[row, category].append((amount, calendar, first, last))

    def take(self, first: int, ends: list[int], accounts: int) -> pl.DataFrame:
        """Empty the journal into totals for the periods that run from step `first` through each of `ends`.

        The columns are `period` (an index into `ends`), `row` (the account's), `category` and COLUMNS.
        """
        starts = np.array([first, *(end + 1 for end in ends[:-1])]) - first
        length = ends[-1] + 1 - first
        period_of = np.searchsorted(ends, np.arange(first, ends[-1] + 1))
        spans_of: defaultdict[str, list[int]] = defaultdict(list)
        for row, category in self._spans:
            spans_of[category].append(row)
        names = sorted({*spans_of, *self.posts, *(category for category, _ in self.bulk)})
        cells, codes, values = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros((len(COLUMNS), 0))]
        for code, category in enumerate(names):
            totals = np.zeros((len(COLUMNS), len(ends), accounts))
            for row in spans_of.get(category, ()):
                daily = _expand(self._spans[row, category], first, length)
                totals[0, :, row] = daily if length == len(ends) else np.add.reduceat(daily, starts)
            if category in self.posts:
                posts = np.array(self.posts[category])
                where = period_of[posts[:, 0].astype(np.intp) - first], posts[:, 1].astype(np.intp)
                for column in range(len(COLUMNS)):
                    np.add.at(totals[column], where, posts[:, 2 + column])
            for column in range(len(COLUMNS)):
                if (category, column) in self.bulk:
                    steps, changes = zip(*self.bulk[category, column], strict=True)
                    periods, firsts = np.unique(period_of[np.array(steps) - first], return_index=True)
                    totals[column, periods] += np.add.reduceat(stack(changes, accounts), firsts)
            flat = totals.reshape(len(COLUMNS), -1)
            used = np.flatnonzero(flat.any(axis=0))
            cells.append(used)
            codes.append(np.full(len(used), code))
            values.append(flat[:, used])
        self._start()
        cell = np.concatenate(cells)
        order = np.argsort(cell, kind="stable")
        period, rows = np.divmod(cell[order], max(accounts, 1))
        categories = pl.Series(names, dtype=pl.String).gather(np.concatenate(codes)[order])
        amounts = np.concatenate(values, axis=1).take(order, axis=1)
        return pl.DataFrame(
            {"period": period, "row": rows, "category": categories, **dict(zip(COLUMNS, amounts, strict=True))}
        )


def stack(arrays: tuple[Floats, ...] | list[Floats], width: int) -> Floats:
    """Stack arrays of accounts that grew longer as accounts were opened, cutting or padding each to `width`."""
    stacked = np.zeros((len(arrays), *arrays[0].shape[:-1], width))
    lengths = [array.shape[-1] for array in arrays]
    for length in set(lengths):
        start, count = lengths.index(length), lengths.count(length)
        stacked[start : start + count, ..., :length] = np.array(arrays[start : start + count])[..., :width]
    return stacked


def _expand(spans: list[tuple[float, Calendar, int, int]], origin: int, length: int) -> Floats:
    daily = np.zeros(length)
    for amount, calendar, first, last in spans:
        if first == last:
            daily[first - origin] += amount * calendar.marks.item(first - calendar.offset)
        else:
            days = daily[first - origin : last + 1 - origin]
            days += amount * calendar.marks[first - calendar.offset : last + 1 - calendar.offset]
    return daily
