"""The user's own series of the Palmer Drought Severity Index (6.1)."""

from functools import lru_cache
from itertools import pairwise

import attrs

from ecs_village.files import Column, InputTable, raise_problems, read_table

MOST_PDSI = 20
"""Far past Table 1's extremes, and short of the codes for a missing value, such as -99.999."""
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
    """In the order of the years, which must have no gap."""
    sheet = read_table(table, "pdsi", _COLUMNS)
    raise_problems(sheet)
    rows = sorted(sheet.rows, key=lambda row: row["year"])
    for earlier, row in pairwise(rows):
        if row["year"] != earlier["year"] + 1:
            sheet.refuse(row, "year", f"is {row['year']}, but there is no {row['year'] - 1}. Give every year a row")
    raise_problems(sheet)
    return PdsiSeries(rows[0]["year"], tuple(row["pdsi"] for row in rows), tuple(sheet.notes))
