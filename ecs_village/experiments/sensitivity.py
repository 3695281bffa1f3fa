"""Sensitivity analysis of groups of parameters: one at a time as in the Nepal paper, or by Morris or Sobol sampling."""

import warnings
from functools import partial
from math import sqrt
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtrit

from ecs_village.config.levels import is_range
from ecs_village.config.loading import ScenarioSource, load_scenario
from ecs_village.config.scenario import Scenario, variant
from ecs_village.errors import ScenarioError, VillageNote, VillageWarning, suggest
from ecs_village.experiments.comparison import check_share, statistics_of
from ecs_village.experiments.factors import MORRIS_LEVELS, Groups, as_if_by_usual_steps, at, ends_of, on_their_grids
from ecs_village.experiments.jobs import Job, replicate_seed
from ecs_village.experiments.sweeps import (
    Arm,
    Design,
    Folder,
    carry_out,
    check_one_arm,
    check_size,
    column_of,
    note_sets_unused,
    replicated,
    require_every_run,
    warn_if_in_vain,
)
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import Place
from ecs_village.files.values import native
from ecs_village.output.results import Results
from ecs_village.output.wording import in_yaml
from ecs_village.randomness import derive

Floats = NDArray[np.float64]

DEFAULT_SAMPLES = {"morris": 32, "sobol": 256}
CHANCE = "chance"

_RESAMPLES = 500


