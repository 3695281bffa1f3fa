"""A checked run names the system that breaks an invariant, and is otherwise the same run."""

import pytest
from hamlet import EmptyVillage
from toy_model import Job, Payroll, Script, ToyObserver, flows, hire, toy_scenario
from villages import EVENTFUL, assert_same_tables, village

import ecs_village as ev
from ecs_village.components import (
    Age,
    Animal,
    Herd,
    Household,
    Kin,
    Lifespan,
    Marriage,
    Member,
    Plot,
    Sex,
)
from ecs_village.errors import InvariantError


def first(sim, kind, where=lambda component: True):
    return next(entity for entity, (component,) in sim.query(kind) if where(component))


def home(sim, index=0):
    return sim.query(Household)[index][0]


def child(sim):
    return first(sim, Kin, lambda kin: kin.mother and not kin.partner)


def mother(sim):
    return sim.get(child(sim), Kin).mother


def dry_field(sim):
    return first(sim, Plot, lambda plot: not plot.paddy)


def animal(sim):
    return first(sim, Animal)


def setting(who, kind, field, value):
    return lambda sim: setattr(sim.get(who(sim), kind), field, value(sim) if callable(value) else value)


def checked(action, on=3, **where):
    sim = ev.Simulation(village(5), check=True)
    sim.add_system(Script(action, on), name="Vandal", **where)
    return sim


@ev.rule(Household)
def grants(view, household, _):
    yield ev.Order("transfer", 50, start=3)


