"""Booking for several entities, reading cash, and money that is booked after the last step."""

import pytest
from toy_model import flows, hire, homes, toy

import ecs_village as ev
from ecs_village.components import Member


def test_book_each_pays_each_entitys_account():
    sim = toy(2)
    ours, theirs = homes(sim)
    sim.ledger.book_each("gift", {ours: 1, sim.spawn(Member(ours)): 20, theirs: -300, sim.spawn(Member(theirs)): 0})
    assert (sim.ledger.cash(ours), sim.ledger.cash(theirs)) == (1 + 20, -300)
    assert sorted(sim.run()["ledger"].select("step", "account", "amount").rows()) == [(1, ours, 21), (1, theirs, -300)]


def test_book_each_refuses_an_amount_that_is_not_a_number():
    sim = toy()
    with pytest.raises(ev.VillageError, match='"gift" must be a finite number'):
        sim.ledger.book_each("gift", {homes(sim)[0]: float("nan")})


def test_only_an_accounts_holder_has_cash():
    sim = toy()
    member = sim.spawn(Member(homes(sim)[0]))
    with pytest.raises(ev.VillageError, match=f"Entity {member} holds no account"):
        sim.ledger.cash(member)


def test_any_has_reads_the_cash_as_it_stands_and_passes_over_a_closed_account():
    sim = toy()
    ours, theirs = homes(sim)
    has_100 = sim.ledger.any_has(iter([ours, theirs]), 100)
    sim.ledger.book_each("gift", {ours: 99, theirs: 99})
    assert not has_100()
    sim.ledger.book(theirs, "gift", 1)
    assert has_100()
    sim.despawn(theirs)
    assert not has_100()


def stopped(sim):
    sim.stop()
    return sim.run()


@pytest.mark.parametrize("finish", [ev.Simulation.results, stopped])
@pytest.mark.parametrize(("every", "step"), [("step", 0), ("step", 3), ("month", 3), ("month", 31)])
def test_money_that_is_booked_after_the_last_step_is_in_the_last_record(finish, every, step):
    sim = toy(60, record={"every": every})
    home = homes(sim)[0]
    hire(sim, home, 5)
    sim.step(step)
    sim.ledger.book(home, "gift", 100, debt=40)
    results = finish(sim)
    assert (flows(results, "gift"), flows(results, "gift", column="debt_change")) == ({step: 100}, {step: 40})
    assert results["accounts"].filter(account=home, step=step).select("cash", "debt").rows() == [(5 * step + 100, 40)]


def test_asking_for_the_results_leaves_that_money_to_the_next_step():
    sim = toy(5)
    sim.step(3)
    sim.ledger.book(homes(sim)[0], "gift", 100)
    assert flows(sim.results(), "gift") == {3: 100}
    assert flows(sim.run(), "gift") == {4: 100}
