"""Values that are estimated from a table of crops, or converted to another currency, where the user gives none."""

import attrs
import polars as pl
import pytest
from real_households import notes_of

import ecs_village as ev
from ecs_village.config.loading import run_over
from ecs_village.config.twins import twin_of
from ecs_village.systems.nepal.adaptations.cash_transfer import CashTransfer
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.money import Income

COLUMNS = "household", "crop", "land_ropani", "harvest_kg", "harvest_month", "sold_kg", "price"
ROWS = [
    ("A", "maize", 2.0, 100.0, 6, 20.0, 10.0),
    ("B", "maize", 6.0, 540.0, 6, 140.0, 14.0),
    ("C", "corn", 4.0, 320.0, 3, 80.0, 900.0),
    ("A", "okra", 1.0, 300.0, 9, 300.0, 5.0),
]


def table(rows=ROWS):
    return pl.DataFrame(rows, schema=COLUMNS, orient="row")


def place(values=None, rows=ROWS, extends="nepal/baseline", **keys):
    parameters = {"population.survey.crops": table(rows), **(values or {})}
    return ev.load_scenario({"extends": extends, "steps": 30, "parameters": parameters, **keys})


def test_yields_prices_and_months_come_from_the_table():
    kinds = place().parameters.crops.kinds
    maize, okra = kinds["maize"], kinds["okra"]
    assert (maize.standard_yield, maize.price, maize.kept_share) == (960 / 12, 14, 1 - 240 / 960)
    assert (maize.planting_day, maize.harvest_day, maize.other_harvests) == (46, 166, ((74, 0.5),))
    assert (okra.use, okra.standard_yield, okra.price, okra.harvest_day) == ("cash", 300, 5, 258)
    assert (okra.growers, kinds["cabbage"].ratio) == (pytest.approx(1 / 3, abs=1e-5), 0)


def test_a_value_that_the_user_gives_stands_whichever_layer_has_it():
    mine = {"crops.kinds.maize.price": 25}  # which is also the default
    before = ev.load_scenario("nepal/baseline").override(mine).override({"population.survey.crops": table()})
    for scenario in (place(mine), place().override(mine), before):
        assert (scenario.value("crops.kinds.maize.price"), scenario.value("crops.kinds.maize.standard_yield")) == (
            25,
            80,
        )
        assert "crops.kinds.maize.price" not in [estimate.key for estimate in scenario.estimates]


def test_one_value_of_a_crop_that_only_the_survey_has_can_be_set_varied_or_dated():
    dated = [{"from": "2015-01-10", "scale": {"crops.kinds.okra.price": 2}}]
    scenario = place({"crops.kinds.okra.price": 7}, changes=dated, vary={"crops.kinds.okra.standard_yield": [1, 2]})
    assert (scenario.value("crops.kinds.okra.price"), scenario.value("crops.kinds.okra.standard_yield")) == (7, 300)
    assert scenario.parameters_by_step(scenario.clock())[10].crops.kinds["okra"].price == 14


def test_a_harvest_day_that_the_user_gives_is_the_only_one():
    maize = place({"crops.kinds.maize.harvest_day": 200}).parameters.crops.kinds["maize"]
    assert (maize.planting_day, maize.harvest_day, maize.other_harvests) == (80, 200, ())


def test_the_price_allows_for_the_level_that_the_user_states_and_not_for_a_shock_to_the_seasons():
    assert place({"population.survey.price_levels.maize": 0.8}).value("crops.kinds.maize.price") == 14 / 0.8
    assert place({"crops.kinds.maize.seasonal_prices": [2] * 12}).value("crops.kinds.maize.price") == 14


def test_another_table_leaves_nothing_of_the_first():
    other = {"population.survey.crops": table([("A", "yam", 1.0, 50.0, 2, 0.0, 3.0)])}
    assert place().override(other).parameters == place(rows=other["population.survey.crops"].rows()).parameters
    assert (
        place().override({"population.survey.crops": None}).parameters == ev.load_scenario("nepal/baseline").parameters
    )


