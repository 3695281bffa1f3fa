"""A replaced step reaches the decision on meat, the opening village and the actions."""

import numpy as np
import pytest
from hamlet import Hamlet
from pytest import approx
from villages import assert_same_tables, flows, village

import ecs_village as ev
from ecs_village.components import CropStrategy, FinanceController, Household, Land, Plot, YieldHistory
from ecs_village.systems.nepal import CropSystem, ExpenseSystem, FinanceSystem, LivestockSystem, actions

NO_SONS_SAVINGS = {"population.opening.sons_keep": 0}


def scheduling(kind, days=1, values=None):
    systems = {"replace": {kind.__base__.__name__: kind}}
    return ev.Simulation(village(days, 6, NO_SONS_SAVINGS | (values or {}), systems=systems))


def paper(days=1, values=None):
    return ev.Simulation(village(days, 6, NO_SONS_SAVINGS | (values or {})))


def cash(sim):
    return [account.cash for _, (account,) in sim.query(FinanceController)]


def plans(sim):
    return {home: dict(strategy.fields) for home, (strategy,) in sim.query(CropStrategy)}


@pytest.mark.slow
def test_dearer_meat_by_a_step_is_dearer_meat_by_the_parameter():
    class Dear(ExpenseSystem):
        def buy_meat(self, view, account, portions):
            for order in super().buy_meat(view, account, portions):
                yield order._replace(amount=4 * order.amount, foreseen=True)  # as an Order is by default

    dearer = paper(400, {"food.meat_portion": 4 * paper().parameters.food.meat_portion}).run()
    assert_same_tables(scheduling(Dear, 400).run(), dearer, ignoring=["basket_cost"])
    assert flows(dearer, "meat") != flows(paper(400).run(), "meat")


@pytest.mark.parametrize(
    ("every", "budget", "portions"),
    [("sunday", 99, 0), ("sunday", 100, 1), ("sunday", 399, 1), ("sunday", 400, 2), ("day", 701, 0), ("day", 702, 1)],
)
def test_meat_is_chosen_by_what_each_number_of_portions_costs(every, budget, portions):
    # One portion costs 100, and two cost 400. Paid daily, one costs 100 * 365 / 52 = 701.9 a week.
    class Rising(ExpenseSystem):
        def buy_meat(self, view, account, portions):
            yield ev.Order("meat", -100 * portions**2, every)

    hamlet = Hamlet("Expense", steps=1)
    hamlet.woman(home := hamlet.household())
    hamlet.sim.replace_system("ExpenseSystem", Rising())
    assert FinanceSystem().choose_meat(hamlet.sim, home, budget) == portions


def test_remembered_yields_are_drawn_by_the_step_each_in_its_own_year():
    class Drought(CropSystem):
        def draw_yield(self, sim, name):
            assert sim.clock.day_of_year == sim.parameters.crops.kinds[name].harvest_day
            return super().draw_yield(sim, name) / (2 if sim.clock.year in (2013, 2015) else 1)

    ours, usual = (sim.single(YieldHistory).kg_per_ropani["maize"] for sim in (scheduling(Drought), paper()))
    assert ours == (*usual[:8], usual[8] / 2, usual[9])  # 2005 to 2014


def test_a_remembered_yield_can_follow_from_the_one_before():
    class Trend(CropSystem):
        def draw_yield(self, sim, name):
            return sim.single(YieldHistory).kg_per_ropani[name][-1] + 1

    sim = scheduling(Trend)
    standard = sim.parameters.crops.kinds["maize"].standard_yield
    assert sim.single(YieldHistory).kg_per_ropani["maize"] == approx([standard + year for year in range(1, 11)])


def test_a_step_that_lacks_a_past_year_is_told_why_it_was_asked():
    class Table(CropSystem):
        def draw_yield(self, sim, name):
            return {2015: 100}[sim.clock.year]

    with pytest.raises(KeyError) as caught:
        scheduling(Table)
    assert "of 2005, a remembered harvest" in caught.value.__notes__[0]


def test_the_opening_plans_and_cash_follow_the_forecast_of_yields():
    class Expects(CropSystem):
        def forecast_yields(self, sim):
            return dict.fromkeys(sim.parameters.crops.kinds, 20)

    class Remembers(CropSystem):
        def draw_yield(self, sim, name):
            return 20

    expects, remembers = scheduling(Expects), scheduling(Remembers)
    assert plans(expects) == plans(remembers) != plans(paper())
    assert cash(expects) == cash(remembers) != cash(paper())


