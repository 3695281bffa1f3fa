"""What a user's system can do to the village. Every run here is checked, wherever the system stands."""

import datetime as dt

import polars as pl
import pytest
from hamlet import FESTIVAL_DAYS, WOMANS_FOOD, Hamlet, baseline, herd_lines, turning
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.components import (
    Animal,
    Career,
    CropStrategy,
    Household,
    Kin,
    Marriage,
    Member,
    NeighbourLoans,
    Plot,
    Polytunnel,
)
from ecs_village.systems import FinanceSystem, HouseholdSystem
from ecs_village.systems.nepal import actions
from ecs_village.systems.nepal.lending import merge_loans


class On(ev.System):
    def __init__(self, step, act):
        self.step, self.act = step, act

    def process(self, sim):
        if sim.clock.step == self.step:
            self.act(sim)


def test_a_killed_animal_brings_nothing_and_a_sold_one_its_worth():
    village = Hamlet(steps=2)
    home = village.household()
    dead, sold, bargain = (village.animal(home, "goats", "male", age) for age in (200, 421, 200))
    actions.kill_animal(village.sim, dead)
    # Half-way from 112 days to 730, so half-way from NPR 5,000 to 7,600.
    assert actions.sell_animal(village.sim, village.get(sold, Animal)) == 6_300
    actions.sell_animal(village.sim, bargain, 1_000)
    assert village.account(home).cash == 7_300 and not village.herd(home)
    assert village.events("animal_death") == [(0, dead)] and village.events("animal_sale") == [(0, sold), (0, bargain)]


def test_an_animal_is_bought_at_its_age_and_price():
    village = Hamlet(steps=2)
    home = village.household(cash=20_000)
    animal = village.get(actions.buy_animal(village.sim, home, "buffalo"), Animal)
    actions.buy_animal(village.sim, home, "poultry", price=0)
    assert (animal.kind, animal.sex, animal.born) == ("buffalo", "female", -548)
    assert village.account(home).cash == 10_000 and village.herd(home)[1].kind == "chickens"
    with pytest.raises(ev.SimulationError, match='Did you mean "goats"'):
        actions.buy_animal(village.sim, home, "goat")


def test_a_sold_field_leaves_the_plan_of_the_seller_and_joins_the_buyers():
    village = Hamlet(steps=2)
    seller, buyer = village.household(), village.household(cash=70_000)
    fields = village.fields(seller, 3)
    actions.sell_field(village.sim, fields[0], 40_000)
    actions.sell_field(village.sim, village.get(fields[1], Plot), 50_000, buyer=buyer)
    assert [village.account(home).cash for home in (seller, buyer)] == [90_000, 20_000]
    assert [sum(village.get(home, CropStrategy).fields.values()) for home in (seller, buyer)] == [1, 1]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda sim, home, man: actions.stop_work(sim, man, until=5), "90 days from now is step 100"),
        (lambda sim, home, man: actions.stop_work(sim, man, until="soon"), "a step or a date"),
        (lambda sim, home, man: actions.pay(sim, man, "bill", -5), "zero or more"),
        (lambda sim, home, man: actions.kill_animal(sim, man), "has no Animal"),
        (lambda sim, home, man: actions.sell_field(sim, home, 5), "has no Plot"),
        (lambda sim, home, man: actions.lend(sim, home, home, 5), "itself"),
        (lambda sim, home, man: actions.shock(sim, home, "maize", float("nan")), "zero or more"),
    ],
)
def test_a_mistaken_action_is_refused_and_does_nothing(act, message):
    village = Hamlet(steps=20)
    man = village.man(home := village.household())
    village.until(10)
    with pytest.raises(ev.SimulationError, match=message):
        act(village.sim, home, man)
    assert village.run()["events"].is_empty() and village.account(home).cash == 0


