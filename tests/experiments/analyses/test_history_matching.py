"""The global calibration, on formulas whose consistent values are known."""

from pathlib import Path

import attrs
import numpy as np
import polars as pl
import pytest
import yaml
from conftest import run_in_this_process
from formula_models import Kinds, Targets, Weighs, as_yaml, formula, luck, with_accounts
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecs_village as ev
from ecs_village.config.twins import twin_of
from ecs_village.experiments.fitting.emulators import Emulator
from ecs_village.experiments.fitting.regions import region_below
from ecs_village.experiments.fitting.targets import Target, read_targets
from ecs_village.files.documents import Place

pytestmark = pytest.mark.slow


class Wealth(ev.Observer):
    """A shock, m, cuts wealth by 5% for each `mean`. Wealth settles only the product of z and a."""

    def summarise(self, sim):
        p, (u, _) = sim.parameters, luck(sim.seed)
        return {"wealth": 100 * p.z * p.a * (1 + u / 50) * (1 - 0.05 * p.mean * (p.m - 1)), "tall": p.z}


STUDY = formula(Wealth, replicates=2, arms={"usual": {}, "shock": {"parameters": {"m": 2}}})
FIT = {"z": (1, 4), "a": (1, 4), "mean": (1, 6)}
AIMS = {
    "wealth": {"value": 600, "within": "5%"},
    "loss": {"statistic": "wealth", "arm": "shock", "percent": True, "value": -15, "factor": 1.1},
    "tall": {"at_least": 2},
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    with pytest.MonkeyPatch.context() as patch:
        run_in_this_process(patch)
        return ev.calibrate(STUDY, FIT, AIMS, runs=folder, waves=2, samples=30), folder


def test_the_sets_cover_every_consistent_value_and_no_others(fitted):
    """They are mean = 3, and z from 2 to 4 with z x a from 5.7 to 6.3."""
    sets, rows = fitted[0].sets, {row["parameter"]: row for row in fitted[0].parameters.rows(named=True)}
    assert fitted[0].met and sets.height >= 15 and sets["mean"].to_list() == [3] * sets.height
    assert (sets["z"] * sets["a"]).is_between(5.4, 6.6).all() and sets["z"].min() >= 2
    assert 1.9 < rows["z"]["accepted_low"] < 2.03 and rows["z"]["accepted_high"] > 3.97
    assert (rows["a"]["accepted_low"], rows["a"]["accepted_high"]) == approx((5.7 / 4, 6.3 / 2), abs=0.12)
    assert sets["z"].min() < 2.3 and sets["z"].max() > 3.6


def test_it_says_what_the_targets_settle_and_what_each_rules_out(fitted):
    found = fitted[0].parameters.select("parameter", "settled", "trades_off_with").rows()
    assert (found[0], found[2]) == (("z", False, "a"), ("mean", True, None))
    shares = dict(fitted[0].targets.select("target", "rules_out").rows())
    assert (shares["tall"], shares["loss"]) == approx((1 / 3, 5 / 6), abs=0.02)


def test_the_fitted_scenario_has_a_central_set_and_can_be_swept_over_them_all(fitted):
    scenario, sets = fitted[0].scenario, fitted[0].sets
    assert {key: scenario.value(key) for key in FIT} in sets.to_dicts() and 2.3 < scenario.value("z") < 3.4
    assert pl.DataFrame({key: list(values) for key, values in scenario.uncertainty.items()}).equals(sets)
    assert not scenario.arms and scenario.replicates == 5 * sets.height


def test_stored_waves_are_continued_and_not_mixed_with_another_questions(fitted, ran):
    again = ev.calibrate(STUDY, FIT, AIMS, runs=fitted[1], waves=2, samples=30)
    assert again.sets.equals(fitted[0].sets) and len(ran) < 10
    runs = ev.read_results(fitted[1] / "wave-2")["summary"]
    assert runs.group_by("seed").agg(pl.col("arm").sort())["arm"].to_list() == [["shock", "usual"]] * 60
    with pytest.raises(ev.ResultsError, match=r"wave-2 holds.*targets\.tall"):
        ev.calibrate(STUDY, FIT, AIMS | {"tall": {"at_least": 3}}, runs=fitted[1], waves=2, samples=30)


def test_two_separate_answers_are_both_found_from_a_file(command):
    plan = "calibration: {fit: {z: [-4, 4]}, targets: {curve: {value: 9, within: 0.5}}, waves: 2, samples: 14}"
    Path("s.yaml").write_text(as_yaml("Targets", "replicates: 2", plan))
    assert "makes 56 runs" in command("check s.yaml")[1]
    code, said = command("calibrate s.yaml --out fitted.yaml")
    values = np.array((written := ev.load_scenario("fitted.yaml")).uncertainty["z"])
    assert code == 0 and "sets of values are accepted" in said and not written.calibration
    assert values.min() < 0 < values.max() and np.abs(values**2 - 9).max() <= 0.5


class Weight(ev.Observer):
    def summarise(self, sim):
        return Weighs.of(sim.parameters)


def test_choices_and_groups_that_move_together_are_fitted(ran):
    """y = 10 whole + 12 real + 1000 for fair soil, and `real` rises from 0 to 1 as `whole` does from 0 to 9."""
    scenario = {"model": {"step": "year", "parameters": Kinds, "observer": Weight}, "steps": 1, "replicates": 2}
    fit = {"soil": ["poor", "fair", "good"], "both": {"whole": [0, 9], "real": [0, 1]}}
    found = ev.calibrate(scenario, fit, {"y": {"at_least": 1040, "at_most": 1080}}, waves=2, samples=18)
    assert set(found.sets["soil"]) == {"fair"} and set(found.sets["whole"]) == {4, 5, 6, 7}
    assert ((found.sets["real"] * 10 - found.sets["whole"] - 0.5).abs() <= 0.51).all()


def test_targets_that_no_values_meet_give_no_sets_and_a_warning(ran):
    with pytest.warns(ev.VillageWarning, match="No values within the bounds meet every target.* miss curve"):
        found = ev.calibrate(formula(Targets, replicates=2), {"z": (0, 2)}, {"curve": 9}, waves=1, samples=8)
    assert not found.met and found.sets.is_empty() and not found.scenario.uncertainty
    assert found.scenario.value("z") > 1.7
    assert found.parameters.select("accepted_low", "accepted_high", "spread").rows() == [(None, None, None)]


def test_a_ledger_category_can_be_contrasted_between_the_ends_of_a_sensitivity_group(ran):
    """Food is -1,500 a, so the high end costs 1,500 x (3 - a) more."""
    scenario = with_accounts(replicates=2, sensitivity={"prices": {"a": [0, 3]}})
    aim = {"statistic": "ledger.food", "arm": "prices high", "against": "baseline", "at_least": -3000, "at_most": -1500}
    found = ev.calibrate(scenario, {"a": (0, 3)}, {"dearer": aim}, waves=1, samples=9)
    assert found.parameters.select("accepted_low", "accepted_high").row(0) == approx((1, 2), abs=0.05)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("{value: 1, arm: shok}", r's.yaml:8: there is no arm "shok".*"shock"'),
        ("{value: 1, percent: true}", 'compares "usual" with itself'),
        ("{value: 1, at_least: 0}", "needs a `value`"),
        ("{at_least: 2, at_most: 1}", "`at_least` above `at_most`"),
        ("{value: 1, factor: 0.5}", "at least 1"),
        ("{value: 1, whithin: 2}", 'Did you mean "within"'),
        ("{value: 1, statistic: curv}", 'has "curv".*"curve"'),
    ],
)
def test_a_mistaken_target_is_refused_with_its_place_within_two_runs(ran, tmp_path, target, message):
    lines = "replicates: 2", "arms: {usual: {}, shock: {}}", "calibration:", "  fit: {z: [0, 1]}"
    (tmp_path / "s.yaml").write_text(as_yaml("Targets", *lines, f"  targets: {{curve: {target}}}"))
    with pytest.raises(ev.ScenarioError, match=message):
        ev.calibrate(tmp_path / "s.yaml")
    assert len(ran) <= 2


