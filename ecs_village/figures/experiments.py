"""The figures of a sweep and of a sensitivity analysis."""

import re

import polars as pl

from ecs_village.config.arm_labels import label
from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.assumptions import OVERALL
from ecs_village.figures.definitions import NothingToDraw, figure
from ecs_village.figures.drawing import (
    BLUE,
    GREY,
    INK,
    NARROW,
    STRONG,
    VERMILION,
    WHOLE,
    Chart,
    alt,
    amounts,
    annotation,
    colours,
    labels_above,
    panels,
    plot,
    shown_statistic,
    statistic,
    thinned,
)
from ecs_village.figures.series import MOST_ARMS, legend_for_arms
from ecs_village.output.results import Results
from ecs_village.output.shown_units import ShownUnits

_MOST_ROWS = 40
_SATURATED_PERCENT = 30
_SIGNIFICANT = 0.05
_NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")
_BETWEEN_FACTORS = re.compile(r", (?![^\[{]*[\]}])")
"""A comma that is not inside a level's brackets."""


@figure("Paired effects and interactions", needs=("summary",), of_one_run=False)
def effects(results: Results, statistics: list[str] | None = None) -> Chart:
    """Each point shows how much a statistic changes when one factor is changed. A factor is something that was varied
    between runs, such as a price. Each of its values is compared with the first value listed. The change is averaged
    over the other factors. The line is a 95% interval, from pairs of runs that share a random seed. A row labelled "A x
    B" is an interaction: it shows how much the effect of A changes with B. If uncertain parameters were also sampled,
    there are two lines. The thick line allows for chance alone, and the thin line also allows for the uncertainty in
    the parameters.

    Args:
        results: The results of a sweep (a batch of runs), or their folder.
        statistics: The names of the statistics to draw. By default all are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: Nothing was varied, or the runs cannot be compared.
        ResultsError: There is no such statistic.
    """
    tables = _compared(results)
    if tables["effects"].is_empty():
        raise NothingToDraw(
            "Nothing was varied, so there are no effects to draw. Sweep a scenario with `arms` or `vary`. In a "
            "scenario file, `arms` lists the versions to compare, and `vary` lists parameter values to try."
        )
    tables = {name: _with_shown_levels(tables[name], results) for name in ("effects", "interactions")}
    factors = pl.col("factor").str.replace_all(r"[^ ]+\.([^ .]+\.[^ .]+)", "${1}")
    contrast = pl.col("contrast").str.replace_all(" -> ", " to ")
    # If each factor has only two values, the factors' names are enough to label an interaction.
    is_plain = tables["effects"]["factor"].n_unique() == tables["effects"].select("factor", "contrast").n_unique()
    rows = pl.concat(
        [
            tables["effects"].with_columns(
                label=(factors + ": " + contrast).str.strip_prefix("arm: "), kind=pl.lit("Effect")
            ),
            tables["interactions"].with_columns(
                label=factors if is_plain else factors + ": " + contrast, kind=pl.lit("Interaction")
            ),
        ]
    )
    charts = []
    for name, own in _by_statistic(rows.drop_nulls("effect"), statistics):
        meaning, unit, factor = shown_statistic(results, name, 1)
        shown = own.select("label", "kind", "low", "high", *(name for name in OVERALL if name in own), value="effect")
        shown = shown.with_columns(pl.selectors.numeric() * factor)
        charts.append(_intervals(shown, meaning, f"Change, in {unit}" if unit else "Change", ["Effect", "Interaction"]))
    return panels(charts)


@figure("Convergence with replicates", needs=("summary",), of_one_run=False)
def convergence(results: Results, statistics: list[str] | None = None) -> Chart:
    """The figure helps to judge whether each scenario was run enough times. Each line is one scenario. It shows how a
    statistic's coefficient of variation (standard deviation divided by mean) changes as replicates (repeat runs) are
    added. Where the lines have levelled off, more replicates would make little difference to the estimate of the
    spread.

    Args:
        results: The results of a sweep (a batch of runs), or their folder.
        statistics: The names of the statistics to draw. By default all are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: There are too few replicates.
        ResultsError: There is no such statistic.
    """
    table = _compared(results)["convergence"].drop_nulls("cv")
    keys = table.columns[1 : table.columns.index("runs")]
    table = table.filter(pl.col("runs").is_in(thinned(table["runs"].unique().sort().to_list(), 100)))
    units = ShownUnits.of_manifest(results.manifest)
    words = [label(row, units) for row in table.select(keys).rows(named=True)] if keys else ["all"] * table.height
    arms = list(dict.fromkeys(words))[:MOST_ARMS]
    caveat = f" (the first {MOST_ARMS} arms)" if len(set(words)) > MOST_ARMS else ""
    key = legend_for_arms(arms) | {"columns": 1}
    table = table.with_columns(arm=pl.Series(words, dtype=pl.String)).filter(pl.col("arm").is_in(arms))
    parts = _by_statistic(table, statistics)
    charts = [
        plot(own.select("runs", "cv", "arm"))
        .mark_line(strokeWidth=1.2, point=own["runs"].n_unique() < 2)
        .encode(
            x=alt.X("runs:Q", title="Replicates", scale={"zero": False, "nice": False}, axis=WHOLE),
            y=alt.Y("cv:Q", **amounts("SD ÷ mean")),
            color=alt.Color("arm:N", scale=colours(arms), legend=key if keys and number == len(parts) else None),
            tooltip=["arm:N", "runs:Q", "cv:Q"],
        )
        .properties(title=statistic(results, name)[0] + caveat, width=NARROW, height=120)
        for number, (name, own) in enumerate(parts, 1)
    ]
    return panels(charts)


