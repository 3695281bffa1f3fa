"""Named liabilities bear their own rates, and are repaid after the ordinary debt."""

import pytest
from hamlet import Hamlet
from hypothesis import given, settings
from hypothesis import strategies as st

import ecs_village as ev
from ecs_village.components import FinanceController, NeighbourLoans
from ecs_village.systems.nepal import actions

COOPERATIVE = ev.Liability("cooperative", 0.1)


def test_each_loan_bears_its_own_rate_for_a_year_while_finance_sleeps():
    hamlet = Hamlet("Finance", steps=365)
    home, ledger = hamlet.household(debt=1_000), hamlet.sim.ledger
    ledger.book(home, "borrowing", owed={COOPERATIVE: 2_000, ev.Liability("reconstruction_loan", 0.05): 4_000})
    end = hamlet.sim.run()["households"].row(-1, named=True)
    assert ledger.owed(home, "cooperative") == pytest.approx(2_200)
    assert (end["debt"], end["reconstruction_loan"]) == pytest.approx((1_200 + 2_200, 4_200))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 600))
def test_a_repayment_reaches_the_ordinary_debt_and_then_the_oldest_loan(paid):
    hamlet = Hamlet(steps=1)
    home, lender, ledger = hamlet.household(debt=100), hamlet.household(), hamlet.sim.ledger
    ledger.book(home, "borrowing", owed={ev.Liability("kin", lender=lender): 200, COOPERATIVE: 300})
    ledger.book(home, "repayment", debt=-paid)
    ledger.pass_on_repayments()
    to_kin = min(max(paid - 100, 0), 200)
    assert (ledger.cash(lender), ledger.owed(home, "kin")) == (to_kin, 200 - to_kin)
    assert ledger.owed(home, "cooperative") == 300 - max(paid - 300, 0)


def test_a_transfer_of_debt_takes_the_loans_with_it():
    hamlet = Hamlet(steps=1)
    giver, receiver, ledger = hamlet.household(debt=100), hamlet.household(), hamlet.sim.ledger
    ledger.book(giver, "borrowing", owed={COOPERATIVE: 300})
    ledger.transfer(giver, receiver, 0, debt=150)
    assert (ledger.liabilities(giver), ledger.liabilities(receiver)) == ({COOPERATIVE: 250}, {COOPERATIVE: 50})


@pytest.mark.parametrize(
    ("owed", "words"),
    [
        ({COOPERATIVE: -301}, "more off"),
        ({"coperative": -1}, 'Did you mean "cooperative"'),
        ({"cooperative": 1}, "needs a Liability"),
        ({COOPERATIVE: float("nan")}, "finite"),
        (5, "must map each Liability to an amount"),
    ],
)
def test_a_bad_entry_is_refused_whole(owed, words):
    hamlet = Hamlet(steps=1)
    home, ledger = hamlet.household(debt=1_000), hamlet.sim.ledger
    ledger.book(home, "borrowing", owed={COOPERATIVE: 300})
    with pytest.raises(ev.SimulationError, match=words):
        ledger.book(home, "repayment", -1, owed=owed)
    assert (ledger.cash(home), ledger.liabilities(home)) == (0, {COOPERATIVE: 300})


def test_neighbours_loans_can_be_set_added_and_removed_as_a_component_and_a_fork_has_its_own():
    hamlet = Hamlet(steps=2)
    lender, home, sim = hamlet.household(cash=100), hamlet.household(), hamlet.sim
    actions.lend(sim, lender, home, 50, 0.1)
    fork = sim.fork()
    sim.get(home, NeighbourLoans).loans = ((lender, 20, 0.1),)
    assert sim.ledger.owed(home, "neighbour_loan") == 20
    sim.remove(home, NeighbourLoans)
    assert (sim.ledger.liabilities(home), hamlet.account(home).debt) == ({}, 50)
    sim.add(home, NeighbourLoans(((lender, 30, 0.0),)))
    assert sim.ledger.owed(home, "neighbour_loan") == 30
    assert fork.get(home, NeighbourLoans).loans == ((lender, 50, 0.1),)


@pytest.mark.parametrize("has_account", [False, True])
def test_a_household_inherits_what_was_owed_to_a_member_who_dies(has_account):
    hamlet = Hamlet(steps=1)
    home, borrower, ledger = hamlet.household(), hamlet.household(), hamlet.sim.ledger
    son = hamlet.son(hamlet.couple(home)[1], 25)
    if has_account:
        hamlet.sim.add(son, FinanceController())
    ledger.book(borrower, "borrowing", owed={ev.Liability("kin", lender=son): 500})
    actions.die(hamlet.sim, son)
    before = ledger.cash(home)
    ledger.book(borrower, "repayment", debt=-500)
    ledger.pass_on_repayments()
    assert ledger.cash(home) == before + 500
