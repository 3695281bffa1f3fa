"""Entities, their components and the links between them."""

import copy
from contextlib import suppress

import attrs
import numpy as np
import pytest
from toy_model import Job, Tag, cash, flows, hire, homes, toy

import ecs_village as ev
from ecs_village.components import Career, FinanceController, Household, Kin, Member, Stage


@pytest.fixture
def sim():
    return toy()


def test_a_household_lists_its_members_as_they_come_move_and_go(sim):
    first, second = homes(sim)
    a, b, c = hire(sim, first, 1), hire(sim, second, 1), hire(sim, first, 1)
    sim.get(a, Member).household = second
    assert [sim.get(home, Household).members for home in (first, second)] == [(c,), (a, b)]
    sim.despawn(b)
    sim.remove(c, Job)
    sim.add(c, Member(second))
    assert [sim.get(home, Household).members for home in (first, second)] == [(), (a, c)]


def test_a_replaced_household_component_still_lists_the_members(sim):
    home = homes(sim)[0]
    worker = hire(sim, home, 1)
    sim.add(home, attrs.evolve(sim.get(home, Household), referent=worker))
    assert sim.get(home, Household).members == (worker,)


def test_a_copied_household_component_does_not_list_the_originals_members(sim):
    home = homes(sim)[0]
    hire(sim, home, 1)
    twin = sim.spawn(copy.copy(sim.get(home, Household)), FinanceController())
    assert sim.get(twin, Household).members == ()


def test_a_component_that_is_put_back_does_not_list_those_who_left_meanwhile(sim):
    home = homes(sim)[0]
    worker, household = hire(sim, home, 1), sim.get(home, Household)
    sim.remove(home, Household)
    sim.despawn(worker)
    sim.add(home, household)
    assert sim.get(home, Household).members == ()


def test_ending_an_entity_ends_what_it_owns_and_clears_references_to_them(sim):
    first, second = homes(sim)
    mother = hire(sim, first, 1)
    son = sim.spawn(Member(second), Kin(mother=mother))
    sim.despawn(first)
    assert not sim.exists(mother)
    assert sim.get(son, Kin).mother is None


def test_changing_a_copy_or_a_removed_component_changes_nothing(sim):
    first, second = homes(sim)
    worker = hire(sim, first, 5)
    copy.copy(sim.get(worker, Member)).household = second
    old = sim.get(worker, Job)
    sim.add(worker, Job(6))
    old.wage = 100
    sim.step()
    assert (cash(sim, first), cash(sim, second)) == (6, 0)


def test_an_entity_chosen_by_numpy_serves_as_any_other(sim):
    home = sim.rng("choice").choice(homes(sim))
    assert isinstance(home, np.integer)
    worker = np.int64(hire(sim, home, 5))
    sim.add(worker, FinanceController())
    sim.ledger.order(home, "gift", 2)
    sim.log("chosen", worker)
    results = sim.run()
    assert results["events"].select("entity", "household").rows() == [(worker, home)]
    assert (flows(results, "wage", int(worker))[1], flows(results, "gift", int(home))[1]) == (5, 2)


def test_an_enum_field_takes_the_members_value_and_suggests_for_a_typo():
    career = Career()
    career.stage = "salaried_1"
    assert career.stage is Stage.SALARIED_1
    with pytest.raises(ev.VillageError, match='Did you mean "labouring"'):
        career.stage = "laboring"


def test_a_mutable_container_cannot_be_assigned_to_a_field():
    with pytest.raises(ev.VillageError, match="tuple"):
        Tag().value = [1]


def test_a_change_inside_a_container_given_at_construction_is_noticed_or_refused(sim):
    @ev.rule(Tag)
    def length(view, entity, tag):
        return len(tag.value)

    with suppress(ev.VillageError):
        entity = sim.spawn(Tag([1]))
        assert sim.current(length) == {entity: 1}
        sim.get(entity, Tag).value.append(2)
        sim.step()
        assert sim.current(length) == {entity: 2}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda sim, home: sim.get(999, Job), "no entity 999"),
        (lambda sim, home: sim.get(home, Job), "has no Job. It has Household, FinanceController"),
        (lambda sim, home: sim.remove(home, Job), "has no Job"),
        (lambda sim, home: sim.add(999, Tag()), "no entity 999"),
        (lambda sim, home: sim.add(home, Tag), "instance"),
        (lambda sim, home: sim.spawn(Member(999)), "no such entity"),
        (lambda sim, home: sim.spawn(Member(None)), "no such entity"),
        (lambda sim, home: sim.spawn(sim.get(home, FinanceController)), "already belongs"),
        (lambda sim, home: setattr(sim.get(home, Household), "referent", 999), "no such entity"),
        (lambda sim, home: setattr(sim.get(home, Household), "members", ()), "kept by the engine"),
        (lambda sim, home: setattr(sim.get(home, FinanceController), "cash", 5), r"sim\.ledger\.post"),
        (lambda sim, home: sim.query(), "component classes"),
        (lambda sim, home: sim.query("Household"), "component classes"),
        (lambda sim, home: sim.single(Household), "there are 2"),
        (lambda sim, home: sim.rng("luck", 999), "no entity 999"),
        (lambda sim, home: sim.log("death", 999), "no entity 999"),
    ],
)
def test_a_mistake_is_refused_and_the_run_can_go_on(sim, mistake, cause):
    with pytest.raises(ev.VillageError, match=cause):
        mistake(sim, homes(sim)[0])
    assert sim.run() == toy().run()


@pytest.mark.parametrize(
    "use",
    [
        lambda sim, row: sim.get(row, Household),
        lambda sim, row: sim.find(row, Household),
        lambda sim, row: sim.despawn(row),
        lambda sim, row: sim.rng("luck", row),
        lambda sim, row: sim.ledger.post(row, "gift", 5),
        lambda sim, row: sim.ledger.order(row, "gift", 5),
    ],
    ids=["get", "find", "despawn", "rng", "post", "order"],
)
def test_a_querys_whole_row_in_place_of_its_entity_is_refused(sim, use):
    with pytest.raises(ev.VillageError, match="whole number"):
        use(sim, sim.query(Household)[0])
