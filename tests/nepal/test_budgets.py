"""Spending, credit and coping in `nepal/adaptive`, in villages that are small enough to work out by hand."""

import polars as pl
import pytest
from hamlet import WOMANS_FOOD, Hamlet

import ecs_village as ev
from ecs_village.components import Career, Education, Marriage, Stage
from ecs_village.components.budgets import Budget, Outlook, Ration
from ecs_village.systems.nepal import Coping, ExpenseSystem, FinanceSystem, actions
from ecs_village.systems.nepal.adaptations.neighbour_lending import NeighbourLending
from ecs_village.systems.nepal.adaptive import CreditSystem, SpendingSystem

FOOD, OTHER = 365 * WOMANS_FOOD, 365 * 27 + 23 * 200
STANDARD = FOOD + OTHER
"""A woman's standard costs in a year."""
RULES = {
    **{"spending.elasticity": 0.5, "spending.horizon": 0.5, "spending.buffer": 0.25},
    **{"spending.extra_on_food": 0.5, "spending.least_other": 0.4, "record.every": "step"},
}
CUSHION = STANDARD / 24
JANUARY_FOOD, JANUARY_LEAST = 31 * WOMANS_FOOD, 31 * WOMANS_FOOD + 0.4 * (31 * 27 + 2 * 200)


def hamlet(*others, steps=31, order=None, **values):
    values = RULES | {key.replace("__", "."): value for key, value in values.items()}
    values |= {} if order is None else {"coping.order": order}
    systems = "Income", "Expense", "Credit", "Spending", "Coping", "Finance", *others
    return Hamlet(*systems, steps=steps, settings=values, extends="nepal/adaptive")


def widow(*others, cash=0, debt=0, fields=0, pension=0, **values):
    """A woman of 40 who lives alone, with a monthly pension if it is not 0."""
    place = hamlet(*others, income__pension=pension, **values)
    home = place.household(cash=cash, debt=debt, fields=fields)
    place.widow(home, 40, career="pension" if pension else "farming")
    return place, home


def total(place, category, account=None):
    return sum(place.flows(category, account).values())


def first_month(place):
    return place.run()["welfare"].row(0, named=True)


# Spending


@pytest.mark.slow
@pytest.mark.parametrize(
    ("income", "savings", "spending"), [(1, 0.25, 1), (4, 1, 2), (1, 2.5, 2), (1, -0.3125, 0.5), (1, -1, 0)]
)
def test_spending_is_the_square_root_of_resources(income, savings, spending):
    """All are in years of standard costs. Resources are income and twice the savings, and 1.5 of them pay for 1."""
    place, _ = widow()
    plan = type("Plan", (), {"costs": type("Costs", (), {"total": 900, "free_meals": 100})})
    assert SpendingSystem().choose_spending(place.sim, plan, 1000 * income, 1000 * savings) == 1000 * spending


def resources(place):
    """Return the income and the savings from which a lone household chooses its first month's spending."""
    seen = []

    class Watched(SpendingSystem):
        def choose_spending(self, sim, plan, income, savings):
            seen.append((income, savings))
            return 0

    place.sim.replace_system("SpendingSystem", Watched())
    place.until(1)
    return seen[0]


def test_interest_and_instalments_come_off_income_and_debt_off_savings():
    place, home = widow(cash=1e5, debt=10_000, pension=10_000)
    place.sim.ledger.book(home, "reconstruction_loan", reconstruction_loan=300_000)
    place.account(home).instalment = 5000
    (income, savings), usual = resources(place), resources(widow(cash=1e5, pension=10_000)[0])
    assert (income, savings) == pytest.approx((120_000 - 0.2 * 10_000 - 12 * 5000, usual[1] - 10_000))


def test_cash_just_after_a_harvest_is_not_all_savings():
    """The next harvest is a year away, so about half of the last one is still needed to live on."""
    place, home = widow(cash=1e5)
    place.sim.ledger.order(home, "harvest", 36_600, start=366, until=366)
    (income, savings), usual = resources(place), resources(widow(cash=1e5)[0])
    assert (income, savings) == pytest.approx((36_600, usual[1] - 36_600 / 2 + 36_600 / 366))