def test_a_salaried_man_loses_the_days_that_he_misses_and_eats_at_home():
    village = Hamlet("Income", "Expense", steps=90)
    man = village.man(village.household(), career="salaried_1")
    village.until(21)
    actions.stop_work(village.sim, man, until=dt.date(2015, 3, 5))
    assert village.flows("salary") == pytest.approx({31: 12_000 * 21 / 31, 90: 12_000 * 26 / 31})
    food = village.flows("food")  # steps 21, 22, 64 and 65 are working days
    assert [food[step] / (-1.29 * WOMANS_FOOD) for step in (21, 22, 64, 65)] == pytest.approx([0.5, 1, 1, 0.5])


def test_a_labourers_forecast_loses_just_the_days_without_work():
    settings = {"income.labour_probability": 1, "finance.forecast_labour_share": 0.5}
    village = Hamlet("Income", steps=60, settings=settings)
    home = village.household()
    ill, well = village.man(home, career="labouring"), village.man(other := village.household(), career="labouring")
    village.until(1)
    actions.stop_work(village.sim, ill, until=40)
    forecast, days = village.sim.ledger.forecast(365), len(set(range(2, 41)) - set(FESTIVAL_DAYS))
    assert forecast[well][-1] - forecast[ill][-1] == days * 250
    assert sum(village.flows("wage", other).values()) - sum(village.flows("wage", home).values()) == days * 500


def test_someone_who_is_ill_on_the_day_still_retires():
    facing = baseline().parameters.careers.facing["salaried_4", "male"]
    (age,) = {juncture.age for juncture in facing if juncture.to == "pension"}
    village = Hamlet("Career", "Income", steps=60)
    man = village.man(village.household(), turning(age, on=20), career="salaried_4")
    actions.stop_work(village.sim, man, until=50)
    assert village.flows("pension") == {32: 10_000, 60: 10_000} and village.get(man, Career).stage == "pension"


def test_one_households_harvest_fails_and_it_sees_that_coming():
    village = Hamlet("Crop", steps=127, settings={"crops.oxen_hire": 0})
    struck, spared = village.household(), village.household()
    for home in (struck, spared):
        village.fields(home, 4, "wheat")
    actions.shock(village.sim, struck, "crops", 0.25, until=200)
    forecast = village.sim.ledger.forecast(365)
    assert forecast[spared][-1] - forecast[struck][-1] == pytest.approx(0.75 * 4 * 0.5 * 55.3 * 22)
    assert village.flows("crop_sale", struck)[127] == pytest.approx(village.flows("crop_sale", spared)[127] / 4)


def test_one_households_tomatoes_fail():
    village = Hamlet("Polytunnel", steps=31)
    struck, spared = village.household(), village.household()
    for home in (struck, spared):
        village.sim.spawn(Polytunnel(home))
    actions.shock(village.sim, struck, "tomatoes", 0.25, until=20)
    assert village.flows("tomato_sale", struck) == {2: 1_035, 16: 1_035, 30: 4_140}
    assert village.flows("tomato_sale", spared) == dict.fromkeys([2, 16, 30], 4_140)


def test_a_shock_to_a_household_reaches_its_members_only():
    village = Hamlet("Income", steps=31)
    homes = [village.household() for _ in range(2)]
    for home in homes:
        village.man(home, career="salaried_2")
    actions.shock(village.sim, homes[0], "work", 0.6)
    assert [village.flows("salary", home)[31] for home in homes] == pytest.approx([9_000, 15_000])


def test_a_shock_that_nothing_reads_is_warned_of():
    village = Hamlet("Crop", steps=2)
    actions.shock(village.sim, village.man(village.household()), "maize", 0)
    with pytest.warns(ev.VillageWarning, match='shock to "maize"'):
        village.run()


def test_a_wife_stays_married_when_her_husband_leaves_and_children_go_with_the_last_adult():
    village = Hamlet("Household", steps=2)
    husband, wife = village.couple(home := village.household(), 30)
    child = village.son(wife, 4)
    village.man(village.household())
    actions.emigrate(village.sim, husband)
    assert village.get(wife, Marriage).spouse_absent and village.get(wife, Kin).partner is None
    assert village.get(home, Household).referent == wife
    actions.emigrate(village.sim, [wife])
    assert not village.exists(child) and village.events("dissolution") == [(0, home)]


