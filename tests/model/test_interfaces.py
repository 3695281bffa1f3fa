"""Systems are found by what they declare, and those that were written for 0.2 as they were then."""

import pytest
from villages import assert_same_tables, village

import ecs_village as ev
from ecs_village.components import Member
from ecs_village.model import Interface
from ecs_village.systems.mixed.schedules import scheduled
from ecs_village.systems.nepal import CareerSystem, HouseholdSystem, actions, careers, households
from ecs_village.systems.nepal.interfaces import CAREERS, ROLES

BANK = Interface("Bank", ("lend",))


class OldCareers(ev.System):
    def process(self, sim):
        for villager in sim.due(careers.next_juncture):
            careers.take_junctures(sim, villager)


class OldRoles(ev.System):
    calls = 0

    def process(self, sim):
        pass

    def update_roles(self, sim):
        self.calls += 1
        households.update_roles(sim)


@pytest.mark.slow
def test_a_replacement_that_declares_nothing_is_known_by_its_name():
    sim = ev.Simulation(village(730, 14))
    sim.replace_system("CareerSystem", OldCareers())
    assert list(CAREERS.among(sim.systems)) == ["CareerSystem"]
    assert_same_tables(sim.run(), ev.Simulation(village(730, 14)).run())


def test_an_action_calls_a_system_that_declares_nothing_and_has_update_roles():
    sim = ev.Simulation(village(1))
    sim.add_system(mine := OldRoles())
    actions.die(sim, sim.query(Member)[0][0])
    assert mine.calls == 1


def test_a_system_that_says_what_it_provides_is_taken_at_its_word():
    class Unrelated(OldRoles):
        provides = ()

    assert ROLES.among({"a": Unrelated()}) == CAREERS.among({"CareerSystem": Unrelated()}) == {}


def test_a_subclass_adds_to_its_parents_interfaces():
    class Both(CareerSystem):
        provides = (BANK,)

        def lend(self):
            pass

    systems = {"other": OldRoles(), "both": Both()}
    assert list(BANK.among(systems)) == list(CAREERS.among(systems)) == ["both"]


def test_a_system_that_lacks_a_method_of_its_interface_is_refused():
    class Broke(OldRoles):
        provides = (BANK,)

    with pytest.raises(ev.VillageError, match="Broke provides the interface Bank, so it needs the methods lend"):
        ev.Simulation(village(1)).add_system(Broke())


def test_a_mix_may_still_name_a_class():
    assert scheduled(ev.Simulation(village(1)), HouseholdSystem) == [7]
