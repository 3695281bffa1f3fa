"""The figures of an impact. Each takes the results that `impact` returns.

A figure of relative effects shows the measure that the answer leads with, unless it is given another. A figure of
amounts shows the first measure, which is the model's own unless the user named one.
"""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from textwrap import wrap
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.findings import MOST_ARMS
from ecs_village.experiments.impacts.groups import ALL, IS_RANKED
from ecs_village.experiments.impacts.phrases import full_periods, in_words, leading
from ecs_village.figures.definitions import NothingToDraw, figure
from ecs_village.figures.drawing import (
    BLUE,
    GREY,
    INK,
    NARROW,
    ORANGE,
    SKY,
    STRONG,
    VERMILION,
    WIDE,
    Chart,
    alt,
    amounts,
    annotation,
    colours,
    one_notation,
    panels,
    plot,
    thinned,
    time_axis,
)
from ecs_village.figures.marks import marked
from ecs_village.output.results import Results

_MOST_POINTS = 400
_MOST_BARS = 10
_KINDS = {"Money lost": VERMILION, "Money gained": BLUE, "Consumption cut: a loss": ORANGE, "More spent on living": SKY}
_TAKEN_BY_LEAVERS = ("closing", "write_off")
"""The ledger's categories for the cash and the debts that go when an account is closed."""
_CHEAPER = {"Less spent, at lower prices": GREY}


