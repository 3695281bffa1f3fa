"""Saving a figure as an image for a journal, with the numbers that it shows."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from ecs_village.errors import ResultsError
from ecs_village.figures.drawing import Chart, alt
from ecs_village.figures.drawn_data import data_of
from ecs_village.output.export import write_csv, write_files

PPI = 400


def save(chart: Chart, path: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write a chart as an image, and its data beside the image as a CSV file.

    Args:
        chart: The Altair chart that a figure returned.
        path: The image's file, which ends in .svg, .png (400 dots an inch) or .pdf.
        overwrite: Whether to replace files that already exist.

    Returns:
        The paths of the image and of the CSV file.

    Raises:
        ResultsError: The path does not end in .svg, .png or .pdf, a file already exists, or a limit on virtual memory
            (`ulimit -v`) is too low for drawing images.
    """
    return save_spec(specification(chart), [Path(path).expanduser()], overwrite=overwrite)


def specification(chart: Chart) -> dict[str, Any]:
    """Return a chart as Vega-Lite, without Altair's limit on rows and its slow validation of every part."""
    with alt.data_transformers.enable("default", max_rows=None), alt.utils.schemapi.debug_mode(False):
        return chart.to_dict(validate=False)  # type: ignore[no-any-return]


def save_spec(spec: dict[str, Any], images: list[Path], *, overwrite: bool) -> list[Path]:
    """Draw a Vega-Lite chart into each of the files in `images`, and return the paths of all the files written.

    The chart's data is also written, as a CSV file named after the first image.
    """
    import vl_convert

    _check_address_space()
    makers: dict[str, Callable[[], bytes]] = {
        ".svg": lambda: vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode(),
        ".png": lambda: vl_convert.vegalite_to_png(spec, ppi=PPI, allowed_base_urls=[]),
        ".pdf": lambda: vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[]),
    }
    writers: dict[Path, Callable[[Path], object]] = {}
    for path in images:
        if path.suffix.lower() not in makers:
            raise ResultsError(f"{path}: a figure's file name must end in one of {', '.join(makers)}.")
        writers[path] = partial(Path.write_bytes, data=makers[path.suffix.lower()]())
    writers[images[0].with_suffix(".csv")] = partial(write_csv, data_of(spec).lazy())
    write_files(writers, overwrite=overwrite)
    return list(writers)


@cache
def _check_address_space() -> None:
    """Raise `ResultsError` if a limit on virtual memory (`ulimit -v`) would make Python crash while drawing an image.

    Images are drawn by the JavaScript engine V8, which reserves tens of gigabytes of virtual memory and aborts the
    process if it cannot. So if there is a limit, a test image is first drawn in a separate process.
    """
    if sys.platform == "win32":
        return
    import resource

    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) == resource.RLIM_INFINITY:
        return
    trial = "import vl_convert; vl_convert.vegalite_to_svg({'mark': 'point'})"
    if subprocess.run([sys.executable, "-P", "-c", trial], capture_output=True, check=False).returncode:
        raise ResultsError(
            f"Images cannot be drawn while address space is limited to {limit / 2**30:.0f} GB (ulimit -v), because the "
            "library that draws them reserves more. Save the images on a machine without that limit. Or write a report "
            "without --figures, open it in a browser, and save each image from the figure's menu."
        )
