"""The parts that all figures share: their data format, colours, axes and controls."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any

import polars as pl

from ecs_village.output.results import Results
from ecs_village.output.shown_units import ShownUnits


class _Altair:
    """A stand-in for the Altair module that imports it on first use.

    Loading a scenario imports its figures, and should not wait half a second for Altair.
    """

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("altair"), name)


alt = _Altair()

Chart = Any
"""The type of any Altair chart, whether it is simple, layered or made of panels."""

WIDE, NARROW = 640, 290
"""The widths, in pixels, of a chart that fills a page and of one that shares it."""

# Okabe and Ito's colours, and Paul Tol's light ones for fills. Both sets were made for colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
"""One of Okabe and Ito's colours, which colour-blind readers can tell apart."""
STRONG = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000", "#999999")
"""Colours for lines and points."""
LIGHT = ("#EE8866", "#EEDD88", "#FFAABB", "#AAAA00", "#99DDFF", "#44BB99", "#77AADD", "#BBCC33")
"""Colours for areas."""
GREY, INK = "#B8BCC2", "#22262B"
"""The grey of marks that stay in the background, and the near-black of text."""

_LETTERING = {"labelFontSize": 11, "titleFontSize": 11, "titleFontWeight": 400, "titleColor": "#555B63"}
THEME = {
    "font": "sans-serif",
    "view": {"stroke": None},
    "axis": {
        **_LETTERING,
        "gridColor": "#ECEEF0",
        "domainColor": GREY,
        "tickColor": GREY,
        "labelSeparation": 8,
        "titlePadding": 7,
    },
    "axisQuantitative": {"tickCount": 5},
    "legend": {**_LETTERING, "orient": "bottom", "labelLimit": 300, "titleLimit": 320, "offset": 10},
    "title": {
        "anchor": "start",
        "frame": "bounds",
        "fontSize": 13,
        "fontWeight": 600,
        "color": INK,
        "limit": WIDE,
        "offset": 8,
    },
    "range": {"category": list(STRONG)},
}
WHOLE = {"labelExpr": "datum.value % 1 ? '' : format(datum.value, 'd')", "tickMinStep": 1, "grid": False}
"""The options for an axis of whole numbers, such as years. It leaves any tick between two of them without a label."""
ANNOTATION = "Annotation"
"""The description that marks a layer as an annotation, so that its rows are left out of the saved data."""


def plot(frame: pl.DataFrame) -> Chart:
    """Return an Altair chart of a Polars frame, to which marks and encodings can be added.

    The chart holds its data as CSV, which is a third of the size of Altair's own form and has no limit on rows.

    Example:
        plot(frame).mark_line().encode(x="year:Q", y="cash:Q")
    """
    kinds = {
        name: "number" if dtype.is_numeric() else {pl.Date: "date", pl.Boolean: "boolean"}.get(type(dtype), "string")
        for name, dtype in frame.schema.items()
    }
    floats = pl.selectors.float()
    text = frame.with_columns(pl.when(floats.is_finite()).then(floats.round_sig_figs(7))).write_csv()
    return alt.Chart(alt.InlineData(values=text, format=alt.CsvDataFormat(type="csv", parse=kinds)))


def annotation(frame: pl.DataFrame) -> Chart:
    """Return an Altair chart of a Polars frame, for marks that only help the reader, such as a line at a shock's date.

    Use it like `plot`. The difference is that its rows are left out when the figure's data is saved as CSV.
    """
    return plot(frame).properties(description=ANNOTATION)


def panels(charts: Sequence[Chart]) -> Chart:
    """Arrange several small charts as one figure, with two to a row.

    On a web page, a row instead holds as many charts as there is room for.
    """
    return alt.concat(*charts, columns=2).resolve_scale(color="independent")


def time_of(table: pl.LazyFrame) -> pl.Expr:
    """Return a Polars expression for a table's column `date`, or `year` if it has no dates, under the name `time`."""
    return pl.col("date" if "date" in table.collect_schema() else "year").alias("time")


def time_axis(frame: pl.DataFrame) -> Any:
    """Return the x encoding for a frame's column `time`, which holds dates or years."""
    if frame.schema["time"] == pl.Date:
        return alt.X("time:T", title="Date", scale={"type": "utc"}, axis={"tickCount": 5, "grid": False})
    return alt.X("time:Q", title="Year", scale={"zero": False, "nice": False}, axis=WHOLE)


def amounts(unit: str | list[str], **others: Any) -> dict[str, Any]:
    """Return the title and axis options for an axis of amounts, which writes 1,500,000 as 1.5M.

    `unit` is the axis's title, and `others` are further options of a Vega-Lite axis.

    Example:
        alt.Y("cash:Q", **amounts("NPR", grid=False))
    """
    return {"title": unit, "axis": {"labelExpr": _SHORT, **others}}


