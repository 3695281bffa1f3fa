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
    """The line is the effect as a percentage of what the same households have without the shock (their twins). With
    several replicates, the band is its confidence interval. Consumption is valued at the opening prices, and each
    person counts equally. A household counts only while both it and its twin are in the village.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the one that the answer leads with, such as consumption.
        arms: The names of the arms to draw. By default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The measure has no relative effect.
        ResultsError: There is no such measure or arm.
    """
    rows, about = _relative_effects(found, measure, pl.col("group") == ALL)
    span = _scale_covering(rows, "effect", "low", "high", *OVERALL)
    return _each_arm(found, rows, arms, about["meaning"], partial(_effect_line, found, about=about, span=span))


@figure("Who loses or gains most", needs=("over_time",), of_one_run=False)
def relative_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """Each line is the effect on one group, as a percentage of what its households have without the shock. A household
    is in the same group with and without the shock.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the one that the answer leads with, such as consumption.
        arms: The names of the arms to draw. By default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The impact has no groups, or the measure has no relative effect.
        ResultsError: There is no such measure or arm.
    """
    return _by_group(found, *_relative_effects(found, measure, IS_RANKED), arms)


@figure("Poverty", needs=("poverty",), of_one_run=False)
def poverty(found: Results, arms: Sequence[str] | None = None) -> Chart:
    """The bars show the share of people who are poor in a year in which they would not otherwise be, or the reverse.
    Poverty is judged on whole years, since some months are dearer than others. The lines are confidence intervals.

    Args:
        found: The results of `impact`, or their folder.
        arms: The names of the arms to draw. By default the first 12 are drawn.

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
        raise NothingToDraw("Compared with their twins, nobody is pushed into poverty or kept out of it.")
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
    """The line is the mean difference between a household and its twin, which is the same household without the shock.
    With several replicates, the band is its confidence interval. Where some households leave, a dashed line is the mean
    of those that stay. In a study over uncertain values, the inner band is from chance alone, and the outer band is
    from chance and assumptions together.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the impact's first, such as net finances.
        arms: The names of the arms to draw. By default the first 12 are drawn.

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
    """Each panel shows the mean difference between a household and its twin in one of the other measures.

    Args:
        found: The results of `impact`, or their folder.
        arm: The name of the arm to draw. By default it is the first.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: No measure after the first differs from the twins'.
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
        raise NothingToDraw("No other measure differs between the households and their twins.")
    return panels(charts)


@figure("Who", needs=("over_time",), of_one_run=False)
def effect_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """Each line is the mean effect on one group. Households are grouped by how they stood at the start.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the impact's first, such as net finances.
        arms: The names of the arms to draw. By default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The impact has no groups.
        ResultsError: There is no such measure or arm.
    """
    name, about = _measure(found, measure)
    return _by_group(
        found, _thinned_over_time(_over_time(found).filter(pl.col("group") != ALL, measure=name)), about, arms
    )


def _by_group(found: Results, rows: pl.DataFrame, about: dict[str, Any], arms: Sequence[str] | None) -> Chart:
    """Return a chart for each arm, with a line for each group in the rows. `about` describes the measure."""
    if rows.is_empty():
        raise NothingToDraw('To see who is affected, give impact a grouping, such as by="land".')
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
    """Each point shows how bad a year's effect is in the worst of so many years: a worse year comes once in that many
    years, on average. The bars are confidence intervals. A return period is left out if too few years were simulated to
    estimate it.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the one that the answer leads with, such as consumption.
        arms: The names of the arms to draw. By default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: No arm differs from the reference in a hazard, or too few years were simulated.
        ResultsError: There is no such measure or arm.
    """
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    if not found.manifest["impact"]["with_risk"]:
        raise NothingToDraw("This figure needs an arm whose hazards differ from the reference's, and there is none.")
    if (rows := found["risk"].filter(IS_RANKED | (pl.col("group") == ALL), measure=name)).is_empty():
        raise NothingToDraw("Too few years were simulated for any return period. Add replicates, or run for longer.")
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
    axis = amounts(f"{kind}, {about['unit']}" if about["unit"] else kind)

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        base = plot(own.select("group", "return_years", "effect", "low", "high")).encode(x=x, color=colour)
        y = alt.Y("effect:Q", scale=span, **axis)
        line = base.mark_line(strokeWidth=1.2, opacity=0.6, xOffset=offset).encode(y=y)
        points = base.mark_circle(size=40, opacity=1, xOffset=offset).encode(y=y)
        ends = base.mark_rule(strokeWidth=1.2, xOffset=offset).encode(y=alt.Y("low:Q", **axis), y2="high:Q")
        zero = annotation(pl.DataFrame({"zero": [0]})).mark_rule(color=GREY).encode(y="zero:Q")
        return alt.layer(zero, line, *([ends] if own["low"].count() else []), points)

    return _each_arm(found, rows, arms, f"{about['meaning']} in a bad year", draw)


@figure("Why", needs=("channels",), of_one_run=False)
def channels(found: Results, group: str = ALL, arms: Sequence[str] | None = None) -> Chart:
    """The bars split the effect on net finances at the end into kinds of income and spending, and add up to that
    effect. A cut in consumption leaves more money, but is a loss. One bar holds all that is due to leaving: the whole
    effect on households that left in only one scenario, the cash and debts that other leavers took with them, and any
    debts that were written off.

    Args:
        found: The results of `impact`, or their folder.
        group: The name of a group of households. By default it is all of them.
        arms: The names of the arms to draw. By default the first 12 are drawn.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: No flow of money differs from the twins'.
        ResultsError: There is no such group or arm.
    """
    rows = found["channels"].filter(pl.col("effect").abs().max().over("arm") > 0, group=_checked_group(found, group))
    of_stayers = (
        pl.when(pl.col("category").is_in(_TAKEN_BY_LEAVERS)).then(0).otherwise(pl.col("effect") - pl.col("of_leaving"))
    )
    leavers = rows.group_by("arm").agg(bar=(pl.col("effect") - of_stayers).sum())
    span = _scale_covering(pl.concat([rows.select(bar=of_stayers), leavers.select("bar")]), "bar")
    if not rows["effect"].abs().max():
        reason = "No flow of money differs between the households and their twins."
        raise NothingToDraw(reason if found.manifest["impact"]["finances"] else "")

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        stayed = own.select("category", effect=pl.col("effect") - pl.col("of_leaving"))
        return _flow_bars(found, arm, stayed, float(own["of_leaving"].sum()), span["domain"])

    return _each_arm(found, rows, arms, "What the effect is made of", draw, height=None)


@figure("Together, and each alone", needs=("interactions",), of_one_run=False)
def together(found: Results, measure: str | None = None, group: str = ALL) -> Chart:
    """One line is the effect of the stressors together, and the other is the sum of their separate effects. Where the
    lines part, the stressors interact.

    Args:
        found: The results of `impact`, or their folder.
        measure: The name of a measure. By default it is the impact's first, such as net finances.
        group: The name of a group of households. By default it is all of them.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: No arm combines stressors that other arms have alone.
        ResultsError: There is no such measure or group.
    """
    name, about = _measure(found, measure)
    if (rows := found["interactions"].filter(measure=name, group=_checked_group(found, group))).is_empty():
        raise NothingToDraw("This figure needs an arm with two stressors together, and an arm with each of them alone.")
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
    """The figure compares the household that was hit hardest with its twin, which is the same household without the
    shock. It is the extreme case, and not a typical one.

    `found` is the results of `impact`, and the measure is their first. Return an Altair chart, or raise `NothingToDraw`
    if no household was hurt.
    """
    return _beside_its_twin(found, "hardest_hit", None)


@figure("The household that lost most, and its twin", needs=("worst_off",), of_one_run=False)
def worst_off(found: Results) -> Chart:
    """The figure compares the household that lost the largest share of its consumption with its twin, which is the same
    household without the shock. It is the extreme case, and not a typical one.

    `found` is the results of `impact`. Return an Altair chart, or raise `NothingToDraw` if they name no such household.
    """
    return _beside_its_twin(found, "worst_off", leading(found.manifest["impact"]))


def _beside_its_twin(found: Results, table: str, measure: str | None) -> Chart:
    """Return a chart of the household in a table and its twin over time, beside the differences in their flows of
    money.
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
    """Return the name and description of a measure, by default the first. Raise `ResultsError` if there is no such
    measure.
    """
    measures = found.manifest["impact"]["measures"]
    if (name := name or next(iter(measures))) not in measures:
        raise ResultsError(f'There is no measure "{name}". {suggest(name, measures)}')
    return name, measures[name]


