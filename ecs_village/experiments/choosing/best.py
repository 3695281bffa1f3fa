"""The function `best`, which searches a study's designs and stores the runs with its answer."""

import warnings
from collections.abc import Mapping, Sequence
from math import inf, isfinite
from numbers import Real
from statistics import fmean
from typing import Any

import polars as pl

from ecs_village.config.loading import ScenarioSource, load_scenario
from ecs_village.config.scenario import Scenario
from ecs_village.errors import ResultsError, RunsFailed, ScenarioError, VillageWarning, suggest
from ecs_village.experiments.choosing.designs import (
    WELLBEING,
    Candidate,
    candidates_of,
    elasticity_of,
    meet_other_strikes,
    number_of,
    possible_runs,
)
from ecs_village.experiments.choosing.race import REFERENCE, Race, Run
from ecs_village.experiments.choosing.verdicts import Question, Verdict, table_of
from ecs_village.experiments.comparison import check_share
from ecs_village.experiments.sweep_folders import Store
from ecs_village.experiments.sweeps import Folder, RunThese, carry_out, describe_failures
from ecs_village.experiments.workers import Workers
from ecs_village.model.programmes import COST, CUT_OFF
from ecs_village.output.folders import run_file
from ecs_village.output.results import Results, open_results

_USUAL_REPLICATES = 20


