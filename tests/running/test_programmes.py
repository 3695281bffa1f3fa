"""Programmes: when they pay, whom, how much, and what that costs."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from villages import assert_same_tables, check_ledger_sums_to_balances

import ecs_village as ev
from ecs_village.config.manifests import arm_in_words
from ecs_village.model.programmes import Who
from ecs_village.running.targeting import choose, luck_of

DRY = {"years": [2015], "month": 4, "months": 2, "scale": {"crops.yield_multiplier": 0.5}}
FIRSTS = 1, 32, 60, 91, 121, 152, 182


def village(programme, steps=200, hazard=DRY, households=6, extends="nepal/baseline", **keys):
    size = {"village.households" if "malawi" in extends else "population.households": households}
    said = {"hazards": {"dry": hazard}, "programmes": {"aid": programme}, **keys}
    return ev.load_scenario({"extends": extends, "steps": steps, "parameters": size, **said})


def run(*arguments, **keys):
    return ev.Simulation(village(*arguments, **keys)).run()


def paid(results, category="aid"):
    """The ledger's total on each step."""
    rows = results["ledger"].filter(pl.col("amount") != 0, category=category)
    return dict(rows.group_by("step").agg(pl.col("amount").sum()).rows())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("when", "steps"),
    [
        (None, FIRSTS),
        ({"from": "2015-01-15", "until": "2015-04-01"}, (32, 60, 91)),
        ({"hazard": "dry"}, (91, 121)),
        ({"hazard": "dry", "after_months": -1, "for_months": 3}, (60, 91, 121)),
        ({"hazard": "dry", "after_months": 2, "for_months": 1}, (152,)),
        ({"hazard": "dry", "misses": 1}, ()),
    ],
)
def test_it_pays_in_its_months_and_the_ledger_the_table_and_the_cost_agree(when, steps):
    results = run({"pay": 100, "when": when, "overhead": 0.1})
    assert paid(results) == dict.fromkeys(steps, 600)
    assert results["programmes"]["amount"].sum() == 600 * len(steps)
    assert results["summary"]["programme_cost"].item() == pytest.approx(660 * len(steps))
    check_ledger_sums_to_balances(results)


@pytest.mark.slow
def test_a_budget_covers_the_payments_and_their_overhead_each_time():
    programme = {"budget": 1320, "overhead": 0.1, "when": {"hazard": "dry"}, "who": {"lowest": "land", "share": 0.5}}
    results = run(programme, 500, DRY | {"years": [2015, 2016]})
    assert results["programmes"]["amount"].to_list() == pytest.approx([200] * 12)
    assert results["summary"]["programme_cost"].item() == pytest.approx(2 * 1320)


def test_insurance_charges_every_month_and_pays_after_the_hazard():
    results = run({"pay": 100, "premium": 10, "when": {"hazard": "dry"}})
    assert (paid(results), paid(results, "aid_premium")) == ({91: 600, 121: 600}, dict.fromkeys(FIRSTS, -60))
    assert results["summary"]["programme_cost"].item() == 1200 - 7 * 60


