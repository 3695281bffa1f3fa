"""Section 3.1.8: the fuzzy systems, and the scores on any model."""

import operator
from functools import reduce
from itertools import product

import numpy as np
import pytest
from malawi_villages import baseline
from pytest import approx

import ecs_village as ev
from ecs_village.components.food import FoodSecurity, FoodSupply
from ecs_village.systems.malawi import FoodSecuritySystem
from ecs_village.systems.malawi.fuzzy import FuzzySystem, weakest_link
from ecs_village.systems.malawi.security import yearly_cv

SKEWED = {"poor": (0, 0, 40), "moderate": (10, 60, 90), "good": (55, 100, 100)}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("inputs", "levels", "sets"), [(3, (0, 30, 62, 95), {}), (4, (23, 81), {"sets": SKEWED})])
def test_inference_agrees_with_scikit_fuzzy(inputs, levels, sets):
    from skfuzzy import control, trimf

    ours, scale = FuzzySystem(rules=weakest_link(inputs), rescale=False, **sets), np.arange(101.0)
    *causes, effect = [*(control.Antecedent(scale, f"x{n}") for n in range(inputs)), control.Consequent(scale, "y")]
    for variable, (name, corners) in product([*causes, effect], ours.sets.items()):
        variable[name] = trimf(scale, corners)
    conditions = {name: [] for name in ours.sets}
    for *names, output in ours.rules:
        terms = [cause[name] for cause, name in zip(causes, names, strict=True) if name != "any"]
        conditions[output].append(reduce(operator.and_, terms))
    rules = [control.Rule(reduce(operator.or_, terms), effect[name]) for name, terms in conditions.items()]
    theirs = control.ControlSystemSimulation(control.ControlSystem(rules))
    grid = np.array(list(product(levels, repeat=inputs)), float).T
    theirs.inputs({f"x{n}": values for n, values in enumerate(grid)})
    theirs.compute()
    assert ours.infer(*grid) == approx(theirs.output["y"], abs=0.02)


def test_rescaled_outputs_span_0_to_100_for_any_number_of_cases():
    worst, best = np.tile([0.0, 50, 100], 400), np.full(1200, 100.0)
    assert FuzzySystem(rules=weakest_link(3)).infer(best, worst, best).tolist() == worst.tolist()


def test_a_score_halfway_between_two_sets_is_pulled_towards_the_middle():
    """At 75, "moderate" and "good" are both cut at a half: a ramp from 0 to 25, and then a plateau."""
    centroid = (6.25 * 50 / 3 + 37.5 * 62.5) / (6.25 + 37.5)
    score = FuzzySystem(rules=weakest_link(3)).infer(*np.array([[75.0], [100], [100]]))
    assert score == approx([100 * (centroid - 50 / 3) / (200 / 3)])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "rules",
            [["poor", "any", "any", "poor"]],
            "have no rule for the case of water moderate, fuel poor, health poor",
        ),
        ("rules", [["any", "any", "good"]], "each need 4 words"),
        ("rules", [["any", "any", "any", "god"]], 'Did you mean "good"'),
        ("sets.moderate", [55, 60, 70], "leave a score of 50 in no set"),
        ("sets.good", [90, 60, 100], "in order"),
    ],
)
def test_rules_and_sets_that_leave_a_case_unscored_are_refused(key, value, message):
    with pytest.raises(ev.VillageError, match=message):
        baseline().override({f"food_security.process_ability.{key}": value})


def test_variation_compares_each_month_with_itself_and_weights_it_by_output():
    unseen = np.nan
    values = np.array([[[10, 20, 30], [0, 0, 0], [80, 80, unseen], [500, unseen, unseen]], [[0, 0, 0]] * 4])
    assert yearly_cv(values) == approx([10 / (20 + 80), np.nan], nan_ok=True)


class Granary(ev.System):
    """Three households: one has all that it needs, one has half its water, and one has nobody in it."""

    every = "month_end"
    water = 0.5

    def process(self, sim):
        if not sim.query(FoodSupply):
            sim.spawn(FoodSupply())
        supply = sim.single(FoodSupply)
        supply.follow(np.array([5, 7, 9]))
        supply.need_kcal[:], supply.water[:], supply.grain_price = (100, 100, 0), (1, self.water, 1), 2.0
        supply.available_kcal[:] = supply.accessible_kcal[:] = 120
        supply.production[:] = 10, 10 * (sim.clock.year - 2014), 0
        for values in (supply.fuel, supply.health, supply.has_inputs, supply.has_schemes):
            values[:] = 1


def daily_model(**parameters):
    model = {"step": "day", "setup": [{"use": Granary}]}
    systems = [{"use": Granary}, {"use": FoodSecuritySystem}]
    return ev.Simulation({"model": model, "start": "2015-01-01", "steps": 400, "systems": systems, **parameters})


def test_the_scoring_runs_alone_at_each_months_end_of_a_daily_model():
    sim = daily_model(parameters={"food_security.worst_cv": [1, 0.5, 0.5]})
    sim.step(31)
    scores = sim.single(FoodSecurity)
    assert scores.process_ability == approx([100, 50, np.nan], nan_ok=True)
    assert scores.utilisation == approx([100, 60, np.nan], nan_ok=True)
    assert scores.stability[:2] == approx([50, 50])
    sim.step(365)
    assert scores.production_cv[:2] == approx([0, 50**0.5 / 15])
    assert (scores.stability[0], scores.security[0]) == (100, 100)
    assert 50 < scores.stability[1] < 55
    assert sim.run()["food_security"]["households"].to_list() == [2] * 13


def test_variation_between_months_is_known_from_the_second():
    sim = daily_model(parameters={"food_security.production_variation": "between_months"})
    sim.step(396)
    assert sim.single(FoodSecurity).production_cv[1] == approx(np.std([10] * 11 + [20], ddof=1) / (130 / 12))


def test_a_supply_in_the_wrong_unit_is_refused(monkeypatch):
    monkeypatch.setattr(Granary, "water", 50)
    with pytest.raises(ev.VillageError, match=r"FoodSupply\.water needs a number from 0 to 1"):
        daily_model().run()
