"""Calibration when scatter is uneven or absent, when a target is 0, and when bounds span orders of magnitude."""

from math import log, log10, pi
from pathlib import Path

import attrs
import numpy as np
import pytest
from formula_models import Formula, as_yaml, formula, luck
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecs_village as ev
from ecs_village.experiments.factors import LogBounds, at, position_of
from ecs_village.experiments.fitting import scatter
from ecs_village.experiments.fitting.emulators import Emulator
from ecs_village.experiments.fitting.regions import region_below
from ecs_village.experiments.fitting.spaces import Space, read_fit
from ecs_village.experiments.fitting.targets import Target, read_targets
from ecs_village.files.documents import Place

over_seeds = settings(max_examples=8, deadline=None, derandomize=True)
seeds = st.integers(0, 10_000)


def emulator_of(runs, points, low, high):
    """Fit an emulator to a row of replicates for each point on one axis."""
    target = Target("y", "y", "usual", None, False, low, high)
    return Emulator(target, points[:, None], *target.estimate(runs, runs), runs.shape[1])


@pytest.mark.slow
@settings(over_seeds, max_examples=6)
@given(seeds, st.sampled_from([1, -1, 1e6]))
def test_a_set_far_below_the_target_is_ruled_out_by_its_own_runs_when_scatter_grows_with_level(seed, unit):
    """Three runs with noise of 50% have a standard error of 0.3 of the level, so a level of 2 misses 9 by 11 errors."""
    rng, points = np.random.default_rng(seed), np.linspace(0, 1, 80)
    levels = np.exp(8 * points)
    runs = unit * levels[:, None] * rng.lognormal(-0.125, 0.5, (80, 3))
    emulator = emulator_of(runs, points, *sorted((9 * unit, 11 * unit)))
    assert (emulator.own_misses()[levels < 2] > 3).all()
    assert (emulator.own_misses()[(levels > 8) & (levels < 12)] <= 3).mean() >= 0.75
    below, truth, above = emulator.implausibility(np.log([[3], [10], [40]]) / 8)
    assert truth < 3 < min(below, above)


@pytest.mark.slow
def test_the_standard_errors_of_own_runs_cover_the_true_value_at_every_level():
    """Three standard errors would cover 99.7% if the variance were known and the noise were normal."""
    rng, points = np.random.default_rng(1), np.linspace(0, 1, 60)
    levels, covered = np.exp(8 * points), []
    for _ in range(10):
        runs = levels[:, None] * rng.lognormal(-0.125, 0.5, (60, 3))
        covered.append(np.abs(runs.mean(axis=1) - levels) <= 3 * emulator_of(runs, points, 9, 11).own_errors)
    assert np.reshape(covered, (10, 3, 20)).mean(axis=(0, 2)).min() >= 0.95


@pytest.mark.slow
@over_seeds
@given(seeds)
def test_runs_in_which_a_rare_event_never_happened_are_not_taken_as_exact(seed):
    """The chance is 0.3 a**3, which meets the target from a = 0.26 to 0.36. A second wave there sees no event."""
    rng = np.random.default_rng(seed)
    points = np.concatenate([np.linspace(0, 1, 40), np.linspace(0, 0.5, 40)])
    runs = (rng.random((80, 2)) < 0.3 * points[:, None] ** 3).astype(float)
    runs[40:] = 0
    emulator = emulator_of(runs, points, 0.005, 0.015)
    assert (emulator.implausibility(np.array([[0.26], [0.31], [0.36]])) <= 3).all()
    assert (emulator.own_misses()[40:] <= 3).all()


@pytest.mark.slow
@pytest.mark.parametrize(("value", "low", "is_left"), [(0, 0.005, True), (0, 0.2, False), (4, 9, False)])
def test_a_statistic_that_never_varied_rules_out_only_what_so_many_runs_can(value, low, is_left):
    """No event in 80 runs leaves a chance of up to 3 in 80."""
    emulator = emulator_of(np.full((40, 2), float(value)), np.linspace(0, 1, 40), low, 2 * low)
    assert (emulator.implausibility(np.array([[0.5]]))[0] <= 3) == is_left
    assert (emulator.own_misses() <= 3).all() == is_left


