"""The commands that make or analyse many runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Annotated

import typer

from ecs_village.commands.options import ArmName, Overwrite, ScenarioName, Seed, Settings, how_to_report, load, pairs
from ecs_village.errors import RunsFailed, ScenarioError

app = typer.Typer()

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write each run here as it finishes. The same command continues.")
]
WorkerCount = Annotated[int | None, typer.Option(metavar="N", help="Processes to run on. [default: one for each core]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")]
Confidence = Annotated[float, typer.Option(help="The level of the confidence intervals.")]


@app.command()
def sweep(
    name: ScenarioName,
    seed: Seed = None,
    settings: Settings = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run every combination of a scenario's `arms` and `vary`, `replicates` times."""
    from ecs_village.experiments import sweeps, text_tables

    scenario = load(name, settings, seed)
    _note_unsaved(out)
    with _resumable(out), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r".* runs failed\. ")
        results = sweeps.sweep(scenario, out, workers=workers, scheduler=scheduler, overwrite=overwrite)
    if "summary" in results:
        typer.echo(text_tables.sweep_means(scenario, results))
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
    fit: Annotated[list[str], typer.Option(metavar="KEY=LOW:HIGH", help="A parameter and its bounds. Repeatable.")],
    target: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=VALUE",
            help="A summary column, or ledger.CATEGORY, and its mean (spending is negative). Repeatable.",
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fitted scenario here.")] = None,
    tolerance: Annotated[float, typer.Option(help="A target is met within this share of its size.")] = 0.01,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Fit parameters to target statistics. Exits with 1 if a target is missed."""
    from ecs_village.experiments import calibration, text_tables

    bounds = {
        key: tuple(text.split(":")) for key, text in pairs("--fit", fit, "income.labour_probability=0.1:0.4").items()
    }
    for key, ends in bounds.items():
        if len(ends) != 2:
            raise ScenarioError(f'--fit: "{key}" needs its bounds as LOW:HIGH, such as 0.1:0.4.')
    fitted = calibration.calibrate(
        load(name, settings, seed, arm),
        bounds,  # type: ignore[arg-type]
        pairs("--target", target, "ledger.wage=450000"),  # type: ignore[arg-type]
        out,
        tolerance=tolerance,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    typer.echo(f"{text_tables.layout(fitted.parameters, figures=6)}\n\n{text_tables.layout(fitted.targets)}")
    typer.echo("\nNothing was saved. To keep the scenario, add --out FILE." if out is None else f"\nWrote {out}.")
    if not fitted.met:
        raise RunsFailed(f"A target was missed by more than {text_tables.percent(tolerance)}.")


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
