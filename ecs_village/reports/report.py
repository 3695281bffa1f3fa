"""Writes the report: one HTML file about some results, which opens offline."""

import inspect
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from ecs_village import figures as general
from ecs_village.config.arm_labels import IDENTITY
from ecs_village.errors import ResultsError
from ecs_village.experiments.choosing.verdicts import amount
from ecs_village.figures.definitions import Figure, Source, opened
from ecs_village.figures.designs import cost_and_effect
from ecs_village.figures.drawing import shown_statistic, statistic
from ecs_village.figures.named_figures import figures_of, trust_figures
from ecs_village.figures.saving import save_spec
from ecs_village.figures.series import BAND, MOST_ARMS, arms_of
from ecs_village.output.export import check_free, write_files
from ecs_village.output.results import Results, naming_damage
from ecs_village.output.wording import figure_text, in_yaml
from ecs_village.reports import answers
from ecs_village.reports.brief import brief_page, check_has_decision
from ecs_village.reports.sections import Section, asset, section, vega

_KINDS = {
    None: "One run",
    "impact": "An impact",
    "sweep": "A sweep",
    "best": "A search for the best design",
    "oat": "A one-at-a-time sensitivity analysis",
    "morris": "A Morris sensitivity analysis",
    "sobol": "A Sobol sensitivity analysis",
}


def report(
    results: Source,
    out: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    trust: bool = False,
    figures: str | os.PathLike[str] | None = None,
    brief: bool = False,
) -> Path:
    """Write a web page about the results of a run, or of `sweep`, `impact`, `best` or `sensitivity`.

    The page is one file, and opens without a network.

    Args:
        results: The results, or the folder in which they are stored.
        out: The file to write, whose name must end in .html.
        overwrite: Whether to replace files that already exist.
        trust: Whether to run Python modules that the results name but that you have not run before, such as those that
            draw a model's own figures. Without `trust`, the figures of such a module are left out. Once trusted, a
            module stays trusted until its code changes.
        figures: A folder in which to save each figure too, as SVG and PNG with its data as CSV.
        brief: Whether to write two printable pages for a decision maker, in place of the report. They give the
            question, the answer, the options ranked, a few figures and the assumptions. The titles come from the
            `description` of each scenario, including those under `arms`.

    Returns:
        The path of the page.

    Raises:
        ResultsError: The results are empty, damaged, a calibration's or an unfinished search's. Or `out` does not end
            in .html, or exists while `overwrite` is false. Or `brief` is true and the results compare no scenarios.

    Example:
        ev.report("quake/impact", "brief.html", brief=True)
    """
    results, path = opened(results), Path(out).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise ResultsError(f"{path}: a report is a web page, so its name must end in .html.")
    if brief:
        check_has_decision(results)
    if results.manifest.get("design", {}).get("method") == "calibration":
        raise ResultsError(
            "These results are one wave (round of trial runs) of a calibration. "
            "A wave of a calibration has no report, since its runs only try out parameter values. "
            "Run `sweep` on the scenario that `calibrate` fitted, and report on those results."
        )
    if results.manifest.get("design", {}).get("method") == "best" and "best" not in results.manifest:
        raise ResultsError("This search was stopped before it had an answer. Run `best` again to finish it.")
    if "summary" not in results and "impact" not in results.manifest:
        raise ResultsError(f"There is nothing to report: {results.shortfall()}")
    check_free([path], overwrite=overwrite)
    if trust and not brief:
        trust_figures(results)
    with naming_damage(results):
        page, charts = brief_page(results, trust=trust) if brief else _page(results, trust=trust)
    for number, (title, spec) in enumerate(charts if figures is not None else (), 1):
        name = "-".join([f"{number:02}", *re.findall(r"[a-z0-9]+", title.lower().replace("'", ""))[:8]])
        save_spec(
            spec, [Path(figures or "", name + suffix).expanduser() for suffix in (".svg", ".png")], overwrite=overwrite
        )
    write_files({path: partial(Path.write_bytes, data=page.encode())}, overwrite=overwrite)
    return path


