"""Single households beside their twins. `arms` is always the scenario's place and then the reference's."""

import polars as pl

from ecs_village.experiments.impacts.contrasts import Axes, as_columns, cells
from ecs_village.experiments.impacts.families import Families, Floats

Values = list[tuple[Axes, Floats]]
"""Two arms' measures, by arm, measure, family and record, with what each array runs over."""


def hardest_hit(households: pl.DataFrame, measure: str, *, relative: bool = False) -> pl.DataFrame | None:
    """Return the columns that identify the hardest-hit household, of those that were there throughout.

    That is the one with the worst gap at any record, or else the largest loss over the run `relative` to its twin.
    """
    stayed = households.filter("hurt", "from_start", ~pl.col("left"), ~pl.col("left_anyway"), measure=measure)
    if relative and stayed.height:
        worst = stayed.filter(pl.col("average_relative") < 0).sort("average_relative", maintain_order=True).head(1)
    else:
        worst = stayed.sort(pl.col("worst").abs(), descending=True, maintain_order=True).head(1)
    return worst.select(worst.columns[: worst.columns.index("label") + 1]) if worst.height else None


def beside_its_twin(
    who: pl.DataFrame, families: Families, arms: tuple[int, int], values: Values, categories: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return a household's records with its twin's, and its flows less its twin's."""
    family = int(families.keys.searchsorted(who["key"].item()))
    records = pl.concat(
        pl.DataFrame({"measure": list(axes.measures)})
        .join(axes.records, how="cross", maintain_order="left_right")
        .hstack(as_columns({"value": own[0, :, family], "twin": own[1, :, family]}))
        for axes, own in values
    )
    flows = families.flows[list(arms), family]
    channels = pl.DataFrame({"category": pl.Series(categories, dtype=pl.String), "effect": flows[0] - flows[1]})
    return who.join(records, how="cross", maintain_order="right"), channels.filter(pl.col("effect") != 0)


def paths(families: Families, arm: int, values: Values, measure: str, subject: str) -> pl.DataFrame:
    """Return a measure's effect on the family of each of an arm's households, for a map."""
    axes, own = next((axes, own) for axes, own in values if measure in axes.measures)
    homes, (ours, twins) = families.households.filter(arm=arm).sort("id"), own[:, list(axes.measures).index(measure)]
    rows = cells(**{subject: homes["id"].to_list(), "step": axes.records["step"].to_list()})
    return rows.hstack(as_columns({"effect": (ours - twins)[homes["family"].to_numpy()]}))
