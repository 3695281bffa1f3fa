from collections import Counter
from importlib import import_module
from math import pi
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from formula_models import Fragile, Ishigami, Kinds, Linear, Responses, Weighs, as_yaml, formula, luck
from pytest import approx
from scipy import stats

import ecs_village as ev

pytestmark = pytest.mark.filterwarnings("ignore:Some .* are left out.* patchy")

TABLE_7 = {
    "animal_purchase_price": [(400, 320, 480), (5000, 4000, 6000), (3000, 2550, 3900), (10000, 8500, 13000)],
    "animal_slaughter_price": [(1200, 960, 1440), (7600, 6080, 9120), (28000, 19600, 36400), (42000, 29400, 54600)],
    "career_advancement": [(0.5, 0.42, 0.57), (0.25, 0.17, 0.32), (0.75, 0.64, 0.86), *[(0.5, 0.43, 0.58)] * 2],
    "cash_crop_price": [(22, 18, 26), (18, 14, 22), (25, 20, 30)],
    "cottage_industry": [(135, 115, 155), (90, 77, 104), (225, 191, 259), (150, 128, 173), (4140, 3312, 4968)],
    "day_to_day_expenses": [(27, 22, 32), (52, 42, 62)],
    "educational_expenses": [(400, 200, 800), (800, 400, 1600)],
    "event_costs": [(200, 160, 240), (100000, 80000, 120000), (200000, 160000, 240000)],
    "salary_abroad": [(10000, 9000, 12000)],
    "salary_in_nepal": [(12000, 10800, 13200), (15000, 13500, 16500), (20000, 18000, 22000), (25000, 22500, 27500)],
    "labouring": [(500, 450, 600), (0.19, 0.15, 0.23)],
}
"""C, C- and C+."""
APART = {"z": [0, 2], "a": [0, 3], "m": [0, 5]}
TOGETHER = {"both": {"z": [0, 2], "a": [3, 0]}, "idle": {"m": [0, 5]}}


@pytest.fixture
def jobs(monkeypatch):
    """Evaluates each job's formula in place of simulating and storing it, so that a design can be large."""
    done = []

    def carry_out(scenario, design, out, workers, *, overwrite, analyse):
        rows = []
        for job in map(design.job, range(design.runs)):
            knobs = [job.settings.get(key, 1.0) for key in "zam"]
            labels = {key: value for key, (value, _) in job.labels.items()}
            if scenario.observer is Weighs:
                values = Weighs.of(scenario.override(job.settings).parameters)
            else:
                values = scenario.observer.of(*knobs, *luck(job.seed))
            rows.append({"run": job.run, **labels, **values})
            done.append(job)
        return {analyse[0]: analyse[1]({"summary": pl.DataFrame(rows[::-1], infer_schema_length=None)})}

    monkeypatch.setattr(import_module("ecs_village.experiments.sensitivity"), "carry_out", carry_out)
    return done


def column(table, name, statistic="y"):
    return dict(table.filter(statistic=statistic).select("group", name).rows())


def test_the_bundled_groups_are_table_7():
    scenario = ev.load_scenario("nepal/sensitivity")
    groups = scenario.sensitivity.items()
    assert {
        name: [(scenario.value(key), *ends) for key, ends in members.items()] for name, members in groups
    } == TABLE_7
    assert (2 * len(groups) + 1) * scenario.replicates == 4600
    footnote_30 = [
        scenario.value(key) for key in ("earthquake.enabled", "crops.variability", "fertility.rate", "steps")
    ]
    assert footnote_30 == [False, "status_quo", 2.1, 5475]


def test_the_bundled_study_and_validation_have_the_papers_runs():
    study, validation = ev.load_scenario("nepal/study"), ev.load_scenario("nepal/validation")
    assert (study.replicates, [len(levels) for levels in study.vary.values()]) == (200, [2, 2, 2])
    assert all(study.value(key) == levels[0] for key, levels in study.vary.items())
    assert (validation.replicates, validation.steps, validation.vary) == (200, 365, {"fertility.rate": (2.1, 1.6)})


