"""The algorithm that searches for the best design. It chooses runs and judges them, without models or folders.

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
"""The index of the reference design, which every other design's effect is measured against."""

_FEWEST = 4
"""The fewest replicates on which a design is judged."""
_FIRST_ROUND = 0.2
"""The share of the study's replicates on which every design is run in the first round."""
_FOR_FRESH = 0.3
"""The share of the allowed runs that is saved for measuring the leading designs on fresh seeds."""
_KEPT = 0.6
"""The largest share of one round's designs that may go on to the next round."""
_CLEAR = 0.005
"""The probability of being the best affordable design, below which a design gets no more runs."""
_LEADERS = 2
"""The number of designs, besides the reference, that are run on the fresh seeds."""
_GUIDES = 4
"""The number of designs, of those with the most runs, that may be used to improve another design's estimated cost."""
_UNEXPLAINED = 0.1
"""The largest share of a series' variance that may be unexplained, if it is to count as proportional to another."""
_ROUNDING = 1e-12
_OVER_BY_ROUNDING = 1e-5
"""The share by which a cost may exceed the budget, since the ledger rounds each payment."""


class Run(NamedTuple):
    """One run of a search: a design's index, a replicate, and whether its seed is fresh (not used in the ranking)."""

    design: int
    replicate: int
    is_fresh: bool


Measure = Callable[[Sequence[Run]], Sequence[tuple[float, float]]]
"""A function that makes some runs and returns each one's gain and cost. A higher gain is better."""


class Estimate(NamedTuple):
    """A mean, with its confidence interval and the number of replicates that it is based on."""

    mean: float
    low: float
    high: float
    replicates: int


class _Mean(NamedTuple):
    """A mean, with its standard error and the number of seeds that it is based on."""

    mean: float
    error: float
    """The standard error of the mean."""
    seeds: int

    def with_interval(self, confidence: float) -> Estimate:
        half = float(stdtrit(self.seeds - 1, (1 + confidence) / 2) * self.error)
        return Estimate(self.mean, self.mean - half, self.mean + half, self.seeds)


