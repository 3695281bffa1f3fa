"""Turning figures into the sections that `page.js` draws, and reading the scripts and styles that a page needs."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import resources
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.figures.definitions import NothingToDraw
from ecs_village.figures.drawing import Chart, alt
from ecs_village.figures.drawn_data import OWN_TABLE, sources_of
from ecs_village.figures.saving import specification

Section = dict[str, Any]


def section(title: str, about: str, draws: Sequence[Callable[[], Chart]], layout: str = "stack") -> Section:
    """Return the data of one section of a page: some charts under a heading.

    Args:
        title: The heading.
        about: The caption, which is left out if no chart can be drawn.
        draws: A function for each chart, which returns it. If one raises `NothingToDraw`, the section shows the reason
            in place of that chart.
        layout: "stack" for one chart under another, "tiles" for a grid of small charts, or "pair" for two to a row.
    """
    specs, reasons = [], []
    for draw in draws:
        try:
            with alt.utils.schemapi.debug_mode(False):
                specs.append(_with_sources(specification(draw())))
        except NothingToDraw as reason:
            reasons.append(str(reason))
    missing = " ".join(dict.fromkeys(reasons))
    return {"title": title, "about": about if specs else "", "missing": missing, "specs": specs, "layout": layout}


def _with_sources(spec: dict[str, Any]) -> dict[str, Any]:
    """Prepare a Vega-Lite chart for the page's "Save its data" button, by noting which rows each panel draws.

    If the chart carries a table of its own as `usermeta["data"]`, that table is converted to CSV, which takes less
    space.
    """
    sources, usermeta = sources_of(spec), dict(spec.get("usermeta", {}))
    if own := usermeta.pop("data", None):
        table = pl.DataFrame(own, infer_schema_length=None)
        sources[0]["text"] = table.select(pl.col(pl.String)).columns
        spec = spec | {"datasets": spec.get("datasets", {}) | {OWN_TABLE: table.write_csv()}}
    return spec | {"usermeta": usermeta | {"sources": sources}}


def asset(name: str) -> str:
    """Return the text of a script, style sheet or template that is shipped in this package."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def vega() -> Future[str]:
    """Start bundling the chart libraries (Vega, Vega-Lite and vega-embed) into one script. Return a `Future` of it.

    The libraries come from the package vl-convert, so no network is needed. Bundling is slow and would block other
    Python threads, so it is done in a separate process.
    """
    return ThreadPoolExecutor(1).submit(_bundle)


def _bundle() -> str:
    """Return the chart libraries as one script, bundled by another process. Raise `ResultsError` if that fails."""
    # Given a snippet, vl-convert does not start V8, which cannot run where address space is limited (ulimit -v).
    snippet = "window.vegaEmbed = vegaEmbed;"
    code = f"import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle({snippet!r}).encode())"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = said or f"it stopped with the code {done.returncode}, perhaps for lack of memory"
        raise ResultsError(f"The page cannot be made, because vl-convert could not bundle its scripts: {cause}")
    # The function around the script keeps its short names, such as $, from replacing the page's own.
    return f"(() => {{{done.stdout.decode()}\n}})();"
