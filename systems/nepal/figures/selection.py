"""Choosing the records and the households that the figures show."""

import attrs
import polars as pl

from ecs_village import Results, ResultsError
from ecs_village.figures import Moments, NothingToDraw, moments_of

MOST_HOUSEHOLDS = 60


@attrs.frozen
class Selection:
    """The dates (`moments`) and the households that a figure shows. `names` maps each household's id to its name."""

    moments: Moments
    names: dict[int, str]
    household: int
    """The id of the household that was asked for, or else of the one whose debt rose highest."""
    homes: pl.DataFrame
    """The rows of the table `households` for the households that are shown, at the moments that are shown."""
    caveat: str
    """Words to add to a title if some households are left out, and otherwise empty."""


def select(results: Results, household: int | str | None = None) -> Selection:
    """Choose the dates and the households that a figure of one run will show.

    In a large village, only the first 60 households and the highlighted one are shown. `household` is the id or survey
    label of the household to highlight. By default, it is whichever of the first 60 had the highest debt.

    Raise `NothingToDraw` if the village has no households, and `ResultsError` if `household` does not exist.
    """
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
            raise ResultsError(
                f'There is no household {household!r}. Give an id or a label from the results\' "households" table.'
            )
    shown = pl.concat([shown, chosen]).unique(maintain_order=True)
    labelled = known["label"].is_not_null().any()
    names = {
        home: text or (f"New household {home}" if labelled else f"Household {home}") for home, text, _ in shown.rows()
    }
    caveat = f" ({len(names)} of the {known.height:,} households)" if len(names) < known.height else ""
    homes = moments.at(table.filter(pl.col("household").is_in(list(names))))
    return Selection(moments, names, chosen["household"].item(), homes, caveat)


def in_words(category: str) -> str:
    """Return a name such as "crop_sale" as a label, such as "Crop sale"."""
    return category.replace("_", " ").capitalize()
