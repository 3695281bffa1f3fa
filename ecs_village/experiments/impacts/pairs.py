"""The runs that an impact compares, arranged so that each replicate has one run of every arm."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import groupby, product
from math import prod
from operator import itemgetter
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.config.arm_labels import ARM, arm_names, factors_of
from ecs_village.config.loading import load_scenario
from ecs_village.config.manifests import bundled_code
from ecs_village.config.plugins import find_class
from ecs_village.config.trust import is_trusted
from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.errors import ResultsError, VillageNote, VillageWarning, suggest
from ecs_village.experiments.impacts.named import HAZARDS, PROGRAMMES, entries_of, overlay
from ecs_village.files.documents import Place
from ecs_village.model.observers import Observer
from ecs_village.model.programmes import CUT_OFF
from ecs_village.model.subjects import Scan
from ecs_village.output.records import lengths, recorded
from ecs_village.output.results import Results, scan_runs
from ecs_village.output.shown_units import ShownUnits
from ecs_village.running.simulation import Simulation

Choice = str | Mapping[str, Any]
"""The user's choice of an arm, given as its name or as a mapping of the varied keys to their values."""
_EDITS = {"add": "added", "replace": "replaced", "remove": "removed"}


@attrs.frozen
class Pairs:
    """The runs that `impact` compares, matched by replicate.

    A replicate has one run of every scenario, and those runs share a random seed. This class also holds each scenario's
    settings. Its methods call a scenario an `arm`, and refer to it by index.
    """

    manifest: dict[str, Any]
    arms: list[str]
    factors: list[dict[str, Any]]
    """The value of each factor of the sweep in each arm. The mappings are empty for two single runs."""
    scenarios: list[dict[str, Any]]
    replicates: pl.DataFrame
    """A table with each replicate's number, `seed`, and list of `runs`, which has one run number for each arm.

    If the study has sets of uncertain values, it also has `parameter_set` and is sorted by that.
    """
    records: pl.DataFrame
    """A table with the `step` and `time` of each step at which every run recorded its households."""
    tables: Collection[str]
    scan: Callable[[str, Collection[int]], pl.LazyFrame]

    @property
    def sets(self) -> list[int]:
        """Which combination of uncertain parameter values each replicate used, or [] if nothing is uncertain."""
        return self.replicates[PARAMETER_SET].to_list() if PARAMETER_SET in self.replicates else []

    @property
    def bundled(self) -> set[str]:
        """The class names of the systems, in any compared scenario, that come with ecs-village."""
        uses = (spec["use"].rpartition(":") for one in self.scenarios for spec in one["systems"])
        return {name for module, _, name in uses if module.partition(".")[0] in ("", "ecs_village")}

    def values(self, arm: int) -> dict[str, Any]:
        """Return all the settings of the scenario with the index `arm` as one flat dict, for comparing key by key.

        There are four kinds of key. A parameter has its dotted name, a system has "system NAME", and a dated change has
        "change from DATE". A system that was added, replaced or removed from Python has a key that starts with "edit".
        """
        return dict(_settings(self.scenarios[arm]))

    def differences(self, arm: int, other: int) -> dict[str, Any]:
        """Return the settings in which the scenario with the index `arm` differs from the scenario `other`.

        Each setting has its value in `arm`, or None if only `other` has it.
        """
        ours, theirs = self.values(arm), self.values(other)
        return {key: ours.get(key) for key in {**ours, **theirs} if ours.get(key, ()) != theirs.get(key, ())}

    def hazards(self, arm: int) -> dict[str, dict[str, Any]]:
        """Return {hazard name: settings} for the scenario with the index `arm`."""
        return entries_of(self.scenarios[arm]["parameters"], HAZARDS)

    def programmes(self, arm: int) -> dict[str, dict[str, Any]]:
        """Return {programme name: settings} for the scenario with the index `arm`."""
        return entries_of(self.scenarios[arm]["parameters"], PROGRAMMES)

    def cut_off(self) -> list[str]:
        """Return the names of the scenarios whose costs are incomplete, as some payments fall due after a run ends."""
        replicates = self.replicates["runs"].to_list()
        summary = self.scan("summary", [run for runs in replicates for run in runs])
        if CUT_OFF not in summary.collect_schema():
            return []
        late = set(summary.filter(pl.col(CUT_OFF) > 0).select("run").collect()["run"])
        return [name for arm, name in enumerate(self.arms) if any(runs[arm] in late for runs in replicates)]

    def differ_in_hazards(self, arm: int, other: int) -> bool:
        return self.hazards(arm) != self.hazards(other)

    def differ_only_in_listed_years(self, arm: int, other: int) -> bool:
        """Return whether all the hazards that differ between two scenarios strike in set years, and not at random.

        Every replicate then has the same hazard years.
        """
        ours, theirs = self.hazards(arm), self.hazards(other)
        differing = (one for side in (ours, theirs) for name, one in side.items() if ours.get(name) != theirs.get(name))
        return not any(
            key.startswith("chance") and value is not None for one in differing for key, value in one.items()
        )

    def reader(self, runs: Collection[int]) -> Scan:
        """Return a function that takes a table's name and lazily reads its rows for the given runs."""
        return lambda table: self.scan(table, runs)

    def index(self, arm: Choice) -> int:
        """Return the index of one of the compared scenarios, or raise `ResultsError` if there is no such scenario.

        `arm` is the scenario's name, or a dict of the values that it has for the settings listed under `vary`.
        """
        if not isinstance(arm, Mapping):
            if arm in self.arms:
                return self.arms.index(arm)
            wanted: Mapping[str, Any] = {ARM: arm}
        else:
            wanted = arm
        for index, own in enumerate(self.factors):  # A factor that is not named takes its first value.
            if all(key in own and own[key] == value for key, value in wanted.items()):
                return index
        raise ResultsError(
            f'There is no arm "{arm}" among the compared scenarios. {suggest(arm, (f"{name}" for name in self.arms))}'
        )


