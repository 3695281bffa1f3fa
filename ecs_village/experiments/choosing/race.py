"""The search for the best design: which runs to make, and what they show. It knows nothing of models or folders.

Every design is first run on a few shared seeds. Later rounds add seeds only to the designs that may still be the best.
The leaders are then put in order, and only after that are they run on fresh seeds. Their effects on those seeds played
no part in the choice, so they are free of the winner's curse.
"""

from collections.abc import Callable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from ecs_village.experiments.assumptions import Floats

REFERENCE = 0
"""The place, among the designs, of the one from which effects are measured."""

_FEWEST = 4
"""The fewest replicates on which a design is judged."""
_FIRST_ROUND = 0.2
"""The share of the study's replicates that every design gets."""
_FOR_FRESH = 0.3
"""The share of the allowed runs that is kept for the fresh seeds."""
_KEPT = 0.6
"""The largest share of a round's designs that goes on to the next."""
_CLEAR = 0.005
"""The chance below which a design has clearly lost, or is clearly over the budget."""
_SAFE = 0.95
"""The chance of being within the budget at which a leader needs no cheaper design to fall back on."""
_ROUNDING = 1e-12


class Run(NamedTuple):
    design: int
    replicate: int
    is_fresh: bool


Measure = Callable[[Sequence[Run]], Sequence[tuple[float, float]]]
"""Makes some runs, and returns each one's gain and cost. A higher gain is better."""


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float
    replicates: int


