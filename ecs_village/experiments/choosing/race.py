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
    """One simulation run in the search for the best policy option. `design` is the option's index.

    The search ranks the options on some seeds, and then checks the leading options on new seeds. `is_fresh` is True for
    a run on one of the new seeds.
    """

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
    """A search for the best policy option within a budget, which gives more runs to the promising options.

    The search ranks the options in rounds, and drops the poor ones. It then runs the leaders on new seeds, to measure
    them without bias. `designs` is the number of options. `measure` is a function that makes runs and returns each
    one's result and cost, with the result signed so that higher is better.

    `replicates` is how many runs each option would get if none were dropped. The search makes at most half of `designs
    * replicates` runs, unless that would leave fewer than four replicates for the first round or for the new seeds.

    Results and costs are kept in (option, seed) arrays, with the new seeds last and NaN where nothing has run.
    """

    def __init__(self, designs: int, replicates: int, budget: float, measure: Measure) -> None:
        self._replicates, self._measure = replicates, measure
        self._budget = budget * (1 + _OVER_BY_ROUNDING)
        self._gains, self._costs = np.full((2, designs, 2 * replicates), np.nan)
        self._mean_costs: list[_Mean] = []
        self._measured_afresh: list[int] = []

    def run(self) -> "Race":
        """Rank the options in rounds, run the leading options again on new seeds to check them, and return `self`."""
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
        """Return the indices of all the policy options, in the order in which the results list them.

        The winner comes first. Next come the other options within the budget, and then the options over the budget,
        each sorted by estimated effect.

        The search ends by rerunning the leading options on new seeds. Those runs are meant to measure the winner
        without bias, so they do not normally change which option wins. They do if they move an option's estimated cost
        across the budget, or if they break an exact tie.
        """
        within, winner = self.within_budget(), self._ranked()[:1]
        costs = [cost.mean for cost in self._mean_costs]
        return sorted(
            range(len(within)), key=lambda one: (not within[one], one not in winner, -self.effect(one).mean, costs[one])
        )

    def within_budget(self) -> NDArray[np.bool_]:
        return np.array([cost.mean <= self._budget for cost in self._mean_costs])

    def runs_of(self, design: int) -> int:
        return int(np.isfinite(self._gains[design]).sum())

    def may_be_best(self, design: int, winner: int, confidence: float = 0.95) -> bool:
        """Return whether the option `design` could still be the best: it is not clearly over budget or clearly worse.

        "Worse" means worse than `winner`. If `winner` may itself be over the budget, `design` is instead compared with
        the best option that is clearly within the budget, if there is one.
        """
        may_be_within = self.cost(design, confidence).low <= self._budget
        return may_be_within and self.may_match(design, self.fallback(winner, confidence), confidence)

    def may_match(self, design: int, leader: int, confidence: float = 0.95) -> bool:
        """Return True unless the option `leader` is significantly better than the option `design`."""
        lead = self.effect(leader, confidence) if design == REFERENCE else self.lead(leader, design, confidence)
        return lead.low <= 0

    def fallback(self, winner: int, confidence: float = 0.95) -> int:
        """Return the best option that is clearly within the budget, as a safe choice in case `winner` is over it.

        "Clearly" means that the cost's whole confidence interval is within the budget. The result is `winner` itself if
        `winner` meets that test, or if no option does.
        """
        designs = (winner, *self._ranked())
        return next((one for one in designs if self.cost(one, confidence).high <= self._budget), winner)

    def is_fresh(self, design: int) -> bool:
        """Return whether the policy option `design` was given a final check, by running it again on new seeds."""
        return bool(np.isfinite(self._gains[design, self._replicates]))

    def cost(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return the mean cost of the option `design` over all its runs, with a confidence interval."""
        return self._mean_costs[design].with_interval(confidence)

    def effect(self, design: int, confidence: float = 0.95) -> Estimate:
        """Return how much better the option `design` is than the first (baseline) option, with a confidence interval.

        The search ranks all the options on one set of seeds, and then checks the leaders on new seeds. A leader's
        effect comes only from the new seeds, and any other option's comes from the ranking seeds.

        The two sets of seeds may differ by luck, such as in their number of droughts, which could make a loser look
        better than the winner. The other options' effects are therefore adjusted where possible. For example, suppose
        that an option had half a leader's effect on every ranking seed. It is then given half of that leader's effect
        on the new seeds.
        """
        searched, fresh = np.split(self._leads(design)[REFERENCE], 2)
        if self.is_fresh(design):
            return _mean_of(fresh).with_interval(confidence)
        guides = (np.split(self._leads(one)[REFERENCE], 2) for one in self._measured_afresh)
        scaled = (_ratio_estimate(searched, guide, _mean_of(afresh)) for guide, afresh in guides)
        return next(filter(None, scaled), _mean_of(searched)).with_interval(confidence)

    def lead(self, design: int, other: int, confidence: float = 0.95) -> Estimate:
        """Return how much better the option `design` is than `other`, on all the seeds that both were run on."""
        return _mean_of(self._leads(design)[other]).with_interval(confidence)

    def _narrow_down(self, most_runs: int) -> None:
        """Narrow the policy options down to the best two, in rounds. Each round keeps fewer and runs them more often.

        `most_runs` limits the total number of runs, including those already made. The runs that remain are shared among
        the rounds.
        """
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
        """Return a rough probability that each option is the best one within the budget.

        The search uses these probabilities to choose which policy options get more runs. Each is the product of two
        chances: that the option is affordable, and that its strongest rival is either worse or too costly. An option
        that was dropped from the search can therefore come back, if the rival that beat it proves too costly.
        """
        affordable = self._chance_within_budget()
        return affordable * (1 - affordable * (1 - self._chances_of_beating())).min(axis=1)  # type: ignore[no-any-return]

    def _ranked(self) -> list[int]:
        """Return the indices of the options within the budget, best first.

        Each policy option is scored by its chance of beating its strongest rival. The option with the top score comes
        first, and the rest are then scored again without it.

        The search ends by rerunning the leading options on new seeds. Here those runs count only towards the options'
        estimated costs, and not towards their scores.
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
        """Run the two leading options and the baseline option on `count` new seeds, to measure them without bias.

        The runner-up is chosen only after the top option's new runs. Those runs update the estimated costs, which can
        move an option into or out of the budget and so change the ranking.
        """
        for _ in range(_LEADERS):
            if waiting := [one for one in self._ranked() if one != REFERENCE and not self.is_fresh(one)]:
                designs = [one for one in (REFERENCE, waiting[0]) if not self.is_fresh(one)]
                self._make_runs([Run(design, replicate, True) for replicate in range(count) for design in designs])
                self._measured_afresh.append(waiting[0])

    def _chances_of_beating(self) -> Floats:
        """Return a matrix whose entry [i, j] is the probability that policy option i is better than option j.

        Only the runs made to rank the options are used. The final runs, which check the leaders on new seeds, are not.
        """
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
        """Return how much better the option `design` did than every option on every seed, as an (option, seed) array.

        Differences that are only rounding errors are set to zero.
        """
        leads = self._gains[design] - self._gains
        return np.where(np.abs(leads) <= _ROUNDING * np.abs(self._gains), 0, leads)

    def _extend(self, designs: Sequence[int], count: int) -> None:
        """Run each policy option in `designs` until it has `count` replicates on which to be ranked.

        Replicates that were run earlier are not repeated.
        """
        wanted = (Run(design, replicate, False) for replicate in range(count) for design in designs)
        self._make_runs([run for run in wanted if np.isnan(self._gains[run.design, run.replicate])])

    def _make_runs(self, runs: list[Run]) -> None:
        """Make the given runs, store each run's result and cost, and update every option's estimated mean cost."""
        for run, (gain, cost) in zip(runs, self._measure(runs) if runs else (), strict=True):
            place = run.design, run.replicate + self._replicates * run.is_fresh
            self._gains[place], self._costs[place] = gain, cost
        most_run = self._costs[np.argsort(np.isnan(self._costs).sum(axis=1), kind="stable")[:_GUIDES]]
        self._mean_costs = [_mean_cost(costs, most_run) for costs in self._costs]


def _designs_in_next_round(designs: int) -> int:
    """Return how many options go on to the next round of the search, given that `designs` options are in this round."""
    return max(2, min(designs - 1, ceil(_KEPT * designs)))


def _rounds_from(designs: int) -> int:
    """Return the number of rounds of the search that remain, including this one, when `designs` options are left."""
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
    """Estimate one option's mean cost from `costs`, its cost on each seed, correcting for lucky or unlucky seeds.

    An option that was dropped after a few seeds may seem cheap or dear only because of how often a hazard struck in
    those seeds. `guides` has a row of costs for each of the options with the most runs, whose means are better known.

    If `costs` is proportional to one of those rows, the result is scaled from that row's mean. For example, an option
    that always costs half as much as another gets half of the other's mean. Otherwise the result is the plain mean.
    """
    own = _mean_of(costs)
    scaled = (_ratio_estimate(costs, guide, whole) for guide in guides if (whole := _mean_of(guide)).seeds > own.seeds)
    return next(filter(None, scaled), own)


def _ratio_estimate(values: Floats, guide: Floats, known: _Mean) -> _Mean | None:
    """Estimate the mean of `values` from a related series, `guide`, whose mean is known better (the ratio estimator).

    Both series have a value for each seed, and `known` is the better estimate of the mean of `guide`. The result is
    None if `values` is not close to proportional to `guide`.
    """
    own, has_run = _mean_of(values), np.isfinite(values)
    # Values that never vary are a fixed amount, unless the guide did not vary on those seeds either.
    if (not own.error and _mean_of(guide[has_run]).error) or not abs(guide[has_run].sum()) > 0:
        return None
    ratio = float(values[has_run].sum() / guide[has_run].sum())
    if (left := _mean_of(values - ratio * guide).error ** 2) > _UNEXPLAINED * own.error**2:
        return None
    return _Mean(ratio * known.mean, float(np.sqrt(left + (ratio * known.error) ** 2)), known.seeds)
