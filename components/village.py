"""State that the whole village shares. One entity holds it: read it with `sim.single`."""

from collections.abc import Mapping
from math import prod
from numbers import Integral

import attrs

from ecs_village import SimulationError, Table, component


@attrs.frozen
class Shock:
    """A factor on "labour", "tomatoes" or a crop's yield, from step `start` through step `until` (None: for good)."""

    target: str
    factor: float
    start: int
    until: int | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.start, Integral) or not isinstance(self.until, Integral | None) or not self.factor >= 0:
            raise SimulationError(f"{self} needs a factor of zero or more, and whole steps such as sim.clock.step.")


@component
class Conditions:
    shocks: tuple[Shock, ...] = ()

    def factor(self, target: str, step: int) -> float:
        """The product of the shocks to a target on a step."""
        return prod(
            shock.factor
            for shock in self.shocks
            if shock.target == target and shock.start <= step and (shock.until is None or step <= shock.until)
        )


@component
class YieldHistory:
    kg_per_ropani: Mapping[str, tuple[float, ...]] = attrs.field(factory=Table, converter=Table)
    """Each crop's remembered harvests, oldest first."""
