"""The function `impact`, which finds or makes paired runs and then analyses them."""

import json
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.config.keys import RUN_SETTINGS
from ecs_village.config.layers import Arm, digests
from ecs_village.config.loading import ScenarioSource, SetsSource, load_scenario, run_over
from ecs_village.config.scenario import Scenario, checked, resolve, run_of, with_layer
from ecs_village.config.settings import Setting
from ecs_village.config.shared_sets import sets_of
from ecs_village.config.stored_layers import short_name
from ecs_village.config.twins import all_together, alone_and_together, is_same_run, shocks_of, twin_of
from ecs_village.config.uncertainty import note_shared_sets
from ecs_village.errors import ResultsError, ScenarioError, VillageNote, VillageWarning, suggest
from ecs_village.experiments.comparison import check_share
from ecs_village.experiments.continuing import MAY_DIFFER
from ecs_village.experiments.impacts.analysis import Analysis, Question
from ecs_village.experiments.impacts.findings import findings_of
from ecs_village.experiments.impacts.groups import By, make_groups
from ecs_village.experiments.impacts.pairs import Choice, Pairs, observer_of, of_runs, of_sweep, run_baseline
from ecs_village.experiments.impacts.standards import STANDARDS
from ecs_village.experiments.precision import Goal, MainEffect, most_replicates, read_precision
from ecs_village.experiments.sweeps import REPLICATES_OF_A_SET, Folder, require_every_run, sweep_until
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import Place
from ecs_village.files.values import Table
from ecs_village.model.observers import Interval, Observer
from ecs_village.model.subjects import Subjects
from ecs_village.output.folders import IMPACT, manifest_text
from ecs_village.output.results import Results, naming_damage, open_results, results_folder
from ecs_village.running.idle_queries import is_users
from ecs_village.running.simulation import Simulation

REPLICATES = 20


