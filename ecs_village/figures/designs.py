"""The figure of a search for the best design: each design's cost against its effect."""

import polars as pl

from ecs_village.figures.definitions import figure
from ecs_village.figures.drawing import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    WIDE,
    Chart,
    alt,
    amounts,
    annotation,
    one_notation,
    plot,
)
from ecs_village.output.results import Results

_KINDS = {"Best": VERMILION, "May be as good": BLUE, "Behind": INK, "Over the budget": "#8A9099"}
_HEIGHT, _LINE, _LABELS = 380, 14, 250
"""In pixels: the least height of the plot, the height of a label, and the width that is kept for labels."""
_MOST_LABELLED = 40


@figure("Cost against effect", needs=("designs",), of_one_run=False)
def cost_and_effect(results: Results) -> Chart:
    """Each point is one version of a policy (a design) that was tried in a search for the best. It shows the design's
    mean cost and its effect, with a confidence interval. An effect is the difference from the reference design, which
    is the common basis for comparison. A filled point was run again after the search, with new random seeds. A hollow
    point has only the runs made during the search, and is less precise.
    """
    about, table = results.manifest["best"], results["designs"]
    kinds = list(_KINDS)
    kind = (
        pl.when(~pl.col("within_budget"))
        .then(pl.lit(kinds[3]))
        .when(pl.int_range(pl.len()) == 0)
        .then(pl.lit(kinds[0]))
        .when("may_be_best")
        .then(pl.lit(kinds[1]))
        .otherwise(pl.lit(kinds[2]))
    )
    rows = table.select("design", "cost", "effect", "low", "high", "fresh", "replicates", kind=kind)
    budgets = [] if about["budget"] is None else [about["budget"]]
    left, right = _padded([0, *rows["cost"], *budgets])
    bottom, top = _padded([0, *rows["low"], *rows["high"]])
    labelled = rows.head(_MOST_LABELLED).sort("effect", "cost")
    height = max(_HEIGHT, _LINE * (labelled.height + 2))
    places = _spread(labelled["effect"].to_list(), (top - bottom) * _LINE / height, top)
    labelled = labelled.select("design", "cost", "effect", "kind", edge=pl.lit(right), place=pl.Series(places))

    way = "higher" if about["more_is_better"] else "lower"
    cost_title = f"Mean {about['cost']}" + (f", in {about['cost_unit']}" if about["cost_unit"] else "")
    effect_title = f"Change in {about['measure']}" + (f", {about['unit']}" if about["unit"] else "")
    effect_axis = amounts(f"{effect_title} ({way} is better)", grid=False, **one_notation([bottom, top]))
    across = {
        "scale": {"domain": [left, right], "nice": False},
        **amounts(cost_title, grid=False, **one_notation([left, right])),
    }
    up = {"scale": {"domain": [bottom, top], "nice": False}, **effect_axis}
    shown = [name for name in kinds if name in rows["kind"]]
    scale = {"domain": shown, "range": [_KINDS[name] for name in shown]}
    colour = alt.Color("kind:N", scale=scale, legend={"title": None, "symbolType": "circle", "symbolOpacity": 1})
    x, y = alt.X("cost:Q", **across), alt.Y("effect:Q", **up)
    tooltip = ["design:N", "cost:Q", "effect:Q", "low:Q", "high:Q", "replicates:Q"]
    designs = plot(rows).encode(x=x, color=colour, tooltip=tooltip)
    layers = [
        annotation(pl.DataFrame({"effect": [0.0]})).mark_rule(color=GREY).encode(y=y),
        annotation(labelled)
        .mark_rule(color=GREY, strokeWidth=0.6, strokeDash=[1, 2])
        .encode(x=x, y=y, x2="edge:Q", y2="place:Q"),
        annotation(labelled)
        .mark_text(align="left", dx=4, fontSize=11, limit=_LABELS)
        .encode(x=alt.X("edge:Q", **across), y=alt.Y("place:Q", **up), text="design:N", color=colour),
        designs.mark_rule(strokeWidth=1.2, opacity=0.6).encode(y=alt.Y("low:Q", **up), y2="high:Q"),
        designs.transform_filter("!datum.fresh").mark_point(size=45, fill="white", opacity=1).encode(y=y),
        designs.transform_filter("datum.fresh").mark_circle(size=85, opacity=1).encode(y=y),
    ]
    if budgets:
        line = annotation(pl.DataFrame({"cost": budgets})).encode(x=x)
        layers.insert(1, line.mark_rule(color=INK, strokeDash=[5, 4]))
        layers.append(line.mark_text(text="Budget", baseline="bottom", dy=-3, color=INK).encode(y=alt.value(0)))
    return alt.layer(*layers).properties(width=WIDE - _LABELS + 60, height=height)


def _padded(values: list[float]) -> tuple[float, float]:
    """Return the ends of an axis that holds the values with a margin on each side."""
    margin = 0.05 * (max(values) - min(values)) or 1
    return min(values) - margin, max(values) + margin


def _spread(heights: list[float], gap: float, top: float) -> list[float]:
    """Return the heights at which to draw labels so that they do not overlap.

    `heights` are the preferred heights, in rising order. Labels are moved until they are at least `gap` apart and none
    is above `top`.
    """
    places = list(heights)
    for index in range(1, len(places)):
        places[index] = max(places[index], places[index - 1] + gap)
    return [min(place, top - gap * (len(places) - 1 - index)) for index, place in enumerate(places)]
