"""What `impact` must get right when households end, villages differ, columns clash or a policy has any name."""

import warnings

import attrs
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ecs_village as ev
from ecs_village.components import Household
from ecs_village.experiments import text_tables
from ecs_village.experiments.impacts.estimates import fieller
from ecs_village.systems.nepal import actions

pytestmark = pytest.mark.slow

STILL = {"extends": "nepal/baseline", "steps": 6, "systems": [], "parameters": {"population.households": 3}}
seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)


class Script(ev.System):
    """Pays every household on some steps, and has the first `leavers` of them leave on one."""

    def __init__(self, pay: dict | None = None, leave: int = 0, leavers: int = 99, category: str = "food"):
        self.pay, self.leave, self.leavers, self.category = pay or {}, leave, leavers, category

    def process(self, sim):
        for number, (home, _) in enumerate(list(sim.query(Household))):
            sim.ledger.book(home, self.category, self.pay.get(sim.clock.step, 0))
            if sim.clock.step == self.leave and number < self.leavers:
                actions.emigrate(sim, home)


def run(*systems, **values):
    return ev.Simulation(ev.load_scenario(STILL | {"systems": list(systems)}).override(values)).run()


def script(**arguments):
    return {"use": Script, "with": arguments}


def net(found, table):
    return found[table].filter(measure="net_finances")


def words(found):
    return " ".join(str(found).split())


@seeded
@given(*[st.sampled_from([0, 3, 4, 5, 6])] * 3)
def test_a_household_recovers_only_if_it_is_repaid_while_it_and_its_twin_are_there(repaid, ours, theirs):
    """It loses far more than it has on step 2. A step of 0 is never."""
    shocked = run(script(pay={2: -1e7, repaid: 1e7}, leave=ours))
    homes = net(ev.impact(shocked, run(script(leave=theirs))), "households")
    ours, theirs = ours or 9, theirs or 9
    if theirs >= ours or not 0 < repaid < theirs:  # Otherwise it turns on whether it outlives its twin in debt.
        assert homes["hurt"].all()
        assert homes["recovered"].to_list() == [0 < repaid < ours == theirs] * 3


