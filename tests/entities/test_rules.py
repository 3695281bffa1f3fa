"""Rules and happenings run again when something that they read has changed, so that nothing derived goes stale."""

from contextlib import suppress
from dataclasses import dataclass

import pytest
from toy_model import Job, Script, Tag, cash, flows, hire, homes, toy

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Member


@ev.component
class Appointment:
    step: int | None


@dataclass
class PlainRent:
    amount: float


@ev.happening(Appointment)
def appointment(view, entity, booked):
    return booked.step


@ev.rule(Household)
def wage_bill(view, home, household):
    jobs = [view.find(member, Job) for member in household.members]
    return sum(job.wage for job in jobs if job) * view.parameters.pay_factor or None


@ev.rule(PlainRent)
def rent(view, home, plain):
    yield ev.Order("rent", -plain.amount)


def watch_appointments(sim, then=lambda sim, entity: sim.remove(entity, Appointment), name=None):
    kept = []

    def handle(sim):
        for entity in sim.due(appointment):
            kept.append((sim.clock.step, entity))
            then(sim, entity)

    sim.add_system(Script(handle), name=name)
    return kept


def test_a_rule_follows_every_kind_of_change_to_what_it_read():
    sim = toy(changes=[{"from": "2015-01-01", "set": {"pay_factor": 2}}])
    first, second = homes(sim)
    assert sim.current(wage_bill) == {}
    worker = sim.spawn(Member(first))
    assert sim.current(wage_bill) == {}
    sim.add(worker, Job(5))
    assert sim.current(wage_bill) == {first: 5}
    sim.get(worker, Job).wage += 1
    assert sim.current(wage_bill) == {first: 6}
    sim.add(worker, Job(7))
    assert sim.current(wage_bill) == {first: 7}
    sim.get(worker, Member).household = second
    assert sim.current(wage_bill) == {second: 7}
    sim.step()
    assert sim.current(wage_bill) == {second: 14}
    sim.remove(worker, Job)
    assert sim.current(wage_bill) == {}
    hire(sim, first, 3)
    assert sim.current(wage_bill) == {first: 6}
    sim.despawn(first)
    assert sim.current(wage_bill) == {}


def test_only_the_entities_whose_inputs_changed_are_revised():
    sim = toy()
    first, second = homes(sim)
    worker, _ = hire(sim, first, 5), hire(sim, second, 6)
    assert list(sim.revised(wage_bill)) == [(first, 5), (second, 6)]
    sim.step(3)
    assert list(sim.revised(wage_bill)) == []
    sim.get(worker, Job).wage = 9
    assert list(sim.revised(wage_bill)) == [(first, 9)]


def test_a_rule_follows_the_one_shared_component_even_to_another_entity():
    @ev.rule(Household)
    def weather(view, home, _):
        return view.single(Tag).value

    sim = toy()
    village = sim.spawn(Tag("dry"))
    assert set(sim.current(weather).values()) == {"dry"}
    sim.despawn(village)
    sim.spawn(Tag("wet"))
    assert set(sim.current(weather).values()) == {"wet"}


def test_a_rule_runs_again_on_the_step_that_it_was_waiting_for():
    @ev.rule(Household)
    def phase(view, home, _):
        return "after" if view.passed(3) else "during" if view.reached(3) else "before"

    sim, seen = toy(5), []
    sim.add_system(Script(lambda sim: seen.append(sim.current(phase)[homes(sim)[0]])))
    sim.run()
    assert seen == ["before", "before", "during", "after", "after"]


def test_happenings_come_on_their_step_in_id_order_and_overdue_ones_at_once():
    sim = toy(6)
    last, a, b, overdue, _, _ = (sim.spawn(Appointment(step)) for step in (6, 3, 3, -20, None, 7))
    kept = watch_appointments(sim)
    sim.run()
    assert kept == [(1, overdue), (3, a), (3, b), (6, last)]


