"""The harvests."""

import polars as pl

from ecs_village import Results, figure
from ecs_village.figures import GREEN, NARROW, WHOLE, Chart, NothingToDraw, alt, amounts, marked, panels, plot
from ecs_village.systems.nepal.figures.selection import in_words


@figure("Yields", needs=("yields",))
def yields(results: Results) -> Chart:
    """Each year's harvest, after any losses."""
    harvests = results["yields"]
    if harvests.is_empty():
        raise NothingToDraw("Nothing has been harvested yet.")
    charts = []
    for (crop,), own in harvests.group_by("crop", maintain_order=True):
        bars = plot(own.select("year", "kg_per_ropani", start=pl.col("year") + 0.1, end=pl.col("year") + 0.9))
        bars = bars.mark_rect(color=GREEN).encode(
            x=alt.X("start:Q", title="Year", scale={"zero": False, "nice": False}, axis=WHOLE),
            x2="end",
            y=alt.Y("kg_per_ropani:Q", **amounts("kg per ropani", tickCount=3)),
            y2=alt.Y2Datum(0),
            tooltip=["year:O", alt.Tooltip("kg_per_ropani:Q", format=",.1f")],
        )
        years = pl.concat([own["year"], own["year"] + 1])
        charts.append(
            marked(bars, results, years, field="start").properties(title=in_words(str(crop)), width=NARROW, height=100)
        )
    return panels(charts)