@pytest.mark.parametrize("sizes", [(2, 5), (5, 2)])
def test_villages_of_different_households_are_compared_by_their_means(sizes, tmp_path):
    runs = [run(script(pay={2: 100 * size}), **{"population.households": size}) for size in sizes]
    with pytest.warns(ev.VillageWarning, match="unpaired villages"):
        found = ev.impact(*runs, by="land")
    ends = [one["accounts"].filter(step=6) for one in runs]
    ours, theirs = ((one["cash"] - one["debt"]).sum() / size for one, size in zip(ends, sizes, strict=True))
    everyone = net(found, "groups").filter(group="all").row(0, named=True)
    assert everyone["effect"] == pytest.approx(ours - theirs) and everyone["hurt"] is None
    assert found["channels"].filter(group="all")["effect"].sum() == pytest.approx(ours - theirs)
    assert found["households"].is_empty() and "unpaired villages" in words(found)
    assert "unpaired villages" in ev.report(found, tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("order", [1, -1])
def test_an_animal_that_only_one_arm_has_is_counted_whichever_comes_first(order):
    kind = {"group": "pigs", "purchase_price": 1, "purchase_age_days": 1, "slaughter_price": 1}
    kind |= {"female_life_days": 365, "male_life_days": 365}
    pigs = {"livestock.groups.pigs": {"base": 4, "per_adult": 0}, "livestock.kinds.pigs": kind}
    with warnings.catch_warnings(action="ignore"):
        found = ev.impact(*[run(**pigs), run()][::order])
    assert found["groups"].filter(measure="animals")["effect"].item() == 4 * order


@pytest.mark.parametrize("name", ["animals", "net_finances", "land", "livelihood"])
def test_a_users_column_keeps_its_name_as_a_measure_and_a_grouping(name):
    class Own(ev.System):
        def __init__(self, size: float):
            self.size = size

        def process(self, sim):
            for home, _ in sim.query(Household):
                sim.measure(name, self.size, home)

    model = {
        "setup": [
            *(one.kind for one in ev.load_scenario(STILL).setup),
            {"use": Own, "name": "Opening", "with": {"size": 5}},
        ]
    }
    runs = [
        ev.Simulation(STILL | {"model": model, "systems": [{"use": Own, "with": {"size": n}}]}).run() for n in (7, 3)
    ]
    groups = ev.impact(*runs, by=name)["groups"]
    assert dict(groups.filter(measure=name).select("group", "effect").rows()) == {"all": 4, "5.0": 4}
    assert groups.filter(pl.col("measure") != name)["effect"].to_list() == [0] * 24


def test_an_effect_that_is_only_from_leaving_is_called_that():
    told = words(ev.impact(run(script(leave=3, leavers=1)), run()))
    assert "That difference comes from households that left or died out in only one of the two scenarios" in told
    assert "fewer fields" in told.partition("The village ends with")[2] and "also ends with" not in told
    assert "That difference comes from" not in words(ev.impact(run(script(pay={2: -1e6}, leave=6, leavers=1)), run()))


@attrs.frozen
class Scheme(ev.Parameters):
    size: float = ev.parameter(0.0, about="Paid on step 2", source="assumed")


class Payer(ev.System):
    parameter_groups = {"anything": Scheme}

    def process(self, sim):
        for home, _ in sim.query(Household) if sim.clock.step == 2 else ():
            sim.ledger.book(home, "grant", sim.parameters.anything.size)


def test_a_policy_is_whatever_differs_unless_that_includes_a_shock():
    usual, size = run(Payer), {"anything.size": 50}
    dated = ev.Simulation(STILL | {"systems": [Payer], "changes": [{"from": "2015-01-02", "set": size}]}).run()
    for ours, theirs, per_unit in (
        (run(Payer, **size), usual, 1),
        (dated, usual, 1),
        (run(Payer, script(pay={3: 25}), **size), run(), 1.5),
        (run(Payer, **size, **{"crops.yield_multiplier": 0.5}), usual, None),
        (run(Payer, "ecs_village.systems.nepal.adaptations.livestock_disease:LivestockDisease", **size), run(), None),
    ):
        with warnings.catch_warnings(action="ignore"):
            assert net(ev.impact(ours, theirs), "policies").select("cost", "per_unit").rows() == [(50, per_unit)]


def test_fiellers_ends_are_where_students_test_is_just_met():
    rng = np.random.default_rng(1)
    costs, gains = rng.normal(4, 2, (12, 1)), rng.normal(9, 3, (12, 1))
    found = fieller(gains, costs, (), 0.9)
    assert found["low"] < found["effect"] < found["high"]
    for end in ("low", "high"):
        assert stats.ttest_1samp(gains - found[end] * costs, 0).pvalue == pytest.approx(0.1)


@pytest.mark.parametrize("cost", [0.1, 0.5, 3])
@pytest.mark.parametrize("sets", [(), [number // 4 for number in range(20)]])
def test_fiellers_interval_holds_the_ratio_or_has_no_ends(cost, sets):
    rng = np.random.default_rng(2)
    costs = rng.normal(cost, 1, (20, 1500))
    found = fieller(costs + rng.normal(3, 0.5, costs.shape), costs, sets, 0.95)
    truth = (cost + 3) / cost
    assert ((found["low"] > truth) | (found["high"] < truth)).mean() < 0.065
    assert np.isnan(found["low"]).any() == (cost < 3)


def test_a_stored_impact_is_replaced_only_when_asked_and_goes_with_its_runs(tmp_path):
    study, out = STILL | {"arms": {"usual": {}, "paid": {"systems": [script(pay={2: 5})]}}}, tmp_path / "runs"
    first = ev.impact(study, by="land", replicates=2, out=out, workers=1)
    for folder in (out, out / "impact"):
        with pytest.raises(ev.ResultsError, match="already holds results"):
            ev.impact(out, by="size", out=folder)
    with pytest.warns(ev.VillageNote, match="an impact made with different options"):
        ev.impact(study, by="size", replicates=2, out=out, workers=1)
    assert ev.read_results(out / "impact") == first
    ev.impact(study, by="land", replicates=3, out=out, workers=1)
    assert ev.read_results(out / "impact").manifest["impact"]["replicates"] == 3
    assert ev.impact(out, by="size", out=out, overwrite=True) == ev.read_results(out / "impact") != first
    ev.sweep(study, out, workers=1, overwrite=True)
    assert not (out / "impact").exists()


def test_compare_warns_when_arms_stop_on_different_steps():
    class Halt(ev.System):
        def process(self, sim):
            if sim.clock.step == 3:
                sim.stop()

    runs = ev.sweep(STILL | {"replicates": 2, "arms": {"usual": {}, "halted": {"systems": [Halt]}}}, workers=1)
    with pytest.warns(
        ev.VillageWarning, match="In 2 of 2 replicates the scenarios stopped on different steps, from 3 to 6"
    ):
        ev.compare(runs)


def test_two_surveys_that_both_number_their_households_from_one_are_not_twins():
    def village(age):
        return run(
            **{
                "population.survey.villagers": pl.DataFrame(
                    {"household": [1, 2, 3], "sex": ["F"] * 3, "age": [age] * 3}
                )
            }
        )

    with pytest.warns(ev.VillageWarning, match="unpaired villages"):
        assert ev.impact(village(40), village(60))["households"].is_empty()
    assert ev.impact(village(40), village(40)).manifest["impact"]["unpaired"] == []


def test_nothing_is_claimed_of_those_that_stay_when_none_does():
    assert "No others are left to compare" in words(ev.impact(run(script(pay={2: -50}, leave=3)), run()))


def test_a_policy_of_several_parts_names_them_all():
    with pytest.warns(ev.VillageNote, match="taken to be all that differs .* the system Payer; the system Script"):
        found = ev.impact(run(Payer, script(pay={3: -250}), **{"anything.size": 50}), run())
    assert "That is the effect of all that differs: the system Payer; the system Script." in words(found)


def test_the_command_prints_a_table_for_a_paired_arm_and_an_unpaired_one():
    arms = {"a": {}, "b": {"systems": [script(pay={2: 5})]}, "c": {"parameters": {"population.households": 2}}}
    with pytest.warns(ev.VillageWarning, match="unpaired villages"):
        found = ev.impact(STILL | {"arms": arms}, by="land", replicates=2, workers=1)
    assert {*net(found, "groups").filter(group="all")["arm"]} == {"b", "c"}
    assert text_tables.impact(found).count("\n  all ") == 4  # living standards and money, for each
