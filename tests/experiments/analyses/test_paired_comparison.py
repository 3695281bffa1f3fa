import shutil

import numpy as np
import polars as pl
import pytest
from formula_models import Blank, Factorial, formula, luck
from pytest import approx
from scipy import stats

import ecs_village as ev

VARY = {"z": [0, 1], "a": [0, 1, 4], "m": [0, 2]}
"""Not in alphabetical order, nor of one length, so that mixing up the factors would show."""


@pytest.fixture(scope="module")
def factorial(swept):
    return swept(formula(Factorial, vary=VARY, replicates=3))


@pytest.fixture(scope="module")
def two_arms(swept):
    return swept(formula(Factorial, vary={"z": [0, 1]}, replicates=12))


def arms(folder, statistic="noisy"):
    summary = ev.read_results(folder)["summary"].sort("replicate")
    return [summary.filter(z=z)[statistic].to_numpy() for z in (0, 1)]


def row(table, **where):
    return table.row(by_predicate=pl.all_horizontal(pl.col(k) == v for k, v in where.items()), named=True)


@pytest.mark.slow
def test_effects_and_interactions_are_those_of_the_formula(factorial):
    # 10z + 3a + 2za + 5zam, where z averages 1/2, a 5/3 and m 1.
    tables = ev.compare(factorial)
    found = pl.concat([tables["effects"], tables["interactions"]]).filter(statistic="exact")
    assert {(f, c): e for f, c, e in found.select("factor", "contrast", "effect").rows()} == approx(
        {
            ("z", "0 -> 1"): 10 + 7 * 5 / 3,
            ("a", "0 -> 1"): 3 + 7 / 2,
            ("a", "0 -> 4"): 4 * (3 + 7 / 2),
            ("m", "0 -> 2"): 2 * 5 / 2 * 5 / 3,
            ("z x a", "0 -> 1, 0 -> 1"): 7,
            ("z x a", "0 -> 1, 0 -> 4"): 28,
            ("z x m", "0 -> 1, 0 -> 2"): 2 * 5 * 5 / 3,
            ("a x m", "0 -> 1, 0 -> 2"): 2 * 5 / 2,
            ("a x m", "0 -> 4, 0 -> 2"): 4 * 2 * 5 / 2,
            ("z x a x m", "0 -> 1, 0 -> 1, 0 -> 2"): 10,
            ("z x a x m", "0 -> 1, 0 -> 4, 0 -> 2"): 40,
        }
    )
    assert found["half_width"].max() < 1e-9 < found["unpaired_half_width"].min()


@pytest.mark.slow
def test_the_reference_is_the_mean_at_the_factors_first_value(factorial):
    shared = np.mean([7 * luck(seed)[0] for seed in ev.read_results(factorial).manifest["seeds"]])
    tables = ev.compare(factorial)
    assert row(tables["effects"], statistic="exact", factor="z")["reference"] == approx(100 + 3 * 5 / 3 + shared)
    assert row(tables["means"], statistic="exact", z=1, a=4, m=2)["mean"] == approx(100 + 10 + 12 + 8 + 40 + shared)


def test_a_statistic_that_no_factor_touches_has_no_effect_from_rounding(factorial):
    tables = ev.compare(factorial)
    found = pl.concat([tables["effects"], tables["interactions"]]).filter(statistic="untouched")
    assert set(found.select("effect", "low", "high", "p_value", "replicates_needed").rows()) == {(0, 0, 0, 1, None)}


def test_an_interaction_has_students_interval_for_its_difference_of_differences(swept):
    class Crossed(ev.Observer):
        def summarise(self, sim):
            return {"y": sim.parameters.z * sim.parameters.a * (2 + luck(sim.seed)[1])}

    folder = swept(formula(Crossed, vary={"z": [0, 1], "a": [0, 1]}, replicates=4))
    test = stats.ttest_1samp([2 + luck(seed)[1] for seed in ev.read_results(folder).manifest["seeds"]], 0)
    found = ev.compare(folder)["interactions"].select("low", "high", "p_value").row(0)
    assert found == approx((*test.confidence_interval(), test.pvalue))


@pytest.mark.slow
@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_intervals_are_students_when_paired_and_welchs_when_not(two_arms, confidence):
    before, after = arms(two_arms)
    tables = ev.compare(two_arms, confidence=confidence)
    effect, paired = row(tables["effects"], statistic="noisy"), stats.ttest_rel(after, before)
    assert (effect["low"], effect["high"]) == approx(paired.confidence_interval(confidence))
    assert effect["p_value"] == approx(paired.pvalue)
    welch = stats.ttest_ind(after, before, equal_var=False).confidence_interval(confidence)
    assert effect["unpaired_half_width"] == approx((welch.high - welch.low) / 2)
    mean = row(tables["means"], statistic="noisy", z=1)
    assert (mean["low"], mean["high"]) == approx(stats.ttest_1samp(after, 0).confidence_interval(confidence))


