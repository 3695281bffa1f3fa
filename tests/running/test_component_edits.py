"""Whoever edits a component, however and whenever, the flows and the forecast follow."""

import random

import esper
import numpy as np
import pytest
from toy_model import Script
from villages import (
    EVENTFUL,
    assert_same_tables,
    check_components,
    check_ledger_sums_to_balances,
    flows,
    village,
)

import ecs_village as ev
from ecs_village.components import (
    Age,
    Animal,
    Career,
    Conditions,
    FinanceController,
    Household,
    Land,
    Lifespan,
    Member,
    Plot,
    Polytunnel,
    Remittance,
    Sex,
    Shock,
    Stage,
)

MONTH_END = 31
PLACES = {"before": {"before": "IncomeSystem"}, "after": {"after": "LivestockSystem"}}


def still_village(*kept):
    """One household without any income or animals, and only some of the systems."""
    sim = ev.Simulation(village(MONTH_END + 2, 1, {"population.opening.remittance_share": 0}))
    for name in sim.systems.keys() - kept:
        sim.remove_system(name)
    for _, (career,) in sim.query(Career):
        career.stage = Stage.FARMING
    for animal, _ in sim.query(Animal):
        sim.despawn(animal)
    return sim


def edited(sim, edit, when, step):
    """Make an edit before its system's turn on a step, after it, or once the step is over; then look ahead."""
    if when == "between":
        sim.step(step)
        edit(sim)
    else:
        sim.add_system(Script(edit, on=step), **{when: next(iter(sim.systems))})
        sim.step(step)
    cash = sum(account.cash for _, (account,) in sim.query(FinanceController))
    return sim.ledger.forecast(40).cash().sum(axis=0) - cash


def routes(*edits):
    """Each edit at each time. esper's functions reach the run's world only from within a system."""
    cases = [(edit, when) for edit in edits for when in ("before", "after", "between")]
    cases = [(edit, when) for edit, when in cases if not (when == "between" and "esper" in edit.__name__)]
    return pytest.mark.parametrize(("edit", "when"), cases)


def first(sim, kind):
    return sim.query(kind)[0][0]


def promote_by_attribute(sim):
    sim.get(first(sim, Career), Career).stage = Stage.SALARIED_2


def promote_by_add(sim):
    sim.add(first(sim, Career), Career(Stage.SALARIED_2))


def promote_by_esper_attribute(sim):
    esper.component_for_entity(first(sim, Career), Career).stage = "salaried_2"


def promote_by_esper_add(sim):
    esper.add_component(first(sim, Career), Career(Stage.SALARIED_2))


@pytest.mark.slow
@routes(promote_by_attribute, promote_by_add, promote_by_esper_attribute, promote_by_esper_add)
def test_a_new_career_is_paid_from_its_systems_next_turn_and_is_forecast(edit, when):
    sim = still_village("IncomeSystem")
    forecast = edited(sim, edit, when, MONTH_END)
    assert forecast[[26, 27, -1]].tolist() == [0, 15_000, 15_000]  # February has 28 days
    results = sim.run()
    assert flows(results, "salary") == ({MONTH_END: 15_000} if when == "before" else {})
    recorded = results["villagers"].filter(career="salaried_2")["step"].min()
    assert recorded == MONTH_END + (when == "between")


def stop_by_remove(sim):
    sim.remove(first(sim, Household), Remittance)


def stop_by_esper_remove(sim):
    esper.remove_component(first(sim, Household), Remittance)


@routes(stop_by_remove, stop_by_esper_remove)
def test_a_removed_remittance_stops_and_is_no_longer_forecast(edit, when):
    sim = still_village("IncomeSystem")
    sim.add(first(sim, Household), Remittance(700))
    assert not edited(sim, edit, when, MONTH_END + 1).any()
    assert flows(sim.run(), "remittance") == ({1: 700} if when == "before" else {1: 700, MONTH_END + 1: 700})


OX_FEED = 0.24 * 25 + 0.24 * 19  # maize and millet, at their prices


def ox(sim):
    return Animal(first(sim, Household), "cattle", "male", born=-1_000)


def buy_by_spawn(sim):
    sim.spawn(ox(sim))


def buy_by_esper(sim):
    esper.create_entity(ox(sim))


@routes(buy_by_spawn, buy_by_esper)
def test_a_new_animal_is_fed_counted_and_forecast(edit, when):
    sim = still_village("LivestockSystem")
    np.testing.assert_allclose(edited(sim, edit, when, 5), -OX_FEED * np.arange(1, 41))
    results = sim.run()
    assert flows(results, "feed") == pytest.approx(dict.fromkeys(range(5 if when == "before" else 6, 34), -OX_FEED))
    assert results["households"]["cattle"].to_list()[4:7] == [0, int(when != "between"), 1]


