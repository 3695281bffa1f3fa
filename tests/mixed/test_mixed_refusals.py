"""A mix that lacks something is refused before step 1."""

import pytest
from mixes import rates

import ecs_village as ev

OPEN, FOOD, AGEING = "nepal/open-population", "nepal/food-security", "malawi/ageing"
DEATHS = "ecs_village.systems.chans:DeathSystem"


def small(name, **keys):
    values = {"population.households": 1} if name.startswith("nepal") else {"village.households": 3}
    return ev.load_scenario({"extends": name, **keys}).override({"steps": 2, **values})


@pytest.mark.parametrize(
    ("name", "system"),
    [
        *((OPEN, system) for system in ("NepalHost", "HouseholdSystem")),
        *((FOOD, system) for system in ("FinanceSystem", "NepalFoodSupply", "FoodSecuritySystem", "ScoreKeeper")),
        *((AGEING, system) for system in ("MalawiHost", "EmptyHouseholdSystem")),
    ],
)
def test_a_missing_system_is_named(name, system):
    with pytest.raises(ev.VillageError, match=f"this mix needs {system} among"):
        ev.Simulation(small(name, systems={"remove": [system]}))


@pytest.mark.parametrize(
    ("name", "system", "message"),
    [
        ("nepal/baseline", DEATHS, "DeathSystem needs Background on each Member"),
        ("nepal/baseline", "ecs_village.systems.malawi:FoodSecuritySystem", "needs an entity with FoodSupply"),
        ("malawi/baseline", DEATHS, "DeathSystem needs Kin on each Member"),
        (AGEING, "IncomeSystem", 'IncomeSystem runs every "day"'),
        (OPEN, "DemographySystem", "DemographySystem needs Lifespan"),
        (OPEN, {"use": DEATHS, "name": "Plague"}, "Plague must run before NepalHost"),
    ],
)
def test_a_system_that_does_not_fit_is_refused(name, system, message):
    with pytest.raises(ev.VillageError, match=message):
        ev.Simulation(small(name, systems={"add": [system]})).step(0)


def test_chans_is_refused_where_people_do_not_age():
    with pytest.raises(ev.VillageError, match=r"people\.ageing"):
        ev.Simulation(small(AGEING).override({"people.ageing": False}))


def test_a_host_that_is_removed_from_python_is_missed_before_anyone_dies_without_a_funeral():
    sim = ev.Simulation(small(OPEN).override(rates(death=1)))
    sim.remove_system("NepalHost")
    with pytest.raises(ev.VillageError, match="need a Host"):
        sim.step()


def test_a_dated_change_to_an_unknown_grain_is_refused_at_set_up():
    changes = [{"from": "2015-01-02", "set": {"nutrition.grain": "rise"}}]
    with pytest.raises(ev.VillageError, match='Did you mean "rice"'):
        ev.Simulation(small(FOOD, changes=changes))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (AGEING, {"parameters": {"growth.rate": 0.1}}),
        (OPEN, {"changes": [{"from": "2015-01-02", "set": {"fertility": {"rate": 1.6}}}]}),
    ],
)
def test_setting_a_rate_of_the_removed_demography_gives_a_warning(name, keys):
    with pytest.warns(ev.VillageWarning, match="does nothing during the run"):
        ev.Simulation(small(name, **keys))


def test_a_model_that_only_reads_survey_tables_says_that_it_cannot_write_them():
    sim = ev.Simulation(small(AGEING))
    with pytest.raises(ev.VillageError, match="cannot write its village"):
        sim.scenario.observer().survey(sim)