def impact(
    scenario: ScenarioSource | Results | Sequence[ScenarioSource],
    against: ScenarioSource | Results | None = None,
    *,
    over: SetsSource | None = None,
    replicates: int | None = None,
    precision: float | str | None = None,
    by: By | Sequence[By] | None = None,
    arm: Choice | None = None,
    measures: str | Sequence[str] | None = None,
    together: Sequence[Choice] | None = None,
    cost: str | Sequence[str] | None = None,
    threshold: float | None = None,
    confidence: float = 0.95,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    trust: bool = False,
) -> Results:
    """Measure the effect of a shock or a policy on each household, by comparing runs with and without it.

    Each household is compared with its twin, which is the same household, with the same random draws, in a reference
    (baseline) scenario. The results say who was hurt, by how much, why, and for how long.

    Below, an arm is one of the scenarios being compared. A study is a scenario that lists several arms, under `arms` or
    `vary`. A sweep is the set of runs that `sweep` makes of a study. A measure is a quantity to compare, such as
    consumption or debt, and the leading measure is the one that the printed answer starts with.

    Args:
        scenario: What to analyse. It may be one scenario, or a list of scenarios (shocks) to run both alone and
            together. It may also be a study, or the results of a sweep or a run, or the folder of those results.
        against: The baseline to compare with. For a scenario or a run, it is another scenario or run, and the default
            is the same scenario without its shocks. For a study or a sweep, it names an arm, and the default is the
            first arm.
        over: Values to try for uncertain parameters, as a scenario that has `uncertainty` or as a data frame with a row
            for each set of values. This adds intervals that allow for the uncertain values as well as for chance.
        replicates: The number of runs of each arm. The default is the number that the scenario sets. If it sets none,
            the default is 20, or 5 for each set of uncertain values if that is more.
        precision: How precisely to estimate each arm's effect on the leading measure, as a share such as 0.05 or "5%".
            Replicates are added until the confidence interval is within that share of the effect. `replicates` is then
            the limit, or 200 if not given.
        by: How to group the households: a name such as "land" or "consumption", an expression over their columns on
            step 0, or a list of these.
        arm: The one arm of a study or a sweep to analyse. The default is every arm.
        measures: The names of the measures to compare. The first is the leading measure. By default all measures are
            compared, and consumption leads if the model measures it.
        together: To measure how shocks interact, the name of the arm that has them all, followed by the names of the
            arms that have each shock alone.
        cost: The kinds of payment (ledger categories, such as "relief") that make up a policy's cost.
        threshold: How much worse off than its twin a household must be to count as hurt, in the measure's own unit. It
            applies to the first of `measures`. If you give no `measures`, it applies to the model's first measure, such
            as net finances, and not to consumption.
        confidence: The confidence level of the intervals.
        out: A folder for the runs, as in `sweep`. The impact's tables go to its subfolder "impact". If the runs are
            already made, only the tables are written.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        overwrite: Whether to replace what `out` holds, such as results of `impact` with other options.
        trust: Whether to allow stored results to load Python code that you have not run in its present form.

    Returns:
        `Results` that print as the answer in sentences. The main tables are `over_time`, `groups`, `households`,
        `poverty`, `channels` (flows of money), `interactions`, `policies`, `risk` and `average_year`.

    Raises:
        ScenarioError: A scenario is invalid, or it has no shock and `against` is not given.
        ResultsError: An arm, measure, grouping or category is unknown, an argument is out of range, the runs cannot be
            paired, or `out` holds other results.
        VillageError: A run failed.

    Example:
        found = ev.impact("nepal/earthquake", "nepal/baseline", by="consumption", out="quake")
        print(found)
        made_poor = found["poverty"].filter(outcome="pushed_in")
    """
    check_share("confidence", confidence)
    if threshold is not None and not (isinstance(threshold, Real) and threshold >= 0):
        raise ResultsError(f"The threshold must be a number of zero or more, not {threshold!r}.")
    if together is not None and len(_as_list(together)) < 3:
        raise ResultsError(
            "`together` takes at least three names from `arms`: the scenario with the shocks combined, and then the "
            'scenario with each shock alone, as in ["both", "drought", "prices"].'
        )
    question = Question(
        None, arm, _as_list(by), _as_list(measures), _as_list(together), _as_list(cost), threshold, confidence
    )
    question = attrs.evolve(question, is_against_named=against is not None)
    is_running = False
    if (stored := _stored_results(scenario)) is not None:
        options = {"replicates": replicates, "over": over, "precision": precision}
        for name in (name for name, given in options.items() if given is not None):
            raise ResultsError(f"These runs are already made, so `{name}` does nothing. Leave it out.")
        observer = observer_of(stored.manifest, trust=trust) if "impact" not in stored.manifest else Observer
        pairs, chosen = _stored_pairs(stored, against, trust=trust)
        question = attrs.evolve(question, against=chosen)
    else:
        study, question = _study_and_question(scenario, against, over, question)
        study, observer = _with_replicates(study, replicates, has_precision=precision is not None), study.observer
        effect = partial(_main_effect, observer, question, {})
        goal = None if precision is None else Goal(read_precision(precision), effect, confidence)
        _check_before_running(study, question)
        stored = sweep_until(study, goal, out, Workers(workers, scheduler), overwrite=overwrite)
        require_every_run(stored)
        pairs, out, overwrite = of_sweep(stored), None if out is None else Path(out, IMPACT), False
        is_running = True
    with naming_damage(stored):
        found = Analysis(pairs, subjects_of(observer), question, _published_groups(observer)).results()
    if not is_running:  # Any precision that stopped these runs was that of another question.
        found.manifest.pop("precision", None)
    found.manifest["impact"]["in_words"] = findings_of(found)
    if out is not None:
        _store(found, Path(out).expanduser(), overwrite=overwrite, is_running=is_running)
    return found


