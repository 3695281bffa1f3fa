"""The consistency checks of the arid model, which `run --check` tests after every system."""

from collections.abc import Iterator
from math import isclose

import numpy as np

from ecs_village import Invariants, Simulation
from ecs_village.components.settlements import Chronicle, Flows, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters


class AridInvariants(Invariants):
    """The consistency checks of the arid model, which `run --check` tests.

    Stored food and the number of households must match the year's recorded gains and losses. Values such as soil and
    stocks must be within their allowed ranges.
    """

    def __init__(self) -> None:
        self._flows: Flows | None = None
        self._opening = self._latest = (0.0, 0)
        """The stored food and the number of households, both when the year began and at the last check."""

    def always(self, sim: Simulation[AridParameters], events: list[tuple[str, int | None]]) -> Iterator[str]:
        land, settlers = sim.single(Landscape), sim.single(Settlers)
        arrays = ("tenure", "stocks", "debt", "shortfall", "risk")
        uneven = [name for name in arrays if getattr(settlers, name).shape[-1] != len(settlers)]
        if uneven:
            yield f"Settlers has {len(settlers):,} households in `cell`, and another number in `{uneven[0]}`"
            return
        yield from self._balances(settlers, sim.single(Chronicle).flows)
        richest = max(sim.parameters.soil.capacity, 0 if land.capacity is None else land.capacity.max())
        ranges = {
            "a household's cell": (settlers.cell, 0, len(land.soil) - 1),
            "a household's tenure": (settlers.tenure, 1, np.inf),
            "a household's stock": (settlers.stocks, 0, np.inf),
            "a household's debt": (settlers.debt, -np.inf, np.inf),
            "a household's shortfall": (settlers.shortfall, 0, np.inf),
            "a cell's soil": (land.soil, 0, richest * (1 + 1e-12)),
            "a cell's rain": (land.rain, 0, np.inf),
            "a cell's efficiency": (land.efficiency, 0, 1),
        }
        for name, (values, low, high) in ranges.items():
            if len(wrong := values[~(np.isfinite(values) & (values >= low) & (values <= high))]):
                yield f"{name} is {wrong[0]:g}, and must be from {low:g} to {high:g}"

    def _balances(self, settlers: Settlers, flows: Flows) -> Iterator[str]:
        """Yield an error message if the stored food or the number of households disagrees with the year's counts.

        Each should equal its value at the start of the year, plus the gains and less the losses that `flows` records.
        """
        now = stored, count = float(settlers.stocks.sum()), len(settlers)
        gained = flows.harvested + flows.given
        went = flows.eaten + flows.spoiled + flows.lost_in_exchange + flows.abandoned + flows.taken
        if self._flows is None:  # the set-up may have used actions already
            self._opening = stored + went - gained, count + flows.deaths - flows.births
        elif flows is not self._flows:
            self._opening = self._latest
        self._flows, self._latest = flows, now
        food, households = self._opening
        came = food + gained
        if not isclose(came, went + stored, rel_tol=1e-9, abs_tol=1e-6):
            yield (
                f"food does not balance: {stored:,.2f} is in store, but by the year's Flows it should be "
                f"{came - went:,.2f}. Use `give_food` and `take_food`, from ecs_village.systems.arid.actions"
            )
        if count != (expected := households + flows.births - flows.deaths):
            yield f"there are {count:,} households, but by the year's births and deaths there should be {expected:,}"
