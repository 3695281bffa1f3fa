"""Adding, replacing and removing the village's systems, from Python and from YAML."""

import sys
import warnings

import numpy as np
import pytest
from villages import DAILY_CHECKS, EVENTFUL, assert_same_tables, check_ledger_sums_to_balances, flows, village

import ecs_village as ev
from ecs_village import systems
from ecs_village.components import FinanceController, Household

SEVEN = [f"{name}System" for name in ("Income", "Expense", "Livestock", "Crop", "Demography", "Finance", "Earthquake")]
STEPS = 70
BUSY = EVENTFUL | {
    "mortality.female.table": [[0, 1], [0.1, 0]],
    "earthquake.enabled": True,
    "earthquake.date": "2015-01-20",
    "population.opening.net_finances": [-1_000_000],
    "population.opening.remittance_share": 1,
}
"""Gives each of the seven something to do within the few steps."""

TRACES = {
    "IncomeSystem": {"remittance", "salary", "wage", "pension"},
    "ExpenseSystem": {"food", "meat", "other_living", "education", "festival"},
    "LivestockSystem": {"feed", "eggs", "milk"},
    "CropSystem": {"crop_sale", "crop_input", "oxen_hire"},
    "DemographySystem": {"death", "birth", "marriage", "funeral", "wedding"},
    "FinanceSystem": {"borrowing", "interest", "repayment"},
    "EarthquakeSystem": {"earthquake"},
}

MY_STUDY = """\
import ecs_village as ev
from ecs_village.components import FinanceController, Household


class Nothing(ev.System):
    def process(self, sim):
        pass


class CashTransfer(ev.System):
    def __init__(self, amount):
        self.amount = amount

    def process(self, sim):
        for household, _ in sim.query(Household, FinanceController):
            sim.ledger.order(household, "cash_transfer", self.amount, every="month")
"""


class CashTransfer(ev.System):
    def process(self, sim):
        for household, _ in sim.query(Household, FinanceController):
            sim.ledger.order(household, "cash_transfer", 2_000, every="month")


class Nothing(ev.System):
    def process(self, sim):
        pass


def busy():
    return ev.Simulation(village(STEPS, 3, BUSY))


def traces(results):
    return {*results["ledger"]["category"], *results["events"]["kind"]}


@pytest.fixture(scope="module")
def untouched():
    return busy().run()


@pytest.fixture(scope="module")
def from_yaml(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "my_study.py").write_text(MY_STUDY)

    def run(edits):
        (folder / "study.yaml").write_text(f"extends: nepal/baseline\nsystems:\n  {edits}\n")
        scenario = ev.load_scenario(folder / "study.yaml").override({"steps": STEPS, "population.households": 3})
        return ev.Simulation(scenario.override(BUSY)).run()

    yield run
    sys.modules.pop("my_study", None)


@pytest.mark.slow
def test_the_designs_example(tmp_path):
    scenario = ev.load_scenario("nepal/earthquake")
    scenario = scenario.override({"steps": 730, "finance.interest_rate": 0.1})
    sim = ev.Simulation(scenario, seed=1)
    sim.add_system(CashTransfer(), after="IncomeSystem")
    sim.step()
    results = sim.run()
    results.write(tmp_path / "out")

    assert ev.read_results(tmp_path / "out")["households"].equals(results.scan("households").collect())
    paid = results["ledger"].filter(category="cash_transfer").select("step", "account", "amount").rows()
    eves = results["households"].select("step", "household").rows()
    firsts = {step for step, date in results["households"].select("step", "date").rows() if date.day == 1}
    assert len(firsts) == 24
    assert sorted(paid) == [(step + 1, home, 2_000) for step, home in eves if step + 1 in firsts]
    for check in DAILY_CHECKS:
        check(results)


