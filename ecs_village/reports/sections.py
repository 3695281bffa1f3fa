"""Figures as the data that `page.js` draws, and the files that a page needs."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import resources
from typing import Any

from ecs_village.figures.definitions import NothingToDraw
from ecs_village.figures.drawing import Chart, alt
from ecs_village.figures.saving import specification

Section = dict[str, Any]


def section(title: str, about: str, draws: Sequence[Callable[[], Chart]], layout: str = "stack") -> Section:
    """Charts under one heading. `layout` is "stack", "tiles" or "pair". What cannot be drawn says why."""
    specs, reasons = [], []
    for draw in draws:
        try:
            with alt.utils.schemapi.debug_mode(False):
                specs.append(specification(draw()))
        except NothingToDraw as reason:
            reasons.append(str(reason))
    missing = " ".join(dict.fromkeys(reasons))
    return {"title": title, "about": about if specs else "", "missing": missing, "specs": specs, "layout": layout}


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def vega() -> Future[str]:
    """Vega, Vega-Lite and vega-embed as one script, from vl-convert's own copy and not from the network.

    Bundling takes as long as drawing every figure, and holds the interpreter's lock, so another process does it.
    """
    return ThreadPoolExecutor(1).submit(_bundle)


def _bundle() -> str:
    code = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
    script = subprocess.run([sys.executable, "-P", "-c", code], stdout=subprocess.PIPE, check=True).stdout.decode()
    return f"(() => {{{script}\n}})();"  # or its short names, such as $, would be the page's
