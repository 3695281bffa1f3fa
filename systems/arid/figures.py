"""The arid model's figures."""

import polars as pl

from ecs_village import Results, Series, figure
from ecs_village.figures import INK, WIDE, Chart, alt, moment_control, moments_of, plot

population = Series("Population", "landscape", pl.col("population").mean(), "Households")
settlement_size = Series("Mean settlement size", "landscape", pl.col("mean_settlement_size").mean(), "Households")
resource = Series("Mean soil quality", "landscape", pl.col("mean_resource").mean(), "Soil")
migrations = Series("Migration", "landscape", pl.col("migrations").mean(), "Moves a year")
hunger = Series("Short of food", "landscape", pl.col("hungry_share").mean(), "Share of households")
drought = Series("Drought index", "landscape", pl.col("pdsi").mean(), "PDSI")

_MOST_MARKS = 45_000


@figure("Soil and settlements", needs=("cells",), live=True)
def landscape_map(results: Results, year: int | None = None) -> Chart:
    """A map of the cells, coloured by soil quality. A circle's area shows the number of households in the cell. The
    landscape wraps around, so cells on opposite edges are neighbours.

    `year` is the year that the map shows at first.
    """
    table = results.scan("cells").select("step", "year", "x", "y", "households", pl.col("resource").round(1))
    side, richest = table.select(pl.col("x").max() + 1, pl.col("resource").max()).collect().row(0)
    moments = moments_of(table, most=max(_MOST_MARKS // side**2, 2))
    rows = moments.at(table).drop("step", "year")
    cells = (
        plot(rows)
        .transform_filter("datum.moment == moment")
        .encode(
            x=alt.X("x:O", axis=None),
            y=alt.Y("y:O", axis=None, sort="descending"),
            tooltip=["x:O", "y:O", "households:Q", "resource:Q"],
        )
    )
    shades = {"domain": [0, richest], "range": ["#A6611A", "#F3ECD6", "#5AB4AC"], "interpolate": "lab"}
    soil = cells.mark_rect().encode(color=alt.Color("resource:Q", title="Soil quality", scale=shades))
    areas = {"domain": [0, max(1, *rows["households"])], "range": [0, {"expr": f"pow(width / {side}, 2)"}]}
    homes = (
        cells.transform_filter("datum.households > 0")
        .mark_circle(color=INK, opacity=1)
        .encode(size=alt.Size("households:Q", title="Households", scale=areas, legend={"tickCount": 3}))
    )
    chart = (soil + homes).add_params(*moment_control(moments.names, moments.index(year)))
    return chart.properties(
        title={"text": {"expr": "moments[moment]"}}, width=WIDE / 1.5, height=WIDE / 1.5, usermeta={"aspect": 1}
    )


ALL = (landscape_map, population, settlement_size, resource, migrations, hunger, drought)
