"""Figures of a quantity over time: a line for a run, and a line with a band for each arm of a sweep."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import polars as pl

from ecs_village.config.arm_labels import arm_names, factors_of
from ecs_village.figures.definitions import Figure, NothingToDraw, figure, themed
from ecs_village.figures.drawing import (
    BLUE,
    NARROW,
    WIDE,
    Chart,
    alt,
    amounts,
    colours,
    one_notation,
    panels,
    plot,
    shown_unit,
    thinned,
    time_axis,
    time_of,
)
from ecs_village.figures.marks import marked
from ecs_village.output.records import lengths, recorded
from ecs_village.output.results import Results
from ecs_village.output.shown_units import ShownUnits

BAND = (0.1, 0.9)
MOST_ARMS = 24
_MOST_BANDS = 2
_HALF_A_KEY = 34
"""The longest name of an arm, in letters, that fits in half the width of a legend."""
_MOST_POINTS = 400
_MOST_POINTS_OF_ARMS = 1_500
_MOST_COLUMNS = 24
_QUANTITIES = pl.selectors.numeric() | pl.selectors.boolean()
_NOT_QUANTITIES = ("run", "step", "year", "key", "entity", "household", "villager", "account", "partner", "mother")


class Series(Figure):
    """A figure of one quantity over time, computed from a table's rows at each recorded step.

    Call it with results, or their folder, to get an Altair chart. If the results hold many runs, the chart has a line
    for the mean of each scenario. A band covers the 10th to the 90th percentile of that scenario's runs. With more than
    two scenarios, a band appears only when its scenario is clicked in the legend.

    Args:
        title: The chart's title.
        table: The name of the table to read.
        value: A Polars aggregation that turns the table's rows for one step into a number.
        unit: The title of the y axis. "{currency}" in it stands for the scenario's currency.
        empty: The value to draw at a recorded step for which the table has no rows, as in a village that has died out.
            By default such a step is left out.

    Example:
        goats = Series("Goats", "households", pl.col("goats").sum(), "Animals", empty=0)
    """

    def __init__(self, title: str, table: str, value: pl.Expr, unit: str, *, empty: float | None = None) -> None:
        super().__init__(self._chart, title, (table,), live=False, of_one_run=False)
        self.about, self.table, self.value, self.unit, self.empty = "", table, value, unit, empty

    def values(self, results: Results) -> pl.DataFrame:
        """Return the quantity at each recorded step of each run, as a table of `run`, `step`, `time` and `value`."""
        table = self._rows(results)
        value = self.value.cast(pl.Float64).alias("value")
        found = table.group_by("run", "step").agg(time_of(table).first(), value).collect(engine="streaming")
        if self.empty is not None:  # or a village that dies out would drop from the mean, or end on its last record
            parts = []
            for (steps,), runs in lengths(results).group_by("steps"):
                seen = found.join(runs, on="run", how="semi").select("step", "time")
                every = runs.select("run").join(pl.concat([seen, recorded(results, steps)]).unique(), how="cross")
                parts.append(every.join(found, on=["run", "step"], how="anti"))
            found = pl.concat([found, pl.concat(parts).with_columns(value=pl.lit(float(self.empty)))])
        return found.sort("run", "step")

    def _shown(self, results: Results) -> pl.DataFrame:
        """Return the table from `values`, converted to the unit that the y axis shows, such as hectares for land."""
        return self.values(results).with_columns(pl.col("value") * shown_unit(results, self.unit)[1])

    def _rows(self, results: Results) -> pl.LazyFrame:
        return results.scan(self.table)

    def beside(self, runs: Mapping[str, Results]) -> Chart:
        """Return a chart of this quantity with one line for each of several runs.

        `runs` maps each label in the legend to the results of a single run. A run that lacks this figure's table is
        left out. Raise `NothingToDraw` if no run has the table, or if it gives no values to draw.
        """
        runs = {name: run for name, run in runs.items() if self.table in run}
        drawn: dict[str, pl.DataFrame] = {}
        for name, run in runs.items():
            try:
                drawn[name] = _thin(self.values(run), _MOST_POINTS).with_columns(arm=pl.lit(name))
            except pl.exceptions.ColumnNotFoundError:
                if not drawn:  # otherwise, a system that only the first run has added the column
                    raise
        if not drawn:
            raise NothingToDraw(f'None of these runs has the table "{self.table}".')
        rows = pl.concat(drawn.values())
        colour = alt.Color("arm:N", title=None, scale=colours(list(runs)), legend={"symbolType": "stroke"})
        dash = alt.StrokeDash("arm:N", title=None, scale={"domain": list(runs), "range": [[1, 0], [5, 3]]})
        first = next(iter(runs.values()))
        rows = rows.with_columns(pl.col("value") * shown_unit(first, self.unit)[1])
        return themed(self._line(rows.select("time", "value", "arm"), first, color=colour, strokeDash=dash))

    def differences(self, results: Results) -> Chart:
        """Return a chart of how this quantity differs over time between the scenarios in a batch of runs.

        Each line is one scenario minus the first scenario, averaged over pairs of runs that share a random seed. At
        most 24 lines are drawn.
        """
        _, arms = arms_of(results)
        usual, *names = arms["arm"].unique(maintain_order=True).to_list()
        values = _thin(self._shown(results), _MOST_POINTS_OF_ARMS // len(names[:MOST_ARMS]))
        values = values.join(arms, on="run").join(results["summary"].select("run", "replicate"), on="run")
        twins = values.filter(arm=usual).select("replicate", "step", twin="value")
        pairs = values.filter(pl.col("arm").is_in(names[:MOST_ARMS])).join(twins, on=["replicate", "step"])
        rows = pairs.group_by("arm", "time").agg((pl.col("value") - pl.col("twin")).mean()).sort("arm", "time")
        colour = alt.Color(
            "arm:N", title=None, scale=colours(names[:MOST_ARMS]), legend=legend_for_arms(names[:MOST_ARMS])
        )
        shown = alt.selection_point(name="arm", fields=["arm"], bind="legend")
        strong = alt.when(shown).then(alt.value(1)).otherwise(alt.value(0.12))
        y = alt.Y(
            "value:Q", **amounts(f"Difference, {shown_unit(results, self.unit)[0]}", **one_notation(rows["value"]))
        )
        lines = plot(rows).mark_line(strokeWidth=1.6).add_params(shown)
        lines = lines.encode(x=time_axis(rows), y=y, color=colour, opacity=strong, tooltip="arm:N")
        title = self.title + (f" (the first {MOST_ARMS} of {len(names):,} arms)" if len(names) > MOST_ARMS else "")
        return themed(marked(lines, results, rows["time"]).properties(title=title, width=WIDE, height=200))

    def _chart(self, results: Results) -> Chart:
        if "design" in results.manifest and results.scan("summary").select(pl.len()).collect().item() > 1:
            return self._bands(results)
        return self._line(_thin(self._shown(results), _MOST_POINTS).select("time", "value"), results)

    def _line(self, rows: pl.DataFrame, results: Results, **channels: Any) -> Chart:
        if rows["value"].null_count() == rows.height:
            raise NothingToDraw(f'Nothing was recorded for "{self.title}".')
        y = alt.Y("value:Q", **amounts(shown_unit(results, self.unit)[0], **one_notation(rows["value"])))
        line = plot(rows).mark_line(color=BLUE, strokeWidth=1.6, point=rows["time"].n_unique() < 2)
        line = marked(line.encode(x=time_axis(rows), y=y, **channels), results, rows["time"])
        return line.properties(title=self.title, width=NARROW, height=150)

    def _bands(self, results: Results) -> Chart:
        """Return a chart of this quantity over time in a batch of runs, with a line for each scenario's mean.

        At most 24 lines are drawn. A band around a line covers the 10th to the 90th percentile of that scenario's runs.
        With more than two scenarios, a band appears only when its scenario is clicked in the legend.
        """
        keys, arms = arms_of(results)
        names = arms["arm"].unique(maintain_order=True).to_list()
        values = self._shown(results).join(arms.filter(pl.col("arm").is_in(names[:MOST_ARMS])), on="run")
        value, most = pl.col("value"), _MOST_POINTS_OF_ARMS // len(names[:MOST_ARMS])
        low, high = (value.quantile(share, "linear") for share in BAND)
        rows = _thin(values, most).group_by("arm", "time").agg(value.mean(), low=low, high=high).sort("arm", "time")
        shown = alt.selection_point(name="arm", fields=["arm"], bind="legend")
        legend = legend_for_arms(names[:MOST_ARMS]) | {"symbolOpacity": 1} if keys else None
        colour = alt.Color("arm:N", title=None, scale=colours(names[:MOST_ARMS]), legend=legend)
        axis = amounts(shown_unit(results, self.unit)[0], **one_notation([*rows["low"], *rows["high"]]))
        base = plot(rows).encode(x=time_axis(rows), color=colour)
        # Many bands would overprint into grey, so then only the one that is clicked is shown.
        faint = alt.when(shown, empty=len(names) <= _MOST_BANDS).then(alt.value(0.2)).otherwise(alt.value(0))
        band = base.mark_area().encode(y=alt.Y("low:Q", stack=None, **axis), y2="high:Q", opacity=faint)
        strong = alt.when(shown).then(alt.value(1)).otherwise(alt.value(0.12))
        line = base.mark_line(strokeWidth=1.6).encode(y=alt.Y("value:Q", **axis), opacity=strong, tooltip="arm:N")
        title = self.title + (f" (the first {MOST_ARMS} of {len(names):,} arms)" if len(names) > MOST_ARMS else "")
        return marked(band + line.add_params(shown), results, rows["time"]).properties(
            title=title, width=WIDE, height=220
        )


class LivingSeries(Series):
    """A figure of how well people live over time, such as their mean consumption or the share who are poor.

    It takes the same arguments as `Series`, and leaves out rows whose column `people` is zero.

    The figure reads a table that the library records, such as "welfare". A user's own code may record a table of the
    same name. The library's table is then stored as "model_welfare", and the figure reads that one.
    """

    def _rows(self, results: Results) -> pl.LazyFrame:
        for name in (f"model_{self.table}", self.table):
            if name in results and {*self.value.meta.root_names()} <= {*results.scan(name).collect_schema()}:
                return results.scan(name).filter(pl.col("people") > 0)
        raise NothingToDraw("")


def legend_for_arms(arms: list[str]) -> dict[str, Any]:
    """Return the Vega-Lite options for a legend of the named scenarios. Short names are set in two columns."""
    columns = 1 if max(map(len, arms), default=0) > _HALF_A_KEY else 2
    return {"title": None, "symbolType": "stroke", "symbolStrokeWidth": 3, "columns": columns, "labelLimit": WIDE}


def arms_of(results: Results) -> tuple[list[str], pl.DataFrame]:
    """Work out which scenario each run in a batch belongs to, so that a chart can draw a line for each scenario.

    Return the names of the settings that were varied, and a table with the columns `run` and `arm`. `arm` is the
    scenario's label, which gives its values of those settings in words.
    """
    summary, method = results["summary"].sort("run"), results.manifest["design"].get("method")
    keys = {"sweep": list(factors_of(results.manifest)), "oat": ["group", "level"]}.get(method, [])
    rows = summary.select(keys).rows(named=True) if keys else [{}] * summary.height
    shown = ShownUnits.of_manifest(results.manifest)
    words = [", ".join(filter(None, row.values())) for row in rows] if method == "oat" else arm_names(rows, shown)
    return keys, summary.select("run", arm=pl.Series(words))


def plain_series(results: Results) -> list[Series]:
    """Return default figures over time, for a model that lists none of its own.

    Each figure shows the mean of one numeric column of the results at each time step. The ledger (the table of
    payments) instead gets one figure of the total flow of cash. At most 24 figures are returned.
    """
    found = []
    for table in results:
        schema = results.scan(table).collect_schema()
        if "step" in schema and table not in ("events", "ledger"):
            for name, dtype in schema.items():
                if (dtype.is_numeric() or dtype == pl.Boolean) and name not in (*_NOT_QUANTITIES, "father", "referent"):
                    found.append(Series(f"{table}: {name}", table, pl.selectors.by_name(name).mean(), f"Mean {name}"))
    if "ledger" in results:
        flow = pl.col("amount").filter(pl.col("category") != "opening").sum()
        found.append(Series("Flow of cash into all accounts", "ledger", flow, "{currency} a period", empty=0))
    return found[:_MOST_COLUMNS]


def measured_series(results: Results) -> list[Series]:
    """Return a figure of the mean over time of each numeric column that a model's code added with `sim.measure`."""
    index = results["measured_columns"].select("table", "column") if "measured_columns" in results else pl.DataFrame()
    return [
        Series(name, table, pl.selectors.by_name(name).mean(), f"Mean over {table}")
        for table, name in dict.fromkeys(index.rows())
        if table in results and name in results.scan(table).select(_QUANTITIES).collect_schema()
    ]


@figure("Over time")
def time_series(results: Results) -> Chart:
    """Each panel shows the mean of one numeric column of a table, over the rows that were recorded at each step.

    `results` are those of any run, or their folder. Return an Altair chart, or raise `NothingToDraw` if no table has
    numbers over time.
    """
    charts = []
    for series in plain_series(results):
        with suppress(NothingToDraw):
            charts.append(series._chart(results))
    if not charts:
        raise NothingToDraw(
            "These results have no table of numbers over time. Check that the scenario's `record.every` is not "
            "`never`, and that its systems record some numbers, for example with sim.record."
        )
    return panels(charts)


def _thin(values: pl.DataFrame, most: int) -> pl.DataFrame:
    """Keep only the rows of evenly spaced steps, so that no more than about `most` steps remain."""
    return values.filter(pl.col("step").is_in(thinned(values["step"].unique().sort().to_list(), most)))