@pytest.mark.slow
def test_a_forecast_misses_and_raises_false_alarms_at_its_rates():
    when = {"hazard": "dry", "after_months": -1, "for_months": 1, "misses": 0.25, "false_alarms": 0.1}
    scenario = village({"pay": 1, "when": when}, 150 * 365, DRY | {"years": None, "chance": 0.4}, 1)
    outcomes = []
    for seed in range(4):
        systems = ev.Simulation(scenario, seed=seed).systems
        struck = {(step - 1) // 365 + 2015 for step, _ in systems["HazardSystem"].strikes}
        warned = {spell.months.start // 12 for spell in systems["ProgrammeSystem"].registers["aid"].spells}
        outcomes += [(year in struck, year in warned) for year in range(2015, 2165)]
    rates = dict(pl.DataFrame(outcomes, ["struck", "warned"], orient="row").group_by("struck").mean().rows())
    assert rates == pytest.approx({True: 0.75, False: 0.1}, abs=0.06)


@pytest.mark.slow
def test_households_count_on_payments_only_once_they_are_listed():
    def expected(step):
        sims = [ev.Simulation(village({"pay": pay, "when": {"hazard": "dry"}}, households=1)) for pay in (100, 0)]
        for sim in sims:
            sim.step(step)
        gains = [sim.ledger.forecast(100).cash()[0][-1] - sim.ledger.forecast(1).cash()[0][0] for sim in sims]
        return gains[0] - gains[1]

    assert (expected(80), expected(95)) == pytest.approx((0, 100), abs=1e-3)


def test_an_expression_chooses_by_what_is_true_on_the_day():
    sim = ev.Simulation(village({"pay": 1, "who": "cash > 5e6", "when": {"hazard": "dry", "for_months": 1}}))
    sim.step(70)
    rich = sim.scan("households").collect()["household"][2]
    sim.ledger.book(rich, "windfall", 1e7)
    assert sim.run()["programmes"]["household"].to_list() == [rich]


@pytest.mark.slow
@pytest.mark.parametrize(("extends", "step"), [("nepal/adaptive", 456), ("malawi/baseline", 23)])
def test_the_poorest_are_those_who_consumed_least_before_the_day(extends, step):
    programme = {"pay": 1, "who": {"lowest": "consumption", "share": 1 / 3}, "when": {"hazard": "dry"}}
    hazard = {"years": [2016 if "nepal" in extends else 2012], "month": 4, "scale": {"welfare.none": 1}}
    hazard["scale"] = {"income.labour_wage" if "nepal" in extends else "rainfall.mean_mm": 0.5}
    results = run(programme, step + 1, hazard, 9, extends)
    since = step - 365 if "nepal" in extends else 0
    lived = results["welfare"].filter(pl.col("step").is_between(since, step, "left")).group_by("household")
    each = lived.agg(each=pl.col("real_consumption").sum() / (pl.col("people") * pl.col("years")).sum())
    listed = results["targeting"].join(each, "household").sort("each")
    assert listed["is_chosen"].to_list() == [True] * 3 + [False] * (listed.height - 3)
    assert results["programmes"]["amount"].sum() == sum(paid(results).values()) > 0


@pytest.mark.slow
def test_a_list_that_is_made_before_any_consumption_is_made_again_next_month():
    results = run({"pay": 1, "who": {"lowest": "consumption", "share": 0.5}}, 400)
    assert results["targeting"]["step"].unique().to_list() == [1, 32, 397]


@pytest.mark.slow
def test_a_programme_that_pays_nothing_changes_nothing():
    with_it = run({"pay": 0, "who": {"lowest": "consumption", "share": 0.5, "proxy": ["land", "livelihood"]}})
    without = ev.Simulation(village({"pay": 0}).override({"programmes.aid": None})).run()
    assert all(with_it[name].equals(without[name]) for name in without if name != "summary")


@pytest.mark.slow
def test_a_fork_pays_as_the_original_does():
    sim = ev.Simulation(village({"pay": 100, "who": "female_head or members > 3"}))
    sim.step(40)
    assert_same_tables(sim.fork().run(), sim.run())


def homes(**columns):
    rows = pl.DataFrame(columns).with_row_index("_id")
    return rows.with_columns(_key="_id")


def test_a_proxy_chooses_by_its_fitted_score_and_misses_whom_it_cannot_see():
    rows = homes(consumption=[1.0, 2, 30, 3, 40, 50], roof=["straw"] * 3 + ["tin"] * 3)
    listed = choose(rows, Who(lowest="consumption", share=0.5, proxy=("roof",)), luck_of(1, "aid", 1))
    assert listed["is_eligible"].to_list() == [True, True, False, True, False, False]
    assert listed["is_chosen"].to_list() == [True, True, True, False, False, False]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 5), min_size=1, max_size=40), st.floats(0, 0.5), st.floats(0, 1))