def test_a_pool_of_variances_reaches_out_until_it_has_scatter():
    """The first point's five nearest with scatter are the 45th to the 49th others."""
    variances = np.array([0.0] * 45 + [2.0] * 15)
    found = scatter.pooled(variances, np.arange(60.0)[:, None], 3)
    assert (found[0], found[-1]) == approx((5 * 2 / 49, 2))


def test_scatter_that_follows_a_parameter_and_not_the_level_is_found():
    rng = np.random.default_rng(1)
    levels, features = rng.random(200), np.linspace(0, 1, 200)[:, None]
    variances = np.where(features[:, 0] > 0.8, 100, 1) * rng.chisquare(2, 200) / 2
    assert np.median(scatter.by_level(variances, levels, features, 3)[170:]) == approx(100, rel=0.4)


class Scales(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {
            "size": z,
            "order": log10(z or 1e-99),
            "noisy_order": log10(z or 1e-99) + u / 10,
            "balance": m * (z - pi),
            "noisy_balance": m * (z - pi + u / 10),
            "cost": m * (z + 5),
            "other": a,
            "nothing": 0,
        }


def scales(**parameters):
    return formula(Scales, replicates=2, parameters=parameters)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
def test_a_local_fit_to_zero_is_the_same_in_any_unit(ran, unit):
    fitted = ev.calibrate(scales(m=unit), {"z": (0, 10), "a": (0, 4)}, {"balance": 0, "other": 2.5})
    assert fitted.met and fitted.parameters["fitted"].to_list() == approx([pi, 2.5], rel=1e-3)
    with pytest.warns(ev.VillageWarning, match="misses cost. These parameters reached a bound, so try widening it: z"):
        fitted = ev.calibrate(scales(m=unit), {"z": (0, 10), "a": (0, 4)}, {"cost": 0, "other": 2.5})
    assert not fitted.met and fitted.scenario.value("a") == approx(2.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "unit", "within"), [("balance", 1e-7, 0.005), ("noisy_balance", 1e7, 0.15)])
def test_history_matching_meets_a_target_of_zero_in_any_unit(ran, name, unit, within):
    found = ev.calibrate(scales(m=unit), {"z": (0, 10)}, {name: 0}, waves=3, samples=16)
    assert found.met and found.sets.height >= 10 and (found.sets["z"] - pi).abs().max() < within


@pytest.mark.parametrize(
    ("written", "half"), [(0, 0.2), ({"value": 0, "within": "10%"}, 2), ({"value": 0, "within": 7}, 7)]
)
def test_a_relative_tolerance_of_zero_is_of_a_tenth_of_the_typical_size(written, half):
    (target,) = read_targets({"y": written}, ["baseline"], 0.01, Place("targets"))
    sized = target.sized_by(np.array([0, 0, 0, 0, -100, 200, 9000, np.nan]))
    assert (sized.low, sized.high) == approx((-half, half))


@pytest.mark.slow
def test_a_missed_statistic_that_never_varied_is_warned_of(ran):
    with pytest.warns(ev.VillageWarning) as caught:
        assert not ev.calibrate(scales(), {"z": (0, 1)}, {"nothing": 50}, waves=1, samples=8).met
    assert any("nothing was the same in every run" in str(one.message) for one in caught)


