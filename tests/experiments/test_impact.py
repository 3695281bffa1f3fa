"""`impact`, on shocks whose effects are known by arithmetic."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from typer.testing import CliRunner

import ecs_village as ev
from ecs_village import figures
from ecs_village.commands.main import app
from ecs_village.components import FinanceController, Household, Land, Member
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.findings import Findings
from ecs_village.experiments.impacts.outcomes import courses, newly_in_debt
from ecs_village.figures.saving import data_of, specification
from ecs_village.systems.nepal import actions
from ecs_village.systems.nepal.figures import village_cash, village_map
from ecs_village.systems.nepal.fission import leave_home

pytestmark = pytest.mark.slow

STILL = {"extends": "nepal/baseline", "steps": 6, "systems": ["HouseholdSystem"]}
"""A village in which no money moves."""


class Levy(ev.System):
    """Takes 1,000 a field on step 2. Farms of up to 12 fields get it back on step 5."""

    def process(self, sim):
        for home, (land,) in sim.query(Land):
            if sim.clock.step == 2:
                sim.ledger.book(home, "levy", -1_000 * len(land.plots))
            if sim.clock.step == 5 and len(land.plots) <= 12:
                sim.ledger.book(home, "refund", 1_000 * len(land.plots))


class Grant(ev.System):
    """Pays 500 a household, of which 100 leaks away. It is doubled where there is a levy."""

    def process(self, sim):
        for home, _ in sim.query(Household) if sim.clock.step == 3 else ():
            sim.ledger.book(home, "grant", 500 * (1 + ("Levy" in sim.systems)))
            sim.ledger.book(home, "food", -100)


class Exodus(ev.System):
    def process(self, sim):
        if sim.clock.step == 4:
            actions.emigrate(sim, max(sim.query(Household, FinanceController), key=lambda row: row[1][1].cash)[0])


def scenario(*systems):
    return ev.load_scenario({"extends": USUAL, "systems": {"add": list(systems)}})


USUAL = ev.load_scenario(STILL)


def pair(*systems, **options):
    return ev.impact(ev.Simulation(scenario(*systems)).run(), ev.Simulation(USUAL).run(), **options)


def net(found, table, **where):
    return found[table].filter(measure="net_finances", **where)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("impact") / "runs"


@pytest.fixture(scope="module")
def found(folder):
    return ev.impact([scenario(Levy), scenario(Grant)], against=USUAL, replicates=4, by="land", out=folder, workers=1)


@pytest.fixture(scope="module")
def fields(found, folder):
    """Of each household at the start."""
    runs = ev.read_results(folder)
    usual = runs["summary"].filter(pl.col("replicate") < 4, arm="baseline").select("run", "replicate")
    return runs["households"].filter(step=0).join(usual, on="run")


def test_the_effect_is_the_mean_for_a_household_with_students_interval_over_replicates(found, fields):
    means = -1_000 * fields.group_by("replicate").agg(pl.col("fields").mean())["fields"].to_numpy()
    curve = net(found, "over_time", arm="scenario 1", group="all")
    assert curve["effect"][:2].to_list() == [0, 0]
    expected = (means.mean(), *stats.t.interval(0.95, 3, means.mean(), stats.sem(means)))
    assert curve.filter(step=3).select("effect", "low", "high").row(0) == pytest.approx(expected)


def test_each_household_has_its_worst_point_and_its_recovery(found, fields):
    homes = net(found, "households", arm="scenario 1").join(fields, on=["replicate", "key"])
    small = pl.col("fields") <= 12
    assert homes.height == 4 * 14 and homes["hurt"].all() and set(homes["worst_step"]) == {2}
    assert homes.select(
        (pl.col("worst") == -1_000 * pl.col("fields")).all(),
        (pl.col("recovered") == small).all(),
        pl.col("recovered_step").eq_missing(pl.when(small).then(5)).all(),
    ).row(0) == (True, True, True)
    everyone = net(found, "groups", arm="scenario 1", group="all").row(0, named=True)
    assert everyone["never_recovered"] == fields.filter(~small).height and everyone["steps_to_recover"] == 3
    assert everyone["recovered"] == pytest.approx(fields.filter(small).height / 56)


def test_thirds_are_in_order_keep_ties_together_and_add_up_to_all(found, fields):
    homes = net(found, "households", arm="scenario 1").join(fields, on=["replicate", "key"])
    ends = homes.group_by("group").agg(low=pl.col("fields").min(), high=pl.col("fields").max()).sort("low")
    assert ends["group"].to_list() == ["lowest third", "middle third", "highest third"]
    assert (ends["high"][:-1] < ends["low"][1:]).all()
    rows = net(found, "groups", arm="scenario 1")
    assert (rows["effect"] * rows["households"])[1:].sum() == pytest.approx(14 * rows["effect"][0])


def test_a_household_has_a_female_head_if_its_referent_is_a_woman(found, folder, fields):
    women = ev.read_results(folder)["villagers"].filter(step=0, sex="female").select("run", referent="villager")
    groups = net(ev.impact(folder, by="female_head", arm="scenario 1"), "households")["group"]
    assert (groups == "female head").sum() == fields.join(women, on=["run", "referent"]).height > 0


def test_a_groups_channels_add_up_to_its_last_effect(found):
    sums = found["channels"].group_by("arm", "group").agg(total=pl.col("effect").sum())
    both = net(found, "over_time", step=6).join(sums, on=["arm", "group"])
    assert both.height == 12 and both["total"].to_list() == pytest.approx(both["effect"].to_list())
    assert set(found["channels"]["category"]) == {"levy", "refund", "grant", "food"}


def test_two_together_are_set_against_the_sum_of_each_alone(found):
    rows = net(found, "interactions", group="lowest third")
    assert rows["effect"].to_list() == pytest.approx([0, 0, 0, 500, 500, 500, 500])
    assert (rows["together"] - rows["sum_alone"]).to_list() == pytest.approx(rows["effect"].to_list())


def test_a_policy_has_its_cost_and_its_effect_for_each_rupee(found, folder):
    row = net(found, "policies", arm="scenario 2", group="all").row(0, named=True)
    assert (row["categories"], row["cost"], row["effect"], row["per_unit"]) == ("grant", 500, 400, 0.8)
    on_top = ev.impact(folder, against="scenario 1", arm="scenario 1 + scenario 2", cost="grant")
    assert net(on_top, "policies").select("cost", "per_unit").rows() == [(1_000, 0.9)]


def test_stored_runs_give_the_same_and_more_replicates_continue_them(found, folder):
    assert ev.impact(folder, by="land")["groups"].equals(found["groups"])
    assert ev.impact(folder, by="land")["interactions"].equals(found["interactions"])
    assert ev.read_results(folder / "impact") == found
    before = (folder / "summary" / "run-0000000.parquet").stat().st_mtime_ns
    more = ev.impact([scenario(Levy), scenario(Grant)], against=USUAL, replicates=5, out=folder, workers=1)
    assert more.manifest["impact"]["replicates"] == 5
    assert (folder / "summary" / "run-0000000.parquet").stat().st_mtime_ns == before


def test_a_household_that_leaves_is_counted_with_what_it_took():
    found, usual = pair(Exodus), ev.Simulation(USUAL).run()
    (home,) = net(found, "households", left=True)["household"]
    own = usual["accounts"].filter(step=6, household=home)
    effect = -(own["cash"] - own["debt"]).sum() / 14
    assert net(found, "over_time", step=6).select("effect", "of_leaving", "households").row(0) == (effect, effect, 14)
    assert (
        found["channels"]["of_leaving"].sum() == pytest.approx(effect) and net(found, "groups")["gone"].item() == 1 / 14
    )
    assert "hardest_hit" not in found and net(found, "over_time")["staying"].to_list() == [0] * 7


def test_a_household_that_splits_is_counted_with_its_offshoot():
    class Split(ev.System):
        def process(self, sim):
            sons = sim.query(Member, FinanceController)
            if sim.clock.step == 2:
                leave_home(sim, max(sons, key=lambda row: len(sim.get(row[1][0].household, Land).plots))[0])

    values = {"households.viable_farm_ropani": 0.5, "population.opening.sons_keep": 0}  # no other son can pay
    runs = [ev.Simulation(one.override(values)).run() for one in (scenario(Split), USUAL)]
    found = ev.impact(*runs)
    assert runs[0]["summary"]["households"].item() == 15 and set(found["groups"]["group"]) == {"all"}
    assert net(found, "households", hurt=True)["end"].to_list() == pytest.approx(
        [14 * found["channels"]["effect"].sum()]
    )
    assert found["channels"].filter(category="house")["effect"].item() == pytest.approx(-625_000 / 14)


@pytest.mark.parametrize(
    ("by", "groups"),
    [
        ("fields > 12", {"true", "false"}),
        (pl.when(pl.col("members") > 3).then(pl.lit("all")), {"literal: all", "literal: unknown"}),
        (
            ["size", pl.col("debt") > 0],
            {"size: lowest third", "size: middle third", "size: highest third", "debt: true", "debt: false"},
        ),
    ],
)
def test_groups_are_named_or_the_users_own(by, groups):
    assert set(pair(Levy, by=by)["groups"]["group"]) == {"all", *groups}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "lnad"}, 'Did you mean "land"'),
        ({"by": "Below slope"}, r'by "Below slope"\. For a column of your survey'),
        ({"by": pl.col("acres")}, "cannot be grouped"),
        ({"measures": "cahs"}, 'Did you mean "cash"'),
        ({"cost": "levi"}, 'Did you mean "levy"'),
        ({"confidence": 95}, "between 0 and 1"),
        ({"replicates": 3}, "already made"),
    ],
)
def test_a_mistaken_question_is_refused(options, message):
    with pytest.raises(ev.ResultsError, match=message):
        pair(Levy, **options)


def test_a_mistake_does_not_wait_for_the_runs(tmp_path):
    for options, message in (({"by": "lnad"}, "land"), ({"against": "nepal/other-village"}, "do not start together")):
        with pytest.raises(ev.VillageError, match=message):
            ev.impact("nepal/earthquake", out=tmp_path / "out", **options)
    with pytest.raises(ev.ScenarioError, match="no evident baseline"):
        ev.impact("nepal/baseline")
    assert not (tmp_path / "out").exists()


def test_recovery_is_staying_within_a_tenth_of_the_worst():
    effects = np.array([[[0, -100, -5, -50, -9, -10], [0, -100, 0, 0, 0, -11], [0, -1, 5, 5, 5, 5]]], float)
    found = courses(effects, [ev.Measure("", threshold=1)], np.arange(6) * 10, np.zeros(3, bool))
    assert found["recovered_step"].tolist() == [[40, -1, -1]] and found["hurt"].tolist() == [[True, True, False]]


def test_newly_in_debt_is_a_spell_that_the_twin_never_shares():
    own = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 1, 1, 1], [0, 0, 0, 0]], bool)
    twins = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [1, 1, 1, 1]], bool)
    assert newly_in_debt(own, twins).tolist() == [True, True, False, False]


def test_intervals_cover_the_truth_though_neighbours_share_their_luck():
    rng, ratio = np.random.default_rng(0), Ratio()
    for _ in range(10):
        sizes = rng.integers(3, 9, 4_000).astype(float)
        ratio.add(sizes * (7 + rng.normal(0, 3, 4_000)) + rng.normal(0, np.sqrt(sizes)), sizes)
    ends = ratio.interval(0.95)
    assert 0.93 < ((ends["low"] < 7) & (ends["high"] > 7)).mean() < 0.965


def test_a_sweep_of_varied_values_has_an_arm_for_each_and_their_interactions():
    study = {**STILL, "steps": 31, "systems": ["IncomeSystem"], "replicates": 2, "record": {"every": "month"}}
    found = ev.impact(
        {**study, "vary": {"income.remittance": [10_000, 17_000], "income.pension": [10_000, 0]}}, workers=1
    )
    assert net(found, "groups", arm="income remittance 17000")["effect"].item() == 2 * 7_000 / 14
    assert net(found, "interactions")["effect"].to_list() == [0, 0]


def test_malawis_food_security_is_paired_by_household():
    usual = ev.load_scenario("malawi/baseline").override({"steps": 14, "growth.rate": 0})
    runs = [ev.Simulation(one).run() for one in (usual.override({"rainfall.mean_mm": 300}), usual)]
    dry, wet = (one["months"].filter(step=14)["security"].mean() for one in runs)
    found = ev.impact(*runs, by="livelihood")
    assert dry < wet and found["channels"].is_empty()
    assert found["over_time"].filter(step=14, measure="security", group="all")["effect"].item() == pytest.approx(
        dry - wet
    )


def test_the_words_are_made_from_the_numbers(found):
    living, *_, size, who, why = Findings(found, "scenario 2").in_full()
    assert living.startswith("Consumption: ") and " higher than in baseline" in living
    assert size.startswith("Net finances: NPR 400 higher for the average household than in baseline")
    assert who == "No household is ever more than NPR 100 behind its twin."
    assert "Spending rises on food (by NPR 100)" in why and "costs NPR 500 a household" in why and "by +0.8" in why


def test_a_printed_impact_is_its_sentences_and_says_what_money_leaves_out():
    class Landslide(ev.System):
        def process(self, sim):
            for _, (land,) in sim.query(Land) if sim.clock.step == 2 else ():
                actions.sell_field(sim, next(iter(land.plots)), 1000)

    told = " ".join(str(pair(Landslide)).split())
    assert (
        told.startswith("This compares scenario with baseline. The first has the system Landslide. Consumption: no dif")
        and "also ends with 1 fewer fields" in told
    )


def test_a_runs_report_leads_with_its_effect_and_marks_the_shock(tmp_path):
    results = ev.Simulation(
        ev.load_scenario("nepal/earthquake").override({"steps": 150, "population.households": 5})
    ).run()
    results.write(tmp_path / "run")
    effect = net(ev.impact(tmp_path / "run"), "groups")["effect"].item()
    page = ev.report(tmp_path / "run", tmp_path / "page.html").read_text()
    assert (
        f"Net finances: NPR {-float(f'{effect:.3g}'):,.0f} lower for the average household than in nepal/baseline"
        in page
    )
    assert "earthquake,2015-04-25" in page and '<p class="warning">' not in page
    values = next(one.value for one in village_map(results, colour="effect").params if one.name == "effect_values")
    assert max(values.values()) < 0


def test_a_figure_is_saved_with_its_data(found, tmp_path):
    image, data = figures.save(figures.effect_over_time(found, arms=["scenario 2"]), tmp_path / "grant.svg")
    assert "Net finances" in image.read_text()
    assert pl.read_csv(data)["effect"].to_list() == [0, 0, 0, 400, 400, 400, 400]


def test_the_command_runs_the_pairs_and_says_what_it_found(tmp_path):
    options = ["--set", "steps=130", "--replicates", "2", "--by", "land", "--workers", "1", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, ["impact", "nepal/earthquake", "--against", "nepal/baseline", *options])
    assert done.exit_code == 0 and "lowest third" in done.stdout and "2 replicates" in done.stdout.replace("\n", " ")
    assert ev.read_results(tmp_path / "impact")["over_time"]["step"].max() == 130


def test_settings_reach_the_baseline_too():
    options = ["--set", "steps=31", "--set", "income.labour_wage=1500", "--replicates", "1", "--workers", "1"]
    done = CliRunner().invoke(app, ["impact", "nepal/earthquake", *options])
    assert "no household differs from its twin" in done.stdout
    done = CliRunner().invoke(app, ["impact", "nepal/baseline", *options])
    assert "for the average household" in done.stdout and "income.labour_wage" in done.stdout


def test_a_policy_is_never_given_the_effect_of_a_shock():
    class Flood(ev.System):
        def process(self, sim):
            for home, _ in sim.query(Household):
                sim.ledger.book(home, "flood_damage", -20)
                sim.ledger.book(home, "flood_relief", 5)

    assert net(pair(Flood), "policies").select("categories", "cost", "per_unit").rows() == [("flood_relief", 30, None)]
    study = {"extends": "nepal/cash-transfer", "steps": 1, "replicates": 1}
    study["vary"] = {"income.remittance": [10_000, 0], "cash_transfer.amount": [1_000, 2_000]}
    rows = net(ev.impact(study, replicates=1, workers=1), "policies")
    assert rows["against"][-1] == "income remittance 0" and rows["per_unit"].to_list() == pytest.approx(
        [1, 1], abs=0.001
    )


def test_stressors_that_share_something_and_villages_that_differ_are_warned_of():
    quake = ev.load_scenario("nepal/earthquake").override({"steps": 1})
    with pytest.warns(ev.VillageWarning, match="both change earthquake.enabled"):
        ev.impact([quake, "nepal/microcredit"], replicates=1, workers=1)
    larger = ev.Simulation(USUAL.override({"population.farms.base_ropani": 12})).run()
    with pytest.warns(ev.VillageWarning, match="same households and holdings"):
        ev.impact(larger, ev.Simulation(USUAL).run())


def test_a_measure_that_the_twin_lacks_is_not_called_no_difference():
    class Stress(ev.System):
        def process(self, sim):
            sim.measure("stress", 1.5, sim.query(Household)[0][0])

    found = pair(Stress, measures="stress")
    assert "put that system in both" in Findings(found, "scenario").in_full()[0]


def test_a_maps_data_are_what_colours_it(tmp_path, found):
    results = ev.Simulation(USUAL).run()
    _, data = figures.save(village_map(results, colour="debt"), tmp_path / "map.svg")
    assert pl.read_csv(data)["debt"].sum() == pytest.approx(results["summary"]["village_loans"].item(), rel=0.005)
    with pytest.raises(ev.ResultsError, match="this one run"):
        village_map(results, colour="effect", impact=found)


def test_the_arms_to_set_together_can_be_named(found, folder):
    named = ev.impact(folder, together=["scenario 1 + scenario 2", "scenario 2", "scenario 1"])
    rows = net(named, "interactions", group="all")
    assert set(rows["alone"]) == {"scenario 2 and scenario 1"} and rows["effect"][-1] == pytest.approx(500)


def test_a_sweeps_lines_are_differences_from_its_first_arm(found, folder):
    rows = data_of(specification(village_cash.differences(ev.read_results(folder))))
    assert rows.filter(arm="scenario 2")["value"].to_list() == [0, 0, 0, *[14 * 400] * 4]


@pytest.mark.parametrize(
    ("name", "table", "measure"), [("chans/baseline", "households", "members"), ("midas/baseline", "agents", "wealth")]
)
def test_the_other_models_pair_every_subject_with_its_twin(name, table, measure):
    run = ev.Simulation(ev.load_scenario(name).override({"steps": 1})).run()
    row = ev.impact(run, run)["over_time"].filter(step=0, group="all", measure=measure).row(0, named=True)
    opening = run[table].filter(step=0)[measure]
    assert (row["effect"], row["households"], row["reference"]) == (0, len(opening), pytest.approx(opening.mean()))


def test_a_report_saves_each_figure_with_its_data(tmp_path):
    ev.report(pair(Grant, measures="cash"), tmp_path / "page.html", figures=tmp_path / "figures")
    stem = tmp_path / "figures" / "01-the-effect-over-time"
    assert (
        stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG") and "Cash" in stem.with_suffix(".svg").read_text()
    )
    assert pl.read_csv(stem.with_suffix(".csv"))["effect"].to_list() == [0, 0, 0, 400, 400, 400, 400]


def test_a_figure_of_several_arms_names_its_measure_and_its_reference():
    arms = {"usual": {}, **{f"food {cost}": {"parameters": {"expenses.other_food": cost}} for cost in (40, 60)}}
    study = {"extends": "nepal/baseline", "steps": 2, "parameters": {"population.households": 2}, "arms": arms}
    title = figures.effect_over_time(ev.impact(study, replicates=2, workers=1)).to_dict()["title"]
    assert title == {"text": "Net finances", "subtitle": "Each against usual"}
