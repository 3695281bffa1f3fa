"""The occupations that a scenario adds, and the day on which meat is paid for."""

import datetime as dt
import pickle

import polars as pl
import pytest
from hamlet import FESTIVAL_DAYS, WOMANS_FOOD, Hamlet, baseline, life_course, turning
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

import ecs_village as ev
from ecs_village.components import Career, Stage
from ecs_village.systems.nepal import actions
from ecs_village.systems.nepal.adaptive import costs, work
from ecs_village.systems.nepal.expenses import ExpenseSystem
from ecs_village.systems.nepal.setup.finances import cover_first_year, yearly_surplus
from ecs_village.systems.nepal.survey.writing import survey_tables

WORK = {
    "fisher": {"daily_pay": 300, "months": [5, 6, 7]},
    "trader": {"monthly_pay": 2500},
    "miner": {"monthly_pay": 6000, "resident": False},
    "picker": {"monthly_pay": 3100, "months": [3], "eats_away": False},
}
MAY_TO_JULY = range(121, 213)  # 92 days, none of which is a festival
pytestmark = pytest.mark.filterwarnings("ignore:.*is reached by nobody")


def worker(name, *systems, steps=365, settings=None, **options):
    settings = {"careers.occupations": WORK, "record.every": "day", **(settings or {})}
    hamlet = Hamlet("Income", "Expense", *systems, steps=steps, settings=settings, **options)
    home = hamlet.household(cash=1e6)
    return hamlet, hamlet.woman(home, 30, career=hamlet.sim.parameters.careers.stage(name))


def load(tmp_path, text, extends="nepal/baseline"):
    (tmp_path / "place.yaml").write_text(f"extends: {extends}\n{text}")
    return ev.load_scenario(tmp_path / "place.yaml")


def changing(tmp_path, change):
    (tmp_path / "change.yaml").write_text(
        f"extends: nepal/baseline\nparameters:\n  careers.occupations: {WORK}\nchanges:\n  - {change}\n"
    )
    return str(tmp_path / "change.yaml")


def test_a_daily_pay_comes_on_the_days_of_its_months_with_a_meal_away():
    hamlet, _ = worker("fisher")
    assert hamlet.flows("wage") == dict.fromkeys(MAY_TO_JULY, 300)
    assert sum(hamlet.flows("food").values()) == approx(-WOMANS_FOOD * (365 - 92 / 2))
    assert hamlet.run()["welfare"]["income"].sum() == 92 * 300


def test_the_chance_of_work_is_the_occupations_own():
    settings = {"careers.occupations": {"porter": {"daily_pay": 1, "chance_of_work": 0.6}}}
    days = worker("porter", settings=settings)[0].flows("wage")
    assert len(days) == approx(0.6 * 342, abs=3 * (342 * 0.6 * 0.4) ** 0.5)
    assert days.keys().isdisjoint(FESTIVAL_DAYS)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.dates(dt.date(2017, 1, 1), dt.date(2018, 12, 31)), st.sets(st.integers(1, 12), min_size=1))
def test_a_salary_is_paid_at_the_ends_of_its_months_whenever_the_run_starts(start, months):
    own = {"start": start, "careers.occupations": {"guide": {"monthly_pay": 7, "months": sorted(months)}}}
    days = {step: start + dt.timedelta(step - 1) for step in range(1, 366)}
    paydays = [step for step, day in days.items() if day.month in months and (day + dt.timedelta(1)).day == 1]
    assert worker("guide", settings=own)[0].flows("salary") == dict.fromkeys(paydays, 7)


@pytest.mark.parametrize(
    ("name", "income", "days_of_food", "people"),
    [("trader", 30_000, 365 - 294 / 2, 1), ("picker", 3100, 365, 1), ("miner", 72_000, 0, 0)],
)
def test_a_salaried_year(name, income, days_of_food, people):
    hamlet, _ = worker(name, settings={"record.every": "year"})
    row = hamlet.run()["welfare"].row(0, named=True)
    assert (row["income"], row["food"], row["people"]) == approx((income, days_of_food * WOMANS_FOOD, people))
    assert hamlet.run()["villagers"].select("career", "resident").row(-1) == (name, bool(people))


@pytest.mark.parametrize(("name", "expected"), [("fisher", 0.349 * 92 * 300), ("picker", 3100), ("miner", 72_000)])
def test_a_forecast_counts_a_salary_and_a_share_of_a_wage(name, expected):
    hamlet = Hamlet("Income", steps=2, settings={"careers.occupations": WORK})
    hamlet.woman(hamlet.household(), career=hamlet.sim.parameters.careers.stage(name))
    hamlet.until(1)
    assert hamlet.sim.ledger.forecast(364).cash()[0, -1] == approx(expected)


