"""What S11's forecast knows. Each is made at the end of step 1, and covers steps 2 to 366."""

import numpy as np
from hamlet import MONTH_STARTS, WOMANS_FOOD, Hamlet, life_course, turning
from pytest import approx

from ecs_village.components import CropStrategy, Polytunnel, Remittance, YieldHistory

ONLY_FEES = {
    "expenses": {"other_food": 0, "other_living": 0, "festival": 0},
    "food.staples_kg": dict.fromkeys(("maize", "millet", "wheat", "rice", "potato"), 0),
}


def foreseen(village, entity):
    """The flow that an entity's controller expects on each step that has one."""
    village.until(1)
    ledger = village.sim.ledger
    flows = np.diff(ledger.forecast(365)[entity], prepend=ledger.cash_of([ledger.account(entity)]))
    return {step: flow for step, flow in enumerate(flows.tolist(), start=2) if abs(flow) > 1e-6}


def test_s11_the_forecast_of_certain_flows_comes_true_to_the_day():
    village = Hamlet("Income", "Expense", "Livestock", "Polytunnel", steps=366)
    home = village.household()
    mother = village.wife(village.man(home, career="salaried_2"), career="pension")
    village.daughter(mother, turning(10, on=150))
    village.sim.add(home, Remittance())
    village.sim.spawn(Polytunnel(home))
    village.animal(home, "chickens", "female", 100)
    village.animal(home, "buffalo", "female", 1_500)
    village.animal(home, "buffalo", "male", 5_000)
    village.until(1)
    forecast = village.sim.ledger.forecast(365)[home].tolist()
    assert village.run()["households"].filter(household=home)["cash"].to_list()[-365:] == approx(forecast)


def test_s11_the_forecast_counts_a_share_of_the_expected_wages():
    village = Hamlet("Income", steps=2, settings={"finance.forecast_labour_share": 0.4})
    labourer = village.man(village.household(), career="labouring")
    flows = foreseen(village, labourer)
    assert list(flows.values()) == approx([0.4 * 0.19 * 500] * (365 - 23))


def test_s11_the_forecast_does_not_know_on_which_days_a_labourer_eats_away():
    village = Hamlet("Expense", steps=2, settings={"expenses": {"other_living": 0, "festival": 0}})
    labourer = village.woman(village.household(), career="labouring")
    assert foreseen(village, labourer) == approx(dict.fromkeys(range(2, 367), -WOMANS_FOOD))


def test_s11_the_forecast_knows_that_a_child_will_start_school():
    village = Hamlet("Career", "Expense", steps=2, settings=ONLY_FEES | life_course())
    child = village.man(village.household(), turning(5, on=50))
    assert foreseen(village, child) == dict.fromkeys([*MONTH_STARTS[4:], 366], -400)


def test_s11_the_forecast_allows_for_a_school_leaver_going_to_college():
    village = Hamlet("Career", "Expense", steps=2, settings=ONLY_FEES | life_course())
    pupil = village.woman(village.household(), turning(15, on=50))
    assert foreseen(village, pupil) == {32: -400, 60: -400, 91: -400} | dict.fromkeys([*MONTH_STARTS[4:], 366], -800)


def test_s11_the_forecast_knows_that_college_fees_will_end():
    village = Hamlet("Career", "Expense", steps=2, settings=ONLY_FEES | life_course())
    student = village.woman(village.household(), 17, career="college")
    assert foreseen(village, student) == {32: -800, 60: -800, 91: -800}


def test_s11_the_forecast_knows_the_gifts_at_the_years_weddings():
    village = Hamlet("Demography", steps=2)
    home = village.household()
    _, mother = village.couple(home)
    village.daughter(mother, 22, marries_on=100)
    village.daughter(mother, 20, marries_on=367)
    village.son(mother, 27, career="migrated", marries_on=200)
    son = village.son(mother, 25, cash=0, marries_on=366)
    assert foreseen(village, home) == {100: -100_000, 200: -100_000, 366: -100_000}
    assert foreseen(village, son) == {366: 200_000}


def test_s11_the_forecast_does_not_know_of_a_death():
    village = Hamlet("Income", "Demography", steps=2)
    pensioner = village.man(village.household(), 70, career="pension", dies_on=50)
    assert foreseen(village, pensioner) == dict.fromkeys([*MONTH_STARTS[1:], 366], 10_000)


def test_s11_a_household_saves_for_a_wedding_but_is_caught_out_by_a_funeral():
    village = Hamlet("Demography", "Finance", steps=30, settings={"finance.interest_rate": 0})
    wedding, funeral = (village.household(cash=200_000, debt=150_000) for _ in range(2))
    village.daughter(village.widow(wedding), 20, marries_on=20)
    village.daughter(village.widow(funeral), 20, dies_on=20)
    assert (village.flows("repayment", wedding), village.flows("borrowing", wedding)) == ({1: -100_000}, {})
    assert (village.flows("repayment", funeral), village.flows("borrowing", funeral)) == ({1: -150_000}, {20: 150_000})


def test_s11_the_forecast_values_standing_and_planned_crops_at_smoothed_yields():
    village = Hamlet("Crop", steps=2)
    home = village.household(fields=4)
    village.fields(home, 2, "cabbage")
    village.get(home, CropStrategy).fields = {"potato": 4, "cabbage": 2}
    history = village.sim.single(YieldHistory)
    history.kg_per_ropani = {**history.kg_per_ropani, "potato": (800,) * 9 + (400,)}
    assert foreseen(village, home) == approx(
        {
            15: 2 * (1017.4 / 2 * 18 - 425),
            29: -4 * ((110 * 22 + 627) / 2 + 425),
            170: 4 * (700 / 2 * 22 - 425),
            219: -2 * ((300 + 1506) / 2 + 425),
        }
    )


def test_s11_the_forecast_counts_on_one_kid_a_litter_and_on_each_slaughter():
    village = Hamlet("Livestock", steps=2, settings={"livestock.kinds.goats.feed_kg": {"maize": 0, "millet": 0}})
    home = village.household()
    for _ in range(10):
        village.animal(home, "goats", "female", 600)
    assert foreseen(village, home) == {612 - 600: 10 * 5_000, 730 - 600: 10 * (7_600 - 5_000)}


def test_s11_the_forecast_does_not_know_of_the_earthquake():
    def outlook(earthquake):
        village = Hamlet("Income", "Crop", "Earthquake", steps=2, settings={"earthquake.enabled": earthquake})
        home = village.household()
        village.man(home, career="labouring")
        village.fields(home, 2, "wheat")
        return foreseen(village, home)

    assert 127 in outlook(False)
    assert outlook(True) == outlook(False)
