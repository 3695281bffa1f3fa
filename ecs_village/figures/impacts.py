"""What `impact` found. Each figure takes its results.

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
    """The effect as a percentage of what the twins have. With several replicates, the band is its confidence interval.
    Consumption is at the opening prices, and counts people. A household counts only while both it and its twin
    are there.
    """
    rows, about = _relative(found, measure, pl.col("group") == ALL)
    span = _span(rows, "effect", "low", "high", *OVERALL)
    return _each_arm(found, rows, arms, about["meaning"], partial(_line, found, about=about, span=span))


@figure("Who loses or gains most", needs=("over_time",), of_one_run=False)
def relative_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """The effect on each group, as a percentage of what its twins have. A shock moves nobody between groups."""
    return _by_group(found, *_relative(found, measure, IS_RANKED), arms)


@figure("Poverty", needs=("poverty",), of_one_run=False)
def poverty(found: Results, arms: Sequence[str] | None = None) -> Chart:
    """The people who are poor in a year in which their twins are not, or the reverse. Poverty is judged on whole years,
    since some months are dearer than others. The lines are confidence intervals.
    """
    names = {"pushed_in": "Pushed into poverty", "still_poor": "Poor at the end", "lifted_out": "Kept out of poverty"}
    rows = found["poverty"].filter(IS_RANKED | (pl.col("group") == ALL))
    rows = rows.filter(pl.col("outcome").is_in(list(names)), pl.col("value").max().over("outcome") > 0)
    if rows.is_empty():
        raise NothingToDraw("Nobody is pushed into poverty or kept out of it, beside a twin.")
    rows = rows.select("arm", "group", pl.col("outcome").replace(names), pl.col("value", "low", "high") * 100)
    shown = {
        name: own
        for name, own in zip(names.values(), (ORANGE, VERMILION, BLUE), strict=True)
        if name in rows["outcome"]
    }
    span, axis = _span(rows, "value", "high"), amounts("Percentage of people, beside their twins")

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
    """The mean difference from the twin. With several replicates, the band is its confidence interval. A dashed line
    is the mean of those that stay, where some leave. In a study over uncertain values, the inner band is from chance,
    and the outer from chance and assumptions together.
    """
    name, about = _measure(found, measure)
    rows = _timed(_over_time(found).filter(measure=name, group=ALL))
    span = _span(rows, "effect", "low", "high", "staying", *OVERALL)
    return _each_arm(found, rows, arms, about["meaning"], partial(_line, found, about=about, span=span, staying=True))


@figure("Other measures", needs=("over_time",), of_one_run=False)
def other_measures(found: Results, arm: str | None = None) -> Chart:
    """The mean difference from the twin, in each measure but the first."""
    ((arm, rows),) = list(_arms(_timed(_over_time(found).filter(group=ALL)), arm and [arm]))[:1]
    charts = [
        _line(found, arm, own, about, _span(own, "effect", "low", "high", *OVERALL)).properties(
            title=about["meaning"], width=NARROW, height=130
        )
        for name, about in list(found.manifest["impact"]["measures"].items())[1:]
        if (own := rows.filter(measure=name))["effect"].abs().max()
    ]
    if not charts:
        raise NothingToDraw("No other measure differs.")
    return panels(charts)


@figure("Who", needs=("over_time",), of_one_run=False)
def effect_by_group(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """The effect on each group. Groups are fixed by how they stood at the start."""
    name, about = _measure(found, measure)
    return _by_group(found, _timed(_over_time(found).filter(pl.col("group") != ALL, measure=name)), about, arms)


def _by_group(found: Results, rows: pl.DataFrame, about: dict[str, Any], arms: Sequence[str] | None) -> Chart:
    if rows.is_empty():
        raise NothingToDraw('To see who is affected, give impact a grouping, such as by="land".')
    groups, span = rows["group"].unique(maintain_order=True).to_list(), _span(rows, "effect", "low", "high")
    key = {
        "title": ", ".join(found.manifest["impact"]["by"]).replace("_", " ").capitalize() or None,
        "symbolOpacity": 1,
    }
    colour = alt.Color("group:N", scale=colours(groups), legend={**key, "symbolType": "stroke"})
    title = f"{about['meaning']}, by group"
    return _each_arm(found, rows, arms, title, lambda arm, own: _line(found, arm, own, about, span, colour))


@figure("How bad a year can be", needs=("risk",), of_one_run=False)
def exceedance(found: Results, measure: str | None = None, arms: Sequence[str] | None = None) -> Chart:
    """The effect over one year that is exceeded, in the harmful direction, once in so many years. The bars are
    confidence intervals. A return period that the simulated years cannot support is left out.
    """
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    if not found.manifest["impact"]["with_risk"]:
        raise NothingToDraw("No arm differs from the reference in a hazard.")
    if (rows := found["risk"].filter(IS_RANKED | (pl.col("group") == ALL), measure=name)).is_empty():
        raise NothingToDraw("Too few years were simulated for any return period. Add replicates, or run for longer.")
    groups = [group for group in found["groups"]["group"].unique(maintain_order=True) if group in rows["group"]]
    periods, span = rows["return_years"].unique().sort().to_list(), _span(rows, "effect", "low", "high")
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
    """The effect on net finances at the end, by category of the ledger. The bars add up to it. A cut in consumption
    leaves more money, but is a loss. Households that left in one scenario and not in the other have a bar of their own.
    """
    rows = found["channels"].filter(pl.col("effect").abs().max().over("arm") > 0, group=_group(found, group))
    of_stayers = (
        pl.when(pl.col("category").is_in(_TAKEN_BY_LEAVERS)).then(0).otherwise(pl.col("effect") - pl.col("of_leaving"))
    )
    leavers = rows.group_by("arm").agg(bar=(pl.col("effect") - of_stayers).sum())
    span = _span(pl.concat([rows.select(bar=of_stayers), leavers.select("bar")]), "bar")
    if not rows["effect"].abs().max():
        raise NothingToDraw("No flow of money differs." if found.manifest["impact"]["finances"] else "")

    def draw(arm: str, own: pl.DataFrame) -> Chart:
        stayed = own.select("category", effect=pl.col("effect") - pl.col("of_leaving"))
        return _bars(found, arm, stayed, float(own["of_leaving"].sum()), span["domain"])

    return _each_arm(found, rows, arms, "What the effect is made of", draw, height=None)


@figure("Together, and each alone", needs=("interactions",), of_one_run=False)
def together(found: Results, measure: str | None = None, group: str = ALL) -> Chart:
    """The effect of both stressors, beside the sum of their effects alone. Where the lines part, they interact."""
    name, about = _measure(found, measure)
    if (rows := found["interactions"].filter(measure=name, group=_group(found, group))).is_empty():
        raise NothingToDraw("No arm has two stressors that other arms have alone.")
    lines = {"together": "Together", "sum_alone": "Each alone, added up"}
    return _each_arm(found, _timed(rows), None, about["meaning"], lambda arm, own: _pair(found, arm, own, lines, about))


@figure("The hardest hit, and its twin", needs=("hardest_hit",), of_one_run=False)
def hardest_hit(found: Results) -> Chart:
    """This is the extreme case, and not a typical one."""
    return _beside_its_twin(found, "hardest_hit", None)


@figure("The household that lost most, and its twin", needs=("worst_off",), of_one_run=False)
def worst_off(found: Results) -> Chart:
    """The household that lost the largest share of its consumption. It is the extreme case, and not a typical one."""
    return _beside_its_twin(found, "worst_off", leading(found.manifest["impact"]))


def _beside_its_twin(found: Results, table: str, measure: str | None) -> Chart:
    (name, about), rows, flows = _measure(found, measure), found[table], found[f"{table}_channels"]
    arm = rows["arm"][0]
    chart = _pair(found, arm, _timed(rows.filter(measure=name)), {"value": arm, "twin": "Its twin"}, about)
    charts = [chart.properties(title=about["meaning"], width=NARROW, height=200)]
    if not flows.is_empty():
        charts.append(_bars(found, arm, flows).properties(title="Its flows of money less its twin's", width=NARROW))
    return panels(charts).resolve_scale(color="independent", strokeDash="independent")


def _measure(found: Results, name: str | None) -> tuple[str, dict[str, Any]]:
    measures = found.manifest["impact"]["measures"]
    if (name := name or next(iter(measures))) not in measures:
        raise ResultsError(f'There is no measure "{name}". {suggest(name, measures)}')
    return name, measures[name]


def _over_time(found: Results) -> pl.DataFrame:
    return full_periods(found.manifest["impact"], found["over_time"])


def _relative(found: Results, measure: str | None, groups: pl.Expr) -> tuple[pl.DataFrame, dict[str, Any]]:
    """Return some groups' relative effects as percentages, under the names that amounts have, and what they measure."""
    name, about = _measure(found, measure or leading(found.manifest["impact"]))
    rows = _over_time(found).filter(groups, measure=name)
    if "relative" not in rows or (rows.height and not rows["relative"].count()):
        cause = "the twins' mean is never above zero" if "relative" in rows else "release 0.2 stored this impact"
        raise NothingToDraw(f"{about['meaning']} has no relative effect, because {cause}.")
    ends = {
        end: 100 * pl.col(f"relative_{end}") if f"relative_{end}" in rows else pl.lit(None, pl.Float64)
        for end in ("low", "high", *OVERALL)
    }
    return _timed(rows.with_columns(effect=100 * pl.col("relative"), **ends)), about | {"unit": "% of the twins' level"}


