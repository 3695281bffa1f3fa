"""S11. Step 1 is the first of a month, and the year that follows it has 52 Sundays and 12 firsts of a month."""

import pytest
from hamlet import Hamlet
from pytest import approx

NO_INTEREST = {"finance.interest_rate": 0}
A_PORTION_A_WEEK = 52 * 102
"""For an adult woman, for a year."""


def lone_woman(*, steps=1, settings=NO_INTEREST, loan=0, **money):
    village = Hamlet("Finance", steps=steps, settings=settings)
    home = village.household(**money)
    village.woman(home)
    village.sim.ledger.book(home, "opening", reconstruction_loan=loan)
    village.account(home).instalment = loan / 60
    return village, home


def with_sons(*savings, steps=2, settings=NO_INTEREST):
    """Eldest first. Meat is decided but never bought, since no system here spends."""
    village = Hamlet("Finance", steps=steps, settings=settings)
    home = village.household(cash=1_000)
    _, mother = village.couple(home)
    return village, home, [village.son(mother, 30 - order, cash=cash) for order, cash in enumerate(savings)]


def expect(village, entity, amount, on):
    village.sim.ledger.order(entity, f"known_on_{on}", amount, start=on, until=on)


def balances(village, entity):
    village.run()
    return village.account(entity).cash, village.account(entity).debt


def test_s11_a_shortfall_is_borrowed_and_added_to_the_debt():
    village, home = lone_woman(steps=2, cash=1_000, debt=500)
    expect(village, home, -3_000, on=2)
    assert village.flows("borrowing") == {2: 2_000}
    assert balances(village, home) == (0, 2_500)


def test_s11_a_days_income_and_spending_are_netted_before_anything_is_borrowed():
    village, home = lone_woman(steps=2)
    village.sim.ledger.order(home, "spending", -3_000)
    village.sim.ledger.order(home, "income", 3_000)
    assert village.flows("borrowing") == {}


def test_s11_a_son_with_enough_cash_covers_his_households_shortfall():
    village, home, [son] = with_sons(2_000)
    expect(village, home, -3_000, on=2)
    assert balances(village, home) == balances(village, son) == (0, 0)
    assert village.flows("transfer", home) == {2: 2_000}


def test_s11_a_son_who_cannot_cover_all_of_it_gives_nothing():
    village, home, [son] = with_sons(1_999)
    expect(village, home, -3_000, on=2)
    assert balances(village, home) == (0, 2_000)
    assert balances(village, son) == (1_999, 0)


def test_s11_one_son_covers_the_shortfall_though_his_elder_brother_cannot():
    village, home, sons = with_sons(500, 9_000, 9_000)
    expect(village, home, -3_000, on=2)
    assert [balances(village, son)[0] for son in sons] == [500, 7_000, 9_000]
    assert balances(village, home) == (0, 0)


def test_s11_a_household_does_not_cover_its_sons_shortfall():
    village, home, [son] = with_sons(0)
    expect(village, son, -300, on=2)
    assert balances(village, son) == (0, 300)
    assert balances(village, home) == (1_000, 0)


def test_s11_a_son_does_not_support_another_household():
    village, _, _ = with_sons(9_000)
    neighbours = village.household()
    village.woman(neighbours)
    expect(village, neighbours, -300, on=2)
    assert balances(village, neighbours) == (0, 300)


def test_s11_interest_is_added_daily_and_comes_to_20_percent_a_year():
    village, home = lone_woman(steps=365, settings=None, debt=100_000)
    interest = village.flows("interest", column="debt_change")
    assert len(interest) == 365
    assert interest[1] == approx(100_000 * (1.2 ** (1 / 365) - 1))
    assert balances(village, home) == approx((0, 120_000))


@pytest.mark.parametrize(("pays", "debt"), [(True, 100_000 * 1.2 ** (10 / 365)), (False, 100_000)])
def test_s11_sons_pay_interest_too_unless_that_is_switched_off(pays, debt):
    village, _, [son] = with_sons(0, steps=10, settings={"finance.villagers_pay_interest": pays})
    neighbours = village.household(debt=100_000)
    village.sim.ledger.book(son, "opening", debt=100_000)
    assert balances(village, son)[1] == approx(debt)
    assert balances(village, neighbours)[1] == approx(100_000 * 1.2 ** (10 / 365))


def test_s11_a_debt_below_the_forecast_minimum_is_paid_in_full_with_that_days_interest():
    village, home = lone_woman(settings=None, cash=50_000, debt=10_000)
    assert balances(village, home) == approx((50_000 - 10_000 * 1.2 ** (1 / 365), 0))


def test_s11_a_larger_debt_is_paid_down_by_the_forecast_minimum():
    village, home = lone_woman(cash=50_000, debt=40_000)
    expect(village, home, -43_000, on=200)
    expect(village, home, 90_000, on=201)
    assert balances(village, home) == (43_000, 40_000 - 7_000)


def test_s11_nothing_is_repaid_if_the_forecast_ever_goes_into_the_red():
    village, home = lone_woman(cash=50_000, debt=10_000)
    expect(village, home, -50_001, on=200)
    expect(village, home, 90_000, on=201)
    assert balances(village, home) == (50_000, 10_000)