def of_sweep(results: Results) -> Pairs:
    """Match up the runs that `sweep` made of several scenarios, so that runs with the same seed can be compared.

    A replicate is used only if every scenario's run in it finished.
    """
    manifest, scenario = results.manifest, results.manifest["scenario"]
    if (method := manifest["design"].get("method")) != "sweep":
        held = {"best": "a search by `best`", "calibration": "a wave of a calibration"}.get(
            method, "a sensitivity analysis"
        )
        raise ResultsError(f"These results are {held}. `impact` needs a sweep, or single runs.")
    levels = factors_of(manifest)
    for key in {"start", "record.every", "seed"} & levels.keys():
        raise ResultsError(
            f'This sweep varies "{key}", so its runs cannot be compared in pairs. Sweep again without varying it. '
            "`impact` needs runs that share a seed, a start date and the steps at which they are recorded."
        )
    if (count := prod(map(len, levels.values()))) < 2:
        raise ResultsError(
            "This sweep ran only one scenario, so there is nothing to compare. Add `arms` or `vary`, and sweep again."
        )
    summary = results["summary"] if "summary" in results else pl.DataFrame(schema={"run": int, "replicate": int})
    whole = summary.filter(pl.len().over("replicate") == count).sort("run")
    if whole.is_empty():
        raise ResultsError(f"There is no replicate in which every scenario's run finished: {results.shortfall()}")
    if shortfall := results.shortfall():
        message = (
            f"Using only the {whole.height // count:,} replicates in which every scenario's run finished: {shortfall}"
        )
        warnings.warn(message, VillageWarning, stacklevel=3)
    factors = whole.head(count).select(list(levels)).rows(named=True)
    sets = [PARAMETER_SET] if scenario.get("uncertainty") else []
    return Pairs(
        manifest,
        arm_names(factors, ShownUnits.of_manifest(manifest)),
        factors,
        [_scenario_of_arm(scenario, dict(zip(levels, own, strict=True))) for own in product(*levels.values())],
        whole.group_by("replicate", "seed", *sets, maintain_order=True).agg(runs="run").sort(*sets, "replicate"),
        _shared_records(results, lengths(results).join(whole, on="run", how="semi")["steps"].to_list()),
        set(results),
        lambda table, runs: scan_runs(results, table, runs),
    )


