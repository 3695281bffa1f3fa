"""E3, C10 and the summary statistics of section 5."""

import datetime as dt
from itertools import product

import pytest
from hamlet import Hamlet, baseline, turning
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ecs_village.components import Polytunnel
from ecs_village.systems.nepal.observer import gini


def test_e3_a_run_is_5475_days_from_1_january_2015_to_31_december_2029_without_leap_days():
    clock = baseline().clock()
    assert clock.steps == 5_475
    assert (clock.date_of(1), clock.date_of(5_475)) == (dt.date(2015, 1, 1), dt.date(2029, 12, 31))
    assert (clock.date_of(365 + 59), clock.date_of(365 + 60)) == (dt.date(2016, 2, 28), dt.date(2016, 3, 1))


def test_e3_a_field_is_half_a_ropani():
    assert baseline().value("crops.field_ropani") == 0.5


def test_p_the_systems_run_in_the_documented_order():
    order = ["Career", "Income", "Expense", "Livestock", "Crop", "Polytunnel", "Demography", "Household", "Finance"]
    assert [spec.name for spec in baseline().systems] == [f"{name}System" for name in (*order, "Earthquake")]


def test_c10_every_villager_is_recorded_on_every_day_of_their_life():
    village = Hamlet("Demography", steps=4)
    home = village.household()
    _, grandmother = village.couple(home)
    father = village.son(grandmother, 30, career="abroad", cash=0)
    village.wife(father, desires=1, gives_birth_on=3)
    village.dies(grandmother, on=3)
    [(_, child)] = village.events("birth")
    table = village.run()["villagers"]
    columns = ("step", "household", "account", "sex", "age_days", "education", "career", "resident")
    assert table.filter(villager=father).select(columns).rows() == [
        (step, home, father, "male", 30 * 365 + step, "none", "abroad", False) for step in (1, 2, 3, 4)
    ]
    assert table.filter(villager=grandmother).select("step", "account").rows() == [(1, home), (2, home)]
    assert table.filter(villager=child).select("step", "age_days", "account").rows() == [(3, 0, father), (4, 1, father)]


def test_c10_every_household_is_recorded_each_day_with_its_own_money_and_not_its_sons():
    village = Hamlet(steps=2)
    home = village.household(cash=900, debt=40, fields=5, paddies=2)
    _, mother = village.couple(home)
    son = village.son(mother, turning(18, on=2), cash=7_000, debt=300)
    village.sim.spawn(Polytunnel(home))
    village.account(home).meat_portions = 2
    herd = {"chickens": 4, "goats": 3, "cattle": 2, "buffalo": 1}
    for kind, number in herd.items():
        for _ in range(number):
            village.animal(home, kind, "female", 600)
    results = village.run()
    same = {"members": 3, "fields": 7, "polytunnels": 1, "cash": 900, "debt": 40, "meat_portions": 2, **herd}
    assert results["households"].select("step", "adults", *same).to_dicts() == [
        {"step": 1, "adults": 2, **same},
        {"step": 2, "adults": 3, **same},
    ]
    accounts = results["accounts"].filter(step=2).select("account", "household", "cash", "debt")
    assert accounts.rows() == [(home, home, 900, 40), (son, home, 7_000, 300)]


def test_c10_an_event_has_its_date_its_villager_and_their_household():
    village = Hamlet("Demography", steps=40)
    home = village.household()
    woman = village.woman(home, dies_on=32)
    deaths = village.run()["events"].filter(kind="death").select("date", "entity", "household")
    assert deaths.rows() == [(dt.date(2015, 2, 1), woman, home)]


def test_c10_each_crops_yield_is_recorded_once_a_year():
    yields = Hamlet("Crop", steps=730).run()["yields"]
    crops = ("potato", "maize", "millet", "wheat", "rice", "cabbage", "cauliflower")
    assert sorted(yields.select("year", "crop").rows()) == sorted(product((2015, 2016), crops))


def test_section_5_the_statistics_are_of_households_and_count_the_debt_days_of_those_that_ended():
    village = Hamlet("Demography", "Finance", steps=10, settings={"finance.interest_rate": 0})
    saver, debtor, late_debtor = village.household(cash=9_000), village.household(debt=1_000), village.household()
    ended = village.household(debt=50)
    village.son(village.couple(saver)[1], 25, cash=0, debt=77_000)
    village.couple(debtor)
    village.woman(late_debtor)
    village.woman(ended, dies_on=4)
    village.sim.ledger.order(late_debtor, "fine", -2_000, start=9, until=9)
    # Net finances are 9,000, -1,000 and -2,000, whose gaps add up to 10,000 + 11,000 + 1,000.
    expected = {
        "households": 3,
        "mean_household_size": 2,
        "population": 6,
        "debt_days": 10 + 2 + 3,
        "households_ever_in_debt": 3,
        "household_cash": 9_000,
        "household_loans": 3_000,
        "reconstruction_loans": 0,
        "gini": 22_000 / (3 * 12_000),
        "gini_unbounded": 22_000 / (3 * 6_000),
    }
    assert village.run()["summary"].select(*expected).to_dicts() == [approx(expected)]


def test_section_5_a_reconstruction_loan_is_reported_apart_but_counts_against_net_finances():
    village = Hamlet(steps=1)
    for loan in (0, 300_000):
        home = village.household(cash=400_000)
        village.woman(home)
        village.sim.ledger.book(home, "opening", reconstruction_loan=loan)
    summary = village.run()["summary"].select("reconstruction_loans", "household_loans", "debt_days", "gini")
    assert summary.row(0) == approx((300_000, 0, 0, 300_000 / (2 * 500_000)))


def test_section_5_a_village_that_has_died_out_has_no_mean_size_or_gini():
    village = Hamlet("Demography", steps=3)
    village.woman(village.household(), dies_on=1)
    summary = village.run()["summary"].select("households", "population", "mean_household_size", "gini")
    assert summary.row(0) == (0, 0, None, None)


@pytest.mark.parametrize(
    ("finances", "index"),
    [([5, 5, 5], 0), ([0, 0], 0), ([7], 0), ([0, 0, 0, 8], 3 / 4), ([3, 1, 4, 2], (1 + 2 + 3 + 1 + 2 + 1) / (4 * 10))],
)
def test_section_5_both_ginis_are_the_usual_one_when_nobody_is_in_debt(finances, index):
    assert gini(finances) == approx((index, index))


def test_section_5_with_debts_the_usual_gini_passes_1_and_the_normalised_one_does_not():
    assert gini([-9, 11]) == approx((20 / (2 * 20), 20 / (2 * 2)))
    assert gini([-9, 9]) == (0.5, None)


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=20).filter(any))
def test_section_5_the_normalised_gini_is_half_the_mean_gap_over_the_mean_size(finances):
    gaps = sum(abs(a - b) for a, b in product(finances, repeat=2))
    index = gini(finances)[0]
    assert index == approx(gaps / (2 * len(finances) * sum(map(abs, finances))))
    assert 0 <= index <= 1
