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
    Path | None,
    typer.Option(
        metavar="DIR", help="Write each run here as it finishes. If it is stopped, repeat the command to continue."
    ),
]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="The number of processes to run on. [default: one for each core]")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler, and not on this machine."),
]
Precision = Annotated[
    str | None,
    typer.Option(metavar="5%", help="Add replicates until the main effect is known to within this share of its size."),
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
        str | None,
        typer.Option(metavar="NAME", help="The statistic of the summary whose effect --precision applies to."),
    ] = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run every variant of a scenario, with several random seeds.

    The variants are all the combinations of the scenario's `arms` (named alternatives) and the parameter values listed
    under `vary`. The scenario's `replicates` says how many times each variant is run.
    """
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
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a sweep's results.")],
    statistics: Annotated[
        list[str] | None, typer.Option("--statistic", metavar="NAME", help="Show only this statistic. Repeatable.")
    ] = None,
    confidence: Confidence = 0.95,
    precision: Annotated[
        float,
        typer.Option(help="Show how many replicates would pin each estimate down to within this share of its size."),
    ] = 0.1,
) -> None:
    """Show the effects of what a sweep varied, their interactions, and how many replicates are needed.

    DIR is a folder that `ecs-village sweep --out DIR` wrote. A replicate is a repeat with another random seed.
    """
    from ecs_village.experiments import comparison, text_tables

    tables = comparison.compare(folder, confidence=confidence, precision=precision)
    typer.echo(text_tables.comparison(tables, statistics, confidence, precision))


@app.command()
def impact(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...|DIR",
            help="A scenario with a shock or with `arms` to compare, or a folder of stored runs. Give several "
            "scenarios to run each alone and then all together.",
        ),
    ],
    against: Annotated[
        str | None,
        typer.Option(
            metavar="OTHER",
            help="The scenario to compare with, or the name of one of the scenario's `arms`. "
            "[default: the scenario without its shocks, or its first arm]",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GROUPS",
            help='Group households by consumption, land, wealth, size, female_head, or a test such as "goats > 4".',
        ),
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many times to run each of the compared scenarios. [default: the scenario's, or else 20]",
        ),
    ] = None,
    precision: Precision = None,
    arm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Analyse only this one of the scenario's `arms`.")
    ] = None,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--measure",
            metavar="NAME",
            help="Analyse only this measure, such as consumption. Repeatable. The first is the main one reported.",
        ),
    ] = None,
    together: Annotated[
        tuple[str, str, str] | None,
        typer.Option(
            metavar="BOTH ONE OTHER",
            help="Name three of the scenario's `arms`. The effect of BOTH, which has two stressors, is compared with "
            "the sum of the effects of ONE and OTHER, which have one stressor each.",
        ),
    ] = None,
    cost: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CATEGORY",
            help="A kind of payment (a category of the ledger) that counts as the policy's cost. Repeatable.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(
            help="Count a household as hurt if the shock ever leaves it worse off by more than this amount, in the "
            "first measure."
        ),
    ] = None,
    confidence: Confidence = 0.95,
    seed: Seed = None,
    settings: Settings = None,
    over: Over = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    trust: Annotated[
        bool,
        typer.Option(
            "--trust", help="Run the Python modules that the stored runs name, even if you have not run them before."
        ),
    ] = False,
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
            other = load(usual, _settings_that_apply(usual, settings), seed)
        _note_unsaved(out)
    elif settings or seed is not None:
        raise ScenarioError(
            f"{names[0]} holds runs that are already made, so --set and --seed would do nothing. "
            f"Leave those options out, or give a scenario in place of the folder."
        )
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


def _settings_that_apply(scenario: "Scenario", settings: list[str] | None) -> list[str]:
    """Return the KEY=VALUE texts of --set, leaving out any whose key this scenario does not have.

    When two scenarios are compared, --set is meant for both, but one may lack a parameter. For example, a scenario with
    no cash transfer has no parameter for the transfer's amount.
    """
    from ecs_village.config.keys import has_key

    return [one for one in settings or () if has_key(scenario, one.partition("=")[0].strip())]


@app.command()
def best(
    name: ScenarioName,
    minimise: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The statistic of the summary to make lowest, such as poverty_gap."),
    ] = None,
    maximise: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The statistic of the summary to make highest, such as food_met, or wellbeing."
        ),
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="AMOUNT",
            help="The most that a design may cost on average, for the whole village over the whole run.",
        ),
    ] = None,
    cost: Annotated[
        str, typer.Option(metavar="NAME", help="The statistic of the summary that holds the cost.")
    ] = "programme_cost",
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of runs that a full sweep would give each design. "
            "In all, the search makes about half as many runs as that sweep. "
            "[default: the scenario's, or else 20]",
        ),
    ] = None,
    confidence: Confidence = 0.95,
    seed: Seed = None,
    settings: Settings = None,
    out: Out = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best design of a policy within a budget.

    A design is one combination of the scenario's `arms` (named alternatives) and the parameter values listed under
    `vary`. Say what "best" means with --minimise or --maximise.
    """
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
    method: Annotated[str, typer.Option(help="The method: oat (one at a time), morris or sobol.")] = "oat",
    by: Annotated[
        str,
        typer.Option(
            help='Give "group" to vary each group of parameters together, or "parameter" to vary each one alone.'
        ),
    ] = "group",
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of Morris trajectories (32 by default), or of Sobol base points (256)."
        ),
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
    """Measure how much the results change when each group of parameters is varied."""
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
        typer.Option(
            metavar="KEY=LOW:HIGH", help="A parameter to fit, and its bounds. Add :log for a log scale. Repeatable."
        ),
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A result and the mean that it should have, such as ledger.wage=450000. NAME is a statistic of the "
            "summary or ledger.CATEGORY. VALUE may be a range, LOW:HIGH. Spending is negative. Repeatable.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            help='Give "local" to find one set of values, or "history" to find all the sets that fit, by history '
            "matching. [default: local, where the targets allow it]"
        ),
    ] = None,
    runs: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep history matching's runs here. If it is stopped, repeat the command to continue."
        ),
    ] = None,
    waves: Annotated[
        int | None, typer.Option(metavar="N", help="The number of waves, or rounds, of history matching. [default: 4]")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The sets of values to run in each wave. [default: 10 for each parameter, and at least 40]",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fitted scenario here.")] = None,
    tolerance: Annotated[
        float, typer.Option(help="A target counts as met if it is missed by no more than this share of its size.")
    ] = 0.01,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Find parameter values with which the model's results meet your targets.

    Name the parameters with --fit and the targets with --target, or give both under `calibration` in the scenario's
    file. The command exits with the code 1 if a target is missed.
    """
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
    """Return the bounds that --fit gives a parameter, which are written as LOW:HIGH or LOW:HIGH:log."""
    match [part.strip() for part in text.split(":")]:
        case [low, high]:
            return low, high
        case [low, high, "log"]:
            return {"log": (low, high)}
    raise ScenarioError(f'--fit: "{key}" needs its bounds as LOW:HIGH or LOW:HIGH:log, such as 0.1:0.4.')


def _target(text: str) -> Any:
    """Parse the text after the "=" of --target.

    A single value is returned unchanged. A range LOW:HIGH becomes a dict with `at_least` and `at_most`, and either end
    may be left out.
    """
    low, colon, high = (part.strip() for part in text.partition(":"))
    return {key: end for key, end in (("at_least", low), ("at_most", high)) if end} if colon else text


@app.command()
def validate(
    name: ScenarioName,
    survey: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The survey's totals, as a table or a YAML file with a category and its total on each line.",
        ),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare the village's income and expenditure in its first year with a survey's."""
    from ecs_village.experiments import text_tables, validation

    scenario = load(name, settings, seed, arm)
    table = validation.validate(scenario, survey, workers=workers, scheduler=scheduler)
    arms = prod(map(len, scenario.vary.values())) * max(len(scenario.arms), 1)
    pooled = f" of each of {arms} arms, pooled" if arms > 1 else ""
    typer.echo(f"{scenario.name}: the whole village's first year, over {scenario.replicates:,} replicates{pooled}\n")
    typer.echo(text_tables.layout(table if survey else table.drop("survey", "in_range")))


def _note_unsaved(out: Path | None) -> None:
    """Tell the user that the runs will be lost, if they gave no folder for them."""
    if out is None:
        typer.echo("Note: without --out DIR the runs are not kept, and cannot be continued.", err=True)


@contextmanager
def _resumable(out: Path | None) -> Iterator[None]:
    """Handle Ctrl-C by printing a message and exiting with the code 130.

    If the runs are being saved in the folder `out`, the message says how to continue them.
    """
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(
            "\nStopped." + (f" The finished runs are in {out}: the same command runs the rest." if out else ""),
            err=True,
        )
        raise typer.Exit(130) from None