@pytest.mark.parametrize(
    ("given", "ends"),
    [(200, (198, 202)), ({"value": -12, "factor": 1.5}, (-18, -8)), ({"value": -8, "within": "25%"}, (-10, -6))],
)
def test_a_tolerance_gives_the_ends_of_a_target(given, ends):
    (target,) = read_targets({"y": given}, ["baseline"], 0.01, Place("targets"))
    assert (target.low, target.high) == approx(ends)


def test_a_percentage_of_a_few_noisy_runs_is_not_biased():
    """The mean of 1 / mean(x) over four runs, with a coefficient of variation of 0.4, is 4% too high."""
    base = np.random.default_rng(1).gamma(1 / 0.4**2, 0.4**2, (20_000, 4))
    values, _ = Target("t", "y", "a", "b", True, 0, 0).estimate(base + 0.1, base)
    assert (10 / base.mean(axis=1)).mean() > 10.35 and values.mean() == approx(10, abs=0.1)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(0.02, 0.2), st.integers(0, 99))
def test_a_small_region_is_sampled_evenly_and_its_size_is_found(half, seed):
    def score(points, _):
        return np.abs(points - 0.5).max(axis=1)

    region = region_below(score, half, 4, np.random.default_rng(seed))
    assert region.share == approx((2 * half) ** 4, rel=0.5) and score(region.points, 0).max() <= half
    assert region.points.std(axis=0) == approx([half / 3**0.5] * 4, rel=0.12)