@figure("Living standards over time", needs=("over_time",), of_one_run=False)
def relative_over_time(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """The line shows the shock's effect, as a percentage of what the same households have in the run without the shock.
    If the runs were repeated, the band is a confidence interval. Consumption is valued at the prices of the start of
    the run, and each person counts equally. A household counts only while it is in the village in both runs.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the main measure that `impact` reports, such as
            consumption.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The effect on this measure cannot be given as a percentage.
        ResultsError: There is no such measure or arm.
    """
    rows, about = _relative_effects(found, measure, pl.col("group") == ALL)
    span = _scale_covering(rows, "effect", "low", "high", *OVERALL)
    return _each_arm(found, rows, arms, about["meaning"], partial(_effect_line, found, about=about, span=span))


@figure("Who loses or gains most", needs=("over_time",), of_one_run=False)
def relative_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """Each line shows the shock's effect on one group of households, as a percentage of what those households have
    without the shock. A household is in the same group with and without the shock.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the main measure that `impact` reports, such as
            consumption.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: `impact` was not asked to group the households, or the effect cannot be given as a percentage.
        ResultsError: There is no such measure or arm.
    """
    return _by_group(found, *_relative_effects(found, measure, IS_RANKED), arms)


@figure("Poverty", needs=("poverty",), of_one_run=False)
def poverty(found: Results, arms: Sequence[str] | None = None) -> Chart:
    """The bars show the share of people who are pushed into poverty: they are poor in a year in which they would not be
    without the shock or policy. People are kept out of poverty if they would be poor without the shock or policy, but
    are not poor with it. Poverty is judged on whole years, since living costs more in some months than in others. "Poor
    at the end" counts those who are poor in the last year only because of the shock, as a share of the people still in
    the village. The lines are confidence intervals.

    Args:
        found: The results of `impact`, or their folder.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: Nobody is pushed into poverty or kept out of it.
        ResultsError: There is no such arm.
    """
    names = {"pushed_in": "Pushed into poverty", "still_poor": "Poor at the end", "lifted_out": "Kept out of poverty"}
    rows = found["poverty"].filter(IS_RANKED | (pl.col("group") == ALL))
    rows = rows.filter(pl.col("outcome").is_in(list(names)), pl.col("value").max().over("outcome") > 0)
    if rows.is_empty():
        raise NothingToDraw("Compared with the run without the shock, nobody is pushed into poverty or kept out of it.")
    rows = rows.select("arm", "group", pl.col("outcome").replace(names), pl.col("value", "low", "high") * 100)
    shown = {
        name: own
        for name, own in zip(names.values(), (ORANGE, VERMILION, BLUE), strict=True)
        if name in rows["outcome"]
    }
    span, axis = _scale_covering(rows, "value", "high"), amounts("Percentage of people, beside their twins")

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        base = plot(own.drop("arm")).encode(
            y=alt.Y("group:N", title=None, sort=None, axis={"ticks": False, "domain": False, "labelPadding": 6}),
            yOffset=alt.YOffset("outcome:N", sort=list(shown)),
        )
        colour = alt.Color(
            "outcome:N", title=None, scale=colours(list(shown), list(shown.values())), legend={"columns": 2}
        )
        bars = base.mark_bar().encode(x=alt.X("value:Q", scale=span, **axis), color=colour)
        ends = base.mark_rule(color=INK).encode(x="low:Q", x2="high:Q")
        return alt.layer(bars, ends).properties(height=16 * own.height)

    return _each_arm(found, rows, arms, "Poverty", draw, height=None)


@figure("The effect over time", needs=("over_time",), of_one_run=False)
def effect_over_time(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """The line is the mean difference between a household and its twin (the same household in the run without the
    shock). If the runs were repeated, the band is a confidence interval. If some households leave the village, a dashed
    line is the mean for those that stay. If uncertain parameters were also sampled, the inner band allows for chance
    alone, and the outer band also allows for the uncertainty in the parameters.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the first measure that `impact` analysed, such as
            net finances.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The results are not those of an impact.
        ResultsError: There is no such measure or arm.
    """
    name, about = _measure(found, measure)
    rows = _thinned_over_time(_over_time(found).filter(measure=name, group=ALL))
    span = _scale_covering(rows, "effect", "low", "high", "staying", *OVERALL)
    return _each_arm(
        found, rows, arms, about["meaning"], partial(_effect_line, found, about=about, span=span, staying=True)
    )


@figure("Other measures", needs=("over_time",), of_one_run=False)
def other_measures(found: Results, arm: str | None = None) -> Chart:
    """Each panel shows the shock's effect on one measure (a quantity that is recorded for each household). The effect
    is the mean difference between the same households with and without the shock. The first measure, such as net
    finances, is left out because it has its own figure. Measures that the shock does not change are left out too.

    Args:
        found: The results of `impact`, or their folder.
        arm: The name of the scenario to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first is drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The shock changes no measure other than the first.
        ResultsError: There is no such arm.
    """
    ((arm, rows),) = list(_rows_by_arm(_thinned_over_time(_over_time(found).filter(group=ALL)), arm and [arm]))[:1]
    charts = [
        _effect_line(found, arm, own, about, _scale_covering(own, "effect", "low", "high", *OVERALL)).properties(
            title=about["meaning"], width=NARROW, height=130
        )
        for name, about in list(found.manifest["impact"]["measures"].items())[1:]
        if (own := rows.filter(measure=name))["effect"].abs().max()
    ]
    if not charts:
        raise NothingToDraw(
            "No other measure differs between the runs with and without the shock. "
            "The first measure, such as net finances, has its own figure."
        )
    return panels(charts)


@figure("Who", needs=("over_time",), of_one_run=False)
def effect_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """Each line is the shock's mean effect on one group of households. Households are grouped by how they stood at the
    start of the run.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the first measure that `impact` analysed, such as
            net finances.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: `impact` was not asked to group the households.
        ResultsError: There is no such measure or arm.
    """
    name, about = _measure(found, measure)
    return _by_group(
        found, _thinned_over_time(_over_time(found).filter(pl.col("group") != ALL, measure=name)), about, arms
    )


def _by_group(found: Results, rows: pl.DataFrame, about: dict[str, Any], arms: Sequence[str] | None) -> Chart:
    """Return a chart of the effect over time, with a line for each group of households in `rows`.

    Each scenario whose impact was analysed gets a panel. `arms` may name the scenarios to draw. `about` holds the
    meaning and unit of the quantity that is drawn.
    """
    if rows.is_empty():
        raise NothingToDraw(
            'To see who is affected, run `impact` with a grouping, such as --by land (by="land" in Python).'
        )
    groups, span = rows["group"].unique(maintain_order=True).to_list(), _scale_covering(rows, "effect", "low", "high")
    key = {
        "title": ", ".join(found.manifest["impact"]["by"]).replace("_", " ").capitalize() or None,
        "symbolOpacity": 1,
    }
    colour = alt.Color("group:N", scale=colours(groups), legend={**key, "symbolType": "stroke"})
    title = f"{about['meaning']}, by group"
    return _each_arm(found, rows, arms, title, lambda arm, own: _effect_line(found, arm, own, about, span, colour))


@figure("How bad a year can be", needs=("risk",), of_one_run=False)
def exceedance(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """Each point shows the effect in a bad year of a given rarity, or return period. For example, the point at 10 is
    the effect that is exceeded once in ten years, on average. The vertical lines are confidence intervals. A return
    period is left out if too few years were simulated to estimate it.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the main measure that `impact` reports, such as
            consumption.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The scenarios that were compared all have the same hazards, or too few years were simulated.
        ResultsError: There is no such measure or arm.
    """
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    if not found.manifest["impact"]["with_risk"]:
        raise NothingToDraw(
            "This figure needs scenarios that differ in their `hazards`, such as drought. These scenarios do not."
        )
    if (rows := found["risk"].filter(IS_RANKED | (pl.col("group") == ALL), measure=name)).is_empty():
        raise NothingToDraw(
            "Too few years were simulated to estimate how bad a rare year is. Add replicates, or run for longer."
        )
    groups = [group for group in found["groups"]["group"].unique(maintain_order=True) if group in rows["group"]]
    periods, span = rows["return_years"].unique().sort().to_list(), _scale_covering(rows, "effect", "low", "high")
    x = alt.X(
        "return_years:Q",
        title="Exceeded once in this many years",
        scale={"type": "log", "domain": [periods[0] / 1.2, periods[-1] * 1.2], "nice": False},
        axis={"values": periods, "format": "d", "grid": False},
    )
    title = ", ".join(found.manifest["impact"]["by"]).replace("_", " ").capitalize() or None
    key = {"title": title, "columns": 4, "symbolOpacity": 1}
    scale = colours(groups, (INK, *STRONG[:-2]) if len(groups) > 1 else STRONG)
    colour = alt.Color("group:N", scale=scale, legend=key if len(groups) > 1 else None)
    apart = min(5, 20 / len(groups))  # in pixels, so that the groups' intervals do not hide one another
    offset = {"expr": f"{apart} * (indexof({json.dumps(groups)}, datum.group) - {(len(groups) - 1) / 2})"}
    kind = "Change over the year" if rows["is_change"].any() else "Difference"
    axis = amounts(f"{kind}, {about['unit']}" if about["unit"] else kind, **one_notation(span["domain"]))

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        base = plot(own.select("group", "return_years", "effect", "low", "high")).encode(x=x, color=colour)
        y = alt.Y("effect:Q", scale=span, **axis)
        line = base.mark_line(strokeWidth=1.2, opacity=0.6).encode(y=y)
        points = base.mark_circle(size=40, opacity=1, xOffset=offset).encode(y=y)
        ends = base.mark_rule(strokeWidth=1.2, xOffset=offset).encode(y=alt.Y("low:Q", **axis), y2="high:Q")
        zero = annotation(pl.DataFrame({"zero": [0]})).mark_rule(color=GREY).encode(y="zero:Q")
        return alt.layer(zero, line, *([ends] if own["low"].count() else []), points)

    return _each_arm(found, rows, arms, f"{about['meaning']} in a bad year", draw)


@figure("Why", needs=("channels",), of_one_run=False)
def channels(found: Results, group: str = ALL, arms: Sequence[str] | None = None) -> Chart:
    """The bars split the shock's effect on net finances (cash less debt) at the end of the run into kinds of income and
    spending. The bars add up to the whole effect. A cut in consumption leaves a household with more money, but is still
    a loss. One bar is for households that left the village. Some left in only one of the two runs (with or without the
    shock), and this bar holds the whole effect on them. It also holds the cash and debts that other leavers took with
    them, and any debts that were written off.

    Args:
        found: The results of `impact`, or their folder.
        group: The name of a group of households. By default it is all of them.
        arms: The names of the scenarios to draw, if `impact` analysed several. Each such scenario is called an arm. By
            default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The shock changes no kind of income or spending.
        ResultsError: There is no such group or arm.
    """
    rows = found["channels"].filter(pl.col("effect").abs().max().over("arm") > 0, group=_checked_group(found, group))
    of_stayers = (
        pl.when(pl.col("category").is_in(_TAKEN_BY_LEAVERS)).then(0).otherwise(pl.col("effect") - pl.col("of_leaving"))
    )
    leavers = rows.group_by("arm").agg(bar=(pl.col("effect") - of_stayers).sum())
    span = _scale_covering(pl.concat([rows.select(bar=of_stayers), leavers.select("bar")]), "bar")
    if not rows["effect"].abs().max():
        reason = "No flow of money differs between the runs with and without the shock."
        raise NothingToDraw(reason if found.manifest["impact"]["finances"] else "")

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        stayed = own.select("category", effect=pl.col("effect") - pl.col("of_leaving"))
        return _flow_bars(found, arm, stayed, float(own["of_leaving"].sum()), span["domain"])

    return _each_arm(found, rows, arms, "What the effect is made of", draw, height=None)


@figure("Together, and each alone", needs=("interactions",), of_one_run=False)
def together(found: Results, measure: str | None = None, group: str = ALL) -> Chart:
    """One line is the effect of several stressors (shocks or other changes) when they happen together. The other line
    is the sum of the effects that each has alone. Where the lines differ, the stressors interact.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of the quantity to draw. By default it is the first measure that `impact` analysed, such as
            net finances.
        group: The name of a group of households. By default it is all of them.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The results do not include runs of the stressors both together and alone.
        ResultsError: There is no such measure or group.
    """
    name, about = _measure(found, measure)
    if (rows := found["interactions"].filter(measure=name, group=_checked_group(found, group))).is_empty():
        raise NothingToDraw(
            "This figure needs runs of two stressors together and of each alone. "
            "A stressor is a shock or another change, such as a drought or a price rise. "
            "Give `impact` one scenario for each stressor, and it will make those runs."
        )
    lines = {"together": "Together", "sum_alone": "Each alone, added up"}
    return _each_arm(
        found,
        _thinned_over_time(rows),
        None,
        about["meaning"],
        lambda arm, own: _two_lines(found, arm, own, lines, about),
    )


@figure("The hardest hit, and its twin", needs=("hardest_hit",), of_one_run=False)
def hardest_hit(found: Results) -> Chart:
    """The figure compares the household that was hit hardest with its twin (the same household in the run without the
    shock). This household is the extreme case, and not a typical one.

    `found` is the results of `impact`. The figure shows the first measure that `impact` analysed, such as net finances.
    Return an Altair chart, or raise `NothingToDraw` if no household was hurt.
    """
    return _beside_its_twin(found, "hardest_hit", None)


@figure("The household that lost most, and its twin", needs=("worst_off",), of_one_run=False)
def worst_off(found: Results) -> Chart:
    """The figure shows the household that lost the largest share of its consumption. It is compared with its twin,
    which is the same household without the shock. This household is the extreme case, and not a typical one.

    `found` is the results of `impact`. Return an Altair chart, or raise `NothingToDraw` if they name no such household.
    """
    return _beside_its_twin(found, "worst_off", leading(found.manifest["impact"]))


def _beside_its_twin(found: Results, table: str, measure: str | None) -> Chart:
    """Return two panels that compare one household with its twin (the same household in the run without the shock).

    One panel shows the `measure` over time in both runs, and the other shows the differences in income and spending.
    `table` names the table of `found` that holds the household: "hardest_hit" or "worst_off".
    """
    (name, about), rows, flows = _measure(found, measure), found[table], found[f"{table}_channels"]
    arm = rows["arm"][0]
    chart = _two_lines(
        found, arm, _thinned_over_time(rows.filter(measure=name)), {"value": arm, "twin": "Its twin"}, about
    )
    charts = [chart.properties(title=about["meaning"], width=NARROW, height=200)]
    if not flows.is_empty():
        charts.append(
            _flow_bars(found, arm, flows).properties(title="Its flows of money less its twin's", width=NARROW)
        )
    return panels(charts).resolve_scale(color="independent", strokeDash="independent")


def _measure(found: Results, name: str | None) -> tuple[str, dict[str, Any]]:
    """Return the name of a quantity that `impact` analysed, and a dict with its meaning and unit.

    If `name` is None, take the first such quantity. Raise `ResultsError` if none has that name.
    """
    measures = found.manifest["impact"]["measures"]
    if (name := name or next(iter(measures))) not in measures:
        raise ResultsError(f'There is no measure "{name}". {suggest(name, measures)}')
    return name, measures[name]


def _over_time(found: Results) -> pl.DataFrame:
    """Return a shock's effects in each recorded period, for drawing. They are the table `over_time` of `impact`.

    A run may end with a period of only a few days. Consumption, poverty and the other measures of living standards are
    then left out for those days, because their values could look like a sudden jump.
    """
    return full_periods(found.manifest["impact"], found["over_time"])


def _relative_effects(found: Results, measure: str | None, groups: pl.Expr) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Return a table of a shock's effects over time, as percentages of the values without the shock.

    `measure` names the quantity, such as consumption. A dict with its meaning and unit is returned after the table.
    `groups` is a Polars filter that picks the groups of households. The percentages replace the columns `effect`, `low`
    and `high`, so that the code that draws absolute effects can draw them too.
    """
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    rows = _over_time(found).filter(groups, measure=name)
    if "relative" not in rows or (rows.height and not rows["relative"].count()):
        cause = (
            "its mean without the shock is never above zero"
            if "relative" in rows
            else "these results are from ecs-village 0.2"
        )
        raise NothingToDraw(
            f"{about['meaning']} has no relative effect (a change in percent), because {cause}. "
            "The figure effect_over_time shows the change as an amount."
        )
    ends = {
        end: 100 * pl.col(f"relative_{end}") if f"relative_{end}" in rows else pl.lit(None, pl.Float64)
        for end in ("low", "high", *OVERALL)
    }
    return _thinned_over_time(rows.with_columns(effect=100 * pl.col("relative"), **ends)), about | {
        "unit": "% of the twins' level"
    }


def _checked_group(found: Results, name: str) -> str:
    """Return `name`, or raise `ResultsError` if the results of `impact` have no group of households with that name."""
    if name not in (groups := found["groups"]["group"].unique(maintain_order=True).to_list()):
        raise ResultsError(f'There is no group "{name}". {suggest(name, groups)}')
    return name


def _thinned_over_time(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep a chart small by keeping the rows of at most about 400 evenly spaced time steps.

    The column `date` or `year` is renamed to `time`.
    """
    steps = thinned(rows["step"].unique().sort().to_list(), _MOST_POINTS)
    return rows.filter(pl.col("step").is_in(steps)).rename({"date" if "date" in rows else "year": "time"})


def _scale_covering(rows: pl.DataFrame, *columns: str) -> dict[str, Any]:
    """Return an axis scale that covers zero and all the values in some columns, so that several panels can share it."""
    values = pl.concat([pl.Series([0.0]), *(rows[name] for name in columns if name in rows)])
    return {"domain": [values.min(), values.max()], "nice": True}


def _rows_by_arm(rows: pl.DataFrame, only: Sequence[str] | str | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """Split `rows` by arm (one of the scenarios that are compared), and yield each arm's name and rows.

    `only` names the arms to yield. If it is empty, the first `MOST_ARMS` arms are yielded.
    """
    names = rows["arm"].unique(maintain_order=True).to_list()
    for name in ([only] if isinstance(only, str) else only) or names[:MOST_ARMS]:
        if name not in names:
            raise ResultsError(f'There is no arm "{name}". {suggest(name, names)}')
        yield name, rows.filter(arm=name)


def _each_arm(
    found: Results, rows: pl.DataFrame, only: Sequence[str] | None, title: str, draw: Any, height: int | None = 150
) -> Chart:
    """Return a chart with a small panel for each scenario that was compared. A single scenario gets a wide one.

    `draw(name, rows)` is called to draw each panel, with the scenario's name and its share of `rows`. `only` may name
    the scenarios to draw.
    """
    charts = {arm: draw(arm, own) for arm, own in _rows_by_arm(rows, only)}
    if len(charts) == 1:
        ((arm, chart),) = charts.items()
        heading = {"text": title, "subtitle": f"{arm}, against {found.manifest['impact']['against']}"}
        return chart.properties(title=heading, width=WIDE, **({"height": 240} if height else {}))
    size = {"width": NARROW, **({"height": height} if height else {})}
    small = panels([chart.properties(title=wrap(arm, 40), **size) for arm, chart in charts.items()])
    return small.properties(title={"text": title, "subtitle": f"Each against {found.manifest['impact']['against']}"})


def _effect_line(
    found: Results,
    arm: str,
    rows: pl.DataFrame,
    about: dict[str, Any],
    span: Any,
    colour: Any = None,
    *,
    staying: bool = False,
) -> Chart:
    """Return a line chart of a shock's effect over time, in the scenario named `arm`.

    The chart has confidence bands, and marks when shocks struck. `about` holds the unit of the quantity that is drawn,
    and `span` is the scale of the y axis. `colour` is an Altair encoding that gives each group of households a line.
    `staying` adds a dashed line for the households that stay in the village, if their mean effect differs from
    everyone's.
    """
    staying = staying and (rows["staying"] != rows["effect"]).any()
    axis = amounts(f"Difference, {about['unit']}" if about["unit"] else "Difference", **one_notation(span["domain"]))
    outer = [name for name in OVERALL if colour is None and name in rows and rows[name].count()]
    base = plot(
        rows.select("time", "group", "effect", "low", "high", *outer, *(["staying"] if staying else []))
    ).encode(x=time_axis(rows), color=colour or alt.value(BLUE))
    bands = [
        base.mark_area(opacity=0.18).encode(y=alt.Y(f"{low}:Q", stack=None, scale=span, **axis), y2=f"{high}:Q")
        for low, high in (OVERALL, ("low", "high"))
        if rows["low"].count() and low in (*outer, "low")
    ]
    line = base.mark_line(strokeWidth=1.8).encode(y=alt.Y("effect:Q", scale=span, **axis))
    zero = annotation(pl.DataFrame({"zero": [0]})).mark_rule(color=GREY).encode(y="zero:Q")
    dashed = base.mark_line(strokeWidth=1, strokeDash=[4, 3]).encode(y="staying:Q")
    chart = alt.layer(*bands, line, *([dashed] if staying else []), zero)
    return marked(chart, found["shocks"].filter(arm=arm), rows["time"])


def _two_lines(found: Results, arm: str, rows: pl.DataFrame, lines: dict[str, str], about: dict[str, Any]) -> Chart:
    """Return a chart of two columns of `rows` over time, as a solid line and a dashed line.

    `lines` maps each column's name to its label in the legend, and `about` holds their unit. The shocks of the scenario
    named `arm` are marked.
    """
    long = rows.unpivot(list(lines), index="time", variable_name="line", value_name="amount")
    names, key = list(lines.values()), {"symbolType": "stroke", "columns": 1}
    chart = (
        plot(long.with_columns(pl.col("line").replace(lines)))
        .mark_line(strokeWidth=1.8)
        .encode(
            x=time_axis(rows),
            y=alt.Y("amount:Q", **amounts(about["unit"] or about["meaning"])),
            color=alt.Color("line:N", title=None, scale=colours(names, (VERMILION, INK)), legend=key),
            strokeDash=alt.StrokeDash("line:N", title=None, scale={"domain": names, "range": [[1, 0], [4, 3]]}),
        )
    )
    return marked(chart, found["shocks"].filter(arm=arm), rows["time"])


def _flow_bars(
    found: Results, arm: str, rows: pl.DataFrame, of_leaving: float = 0, span: Sequence[float] = (0, 0)
) -> Chart:
    """Return a bar chart of how much a shock changed each kind of income and spending in `rows`.

    The ten largest changes get a bar each, as does each kind of consumption. The rest share one bar. A last bar is for
    households that left the village.

    Some households leave in only one of the two runs (with or without the shock). `of_leaving` is the effect on them.
    It is not in `rows`, and is added to the last bar. The x axis covers at least `span`.
    """
    about = found.manifest["impact"]
    is_consumed = pl.col("category").is_in(about.get("consumed", []))
    is_of_leavers = pl.col("category").is_in(_TAKEN_BY_LEAVERS)
    of_leaving += float(rows.filter(is_of_leavers)["effect"].sum())
    # The ledger does not tell a leaver's debt from a defaulter's, so the label names both.
    has_write_offs = rows.filter(category="write_off")["effect"].sum() != 0
    leavers = "Households that left, and write-offs" if has_write_offs else "Households that left"
    rows = rows.filter(pl.col("effect") != 0, ~is_of_leavers).sort(pl.col("effect").abs(), descending=True)
    is_named = (pl.int_range(pl.len()) < _MOST_BARS) | is_consumed
    named = (
        rows.filter(is_named).sort("effect", maintain_order=True).select("category", "effect", is_consumed=is_consumed)
    )
    sizes = [(in_words(name).capitalize(), size, consumed) for name, size, consumed in named.rows()]
    others = {"All other flows": rows.filter(~is_named)["effect"].sum(), leavers: of_leaving}
    sizes += [(name, size, False) for name, size in others.items() if size]
    bars = pl.DataFrame(sizes, {"category": str, "effect": float, "is_consumed": bool}, orient="row")
    is_less, (lost, gained, cut, more) = pl.col("effect") < 0, map(pl.lit, _KINDS)
    colour = alt.when("datum.effect < 0").then(alt.value(VERMILION)).otherwise(alt.value(BLUE))
    if about.get("consumed"):
        cut = pl.lit(next(iter(_CHEAPER))) if arm in about["cheaper"] else cut
        of_money, of_living = pl.when(is_less).then(lost).otherwise(gained), pl.when(is_less).then(more).otherwise(cut)
        bars = bars.with_columns(kind=pl.when("is_consumed").then(of_living).otherwise(of_money))
        kinds = {kind: own for kind, own in (_KINDS | _CHEAPER).items() if kind in bars["kind"]}
        colour = alt.Color(
            "kind:N", title=None, scale=colours(list(kinds), list(kinds.values())), legend={"columns": 1}
        )
    unit = f"Difference, {found.manifest['scenario'].get('currency', 'money')}"
    return (
        plot(bars.drop("is_consumed"))
        .mark_bar()
        .encode(
            x=alt.X(
                "effect:Q",
                scale={"domain": {"unionWith": list(span)}},
                **amounts(unit, tickCount=4, **one_notation([*span, *bars["effect"]])),
            ),
            y=alt.Y(
                "category:N",
                title=None,
                sort=bars["category"].to_list(),
                axis={"ticks": False, "domain": False, "labelPadding": 6, "labelLimit": 200},
            ),
            color=colour,
            tooltip=["category:N", alt.Tooltip("effect:Q", format=",.0f")],
        )
        .properties(height=18 * max(len(sizes), 1))
    )