AT_ONCE = {
    "is not in the village": lambda sim: sim.despawn(child(sim)),
    "is in the village": lambda sim: sim.log("death", child(sim)),
    "fields and has": lambda sim: sim.despawn(dry_field(sim)),
    "the village had": lambda sim: sim.spawn(Plot(home(sim))),
    "transfers add up to 50.00": lambda sim: sim.ledger.book(home(sim), "transfer", 50),
    'orders of "transfer" add up to 50.00': lambda sim: sim.ledger.order(home(sim), "transfer", 50),
    'orders of "transfer" add up to 150.00': lambda sim: sim.ledger.keep(grants),
    "has no Lifespan": lambda sim: sim.remove(child(sim), Lifespan),
    "has no Herd": lambda sim: sim.remove(home(sim), Herd),
    "is no household": setting(child, Member, "household", dry_field),
    r"villager \d+ has yet to be born": setting(child, Age, "born", 4),
    "is married with no partner": setting(child, Marriage, "status", "married"),
    "has a partner but is not married": setting(child, Kin, "partner", mother),
    "is not the partner of their partner": setting(mother, Kin, "partner", child),
    "has a mother, .* no older": setting(child, Age, "born", -200 * 365),
    "has a mother, .* other sex": setting(mother, Sex, "kind", "male"),
    "has a father": setting(child, Kin, "father", mother),
    '"rice", which is no crop for dry land': setting(dry_field, Plot, "crop", "rice"),
    '"tea", which is no crop': setting(dry_field, Plot, "crop", "tea"),
    r"animal \d+ has yet to be born": setting(animal, Animal, "born", 4),
}
BY_THE_END = {
    "negative cash": lambda sim: sim.ledger.book(home(sim), "fine", -1e8),
    "no referent": setting(home, Household, "referent", None),
    "holds no account in the household": setting(child, Member, "controller", mother),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", AT_ONCE)
def test_each_invariant_names_the_system_that_broke_it(words):
    sim = checked(AT_ONCE[words], after="IncomeSystem")
    with pytest.raises(InvariantError, match=f"^Script as Vandal broke an invariant: .*{words}") as error:
        sim.run()
    assert error.value.__notes__ == ["At step 3, in Script, with seed 1."]


def test_an_animal_of_an_unknown_kind_is_found_where_no_system_would_refuse_it():
    sim = ev.Simulation(village(5, model={"setup": [EmptyVillage]}, systems=[]), check=True)
    sim.spawn(Animal(sim.spawn(), "yak", "female", born=0))
    with pytest.raises(InvariantError, match=r'^A change made between steps .* unknown kind "yak"'):
        sim.step()


@pytest.mark.slow
@pytest.mark.parametrize("words", BY_THE_END)
def test_what_a_later_system_puts_right_is_wrong_only_if_none_does(words):
    checked(BY_THE_END[words], before="HouseholdSystem").run()
    sim = checked(BY_THE_END[words], after="FinanceSystem")
    sim.add_system(Script(lambda sim: None), name="Bystander")
    with pytest.raises(InvariantError, match=f"^Script as Vandal broke an invariant, and no later .*{words}"):
        sim.run()
    assert sim.clock.step == 3


def test_what_is_logged_or_balanced_is_allowed():
    def act(sim):
        sim.log("land")
        sim.despawn(dry_field(sim))
        sim.log("emigration", child(sim))
        sim.despawn(child(sim))
        sim.ledger.transfer(home(sim), home(sim, 1), 50)
        sim.ledger.order(home(sim), "transfer", -20)
        sim.ledger.order(home(sim, 1), "transfer", 20)

    sim = checked(act, after="IncomeSystem")
    assert flows(sim.run(), "transfer", home(sim, 1)) == {3: 70, 4: 20, 5: 20}


def test_a_dated_change_is_named_in_place_of_the_next_system():
    change = {"from": "2015-01-03", "set": {"crops.kinds.wheat.use": "paddy", "crops.kinds.rice.use": "grain"}}
    sim = ev.Simulation(village(5, changes=[change]), check=True)
    sim.get(dry_field(sim), Plot).crop = "wheat"
    with pytest.raises(InvariantError, match=r'^A dated change broke an invariant: .*"wheat"'):
        sim.run()


def test_the_set_up_is_checked():
    class Muddle(ev.System):
        def process(self, sim):
            sim.remove(home(sim), Herd)

    setup = ["ecs_village.systems.nepal:OpeningVillage", "ecs_village.systems.nepal:OpeningFinances", Muddle]
    with pytest.raises(InvariantError, match=r"^The set-up broke an invariant: .* has no Herd"):
        ev.Simulation(village(5, model={"setup": setup}), check=True)


@ev.rule(Job)
def wage_of(view, worker, job):
    return job.wage


class FairPay(ev.Invariants):
    def always(self, sim, events):
        return (f"worker {worker} is underpaid" for worker, wage in sim.revised(wage_of) if wage < 5)


class Inspector(ToyObserver):
    invariants = FairPay


def inspected(action):
    scenario = toy_scenario(5, systems=[Payroll, {"use": Script, "with": {"action": action}}])
    scenario["model"]["observer"] = Inspector
    return ev.Simulation(scenario, check=True)


def test_a_users_invariants_are_tested():
    sim = inspected(lambda sim: hire(sim, 1, 7 - sim.clock.step))
    with pytest.raises(InvariantError, match=r"^Script broke an invariant: worker 5 is underpaid"):
        sim.run()


def test_invariants_do_not_use_up_the_revisions_of_a_rule_that_a_system_reads():
    def welcome_and_hire(sim):
        for worker, wage in sim.revised(wage_of):
            sim.ledger.book(worker, "welcome", wage)
        hire(sim, 1, 10)

    assert flows(inspected(welcome_and_hire).run(), "welcome") == dict.fromkeys((2, 3, 4, 5), 10)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "name"), list(enumerate(["cash-transfer", "microcredit", "drought"])))
def test_checking_an_eventful_run_finds_nothing_and_changes_nothing(seed, name):
    deadly = {f"mortality.{sex}.background": 0.3 for sex in ("female", "male")}
    scenario = village(400, 4, EVENTFUL | deadly, extends=f"nepal/{name}")
    results = ev.Simulation(scenario, seed, check=True).run()
    assert "death" in results["events"]["kind"]
    assert_same_tables(results, ev.Simulation(scenario, seed).run())