def test_a_death_at_the_end_of_the_day_is_paid_for_and_borrowed_that_day():
    village = Hamlet("Household", "Finance", steps=3, settings={"finance.interest_rate": 0})
    husband, wife = village.couple(home := village.household(cash=50_000))
    village.sim.add_system(On(3, lambda sim: actions.die(sim, husband)))
    village.run()
    assert (village.account(home).cash, village.account(home).debt) == (0, 150_000)
    assert village.get(wife, Marriage).status == "widowed" and village.get(home, Household).referent == wife


def pick(sim, kind, luck):
    found = sim.query(kind)
    return found[luck % len(found)][0]


DEEDS = [
    lambda sim, n: actions.die(sim, pick(sim, Member, n)),
    lambda sim, n: actions.emigrate(sim, pick(sim, Member, n)),
    lambda sim, n: actions.emigrate(sim, {pick(sim, Member, n + k) for k in range(3)}),
    lambda sim, n: actions.emigrate(sim, pick(sim, Household, n)),
    lambda sim, n: actions.stop_work(sim, pick(sim, Member, n), until=sim.clock.step + n),
    lambda sim, n: actions.pay(sim, pick(sim, Member, n), "bill", 900_000),
    lambda sim, n: actions.kill_animal(sim, pick(sim, Animal, n)),
    lambda sim, n: actions.sell_animal(sim, pick(sim, Animal, n)),
    lambda sim, n: actions.buy_animal(sim, pick(sim, Household, n), "buffalo", 900_000),
    lambda sim, n: actions.sell_field(sim, pick(sim, Plot, n), 50_000),
    lambda sim, n: actions.lend(sim, pick(sim, Household, n), pick(sim, Household, n + 1), 300_000, 0.1),
    lambda sim, n: actions.strike_earthquake(sim),
]


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.integers(0, 99),
    st.lists(st.tuples(st.sampled_from(DEEDS), st.integers(0, 99), st.integers(1, 33), st.integers(0, 10)), max_size=6),
)
def test_any_actions_anywhere_in_the_schedule_keep_the_invariants_and_the_books(seed, deeds):
    sim = ev.Simulation(baseline().override({"steps": 40}), seed=seed, check=True)
    places = [*sim.systems, None]
    for number, (deed, luck, step, place) in enumerate(deeds):
        sim.add_system(On(step, lambda sim, d=deed, n=luck: d(sim, n)), before=places[place], name=f"deed{number}")
    results = sim.run()
    ledger, last = results["ledger"], results["accounts"].filter(step=40)
    assert (ledger["amount"].sum(), ledger["debt_change"].sum()) == (last["cash"].sum(), last["debt"].sum())
    assert ledger.filter(pl.col("category") == "transfer")["amount"].sum() == 0


@pytest.mark.parametrize(
    ("restocking", "cash", "debt", "bought"),
    [
        ("at_once", 0, 0, {11: -15_000}),
        ("never", 10**6, 0, {}),
        ("when_affordable", 10**6, 0, {11: -15_000}),
        ("when_affordable", 11_000, 0, {11: -10_000}),
        ("when_affordable", 10**6, 1, {}),
    ],
)
def test_dead_goats_are_bought_back_as_the_scenario_says(restocking, cash, debt, bought):
    village = Hamlet("Household", steps=40, settings={**herd_lines(goats=(3, 0)), "livestock.restocking": restocking})
    village.man(home := village.household(cash=cash, debt=debt))
    goats = [village.animal(home, "goats", "male", 200) for _ in range(3)]
    village.until(10)
    for goat in goats:
        actions.kill_animal(village.sim, goat)
    assert village.flows("animal_purchase") == bought


def test_a_household_restocks_on_the_sunday_after_it_can_spare_the_money_for_the_year():
    values = {**herd_lines(goats=(1, 0)), "livestock.restocking": "when_affordable"}
    village = Hamlet("Household", "Expense", steps=40, settings=values)
    village.woman(home := village.household(cash=20_000))  # her year costs about 37,000
    village.until(12)
    village.sim.ledger.book(home, "gift", 30_000)
    assert village.flows("animal_purchase") == {18: -5_000}


