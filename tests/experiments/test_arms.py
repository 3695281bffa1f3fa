"""Arms and levels: each run of a sweep is that scenario run alone, however its values were set."""

import datetime as dt
import json
import warnings

import attrs
import numpy as np
import pytest
import small_study
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.config.arm_labels import label
from ecs_village.config.scenario import variant
from ecs_village.experiments.pickles import pack, unpack
from ecs_village.experiments.sweeps import varied_arms
from ecs_village.files.documents import Place

village = small_study.village
BASE = {"extends": "nepal/baseline", "steps": 30, "record": {"every": "month"}}
LOCKDOWN = {"changes": [{"from": "2015-01-05", "set": {"income.labour_probability": 0}}]}


@attrs.frozen
class Aid(ev.Parameters):
    amount: float = ev.parameter(100.0, about="A day", source="assumed")


class Grant(ev.System):
    parameter_groups = {"aid": Aid}

    def process(self, sim):
        for home, _ in sim.query(ev.components.Household):
            sim.ledger.book(home, "aid", sim.parameters.aid.amount)


def as_a_worker_makes_them(scenario):
    study = unpack(pack(scenario))[0]
    return [variant(study, arm.name, arm.settings, Place("test")) for arm in varied_arms(scenario)]


staples = st.dictionaries(st.sampled_from(["rice", "maize", "millet"]), st.sampled_from([None, 0.1, 0.2]), min_size=1)


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(staples, st.sampled_from([0.3, 0.4]), st.sampled_from(["override", "child", "manifest"]))
def test_a_varied_group_is_set_over_whatever_is_set_later(level, wheat, how):
    study, later = ev.load_scenario(BASE | {"vary": {"food.staples_kg": [level]}}), {"food.staples_kg.wheat": wheat}
    study = ev.load_scenario({"extends": study, "parameters": later}) if how == "child" else study.override(later)
    if how == "manifest":
        study = ev.load_scenario(json.loads(json.dumps(study.to_dict())))
    [run] = as_a_worker_makes_them(study)
    usual = ev.load_scenario(BASE).value("food.staples_kg")
    assert run.value("food.staples_kg") == {
        k: v for k, v in {**usual, "wheat": wheat, **level}.items() if v is not None
    }


def test_a_whole_group_from_python_loses_the_entries_that_it_lacks():
    food = attrs.evolve(ev.load_scenario(BASE).parameters.food, staples_kg={"rice": 0.5})
    [run] = as_a_worker_makes_them(ev.load_scenario(BASE | {"vary": {"food": [food]}}))
    assert (
        run.value("food.staples_kg")
        == ev.load_scenario(BASE).override({"food": food}).value("food.staples_kg")
        == {"rice": 0.5}
    )


@pytest.mark.slow
def test_arms_cross_with_vary_and_each_run_can_be_made_alone(tmp_path):
    arms = {"usual": {}, "lockdown": LOCKDOWN, "aid": {"systems": {"add": [Grant]}}}
    study = ev.load_scenario(BASE | {"replicates": 2, "arms": arms, "vary": {"aid.amount": [100, 300]}})
    results = ev.sweep(study, tmp_path / "out", workers=2)
    summary = results["summary"].sort("run")
    assert summary["arm"].to_list() == ["usual", "usual", "lockdown", "lockdown", "aid", "aid"] * 2
    for row in summary.head(6).rows(named=True)[1::2]:
        alone = ev.Simulation(study.override({"aid.amount": row["aid.amount"]}).arm(row["arm"]), seed=row["seed"]).run()
        assert alone["ledger"].drop("run").equals(results["ledger"].filter(run=row["run"]).drop("run"))
    assert results["ledger"].filter(run=5, category="aid")["amount"].sum() == 14 * 30 * 300
    effects = ev.compare(results)["effects"].filter(statistic="household_cash", factor="arm")
    assert effects["contrast"].to_list() == ["usual -> lockdown", "usual -> aid"] and effects["effect"][1] > 0
    assert ev.load_scenario(results.manifest["scenario"]) == study
    assert "lockdown, aid amount 300" in ev.report(results, tmp_path / "r.html").read_text()


@pytest.mark.slow
def test_a_scenario_as_an_arm_keeps_the_studys_own_village_and_time():
    own = {"parameters": {"population.households": 5}, "systems": {"add": [Grant]}, **LOCKDOWN}
    study = ev.load_scenario(BASE | own | {"arms": {"usual": {}, "quake": "nepal/earthquake", "dry": "nepal/drought"}})
    quake, dry = study.override({"income.labour_wage": 600}).arm("quake"), study.arm("dry")
    keys = "earthquake.enabled", "population.households", "income.labour_wage", "steps"
    assert [*map(quake.value, keys)] == [True, 5, 600, 30] and quake.systems[-1].name == "Grant"
    assert (len(quake.changes), len(dry.changes)) == (1, 1 + len(ev.load_scenario("nepal/drought").changes))
    assert ev.load_scenario(study.to_dict()) == study


def test_an_arm_that_keeps_a_shock_which_its_scenario_lacks_is_warned_of():
    with pytest.warns(ev.VillageWarning, match="also includes nepal/drought.* list nepal/drought separately"):
        study = ev.load_scenario({"extends": "nepal/drought", "arms": {"wet": "nepal/baseline", "dry": {}}})
    assert study.arm("wet").changes == study.arm("dry").changes == ev.load_scenario("nepal/drought").changes


