"""Hazards: their years, their changes, and what is refused."""

import datetime as dt
import pickle
import warnings
from operator import attrgetter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from villages import assert_same_tables, flows

import ecs_village as ev
from ecs_village.config.strikes import strikes_of
from ecs_village.config.twins import twin_of

WAGE = "income.labour_wage"
DROUGHT = {"years": [2015], "month": 3, "months": 2, "scale": {WAGE: 0.5}}


def village(hazard=DROUGHT, steps=200, extends="nepal/baseline", **keys):
    small = {"population.households": 2} if extends == "nepal/baseline" else {}
    return ev.load_scenario(
        {"extends": extends, "steps": steps, "parameters": small, "hazards": {"dry": hazard}, **keys}
    )


def years_struck(scenario, seed=1):
    return [one.change.start.year for one in strikes_of(scenario.override({"seed": seed}), scenario.clock())]


@pytest.mark.slow
def test_a_strike_is_the_dated_change_that_it_describes_and_is_logged():
    dated = [{"from": "2015-03-01", "until": "2015-04-30", "scale": {WAGE: 0.5}}]
    by_hand = ev.Simulation(village(DROUGHT | {"years": []}, changes=dated)).run()
    results = ev.Simulation(village(), check=True).run()
    assert results["ledger"].equals(by_hand["ledger"])
    assert results["events"].filter(kind="hazard")["date", "detail"].rows() == [(dt.date(2015, 3, 1), "dry")]


def test_it_strikes_as_often_as_its_chance_which_may_drift():
    hazard = village({"chance": {2015: 0.1, 2035: 0.5}, "scale": {WAGE: 0.5}}).parameters.hazards["dry"]
    for year, chance in ((2010, 0.1), (2020, 0.2), (2050, 0.5)):
        struck = sum(hazard.strikes_in(year, "dry", seed) for seed in range(2000))
        assert struck / 2000 == pytest.approx(chance, abs=0.035)


@pytest.mark.slow
@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.integers(0, 10**6), st.floats(0, 1), st.floats(0, 1))
def test_a_higher_chance_only_adds_years(seed, one, other):
    scenario = village({"chance": 0.5, "scale": {WAGE: 0.5}}, steps=3650)
    rare, common = (years_struck(scenario.override({"hazards.dry.chance": p}), seed) for p in sorted((one, other)))
    assert set(rare) <= set(common)


def test_severity_raises_every_factor_to_one_power():
    hazard = {"chance": 1, "severity": [0.5, 1.5], "scale": {WAGE: 0.5, "crops.kinds.rice.price": 2}}
    scenario = village(hazard, steps=7300)
    factors = [[one.value for one in strike.change.scales] for strike in strikes_of(scenario, scenario.clock())]
    assert all(wage * price == pytest.approx(1) and 2**0.5 <= price <= 2**1.5 for wage, price in factors)
    assert len({price for _, price in factors}) == 20


def test_a_second_strike_ends_the_first_and_two_hazards_multiply():
    scenario = village(DROUGHT | {"years": [2015, 2016], "months": 18}, steps=500)
    sim = ev.Simulation(scenario.override({"hazards.flood": DROUGHT | {"years": [2016], "month": 4}}))
    sim.step(440)  # 16 March 2016
    assert sim.parameters.income.labour_wage == 250
    sim.step(30)
    assert sim.parameters.income.labour_wage == 125


def test_years_come_from_a_table_by_its_threshold():
    rain = pl.DataFrame({"Year": [2015, 2016, 2017], "Rainfall (mm)": [900, 500, 600]})
    hazard = {"index": rain, "below": 600, "scale": {WAGE: 0.5}}
    assert years_struck(village(hazard, steps=1095)) == [2016]
    with pytest.raises(ev.ScenarioError, match="no value for 1 of the run's years, of which the first is 2018"):
        village(hazard, steps=1096)


def test_a_hazard_can_call_the_earthquake():
    results = ev.Simulation(village({"years": [2015], "month": 2, "action": "earthquake"}, steps=40), check=True).run()
    assert results["events"].filter(pl.col("kind").is_in(["hazard", "earthquake"]))["step"].to_list() == [32, 32]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "key", "year", "steps"),
    [("malawi/baseline", "rainfall.mean_mm", 2011, [10, 11]), ("arid/baseline", "storage.loss", 2, [2])],
)
def test_it_strikes_in_monthly_and_yearly_models(model, key, year, steps):
    sim, changed = ev.Simulation(village(DROUGHT | {"years": [year], "scale": {key: 0.5}}, 14, model)), []
    for step in range(1, 14):
        sim.step()
        changed += [step] if attrgetter(key)(sim.parameters) != sim.scenario.value(key) else []
    assert changed == steps