@pytest.mark.parametrize(
    ("name", "until", "income"), [("fisher", 151, 61 * 300), ("trader", 59, 25_000), ("picker", 69, 2100)]
)
def test_stopping_work_stops_the_pay_and_is_no_rise_in_real_consumption(name, until, income):
    usual, (stopped, woman) = worker(name)[0], worker(name)
    actions.stop_work(stopped.sim, woman, until=until)
    before, after = usual.run()["welfare"], stopped.run()["welfare"]
    assert after["income"].sum() == approx(income)
    assert after["real_consumption"].sum() == approx(before["real_consumption"].sum(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "income"),
    [
        ("scale: {careers.occupations.fisher.daily_pay: 2}", 31 * 300 + 61 * 600),
        ("scale: {careers.occupations.fisher.chance_of_work: 0}", 31 * 300),
        ("set: {careers.occupations.fisher.months: [7]}", 62 * 300),
    ],
)
def test_a_dated_change_alters_the_pay_and_not_real_consumption(tmp_path, change, income):
    changed = worker("fisher", extends=changing(tmp_path, f"{{from: 2015-06-01, {change}}}"))[0].run()["welfare"]
    assert changed["income"].sum() == income
    assert changed["real_consumption"].sum() == approx(WOMANS_FOOD * (365 - 46) + 365 * 27 + 23 * 200)


def test_inflation_raises_the_pay():
    salaries = worker("picker", steps=460, settings={"prices.inflation": 0.1})[0].flows("salary")
    assert salaries == approx({90: 3100, 455: 3410})


def test_junctures_lead_to_an_occupation_and_from_it():
    course = life_course(
        go={"stages": ["farming"], "age": 30, "to": "Miner"}, back={"stages": ["miner"], "age": 31, "to": "trader"}
    )
    hamlet = Hamlet("Career", "Income", steps=400, settings={"careers.occupations": WORK, **course})
    man = hamlet.man(hamlet.household(), turning(30, on=10))
    hamlet.until(10)
    career = hamlet.get(man, Career)
    assert (career.stage.value, career.resident) == ("miner", False)
    assert pickle.loads(pickle.dumps(career.stage)) is career.stage
    assert hamlet.run()["events"].filter(kind="career").select("step", "detail").rows() == [
        (10, "miner"),
        (375, "trader"),
    ]
    assert sum(hamlet.flows("salary").values()) == 12 * 6000 + 2500


def test_a_sons_past_savings_count_his_occupation():
    parameters = baseline().override({"careers.occupations": WORK}).parameters
    farming, stage = yearly_surplus(parameters, Stage.FARMING), parameters.careers.stage
    assert yearly_surplus(parameters, stage("miner")) == 72_000
    assert yearly_surplus(parameters, stage("picker")) - farming == approx(3100)
    assert yearly_surplus(parameters, stage("fisher")) - farming == approx(342 / 4 * (300 + 1.29 * WOMANS_FOOD / 2))


def test_a_budget_counts_the_meals_and_wages_of_the_season():
    hamlet, woman = worker("fisher", extends="nepal/adaptive")
    trader = hamlet.man(hamlet.household(), career=hamlet.sim.parameters.careers.stage("trader"))
    own = hamlet.sim.value(ev.model.with_steps(costs.own_costs, ExpenseSystem()), woman)
    assert own.unforeseen == own.free_meals == approx(92 * WOMANS_FOOD / 2)
    assert hamlet.sim.value(work.own_daily_pay, woman) == 300 / 4
    assert [work.can_seek_work(hamlet.sim, one) for one in (woman, trader)] == [True, False]


FISHERS_AND_MINERS = f"""
parameters:
  population.households: 4
  careers.occupations: {WORK}
  careers.junctures:
    fish: {{stages: [farming, labouring], sex: female, age: 20, to: fisher}}
    mine: {{stages: [farming, labouring], sex: male, age: 22, to: miner}}
steps: 200
"""


@pytest.mark.slow
@pytest.mark.parametrize("model", ["nepal/baseline", "nepal/adaptive"])
def test_a_whole_village_gives_the_same_results_when_checked_forked_and_pickled(tmp_path, model):
    scenario = load(tmp_path, FISHERS_AND_MINERS, model)
    sim = ev.Simulation(scenario)
    people = survey_tables(sim)["population.survey.villagers"]
    women = people.filter(pl.col("age") > 20, sex="female")["career"]
    assert "fisher" in women and not {"farming", "labouring"} & set(women)
    sim.step(130)
    others = sim.fork(), pickle.loads(pickle.dumps(sim)), ev.Simulation(scenario, check=True)
    for other in others:
        assert_frame_equal(other.run()["welfare"], sim.run()["welfare"])


