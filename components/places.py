"""The components that locate places, households and agents on a map."""

from collections.abc import Mapping

import attrs

from ecs_village import Table, component, reference


@component
class Place:
    """A point on a flat map, in the map's own units of distance."""

    x: float
    """The place's horizontal position on the map."""
    y: float
    """The place's vertical position on the map."""


@component
class Surroundings:
    """What a place is like, such as the share of it that is farmed."""

    values: Mapping[str, float] = attrs.field(factory=Table, converter=Table)
    """A number for each named feature of the place. The feature's name includes any unit."""


@component
class Address:
    """Where a household or an agent lives."""

    place: int | None = reference(default=None)
    """The place where the household or agent lives, if it has one."""
    plot_m2: float = 0.0
    """The square metres of farmland that the house was built on, in a model where houses take land."""
