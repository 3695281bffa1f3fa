"""Which records and which households the figures show."""

import attrs
import polars as pl

from ecs_village import Results, ResultsError
from ecs_village.figures import Moments, NothingToDraw, moments_of

MOST_HOUSEHOLDS = 60


@attrs.frozen
class Selection:
    moments: Moments
    names: dict[int, str]
    household: int
    """The one that was asked for, or else the one whose debt rose highest."""
    homes: pl.DataFrame
    """The `households` table, for those households at those moments."""
    caveat: str


def select(results: Results, household: int | str | None = None) -> Selection:
    """A large village is shown by its first households, and the one that is asked for by its id or label."""
    table = results.scan("households")
    if table.head(1).collect().is_empty():
        raise NothingToDraw("The village has no households.")
    moments = moments_of(results)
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
    homes = moments.at(table.filter(pl.col("household").is_in(list(names))))
    return Selection(moments, names, chosen["household"].item(), homes, caveat)


def in_words(category: str) -> str:
    return category.replace("_", " ").capitalize()