def _group(found: Results, name: str) -> str:
    if name not in (groups := found["groups"]["group"].unique(maintain_order=True).to_list()):
        raise ResultsError(f'There is no group "{name}". {suggest(name, groups)}')
    return name


def _timed(rows: pl.DataFrame) -> pl.DataFrame:
    steps = thinned(rows["step"].unique().sort().to_list(), _MOST_POINTS)
    return rows.filter(pl.col("step").is_in(steps)).rename({"date" if "date" in rows else "year": "time"})


def _span(rows: pl.DataFrame, *columns: str) -> dict[str, Any]:
    """Return one scale for all the arms, with zero in it."""
    values = pl.concat([pl.Series([0.0]), *(rows[name] for name in columns if name in rows)])
    return {"domain": [values.min(), values.max()], "nice": True}


def _arms(rows: pl.DataFrame, only: Sequence[str] | str | None) -> Iterator[tuple[str, pl.DataFrame]]:
    names = rows["arm"].unique(maintain_order=True).to_list()
    for name in ([only] if isinstance(only, str) else only) or names[:MOST_ARMS]:
        if name not in names:
            raise ResultsError(f'There is no arm "{name}". {suggest(name, names)}')
        yield name, rows.filter(arm=name)


def _each_arm(
    found: Results, rows: pl.DataFrame, only: Sequence[str] | None, title: str, draw: Any, height: int | None = 150
) -> Chart:
    """Return one wide chart, or a small one for each arm."""
    charts = {arm: draw(arm, own) for arm, own in _arms(rows, only)}
    if len(charts) == 1:
        ((arm, chart),) = charts.items()
        heading = {"text": title, "subtitle": f"{arm}, against {found.manifest['impact']['against']}"}
        return chart.properties(title=heading, width=WIDE, **({"height": 240} if height else {}))
    size = {"width": NARROW, **({"height": height} if height else {})}
    small = panels([chart.properties(title=wrap(arm, 40), **size) for arm, chart in charts.items()])
    return small.properties(title={"text": title, "subtitle": f"Each against {found.manifest['impact']['against']}"})