@pytest.fixture
def one_at_a_time(jobs):
    table = ev.sensitivity(formula(Responses, sensitivity={"z": [0.5, 3], "a": [0, 2]}, replicates=15))
    draws = np.array([luck(seed) for seed in dict.fromkeys(job.seed for job in jobs)])
    assert len(draws) == 15
    return {(row["statistic"], row["group"], row["level"]): row for row in table.to_dicts()}, *draws.T


def test_one_at_a_time_gives_the_change_in_the_mean_and_mann_whitneys_p(one_at_a_time):
    rows, u, v = one_at_a_time
    for level, step in (("low", -0.5), ("high", 2)):
        before, after, row = 10 + u, 10 + u + step * (5 + 3 * v), rows["noisy", "z", level]
        assert row["change_percent"] == approx(100 * (after.sum() / before.sum() - 1))
        assert row["p_value"] == approx(stats.mannwhitneyu(before, after, alternative="two-sided").pvalue)
    assert [rows["noisy", "a", "high"][name] for name in ("change_percent", "low", "high", "p_value")] == [0, 0, 0, 1]


def test_a_percentages_interval_holds_the_ratios_that_a_paired_test_accepts(one_at_a_time):
    rows, u, v = one_at_a_time
    before, after, row = 10 + u, 10 + u + 2 * (5 + 3 * v), rows["noisy", "z", "high"]
    assert row["low"] < row["change_percent"] < row["high"]
    assert [stats.ttest_rel(after, before * (1 + row[end] / 100)).pvalue for end in ("low", "high")] == approx(
        [0.05] * 2
    )
    assert [rows["scaled", "z", "high"][end] for end in ("low", "high")] == approx([200, 200])


def test_a_percentage_of_a_baseline_that_is_negative_or_near_zero(one_at_a_time):
    rows, *_ = one_at_a_time
    owed, doubtful, zero = (rows[name, "z", "high"] for name in ("owed", "about_zero", "zero"))
    assert 49.9 < owed["low"] < owed["change_percent"] < owed["high"] < 50.1  # from -40 to -20
    assert doubtful["change_percent"] > 0 and (doubtful["low"], doubtful["high"]) == (None, None)
    assert (zero["change_percent"], zero["p_value"]) == (None, 1)


@pytest.mark.slow
def test_sobols_indices_of_the_ishigami_function(jobs):
    table = ev.sensitivity(
        formula(Ishigami, sensitivity={key: [-pi, pi] for key in "zam"}), method="sobol", samples=1024
    )
    z, a, zm = (1 + 0.1 * pi**4 / 5) ** 2 / 2, 7**2 / 8, 0.1**2 * pi**8 * (1 / 18 - 1 / 50)
    assert table["group"].to_list() == ["z", "a", "m", "chance"]
    for name, parts in {"first_order": [z, a, 0, 0], "total": [z + zm, a, zm, 0]}.items():
        known, low, high = np.array(parts) / (z + a + zm), *(table[f"{name}_{e}"].to_numpy() for e in ("low", "high"))
        assert (low <= known).all() and (known <= high).all() and (high - low < 0.2).all()
        assert table[name].to_list() == approx(known, abs=0.03)


@pytest.mark.slow
def test_chance_gets_the_share_of_the_variance_that_is_noise(jobs):
    # 3z varies by 36 / 12, 2a by 36 / 12 and the noise by 1.
    table = ev.sensitivity(formula(Linear, sensitivity=APART), method="sobol", samples=512)
    for name in ("first_order", "total"):
        assert column(table, name) == approx({"z": 3 / 7, "a": 3 / 7, "m": 0, "chance": 1 / 7}, abs=0.05)
    assert column(table, "total")["m"] == 0
    assert set(column(table, "total", "constant").values()) == {None}
    whole = sum(all(luck(job.seed)[0] <= 1 for job in jobs[start : start + 6]) for start in range(0, len(jobs), 6))
    assert column(table, "samples", "patchy")["z"] == whole < 512