def _over_time(found: Results) -> pl.DataFrame:
    """Return the table `over_time`, without the living standards of a last period of only a few days."""
    return full_periods(found.manifest["impact"], found["over_time"])


def _relative_effects(found: Results, measure: str | None, groups: pl.Expr) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Return some groups' relative effects as percentages, and a description of their measure.

    The columns are named `effect`, `low` and `high`, so that the rows can be drawn in the same way as amounts.
    """
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    rows = _over_time(found).filter(groups, measure=name)
    if "relative" not in rows or (rows.height and not rows["relative"].count()):
        cause = "the twins' mean is never above zero" if "relative" in rows else "release 0.2 stored this impact"
        raise NothingToDraw(f"{about['meaning']} has no relative effect, because {cause}.")
    ends = {
        end: 100 * pl.col(f"relative_{end}") if f"relative_{end}" in rows else pl.lit(None, pl.Float64)
        for end in ("low", "high", *OVERALL)
    }
    return _thinned_over_time(rows.with_columns(effect=100 * pl.col("relative"), **ends)), about | {
        "unit": "% of the twins' level"
    }


def _checked_group(found: Results, name: str) -> str:
    """Return a group's name, or raise `ResultsError` if the impact has no such group."""
    if name not in (groups := found["groups"]["group"].unique(maintain_order=True).to_list()):
        raise ResultsError(f'There is no group "{name}". {suggest(name, groups)}')
    return name


