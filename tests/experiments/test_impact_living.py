"""Living standards in `impact`, on a toy model whose table is written by the test, and on Nepal's."""

import warnings
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village import figures
from ecs_village.components import Household
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.living_estimates import Levels
from ecs_village.experiments.impacts.standards import STANDARDS, Utility, whole_years
from ecs_village.figures.saving import data_of, specification
from ecs_village.output.chunks import Chunks
from ecs_village.systems.nepal import actions
from ecs_village.systems.nepal.figures import consumption

seeded = settings(max_examples=12, derandomize=True, deadline=None, database=None)


class Homes(ev.Subjects):
    measures = {"cash": ev.Measure("Cash", "{currency}")}
    members = "people", "person"
    welfare = "welfare"


class Watcher(ev.Observer):
    subjects = Homes


def toy(homes, *, line=100.0, basket=1.0, elasticity=None, parents=None):
    """Return a monthly run, given each household's people and its yearly consumption for a person in each month.

    A household has no record in a month that is None. In the month in which it leaves, it lives on almost nothing.
    """
    months = len(next(iter(homes.values()))[1])
    records, welfare, people = [], [], []
    for home, (size, path) in homes.items():
        sizes = size if isinstance(size, list) else [size] * months
        for step, each in enumerate([path[0], *path]):
            if each is not None:
                records.append((step, home, 0.0))
                people.append((step, home, home))
            if step and each is not None:
                welfare.append((step, home, sizes[step - 1], sizes[step - 1] * each / 12))
            elif step > 1 and path[step - 2] is not None:
                welfare.append((step, home, sizes[step - 1] / 2, 0.01))
    people += [(0, parent, home) for home, parent in (parents or {}).items()]
    constants = {"years": 1 / 12, "food_met": 1.0, "out_of_school": 0, "poverty_line": line, "basket_cost": basket}
    tables = {
        "households": pl.DataFrame(records, ["step", "household", "cash"], orient="row"),
        "people": pl.DataFrame(people, ["step", "household", "person"], orient="row"),
        "welfare": pl.DataFrame(
            welfare, {"step": int, "household": int, "people": float, "consumption": float}, orient="row"
        ).with_columns(real_consumption="consumption", **constants),
        "summary": pl.DataFrame({"replicate": [0]}),
        "events": pl.DataFrame(schema={"step": int, "kind": str}),
    }
    scenario = {"seed": 1, "start": "2020-01-01", "steps": months, "record": {"every": "step"}, "vary": {}}
    scenario |= {
        "model": {"step": "month", "observer": f"{__name__}:Watcher", "setup": []},
        "systems": [],
        "currency": "MWK",
    }
    scenario["parameters"] = {} if elasticity is None else {"welfare": {"elasticity": elasticity}}
    chunks = Chunks({name: [rows.with_columns(run=pl.lit(0, pl.Int64))] for name, rows in tables.items()})
    return ev.Results(chunks, {"scenario": scenario})


def impact(ours, theirs, **options):
    return ev.impact(ours, theirs, trust=True, **options)


def row(found, measure, group="all"):
    return found["groups"].filter(measure=measure, group=group).row(0, named=True)


def outcomes(found):
    return dict(found["poverty"].filter(group="all").select("outcome", "value").rows())


def words(found):
    return " ".join(str(found).split())


def test_a_group_counts_people_and_not_households():
    found = impact(toy({1: (3, [80] * 12), 2: (1, [400] * 12)}), toy({1: (3, [120] * 12), 2: (1, [400] * 12)}))
    effects = {name: row(found, name)["effect"] for name in ("consumption", "poor", "poverty_gap")}
    assert effects == pytest.approx({"consumption": -30, "poor": 0.75, "poverty_gap": 0.15})
    own = row(found, "consumption")
    assert own["relative"] == own["average_relative"] == pytest.approx(-30 / 190)
    assert row(found, "poor")["relative"] is None and row(found, "cash")["relative"] is None
    assert "Consumption: 15.8% lower" in words(found) and "The loss is MWK 30 a person a year" in words(found)


