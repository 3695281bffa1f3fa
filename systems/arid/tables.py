"""Reading the user's own series of the Palmer Drought Severity Index (6.1), and table of soil capacities (6.3.1.3)."""

from functools import lru_cache
from itertools import pairwise

import attrs

from ecs_village.files import Column, InputTable, raise_problems, read_table

MOST_PDSI = 20
"""The largest drought index, positive or negative, that is accepted.

It is far beyond the extremes in the paper's Table 1, but excludes codes for a missing value, such as -99.999.
"""
MOST_SOIL = 10_000
_COLUMNS = (
    Column("year", int, required=True, unique=True),
    Column("pdsi", required=True, low=-MOST_PDSI, high=MOST_PDSI),
)


@attrs.frozen
class PdsiSeries:
    first_year: int
    values: tuple[float, ...]
    notes: tuple[str, ...]


@lru_cache(maxsize=8)
def read_pdsi(table: InputTable) -> PdsiSeries:
    """Read the user's table of the drought index, and return its values in order of year. No year may be missing."""
    sheet = read_table(table, "pdsi", _COLUMNS)
    raise_problems(sheet)
    rows = sorted(sheet.rows, key=lambda row: row["year"])
    for earlier, row in pairwise(rows):
        if row["year"] != earlier["year"] + 1:
            sheet.refuse(row, "year", f"is {row['year']}, but there is no {row['year'] - 1}. Give every year a row")
    raise_problems(sheet)
    return PdsiSeries(rows[0]["year"], tuple(row["pdsi"] for row in rows), tuple(sheet.notes))


@attrs.frozen
class Capacities:
    by_cell: dict[int, float]
    notes: tuple[str, ...]


@lru_cache(maxsize=8)
def read_capacities(table: InputTable, side: int) -> Capacities:
    """Read the user's table of soil capacities for a landscape `side` cells wide, and return them by cell number."""
    place = (Column(axis, int, required=True, low=0, high=side - 1) for axis in "xy")
    sheet = read_table(table, "capacities", (*place, Column("capacity", required=True, low=0, high=MOST_SOIL)))
    raise_problems(sheet)
    by_cell: dict[int, float] = {}
    for row in sheet.rows:
        if (cell := row["y"] * side + row["x"]) in by_cell:
            sheet.refuse(row, "x", f"is {row['x']} with y {row['y']}, as in an earlier row. Give each cell once")
        by_cell[cell] = row["capacity"]
    raise_problems(sheet)
    return Capacities(by_cell, tuple(sheet.notes))
