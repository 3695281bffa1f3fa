"""Calibration by history matching (Vernon, Goldstein and Bower 2010).

The model is run in rounds called waves. Each wave samples the parameter values that earlier waves have not ruled out.
"""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.config.arm_labels import ARM
from ecs_village.config.scenario import Scenario, variant, with_layer
from ecs_village.config.uncertainty import PARAMETER_SET, without_sets
from ecs_village.errors import ResultsError, ScenarioError, VillageNote
from ecs_village.experiments.factors import Floats
from ecs_village.experiments.fitting.emulators import Emulator
from ecs_village.experiments.fitting.plans import Plan
from ecs_village.experiments.fitting.regions import Region, evenly, region_below
from ecs_village.experiments.fitting.targets import LEDGER, LEDGER_HINT, by_run, statistics_of_run
from ecs_village.experiments.jobs import Job, replicate_seed
from ecs_village.experiments.mistyped_names import measure_checking_names
from ecs_village.experiments.sweeps import Design, carry_out, column_of, laid_over, require_every_run
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place
from ecs_village.files.values import Table
from ecs_village.output.folders import read_manifest
from ecs_village.randomness import derive

_SURELY = -0.5
"""The implausibility cutoff for the extra last wave: each target must be met with half a standard error to spare."""


@attrs.frozen
class Wave:
    """One round of calibration by history matching: the combinations of parameter values tried, and their results."""

    points: Floats
    sets: list[dict[str, Any]]
    values: Floats
    """The estimate of each target's quantity at each point, as a (target, point) array."""
    variances: Floats
    """The sampling variance of each of `values`, estimated from that point's replicates."""
    is_closing: bool = False
    """Whether this is the extra last wave, which samples only the best values and can supply only the central set."""


class Matching:
    """The state of a calibration by history matching, after some waves (rounds of runs).

    It holds the waves, an emulator (a fast statistical stand-in for the model) for each target, and the region of
    parameter values that the targets have not ruled out.
    """

    def __init__(self, plan: Plan, waves: list[Wave], seed: int, replicates: int) -> None:
        self.plan, self.waves, self._seed = plan, list(waves), seed
        features = plan.space.features(np.vstack([wave.points for wave in waves]))
        values, variances = (np.hstack([getattr(wave, name) for wave in waves]) for name in ("values", "variances"))
        self.emulators = []
        with progress("Emulating", len(plan.targets) + 1) as tick:
            for target, own, variance in zip(plan.targets, values, variances, strict=True):
                if np.isfinite(own).sum() < 4:
                    cause = "some runs lack the statistic" + (", or it is a percentage of 0" if target.percent else "")
                    raise ScenarioError(
                        f'targets: "{target.name}" has no value for most of the parameter values that were tried: '
                        f"{cause}. Change that target, or the bounds under `fit`."
                    )
                sized = target.sized_by(own[: len(waves[0].points)])
                self.emulators.append(Emulator(sized, features, own, variance, replicates))
                tick()
            rng = np.random.default_rng(derive(seed, "region", len(waves)))
            self.region: Region = region_below(self.implausibility, plan.cutoff, plan.space.size, rng)
            if not self.region.share:  # Low implausibility may only mean high uncertainty, so use the predictions.
                self.region = region_below(self._miss_if_ruled_out, 0, plan.space.size, rng)
            if not self.region.share:
                nearest = float(np.quantile(self.miss(evenly(1000, plan.space.size, rng)), 0.02))
                self.region = Region(region_below(self.miss, nearest, plan.space.size, rng).points, 0)

    def needs_closing(self) -> bool:
        """Return whether the calibration needs one extra round of runs.

        It does if some parameter values are not yet ruled out, but none of those tried so far is predicted to meet
        every target.
        """
        features = self.plan.space.features(np.vstack([wave.points for wave in self.waves]))
        return bool(self.region.share) and not np.all([one.meets(features) for one in self.emulators], axis=0).any()

    def surest(self) -> Floats:
        """Return the parameter values most likely to meet every target, for a calibration's extra last round of runs.

        They are sampled where every target is predicted to be met with half a standard error to spare. If there is no
        such place, the nearest misses are returned. Each parameter is scaled from 0 to 1 between its bounds.
        """
        rng = np.random.default_rng(derive(self._seed, "closing"))
        return region_below(self.implausibility, _SURELY, self.plan.space.size, rng).points

    def miss(self, points: Floats, enough: float = np.inf) -> Floats:
        """Return how badly each combination of parameter values in `points` is predicted to fit the calibration.

        The score is the largest miss of any target. To make targets comparable, each miss is divided by how much the
        target's statistic has varied in the runs so far. `enough` is ignored.
        """
        features = self.plan.space.features(points)
        return np.max([one.target.beyond(one.predict(features)[0]) / one.scale for one in self.emulators], axis=0)  # type: ignore[no-any-return]

    def _miss_if_ruled_out(self, points: Floats, enough: float) -> Floats:
        """Score each combination of parameter values in `points`, to steer a calibration towards values that could fit.

        A combination scores 0 if it could still meet the targets. Otherwise its score is how far it is predicted to
        miss them. When very few combinations could fit, random sampling does not find them. The search then moves
        towards lower scores until it does.
        """
        return np.where(self.implausibility(points, self.plan.cutoff) <= self.plan.cutoff, 0, self.miss(points))

    def implausibility(self, points: Floats, enough: float = np.inf) -> Floats:
        """Return how implausible each combination of parameter values in `points` is, given the calibration's targets.

        The score is the largest predicted miss of any target, in standard errors. Once a combination's score is above
        `enough`, the remaining targets are skipped to save time.
        """
        features, worst = self.plan.space.features(points), np.full(len(points), -np.inf)
        for emulator in self.emulators:
            if (open_ := worst <= enough).any():
                worst[open_] = np.maximum(worst[open_], emulator.implausibility(features[open_]))
        return worst


