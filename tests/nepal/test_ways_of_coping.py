"""The bundled stressors and ways of coping: each worked by hand, and then together."""

import random

import polars as pl
import pytest
from hamlet import Hamlet

import ecs_village as ev
from ecs_village.components import Household, NeighbourLoans, Remittance, YieldHistory
from ecs_village.systems.nepal import actions

EXAMPLES = ["livestock-disease", "illness", "insurance", "distress-sales", "neighbour-lending", "second-earthquake"]
EXAMPLES += ["inflation", "cash-transfer", "microcredit", "drought"]
DAILY = 1.2 ** (1 / 365) - 1


def hamlet(example, *systems, steps, **settings):
    values = {"record.every": "step"} | {key.replace("__", "."): value for key, value in settings.items()}
    return Hamlet(*systems, steps=steps, settings=values, extends=f"nepal/{example}")


def test_the_disease_kills_only_its_kinds_on_its_day():
    village = hamlet("livestock-disease", "LivestockDisease", steps=9, disease={"date": "2015-01-05", "mortality": 1})
    home = village.household()
    goats = [village.animal(home, "goats", "male", 200) for _ in range(2)]
    village.animal(home, "cattle", "male", 900)
    assert village.events("animal_death") == [(5, goat) for goat in goats] and len(village.herd(home)) == 1


def test_an_illness_costs_its_bill_and_the_days_of_salary():
    village = hamlet("illness", "Income", "SeriousIllness", steps=31, illness={"chance": 1, "days": 10})
    village.man(home := village.household(), career="salaried_1")
    village.man(home, 9)
    assert village.flows("hospital") == {1: -50_000}
    assert village.flows("salary") == pytest.approx({31: 12_000 * 21 / 31})
    assert village.run()["summary"]["illnesses"].item() == 1


@pytest.mark.parametrize(("index", "payout"), [(0.3, {257: 5 * 10_000 * 0.6}), (0.8, {})])
def test_insurance_pays_for_how_far_the_yield_is_below_its_trigger(index, payout):
    village = hamlet("insurance", "IndexInsurance", steps=300)
    village.household(fields=10)
    history = village.sim.single(YieldHistory)
    history.kg_per_ropani = {**history.kg_per_ropani, "maize": (84.8 * index,)}
    assert village.flows("insurance_payout") == pytest.approx(payout)
    assert village.flows("insurance_premium") == {257: -5 * 700}


@pytest.mark.parametrize(
    ("bill", "animals", "fields", "cash", "debt"),
    [(300, 1, 8, 100, 0), (5_000, 0, 8, 400, 0), (5_401, 0, 7, 49_999, 0), (200_000, 0, 6, 0, 94_600)],
)
def test_a_household_sells_animals_then_land_and_only_then_borrows(bill, animals, fields, cash, debt):
    village = hamlet("distress-sales", "DistressSales", "Finance", steps=1, finance__interest_rate=0)
    home = village.household(fields=8)
    village.animal(home, "goats", "male", 111)  # NPR 5,000
    village.animal(home, "chickens", "male", 13)  # NPR 400
    village.sim.ledger.book(home, "bill", -bill)
    village.run()
    assert (len(village.herd(home)), len(village.plots(home))) == (animals, fields)
    assert (village.account(home).cash, village.account(home).debt) == (cash, debt)


def test_a_neighbours_loan_is_debt_bears_no_interest_and_is_repaid_last():
    village = hamlet("neighbour-lending", "NeighbourLending", "Finance", steps=32)
    poor, rich = village.household(), village.household(cash=180_000)
    village.sim.ledger.book(poor, "bill", -40_000)
    village.until(20)
    to_moneylender = 10_000 * (1 + DAILY) ** 20
    assert village.account(poor).debt == pytest.approx(30_000 + to_moneylender)
    assert village.account(rich).cash == 150_000
    village.sim.ledger.book(poor, "gift", 25_000)
    left = 30_000 - (25_000 - 10_000 * (1 + DAILY) ** 32)
    last = village.run()["households"].filter(step=32)
    assert last["debt"].to_list() == last["owed_to_neighbours"].to_list() == pytest.approx([left, 0])
    assert village.account(rich).cash == pytest.approx(180_000 - left)
    assert village.run()["summary"]["debt_days"].item() == 32


