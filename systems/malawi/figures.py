"""The Malawi village's figures."""

import calendar
import datetime as dt

import polars as pl

from ecs_village import Results, Series, figure
from ecs_village.components.livelihoods import LivelihoodKind, Trajectory
from ecs_village.figures import (
    BLUE,
    GREEN,
    GREY,
    NARROW,
    ORANGE,
    SKY,
    VERMILION,
    WHOLE,
    WIDE,
    Chart,
    NothingToDraw,
    alt,
    amounts,
    colours,
    marked,
    panels,
    plot,
    shown_unit,
)
from ecs_village.systems.malawi.indicators import INDICATORS
from ecs_village.systems.malawi.roster import MONTHS

_TYPES = [kind.value for kind in LivelihoodKind]
_TABLE_1 = list(INDICATORS)[:8]


def _mean_score(title: str, name: str) -> Series:
    """Return a figure of the mean of one food security score over time."""
    return Series(title, "food_security", pl.col(name).mean(), "Mean score, 0 to 100")


security = _mean_score("Food security", "security")
utilisation = _mean_score("Food utilisation", "utilisation")
stability = _mean_score("Food stability", "stability")
population = Series("People", "village", pl.col("population").sum(), "People")
forest = Series("Forest", "village", pl.col("forest_ha").sum(), "Hectares")
rainfall = Series("Rainfall", "village", pl.col("rainfall_mm").mean(), "mm a season")


def _indicators_by_type(results: Results) -> pl.DataFrame:
    """Return the monthly food security indicators of each type of household (farmer, labourer or non-farm).

    Raise `NothingToDraw` if no month has been scored yet.
    """
    rows = results["indicators"].filter(pl.col("type") != "all", pl.col("households") > 0)
    if rows.is_empty():
        raise NothingToDraw("No month has been scored yet.")
    return rows


def _type_colour() -> object:
    return alt.Color("type:N", title=None, scale=colours(_TYPES, (GREEN, VERMILION, BLUE)))


def _mid_season(results: Results) -> float:
    """Return when the middle of a farming year falls, in years after 1 January of the year in which it begins.

    For example, a farming year that begins in June gives 5/12 + 0.5.
    """
    return (dt.date.fromisoformat(results.manifest["scenario"]["start"]).month - 1) / MONTHS + 0.5


def _season_axis() -> object:
    return alt.X("season:Q", title="Season beginning in", scale={"zero": False, "nice": False}, axis=WHOLE)