def match_history(
    scenario: Scenario, plan: Plan, folder: Path | None, workers: Workers, *, overwrite: bool
) -> Matching:
    """Calibrate by history matching, and return the final state.

    The model is run in rounds, each of which samples the parameter values that are not yet ruled out. Rounds that are
    already stored in `folder` are reused.
    """
    has_ledger = any(target.statistic.startswith(LEDGER) for target in plan.targets)
    study = without_sets(scenario)
    study = with_layer(study, "calibrate", calibration=Table()).override(
        {"record.every": "year" if has_ledger else "never"}
    )
    waves: list[Wave] = []

    def so_far() -> Matching:
        return Matching(plan, waves, study.seed, study.replicates)

    def run(name: str, choose: Callable[[], Floats]) -> None:
        out, number = None if folder is None else folder / name, len(waves) + 1
        question = _wave_settings(plan, study, waves)
        if (points := _stored_points(out, question)) is None:
            points = choose()
        sets = plan.space.values(points := points[: plan.samples])
        design = design_of_wave(study, plan, sets, number, question | {"points": points.tolist()})
        if number == 1:
            _check_names(study, plan, design, workers)
        try:
            results = carry_out(study, design, out, workers, overwrite=False)
        except ResultsError:  # runs that still serve are kept, even when the fitted file is to be replaced
            if not overwrite:
                raise
            warnings.warn(
                f"{out} holds the runs of a different calibration. They are being replaced with this calibration's "
                "runs, because `overwrite` is on.",
                VillageNote,
                stacklevel=4,
            )
            results = carry_out(study, design, out, workers, overwrite=True)
        require_every_run(results)
        waves.append(
            Wave(points, sets, *estimates(by_run(results), plan, study.replicates), name.startswith("closing"))
        )

    run("wave-1", lambda: evenly(plan.samples, plan.space.size, np.random.default_rng(derive(study.seed, "waves"))))
    for number in range(2, plan.waves + 1):
        run(f"wave-{number}", lambda: so_far().region.points)
    if not (matching := so_far()).needs_closing():
        return matching
    run(f"closing-{plan.waves}", matching.surest)
    return so_far()


def _wave_settings(plan: Plan, study: Scenario, earlier: list[Wave]) -> dict[str, Any]:
    """Return the settings that decide which parameter values the next wave (round of runs) tries.

    A stored wave is reused only if these settings match. The targets are left out for the first wave, which does not
    depend on them.
    """
    asked = {
        "method": "calibration",
        "wave": len(earlier) + 1,
        "fit": repr(plan.space.as_written()),
        "arms": ", ".join(plan.arms),
        "samples": plan.samples,
        "replicates of each": study.replicates,
    }
    targets = {target.name: repr(attrs.astuple(target)[1:]) for target in plan.targets}
    found = " ".join(f"{value:.6g}" for wave in earlier for value in wave.values.flat)
    later = {"targets": targets, "cutoff": plan.cutoff, "earlier waves": blake2b(found.encode()).hexdigest()[:12]}
    return asked | (later if earlier else {})


