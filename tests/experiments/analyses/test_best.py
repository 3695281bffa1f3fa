"""The search for the best design: its choice, its number of runs, and the honesty of its winner's effect."""

import json

import numpy as np
import polars as pl
import pytest
from formula_models import Fragile, Relief, as_yaml, formula
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.experiments.choosing.designs import candidates_of, wellbeing
from ecs_village.experiments.choosing.race import Race
from ecs_village.experiments.choosing.seeds import stratified_seeds
from ecs_village.experiments.workers import Workers
from ecs_village.figures.designs import cost_and_effect

STUDY = formula(Relief, vary={"z": [0, 1, 2, 3]}, replicates=4)


def race(gains, costs, budget):
    """Race designs whose gains and costs are by design and seed. The odd seeds are the fresh ones."""
    costs, asked = np.broadcast_to(costs, gains.shape), []

    def measure(runs):
        asked.extend(runs)
        places = [(run.design, 2 * run.replicate + run.is_fresh) for run in runs]
        return [(gains[place], costs[place]) for place in places]

    found = Race(len(gains), gains.shape[1] // 2, budget, measure).run()
    assert len(set(asked)) == len(asked) == found.runs
    return found


def noisy(effects, seed, replicates=20):
    rng = np.random.default_rng(seed)
    return np.c_[effects] + 5 * rng.normal(size=2 * replicates) + rng.normal(size=(len(effects), 2 * replicates))


def words(found):
    return " ".join(str(found).split())


@pytest.mark.slow
def test_the_best_within_the_budget_is_found_nineteen_times_in_twenty():
    races = [race(noisy(np.arange(6.0), seed), np.c_[:6], 3.5) for seed in range(60)]
    assert sum(one.order()[0] == 3 for one in races) >= 57


@pytest.mark.slow
def test_the_winner_among_equals_has_an_unbiased_effect_and_an_honest_interval():
    races = (race(noisy([0.0, *[3] * 5], seed), 0, 1) for seed in range(150))
    means, lows, highs, counts = np.array([one.effect(one.order()[0]) for one in races]).T
    # In standard errors, the winner of a full sweep would be too high by 0.8.
    assert abs(((means - 3) / np.sqrt(2 / counts)).mean()) < 2.5 / np.sqrt(150)
    assert 0.91 <= ((lows <= 3) & (highs >= 3)).mean() <= 0.99


@pytest.mark.slow
@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(6, 14), st.integers(20, 40), st.integers(0, 1000), st.floats(0, 2))
def test_half_the_runs_suffice_and_fresh_effects_cannot_change_the_winner(designs, replicates, seed, budget):
    rng = np.random.default_rng(seed)
    gains, costs = noisy(rng.normal(size=designs), seed, replicates), rng.exponential(size=(designs, 2 * replicates))
    first = race(gains, costs, budget)
    gains[:, 1::2] *= -10
    within = first.within_budget()[first.order()].tolist()
    assert first.runs <= designs * replicates / 2 and within == sorted(within, reverse=True)
    assert not within[0] or race(gains, costs, budget).order()[0] == first.order()[0]


def test_clear_losers_and_clearly_costly_designs_get_only_the_first_round():
    found = race(noisy([0.0, 20, 20, -20, 40, 1], 0), np.c_[[0, 1, 1, 1, 9, 1]], 2)
    assert [found.runs_of(design) for design in (3, 4, 5)] == [4, 4, 4] and found.runs_of(1) > 12


def test_costs_that_one_hazard_drives_are_judged_on_the_same_seeds():
    strikes = np.random.default_rng(1).poisson(2, 40)
    found = race(noisy([0.0, 20, 20, -20, 1, 1], 0), np.outer(np.arange(6), strikes), np.inf)
    assert found.runs_of(3) == 4 and found.cost(3).mean == pytest.approx(3 * found.cost(1).mean)


