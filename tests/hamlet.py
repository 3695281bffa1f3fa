"""Small Nepal villages, specified person by person, in a real simulation.

Step 1 is Thursday 1 January 2015, so in the first year a step is also the day of the year.
"""

from collections import defaultdict
from functools import cache

import polars as pl

import ecs_village as ev
from ecs_village.components import (
    Age,
    Animal,
    Career,
    Conditions,
    CropStrategy,
    Fertility,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    Lifespan,
    MaritalStatus,
    Marriage,
    Member,
    Plot,
    Sex,
    YieldHistory,
)
from ecs_village.systems.nepal.setup.village import define_calendars

FESTIVAL_DAYS = [14, 30, 89, *range(274, 281), *range(282, 289), 290, *range(303, 308)]
MONTH_STARTS = [1, 32, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335]
WOMANS_FOOD = 0.65 + 0.494 + 0.352 + 6.08 + 2.2 + 52
"""Table 5's prices, for one day."""


class EmptyVillage(ev.System):
    """The calendars, and ten remembered years of standard yields."""

    def process(self, sim):
        define_calendars(sim)
        history = {name: (crop.standard_yield,) * 10 for name, crop in sim.parameters.crops.kinds.items()}
        sim.spawn(Conditions(), YieldHistory(history), key=("village",))


@cache
def baseline():
    return ev.load_scenario("nepal/baseline")


@cache
def _empty(extends):
    return ev.load_scenario({"extends": extends, "model": {"setup": [EmptyVillage]}}).override(herd_lines())


def turning(years, on):
    """The age at the start of someone who has this birthday on a step."""
    return years - on / 365


def herd_lines(**lines):
    """Settings for Fig. 9's lines, each given as (intercept, slope). A group that is left out is not kept."""
    settings = {}
    for group in ("poultry", "goats", "bovines"):
        base, per_adult = lines.get(group, (0, 0))
        settings |= {f"livestock.groups.{group}.base": base, f"livestock.groups.{group}.per_adult": per_adult}
    return settings


def life_course(**junctures):
    """Settings for a life course of only the junctures that the paper describes, and these."""
    settings = dict.fromkeys(baseline().parameters.careers.junctures)
    settings |= {
        "school": {},
        "college": {"otherwise": "farming"},
        "salaried_job": {"age": 17, "otherwise": "farming"},
        "level_2": {"age": 25},
        "level_3": {"age": 35},
        "level_4": {"age": 45},
    }
    return {"careers.junctures": settings | {f"own_{name}": juncture for name, juncture in junctures.items()}}


class Hamlet:
    """A village with nobody in it, running only the named systems. Nobody marries or dies unless told when."""

    def __init__(self, *systems, steps, settings=None, extends="nepal/baseline"):
        self.sim = ev.Simulation(_empty(extends).override({"steps": steps, **(settings or {})}))
        scheduled = {name.removesuffix("System"): name for name in self.sim.systems}
        assert set(systems) <= set(scheduled)
        for short, name in scheduled.items():
            if short not in systems:
                self.sim.remove_system(name)
        self.get, self.exists = self.sim.get, self.sim.exists

    def household(self, *, cash=0, debt=0, fields=0, paddies=0):
        home = self.sim.spawn(Household(), FinanceController(), Land(), Herd(), CropStrategy())
        self.sim.ledger.book(home, "opening", cash, debt=debt)
        self.fields(home, paddies, paddy=True)
        self.fields(home, fields)
        return home

    def fields(self, home, number, crop=None, *, paddy=False):
        return [self.sim.spawn(Plot(home, paddy=paddy, crop=crop)) for _ in range(number)]

    def animal(self, home, kind, sex, age_days):
        return self.sim.spawn(Animal(home, kind, sex, born=-age_days))

    def man(self, home, age=40, **traits):
        return self._person(home, "male", age, **traits)

    def woman(self, home, age=40, **traits):
        return self._person(home, "female", age, **traits)

    def wife(self, husband, age=25, *, desires=0, gives_birth_on=None, **traits):
        wife = self._join_family(self.woman, husband, age, traits)
        family = (*self.get(husband, Kin).born_into, self.sim.key(wife))
        for spouse, partner in ((husband, wife), (wife, husband)):
            kin = self.get(spouse, Kin)
            kin.partner, kin.founded = partner, family
            self.get(spouse, Marriage).status = MaritalStatus.MARRIED
        self.sim.add(wife, Fertility(desires, next_birth=gives_birth_on))
        return wife

    def couple(self, home, age=55):
        husband = self.man(home, age)
        return husband, self.wife(husband, age)

    def widow(self, home, age=55, **traits):
        widow = self.woman(home, age, **traits)
        self.get(widow, Marriage).status = MaritalStatus.WIDOWED
        self.get(widow, Kin).founded = (self.sim.key(widow),)
        return widow

    def son(self, mother, age, **traits):
        return self._child(self.man, mother, age, traits)

    def daughter(self, mother, age, **traits):
        return self._child(self.woman, mother, age, traits)

    def dies(self, villager, on):
        self.get(villager, Lifespan).age_days = on - self.get(villager, Age).born

    def until(self, step):
        self.sim.step(step - self.sim.clock.step)

    def run(self):
        return self.sim.run()

    def flows(self, category, account=None, column="amount"):
        """Run to the end, and give a ledger category's total on each step that has one."""
        totals = defaultdict(float)
        rows = self.run()["ledger"].filter(pl.col("category") == category)
        for step, holder, amount in rows.select("step", "account", column).iter_rows():
            if account in (None, holder):
                totals[step] += amount
        return {step: amount for step, amount in totals.items() if amount}

    def events(self, kind):
        """Run to the end, and give each such event's step and entity."""
        return self.run()["events"].filter(pl.col("kind") == kind).select("step", "entity").rows()

    def account(self, entity):
        return self.get(entity, FinanceController)

    def controller(self, villager):
        return self.sim.ledger.account(villager)

    def members(self, home):
        return set(self.get(home, Household).members)

    def plots(self, home):
        return [self.get(plot, Plot) for plot in self.get(home, Land).plots]

    def herd(self, home):
        return [self.get(animal, Animal) for animal in self.get(home, Herd).animals]

    def age_days(self, villager):
        return self.sim.clock.step - self.get(villager, Age).born

    def _person(self, home, sex, age, *, career=None, marries_on=None, dies_on=None, cash=None, debt=0):
        """A man who is given `cash`, even 0, starts as his own finance controller."""
        days = round(age * 365)
        villager = self.sim.spawn(
            Member(home),
            Age(-days),
            Sex(sex),
            Kin(),
            Career(career or ("preschool" if age < 5 else "school" if age < 15 else "farming")),
            Lifespan(120 * 365 if dies_on is None else days + dies_on),
            Marriage(None if marries_on is None else days + marries_on),
        )
        if cash is not None:
            self.sim.add(villager, FinanceController())
            self.get(villager, Member).controller = villager
            self.sim.ledger.book(villager, "opening", cash, debt=debt)
        return villager

    def _join_family(self, create, relative, age, traits):
        theirs = self.get(relative, Member)
        villager = create(theirs.household, age, **traits)
        if "cash" not in traits:
            self.get(villager, Member).controller = theirs.controller
        return villager

    def _child(self, create, mother, age, traits):
        child = self._join_family(create, mother, age, traits)
        kin, hers = self.get(child, Kin), self.get(mother, Kin)
        kin.mother, kin.father, kin.born_into = mother, hers.partner, hers.founded
        return child