@figure("Each group of parameters, low and high", needs=("sensitivity",), of_one_run=False)
def sensitivity_heat_map(results: Results, statistics: list[str] | None = None) -> Chart:
    """Each cell shows how much a statistic's mean changes when one group of parameters is set to its low or its high
    values. The change is a percentage of the mean with no parameter changed. A star marks a change whose Mann-Whitney
    p-value is under 0.05, as in Table 8 of the paper that describes the Nepal model.

    Args:
        results: The results of a sensitivity analysis, or their folder.
        statistics: The names of the statistics to draw. By default all are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The analysis is not one-at-a-time.
        ResultsError: There is no such statistic.
    """
    table = results["sensitivity"]
    if "change_percent" not in table:
        raise NothingToDraw("The heat map needs a one-at-a-time analysis. For these results, use sensitivity_indices.")
    table = pl.concat(own for _, own in _by_statistic(table, statistics))
    star = pl.when(pl.col("p_value") < _SIGNIFICANT).then(pl.lit("*")).otherwise(pl.lit(""))
    figures = pl.Series([_percent(change) for change in table["change_percent"]])
    rows = table.select(
        "statistic",
        "p_value",
        change="change_percent",
        label=pl.col("group") + ", " + pl.col("level"),
        text=figures + star,
    )
    order, names = (rows[name].unique(maintain_order=True).to_list() for name in ("label", "statistic"))
    base = plot(rows).encode(
        x=alt.X("statistic:N", sort=names, title=None, axis={"orient": "top", "labelAngle": -35, "labelLimit": 170}),
        y=alt.Y("label:N", sort=order, title=None, axis={"labelLimit": 260}),
        tooltip=["label:N", "statistic:N", "change:Q", "p_value:Q"],
    )
    scale = {"domain": [-_SATURATED_PERCENT, 0, _SATURATED_PERCENT], "range": ["#4393C3", "#FFFFFF", "#E08214"]}
    legend = alt.Color("change:Q", title="Change, in percent", scale={**scale, "clamp": True, "interpolate": "rgb"})
    cells = base.mark_rect(stroke="#ECEEF0").encode(color=legend)
    chart = cells + base.mark_text(fontSize=11, color=INK).encode(text="text:N")
    return chart.properties(width=56 * len(names), height=22 * len(order), usermeta={"fixed": True})


@figure("How much each group matters", needs=("sensitivity",), of_one_run=False)
def sensitivity_indices(results: Results, statistics: list[str] | None = None) -> Chart:
    """Each point shows how much one group of parameters affects a statistic, and its line is a confidence interval. In
    a Morris analysis, the point is the mean absolute effect of moving the group over its range. In a Sobol analysis,
    the point is the share of the statistic's variance that the group explains, either alone (first order) or with its
    interactions (total).

    Args:
        results: The results of a sensitivity analysis, or their folder.
        statistics: The names of the statistics to draw. By default all are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The analysis is neither Morris's nor Sobol's.
        ResultsError: There is no such statistic.
    """
    table = results["sensitivity"]
    kinds = {name: words for name, words in _INDICES.items() if name in table}
    if not kinds:
        raise NothingToDraw(
            "This figure needs a Morris or Sobol analysis. For these results, use sensitivity_heat_map."
        )
    charts = []
    for name, own in _by_statistic(table.drop_nulls(list(kinds)), statistics):
        own = own.sort(list(kinds)[-1], descending=True, nulls_last=True)
        rows = pl.concat(
            own.select(label="group", kind=pl.lit(words), low=f"{index}_low", high=f"{index}_high", value=index)
            for index, words in kinds.items()
        )
        meaning, unit, factor = shown_statistic(results, name, 1)
        rows = rows if "total" in kinds else rows.with_columns(pl.selectors.numeric() * factor)
        axis = (
            "Share of the variance" if "total" in kinds else "Mean absolute effect" + (f", in {unit}" if unit else "")
        )
        charts.append(_intervals(rows, meaning, axis, list(kinds.values()), side_by_side=len(kinds) > 1))
    return panels(charts)