def test_one_step_of_the_households_review_can_be_replaced():
    class NoHerds(HouseholdSystem):
        def keep_herds(self, sim):
            pass

    village = Hamlet("Household", steps=2, settings=herd_lines(goats=(3, 0)))
    man = village.man(home := village.household())
    village.sim.replace_system("HouseholdSystem", NoHerds())
    village.run()
    assert not village.herd(home) and village.get(home, Household).referent == man


def test_what_is_raised_before_borrowing_is_not_borrowed():
    class Begging(FinanceSystem):
        def before_borrowing(self, sim, account, shortfall):
            sim.ledger.book(account, "alms", shortfall / 4)

    village = Hamlet("Finance", steps=9, settings={"finance.interest_rate": 0})
    home = village.household()
    village.sim.replace_system("FinanceSystem", Begging())
    village.sim.ledger.order(home, "rent", -100)
    assert sum(village.flows("alms").values()) == 225 and village.account(home).debt == 675


def test_each_earthquake_has_all_its_effects_and_its_own_loan():
    values = {
        "earthquake": {"enabled": True, "further_dates": ["2016-04-25"], "animal_deaths": 1, "loan_delay_days": 10}
    }
    village = Hamlet("Income", "Earthquake", steps=600, settings={**values, "income.labour_probability": 1})
    home = village.household()
    for _ in range(3):
        village.man(home, career="labouring")
    village.until(200)
    goat = village.animal(home, "goats", "male", 0)
    assert [step for step, _ in village.events("earthquake")] == [115, 480] and village.events("animal_death") == [
        (480, goat)
    ]
    assert village.flows("reconstruction_loan", column="reconstruction_change") == {125: 425_000, 490: 425_000}
    assert village.account(home).instalment == pytest.approx(850_000 / 60)
    idle = {*range(116, 207), *range(481, 572)}
    assert set(village.flows("wage")) == {step for step in range(1, 601) if step % 365 not in FESTIVAL_DAYS} - idle


@pytest.mark.slow
def test_an_earthquake_struck_by_a_system_is_the_scenarios_own():
    planned = ev.load_scenario("nepal/earthquake").override({"steps": 700})
    sim = ev.Simulation(baseline().override({"steps": 700}))
    sim.add_system(On(115, actions.strike_earthquake))
    assert sim.run() == ev.Simulation(planned).run()


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {"parameters": {"earthquake.date": "2015-02-01"}},
        {"parameters": {"earthquake.further_dates": ["2015-02-01"]}},
        {"parameters": {"earthquake": {"enabled": True, "further_dates": ["2031-02-01"]}}},
        {"parameters": {"earthquake.enabled": True}, "systems": {"remove": ["EarthquakeSystem"]}},
    ],
)
def test_an_earthquake_that_never_strikes_is_noted(more):
    with pytest.warns(ev.VillageNote, match="never strikes"):
        ev.Simulation({"extends": "nepal/baseline", **more})


def test_an_epidemic_passes_over_those_who_leave_and_its_funerals_are_borrowed_between_steps():
    sim = ev.Simulation(baseline().override({"steps": 60}), check=True)
    sim.step(10)
    for villager, _ in sim.query(Member)[::2]:
        actions.die(sim, villager)
    sim.stop()
    assert sim.run()["accounts"]["cash"].min() == 0 and sim.run()["summary"]["village_loans"].item() > 10**6


def test_when_households_merge_their_loans_follow_them():
    village = Hamlet(steps=1)
    first, second, third, fourth = (village.household(cash=100) for _ in range(4))
    for lender, borrower, amount in ((first, second, 10), (third, second, 20), (second, fourth, 30)):
        actions.lend(village.sim, lender, borrower, amount)
    village.sim.ledger.transfer(second, first, 0, debt=30)
    merge_loans(village.sim, second, first)
    assert village.get(first, NeighbourLoans).loans == ((third, 20, 0),) and village.account(first).debt == 20
    assert village.get(fourth, NeighbourLoans).loans == ((first, 30, 0),)
