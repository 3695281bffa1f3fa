"""The MIDAS model's figures."""

import polars as pl

from ecs_village import Results, Series, figure
from ecs_village.figures import (
    BLUE,
    GREY,
    MOST_MARKS,
    NARROW,
    Chart,
    NothingToDraw,
    alt,
    amounts,
    annotation,
    circle_area,
    currency,
    frame_of,
    marked,
    moments_of,
    panels,
    plot,
    time_axis,
    time_of,
)

wealth = Series("Mean wealth", "agents", pl.col("wealth").mean(), "{currency}")
migrations = Series("Moves so far", "flows", pl.col("arrivals").filter(pl.col("level") == "place").sum(), "Moves")
agent_diversification = Series("Diversification of agents", "agents", pl.col("diversification").mean(), "Mean index")
place_diversification = Series("Diversification of places", "places", pl.col("diversification").mean(), "Mean index")

_WIDEST_CIRCLE = 0.08
"""The greatest diameter of a circle on the map, as a share of the map's width."""


@figure("Where agents live", needs=("places",), live=True)
def migration_map(results: Results) -> Chart:
    """A map of the places. A circle's area shows the number of agents there, and its colour shows how many agents the
    place has gained or lost since the start.
    """
    table = results.scan("places")
    moments = moments_of(table)
    last = len(moments.names) - 1
    gain = pl.col("agents") - pl.col("agents").sort_by("step").first().over("place")
    rows = moments.at(table.select("step", "label", "x", "y", "agents", gain=gain)).drop("step")
    sites, moves = rows.filter(moment=last), rows.height <= MOST_MARKS
    frame, most = frame_of(sites), max(*rows["gain"].abs(), 1)
    area = {"domain": [0, max(rows["agents"])], "range": [0, circle_area(min(frame.spacing, _WIDEST_CIRCLE))]}
    dots = annotation(sites.select("x", "y")).mark_circle(color=GREY, size=9, opacity=1).encode(**frame.position)
    circles = (
        plot((rows if moves else sites).filter(pl.col("agents") > 0))
        .transform_filter("datum.moment == moment" if moves else "true")
        .mark_circle(opacity=0.9, stroke="#555B63", strokeWidth=0.6)
        .encode(
            **frame.position,
            size=alt.Size("agents:Q", title="Agents", scale=area, legend={"tickCount": 3, "symbolFillColor": GREY}),
            color=alt.Color("gain:Q", title="Gained", scale={"scheme": "redblue", "domain": [-most, most]}),
            order=alt.Order("agents:Q", sort="descending"),
            tooltip=["label:N", "agents:Q", "gain:Q"],
        )
    )
    return frame.around(dots + circles, moments, moves=moves)


@figure("Moves at each level", needs=("flows",))
def flows_by_level(results: Results) -> Chart:
    """The number of moves so far, with a panel for each kind of border crossed, such as a country's or a state's. A
    move to another country also counts as a move to another state.
    """
    table = results.scan("flows")
    totals = table.group_by("level", time_of(table), maintain_order=True).agg(moves=pl.col("arrivals").sum()).collect()
    if not totals["moves"].sum():
        raise NothingToDraw("Nobody has moved.")
    charts = []
    for (level,), own in totals.group_by("level", maintain_order=True):
        line = plot(own.select("time", "moves")).mark_line(color=BLUE, strokeWidth=1.6)
        line = line.encode(x=time_axis(own), y=alt.Y("moves:Q", **amounts("Moves so far", tickMinStep=1)))
        charts.append(
            marked(line, results, own["time"]).properties(title=f"To another {level}", width=NARROW, height=120)
        )
    return panels(charts)


@figure("The spread of wealth", needs=("agents",))
def wealth_distribution(results: Results) -> Chart:
    """A histogram of agents' wealth at the end of the run."""
    last = results.scan("agents").filter(pl.col("step") == pl.col("step").max()).select("wealth").collect()
    x = alt.X("wealth:Q", bin={"maxbins": 30}, **amounts(f"Wealth, in {currency(results)}"))
    bars = plot(last).mark_bar(color=BLUE).encode(x=x, y=alt.Y("count():Q", title="Agents"))
    return bars.properties(title="Wealth at the end", width=NARROW, height=150)


ALL = (
    migration_map,
    migrations,
    wealth,
    agent_diversification,
    place_diversification,
    flows_by_level,
    wealth_distribution,
)