def _store(found: Results, folder: Path, *, overwrite: bool, is_running: bool) -> None:
    """Write the tables of `impact` to `folder`, or to its subfolder "impact" if `folder` holds runs.

    With `overwrite`, any earlier tables are replaced. Without it, they are replaced only if nothing would be lost, so
    they must come from the same scenario and options. Such tables are replaced if they equal the new ones. They are
    also replaced if this call made or continued the runs (`is_running`), and has at least as many replicates as before.
    """
    if (held := _stored_results(folder)) is not None and "impact" not in held.manifest:
        folder = folder / IMPACT
        held = _stored_results(folder)
    if held is not None and not overwrite:
        old, new = (json.loads(manifest_text(one.manifest)) for one in (held, found))
        is_same_study = all(old["scenario"].get(k) == v for k, v in new["scenario"].items() if k not in MAY_DIFFER)
        is_same_question = all(old.get("impact", {}).get(key) == new["impact"][key] for key in ("question", "arms"))
        is_extended = (
            is_running and is_same_study and old.get("impact", {}).get("replicates", 0) <= new["impact"]["replicates"]
        )
        if is_same_question and (is_extended or (is_same_study and held == found)):
            overwrite = True
        elif is_running:  # Here `overwrite` would mean making every run again.
            runs = folder.parent
            advice = f"To replace it, use: ecs-village impact {runs} --out {runs} --overwrite, with your other options."
            message = f"{folder} holds an impact made with different options, so the new one is not saved. {advice}"
            warnings.warn(message, VillageNote, stacklevel=3)
            return
    found.write(folder, overwrite=overwrite)


def _published_groups(observer: type[Observer]) -> Collection[str]:
    """Return the names of the groups of parameters that come from the paper on which the model is based.

    `impact` normally takes a change to one of these parameters as a shock, and not as a policy. The result is empty if
    the model is not based on a published paper.
    """
    paper = observer.publication
    return () if paper is None else attrs.fields_dict(type(load_scenario(paper.scenario).parameters))


def subjects_of(observer: type[Observer]) -> Subjects:
    """Return the model's description of its households and their measures, or raise `ResultsError` if it has none."""
    if observer.subjects is None or not observer.subjects.measures:
        raise ResultsError(
            f"`impact` compares households, but the model's observer, {observer.__name__}, names no `subjects` with "
            "measures. Set its `subjects` to a `Subjects` class that has `measures`. The observer is "
            "the class that records results, and `measures` names the household columns to compare, such as debt."
        )
    return observer.subjects()


def _as_list(given: Any) -> list[Any]:
    """Return an argument as a list, whether it is None, a single item, a list or a tuple."""
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _stored_results(source: object) -> Results | None:
    """Return `source` as `Results`, opening it if it is the path of a results folder. Return None for anything else."""
    if isinstance(source, str | os.PathLike) and Path(source).expanduser().joinpath("manifest.json").is_file():
        return open_results(results_folder(source))
    return source if isinstance(source, Results) else None


def _stored_pairs(results: Results, against: Any, *, trust: bool) -> tuple[Pairs, Choice | None]:
    """Pair up runs that were made earlier, so that `impact` can compare them. Return the pairs and the baseline.

    If `results` come from `sweep`, which runs several scenarios, `against` names the baseline among them. It is
    returned unchanged.

    If `results` are a single run, `against` is another run, or a scenario to run now. If `against` is None, the run's
    own scenario is run now without its shocks. For a single run, the baseline always comes first in the pair and needs
    no name, so the second item returned is None.
    """
    if "impact" in results.manifest:
        raise ResultsError(
            "These results are an impact already: they are the output of `impact`, and not runs. To analyse the runs "
            "again, give the folder that holds them. To view these results, use `ecs-village report`."
        )
    if "design" in results.manifest:
        return of_sweep(results), against
    if against is None:
        twin = run_baseline(results, trust=trust)
    elif (twin := _stored_results(against)) is None:  # type: ignore[assignment]
        own = results.manifest["scenario"]
        same = {"steps": own["steps"], "seed": own["seed"], "record.every": own["record"]["every"]}
        twin = Simulation(load_scenario(against).override(same)).run()
    if "design" in twin.manifest or "impact" in twin.manifest:
        raise ResultsError(
            "To analyse a single run, `against` must be another single run or a scenario, and not a sweep or an "
            "impact. You gave the results of an experiment, such as `sweep` or `impact`, as `against`."
        )
    names = [one.manifest.get("about", {}).get("name", "scenario") for one in (twin, results)]
    return of_runs(results, twin, _distinct_names(names)), None