def test_s11_income_still_to_come_is_not_repaid_in_advance():
    village, home = lone_woman(cash=1_000, debt=10_000)
    expect(village, home, 90_000, on=2)
    assert balances(village, home) == (0, 9_000)


@pytest.mark.parametrize(("on", "debt"), [(1 + 365, 10_000), (1 + 366, 0)])
def test_s11_the_forecast_looks_one_year_ahead(on, debt):
    village, home = lone_woman(cash=50_000, debt=10_000)
    expect(village, home, -50_000, on=on)
    assert balances(village, home)[1] == debt


def test_s11_debts_are_repaid_only_on_the_first_of_a_month():
    village, home = lone_woman(steps=40, debt=10_000)
    expect(village, home, 50_000, on=2)
    assert village.flows("repayment") == {32: -10_000}


def test_s11_an_independent_son_repays_his_own_debt():
    village, _, [son] = with_sons(5_000)
    village.sim.ledger.book(son, "opening", debt=2_000)
    assert balances(village, son) == (3_000, 0)


def test_s11_a_reconstruction_loan_is_repaid_in_60_monthly_instalments_without_interest():
    village, home = lone_woman(steps=5 * 365 + 32, settings=None, cash=500_000, loan=425_000)
    payments = village.flows("repayment", column="reconstruction_change")
    assert list(payments.values()) == approx([-425_000 / 60] * 60)
    assert village.account(home).reconstruction_loan == 0
    assert balances(village, home) == approx((75_000, 0))


def test_s11_no_instalment_is_paid_while_other_debt_remains():
    village, home = lone_woman(cash=50_000, debt=50_001, loan=300_000)
    assert balances(village, home) == (0, 1)
    assert village.account(home).reconstruction_loan == 300_000


@pytest.mark.parametrize(("spare", "owed"), [(4_999, 300_000), (5_000, 295_000)])
def test_s11_an_instalment_is_paid_whole_if_the_forecast_allows_it_after_clearing_other_debt(spare, owed):
    village, home = lone_woman(cash=50_000, debt=10_000, loan=300_000)
    expect(village, home, -(40_000 - spare), on=200)
    assert balances(village, home)[1] == 0
    assert village.account(home).reconstruction_loan == owed


def test_s11_a_controller_buys_the_most_meat_it_can_afford_all_year_up_to_three_portions():
    year = A_PORTION_A_WEEK
    portions = {0: 0, year - 1: 0, year: 1, 2 * year - 1: 1, 2 * year: 2, 3 * year: 3, 10 * year: 3}
    village = Hamlet("Finance", steps=1)
    homes = {cash: village.household(cash=cash) for cash in portions}
    for home in homes.values():
        village.woman(home)
    village.run()
    assert {cash: village.account(home).meat_portions for cash, home in homes.items()} == portions


@pytest.mark.parametrize(("short", "portions"), [(0, 2), (1, 1)])
def test_s11_meat_is_priced_by_the_food_needs_of_a_controllers_own_dependants(short, portions):
    village, _, [son] = with_sons(2 * A_PORTION_A_WEEK * (1.29 + 1 + 0.56) - short, steps=1)
    village.daughter(village.wife(son), 2)
    village.run()
    assert village.account(son).meat_portions == portions


def test_s11_meat_must_be_affordable_in_the_leanest_week_and_not_just_over_the_year():
    village, home = lone_woman(cash=4 * 102)
    expect(village, home, 1_000_000, on=31)  # after four Sundays
    village.run()
    assert village.account(home).meat_portions == 1


def test_s11_repayment_comes_before_meat():
    village, home = lone_woman(cash=3 * A_PORTION_A_WEEK, debt=2 * A_PORTION_A_WEEK)
    assert balances(village, home) == (A_PORTION_A_WEEK, 0)
    assert village.account(home).meat_portions == 1


def test_s11_a_controller_that_is_still_in_debt_buys_no_meat():
    village, home = lone_woman(cash=1_000, debt=2_000)
    village.account(home).meat_portions = 3
    expect(village, home, 1_000_000, on=2)
    village.run()
    assert village.account(home).meat_portions == 0


@pytest.mark.parametrize(("short", "portions"), [(0, 2), (1, 1)])
def test_s11_meat_leaves_room_for_todays_instalment_and_the_next_twelve(short, portions):
    village, home = lone_woman(cash=13 * 5_000 + 2 * A_PORTION_A_WEEK - short, loan=300_000)
    village.run()
    assert village.account(home).meat_portions == portions


def test_s11_meat_is_reconsidered_each_month_and_eaten_from_the_next_sunday():
    village = Hamlet("Expense", "Finance", steps=39)
    home = village.household(cash=200_000)
    village.woman(home)
    village.until(10)
    village.sim.ledger.book(home, "theft", -190_000)
    # Step 32 is both a Sunday and 1 February: that day's meat is bought before the finances are assessed.
    assert village.flows("meat") == dict.fromkeys([4, 11, 18, 25, 32], -3 * 102)
