"""`check` lists the values that are still those of the model's own place, and `--plausible` flags an absurd run."""

import re
import warnings

import attrs
import pytest
from typer.testing import CliRunner

import ecs_village as ev
from ecs_village.commands import unset_values
from ecs_village.commands.main import app
from ecs_village.commands.unset_values import Inventory
from ecs_village.config import loading
from ecs_village.model.parameters import Estimate, entries

SMALL = "extends: nepal/baseline\nparameters:\n  population.households: 3\n"


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Check a file with some text, or a bundled scenario, and return what is printed."""
    monkeypatch.chdir(tmp_path)

    def command(scenario, *options):
        if "\n" in scenario:
            (tmp_path / "place.yaml").write_text(scenario)
        done = CliRunner().invoke(app, ["check", "place.yaml" if "\n" in scenario else scenario, *options])
        assert done.exit_code == 0, done.exception
        return done.stdout

    return command


def listed(output):
    return re.findall(r"^ +(?:[\d,]+|-)  (\S+) = ", output, re.MULTILINE)


def inventory(values=None, estimates=(), **keys):
    parameters = {"population.households": 3, **(values or {})}
    scenario = ev.load_scenario({"extends": "nepal/baseline", "steps": 1, "parameters": parameters, **keys})
    values = scenario.observer().place_values(ev.Simulation(scenario))
    return Inventory(
        attrs.evolve(scenario, estimates=estimates or scenario.estimates), scenario.observer.origin, values
    )


def unset(*arguments, **keys):
    return [row.key for row in inventory(*arguments, **keys).unset]


@pytest.mark.slow
def test_the_list_is_short_and_shrinks_as_values_are_set_even_to_nepals_own(check):
    short, whole = check(SMALL), listed(check(SMALL, "--all"))
    assert listed(short) == whole[:12]
    assert f"and {len(whole) - 12} more" in short
    assert "welfare.poverty_line = 42800 NPR per person per year" in short
    assert short.endswith("place.yaml is ready to run.\n")
    after = listed(check(f"{SMALL}  welfare.poverty_line: 42800\n", "--all", "--set", "expenses.other_food=52"))
    assert after == [key for key in whole if key not in ("welfare.poverty_line", "expenses.other_food")]


def test_a_bundled_scenario_gets_one_line_and_what_it_sets_is_still_nepals(check):
    output = check("nepal/text-prices", "--set", "population.households=3")
    assert listed(output) == [] and "This scenario describes Nepal." in output
    assert "expenses.festival" in unset(extends="nepal/text-prices")


def test_an_estimate_counts_as_set_and_a_converted_amount_does_not():
    estimates = (
        Estimate("expenses.other_food", 52, "a survey"),
        Estimate("expenses.other_living", 27, "an exchange rate", is_converted=True),
    )
    found = inventory(estimates=estimates, currency="KES")
    text, [warning] = "\n".join(found.lines(show_all=True)), found.currency_warnings()
    assert "expenses.other_food" not in text + warning
    assert "expenses.other_living = 27 KES per day (Nepal's, converted from NPR)" in text
    [before] = inventory(currency="KES").currency_warnings()
    assert int(re.search(r"\d+", before)[0]) - int(re.search(r"\d+", warning)[0]) == 2


@pytest.mark.slow
def test_rupees_under_another_currency_are_warned_of_until_every_amount_is_set(check):
    output = " ".join(check(f"currency: KES\n{SMALL}").split())
    assert re.search(r"Warning: The currency is KES, but \d+ amounts are still in NPR.*welfare.poverty_line", output)
    assert output.endswith("can run, but some of its amounts are in another currency.")
    assert inventory().currency_warnings() == []
    amounts = {
        one.key: one.value for one in entries(inventory().scenario.parameters) if "{curr" in one.declaration.unit
    }
    assert inventory(amounts, currency="KES").currency_warnings() == []
    del amounts["expenses.funeral"]
    assert "1 amount is still in NPR" in inventory(amounts, currency="KES").currency_warnings()[0]


def test_an_amount_that_a_bundled_system_brings_is_listed_and_a_users_own_is_not():
    @attrs.frozen
    class Tithe(ev.Parameters):
        amount: float = ev.parameter(5.0, about="Paid", unit="{currency}", source="assumed")

    class Tithes(ev.System):
        parameter_groups = {"tithe": Tithe}

        def process(self, sim):
            pass

    keys = unset(extends="nepal/adaptive", systems={"add": [{"use": Tithes}]})
    assert "coping.kept_herd" in keys and "tithe.amount" not in keys


def test_the_values_of_another_bundled_place_are_said_to_be_that_places(check, tmp_path, monkeypatch):
    (file := tmp_path / "peru.yaml").write_text(
        f"currency: PEN\n{SMALL}  income.labour_wage: 40\n  expenses.funeral: 9\n"
    )
    bundled = loading.bundled_scenarios() | {"peru/baseline": file}
    for module in (loading, unset_values):
        monkeypatch.setattr(module, "bundled_scenarios", lambda: bundled)
    output = " ".join(check("extends: peru/baseline\ncurrency: BOB\nparameters: {expenses.funeral: 7}\n").split())
    assert "1 value is Peru's, from peru/baseline: income.labour_wage." in output
    assert "1 amount is still in PEN, unconverted, and will be read as BOB: income.labour_wage = 40." in output


@pytest.mark.slow
def test_a_flag_is_advice_and_the_trial_ignores_the_scenarios_records_length_and_experiments(check):
    study = "steps: 10\nrecord: {every: never}\nvary: {fertility.rate: [1, 2]}\narms: {a: {}, b: nepal/earthquake}\n"
    with warnings.catch_warnings(action="ignore"):
        output = check(f"{study}{SMALL}  income.labour_wage: 10000\n", "--plausible")
    # A woman's food costs 52 + 0.026 * (25 + 19) + 0.016 * 22 + 0.304 * 20 + 0.1 * 22 = 61.776 a day.
    wage = "FLAG Wage: a day's labouring buys a woman's food for 161.9 days. Plausible: 1 to 40 (assumed). Look at inc"
    assert wage in " ".join(output.split())
    assert "FLAG  Cash" in output and "ok    Households of children" in output
    assert output.endswith(f"place.yaml can run, but {output.count('FLAG')} figures are implausible.\n")


def test_a_model_without_such_checks_says_so(check):
    output = check("model: {step: day}\nsteps: 3\n", "--plausible")
    assert "no checks of plausibility" in output and "Nepal" not in output


def test_customs_farming_and_demography_are_listed_until_they_are_settled():
    customs = [f"customs.{name}" for name in ("residence", "marriage_payment", "inheritance", "purse", "orphans")]
    farming = "crops.choice", "crops.workable_per_adult", "crops.kinds.maize.seasonal_prices", "food.meat_day"
    lives = {"mortality.life_expectancy": 60, "fertility.total": 5}
    assert {*customs, *farming, *lives} <= set(unset())
    assert [key for key in unset(lives) if key.startswith(("mortality", "fertility"))] == []
    assert "mortality.male.life_expectancy" in unset({"mortality.female.life_expectancy": 60})


def test_every_key_that_the_model_ranks_exists():
    scenario = inventory().scenario
    for value in scenario.observer().place_values(ev.Simulation(scenario)):
        for key in (value.key, *value.settled_by):
            scenario.value(key)  # raises for an unknown key


def test_an_exchange_rate_ends_the_warning_and_yields_are_shown_in_the_land_unit():
    found = inventory({"prices.exchange_rate": 2}, currency="KES", land_unit="hectare")
    text = "\n".join(found.lines(show_all=True))
    assert found.currency_warnings() == []
    assert "income.labour_wage = 1000 KES per day (Nepal's, converted from NPR)" in text
    assert "crops.kinds.maize.standard_yield = 1667 kg per h" in text  # 84.8 / 0.050874
