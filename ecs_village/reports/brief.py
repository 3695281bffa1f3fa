"""The brief: two printable pages for someone who has to decide, and will not read the report."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import attrs
import jinja2

from ecs_village.config.arm_labels import factors_of
from ecs_village.errors import ResultsError, VillageNote
from ecs_village.experiments.impacts.groups import TooManyGroups
from ecs_village.experiments.impacts.impact import impact
from ecs_village.experiments.impacts.pairs import observer_of, run_baseline
from ecs_village.figures.drawing import THEME
from ecs_village.figures.saving import save_spec, specification
from ecs_village.output.results import Results
from ecs_village.reports.brief_content import Brief, Picture
from ecs_village.reports.brief_impacts import brief_of_impact
from ecs_village.reports.brief_layout import FULL_WIDTH, HALF_HEIGHT, HALF_WIDTH, Layout, fitted
from ecs_village.reports.brief_summaries import brief_of_search, brief_of_summaries
from ecs_village.reports.brief_titles import Titles
from ecs_village.reports.sections import asset

_FONT = "Arial, Helvetica, Liberation Sans, sans-serif"
_WHAT_HAS_A_BRIEF = "A brief is of an impact, a sweep with `arms` or `vary`, a run of a shock, or a search by `best`."
_NO_DECISION = {
    "calibration": "a calibration",
    **dict.fromkeys(("oat", "morris", "sobol"), "a sensitivity analysis"),
}


def check_has_decision(results: Results) -> None:
    """Raise `ResultsError` if some results compare no cases, so that a brief would have nothing to say."""
    manifest = results.manifest
    if "impact" in manifest:
        return
    method = manifest.get("design", {}).get("method")
    if method in _NO_DECISION:
        cause = f"These results are {_NO_DECISION[method]}, which compares no shocks or options"
    elif method == "sweep" and prod(map(len, factors_of(manifest).values())) < 2:
        cause = "This sweep has only one arm, so it compares nothing"
    elif method is None and "baseline" not in manifest:
        cause = "This run has no shock, or release 0.1 stored it, so there is nothing to compare it with"
    else:
        return
    raise ResultsError(f"{cause}. There is therefore no decision to brief. {_WHAT_HAS_A_BRIEF}")


def brief_page(results: Results, *, trust: bool) -> tuple[str, list[tuple[str, dict[str, Any]]]]:
    """Return a brief as HTML, and the title and Vega-Lite specification of each of its figures.

    A `VillageNote` tells the user of any title that is missing or too long.
    """
    titles = Titles(results.manifest)
    write = _writer(results, titles, trust=trust)

    def with_shortfall(table_lines: int) -> Brief:
        content = write(table_lines)
        if "impact" in results.manifest or not results.shortfall():
            return content
        unfinished = "Some of the simulations did not finish, and those repeats are left out."
        return attrs.evolve(content, basis=[*content.basis, unfinished])

    rendered = render(fitted(with_shortfall), results.manifest.get("versions", {}).get("ecs-village", ""))
    for note in titles.notes:
        warnings.warn(note, VillageNote, stacklevel=3)
    return rendered


def render(layout: Layout, version: str) -> tuple[str, list[tuple[str, dict[str, Any]]]]:
    """Return a brief's HTML and its figures, as `brief_page` does. `version` is the release that made the results."""
    pictures = layout.brief.pictures
    specs = [_specification(one, is_wide=is_wide) for one, is_wide in zip(pictures, layout.are_wide, strict=True)]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(asset("brief.html")).render(
        brief=layout.brief,
        figures=zip(pictures, map(_svg, specs), layout.are_wide, strict=True),
        font=_FONT,
        has_long_title=layout.has_long_title,
        version=version,
    )
    return page, [(one.title, spec) for one, spec in zip(pictures, specs, strict=True)]


def _writer(results: Results, titles: Titles, *, trust: bool) -> Callable[[int], Brief]:
    """Return the function that writes the brief, given the height of its table in lines.

    The households of a run or a sweep are first compared, as `impact` would compare them.
    """
    manifest = results.manifest
    if "impact" in manifest:
        return partial(brief_of_impact, results, titles)
    if "best" in manifest:
        return partial(brief_of_search, results, titles)
    is_sweep, has_records = "design" in manifest, manifest["scenario"]["record"]["every"] != "never"
    subjects = observer_of(manifest, trust=trust).subjects if has_records else None
    if subjects is None:
        if is_sweep:
            return partial(brief_of_summaries, results, titles)
        cause = "This model does not follow its households" if has_records else "This run kept no records of households"
        raise ResultsError(
            f"{cause}, so one run has no brief. Sweep a study that has the shock as one of its `arms`, and brief that."
        )
    baseline = None if is_sweep else _baseline(results, trust=trust)
    by = "consumption" if subjects.welfare and subjects.welfare in results else next(iter(subjects.groupings), None)
    try:
        found = impact(results, baseline, by=by, trust=trust)
    except TooManyGroups:
        found = impact(results, baseline, trust=trust)
    return partial(brief_of_impact, found, titles)


def _baseline(results: Results, *, trust: bool) -> Results:
    """Run a single run's scenario without its shock. If that is refused, say how else to get a brief."""
    try:
        return run_baseline(results, trust=trust)
    except ResultsError as error:
        raise ResultsError(
            f"{error} Otherwise make the run again, or compare it with a stored run that lacks the shock, and brief "
            "the result: ecs-village impact RUN --against OTHER_RUN --out DIR"
        ) from None


def _specification(picture: Picture, *, is_wide: bool) -> dict[str, Any]:
    """Return a figure as Vega-Lite, at exactly the size that it has in the page."""
    return specification(picture.chart) | {
        "width": FULL_WIDTH if is_wide else HALF_WIDTH,
        "height": picture.height if is_wide else HALF_HEIGHT,
        "autosize": {"type": "fit", "contains": "padding"},
        "config": THEME | {"font": _FONT},
    }


def _svg(spec: dict[str, Any]) -> str:
    """Draw a figure as SVG. Vega escapes its text, so the page can hold it as it is."""
    with tempfile.TemporaryDirectory() as folder:
        return save_spec(spec, [Path(folder, "figure.svg")], overwrite=False)[0].read_text(encoding="utf-8")