def _stored_points(folder: Path | None, question: Mapping[str, Any]) -> Floats | None:
    """Return the parameter values that a stored round of calibration tried, so that a resumed calibration uses them.

    Choosing them again could give other values, since another machine might round differently. `question` holds the
    round's settings. The result is None if `folder` holds no round with the same settings.
    """
    with suppress(ResultsError):
        design = {} if folder is None else read_manifest(folder).get("design", {})
        if all(design.get(key) == value for key, value in question.items()):
            return np.array(design["points"])
    return None


def design_of_wave(
    study: Scenario, plan: Plan, sets: list[dict[str, Any]], number: int, about: Mapping[str, Any]
) -> Design:
    """Return the plan of runs for one wave (round) of a calibration.

    Each combination of parameter values in `sets` is run in every variant of the scenario that the targets use. The
    variants share seeds within a combination. Different combinations have different seeds, so that their random errors
    are independent.
    """
    arms, seed = list(plan.arms.items()), derive(study.seed, "wave", number)
    for values in sets:
        for name in dict.fromkeys(arm.name for _, arm in arms):
            variant(study, name, values, Place(f"{study.name}, with one of the sets of values that `fit` allows"))
    columns = {key: column_of(tuple(values[key] for values in sets)) for key in sets[0]}

    def job(run: int) -> Job:
        replicate, place = divmod(run, len(arms))
        sample, (name, arm) = replicate // study.replicates, arms[place]
        labels: dict[str, tuple[Any, Any]] = {PARAMETER_SET: (sample, pl.Int64), ARM: (name, pl.String)}
        labels |= {key: (column[sample], column.dtype) for key, column in columns.items()}
        settings = laid_over(sets[sample], arm.settings)
        return Job(run, replicate, replicate_seed(seed, replicate), settings, labels, arm.name)

    count = len(sets) * study.replicates
    return Design(count * len(arms), job, lambda: [replicate_seed(seed, own) for own in range(count)], about)


def _check_names(study: Scenario, plan: Plan, design: Design, workers: Workers) -> None:
    """Catch a mistyped statistic in the targets early, by making a few runs and raising an error if they lack it."""
    for place, (name, arm) in enumerate(plan.arms.items()):
        declared = (study if arm.name is None else study.arms[arm.name]).observer.statistics
        names = [one.statistic for one in plan.targets if name in (one.arm, one.against)]
        unknown = dict.fromkeys((own for own in names if own not in declared), Place("targets"))
        # A category may be only in the arm that a contrast is about.
        rare = [own for own in unknown if own.startswith(LEDGER)]
        for own in (own for own in rare if not any(one.statistic == own and one.arm == name for one in plan.targets)):
            del unknown[own]
        jobs = [design.job(run) for run in range(place, design.runs, len(plan.arms))[:20]]
        measure = partial(workers.measure, study, report=statistics_of_run, tick=lambda: None)
        measure_checking_names(measure, jobs, unknown, rare, "" if rare else LEDGER_HINT, only_checking=True)


def estimates(runs: pl.DataFrame, plan: Plan, replicates: int) -> tuple[Floats, Floats]:
    """Return each target's simulated value, and that value's variance, from one round of calibration runs.

    Both results are (target, point) arrays. A point is one combination of values for the fitted parameters.
    """
    found, arms = [], list(plan.arms)
    for target in plan.targets:
        absent = pl.repeat(0 if target.statistic.startswith(LEDGER) else None, runs.height, eager=True)
        column = runs.get_column(target.statistic, default=absent).cast(pl.Float64).to_numpy()
        table = np.where(np.isfinite(column), column, np.nan).reshape(-1, replicates, len(arms))
        found.append(
            target.estimate(*(table[..., arms.index(arm)] for arm in (target.arm, target.against or target.arm)))
        )
    values, variances = np.array(found).transpose(1, 0, 2)
    return values, variances