def hazards_of_arms(manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the hazards, such as droughts, of each scenario in some results, given the results' `manifest`.

    Results from `sweep`, which runs several scenarios, give one item for each scenario in the order of running. Any
    other results give one item.
    """
    levels = factors_of(manifest) if manifest.get("design", {}).get("method") == "sweep" else {}
    arms = (dict(zip(levels, own, strict=True)) for own in product(*levels.values()))
    return [entries_of(_parameters(manifest["scenario"], factors), HAZARDS) for factors in arms]


def of_runs(results: Results, against: Results, names: Sequence[str]) -> Pairs:
    """Pair two single runs for comparison, with `against` as the baseline. `names` has the baseline's name first.

    Raises `ResultsError` unless the runs have the same `seed`, `start` and `record` settings.
    """
    both, scenarios = (against, results), [one.manifest["scenario"] for one in (against, results)]
    for key in ("seed", "start", "record"):
        if scenarios[0][key] != scenarios[1][key]:
            raise ResultsError(
                f"These runs differ in their `{key}`, so their households cannot be compared in pairs. "
                f"Make both runs with the same `{key}`."
            )

    def scan(table: str, runs: Collection[int]) -> pl.LazyFrame:
        frames = [both[run].scan(table).with_columns(run=pl.lit(run, pl.Int64)) for run in (0, 1) if table in both[run]]
        return pl.concat(frames, how="diagonal_relaxed").filter(pl.col("run").is_in(list(runs)))

    replicates = pl.DataFrame({"replicate": [0], "seed": [scenarios[0]["seed"]], "runs": [[0, 1]]})
    as_run = [
        _scenario_of_arm(one.manifest["scenario"], {}) | {"edits": one.manifest.get("schedule_edits", ())}
        for one in both
    ]
    records = _shared_records(results, [lengths(one)["steps"].item() for one in both])
    return Pairs(
        results.manifest,
        list(names),
        [{}, {}],
        as_run,
        replicates,
        records,
        {*results, *against},
        scan,
    )


def run_baseline(results: Results, *, trust: bool) -> Results:
    """Run the baseline for a stored single run, so that `impact` has something to compare the run with.

    The baseline is the run's scenario without its shocks. It is read from the run's manifest (its metadata).
    """
    if (baseline := results.manifest.get("baseline")) is None:
        raise ResultsError(
            "This run holds no baseline to compare with, because it has no shock or was stored by release 0.1. Give a "
            "baseline scenario or run as `against`."
        )
    if baseline["code"] != bundled_code():
        raise ResultsError(
            "This run was made by other code than the ecs-village that is installed now, so a new baseline might not "
            "be comparable with it. Make the run again, or name a stored baseline with `against`."
        )
    # Only the code that is checked below may be imported, so figures and layers are left out.
    scenario = baseline["scenario"] | {"model": baseline["scenario"]["model"] | {"figures": []}, "layers": None}
    specs, model = (*scenario["systems"], *scenario["model"]["setup"]), scenario["model"]
    for reference in (*(spec["use"] for spec in specs), *filter(None, map(model.get, ("parameters", "observer")))):
        _check_trusted(reference, trust=trust)
    with warnings.catch_warnings(action="ignore", category=VillageNote):
        return Simulation(attrs.evolve(load_scenario(scenario), name=baseline["name"])).run()


def observer_of(manifest: Mapping[str, Any], *, trust: bool) -> type[Observer]:
    """Import the observer (the class that records a model's results) that is named in a stored manifest.

    If that would run code which the user has not run before, it raises `ResultsError` unless `trust` is True.
    """
    if (reference := manifest["scenario"]["model"].get("observer")) is None:
        return Observer
    _check_trusted(reference, trust=trust)
    return find_class(reference, Observer, Path(), Place("The results' observer"))


def _check_trusted(reference: str, *, trust: bool) -> None:
    """Raise `ResultsError` if importing the class named by `reference` would run code that the user has not trusted.

    The check is skipped if `trust` is True.
    """
    if not trust and not is_trusted(reference, Path()):
        raise ResultsError(
            f"Analysing these results would run the Python code {reference.rpartition('/')[2]}, which you have not run "
            "in its present form. If you trust that code, add --trust (trust=True in Python)."
        )


def _scenario_of_arm(study: dict[str, Any], factors: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of one of the scenarios that `sweep` ran, so that they can be compared with another's.

    The dict has the keys `start`, `model`, `changes`, `systems` and `parameters`. `study` is the stored scenario that
    lists all the variants, under `arms` or `vary`. `factors` picks one variant, by giving a value for each setting that
    is varied.
    """
    own = study.get("arms", {}).get(factors.get(ARM), {})
    return {
        "start": study["start"],
        "model": study["model"] | own.get("model", {}),
        "changes": own["changes"]["only"] if "changes" in own else study.get("changes", []),
        "systems": own.get("systems", study["systems"]),
        "parameters": _parameters(study, factors),
    }


def _parameters(study: Mapping[str, Any], factors: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of one of the scenarios that `sweep` ran, by their dotted names.

    `study` is the stored scenario that lists all the variants, under `arms` or `vary`. `factors` picks one variant, by
    giving a value for each setting that is varied.
    """
    own = study.get("arms", {}).get(factors.get(ARM), {})
    varied = {key: value for key, value in factors.items() if key != ARM}
    parameters = dict(_flattened(study.get("parameters", {})))
    for key, value in (*_flattened(varied), *_flattened(own.get("parameters", {}))):
        overlay(parameters, key, value)
    return parameters


def _settings(scenario: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield a key and a value for each parameter, system, schedule edit and dated change in a stored scenario."""
    yield from _flattened(scenario["parameters"])
    for spec in scenario["systems"]:
        yield f"system {spec['name']}", (spec["use"].rpartition(":")[2], spec["with"])
    for edit in scenario.get("edits", ()):
        action = next(action for action in _EDITS if action in edit)
        yield f"edit {edit[action]} {_EDITS[action]} after step {edit['after_step']}", edit.get("use", action)
    for day, changes in groupby(sorted(scenario.get("changes", ()), key=itemgetter("from")), itemgetter("from")):
        yield f"change from {day}", list(changes)


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten a nested mapping, yielding each dotted name with its value."""
    for key, value in values.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(f"{prefix}{key}", value)]


def _shared_records(results: Results, steps: list[int]) -> pl.DataFrame:
    """Return a table of the steps at which every run recorded its households.

    `steps` has the length of each run. There is a warning if the lengths differ.
    """
    if results.manifest["scenario"]["record"]["every"] == "never":
        raise ResultsError(
            "`impact` follows households, and with `record: {every: never}` none were recorded. Make the runs again "
            "with `record: {every: year}`, or more often."
        )
    shared = recorded(results, max(steps))
    for length in set(steps):
        shared = shared.join(recorded(results, length), on="step", how="semi")
    if min(steps) != max(steps):
        message = f"The runs are of {min(steps):,} to {max(steps):,} steps, so they are compared up to step"
        warnings.warn(f"{message} {max(shared['step']):,}.", VillageWarning, stacklevel=4)
    return shared.sort("step")
