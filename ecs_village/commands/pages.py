"""The commands that show results in a web browser: `report` writes a page, and `explore` serves a live one."""

from pathlib import Path
from typing import Annotated

import typer

from ecs_village.commands.options import ScenarioName
from ecs_village.errors import VillageError

app = typer.Typer()


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of results that another command wrote with --out.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page to write. [default: report.html, or brief.html]")
    ] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Write two printable pages for a decision maker, in place of the report.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    trust: Annotated[
        bool,
        typer.Option(
            "--trust", help="Run the Python modules that the results name, even if you have not run them before."
        ),
    ] = False,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure here, as SVG and PNG with its data.")
    ] = None,
) -> None:
    """Write a report on stored results, as a web page that opens offline."""
    from ecs_village.reports.report import report as write

    out = out or Path("brief.html" if brief else "report.html")
    page = write(folder, out, overwrite=overwrite, trust=trust, figures=figures, brief=brief)
    typer.echo(f"Wrote {page}. Open it in a browser{', and print it from there' if brief else ''}.")


@app.command()
def explore(
    name: ScenarioName = "nepal/baseline",
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            help="The port to serve the page on, to this machine only. [default: any that is free]",
            show_default=False,
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Open a live page in which you can change a scenario and compare it with its baseline.

    The baseline is the same scenario without its shock. If it has no shock, the baseline is the scenario as it was
    before your changes.
    """
    try:
        from ecs_village.reports.explorer import explore as serve
    except ModuleNotFoundError as error:
        if error.name not in ("shiny", "starlette"):
            raise
        raise VillageError(
            "The explorer needs packages that are not installed. In your clone of ecs-village, install them with: "
            'pip install ".[explore]"'
        ) from None
    serve(name, port, browser=browser, announce=lambda url: typer.echo(f"The explorer is at {url}. Ctrl-C stops it."))
