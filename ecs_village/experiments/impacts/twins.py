"""Tables that compare single households with their twins, which are the same households in the reference arm.

An argument called `arms` has the index of the arm and then that of the reference.
"""

import polars as pl

from ecs_village.experiments.impacts.contrasts import Axes, as_columns, cells
from ecs_village.experiments.impacts.families import Families, Floats

Values = list[tuple[Axes, Floats]]
"""A list of (arm, measure, family, recorded step) arrays for an arm and the reference, each with its axes' labels."""


def hardest_hit(households: pl.DataFrame, measure: str, *, relative: bool = False) -> pl.DataFrame | None:
    """Return a row that identifies the hardest-hit household of those that stayed all run, or None if none was hurt.

    That is the household that, at any step, fell furthest behind the same household in the baseline scenario. With
    `relative`, it is the household with the largest proportional loss over the run.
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
    """Compare the household `who` with its twin, which is the same household in the baseline scenario.

    `arms` has the index of the household's scenario and then that of the baseline. Returns a table of both households'
    measures over time, and a table of the differences in their flows of money by ledger category.
    """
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
    """Return the effect on `measure` for each household of the scenario `arm` at each recorded step, to draw on a map.

    An original household and any that split from it are compared as one unit, so they all show the same effect.
    """
    axes, own = next((axes, own) for axes, own in values if measure in axes.measures)
    homes, (ours, twins) = families.households.filter(arm=arm).sort("id"), own[:, list(axes.measures).index(measure)]
    rows = cells(**{subject: homes["id"].to_list(), "step": axes.records["step"].to_list()})
    return rows.hstack(as_columns({"effect": (ours - twins)[homes["family"].to_numpy()]}))
