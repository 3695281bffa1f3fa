"""A study over sets of uncertain values, and its two intervals."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from check_intervals import coverage
from formula_models import Formula, as_yaml, formula, luck
from pytest import approx
from scipy import stats

import ecs_village as ev
from ecs_village import figures
from ecs_village.components import Household
from ecs_village.config.shared_sets import sets_of
from ecs_village.config.twins import twin_of
from ecs_village.experiments.assumptions import half_widths, half_widths_of
from ecs_village.experiments.fitting.spaces import read_fit
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.findings import Findings
from ecs_village.figures.saving import specification
from ecs_village.files.documents import Place
from ecs_village.model.parameters import entries

SETS = {"a": [1, 2, 3, 4, 5, 6], "mean": [4, 1, 6, 5, 1, 4]}


class Shocked(Formula):
    @staticmethod
    def of(z, a, m, u, v):
        return {"y": 50 * u + z * (10 * a + v)}


@pytest.fixture(scope="module")
def study(swept):
    return ev.read_results(swept(formula(Shocked, replicates=18, vary={"z": [0, 1]}, uncertainty=SETS)))


@pytest.mark.slow
def test_the_intervals_are_those_of_an_analysis_of_variance(study):
    runs = study["summary"].filter(z=1).sort("run")
    assert runs["parameter_set"].to_list() == [*range(6)] * 3
    effects = (10 * np.tile(SETS["a"], 3) + [luck(seed)[1] for seed in runs["seed"]]).reshape(3, 6)
    within, between = effects.var(axis=0, ddof=1).mean(), 3 * effects.mean(axis=0).var(ddof=1)
    chance = stats.t.ppf(0.975, 12) * (within / 18) ** 0.5
    overall = stats.t.ppf(0.975, 5) * ((between - within) / 3 + between / 18) ** 0.5
    tables = ev.compare(study)
    found = tables["effects"].select("effect", "low", "high", "overall_low", "overall_high").rows()
    assert found[0][:3] == approx(effects.mean() + np.array([0, -chance, chance]))
    assert found[0][3:] == approx(effects.mean() + np.array([-overall, overall]), rel=0.001)  # The sets differ clearly.
    assert tables["sets"]["effect"].to_list() == approx(effects.mean(axis=0))


@pytest.mark.slow
def test_the_parameter_that_makes_the_spread_is_named(study, command):
    shares = dict(ev.compare(study)["assumptions"].select("parameter", "share").rows())
    assert shares["a"] > 0.99 and shares["mean"] < 0.05
    study.write("kept")
    said = command("compare kept")[1]
    assert "a explains about 100% of the uncertainty that the assumptions add to the effect of z on y" in said
    assert "mean explains" not in said
    assert "overall_low" in str(specification(figures.effects(study)))


@pytest.mark.slow
def test_both_intervals_cover_what_they_claim():
    """Chance's is of the mean over these sets; the overall one is of the value under a set that is not among them."""
    rng, sets, covered = np.random.default_rng(1), np.arange(100) % 20, np.zeros(2)
    for _ in range(600):
        *truths, other = rng.normal(0, 1, 21)
        values = np.array(truths)[sets] + rng.normal(0, 1.5, 100)
        covered += np.abs(values.mean() - [np.mean(truths), other]) <= half_widths_of(values, sets, 0.95)
    assert covered / 600 == approx([0.95, 0.95], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("sets", "size"), [(3, 2), (10, 2), (10, 10), (25, 8)])
@pytest.mark.parametrize("spread", [0.1, 0.2, 0.35, 0.5, 1, 3])
def test_the_overall_interval_covers_at_least_93_percent_however_little_the_sets_differ(sets, size, spread):
    assert coverage(sets, size, spread, 4_000)[0].mean() >= 0.93


@pytest.mark.slow
def test_the_overall_interval_is_the_quantile_of_drawing_both_mean_squares():
    rng, (within, between) = np.random.default_rng(3), (175.0, 20.0)  # The estimated variance between sets is zero.
    noise, apart = within / rng.chisquare(175, 10**6), between / rng.chisquare(24, 10**6)
    noise, apart = noise[apart > noise], apart[apart > noise]
    drawn = rng.normal(0, np.sqrt((apart - noise) / 8 + apart / 200))
    found = half_widths(*np.array([[within], [between], [200], [25], [25 * 8**2]]), 0.95)[1]
    assert found == approx(np.quantile(np.abs(drawn), 0.95), rel=0.01)


