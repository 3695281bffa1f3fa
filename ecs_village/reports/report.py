"""One HTML file about some results, which opens offline."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from ecs_village import figures
from ecs_village.config.descriptions import figure_text, in_yaml
from ecs_village.errors import ResultsError
from ecs_village.figures.definitions import Figure, Source, opened
from ecs_village.figures.drawing import statistic
from ecs_village.figures.named_figures import figures_of, trust_figures
from ecs_village.figures.series import BAND, MOST_ARMS, arms_of
from ecs_village.output.export import check_free, write_files
from ecs_village.output.results import Results, naming_damage
from ecs_village.reports.sections import Section, asset, section, vega

_KINDS = {
    None: "One run",
    "sweep": "A sweep",
    "oat": "A one-at-a-time sensitivity analysis",
    "morris": "A Morris sensitivity analysis",
    "sobol": "A Sobol sensitivity analysis",
}


def report(results: Source, out: str | os.PathLike[str], *, overwrite: bool = False, trust: bool = False) -> Path:
    """Write a page about a run, a sweep or a sensitivity analysis.

    Figures from a module that you have not run are left out. `trust` runs it, and remembers it until it changes.
    """
    results, path = opened(results), Path(out).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise ResultsError(f"{path}: a report is a web page, so its name must end in .html.")
    if "summary" not in results:
        raise ResultsError(f"There is nothing to report: {results.shortfall()}")
    check_free([path], overwrite=overwrite)
    if trust:
        trust_figures(results)
    with naming_damage(results):
        page = _page(results)
    write_files({path: partial(Path.write_bytes, data=page.encode())}, overwrite=overwrite)
    return path


def _page(results: Results) -> str:
    manifest, library = results.manifest, vega()
    method = manifest.get("design", {}).get("method")
    sections, problems = _sections(results, method)
    if method in (None, "sweep") and manifest["scenario"]["record"]["every"] == "never":
        sections = [one for one in sections if one["specs"]]
        problems.append("With `record: {every: never}` only the summary and events are kept, so figures are left out.")
    shortfall = results.shortfall()
    page = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(asset("report.html"))
    return page.render(
        about=manifest.get("about", {}),
        manifest=manifest,
        what=_in_brief(manifest, method),
        warnings=[*([f"These results are incomplete: {shortfall}"] if shortfall else []), *problems],
        headlines=_headlines(results) if method is None else [],
        means=_means(results) if method == "sweep" else None,
        sections=sections,
        in_yaml=in_yaml,
        style=asset("page.css"),
        script=asset("page.js"),
        vega=library.result(),
    )


def _in_brief(manifest: dict[str, Any], method: str | None) -> str:
    scenario = manifest["scenario"]
    runs = f" of {_counted([manifest['design']['runs']], 'run')}" if method else ""
    steps = (scenario["vary"] if method == "sweep" else {}).get("steps", [manifest.get("last_step", scenario["steps"])])
    return f"{_KINDS[method]}{runs}: {_counted(steps, scenario['model']['step'])} from {scenario['start']}"


def _counted(numbers: list[int], noun: str) -> str:
    return f"{' or '.join(f'{number:,}' for number in numbers)} {noun}{'' if numbers == [1] else 's'}"


def _sections(results: Results, method: str | None) -> tuple[list[Section], list[str]]:
    def of(figure: Figure) -> Section:
        return section(figure.title, figure.about, [partial(figure, results)])

    if method not in (None, "sweep"):
        return [of(figures.sensitivity_heat_map if method == "oat" else figures.sensitivity_indices)], []
    series, others, problems = figures_of(results)
    lines = [partial(one, results) for one in series]
    if method is None:
        over_time = [section("Over time", "", lines, "tiles")] if lines else []
        return [*map(of, others[:1]), *over_time, *map(of, others[1:])], problems
    about = (
        f"Each arm's mean, and a band that holds its runs from the {BAND[0]:.0%} point to the {BAND[1]:.0%} point. "
        "Click an arm in a key to see it alone."
    )
    trajectories = [section("Trajectories", about, lines, "pair")] if lines else []
    own = [of(one) for one in others if not one.of_one_run]
    return [*trajectories, of(figures.effects), of(figures.convergence), *own], problems


def _headlines(results: Results) -> list[tuple[str, str, str]]:
    summary = results["summary"].row(0, named=True)
    return [
        (*statistic(results, name), figure_text(value))
        for name, value in summary.items()
        if name not in ("run", "replicate", "seed")
    ]


def _means(results: Results) -> dict[str, Any]:
    keys, arms = arms_of(results)
    summary = results["summary"].sort("run").drop("run", "replicate", "seed", *keys)
    numbers = summary.select(pl.selectors.numeric() | pl.selectors.boolean())
    if not numbers.width:
        return {}
    by_arm = {
        arm: numbers.filter(arms["arm"] == arm).mean() for arm in arms["arm"].unique(maintain_order=True)[:MOST_ARMS]
    }
    return {
        "arms": list(by_arm),
        "left_out": arms["arm"].n_unique() - len(by_arm),
        "rows": [
            (*statistic(results, name), [figure_text(means[name].item()) for means in by_arm.values()])
            for name in numbers.columns
        ],
    }