@figure("Indicators by type of household", needs=("indicators",))
def indicators(results: Results) -> Chart:
    """The eight indicators of food security in the paper's Table 1, as yearly means for each type of household."""
    rows = _indicators_by_type(results)
    season = (pl.col("date").min().dt.year() + (pl.col("step") - 1) // MONTHS).alias("season")
    means = rows.with_columns(season).group_by("season", "type").agg(pl.col(_TABLE_1).mean()).sort("season", "type")
    charts = []
    for name in _TABLE_1:
        meaning, unit = INDICATORS[name]
        lines = plot(means.select("season", "type", value=name)).mark_line(
            strokeWidth=1.6, point=means["season"].n_unique() < 3
        )
        lines = lines.encode(x=_season_axis(), y=alt.Y("value:Q", **amounts(unit)), color=_type_colour())
        title = meaning.replace(" from production and the market", "")
        charts.append(
            marked(lines, results, means["season"], field="season", middle=_mid_season(results)).properties(
                title=title, width=NARROW, height=130
            )
        )
    return panels(charts).resolve_scale(color="shared")


@figure("The lean season", needs=("indicators",))
def lean_season(results: Results) -> Chart:
    """The food energy that people eat, and the share of households that eat too little, by calendar month. Each value
    is an average over the run, for one type of household.
    """
    rows = _indicators_by_type(results).with_columns(month=pl.col("date").dt.strftime("%b"))
    first = rows.sort("step")["date"][0].month
    order = [calendar.month_abbr[(first - 1 + n) % MONTHS + 1] for n in range(MONTHS)]
    names = "daily_kcal", "deficient_percent"
    means = rows.group_by("month", "type").agg(pl.col(names).mean()).sort("month", "type")
    x = alt.X("month:O", title=None, scale={"domain": order}, axis={"labelAngle": 0, "labelExpr": "datum.value[0]"})
    charts = [
        plot(means.select("month", "type", value=name))
        .mark_line(strokeWidth=1.6, point=True)
        .encode(x=x, y=alt.Y("value:Q", **amounts(INDICATORS[name][1])), color=_type_colour())
        .properties(title=INDICATORS[name][0], width=NARROW, height=150)
        for name in names
    ]
    return panels(charts).resolve_scale(color="shared")


@figure("Trajectories", needs=("trajectories",))
def trajectories(results: Results) -> Chart:
    """The share of farming years in which each type of household got worse off, stayed level or got better off.

    Households are grouped by the type that they had when the farming year began.
    """
    rows = results["trajectories"].group_by("type", "trajectory").agg(pl.col("households").sum())
    if rows.is_empty():
        raise NothingToDraw("No season has ended yet.")
    paths = Trajectory.FALLING_DOWN, Trajectory.HANGING_IN, Trajectory.STEPPING_UP, Trajectory.STEPPING_OUT
    names = [path.replace("_", " ") for path in paths]
    rows = rows.with_columns(pl.col("trajectory").str.replace("_", " ")).sort("type", "trajectory")
    rows = rows.with_columns(place=pl.col("trajectory").replace_strict(names, range(len(names))))
    bars = plot(rows).mark_bar()
    return bars.encode(
        x=alt.X("households:Q", stack="normalize", title="Share of households' seasons"),
        y=alt.Y("type:N", title=None, sort=_TYPES),
        color=alt.Color("trajectory:N", title=None, scale=colours(names, (ORANGE, GREY, SKY, BLUE))),
        order="place:Q",
        tooltip=["type:N", "trajectory:N", "households:Q"],
    ).properties(width=WIDE - 60, height=100)


@figure("Households by type", needs=("indicators",))
def types(results: Results) -> Chart:
    """The number of farming, labouring and non-farm households at the start of each farming year."""
    rows = _indicators_by_type(results).filter(pl.col("step") % MONTHS == 1)
    rows = rows.select("type", "households", season=pl.col("date").dt.year())
    line = plot(rows).mark_line(strokeWidth=1.6, point=rows["season"].n_unique() < 3)
    y = alt.Y("households:Q", **amounts("Households"))
    line = line.encode(x=_season_axis(), y=y, color=_type_colour())
    return marked(line, results, rows["season"], field="season", middle=_mid_season(results)).properties(
        width=WIDE, height=160
    )


@figure("Land use", needs=("land_use",))
def land_use(results: Results) -> Chart:
    """The area under each combination of crops, averaged over the months for which results were recorded."""
    rows = results["land_use"].filter(pl.col("step") > 0)
    if rows.is_empty():
        raise NothingToDraw("Nothing has been sown yet.")
    unit, factor = shown_unit(results, "Hectares")
    column = "area_ha" if factor == 1 else f"area_{unit}"
    means = rows.group_by("combination", maintain_order=True).agg((pl.col("area_ha").mean() * factor).alias(column))
    bars = plot(means.with_columns(pl.col("combination").str.replace_all("_", " "))).mark_bar(color=GREEN)
    y = alt.Y("combination:N", title=None, sort="-x")
    return bars.encode(x=alt.X(f"{column}:Q", **amounts(unit)), y=y).properties(width=WIDE - 120, height=220)


ALL = (
    *(security, utilisation, stability, population, forest, rainfall),
    *(indicators, lean_season, types, trajectories, land_use),
)
