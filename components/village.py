"""Shocks, and the state that the whole village shares. One entity holds that state, and `sim.single` returns it."""

from collections.abc import Iterable, Mapping
from math import inf, prod
from numbers import Integral

import attrs

from ecs_village import SimulationError, Table, component


@attrs.frozen
class Shock:
    """A change in crop yields or paid work, such as a drought, that multiplies them by a factor for a time.

    Args:
        target: What is affected: a crop's name or "crops" for yields, "tomatoes", "labour" for day labour, or "work"
            for any work.
        factor: The multiplier, such as 0.5 for a halving.
        start: The first step on which the shock applies.
        until: The last step on which it applies, or None if it is permanent.

    Raises:
        SimulationError: If the factor is negative or not finite, or a step is not a whole number.
    """

    target: str
    factor: float
    start: int
    until: int | None = None

    def __attrs_post_init__(self) -> None:
        if (
            not isinstance(self.start, Integral)
            or not isinstance(self.until, Integral | None)
            or not 0 <= self.factor < inf
        ):
            raise SimulationError(
                f"{self} needs a finite factor of zero or more. Its `start` and `until` must be whole steps, such as "
                "sim.clock.step, and not dates."
            )


@component
class Conditions:
    """The shocks that affect the whole village."""

    shocks: tuple[Shock, ...] = ()
    """The village's shocks, each of which multiplies yields or work, for a time or permanently."""

    def factor(self, target: str, step: int) -> float:
        """Return the product of the factors of the shocks that affect `target` on `step`. It is 1 if there are none."""
        return factor_of(self.shocks, target, step)


@component
class OwnConditions:
    """The shocks to one household or one person, which apply on top of the village's."""

    is_optional = True

    shocks: tuple[Shock, ...] = ()
    """The household's or person's shocks, each of which multiplies yields or work, for a time or permanently."""


def factor_of(shocks: Iterable[Shock], target: str | None, step: int) -> float:
    """Return the product of the factors of the `shocks` that affect `target`, such as "maize", on `step`.

    If `target` is None, every shock in force on that step counts. The result is 1 if there are none.
    """
    return prod(
        shock.factor
        for shock in shocks
        if target in (shock.target, None) and shock.start <= step and (shock.until is None or step <= shock.until)
    )


@component
class Rebuilding:
    """The village's rebuilding after an earthquake."""

    is_optional = True

    steps: tuple[int, ...] = ()
    """The time steps on which reconstruction loans are still to be issued."""


@component
class YieldHistory:
    """The village's recent yields of each crop, from which households forecast their next harvests."""

    kg_per_ropani: Mapping[str, tuple[float, ...]] = attrs.field(factory=Table, converter=Table)
    """Each crop's remembered yields, oldest first, in kilograms for each 509 square metres."""