def test_half_of_what_is_above_the_standard_goes_on_food_and_meat_comes_first():
    class Fixed(SpendingSystem):
        def choose_spending(self, sim, plan, income, savings):
            return STANDARD + 24_000

    place, home = widow(cash=1e6)
    place.sim.replace_system("SpendingSystem", Fixed())
    # A weekly portion costs 102 x 365 / 7 = 5,319 a year, so 12,000 buys two. January has four Sundays.
    assert total(place, "meat") == -4 * 2 * 102
    assert total(place, "food") == pytest.approx(-JANUARY_FOOD - (12_000 - 2 * 102 * 365 / 7) * 31 / 365)
    assert total(place, "other_living") == pytest.approx(-31 * 27 - 12_000 * 31 / 365)
    assert (place.get(home, Budget).until, total(place, "festival")) == (31, -400)


def test_the_poor_cut_other_things_before_food():
    place, _ = widow(cash=10_000)
    row = first_month(place)
    assert (row["consumption"], row["food"], row["food_met"]) == pytest.approx((JANUARY_LEAST, JANUARY_FOOD, 1))


def test_a_fall_in_income_is_believed_slowly():
    place, home = widow(cash=1e5, pension=10_000, steps=40)
    place.until(20)
    place = place.sim.fork({"income.pension": 0})
    before = place.get(home, Outlook).income
    place.step(15)
    assert before == pytest.approx(120_000)
    assert place.get(home, Outlook).income == pytest.approx(110_000)


def test_a_family_that_shrinks_in_the_month_saves_only_on_those_who_are_left():
    place, home = widow(order=["eat_less"], coping__lean_food=0.5)
    others = [place.woman(home) for _ in range(5)]
    place.until(10)
    actions.emigrate(place.sim, others)
    assert [place.flows(name)[20] for name in ("food", "other_living")] == pytest.approx([-WOMANS_FOOD / 2, -0.4 * 27])


def test_a_new_plan_in_the_month_ends_the_old_ones_cuts():
    place, home = widow(cash=10_000)
    place.until(10)
    place.sim.ledger.book(home, "gift", 500_000)
    place.sim.remove(home, Budget)
    assert place.flows("festival") == {14: -200, 30: -200}


# Sons


def family(**values):
    place = hamlet("Household", **values)
    home = place.household()
    _, mother = place.couple(home)
    return place, home, mother


def test_parents_pay_for_a_son_who_is_short_and_take_over_his_debt():
    place, home, mother = family()
    son = place.son(mother, 25, cash=0, debt=5000)
    place.daughter(mother, 20)  # or he would head the household
    place.sim.ledger.book(home, "opening", 200_000)
    accounts = place.run()["accounts"].filter(pl.col("step") > 0)
    assert accounts.select(pl.col("debt").max(), pl.col("cash").min()).row(0) == (0, 0)
    assert total(place, "repayment", home) == -5000
    assert total(place, "transfer", son) > 31 * WOMANS_FOOD


def test_sons_pay_for_their_parents_even_if_none_has_enough_alone():
    place, home, mother = family(steps=2, order=["savings"])
    sons = [place.son(mother, age, cash=30_000) for age in (25, 30)]
    place.until(1)
    actions.pay(place.sim, home, "hospital", 40_000)
    assert [place.account(one).cash for one in (home, sons[0])] == [0, 0]
    assert 15_000 < place.account(sons[1]).cash < 20_000
    assert total(place, "unpaid_bills") == total(place, "borrowing") == 0


def test_savings_for_a_house_do_not_raise_spending():
    def consumption(cash):
        place, _, mother = family()
        place.son(mother, 20, cash=50_000)
        place.wife(place.son(mother, 30, cash=cash))
        return first_month(place)["consumption"]

    assert consumption(500_000) == pytest.approx(consumption(100_000))


# Credit


def test_the_limit_is_a_years_income_and_a_tenth_of_the_land_that_could_be_sold():
    place, home = widow(fields=16)
    assert CreditSystem().set_limit(place.sim, home, 60_000) == 60_000 + 0.1 * 100_000 * (8 - 3)


def test_the_ledger_lends_no_more_than_an_accounts_limit():
    place = Hamlet(steps=1)
    ledger, home = place.sim.ledger, place.household(debt=40)
    ledger.limit_debt(home, 100)
    ledger.book(home, "bill", -250)
    ledger.borrow_shortfalls()
    assert (place.account(home).debt, ledger.cash(home), ledger.unused_credit(home)) == (100, -190, 0)


