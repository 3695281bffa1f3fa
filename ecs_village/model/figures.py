"""The base class of figures, which lets a scenario check the figures that it names without importing the charts.

The code that draws them is in `ecs_village.figures`.
"""


class Drawable:
    """The base class of anything that a scenario may list under `model.figures`."""

    pass
