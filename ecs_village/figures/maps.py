"""The frame of a map of scattered places."""

from typing import Any

import attrs
import polars as pl

from ecs_village.figures.drawing import WIDE, Chart, alt, moment_control
from ecs_village.figures.moments import Moments

MOST_MARKS = 60_000
"""A map with more places and moments than this shows only the end."""


@attrs.frozen
class Frame:
    position: dict[str, Any]
    """The encodings of `x` and `y`."""
    spacing: float
    """The usual distance between places, as a share of the width."""
    aspect: float

    def around(self, chart: Chart, moments: Moments, *, moves: bool) -> Chart:
        """The chart at its size, with the time slider, and the moment as its title."""
        last = len(moments.names) - 1
        framed: Chart = chart.add_params(*moment_control(moments.names, last)).properties(
            title={"text": {"expr": "moments[moment]" if moves else f"moments[{last}]"}},
            width=WIDE / 1.5,
            height=WIDE / 1.5 * self.aspect,
            usermeta={"aspect": self.aspect, "moves": moves},
        )
        return framed


def frame_of(places: pl.DataFrame) -> Frame:
    """For a table with `x` and `y` for each place."""
    (left, right), (bottom, top) = ((min(places[axis]), max(places[axis])) for axis in "xy")
    gap = max(right - left, top - bottom) / places.height**0.5 or 1
    across, up = right - left + 2 * gap, top - bottom + 2 * gap
    position = {
        "x": alt.X("x:Q", axis=None, scale={"domain": [left - gap, right + gap], "nice": False, "zero": False}),
        "y": alt.Y("y:Q", axis=None, scale={"domain": [bottom - gap, top + gap], "nice": False, "zero": False}),
    }
    return Frame(position, gap / across, min(max(up / across, 0.2), 1.5))


def circle_area(diameter: float) -> dict[str, str]:
    """The size of a mark that is this share of the map's width, however wide the page is."""
    return {"expr": f"pow({diameter:.5g} * width, 2)"}