def lose_by_despawn(sim):
    sim.despawn(first(sim, Animal))


def lose_by_esper(sim):
    esper.delete_entity(first(sim, Animal))


def lose_by_esper_at_once(sim):
    esper.delete_entity(first(sim, Animal), immediate=True)


@pytest.mark.slow
@routes(lose_by_despawn, lose_by_esper, lose_by_esper_at_once)
def test_a_lost_animal_is_no_longer_fed_or_forecast(edit, when):
    sim = still_village("LivestockSystem")
    sim.spawn(ox(sim))
    assert not edited(sim, edit, when, 5).any()
    assert flows(sim.run(), "feed") == pytest.approx(dict.fromkeys(range(1, 5 if when == "before" else 6), -OX_FEED))


def test_a_changed_lifespan_moves_the_death():
    sim = still_village("DemographySystem")
    villager = first(sim, Lifespan)
    sim.step(3)
    sim.get(villager, Lifespan).age_days = 4 - sim.get(villager, Age).born
    assert sim.run()["events"].filter(kind="death", entity=villager)["step"].to_list() == [4]


def random_edit(sim, dice):
    if not sim.query(Member):
        return
    person, home = dice.choice(sim.query(Member))[0], dice.choice(sim.query(Household))[0]
    animals = sim.query(Animal)
    animal, (beast,) = dice.choice(animals) if animals else (None, (ox(sim),))
    match dice.randrange(13):
        case 0:
            sim.get(person, Career).stage = dice.choice(list(Stage))
        case 1:
            sim.add(person, Career(dice.choice([Stage.LABOURING, Stage.SALARIED_1, Stage.ABROAD])))
        case 2:
            sim.get(person, Age).born -= dice.randrange(1_000)
        case 3:
            sim.get(person, Sex).kind = dice.choice(["female", "male"])
        case 4:
            member = sim.get(person, Member)
            member.controller, member.household = None, home
        case 5:
            beast.household = home
        case 6:
            beast.kind, beast.sex = dice.choice(["chickens", "goats", "cattle", "buffalo"]), "female"
            beast.born = sim.clock.step - dice.randrange(2_000)
        case 7 if animal:
            sim.despawn(animal)
        case 8:
            sim.remove(home, Remittance) if sim.find(home, Remittance) else sim.add(home, Remittance(dice.random()))
        case 9:
            sim.get(home, FinanceController).meat_portions = dice.randrange(4)
        case 10:
            shock = Shock(dice.choice(["labour", "tomatoes"]), dice.random() * 3, sim.clock.step, sim.clock.step + 20)
            sim.single(Conditions).shocks += (shock,)
        case 11:
            sim.spawn(dice.choice([Plot, Polytunnel])(home))
        case 12 if dice.random() < 0.3:
            sim.despawn(person)


def meddled_run(seed, *, afresh):
    """With `afresh`, every system is new on every step, so that nothing derived on an earlier step can survive."""
    sim, dice, forecasts, states = ev.Simulation(village(45, 3, EVENTFUL), seed=seed), random.Random(seed), [], []
    bundled = {name: type(system) for name, system in sim.systems.items()}
    for name, place in PLACES.items():
        sim.add_system(Script(lambda sim: random_edit(sim, dice)), name=name, **place)
    while sim.clock.step < sim.clock.steps:
        random_edit(sim, dice)
        for name, kind in bundled.items() if afresh else ():
            sim.replace_system(name, kind())
        sim.step()
        check_components(sim)
        forecasts.append(sim.ledger.forecast(60).cash())
        for household, (home, land) in sim.query(Household, Land):
            states.append((sim.clock.step, household, len(home.members), len(land.plots), len(land.polytunnels)))
    return sim.run(), np.concatenate(forecasts), states


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_edits_give_what_recomputing_everything_daily_gives(seed):
    results, forecasts, states = meddled_run(seed, afresh=False)
    recomputed, recomputed_forecasts, _ = meddled_run(seed, afresh=True)
    assert_same_tables(results, recomputed)
    np.testing.assert_array_equal(forecasts, recomputed_forecasts)
    check_ledger_sums_to_balances(results)
    recorded = results["households"].select("step", "household", "members", "fields", "polytunnels").rows()
    assert [row for row in recorded if row[0] > 0] == states