def test_an_arm_has_the_studys_sensitivity():
    study = ev.load_scenario({"extends": "nepal/sensitivity", "arms": {"usual": {}, "quake": "nepal/earthquake"}})
    assert study.arm("quake").sensitivity == study.sensitivity != {}


@pytest.mark.slow
def test_run_takes_an_arm_and_check_lists_them(village, tmp_path):
    (file := tmp_path / "s.yaml").write_text(
        "{extends: nepal/baseline, steps: 2, arms: {a: {}, few: {parameters: {population.households: 3}}}}"
    )
    assert "Households at the end 3 " in " ".join(village("run", file, "--arm", "few")[1].split())
    assert "Arm few: population.households = 3" in village("check", file)[1]
    assert 'Did you mean "few"' in village("run", file, "--arm", "fe")[2]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"arms": {"a": {"steps": 3}}}, "the same in every arm"),
        ({"arms": {"a": "chans/baseline"}}, "another model"),
        ({"arms": {"a": {"parameters": {"incme.labour_wage": 1}}}}, "Did you mean"),
        ({"vary": {"income.labour_wage": {"from": 5, "to": 1, "step": 1}}}, "never gets"),
        ({"vary": {"income.labour_wage": {"from": 1, "to": 5}}}, "`step`"),
    ],
)
def test_a_faulty_study_is_refused(keys, cause):
    with pytest.raises(ev.VillageError, match=cause):
        ev.load_scenario(BASE | keys)


@pytest.mark.parametrize(
    ("keys", "later", "cause"),
    [
        (LOCKDOWN | {"vary": {"income.labour_probability": [0.1, 0.2]}}, {}, "a dated change sets"),
        ({"arms": {"a": {}, "b": LOCKDOWN}, "vary": {"income": [{"labour_probability": 0.1}]}}, {}, "a dated change"),
        ({"arms": {"a": "nepal/earthquake"}, "vary": {"earthquake.enabled": [False, True]}}, {}, "sets .* itself"),
        ({"vary": {"income": [{"labour_wage": 1}, {"labour_wage": 2}]}}, {"income.labour_wage": 3}, "`vary` sets"),
    ],
)
def test_a_setting_that_is_overruled_is_warned_of(keys, later, cause):
    with pytest.warns(ev.VillageWarning, match=cause):
        varied_arms(ev.load_scenario(BASE | keys).override(later))


@pytest.mark.slow
def test_a_factor_that_changes_nothing_is_noted():
    with warnings.catch_warnings(record=True, action="always") as caught:
        ev.sweep(BASE | {"steps": 2, "vary": {"earthquake.enabled": [False, True]}}, workers=2)
    assert any("gave just the same summary" in str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("key", "given", "levels"),
    [
        ("finance.interest_rate", {"from": 0.1, "to": 0.3, "step": 0.1}, (0.1, 0.2, 0.3)),
        ("finance.interest_rate", np.array([0.1, 0.2], np.float32), (0.1, 0.2)),
        ("population.households", range(3, 0, -2), (3, 1)),
        ("population.households", {"from": 6, "to": 1, "step": -2}, (6, 4, 2)),
        ("earthquake.date", np.array(["2016-01-01"], "datetime64[ns]"), (dt.date(2016, 1, 1),)),
    ],
)
def test_vary_takes_ranges_and_arrays(key, given, levels):
    assert ev.load_scenario(BASE | {"vary": {key: given}}).vary[key] == levels


def test_labels_say_what_each_value_is_of():
    values = {"earthquake.enabled": False, "fertility.rate": 2.1, "crops.variability": "status_quo"}
    assert label(values) == "no earthquake, fertility rate 2.1, crops variability status quo"


def test_arms_that_are_made_in_python_keep_their_own_values_and_the_studys(tmp_path):
    baseline, wage = ev.load_scenario("nepal/baseline"), "income.labour_wage"
    (own := tmp_path / "own.yaml").write_text(f"{{extends: nepal/baseline, parameters: {{{wage}: 900}}}}")
    arms = {"usual": "nepal/baseline", "quake": "nepal/earthquake", "high": baseline.override({wage: 1200})}
    for parent in (baseline.override({wage: 900}), ev.load_scenario(BASE | {"parameters": {wage: 900}}), own):
        study = ev.load_scenario({"extends": parent, "arms": arms})
        assert [arm.value(wage) for arm in study.arms.values()] == [900, 900, 1200]


@pytest.mark.slow
def test_a_manifest_keeps_an_arms_value_that_equals_the_studys():
    study = ev.load_scenario(BASE | {"arms": {"usual": {}, "fixed": {"parameters": {"income.labour_wage": 500}}}})
    again = ev.load_scenario(study.to_dict()).override({"income.labour_wage": 700})
    assert [arm.value("income.labour_wage") for arm in again.arms.values()] == [700, 500]


def test_an_arm_keeps_its_own_systems_whatever_a_child_does_to_the_studys():
    study = ev.load_scenario(BASE | {"arms": {"usual": {}, "aid": {"systems": {"add": [Grant]}}}})
    assert (
        ev.load_scenario({"extends": study, "systems": {"remove": "CropSystem"}}).arm("aid").systems[-1].kind is Grant
    )
    child = ev.load_scenario({"extends": study, "systems": ["IncomeSystem"]})
    assert [[one.name for one in arm.systems] for arm in child.arms.values()] == [
        ["IncomeSystem"],
        ["IncomeSystem", "Grant"],
    ]
