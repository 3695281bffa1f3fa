"""Added occupations in replaced steps, the earthquake's emigration and the groups of `impact`."""

import polars as pl
import pytest
from hamlet import Hamlet, baseline, life_course, turning

import ecs_village as ev
from ecs_village.components import Career
from ecs_village.systems.nepal import CareerSystem
from ecs_village.systems.nepal.earthquake import drive_out_households
from ecs_village.systems.nepal.subjects import NepalSubjects

WORK = {"careers.occupations": {"fisher": {"daily_pay": 300}, "trader": {"monthly_pay": 2500}}}
pytestmark = pytest.mark.filterwarnings("ignore:.*is reached by nobody")


def test_a_replaced_step_may_choose_an_added_occupation():
    class Fishing(CareerSystem):
        def choose_stage(self, sim, *_, **__):
            return sim.parameters.careers.stage("fisher")

    hamlet = Hamlet(
        "Career", steps=3, settings=WORK | life_course(go={"stages": ["farming"], "age": 30, "to": "abroad"})
    )
    hamlet.sim.replace_system("CareerSystem", Fishing())
    man = hamlet.man(hamlet.household(), turning(30, on=2))
    hamlet.run()
    assert hamlet.get(man, Career).stage == "fisher"


@pytest.mark.parametrize(("name", "stays"), [("fisher", True), ("trader", False)])
def test_a_couple_with_a_monthly_pay_may_leave_after_the_earthquake(name, stays):
    hamlet = Hamlet(steps=1, settings=WORK | {"earthquake.couple_emigration": 1})
    husband, _ = hamlet.couple(home := hamlet.household())
    hamlet.get(husband, Career).stage = hamlet.sim.parameters.careers.stage(name)
    drive_out_households(hamlet.sim, hamlet.sim.parameters.earthquake)
    assert hamlet.exists(home) is stays


@pytest.mark.parametrize(("name", "livelihood"), [("fisher", "labouring"), ("trader", "salary or pension")])
def test_a_households_livelihood_follows_the_kind_of_pay(name, livelihood):
    people = pl.DataFrame({"household": [1], "sex": ["f"], "age": [30], "career": [name]})
    results = ev.Simulation(baseline().override(WORK | {"steps": 1, "population.survey.villagers": people})).run()
    subjects = NepalSubjects()
    subjects.arms = [{"careers.occupations.fisher.daily_pay": 300, "careers.occupations.trader.monthly_pay": 2500}]
    assert subjects.opening(lambda table: results[table].lazy()).collect()["livelihood"].to_list() == [livelihood]


def test_a_salary_for_an_unknown_stage_points_to_the_occupations():
    with pytest.raises(ev.ScenarioError, match=r"set `careers\.occupations\.fisher\.monthly_pay`"):
        baseline().override({"income.salaries.fisher": 5000})
