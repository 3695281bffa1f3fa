"""A figure for any model whose `villagers` table has `sex` and `age_days`."""

import datetime as dt

import polars as pl

from ecs_village import DAYS_PER_YEAR, Results, figure
from ecs_village.figures import BLUE, ORANGE, WIDE, Chart, alt, colours, moment_control, moments_of, plot

_BAND_YEARS = 5
_OLDEST_BAND = 85


@figure("Ages", needs=("villagers",))
def age_pyramid(results: Results, date: dt.date | str | None = None) -> Chart:
    """The number of people of each age and sex in all households at the chosen time. Black marks show the start."""
    moments = moments_of(results)
    lowest = (pl.col("age_days") // (_BAND_YEARS * DAYS_PER_YEAR) * _BAND_YEARS).clip(0, _OLDEST_BAND)
    bands = {age: f"{age}-{age + _BAND_YEARS - 1}" for age in range(0, _OLDEST_BAND, _BAND_YEARS)}
    bands[_OLDEST_BAND] = f"{_OLDEST_BAND}+"
    people = moments.at(results.scan("villagers").select("step", "sex", age=lowest.replace_strict(bands)))
    counts = people.group_by("moment", "sex", "age").agg(people=pl.len().cast(pl.Int64)).sort("moment", "sex", "age")
    rows = counts.with_columns(x=pl.when(sex="female").then(-pl.col("people")).otherwise("people"))
    most = max(rows["people"], default=1)
    axis = {"labelExpr": "format(abs(datum.value), ',')", "tickMinStep": 1}
    base = plot(rows).encode(
        x=alt.X("x:Q", title="People", scale={"domain": [-most, most]}, axis=axis, stack=None),
        y=alt.Y("age:N", title="Age, in years", scale={"domain": list(bands.values())[::-1]}),
    )
    colour = alt.Color("sex:N", title=None, scale=colours(["female", "male"], (ORANGE, BLUE)))
    bars = base.transform_filter("datum.moment == moment").mark_bar()
    bars = bars.encode(color=colour, tooltip=["age:N", "sex:N", "people:Q"])
    start = base.transform_filter("datum.moment == 0").mark_tick(color="black", thickness=2, opacity=1)
    chart = (bars + start).add_params(*moment_control(moments.names, moments.index(date)))
    return chart.properties(title={"text": {"expr": "moments[moment]"}}, width=WIDE, height=16 * len(bands))
