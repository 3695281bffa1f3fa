"""The figure of each year's crop yields."""

import polars as pl

from ecs_village import Results, figure
from ecs_village.figures import GREEN, NARROW, Chart, NothingToDraw, panels, shown_unit, yearly_bars
from ecs_village.systems.nepal.figures.selection import in_words


@figure("Yields", needs=("yields",))
def yields(results: Results) -> Chart:
    """The bars show each year's yield of each crop that is grown, after any losses. If a crop has several harvests in a
    year, their yields are weighted by their area.

    `results` are those of a run, or their folder. Return an Altair chart, or raise `NothingToDraw` if nothing has been
    harvested.
    """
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