def test_households_forecast_an_added_systems_orders():
    plain, aided = ev.Simulation(village(40)), ev.Simulation(village(40))
    plain.remove_system("FinanceSystem")  # or the households would spend and repay differently
    aided.replace_system("FinanceSystem", CashTransfer())
    plain.step(2)
    aided.step(2)
    gain = aided.ledger.forecast(365).cash() - plain.ledger.forecast(365).cash()
    rows = np.isin(aided.ledger.forecast(1).accounts, [household for household, _ in aided.query(Household)])
    assert gain[rows][:, [0, 28, 29, 364]].tolist() == [[2_000, 2_000, 4_000, 13 * 2_000]] * 3
    assert not gain[~rows].any()


def test_an_added_income_changes_what_households_decide():
    """Living costs leave nothing for meat, but an order that they can count on buys it before it is paid."""

    dearer = [{"from": "2015-01-01", "set": {"expenses.other_living": 5_000}}]

    class Promise(ev.System):
        def process(self, sim):
            for household, _ in sim.query(Household):
                sim.ledger.order(household, "grant", 100_000, start=2)

    def portions(*added):
        sim = ev.Simulation(village(1, 3, {"population.opening.net_finances": [0]}, changes=dearer))
        for system in added:
            sim.add_system(system, after="IncomeSystem")
        for holder, (account,) in sim.query(FinanceController):
            sim.ledger.post(holder, "gift", 100_000 - account.cash)
        return set(sim.run()["households"].filter(step=1)["meat_portions"])

    assert (portions(), portions(Promise())) == ({0}, {3})


def test_a_system_added_in_yaml_gives_the_same_tables_as_in_python(from_yaml):
    sim = busy()
    sim.add_system(CashTransfer(), after="IncomeSystem")
    results = sim.run()
    assert flows(results, "cash_transfer")[1] == 3 * 2_000
    edits = 'add: [{use: "my_study:CashTransfer", after: IncomeSystem, with: {amount: 2000}}]'
    assert_same_tables(from_yaml(edits), results)


def test_the_seven_systems_run_in_the_required_order():
    assert [name for name in busy().systems if name in SEVEN] == SEVEN


@pytest.mark.slow
@pytest.mark.parametrize("name", SEVEN)
def test_a_system_can_be_removed_or_replaced_from_python_and_yaml_alike(from_yaml, untouched, name):
    removed, replaced = busy(), busy()
    removed.remove_system(name)
    replaced.replace_system(name, Nothing())
    results = removed.run()
    assert traces(untouched) & TRACES[name]
    assert not traces(results) & TRACES[name]
    check_ledger_sums_to_balances(results)
    assert_same_tables(results, untouched, until=0)
    for other in (
        replaced.run(),
        from_yaml(f"remove: [{name}]"),
        from_yaml(f'replace: {{{name}: "my_study:Nothing"}}'),
    ):
        assert_same_tables(other, results)


def test_systems_keep_no_state_so_fresh_subclasses_carry_on_where_they_left_off(untouched):
    sim = busy()
    for steps in (0, 19, 12):
        sim.step(steps)
        for name in sim.systems:
            sim.replace_system(name, type(f"My{name}", (getattr(systems, name),), {})())
    assert_same_tables(sim.run(), untouched)


def test_a_system_removed_part_way_stops_paying_and_is_no_longer_forecast():
    sim = ev.Simulation(village(20))
    sim.step(10)
    for name in sim.systems:
        sim.remove_system(name)
    forecast = sim.ledger.forecast(365).cash()
    assert (forecast == forecast[:, :1]).all()
    assert sim.run()["ledger"]["step"].max() == 10


@pytest.mark.parametrize("base", [ev.System, systems.IncomeSystem])
def test_a_users_system_that_keeps_posting_is_paid_and_is_warned_once(base):
    class DailyAid(base):
        def process(self, sim):
            for household, _ in sim.query(Household):
                sim.ledger.post(household, "aid", 10)

    sim = ev.Simulation(village(10))
    sim.replace_system("IncomeSystem", DailyAid())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = sim.run()
    assert flows(results, "aid")[1] == 3 * 10
    assert ["out of their forecasts" in str(w.message) for w in caught if w.category is ev.VillageWarning] == [True]
