"""The keys that describe a place, which a model asks about in the scenario that is drafted from a survey."""

from collections.abc import Callable

import attrs

from ecs_village.files.units import Area


@attrs.frozen
class Findings:
    """What a survey's tables show about their place, as far as they were recognised."""

    tables: frozenset[str] = frozenset()
    """The parameters for which a table was found."""
    land_unit: Area | None = None
    """The unit in which most of the land is given."""
    farm_m2: float | None = None
    """The land of the mean household, in square metres."""


@attrs.frozen
class Guess:
    """A value that the tables suggest for a key."""

    value: str
    """The value, as it is written in YAML."""
    reason: str
    is_active: bool = False
    """True if its line is in force as drafted. Otherwise the line is a comment."""


@attrs.frozen
class Prompt:
    """A key that a drafted scenario asks about. It is passed over if the scenario has no such key."""

    key: str
    example: str = "null"
    """The value to show, as it is written in YAML, if the scenario's own is null."""
    advice: str = ""
    """What to say besides the parameter's own description, or in place of one."""
    guess: Callable[[Findings], Guess | None] = lambda findings: None
