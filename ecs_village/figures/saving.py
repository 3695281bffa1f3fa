"""A figure as a file for a journal, with the numbers that it shows."""

import io
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.figures.drawing import Chart, alt
from ecs_village.output.export import write_csv, write_files

PPI = 400


def save(chart: Chart, path: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write a chart as .svg, .png (400 dots an inch) or .pdf, and its data beside it as .csv. Returns the files."""
    return save_spec(specification(chart), [Path(path).expanduser()], overwrite=overwrite)


def specification(chart: Chart) -> dict[str, Any]:
    """Altair would otherwise refuse a user's chart of a long frame, and validate every part as it is made."""
    with alt.data_transformers.enable("default", max_rows=None), alt.utils.schemapi.debug_mode(False):
        return chart.to_dict(validate=False)  # type: ignore[no-any-return]


def save_spec(spec: dict[str, Any], images: list[Path], *, overwrite: bool) -> list[Path]:
    import vl_convert

    makers: dict[str, Callable[[], bytes]] = {
        ".svg": lambda: vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode(),
        ".png": lambda: vl_convert.vegalite_to_png(spec, ppi=PPI, allowed_base_urls=[]),
        ".pdf": lambda: vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[]),
    }
    writers: dict[Path, Callable[[Path], object]] = {}
    for path in images:
        if path.suffix.lower() not in makers:
            raise ResultsError(f"{path}: a figure's name must end in {', '.join(makers)}.")
        writers[path] = partial(Path.write_bytes, data=makers[path.suffix.lower()]())
    writers[images[0].with_suffix(".csv")] = partial(write_csv, data_of(spec).lazy())
    write_files(writers, overwrite=overwrite)
    return list(writers)


def data_of(spec: Mapping[str, Any]) -> pl.DataFrame:
    """What a figure gives as `usermeta["data"]`, or else the rows that each `panel` of it shows."""
    if own := spec.get("usermeta", {}).get("data"):
        return pl.DataFrame(own)
    chosen = next((param.get("value") for param in spec.get("params", ()) if param["name"] == "household"), None)
    parts: dict[str, pl.DataFrame] = {}

    def collect(part: Mapping[str, Any], title: str) -> None:
        own = part.get("title", title)
        own = own.get("text") if isinstance(own, Mapping) else own
        title = own if isinstance(own, str) else " ".join(own) if isinstance(own, list) else title
        values = spec.get("datasets", {}).get(name := part.get("data", {}).get("name"))
        if values is not None:
            is_text = isinstance(values, str)
            rows = pl.read_csv(io.StringIO(values), infer_schema_length=None) if is_text else pl.DataFrame(values)
            if {"filter": "datum.household == household"} in part.get("transform", ()):
                rows = rows.filter(household=chosen)
            if rows.columns != ["zero"]:
                rows = rows.drop("late", "row", strict=False)  # where a mark's label stands
                parts.setdefault(
                    f"{name} {title}", rows.with_columns(panel=pl.lit(title)).select("panel", pl.exclude("panel"))
                )
        for inner in (inner for key in ("layer", "concat", "vconcat", "hconcat") for inner in part.get(key, ())):
            collect(inner, title)

    collect(spec, "")
    return pl.concat(parts.values(), how="diagonal_relaxed") if parts else pl.DataFrame(schema={"panel": pl.String})