def test_a_bill_beyond_the_limit_is_not_lent():
    place, home = widow(fields=10, order=["savings", "borrow"], finance__interest_rate=0, steps=5)
    place.until(4)
    actions.pay(place.sim, home, "hospital", 90_000)
    assert place.account(home).debt == pytest.approx(20_000 - 7 * WOMANS_FOOD / 2)  # charity adds a week's food
    assert total(place, "unpaid_bills") > 70_000


def test_a_household_that_does_not_borrow_never_owes():
    place, _ = widow(fields=40, order=["savings", "eat_less"], steps=400)
    assert place.run()["households"]["debt"].max() == 0


@pytest.mark.slow
def test_a_debt_that_stays_above_the_limit_ends_in_default():
    place, home = widow(debt=400_000, fields=10, steps=500, order=["borrow"], finance__interest_rate=0)
    place.animal(home, "cattle", "male", 1000)
    # The twelfth month overdue ends with the year. Four fields fetch 60% of 200,000, and the ox 60% of 3,000.
    assert place.events("default") == [(366, home)]
    assert place.flows("write_off", column="debt_change") == {366: -278_200}
    assert (len(place.plots(home)), place.herd(home), place.account(home).debt) == (6, [], 0)


def test_a_default_ends_a_neighbours_loan_too_and_the_change_is_the_defaulters():
    place, home = widow(
        fields=10, steps=40, order=["savings", "sell_land"], credit__grace_months=1, finance__interest_rate=0
    )
    place.widow(neighbour := place.household(cash=1e6))
    place.until(1)
    actions.lend(place.sim, neighbour, home, 32_000)
    place.sim.ledger.book(home, "hospital", -place.account(home).cash + 5000)
    assert (place.events("default"), place.account(home).debt) == ([(32, home)], 0)
    assert place.flows("neighbour_loan", neighbour)[32] == 32_000
    assert place.flows("land_sale")[32] == 2 * 30_000  # and it sells no more, since that leaves it 28,000


def test_neighbours_do_not_lend_to_a_defaulter():
    place, home = widow(debt=1e6, steps=90, order=["borrow"], credit__grace_months=1)
    place.widow(place.household(cash=1e7))
    place.until(32)
    place.sim.add_system(NeighbourLending())
    assert (place.events("default"), place.flows("neighbour_loan", home)) == ([(32, home)], {})


def test_a_defaulter_is_barred_for_a_time():
    values = {"credit__grace_months": 1, "credit__barred_years": 1, "coping__order": ["borrow"]}
    place, home = widow(debt=1e6, pension=2000, steps=500, **values)
    assert place.events("default") == [(32, home)]
    assert min(place.flows("unpaid_bills")) < 32 + 365 <= min(place.flows("borrowing"))


@pytest.mark.parametrize(("cash", "pension", "paid"), [(100_000, 20_000, 5000), (0, 2000, 0)])
def test_an_instalment_is_paid_only_from_what_can_be_spared(cash, pension, paid):
    place, home = widow(cash=cash, pension=pension)
    place.sim.ledger.book(home, "reconstruction_loan", reconstruction_loan=300_000)
    place.account(home).instalment = 5000
    assert (total(place, "repayment"), place.account(home).reconstruction_loan) == (-paid, 300_000 - paid)
    assert first_month(place)["food_met"] == 1


@pytest.mark.parametrize("cash", [30_000, 900_000])
def test_a_funeral_and_a_wedding_cost_at_most_half_of_a_familys_means(cash):
    place = hamlet("Demography", order=["savings"], steps=3)
    home = place.household(cash=cash)
    father, mother = place.couple(home)
    place.dies(father, on=2)
    daughter = place.daughter(mother, 20, marries_on=3)
    assert place.get(daughter, Marriage).age_days
    held = dict(place.run()["households"].select("step", "cash").rows())
    funeral, gift = -total(place, "funeral"), -total(place, "wedding")
    assert (funeral, gift) == pytest.approx((200_000, 100_000) if cash > 500_000 else (held[2], held[3]), abs=20)


@pytest.mark.parametrize(("cash", "planted"), [(6_500, 2), (0, 0)])
def test_a_household_plants_only_what_it_can_pay_for(cash, planted):
    # Potatoes go in on day 29. Each field takes (110 x 22 + 627) / 2 for seed and fertiliser, and 425 for oxen.
    place, _ = widow("Crop", cash=cash, fields=40, order=["savings"])
    assert place.run()["plantings"]["fields"].to_list() == [planted]


# Coping


