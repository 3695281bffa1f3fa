"""Which records and which households the figures show."""

import datetime as dt

import attrs
import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.figures.declaring import NothingToDraw
from ecs_village.figures.drawing import thinned
from ecs_village.figures.series import lengths, recorded
from ecs_village.results import Results

MOST_HOUSEHOLDS = 60
_MOST_MOMENTS = 400


@attrs.frozen
class Selection:
    moments: pl.DataFrame
    """`step`, `date` and `moment`, which counts them: the start, and each month's last record."""
    names: dict[int, str]
    household: int
    """The one that was asked for, or else the one whose debt rose highest."""
    homes: pl.DataFrame
    """The `households` table, for those households at those moments."""
    caveat: str

    @property
    def dates(self) -> list[str]:
        return [day(date) for date in self.moments["date"]]

    def moment(self, date: dt.date | str | None) -> int:
        """The last on or before a date."""
        if date is None:
            return self.moments.height - 1
        try:
            earlier = self.moments.filter(pl.col("date") <= dt.date.fromisoformat(str(date)))
        except ValueError:
            raise ResultsError(f'"{date}" is not a date. Write it as 2020-03-24.') from None
        if earlier.is_empty():
            raise ResultsError(f"{date} is before the run's first record, on {self.moments['date'][0]}.")
        return earlier.height - 1

    def at_moments(self, table: pl.LazyFrame) -> pl.DataFrame:
        return table.join(self.moments.lazy().select("step", "moment"), on="step").collect().sort("moment")


def select(results: Results, household: int | str | None = None) -> Selection:
    """A large village is shown by its first households, and the one that is asked for by its id or label."""
    table = results.scan("households")
    if table.head(1).collect().is_empty():
        raise NothingToDraw("The village has no households.")
    records = recorded(results, lengths(results)["steps"].item()).rename({"time": "date"})
    steps = month_ends(records)["step"].to_list()
    moments = records.filter(pl.col("step").is_in(thinned(steps, _MOST_MOMENTS))).sort("step").with_row_index("moment")
    label = pl.col("label").first() if "label" in table.collect_schema() else pl.lit(None, pl.String).alias("label")
    known = table.group_by("household").agg(label, pl.col("debt").max()).sort("household").collect()
    shown = known.head(MOST_HOUSEHOLDS)
    chosen = shown.sort("debt", descending=True, maintain_order=True).head(1)
    if household is not None:
        chosen = known.filter(pl.col("label" if isinstance(household, str) else "household") == household)
        if chosen.is_empty():
            raise ResultsError(f"There is no household {household!r}. Give an id or a label from the table households.")
    shown = pl.concat([shown, chosen]).unique(maintain_order=True)
    labelled = known["label"].is_not_null().any()
    names = {
        home: text or (f"New household {home}" if labelled else f"Household {home}") for home, text, _ in shown.rows()
    }
    caveat = f" ({len(names)} of the {known.height:,} households)" if len(names) < known.height else ""
    selection = Selection(moments, names, chosen["household"].item(), pl.DataFrame(), caveat)
    homes = selection.at_moments(table.filter(pl.col("household").is_in(list(names))))
    return attrs.evolve(selection, homes=homes)


def month_ends(records: pl.DataFrame) -> pl.DataFrame:
    is_last = pl.col("step") == pl.col("step").max().over(pl.col("date").dt.truncate("1mo"))
    return records.filter(is_last | (pl.col("step") == 0)).sort("step")


def day(date: dt.date) -> str:
    return f"{date.day} {date:%b %Y}"


def in_words(category: str) -> str:
    return category.replace("_", " ").capitalize()
