"""The commands that make or analyse many runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecs_village.commands.options import (
    ArmName,
    Over,
    Overwrite,
    ScenarioName,
    Seed,
    Settings,
    how_to_report,
    load,
    pairs,
)
from ecs_village.errors import RunsFailed, ScenarioError

if TYPE_CHECKING:
    from ecs_village.config.scenario import Scenario

app = typer.Typer()

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write each run here as it finishes. The same command continues.")
]
WorkerCount = Annotated[int | None, typer.Option(metavar="N", help="Processes to run on. [default: one for each core]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")]
Precision = Annotated[
    str | None,
    typer.Option(metavar="5%", help="Stop adding replicates once the main effect is known to within this share of it."),
]
Confidence = Annotated[float, typer.Option(help="The level of the confidence intervals.")]


@app.command()
def sweep(
    name: ScenarioName,
    seed: Seed = None,
    settings: Settings = None,
    over: Over = None,
    precision: Precision = None,
    statistic: Annotated[
        str | None, typer.Option(metavar="NAME", help="The statistic that --precision is for.")
    ] = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run every combination of a scenario's `arms` and `vary`, `replicates` times."""
    from ecs_village.experiments import sweeps, text_tables
    from ecs_village.experiments.precision import precision_in_words

    scenario = load(name, settings, seed)
    _note_unsaved(out)
    with _resumable(out), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r".* runs failed\. ")
        results = sweeps.sweep(
            scenario,
            out,
            over=over,
            precision=precision,
            statistic=statistic,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )
    if "summary" in results:
        typer.echo(text_tables.sweep_means(scenario, results))
    if results.manifest.get("precision", {}).get("is_met"):
        typer.echo(f"\n{precision_in_words(results.manifest['precision'])}")
    if out is not None and "kept_apart_in" not in results.manifest:
        typer.echo(f"\nWrote to {out}: {', '.join(results)}. Next: ecs-village compare {out}")
        typer.echo(how_to_report(out))
    sweeps.require_every_run(results)


@app.command()
def compare(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a sweep.")],
    statistics: Annotated[
        list[str] | None, typer.Option("--statistic", metavar="NAME", help="Show only this statistic. Repeatable.")
    ] = None,
    confidence: Confidence = 0.95,
    precision: Annotated[
        float, typer.Option(help="Count the replicates needed for a half-width of this share of each estimate.")
    ] = 0.1,
) -> None:
    """Show a sweep's paired effects, interactions and convergence."""
    from ecs_village.experiments import comparison, text_tables

    tables = comparison.compare(folder, confidence=confidence, precision=precision)
    typer.echo(text_tables.comparison(tables, statistics, confidence, precision))