def test_waves_are_chosen_anew_when_an_earlier_one_is_replaced(ran, tmp_path):
    """Wealth is 100 z a, so with `a` doubled the second wave belongs at half the z."""

    def second_wave(a):
        scenario, aim = formula(Wealth, replicates=2, parameters={"a": a, "m": 1}), {"value": 400, "within": 40}
        ev.calibrate(scenario, {"z": (1, 5)}, {"wealth": aim}, runs=tmp_path, waves=2, samples=10, overwrite=True)
        return ev.read_results(tmp_path / "wave-2")["summary"]["z"].mean()

    assert second_wave(1) == approx(4, abs=0.4)
    with pytest.warns(ev.VillageNote, match="being replaced with this calibration's runs"):
        assert second_wave(2) == approx(2, abs=0.2)
    with pytest.raises(ev.ResultsError, match="A wave of a calibration has no report"):
        ev.report(tmp_path / "wave-1", tmp_path / "wave.html")


@attrs.frozen
class Odds(ev.Parameters):
    chance: float = ev.parameter(0.5, about="Of winning", source="assumed")


class Prize(ev.Observer):
    def summarise(self, sim):
        return {"sample": 100 * sim.parameters.chance}


@pytest.mark.parametrize(("given", "options"), [((0, 1), {}), ([0.1, 0.2, 0.5], {"waves": 1, "samples": 9})])
def test_any_name_can_be_fitted_between_bounds_or_among_listed_numbers(ran, given, options):
    scenario = {"model": {"step": "year", "parameters": Odds, "observer": Prize}, "steps": 1, "replicates": 2}
    found = ev.calibrate(scenario, {"chance": given}, {"sample": 20}, **options)
    assert found.scenario.value("chance") == approx(0.2, abs=0.002)


class Corner(ev.Observer):
    def summarise(self, sim):
        (u, v), p = luck(sim.seed), sim.parameters
        return {"sum": p.z + p.a + u / 100, "gap": p.z - p.a + v / 100}