def test_impacts_running_sums_give_the_same_intervals_with_sets_of_any_size():
    sets = np.array([0, 0, 0, 1, 1, 2, 2, 2, 2, 3])
    values, ratio = np.random.default_rng(2).normal(1e6 + 5 * sets), Ratio(sets.tolist())
    for value in values:
        ratio.add(np.array([14 * value]), np.array([14.0]))
    found = ratio.interval(0.9)
    halves = [(found[name] - found["effect"]).item() for name in ("high", "overall_high")]
    assert halves == approx(half_widths_of(values, sets, 0.9))


def test_with_one_replicate_a_set_there_is_a_warning_and_no_overall_interval(ran):
    with pytest.warns(ev.VillageWarning, match="Set `replicates` to 12"):
        results = ev.sweep(formula(Shocked, replicates=3, vary={"z": [0, 1]}, uncertainty=SETS))
    low, overall = ev.compare(results)["effects"].select("low", "overall_low").row(0)
    assert low is not None and overall is None


def test_a_value_that_is_set_varied_or_an_arms_own_stands_in_every_set(ran, tmp_path):
    (tmp_path / "base.yaml").write_text(as_yaml("Linear", "replicates: 4"))
    (tmp_path / "sets.yaml").write_text("extends: base.yaml\nuncertainty: [{z: 1, a: 1, m: 1}, {z: 2, a: 2, m: 2}]")
    (tmp_path / "mine.yaml").write_text("extends: base.yaml\nparameters: {a: 7}\narms: {own: {parameters: {z: 9}}}")
    mine, sets = str(tmp_path / "mine.yaml"), str(tmp_path / "sets.yaml")
    assert list(ev.load_scenario(sets).override({"z": 3}).uncertainty) == ["a", "m"]
    for joined in ({"extends": [mine, sets]}, {"extends": mine, "uncertainty": sets}):
        with pytest.warns(ev.VillageNote, match="own value for a is used in place of"):
            assert list(ev.load_scenario(joined).uncertainty) == ["z", "m"]
    summary = ev.sweep({"extends": mine, "vary": {"m": [5]}}, over=sets)["summary"]
    assert summary["y"].to_list() == approx([3 * 9 - 2 * 7 + luck(seed)[0] for seed in summary["seed"]])
    assert {job.settings["m"] for job in ran} == {5} and {job.settings["z"] for job in ran} == {1, 2}


def test_the_sets_survive_a_manifest_and_may_be_a_frame():
    scenario = ev.load_scenario(formula("formula_models:Linear", uncertainty=pl.DataFrame(SETS)))
    assert ev.load_scenario(scenario.to_dict()).uncertainty == {key: tuple(own) for key, own in SETS.items()}


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ("{z: [1, 2], a: [1, 2, 3]}", 's.yaml:4: "a" has 3 values, and "z" has 2'),
        ("[{z: 1, a: 1}, {z: 2}]", '"a" is in only some of the sets'),
        ("{z: 1}", "two or more"),
        ("{mean: [1, 1.5]}", "whole number"),
        ("{steps: [1, 2]}", "only parameters"),
        ("nepal/baseline", "has no `uncertainty`"),
    ],
)
def test_mistaken_sets_are_refused(command, sets, message):
    Path("s.yaml").write_text(as_yaml("Linear", f"uncertainty: {sets}"))
    code, said = command("check s.yaml")
    assert code == 2 and message in said


class Levy(ev.System):
    def process(self, sim):
        for home, _ in sim.query(Household):
            sim.ledger.book(home, "levy", -sim.parameters.expenses.funeral)


@pytest.mark.slow
def test_impact_gives_both_intervals_in_its_tables_words_and_figure(ran):
    """The levy is the uncertain value, so chance adds nothing."""
    still = {"extends": "nepal/baseline", "steps": 1, "systems": [], "parameters": {"population.households": 2}}
    usual = ev.load_scenario(still)
    sets = {"extends": usual, "uncertainty": {"expenses.funeral": [1000, 2000, 3000]}}
    found = ev.impact({"extends": usual, "systems": [Levy]}, usual, over=sets, replicates=6)
    half = stats.t.ppf(0.975, 2) * 1000 * (1 + 1 / 3) ** 0.5
    for rows in (found["groups"].filter(measure="net_finances", group="all"), found["channels"].filter(group="all")):
        ends = rows.select("low", "high", "overall_low", "overall_high").row(0)
        assert ends == approx((-2000, -2000, -2000 - half, -2000 + half))
    assert "With the uncertain assumptions too, it is -6,970 to +2,970." in Findings(found, "scenario").in_full()[1]
    assert "overall_low" in str(specification(figures.effect_over_time(found)))
    assert found["households"]["parameter_set"].n_unique() == 3


