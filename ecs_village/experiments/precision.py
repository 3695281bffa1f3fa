"""Sequential sampling: replicates are added in batches until the main effect's confidence interval is narrow enough.

The interval is checked at numbers of replicates that are fixed in advance, and a check at n replicates uses only the
first n. Neither the number of workers nor an interruption can therefore change where a study stops.
"""

from collections.abc import Callable, Iterator, Mapping
from math import ceil
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village.config.scenario import Scenario
from ecs_village.config.shared_sets import sets_of
from ecs_village.errors import ResultsError
from ecs_village.experiments.assumptions import Floats, half_widths_of, over
from ecs_village.files.values import Range, Unfit, scalar
from ecs_village.output.results import Results

MOST_REPLICATES = 200
"""The default limit on replicates for a study with a target precision. It is the number in the Nepal paper."""
_FIRST_LOOK, _LEAST_BATCH, _GROWTH = 30, 10, 0.2
_FOR_SKEW = 45
"""The further replicates needed for each unit of squared skewness, as found with tools/fits/check_precision.py."""


class MainEffect(NamedTuple):
    """The effect that an experiment is trying to estimate, such as drought minus baseline, in each replicate.

    `sets` says which combination of uncertain parameter values each replicate used.
    """

    name: str
    effects: list[Floats]
    """An array for each compared arm, with a value for each replicate. Its mean is the effect. NaN means unknown."""
    sets: NDArray[np.int64]


@attrs.frozen
class Goal:
    """A stopping rule: add replicates until an effect's confidence interval is as narrow as `precision` asks."""

    precision: float
    """The half-width wanted for the confidence interval, as a share of the effect's size."""
    effect: Callable[[Results, int], MainEffect]
    """A function that returns the main effect, given the results and how many of their replicates to use."""
    confidence: float = 0.95

    def measure(self, results: Results, replicates: int, most: int) -> tuple[dict[str, Any], bool]:
        """Check whether an experiment has estimated its effect precisely enough to stop adding replicates.

        The first `replicates` replicates are used, and `most` is the largest number allowed. Returns a dict that
        describes the precision reached, and whether the experiment may stop.

        It may stop if the confidence interval is narrow enough and rests on at least 28 replicates. A skewed effect
        needs more than 28.
        """
        name, effects, sets = self.effect(results, replicates)
        shares, is_steady = [], True
        for effect in effects:
            known = effect[is_known := np.isfinite(effect)]
            half = half_widths_of(known, sets[is_known], self.confidence)[0] if known.any() else None
            shares.append(np.inf if half is None or not known.mean() else half / abs(known.mean()))
            is_steady &= half is not None and bool(len(known) >= least_for_skew(known))
        reached = float(max(shares))
        record = {"of": name, "wanted": self.precision, "reached": reached if reached < np.inf else None}
        record |= {"is_met": reached <= self.precision, "replicates": replicates, "most": most}
        return record, reached <= self.precision and is_steady


def least_for_skew(values: Floats) -> Floats:
    """Return the fewest replicates at which an experiment may stop, given the skewness of `values` on their last axis.

    A skewed effect needs more replicates. Until a rare extreme value has been sampled, its confidence interval looks
    narrower than it should.
    """
    offs = values - values.mean(axis=-1, keepdims=True)
    offs = np.where(np.abs(offs) > 1e-9 * np.abs(values), offs, 0)  # Rounding is no spread.
    squared = over(np.asarray((offs**3).mean(axis=-1) ** 2), np.asarray((offs**2).mean(axis=-1) ** 3), 0)
    return _FIRST_LOOK - 2 + _FOR_SKEW * squared


def most_replicates(scenario: Scenario) -> int:
    """Return the limit on replicates for an experiment that adds them until it reaches a target precision.

    The limit is the scenario's `replicates`, if that is over 1. Otherwise it is 200, or two for each combination of
    uncertain parameter values if that is more.
    """
    return (
        scenario.replicates if scenario.replicates > 1 else max(MOST_REPLICATES, 2 * len(sets_of(scenario.uncertainty)))
    )


def read_precision(given: float | str) -> float:
    """Return a precision that is given as a share, such as 0.05, or as text, such as "5%"."""
    try:
        share: float = scalar(float, given, Range(0, 1))
    except Unfit:
        share = 0
    if not 0 < share < 1:
        raise ResultsError(f'The precision must be a share between 0 and 1, such as 0.05 or "5%", not {given!r}.')
    return share


def looks(most: int, sets: int = 0) -> Iterator[int]:
    """Yield the numbers of replicates at which an experiment checks its precision, ending with the limit `most`.

    `sets` is the number of combinations of uncertain parameter values. Each number before the limit is a multiple of
    `sets`, so that every combination has equally many replicates.
    """
    count, sets = max(_FIRST_LOOK, 2 * sets), max(sets, 1)
    while (count := ceil(count / sets) * sets) < most:
        yield count
        count += max(_LEAST_BATCH, int(_GROWTH * count))
    yield most


def precision_in_words(record: Mapping[str, Any]) -> str:
    """Return sentences that say what precision an experiment reached, and whether it needs more replicates.

    `record` is the dict that `Goal.measure` returns.
    """
    wanted, reached, count = f"{100 * record['wanted']:g}%", record["reached"], record["replicates"]
    if record["is_met"]:
        return (
            f"The interval for {record['of']} is within {reached:.1%} of its size after {count:,} replicates of at "
            f"most {record['most']:,}, which meets the precision of {wanted}."
        )
    told = f"{count:,} replicates were too few for a precision of {wanted} in {record['of']}"
    if reached is None or reached >= 1:
        return (
            f"{told}, which cannot be told from zero. The effect may be absent, or need many more replicates to show."
        )
    needed = ceil(count * (reached / record["wanted"]) ** 2)
    return f"{told}, whose interval is within {reached:.1%} of its size. Raise `replicates` to about {needed:,}."