def test_eating_less_closes_the_gap_and_no_more():
    place, _ = widow(cash=JANUARY_LEAST + CUSHION - 200, order=["savings", "eat_less"])
    assert first_month(place)["food_met"] == pytest.approx(1 - 200 / JANUARY_FOOD)
    assert total(place, "food") == pytest.approx(200 - JANUARY_FOOD)


def test_the_destitute_eat_the_least_and_charity_pays():
    place, home = widow(order=[])
    row = first_month(place)
    assert (row["food_met"], row["food"]) == pytest.approx((0.5, JANUARY_FOOD / 2))
    assert total(place, "unpaid_bills") == pytest.approx(row["consumption"] + place.account(home).cash)
    assert place.account(home).cash <= 7 * WOMANS_FOOD / 2


@pytest.mark.parametrize(
    ("order", "goats", "fields", "is_hungry"),
    [
        (["sell_animals", "eat_less"], 11, 10, False),
        (["eat_less", "sell_animals"], 12, 10, True),
        (["borrow", "sell_animals", "eat_less"], 12, 10, False),
    ],
)
def test_the_order_decides_what_is_done(order, goats, fields, is_hungry):
    place, home = widow(cash=JANUARY_LEAST + CUSHION - 200, fields=10, order=["savings", *order])
    for _ in range(12):
        place.animal(home, "goats", "male", 112)
    assert (first_month(place)["food_met"] < 1, len(place.herd(home)), len(place.plots(home))) == (
        is_hungry,
        goats,
        fields,
    )


@pytest.mark.parametrize(
    ("first", "food_met", "fields", "borrowed"),
    [("savings", 1, 20, False), ("eat_less", 0.8, 20, False), ("sell_land", 1, 19, False), ("borrow", 1, 20, True)],
)
def test_what_is_listed_before_savings_is_done_to_protect_them(first, food_met, fields, borrowed):
    place, home = widow(cash=300_000, fields=20, order=list(dict.fromkeys([first, "savings"])))
    assert (first_month(place)["food_met"], len(place.plots(home))) == pytest.approx((food_met, fields))
    assert (place.account(home).debt > 0) == borrowed


def test_land_goes_before_animals_if_it_is_listed_first():
    place, home = widow(fields=10, order=["sell_land", "sell_animals"])
    place.animal(home, "goats", "male", 112)
    place.run()
    assert (len(place.herd(home)), len(place.plots(home))) == (1, 9)


def test_eating_less_saves_a_share_of_what_the_scheduled_step_charges():
    class FoodAid(ExpenseSystem):
        def calculate_food_expenses(self, view, villager, career, age, sex):
            yield ev.Order("food", -10, "day")

    place, _ = widow(order=[])
    place.sim.replace_system("ExpenseSystem", FoodAid())
    assert total(place, "food") == pytest.approx(-31 * 5)


def test_a_household_with_few_animals_eats_less_and_keeps_them():
    place, home = widow(cash=JANUARY_LEAST + CUSHION - 200, order=["savings", "sell_animals", "eat_less"])
    for _ in range(4):
        place.animal(home, "goats", "male", 112)
    assert (first_month(place)["food_met"] < 1, len(place.herd(home))) == (True, 4)


@pytest.mark.parametrize(("goats", "fields"), [(0, 9), (1, 10)])
def test_land_is_sold_only_after_the_last_animal(goats, fields):
    place, home = widow(fields=10, order=["sell_animals", "sell_land"])
    for _ in range(goats):
        place.animal(home, "goats", "male", 112)
    assert (first_month(place)["food_met"], len(place.herd(home)), len(place.plots(home))) == (1, 0, fields)


@pytest.mark.parametrize(("chance", "earned"), [(0.19, 500), (0.01, 31 * 0.5 * 0.01 * 500), (0, 0)])
def test_extra_work_meets_the_shortfall_as_far_as_there_is_any(chance, earned):
    values = {"order": ["savings", "more_work"], "income__labour_probability": chance}
    place, _ = widow(cash=JANUARY_LEAST + CUSHION - 500, **values)
    assert total(place, "wage") == pytest.approx(earned)


