"""The CHANS demography in the Nepal village."""

import polars as pl
import pytest
import villages
from hamlet import Hamlet
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mixes import EVENTFUL, marriages, rates

import ecs_village as ev
from ecs_village.components import Background, Herd, Household, Land, Member

GIFT, FUNERAL = 100_000, 200_000


def hamlet(*systems, **values):
    scheduled = (*systems, "EmptyHousehold", "NepalHost", "Household")
    return Hamlet(*scheduled, steps=2, settings={"record.every": "step", **values}, extends="nepal/open-population")


def first_day(village):
    for villager, _ in village.sim.query(Member):
        village.sim.add(villager, Background(schooling_years=0))
    village.until(1)


def home_of(village, villager):
    return village.get(villager, Member).household


def test_a_couple_set_up_house_with_a_sons_share_of_the_land_and_his_own_money():
    village = hamlet("NewHousehold", **rates(fission=1))
    home = village.household(cash=900, fields=36)
    father, mother = village.couple(home)
    village.get(home, Household).referent = father
    son = village.son(mother, 28, cash=5_000, debt=70)
    wife = village.wife(son)
    village.son(mother, 10)
    first_day(village)
    theirs = home_of(village, son)
    assert village.members(theirs) == {son, wife}
    assert (len(village.plots(theirs)), len(village.plots(home))) == (12, 24)  # two sons, so thirds
    assert (village.account(theirs).cash, village.account(theirs).debt, village.account(home).cash) == (5_000, 70, 900)


def test_a_divorced_woman_takes_a_share_of_the_land_and_no_money():
    village = hamlet("Divorce", **rates(divorce=1))
    home = village.household(cash=900, fields=10)
    _, wife = village.couple(home)
    first_day(village)
    hers = home_of(village, wife)
    assert (len(village.plots(hers)), len(village.plots(home))) == (5, 5)
    assert (village.account(hers).cash, village.account(home).cash) == (0, 900)


def test_a_household_pays_for_a_sons_funeral_and_inherits_his_account():
    dying = {"demography.mortality.histogram": [[0, 0, 1], [40, 0, 0]]}
    village = hamlet("Death", **dying)
    home = village.household(cash=300_000)
    _, mother = village.couple(home)
    son = village.son(mother, 28, cash=5_000, debt=70)
    widow = village.wife(son)
    first_day(village)
    assert not village.exists(son) and home_of(village, widow) == home
    assert (village.account(home).cash, village.account(home).debt) == (300_000 - FUNERAL + 5_000, 70)


@pytest.mark.parametrize(("brides_leave", "net"), [(1, -GIFT), (0, -GIFT + 2 * GIFT)])
def test_a_brides_parents_give_and_a_couple_who_stay_receive_both_gifts(brides_leave, net):
    village = hamlet("Marriage", **rates(marriage=1), **marriages(outsider_share=1, brides_leave=brides_leave))
    _, mother = village.couple(village.household(cash=GIFT))
    village.daughter(mother, 20)
    first_day(village)
    village.sim.remove_system("MarriageSystem")
    assert village.flows("wedding") == {1: net}


def test_a_lone_bride_brings_her_farm_money_and_debts_to_her_husbands_household():
    village = hamlet("Marriage", **rates(marriage=1), **marriages(outsider_share=0, men_bring_wives=0))
    hers, his = village.household(cash=800, debt=30, fields=4, paddies=1), village.household(cash=100, fields=7)
    village.sim.ledger.book(hers, "reconstruction_loan", reconstruction_loan=6_000)
    village.account(hers).instalment = 100
    cow = village.animal(hers, "cattle", "female", 1_000)
    village.sim.remove_system("HouseholdSystem")  # which would sell it
    bride, groom = village.woman(hers, 25), village.man(his, 28)
    first_day(village)
    account = village.account(his)
    assert not village.exists(hers) and village.members(his) == {bride, groom}
    assert len(village.plots(his)) == 4 + 1 + 7 and village.get(his, Herd).animals == (cow,)
    assert (account.cash, account.debt) == (800 + 100 + GIFT, 30)  # S4: the bride's gift, from outside
    assert (account.reconstruction_loan, account.instalment) == (6_000, 100)


def test_an_arrival_gets_its_own_farm_by_i7():
    farms = {"base_ropani": 6, "ropani_per_adult": 2, "noise_ropani": [0], "least_ropani": 0}
    values = {f"population.farms.{name}": value for name, value in farms.items()}
    village = hamlet("HouseholdInMigration", **rates(household_in=1), **values, **{"crops.field_ropani": 0.5})
    home = village.household(fields=3)
    village.couple(home)
    first_day(village)
    (new,) = {household for household, _ in village.sim.query(Household)} - {home}
    assert (len(village.plots(new)), len(village.plots(home))) == ((6 + 2 * 2) / 0.5, 3)


def eventful(order, steps):
    quake = {"earthquake.enabled": True, "earthquake.date": "2015-01-10", "earthquake.loan_delay_days": 5}
    values = {"steps": steps, "population.households": 4, "record.every": "step", "demography.order": order}
    return ev.load_scenario("nepal/open-population").override(EVENTFUL | quake | values)


@pytest.mark.slow
@settings(max_examples=1, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10_000), order=st.sampled_from(["by_process", "by_household"]))
@example(seed=1, order="by_household")
def test_money_people_and_land_are_accounted_for(seed, order):
    sim = ev.Simulation(eventful(order, 50), seed=seed, check=True)
    for _ in range(49):
        farms = {household: (home.members, land.plots) for household, (home, land) in sim.query(Household, Land)}
        sim.step()
        for members, plots in farms.values():
            if all(map(sim.exists, members)):
                assert all(map(sim.exists, plots)), "land left the village, and its people did not"
    villages.check_components(sim)
    results = sim.run()
    assert {"marriage", "new_household", "immigration"} <= set(results["events"]["kind"])
    for check in set(villages.DAILY_CHECKS) - {villages.check_land_changes_only_by_dissolution}:
        check(results)
    everyday = results["ledger"].filter(category="other_living").group_by("step").agg(pl.col("amount").sum())
    residents = results["villagers"].filter("resident").group_by(pl.col("step") + 1).len()
    changed = results["events"].filter(kind="career")["step"].implode()
    days = everyday.join(residents, on="step").filter(~pl.col("step").is_in(changed))
    cost = sim.scenario.parameters.expenses.other_living
    assert len(days) > 45 and days["amount"].to_list() == pytest.approx((-cost * days["len"].cast(float)).to_list())


@pytest.mark.slow
def test_a_fork_goes_on_as_the_original_does():
    sim = ev.Simulation(eventful("by_process", 20))
    sim.step(10)
    villages.assert_same_tables(sim.fork().run(), sim.run())
