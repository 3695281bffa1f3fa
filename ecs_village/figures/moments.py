"""The moments of a page's time slider. Figures that share the slider must take them from the same steps."""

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
    """`step`, `date` or `year`, and `moment`, which counts them."""

    @property
    def names(self) -> list[str]:
        """Each one's date or year, in words."""
        if "date" in self.records:
            return [day(date) for date in self.records["date"]]
        return [f"Year {year}" for year in self.records["year"]]

    def index(self, when: dt.date | str | int | None) -> int:
        """The last on or before a date, or a year in a yearly model. None is the end."""
        if when is None:
            return self.records.height - 1
        times = self.records["date" if "date" in self.records else "year"]
        try:
            earlier = (times <= (dt.date.fromisoformat(str(when)) if times.name == "date" else int(str(when)))).sum()
        except ValueError:
            raise ResultsError(f'"{when}" is not a {times.name}. Write it as {times[0]}.') from None
        if not earlier:
            raise ResultsError(f"{when} is before the run's first record, of {times[0]}.")
        return int(earlier) - 1

    def at(self, table: pl.LazyFrame) -> pl.DataFrame:
        """A table's rows at those steps, with their `moment`."""
        return table.join(self.records.lazy().select("step", "moment"), on="step").collect().sort("moment")


def moments_of(source: Results | pl.LazyFrame, most: int = _MOST_MOMENTS) -> Moments:
    """The start and each month's last record, of a run or of one table; fewer, evenly spaced, if there are too many."""
    if isinstance(source, Results):
        records = recorded(source, lengths(source)["steps"].item())
        records = records.rename({"time": "date" if records["time"].dtype == pl.Date else "year"})
    else:
        records = source.select("step", "date" if "date" in source.collect_schema() else "year").unique().collect()
    if records.is_empty():
        raise NothingToDraw("Nobody is there.")
    steps = (month_ends(records) if "date" in records else records.sort("step"))["step"].to_list()
    return Moments(records.filter(pl.col("step").is_in(thinned(steps, most))).sort("step").with_row_index("moment"))


def month_ends(records: pl.DataFrame) -> pl.DataFrame:
    """Of some records, the opening one and the last in each month."""
    is_last = pl.col("step") == pl.col("step").max().over(pl.col("date").dt.truncate("1mo"))
    return records.filter(is_last | (pl.col("step") == 0)).sort("step")


def day(date: dt.date) -> str:
    """A date as in "25 Apr 2015"."""
    return f"{date.day} {date:%b %Y}"