def _study_and_question(given: Any, against: Any, over: Any, question: Question) -> tuple[Scenario, Question]:
    """Turn the arguments of `impact` into one scenario, whose `arms` or `vary` hold all the scenarios to compare.

    Returns that scenario and an updated `question`. Where needed, `question` gains the name of the baseline, or the
    names of the shocks that are combined.
    """
    first, *others = stressors = [*map(load_scenario, _as_list(given) or [given])]
    if (first.arms or first.vary) and not others:
        study = first
        question = attrs.evolve(question, against=against)
    elif any(one.arms or one.vary for one in stressors):
        raise ScenarioError(
            "A scenario with `arms` or `vary` already lists what to compare, so it cannot be combined with other "
            "scenarios. Pass it to `impact` by itself."
        )
    else:
        study = _as_arms(stressors, against)
        names = list(study.arms)
        if any(" + " in name for name in names[1:-1]):  # Otherwise the last arm's name says what it is made of.
            question = attrs.evolve(question, together=[names[-1], *names[1:-1]])
    return run_over(study, over), question


def _with_replicates(study: Scenario, replicates: int | None, *, has_precision: bool) -> Scenario:
    """Return a copy of the scenario `study` that is ready for `impact`, with replicates and household records.

    The number of replicates is `replicates`, if given. Otherwise it is the number that the scenario sets, if that is
    over 1, or else a default. A scenario that records no households is set to record them every month, or every year if
    the model's step is a year.
    """
    every = Interval.MONTH if study.unit.per_year > 1 else Interval.STEP
    values: dict[str, Any] = {"record.every": every} if study.record_every is Interval.NEVER else {}
    usual = max(REPLICATES, REPLICATES_OF_A_SET * len(sets_of(study.uncertainty)))
    usual = most_replicates(study) if has_precision else usual
    values["replicates"] = replicates if replicates is not None else study.replicates if study.replicates > 1 else usual
    return checked(study.override(values), Place(study.name))


def _main_effect(
    observer: type[Observer], question: Question, known: dict[Any, Any], results: Results, replicates: int
) -> MainEffect:
    """Return each scenario's effect in the runs so far, so that `impact` can tell if it needs more replicates.

    Only the first `replicates` replicates of `results` are read. The effect is on the measure that the report starts
    with, which is normally consumption.
    """
    subjects = subjects_of(observer)
    measures = question.measures or ([] if subjects.welfare else [*subjects.measures][:1])
    question = attrs.evolve(question, by=(), measures=measures, together=())
    with warnings.catch_warnings(action="ignore"):  # The analysis of all the runs gives them again.
        pairs = of_sweep(results)
        pairs = attrs.evolve(pairs, replicates=pairs.replicates.filter(pl.col("replicate") < replicates))
        return Analysis(pairs, subjects, question).main_effect(known)


def _as_arms(stressors: list[Scenario], against: Any) -> Scenario:
    """Return one scenario whose `arms` (named variants) are all the scenarios that `impact` must run.

    They are the baseline, each scenario in `stressors` alone and, if there are several, all of those combined. The
    baseline is `against` or, if that is None, the scenario without the shocks.
    """
    first, *others = stressors
    if against is not None:
        sides = [load_scenario(against), *stressors]
        if others:
            sides.append(resolve(all_together(stressors)))
    else:
        sides = alone_and_together(stressors) if others else [_default_twin(first), first]
    reference = sides[0]
    for one in sides[1:]:
        if (one.unit, one.start) != (reference.unit, reference.start):
            raise ScenarioError(
                f"{one.name} and {reference.name} do not start together, so their households cannot be compared. "
                "Give them the same `start` and the same length of step."
            )
    for key in filter(
        partial(_disagree, stressors), {key: None for one in stressors for key in _overridden_values(one)}
    ):
        message = (
            f'The scenarios override "{key}" with different values. The run that combines them uses the value from '
            "the last one that sets it."
        )
        warnings.warn(message, VillageNote, stacklevel=4)
    names = _distinct_names([short_name(one.name) for one in sides[: len(stressors) + 1]])
    if others:
        names.append(" + ".join(names[1:]))
    own = [tuple(layer.without_design() for layer in one.layers) for one in sides]
    arms = Table({name: Arm(first=layers, replaces=digests(own[0])) for name, layers in zip(names, own, strict=True)})
    run = run_of(first, reference)
    shared = (one for one in run["settings"] if one.name not in ("start", "currency", "land_unit"))
    land_unit = next(filter(None, (one.land_unit for one in (*stressors, reference))), None)
    shown = [Setting(("land_unit",), land_unit, Place("impact"))] if land_unit != reference.land_unit else []
    run["settings"] = (*shared, *shown)
    study = with_layer(resolve(own[0]), "impact", arms=arms, **run)
    if not others and is_same_run(*study.arms.values()):
        warnings.warn(
            f"{first.name} and {reference.name} are the same scenario, so every effect is zero.",
            VillageWarning,
            stacklevel=4,
        )
    study = attrs.evolve(study, name=names[-1], description="" if others else first.description)
    note_shared_sets(study)
    return study