@app.command()
def impact(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...|DIR", help="A scenario; two, for each alone and both; a study; or stored runs."
        ),
    ],
    against: Annotated[
        str | None, typer.Option(metavar="OTHER", help="A scenario, or an arm. [default: the twin or first arm]")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="GROUPS", help='consumption, land, wealth, size, female_head, or as in "goats > 4".'),
    ] = None,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="[default: the scenario's, or else 20]")] = None,
    precision: Precision = None,
    arm: Annotated[str | None, typer.Option(metavar="NAME", help="Only this arm of a study.")] = None,
    measures: Annotated[
        list[str] | None, typer.Option("--measure", metavar="NAME", help="Only this. Repeatable. The first leads.")
    ] = None,
    together: Annotated[
        tuple[str, str, str] | None, typer.Option(metavar="BOTH ONE OTHER", help="Set one arm against the sum of two.")
    ] = None,
    cost: Annotated[
        list[str] | None, typer.Option(metavar="CATEGORY", help="A policy's, in the ledger. Repeatable.")
    ] = None,
    threshold: Annotated[float | None, typer.Option(help="How far behind its twin one must fall to be hurt.")] = None,
    confidence: Confidence = 0.95,
    seed: Seed = None,
    settings: Settings = None,
    over: Over = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    trust: Annotated[bool, typer.Option("--trust", help="Run the observer that stored runs name.")] = False,
) -> None:
    """Show who a scenario hurts, by how much, why and for how long."""
    from ecs_village.experiments import text_tables
    from ecs_village.experiments.impacts.impact import impact as analyse
    from ecs_village.output.folders import IMPACT
    from ecs_village.output.results import read_results

    given: Any = names[0]
    other: Any = against
    if len(names) > 1 or not Path(names[0]).expanduser().is_dir():
        given = [load(name, settings, seed) for name in names]
        if against and not (given[0].arms or given[0].vary):
            usual = load(against, None)
            other = load(usual, _for(usual, settings), seed)
        _note_unsaved(out)
    elif settings or seed is not None:
        raise ScenarioError(f"{names[0]} holds runs that are already made, so --set and --seed would do nothing.")
    choices: dict[str, Any] = {
        "by": by,
        "arm": arm,
        "measures": measures,
        "together": together,
        "cost": cost,
        "threshold": threshold,
    }
    running: dict[str, Any] = {
        "replicates": replicates,
        "out": out,
        "workers": workers,
        "scheduler": scheduler,
        "overwrite": overwrite,
    }
    with _resumable(out):
        found = analyse(
            given, other, over=over, precision=precision, confidence=confidence, trust=trust, **choices, **running
        )
    typer.echo(text_tables.impact(found))
    if out is not None:
        folder = out / IMPACT if (out / IMPACT).is_dir() else out
        if read_results(folder).manifest["impact"].get("question") == found.manifest["impact"]["question"]:
            typer.echo(f"\nWrote to {folder}: {', '.join(found)}.\n{how_to_report(folder)}")


def _for(scenario: "Scenario", settings: list[str] | None) -> list[str]:
    """Return the settings that reach another scenario, which leaves out those of a system that it lacks."""
    from ecs_village.config.keys import has_key

    return [one for one in settings or () if has_key(scenario, one.partition("=")[0].strip())]