def test_an_offshoot_is_judged_poor_on_its_own():
    split = toy({1: ([4, 3], [200, 250]), 2: (1, [None, 50])}, parents={2: 1})
    found = impact(split, toy({1: (4, [200, 200])}))
    assert (row(found, "consumption")["effect"], row(found, "poor")["effect"]) == (0, 0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elasticity", "steady"), [(0, 250), (0.5, 225), (1, 200), (None, 1600 / 9), (2, 160)]
)  # the power means of 100 and 400
def test_wellbeing_is_the_equivalent_steady_consumption_over_time_and_over_people(elasticity, steady):
    usual = toy({1: (1, [250, 250]), 2: (1, [250, 250])}, elasticity=elasticity)
    over_time = impact(toy({1: (1, [100, 400]), 2: (1, [100, 400])}, elasticity=elasticity), usual)
    over_people = impact(toy({1: (1, [100, 100]), 2: (1, [400, 400])}, elasticity=elasticity), usual)
    assert over_time["over_time"].filter(measure="wellbeing")["effect"].to_list() == pytest.approx([-150, steady - 250])
    assert row(over_people, "wellbeing")["average"] == pytest.approx(steady - 250)


@pytest.mark.slow
@seeded
@given(st.sampled_from([0, 0.5, 1, 1.5, 10]), st.lists(st.sampled_from([0, 50, 300]), min_size=3, max_size=3))
def test_wellbeing_is_finite_and_no_more_than_consumption_even_with_nothing(elasticity, path):
    found = impact(*(toy({1: (2, own)}, elasticity=elasticity) for own in (path, [300] * 3)))
    assert -300 <= row(found, "wellbeing")["effect"] <= row(found, "consumption")["average"] + 1e-6


@pytest.mark.slow
@seeded
@given(st.lists(st.tuples(*[st.integers(1, 5)] * 2), min_size=2, max_size=2))
def test_leaving_is_neither_a_gain_nor_a_loss_on_either_side(stays):
    """A poor household and a rich one each stay for some of five months, on each side."""

    def village(side):
        leavers = {n: (3, [each] * stays[n][side] + [None] * (5 - stays[n][side])) for n, each in enumerate((40, 900))}
        return toy(leavers | {2: (2, [150] * 5)})

    found = impact(village(0), village(1))
    rows = found["groups"].filter(pl.col("measure") != "cash")
    assert {*found["over_time"].filter(pl.col("measure") != "cash")["effect"], *rows["average"], *rows["hurt"]} == {0}
    left = sum(ours < 5 == theirs for ours, theirs in stays)
    assert outcomes(found)["left"] == pytest.approx(left / 3)
    if left:
        assert f"{left} ({left / 3:.1%}) left or died out" in words(found) and "are unknown" in words(found)


def test_the_going_of_a_poor_offshoot_is_no_gain_to_its_family():
    def village(last):
        return toy({1: ([4, 3, 3, 3], [200] * 4), 2: (1, [None, 50, last, last]), 3: (1, [90] * 4)}, parents={2: 1})

    found = impact(village(None), village(50))
    assert set(found["over_time"]["effect"]) == {0} and outcomes(found)["left"] == 0.5


def test_a_loss_before_leaving_is_kept_and_is_not_recovered_from():
    found = impact(toy({1: (1, [50, 200, None]), 2: (1, [200] * 3)}), toy({1: (1, [200] * 3), 2: (1, [200] * 3)}))
    assert row(found, "consumption")["average"] == pytest.approx(-150 / 5) and row(found, "wellbeing")["effect"] < -30
    assert row(found, "consumption")["recovered"] == 0
    assert found["households"].filter(measure="consumption")["end"].to_list() == [None, 0]


def test_nothing_is_claimed_of_the_end_when_everyone_has_left():
    found = impact(toy({1: (1, [50] * 12 + [None])}), toy({1: (1, [200] * 13)}))
    assert row(found, "consumption")["effect"] is None and outcomes(found)["still_poor"] is None
    assert "still poor" not in words(found)


@pytest.mark.slow
def test_poverty_is_judged_on_whole_years():
    """The first has a lean month each year. The second is poor for two years, and the third for the last."""
    seasonal = ([50] + [200] * 11) * 3
    ours = toy({1: (5, seasonal), 2: (3, [90] * 24 + [200] * 12), 3: (2, [200] * 24 + [90] * 12)})
    found = impact(ours, toy({home: (size, [200] * 36) for home, size in ((1, 5), (2, 3), (3, 2))}))
    expected = {"pushed_in": 0.5, "years_poor": (3 * 2 + 2 * 1) / 5, "still_poor": 0.2, "lifted_out": 0, "poor": 8 / 30}
    assert {name: outcomes(found)[name] for name in expected} == pytest.approx(expected)
    assert found["households"].filter(measure="poor")["years_poor"].to_list() == pytest.approx([0, 2, 1])
    assert "50% of people are pushed into poverty while their twins are not, for 1.6 years" in words(found)
    assert "At the end, 20% of those who remain are poor while their twins are not" in words(found)