class Race:
    """The runs so far. Each array is by design and then seed, with the fresh seeds last and NaN where nothing has run.

    `replicates` is the number that a full sweep would give each design. The race makes at most half of that sweep's
    runs, unless that would leave fewer than four replicates for the first round or for the fresh seeds.
    """

    def __init__(self, designs: int, replicates: int, budget: float, measure: Measure) -> None:
        self._replicates, self._measure = replicates, measure
        self._budget = budget * (1 + _ROUNDING)
        self._gains, self._costs = np.full((2, designs, 2 * replicates), np.nan)
        self.leaders: list[int] = []
        """The designs that were chosen for the fresh seeds, in the order that they had before those were run."""

    def run(self) -> "Race":
        """Search, and then measure the leaders afresh."""
        everyone, fewest = range(len(self._gains)), min(_FEWEST, self._replicates)
        allowed = len(everyone) * self._replicates // 2
        self._extend(everyone, max(fewest, round(_FIRST_ROUND * self._replicates)))
        kept_back = min(max(3 * fewest, int(_FOR_FRESH * allowed)), 3 * self._replicates)
        self._narrow_down(allowed - kept_back)
        self.leaders = self._leaders()
        if len(fresh := sorted({REFERENCE, *self.leaders})) > 1:
            count = min(max(fewest, (allowed - self.runs) // len(fresh)), self._replicates)
            self._make([Run(design, replicate, True) for replicate in range(count) for design in fresh])
        return self

    @property
    def runs(self) -> int:
        return int(np.isfinite(self._gains).sum())

    def order(self) -> list[int]:
        """Return the designs, best first. The fresh seeds can move a leader only by showing what it costs."""
        within, places = self.within_budget(), {design: place for place, design in enumerate(self.leaders)}
        costs = np.nanmean(self._costs, axis=1)
        return sorted(
            range(len(within)),
            key=lambda one: (not within[one], places.get(one, len(places)), -self.effect(one).mean, costs[one]),
        )

    def within_budget(self) -> NDArray[np.bool_]:
        return np.nanmean(self._costs, axis=1) <= self._budget  # type: ignore[no-any-return]

    def is_fresh(self, design: int) -> bool:
        return bool(np.isfinite(self._gains[design, self._replicates]))

    def cost(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's mean cost in all of its runs."""
        return _estimate(self._costs[design], confidence)

    def effect(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's gain over the reference, on the fresh seeds alone if it has been run on them."""
        gains = self._leads(design)[REFERENCE]
        return _estimate(gains[self._replicates :] if self.is_fresh(design) else gains, confidence)

    def lead(self, design: int, other: int, confidence: float = 0.95) -> Estimate:
        """Return one design's gain over another, on all the seeds that they share."""
        return _estimate(self._leads(design)[other], confidence)

    def _narrow_down(self, most_runs: int) -> None:
        """Share the runs equally among rounds, each of which has fewer designs than the last, down to two."""
        room = len(self._gains)
        while True:
            hopes = self._hopes()
            hopeful = [int(one) for one in np.argsort(-hopes, kind="stable") if hopes[one] > _CLEAR]
            room = min(_fewer(room), max(len(hopeful), 2))
            if len(chosen := hopeful[:room]) < 2:
                return
            share = (most_runs - self.runs) // _rounds_from(room)
            held = np.isfinite(self._gains[chosen]).sum(axis=1)
            counts = range(self._replicates, 0, -1)
            count = next((count for count in counts if np.maximum(count - held, 0).sum() <= share), 0)
            if room == 2 and count <= held.min():
                return
            self._extend(chosen, count)

    def _hopes(self) -> Floats:
        """Return a rough chance that each design is the best: that it is within the budget, and its worst rival is not
        both better and within it. A design that was dropped comes back if the one that beat it proves too costly.
        """
        affordable = self._chance_within_budget()
        return affordable * (1 - affordable * (1 - self._chances_of_beating())).min(axis=1)  # type: ignore[no-any-return]

    def _leaders(self) -> list[int]:
        """Return the two best designs within the budget besides the reference, with it too if it is ahead of either.

        If both may yet prove to be over the budget, the best design that is safely within it is added.
        """
        within, beats = self.within_budget(), self._chances_of_beating()
        standing, costs = beats[:, within].min(axis=1, initial=1), np.nanmean(self._costs, axis=1)
        ranked = sorted(
            np.flatnonzero(within).tolist(), key=lambda one: (-standing[one], -self.effect(one).mean, costs[one])
        )
        leaders = ranked[: 2 + (REFERENCE in ranked[:2])]
        safe = [one for one in ranked if self._chance_within_budget()[one] >= _SAFE]
        return list(dict.fromkeys([*leaders, *safe[:1]]))

    def _chances_of_beating(self) -> Floats:
        """Return the chance that each design is better than each other one, and 1 against itself."""
        chances = np.array([_chance_above_zero(self._leads(design)) for design in range(len(self._gains))])
        np.fill_diagonal(chances, 1)
        return chances

    def _chance_within_budget(self) -> Floats:
        if self._budget == np.inf:
            return np.ones(len(self._costs))
        return np.where((self._costs > self._budget).any(axis=1), _chance_above_zero(self._budget - self._costs), 1)

    def _leads(self, design: int) -> Floats:
        """Return a design's gain over each design, seed by seed. A difference that is only rounding counts as none."""
        leads = self._gains[design] - self._gains
        return np.where(np.abs(leads) <= _ROUNDING * np.abs(self._gains), 0, leads)

    def _extend(self, designs: Sequence[int], count: int) -> None:
        """Run some designs on whichever of the search's first so many seeds they lack."""
        wanted = (Run(design, replicate, False) for replicate in range(count) for design in designs)
        self._make([run for run in wanted if np.isnan(self._gains[run.design, run.replicate])])

    def _make(self, runs: list[Run]) -> None:
        for run, (gain, cost) in zip(runs, self._measure(runs) if runs else (), strict=True):
            place = run.design, run.replicate + self._replicates * run.is_fresh
            self._gains[place], self._costs[place] = gain, cost


def _fewer(designs: int) -> int:
    return max(2, min(designs - 1, ceil(_KEPT * designs)))


def _rounds_from(designs: int) -> int:
    return 1 if designs == 2 else 1 + _rounds_from(_fewer(designs))


def _chance_above_zero(values: Floats) -> Floats:
    """Return the chance, by Student's distribution, that each row's true mean is above zero. NaN is left out."""
    counts, means = np.isfinite(values).sum(axis=1), np.nanmean(values, axis=1)
    errors = np.nanstd(values, axis=1, ddof=1) / np.sqrt(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(means == 0, 0.5, stdtr(counts - 1, means / errors))


def _estimate(values: Floats, confidence: float) -> Estimate:
    known = values[np.isfinite(values)]
    if (known == known[0]).all():  # Adding up equal values would round them.
        return Estimate(float(known[0]), float(known[0]), float(known[0]), len(known))
    mean = float(known.mean())
    half = float(stdtrit(len(known) - 1, (1 + confidence) / 2) * known.std(ddof=1) / np.sqrt(len(known)))
    return Estimate(mean, mean - half, mean + half, len(known))