def test_the_eldest_child_leaves_school_for_good_after_three_months():
    place, home = widow("Career", order=["leave_school"], steps=3 * 365, income__labour_probability=0.02)
    mother = next(iter(place.members(home)))
    eldest, youngest = place.daughter(mother, 13), place.daughter(mother, 6)
    assert place.events("left_school") == [(91, eldest)]
    assert place.get(eldest, Career) == Career(Stage.FARMING, Education.NONE)
    assert place.get(youngest, Career).stage is Stage.SCHOOL
    assert place.flows("wage")[200] == pytest.approx(0.5 * 0.02 * 500)
    # She would have finished on the first day of the school year after she turned 15, which is step 830.
    missing = place.run()["welfare"].filter(out_of_school=1)["step"]
    assert (missing.min(), missing.max()) == (120, 820)


def test_an_adult_works_away_for_six_months():
    place, home = widow(order=["migrate"], steps=290, coping__patience_months=0, income__remittance_factor=2)
    man = place.man(home, 30, career="labouring")
    place.sim.ledger.order(home, "rent", -1000, until=31)
    away = place.run()["villagers"].filter(villager=man, resident=False)["step"]
    assert away.to_list()[:182] == list(range(1, 183))
    assert 183 not in away
    assert place.flows("remittance")[100] == pytest.approx(2 * 0.3 * 10_000 * 12 / 365)
    assert not [step for step in place.flows("wage") if 1 < step < 183]


@pytest.mark.parametrize(("cash", "goats"), [(8_000, 0), (200_000, 3)])
def test_a_herd_is_rebuilt_only_when_it_can_be_afforded(cash, goats):
    place, home = widow("Household", cash=cash, pension=2500, livestock__groups__goats__base=3)
    place.run()
    assert len(place.herd(home)) == goats


class Pawn(Coping):
    """Written as for the paper's model, where it is asked only when the account's cash is negative."""

    def before_borrowing(self, sim, account, shortfall):
        assert sim.ledger.cash(account) == pytest.approx(-shortfall)
        sim.ledger.book(account, "pawned", shortfall)


@pytest.mark.parametrize(
    ("order", "pawned"), [(["Pawn", "eat_less"], 200), (["eat_less", "Pawn"], 0), (["borrow"], 200)]
)
def test_a_users_way_takes_its_place_in_the_order_or_else_comes_before_borrowing(order, pawned):
    place, _ = widow(cash=JANUARY_LEAST + CUSHION - 200, fields=20)
    place.sim.add_system(Pawn())
    place.sim = place.sim.fork({"coping.order": ["savings", *order]})
    assert total(place, "pawned") == pytest.approx(pawned, abs=0.01)
    assert total(place, "closing") == 0


def test_hunger_ends_with_the_shortfall():
    place, home = widow(order=["eat_less"], steps=59)
    place.until(31)
    assert place.sim.has(home, Ration)
    place.sim.ledger.book(home, "relief", 500_000)
    place.sim.ledger.order(home, "pension", 10_000, "month")
    assert place.run()["welfare"]["food_met"].to_list() == [0.5, 1]


# Mistakes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"parameters": {"coping.order": ["savings", "sell_animal"]}}, 'Did you mean "sell_animals"'),
        ({"changes": [{"from": "2020-01-01", "set": {"coping.order": ["beg"]}}]}, 'coping.order has "beg"'),
        ({"parameters": {"coping.order": ["borrow", "borrow"]}}, "2 times"),
        ({"parameters": {"coping.lean_food": 0.45}}, "below least_food"),
        ({"parameters": {"livestock.restocking": "at_once"}}, "when_in_funds or never"),
        ({"systems": {"remove": ["CreditSystem"]}}, "needs CreditSystem"),
        ({"systems": {"remove": ["SpendingSystem"]}}, "needs SpendingSystem"),
    ],
)
def test_a_mistake_is_refused_before_the_first_step(keys, cause):
    with pytest.raises((ev.ScenarioError, ev.SimulationError), match=cause):
        ev.Simulation(ev.load_scenario({"extends": "nepal/adaptive", **keys}))


def test_a_replaced_decision_of_the_papers_is_not_silently_ignored():
    class Vegetarian(FinanceSystem):
        def choose_meat(self, sim, account, weekly_budget):
            return 0

    with pytest.warns(ev.VillageWarning, match="Vegetarian.choose_meat is not called"):
        ev.Simulation({"extends": "nepal/adaptive", "systems": {"replace": {"FinanceSystem": Vegetarian}}})

    class Heir(Vegetarian):
        pass

    with pytest.warns(ev.VillageWarning, match="Heir.choose_meat is not called"):
        ev.Simulation({"extends": "nepal/adaptive", "systems": {"replace": {"FinanceSystem": Heir}}})
