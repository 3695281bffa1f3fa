"""The figures of households' money: over time, by category and by season."""

from typing import Any

import polars as pl

from ecs_village import FINANCING, Results, figure
from ecs_village.figures import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    WIDE,
    Chart,
    NothingToDraw,
    alt,
    amounts,
    annotation,
    colours,
    currency,
    household_control,
    marked,
    month_ends,
    plot,
    time_axis,
)
from ecs_village.systems.nepal.figures.selection import Selection, in_words, select
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR

NET = pl.col("cash") - pl.col("debt")
IS_CHOSEN = "datum.household == household"
NAME_OF_CHOSEN = {"text": {"expr": "names[household]"}}
EVENTS = {
    "birth": "circle",
    "marriage": "diamond",
    "divorce": "triangle-left",
    "death": "cross",
    "emigration": "triangle-right",
    "fission": "square",
    "earthquake": "triangle-down",
    "reconstruction_loan": "triangle-up",
}


@figure("Each household's cash and debt", needs=("households", "events"))
def household_finances(results: Results, household: int | str | None = None) -> Chart:
    """The upper chart shows every household's cash minus its debt. Click a line to choose that household. The lower
    chart shows the chosen household's cash and debt, with events such as births and deaths. The money of sons who keep
    their own accounts is not included.

    Args:
        results: The results of a run, or their folder.
        household: The id of a household, or its label in a survey. By default it is the one whose debt rose highest.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: The village has no households, or the run kept no records.
        ResultsError: There is no such household.
    """
    shown, money = select(results, household), amounts(currency(results))
    homes = shown.homes.rename({"date": "time"})
    span = {"type": "utc", "domain": [str(shown.moments.records["date"][end]) for end in (0, -1)]}
    x = time_axis(homes).scale(span)
    named = homes.select("time", "household", net=NET.round(), name=pl.col("household").replace_strict(shown.names))
    lines = plot(named).encode(x=x, y=alt.Y("net:Q", **money), detail="household:N", tooltip="name:N")
    everyone = lines.mark_line(color=GREY, strokeWidth=1.5, cursor="pointer")
    chosen = lines.mark_line(color=INK, strokeWidth=2.2).transform_filter(IS_CHOSEN)

    kinds = ["cash", "debt", *(["reconstruction_loan"] if homes["reconstruction_loan"].sum() else [])]
    balances = homes.unpivot(kinds, index=["time", "household"], variable_name="kind").with_columns(
        pl.col("kind").replace_strict({kind: in_words(kind) for kind in kinds}), pl.col("value").round()
    )
    colour = alt.Color("kind:N", title=None, scale=colours([*map(in_words, kinds)]), legend={"symbolType": "stroke"})
    own = plot(balances).transform_filter(IS_CHOSEN).mark_line().encode(x=x, y=alt.Y("value:Q", **money), color=colour)

    events = household_events(results, list(shown.names))
    present = [kind for kind in EVENTS if kind in events["kind"]]
    events = events.select(
        "household",
        "detail",
        time="date",
        event=pl.col("kind").replace_strict({kind: in_words(kind) for kind in EVENTS}),
        row=pl.col("kind").replace_strict({kind: -8 - 10 * (row % 3) for row, kind in enumerate(EVENTS)}),
    )
    marks = annotation(events).transform_filter(IS_CHOSEN).encode(x=x)
    shapes = {"domain": [*map(in_words, present)], "range": [EVENTS[kind] for kind in present]}
    signs = marks.mark_point(filled=True, color=INK, size=55, opacity=1, y={"expr": "datum.row"}).encode(
        shape=alt.Shape("event:N", title=None, scale=shapes),
        tooltip=["event:N", alt.Tooltip("time:T", title="date", timeUnit="utcyearmonthdate"), "detail:N"],
    )
    rules = marks.mark_rule(color=GREY, strokeDash=[2, 3])
    return alt.vconcat(
        marked(everyone + chosen, results, homes["time"]).properties(
            title=f"Cash less debt{shown.caveat}", width=WIDE, height=220
        ),
        marked(alt.layer(*([rules, own, signs] if present else [own])), results, homes["time"], above=False).properties(
            title=NAME_OF_CHOSEN, width=WIDE, height=200
        ),
    ).add_params(*household_parameters(shown))


def household_parameters(shown: Selection) -> list[Any]:
    """Return the two Altair parameters that let a chart's reader choose which household to look at.

    One is the drop-down menu of households. The other maps each household's id to its name, for the chart's title.
    """
    names = alt.param(name="names", value={str(home): name for home, name in shown.names.items()})
    return [household_control(shown.names, shown.household), names]


def household_events(results: Results, households: list[int]) -> pl.DataFrame:
    """Return the births, deaths, marriages and other events of the kinds in `EVENTS`, for the households with these
    ids.

    An event of the whole village, such as the earthquake, is repeated for each household. A daughter who marries and
    moves away is listed as a marriage only, and not also as an emigration.
    """
    events = results["events"].filter(pl.col("kind").is_in(list(EVENTS)))
    events = events.filter((pl.col("kind") != "emigration") | pl.col("detail").ne_missing("married"))
    shared = events.filter(pl.col("household").is_null()).drop("household")
    shared = shared.join(pl.DataFrame({"household": households}), how="cross").select(events.columns)
    return pl.concat([events.filter(pl.col("household").is_in(households)), shared]).sort("step", maintain_order=True)


