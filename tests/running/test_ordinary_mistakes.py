"""Mistakes that a researcher could make in a system, each of which would otherwise change the results silently."""

import datetime as dt

import pytest

import ecs_village as ev
from ecs_village.components import Age, Career, Conditions, Fertility, Household, Kin, Plot, Shock, Stage


def village(**values):
    return ev.Simulation(ev.load_scenario("nepal/baseline").override({"steps": 400, **values}))


class Tax(ev.System):
    def process(self, sim):
        sim.ledger.book(sim.query(Household)[0][0], "tax", -5_000_000)


def test_taking_money_after_the_accounts_are_settled_is_warned_of_once():
    sim = village()
    sim.add_system(Tax())
    with pytest.warns(
        ev.VillageWarning, match="Tax takes money after .* Put this system before FinanceSystem"
    ) as caught:
        sim.step(5)
    assert len(caught) == 1


def test_taking_money_before_they_are_settled_makes_a_debt():
    sim = village(steps=5)
    sim.add_system(Tax(), before="FinanceSystem")
    assert sim.run()["summary"]["household_loans"].item() > 20_000_000


@pytest.mark.parametrize("key", ["mortality.male.background", "marriage.female.never"])
def test_a_dated_change_to_what_is_drawn_at_birth_is_refused(key):
    with pytest.raises(ev.VillageError, match="would miss everyone who is already alive"):
        ev.load_scenario({"extends": "nepal/baseline", "changes": [{"from": "2020-01-01", "set": {key: 0.5}}]})


def test_a_shock_that_nothing_reads_is_warned_of():
    sim = village()
    sim.single(Conditions).shocks += (Shock("labor", 0, 1),)
    with pytest.warns(ev.VillageWarning, match='Did you mean "labour"'):
        sim.step()


def test_a_shock_is_dated_in_steps():
    with pytest.raises(ev.VillageError, match="whole steps"):
        Shock("labour", 0, dt.date(2020, 3, 24))


def test_a_field_of_an_unknown_crop_is_warned_of():
    sim = village()
    sim.query(Plot)[0][1][0].crop = "potatoes"
    with pytest.warns(ev.VillageWarning, match='"potatoes", which is not in crops.kinds'):
        sim.step()


def test_a_wife_who_now_desires_no_more_children_has_none():
    sim = village(**{"fertility.rate": 8})
    assert any((fertility.next_birth or 999) <= 400 for _, (fertility,) in sim.query(Fertility))
    for _, (fertility,) in sim.query(Fertility):
        fertility.desired_children = 0
    wives = [wife for wife, _ in sim.query(Fertility)]
    sim.run()
    assert [kin.mother for _, (kin, age) in sim.query(Kin, Age) if age.born > 0 and kin.mother in wives] == []


def test_a_transfer_cannot_leave_the_receiver_with_a_negative_debt():
    sim = village()
    (giver, _), (receiver, _), *_ = sim.query(Household)
    with pytest.raises(ev.VillageError, match="than it owes"):
        sim.ledger.transfer(giver, receiver, 0, debt=-1e7)


def test_a_column_that_a_models_table_lacks_is_refused():
    with pytest.raises(ev.VillageError, match='"note" is not one of them'):
        village().record("yields", note="dry")


def test_an_order_can_end_on_a_date_given_as_text():
    sim = village(steps=100)
    sim.ledger.order(sim.query(Household)[0][0], "grant", 1, every="month", until="2015-03-01")
    assert sim.run()["ledger"].filter(category="grant")["step"].to_list() == [1, 32, 60]


def test_assigning_to_a_parameter_points_to_the_way_to_change_it():
    with pytest.raises(ev.VillageError, match="override, or a dated change"):
        village().parameters.finance.interest_rate = 0.1


@pytest.mark.slow
def test_the_default_village_has_pensioners_and_salaried_couples_so_that_their_rules_matter():
    sim = village(**{"population.households": 200, "population.families.types.couple.weight": 100, "steps": 0})
    stages = [[sim.get(member, Career).stage for member in home.members] for _, (home,) in sim.query(Household)]
    assert any(Stage.PENSION in household for household in stages)
    assert any(len(household) == 2 and "salaried" in "".join(household) for household in stages)