_INDICES = {"mu_star": "μ*", "first_order": "First order", "total": "Total"}


def _intervals(rows: pl.DataFrame, title: str, unit: str, kinds: list[str], *, side_by_side: bool = False) -> Chart:
    """Return a chart that draws each row as a point at `value`, with a line from `low` to `high`.

    Rows are placed by their column `label` and coloured by their column `kind`, whose possible values are `kinds`. With
    `side_by_side`, points that share a label are moved slightly apart so that they do not overlap.
    """
    order = rows["label"].unique(maintain_order=True).to_list()
    title += f" (the first {_MOST_ROWS} of {len(order):,})" if len(order) > _MOST_ROWS else ""
    order = order[:_MOST_ROWS]
    legend = {"title": None} if side_by_side else None
    colour = alt.Color("kind:N", scale=colours(kinds, (BLUE, VERMILION, *STRONG[2:])), legend=legend)
    base = plot(rows.filter(pl.col("label").is_in(order))).encode(y=labels_above(order), color=colour)
    if side_by_side:
        base = base.encode(yOffset=alt.YOffset("kind:N", scale={"domain": kinds, "range": [12, 28]}))
    # A tick in each row, because a whole line at zero would run through the labels.
    zeros = annotation(pl.DataFrame({"label": order, "value": 0})).encode(y=labels_above(order))
    zero = zeros.mark_tick(color=GREY, size=14, thickness=1.5, opacity=1, yOffset=2 * side_by_side).encode(
        x=alt.X("value:Q", **amounts(unit, grid=False))
    )
    line = base.mark_rule(strokeWidth=4 if OVERALL[0] in rows else 2).encode(x="low:Q", x2="high:Q")
    if OVERALL[0] in rows:
        line += base.mark_rule(strokeWidth=1).encode(x="overall_low:Q", x2="overall_high:Q")
    dot = base.mark_circle(size=45, opacity=1).encode(x="value:Q", tooltip=["label:N", "value:Q", "low:Q", "high:Q"])
    return alt.layer(zero, line, dot).properties(title=title, width=NARROW, height=len(order) * (32 + 4 * side_by_side))


def _with_shown_levels(table: pl.DataFrame, results: Results) -> pl.DataFrame:
    """Convert the areas of land in a chart's labels to the scenario's `land_unit`, such as hectares.

    `table` lists the effects, or the interactions, of the parameters that were varied in a batch of runs. Only its
    column `contrast` changes in the copy that is returned. That column gives the two values that were compared, as in
    "1 -> 2".
    """
    shown = ShownUnits.of_manifest(results.manifest)
    if not shown.declared or table.is_empty():
        return table

    def converted(factors: str, contrast: str) -> str:
        keys, changes = factors.split(" x "), _BETWEEN_FACTORS.split(contrast)
        if len(keys) != len(changes):
            return contrast
        return ", ".join(map(of_factor, keys, changes))

    def of_factor(key: str, change: str) -> str:
        return _NUMBER.sub(lambda number: shown.value(key, number[0]), change)

    return table.with_columns(
        contrast=pl.Series([converted(*row) for row in table.select("factor", "contrast").rows()])
    )


def _compared(results: Results) -> dict[str, pl.DataFrame]:
    """Compare the scenarios in a batch of runs, and return the tables of means and effects for drawing.

    The tables come from the function `compare`. Raise `NothingToDraw` if the runs cannot be compared.
    """
    from ecs_village.experiments.comparison import compare

    try:
        return compare(results)
    except ResultsError as error:
        raise NothingToDraw(str(error)) from None


def _by_statistic(table: pl.DataFrame, only: list[str] | None) -> list[tuple[str, pl.DataFrame]]:
    """Split a table by statistic, so that each can be drawn in a panel, and return pairs of a name and its rows.

    If `only` lists some statistics, the others are left out.
    """
    parts = {str(name): own for (name,), own in table.group_by("statistic", maintain_order=True)}
    for name in only or ():
        if name not in parts:
            raise ResultsError(f'There is no statistic "{name}". {suggest(name, parts)}')
    if not parts:
        raise NothingToDraw("No statistic has enough values for this figure. Run more replicates (repeat runs).")
    return [(name, parts[name]) for name in only or parts]


def _percent(change: float | None) -> str:
    if change is None:
        return "-"
    return "0" if not change else f"{change:+,.1f}" if abs(change) < 100 else f"{change:+,.0f}"