@pytest.mark.slow
def test_arms_share_its_years_and_its_chance_can_be_varied():
    arms = {"none": {}, "help": {"programmes": {"aid": {"pay": 5}}}}
    study = village({"chance": 0.5, "scale": {WAGE: 0.5}}, 1100, arms=arms, vary={"hazards.dry.chance": [0, 0.6]})
    results = ev.sweep(study.override({"record.every": "never"}), workers=1)
    struck = results["events"].filter(kind="hazard").group_by("run").agg("step")
    rows = results["summary"].join(struck, "run", "left").sort("hazards.dry.chance", "arm")["step"].to_list()
    assert rows[:2] == [None, None]
    assert rows[2] == rows[3] != None  # noqa: E711


@pytest.mark.slow
def test_it_is_part_of_its_layer_and_of_a_manifest():
    scenario = village(DROUGHT | {"set": {"expenses.school": 0}, "severity": [1, 2]})
    assert not getattr(twin_of(scenario).parameters, "hazards", None)
    assert scenario.override({f"hazards.dry.scale.{WAGE}": 0.1}).value(f"hazards.dry.scale.{WAGE}") == 0.1
    assert scenario.override({"hazards.dry": None}).parameters.hazards == {}
    assert ev.load_scenario(scenario.to_dict()) == scenario == pickle.loads(pickle.dumps(scenario))


@pytest.mark.slow
def test_a_fork_and_a_checkpoint_keep_the_strikes_to_come():
    sim = ev.Simulation(village())
    sim.step(20)
    copies = sim.fork(), pickle.loads(pickle.dumps(sim))
    results = sim.run()
    for copy in copies:
        assert_same_tables(copy.run(), results)
    assert min(flows(results, "wage").values()) == 250


@pytest.mark.slow
def test_a_system_makes_the_same_change_from_the_next_step():
    class Strike(ev.System):
        def process(self, sim):
            if sim.clock.date == dt.date(2015, 2, 28):
                sim.change(scale={WAGE: 0.5}, until=sim.clock.step + 61)

    sim = ev.Simulation(village(DROUGHT | {"years": []}))
    sim.add_system(Strike())
    assert sim.run()["ledger"].equals(ev.Simulation(village()).run()["ledger"])
    with pytest.raises(ev.ScenarioError, match=r"sim\.change.*read only at set-up"):
        ev.Simulation(village()).change(set={"population.households": 3})


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("chance: 1.5\n    scale: {income.labour_wage: 0.5}", 4, "must be 0 to 1"),
        ("chance: 0.1\n    scale: {income.labor_wage: 0.5}", 5, 'Did you mean "income.labour_wage"'),
        ("chance: 0.1\n    scale: {population.households: 0.5}", 5, "read only at set-up"),
        ("chance: 0.1\n    scale: {income.labour_probability: 3}\n    severity: [1, 2]", 5, "must be 0 to 1"),
        ("chance: 0.1\n    years: [2016]\n    action: earthquake", 5, "cannot be given with `chance`"),
        ("chance: 0.1\n    action: earthquak", 5, 'Did you mean "earthquake"'),
        ("chance: {soon: 0.1}\n    action: earthquake", 4, "is not a year"),
        ("chance: 0.1", 4, "the hazard does nothing"),
        ("chanse: 0.1", 4, 'unknown parameter "hazards.dry.chanse"'),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, lines, line, cause):
    (file := tmp_path / "dry.yaml").write_text(f"extends: nepal/baseline\nhazards:\n  dry:\n    {lines}\n")
    with pytest.raises(ev.ScenarioError, match=rf"dry\.yaml:{line}: .*{cause}"):
        ev.load_scenario(file)


