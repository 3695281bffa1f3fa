"""Marking shocks and dated changes on a chart over time."""

import datetime as dt
from typing import Any

import polars as pl

from ecs_village.figures.drawing import WHOLE, Chart, alt, amounts, annotation, plot
from ecs_village.output.records import shocks
from ecs_village.output.results import Results, scan_runs

_MOST_LABELS = 4
_MOST_MARKS = 24
_RUNS_SEARCHED = 64
_COLOUR = "#555B63"


def shocks_of(results: Results) -> pl.DataFrame:
    if "shocks" in results and "impact" in results.manifest:
        return results["shocks"]
    if "_shocks" not in (kept := vars(results)):  # every chart of a page asks
        events = None
        if "events" in results:
            is_many = "design" in results.manifest
            events = scan_runs(results, "events", range(_RUNS_SEARCHED)) if is_many else results.scan("events")
        kept["_shocks"] = shocks(results.manifest["scenario"], events)
    return kept["_shocks"]  # type: ignore[no-any-return]


def marked(
    chart: Chart, source: Results | pl.DataFrame, times: pl.Series, *, field: str = "time", above: bool = True
) -> Chart:
    """A chart whose x axis has these times, with a rule at each shock and a band over each dated change that ends.

    Their names stand `above` it, or else inside. Give it its title and size afterwards.
    """
    rows = (source if isinstance(source, pl.DataFrame) else shocks_of(source)).select("label", "time", "until").unique()
    if rows.is_empty() or times.n_unique() < 2:
        return chart
    if rows["time"].dtype == pl.Date and times.dtype != pl.Date:  # an axis of years
        year = (moment := pl.col("time", "until")).dt.year() + (moment.dt.ordinal_day() - 1) / 365
        rows = rows.with_columns(year)
    first, last = times.min(), times.max()
    rows = rows.filter(pl.col("time") <= last, pl.col("until").fill_null(last) >= first).sort("time", "label")
    rows = rows.head(_MOST_MARKS).with_columns(pl.col("time", "until").clip(first, last))  # type: ignore[arg-type]
    if rows.is_empty():
        return chart
    kind = "T" if isinstance(first, dt.date) else "Q"
    is_late = pl.col("time") - pl.lit(first) > 0.6 * (last - first)  # type: ignore[operator]
    rows = rows.with_columns(late=is_late, row=pl.int_range(pl.len())).rename({"time": field})
    base = annotation(rows).encode(x=f"{field}:{kind}", tooltip="label:N")
    top = -11 * min(rows.height, _MOST_LABELS) if above else 1
    text: dict[str, Any] = {
        "fontSize": 10,
        "color": _COLOUR,
        "baseline": "top",
        "y": {"expr": f"{top} + 11 * datum.row"},
    }
    text |= {"align": {"expr": "datum.late ? 'right' : 'left'"}, "dx": {"expr": "datum.late ? -3 : 3"}}
    bands = base.transform_filter("isValid(datum.until)").mark_rect(color=_COLOUR, opacity=0.09).encode(x2="until")
    rules = base.mark_rule(
        color=_COLOUR, strokeDash=[3, 2], strokeWidth=0.8, y={"expr": f"min({top} + 11 * datum.row, 0)"}, y2="height"
    )
    labels = base.transform_filter(f"datum.row < {_MOST_LABELS}").mark_text(**text).encode(text="label:N")
    return alt.layer(chart, *[bands] * (rows["until"].count() > 0), rules, labels)


def yearly_bars(rows: pl.DataFrame, value: str, unit: str, colour: str, results: Results, years: pl.Series) -> Chart:
    """A bar over each `year` of the rows, on an axis that spans some years, with the shocks marked."""
    span = pl.Series([min(years), max(years) + 1])
    spread = rows.select("year", value, start=pl.col("year") + 0.1, end=pl.col("year") + 0.9)
    bars = (
        plot(spread)
        .mark_rect(color=colour)
        .encode(
            x=alt.X("start:Q", title="Year", scale={"domain": span.to_list(), "nice": False}, axis=WHOLE),
            x2="end",
            y=alt.Y(f"{value}:Q", **amounts(unit, tickCount=3)),
            y2=alt.Y2Datum(0),
            tooltip=["year:O", alt.Tooltip(f"{value}:Q", format=",.4~r")],
        )
    )
    return marked(bars, results, span, field="start")