@pytest.mark.slow
def test_the_users_survey_outranks_a_bundled_place():
    scenario = place(rows=[*ROWS, ("B", "cabbage", 1.0, 40.0, 7, 40.0, 2.0)], extends="mozambique/baseline")
    assert scenario.value("crops.kinds.maize.standard_yield") == 80
    assert scenario.value("crops.kinds.cabbage.standard_yield") == 40
    assert scenario.value("crops.kinds.tomatoes.land_share") == 0
    assert scenario.value("crops.kinds.maize.early_days") > 0


def test_a_slip_of_the_unit_is_left_out_of_the_yield():
    rows = [*ROWS, ("D", "maize", 1.0, 80_000.0, 6, 0.0, None)]
    assert place(rows=rows).value("crops.kinds.maize.standard_yield") == 80
    assert "over 10 times the crop's median" in notes_of(lambda: place(rows=rows))


def test_a_harvest_of_which_far_more_was_sold_is_left_out_of_the_yield():
    assert (
        place(rows=[*ROWS, ("D", "maize", 50.0, 2.0, 6, 2000.0, None)]).value("crops.kinds.maize.standard_yield") == 80
    )


@pytest.mark.parametrize("column", ["harvest_kg", "harvest_month", "sold_kg", "price"])
def test_a_minor_crop_needs_none_of_the_optional_columns(column):
    crops = table([*ROWS[:3], ("A", "okra", 0.5, 150.0, 9, 150.0, 5.0)]).drop({column, "sold_kg"})
    okra = place({"population.survey.crops": crops}).parameters.crops.kinds["okra"]
    # Where the table is silent, maize has the model's yield of 84.8, its price of 25 and its harvest on day 256.
    expected = {"harvest_kg": (84.8 * 14 / 5, 5, 258), "harvest_month": (300, 5, 256), "price": (300, 2000 / 300, 258)}
    found = okra.standard_yield, okra.price, okra.harvest_day
    assert found == pytest.approx(expected.get(column, (300, 5, 258)), rel=1e-5)


@pytest.mark.slow
def test_a_bundled_places_number_of_households_gives_way_to_a_survey_but_the_users_is_refused():
    assert len(ev.Simulation(place(extends="mozambique/baseline")).run()["households"].filter(step=0)) == 3
    with pytest.raises(ev.ScenarioError, match="does nothing beside a survey"):
        place({"population.households": 40}, extends="mozambique/baseline")


def test_a_minor_crop_that_nobody_sold_is_worth_as_much_as_the_median_harvest():
    scenario = place(rows=[*ROWS, ("B", "yam", 0.5, 25.0, 2, 0.0, None)])
    assert scenario.value("crops.kinds.yam.price") == (1260 + 1500) / 2 / 50
    assert "assumed" in next(one.basis for one in scenario.estimates if one.key == "crops.kinds.yam.price")


def test_a_value_that_cannot_be_estimated_must_be_given():
    rows = [*ROWS, ("B", "yam", 2.0, None, 2, None, 4.0)]
    with pytest.raises(ev.ScenarioError, match=r'"crops\.kinds\.yam\.standard_yield" needs a value.*harvest_kg'):
        place(rows=rows)
    with pytest.raises(ev.ScenarioError, match=r"yam\.standard_yield"):
        place({"crops.kinds.yam.price": 3}, rows)
    assert place({"crops.kinds.yam.standard_yield": 9}, rows).value("crops.kinds.yam.price") == 4
    assert "yam" not in place({"crops.kinds.yam": None}, rows).parameters.crops.kinds


@pytest.mark.slow
def test_a_stored_scenario_comes_back_with_its_estimates_and_without_its_dropped_crop(tmp_path):
    table().write_csv(tmp_path / "crops.csv")
    scenario = place({"population.survey.crops": str(tmp_path / "crops.csv"), "crops.kinds.okra": None})
    again = ev.load_scenario(scenario.to_dict())
    assert again == scenario
    assert again.estimates == scenario.estimates
    assert ev.load_scenario({key: value for key, value in scenario.to_dict().items() if key != "layers"}) == scenario