def _thinned_over_time(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of a limited number of evenly spaced steps, with their date or year as the column `time`."""
    steps = thinned(rows["step"].unique().sort().to_list(), _MOST_POINTS)
    return rows.filter(pl.col("step").is_in(steps)).rename({"date" if "date" in rows else "year": "time"})


def _scale_covering(rows: pl.DataFrame, *columns: str) -> dict[str, Any]:
    """Return a scale that covers zero and the values in some columns, so that all the arms can share it."""
    values = pl.concat([pl.Series([0.0]), *(rows[name] for name in columns if name in rows)])
    return {"domain": [values.min(), values.max()], "nice": True}


def _rows_by_arm(rows: pl.DataFrame, only: Sequence[str] | str | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield the name and rows of each arm named in `only`, or of the first arms if it names none."""
    names = rows["arm"].unique(maintain_order=True).to_list()
    for name in ([only] if isinstance(only, str) else only) or names[:MOST_ARMS]:
        if name not in names:
            raise ResultsError(f'There is no arm "{name}". {suggest(name, names)}')
        yield name, rows.filter(arm=name)


def _each_arm(
    found: Results, rows: pl.DataFrame, only: Sequence[str] | None, title: str, draw: Any, height: int | None = 150
) -> Chart:
    """Return one wide chart if there is one arm, or else a small panel for each. `draw(arm, rows)` draws one arm."""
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
    """Return a line of an arm's effect over time, with its confidence bands and with its shocks marked.

    `about` describes the measure, and `span` is the scale of the y axis. `colour` is an encoding that gives each group
    a line. `staying` adds a dashed line for the households that stay, if theirs differs.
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
    """Return a solid and a dashed line over time. `lines` gives the two columns, each with its name in the legend."""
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
    """Return a bar for each of the largest flows of money in the rows, one for all other flows, and one for leavers.

    `of_leaving` is the effect on households that left in only one scenario, which the rows do not include. The x axis
    covers at least `span`.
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