def test_morriss_effects_on_a_line_are_its_rise_over_each_range(jobs):
    table = ev.sensitivity(formula(Linear, sensitivity=APART), method="morris", samples=8)
    assert column(table, "mu") == approx({"z": 3 * 2, "a": -2 * 3, "m": 0})
    for name in ("mu_star", "mu_star_low", "mu_star_high"):
        assert column(table, name) == approx({"z": 6, "a": 6, "m": 0})
    assert column(table, "sigma") == approx(dict.fromkeys("zam", 0), abs=1e-9)
    assert len({job.seed for job in jobs}) == 8


@pytest.mark.parametrize(
    ("groups", "by", "effects"),
    [
        (TOGETHER, "group", {"both": 12, "idle": 0}),
        (TOGETHER, "parameter", {"z": 6, "a": 6, "m": 0}),
        ({"z": [0, 2]}, "group", {"z": 6}),
    ],
)
def test_a_groups_members_move_together_from_first_value_to_second(jobs, groups, by, effects):
    table = ev.sensitivity(formula(Linear, sensitivity=groups), method="morris", by=by, samples=4)
    assert column(table, "mu") == approx(effects)


@pytest.mark.parametrize("ends", [[1, 4], [4, 1]])
def test_each_whole_number_is_sampled_as_often(jobs, ends):
    ev.sensitivity(formula(Linear, sensitivity={"mean": ends}), method="sobol", samples=16)
    assert Counter(job.settings["mean"] for job in jobs) == dict.fromkeys((1, 2, 3, 4), 16)


def test_a_value_outside_its_own_range_is_warned_of(jobs):
    with pytest.warns(ev.VillageWarning, match='"z" is 7, but is varied from 0 to 2'):
        ev.sensitivity(formula(Linear, sensitivity=APART, parameters={"z": 7}, replicates=2))


@pytest.mark.slow
def test_real_workers_give_the_stand_ins_indices(request, tmp_path):
    scenario = formula(Ishigami, sensitivity={"z": [-pi, pi], "a": [-pi, pi]})
    table = ev.sensitivity(scenario, tmp_path, method="sobol", samples=4, workers=1)
    assert ev.read_results(tmp_path)["sensitivity"].equals(table)
    request.getfixturevalue("jobs")
    assert ev.sensitivity(scenario, method="sobol", samples=4).equals(table)


@pytest.mark.slow
def test_raising_samples_continues_a_sobol_folder(request, ran, tmp_path):
    scenario = formula(Linear, sensitivity={"z": [0, 2]})
    ev.sensitivity(scenario, tmp_path, method="sobol", samples=4)
    table = ev.sensitivity(scenario, tmp_path, method="sobol", samples=8)
    assert [job.run for job in ran] == sorted([*range(8 * 4), 15])  # the last that had finished is made again
    request.getfixturevalue("jobs")
    assert ev.sensitivity(scenario, method="sobol", samples=8).equals(table)


def test_a_folder_is_not_continued_as_another_design(ran, tmp_path):
    scenario = formula(Linear, sensitivity={"z": [0, 2], "a": [0, 3]})
    ev.sensitivity(scenario, tmp_path, method="morris", samples=4)
    with pytest.raises(ev.VillageError, match="--overwrite"):
        ev.sensitivity(scenario, tmp_path, method="morris", samples=5)
    with pytest.raises(ev.VillageError, match="--overwrite"):
        ev.sensitivity(scenario | {"sensitivity": {"a": [0, 3], "z": [0, 2]}}, tmp_path, method="morris", samples=4)


