"""The stops of a page's time slider, which are called moments.

Figures that share the slider must take their moments from the same steps.
"""

import datetime as dt

import attrs
import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.figures.definitions import NothingToDraw
from ecs_village.figures.drawing import thinned
from ecs_village.output.records import lengths, recorded
from ecs_village.output.results import Results

_MOST_MOMENTS = 400


@attrs.frozen
class Moments:
    """The records at which a page's time slider stops."""

    records: pl.DataFrame
    """A row for each moment, with its `step`, its `date` or `year`, and its index as `moment`."""

    @property
    def names(self) -> list[str]:
        """The date or year of each moment in words, such as "25 Apr 2015" or "Year 1200"."""
        if "date" in self.records:
            return [day(date) for date in self.records["date"]]
        return [f"Year {year}" for year in self.records["year"]]

    def index(self, when: dt.date | str | int | None) -> int:
        """Return the index of the last moment on or before `when`, which is a date, or a year in a yearly model.

        None gives the last moment of the run. Raise `ResultsError` if `when` cannot be read or is before the first
        moment.
        """
        if when is None:
            return self.records.height - 1
        times = self.records["date" if "date" in self.records else "year"]
        try:
            earlier = (times <= (dt.date.fromisoformat(str(when)) if times.name == "date" else int(str(when)))).sum()
        except ValueError:
            raise ResultsError(f'"{when}" is not a {times.name}. Write it as {times[0]}.') from None
        if not earlier:
            raise ResultsError(f"{when} is before the run's first record. Give {times[0]} or later.")
        return int(earlier) - 1

    def at(self, table: pl.LazyFrame) -> pl.DataFrame:
        """Return the rows of a table that were recorded at the moments' steps, with the column `moment` added."""
        return table.join(self.records.lazy().select("step", "moment"), on="step").collect().sort("moment")


def moments_of(source: Results | pl.LazyFrame, most: int = _MOST_MOMENTS) -> Moments:
    """Return the moments of a run or of one table: its start and the last record of each month.

    A yearly model has a moment for each record. If that makes more than `most`, an evenly spaced selection is kept.
    Raise `NothingToDraw` if the table has no rows.
    """
    if isinstance(source, Results):
        records = recorded(source, lengths(source)["steps"].item())
        records = records.rename({"time": "date" if records["time"].dtype == pl.Date else "year"})
    else:
        records = source.select("step", "date" if "date" in source.collect_schema() else "year").unique().collect()
    if records.is_empty():
        raise NothingToDraw("The table for this figure has no rows, so there is nothing to draw.")
    steps = (month_ends(records) if "date" in records else records.sort("step"))["step"].to_list()
    return Moments(records.filter(pl.col("step").is_in(thinned(steps, most))).sort("step").with_row_index("moment"))


def month_ends(records: pl.DataFrame) -> pl.DataFrame:
    """Return the opening record and the last record of each month, from a frame with the columns `step` and `date`."""
    is_last = pl.col("step") == pl.col("step").max().over(pl.col("date").dt.truncate("1mo"))
    return records.filter(is_last | (pl.col("step") == 0)).sort("step")


def day(date: dt.date) -> str:
    """Return a date in words, such as "25 Apr 2015"."""
    return f"{date.day} {date:%b %Y}"
