"""The `ecs-village` command. Each command imports what it needs, so that `--help` is quick."""

import sys
import traceback
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecs_village.commands import experiments, pages
from ecs_village.commands.check import check
from ecs_village.commands.options import ArmName, Over, Overwrite, ScenarioName, Seed, Settings, how_to_report, load
from ecs_village.commands.startup import load_engine_for_one_run
from ecs_village.errors import InvariantError, RunsFailed, ScenarioError, VillageError, VillageNote

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

app = typer.Typer(
    help="Simulate rural households. Start with: ecs-village run nepal/earthquake",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"ecs-village {version('ecs-village')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Declare the options that are given before the name of a command."""


@app.command()
def run(
    name: ScenarioName,
    seed: Seed = None,
    settings: Settings = None,
    arm: ArmName = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables here, as Parquet.")] = None,
    overwrite: Overwrite = False,
    checked: Annotated[
        bool,
        typer.Option(
            "--check", help="After every system, test the rules that must always hold (the invariants). Much slower."
        ),
    ] = False,
) -> None:
    """Run a scenario once, and print its summary."""
    load_engine_for_one_run()
    from ecs_village.config.descriptions import describe_results
    from ecs_village.output.folders import check_destination, check_not_in_use
    from ecs_village.running.simulation import Simulation

    scenario = load(name, settings, seed, arm)
    if out is not None:
        check_not_in_use(out.expanduser())
        check_destination(out.expanduser(), overwrite=overwrite, tables=["summary"])
    if scenario.vary or scenario.replicates > 1:
        typer.echo("Note: this is a single run, so `vary` and `replicates` are not used. `sweep` uses them.", err=True)
    sim = Simulation(scenario, check=checked)
    _step_with_progress(sim)
    results = sim.run()
    typer.echo(describe_results(scenario, results))
    if checked:
        typer.echo("Every invariant held after every system.")
    if out is None:
        typer.echo("\nNothing was saved. To keep the tables and make a report of them, add --out DIR.")
    else:
        results.write(out, overwrite=overwrite)
        typer.echo(f"\nWrote to {out}: {', '.join(results)}.\n{how_to_report(out)}")


@app.command("list")
def list_scenarios() -> None:
    """List the bundled scenarios."""
    from ecs_village.config.loading import bundled_scenarios, load_scenario

    names = list(bundled_scenarios())
    for name in names:
        typer.echo(f"{name:<{max(map(len, names))}}  {load_scenario(name).description}")


@app.command()
def describe(
    name: ScenarioName,
    only: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show only the parameters in this group, such as finance.")
    ] = None,
    settings: Settings = None,
    arm: ArmName = None,
    over: Over = None,
    as_odd: Annotated[
        bool,
        typer.Option(
            "--odd", help="Write the model's description in the ODD protocol that journals ask for, as Markdown."
        ),
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file, in UTF-8.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Show a scenario's systems, and each parameter's value, unit, range and source."""
    from ecs_village.config.descriptions import describe_parameters, describe_scenario
    from ecs_village.config.loading import run_over
    from ecs_village.output.export import write_files

    if as_odd and only:
        raise ScenarioError(
            f'--odd describes the whole scenario. Leave out "{only}". '
            f"If that is the file to write, give it as --out {only}."
        )
    if over and arm:  # The sets of values that apply to an arm depend on the other arms, so it is chosen last.
        scenario = run_over(load(name, settings), over).arm(arm)
    else:
        scenario = run_over(load(name, settings, arm=arm), over or None)
    advice = ""
    if as_odd:
        from ecs_village.reports.odd import GAP, odd

        text, advice = odd(scenario), f' Search it for "{GAP}": only you can fill those gaps.'
    else:
        parameters = describe_parameters(scenario, only)
        text = f"{parameters}\n" if only else f"{describe_scenario(scenario)}\n\nParameters\n{parameters}\n"
    if out is None:
        typer.echo(text, nl=False)
    else:
        write_files({out.expanduser(): lambda path: path.write_bytes(text.encode())}, overwrite=overwrite)
        typer.echo(f"Wrote {out}.{advice}")


@app.command()
def new(
    names: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]", help="The file to create. [default: scenario.yaml]")
    ] = None,
    extends: Annotated[str, typer.Option(metavar="SCENARIO", help="The scenario to start from.")] = "nepal/baseline",
    survey: Annotated[bool, typer.Option("--survey", help="Also write blank survey tables to fill in.")] = False,
    sources: Annotated[
        list[Path] | None,
        typer.Option(
            "--from",
            metavar="FILE...",
            help="Draft the scenario from your survey's files, guessing what their columns and codes mean.",
        ),
    ] = None,
) -> None:
    """Write a scenario file to start from, with comments that explain it."""
    from ecs_village.commands.starter import what_to_do_next, write_starter

    # An option takes one value, so the files after the first of --from arrive as arguments.
    names = [name.expanduser() for name in names or ()]
    is_named = bool(names) and (not sources or names[0].suffix.lower() in ("", ".yaml", ".yml"))
    file, others = (names[0], names[1:]) if is_named else (Path("scenario.yaml"), names)
    if others and not sources:
        raise ScenarioError(
            f"`new` writes one file. If {others[0]} is one of your survey files, give it as --from {others[0]}."
        )
    if survey and sources:
        raise ScenarioError("--survey writes blank survey tables, and --from reads tables that you have. Choose one.")
    typer.echo(what_to_do_next(write_starter(file, extends, survey=survey, sources=[*(sources or ()), *others])))


@app.command()
def export(
    source: Annotated[
        str,
        typer.Argument(
            metavar="DIR|SCENARIO",
            help="A folder of results. Or a scenario, whose starting village is written as survey tables.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="PATH", help="A folder for CSV files, or an .xlsx workbook.")],
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help="Export only this table of the results. Repeatable."),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that are already there.")] = False,
) -> None:
    """Write results, or a scenario's village, as CSV or Excel."""
    from ecs_village.commands.starter import write_survey
    from ecs_village.output.results import read_results

    if Path(source).expanduser().is_dir():
        if settings or seed is not None:
            raise ScenarioError(
                f"--seed and --set are for a scenario, but {source} is a folder of results. Leave them out."
            )
        files = read_results(source).export(out, tables, overwrite=overwrite)
        typer.echo(f"Wrote {', '.join(map(str, files))}.")
    elif tables:
        raise ScenarioError(
            f"--table is for a folder of results, but there is no folder {source}. "
            "Check the path, or leave out --table to export a scenario's village."
        )
    else:
        files, lines = write_survey(load(source, settings, seed), out.expanduser(), overwrite=overwrite)
        typer.echo(f"Wrote {', '.join(map(str, files))}. A scenario in this folder starts from that village with:")
        typer.echo(f"\nparameters:\n{lines}")


app.command()(check)
app.add_typer(experiments.app)
app.add_typer(pages.app)


def main() -> None:
    """Run the command line. It exits with the code 2 after a user's mistake, and with 1 after a run that failed."""
    warnings.formatwarning = lambda message, category, *_, **__: (
        f"{'Note' if category is VillageNote else 'Warning'}: {message}\n"
    )
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console's code page may lack the letters of a user's names
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ecs-village")
    except VillageError as error:
        typer.echo(" ".join([str(error), *getattr(error, "__notes__", ())]), err=True)
        sys.exit(1 if isinstance(error, RunsFailed | InvariantError) else 2)
    except Exception:
        traceback.print_exc()
        sys.exit(1)


def _step_with_progress(sim: "Simulation") -> None:
    """Step a simulation to its end while showing a progress bar.

    If standard error is not a terminal, do nothing. The caller's `sim.run()` then runs all the steps, without a bar.
    """
    if not sys.stderr.isatty():
        return
    from rich.console import Console
    from rich.progress import track

    stride = max(sim.clock.steps // 100, 1)
    for _ in track(range(0, sim.clock.steps, stride), "Running", console=Console(stderr=True), transient=True):
        sim.step(min(stride, sim.clock.steps - sim.clock.step))
