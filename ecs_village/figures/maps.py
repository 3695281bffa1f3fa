"""The axes, size and time slider of a map of scattered places."""

from typing import Any

import attrs
import polars as pl

from ecs_village.figures.drawing import WIDE, Chart, alt, moment_control
from ecs_village.figures.moments import Moments

MOST_MARKS = 60_000
"""The most marks (places times moments) that a map holds. A map that would need more shows only the end of the run."""


@attrs.frozen
class Frame:
    """The axes and shape of a map. `aspect` is its height divided by its width."""

    position: dict[str, Any]
    """The encodings of `x` and `y`."""
    spacing: float
    """The usual distance between places, as a share of the width."""
    aspect: float

    def around(self, chart: Chart, moments: Moments, *, moves: bool) -> Chart:
        """Give a chart this map's size, a time slider, and a title that shows the date.

        `moments` are the dates at which the slider stops. `moves` says whether the chart's marks change with the
        slider. If they do not, the title always shows the last date.
        """
        last = len(moments.names) - 1
        framed: Chart = chart.add_params(*moment_control(moments.names, last)).properties(
            title={"text": {"expr": "moments[moment]" if moves else f"moments[{last}]"}},
            width=WIDE / 1.5,
            height=WIDE / 1.5 * self.aspect,
            usermeta={"aspect": self.aspect, "moves": moves},
        )
        return framed


def frame_of(places: pl.DataFrame) -> Frame:
    """Return the axes and shape for a map, given a table with the `x` and `y` of each place that it must show.

    In the `Frame` that is returned, `position` holds the Altair encodings of x and y, and `spacing` is the typical
    distance between places as a share of the map's width. `Frame.around` gives a chart the map's size and a time
    slider.
    """
    (left, right), (bottom, top) = ((min(places[axis]), max(places[axis])) for axis in "xy")
    gap = max(right - left, top - bottom) / places.height**0.5 or 1
    across, up = right - left + 2 * gap, top - bottom + 2 * gap
    position = {
        "x": alt.X("x:Q", axis=None, scale={"domain": [left - gap, right + gap], "nice": False, "zero": False}),
        "y": alt.Y("y:Q", axis=None, scale={"domain": [bottom - gap, top + gap], "nice": False, "zero": False}),
    }
    return Frame(position, gap / across, min(max(up / across, 0.2), 1.5))


def circle_area(diameter: float) -> dict[str, str]:
    """Return the `size` of a mark whose `diameter` is a given share of the map's width, however wide the page is."""
    return {"expr": f"pow({diameter:.5g} * width, 2)"}