def best(
    study: ScenarioSource,
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    budget: float | None = None,
    cost: str = COST,
    replicates: int | None = None,
    confidence: float = 0.95,
    out: Folder | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Find the policy that does best on one result, such as poverty, among the policies that fit within a budget.

    Each policy option is called a design. It combines one of the variants listed under the scenario's `arms` with one
    value of each parameter under `vary`. A design's effect is its difference from the first design, in runs with the
    same seed.

    A full sweep would run every design for all its replicates. This search drops poor designs early, so it makes at
    most half as many runs, unless there are very few designs or replicates. The leading designs are then run on new
    seeds, so that lucky runs do not exaggerate their effects.

    Args:
        study: The scenario that lists the designs, as a name, a path, a mapping or a `Scenario`.
        minimise: The measure to make as small as possible, which is a statistic of the summary or "wellbeing".
        maximise: The measure to make as large as possible. Give either this or `minimise`.
        budget: The highest mean cost allowed, for the whole village over a whole run. Without it, there is no limit.
        cost: The statistic that the budget limits. It counts as 0 in a run where it is null.
        replicates: The number of replicates that a full sweep would give each design. The default is the scenario's, or
            20 if it sets none.
        confidence: The confidence level of the intervals.
        out: A folder to which runs are written as they finish. Calling again makes only the missing runs, even with
            another budget or statistic. A search for "wellbeing" needs a folder of its own.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        overwrite: Whether to replace the results that `out` already holds.

    Returns:
        `Results` that print as the answer in sentences. Their table `designs` has a row for each design, best first.

    Raises:
        ResultsError: A statistic is unknown, the budget is invalid, or `out` holds other results.
        ScenarioError: The study is invalid, or has only one design or one replicate.
        VillageError: A run failed.

    Example:
        print(ev.best("relief.yaml", minimise="poverty_gap", budget=2_000_000))
    """
    question, where = _checked_question(minimise, maximise, budget, cost, confidence), Workers(workers, scheduler)
    study = load_scenario(study)
    elasticity = elasticity_of(next(iter(study.arms.values()), study)) if question.measure == WELLBEING else None
    if replicates is None:
        replicates = study.replicates if study.replicates > 1 else _USUAL_REPLICATES
    finest = "year" if study.unit.per_year == 1 else "month"
    study = study.override({"replicates": replicates, "record.every": "never" if elasticity is None else finest})
    if study.replicates < 2:
        raise ScenarioError(
            f"{study.name}: one replicate is too few to compare designs. Set `replicates`, to 20 for example. "
            "A design is one of the policy options to choose among."
        )
    if len(candidates := candidates_of(study)) < 2:
        raise ScenarioError(
            f"{study.name}: there is only one design to choose from. List more under `arms` or `vary`. "
            "A design is one of the policy options to compare."
        )
    if others := meet_other_strikes(study, candidates):
        message = (
            f'{study.name}: hazards strike in other years in "{others[0]}" than in the reference, '
            f'"{candidates[REFERENCE].name}". The estimated effects therefore mix up the hazards with the policies. '
            "To compare only the policies, put `hazards` at the top level of the scenario, and not under `arms` or "
            "`vary`."
        )
        warnings.warn(message, VillageWarning, stacklevel=2)
    search = _Search(study, candidates, question)
    design = possible_runs(study, candidates, elasticity)
    return carry_out(study, design, out, where, overwrite=overwrite, steer=search.steer)


def _checked_question(minimise: Any, maximise: Any, budget: Any, cost: Any, confidence: float) -> Question:
    """Check the arguments of `best` that say what to optimise, and return them as a `Question`."""
    if (minimise is None) == (maximise is None):
        both = "" if minimise is None else ", and not both"
        raise ResultsError(
            f'Give either `minimise` or `maximise`{both}. Each takes a statistic, such as "poverty_gap".'
        )
    measure = maximise if minimise is None else minimise
    for what, name in (("maximise" if minimise is None else "minimise", measure), ("cost", cost)):
        if not isinstance(name, str):
            raise ResultsError(f"`{what}` must be the name of one statistic of the summary, not {name!r}.")
    if budget is not None and (isinstance(budget, bool) or not isinstance(budget, Real) or not float(budget) >= 0):
        raise ResultsError(
            f"The budget must be a number that is 0 or more, not {budget!r}. It limits the total cost for "
            "the whole village over one run."
        )
    check_share("confidence", confidence)
    limit = None if budget is None or budget == inf else float(budget)
    return Question(measure, minimise is None, limit, cost, float(confidence))


class _Search:
    """A search for the best design (one of the options that `best` chooses among), which stores its runs in a folder.

    Its choices depend only on the runs' results, so an interrupted search can be replayed from the stored runs.
    """

    def __init__(self, study: Scenario, candidates: list[Candidate], question: Question) -> None:
        self._study, self._candidates, self._checked_question = study, candidates, question
        self._rows: dict[Run, dict[str, Any]] = {}

    def steer(self, store: Store, manifest: Mapping[str, Any], run_these: RunThese) -> bool:
        """Run the search for the best policy option, and return True.

        The answer is saved in `store`, the results folder, along with a table called `designs` that ranks the options.
        Raises `RunsFailed` if a run fails.
        """

        def measure(runs: Sequence[Run]) -> list[tuple[float, float]]:
            numbers = [number_of(run, len(self._candidates)) for run in runs]
            store.end_at({"design": manifest["design"] | {"runs": len(store.finished.union(numbers))}})
            if not run_these(numbers):
                raise RunsFailed(describe_failures(open_results(store.folder.absolute())))
            for run, number in zip(runs, numbers, strict=True):
                if run not in self._rows:
                    file = run_file(store.folder, "summary", number)
                    self._rows[run] = pl.read_parquet(file, glob=False).row(0, named=True)
            return [*map(self._gain_and_cost, runs)]

        question, count = self._checked_question, len(self._candidates)
        measure([Run(REFERENCE, 0, False)])  # A mistyped measure should not wait for a whole round.
        if question.cost != COST:
            measure([Run(design, 0, False) for design in range(count)])
            self._check_cost_exists()
        race = Race(count, self._study.replicates, inf if question.budget is None else question.budget, measure).run()
        costed = {run.design for run, row in self._rows.items() if row.get(question.cost) is not None}
        uncosted = [one.name for design, one in enumerate(self._candidates) if design not in {*costed, REFERENCE}]
        winner = race.order()[0]
        within = race.within_budget()
        tied = [
            one.name
            for place, one in enumerate(self._candidates)
            if within[place] and race.may_match(place, winner, question.confidence)
        ]
        cut_off = {
            one.name: fmean(row.get(CUT_OFF) or 0 for run, row in self._rows.items() if run.design == place)
            for place, one in enumerate(self._candidates)
        }
        table = table_of(race, self._candidates, question)
        verdict = Verdict(
            table, question, self._candidates[REFERENCE].name, manifest, race.runs, tied, uncosted, cut_off
        )
        store.add_analysis("designs", table)
        store.end_at({"best": verdict.record()})
        if question.budget is not None and uncosted:
            warnings.warn(f"{self._study.name}: {verdict.without_costs()}", VillageWarning, stacklevel=4)
        return True

    def _statistics(self, run: Run) -> dict[str, Any]:
        """Return a run's summary statistics, without the columns that only identify the run."""
        labels = {"run", "replicate", "seed", "parameter_set", *self._candidates[run.design].arm.labels}
        return {name: value for name, value in self._rows[run].items() if name not in labels}

    def _check_cost_exists(self) -> None:
        names = {name for run in self._rows for name in self._statistics(run)}
        if (cost := self._checked_question.cost) not in names:
            raise ResultsError(f'There is no statistic "{cost}" to take as the cost. {suggest(cost, sorted(names))}')

    def _gain_and_cost(self, run: Run) -> tuple[float, float]:
        """Return a run's value of the statistic being optimised (negated if it is minimised), and the run's cost."""
        question, statistics = self._checked_question, self._statistics(run)
        place = f'the run of "{self._candidates[run.design].name}" with seed {self._rows[run]["seed"]}'
        if question.measure not in statistics:
            raise ResultsError(
                f'There is no statistic "{question.measure}" in {place}. {suggest(question.measure, statistics)}'
            )
        value, cost = statistics[question.measure], statistics.get(question.cost) or 0
        for name, own in ((question.measure, value), (question.cost, cost)):
            if not isinstance(own, Real) or not isfinite(own):
                shown = "null" if own is None else repr(own)
                raise ResultsError(
                    f'"{name}" is {shown} in {place}. To compare designs, it must always be a number. '
                    "Choose a statistic that has a finite value in every run, whichever policy option is used."
                )
        return question.sign * float(value), float(cost)
