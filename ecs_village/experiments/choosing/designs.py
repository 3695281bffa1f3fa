"""A study's distinct designs, and the runs that a search may make of them."""

from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.config.arm_labels import ARM, label
from ecs_village.config.keys import fixed_keys, has_key
from ecs_village.config.land_units import shown_units
from ecs_village.config.scenario import Scenario, variant
from ecs_village.config.settings import flatten, is_within
from ecs_village.config.shared_sets import sets_of
from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.experiments.choosing.race import Run
from ecs_village.experiments.choosing.seeds import stratified_seeds
from ecs_village.experiments.impacts.standards import Utility
from ecs_village.experiments.jobs import File, Job, as_files
from ecs_village.experiments.sweeps import Arm, Design, laid_over, varied_arms
from ecs_village.files.documents import Place
from ecs_village.model.hazards import hazards_of, years_of
from ecs_village.output.chunks import Chunks
from ecs_village.output.results import Results
from ecs_village.randomness import derive

WELLBEING = "wellbeing"


@attrs.frozen
class Candidate:
    """One of the policy options that `best` chooses among, such as "cash transfer, with an amount of 5,000".

    An option combines one of the scenarios listed under `arms` with one value of each parameter under `vary`. If the
    option does not use one of those parameters, the results show null for that parameter.
    """

    name: str
    arm: Arm


def candidates_of(study: Scenario) -> list[Candidate]:
    """Return the distinct options that `best` chooses among: the combinations of the scenario's `arms` and `vary`.

    An arm (a named variant of the scenario) may ignore a varied parameter. Combinations that differ only in ignored
    values count as one option.
    """
    found: list[Candidate] = []
    seen: dict[str | None, list[Any]] = {}
    for arm in varied_arms(study):
        reaching = {key: _values_set_in_arm(study, arm.name, key, level) for key, level in arm.settings.items()}
        if reaching in seen.setdefault(arm.name, []):
            continue
        seen[arm.name].append(reaching)
        unused = [
            key for key in reaching if not any(_values_set_in_arm(study, arm.name, key, one) for one in study.vary[key])
        ]
        labels = {key: (None if key in unused else value, dtype) for key, (value, dtype) in arm.labels.items()}
        name = label({key: value for key, (value, _) in labels.items() if key not in unused}, shown_units(study))
        if any(name == other.name for other in found):
            name = f"{name} (design {len(found) + 1})"
        found.append(Candidate(name, attrs.evolve(arm, labels=labels)))
    return found


def _values_set_in_arm(study: Scenario, arm: str | None, key: str, level: Any) -> dict[str, Any]:
    """Return which parameters a varied value really changes in one variant of the scenario, as {name: value}.

    `key` is a key under `vary`, and `level` is one of the values listed for it. `arm` names the variant, or is None for
    the main scenario. A parameter is left out if the variant lacks that parameter, or fixes it at a value of its own.
    For example, varying a programme's budget changes nothing in a variant with no programme.
    """
    values = {one.name: one.value for one in flatten({key: level}, Place("vary"))} if level != {} else {}
    if arm is None:
        return values
    fixed = fixed_keys(study, arm)
    return {
        name: value
        for name, value in values.items()
        if has_key(study.arms[arm], name) and not any(is_within(name, own) for own in fixed)
    }


def _with_own_hazards(study: Scenario, arm: Arm) -> Scenario:
    """Return a scenario from which to read the hazards, such as droughts, that one policy option faces.

    `study` is the scenario that lists all the options, and `arm` is one option. An option may have its own value for
    each parameter listed under `vary`. Only the values that concern hazards are applied here, so the returned scenario
    is not meant to be run.
    """
    values = {key: level for key, level in arm.settings.items() if is_within(key, "hazards")}
    if values:
        return variant(study, arm.name, values, Place("vary"))
    return study if arm.name is None else study.arms[arm.name]


def meet_other_strikes(study: Scenario, candidates: list[Candidate]) -> list[str]:
    """Return the names of the options that face different hazards from the first option, the baseline.

    Two options differ if one has a hazard that the other lacks, or if a hazard's chance differs in any year. Comparing
    such options would mix the effect of the hazards with the effect of the policy.
    """

    def chances(arm: Arm) -> dict[str, list[float]]:
        scenario = _with_own_hazards(study, arm)
        years = years_of(scenario.clock())
        return {name: [*map(hazard.chance_in, years)] for name, hazard in hazards_of(scenario.parameters).items()}

    usual = chances(candidates[0].arm)
    return [one.name for one in candidates[1:] if chances(one.arm) != usual]