DRIFTING = {"chance": {2015: 0.1, 2035: 0.5}, "scale": {WAGE: 0.5}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "curve"),
    [
        ({"hazards.dry.chance": {2020: 0.3, 2030: 0.4}}, {"2020": 0.3, "2030": 0.4}),
        ({"hazards.dry.chance.2035": 0.9}, {"2015": 0.1, "2035": 0.9}),
    ],
)
def test_a_mapping_replaces_a_drifting_chance_and_a_dotted_name_changes_one_point(values, curve):
    stored = village(DRIFTING, arms={"same": {}, "other": {"parameters": values}}).to_dict()
    without_layers = {key: value for key, value in stored.items() if key != "layers"}
    arms = [ev.load_scenario(form).arm("other") for form in (stored, without_layers)]
    for scenario in (village(DRIFTING).override(values), *arms):
        assert dict(scenario.value("hazards.dry.chance")) == curve


@pytest.mark.slow
def test_a_drifting_chance_can_be_varied_as_one_number():
    scenario = village(DRIFTING, 20, sensitivity={"risk": {"hazards.dry.chance": [0.1, 0.3]}}, replicates=2)
    assert set(ev.sensitivity(scenario, workers=1)["level"]) >= {"low", "high"}


def test_a_hazard_that_is_out_of_range_alone_is_refused_though_another_would_offset_it():
    hazards = {
        name: {"chance": 0.1, "scale": {"income.labour_probability": factor}}
        for name, factor in (("a", 3), ("b", 3), ("c", 0.01))
    }
    with pytest.raises(ev.ScenarioError, match="must be 0 to 1"):
        ev.load_scenario({"extends": "nepal/baseline", "hazards": hazards})


@pytest.mark.parametrize(
    ("hazard", "note"),
    [
        (DROUGHT | {"scale": {"prices.inflation": 3}}, "which is 0"),
        (DROUGHT | {"set": {"prices.inflation": 0.5}}, "with no effect"),
        (DROUGHT | {"years": []}, "does not strike in any year"),
    ],
)
def test_a_hazard_that_does_nothing_gives_a_note(hazard, note):
    assert note in " ".join(village(hazard).notes())


def test_a_change_between_steps_is_in_the_manifest_and_a_fork_can_overrule_it():
    sim = ev.Simulation(village(DROUGHT | {"years": []}, 5))
    sim.change(set={WAGE: 1})
    fork = sim.fork({WAGE: 2})
    fork.step()
    assert fork.parameters.income.labour_wage == 2
    (edit,) = sim.run().manifest["schedule_edits"]
    assert edit["change"]["set"] == {WAGE: 1}


def test_one_point_cannot_be_set_on_a_chance_that_does_not_drift():
    with pytest.raises(ev.ScenarioError, match=r"that is the single value 0\.2"):
        village(DRIFTING | {"chance": 0.2}).override({"hazards.dry.chance.2030": 0.9})


@pytest.mark.slow
@pytest.mark.parametrize("usual", [0.2, DRIFTING["chance"]])
@pytest.mark.parametrize("varied", [[0.0, 0.001], [{2015: 0.0, 2020: 0.0}, {2015: 0.001, 2020: 0.0}]])
def test_an_arms_drifting_chance_outranks_vary_also_in_a_stored_study(usual, varied):
    arms = {"varied": {}, "sure": {"hazards": {"dry.chance": {2010: 1.0, 2030: 1.0}}}}
    study = village(DRIFTING | {"chance": usual}, 2, arms=arms, vary={"hazards.dry.chance": varied})
    with pytest.warns(ev.VillageWarning, match="does nothing in that arm"):
        results = ev.sweep(study.to_dict(), workers=1)
    struck = results["events"].filter(kind="hazard").join(results["summary"], "run")
    assert struck["arm"].to_list() == ["sure", "sure"]


def test_a_year_with_two_digits_is_refused_in_a_drifting_chance():
    with pytest.raises(ev.ScenarioError, match="is not a year"):
        village(DRIFTING | {"chance": {15: 0.1, 30: 0.9}})


@pytest.mark.slow
def test_a_drifting_chance_can_be_fitted_as_one_number():
    scenario = village(DRIFTING, 20, replicates=2)
    with warnings.catch_warnings(action="ignore"):  # So short a run says little of the chance.
        fitted = ev.calibrate(scenario, fit={"hazards.dry.chance": [0, 1]}, targets={"ledger.wage": 1000}, workers=1)
    assert 0 <= fitted.scenario.value("hazards.dry.chance") <= 1