@app.command()
def best(
    name: ScenarioName,
    minimise: Annotated[
        str | None, typer.Option(metavar="NAME", help="The statistic to make lowest, such as poverty_gap.")
    ] = None,
    maximise: Annotated[
        str | None, typer.Option(metavar="NAME", help="The statistic to make highest, or wellbeing.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The highest mean cost for the village and run.")
    ] = None,
    cost: Annotated[str, typer.Option(metavar="NAME", help="The statistic that is the cost.")] = "programme_cost",
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Those of a full sweep. [default: the scenario's, or else 20]")
    ] = None,
    confidence: Confidence = 0.95,
    seed: Seed = None,
    settings: Settings = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best of a study's `arms` and `vary` within a budget."""
    from ecs_village.experiments import text_tables
    from ecs_village.experiments.choosing.best import best as search
    from ecs_village.output.displays import DESIGN_COLUMNS

    study = load(name, settings, seed)
    _note_unsaved(out)
    with _resumable(out):
        found = search(
            study,
            minimise=minimise,
            maximise=maximise,
            budget=budget,
            cost=cost,
            replicates=replicates,
            confidence=confidence,
            out=out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )
    typer.echo(f"{found}\n\n{text_tables.layout(found['designs'].select(DESIGN_COLUMNS))}")
    if out is not None:
        typer.echo(f"\nWrote to {out}: {', '.join(found)}.\n{how_to_report(out)}")


@app.command()
def sensitivity(
    name: ScenarioName,
    method: Annotated[str, typer.Option(help="oat (one at a time), morris or sobol.")] = "oat",
    by: Annotated[str, typer.Option(help="group, or parameter to vary each member of a group alone.")] = "group",
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Morris trajectories [32], or Sobol base points [256].")
    ] = None,
    confidence: Confidence = 0.95,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure how much each group of parameters matters."""
    from ecs_village.experiments import text_tables
    from ecs_village.experiments.sensitivity import sensitivity as analyse

    scenario = load(name, settings, seed, arm)
    _note_unsaved(out)
    with _resumable(out):
        table = analyse(
            scenario,
            out,
            method=method,
            by=by,
            samples=samples,
            confidence=confidence,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )
    typer.echo(text_tables.sensitivity(table, method, confidence))
    if out is not None:
        typer.echo(f'\nWrote the runs to {out}, with these findings as its table "sensitivity".')
        typer.echo(how_to_report(out))


@app.command()
def calibrate(
    name: ScenarioName,
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW:HIGH", help="A parameter and its bounds. Add :log for a log scale. Repeatable."),
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A summary column, or ledger.CATEGORY, and its mean (spending is negative); or LOW:HIGH. Repeatable.",
        ),
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="local for one set, or history for all that fit. [default: local, if it can]")
    ] = None,
    runs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep history matching's runs here. The same command continues.")
    ] = None,
    waves: Annotated[int | None, typer.Option(metavar="N", help="Of history matching. [default: 4]")] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Sets to run in a wave. [default: 10 a parameter, and 40 at least]")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fitted scenario here.")] = None,
    tolerance: Annotated[float, typer.Option(help="A target is met within this share of its size.")] = 0.01,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Fit parameters to targets, given here or in the scenario's `calibration`. Exits with 1 if one is missed."""
    from ecs_village.experiments import calibration, text_tables

    given = pairs("--fit", fit or [], "income.labour_probability=0.1:0.4")
    bounds = {key: _bounds(key, text) for key, text in given.items()}
    targets = {key: _target(text) for key, text in pairs("--target", target or [], "ledger.wage=450000").items()}
    with _resumable(runs):
        fitted = calibration.calibrate(
            load(name, settings, seed, arm),
            bounds or None,
            targets or None,
            out,
            tolerance=tolerance,
            method=method,
            runs=runs,
            waves=waves,
            samples=samples,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
        )
    typer.echo(text_tables.calibration(fitted.parameters, fitted.targets, fitted.summary))
    typer.echo("\nNothing was saved. To keep the scenario, add --out FILE." if out is None else f"\nWrote {out}.")
    if not fitted.met:
        by = f" by more than {text_tables.percent(tolerance)}" if fitted.sets is None else ""
        raise RunsFailed(f"A target was missed{by}.")


def _bounds(key: str, text: str) -> Any:
    """Read LOW:HIGH, or LOW:HIGH:log."""
    match [part.strip() for part in text.split(":")]:
        case [low, high]:
            return low, high
        case [low, high, "log"]:
            return {"log": (low, high)}
    raise ScenarioError(f'--fit: "{key}" needs its bounds as LOW:HIGH or LOW:HIGH:log, such as 0.1:0.4.')


def _target(text: str) -> Any:
    """Read a value, or a range of which either end may be left out."""
    low, colon, high = (part.strip() for part in text.partition(":"))
    return {key: end for key, end in (("at_least", low), ("at_most", high)) if end} if colon else text


@app.command()
def validate(
    name: ScenarioName,
    survey: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The surveyed totals: a table or YAML, a category and a total a line."),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Set the first year's income and expenditure beside a survey's."""
    from ecs_village.experiments import text_tables, validation

    scenario = load(name, settings, seed, arm)
    table = validation.validate(scenario, survey, workers=workers, scheduler=scheduler)
    arms = prod(map(len, scenario.vary.values())) * max(len(scenario.arms), 1)
    pooled = f" of each of {arms} arms, pooled" if arms > 1 else ""
    typer.echo(f"{scenario.name}: the whole village's first year, over {scenario.replicates:,} replicates{pooled}\n")
    typer.echo(text_tables.layout(table if survey else table.drop("survey", "in_range")))


def _note_unsaved(out: Path | None) -> None:
    if out is None:
        typer.echo("Note: without --out DIR the runs are not kept, and cannot be continued.", err=True)


@contextmanager
def _resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(
            "\nStopped." + (f" The finished runs are in {out}: the same command runs the rest." if out else ""),
            err=True,
        )
        raise typer.Exit(130) from None
