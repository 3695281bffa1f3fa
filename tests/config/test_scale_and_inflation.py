"""Changes that multiply, prices that rise, and scenarios that extend several."""

import attrs
import pytest

import ecs_village as ev
from ecs_village.model.parameters import entries

WAGE = "income.labour_wage"
GARLIC = {"use": "cash", "planting_day": 280, "harvest_day": 100, "standard_yield": 300, "price": 90}


def load(*changes, **more):
    return ev.load_scenario({"extends": "nepal/baseline", "steps": 1200, "changes": list(changes), **more})


def over_time(scenario, read=lambda parameters: parameters.income.labour_wage):
    return {step: read(values) for step, values in scenario.parameters_by_step(scenario.clock()).items()}


@pytest.mark.slow
def test_factors_multiply_each_other_and_whatever_is_set():
    scenario = load(
        {"from": "2015-01-10", "until": "2015-01-29", "scale": {WAGE: 0.8}},
        {"from": "2015-01-15", "until": "2015-01-19", "scale": {WAGE: "50%"}},
        {"from": "2015-01-25", "set": {WAGE: 600}},
    )
    assert over_time(scenario) == {10: 400, 15: 200, 20: 400, 25: 480, 30: 600}
    assert over_time(scenario.override({WAGE: 1000}))[15] == 400
    assert over_time(ev.load_scenario(scenario.to_dict())) == over_time(scenario)


def test_a_table_is_scaled_entry_by_entry_and_a_count_is_rounded():
    scenario = load({"from": "2015-02-01", "scale": {"income.salaries": 1.5, "finance.forecast_days": 0.5}})
    assert over_time(scenario, lambda p: (p.income.salaries["abroad"], p.finance.forecast_days)) == {32: (15_000, 183)}


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ({"income.labour_wag": 2}, 'Did you mean "income.labour_wage"'),
        ({"income.labour_probability": 10}, "labour_probability"),
        ({"crops.variability": 2}, "not a number"),
        ({"crops.kinds.maize": 2}, "name one of the numeric parameters within it"),
        ({"crops.field_ropani": 2}, "only at set-up"),
        ({WAGE: -1}, "scale of income.labour_wage"),
        ({WAGE: "half"}, "scale of income.labour_wage"),
    ],
)
def test_what_cannot_be_scaled_is_refused(scale, message):
    with pytest.raises(ev.ScenarioError, match=message):
        load({"from": "2015-02-01", "scale": scale})


def test_inflation_raises_every_amount_of_money_and_nothing_else():
    scenario = load(parameters={"prices.inflation": 1}, start="2015-04-14")
    by_step = over_time(scenario, lambda parameters: parameters)
    assert list(by_step) == [366, 731, 1096] and by_step[731].prices.level == 4
    for old, new in zip(entries(scenario.parameters), entries(by_step[731]), strict=True):
        if old.key == "earthquake.loans":
            assert new.value == tuple((people, 4 * loan) for people, loan in old.value)
        elif "{currency}" in old.declaration.unit and old.value is not None and not old.declaration.setup_only:
            assert new.value == 4 * old.value
        else:
            assert new.value == old.value


def test_a_spell_of_inflation_leaves_prices_higher_and_changes_are_in_opening_prices():
    scenario = load(
        {"from": "2015-06-01", "until": "2016-05-31", "set": {"prices.inflation": 0.5}},
        {"from": "2017-06-01", "set": {WAGE: 100}},
    )
    assert over_time(scenario) == {152: 500, 366: 750, 517: 750, 882: 150}


@attrs.frozen
class Terms(ev.Parameters):
    fee: float = ev.parameter(10.0, about="Rises", unit="NPR per visit", source="assumed")
    grant: float = ev.parameter(10.0, about="Is fixed by law", unit="{currency}", source="assumed", nominal=True)


class Clinic(ev.System):
    parameter_groups = {"clinic": Terms}

    def process(self, sim):
        pass


def test_a_users_amounts_rise_unless_they_are_nominal():
    scenario = load(parameters={"prices.inflation": 0.5}, systems={"add": [Clinic]})
    assert over_time(scenario, lambda parameters: attrs.astuple(parameters.clinic))[366] == (15, 10)


