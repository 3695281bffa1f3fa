"""The search for the best design: which runs to make, and what they show. It knows nothing of models or folders.

Every design is first run on a few shared seeds. Later rounds add seeds only to the designs that may still be the best.
The leaders are then run on fresh seeds. Those runs add to what is known of the costs, but their effects play no part in
the ranking, and so are free of the winner's curse.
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
_LEADERS = 2
"""The number of designs, besides the reference, that are run on the fresh seeds."""
_GUIDES = 4
"""How many of the most-run designs may stand in for the seeds that another design's cost lacks."""
_UNEXPLAINED = 0.1
"""The largest share of their variance that may be left over, if some values are to count as in proportion to others."""
_ROUNDING = 1e-12
_OVER_BY_ROUNDING = 1e-5
"""The share by which a cost may exceed the budget, since the ledger rounds each payment."""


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


class _Mean(NamedTuple):
    mean: float
    error: float
    """The standard error of the mean."""
    seeds: int

    def with_interval(self, confidence: float) -> Estimate:
        half = float(stdtrit(self.seeds - 1, (1 + confidence) / 2) * self.error)
        return Estimate(self.mean, self.mean - half, self.mean + half, self.seeds)


class Race:
    """The runs so far. Each array is by design and then seed, with the fresh seeds last and NaN where nothing has run.

    `replicates` is the number that a full sweep would give each design. The race makes at most half of that sweep's
    runs, unless that would leave fewer than four replicates for the first round or for the fresh seeds.
    """

    def __init__(self, designs: int, replicates: int, budget: float, measure: Measure) -> None:
        self._replicates, self._measure = replicates, measure
        self._budget = budget * (1 + _OVER_BY_ROUNDING)
        self._gains, self._costs = np.full((2, designs, 2 * replicates), np.nan)
        self._mean_costs: list[_Mean] = []
        self._measured_afresh: list[int] = []

    def run(self) -> "Race":
        """Search, and then measure the leaders afresh."""
        everyone, fewest = range(len(self._gains)), min(_FEWEST, self._replicates)
        allowed = len(everyone) * self._replicates // 2
        self._extend(everyone, max(fewest, round(_FIRST_ROUND * self._replicates)))
        fresh = min(_LEADERS + 1, len(everyone))  # The reference is run with them.
        self._narrow_down(allowed - min(max(fresh * fewest, int(_FOR_FRESH * allowed)), fresh * self._replicates))
        self._measure_afresh(min(max(fewest, (allowed - self.runs) // fresh), self._replicates))
        return self

    @property
    def runs(self) -> int:
        return int(np.isfinite(self._gains).sum())

    def order(self) -> list[int]:
        """Return the leaders in the search's order, the rest by effect, and then those that are over the budget."""
        within, places = self.within_budget(), {design: place for place, design in enumerate(self._ranked()[:_LEADERS])}
        costs = [cost.mean for cost in self._mean_costs]
        return sorted(
            range(len(within)),
            key=lambda one: (not within[one], places.get(one, len(places)), -self.effect(one).mean, costs[one]),
        )

    def within_budget(self) -> NDArray[np.bool_]:
        return np.array([cost.mean <= self._budget for cost in self._mean_costs])

    def runs_of(self, design: int) -> int:
        return int(np.isfinite(self._gains[design]).sum())

    def may_be_best(self, design: int, winner: int, confidence: float = 0.95) -> bool:
        """Return whether a design is neither clearly over the budget nor clearly behind the winner.

        If the winner may be over the budget, a design need only match the best of those that are clearly within it.
        """
        may_be_within = self.cost(design, confidence).low <= self._budget
        return may_be_within and self.may_match(design, self.fallback(winner, confidence), confidence)

    def may_match(self, design: int, leader: int, confidence: float = 0.95) -> bool:
        """Return whether a design is not clearly behind a leader."""
        lead = self.effect(leader, confidence) if design == REFERENCE else self.lead(leader, design, confidence)
        return lead.low <= 0

    def fallback(self, winner: int, confidence: float = 0.95) -> int:
        """Return the best design that is clearly within the budget, which is the winner if it is, or if none is."""
        designs = (winner, *self._ranked())
        return next((one for one in designs if self.cost(one, confidence).high <= self._budget), winner)

    def is_fresh(self, design: int) -> bool:
        return bool(np.isfinite(self._gains[design, self._replicates]))

    def cost(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's mean cost over the search's seeds and the fresh ones."""
        return self._mean_costs[design].with_interval(confidence)

    def effect(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's gain over the reference, on the fresh seeds alone if it has been run on them.

        Otherwise it is from the search's seeds. If it moves in proportion to a leader's there, it is scaled to that
        leader's fresh effect, so that a loser does not look better than the winner for having met more droughts.
        """
        searched, fresh = np.split(self._leads(design)[REFERENCE], 2)
        if self.is_fresh(design):
            return _mean_of(fresh).with_interval(confidence)
        guides = (np.split(self._leads(one)[REFERENCE], 2) for one in self._measured_afresh)
        scaled = (_in_proportion(searched, guide, _mean_of(afresh)) for guide, afresh in guides)
        return next(filter(None, scaled), _mean_of(searched)).with_interval(confidence)

    def lead(self, design: int, other: int, confidence: float = 0.95) -> Estimate:
        """Return one design's gain over another, on all the seeds that they share."""
        return _mean_of(self._leads(design)[other]).with_interval(confidence)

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
        """Return a rough chance that each design is the best.

        That is the chance that it is within the budget, and that its strongest rival is not both better and within it.
        A design that was dropped comes back if the one that beat it proves too costly.
        """
        affordable = self._chance_within_budget()
        return affordable * (1 - affordable * (1 - self._chances_of_beating())).min(axis=1)  # type: ignore[no-any-return]

    def _ranked(self) -> list[int]:
        """Return the designs within the budget, best first, as the search's seeds judge them.

        Each place goes to the remaining design that has the highest chance against its strongest remaining rival.
        """
        left, chances = np.flatnonzero(self.within_budget()).tolist(), self._chances_of_beating()
        gains = np.nanmean((self._gains - self._gains[REFERENCE])[:, : self._replicates], axis=1)
        ranked: list[int] = []
        while left:
            standing = chances[:, left].min(axis=1)
            ranked.append(min(left, key=lambda one: (-standing[one], -gains[one], self._mean_costs[one].mean)))
            left.remove(ranked[-1])
        return ranked

    def _measure_afresh(self, count: int) -> None:
        """Run the leaders on fresh seeds one after the other, since the first may show that costs were misjudged."""
        for _ in range(_LEADERS):
            if waiting := [one for one in self._ranked() if one != REFERENCE and not self.is_fresh(one)]:
                designs = [one for one in (REFERENCE, waiting[0]) if not self.is_fresh(one)]
                self._make([Run(design, replicate, True) for replicate in range(count) for design in designs])
                self._measured_afresh.append(waiting[0])

    def _chances_of_beating(self) -> Floats:
        """Return the chance that each design is better than each other one on the search's seeds."""
        leads = (self._leads(design)[:, : self._replicates] for design in range(len(self._gains)))
        chances = np.array([*map(_chance_above_zero, leads)])
        np.fill_diagonal(chances, 1)
        return chances

    def _chance_within_budget(self) -> Floats:
        means, errors, seeds = np.array(self._mean_costs).T
        with np.errstate(divide="ignore", invalid="ignore"):
            chances: Floats = stdtr(seeds - 1, (self._budget - means) / errors)
        return np.where(errors > 0, chances, means <= self._budget)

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
        most_run = self._costs[np.argsort(np.isnan(self._costs).sum(axis=1), kind="stable")[:_GUIDES]]
        self._mean_costs = [_mean_cost(costs, most_run) for costs in self._costs]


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


def _mean_of(values: Floats) -> _Mean:
    known = values[np.isfinite(values)]
    if (known == known[0]).all():  # Adding up equal values would round them.
        return _Mean(float(known[0]), 0, len(known))
    return _Mean(float(known.mean()), float(known.std(ddof=1) / np.sqrt(len(known))), len(known))


def _mean_cost(costs: Floats, guides: Floats) -> _Mean:
    """Return a design's mean cost, by the ratio estimator if it moves in proportion to a design with more seeds.

    Programmes that one hazard triggers are all costly on the same seeds. A design that was dropped after a few would
    otherwise seem cheap or dear only because of how many strikes those few had.
    """
    own = _mean_of(costs)
    scaled = (_in_proportion(costs, guide, whole) for guide in guides if (whole := _mean_of(guide)).seeds > own.seeds)
    return next(filter(None, scaled), own)


def _in_proportion(values: Floats, guide: Floats, known: _Mean) -> _Mean | None:
    """Return the ratio estimate of a mean, given what is known of a guide's, or None if they are not in proportion."""
    own, has_run = _mean_of(values), np.isfinite(values)
    # Values that never vary are a fixed amount, unless the guide did not vary on those seeds either.
    if (not own.error and _mean_of(guide[has_run]).error) or not abs(guide[has_run].sum()) > 0:
        return None
    ratio = float(values[has_run].sum() / guide[has_run].sum())
    if (left := _mean_of(values - ratio * guide).error ** 2) > _UNEXPLAINED * own.error**2:
        return None
    return _Mean(ratio * known.mean, float(np.sqrt(left + (ratio * known.error) ** 2)), known.seeds)
