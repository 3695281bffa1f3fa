"""The records that a model gives to `ecs-village check`, about its local values and a trial run's plausibility."""

import attrs


@attrs.frozen
class Origin:
    """The place in the world, such as Nepal, that a model's default values describe.

    Set it as the `origin` of the model's `Observer` class.
    """

    name: str
    """The name of the place, as messages give it."""
    folder: str
    """The folder of the bundled scenarios that describe the place. Their values do not count as set by the user."""
    currency: str
    """The currency of the default amounts."""


@attrs.frozen
class PlaceValue:
    """A parameter that the user should set for their own village, such as a price, with a measure of its importance.

    The measure, `money`, is the yearly amount of money that the parameter affects. For a wage, it could be the
    village's yearly earnings from wages. `Observer.place_values` returns these records, and `ecs-village check` lists
    the ones that the user has not set, with the largest `money` first.
    """

    key: str
    """The parameter's dotted name. If the scenario has no such parameter, this record is ignored."""
    money: float
    """The money in a year that depends on the parameter. Parameters are ranked by this amount."""
    applies: bool = True
    """False if the parameter has no effect in this village, as with the price of an animal that nobody keeps."""
    settled_by: tuple[str, ...] = ()
    """The keys of other parameters that the user may set instead of this one."""
    note: str = ""
    """A remark to show beside the value, such as what null stands for."""


@attrs.frozen
class Plausibility:
    """One statistic from a short trial run, with the range in which it would lie in a real village.

    `Observer.plausibility` returns these, and `ecs-village check --plausible` flags any that is outside its range.
    """

    name: str
    """The name of the statistic, in a few words."""
    value: float
    """The statistic's value, which is compared with the range."""
    measured: str
    """The value as text for the reader, with its unit."""
    low: float | None
    """The least plausible value, if there is one."""
    high: float | None
    """The greatest plausible value, if there is one."""
    expected: str
    """The plausible range as text for the reader."""
    source: str
    """The source of the range, or "assumed"."""
    keys: tuple[str, ...]
    """The parameters to look at if the value is outside the range. Any that the scenario lacks are ignored."""

    @property
    def is_flagged(self) -> bool:
        """True if the value lies outside the plausible range."""
        return not ((self.low is None or self.value >= self.low) and (self.high is None or self.value <= self.high))
