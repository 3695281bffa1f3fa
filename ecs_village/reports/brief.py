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
from ecs_village.experiments.impacts.pairs import observer_of, run_baseline
from ecs_village.figures.drawing import THEME
from ecs_village.figures.saving import save_spec, specification
from ecs_village.output.results import Results
from ecs_village.reports.answers import grouped_impact
from ecs_village.reports.brief_content import Brief, Picture
from ecs_village.reports.brief_impacts import brief_of_impact
from ecs_village.reports.brief_layout import FULL_WIDTH, HALF_HEIGHT, HALF_WIDTH, Layout, fitted
from ecs_village.reports.brief_summaries import brief_of_search, brief_of_summaries
from ecs_village.reports.brief_titles import Titles
from ecs_village.reports.sections import asset

_FONT = "Arial, Helvetica, Liberation Sans, sans-serif"
_WHAT_HAS_A_BRIEF = (
    "A brief needs the results of `impact`, of `best`, of a sweep with `arms` or `vary`, or of a run with a shock."
)
_NO_DECISION = {
    "calibration": "a calibration",
    **dict.fromkeys(("oat", "morris", "sobol"), "a sensitivity analysis"),
}


def check_has_decision(results: Results) -> None:
    """Raise `ResultsError` if these results cannot be made into a brief (the two-page report for a decision maker).

    A brief compares scenarios. It cannot be made from a calibration, a sensitivity analysis, a sweep of only one
    scenario, or a run without a shock.
    """
    manifest = results.manifest
    if "impact" in manifest:
        return
    method = manifest.get("design", {}).get("method")
    if method in _NO_DECISION:
        cause = f"These results are {_NO_DECISION[method]}, which compares no shocks or options"
    elif method == "sweep" and prod(map(len, factors_of(manifest).values())) < 2:
        cause = "This sweep has only one arm (one scenario), so it compares nothing"
    elif method is None and "baseline" not in manifest:
        cause = "This run has no shock, or was made by ecs-village 0.1, so there is nothing to compare it with"
    else:
        return
    raise ResultsError(
        f"{cause}. There is therefore no decision to brief. "
        f"A brief is a two-page report that compares scenarios for a decision maker. {_WHAT_HAS_A_BRIEF}"
    )


def brief_page(results: Results, *, trust: bool) -> tuple[str, list[tuple[str, dict[str, Any]]]]:
    """Return the HTML of a brief (the two-page report for a decision maker), and a list of its figures.

    Each figure is given as its title and its Vega-Lite specification.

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
    """Return the HTML of a two-page brief that has been laid out, and each figure's title and Vega-Lite specification.

    `version` is the version of ecs-village that made the results.
    """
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
    """Return a function that writes the content of a two-page brief on these results.

    That function takes the number of lines that the brief's table may fill, so that the caller can try several sizes.
    If `results` are a run or a sweep with household records, `impact` is called on them first.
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
            f"{cause}, so a brief cannot be made from one run. List the scenario with and without the shock "
            "under `arms`, run `ecs-village sweep` on it, and make the brief from those results."
        )
    baseline = None if is_sweep else _baseline(results, trust=trust)
    by = "consumption" if subjects.welfare and subjects.welfare in results else next(iter(subjects.groupings), None)
    return partial(brief_of_impact, grouped_impact(results, baseline, by, trust=trust), titles)


def _baseline(results: Results, *, trust: bool) -> Results:
    """Run the scenario of a single stored run again without its shock, and return the results.

    If that cannot be done, raise `ResultsError` with advice on other ways to get a brief.
    """
    try:
        return run_baseline(results, trust=trust)
    except ResultsError as error:
        raise ResultsError(
            f"{error} Otherwise, make the run again. Or compare it with a stored run that lacks the shock "
            "(ecs-village impact RUN --against OTHER_RUN --out DIR), and make the brief from DIR. "
            "A brief needs a run without the shock so that it can measure the shock's effect."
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
    """Draw a figure as SVG. The result is safe to put straight into HTML, because Vega escapes any text in it."""
    with tempfile.TemporaryDirectory() as folder:
        return save_spec(spec, [Path(folder, "figure.svg")], overwrite=False)[0].read_text(encoding="utf-8")
