"""The harvests."""

import polars as pl

from ecs_village import Results, figure
from ecs_village.figures import GREEN, NARROW, Chart, NothingToDraw, panels, shown_unit, yearly_bars
from ecs_village.systems.nepal.figures.selection import in_words


@figure("Yields", needs=("yields",))
def yields(results: Results) -> Chart:
    """Each year's yield of the crops that are grown, after any losses. Several harvests are weighted by their area."""
    fields, kg = pl.col("fields"), pl.col("kg_per_ropani")
    by_area = pl.when(fields.sum() > 0).then((kg * fields).sum() / fields.sum()).otherwise(kg.mean())
    harvests = (
        results["yields"]
        .filter(fields.sum().over("crop") > 0)
        .with_columns(
            kg_per_ropani=by_area.over("run", "crop", "year"), fields=fields.sum().over("run", "crop", "year")
        )
        .unique(["run", "crop", "year"], keep="last", maintain_order=True)
    )
    if harvests.is_empty():
        raise NothingToDraw("Nothing has been harvested yet.")
    unit, factor = shown_unit(results, "kg per ropani")
    column = unit.replace(" ", "_")  # which names the column of the figure's saved data
    harvests, charts = harvests.with_columns((pl.col("kg_per_ropani") * factor).alias(column)), []
    for (crop,), own in harvests.group_by("crop", maintain_order=True):
        bars = yearly_bars(own, column, unit, GREEN, results, harvests["year"])
        charts.append(bars.properties(title=in_words(str(crop)), width=NARROW, height=100))
    return panels(charts)