def label_columns(candidates: list[Candidate]) -> dict[str, pl.Series]:
    """Return the columns of the results that say which option each row is, with a row for each of `candidates`.

    There is a column for each `vary` key. The column `arm` has the option's name under `arms`, and is null if the
    scenario has no `arms`.
    """
    labels = {ARM: (None, pl.String)} | dict(candidates[0].arm.labels)
    return {
        key: pl.Series(key, [one.arm.labels.get(key, (None,))[0] for one in candidates], dtype)
        for key, (_, dtype) in labels.items()
    }


def number_of(run: Run, designs: int) -> int:
    """Return a run's ID in the results folder. `designs` is how many policy options `best` chooses among.

    The ID does not depend on the statistic being optimised, the budget or the number of replicates. Searches that
    differ only in those can therefore reuse each other's stored runs.
    """
    return (2 * run.replicate + run.is_fresh) * designs + run.design


def possible_runs(study: Scenario, candidates: list[Candidate], elasticity: float | None) -> Design:
    """Return the plan of every run that `best` may need in its search for the best policy option.

    `candidates` are the options to choose among. Even-numbered replicates are used to rank them. Odd-numbered ones are
    held back, to measure the leading options without bias.

    Each replicate picks its combination of uncertain parameter values at random. If the combinations were used in
    order, as `sweep` uses them, an option that is dropped early would be tested on only the first few.
    """
    sets = sets_of(study.uncertainty)

    arms = [_with_own_hazards(study, one.arm) for one in candidates]
    streams = stratified_seeds(study.seed, arms), stratified_seeds(derive(study.seed, "fresh"), arms)

    def seed_of(replicate: int) -> int:
        return streams[replicate % 2](replicate // 2)

    def job(run: int) -> Job:
        replicate, place = divmod(run, len(candidates))
        arm, seed = candidates[place].arm, seed_of(replicate)
        settings, labels = arm.settings, arm.labels
        if sets:
            number = derive(seed, PARAMETER_SET) % len(sets)
            settings, labels = laid_over(sets[number], settings), {PARAMETER_SET: (number, pl.Int64), **labels}
        return Job(run, replicate, seed, settings, labels, arm.name)

    count, about = 2 * study.replicates, {"method": "best", "elasticity of well-being": elasticity}
    report = partial(summary_only, elasticity)
    return Design(count * len(candidates), job, lambda: [*map(seed_of, range(count))], about, report)


def elasticity_of(scenario: Scenario) -> float | None:
    """Return the scenario's `welfare.elasticity`, or None if the model does not measure living standards.

    The elasticity says how much extra weight the measure of well-being gives to low consumption.
    """
    subjects = scenario.observer.subjects
    if subjects is None or not subjects.welfare or not has_key(scenario, "welfare.elasticity"):
        return None
    value = scenario.value("welfare.elasticity")
    return float(value) if isinstance(value, Real) else None


def summary_only(elasticity: float | None, job: Job, scenario: Scenario, results: Results) -> dict[str, File]:
    """Return the one file that `best` stores for each run, which holds the run's summary statistics.

    If `elasticity` is given, a `wellbeing` column is added, unless the summary has one. Well-being is consumption per
    person, adjusted for inequality, and a higher `elasticity` gives more weight to low consumption.
    """
    summary = results["summary"]
    if elasticity is not None and WELLBEING not in summary and (subjects := scenario.observer.subjects):
        tables: Mapping[str, pl.DataFrame] = results
        if names := [name for name in (f"model_{subjects.welfare}", subjects.welfare) if name and name in tables]:
            summary = summary.with_columns(pl.lit(wellbeing(tables[names[0]], elasticity), pl.Float64).alias(WELLBEING))
    return as_files(job, scenario, Results(Chunks({"summary": [summary]}), lambda: results.manifest))


def wellbeing(welfare: pl.DataFrame, elasticity: float) -> float | None:
    """Return a run's well-being: its consumption per person per year, adjusted downwards for inequality.

    This is the equally distributed equivalent, which is the constant, equal consumption that would give the same mean
    utility as people actually had. A higher `elasticity` gives more weight to low consumption. The result is None if
    nobody lived in the village.
    """
    lived = welfare.select("real_consumption", time=pl.col("people") * pl.col("years")).filter(pl.col("time") > 0)
    if lived.is_empty():
        return None
    consumed, time = lived.to_numpy().T
    utility = Utility(elasticity, max(float(consumed.sum() / time.sum()), 0))
    return float(utility.steady(np.array([np.average(utility.of(consumed / time), weights=time)]))[0][0])
