"""The commands that show a village: in a file, or live."""

from pathlib import Path
from typing import Annotated

import typer

from ecs_village.commands.options import ScenarioName
from ecs_village.errors import VillageError

app = typer.Typer()


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results of a run, a sweep, an impact or an analysis.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path("report.html"),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    trust: Annotated[bool, typer.Option("--trust", help="Run the modules of figures that the results name.")] = False,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure here, as SVG and PNG with its data.")
    ] = None,
) -> None:
    """Write a page of figures that opens offline."""
    from ecs_village.reports.report import report as write

    typer.echo(f"Wrote {write(folder, out, overwrite=overwrite, trust=trust, figures=figures)}. Open it in a browser.")


@app.command()
def explore(
    name: ScenarioName = "nepal/baseline",
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="On this machine only. [default: any that is free]", show_default=False),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Change a scenario in a live page, and see it beside the baseline."""
    try:
        from ecs_village.reports.explorer import explore as serve
    except ModuleNotFoundError as error:
        if error.name not in ("shiny", "starlette"):
            raise
        raise VillageError(
            'The explorer is an extra. In the clone, install it with: pip install ".[explore]"'
        ) from None
    serve(name, port, browser=browser, announce=lambda url: typer.echo(f"The explorer is at {url}. Ctrl-C stops it."))