class OneCrop(CropSystem):
    crop = "wheat"

    def update_crop_strategy(self, sim):
        for _, (strategy, land) in sim.query(CropStrategy, Land):
            strategy.fields = {self.crop: len(land.plots)}


def test_the_standing_crops_follow_the_strategy():
    assert {plot.crop for _, (plot,) in scheduling(OneCrop).query(Plot) if not plot.paddy} == {"wheat"}


def test_a_sale_of_land_has_the_step_plan_for_the_seller_and_the_buyer_alone():
    sim = scheduling(OneCrop)
    before = plans(sim)
    seller, buyer, *_ = before
    sim.systems["CropSystem"].crop = "maize"
    actions.sell_field(sim, sim.get(seller, Land).plots[0], 1, buyer=buyer)
    after = {seller: {"maize": before[seller]["wheat"] - 1}, buyer: {"maize": before[buyer]["wheat"] + 1}}
    assert plans(sim) == before | after


class Unfed(LivestockSystem):
    def feed_animals(self, sim):
        pass


def test_the_opening_cash_of_unfed_animals_is_that_of_animals_that_need_no_feed():
    kinds = paper().parameters.livestock.kinds
    no_feed = {f"livestock.kinds.{name}.feed_kg.{crop}": 0 for name, kind in kinds.items() for crop in kind.feed_kg}

    def opening(livestock, values):
        systems = {"replace": {"CropSystem": OneCrop, "LivestockSystem": livestock}}  # so that feed changes no plan
        return cash(ev.Simulation(village(1, 6, values, systems=systems)))

    assert opening(Unfed, {}) == opening(LivestockSystem, no_feed) != opening(LivestockSystem, {})


@pytest.mark.slow
@pytest.mark.parametrize("step", ["feed_animals", "sell_produce"])
@pytest.mark.parametrize(("means", "foreseen"), [("order", 100_000 * 365), ("book", 0)])
def test_a_livestock_step_is_foreseen_at_the_set_up_and_pays_only_in_the_run(step, means, foreseen):
    def fodder(self, sim):
        for home, _ in sim.query(Household):
            getattr(sim.ledger, means)(home, "fodder", -100_000)

    # So large a daily cost puts the lowest point of every household's forecast on its last day.
    def rent(self, sim):
        for home, _ in sim.query(Household):
            sim.ledger.order(home, "rent", -1_000_000)

    steps = {"feed_animals": rent, "sell_produce": rent}
    sim, without = (scheduling(type("Mine", (LivestockSystem,), one), 2) for one in (steps | {step: fodder}, steps))
    assert sum(cash(sim)) - sum(cash(without)) == approx(6 * foreseen, abs=6)
    assert flows(sim.run(), "fodder") == {1: -600_000, 2: -600_000}


def test_the_set_up_foresees_a_livestock_order_only_between_its_dates():
    def opening(amount):
        class Dated(LivestockSystem):
            def feed_animals(self, sim):
                for home, _ in sim.query(Household):
                    sim.ledger.order(home, "rent", -1_000_000)
                    sim.ledger.order(home, "fodder", amount, start="2015-01-11", until=20)

        return sum(cash(scheduling(Dated)))

    assert opening(-1_000) - opening(0) == approx(6 * 10 * 1_000, abs=6)


def test_what_a_step_books_for_a_remembered_harvest_is_dropped():
    class Insured(CropSystem):
        def draw_yield(self, sim, name):
            for home, _ in sim.query(Household):
                sim.ledger.book(home, "insurance", 5_000)
            return super().draw_yield(sim, name)

    sim = scheduling(Insured)
    assert cash(sim) == cash(paper())
    assert 0 not in flows(sim.run(), "insurance")


def test_a_step_that_orders_only_once_still_orders_in_the_run():
    class Once(LivestockSystem):
        has_ordered = False

        def feed_animals(self, sim):
            for home, _ in () if self.has_ordered else sim.query(Household):
                sim.ledger.order(home, "feed", -50)
            self.has_ordered = True

    assert sum(flows(scheduling(Once, 10).run(), "feed").values()) == -50 * 6 * 10


def test_a_step_may_return_one_number_as_an_array():
    class Tiered(FinanceSystem):
        def daily_rate(self, yearly_rate):
            return np.where(yearly_rate > 0, super().daily_rate(yearly_rate), 0.0)

    assert_same_tables(scheduling(Tiered, 40).run(), paper(40).run())
