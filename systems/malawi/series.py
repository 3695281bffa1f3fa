"""The user's own yearly tables of rainfall, households and prices (3.3). A year is that in which a season begins."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise

import attrs
import numpy as np

from ecs_village.files import Column, InputTable, raise_problems, read_table

_YEAR = Column("year", int, required=True, low=1, high=9999, unique=True)
_DEPTHS = (r"\bmm\b", "1"), (r"\b(cm|centimet\w+)\b", "10"), (r"\binch(es)?\b|\(in\)", "25.4")
_EQUATION_2 = ("rural_population", "share", "household_size")


@attrs.frozen
class Yearly:
    """The user's yearly table of rainfall, prices or households, with the file's name and notes for the user."""

    name: str
    values: Mapping[tuple[str, int], float]
    """The table's values, by the name of the quantity and the year."""
    quantities: tuple[str, ...]
    notes: tuple[str, ...]
    otherwise: str = "are drawn"
    """The words that tell the user what happens in seasons for which the table has no value."""
    reach: int = 0
    """The number of years ahead for which a season also needs a value."""

    def covers(self, name: str, year: int) -> bool:
        """Return whether the table gives the quantity `name` for the farming year that begins in `year`.

        A table of households must also give the following year, since the model uses the increase between the two.
        """
        return (name, year) in self.values and (name, year + self.reach) in self.values

    def gaps(self, years: range) -> Iterator[str]:
        """Yield a note for the user if the table lacks values for any of the farming years that begin in `years`."""
        missing = {name: sum(not self.covers(name, year) for year in years) for name in self.quantities}
        if lacking := ", ".join(f"{name} ({number} of {len(years)})" for name, number in missing.items() if number):
            yield (
                f"{self.name}: the table lacks values in some seasons from {years[0]} to {years[-1]}: {lacking}. "
                f"Those values {self.otherwise}."
            )


@lru_cache(maxsize=4)
def read_rainfall(table: InputTable) -> Yearly:
    sheet = read_table(
        table, "rainfall", [_YEAR, Column("rainfall_mm", low=0, high=15_000, symbols=("mm",), other_units=_DEPTHS)]
    )
    if sheet.whole and "rainfall_mm" not in sheet.headings:
        advice = 'Rename one, or give the table `columns: {rainfall_mm: "your heading"}`.'
        sheet.problems.append((0, f'{sheet.name}: there is no column "rainfall_mm". {advice}'))
    raise_problems(sheet)
    values = {("rainfall_mm", row["year"]): row["rainfall_mm"] for row in sheet.rows if row["rainfall_mm"] is not None}
    return Yearly(sheet.name, values, ("rainfall_mm",), tuple(sheet.notes))


@lru_cache(maxsize=4)
def read_prices(table: InputTable, foods: tuple[str, ...]) -> Yearly:
    columns = [Column(food, low=1e-6, high=10**9, symbols=("$", "USD")) for food in foods]
    sheet = read_table(table, "prices", [_YEAR, *columns])
    if sheet.whole and not sheet.headings.keys() & set(foods):
        sheet.problems.append((0, f"{sheet.name}: needs a column for at least one of {', '.join(foods)}."))
    raise_problems(sheet)
    values = {(food, row["year"]): row[food] for row in sheet.rows for food in foods if row[food] is not None}
    return Yearly(sheet.name, values, foods, tuple(sheet.notes))


def projected_households(rural_population: float, share: float, household_size: float) -> float:
    """Return the village's number of households, from its share of the rural population (the paper's equation 2)."""
    return rural_population * share / household_size


@lru_cache(maxsize=4)
def read_households(table: InputTable) -> Yearly:
    """Read the user's projection of the number of households, and return a value for every year that it spans.

    Years between two rows are interpolated, since projections often come at five-year intervals.
    """
    columns = [
        Column("households", low=0, high=10**6),
        Column("rural_population", low=0, high=10**10),
        Column("share", low=0, high=1),
        Column("household_size", low=1, high=50),
    ]
    sheet = read_table(table, "population", [_YEAR, *columns])
    wanted = ("households",) if "households" in sheet.headings else _EQUATION_2
    if sheet.whole and sheet.headings.keys() != {"year", *wanted}:
        cause = f"needs either the column households, or all of {', '.join(_EQUATION_2)}, and not both."
        sheet.problems.append((0, f"{sheet.name}: {cause}"))
        raise_problems(sheet)
    points = []
    for row in (row for row in sheet.rows if not row.unfit):
        for name in (blanks := [name for name in wanted if row[name] is None]):
            sheet.refuse(row, name, "is blank")
        if not blanks:
            number = row["households"] if len(wanted) == 1 else projected_households(*(row[name] for name in wanted))
            points.append((row["year"], number, row))
            if number > 10**6:
                advice = "It must be this one village's share of the rural population"
                sheet.refuse(row, "share", f"gives {number:,.0f} households. {advice}")
    points.sort(key=lambda point: point[0])
    for (_, before, _), (_, after, row) in pairwise(points):
        if after < before:
            cause = f"gives a fall from {before:g} to {after:g} households, but the model can only add households"
            sheet.refuse(row, wanted[0], cause)
    raise_problems(sheet)
    years, numbers = [point[0] for point in points], [point[1] for point in points]
    values = {("households", year): float(np.interp(year, years, numbers)) for year in range(years[0], years[-1] + 1)}
    return Yearly(sheet.name, values, ("households",), tuple(sheet.notes), "follow growth.rate", reach=1)
