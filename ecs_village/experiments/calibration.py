"""Fitting parameters so that a model meets given targets."""

import os
import warnings
from collections.abc import Collection, Mapping
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.config.keys import has_key
from ecs_village.config.loading import ScenarioSource, load_scenario
from ecs_village.config.saving import check_new_file, save_scenario
from ecs_village.config.scenario import Scenario, with_layer
from ecs_village.config.settings import Setting, overlap
from ecs_village.config.uncertainty import read_sets, without_sets
from ecs_village.errors import ScenarioError, VillageWarning, suggest
from ecs_village.experiments.comparison import check_share
from ecs_village.experiments.factors import steps_of
from ecs_village.experiments.fitting import local
from ecs_village.experiments.fitting.accepted import Accepted
from ecs_village.experiments.fitting.plans import read_plan
from ecs_village.experiments.fitting.spaces import read_fit
from ecs_village.experiments.fitting.waves import match_history
from ecs_village.experiments.sweeps import REPLICATES_OF_A_SET, Folder, note_sets_unused
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import Place
from ecs_village.files.values import Table, plain
from ecs_village.output.displays import frame, paragraph

_METHODS = ("local", "history")


@attrs.frozen
class Calibration:
    """What `calibrate` found."""

    scenario: Scenario
    """The scenario with the fitted values. After history matching, its `uncertainty` has the accepted sets."""
    parameters: pl.DataFrame
    targets: pl.DataFrame
    sets: pl.DataFrame | None = None
    """A row for each set of values that history matching accepted."""
    summary: str = ""

    def _repr_html_(self) -> str:
        return paragraph(self.summary) + frame(self.parameters) + frame(self.targets)

    @property
    def met(self) -> bool:
        """True if every target is met and, after history matching, some set is accepted."""
        return bool(self.targets["met"].all()) and (self.sets is None or not self.sets.is_empty())


