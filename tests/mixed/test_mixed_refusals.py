"""A mix that lacks something is refused before step 1."""

import pytest
from mixes import rates

import ecs_village as ev
from ecs_village.components.food import FoodSupply
from ecs_village.systems.chans import DeathSystem

OPEN, FOOD, AGEING = "nepal/open-population", "nepal/food-security", "malawi/ageing"
DEATHS = "ecs_village.systems.chans:DeathSystem"


def small(name, **keys):
    values = {"population.households": 1} if name.startswith("nepal") else {"village.households": 3}
    return ev.load_scenario({"extends": name, **keys}).override({"steps": 2, **values})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "system"),
    [
        *((OPEN, system) for system in ("NepalHost", "HouseholdSystem")),
        *((FOOD, system) for system in ("FinanceSystem", "NepalFoodSupply", "FoodSecuritySystem", "ScoreKeeper")),
        (AGEING, "MalawiHost"),
    ],
)
def test_a_missing_system_is_named(name, system):
    with pytest.raises(ev.VillageError, match=f"this mix of models needs {system} among"):
        ev.Simulation(small(name, systems={"remove": [system]}))
    sim = ev.Simulation(small(name))
    sim.step()
    sim.remove_system(system)
    with pytest.raises(ev.VillageError, match=f"this mix of models needs {system} among"):
        sim.step()


@pytest.mark.slow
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


def test_a_system_added_from_python_in_the_wrong_place_is_refused_and_can_be_moved():
    sim = ev.Simulation(small(OPEN))
    sim.add_system(DeathSystem(), name="Plague")
    with pytest.raises(ev.VillageError, match="Plague must run before NepalHost"):
        sim.step()
    sim.remove_system("Plague")
    sim.add_system(DeathSystem(), name="Plague", before="NepalHost")
    assert sim.run()["summary"].height == 1


def test_a_forks_rate_for_the_removed_demography_gives_a_warning():
    twin = ev.Simulation(small(AGEING)).fork({"growth.rate": 0.1})
    with pytest.warns(ev.VillageWarning, match="does nothing during the run"):
        twin.step()


@pytest.mark.slow
def test_empty_households_that_stay_give_away_no_more_food_than_they_have():
    """With seed 2, several gifts once summed to a rounding error more than one of them held."""
    scenario = ev.load_scenario({"extends": AGEING, "systems": {"remove": ["EmptyHouseholdSystem"]}})
    sim = ev.Simulation(scenario.override({"steps": 7, "village.households": 1000, **rates(death=0.15)}), seed=2)
    for _ in range(6):
        sim.step()
        assert sim.single(FoodSupply).accessible_kcal.min() >= 0
    assert (sim.single(FoodSupply).need_kcal == 0).any()


def test_a_dated_change_to_an_unknown_grain_is_refused_at_set_up():
    changes = [{"from": "2015-01-02", "set": {"nutrition.grain": "rise"}}]
    with pytest.raises(ev.VillageError, match='Did you mean "rice"'):
        ev.Simulation(small(FOOD, changes=changes))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (AGEING, {"parameters": {"growth.rate": 0.1}}),
        (OPEN, {"changes": [{"from": "2015-01-02", "scale": {"fertility.rate": 0.8}}]}),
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