def _overridden_values(scenario: Scenario) -> dict[str, Any]:
    """Return the values that the user's overrides set in a scenario, other than run settings such as the seed."""
    layers = (layer for layer in scenario.layers if layer.is_override)
    return {one.name: one.value for layer in layers for one in layer.settings if one.name not in RUN_SETTINGS}


def _disagree(stressors: Sequence[Scenario], key: str) -> bool:
    """Return whether two of the scenarios in `stressors` override the setting `key` with different values."""
    values = [own[key] for own in map(_overridden_values, stressors) if key in own]
    return any(value != values[0] for value in values)


def _default_twin(scenario: Scenario) -> Scenario:
    """Return the default baseline to compare a scenario with, which is the same scenario without its shocks.

    A value that the user has overridden may apply to the baseline too. It then warns with a `VillageNote`, in case that
    value was meant as the shock. It raises `ScenarioError` if the scenario has no shock.
    """
    if (twin := twin_of(scenario)) is None:
        raise ScenarioError(
            f"{scenario.name} has no shock, and so no evident baseline to compare with. Add `shock: true` to the file "
            "that is the shock, or name the other scenario with --against (against= in Python). A shock is "
            "the change whose effect you want to measure, such as a drought."
        )
    shocks = shocks_of(scenario)
    overrides = (layer for layer in twin.layers if layer.is_override and shocks[-1].digest in layer.extends)
    shared = [one.name for layer in overrides for one in layer.settings if one.name not in RUN_SETTINGS]
    if shared and not any(layer.shock for layer in shocks):
        message = (
            f"{shocks[-1].name} is taken as the shock. Your override of {', '.join(shared)} applies to the baseline "
            f"too, so its effect is not measured. If {shocks[-1].name} describes the village and is not the shock, "
            "add `shock: false` to that file. (The baseline is your scenario with the shock's file left out.)"
        )
        warnings.warn(message, VillageNote, stacklevel=5)
    return twin


def _distinct_names(names: list[str]) -> list[str]:
    """Return the scenarios' `names` if they all differ, or else generic names such as "baseline" and "scenario 1"."""
    if len(set(names)) == len(names):
        return names
    return ["baseline", *(["scenario"] if len(names) == 2 else (f"scenario {n}" for n in range(1, len(names))))]


def _check_before_running(study: Scenario, question: Question) -> None:
    """Check the names given to `impact` for typing errors before any run is made, and raise an error for a wrong one.

    It checks the names of scenarios, of measures, and of ways to group households. Measures are not checked if the
    scenario has any of the user's own systems, since those might add measures.
    """
    subjects = subjects_of(study.observer)
    for name in (question.against, question.arm, *question.together):
        if not study.vary and name is not None and not isinstance(name, Mapping):
            study.arm(name)
    systems = (spec.kind for one in (study, *study.arms.values()) for spec in (*one.setup, *one.systems))
    if not any(is_users(kind.__module__) for kind in systems):  # A user's system might add measures.
        known = [*subjects.measures]
        if subjects.welfare:
            known += [f"model_{name}" if name in subjects.measures else name for name in STANDARDS]
        for name in set(question.measures).difference(known):
            raise ResultsError(f'There is no measure "{name}". {suggest(name, known)}')
    if any(isinstance(one, pl.Expr) or one not in subjects.groupings for one in question.by):
        with warnings.catch_warnings(action="ignore"):
            opening = Simulation(study.arm(next(iter(study.arms))) if study.arms else study).results()
        unknown = pl.LazyFrame(schema={"run": pl.Int64, "_id": pl.Int64, "_consumption": pl.Float64})
        make_groups(subjects, opening.scan, question.by, unknown if subjects.welfare else None)