def test_a_closing_wave_finds_a_central_set_where_too_few_values_fit_for_an_even_one(ran, tmp_path):
    """The values that fit are a square of 0.1 x 0.1 / 2 around (3, 2), in one of 16."""
    aims = {"sum": {"value": 5, "within": 0.05}, "gap": {"value": 1, "within": 0.05}}
    with pytest.warns(ev.VillageWarning, match="Few sets"):
        found = ev.calibrate(formula(Corner, replicates=2), {"z": (0, 4), "a": (0, 4)}, aims, runs=tmp_path, waves=1)
    assert found.met and (tmp_path / "closing-1").is_dir() and found.sets.height == 1
    assert found.sets.row(0) == approx((3, 2), abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_an_emulator_of_pure_noise_is_no_surer_than_the_mean_of_its_runs(seed):
    rng, target = np.random.default_rng(seed), Target("y", "y", "usual", None, False, -1, 1)
    emulator = Emulator(target, rng.random((80, 3)), rng.normal(size=80), np.ones(80), 4)
    assert emulator.predict(np.full((1, 3), 0.5))[1][0] > 0.95 / 80**0.5


class Rare(ev.Observer):
    def summarise(self, sim):
        return {"count": sim.parameters.m * sim.parameters.z * (luck(sim.seed)[0] > -0.5)}


def test_a_percentage_of_a_count_that_is_often_zero_is_warned_of(ran):
    study = formula(Rare, replicates=2, arms={"usual": {}, "shock": {"parameters": {"m": 2}}})
    aims = {"rise": {"statistic": "count", "arm": "shock", "percent": True, "at_least": 0}}
    with pytest.warns(ev.VillageWarning, match="rise has no value for .* often 0 is biased"):
        ev.calibrate(study, {"z": (1, 4)}, aims, waves=1, samples=20)


@pytest.mark.parametrize("options", [{"waves": 1, "samples": 20, "sets": 4}, {}], ids=["history", "local"])
def test_a_second_fit_keeps_the_sets_of_other_parameters_and_not_the_old_ones_of_its_own(ran, options):
    earlier = formula(Wealth, replicates=2, uncertainty={"a": [5, 6, 7], "z": [8, 9, 10]})
    aim = {"value": 2.5, "within": 1} if options else 2.5
    found = ev.calibrate(earlier, {"z": (1, 4)}, {"tall": aim}, **options).scenario.uncertainty
    assert found["a"] == ((5, 6, 7, 5) if options else (5, 6, 7))
    assert [1.5 <= z <= 3.5 for z in found.get("z", ())] == [True] * options.get("sets", 0)


@pytest.mark.parametrize("options", [{"waves": 1, "samples": 20, "sets": 4}, {}], ids=["history", "local"])
def test_a_shocks_twin_is_the_last_fit(ran, tmp_path, options):
    earlier = ev.load_scenario(formula(Wealth, replicates=2, uncertainty={"a": [5, 6, 7]}, fitted=True))
    aim, file = {"value": 2.5, "within": 1} if options else 2.5, tmp_path / "fitted.yaml"
    fitted = ev.calibrate({"extends": earlier}, {"z": (1, 4)}, {"tall": aim}, file, **options).scenario
    assert fitted.parameters != earlier.parameters
    for shocked in (fitted.override({"m": 3}), ev.load_scenario({"extends": file, "parameters": {"m": 3}})):
        twin = twin_of(shocked)
        assert (twin.parameters, twin.uncertainty) == (fitted.parameters, fitted.uncertainty)


@pytest.mark.parametrize("extends", ["nepal/baseline", ["nepal/v0.1", "nepal/drought"]])
def test_a_fit_of_a_dict_still_extends_what_the_dict_did(ran, tmp_path, extends):
    given = {"extends": extends, "steps": 1, "replicates": 2, "parameters": {"population.households": 2}}
    file = tmp_path / "fitted.yaml"
    ev.calibrate(given, {"expenses.funeral": (1, 9)}, {"households": {"at_least": 1}}, file, waves=1, samples=8)
    assert yaml.safe_load(file.read_text())["extends"] == extends
    quake = ev.load_scenario({"extends": [file, "nepal/earthquake"]})
    assert (quake.value("population.households"), quake.value("earthquake.enabled")) == (2, True)