def test_a_happening_can_be_put_off_brought_forward_or_cancelled():
    sim = toy(9)
    later, sooner, cancelled, ended = (sim.spawn(Appointment(5)) for _ in range(4))
    kept = watch_appointments(sim)
    sim.step()
    for entity, step in ((later, 8), (sooner, 2), (cancelled, None)):
        sim.get(entity, Appointment).step = step
    sim.despawn(ended)
    sim.run()
    assert kept == [(2, sooner), (8, later)]


def test_a_happening_whose_date_is_moved_on_recurs():
    def rebook(sim, entity):
        sim.get(entity, Appointment).step += 3

    sim = toy(10)
    sim.spawn(Appointment(2))
    kept = watch_appointments(sim, rebook)
    sim.run()
    assert [step for step, _ in kept] == [2, 5, 8]


def test_an_entity_ended_while_another_is_handled_is_not_handed_out():
    sim = toy(3)
    first, second = sim.spawn(Appointment(2)), sim.spawn(Appointment(2))
    kept = watch_appointments(sim, lambda sim, entity: (sim.despawn(first), sim.despawn(second)))
    sim.run()
    assert kept == [(2, first)]


def test_two_systems_each_hear_of_a_happening():
    sim = toy(3)
    entity = sim.spawn(Appointment(2))
    listener = watch_appointments(sim, lambda sim, entity: None, name="Listener")
    handler = watch_appointments(sim)
    sim.run()
    assert listener == handler == [(2, entity)]


def test_orders_follow_a_component_that_is_a_plain_dataclass():
    sim, plain = toy(3), PlainRent(5)
    sim.add(homes(sim)[0], plain)
    sim.add_system(Script(lambda sim: sim.ledger.keep(rent)))
    sim.step()
    plain.amount = 8
    assert flows(sim.run(), "rent") == {1: -5, 2: -8, 3: -8}


def test_the_next_forecast_follows_a_component_that_is_a_plain_dataclass():
    sim, plain = toy(3), PlainRent(5)
    home = homes(sim)[0]
    sim.add(home, plain)
    sim.add_system(Script(lambda sim: sim.ledger.keep(rent)))
    sim.step()
    plain.amount = 8
    assert sim.ledger.forecast(2)[home].tolist() == [-5 - 8, -5 - 16]


def test_a_rule_that_reads_a_balance_follows_it_or_is_refused():
    @ev.rule(FinanceController)
    def means_tested(view, account, controller):
        if controller.cash < 100:
            yield ev.Order("benefit", 1)

    sim = toy(5)
    home = homes(sim)[0]
    sim.add_system(Script(lambda sim: sim.ledger.keep(means_tested)))
    with suppress(ev.VillageError):
        sim.step(2)
        sim.ledger.post(home, "windfall", 1_000)
        sim.run()
        assert cash(sim, home) == 1_000 + 2


def not_declared(view, entity, job):
    yield ev.Order("wage", job.wage)


@pytest.mark.parametrize(
    "use",
    [
        lambda sim: sim.current(not_declared),
        lambda sim: sim.due(not_declared),
        lambda sim: sim.ledger.keep(not_declared),
        lambda sim: sim.ledger.keep(ev.rule(not_declared)),
        lambda sim: sim.ledger.keep(ev.rule()(not_declared)),
        lambda sim: sim.ledger.keep(ev.rule("Job")(not_declared)),
    ],
    ids=["current", "due", "keep", "no brackets", "no components", "a component's name"],
)
def test_a_rule_that_is_wrongly_declared_is_refused(use):
    sim = toy()
    hire(sim, homes(sim)[0], 5)
    sim.add_system(Script(use))
    with pytest.raises(ev.VillageError, match="rule"):
        sim.step()


def test_a_rule_that_gives_something_other_than_orders_is_refused():
    @ev.rule(Household)
    def tuples(view, home, _):
        yield "gift", 5

    sim = toy()
    sim.add_system(Script(lambda sim: sim.ledger.keep(tuples)))
    with pytest.raises(ev.VillageError, match="Order"):
        sim.step()
