"""The figures of a brief. They are simpler than a report's, and have none of its technical terms."""

from collections.abc import Mapping, Sequence
from textwrap import wrap

import polars as pl

from ecs_village.figures.drawing import BLUE, GREY, INK, Chart, alt, amounts, annotation, plot, time_axis
from ecs_village.reports.brief_content import Estimate, Outcome

_PALE = "#8A9099"
_DAYS_WITH_MONTHS = 1000
"""A shorter axis of dates is labelled with months as well as years."""


def over_time(points: Sequence[tuple[object, Estimate]], outcome: Outcome) -> Chart:
    """Draw the change in an outcome over time as a line, with its confidence interval as a band.

    Each of the `points` is a date or year and the estimated change at that time.
    """
    rows = _frame([estimate for _, estimate in points], outcome).with_columns(time=pl.Series([t for t, _ in points]))
    x, times = time_axis(rows).title(None), rows["time"]
    if times.dtype == pl.Date and (times[-1] - times[0]).days < _DAYS_WITH_MONTHS:
        x = x.axis(format="%b %Y", tickCount=3, grid=False)
    base, axis = plot(rows).encode(x=x), amounts(_upright_title(outcome))
    band = base.mark_area(opacity=0.2, color=BLUE).encode(y=alt.Y("low:Q", stack=None, **axis), y2="high:Q")
    line = base.mark_line(color=BLUE, strokeWidth=1.8, point=rows.height < 3).encode(y=alt.Y("change:Q", **axis))
    return alt.layer(band, _zero().encode(y=alt.Y("change:Q", **axis)), line)


def bars(estimates: Mapping[str, Estimate], outcome: Outcome, marked: Sequence[str] | None = None) -> Chart:
    """Draw a labelled bar for each estimated change in an outcome, with its confidence interval as a line.

    `estimates` maps labels to changes. If `marked` is given, the bars with those labels are blue and the rest are grey.
    """
    colours = [BLUE if marked is None or label in marked else GREY for label in estimates]
    rows = _frame([*estimates.values()], outcome).with_columns(label=pl.Series([*estimates]), colour=pl.Series(colours))
    labels = {"ticks": False, "domain": False, "labelPadding": 6, "labelLimit": 0}
    base = plot(rows).encode(y=alt.Y("label:N", title=None, sort=[*estimates], axis=labels))
    axis = amounts(outcome.axis_title, tickCount=4)
    columns = base.mark_bar(height={"band": 0.7}, opacity=0.8).encode(
        x=alt.X("change:Q", **axis), color=alt.Color("colour:N", scale=None)
    )
    ranges = base.mark_rule(color=INK).encode(x=alt.X("low:Q", **axis), x2="high:Q")
    return alt.layer(columns, ranges, _zero().encode(x=alt.X("change:Q", **axis)))


def cost_against_change(
    options: Mapping[str, tuple[float, Estimate]],
    outcome: Outcome,
    cost_title: str,
    budget: float | None,
    marked: Sequence[str],
    labelled: Sequence[str],
) -> Chart:
    """Draw a scatter plot of each policy option's cost against the change that it makes in an outcome.

    `options` maps each option's label to its cost and its estimated change. The options in `marked` are blue, and those
    in `labelled` have their label beside the point. Any `budget` is a dashed line.
    """
    rows = _frame([estimate for _, estimate in options.values()], outcome).with_columns(
        label=pl.Series([*options]),
        cost=pl.Series([float(cost) for cost, _ in options.values()]),
        colour=pl.Series([BLUE if label in marked else _PALE for label in options]),
    )
    costs = [0, budget or 0, *rows["cost"]]
    domain = [1.1 * min(costs), max(costs) + 0.15 * (max(costs) - min(costs))]  # The labels need room on the right.
    x = alt.X("cost:Q", scale={"domain": domain, "nice": False}, **amounts(cost_title, tickCount=4, grid=False))
    y = alt.Y("change:Q", scale={"padding": 12}, **amounts(_upright_title(outcome)))
    base = plot(rows.reverse()).encode(x=x, y=y)  # The best options are drawn last, so that nothing covers them.
    layers = [
        _zero().encode(y=y),
        base.mark_circle(size=45, opacity=1).encode(color=alt.Color("colour:N", scale=None)),
        plot(_labels(rows, labelled))
        .mark_text(align="left", dx=6, fontSize=10, color=INK)
        .encode(x=x, y=y, text="label:N"),
    ]
    if budget is not None:
        line = annotation(pl.DataFrame({"cost": [budget]})).encode(x=x)
        layers.insert(0, line.mark_rule(color=INK, strokeDash=[5, 4]))
        layers.append(line.mark_text(text="Budget", baseline="bottom", dy=-2, color=INK).encode(y=alt.value(0)))
    return alt.layer(*layers)


def _labels(rows: pl.DataFrame, labelled: Sequence[str]) -> pl.DataFrame:
    """Return the text and the position of the labels for those points of a scatter plot that are in `labelled`.

    Each point is a policy option, and `rows` lists them best first. Labels that would overlap are merged into one, such
    as "1, 2", which is placed beside the best of those options.
    """
    spans = [max(0, *rows[name]) - min(0, *rows[name]) for name in ("cost", "change")]
    places: dict[tuple[float, float], list[str]] = {}
    for label, cost, change in rows.filter(pl.col("label").is_in(labelled)).select("label", "cost", "change").rows():
        near = ((x, y) for x, y in places if abs(cost - x) <= 0.04 * spans[0] and abs(change - y) <= 0.08 * spans[1])
        places.setdefault(next(near, (cost, change)), []).append(label)
    kept = [(", ".join(labels), *place) for place, labels in places.items()]
    return pl.DataFrame(kept, {"label": str, "cost": float, "change": float}, orient="row")


def _frame(estimates: Sequence[Estimate], outcome: Outcome) -> pl.DataFrame:
    """Return a table of the estimates as `change`, `low` and `high`, with shares converted to percentages."""
    rows = [[outcome.factor * number for number in (one.value, *one.ends)] for one in estimates]
    return pl.DataFrame(rows, dict.fromkeys(("change", "low", "high"), pl.Float64), orient="row")


def _upright_title(outcome: Outcome) -> list[str]:
    """Return the title of a vertical axis as lines that are no longer than the axis."""
    return wrap(outcome.axis_title, 20)


def _zero() -> Chart:
    return annotation(pl.DataFrame({"change": [0.0]})).mark_rule(color=_PALE)
