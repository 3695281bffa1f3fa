"""The parameters of `ageing.py`. They have their own file so that a copy of that one shares them with the original."""

from collections.abc import Iterator
from typing import Protocol

import attrs

from ecs_village import Clock, Parameters, parameter


def _years(default: float | tuple[float, float], about: str) -> float:
    """Declare an assumed parameter that is an age or a difference in age, in years."""
    return parameter(default, about=about, unit="years", source="assumed", low=1, high=100)  # type: ignore[no-any-return]


@attrs.frozen
class Kinship(Parameters):
    """The parameters by which family ties are guessed from ages.

    The Malawi model's people have no kin, so any ties that no table gives must be guessed.
    """

    wedding_age: float = _years(19.0, "The age by which most women have married")
    husband_older_by: float = _years(5.0, "The usual number of years by which a husband is older than his wife")
    widest_gap: float = _years(15.0, "The greatest difference in age between two people who are guessed to be partners")
    mother_older_by: float = _years(27.0, "The usual number of years by which a mother is older than her child")
    parent_ages: tuple[float, float] = _years(
        (15.0, 45.0), "The least and the most by which a mother can be older than her child"
    )  # type: ignore[assignment]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.parent_ages[0] > self.parent_ages[1]:
            yield "parent_ages", "must give the lower age first."


class HasKinship(Protocol):
    """A type hint for `sim.parameters` in `GuessedKin`: any model's parameters that have a `kinship` section."""

    @property
    def kinship(self) -> Kinship: ...
