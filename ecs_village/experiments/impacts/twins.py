"""Single households beside their twins. `arms` is always the scenario's place and then the reference's."""

import polars as pl

from ecs_village.experiments.impacts.contrasts import Axes, as_columns, cells
from ecs_village.experiments.impacts.families import Families


def hardest_hit(households: pl.DataFrame, measure: str) -> pl.DataFrame | None:
    """Among those that were there throughout. It has the columns that say who it is."""
    stayed = households.filter("hurt", "from_start", ~pl.col("left"), ~pl.col("left_anyway"), measure=measure)
    worst = stayed.sort(pl.col("worst").abs(), descending=True, maintain_order=True).head(1)
    return worst.select(worst.columns[: worst.columns.index("label") + 1]) if worst.height else None


def beside_its_twin(
    who: pl.DataFrame, families: Families, arms: tuple[int, int], axes: Axes, categories: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its records and its twin's; and its flows less its twin's."""
    family = int(families.keys.searchsorted(who["key"].item()))
    values, flows = families.values[list(arms), :, family], families.flows[list(arms), family]
    records = pl.DataFrame({"measure": list(axes.measures)}).join(
        axes.records, how="cross", maintain_order="left_right"
    )
    records = who.join(
        records.hstack(as_columns({"value": values[0], "twin": values[1]})), how="cross", maintain_order="right"
    )
    channels = pl.DataFrame({"category": pl.Series(categories, dtype=pl.String), "effect": flows[0] - flows[1]})
    return records, channels.filter(pl.col("effect") != 0)


def paths(families: Families, arms: tuple[int, int], axes: Axes, subject: str) -> pl.DataFrame:
    """The first measure's effect on the family of each of the scenario's households, for a map."""
    homes, (ours, twins) = families.households.filter(arm=arms[0]).sort("id"), families.values[list(arms), 0]
    rows = cells(**{subject: homes["id"].to_list(), "step": axes.records["step"].to_list()})
    return rows.hstack(as_columns({"effect": (ours - twins)[homes["family"].to_numpy()]}))