@pytest.mark.parametrize("precision", [0.02, 0.5])
def test_replicates_needed_is_the_fewest_that_give_the_precision(two_arms, precision):
    before, after = arms(two_arms)
    change, counts = after - before, np.arange(2, 20_000)
    enough = stats.t.ppf(0.975, counts - 1) * change.std(ddof=1) / np.sqrt(counts) <= precision * change.mean()
    effects = ev.compare(two_arms, precision=precision)["effects"]
    assert row(effects, statistic="noisy")["replicates_needed"] == counts[enough][0]


def test_the_coefficient_of_variation_is_of_the_first_runs(two_arms):
    after = arms(two_arms)[1]
    found = ev.compare(two_arms)["convergence"].filter(statistic="noisy", z=1)
    assert found["runs"].to_list() == list(range(2, 13))
    assert found["cv"].to_list() == approx([stats.variation(after[:runs], ddof=1) for runs in range(2, 13)])


def test_a_replicate_without_a_value_is_left_out_of_that_statistic_alone(two_arms, command):
    draws = [luck(seed) for seed in ev.read_results(two_arms).manifest["seeds"]]
    kept = [2 + v for u, v in draws if u <= 0]
    effects = ev.compare(two_arms)["effects"]
    assert 2 < len(kept) < row(effects, statistic="noisy")["replicates"] == 12
    assert effects.filter(statistic="patchy").select("effect", "replicates").row(0) == approx(
        (np.mean(kept), len(kept))
    )
    assert "narrowed by replicates" in command(f"compare {two_arms} --statistic patchy")[1]
    assert "narrowed by replicates" not in command(f"compare {two_arms} --statistic noisy")[1]


def test_a_statistic_that_never_has_a_value_is_blank(swept, command):
    folder = swept(formula(Blank, vary={"z": [0, 1]}, replicates=2))
    assert ev.compare(folder)["effects"].select("effect", "p_value", "replicates").rows() == [(None, None, 0)]
    status, text = command(f"compare {folder}")[:2]
    assert status == 0
    assert "sweep again without the arms that lack it" in text


def test_without_vary_there_are_means_and_convergence_only(swept, command):
    folder = swept(formula(Factorial, replicates=3))
    tables = ev.compare(folder)
    assert (tables["effects"].height, tables["interactions"].height) == (0, 0)
    expected = np.mean([22 + 6 * u + v for u, v in map(luck, ev.read_results(folder).manifest["seeds"])])
    assert row(tables["means"], statistic="noisy")["mean"] == approx(expected)
    code, said = command(f"compare {folder}")
    assert code == 0 and "cv at 3" in said and "Effect" not in said


def test_a_parameter_named_like_a_column_keeps_a_column_of_its_own(swept):
    means = ev.compare(swept(formula(Factorial, vary={"mean": [3, 5]}, replicates=2)))["means"]
    assert means.filter(statistic="exact")["vary.mean"].to_list() == [3, 5]


def test_a_replicate_that_lacks_an_arm_is_left_out_with_a_warning(two_arms, tmp_path):
    before, after = arms(two_arms)
    folder = shutil.copytree(two_arms, tmp_path / "cut")
    next(file for file in (folder / "summary").iterdir() if pl.read_parquet(file)["run"][0] == 3).unlink()
    with pytest.warns(ev.VillageWarning, match="the 11 replicates in which every scenario's run finished"):
        effects = ev.compare(folder)["effects"]
    assert row(effects, statistic="noisy")["effect"] == approx(np.delete(after - before, 1).mean())


def test_a_single_run_or_replicate_is_refused(swept):
    with pytest.raises(ev.VillageError, match="a single run"):
        ev.compare(ev.Simulation(formula(Factorial)).run())
    with pytest.raises(ev.VillageError, match="at least 2 replicates"):
        ev.compare(swept(formula(Factorial, vary={"z": [0, 1]})))


def test_the_command_prints_effects_interactions_and_its_own_level(factorial, command):
    code, said = command(f"compare {factorial} --statistic exact --confidence 0.999")
    assert code == 0 and "3 replicates. Intervals are 99.9%" in said and "noisy" not in said
    assert "Interaction of z x a (0 -> 1, 0 -> 4) statistic effect low high exact 28 28 28 *" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--statistic nosy", 'Did you mean "noisy"?'),
        ("--confidence 95", "between 0 and 1, not 95"),
        ("--precision 0", "between 0 and 1, not 0"),
    ],
)
def test_the_command_refuses_a_mistake(two_arms, command, options, message):
    code, said = command(f"compare {two_arms} {options}")
    assert code == 2 and message in said
