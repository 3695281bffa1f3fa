"""The cash transfer, microcredit and drought of docs/stressors.md."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from hamlet import Hamlet
from villages import assert_same_tables, check_ledger_sums_to_balances, flows, village

import ecs_village as ev
from ecs_village.systems.nepal.adaptations import cash_transfer

ADD_COPY = 'systems: {add: [{use: "cash_transfer:CashTransfer", after: IncomeSystem}]}'


@pytest.fixture
def study(tmp_path):
    """A folder with a copy of the example, and a function that writes a scenario beside it."""
    shutil.copy(cash_transfer.__file__, tmp_path)

    def write(*lines):
        path = Path(tmp_path, "study.yaml")
        path.write_text("\n".join(lines))
        return path

    return write


def farms(*fields, steps=70, settings=None):
    hamlet = Hamlet(steps=steps, settings={"record.every": "step", **(settings or {})})
    hamlet.sim.add_system(cash_transfer.CashTransfer())
    return hamlet, [hamlet.household(fields=number) for number in fields]


def test_the_transfer_goes_to_farms_of_up_to_eight_ropani_on_the_first_of_the_month():
    hamlet, (landless, small, large) = farms(0, 16, 17)
    assert hamlet.flows("cash_transfer", small) == hamlet.flows("cash_transfer", landless)
    assert hamlet.flows("cash_transfer", small) == {1: 2_000, 32: 2_000, 60: 2_000}
    assert hamlet.flows("cash_transfer", large) == {}
    rows = hamlet.run()["cash_transfers"].select("step", "household", "amount").rows()
    assert rows == [(step, home, 2_000) for step in (1, 32, 60) for home in (landless, small)]


def test_the_transfer_follows_the_land():
    hamlet, (growing, shrinking) = farms(16, 17)
    hamlet.until(31)
    hamlet.plots(shrinking)[0].household = growing
    assert hamlet.flows("cash_transfer", growing) == {1: 2_000}
    assert hamlet.flows("cash_transfer", shrinking) == {32: 2_000, 60: 2_000}


def test_households_count_on_the_transfer():
    hamlet, (home,) = farms(0)
    hamlet.until(1)
    assert hamlet.sim.ledger.forecast(365)[home][-1] == 13 * 2_000


@pytest.mark.slow
def test_a_transfer_of_nothing_and_credit_at_the_usual_rate_change_nothing():
    usual = ev.Simulation(village(200, 5, {"record.every": "month"}, extends="nepal/earthquake")).run()
    assert usual["summary"]["debt_days"].item() > 0
    for name, values in (
        ("cash-transfer", {"cash_transfer.amount": 0}),
        ("microcredit", {"microcredit.interest_rate": 0.2}),
        ("microcredit", {"microcredit.limit": 0}),
    ):
        results = ev.Simulation(village(200, 5, values, extends=f"nepal/{name}")).run()
        assert_same_tables({table: results[table] for table in usual}, usual)


def debt_after_a_year(debt, settings=None, *, son=False):
    hamlet = Hamlet("Finance", steps=365, settings=settings, extends="nepal/microcredit")
    home = hamlet.household(debt=0 if son else debt)
    account = hamlet.man(home, 25, cash=0, debt=debt) if son else home
    check_ledger_sums_to_balances(hamlet.run())
    return hamlet.account(account).debt


def test_a_debt_within_the_limit_bears_the_cooperatives_rate():
    assert debt_after_a_year(50_000) == pytest.approx(50_000 * 1.1, abs=0.01)
    assert debt_after_a_year(50_000, {"microcredit.interest_rate": 0}) == 50_000


def test_the_rest_of_a_debt_and_the_interest_on_all_of_it_bear_the_usual_rate():
    usual, cheap = 1.2 ** (1 / 365) - 1, 1.1 ** (1 / 365) - 1
    interest_on_the_limit = 100_000 * cheap * (1.2 - 1) / usual  # a daily annuity at the usual rate
    assert debt_after_a_year(150_000) == pytest.approx(100_000 + 50_000 * 1.2 + interest_on_the_limit, abs=0.01)


def test_nobody_takes_a_dearer_loan_and_sons_get_none():
    assert debt_after_a_year(50_000, {"microcredit.interest_rate": 0.5}) == pytest.approx(60_000, abs=0.01)
    assert debt_after_a_year(50_000, {"finance.villagers_pay_interest": True}, son=True) == pytest.approx(60_000)


@pytest.mark.slow
def test_the_drought_halves_one_harvest_of_each_crop_and_changes_nothing_before_it():
    usual, dry = (
        ev.Simulation(village(2 * 365, 3, {"start": "2018-01-01"}, extends=name, record={"every": "month"})).run()
        for name in ("nepal/baseline", "nepal/drought")
    )
    assert_same_tables(usual, dry, until=31 + 28 + 31 + 30 + 31)
    both = usual["yields"].join(dry["yields"], on=["step", "crop"], suffix="_dry")
    in_drought = pl.col("date").is_between(pl.date(2018, 6, 1), pl.date(2019, 5, 31))
    assert sorted(both.filter(in_drought)["crop"]) == sorted(set(both["crop"]))
    expected = both.select(pl.col("kg_per_ropani") / pl.when(in_drought).then(2).otherwise(1)).to_series()
    assert both["kg_per_ropani_dry"].to_list() == expected.to_list()


def test_the_spike_raises_the_price_of_grain_by_half_for_a_year():
    hamlet = Hamlet(steps=367, settings={"start": "2018-09-30"}, extends="nepal/drought")
    seen = []
    for step in (1, 2, 366, 367):
        hamlet.until(step)
        prices = hamlet.sim.parameters.crops.kinds
        seen.append([prices[grain].price for grain in ("maize", "millet", "wheat", "rice")])
    table_4 = [25, 19, 22, 20]
    assert seen == [table_4, *[[1.5 * price for price in table_4]] * 2, table_4]


@pytest.mark.slow
def test_both_examples_combine_and_either_can_be_taken_out_again(study):
    credit = ev.load_scenario(study("extends: nepal/microcredit", "steps: 40", ADD_COPY))
    assert (credit.value("microcredit.limit"), credit.value("cash_transfer.amount")) == (100_000, 2_000)
    results = ev.Simulation(credit.override({"cash_transfer.most_ropani": 1_000}), check=True).run()
    assert flows(results, "cash_transfer") == {31: 14 * 2_000, 40: 14 * 2_000}
    assert ev.load_scenario(results.manifest["scenario"]).value("cash_transfer.most_ropani") == 1_000
    plain = ev.load_scenario("nepal/earthquake").parameters
    for name, edit in (
        ("cash-transfer", {"remove": ["CashTransfer"]}),
        ("microcredit", {"replace": {"FinanceSystem": "FinanceSystem"}}),
    ):
        assert ev.load_scenario({"extends": f"nepal/{name}", "systems": edit}).parameters == plain


def test_a_copy_put_in_the_examples_place_takes_the_values_that_were_set(study):
    base = study("extends: nepal/cash-transfer", "parameters: {cash_transfer.amount: 3000}")
    copy = f"{base.parent.as_posix()}/cash_transfer:CashTransfer"
    scenario = ev.load_scenario({"extends": base, "systems": {"replace": {"CashTransfer": copy}}})
    assert scenario.value("cash_transfer.amount") == 3_000


@pytest.mark.slow
def test_a_copys_parameter_is_swept_on_a_worker(study, tmp_path):
    path = study(
        "extends: nepal/baseline",
        "steps: 32",
        ADD_COPY,
        "parameters: {population.households: 2, cash_transfer.most_ropani: 1000}",
        "vary: {cash_transfer.amount: [500, 4000]}",
    )
    results = ev.sweep(path, tmp_path / "out", workers=1)
    paid = results["ledger"].filter(category="cash_transfer").join(results["summary"], on="run")
    totals = paid.group_by("cash_transfer.amount").agg(pl.col("amount").sum())
    assert dict(totals.rows()) == {500: 2 * 2 * 500, 4_000: 2 * 2 * 4_000}
    assert len(results["cash_transfers"]) == 2 * 2 * 2
