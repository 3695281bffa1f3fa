"""The traps in esper, and changes that are made through esper directly."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import esper
import pytest
from toy_model import Job, Payroll, Script, Tag, cash, flows, hire, homes, toy

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Member


def churn(sim):
    """Hire and dismiss at random, through esper's own world, so that a mix-up of worlds would show."""
    rng = sim.rng("churn")
    home = min(entity for entity, _ in esper.get_component(Household))
    esper.create_entity(Member(home), Job(int(rng.integers(1, 1000))))
    if rng.random() < 0.4:
        esper.delete_entity(min(entity for entity, _ in esper.get_component(Job)))


def churning(seed):
    sim = toy(120, seed=seed)
    sim.add_system(Script(churn))
    return sim


@pytest.fixture
def users_world():
    previous = esper.current_world
    esper.switch_world("the user's own")
    yield
    esper.switch_world(previous)
    esper.delete_world("the user's own")


def test_two_simulations_stepped_in_turn_each_give_their_solo_result():
    solo = [churning(seed).run() for seed in (1, 2)]
    first, second = churning(1), churning(2)
    for _ in range(120):
        first.step()
        second.step()
    assert solo[0] != solo[1]
    assert [first.run(), second.run()] == solo


@pytest.mark.slow
def test_simulations_in_threads_each_give_their_solo_result():
    def stepwise(seed):
        sim = churning(seed)
        for _ in range(120):
            sim.step()
            sim.query(Job)
        return sim.run()

    solo = [churning(seed).run() for seed in range(3)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(stepwise, range(3))) == solo
    finally:
        sys.setswitchinterval(interval)


def test_a_simulation_run_inside_a_system_disturbs_neither():
    inner = []
    outer = churning(1)
    outer.add_system(Script(lambda sim: inner.append(churning(2).run()), on=5), name="Nested", before="Payroll")
    assert outer.run() == churning(1).run()
    assert inner == [churning(2).run()]


def test_a_finished_simulation_leaves_no_world_behind():
    before, current = set(esper.list_worlds()), esper.current_world
    sim = toy()
    assert set(esper.list_worlds()) - before
    sim.run()
    assert set(esper.list_worlds()) <= before
    assert esper.current_world == current


def test_a_failed_simulation_leaves_no_world_behind():
    before, current = set(esper.list_worlds()), esper.current_world
    sim = toy()
    sim.add_system(Script(lambda sim: 1 / 0, on=3))
    with pytest.raises(ZeroDivisionError):
        sim.run()
    assert set(esper.list_worlds()) <= before
    assert esper.current_world == current


def test_an_abandoned_simulation_leaves_no_world_behind():
    before = set(esper.list_worlds())
    toy().step(3)
    gc.collect()
    assert set(esper.list_worlds()) <= before


def test_the_users_own_esper_world_is_left_alone(users_world):
    mine = esper.create_entity("a component")
    churning(1).run()
    assert esper.current_world == "the user's own"
    assert esper.get_component(str) == [(mine, "a component")]
    assert esper.get_component(Household) == []


def test_queries_are_in_id_order_whatever_the_history():
    sim = toy()
    entities = [sim.spawn() for _ in range(300)]
    tagged = entities[::-37]
    for entity in tagged:
        sim.add(entity, Tag())
    sim.remove(tagged[3], Tag)
    sim.add(tagged[3], Tag())
    assert [entity for entity, _ in sim.query(Tag)] == sorted(tagged)


def test_changing_a_querys_list_does_not_change_the_next():
    sim = toy()
    sim.query(Household).clear()
    sim.query(Household).reverse()
    first, second = homes(sim)
    assert first < second


def test_a_query_of_three_components_agrees_with_espers():
    sim, seen = toy(1), []
    workers = [hire(sim, homes(sim)[0], wage) for wage in range(5)]
    for worker in workers[1::2]:
        sim.add(worker, Tag())
    kinds = (Job, Tag, Member)
    sim.add_system(Script(lambda sim: seen.extend([sim.query(*kinds), esper.get_components(*kinds)])))
    sim.run()
    ours, espers = seen
    assert [entity for entity, _ in ours] == workers[1::2]
    assert dict(ours) == {entity: tuple(components) for entity, components in espers}


def test_a_deferred_deletion_does_not_show_in_queries():
    sim, seen = toy(1), []
    worker = hire(sim, homes(sim)[0], 5)

    def delete(sim):
        assert len(sim.query(Job)) == 1
        esper.delete_entity(worker)
        seen.extend([sim.query(Job), sim.exists(worker), sim.find(worker, Job)])

    sim.add_system(Script(delete))
    sim.run()
    assert seen == [[], False, None]


def defer(sim, entity):
    esper.delete_entity(entity)