STILL = "extends: nepal/baseline\nsteps: 1\nparameters: {population.households: 2}\n"
FILES = {
    "usual": STILL + "systems: [test_studies_over_sets:Levy]",
    "dear": "extends: usual.yaml\nparameters: {expenses.funeral: 5}\nuncertainty: {expenses.funeral: [4, 6]}",
    "fixed": "extends: usual.yaml\nparameters: {expenses.funeral: 5}",
    "sets": "extends: usual.yaml\nuncertainty: {expenses.funeral: [1, 3]}",
    "dear_arm": "extends: usual.yaml\narms: {usual: {}, dear: dear.yaml}",
    "fixed_arm": "extends: usual.yaml\narms: {usual: {}, fixed: fixed.yaml}",
    "fitted_quake": "extends: [dear.yaml, nepal/earthquake]",
}


@pytest.fixture
def files(tmp_path, monkeypatch, ran):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(f"{name}.yaml").write_text(text)


def levies(scenario, **options):
    """In each run: the two arms of the first set, and then those of the second."""
    ev.impact(scenario, replicates=4, out="runs", **options)
    ledger = ev.read_results("runs")["ledger"].filter(pl.col("run") < 4, category="levy")
    return ledger.group_by("run").agg(-pl.col("amount").mean()).sort("run")["amount"].to_list()


@pytest.mark.slow
@pytest.mark.parametrize(("study", "against"), [("dear.yaml", "usual.yaml"), ("dear_arm.yaml", None)])
def test_an_uncertain_stressors_twin_keeps_the_usual_value(files, study, against):
    usual = ev.load_scenario("usual.yaml").value("expenses.funeral")
    with pytest.warns(ev.VillageNote, match='"usual.*" keeps its own expenses.funeral'):
        assert levies(study, against=against) == [usual, 4, usual, 6]


@pytest.mark.slow
@pytest.mark.parametrize(("study", "against"), [("fixed.yaml", "usual.yaml"), ("fixed_arm.yaml", None)])
@pytest.mark.parametrize("over", ["sets.yaml", pl.DataFrame({"expenses.funeral": [1, 3]})], ids=["file", "frame"])
def test_a_value_that_only_the_stressor_sets_is_still_uncertain_in_its_twin(files, study, against, over):
    assert levies(study, against=against, over=over) == [1, 5, 3, 5]


@pytest.mark.slow
@pytest.mark.parametrize(("study", "against"), [("dear.yaml", "usual.yaml"), ("dear_arm.yaml", None)])
@pytest.mark.parametrize("over", ["sets.yaml", pl.DataFrame({"expenses.funeral": [1, 3]})], ids=["file", "frame"])
def test_an_uncertain_stressor_keeps_its_sets_over_others_of_the_same_parameter(files, study, against, over):
    usual = ev.load_scenario("usual.yaml").value("expenses.funeral")
    with pytest.warns(ev.VillageNote, match="a stressor has its own sets for expenses.funeral"):
        assert levies(study, against=against, over=over) == [usual, 4, usual, 6]


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        "extends: [sets.yaml, dear_arm.yaml]",
        "extends: [dear_arm.yaml, sets.yaml]",
        "extends: [usual.yaml, dear_arm.yaml]",
        "extends: [sets.yaml, dear.yaml]",
        FILES["dear"].replace("usual.yaml", "sets.yaml"),
    ],
)
def test_an_uncertain_stressor_keeps_its_sets_however_it_is_joined_to_a_village(files, given):
    Path("joined.yaml").write_text(given)
    usual = ev.load_scenario("usual.yaml").value("expenses.funeral")
    assert levies("joined.yaml") == [usual, 4, usual, 6]


def test_two_stressors_with_their_own_sets_for_one_parameter_are_refused(files):
    Path("cheap.yaml").write_text(FILES["dear"].replace("5", "2").replace("4, 6", "1, 3"))
    with pytest.raises(ev.ScenarioError, match="each have their own sets"):
        ev.load_scenario({"extends": "usual.yaml", "arms": {"dear": "dear.yaml", "cheap": "cheap.yaml"}})


@pytest.mark.slow
def test_a_description_says_which_arms_the_sets_reach(files, command):
    def row(more):
        command(f"describe dear_arm.yaml --over sets.yaml --odd --out odd.md --overwrite {more}")
        lines = Path("odd.md").read_text(encoding="utf-8").splitlines()
        return [line for line in lines if line.startswith("| `expenses.funeral`")][-1]

    whole = row("")
    assert "`4` to `6` over the sets (but always `" in whole and "` in the arm usual)" in whole
    assert Path("odd.md").read_text(encoding="utf-8").count("The sets replace its expenses.funeral.") == 1
    assert "`4` to `6` over the sets, in place of `5`" in row("--arm dear")
    assert "sets" not in row("--arm usual")


