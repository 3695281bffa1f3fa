"""Small CHANS villages in which nothing happens but what a test turns on."""

import ecs_village as ev
from ecs_village.components import Address, Background, Household, Kin, Member, Place, SexKind
from ecs_village.systems.chans.hosting import create_person
from ecs_village.systems.chans.setup import create_places
from ecs_village.systems.people.families import join, make_child_of

CHANCES = (
    *("mortality", "marriage.chance", "marriage.divorce", "new_households.chance", "migration.out"),
    *("migration.person_in", "migration.household_out", "migration.household_in"),
)


def constant(key, value):
    return {f"demography.{key}.method": "constant", f"demography.{key}.constant": value}


QUIET = {name: value for key in CHANCES for name, value in constant(key, 0).items()} | constant("births.plan", 0)
_BUNDLED = {"month": ev.load_scenario("chans/baseline"), "day": ev.load_scenario("chans/daily")}


class OnlyPlaces(ev.System):
    def process(self, sim):
        create_places(sim, sim.parameters.tables(sim.clock))


def synthetic(people, steps, values=None, unit="month"):
    return _BUNDLED[unit].override({"population.people": people, "steps": steps, **(values or {})})


def empty(values=None, steps=1, unit="month"):
    """25 places on a 5 by 5 grid, and nobody in them."""
    usual = _BUNDLED[unit]
    model = {"step": unit, "parameters": type(usual.parameters), "observer": usual.observer, "setup": [OnlyPlaces]}
    size = {"population.people": 25, "environment.people_per_place": 1}
    scenario = {"model": model, "start": usual.start, "steps": steps + 1, "record": {"every": "never"}}
    systems = [spec.kind for spec in usual.systems]
    return ev.Simulation(scenario | {"systems": systems, "parameters": size | QUIET | (values or {})})


def house(sim, place=0):
    return sim.spawn(Household(), Address(sim.query(Place)[place][0]))


def person(sim, household, sex, years, group="newar", schooling=0.0, mother=None):
    born, key = -round(years * sim.clock.unit.per_year), (household, len(members(sim, household)))
    villager = create_person(sim, household, SexKind(sex), born, Background(group, schooling), key)
    if mother:
        make_child_of(sim, villager, mother)
    return villager


def couple(sim, household, his_years=25, her_years=20, wedding=0, his_mother=None):
    husband = person(sim, household, "male", his_years, mother=his_mother)
    wife = person(sim, household, "female", her_years)
    join(sim, husband, wife, wedding)
    return husband, wife


def members(sim, household):
    return set(sim.get(household, Household).members)


def home_of(sim, villager):
    return sim.get(villager, Member).household


def partner(sim, villager):
    return sim.get(villager, Kin).partner


def everyone(sim):
    return [villager for villager, _ in sim.query(Member)]
