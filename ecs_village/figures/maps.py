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
        """Return a chart at the map's size, with a time slider and with the date as its title.

        `moves` says whether the chart follows the slider. If it does not, its title is the last of the `moments`.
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
    """Return the frame of a map that holds some places, given a table with each place's `x` and `y`.

    The frame's `position` holds the encodings of x and y, and its `spacing` is the usual distance between places as a
    share of the width. Its method `around` gives a chart its size and a time slider.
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