@pytest.mark.slow
def test_twins_that_open_with_different_money_are_pointed_out(ran):
    usual = ev.load_scenario({"extends": "nepal/baseline", "steps": 2, "parameters": {"population.households": 3}})
    dear = {"expenses.other_living": 1000}
    shocks = {"parameters": dear}, {"changes": [{"from": usual.start, "set": dear}]}
    told = [Findings(ev.impact({"extends": usual, **one}, usual, replicates=2), "scenario").in_full() for one in shocks]
    assert ["do not start with the same money" in " ".join(one) for one in told] == [True, False]


@pytest.mark.slow
def test_sets_that_replace_a_studys_own_say_so(files):
    Path("study.yaml").write_text("extends: dear.yaml\narms: {usual: {}, fixed: {parameters: {expenses.funeral: 9}}}")
    with pytest.warns(ev.VillageNote, match="sets.yaml replace the scenario's own for expenses.funeral"):
        assert levies("study.yaml", over="sets.yaml") == [1, 9, 3, 9]


@pytest.mark.slow
def test_a_shock_to_a_fitted_village_is_set_against_that_village(files):
    assert levies("fitted_quake.yaml") == [4, 4, 6, 6]


def test_a_shock_to_two_fits_is_set_against_both(files):
    for name, value in (("one", "expenses.funeral: 7"), ("other", "income.labour_wage: 9")):
        Path(f"{name}.yaml").write_text(f"extends: usual.yaml\nfitted: true\nparameters: {{{value}}}")
    twin = twin_of(ev.load_scenario({"extends": ["one.yaml", "other.yaml", "nepal/earthquake"]}))
    assert [twin.value(key) for key in ("expenses.funeral", "income.labour_wage", "earthquake.enabled")] == [
        7,
        9,
        False,
    ]


@pytest.mark.slow
def test_a_stressor_that_sets_a_fitted_value_leaves_it_uncertain_in_its_evident_twin(files):
    Path("stressor.yaml").write_text("extends: sets.yaml\nparameters: {expenses.funeral: 5}")
    assert levies("stressor.yaml") == [1, 5, 3, 5]


@pytest.mark.parametrize("spelling", ["out/fitted.yaml", "{}/out/fitted.yaml", "out/../out/fitted"])
def test_sets_replace_a_guess_that_they_share_with_the_study_however_its_file_is_reached(files, tmp_path, spelling):
    Path("out").mkdir()
    Path("out/fitted.yaml").write_text("extends: ../fixed.yaml\nuncertainty: {expenses.funeral: [1, 3]}")
    study = ev.load_scenario({"extends": "fixed.yaml", "uncertainty": spelling.format(tmp_path)})
    assert study.uncertainty == {"expenses.funeral": (1, 3)}


def test_a_frame_says_when_it_replaces_a_value_that_was_set(ran):
    study = ev.load_scenario(formula("formula_models:Linear", replicates=4)).override({"a": 7})
    with pytest.warns(ev.VillageNote, match="the frame replaces the scenario's a\\. "):
        ev.sweep(study, over=pl.DataFrame({"a": [1, 2], "z": [1, 2]}))


def test_an_arm_that_is_run_alone_keeps_the_sets_that_reach_it(files):
    study = ev.load_scenario("dear_arm.yaml")
    assert [dict(study.arm(name).uncertainty) for name in study.arms] == [{}, {"expenses.funeral": (4, 6)}]


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 4])
def test_sets_of_other_parameters_are_crossed_with_a_scenarios_own(ran, count):
    own = formula("formula_models:Linear", replicates=4 * count, uncertainty={"z": [1, 2]})
    with pytest.warns(ev.VillageNote, match=f"crossed with those for z, which makes {2 * count}"):
        ev.sweep(own, over=pl.DataFrame({"a": range(count)}))
    tried = sorted((job.settings["z"], job.settings["a"]) for job in ran)
    assert tried == sorted([(z, a) for z in (1, 2) for a in range(count)] * 2)


@pytest.mark.slow
def test_nepals_defaults_are_one_of_its_sets_and_only_its_fitted_values_vary_within_their_bounds():
    scenario, plan = ev.load_scenario("nepal/uncertainty"), ev.load_scenario("nepal/calibration")
    groups = read_fit(plan, plan.calibration["fit"].value, Place("fit"))
    bounds = {key: ends for members in groups.values() for key, ends in members.items()}
    fitted = {one.key for one in entries(scenario.parameters) if "nepal/calibration" in one.declaration.source}
    assert set(scenario.uncertainty) == set(bounds) == fitted
    assert {key: scenario.value(key) for key in bounds} in sets_of(scenario.uncertainty)
    for key, values in scenario.uncertainty.items():
        assert all(one in bounds[key] or min(bounds[key]) < one < max(bounds[key]) for one in values)
