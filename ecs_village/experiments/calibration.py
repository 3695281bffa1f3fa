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
    """The result of `calibrate`: the fitted scenario, and tables that describe the fit."""

    scenario: Scenario
    """The scenario with the fitted values. After history matching, its `uncertainty` has the accepted sets."""
    parameters: pl.DataFrame
    """A table with a row for each fitted parameter: its starting value, fitted value, bounds and uncertainty."""
    targets: pl.DataFrame
    """A table with a row for each target: the value wanted, the value achieved, and whether it is met."""
    sets: pl.DataFrame | None = None
    """A table of the sets of parameter values that history matching accepted, or None after a local search."""
    summary: str = ""
    """Sentences that say how many sets history matching accepted. This is empty after a local search."""

    def _repr_html_(self) -> str:
        return paragraph(self.summary) + frame(self.parameters) + frame(self.targets)

    @property
    def met(self) -> bool:
        """Return whether the calibration met every target.

        After history matching, at least one combination of parameter values must also have been accepted.
        """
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
    """Fit parameters so that the model's mean results meet some targets, and return the fitted scenario.

    There are two methods. "local" is a least-squares search for one best value of each continuous parameter. "history"
    is history matching, which runs the model in rounds called waves. It finds the sets (combinations of parameter
    values) that the targets do not rule out.

    Only "history" can fit a parameter that is a whole number or one of a list of choices. It is also needed for a
    target that is an inequality, or a difference between two arms (the scenarios listed under `arms`).

    The default method is "local", unless the fit needs "history". The default is also "history" if you give one of its
    own options, such as `waves`, or if the scenario has `calibration` settings. Settings that are not given here come
    from the scenario's `calibration`.

    Args:
        scenario: The scenario to fit, as a name, a path, a mapping or a `Scenario`. It needs 2 or more `replicates`.
        fit: The lower and upper bound of each parameter to fit, by its name. Bounds that are written as `{"log": [low,
            high]}` are searched on a log scale.
        targets: The value wanted for each statistic. A name is a column of the summary, or "ledger.CATEGORY" for a
            ledger category's total after step 0, in which money received is positive.
        out: A file to write the fitted scenario to.
        tolerance: How far a mean may be from its target, as a share of the target. For a target of 0, it is a share of
            a tenth of the statistic's typical size. A missed target gives a warning.
        method: "local" or "history".
        runs: A folder that keeps the runs of history matching, so that it can be continued.
        waves: The number of waves of history matching, which is 4 by default.
        samples: The number of combinations of parameter values that each wave runs. The default is 10 for each
            parameter, and at least 40.
        sets: The largest number of combinations to accept, which is 40 by default.
        cutoff: The number of standard errors by which an accepted combination may miss a target. The default is 3.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        overwrite: Whether to replace the file `out`, and any stored waves that belong to another calibration.

    Returns:
        A `Calibration`, with the fitted `scenario`, the tables `parameters`, `targets` and `sets`, and `met`, which
        says whether every target was met.

    Raises:
        ScenarioError: A parameter, bound, target or method is invalid, or there are too few replicates.
        ResultsError: The tolerance is not between 0 and 1, or the folder `runs` holds other runs.
        VillageError: A run failed, or `out` cannot be written.

    Example:
        fitted = ev.calibrate("study.yaml", fit={"fertility.rate": [1.5, 3.0]}, targets={"households": 15})
        print(fitted.parameters)
    """
    scenario = load_scenario(scenario)
    check_share("tolerance", tolerance)
    arguments = {"fit": fit, "targets": targets, "waves": waves, "samples": samples, "sets": sets, "cutoff": cutoff}
    given = {**scenario.calibration} | {
        key: Setting((key,), value, Place(key)) for key, value in arguments.items() if value is not None
    }
    if not all(key in given and given[key].value for key in ("fit", "targets")):
        raise ScenarioError("Calibration needs at least one parameter to fit and one target. Give `fit` and `targets`.")
    if scenario.replicates < 2:
        raise ScenarioError(
            f"{scenario.name}: calibration needs 2 or more replicates. Set `replicates`, to 50 for example."
        )
    path, where = None if out is None else Path(out).expanduser(), Workers(workers, scheduler)
    if path is not None:
        check_new_file(path, overwrite=overwrite)
    note_sets_unused(scenario, "calibration")
    if _choose_method(scenario, given, method, runs) == "local":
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
        fitted = _calibration_from_history(scenario, accepted)
        doubts = list(accepted.doubts(fitted.targets))
        about = [f"Fitted by `calibrate` with seed {scenario.seed}, up to wave {plan.waves}.", fitted.summary]
    fitted = attrs.evolve(fitted, scenario=with_layer(fitted.scenario, scenario.name, is_override=False, shock=False))
    if path is not None:
        save_scenario(fitted.scenario, path, [*about, *doubts])
    for doubt in doubts:
        warnings.warn(doubt, VillageWarning, stacklevel=2)
    return fitted


def _choose_method(scenario: Scenario, given: Mapping[str, Setting], method: str | None, runs: Folder | None) -> str:
    """Return the method of calibration to use, "local" or "history". The user's choice is `method`, if any.

    The default is "local" for fitting separate continuous parameters to plain numbers. It is "history" for any other
    fit, if the scenario has `calibration` settings, or if the user gave an option such as `runs` or `waves`.
    """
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


def _calibration_from_history(scenario: Scenario, accepted: Accepted) -> Calibration:
    """Build the result of `calibrate` from the combinations of parameter values that history matching accepted.

    The scenario may list variants under `arms`, such as a drought, so that targets can refer to them. The fitted
    scenario normally leaves the variants out. It keeps them if a fitted parameter exists only in a variant.
    """
    columns = {key: [values[key] for values in accepted.sets] for key in accepted.central}
    needs_arms = not all(has_key(scenario, key) for key in columns)
    dropped: dict[str, Any] = dict.fromkeys(("vary", "sensitivity", "calibration"), Table())
    fitted = with_layer(without_sets(scenario), "calibrate", arms=None if needs_arms else Table(), **dropped)
    fitted = fitted.override(accepted.central)
    village = scenario.arm(next(iter(scenario.arms))) if scenario.arms and not needs_arms else scenario
    if doubts := {**_unfitted_uncertainty(village, columns), **(columns if len(accepted.sets) > 1 else {})}:
        # Paired off, since crossing them would multiply the replicates that a study needs.
        count = max(map(len, doubts.values()))
        doubts = {key: [*islice(cycle(own), count)] for key, own in doubts.items()}
        fitted = fitted.override({"replicates": max(scenario.replicates, REPLICATES_OF_A_SET * count)})
        fitted = with_layer(fitted, "calibrate", sets=read_sets(fitted, doubts, Place("calibrate")))
    sets = pl.DataFrame(plain(columns), strict=False)
    return Calibration(fitted, accepted.parameters(scenario), accepted.targets(), sets, accepted.in_words())


def _unfitted_uncertainty(scenario: Scenario, fitted: Collection[str]) -> Table[str, tuple[Any, ...]]:
    """Return the entries of a scenario's `uncertainty` that still apply after a calibration.

    `uncertainty` lists possible values for uncertain parameters. The parameters named in `fitted` are left out.
    """
    return Table({key: own for key, own in scenario.uncertainty.items() if not any(overlap(key, k) for k in fitted)})
