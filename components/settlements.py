"""A landscape of cells and the crowd of like households on it, held as arrays."""

import attrs
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@attrs.define(eq=False)
class Landscape:
    """A square torus. Each array has a value for every cell, and cell `y * side + x` is at (x, y)."""

    side: int
    soil: Floats
    rain: Floats
    """This year's harvest relative to a normal year's."""
    efficiency: Floats
    """As at this year's harvest, and so is `quality`."""
    quality: Floats
    """What each resident would harvest in a normal year."""


@attrs.define(eq=False)
class Climate:
    synthetic: Floats
    """The run's own series of the Palmer Drought Severity Index."""
    pdsi: float | None = None
    """This year's."""


@attrs.define(eq=False)
class Settlers:
    """Each array has a value for every household, along its last axis."""

    cell: Ints
    tenure: Ints
    """Harvests on this cell, counting the next."""
    stocks: Floats
    """A row for each age of food, this year's harvest first."""
    debt: Floats
    """Food received from other settlements, less food given."""
    shortfall: Floats
    """What it has yet to eat of this year's need."""
    risk: Floats
    """The chance of death that it has survived this year."""

    def __len__(self) -> int:
        return len(self.cell)

    def select(self, households: Ints) -> None:
        """Keep the households at these positions. One that is named twice is copied."""
        self.cell, self.tenure, self.debt = self.cell[households], self.tenure[households], self.debt[households]
        self.shortfall, self.risk = self.shortfall[households], self.risk[households]
        self.stocks = self.stocks.take(households, axis=1)


@attrs.define(eq=False)
class Flows:
    """What has happened this year: three counts of households, and then amounts of food."""

    migrations: int = 0
    births: int = 0
    deaths: int = 0
    harvested: float = 0.0
    eaten: float = 0.0
    spoiled: float = 0.0
    lost_in_exchange: float = 0.0
    abandoned: float = 0.0
    """By households that move or die."""
    exchanged: float = 0.0
    """The part of `eaten` that came by exchange."""


@attrs.define(eq=False)
class Chronicle:
    flows: Flows = attrs.Factory(Flows)
    sums: dict[str, float] = attrs.Factory(dict)
    """Of each yearly measure, over the finished years that the summary covers."""
    years: dict[str, int] = attrs.Factory(dict)
    """How many of those years had a value for it."""