class Race:
    """A search for the best design within a budget, which gives more runs to the more promising designs.

    It holds each run's gain and cost in (design, seed) arrays, with the fresh seeds last and NaN where nothing has run.
    Fresh seeds are those that are kept out of the ranking, to measure the leaders without bias.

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
        """Carry out the rounds of the search, measure the leading designs on fresh seeds, and return this race."""
        everyone, fewest = range(len(self._gains)), min(_FEWEST, self._replicates)
        allowed = len(everyone) * self._replicates // 2
        self._extend(everyone, max(fewest, round(_FIRST_ROUND * self._replicates)))
        fresh = min(_LEADERS + 1, len(everyone))  # The reference is run with them.
        self._narrow_down(allowed - min(max(fresh * fewest, int(_FOR_FRESH * allowed)), fresh * self._replicates))
        self._measure_afresh(min(max(fewest, (allowed - self.runs) // fresh), self._replicates))
        return self

    @property
    def runs(self) -> int:
        """The number of runs that have been made so far."""
        return int(np.isfinite(self._gains).sum())

    def order(self) -> list[int]:
        """Return the designs' indices, best first: the two leaders, the rest by effect, then those over budget."""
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
        """Return whether a design could still be the best, being neither clearly over budget nor clearly worse.

        It is compared with the winner. If the winner may itself be over the budget, it is compared with the best design
        that is clearly within the budget.
        """
        may_be_within = self.cost(design, confidence).low <= self._budget
        return may_be_within and self.may_match(design, self.fallback(winner, confidence), confidence)

    def may_match(self, design: int, leader: int, confidence: float = 0.95) -> bool:
        """Return whether a design may be as good as `leader`, whose lead over it is not statistically significant."""
        lead = self.effect(leader, confidence) if design == REFERENCE else self.lead(leader, design, confidence)
        return lead.low <= 0

    def fallback(self, winner: int, confidence: float = 0.95) -> int:
        """Return the best design whose cost is clearly within the budget, trying the winner first.

        If there is no such design, return the winner.
        """
        designs = (winner, *self._ranked())
        return next((one for one in designs if self.cost(one, confidence).high <= self._budget), winner)

    def is_fresh(self, design: int) -> bool:
        """Return whether a design has been run on the fresh seeds, which play no part in ranking the gains."""
        return bool(np.isfinite(self._gains[design, self._replicates]))

    def cost(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's mean cost and its interval, from all the seeds on which it was run."""
        return self._mean_costs[design].with_interval(confidence)

    def effect(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return a design's mean gain over the reference design, with its interval.

        A leading design is measured on the fresh seeds alone, which were not used to rank it. Any other is measured on
        the search's seeds. If its gains there are proportional to a leader's, they are scaled to that leader's fresh
        effect, so that a loser does not look better than the winner merely because its seeds had more droughts.
        """
        searched, fresh = np.split(self._leads(design)[REFERENCE], 2)
        if self.is_fresh(design):
            return _mean_of(fresh).with_interval(confidence)
        guides = (np.split(self._leads(one)[REFERENCE], 2) for one in self._measured_afresh)
        scaled = (_ratio_estimate(searched, guide, _mean_of(afresh)) for guide, afresh in guides)
        return next(filter(None, scaled), _mean_of(searched)).with_interval(confidence)

    def lead(self, design: int, other: int, confidence: float = 0.95) -> Estimate:
        """Return one design's gain over another, on all the seeds that they share."""
        return _mean_of(self._leads(design)[other]).with_interval(confidence)

    def _narrow_down(self, most_runs: int) -> None:
        """Run rounds with fewer and fewer designs, down to two, sharing the rest of `most_runs` among the rounds."""
        room = len(self._gains)
        while True:
            hopes = self._chances_of_being_best()
            hopeful = [int(one) for one in np.argsort(-hopes, kind="stable") if hopes[one] > _CLEAR]
            room = min(_designs_in_next_round(room), max(len(hopeful), 2))
            if len(chosen := hopeful[:room]) < 2:
                return
            share = (most_runs - self.runs) // _rounds_from(room)
            held = np.isfinite(self._gains[chosen]).sum(axis=1)
            counts = range(self._replicates, 0, -1)
            count = next((count for count in counts if np.maximum(count - held, 0).sum() <= share), 0)
            if room == 2 and count <= held.min():
                return
            self._extend(chosen, count)

    def _chances_of_being_best(self) -> Floats:
        """Return a rough probability that each design is the best one within the budget.

        That is the chance that it is within the budget, and that its strongest rival is not both better and within it.
        A design that was dropped comes back if the one that beat it proves too costly.
        """
        affordable = self._chance_within_budget()
        return affordable * (1 - affordable * (1 - self._chances_of_beating())).min(axis=1)  # type: ignore[no-any-return]

    def _ranked(self) -> list[int]:
        """Return the designs within the budget, best first, judged without the gains on fresh seeds.

        Each rank goes to the remaining design that is most likely to beat its strongest remaining rival.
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
        """Run each leading design, and the reference, on `count` fresh seeds.

        The leaders are chosen one at a time, since the first one's runs may revise the costs and so change which design
        is second.
        """
        for _ in range(_LEADERS):
            if waiting := [one for one in self._ranked() if one != REFERENCE and not self.is_fresh(one)]:
                designs = [one for one in (REFERENCE, waiting[0]) if not self.is_fresh(one)]
                self._make_runs([Run(design, replicate, True) for replicate in range(count) for design in designs])
                self._measured_afresh.append(waiting[0])

    def _chances_of_beating(self) -> Floats:
        """Return a matrix of the chances that each design (row) beats each other one, ignoring the fresh seeds."""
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
        """Return a (design, seed) array of one design's gain over each design. Rounding errors are set to zero."""
        leads = self._gains[design] - self._gains
        return np.where(np.abs(leads) <= _ROUNDING * np.abs(self._gains), 0, leads)

    def _extend(self, designs: Sequence[int], count: int) -> None:
        """Run some designs on the search's first `count` seeds, skipping the runs that have already been made."""
        wanted = (Run(design, replicate, False) for replicate in range(count) for design in designs)
        self._make_runs([run for run in wanted if np.isnan(self._gains[run.design, run.replicate])])

    def _make_runs(self, runs: list[Run]) -> None:
        """Make some runs, store their gains and costs, and update every design's estimated mean cost."""
        for run, (gain, cost) in zip(runs, self._measure(runs) if runs else (), strict=True):
            place = run.design, run.replicate + self._replicates * run.is_fresh
            self._gains[place], self._costs[place] = gain, cost
        most_run = self._costs[np.argsort(np.isnan(self._costs).sum(axis=1), kind="stable")[:_GUIDES]]
        self._mean_costs = [_mean_cost(costs, most_run) for costs in self._costs]


def _designs_in_next_round(designs: int) -> int:
    """Return how many designs go on to the next round, given how many are in this one."""
    return max(2, min(designs - 1, ceil(_KEPT * designs)))


def _rounds_from(designs: int) -> int:
    """Return the number of rounds that remain, including this one, when this many designs are left."""
    return 1 if designs == 2 else 1 + _rounds_from(_designs_in_next_round(designs))


def _chance_above_zero(values: Floats) -> Floats:
    """Return the chance, by Student's distribution, that each row's true mean is above zero. NaN is left out."""
    counts, means = np.isfinite(values).sum(axis=1), np.nanmean(values, axis=1)
    errors = np.nanstd(values, axis=1, ddof=1) / np.sqrt(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(means == 0, 0.5, stdtr(counts - 1, means / errors))


def _mean_of(values: Floats) -> _Mean:
    """Return the mean of the finite values, with its standard error."""
    known = values[np.isfinite(values)]
    if (known == known[0]).all():  # Adding up equal values would round them.
        return _Mean(float(known[0]), 0, len(known))
    return _Mean(float(known.mean()), float(known.std(ddof=1) / np.sqrt(len(known))), len(known))


def _mean_cost(costs: Floats, guides: Floats) -> _Mean:
    """Estimate a design's mean cost, using the ratio estimator if it is proportional to a design with more seeds.

    `guides` holds the costs of the designs with the most seeds. Programmes that one hazard triggers are all costly on
    the same seeds. A design that was dropped after a few seeds would otherwise seem cheap or dear only because of how
    often the hazard struck in those few.
    """
    own = _mean_of(costs)
    scaled = (_ratio_estimate(costs, guide, whole) for guide in guides if (whole := _mean_of(guide)).seeds > own.seeds)
    return next(filter(None, scaled), own)


def _ratio_estimate(values: Floats, guide: Floats, known: _Mean) -> _Mean | None:
    """Return the ratio estimate of the mean of `values`, or None if they are not proportional to `guide`.

    `guide` is an auxiliary series on the same seeds, and `known` is a better estimate of its mean.
    """
    own, has_run = _mean_of(values), np.isfinite(values)
    # Values that never vary are a fixed amount, unless the guide did not vary on those seeds either.
    if (not own.error and _mean_of(guide[has_run]).error) or not abs(guide[has_run].sum()) > 0:
        return None
    ratio = float(values[has_run].sum() / guide[has_run].sum())
    if (left := _mean_of(values - ratio * guide).error ** 2) > _UNEXPLAINED * own.error**2:
        return None
    return _Mean(ratio * known.mean, float(np.sqrt(left + (ratio * known.error) ** 2)), known.seeds)