def test_a_loser_is_not_flattered_by_seeds_with_more_strikes():
    strikes = np.random.default_rng(1).uniform(1, 2, 40) * np.tile([5, 1], 20)
    found = race(np.outer([0, 10, 9, 8, 7, 6], strikes), 0, 1)
    assert not found.is_fresh(3) and found.effect(3).mean == pytest.approx(0.8 * found.effect(1).mean)


def test_a_leader_that_proves_too_costly_gives_way_to_one_that_is_measured_afresh():
    costs = np.outer([0, 1, 2, 3, 4, 5], np.tile([0.8, 9, 1, 9], 10))
    found = race(noisy(10 * np.arange(6.0), 0), costs, 5)
    assert found.is_fresh(5) and found.order()[0] == 1 and found.is_fresh(1)


@pytest.mark.slow
def test_the_answer_is_stored_resumed_and_drawn(tmp_path, ran):
    found = ev.best(STUDY, minimise="gap", budget=200, out=tmp_path)
    table = found["designs"]
    assert table.select("z", "cost", "within_budget", "fresh").rows() == [
        (2, 200, True, True),
        (1, 100, True, True),
        (0, 0, True, True),
        (3, 300, False, False),
    ]
    assert table["effect"].to_list() == pytest.approx([-4, -2, 0, -6])
    assert words(found).startswith(
        'The best design within the budget of 200 is "z 2". Against "z 0", it lowers gap by 4'
    )
    stored = ev.read_results(tmp_path)
    assert stored == found and str(stored) == str(found) and list(stored) == ["designs", "summary"]
    assert "z 2" in stored._repr_html_()
    assert len({job.seed for job in ran}) == 8
    drawn = json.dumps(cost_and_effect(stored).to_dict())
    assert all(text in drawn for text in ("Budget", "z 0", "z 3"))
    page = ev.report(stored, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "The best design within the budget of 200" in page and '["z 2", "200", "-4", "-4 to -4", "yes"' in page
    (tmp_path / "page.html").unlink()

    (lost := max((tmp_path / "summary").iterdir())).unlink()
    ran.clear()
    assert ev.best(STUDY, minimise="gap", budget=200, out=tmp_path)["designs"].equals(table) and lost.exists()
    assert len(ran) == 1 + 4  # One run of each design is made again, to check that nothing has changed.
    other = ev.best(STUDY, maximise="gap", out=tmp_path)
    assert 'No design was found to beat the reference, "z 0"' in words(other) and other.shortfall() is None


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_order_in_which_runs_finish(ran, monkeypatch):
    study = STUDY | {"vary": {"z": [0, 1]}, "replicates": 2}
    in_order, run = ev.best(study, maximise="noise"), Workers.run
    monkeypatch.setattr(Workers, "run", lambda self, study, jobs, report: run(self, study, [*jobs][::-1], report))
    assert ev.best(study, maximise="noise") == in_order


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "told"),
    [
        ({"minimise": "gap", "budget": 50}, 'No design is within the budget of 50, besides the reference, "z 0".'),
        (
            {"minimise": "gap", "budget": 0.5, "cost": "bill"},
            'No design is within the budget of 0.5. The cheapest is "z 0"',
        ),
        ({"maximise": "works"}, 'cannot be told apart: "z 2" may be as good as "z 1"'),
    ],
)
def test_the_answer_says_when_there_is_no_clear_winner(ran, question, told):
    assert told in words(ev.best(STUDY | {"vary": {"z": [0, 1, 2]}}, replicates=2, **question))