SURVEY = """
parameters:
  careers.occupations:
    Small business: {{monthly_pay: 900}}
    miner: {{monthly_pay: 6000, resident: {resident}}}
    labourer: {{daily_pay: 50}}
  population.survey.villagers:
    file: people.csv
    codes: {{career: {{"['business' ; 'casual']": small business}}}}
"""


def test_a_survey_gives_occupations_by_name_or_code_and_is_written_back(tmp_path):
    (tmp_path / "people.csv").write_text(
        "household,sex,age,career\n1,f,40,['business' ; 'casual']\n1,m,42,Miner\n2,f,30,labourer\n2,m,30,labouring\n"
    )
    for resident in (True, False):
        scenario = load(tmp_path, SURVEY.format(resident=resident))
        assert not [note for note in scenario.notes() if "nobody:" in note]
        sim = ev.Simulation(scenario)
        careers = {career.stage: career.resident for _, (career,) in sim.query(Career)}
        assert careers == {"small_business": True, "miner": resident, "labourer": True, "labouring": True}
    assert set(survey_tables(sim)["population.survey.villagers"]["career"]) == set(careers)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("careers.junctures.x: {stages: [farming], age: 18, to: fishr}", 'cannot be "fishr". Did you mean "fisher"'),
        ("careers.junctures.pension.stages: [farmng]", 'Did you mean "farming"'),
        ("careers.junctures.college.otherwise: weaver", "careers.occupations.weaver"),
        ("income.salaries.abrod: 5000", 'Did you mean "abroad"'),
        ("careers.occupations.farming.daily_pay: 5", "has the name of a built-in career stage"),
        ("careers.occupations: {net_maker.daily_pay: 5, Net maker.daily_pay: 5}", "another spelling"),
        ("careers.occupations.weaver.months: [1]", "or `daily_pay` is needed"),
        ("careers.occupations.weaver: {daily_pay: 1, monthly_pay: 1}", "cannot be given with"),
        ("careers.occupations.weaver: {chance_of_work: 0.5, monthly_pay: 1}", "only for `daily_pay`"),
        ("careers.occupations.fisher.months: []", "at least one month"),
    ],
)
def test_a_mistake_is_refused_at_its_line(tmp_path, line, message):
    with pytest.raises(ev.ScenarioError, match=f"place.yaml:3: .*{message}"):
        load(tmp_path, f"parameters:\n  {line}\n  careers.occupations.fisher.daily_pay: 300\n")


@pytest.mark.parametrize(
    ("juncture", "is_reached"),
    [
        ({}, True),
        ({"to": "farming", "otherwise": "fisher", "chance": 0.5}, True),
        ({"chance": 0}, False),
        ({"stages": ["pension"]}, False),  # which begins at 60
        ({"stages": ["abroad"], "sex": "female"}, False),
        ({"stages": ["fisher"]}, False),
    ],
)
def test_an_occupation_that_nobody_can_reach_gets_a_note(juncture, is_reached):
    own = {"stages": ["farming"], "age": 30, "to": "fisher"} | juncture
    scenario = baseline().override({"careers.occupations.fisher.daily_pay": 1, "careers.junctures.fish": own})
    assert any("fisher is reached by nobody" in note for note in scenario.notes()) is not is_reached


def test_a_program_is_told_how_to_name_an_added_stage():
    with pytest.raises(ev.SimulationError, match=r'careers.stage\("fisher"\)'):
        Career("fisher")


@pytest.mark.parametrize(("day", "steps"), [("sunday", [4]), ("friday", [2, 9])])
def test_meat_is_paid_for_and_budgeted_on_the_meat_day(day, steps):
    """Eight days of forecast hold one Sunday or two Fridays, so 250 buys two portions a week at 102, or one."""
    free = {
        "expenses": {"other_food": 0, "other_living": 0},
        "food.staples_kg": dict.fromkeys(baseline().parameters.food.staples_kg, 0),
    }
    own = {"food.meat_day": day, "finance.forecast_days": 8, **free}
    hamlet = Hamlet("Expense", "Finance", steps=9, settings=own)
    hamlet.woman(hamlet.household(cash=250))
    assert hamlet.flows("meat") == dict.fromkeys(steps, -204 / len(steps))


@pytest.mark.parametrize(("day", "weeks"), [("sunday", 1), ("friday", 2)])
def test_the_opening_cash_covers_each_meat_day(day, weeks):
    own = {"food.meat_day": day, "finance.forecast_days": 9, "population.opening.meat_portions": 1}
    hamlet = Hamlet(steps=1, settings=own)
    hamlet.woman(home := hamlet.household())
    cover_first_year(hamlet.sim, {home})
    assert hamlet.account(home).cash == weeks * 102
