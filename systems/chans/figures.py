"""The CHANS model's figures."""

import polars as pl

from ecs_village import Results, Series, figure
from ecs_village.figures import (
    BLUE,
    MOST_MARKS,
    NARROW,
    Chart,
    NothingToDraw,
    alt,
    circle_area,
    frame_of,
    moments_of,
    panels,
    plot,
    yearly_bars,
)
from ecs_village.systems.people.figures import age_pyramid

population = Series("People", "households", pl.col("members").sum(), "People", empty=0)
households = Series("Households", "households", pl.len(), "Households", empty=0)
household_size = Series("Mean household size", "households", pl.col("members").mean(), "People")
mean_age = Series("Mean age", "villagers", pl.col("age_days").mean() / 365, "Years")


@figure("Where people live", needs=("places",), live=True)
def settlement_map(results: Results) -> Chart:
    """A map with a circle for each place. A circle's area shows the number of people there, and its colour the share of
    the land that is still farmed.
    """
    table = results.scan("places")
    count = table.select(pl.col("place").n_unique()).collect().item()
    moments = moments_of(results.scan("households"))
    last = len(moments.names) - 1
    moves = count * (last + 1) <= MOST_MARKS
    farmed = ["percent_farmed"] if "percent_farmed" in table.collect_schema() else []
    rows = moments.at(table.select("step", "x", "y", "people", "households", *farmed)).drop("step")
    rows = rows.filter(pl.col("moment") >= (0 if moves else last))
    frame = frame_of(rows.filter(moment=last))
    area = {"domain": [0, max(rows["people"])], "range": [0, circle_area(frame.spacing)]}
    colour = alt.Color("percent_farmed:Q", title="Farmed, in percent", scale={"scheme": "viridis", "domain": [0, 100]})
    chart = (
        plot(rows)
        .transform_filter("datum.moment == moment" if moves else "true")
        .mark_circle(opacity=1, color=BLUE)
        .encode(
            **frame.position,
            size=alt.Size("people:Q", title="People", scale=area),
            tooltip=["people:Q", "households:Q", *(alt.Tooltip(f"{name}:Q", format=".1f") for name in farmed)],
            **({"color": colour} if farmed else {}),
        )
    )
    return frame.around(chart, moments, moves=moves)


@figure("Events", needs=("events",))
def yearly_events(results: Results) -> Chart:
    """The number of births, deaths, marriages, moves and other events in each calendar year."""
    counts = results["events"].group_by("kind", year=pl.col("date").dt.year()).len("events").sort("kind", "year")
    if counts.is_empty():
        raise NothingToDraw("Nothing has happened yet.")
    charts = []
    for (kind,), own in counts.group_by("kind", maintain_order=True):
        bars = yearly_bars(own, "events", "Events", BLUE, results, counts["year"])
        charts.append(bars.properties(title=str(kind).replace("_", " ").capitalize(), width=NARROW, height=100))
    return panels(charts)


ALL = (settlement_map, population, households, household_size, mean_age, age_pyramid, yearly_events)