@pytest.mark.parametrize(
    ("question", "cause", "runs"),
    [
        ({}, "either `minimise` or `maximise`", 0),
        ({"minimise": "gap", "maximise": "gap"}, "not both", 0),
        *(({"minimise": "gap", "budget": bad}, "budget must be", 0) for bad in (-1, float("nan"), "a lot", True)),
        ({"minimise": "gap", "confidence": 95}, "between 0 and 1", 0),
        ({"minimise": "gap", "replicates": 1}, "too few", 0),
        ({"minimise": "gapp"}, 'Did you mean "gap"', 1),
        ({"minimise": "seed"}, 'no statistic "seed"', 1),
        ({"minimise": "programme_cost"}, 'is null in the run of "z 0"', 1),
        ({"minimise": "gap", "cost": "bil"}, 'Did you mean "bill"', 4),
    ],
)
def test_a_bad_question_is_refused_early(ran, question, cause, runs):
    with pytest.raises(ev.VillageError, match=cause):
        ev.best(STUDY, **question)
    assert len(ran) == runs


def test_a_failed_run_stops_the_search(ran):
    with pytest.raises(ev.VillageError, match="ZeroDivisionError"):
        ev.best(formula(Fragile, vary={"z": [1, 0]}, replicates=2), minimise="y")


def test_a_budget_with_no_costs_gives_a_warning(ran):
    with pytest.warns(ev.VillageWarning, match="count as free"):
        ev.best(formula(Fragile, vary={"z": [1, 2]}, replicates=2), minimise="y", budget=1)


def test_a_varied_key_makes_designs_only_of_the_arms_that_it_reaches():
    arms = {"none": {}, "one": {"programmes": {"aid": {"pay": 1}}}, "other": {"programmes": {"more": {"pay": 1}}}}
    study = ev.load_scenario({"extends": "nepal/baseline", "arms": arms, "vary": {"programmes.aid.overhead": [0, 1]}})
    found = [(one.name, one.arm.labels["programmes.aid.overhead"][0]) for one in candidates_of(study)]
    assert found == [("none", None), ("one, aid overhead 0", 0), ("one, aid overhead 1", 1), ("other", None)]


@pytest.mark.parametrize(("elasticity", "steady"), [(0, 325), (1, 100**0.25 * 400**0.75), (2, 1600 / 7)])
def test_wellbeing_is_the_equivalent_steady_consumption_of_people(elasticity, steady):
    welfare = pl.DataFrame({"real_consumption": [50.0, 600, 0], "people": [1.0, 3, 0], "years": 0.5})
    assert wellbeing(welfare, elasticity) == pytest.approx(steady)


def test_the_command_prints_the_answer_and_the_table(command, tmp_path):
    (tmp_path / "study.yaml").write_text(as_yaml("Relief", "vary: {z: [0, 1, 2]}"))
    code, told = command("best study.yaml --minimise gap --budget 150 --replicates 2")
    assert code == 0 and 'within the budget of 150 is "z 1"' in told and "z 2 200 -4" in told


DRY = {"chance": 0.15, "month": 11, "scale": {"rainfall.multiplier": 0.5}}


def malawi(hazard, steps=12, **keys):
    small = {"extends": "malawi/baseline", "steps": steps, "parameters": {"village.households": 7}, "replicates": 2}
    return ev.load_scenario(small | {"hazards": {"dry": hazard}} | keys)


@pytest.mark.slow
def test_a_few_seeds_meet_nearly_the_expected_number_of_strikes():
    """Ten years have 1.5 strikes, with a standard deviation of 1.13. The mean of 8 random seeds would be out by 0.4."""
    study = malawi(DRY, 120)
    hazard, errors = study.parameters.hazards["dry"], []
    for seed in range(8):
        seeds = [*map(stratified_seeds(seed, [study, study.override({"hazards.dry.chance": 0})]), range(8))]
        assert len(set(seeds)) == 8
        errors.append(
            np.mean([hazard.strikes_in(year, "dry", one) for one in seeds for year in range(2010, 2020)]) * 10 - 1.5
        )
    assert np.sqrt(np.mean(np.square(errors))) < 0.22


