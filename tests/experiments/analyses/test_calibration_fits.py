from pathlib import Path

import numpy as np
import polars as pl
import pytest
from formula_models import Targets, as_yaml, formula, luck, with_accounts
from pytest import approx

import ecs_village as ev
from ecs_village.config.saving import save_scenario
from ecs_village.experiments.jobs import replicate_seed


def seeds(count, seed=1):
    return [replicate_seed(seed, replicate) for replicate in range(count)]


def mean_totals(scenario):
    ledgers = pl.concat([ev.Simulation(scenario, seed=seed).run()["ledger"] for seed in seeds(2)])
    return {f"ledger.{name}": ledgers.filter(category=name)["amount"].sum() / 2 for name in ("wage", "other_living")}


@pytest.mark.slow
def test_a_known_labouring_probability_and_living_expense_are_recovered(ran, tmp_path):
    """Footnotes 3 and 4."""
    short = {"steps": 365, "replicates": 2, "population.households": 3, "record.every": "year"}
    scenario = ev.load_scenario("nepal/baseline").override(short)
    targets = mean_totals(scenario.override({"income.labour_probability": 0.3, "expenses.other_living": 35}))
    bounds = {"income.labour_probability": (0.05, 0.5), "expenses.other_living": (10, 60)}
    fitted = ev.calibrate(scenario, bounds, targets, tmp_path / "fitted.yaml")
    assert fitted.met and fitted.parameters["fitted"].to_list() == approx([0.3, 35], rel=0.01)
    assert {job.seed for job in ran} == set(seeds(2))
    written = ev.load_scenario(tmp_path / "fitted.yaml")
    assert written == fitted.scenario and "extends: nepal/baseline" in (tmp_path / "fitted.yaml").read_text()
    assert list(mean_totals(written).values()) == approx(fitted.targets["achieved"].to_list(), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("bounds", [(0, 10), (2.9, 3.5), (0, 100)])
def test_a_curve_is_solved_whatever_the_bounds(ran, bounds):
    fitted = ev.calibrate(formula(Targets, replicates=2), {"z": bounds}, {"curve": 9})
    assert fitted.scenario.value("z") == approx(3, rel=0.005)


def test_standard_errors_are_those_of_the_noise_over_the_slope(ran):
    noise = np.array([luck(seed)[0] for seed in seeds(5)])
    fitted = ev.calibrate(formula(Targets, replicates=5), {"z": (0, 10)}, {"noisy": 20})
    error = noise.std(ddof=1) / 5**0.5
    assert fitted.targets["standard_error"][0] == approx(error)
    found = fitted.parameters.select("fitted", "standard_error").row(0)
    assert found == approx(((20 - noise.mean()) / 4, error / 4), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fit", "targets", "met", "message"),
    [
        ({"z": (0, 2)}, {"curve": 9}, False, "misses curve. These parameters reached a bound, so try widening it: z"),
        ({"z": (0, 5), "m": (0, 5)}, {"curve": 4}, True, "No target responds to m"),
        ({"z": (0, 5), "a": (0, 5)}, {"product": 2}, True, "do not settle z, a"),
        ({"z": (0, 5), "a": (0, 5)}, {"product": 2, "twice": 4}, True, "do not settle z, a"),
        ({"z": (0, 5)}, {"faint": 0.002 + np.mean([luck(seed)[0] for seed in seeds(2)])}, True, "do not settle z"),
    ],
)
def test_a_doubtful_fit_says_so_and_so_does_its_file(ran, tmp_path, fit, targets, met, message):
    with pytest.warns(ev.VillageWarning, match=message):
        assert ev.calibrate(formula(Targets, replicates=2), fit, targets, tmp_path / "f.yaml").met == met
    assert message in (tmp_path / "f.yaml").read_text()


@pytest.mark.slow
def test_spending_given_as_positive_is_pointed_out(ran):
    with pytest.warns(ev.VillageWarning) as caught:
        ev.calibrate(with_accounts(replicates=2), {"a": (0.5, 2)}, {"ledger.food": 1500})
    assert "money spent is negative" in str(caught[-1].message)


@pytest.mark.slow
def test_a_category_that_the_first_runs_lack_counts_as_nothing_in_them(ran):
    lucky = {seed: [luck(own)[1] > 1 for own in seeds(4, seed)] for seed in range(100)}
    seed = next(seed for seed, runs in lucky.items() if runs == [False, False, False, True])
    fitted = ev.calibrate(with_accounts(replicates=4, seed=seed), {"m": (0, 10)}, {"ledger.gift": 25})
    assert fitted.scenario.value("m") == approx(25 / (50 / 4), rel=0.005)


def test_a_statistic_that_some_runs_lack_is_not_taken_as_zero(ran):
    seed = next(seed for seed in range(100) if [luck(own)[0] > 0 for own in seeds(2, seed)] == [True, False])
    with pytest.raises(ev.VillageError, match="no value in some runs"):
        ev.calibrate(formula(Targets, replicates=2, seed=seed), {"z": (0, 5)}, {"sometimes": 1})


@pytest.mark.parametrize(
    ("target", "runs", "advice"),
    [("ledger.foods", 2, '"ledger.food"'), ("food", 2, '"ledger.CATEGORY"'), ("ledger.rent", 20, "Choose from")],
)
def test_a_mistyped_target_is_refused_early(ran, target, runs, advice):
    with pytest.raises(ev.VillageError, match=f'has "{target}".*{advice}'):
        ev.calibrate(with_accounts(replicates=500), {"a": (0, 2)}, {target: -1})
    assert len(ran) == runs


@pytest.mark.slow
def test_the_command_writes_the_fit_and_exits_with_1_on_a_miss(command):
    Path("s.yaml").write_text(as_yaml("Targets", "replicates: 2"))
    code, said = command("calibrate s.yaml --fit z=0:5 --target product=3 --out fits/f.yaml")
    assert code == 0 and "Wrote" in said and ev.load_scenario("fits/f.yaml").value("z") == approx(3, rel=0.005)
    code, said = command("calibrate s.yaml --fit z=0:2 --target product=3 --tolerance 0.0005")
    assert (
        code == 1
        and "missed by more than 0.05%" in said
        and "These parameters reached a bound, so try widening it: z" in said
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fit z=0-5", "LOW:HIGH"),
        ("--fit z=5:0", "lower bound first"),
        ("--fit mean=1:5 --method local", "whole number"),
        ("--fit zz=0:5", 'unknown parameter "zz"'),
        ("--fit z=0:5 --target product=lots", "must be a number"),
        ("--fit z=0:5 --set replicates=1", "needs 2 or more replicates"),
        ("--fit z=0:5 --out s.yaml", "already exists"),
        ("--fit z=0:5 --out .", "is a folder"),
    ],
)
def test_the_command_refuses_a_mistake_before_any_run(command, ran, options, message):
    Path("s.yaml").write_text(as_yaml("Targets", "replicates: 2"))
    code, said = command(f"calibrate s.yaml --target curve=4 {options}")
    assert (code, ran) == (2, []) and message in said


@pytest.mark.parametrize(
    ("target", "short"),
    [("new/f.yaml", True), ("old.yaml", True), ("child.yaml", True), ("base.yaml", False)],
)
def test_a_saved_scenario_loads_as_it_was_even_over_a_file_that_it_extends(tmp_path, target, short):
    (tmp_path / "base.yaml").write_text(as_yaml("Targets", "parameters: {a: 4}", "vary: {m: [1, 2]}"))
    (tmp_path / "child.yaml").write_text("extends: base.yaml\ndescription: Mine\nseed: 5\n")
    (tmp_path / "old.yaml").write_text("an earlier fit")
    scenario = ev.load_scenario(tmp_path / "child.yaml").override({"z": 1e-7, "m": 1, "replicates": 9})
    save_scenario(scenario, tmp_path / target, ["A note"])
    assert ev.load_scenario(tmp_path / target) == scenario
    assert ("extends" in (tmp_path / target).read_text()) == short


def test_a_saved_scenario_that_cannot_be_loaded_is_warned_of(tmp_path):
    class Local(ev.Observer):
        pass

    with pytest.warns(ev.VillageWarning, match="does not restore the scenario"):
        save_scenario(ev.load_scenario(formula(Local)), tmp_path / "f.yaml", [])
