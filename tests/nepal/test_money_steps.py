"""The steps of the livestock, finance and earthquake systems can be replaced, and their parts are declared."""

import importlib.util
import inspect
from functools import cache

import pytest
from hamlet import Hamlet
from villages import EVENTFUL, assert_same_tables, flows, village

import ecs_village as ev
from ecs_village.components import Conditions, Household
from ecs_village.money import settlement
from ecs_village.systems.nepal import Coping, EarthquakeSystem, FinanceSystem, LivestockSystem, actions, livestock

pytestmark = pytest.mark.slow

QUAKE = {"enabled": True, "animal_deaths": 0.5, "lone_emigration": 1, "couple_emigration": 1}


def start(**keys):
    values = EVENTFUL | {f"earthquake.{key}": value for key, value in QUAKE.items()} | {"record.every": "month"}
    return ev.Simulation(village(500, 14, values), seed=1, **keys)


def run_with(name, system):
    sim = start()
    sim.replace_system(name, system)
    return sim.run()


@cache
def usual():
    return start().run()


def without(kind, step):
    answer = {"repay_debts": False, "choose_meat": 0}.get(step)
    return type("Mine", (kind,), {step: lambda *_: answer})()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "step", "category"),
    [
        (LivestockSystem, "feed_animals", "feed"),
        (LivestockSystem, "sell_produce", "eggs"),
        (FinanceSystem, "repay_debts", "repayment"),
        (EarthquakeSystem, "issue_reconstruction_loans", "reconstruction_loan"),
    ],
)
def test_a_step_that_does_nothing_leaves_no_flows_of_its_own(kind, step, category):
    results = run_with(kind.__name__, without(kind, step))
    assert flows(usual(), category) and not flows(results, category)
    assert flows(results, "animal_purchase")


def test_without_replacement_animals_outlive_their_profiles():
    results = run_with("LivestockSystem", without(LivestockSystem, "replace_animal"))
    assert sum(flows(usual(), "animal_purchase").values()) < sum(flows(results, "animal_purchase").values())


def test_meat_follows_the_step_that_chooses_it():
    results = run_with("FinanceSystem", without(FinanceSystem, "choose_meat"))
    assert flows(usual(), "meat")
    assert not flows(results, "meat")


@pytest.mark.parametrize(
    ("system", "debt"), [(FinanceSystem(), 0), (without(FinanceSystem, "support_households"), 300)]
)
def test_a_son_covers_a_shortfall_unless_that_step_is_replaced(system, debt):
    hamlet = Hamlet("Finance", steps=3, settings={"finance.interest_rate": 0})
    home = hamlet.household()
    hamlet.son(hamlet.couple(home)[1], 25, cash=1_000)
    hamlet.sim.ledger.order(home, "rent", -100)
    hamlet.sim.replace_system("FinanceSystem", system)
    assert hamlet.sim.run()["summary"]["household_loans"].item() == debt


def damage(system):
    sim = start()
    sim.replace_system("EarthquakeSystem", system)
    actions.strike_earthquake(sim)
    shocks, counts = sim.single(Conditions).shocks, sim.event_counts()
    found = {
        "kill_livestock": counts["animal_death"],
        "drive_out_households": counts["dissolution"],
        "damage_standing_crops": any(shock.target != "labour" and shock.until for shock in shocks),
        "lower_cash_crop_yields": any(shock.until is None for shock in shocks),
        "disrupt_labouring": any(shock.target == "labour" for shock in shocks),
    }
    return {step for step, happened in found.items() if happened}


def test_each_effect_of_an_earthquake_can_be_left_out_alone():
    effects = damage(EarthquakeSystem())
    assert len(effects) == 5 and not damage(without(EarthquakeSystem, "take_effect"))
    for step in effects:
        assert damage(without(EarthquakeSystem, step)) == effects - {step}


class OrdinaryOrders(LivestockSystem):
    def process(self, sim):
        sim.ledger.keep(livestock.feed)
        sim.ledger.keep(livestock.produce)
        for animal in sim.due(livestock.end_of_life):
            livestock.replace(sim, animal)


def test_lives_give_the_same_tables_as_ordinary_orders_and_as_a_checked_run():
    assert_same_tables(run_with("LivestockSystem", OrdinaryOrders()), usual())
    assert_same_tables(start(check=True).run(), usual())


@pytest.mark.slow
@pytest.mark.parametrize("earlier_work", [0, float("inf")])
def test_compiled_and_plain_loops_give_the_same_tables(monkeypatch, earlier_work):
    expected = usual()
    monkeypatch.setattr(settlement, "EARLIER_WORK", earlier_work)
    assert_same_tables(start().run(), expected)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [FinanceSystem, EarthquakeSystem])
def test_a_copy_of_the_file_under_another_name_still_plays_its_part(kind, tmp_path):
    (path := tmp_path / "mine.py").write_text(inspect.getsource(inspect.getmodule(kind)))
    spec = importlib.util.spec_from_file_location("mine", path)
    spec.loader.exec_module(mine := importlib.util.module_from_spec(spec))
    runs = []
    for system in (kind(), type("Renamed", (getattr(mine, kind.__name__),), {})()):
        sim = start()
        sim.add_system(system, after=kind.__name__, name="Mine")
        sim.remove_system(kind.__name__)
        sim.step(40)
        actions.strike_earthquake(sim)
        actions.pay(sim, home := sim.query(Household)[0][0], "fine", 10**7)
        assert sim.ledger.cash(home) == 0
        runs.append(sim.run())
    assert_same_tables(*runs)


class Gift(ev.System):
    def process(self, sim):
        pass

    def before_borrowing(self, sim, account, shortfall):
        sim.ledger.book(account, "gift", shortfall)


class PlannedGift(Gift, Coping):
    def plan_month(self):
        """This name once hid a way of coping."""


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Gift, PlannedGift])
def test_a_way_of_coping_is_found_by_its_base_class_or_as_in_release_0_2(kind):
    sim = start()
    sim.add_system(kind())
    assert flows(usual(), "borrowing") and not flows(sim.run(), "borrowing")