def test_the_months_after_the_last_whole_year_are_judged_with_those_before():
    in_year, lengths = whole_years(np.full(15, 1 / 12))
    assert [np.flatnonzero(year).tolist() for year in in_year.T] == [[*range(12)], [*range(3, 15)]]
    assert lengths == pytest.approx([1, 0.25])


@pytest.mark.slow
def test_both_sides_have_the_references_poverty_line_and_prices():
    with pytest.warns(ev.VillageNote, match="approximate.*dated change"):
        found = impact(toy({1: (1, [180] * 2)}, line=10, basket=2), toy({1: (1, [120] * 2)}))
    assert (row(found, "consumption")["effect"], row(found, "poor")["effect"]) == pytest.approx((-30, 1))


@pytest.mark.slow
def test_groups_are_by_the_twins_first_year_and_are_ranked_by_the_share_lost():
    usual = toy({1: (9, [100] * 24), 2: (1, [200] * 12 + [10] * 12), 3: (1, [1000] * 24)})
    found = impact(
        toy({1: (9, [80] * 24), 2: (1, [200] * 12 + [10] * 12), 3: (1, [900] * 24)}), usual, by="consumption"
    )
    homes = found["households"].filter(measure="consumption")
    assert homes["group"].to_list() == ["lowest third", "middle third", "highest third"]
    assert '"lowest third" fares worst (-20%)' in words(found)
    assert found["worst_off"]["household"][0] == 1
    drawn = data_of(specification(figures.relative_by_group(found)))
    assert set(drawn.filter(group="highest third")["effect"]) == {-10}


@pytest.mark.slow
def test_villages_without_twins_are_compared_by_their_people():
    with pytest.warns(ev.VillageWarning, match="unpaired"):
        found = impact(toy({1: (3, [80] * 2), 2: (1, [400] * 2)}), toy({7: (2, [200] * 2)}), by="consumption")
    assert (row(found, "consumption")["average"], outcomes(found)["poor"]) == pytest.approx((-40, 0.75))


def simulated(rng, replicates, trials):
    """Return sums by replicate, for villages whose people share a shock and whose arms differ in size."""
    people = rng.integers(2, 9, (replicates, 1, trials, 8)) + rng.integers(0, 2, (replicates, 2, trials, 8))
    each = np.repeat(rng.lognormal(0, 0.4, (replicates, 1, trials, 8)), 2, axis=1)
    each[:, 1] *= rng.uniform(0.6, 1, (replicates, trials, 1))
    values = [each, each < 0.8, (1 - each / 0.8).clip(0), each.clip(0, 1), each < 0.6, each**-0.5]
    totals = np.stack([(people * own).sum(axis=-1) for own in values], axis=2)
    return np.stack([totals, np.broadcast_to(people.sum(axis=-1)[:, :, None], totals.shape)], axis=2)


def estimated(replicates, sets=()):
    levels = Levels(SimpleNamespace(utility=Utility(1.5, 1)), sets)
    for sums in replicates:
        levels.add(sums)
    return levels.effect((-1, 1), 0.95) | levels.relative(0.95)


