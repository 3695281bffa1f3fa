"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecs_village.errors import ScenarioError

if TYPE_CHECKING:
    from ecs_village.config.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled scenario, such as nepal/baseline, or a YAML file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a parameter, or a key such as steps or start. Repeatable."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this random seed in place of the scenario's own.")]
ArmName = Annotated[str | None, typer.Option(metavar="NAME", help="Use only this one of the scenario's `arms`.")]
Over = Annotated[
    str | None,
    typer.Option(
        metavar="SCENARIO", help="Use the sets of uncertain values in this scenario, such as nepal/uncertainty."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that are already in DIR.")]


def load(
    name: "str | Scenario", settings: list[str] | None, seed: int | None = None, arm: str | None = None
) -> "Scenario":
    """Load a scenario, and apply the options --set, --seed and --arm to it."""
    from ecs_village.config.loading import load_scenario
    from ecs_village.config.scenario import overridden
    from ecs_village.files.documents import Place, parse_document

    scenario = load_scenario(name)
    texts = pairs("--set", settings or [], "finance.interest_rate=0.1")
    if "seed" in texts and seed is not None:
        raise ScenarioError("The seed is given twice, by --seed and by --set. Keep one.")
    values = {key: parse_document(text, f"--set {key}")[0] for key, text in texts.items()}
    if arm is None:
        scenario = overridden(scenario, values, Place("--set"))
    else:
        # A value for an uncertain parameter stands for one of the arm's sets of values. It is therefore applied last,
        # so that it replaces the arm's own value.
        drawn = {key: values.pop(key) for key in scenario.arm(arm).uncertainty if key in values}
        scenario = overridden(scenario, values, Place("--set"), arm).arm(arm)
        scenario = overridden(scenario, drawn, Place("--set"))
    return scenario if seed is None else overridden(scenario, {"seed": seed}, Place("--seed"))


def pairs(option: str, given: list[str], example: str) -> dict[str, str]:
    """Parse the KEY=VALUE texts that were given to a repeated option, such as --set, into a dict.

    `option` is the option's name and `example` is a valid KEY=VALUE. Both are used only in error messages.
    """
    texts: dict[str, str] = {}
    for pair in given:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not key:
            raise ScenarioError(f'{option}: "{pair}" should be KEY=VALUE, such as {example}.')
        if key in texts:
            raise ScenarioError(f'{option}: "{key}" is given twice. Keep one.')
        if not text:
            raise ScenarioError(f'{option}: "{key}" has no value after the "=". Give one, as in {example}.')
        texts[key] = text
    return texts


def how_to_report(folder: Path) -> str:
    """Return the line that tells the user how to make a report of a folder of results."""
    name = f'"{folder}"' if " " in str(folder) else folder
    return f"To see the figures: ecs-village report {name} --out report.html"
