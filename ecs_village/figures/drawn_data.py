"""The table of what a chart draws, which `save` writes beside an image and a page offers as "Save its data".

`sources_of` decides which rows and columns belong to that table. `data_of` reads them for the controls' opening
values, and `page.js` reads them for the values that the reader has chosen.
"""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypedDict

import polars as pl

from ecs_village.figures.drawing import ANNOTATION

OWN_TABLE = "usermeta"
"""The name under which a figure's `usermeta["data"]` is looked up, as if it were one of its datasets."""

_EQUALITY = re.compile(r"\(?datum\.(\w+) ===? (\w+)\)?")
_SUBCHARTS = ("layer", "concat", "vconcat", "hconcat")


class Source(TypedDict):
    """A description of which rows of a dataset are drawn in one panel of a chart. It is used to save the chart's
    data.
    """

    part: int | None
    """The panel's position in a row or column of charts, if it is in one."""
    panel: str
    dataset: str
    text: list[str]
    """The columns of a CSV dataset that hold text, even if it looks like numbers."""
    shown: list[dict[str, str | int]]
    """A row is drawn if it meets any of these conditions. Each gives columns that must equal a number or a control."""


def sources_of(spec: Mapping[str, Any]) -> list[Source]:
    """Return which rows of which datasets each panel of a Vega-Lite chart draws.

    Marks that only help the reader, such as a line at the date of a shock, are left out.
    """
    controls = set(_controls(spec))
    if own := spec.get("usermeta", {}).get("data"):
        shown: dict[str, str | int] = {"moment": "moment"} if "moment" in own and "moment" in controls else {}
        return [Source(part=None, panel="", dataset=OWN_TABLE, text=[], shown=[shown])]
    sources: dict[tuple[int | None, str, str], Source] = {}
    for part, panel, data, filters in _layers(spec, None, "", {}, []):
        values = spec.get("datasets", {}).get(name := data.get("name", ""))
        if values is None:
            continue
        text = [column for column, kind in (data.get("format", {}).get("parse") or {}).items() if kind == "string"]
        new = Source(part=part, panel=panel, dataset=name, text=text, shown=[])
        equalities = (match.groups() for match in map(_EQUALITY.fullmatch, filters) if match)
        sources.setdefault((part, panel, name), new)["shown"].append(
            {
                column: value if value in controls else int(value)
                for column, value in equalities
                if value in controls or value.isdecimal()
            }
        )
    return list(sources.values())


def data_of(spec: Mapping[str, Any]) -> pl.DataFrame:
    """Return the data that a Vega-Lite chart shows before any of its sliders or menus is moved.

    The column `panel` holds the title of the panel that draws each row. If the chart carries a table of its own as
    `usermeta["data"]`, the rows come from that table instead, and no `panel` is added.
    """
    controls, parts = _controls(spec), []
    for source in sources_of(spec):
        is_own = source["dataset"] == OWN_TABLE
        values = spec["usermeta"]["data"] if is_own else spec["datasets"][source["dataset"]]
        if isinstance(values, str):
            text = dict.fromkeys(source["text"], pl.String)
            rows = pl.read_csv(io.StringIO(values), infer_schema_length=None, schema_overrides=text)
        else:
            rows = pl.DataFrame(values, infer_schema_length=None)
        rows = rows.filter(pl.any_horizontal(_meets(condition, controls) for condition in source["shown"]))
        if "moment" in rows and "moments" in controls:
            names = dict(enumerate(controls["moments"]))
            rows = rows.with_columns(pl.col("moment").replace_strict(names, return_dtype=pl.String))
        parts.append(
            rows if is_own or "panel" in rows else rows.select(pl.lit(source["panel"]).alias("panel"), pl.all())
        )
    return pl.concat(parts, how="diagonal_relaxed") if parts else pl.DataFrame(schema={"panel": pl.String})


def _controls(spec: Mapping[str, Any]) -> dict[str, Any]:
    """Return the initial value of each of a Vega-Lite chart's parameters, such as its sliders and menus, by name."""
    return {param["name"]: param["value"] for param in spec.get("params", ()) if "value" in param}


def _meets(condition: Mapping[str, str | int], controls: Mapping[str, Any]) -> pl.Expr:
    """Return a Polars filter for the rows in which each column named in `condition` has the required value.

    A required value is either a number or the name of a slider or menu, whose value is looked up in `controls`.
    """
    wanted = {column: controls[value] if isinstance(value, str) else value for column, value in condition.items()}
    return pl.all_horizontal(True, *(pl.col(column) == value for column, value in wanted.items()))


def _layers(
    chart: Mapping[str, Any], part: int | None, panel: str, data: Mapping[str, Any], filters: list[str]
) -> Iterator[tuple[int | None, str, Mapping[str, Any], list[str]]]:
    """Find the rows of data that each layer of a nested Vega-Lite chart draws, so that those rows can be saved.

    It yields `(part, panel, data, filters)` for each layer. `part` is the position of the layer's panel, and `panel` is
    that panel's title. `data` is the layer's dataset, and `filters` select its rows.

    A chart inherits these four values from the chart that encloses it, so the arguments are the enclosing chart's
    values. Layers that only help the reader, such as a line at the date of a shock, are skipped.
    """
    if chart.get("description") == ANNOTATION:
        return
    title = chart.get("title")
    title = title.get("text") if isinstance(title, Mapping) else title
    panel = title if isinstance(title, str) else " ".join(title) if isinstance(title, list) else panel
    if "data" in chart:
        data, filters = chart["data"] or {}, []
    filters = [
        *filters,
        *(step["filter"] for step in chart.get("transform", ()) if isinstance(step.get("filter"), str)),
    ]
    if "mark" in chart:
        yield part, panel, data, filters
    if "spec" in chart:  # a facet or a repeat
        yield from _layers(chart["spec"], part, panel, data, filters)
    for key in _SUBCHARTS:
        for position, inner in enumerate(chart.get(key, ())):
            yield from _layers(inner, position if part is None and key != "layer" else part, panel, data, filters)