def one_notation(values: Iterable[float | None]) -> dict[str, str]:
    """Return axis options that write all of an axis's labels in one style, so that "5,000" never stands beside "10k".

    The labels are abbreviated if any of the `values` is 10,000 or more in size. Pass the result to `amounts` as keyword
    arguments.
    """
    is_large = any(value is not None and abs(value) >= _LEAST_ABBREVIATED for value in values)
    return {"labelExpr": _ABBREVIATED if is_large else _IN_FULL}


_LEAST_ABBREVIATED = 10_000
_ABBREVIATED, _IN_FULL = "replace(format(datum.value, '.4~s'), 'G', 'bn')", "format(datum.value, ',.6~r')"
_SHORT = f"abs(datum.value) >= {_LEAST_ABBREVIATED} ? {_ABBREVIATED} : {_IN_FULL}"


def colours(names: Sequence[str], palette: Sequence[str] = STRONG) -> dict[str, Any]:
    """Return a colour scale that gives each of the `names` a colour of the `palette`, in order.

    If there are more names than colours, the scale is viridis, which also suits colour-blind readers.
    """
    return {"domain": list(names)} | ({"range": list(palette)} if len(names) <= len(palette) else {"scheme": "viridis"})


def labels_above(order: Sequence[str]) -> Any:
    """Return an Altair y encoding that gives each value of the column `label` a row, in the given `order`.

    Each label is written above its row and not beside it, so that the chart fits on a phone.
    """
    axis = {
        "labelAlign": "left",
        "labelBaseline": "bottom",
        "labelOffset": -7,
        "labelPadding": -1,
        "labelLimit": NARROW,
    }
    return alt.Y("label:N", sort=list(order), title=None, axis={**axis, "ticks": False, "domain": False, "zindex": 1})


def currency(results: Results) -> str:
    """Return the name of the results' currency, such as "NPR", or "money" if the scenario names none."""
    return str(results.manifest["scenario"].get("currency", "money"))


def statistic(results: Results, name: str) -> tuple[str, str]:
    """Return the meaning and the unit of a statistic, for labelling a chart.

    `name` is a column of the results' `summary` table, which has a row for each run.
    """
    meaning, unit = results.manifest.get("about", {}).get("statistics", {}).get(name, (name, ""))
    return meaning, unit


def shown_unit(results: Results, unit: str) -> tuple[str, float]:
    """Return the unit to show in place of a stored `unit`, and the factor that converts stored values to it.

    The unit shown follows the scenario's `land_unit` and currency. With `land_unit: hectare`, "kg per ropani" gives
    ("kg per ha", 19.66).
    """
    shown = ShownUnits.of_manifest(results.manifest)
    return shown.unit(unit), shown.factor(unit)


def shown_statistic(results: Results, name: str, value: Any) -> tuple[str, str, Any]:
    """Return a statistic's meaning, the unit to show it in, and `value` converted to that unit.

    `name` is a column of the results' `summary` table. The unit follows the scenario's `land_unit` and currency.
    """
    (meaning, unit), shown = statistic(results, name), ShownUnits.of_manifest(results.manifest)
    return meaning, shown.unit(unit), shown.number(value, unit)


def thinned(values: Sequence[Any], most: int) -> list[Any]:
    """Return an evenly spaced selection of the `values` that always includes the first and the last.

    It keeps a chart small when a run has many time steps. The selection has at most `most` values, or one more if the
    last value has to be added.
    """
    return list(dict.fromkeys([*values[:: -(-len(values) // most) or 1], *values[-1:]]))


def moment_control(names: Sequence[str], moment: int) -> list[Any]:
    """Return the two Altair parameters of a time slider, to pass to a chart's `add_params`.

    `names` are the dates or years at which the slider stops, and `moment` is the index of the one to show at first. In
    the chart's expressions, `moments` is the list of names and `moment` is the slider's current index. On a web page,
    one slider moves all the figures.
    """
    slider = alt.binding_range(min=0, max=len(names) - 1, step=1, name="Time ")
    return [alt.param(name="moment", value=moment, bind=slider), alt.param(name="moments", value=list(names))]


def household_control(names: Mapping[int, str], household: int | None) -> Any:
    """Return a menu from which the reader of a chart chooses a household, as the Altair parameter `household`.

    `names` gives each household's name by its id, and `household` is the id that is chosen at first, or None. On a web
    page, a click on any mark that has the field `household` also chooses that household.
    """
    menu = alt.binding_select(options=list(names), labels=list(names.values()), name="Household ")
    return alt.param(name="household", value=household or 0, bind=menu)