def test_errors_swap_their_share_of_the_chosen_and_keep_the_number(values, share, error):
    listed = choose(homes(land=values), Who(highest="land", share=share, error=error), luck_of(1, "aid", 1))
    number = int(share * len(values) + 0.5)
    assert listed["is_chosen"].sum() == listed["is_eligible"].sum() == number
    missed = listed.filter("is_eligible", ~pl.col("is_chosen")).height
    assert missed == min(int(error * number + 0.5), len(values) - number)
    eligible = [value for value, flag in zip(values, listed["is_eligible"], strict=True) if flag]
    assert sorted(eligible) == sorted(values)[len(values) - number :]


@pytest.mark.slow
def test_a_varied_value_reaches_only_the_arms_that_have_the_programme():
    arms = {"none": {}, "one": {"programmes": {"aid": {"pay": 1}}}, "other": {"programmes": {"more": {"pay": 1}}}}
    study = {"extends": "nepal/baseline", "steps": 1, "parameters": {"population.households": 2}, "arms": arms}
    summary = ev.sweep(study | {"vary": {"programmes.aid.overhead": [0, 1]}}, workers=1)["summary"]
    assert summary["programme_cost"].to_list() == [None, None, 2, 4, 2, 2]
    with pytest.raises(ev.ScenarioError, match='in the arm "one", but not in the main'):
        ev.load_scenario(study).override({"programmes.aid.pay": 5})


def test_a_mistyped_name_does_not_define_a_new_programme():
    with pytest.raises(ev.ScenarioError, match=r'no "programmes\.aids"\. Did you mean "aid"'):
        village({"pay": 1}).override({"programmes.aids.pay": 5})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        ("pay: -1", 4, "must be 0 to"),
        ("pay: 1\n    budget: 5", 5, "cannot be given with `pay`"),
        ("pay: 1\n    when: {hazard: dry}", 5, "has no `hazards`"),
        ("pay: 1\n    when: {after_months: 2}", 5, "triggered by a hazard"),
        ("pay: 1\n    who: {lowest: consumtion, share: 0.3}", 5, 'Did you mean "consumption"'),
        ("pay: 1\n    who: {lowest: land, share: 0.3, proxy: [feilds]}", 5, 'Did you mean "fields"'),
        ("pay: 1\n    who: {lowest: land}", 5, "what fraction of the households"),
        ("pay: 1\n    who: land", 5, "must be true or false"),
        ("pay: 1\n    who: acres < 3", 5, 'cannot be "acres < 3"'),
    ],
)
def test_a_mistake_is_refused_before_the_first_step_with_its_place(tmp_path, lines, line, cause):
    (file := tmp_path / "aid.yaml").write_text(f"extends: nepal/baseline\nprogrammes:\n  aid:\n    {lines}\n")
    with pytest.raises(ev.ScenarioError, match=rf"aid\.yaml:{line}: .*{cause}"):
        ev.Simulation(file)


@pytest.mark.slow
def test_the_odd_tells_of_the_hazard_and_the_programme_and_check_lists_only_what_was_written():
    programme = {"pay": 100, "when": {"hazard": "dry", "after_months": -1, "misses": 0.25}, "who": "female_head"}
    said = ev.odd(village(programme))
    for words in ("It strikes in 2015.", "starts on 1 April", "1 month before each strike", "misses 25% of strikes"):
        assert words in said
    study = village(programme, arms={"none": {"programmes": {"aid": None}}, "more": {"programmes": {"other.pay": 5}}})
    assert [list(arm_in_words(study, arm)) for arm in study.arms.values()] == [
        ["without programmes.aid"],
        ["programmes.other.pay = 5"],
    ]