@pytest.mark.slow
@pytest.mark.parametrize("bounds", [(1e-6, 1e3), {"log": (1e-6, 1e3)}], ids=["linear", "log"])
@pytest.mark.parametrize("truth", [3e-6, 2e-3, 500])
def test_a_local_search_finds_a_value_of_any_order_of_magnitude(ran, bounds, truth):
    for targets in ({"size": truth}, {"order": log10(truth)}):
        fitted = ev.calibrate(scales(), {"z": bounds}, targets)
        assert fitted.met and fitted.scenario.value("z") == approx(truth, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("bounds", [(1e-6, 1e3), {"log": (1e-6, 1e3)}], ids=["linear", "log"])
def test_the_standard_error_of_a_small_value_is_in_its_own_units(ran, bounds):
    """An error of e in log10(z) is one of z ln(10) e in z."""
    fitted = ev.calibrate(scales(), {"z": bounds}, {"noisy_order": -3})
    noise = np.std([luck(seed)[0] / 10 for seed in {job.seed for job in ran}], ddof=1) / 2**0.5
    assert fitted.parameters["standard_error"][0] == approx(fitted.scenario.value("z") * log(10) * noise, rel=0.05)


@pytest.mark.slow
def test_history_matching_on_a_log_scale_samples_every_order_and_finds_a_small_value(ran):
    aim = {"size": {"value": 1e-4, "factor": 2}}
    found = ev.calibrate(scales(), {"z": {"log": [1e-6, 1e3]}}, aim, waves=2, samples=18)
    first = sorted({job.settings["z"] for job in ran[:38]})
    assert np.histogram(np.log10(first), 3, (-6, 3))[0].tolist() == [6, 6, 6]
    assert found.met and found.sets.height >= 5 and found.sets["z"].is_between(5e-5, 2e-4).all()


@pytest.mark.slow
def test_history_matching_closes_in_on_a_small_value_between_wide_linear_bounds(ran):
    found = ev.calibrate(scales(), {"z": [1e-5, 1]}, {"order": {"value": -3, "within": 0.2}}, waves=3, samples=16)
    assert found.met and found.sets.height >= 5 and found.sets["z"].log10().is_between(-3.2, -2.8).all()


def test_a_narrow_region_is_found_though_the_score_is_level_around_it():
    region = region_below(
        lambda at, _: np.minimum(6, 1e3 * np.abs(at[:, 0] - 0.3)) + at[:, 0] / 100, 3, 1, np.random.default_rng(1)
    )
    assert region.share == approx(0.006, rel=0.5)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(1e-9, 1e3), st.floats(2, 1e9), st.sampled_from([1, -1]), st.floats(0, 1))
def test_a_value_on_a_log_scale_keeps_its_position_when_it_is_rounded(first, ratio, sign, position):
    ends = LogBounds((sign * first, sign * first * ratio))
    (values,) = Space({"z": {"z": ends}}).values(np.array([[position]]))
    assert min(ends) <= values["z"] <= max(ends) and position_of(ends, values["z"]) == approx(position, abs=0.005)


def test_whole_numbers_and_members_of_groups_can_be_on_a_log_scale():
    fit = {"both": {"z": {"log": [0.01, 100]}, "a": [0, 1]}, "mean": {"log": [1, 1000]}}
    groups = read_fit(ev.load_scenario(scales()), fit, Place("fit"))
    assert at(groups["both"], 0.5) == approx({"z": 1, "a": 0.5})
    # The middle is the square root of 0.5 x 1000.5.
    assert [at(groups["mean"], position)["mean"] for position in (0, 0.5, 1)] == [1, 22, 1000]
    assert Space(groups).features(np.array([[0.5, 0.5]]))[0] == approx([0.5, log(22) / log(1000)])


@attrs.frozen
class Timber(ev.Parameters):
    log: float = ev.parameter(1.0, about="A parameter with the name of the scale", source="assumed")


def test_a_parameter_may_be_called_log():
    scenario = ev.load_scenario({"model": {"step": "year", "parameters": Timber}, "steps": 1})
    for fit, middle in (({"log": [1, 9]}, 5), ({"wood": {"log": [1, 9]}}, 5), ({"log": {"log": [1, 9]}}, 3)):
        (members,) = read_fit(scenario, fit, Place("fit")).values()
        assert at(members, 0.5) == approx({"log": middle})


@pytest.mark.parametrize("bounds", ["[0, 1]", "[-1, 1]", "[1, 2, 3]"])
def test_a_log_scale_without_two_bounds_of_one_sign_is_refused_with_its_place(command, ran, bounds):
    plan = f"calibration: {{fit: {{z: {{log: {bounds}}}}}, targets: {{curve: 1}}}}"
    Path("s.yaml").write_text(as_yaml("Targets", "replicates: 2", plan))
    code, said = command("calibrate s.yaml")
    assert (code, ran) == (2, []) and 's.yaml:5: "z" is on a log scale' in said


@pytest.mark.slow
def test_the_command_takes_a_log_scale(command):
    Path("s.yaml").write_text(as_yaml("Targets", "replicates: 2"))
    assert command("calibrate s.yaml --fit z=1e-6:10:log --target curve=1e-8 --out f.yaml")[0] == 0
    assert ev.load_scenario("f.yaml").value("z") == approx(1e-4, rel=0.005)
