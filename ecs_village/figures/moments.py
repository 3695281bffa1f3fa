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
    """The recorded dates or years, called moments, at which the time slider of a web page stops."""

    records: pl.DataFrame
    """A row for each moment, with its `step`, its `date` or `year`, and its index as `moment`."""

    @property
    def names(self) -> list[str]:
        """The label of each stop of the time slider, such as "25 Apr 2015" or "Year 1200"."""
        if "date" in self.records:
            return [day(date) for date in self.records["date"]]
        return [f"Year {year}" for year in self.records["year"]]

    def index(self, when: dt.date | str | int | None) -> int:
        """Return the index of the time slider's last stop on or before `when`.

        `when` is a date, or a year in a yearly model. None gives the last stop of all. Raise `ResultsError` if `when`
        cannot be read or is before the first stop.
        """
        if when is None:
            return self.records.height - 1
        times = self.records["date" if "date" in self.records else "year"]
        try:
            earlier = (times <= (dt.date.fromisoformat(str(when)) if times.name == "date" else int(str(when)))).sum()
        except ValueError:
            raise ResultsError(f'"{when}" is not a {times.name}. Write it in the same form as {times[0]}.') from None
        if not earlier:
            raise ResultsError(f"{when} is before the run's first record. Give {times[0]} or later.")
        return int(earlier) - 1

    def at(self, table: pl.LazyFrame) -> pl.DataFrame:
        """Return the rows of a table that were recorded at the time slider's stops.

        The added column `moment` holds the index of each row's stop.
        """
        return table.join(self.records.lazy().select("step", "moment"), on="step").collect().sort("moment")


def moments_of(source: Results | pl.LazyFrame, most: int = _MOST_MOMENTS) -> Moments:
    """Return the times at which a time slider should stop, for the results of a run or for one of its tables.

    The stops are the start of the run and the last recorded date of each month. A yearly model stops at every recorded
    year. If that makes more than `most` stops, an evenly spaced selection is kept. Raise `NothingToDraw` if the table
    has no rows.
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
    """Keep the rows of step 0 and of the last recorded step in each month. `records` must have `step` and `date`."""
    is_last = pl.col("step") == pl.col("step").max().over(pl.col("date").dt.truncate("1mo"))
    return records.filter(is_last | (pl.col("step") == 0)).sort("step")


def day(date: dt.date) -> str:
    """Return a date in words, such as "25 Apr 2015"."""
    return f"{date.day} {date:%b %Y}"
