"""Birth plans, the timing of births, and the newborn (Set-person-attributes, Give-birth)."""

from typing import NamedTuple

import numpy as np

from ecs_village import Simulation, View, rule
from ecs_village.components import Background, Fertility, Kin, Member, SexKind
from ecs_village.randomness import uniforms
from ecs_village.systems.chans.census import Floats, People
from ecs_village.systems.chans.chances import from_bins, logistic
from ecs_village.systems.chans.demography import FirstBirth, HasDemography, NewbornsEducation
from ecs_village.systems.chans.hosting import create_person, welcome
from ecs_village.systems.chans.loop import Process
from ecs_village.systems.people.families import make_child_of


class Plan(NamedTuple):
    to_come: int
    children: int
    next_birth: float
    last_birth: float


@rule(Fertility)
def plan(view: View[HasDemography], woman: int, own: Fertility) -> Plan:
    steps = (np.nan if step is None else step for step in (own.next_birth, own.last_birth))
    return Plan(own.desired_children - own.children, own.children, *steps)


class BirthSystem(Process):
    """Married women have the children that they plan, at intervals (Give-birth).

    A woman can give birth while she has a husband in the model, is within `demography.births.ages`, and has had fewer
    children than her plan. The plan is drawn once, from `demography.births.plan`. By `demography.births.first.model`,
    her first birth follows the wedding after a fixed wait, after a wait drawn from a histogram, or with a chance in
    each step. Each later one follows a wait drawn from `demography.births.interval`. Waits are rounded down to whole
    months, and our own rule for a wait that is already under way is to draw it from those at least as long as the time
    that has passed.

    A child is a girl with the chance `demography.births.daughter_share`, and takes its mother's household and
    ethnicity. By `demography.education.newborns`, it will have the schooling of its better-schooled parent, or a drawn
    amount.
    """

    turn, purpose = 7, "chans.first_birth"

    def birth_plan(self, sim: Simulation[HasDemography], women: People) -> Floats:
        """How many children each woman means to have."""
        luck = uniforms(women.key, sim.seed, "chans.plan")
        return np.floor(sim.parameters.demography.births.plan.draw(women, luck))  # type: ignore[no-any-return]

    def first_birth_months(
        self, sim: Simulation[HasDemography], women: People, luck: Floats, at_least: Floats
    ) -> Floats:
        """Set-first-birth-function, for the simple and histogram models. NaN is for those who have waited longer."""
        first = sim.parameters.demography.births.first
        if first.model is FirstBirth.SIMPLE:
            return np.where(at_least <= first.simple, first.simple, np.nan)
        return from_bins(first.histogram, luck, at_least)  # type: ignore[no-any-return]

    def interval_months(self, sim: Simulation[HasDemography], women: People, luck: Floats, at_least: Floats) -> Floats:
        """Each one's wait for a later birth, of `at_least` so long. NaN is for those who have waited longer."""
        return sim.parameters.demography.births.interval.draw(women, luck, at_least)  # type: ignore[no-any-return]

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        """Of a first birth, in the regression model."""
        first, months = sim.parameters.demography.births.first, people["months_married"]
        return first.chance.per_step(people) * ((months >= first.earliest) & (months < first.latest))  # type: ignore[no-any-return]

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        everyone = People(sim)
        wives = everyone.where(everyone["female"] * everyone["partner"] > 0)
        return wives.where(wives.aged(sim.parameters.demography.births.ages))

    def chosen(self, sim: Simulation[HasDemography]) -> People:
        wives = self.qualified(sim)
        is_new = ~sim.crowd(plan).has(wives.entity)
        if is_new.any():
            self._make_plans(sim, wives.where(is_new))
        wanting = _planned(sim, wives, "to_come") > 0
        by_chance = sim.parameters.demography.births.first.model is FirstBirth.REGRESSION
        waiting = wanting & np.isnan(_planned(sim, wives, "next_birth"))
        by_luck = waiting & (_planned(sim, wives, "children") == 0) & by_chance
        if (untimed := waiting & ~by_luck).any():
            self._time_births(sim, wives.where(untimed), is_new[untimed])
        due = wanting & (_planned(sim, wives, "next_birth") <= sim.clock.step)
        if by_luck.any():
            childless = wives.where(by_luck)
            due[by_luck] = self.happens(sim, childless)
        return wives.where(due)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        if (father := sim.get(villager, Kin).partner) is None:
            return
        fertility, rules = sim.get(villager, Fertility), sim.parameters.demography
        fertility.children, fertility.next_birth, fertility.last_birth = fertility.children + 1, None, sim.clock.step
        is_girl = sim.luck(f"chans.sex.{fertility.children}", villager) < rules.births.daughter_share
        hers, his = sim.get(villager, Background), sim.get(father, Background)
        inherited = rules.education.newborns is NewbornsEducation.PARENTS
        schooling = max(hers.schooling_years or 0, his.schooling_years or 0) if inherited else None
        child = create_person(
            sim,
            sim.get(villager, Member).household,
            SexKind.FEMALE if is_girl else SexKind.MALE,
            born=sim.clock.step,
            background=Background(hers.ethnicity, schooling),
            key=(sim.key(villager), "child", fertility.children),
        )
        make_child_of(sim, child, villager)
        welcome(sim, child, "birth")

    def finish(self, sim: Simulation[HasDemography]) -> None:
        if sim.parameters.demography.education.newborns is NewbornsEducation.REGRESSION:
            draw_schooling(sim)

    def _make_plans(self, sim: Simulation[HasDemography], women: People) -> None:
        """One who already has children plans no fewer."""
        plans, crowd = self.birth_plan(sim, women).tolist(), women.crowd
        theirs = np.isin(crowd["mother"].astype(np.int64), women.entity, kind="table")
        births: dict[int, list[int]] = {woman: [] for woman in women.entity.tolist()}
        for mother, born in zip(crowd["mother"][theirs].tolist(), crowd["born"][theirs].tolist(), strict=True):
            births[int(mother)].append(int(born))
        for (woman, steps), planned in zip(births.items(), plans, strict=True):
            sim.add(woman, Fertility(max(int(planned), len(steps)), len(steps), last_birth=max(steps, default=None)))

    def _time_births(self, sim: Simulation[HasDemography], women: People, is_new: np.ndarray) -> None:
        """In whole months from the wedding or the last birth, whatever the step, allowing for the time that has passed.

        One who has waited longer than anyone does has finished her family if its size has only just been drawn for a
        marriage of long standing. Otherwise her wait starts again.
        """
        rules = sim.parameters.demography.births
        step, per_month = sim.clock.step, sim.clock.unit.per_year / 12
        is_first, last = _planned(sim, women, "children") == 0, _planned(sim, women, "last_birth")
        since = np.where(np.isnan(last) | is_first, women["wedding"], last)
        luck = sim.draws("chans.wait", women.key)

        def wait(at_least: Floats) -> Floats:
            first = self.first_birth_months(sim, women, luck, at_least)
            months = np.where(is_first, first, self.interval_months(sim, women, luck, at_least))
            return np.round(np.floor(months + 1e-9) * per_month)

        births = since + wait(np.where(since < step - 1, np.ceil((step - since - 0.5) / per_month), 0))
        overdue, just_married = np.isnan(births), women["wedding"] >= step - 1
        births = np.where(overdue, step + wait(np.zeros(len(women))), births)
        earliest = women["wedding"] + np.ceil(rules.first.earliest * per_month)
        births = np.where(is_first, births, np.maximum(births, earliest))
        finished = (overdue & is_new & ~just_married).tolist()
        for woman, birth, has_finished in zip(women.entity.tolist(), births.tolist(), finished, strict=True):
            fertility = sim.get(woman, Fertility)
            if has_finished:
                fertility.desired_children = fertility.children
            else:
                fertility.next_birth = int(birth)


def draw_schooling(sim: Simulation[HasDemography]) -> None:
    """For everyone who lacks it, by an ordered logit."""
    rules = sim.parameters.demography.education
    everyone = People(sim)
    if len(people := everyone.where(np.isnan(everyone["final_schooling"]))):
        luck, advantage = uniforms(people.key, sim.seed, "chans.schooling"), rules.regression.value(people)
        years = np.zeros(len(people))
        for level, intercept in rules.levels:
            years[luck < logistic(intercept + advantage)] = level
        for villager, final in zip(people.entity.tolist(), years.tolist(), strict=True):
            sim.get(villager, Background).schooling_years = final


def _planned(sim: Simulation[HasDemography], women: People, field: str) -> Floats:
    plans = sim.crowd(plan)
    return plans[field][plans.rows_of(women.entity)]
