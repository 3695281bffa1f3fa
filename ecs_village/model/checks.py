"""What a model tells `ecs-village check`: the place that its values describe, and how plausible a short run is."""

import attrs


@attrs.frozen
class Origin:
    """The place that a model's default values describe."""

    name: str
    """The name that messages use for it."""
    folder: str
    """The folder of the bundled scenarios that describe it. What they set is no choice of the user's."""
    currency: str
    """The currency of the default amounts."""


@attrs.frozen
class PlaceValue:
    """A parameter that describes a place, such as a price or a custom, and how much it matters in one village."""

    key: str
    """Its dotted name. If the scenario has no such parameter, it is passed over."""
    money: float
    """The money that depends on it in a year, by which such values are ranked."""
    applies: bool = True
    """False if the village has no use for it, as with the price of an animal that nobody keeps."""
    settled_by: tuple[str, ...] = ()
    """Other keys that the user may set in its place."""
    note: str = ""
    """What a reader needs besides the value, such as what null stands for."""


@attrs.frozen
class Plausibility:
    """One figure from a short run, with the range in which a real village's would lie."""

    name: str
    """What was measured, in a few words."""
    value: float
    """The figure that is compared with the range."""
    measured: str
    """The figure in words, with its unit."""
    low: float | None
    """The least plausible value, if there is one."""
    high: float | None
    """The greatest plausible value, if there is one."""
    expected: str
    """The range in words."""
    source: str
    """Where the range came from, or "assumed"."""
    keys: tuple[str, ...]
    """The parameters to look at if the figure is outside the range. Those that a scenario lacks are passed over."""

    @property
    def is_flagged(self) -> bool:
        """True if the figure lies outside the range."""
        return not ((self.low is None or self.value >= self.low) and (self.high is None or self.value <= self.high))