def sensitivity(
    scenario: ScenarioSource,
    out: Folder | None = None,
    *,
    method: str = "oat",
    by: str = "group",
    samples: int | None = None,
    confidence: float = 0.95,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Measure how strongly the model's results depend on its parameters.

    The scenario lists the parameters to test under `sensitivity`, in named groups. Each parameter has a range or a
    list of choices.

    Args:
        scenario: The scenario to analyse, as a name, a path, a mapping or a `Scenario`.
        out: A folder for the runs and the findings. As with `sweep`, calling again makes only the missing runs.
        method: "oat" sets one group at a time to its low and its high values, `replicates` times each. "morris" is
            Morris's method of elementary effects, and "sobol" is Sobol's decomposition of the variance.
        by: "group" moves the parameters of a group together, and "parameter" varies each one alone.
        samples: The number of trajectories for "morris" (32 by default), or of base points for "sobol" (a power of two,
            256 by default).
        confidence: The confidence level of the intervals.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        overwrite: Whether to replace the results that `out` already holds.

    Returns:
        A table by statistic and group, with confidence intervals. For "oat" it has `change_percent` at each setting,
        such as low and high. For "morris" it has `mu_star`, `mu` and `sigma`, and for "sobol" it has the `first_order`
        and `total` indices.

    Raises:
        ScenarioError: The scenario has no `sensitivity` groups, has `arms` or `vary`, or has too few replicates, or
            `method`, `by` or `samples` is invalid.
        ResultsError: `confidence` is not between 0 and 1, or `out` holds other results.
        VillageError: A run failed.

    Example:
        table = ev.sensitivity("nepal/sensitivity", "screening", method="morris", samples=16)
    """
    scenario = load_scenario(scenario)
    check_share("confidence", confidence)
    groups = _groups(scenario, by)
    if method == "oat":
        if samples is not None:
            raise ScenarioError(
                '`samples` is for the morris and sobol methods. For the method "oat" (one at a time), set `replicates`.'
            )
        if scenario.replicates < 2:
            raise ScenarioError(f"{scenario.name}: the one-at-a-time method needs `replicates` of 2 or more.")
        design = replicated(scenario, _one_at_a_time_arms(scenario, groups), _description(groups, method, by))
        analyse = partial(_one_at_a_time, confidence=confidence)
    elif method in DEFAULT_SAMPLES:
        note_sets_unused(scenario, f"the method {method}")
        points = _sample(scenario, groups, method, DEFAULT_SAMPLES[method] if samples is None else native(samples))
        design = _global_design(scenario, groups, points, method, by)
        analyse = partial(_indices, method=method, groups=groups, points=points, confidence=confidence)
    else:
        raise ScenarioError(f'There is no method "{method}". {suggest(method, ("oat", *DEFAULT_SAMPLES))}')
    where = Workers(workers, scheduler)
    _note_values_outside_their_ranges(scenario, groups)
    results = carry_out(scenario, design, out, where, overwrite=overwrite, analyse=("sensitivity", analyse))
    require_every_run(results)
    if method == "oat":
        return _warn_of_missing_values(results["sensitivity"], "replicates", scenario.replicates)
    return _warn_of_missing_values(
        results["sensitivity"], "samples", len(points) // (len(groups) + (3 if method == "sobol" else 1))
    )


def _groups(scenario: Scenario, by: str) -> Groups:
    """Check that the scenario can be analysed, and return the groups of parameters to vary."""
    if by not in ("group", "parameter"):
        raise ScenarioError(f'`by` must be "group" or "parameter", not "{by}".')
    if not scenario.sensitivity:
        raise ScenarioError(
            f"{scenario.name}: there is nothing to vary. Add `sensitivity: {{GROUP: {{PARAMETER: [LOW, HIGH]}}}}`, "
            "or extend a scenario that has it, as nepal/sensitivity and malawi/sensitivity do."
        )
    check_one_arm(scenario, "a sensitivity analysis")
    warn_if_in_vain(scenario, {key: ends for group in scenario.sensitivity.values() for key, ends in group.items()})
    if by == "group":
        return scenario.sensitivity
    return {key: {key: ends} for members in scenario.sensitivity.values() for key, ends in members.items()}


def _description(groups: Groups, method: str, by: str) -> dict[str, Any]:
    """Return the settings of a sensitivity analysis that are saved with its results.

    The order of the parameter groups is saved too, because it decides each run's values. An interrupted analysis
    therefore cannot be continued with the groups in another order.
    """
    return {"method": method, "by": by, "order": ", ".join(groups)}


def _note_values_outside_their_ranges(scenario: Scenario, groups: Groups) -> None:
    """Warn if a sensitivity analysis tests a parameter over a range that leaves out the parameter's usual value.

    For example, the scenario sets an interest rate of 0.3, but the analysis varies it from 0.1 to 0.2.
    """
    for members in groups.values():
        for key, ends in members.items():
            if (
                is_range(ends)
                and isinstance(value := scenario.value(key), int | float)
                and not min(ends) <= value <= max(ends)
            ):
                message = (
                    f'{scenario.name}: "{key}" is {value:g}, but is varied from {ends[0]:g} to {ends[1]:g}. '
                    "To vary it around its own value, change its range under `sensitivity`."
                )
                warnings.warn(message, VillageWarning, stacklevel=3)


def _one_at_a_time_arms(scenario: Scenario, groups: Groups) -> list[Arm]:
    """Return the variants of the scenario that a one-at-a-time analysis runs, after checking that each is valid.

    The first is the unchanged baseline. Each of the others sets one group of parameters to its low values, its high
    values, or one of its choices.
    """
    arms = [Arm({}, {"group": ("baseline", pl.String), "level": (None, pl.String)})]
    for name, members in groups.items():
        for level, settings in ends_of(members).items():
            variant(scenario, None, settings, Place(f'{scenario.name}, with "{name}" {level}'))
            arms.append(Arm(settings, {"group": (name, pl.String), "level": (level, pl.String)}))
    return arms


def _warn_of_missing_values(table: pl.DataFrame, count: str, whole: int) -> pl.DataFrame:
    """Warn if a sensitivity result leaves out runs in which its statistic had no value. Return `table` unchanged.

    Which runs lack a value may depend on the parameters, so the remaining runs can be biased. `count` names the column
    that counts the replicates or samples used, and `whole` is how many were run.
    """
    kept = dict(table.group_by("statistic", maintain_order=True).agg(pl.col(count).min()).rows())
    if some := [f"{name} ({whole - number:,} of {whole:,})" for name, number in kept.items() if 0 < number < whole]:
        cause = f"Some {count} are left out because a run has no value for the statistic, which may bias these results"
        warnings.warn(f"{cause}: {', '.join(some)}.", VillageWarning, stacklevel=3)
    if lacking := [name for name, number in kept.items() if not number]:
        cause = f"Some results are missing, because all their {count} have a run with no value for these statistics"
        warnings.warn(f"{cause}: {', '.join(lacking)}.", VillageNote, stacklevel=3)
    return table


def _one_at_a_time(results: Results, confidence: float) -> pl.DataFrame:
    """Return each statistic's percentage change from the baseline, for a one-at-a-time sensitivity analysis.

    There is a row for each statistic and each setting, such as low or high, of each group of parameters.

    The table follows Table 8 of the paper on which the Nepal model is based. As in that paper, the p-value is from a
    Mann-Whitney test, which ignores the pairing of runs by seed. The interval from `low` to `high` uses the pairing.
    """
    from scipy.stats import mannwhitneyu

    summary, rows = results["summary"].sort("run"), []
    (_, baseline), *arms = summary.group_by("group", "level", maintain_order=True)
    for statistic in statistics_of(summary, []):
        before = baseline[statistic].cast(pl.Float64).to_numpy()
        for (group, level), arm in arms:
            after = arm[statistic].cast(pl.Float64).to_numpy()
            known = np.isfinite(before) & np.isfinite(after)
            row = {"statistic": statistic, "group": group, "level": level, "replicates": int(known.sum())}
            if known.sum() > 1:
                old, new = before[known], after[known]
                tied = np.ptp(np.r_[old, new]) == 0
                row |= {
                    "baseline": old.mean(),
                    "mean": new.mean(),
                    "p_value": 1 if tied else mannwhitneyu(new, old).pvalue,
                }
                row |= _percent_change(old, new, confidence)
            rows.append(row)
    floats = dict.fromkeys(("baseline", "mean", "change_percent", "low", "high", "p_value"), pl.Float64)
    text = dict.fromkeys(("statistic", "group", "level"), pl.String)
    return pl.DataFrame(rows, schema={**text, **floats, "replicates": pl.Int64})


def _percent_change(old: Floats, new: Floats, confidence: float) -> dict[str, float]:
    """Return the percentage change from the mean of `old` to the mean of `new`, with its confidence interval.

    The interval is Fieller's, since the baseline's mean is also an estimate, and it is left out if that mean may be
    zero. The change is divided by the mean's absolute value, so a rise is positive even from a negative baseline.
    """
    if not (size := abs(old.mean())):
        return {}
    ratio, base = (new - old).mean() / size, old * np.sign(old.mean())
    scale = stdtrit(len(old) - 1, (1 + confidence) / 2) ** 2 / len(old)
    (scatter, shared), (_, doubt) = scale * np.cov(new - old - ratio * base, base)
    if (firmness := size**2 - doubt) <= 0:
        return {"change_percent": 100 * ratio}
    centre, half = ratio - shared / firmness, sqrt(shared**2 + firmness * scatter) / firmness
    return {"change_percent": 100 * ratio, "low": 100 * (centre - half), "high": 100 * (centre + half)}


def _salib_problem(groups: Groups, method: str) -> dict[str, Any]:
    """Describe a sensitivity analysis in the form that the library SALib needs.

    Each group of parameters is one input, scaled from 0 to 1. Sobol's method has the random seed as one more input, so
    that chance gets its own share of the variance.
    """
    names = [*groups, CHANCE] if method == "sobol" else list(groups)
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def _sample(scenario: Scenario, groups: Groups, method: str, samples: int) -> Floats:
    """Return the points of a Morris or Sobol sample, with a row for each run and a column for each factor."""
    from SALib.sample import morris, sobol

    if type(samples) is not int or samples < 4 or (method == "sobol" and samples & (samples - 1)):
        wanted = "a power of two, such as 256" if method == "sobol" else "a whole number"
        raise ScenarioError(f"`samples` must be {wanted}, and at least 4, not {samples!r}.")
    problem, seed = _salib_problem(groups, method), derive(scenario.seed, method) >> 32
    check_size(samples * (problem["num_vars"] + (2 if method == "sobol" else 1)), scenario)
    if method == "sobol":
        return sobol.sample(problem, samples, calc_second_order=False, seed=seed)  # type: ignore[no-any-return]
    return morris.sample(problem, samples, num_levels=MORRIS_LEVELS, seed=seed)  # type: ignore[no-any-return]


def _global_design(scenario: Scenario, groups: Groups, points: Floats, method: str, by: str) -> Design:
    """Return the plan of runs for a Morris or Sobol analysis, with one run at each of the sampled `points`.

    Runs that are compared with each other share a seed. For Morris, those are the runs of one trajectory. For Sobol,
    the seed comes from an extra sampled factor called `chance`.
    """
    block = len(groups) + (3 if method == "sobol" else 1)
    for position in (0, 1):
        ends = {key: value for members in groups.values() for key, value in at(members, position).items()}
        variant(scenario, None, ends, Place(f"{scenario.name}, with every group at one end"))
    positions = on_their_grids(groups, points) if method == "morris" else points
    types = {key: column_of(ends).dtype for members in groups.values() for key, ends in members.items()}

    def seed(run: int) -> int:
        return replicate_seed(scenario.seed, int(points[run, -1] * 2**53) if method == "sobol" else run // block)

    def job(run: int) -> Job:
        settings: dict[str, Any] = {}
        for members, position in zip(groups.values(), positions[run].tolist(), strict=False):
            settings |= at(members, position, exactly=method == "morris")
        labels = {
            key: (value if types[key] != pl.String or value is None else in_yaml(value), types[key])
            for key, value in settings.items()
        }
        return Job(run, run // block, seed(run), settings, labels)

    # More base points extend Sobol's sequence, whereas more trajectories are a different Morris design.
    fixed = points[:block] if method == "sobol" else points
    description = _description(groups, method, by) | {"sample": f"{derive(*map(repr, fixed.ravel().tolist())):x}"}
    return Design(len(points), job, lambda: list(dict.fromkeys(map(seed, range(len(points))))), description)


def _indices(results: Results, method: str, groups: Groups, points: Floats, confidence: float) -> pl.DataFrame:
    """Return the table of Morris's or Sobol's sensitivity indices, for each statistic and group."""
    from SALib.analyze import morris, sobol

    summary, problem, tables = results["summary"].sort("run"), _salib_problem(groups, method), []
    options = {"num_resamples": _RESAMPLES, "conf_level": confidence, "seed": 1}
    block = problem["num_vars"] + (2 if method == "sobol" else 1)
    for statistic in statistics_of(summary, [key for members in groups.values() for key in members]):
        values = summary[statistic].cast(pl.Float64).to_numpy()
        whole = np.repeat(np.isfinite(values).reshape(-1, block).all(axis=1), block)
        samples, found = int(whole.sum()) // block, {}
        if samples > 1 and method == "morris":
            scaled = as_if_by_usual_steps(groups, points, values)
            found = morris.analyze(problem, points[whole], scaled[whole], num_levels=MORRIS_LEVELS, **options)
        elif samples > 1 and np.ptp(values[whole]) > 0:  # a constant has no variance to share out
            found = sobol.analyze(problem, values[whole], calc_second_order=False, **options)
        names = (
            {"first_order": "S1", "total": "ST"} if method == "sobol" else {n: n for n in ("mu_star", "mu", "sigma")}
        )
        columns: dict[str, Any] = {"statistic": statistic, "group": problem["names"]}
        for ours, theirs in names.items():
            columns[ours] = estimate = np.array(found.get(theirs, np.full(problem["num_vars"], np.nan)), dtype=float)
            if ours not in ("mu", "sigma"):
                half = np.array(found.get(f"{theirs}_conf", np.nan), dtype=float)
                columns |= {f"{ours}_low": estimate - half, f"{ours}_high": estimate + half}
        tables.append(pl.DataFrame(columns).fill_nan(None).with_columns(samples=pl.lit(samples, pl.Int64)))
    return pl.concat(tables)