def _line(
    found: Results,
    arm: str,
    rows: pl.DataFrame,
    about: dict[str, Any],
    span: Any,
    colour: Any = None,
    *,
    staying: bool = False,
) -> Chart:
    staying = staying and (rows["staying"] != rows["effect"]).any()
    axis = amounts(f"Difference, {about['unit']}" if about["unit"] else "Difference")
    outer = [name for name in OVERALL if colour is None and name in rows and rows[name].count()]
    base = plot(rows.select("time", "group", "effect", "low", "high", *outer, *["staying"] * staying)).encode(
        x=time_axis(rows), color=colour or alt.value(BLUE)
    )
    bands = [
        base.mark_area(opacity=0.18).encode(y=alt.Y(f"{low}:Q", stack=None, scale=span, **axis), y2=f"{high}:Q")
        for low, high in (OVERALL, ("low", "high"))
        if rows["low"].count() and low in (*outer, "low")
    ]
    line = base.mark_line(strokeWidth=1.8).encode(y=alt.Y("effect:Q", scale=span, **axis))
    zero = annotation(pl.DataFrame({"zero": [0]})).mark_rule(color=GREY).encode(y="zero:Q")
    dashed = base.mark_line(strokeWidth=1, strokeDash=[4, 3]).encode(y="staying:Q")
    chart = alt.layer(*bands, line, *[dashed] * staying, zero)
    return marked(chart, found["shocks"].filter(arm=arm), rows["time"])


def _pair(found: Results, arm: str, rows: pl.DataFrame, lines: dict[str, str], about: dict[str, Any]) -> Chart:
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


def _bars(found: Results, arm: str, rows: pl.DataFrame, of_leaving: float = 0, span: Sequence[float] = (0, 0)) -> Chart:
    about = found.manifest["impact"]
    is_consumed = pl.col("category").is_in(about.get("consumed", []))
    is_of_leavers = pl.col("category").is_in(_TAKEN_BY_LEAVERS)
    of_leaving += float(rows.filter(is_of_leavers)["effect"].sum())
    # The ledger does not tell a leaver's debt from a defaulter's, so the label owns up to both.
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
            "kind:N", title=None, scale=colours(list(kinds), list(kinds.values())), legend={"columns": 2}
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