def calibrate(
    scenario: ScenarioSource,
    fit: Mapping[str, Any] | None = None,
    targets: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    tolerance: float = 0.01,
    method: str | None = None,
    runs: Folder | None = None,
    waves: int | None = None,
    samples: int | None = None,
    sets: int | None = None,
    cutoff: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Calibration:
    """Fit each parameter of `fit`, between its two bounds, to the `targets`, and write the scenario to the file `out`.

    A target is a column of the summary, or "ledger.CATEGORY" for a category's total after step 0 (money in is
    positive). It is met if its mean is within `tolerance` of its size, and a miss gives a warning. A target of 0
    takes its size from the statistic's own. Bounds written as `{"log": [low, high]}` are searched on a log scale.

    The `method` "local" finds one set of real values. "history" finds all that the targets leave open, in `waves` of
    `samples` sets each, which are kept in the folder `runs` and can be continued. It accepts up to `sets` of them, none
    of which misses a target by more than `cutoff` standard errors. It also takes whole numbers, choices, and targets
    that are contrasts between arms or inequalities, and is the default when given any of these.
    What is not given here comes from the scenario's `calibration`.
    """
    scenario = load_scenario(scenario)
    check_share("tolerance", tolerance)
    arguments = {"fit": fit, "targets": targets, "waves": waves, "samples": samples, "sets": sets, "cutoff": cutoff}
    given = {**scenario.calibration} | {
        key: Setting((key,), value, Place(key)) for key, value in arguments.items() if value is not None
    }
    if not all(key in given and given[key].value for key in ("fit", "targets")):
        raise ScenarioError("Calibration needs at least one parameter to fit and one target.")
    if scenario.replicates < 2:
        raise ScenarioError(f"{scenario.name}: one run is too few to fit to. Set `replicates`, to 50 for example.")
    path, where = None if out is None else Path(out).expanduser(), Workers(workers, scheduler)
    if path is not None:
        check_new_file(path, overwrite=overwrite)
    note_sets_unused(scenario, "calibration")
    if _method(scenario, given, method, runs) == "local":
        values, parameters, found, doubts = local.search(
            scenario, given["fit"].value, given["targets"].value, tolerance, where
        )
        fitted = Calibration(without_sets(scenario, values).override(values), parameters, found)
        names = ", ".join(values)
        about = [
            f"Fitted by `calibrate` over {scenario.replicates} replicates of seed {scenario.seed}: {names}.",
            *(f"{name}: wanted {want:.6g}, achieved {got:.6g}" for name, want, got, *_ in found.rows()),
        ]
    else:
        plan, folder = read_plan(scenario, given, tolerance), None if runs is None else Path(runs).expanduser()
        accepted = Accepted(match_history(scenario, plan, folder, where, overwrite=overwrite))
        fitted = _by_history(scenario, accepted)
        doubts = list(accepted.doubts(fitted.targets))
        about = [f"Fitted by `calibrate` with seed {scenario.seed}, up to wave {plan.waves}.", fitted.summary]
    fitted = attrs.evolve(fitted, scenario=with_layer(fitted.scenario, scenario.name, is_override=False, shock=False))
    if path is not None:
        save_scenario(fitted.scenario, path, [*about, *doubts])
    for doubt in doubts:
        warnings.warn(doubt, VillageWarning, stacklevel=2)
    return fitted


def _method(scenario: Scenario, given: Mapping[str, Setting], method: str | None, runs: Folder | None) -> str:
    own = [*(["runs"] if runs is not None else []), *sorted(given.keys() - {"fit", "targets"})]
    if method is not None and method not in _METHODS:
        raise ScenarioError(f'There is no method "{method}". {suggest(method, _METHODS)}')
    if method == "local" and (own := [key for key in own if given.get(key) != scenario.calibration.get(key, 0)]):
        raise ScenarioError(f'`{own[0]}` is for the method "history". Leave it out, or use that method.')
    if method is not None or own or scenario.calibration:
        return method or "history"
    groups, targets = read_fit(scenario, given["fit"].value, given["fit"].place), given["targets"].value
    is_plain = all(list(members) == [name] and not steps_of(members[name]) for name, members in groups.items())
    is_plain &= isinstance(targets, Mapping) and not any(isinstance(own, Mapping) for own in targets.values())
    return "local" if is_plain else "history"


def _by_history(scenario: Scenario, accepted: Accepted) -> Calibration:
    """Return the fit. The arms were for the targets, so they are dropped unless one brings a fitted parameter."""
    columns = {key: [values[key] for values in accepted.sets] for key in accepted.central}
    needs_arms = not all(has_key(scenario, key) for key in columns)
    dropped: dict[str, Any] = dict.fromkeys(("vary", "sensitivity", "calibration"), Table())
    fitted = with_layer(without_sets(scenario), "calibrate", arms=None if needs_arms else Table(), **dropped)
    fitted = fitted.override(accepted.central)
    village = scenario.arm(next(iter(scenario.arms))) if scenario.arms and not needs_arms else scenario
    if doubts := {**_unfitted(village, columns), **(columns if len(accepted.sets) > 1 else {})}:
        # Paired off, since crossing them would multiply the replicates that a study needs.
        count = max(map(len, doubts.values()))
        doubts = {key: [*islice(cycle(own), count)] for key, own in doubts.items()}
        fitted = fitted.override({"replicates": max(scenario.replicates, REPLICATES_OF_A_SET * count)})
        fitted = with_layer(fitted, "calibrate", sets=read_sets(fitted, doubts, Place("calibrate")))
    sets = pl.DataFrame(plain(columns), strict=False)
    return Calibration(fitted, accepted.parameters(scenario), accepted.targets(), sets, accepted.in_words())


def _unfitted(scenario: Scenario, fitted: Collection[str]) -> Table[str, tuple[Any, ...]]:
    """Return the sets that a scenario has for other parameters, which are as uncertain as before."""
    return Table({key: own for key, own in scenario.uncertainty.items() if not any(overlap(key, k) for k in fitted)})
