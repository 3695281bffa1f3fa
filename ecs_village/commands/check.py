"""The command `check`, which tests a scenario. It imports what it needs when it is run, so that `--help` is quick."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from ecs_village.commands.options import ScenarioName, Settings, load
from ecs_village.errors import VillageNote

if TYPE_CHECKING:
    from ecs_village.config.scenario import Scenario
    from ecs_village.model.checks import Plausibility

_WIDTH = 110


def check(
    name: ScenarioName,
    settings: Settings = None,
    show_all: Annotated[
        bool,
        typer.Option(
            "--all", help="List every value that you have not set for your place, and not only the first few."
        ),
    ] = False,
    plausible: Annotated[
        bool, typer.Option("--plausible", help="Also run a few years, and flag what no real village would do.")
    ] = False,
) -> None:
    """Check a scenario, show its village, and list the values that you have not yet set for your place.

    Those are values, such as wages and prices, that still describe the place which the model was built for.
    """
    from ecs_village.commands.unset_values import Inventory
    from ecs_village.config.descriptions import describe_opening
    from ecs_village.config.scenario import without_experiments
    from ecs_village.files.tables.wording import counted
    from ecs_village.running.simulation import Simulation

    scenario = load(name, settings)
    sim, observer = Simulation(without_experiments(scenario)), scenario.observer()
    sim.check_needs()
    for arm in scenario.arms:
        Simulation(scenario.arm(arm)).check_needs()
    sections, doubts = [describe_opening(scenario, [*observer.overview(sim)]), *_experiments(scenario)], []
    if observer.origin is not None:
        inventory = Inventory(scenario, observer.origin, observer.place_values(sim))
        sections.append("\n".join(inventory.lines(show_all=show_all)))
        if unconverted := inventory.currency_warnings():
            sections += [textwrap.fill(f"Warning: {warning}", _WIDTH) for warning in unconverted]
            doubts.append("some of its amounts are in another currency")
    typer.echo("\n\n".join(sections) + "\n")
    if plausible and not observer.trial_years:
        typer.echo("This model has no checks of plausibility, so nothing was run.\n")
    elif plausible:
        figures = trial(scenario)
        typer.echo("\n".join(_figures_in_words(scenario, figures)) + "\n")
        if flagged := sum(figure.is_flagged for figure in figures):
            doubts.append(f"{counted(flagged, 'figure is', 'figures are')} implausible")
    typer.echo(
        f"{scenario.name} can run, but {' and '.join(doubts)}." if doubts else f"{scenario.name} is ready to run."
    )


def trial(scenario: "Scenario") -> list["Plausibility"]:
    """Make one short run of a scenario, and return the model's checks of whether the results are plausible.

    The run lasts for the number of years that the model's observer gives as `trial_years`.
    """
    from ecs_village.config.scenario import overridden, without_experiments
    from ecs_village.files.documents import Place
    from ecs_village.running.simulation import Simulation

    observer = scenario.observer()
    values = {
        "steps": observer.trial_years * scenario.unit.per_year,
        "record.every": "month" if scenario.unit.per_year > 1 else "year",
    }
    with warnings.catch_warnings(action="ignore", category=VillageNote):  # `check` has shown the scenario's own notes
        sim = Simulation(overridden(without_experiments(scenario), values, Place("--plausible")))
    return list(observer.plausibility(sim, sim.run()))


def _experiments(scenario: "Scenario") -> Iterator[str]:
    """Yield the paragraphs in which `check` describes a scenario's experiments, if it has any.

    One paragraph says how each arm (a named variant of the scenario) differs. Another describes the calibration.
    """
    from ecs_village.config.manifests import arm_in_words

    if scenario.arms:
        differences = {name: "; ".join(arm_in_words(scenario, arm)) for name, arm in scenario.arms.items()}
        yield "\n".join(f"Arm {name}: {text or 'as above'}" for name, text in differences.items())
    if scenario.calibration.keys() >= {"fit", "targets"}:
        from ecs_village.experiments.fitting.plans import read_plan

        yield read_plan(scenario, scenario.calibration).in_words(scenario.replicates)


def _figures_in_words(scenario: "Scenario", figures: Sequence["Plausibility"]) -> Iterator[str]:
    """Yield the lines that `check --plausible` prints. `figures` are numbers measured in a short trial run.

    The implausible numbers come first, each with the parameters that may be at fault.
    """
    from ecs_village.model.parameters import walk

    def marked_line(mark: str, text: str) -> str:
        return textwrap.fill(text, _WIDTH, initial_indent=f"  {mark:<6}", subsequent_indent=" " * 8)

    known = {entry.key for entry in walk(scenario.parameters)}
    yield f"Plausibility, from one run of {scenario.observer.trial_years} years with seed {scenario.seed}"
    for figure in sorted(figures, key=lambda figure: not figure.is_flagged):
        if figure.is_flagged:
            yield marked_line(
                "FLAG", f"{figure.name}: {figure.measured}. Plausible: {figure.expected} ({figure.source})."
            )
            if keys := [key for key in figure.keys if key in known]:
                yield marked_line("", f"Look at {', '.join(keys)}.")
        else:
            yield marked_line("ok", f"{figure.name}: {figure.measured} ({figure.source}: {figure.expected})")