def test_a_loan_bears_its_own_rate_beside_microcredit():
    village = hamlet("microcredit", "Finance", steps=365)
    borrower, lender = village.household(), village.household(cash=50_000)
    actions.lend(village.sim, lender, borrower, 50_000, 0.05)
    village.sim.ledger.book(borrower, "bill", -60_000)
    village.run()
    assert village.get(borrower, NeighbourLoans).loans[0].owed == pytest.approx(52_500)
    assert village.account(borrower).debt == pytest.approx(52_500 + 11_000)


def test_the_second_earthquake_strikes_six_years_on():
    events = hamlet("second-earthquake", "Earthquake", steps=2400).run()["events"]
    assert events["step"].to_list() == [115, 115 + 6 * 365]


def test_inflation_raises_pay_and_bills_on_each_anniversary_but_no_balance():
    village = hamlet("inflation", "Income", "Expense", steps=731)
    village.man(village.household(), 65, career="pension")
    saver = village.household(cash=1_000, debt=500)
    pension, living = village.flows("pension"), village.flows("other_living")
    assert [pension[step] for step in (335, 366, 731)] == pytest.approx([10_000, 10_600, 11_236])
    assert [living[step] for step in (365, 366)] == pytest.approx([-27, -28.62])
    assert (village.account(saver).cash, village.account(saver).debt) == (1_000, 500)


def test_inflation_raises_a_surveyed_remittance_and_the_standard_one_alike():
    village = hamlet("inflation", "Income", steps=366)
    surveyed, standard = village.household(), village.household()
    village.sim.add(surveyed, Remittance(3_000))
    village.sim.add(standard, Remittance())
    assert [village.flows("remittance", home)[366] for home in (surveyed, standard)] == pytest.approx([3_180, 10_600])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_of_them_combine_in_any_order_under_check(seed):
    luck = random.Random(seed)
    chosen = luck.sample(EXAMPLES, len(EXAMPLES) if seed < 2 else luck.randint(2, 7))
    scenario = ev.load_scenario({"extends": [f"nepal/{name}" for name in chosen], "steps": 420, "seed": seed})
    harsher = {"illness.chance": 0.05, "disease.date": "2015-03-01", "earthquake.further_dates": ["2015-09-01"]}
    values = {key: value for key, value in harsher.items() if hasattr(scenario.parameters, key.partition(".")[0])}
    sim = ev.Simulation(scenario.override(values), check=True)
    own = [name for name in sim.systems if name.endswith("System")]
    for name, system in sim.systems.items():
        if name not in own:
            sim.remove_system(name)
            sim.add_system(system, before=luck.choice([*own, None]))
    results = sim.run()
    ledger, summary = results["ledger"], results["summary"].row(0, named=True)
    assert (ledger["amount"].sum(), ledger["debt_change"].sum()) == (summary["village_cash"], summary["village_loans"])
    for home, _ in sim.query(Household):
        owed = sum(loan.owed for loan in (sim.find(home, NeighbourLoans) or NeighbourLoans()).loans)
        assert 0 <= owed <= results["households"].filter(step=420, household=home)["debt"].item()


def test_the_coping_study_crosses_two_stressors_with_four_kinds_of_help():
    arms = ev.load_scenario("nepal/coping").arms
    helps = {"": None, "_transfer": "CashTransfer", "_insurance": "IndexInsurance", "_microcredit": "Microcredit"}
    assert list(arms) == ["usual", *(stressor + kind for stressor in ("drought", "earthquake") for kind in helps)]
    for name, arm in list(arms.items())[1:]:
        stressor, _, kind = name.partition("_")
        assert (arm.parameters.earthquake.enabled, len(arm.changes)) == {
            "drought": (False, 2),
            "earthquake": (True, 0),
        }[stressor]
        added = {spec.kind.__name__ for spec in arm.systems} - {spec.name for spec in arms["usual"].systems}
        assert added == ({helps[f"_{kind}"]} if kind else set())


def test_the_whole_villages_totals_count_sons_accounts():
    village = Hamlet(steps=1)
    village.man(village.household(cash=100, debt=20), 22, cash=7, debt=3)
    summary = village.run()["summary"].select(
        pl.col("household_cash", "village_cash", "household_loans", "village_loans")
    )
    assert summary.row(0) == (100, 107, 20, 23)


def test_insurance_of_a_crop_with_no_standard_yield_takes_premiums_and_never_pays():
    values = {"steps": 300, "population.households": 2, "crops.kinds.maize.standard_yield": 0}
    results = ev.Simulation(ev.load_scenario("nepal/insurance").override(values)).run()
    assert results["insurance"]["index", "share_paid"].rows() == [(None, 0)]
    assert {name for name in results["ledger"]["category"] if "insurance" in name} == {"insurance_premium"}