@pytest.mark.slow
def test_insurance_pays_those_who_were_insured_at_the_strike_even_after_its_cover_ends():
    when = {"hazard": "dry", "after_months": 2, "for_months": 1}
    programme = {"pay": 100, "premium": 1, "review_months": 1, "who": {"lowest": "land", "share": 0.5, "error": 0.5}}
    for until in (None, "2015-04-30"):
        rows = run(programme | {"when": when | {"until": until}})["programmes"]
        insured = rows.filter(step=91, premium=1)["household"].to_list()
        assert rows.filter(amount=100)["household"].to_list() == insured and len(insured) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "when",
    [
        {"from": "2012-01-01", "until": "2015-03-31"},
        {"from": "2012-01-01"},
        {"hazard": "dry", "for_months": 6, "until": "2015-05-31"},
        {"hazard": "dry", "after_months": -6, "for_months": 6, "misses": 0},
    ],
)
def test_a_budget_is_spent_in_the_months_in_which_it_can_be_paid(when):
    assert sum(paid(run({"budget": 600, "when": when})).values()) == pytest.approx(600, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("amount", "overlapping"), [({"pay": 10}, 60), ({"budget": 14 * 60}, 120)])
def test_where_two_spells_overlap_pay_is_paid_once_and_each_budget_is_spent(amount, overlapping):
    results = run(amount | {"when": {"hazard": "dry"}}, 460, DRY | {"years": [2015, 2016], "months": 14})
    assert (paid(results)[425], paid(results)[456]) == pytest.approx((60, overlapping))


def test_a_threshold_on_consumption_chooses_nobody_until_some_has_been_seen():
    assert paid(run({"pay": 1, "who": "consumption < 1e9"}, 40)) == {32: 6}


@pytest.mark.slow
def test_wealth_in_malawi_is_the_cash_on_the_day():
    def chosen(column):
        said = {"pay": 0, "who": {"lowest": column, "share": 0.5}}
        return run(said, 26, {"chance": 0, "scale": {"rainfall.multiplier": 0.5}}, 12, "malawi/baseline")["targeting"]

    assert chosen("wealth").equals(chosen("cash"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("programme", "note"),
    [
        ({"pay": 1, "who": "livelihood = 'frmer'"}, "chose no household"),
        ({"pay": 1, "when": {"from": "2016-01-01"}}, "pays nothing"),
        ({"pay": 1, "when": {"from": "2015-01-02", "until": "2015-01-30"}}, "pays nothing"),
        ({"budget": 1, "when": {"until": "2040-01-01"}}, "ends before all of it is spent"),
    ],
)
def test_a_programme_that_pays_less_than_it_seems_to_gives_a_note(programme, note):
    with pytest.warns(ev.VillageNote, match=note):
        run(programme, 40)


def test_a_programme_cannot_share_its_name_with_a_policy_that_is_a_system():
    with pytest.raises(ev.ScenarioError, match="Rename it"):
        ev.load_scenario({"extends": "nepal/insurance", "programmes": {"insurance": {"pay": 1}}})


@pytest.mark.slow
def test_insurance_that_would_pay_before_its_cover_starts_pays_in_full_from_then():
    when = {"hazard": "dry", "from": "2015-04-01", "after_months": -3, "for_months": 2, "misses": 0}
    assert paid(run({"pay": 100, "premium": 1, "when": when})) == {91: 600, 121: 600}


def test_each_trigger_makes_a_new_list_however_long_a_list_may_stand():
    programme = {"pay": 1, "review_months": 120, "when": {"hazard": "dry"}}
    results = run(programme, 460, DRY | {"years": [2015, 2016]}, households=2)
    assert results["targeting"]["step"].unique().sort().to_list() == [91, 91 + 365]


@pytest.mark.parametrize("cover", [{"from": "2015-05-01"}, {"until": "2015-03-31"}])
def test_insurance_does_not_pay_for_a_strike_outside_its_cover(cover):
    when = {"hazard": "dry", "after_months": 2} | cover
    results = run({"pay": 100, "premium": 1, "when": when})
    assert paid(results) == {} and paid(results, "aid_premium")