def _titled_charts(sections: list[Section]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each chart's title and specification. A chart that is alone in its section takes the section's title."""
    for one in sections:
        for spec in one["specs"]:
            has_own_title = len(one["specs"]) > 1 and isinstance(spec.get("title"), str)
            yield spec["title"] if has_own_title else one["title"], spec


def _page(results: Results, *, trust: bool) -> tuple[str, list[tuple[str, dict[str, Any]]]]:
    """Return the report as HTML, and the title and Vega-Lite specification of each of its charts."""
    manifest, library = results.manifest, vega()
    method = "impact" if "impact" in manifest else manifest.get("design", {}).get("method")
    found, baseline, doubts = answers.answer_for(results, trust=trust)
    sections, problems = ([], []) if method == "impact" else _sections(results, method, found, baseline)
    if method in (None, "sweep") and manifest["scenario"]["record"]["every"] == "never":
        sections = [one for one in sections if one["specs"]]
        problems.append("With `record: {every: never}` only the summary and events are kept, so figures are left out.")
    leading = [] if found is None else answers.sections_of(found)
    totals = (
        {"tiles": _summary_tiles(results)}
        if method is None
        else {"table": _table_of_means(results)}
        if method == "sweep"
        else {}
    )
    title = "At the end of this run" if method is None else "The mean of each arm"
    summary = [section(title, "", []) | totals] if any(totals.values()) else []
    sections, shortfall = [*leading, *summary, *sections], results.shortfall()
    page = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(asset("report.html"))
    text = page.render(
        about=manifest.get("about", {}),
        manifest=manifest,
        what=_what_was_run(manifest, method),
        warnings=[*([f"These results are incomplete: {shortfall}"] if shortfall else []), *problems, *doubts],
        answer=found.manifest["impact"]["in_words"] if found else manifest.get("best", {}).get("in_words"),
        sections=sections,
        in_yaml=in_yaml,
        style=asset("page.css"),
        script=asset("page.js"),
        vega=library.result(),
    )
    return text, list(_titled_charts(sections))


def _what_was_run(manifest: dict[str, Any], method: str | None) -> str:
    """Return the line that says what kind of results these are, with their number of runs, length and start."""
    scenario = manifest["scenario"]
    runs = f" of {_counted([manifest['design']['runs']], 'run')}" if "design" in manifest else ""
    runs += f" ({_counted([scenario['replicates']], 'replicate')})" if method in ("sweep", "oat") else ""
    steps = (scenario["vary"] if method == "sweep" else {}).get("steps", [manifest.get("last_step", scenario["steps"])])
    return f"{_KINDS[method]}{runs}: {_counted(steps, scenario['model']['step'])} from {scenario['start']}"


def _counted(numbers: list[int], noun: str) -> str:
    """Write one or more numbers with their noun, as in "1 day" or "365 or 730 days"."""
    return f"{' or '.join(f'{number:,}' for number in numbers)} {noun}{'' if numbers == [1] else 's'}"


def _sections(
    results: Results, method: str | None, found: Results | None, baseline: Results | None
) -> tuple[list[Section], list[str]]:
    """Return a report's sections of figures, and a message for each figure that cannot be loaded.

    `method` is the kind of results, such as "sweep" or "best", or None for a single run. `found` is the results of
    `impact` on these results. `baseline` is the same single run made without its shock. Both may be None.
    """

    def section_of(figure: Figure) -> Section:
        options: dict[str, Any] = {"impact": found} if "impact" in inspect.signature(figure).parameters else {}
        return section(figure.title, figure.about, [partial(figure, results, **options)])

    if method == "best":
        return [
            section_of(cost_and_effect),
            section("The designs, best first", "", []) | {"table": _table_of_designs(results)},
        ], []
    if method not in (None, "sweep"):
        return [section_of(general.sensitivity_heat_map if method == "oat" else general.sensitivity_indices)], []
    series, others, problems = figures_of(results)
    lines = [partial(one, results) for one in series]
    if method is None:
        runs = {"This run": results} | ({} if baseline is None else {baseline.manifest["about"]["name"]: baseline})
        lines = [
            partial(one.beside, runs) if len(runs) > 1 and one.table in results else line
            for one, line in zip(series, lines, strict=True)
        ]
        over_time = [section("Over time", "", lines, "tiles")] if lines else []
        return [*map(section_of, others[:1]), *over_time, *map(section_of, others[1:])], problems
    about = f"The mean, and a band that holds the runs from the {BAND[0]:.0%} point to the {BAND[1]:.0%} point."
    if len(arms := arms_of(results)[1]["arm"].unique(maintain_order=True)) > 1:
        about = (
            f"Each arm's mean difference from {arms[0]}, in runs with the same seed. Click an arm in a key to "
            "see it alone."
        )
        lines = [partial(one.differences, results) for one in series if one.table in results]
    trajectories = [section("Trajectories", about, lines, "pair")] if lines else []
    own = [section_of(one) for one in others if not one.of_one_run]
    return [*trajectories, section_of(general.effects), section_of(general.convergence), *own], problems


def _table_of_designs(results: Results) -> dict[str, Any]:
    """Return the table of the policy designs that `best` compared, with each one's cost and effect, as rows of text."""
    rows = [["Design", "Mean cost", "Effect", "Its interval", "Within the budget", "May be the best", "Seeds"]]
    for row in results["designs"].iter_rows(named=True):
        numbers = amount(row["cost"]), amount(row["effect"]), f"{amount(row['low'])} to {amount(row['high'])}"
        flags = ("yes" if row[name] else "no" for name in ("within_budget", "may_be_best"))
        rows.append([row["design"], *numbers, *flags, f"{row['replicates']}{' fresh' if row['fresh'] else ''}"])
    return {"rows": rows, "note": ""}


def _summary_tiles(results: Results) -> list[dict[str, Any]]:
    """Return the meaning, unit and value of each statistic in a single run's summary, for the report's small boxes."""
    about, tiles = results.manifest.get("about", {}), []
    for name, value in results["summary"].row(0, named=True).items():
        if name in ("run", "replicate", "seed"):
            continue
        meaning, unit, shown = shown_statistic(results, name, value)
        note = about.get("statistic_notes", {}).get(name, "")
        is_minor = value is None or name in about.get("minor", ())
        tiles.append({"meaning": meaning, "unit": unit, "figure": figure_text(shown), "note": note, "minor": is_minor})
    return tiles


def _table_of_means(results: Results) -> dict[str, Any]:
    """Return a table of each statistic's mean in each scenario of a sweep, as rows of text and a footnote.

    If there are too many scenarios to show, the later ones are left out and the footnote says how many.
    """
    keys, arms = arms_of(results)
    summary = results["summary"].sort("run").drop(*IDENTITY, *keys, strict=False)
    numbers = summary.select(pl.selectors.numeric() | pl.selectors.boolean())
    if not numbers.width:
        return {}
    by_arm = {
        arm: numbers.filter(arms["arm"] == arm).mean() for arm in arms["arm"].unique(maintain_order=True)[:MOST_ARMS]
    }
    rows, notes = [["", *by_arm]], results.manifest.get("about", {}).get("statistic_notes", {})
    for name in (name for name in numbers.columns if numbers[name].count()):
        meaning, unit, _ = shown_statistic(results, name, None)
        means = (shown_statistic(results, name, own[name].item())[2] for own in by_arm.values())
        rows.append([f"{meaning} ({unit})" if unit else meaning, *map(figure_text, means)])
    remarks = [f"{statistic(results, name)[0]}: {note}" for name, note in notes.items() if name in numbers]
    if (left_out := arms["arm"].n_unique() - len(by_arm)) > 0:
        remarks.insert(0, f"{left_out} more arms are left out.")
    return {"rows": rows, "note": " ".join(remarks)}