def at_once(sim, entity):
    esper.delete_entity(entity, immediate=True)


def despawn(sim, entity):
    sim.despawn(entity)


@pytest.mark.parametrize(
    ("first", "second"),
    [(defer, defer), (defer, at_once), (defer, despawn), (at_once, defer), (despawn, defer), (despawn, despawn)],
)
def test_deleting_twice_is_the_same_as_deleting_once(first, second):
    sim = toy(4)
    worker = hire(sim, homes(sim)[0], 5)
    sim.add_system(Script(lambda sim: (first(sim, worker), second(sim, worker)), on=2))
    assert flows(sim.run(), "wage") == {1: 5, 2: 5}


def test_a_subclass_of_a_component_is_refused_since_queries_would_miss_it():
    class BetterJob(Job):
        pass

    sim = toy()
    with pytest.raises(ev.VillageError, match="BetterJob subclasses"):
        sim.spawn(BetterJob(5))
    sim.add_system(Script(lambda sim: esper.create_entity(BetterJob(5))))
    with pytest.raises(ev.VillageError, match="BetterJob subclasses"):
        sim.step()


def test_a_subclass_of_a_system_is_removed_by_the_name_of_its_place():
    class BetterPayroll(Payroll):
        pass

    sim = toy()
    sim.replace_system("Payroll", BetterPayroll())
    sim.remove_system("Payroll")
    assert sim.systems == {}


def test_systems_that_nothing_else_refers_to_still_run_and_in_order():
    sim, calls = toy(1), []
    for number in range(20):
        sim.add_system(Script(lambda sim, number=number: calls.append(number)), name=f"Script{number}")
    gc.collect()
    sim.run()
    assert calls == list(range(20))


def test_one_simulations_event_handlers_do_not_hear_anothers_events():
    heard = []

    def listener(who):
        heard.append(who)

    first, second = toy(2), toy(2)
    first.add_system(Script(lambda sim: esper.set_handler("bell", listener), on=1), name="Listen")
    first.add_system(Script(lambda sim: esper.dispatch_event("bell", "first")))
    second.add_system(Script(lambda sim: esper.dispatch_event("bell", "second")))
    for sim in (first, second, first, second):
        sim.step()
    assert heard == ["first", "first"]


def test_deleting_a_household_through_esper_ends_its_members_and_closes_its_account():
    sim = toy(3)
    home = homes(sim)[0]
    worker = hire(sim, home, 5)
    sim.add_system(Script(lambda sim: esper.delete_entity(home), on=2))
    results = sim.run()
    assert not sim.exists(worker)
    assert flows(results, "closing") == {2: -10}


def test_an_account_created_through_esper_can_be_paid_at_once():
    def found(sim):
        home = esper.create_entity(Household(), FinanceController())
        sim.ledger.post(esper.create_entity(Member(home)), "gift", 7)

    sim = toy(1)
    sim.add_system(Script(found))
    sim.run()
    assert [cash(sim, home) for home in homes(sim)] == [0, 0, 7]


def test_a_type_alias_is_noticed_or_refused():
    class OwnJob:
        wage, every = 9, "step"

    sim = toy(2)
    worker = hire(sim, homes(sim)[0], 5)
    sim.add_system(Script(lambda sim: esper.add_component(worker, OwnJob(), type_alias=Job), on=1))
    with pytest.raises(ev.VillageError, match="type_alias"):
        sim.run()


def test_an_entity_deleted_through_esper_is_not_then_handed_out_as_due():
    @ev.happening(Tag)
    def first_step(view, entity, tag):
        return 1

    def duel(sim):
        for entity in sim.due(first_step):
            handled.append(entity)
            esper.delete_entity(loser)

    sim, handled = toy(1), []
    winner, loser = sim.spawn(Tag()), sim.spawn(Tag())
    sim.add_system(Script(duel))
    sim.run()
    assert handled == [winner]


@pytest.mark.parametrize(
    ("edit", "earned"),
    [
        (lambda home, worker: esper.add_component(worker, Job(7)), 7),
        (lambda home, worker: esper.remove_component(worker, Job), 0),
        (lambda home, worker: esper.create_entity(Member(home), Job(7)), 5 + 7),
        (lambda home, worker: esper.delete_entity(worker), 0),
    ],
    ids=["add_component", "remove_component", "create_entity", "delete_entity"],
)
def test_a_change_through_esper_between_steps_is_noticed_or_refused(users_world, edit, earned):
    sim = toy()
    home = homes(sim)[0]
    worker = hire(sim, home, 5)
    sim.step()
    with suppress(ev.VillageError, KeyError):  # KeyError is esper's own refusal of an entity that it does not know
        edit(home, worker)
        sim.step()
        assert cash(sim, home) == 5 + earned