def test_the_runner_up_among_clear_losers_is_the_one_with_the_next_best_effect():
    rng = np.random.default_rng(0)
    for _ in range(10):
        gains = np.outer(np.arange(7), rng.poisson(3, 40)) * rng.normal(1, 0.02, (7, 40))
        assert race(gains, 0, 1).order()[:2] == [6, 5]


def test_if_the_winner_may_be_over_the_budget_the_best_that_is_clearly_within_it_may_be_best():
    costs = np.outer(np.arange(6), np.tile([0.5, 0.5, 1.5, 1.5], 10))
    found = race(noisy(20 * np.arange(6.0), 0), costs, 5.01)
    fallback = found.fallback(5)
    assert found.order()[0] == 5 and found.cost(fallback).high <= 5.01 < found.cost(fallback + 1).high
    assert found.may_be_best(fallback, 5) and not found.may_be_best(fallback - 1, 5)


@pytest.mark.slow
def test_a_programme_with_the_searchs_own_budget_is_within_it_and_payments_that_are_cut_off_are_told_of():
    aid = {"budget": 1000, "when": {"hazard": "dry", "for_months": 6}}
    late = aid | {"when": aid["when"] | {"after_months": 5}}
    arms = {"none": {}, "aid": {"programmes": {"aid": aid}}, "late": {"programmes": {"aid": late}}}
    study = malawi(DRY | {"chance": 1}, arms=arms)
    found = ev.best(study, maximise="food_met", budget=1000, workers=1)
    assert found["designs"]["within_budget"].all()
    cut_off = found["summary"]["arm", "programme_months_cut_off"].unique()
    assert dict(cut_off.rows()) == {"none": None, "aid": 0, "late": 4}  # It pays from April, and the run ends in May.
    told = words(ev.best(study, maximise="consumption", budget=400, workers=1))
    assert 'payments of "late" are triggered' in told and "(up to 4 in the average run)" in told


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "told"),
    [
        ("food_met", "wellbeing", "a search for another measure, and well-being needs a folder of its own"),
        ("wellbeing", "food_met", "a search for well-being, which needs a folder of its own"),
    ],
)
def test_wellbeing_needs_a_folder_of_its_own(tmp_path, first, second, told):
    study = malawi(DRY, 2, arms={"none": {}, "aid": {"programmes": {"aid": {"pay": 1}}}})
    table = ev.best(study, maximise=first, out=tmp_path, workers=1)["designs"]
    with pytest.raises(ev.ResultsError, match=told):
        ev.best(study, maximise=second, out=tmp_path, workers=1)
    assert ev.best(study, maximise=first, out=tmp_path, workers=1)["designs"].equals(table)


@pytest.mark.slow
def test_designs_that_meet_other_weather_or_have_no_cost_give_warnings():
    arms = {"none": {}, "aid": {"programmes": {"aid": {"pay": 1}}}, "calm": {"hazards": {"dry": {"chance": 0}}}}
    with pytest.warns(ev.VillageWarning) as caught:
        ev.best(malawi(DRY, 2, arms=arms), maximise="food_met", budget=1000, workers=1)
    told = " ".join(str(one.message) for one in caught)
    assert 'other years in "calm"' in told and 'There is no "programme_cost" for "calm"' in told


def test_a_cost_that_exceeds_the_budget_only_by_the_ledgers_rounding_is_within_it():
    found = race(noisy([0.0, 9, 9], 0), np.c_[[0, 3000.00024, 3001]], 3000)
    assert found.within_budget().tolist() == [True, True, False]


def test_a_dropped_designs_cost_is_scaled_even_if_its_few_seeds_met_equally_many_strikes():
    strikes = np.r_[np.full(8, 3), np.tile([0, 0, 2, 2], 8)]
    found = race(noisy([0.0, 20, 20, -20, 1, 1], 0), np.outer(np.arange(6), strikes), np.inf)
    assert found.runs_of(3) == 4 and found.cost(3).mean == pytest.approx(3 * found.cost(1).mean)
