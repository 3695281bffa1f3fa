"""A scenario's twin is that scenario without its shocks, and an answer begins by saying what differs."""

import warnings
from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev
from ecs_village.config.loading import bundled_scenarios, run_over
from ecs_village.config.twins import alone_and_together, is_same_run, twin_of
from ecs_village.experiments.impacts.impact import _as_arms
from ecs_village.reports.stepping import usual_baseline

pytestmark = pytest.mark.slow

WAGE, YIELD = "income.labour_wage", "crops.yield_multiplier"
FILES = {
    "survey": "extends: nepal/baseline\nsteps: 40\nrecord: {every: month}\nparameters: {population.households: 3}",
    "site": f"extends: survey.yaml\nparameters: {{{WAGE}: 100, crops.kinds.potato.price: 8}}",
    "drought": f"extends: site.yaml\nparameters: {{{YIELD}: 0.5}}",
    "place": f"extends: nepal/baseline\nshock: false\nparameters: {{{WAGE}: 100}}",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(f"{name}.yaml").write_text(text)


def load(source, values=None):
    return ev.load_scenario({"extends": source} if isinstance(source, list) else source).override(values or {})


@pytest.mark.parametrize(
    ("source", "twin"),
    [
        ("drought.yaml", "site.yaml"),
        (["site.yaml", "nepal/earthquake"], "site.yaml"),
        (["nepal/earthquake", "site.yaml"], "site.yaml"),
        (["site.yaml", "drought.yaml"], "site.yaml"),
        ({"extends": "drought.yaml", "steps": 40}, "site.yaml"),
        ({"extends": "nepal/cash-transfer", "record": {"every": "step"}}, "nepal/baseline"),
        ({"extends": ["nepal/distress-sales", "nepal/earthquake"]}, "nepal/distress-sales"),
    ],
)
def test_impact_the_report_and_the_explorer_share_one_twin(source, twin):
    scenario, wanted = load(source), load(twin)
    assert twin_of(scenario).name == twin and is_same_run(twin_of(scenario), wanted)
    assert is_same_run(usual_baseline(scenario), wanted)
    stored = ev.Simulation(scenario).results().manifest["baseline"]
    assert stored["name"] == twin and is_same_run(ev.load_scenario(stored["scenario"]), wanted)


def test_time_seeds_records_and_the_village_go_to_both_sides():
    shared = {"steps": 9, "seed": 4, "start": "2016-01-01", "record": {"every": "year"}}
    shock = load({"extends": "nepal/baseline", **shared, "parameters": {"population.households": 2, WAGE: 1}})
    assert is_same_run(twin_of(shock), load({"extends": "nepal/baseline", **shared}, {"population.households": 2}))


def test_the_key_is_not_inherited():
    assert twin_of(load("place.yaml")) is None
    assert twin_of(load({"extends": "place.yaml", "parameters": {YIELD: 0.5}})).name == "place.yaml"
    twin = twin_of(load({"extends": "nepal/earthquake", "shock": False, "parameters": {WAGE: 100}}))
    assert (twin.value(WAGE), twin.value("earthquake.enabled")) == (100, False)
    assert twin.name == "scenario without nepal/earthquake"


@pytest.mark.parametrize(
    ("source", "values", "in_twin"),
    [
        ("nepal/earthquake", {WAGE: 7}, {WAGE: 7, "earthquake.enabled": False}),
        ("drought.yaml", {YIELD: 0.3, WAGE: 7}, {YIELD: 1, WAGE: 7}),
        ("place.yaml", {YIELD: 0.3}, {YIELD: 1, WAGE: 100}),
        ("survey.yaml", {YIELD: 0.3, "population.households": 2}, {YIELD: 1, "population.households": 2}),
        ({"extends": "nepal/baseline", "parameters": {WAGE: 500}}, {YIELD: 0.3}, {YIELD: 1}),
    ],
)
def test_an_override_goes_to_both_sides_unless_it_sizes_the_shock_or_is_the_only_one(source, values, in_twin):
    twin = twin_of(load(source, values))
    assert {key: twin.value(key) for key in in_twin} == in_twin


def test_a_file_that_changes_only_who_lives_there_does_not_make_its_parent_the_shock():
    with pytest.raises(ev.ScenarioError, match="Add `shock: true`"):
        ev.impact({"extends": "site.yaml", "parameters": {"population.households": 2}})


def test_a_twin_that_needs_its_shock_is_refused_but_the_run_is_not():
    garlic = {"use": "cash", "planting_day": 9, "harvest_day": 30, "standard_yield": 50, "price": 90}
    shock = load({"extends": "survey.yaml", "shock": True, "parameters": {"crops.kinds.garlic": garlic}})
    later = load({"extends": shock, "shock": False, "parameters": {"crops.kinds.garlic.price": 5}})
    with pytest.raises(ev.ScenarioError, match=r"no valid twin .*--against.*garlic"):
        ev.impact(later)
    assert "baseline" not in ev.Simulation(later).results().manifest


def test_several_stressors_share_the_place_that_any_of_them_has():
    twin, quake, drought, both = alone_and_together([load("nepal/earthquake"), load("drought.yaml")])
    found = [
        (one.value(WAGE), one.value("earthquake.enabled"), one.value(YIELD)) for one in (twin, quake, drought, both)
    ]
    assert found == [(100, False, 1), (100, True, 1), (100, False, 0.5), (100, True, 0.5)]


def test_every_bundled_scenario_that_is_not_a_model_or_a_study_says_whether_it_is_a_shock():
    for name in bundled_scenarios():
        scenario = ev.load_scenario(name)
        is_study = scenario.arms or scenario.vary or name.endswith("/sensitivity")
        assert is_study or scenario.layers[-1].shock is not None, name


def test_a_bundled_behaviour_alone_is_still_compared_with_the_baseline():
    assert twin_of(load("nepal/distress-sales")).name == "nepal/baseline"
    assert twin_of(load("nepal/other-village")) is None


def test_an_answer_begins_with_both_sides_and_what_differs():
    change = {"from": "2015-01-09", "scale": {"expenses.other_food": 2}}
    shock = {"extends": ["site.yaml", "nepal/illness"], "parameters": {WAGE: 50}, "changes": [change]}
    found = ev.impact(ev.Simulation(shock).run())
    assert " ".join(str(found).split()).startswith(
        "This compares scenario with site.yaml. The first has income.labour_wage = 50 in place of 100; "
        "the system SeriousIllness; a dated change from 2015-01-09 to expenses.other_food. Consumption"
    )


def test_a_long_list_of_differences_is_warned_of():
    prices = {
        f"crops.kinds.{crop}.{key}": 7
        for crop in ("maize", "millet", "rice")
        for key in ("price", "seed_kg", "standard_yield")
    }
    run = ev.Simulation({"extends": "survey.yaml", "parameters": prices}).run()
    with pytest.warns(ev.VillageWarning, match="in 9 ways, which is a long list"):
        assert "and 1 more difference." in " ".join(str(ev.impact(run)).split())


def test_an_override_that_may_have_been_meant_as_the_shock_is_pointed_out():
    with warnings.catch_warnings(record=True, action="always") as caught:
        ev.impact(load("site.yaml", {"earthquake.enabled": True, "steps": 1}), replicates=1, workers=1)
    assert any("site.yaml is taken as the shock. Your override of earthq" in str(one.message) for one in caught)


@pytest.mark.parametrize("is_frame", [False, True])
def test_sets_over_a_key_that_the_shock_sets_reach_only_the_twin(is_frame):
    sets = {YIELD: [0.9, 1.1], "population.farms.base_ropani": [5, 6]}
    shock = {"extends": "site.yaml", "parameters": {YIELD: 0.5, "population.farms.base_ropani": 4}}
    over = pl.DataFrame(sets) if is_frame else {"extends": "nepal/baseline", "uncertainty": sets}
    twin, shocked = run_over(_as_arms([load(shock)], None), over).arms.values()
    assert twin.uncertainty[YIELD] == (0.9, 1.1) and YIELD not in shocked.uncertainty
    assert (
        "population.farms.base_ropani" in twin.uncertainty,
        "population.farms.base_ropani" in shocked.uncertainty,
    ) == (is_frame,) * 2


def test_in_a_list_an_override_belongs_to_its_own_stressor_unless_all_have_it():
    quakes = [
        load("nepal/earthquake", {WAGE: 7}).override({"earthquake.date": f"{year}-01-01"}) for year in (2016, 2017)
    ]
    twin, one, other, _ = alone_and_together(quakes)
    assert [side.value("earthquake.date").year for side in (twin, one, other)] == [2015, 2016, 2017]
    assert [side.value(WAGE) for side in (twin, one, other)] == [7, 7, 7]
    sides = alone_and_together([load("site.yaml", {YIELD: 0.5}), load("site.yaml", {"fertility.rate": 1})])
    found = [tuple(map(side.value, (WAGE, YIELD, "fertility.rate"))) for side in sides]
    assert found == [(100, 1, 2.1), (100, 0.5, 2.1), (100, 1, 1), (100, 0.5, 1)]


def test_a_list_may_hold_the_baseline_or_two_versions_of_one_file():
    first = load("drought.yaml")
    Path("drought.yaml").write_text("extends: site.yaml\nparameters: {fertility.rate: 1}")
    sides = alone_and_together([first, load("drought.yaml"), load("nepal/baseline")])
    assert [(side.value(YIELD), side.value("fertility.rate")) for side in sides] == [
        (1, 2.1),
        (0.5, 2.1),
        (1, 1),
        (1, 2.1),
        (0.5, 1),
    ]


@pytest.mark.parametrize(
    "source", [{"extends": "nepal/earthquake", "parameters": {WAGE: 7}}, ["drought.yaml", "nepal/v0.1"]]
)
def test_a_file_that_only_sets_the_time_leaves_the_twin_as_it_was(source):
    assert is_same_run(twin_of(load({"extends": load(source), "steps": 9})), twin_of(load(source, {"steps": 9})))


def test_an_override_of_an_entry_that_the_shock_adds_is_part_of_the_shock():
    garlic = {"use": "cash", "planting_day": 9, "harvest_day": 30, "standard_yield": 50, "price": 90}
    shock = load(
        {"extends": "survey.yaml", "parameters": {"crops.kinds.garlic": garlic}}, {"crops.kinds.garlic.ratio": 2}
    )
    assert "garlic" not in twin_of(shock).parameters.crops.kinds


def test_an_edit_from_python_is_named_as_a_difference():
    sim = ev.Simulation("survey.yaml")
    sim.remove_system("IncomeSystem")
    assert "The first has IncomeSystem removed after step 0." in " ".join(str(ev.impact(sim.run())).split())


def test_a_stored_run_finds_its_twin_after_its_inputs_have_moved():
    Path("rain.csv").touch()
    results = ev.Simulation({"extends": "drought.yaml", "inputs": "rain.csv"}).run()
    Path("rain.csv").unlink()
    assert ev.impact(results).manifest["impact"]["against"] == "site.yaml"
