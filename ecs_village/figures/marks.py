"""Marking shocks and dated changes on a chart over time."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import polars as pl

from ecs_village.experiments.impacts.pairs import hazards_of_arms
from ecs_village.figures.drawing import NARROW, STRONG, WHOLE, Chart, alt, amounts, annotation, plot
from ecs_village.output.records import shocks
from ecs_village.output.results import Results, scan_runs

_MOST_LABELS = 4
_MOST_MARKS = 24
_RUNS_SEARCHED = 64
_LETTER = 6 / NARROW
"""The largest share of a chart's width that one letter of a label takes."""
_COLOUR = "#555B63"


def shocks_of(results: Results) -> pl.DataFrame:
    """Return a table of the events to mark on charts over time: shocks, and parameter changes on set dates.

    If a scenario was run several times, a random shock such as a drought may have struck at different times. No single
    line could mark it, so it is left out. A shock is kept if all the runs of some scenario agree on its time.
    """
    if "shocks" in results and "impact" in results.manifest:
        return results["shocks"]
    if "_shocks" not in (kept := vars(results)):  # kept, because every chart of a page asks for them
        kept["_shocks"] = pl.concat(_shocks_by_arm(results)).unique().sort("time", "label", "until")
    return kept["_shocks"]  # type: ignore[no-any-return]


def _shocks_by_arm(results: Results) -> Iterator[pl.DataFrame]:
    """Yield tables of what to mark on a chart over time.

    The first table holds the scenario's parameter changes on set dates. Each later table holds the shocks, such as
    droughts, that struck in one of the scenarios being compared.
    """
    scenario = results.manifest["scenario"]
    yield shocks(scenario, None)
    if "events" not in results:
        return
    arms = hazards_of_arms(results.manifest)
    if "design" not in results.manifest:
        yield shocks(scenario, results.scan("events"), 1, arms[0])
        return
    finished = results["summary"]["run"].sort().to_list() if "summary" in results else []
    for arm, hazards in enumerate(arms):
        # Strikes differ between replicates, so a hazard's runs are all read.
        if runs := [run for run in finished if run % len(arms) == arm and (hazards or run < _RUNS_SEARCHED)]:
            yield shocks(scenario, scan_runs(results, "events", runs), len(runs), hazards)


def marked(
    chart: Chart,
    source: Results | pl.DataFrame,
    times: pl.Series,
    *,
    field: str = "time",
    above: bool = True,
    middle: float = 0.0,
) -> Chart:
    """Return a chart over time with a vertical line at each shock, and a band over each shock that has an end.

    If a shock strikes several times, each strike is labelled where there is room. Give the chart its title and size
    after this call.

    Args:
        chart: A chart whose x axis is of dates or years.
        source: The results whose shocks are marked, or a table of shocks with `label`, `time` and `until`.
        times: The times on the x axis. Shocks outside their range are left out.
        field: The name of the chart's x field.
        above: Whether the names stand above the chart. If not, they stand inside it.
        middle: The point in the year that a yearly value stands for, such as 0.5 for mid-year. It is used only to place
            dated shocks on an axis of years.
    """
    rows = source if isinstance(source, pl.DataFrame) else shocks_of(source)
    is_hazard = pl.col("is_hazard") if "is_hazard" in rows else pl.lit(False)
    rows = rows.select("label", "time", "until", is_hazard=is_hazard).unique()
    if rows.is_empty() or times.n_unique() < 2:
        return chart
    if rows["time"].dtype == pl.Date and times.dtype != pl.Date:  # an axis of years
        year = (moment := pl.col("time", "until")).dt.year() + (moment.dt.ordinal_day() - 1) / 365 - middle
        rows = rows.with_columns(year)
    first, last = times.min(), times.max()
    rows = rows.filter(pl.col("time") <= last, pl.col("until").fill_null(last) >= first).sort("time", "label")
    rows = rows.filter(pl.col("is_hazard") | ((~pl.col("is_hazard")).cum_sum() <= _MOST_MARKS))
    rows = rows.with_columns(pl.col("time", "until").clip(first, last))  # type: ignore[arg-type]
    if rows.is_empty():
        return chart
    kind = "T" if isinstance(first, dt.date) else "Q"
    colour = _colour(rows.filter("is_hazard")["label"].n_unique())
    rows = _with_labels(rows, [(time - first) / (last - first) for time in rows["time"]])  # type: ignore[operator]
    rows = rows.rename({"time": field})
    base = annotation(rows).encode(x=f"{field}:{kind}", tooltip="label:N")
    top = -11 * rows.filter("named")["row"].n_unique() if above else 1
    text: dict[str, Any] = {
        "fontSize": 10,
        "color": colour,
        "baseline": "top",
        "y": {"expr": f"{top} + 11 * datum.row"},
    }
    text |= {"align": {"expr": "datum.late ? 'right' : 'left'"}, "dx": {"expr": "datum.late ? -3 : 3"}}
    bands = base.transform_filter("isValid(datum.until)").mark_rect(color=colour, opacity=0.09).encode(x2="until")
    rules = base.mark_rule(
        color=colour,
        strokeDash=[3, 2],
        strokeWidth=0.8,
        y={"expr": f"datum.named ? min({top} + 11 * datum.row, 0) : 0"},
        y2="height",
    )
    labels = base.transform_filter("datum.named").mark_text(**text).encode(text="label:N")
    return alt.layer(chart, *([bands] if rows["until"].count() else []), rules, labels)


def _colour(hazards: int) -> Any:
    """Return the colour of the lines that mark shocks on a chart, given the number of different hazards.

    With several hazards, each hazard gets its own colour, since there may not be room to label every line.
    """
    return {"expr": f"{list(STRONG[1 : hazards + 1])}[datum.row] || '{_COLOUR}'"} if hazards > 1 else _COLOUR


def _with_labels(rows: pl.DataFrame, places: list[float]) -> pl.DataFrame:
    """Decide where the label of each shock on a chart goes, and return `rows` with three more columns.

    `places` gives each shock's position along the time axis, from 0 to 1. The column `row` is the line of text that the
    label is on, and shocks of the same name share a line. `late` is true if the label goes to the left of its shock.
    `named` is false if the label is left out for lack of room. Every hazard is labelled at least once.
    """
    hazards = rows.filter("is_hazard")["label"].to_list()
    names = list(dict.fromkeys([*hazards, *rows["label"]]))
    free_from = dict.fromkeys(names[: max(_MOST_LABELS, len({*hazards}))], -float("inf"))
    added = []
    for label, place in zip(rows["label"], places, strict=True):
        width = _LETTER * (len(label) + 1)
        is_late = place > max(0.6, 1 - width)
        start = place - width if is_late else place
        if is_named := label in free_from and start >= free_from[label]:
            free_from[label] = start + width
        added.append((names.index(label), is_late, is_named))
    return rows.drop("is_hazard").hstack(pl.DataFrame(added, ["row", "late", "named"], orient="row"))


def yearly_bars(rows: pl.DataFrame, value: str, unit: str, colour: str, results: Results, years: pl.Series) -> Chart:
    """Return a chart with a bar for each year, and with the shocks marked.

    Args:
        rows: A table with a row for each `year`.
        value: The column that gives the bars' heights.
        unit: The title of the y axis.
        colour: The colour of the bars.
        results: The results whose shocks are marked.
        years: The years that the x axis must cover.
    """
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