def test_the_command_prints_and_stores_its_findings(command):
    Path("s.yaml").write_text(as_yaml("Responses", "replicates: 2", "sensitivity: {z: [0.5, 3]}"))
    code, said = command("sensitivity s.yaml --out o --confidence 0.5")
    assert code == 0 and "paired 50% interval" in said and "z low -50 -50 -50" in said
    assert ev.read_results("o")["sensitivity"].height == 5 * 2
    code, said = command("compare o")
    assert code == 2 and "a sensitivity analysis" in said


@pytest.mark.parametrize(("method", "heading"), [("morris", "mu_star_high"), ("sobol", "first_order_low")])
def test_the_command_prints_a_global_methods_indices(command, jobs, method, heading):
    Path("s.yaml").write_text(as_yaml("Linear", "sensitivity: {z: [0, 2], a: [0, 3]}"))
    code, said = command(f"sensitivity s.yaml --method {method} --samples 32")
    assert code == 0 and heading in said
    assert said.partition("Some samples")[0].count(" samples ") == 1  # for the one statistic that has gaps


def test_a_failed_run_leaves_no_findings(command):
    Path("s.yaml").write_text(as_yaml(Fragile.__name__, "replicates: 2", "sensitivity: {z: [0, 2]}"))
    code, said = command("sensitivity s.yaml --out o")
    assert code == 1 and "2 of 6 runs failed" in said and not Path("o/sensitivity").exists()


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("", "", "nothing to vary"),
        ("sensitivity: {z: [0, 2]}", "", "`replicates` of 2 or more"),
        ("sensitivity: {z: [0, 2]}", "--samples 8", "for the morris and sobol methods"),
        ("sensitivity: {z: [0, 2]}", "--method sobel", 'Did you mean "sobol"?'),
        ("sensitivity: {z: [0, 2]}", "--method sobol --samples 100", "a power of two"),
        ("sensitivity: {z: [0, 2]}", "--by name", '"group" or "parameter"'),
        ("sensitivity: {z: [0, 2]}\nvary: {a: [1, 2]}", "", "needs a single scenario"),
    ],
)
def test_the_command_refuses_a_mistake_before_any_run(command, ran, lines, options, message):
    Path("s.yaml").write_text(as_yaml("Linear", lines))
    code, said = command(f"sensitivity s.yaml {options}")
    assert (code, ran) == (2, []) and message in said


def mixed(**groups):
    return {
        "model": {"step": "year", "parameters": Kinds, "observer": Weighs},
        "steps": 1,
        "systems": [],
        "replicates": 2,
        "sensitivity": groups,
    }


@pytest.mark.filterwarnings("ignore:.*but is varied from")
@pytest.mark.parametrize("ends", [[1, 2], [1, 3], [9, 2], [0, 7]])
def test_morris_gives_a_lines_whole_rise_for_whole_numbers_and_for_true_or_false(jobs, ends):
    table = ev.sensitivity(mixed(both={"whole": ends, "real": [0, 1]}, is_on=[False, True]), method="morris", samples=6)
    assert table.select("mu", "sigma").rows() == [approx((10 * (ends[1] - ends[0]) + 12, 0)), approx((100, 0))]


def test_named_choices_are_factors_in_every_method(jobs):
    study = mixed(soil=["poor", "fair", "good"])
    # They add 0, 1,000 and 3,000, so the three pairs differ by 2,000 on average.
    assert ev.sensitivity(study, method="morris", samples=6)["mu_star"].item() == approx(2000)
    assert ev.sensitivity(study).select("level", "mean").rows() == [("poor", 22), ("fair", 1022), ("good", 3022)]
    assert ev.sensitivity(study, method="sobol", samples=64)["total"].to_list() == approx([1, 0], abs=0.15)


def test_samples_that_are_left_out_are_warned_of(jobs):
    with pytest.warns(ev.VillageWarning, match=r"left out.*patchy \(\d+ of 32\)"):
        ev.sensitivity(formula(Linear, sensitivity={"z": [0, 2]}), method="morris", samples=32)
