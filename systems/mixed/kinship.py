"""The parameters of `ageing.py`. They stand apart so that a copy of that file shares them with the original."""

from collections.abc import Iterator
from typing import Protocol

import attrs

from ecs_village import Clock, Parameters, parameter


def _years(default: float | tuple[float, float], about: str) -> float:
    return parameter(default, about=about, unit="years", source="assumed", low=1, high=100)  # type: ignore[no-any-return]


@attrs.frozen
class Kinship(Parameters):
    """Malawi's people have no kin, so those that no table gives are guessed from their ages."""

    wedding_age: float = _years(19.0, "By which most women have married")
    husband_older_by: float = _years(5.0, "Usually")
    widest_gap: float = _years(15.0, "Between partners")
    mother_older_by: float = _years(27.0, "Usually")
    parent_ages: tuple[float, float] = _years((15.0, 45.0), "A mother is this much older")  # type: ignore[assignment]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.parent_ages[0] > self.parent_ages[1]:
            yield "parent_ages", "must give the lower age first."


class HasKinship(Protocol):
    """The type of `sim.parameters` in `GuessedKin`: any model's parameters, with the group `kinship`."""

    @property
    def kinship(self) -> Kinship: ...
