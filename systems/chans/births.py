"""Women's planned family sizes, the timing of births, and newborn children.

These are the pseudo-code's procedures Set-person-attributes and Give-birth.
"""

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
    """A woman's childbearing: the number of children that she has had, and the number that she still plans.

    `next_birth` and `last_birth` are the steps of those births. Each is NaN if there is no such birth.
    """

    to_come: int
    children: int
    next_birth: float
    last_birth: float


@rule(Fertility)
def plan(view: View[HasDemography], woman: int, own: Fertility) -> Plan:
    """Return the births that a woman has had and still plans, and the steps of her last and next births."""
    steps = (np.nan if step is None else step for step in (own.next_birth, own.last_birth))
    return Plan(own.desired_children - own.children, own.children, *steps)


class BirthSystem(Process):
    """Married women have the children that they plan, at intervals.

    A woman can give birth while she has a husband in the model, is within `demography.births.ages`, and has had fewer
    children than she plans. Her planned number is drawn once, from `demography.births.plan`.

    `demography.births.first.model` says how her first birth is timed: after a fixed wait from the wedding, after a wait
    drawn from a histogram, or with a chance in each step. Each later birth follows a wait drawn from
    `demography.births.interval`. Waits are rounded down to whole months. A woman may be part of the way through a wait
    when the run starts. By our own rule, a wait is always drawn to be at least as long as the time that she has already
    waited.

    A child is a girl with the chance `demography.births.daughter_share`, and takes its mother's household and
    ethnicity. The child's final years of schooling are either those of its better-schooled parent, or drawn at random.
    `demography.education.newborns` says which.

    This is the procedure Give-birth in the pseudo-code of An et al. (2014).
    """

    turn, purpose = 7, "chans.first_birth"

    def birth_plan(self, sim: Simulation[HasDemography], women: People) -> Floats:
        """Return the number of children that each of `women` plans to have, as an array of whole numbers.

        The number is drawn once for each woman, from `demography.births.plan`.
        """
        luck = uniforms(women.key, sim.seed, "chans.plan")
        return np.floor(sim.parameters.demography.births.plan.draw(women, luck))

    def first_birth_months(
        self, sim: Simulation[HasDemography], women: People, luck: Floats, at_least: Floats
    ) -> Floats:
        """Return the months from each woman's wedding to her first birth.

        The result is used when `demography.births.first.model` is `simple` or `histogram`.

        This is the procedure Set-first-birth-function in the pseudo-code of An et al. (2014).

        Args:
            sim: The simulation.
            women: The women whose births are being timed.
            luck: A uniform draw from 0 to 1 for each woman.
            at_least: The months that each woman has already waited.

        Returns:
            A wait of at least `at_least` for each woman, or NaN if she has already waited longer than any wait
                possible.
        """
        first = sim.parameters.demography.births.first
        if first.model is FirstBirth.SIMPLE:
            return np.where(at_least <= first.simple, first.simple, np.nan)
        return from_bins(first.histogram, luck, at_least)  # type: ignore[no-any-return]

    def interval_months(self, sim: Simulation[HasDemography], women: People, luck: Floats, at_least: Floats) -> Floats:
        """Return the months from each woman's last birth to her next, from `demography.births.interval`.

        Args:
            sim: The simulation.
            women: The women whose births are being timed.
            luck: A uniform draw from 0 to 1 for each woman.
            at_least: The months that each woman has already waited.

        Returns:
            A wait of at least `at_least` for each woman, or NaN if she has already waited longer than any wait
                possible.
        """
        return sim.parameters.demography.births.interval.draw(women, luck, at_least)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        """Return each wife's chance of a first birth in this step.

        The chance is used only if `demography.births.first.model` is `regression`. It is 0 until she has been married
        for `demography.births.first.earliest` months, and again from `demography.births.first.latest` months.
        """
        first, months = sim.parameters.demography.births.first, people["months_married"]
        is_in_time = (months >= first.earliest) & (months < first.latest)
        return first.chance.per_step(people) * is_in_time.astype(np.float64)

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        """Return the women of childbearing age who have a husband in the model."""
        everyone = People(sim)
        wives = everyone.where(everyone["female"] * everyone["partner"] > 0)
        return wives.where(wives.aged(sim.parameters.demography.births.ages))

    def chosen(self, sim: Simulation[HasDemography]) -> People:
        """Return the women who give birth in this step.

        Any wife who has no planned number of children yet is first given one, and the step of her next birth is drawn
        if it is needed.
        """
        wives = self.qualified(sim)
        is_new = ~sim.crowd(plan).has(wives.entity)
        if is_new.any():
            self._make_plans(sim, wives.where(is_new))
        wanting = _plan_field(sim, wives, "to_come") > 0
        by_chance = sim.parameters.demography.births.first.model is FirstBirth.REGRESSION
        waiting = wanting & np.isnan(_plan_field(sim, wives, "next_birth"))
        by_luck = waiting & (_plan_field(sim, wives, "children") == 0) & by_chance
        if (untimed := waiting & ~by_luck).any():
            self._time_births(sim, wives.where(untimed), is_new[untimed])
        due = wanting & (_plan_field(sim, wives, "next_birth") <= sim.clock.step)
        if by_luck.any():
            childless = wives.where(by_luck)
            due[by_luck] = self.happens(sim, childless)
        return wives.where(due)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        """Create a newborn child for the woman `villager`. Do nothing if she lost her husband earlier in this step."""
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
        """Draw newborns' final years of schooling, if `demography.education.newborns` is `regression`."""
        if sim.parameters.demography.education.newborns is NewbornsEducation.REGRESSION:
            draw_schooling(sim)

    def _make_plans(self, sim: Simulation[HasDemography], women: People) -> None:
        """Give each woman a `Fertility` component that holds the number of children that she plans.

        If she already has more children in the model than the number drawn, her plan is raised to match.
        """
        plans, crowd = self.birth_plan(sim, women).tolist(), women.crowd
        theirs = np.isin(crowd["mother"].astype(np.int64), women.entity, kind="table")
        births: dict[int, list[int]] = {woman: [] for woman in women.entity.tolist()}
        for mother, born in zip(crowd["mother"][theirs].tolist(), crowd["born"][theirs].tolist(), strict=True):
            births[int(mother)].append(int(born))
        for (woman, steps), planned in zip(births.items(), plans, strict=True):
            sim.add(woman, Fertility(max(int(planned), len(steps)), len(steps), last_birth=max(steps, default=None)))

    def _time_births(self, sim: Simulation[HasDemography], women: People, is_new: np.ndarray) -> None:
        """Set the step of each woman's next birth, allowing for the time that she has already waited.

        The wait is drawn in whole months, from her wedding or her last birth. A mother who has remarried also waits at
        least `demography.births.first.earliest` months from the new wedding.

        A woman may already have waited longer than the longest wait that can be drawn. `is_new` marks the women who
        have only just been given a planned number of children, as at the start of the run. If such a woman has waited
        too long and is not newly married, she is taken to have finished having children. Any other woman who has waited
        too long starts a new wait now.
        """
        rules = sim.parameters.demography.births
        step, per_month = sim.clock.step, sim.clock.unit.per_year / 12
        is_first, last = _plan_field(sim, women, "children") == 0, _plan_field(sim, women, "last_birth")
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
    """Draw the years of schooling that each person will complete, for everyone who has no such value yet.

    The draw is from the ordered logit regression in `demography.education`.
    """
    rules = sim.parameters.demography.education
    everyone = People(sim)
    if len(people := everyone.where(np.isnan(everyone["final_schooling"]))):
        luck, advantage = uniforms(people.key, sim.seed, "chans.schooling"), rules.regression.value(people)
        years = np.zeros(len(people))
        for level, intercept in rules.levels:
            years[luck < logistic(intercept + advantage)] = level
        for villager, final in zip(people.entity.tolist(), years.tolist(), strict=True):
            sim.get(villager, Background).schooling_years = final


def _plan_field(sim: Simulation[HasDemography], women: People, field: str) -> Floats:
    """Return each woman's value of one field of her birth `Plan`, such as "children" or "next_birth"."""
    plans = sim.crowd(plan)
    return plans[field][plans.rows_of(women.entity)]