@figure("Income and spending", needs=("ledger",))
def budget(results: Results) -> Chart:
    """The bars show the whole village's income and spending in an average year, including that of sons who keep their
    own accounts. In the model, households sell their whole harvest and buy their food, so both amounts appear in full.
    Interest counts as spending when it is charged.

    `results` are those of a run, or their folder. Return an Altair chart, or raise `NothingToDraw` if no money has
    moved.
    """
    ledger = results.scan("ledger").filter(pl.col("step") > 0)
    years = (ledger.select(pl.col("step").max()).collect().item() or 0) / 365
    kept = ledger.filter(~pl.col("category").is_in(FINANCING) | (pl.col("category") == "interest"))
    totals = kept.group_by("category").agg(value=(pl.col("amount") - pl.col("debt_change")).sum()).collect()
    if (totals := totals.filter(pl.col("value") != 0)).is_empty():
        raise NothingToDraw("No money has moved yet.")
    rows = totals.with_columns(pl.col("value") / max(years, 1))
    return category_bars(rows, f"{currency(results)} a year" if years >= 1 else f"{currency(results)} so far")


def category_bars(rows: pl.DataFrame, unit: str, *, of_chosen: bool = False) -> Chart:
    """Return a bar for the `value` of each `category` in the rows, with income to the right and spending to the left.

    With `of_chosen`, only the rows of the household that is chosen in the page are drawn.
    """
    side = pl.when(pl.col("value") > 0).then(pl.lit("In")).otherwise(pl.lit("Out"))
    words = pl.col("category").replace_strict({name: in_words(name) for name in rows["category"]})
    chart = plot(rows.with_columns(words, pl.col("value").round(), side=side))
    return (
        (chart.transform_filter(IS_CHOSEN) if of_chosen else chart)
        .mark_bar()
        .encode(
            x=alt.X("value:Q", **amounts(unit)),
            y=alt.Y("category:N", title=None, sort="-x", axis={"ticks": False, "domain": False, "labelPadding": 6}),
            color=alt.Color("side:N", scale=colours(["In", "Out"], (BLUE, VERMILION)), legend=None),
            tooltip=["category:N", alt.Tooltip("value:Q", format=",.0f")],
        )
        .properties(width=WIDE - 100, height=17 * rows["category"].n_unique())
    )


@figure("Finances by season", needs=("households",))
def seasonal_decomposition(results: Results, household: int | str | None = None) -> Chart:
    """The top chart shows cash less debt at each month's end, as the mean of the households that are in the village
    throughout. The other charts split it into a trend (a centred twelve-month mean), a seasonal pattern that is the
    same every year, and a remainder.

    Args:
        results: The results of a run, or their folder.
        household: The id or survey label of one household to show in place of the mean.

    Returns:
        An Altair chart.

    Raises:
        NothingToDraw: There are fewer than two years of monthly or daily records.
        ResultsError: There is no such household.
    """
    homes = results.scan("households").select("step", "date", "household", value=NET)
    if household is not None:
        homes = homes.filter(household=select(results, household).household)
    records = homes.select("step", "date").unique().collect()
    last_of_month = (pl.col("date") == pl.col("date").dt.month_end()) | (pl.col("date").dt.strftime("%m-%d") == "02-28")
    ends = month_ends(records).filter(last_of_month)
    monthly = homes.join(ends.lazy(), on=["step", "date"]).collect().filter(pl.len().over("household") == ends.height)
    if ends.height < 2 * MONTHS_PER_YEAR or monthly.is_empty() or ends["step"].diff().gt(31).any():
        raise NothingToDraw(
            "This figure needs at least two years of a household's records, by month or by day. "
            "The household must be in the village for the whole run."
        )
    parts = decompose(monthly.group_by(time="date").agg(pl.col("value").mean()).sort("time"))
    titles = {"value": "Observed", "trend": "Trend", "seasonal": "Seasonal", "remainder": "Remainder"}
    x = time_axis(parts).scale(type="utc", domain=[str(parts["time"][end]) for end in (0, -1)])
    y, charts = alt.Y("value:Q", **amounts(currency(results), minExtent=42, tickCount=3)), []
    for name, title in titles.items():
        line = plot(parts.select("time", value=name)).mark_line(color=BLUE, strokeWidth=1.5).encode(x=x, y=y)
        charts.append(marked(line, results, parts["time"]).properties(title=title, width=WIDE, height=80))
    return alt.vconcat(*charts)


def decompose(months: pl.DataFrame) -> pl.DataFrame:
    """Split a monthly time series into a trend, a seasonal pattern and a remainder.

    `months` has the columns `time` and `value`, and is returned with `trend`, `seasonal` and `remainder` added. This is
    the classical additive decomposition, so the three add up to `value`.
    """
    value, month = pl.col("value"), pl.col("time").dt.month()
    trend = value.rolling_mean(MONTHS_PER_YEAR).rolling_mean(2).shift(-MONTHS_PER_YEAR // 2)
    months = months.with_columns(trend=trend).with_columns(seasonal=(value - pl.col("trend")).mean().over(month))
    level = pl.col("seasonal").head(MONTHS_PER_YEAR).mean()
    months = months.with_columns(pl.col("seasonal") - level)
    return months.with_columns(remainder=value - pl.col("trend") - pl.col("seasonal"))