@pytest.mark.slow
@pytest.mark.parametrize("sets", [(), [number // 4 for number in range(20)]])
def test_the_intervals_cover_the_truth(sets):
    replicates = simulated(np.random.default_rng(0), 20, 3000)
    found, truth = estimated(replicates, sets), estimated([replicates.sum(axis=(0, -1))[..., None]])
    for name, prefix in (("effect", ""), ("relative", "relative_")):
        is_given = ~np.isnan(found[f"{prefix}low"])
        hits = ((found[f"{prefix}low"] < truth[name]) & (truth[name] < found[f"{prefix}high"])).sum(axis=1)
        covered = (hits / is_given.sum(axis=1).clip(1))[[0, 1, 2, 3, 5]]
        assert (covered > 0.93).all() and (covered < 0.965).all(), covered
        assert is_given[[0, 1, 2, 5]].all() and is_given[4].mean() < 0.05  # most studies have villages without it


@pytest.mark.slow
def test_the_intervals_of_rare_outcomes_cover_the_truth_once_they_are_given():
    replicates = simulated(np.random.default_rng(0), 80, 1000)
    found, truth = estimated(replicates), estimated([replicates.sum(axis=(0, -1))[..., None]])
    covered = ((found["low"] < truth["effect"]) & (truth["effect"] < found["high"])).mean(axis=1)
    assert (covered[3:5] > 0.93).all(), covered


def test_with_the_same_people_on_both_sides_the_intervals_are_the_ratio_estimators():
    sets, replicates = [0, 0, 0, 1, 1, 2, 2, 2], simulated(np.random.default_rng(1), 8, 5)
    replicates[:, 1, 1] = replicates[:, 0, 1]
    ratio = Ratio(sets)
    for sums in replicates:
        ratio.add(sums[1, 0, 0] - sums[0, 0, 0], sums[0, 1, 0])
    for name, expected in ratio.interval(0.95).items():
        assert estimated(replicates, sets)[name][0] == pytest.approx(expected)


SMALL = {"extends": "nepal/baseline", "steps": 70, "parameters": {"population.households": 3}}
QUIET = SMALL | {"systems": []}


class Pay(ev.System):
    """Books each household some amounts on step 2."""

    def __init__(self, amounts: dict):
        self.amounts = amounts

    def process(self, sim):
        for home, _ in sim.query(Household) if sim.clock.step == 2 else ():
            for category, amount in self.amounts.items():
                sim.ledger.book(home, category, amount * (1 + sim.rng("pay", home).random() * (category == "meat")))


def paying(**amounts):
    return QUIET | {"systems": [{"use": Pay, "with": {"amounts": amounts}}]}


def run(scenario, **values):
    return ev.Simulation(ev.load_scenario(scenario).override(values)).run()


@pytest.mark.slow
def test_daily_records_have_living_standards_at_month_ends_and_they_match_the_summary():
    runs = [run(one, **{"record.every": "step"}) for one in (paying(food=-900), paying(food=-990))]
    found = ev.impact(*runs)
    assert found["over_time"].filter(measure="consumption")["step"].to_list() == [31, 59, 70]
    ours, theirs = (one["summary"]["consumption"].item() for one in runs)
    assert row(found, "consumption")["average"] == pytest.approx(ours - theirs) and ours < theirs


@pytest.mark.slow
def test_a_last_period_of_a_day_is_in_the_tables_and_is_not_drawn():
    found = ev.impact(*(run(paying(food=size), steps=32) for size in (-900, -1000)))
    assert found["over_time"].filter(measure="consumption")["step"].to_list() == [31, 32]
    assert data_of(specification(figures.effect_over_time(found, measure="consumption"))).height == 1


@pytest.mark.slow
def test_dearer_prices_do_not_read_as_more_consumption():
    dear, usual = run(SMALL, **{"expenses.other_food": 90}), run(SMALL)
    with pytest.warns(ev.VillageNote, match="rescaled"):
        found = ev.impact(dear, usual)
    assert dear["summary"]["consumption"].item() > 1.3 * usual["summary"]["consumption"].item()
    assert row(found, "consumption")["average_relative"] < 0.02 and "rescaled" in words(found)


@pytest.mark.slow
def test_a_household_that_emigrates_leaves_the_others_living_standards_as_they_were():
    class Exodus(ev.System):
        def process(self, sim):
            if sim.clock.step == 40:
                actions.emigrate(sim, sim.query(Household)[0][0])

    found = ev.impact(run(SMALL | {"systems": {"add": [Exodus]}}), run(SMALL))
    assert set(found["over_time"].filter(pl.col("measure").is_in(list(STANDARDS)))["effect"]) == {0}
    assert "1 (33.3%) left or died out" in words(found)


@pytest.mark.slow
def test_spending_that_is_cut_is_a_loss_in_the_words_and_the_figure():
    found = ev.impact(run(paying(levy=-900)), run(paying(food=-500)))
    assert "Spending is cut on food (by NPR 500), which is a loss" in words(found) and "main gains" not in words(found)
    bars = data_of(specification(figures.channels(found)))
    assert dict(bars.select("category", "kind").rows()) == {"Levy": "Money lost", "Food": "Consumption cut: a loss"}


@pytest.mark.slow
def test_spending_that_falls_with_prices_is_not_called_a_loss():
    cheaper = SMALL | {"changes": [{"from": "2015-01-10", "scale": {"expenses.other_living": 0.5}}]}
    told = words(ev.impact(run(cheaper), run(SMALL)))
    assert "Spending falls on other living" in told and "which is a loss" not in told


@pytest.mark.slow
def test_a_transfer_that_is_consumed_is_credited_with_that():
    runs = run(paying(grant=700, food=-1400)), run(paying(food=-700))
    found, people = ev.impact(*runs), runs[0]["welfare"]["people"].sum() / 9
    policy = found["policies"].filter(measure="consumption").row(0, named=True)
    assert (policy["cost"], policy["consumed"]) == (700, 1)
    assert policy["per_unit"] == pytest.approx(365 / 70 / people)
    assert "raises consumption by" in words(found) and "rises by 100% of that cost" in words(found)
    partly = ev.impact(run(paying(grant=700, food=-1260)), runs[1], measures="net_finances")
    assert "by +0.2. Each unit spent also adds 0.8 to what people spend on living" in words(partly)


@pytest.mark.slow
def test_two_stressors_that_add_up_have_no_interaction_in_consumption():
    arms = {"usual": paying(food=-100), "a": paying(food=-300), "b": paying(food=-600), "a + b": paying(food=-800)}
    with warnings.catch_warnings(action="ignore"):
        found = ev.impact(
            QUIET | {"arms": {n: {"systems": one["systems"]} for n, one in arms.items()}}, replicates=2, workers=1
        )
    rows = found["interactions"].filter(measure="consumption")
    assert set(rows["effect"]) == {0} and rows["together"][0] == rows["sum_alone"][0] > 0


@pytest.mark.slow
def test_what_a_program_for_the_last_release_asked_for_is_still_money():
    runs = run(paying(levy=-900)), run(paying(food=-500))
    found = ev.impact(*runs, threshold=450)
    assert found["groups"].select("measure", "effect", "hurt").row(0) == ("net_finances", -400, 0)
    assert set(found["paths"].filter(step=70)["effect"]) == {-400} and row(found, "consumption")["hurt"] == 1
    assert figures.effect_over_time(found).to_dict()["title"]["text"] == "Net finances"
    named = ev.impact(*runs, measures=["consumption", "cash"], threshold=1e6)
    assert named["groups"].select("measure", "hurt").rows()[0] == ("consumption", 0)
    assert "Consumption" not in words(ev.impact(*runs, measures="net_finances"))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(STANDARDS))
def test_any_living_standard_can_be_asked_for_alone(name, tmp_path):
    runs = run(paying(food=-5_000)), run(paying(food=-500_000))
    found = ev.impact(*runs, measures=name, by="consumption")
    assert set(found["over_time"]["measure"]) == {name} and found["paths"].height == 9
    assert STANDARDS[name].meaning in ev.report(found, tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_users_table_and_column_keep_their_names():
    class Own(ev.System):
        def process(self, sim):
            for home, _ in sim.query(Household):
                sim.measure("consumption", 7, home)
            sim.record("welfare", mood=1)

    own = paying(food=-100)
    with pytest.warns(ev.VillageNote, match='"model_consumption"'):
        runs = run(own | {"systems": [*own["systems"], Own]}), run(paying(food=-200))
        found = ev.impact(*runs, by="model_consumption")
    assert row(found, "model_consumption")["average_relative"] == pytest.approx(-0.5)
    assert consumption.values(runs[0])["value"][0] == pytest.approx(consumption.values(runs[1])["value"][0] / 2)
    assert "middle third" in found["groups"]["group"] and "Consumption: 50% lower" in words(found)


@pytest.mark.slow
def test_runs_without_the_table_have_no_living_standards():
    new = run(paying(food=-100))
    old = ev.Results(Chunks({name: [new[name]] for name in new if name != "welfare"}), new.manifest)
    assert "poverty" not in ev.impact(new, old) and "Consumption" not in words(ev.impact(old, new))
    for options in ({"by": "consumption"}, {"measures": "poor"}):
        with pytest.raises(ev.ResultsError, match="no living standards"):
            ev.impact(old, old, **options)


@pytest.mark.slow
def test_precision_is_that_of_the_effect_on_consumption():
    short = {"steps": 2, "parameters": {"population.households": 1}}
    found = ev.impact(paying(meat=-100) | short, paying(meat=-200) | short, precision=0.2, workers=1)
    own, record = row(found, "consumption"), found.manifest["precision"]
    assert record["of"] == "the effect on consumption" and record["is_met"]
    assert record["reached"] == pytest.approx(1 - own["average_high"] / own["average"])


@pytest.mark.slow
def test_the_earthquakes_cuts_are_a_loss_although_the_boom_brings_free_meals():
    scenario = ev.load_scenario("nepal/adaptive-earthquake").override({"steps": 1095, "population.households": 4})
    told = words(ev.impact(scenario, replicates=1, workers=1))
    assert "which is a loss" in told and "prices are lower" not in told


@pytest.mark.slow
def test_fewer_staples_from_the_start_are_a_loss_and_fewer_free_meals_get_a_note():
    def effect(values):
        found = ev.impact(run(SMALL | {"parameters": SMALL.get("parameters", {}) | values}), run(SMALL))
        return found["groups"].filter(measure="consumption", group="all")["average"].item()

    staples = ev.load_scenario("nepal/baseline").parameters.food.staples_kg
    assert effect({"food.staples_kg": {name: kg / 2 for name, kg in staples.items()}}) < 0
    with pytest.warns(ev.VillageNote, match="starts with a different food.eaten_away"):
        effect({"food.eaten_away": 0})