def test_a_shock_to_an_estimated_value_has_the_estimate_in_its_twin():
    site = place(shock=False)
    shock = ev.load_scenario({"extends": site, "parameters": {"crops.kinds.okra.price": 50}})
    assert twin_of(shock).value("crops.kinds.okra.price") == 5


@attrs.frozen
class Grant(ev.Parameters):
    amount: float = ev.parameter(100.0, about="A grant", unit="{currency}", source="assumed")


class Grants(ev.System):
    parameter_groups = {"grant": Grant}

    def process(self, sim):
        pass


def test_a_rate_of_exchange_converts_only_the_bundled_amounts_that_nobody_set():
    values = {"prices.exchange_rate": 0.5, "income.labour_wage": 80, "income.salaries.abroad": 7}
    scenario = place(values, extends="nepal/adaptive", systems={"add": [{"use": Grants}]})
    expected = {
        **{"income.labour_wage": 80, "income.salaries.abroad": 7, "crops.kinds.maize.price": 14, "grant.amount": 100},
        **{"income.salaries.salaried_1": 6000, "welfare.poverty_line": 21_400, "coping.kept_herd": 20_000},
        **{"crops.kinds.rice.price": 10, "income.labour_probability": 0.19, "crops.kinds.rice.standard_yield": 150.1},
    }
    assert {key: scenario.value(key) for key in expected} == expected
    assert scenario.override({"prices.exchange_rate": 2}).value("expenses.funeral") == 400_000


@attrs.frozen
class OwnIncome(Income):
    bonus: float = ev.parameter(30.0, about="A bonus", unit="{currency}", source="assumed")


@attrs.frozen
class OwnParameters(NepalParameters):
    income: OwnIncome = attrs.Factory(OwnIncome)


@pytest.mark.slow
def test_a_rate_of_exchange_reaches_bundled_files_added_systems_and_inherited_defaults():
    rate = {"prices.exchange_rate": 0.5, "steps": 1}
    assert ev.load_scenario("nepal/insurance").override(rate).value("insurance.premium") == 350
    assert ev.load_scenario({"extends": ["mozambique/baseline", "nepal/insurance"]}).value("insurance.premium") == 210
    assert ev.load_scenario("mozambique/baseline").value("income.labour_wage") == 100
    sim = ev.Simulation(ev.load_scenario("nepal/baseline").override(rate))
    sim.add_system(CashTransfer())
    assert sim.parameters.cash_transfer.amount == 1000
    own = ev.load_scenario({"extends": "nepal/baseline", "model": {"parameters": OwnParameters}}).override(rate)
    assert (own.value("income.labour_wage"), own.value("income.bonus")) == (250, 30)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nepal/drought", "nepal/uncertainty", "nepal/sensitivity"])
def test_a_bundled_file_whose_amounts_cannot_be_converted_is_refused(name):
    with pytest.raises(ev.ScenarioError, match=f"{name}: this file gives .* in NPR"):
        ev.load_scenario(name).override({"prices.exchange_rate": 0.5})


@pytest.mark.slow
def test_sets_of_amounts_in_the_models_currency_are_refused_and_others_are_not():
    with pytest.raises(ev.ScenarioError, match=r"nepal/uncertainty: this file gives .* in NPR"):
        run_over(ev.load_scenario("nepal/baseline").override({"prices.exchange_rate": 0.5}), "nepal/uncertainty")
    adaptive = ev.load_scenario("nepal/adaptive").override({"prices.exchange_rate": 0.5})
    assert "spending.horizon" in run_over(adaptive, "nepal/adaptive-uncertainty").uncertainty


@pytest.mark.slow
def test_a_village_in_another_currency_lives_just_as_well():
    def summary(rate):
        values = {"prices.exchange_rate": rate, "steps": 730, "population.households": 6}
        return ev.Simulation(ev.load_scenario("nepal/adaptive-earthquake").override(values)).run()["summary"]

    rupees, others = summary(1), summary(4)
    assert others["village_cash"].item() == pytest.approx(4 * rupees["village_cash"].item(), rel=1e-3)
    assert others["reconstruction_loans"].item() == pytest.approx(4 * rupees["reconstruction_loans"].item(), rel=1e-3)
