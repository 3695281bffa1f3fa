"""The results of history matching: the accepted parameter sets, the most central one, and what they pin down."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ecs_village.config.keys import holder_of
from ecs_village.config.levels import is_range
from ecs_village.config.scenario import Scenario
from ecs_village.experiments.factors import Floats
from ecs_village.experiments.fitting.regions import evenly
from ecs_village.experiments.fitting.targets import LEDGER
from ecs_village.experiments.fitting.waves import Matching
from ecs_village.output.wording import in_yaml

SETTLED = 0.5
"""The share of its standard deviation across the bounds that a parameter must fall below to count as settled."""
_TRADE_OFF = 0.5
_FEW_SETS = 10
_FEW_SURVIVE = 0.25
_MOST_ABSENT = 0.03


def own_cutoff(cutoff: float) -> float:
    """Return the largest miss, in standard errors, that calibration allows between actual runs and a target.

    Calibration rejects any parameter values whose runs miss by more. Under a limit below 3, chance alone would reject
    many good values. So the result is the user's `cutoff` or 3, whichever is larger.
    """
    return max(cutoff, 3)


class Accepted:
    """The combinations of parameter values that a calibration by history matching accepts as fitting the targets.

    A combination is accepted only if the model was run with it, and it passes two checks. Its runs must be near the
    targets, and so must the predictions of the emulators (fast statistical stand-ins for the model). The combinations
    from the latest round of runs come first.
    """

    def __init__(self, matching: Matching) -> None:
        self._matching, self._plan, waves = matching, matching.plan, matching.waves[::-1]
        points, sets = np.vstack([wave.points for wave in waves]), [own for wave in waves for own in wave.sets]
        scores = matching.implausibility(points)
        # A set's own runs must also be near the targets, so none is accepted on a prediction alone.
        misses = np.max([emulator.own_misses() for emulator in matching.emulators], axis=0)
        by_wave = np.split(misses, np.cumsum([len(wave.points) for wave in matching.waves])[:-1])
        passes = (scores <= self._plan.cutoff) & (np.hstack(by_wave[::-1]) <= own_cutoff(self._plan.cutoff))
        closing = len(waves[0].points) * waves[0].is_closing
        self._survivors = float(passes[closing : closing + self._plan.samples].mean())
        even: list[int] = [place for place in np.flatnonzero(passes).tolist() if place >= closing]
        chosen = sorted({repr(sets[place]): place for place in even[::-1]}.values())[: self._plan.sets]
        if candidates := [*np.flatnonzero(passes[:closing]), *chosen]:
            centre = self._most_central(points, scores, np.array(candidates))
            if all(sets[place] != sets[centre] for place in chosen):
                chosen = [centre, *chosen][: self._plan.sets]
        else:
            centre = int(matching.miss(points).argmin())
        self.sets = [sets[place] for place in chosen]
        self.central: dict[str, Any] = sets[centre]
        self._point = points[centre : centre + 1]
        self._everywhere = evenly(4000, self._plan.space.size, np.random.default_rng(0))

    def _most_central(self, points: Floats, scores: Floats, chosen: Any) -> int:
        """Choose the one combination of parameter values to report as the fit, and return its index in `points`.

        `chosen` has the indices of the candidates, and `scores` says how badly each point fits. Only the candidates
        that fit best are kept, which is at most a quarter of them. The result is the one nearest the centre of all the
        parameter values that the targets still allow.
        """
        surest = chosen[scores[chosen] <= min(np.quantile(scores[chosen], 0.25), max(scores[chosen].min(), 0))]
        parts = self._plan.space.parts
        region, features = np.hstack(parts(self._matching.region.points)), np.hstack(parts(points[surest]))
        distances = ((features - region.mean(axis=0)) ** 2 / (region.var(axis=0) + 1e-12)).sum(axis=1)
        return int(surest[distances.argmin()])

    def parameters(self, scenario: Scenario) -> pl.DataFrame:
        """Return a table of each fitted parameter's reported value, and the range of values that the targets allow.

        The column `settled` says whether the targets pin the parameter down. It is True if the allowed values have less
        than half the standard deviation of all the values between the bounds, and at least one combination was
        accepted.
        """
        space, points, rows = self._plan.space, self._matching.region.points, []
        parts, sets, names = space.parts(points), space.values(points), list(space.groups)
        is_left = bool(self._matching.region.share or self.sets)
        for name, part, whole in zip(names, parts, space.parts(self._everywhere), strict=True):
            spread = float(np.sqrt(part.var(axis=0).sum() / whole.var(axis=0).sum()))
            ties = {
                other: _strongest_correlation(part, own)
                for other, own in zip(names, parts, strict=True)
                if other != name
            }
            tied = max((other for other in ties if ties[other] > _TRADE_OFF), key=ties.__getitem__, default=None)
            for key, ends in space.groups[name].items():
                row: dict[str, Any] = {"parameter": key}
                found = [own[key] for own in (*self.sets, *sets)]
                if is_range(ends):
                    row |= {"start": holder_of(scenario, key).value(key), "fitted": self.central[key]}
                    row |= {"low": min(ends), "high": max(ends)}
                    row |= {"accepted_low": min(found), "accepted_high": max(found)} if is_left else {}
                else:
                    row["choices"] = "; ".join(dict.fromkeys(map(in_yaml, (self.central[key], *found))))
                row |= {"spread": spread, "trades_off_with": tied} if is_left else {}
                rows.append(row | {"settled": spread < SETTLED and bool(self.sets)})
        numbers = ("start", "fitted", "low", "high", "accepted_low", "accepted_high", "spread")
        schema = {"parameter": pl.String, **dict.fromkeys(numbers, pl.Float64), "settled": pl.Boolean}
        return pl.DataFrame(rows, schema=schema | dict.fromkeys(("trades_off_with", "choices"), pl.String))

    def targets(self) -> pl.DataFrame:
        """Return a table of the targets, with each one's prediction at the fitted values and whether it is met."""
        rows, everywhere = [], self._plan.space.features(self._everywhere)
        for emulator in self._matching.emulators:
            target, (mean, error) = emulator.target, emulator.predict(self._plan.space.features(self._point))
            ends = (end if np.isfinite(end) else None for end in (target.low, target.high))
            ruled_out = float((emulator.implausibility(everywhere) > self._plan.cutoff).mean())
            is_met = emulator.meets(self._plan.space.features(self._point))[0]
            rows.append((target.name, *ends, mean[0], error[0], bool(is_met), ruled_out))
        numbers = dict.fromkeys(("at_least", "at_most", "achieved", "standard_error"), pl.Float64)
        schema = {"target": pl.String, **numbers, "met": pl.Boolean, "rules_out": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def in_words(self) -> str:
        """Return two sentences that sum up a calibration for the user.

        The first says how many combinations of parameter values were accepted. The second says what percentage of all
        the values within the bounds could still fit the targets.
        """
        runs = sum(len(wave.points) for wave in self._matching.waves)
        share = np.format_float_positional(100 * self._matching.region.share, 2, fractional=False, trim="-")
        accepted = "1 set of values is" if len(self.sets) == 1 else f"{len(self.sets):,} sets of values are"
        return (
            f"{accepted} accepted, of {runs:,} that were run. Of all the values within the bounds, {share}% are not "
            "ruled out by the targets."
        )

    def doubts(self, targets: pl.DataFrame) -> Iterator[str]:
        """Yield a warning for each reason to distrust the fit, given the table of targets."""
        missed = targets.filter(~pl.col("met"))
        names, more = ", ".join(missed["target"]), "Raise `waves`, which keeps the runs so far."
        if not self._matching.region.share:
            yield (
                f"No values within the bounds meet every target. The closest that were run miss {names or 'none'}. "
                "Widen the bounds, or loosen a target."
            )
        elif not self.sets:
            yield f"No set that was run meets every target, but others may. {more}"
        else:
            if names:
                yield (
                    f"The central set may miss {names}, but by no more than the margin of error of the runs. "
                    f"That set holds the fitted values. {more}"
                )
            if self._survivors < _FEW_SURVIVE and len(self.sets) < min(_FEW_SETS, self._plan.sets):
                yield f"Few sets are accepted, as most of those in the last wave were still ruled out. {more}"
        for name in (one.target.name for one in self._matching.emulators if one.never_varied):
            if name in missed["target"]:
                advice = "If it counts a rare event, raise `replicates`. If not, fit a parameter that it depends on."
                yield f"{name} was the same in every run, so the runs say little about it. {advice}"
        absent = np.isnan(np.hstack([wave.values for wave in self._matching.waves])).mean(axis=1)
        for target, share in zip(self._plan.targets, absent, strict=True):
            if share > _MOST_ABSENT:
                cause = "A percentage of a count that is often 0 is biased: use the difference, or more replicates."
                advice = cause if target.percent else "Some runs lack the statistic."
                yield f"{target.name} has no value for {share:.0%} of the sets, so only the others are fitted. {advice}"
        for target in (one for one in self._plan.targets if one.statistic.startswith(LEDGER) and not one.against):
            if target.low > 0 and (missed.filter(target=target.name)["achieved"] < 0).any():
                yield f"{target.name} has the opposite sign to its target. In the ledger, money spent is negative."


def _strongest_correlation(one: Floats, other: Floats) -> float:
    """Return the largest absolute correlation between any column of `one` and any column of `other`."""
    one, other = ((own - own.mean(axis=0)) / (own.std(axis=0) + 1e-12) for own in (one, other))
    return float(np.abs(one.T @ other).max() / len(one))