def test_a_scenario_that_extends_several_has_each_ones_part_once():
    names = ["nepal/cash-transfer", "nepal/drought", "nepal/microcredit", "nepal/distress-sales", "nepal/drought"]
    for order in (names, names[::-1]):
        scenario = ev.load_scenario({"extends": order})
        kinds = {spec.kind.__name__ for spec in scenario.systems}
        assert {"CashTransfer", "Microcredit", "DistressSales"} <= kinds and len(scenario.systems) == 12
        assert len(scenario.changes) == 2 and scenario.value("earthquake.enabled")
        assert scenario.value("livestock.restocking") == "when_affordable" and scenario.record_every == "month"


def test_ones_own_village_keeps_its_start_and_survey_beside_a_stressor():
    for order in (["nepal/other-village", "nepal/illness"], ["nepal/illness", "nepal/other-village"]):
        scenario = ev.load_scenario({"extends": order, "steps": 0})
        assert str(scenario.start) == "2021-04-14" and "ginger" in scenario.parameters.crops.kinds
        assert ev.Simulation(scenario).run()["summary"]["households"].item() == 6


def test_a_studys_new_crop_reaches_an_arm_that_is_another_scenario():
    study = load(parameters={"crops.kinds.garlic": GARLIC}, arms={"ill": "nepal/illness"})
    assert study.arms["ill"].value("crops.kinds.garlic.price") == 90


def test_scenarios_that_cannot_be_combined_are_refused():
    with pytest.raises(ev.ScenarioError, match="no scenario in common"):
        ev.load_scenario({"extends": ["nepal/baseline", "malawi/baseline"]})
    with pytest.raises(ev.ScenarioError, match="each have their own `vary`"):
        ev.load_scenario({"extends": ["nepal/validation", "nepal/study"]})
    other = ev.load_scenario({"extends": "nepal/baseline", "systems": {"replace": {"FinanceSystem": Clinic}}})
    with pytest.raises(ev.ScenarioError, match="each have their own FinanceSystem"):
        ev.load_scenario({"extends": ["nepal/microcredit", other]})


@pytest.mark.slow
def test_a_study_can_stand_anywhere_in_a_list():
    study = ev.load_scenario({"extends": ["nepal/inflation", "nepal/study"]})
    assert study.vary == ev.load_scenario("nepal/study").vary and study.value("prices.inflation") == 0.06
    one, other = (
        ev.load_scenario({"extends": order})
        for order in (["nepal/inflation", "nepal/coping"], ["nepal/coping", "nepal/inflation"])
    )
    assert list(one.arms) == list(other.arms) and len(one.arms) == 9
    for name in one.arms:
        ours, theirs = one.arm(name), other.arm(name)
        assert (ours.parameters, ours.changes, ours.steps) == (theirs.parameters, theirs.changes, theirs.steps)
        assert [spec.kind for spec in ours.systems] == [spec.kind for spec in theirs.systems]


@pytest.mark.slow
def test_an_arm_that_names_a_scenario_keeps_what_the_study_combines():
    for order in (["nepal/inflation", "nepal/illness"], ["nepal/baseline", "nepal/illness", "nepal/inflation"]):
        arm = ev.load_scenario({"extends": order, "arms": {"insured": "nepal/insurance"}}).arms["insured"]
        assert {"SeriousIllness", "IndexInsurance"} <= {spec.name for spec in arm.systems}
        assert arm.value("prices.inflation") == 0.06
    with pytest.warns(ev.VillageNote, match="this arm .* also includes nepal/inflation"):
        study = ev.load_scenario({"extends": "nepal/inflation", "arms": {"insured": "nepal/insurance"}})
    assert study.arm("insured").value("prices.inflation") == 0.06


def test_a_parent_that_two_of_several_share_counts_once():
    parent = load(parameters={WAGE: 600})
    raised, other = (
        ev.load_scenario({"extends": parent, "parameters": own}) for own in ({WAGE: 700}, {"food.eaten_away": 0})
    )
    for order in ([raised, other], [other, raised]):
        assert ev.load_scenario({"extends": ["nepal/illness", *order]}).value(WAGE) == 700


def test_inflation_that_covers_no_anniversary_is_noted():
    (note,) = load({"from": "2016-03-01", "until": "2016-12-31", "set": {"prices.inflation": 0.5}}).notes()
    assert "only on anniversaries" in note


def test_a_system_may_still_call_its_own_group_prices():
    class Own(Clinic):
        parameter_groups = {"prices": Terms}

    scenario = load(systems={"add": [Own]}, parameters={"prices.fee": 3}, steps=2)
    assert ev.Simulation(scenario).run().manifest["scenario"]["parameters"]["prices"]["fee"] == 3
