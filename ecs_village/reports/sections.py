"""Figures as the data that `page.js` draws, and the files that a page needs."""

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
    """Charts under one heading. `layout` is "stack", "tiles" or "pair". What cannot be drawn says why."""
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
    """Add what the page needs to save a chart's data. A figure's own table becomes CSV, which is smaller."""
    sources, usermeta = sources_of(spec), dict(spec.get("usermeta", {}))
    if own := usermeta.pop("data", None):
        table = pl.DataFrame(own, infer_schema_length=None)
        sources[0]["text"] = table.select(pl.col(pl.String)).columns
        spec = spec | {"datasets": spec.get("datasets", {}) | {OWN_TABLE: table.write_csv()}}
    return spec | {"usermeta": usermeta | {"sources": sources}}


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def vega() -> Future[str]:
    """Vega, Vega-Lite and vega-embed as one script, from vl-convert's own copy and not from the network.

    Bundling takes as long as drawing every figure, and holds the interpreter's lock, so another process does it.
    """
    return ThreadPoolExecutor(1).submit(_bundle)


def _bundle() -> str:
    # Given a snippet, vl-convert does not start V8, which cannot run where address space is limited (ulimit -v).
    snippet = "window.vegaEmbed = vegaEmbed;"
    code = f"import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle({snippet!r}).encode())"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = said or f"it stopped with the code {done.returncode}, perhaps for lack of memory"
        raise ResultsError(f"The page cannot be made, because vl-convert could not bundle its scripts: {cause}")
    return f"(() => {{{done.stdout.decode()}\n}})();"  # or its short names, such as $, would be the page's
