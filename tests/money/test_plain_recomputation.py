"""Standing orders must pay what a plain loop over the entities would, whatever is edited and whenever."""

import random

import esper
import numpy as np
import pytest
from polars.testing import assert_frame_equal
from toy_model import Job, Payroll, Script, homes, toy

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Member

pytestmark = pytest.mark.slow

STEPS, AHEAD = 60, 40
CALENDARS = ("step", "sunday", "month", "month_end")
CHANGES = [
    {"from": "2015-01-10", "until": "2015-02-01", "set": {"pay_factor": 1.7}},
    {"from": "2015-01-20", "until": "2015-01-22", "set": {"pay_factor": 0}},
]


def payer(sim, worker):
    member = sim.get(worker, Member)
    return next(e for e in (worker, member.controller, member.household) if e and sim.find(e, FinanceController))


class PlainPayroll(ev.System):
    def process(self, sim):
        for worker, (job,) in sim.query(Job):
            if sim.clock.step in sim.clock.calendar(job.every):
                sim.ledger.book(payer(sim, worker), "wage", job.wage * sim.parameters.pay_factor)

    def foresee(self, sim, forecast):
        for worker, (job,) in sim.query(Job):
            forecast.expect_every(payer(sim, worker), job.wage * sim.parameters.pay_factor, job.every)


def edit(sim, dice, *, through_esper):
    spawn, add, remove, end = sim.spawn, sim.add, sim.remove, sim.despawn
    if through_esper and dice.random() < 0.5:
        spawn, add, remove, end = esper.create_entity, esper.add_component, esper.remove_component, esper.delete_entity
    home, job = dice.choice(homes(sim)), Job(dice.uniform(-100, 100), dice.choice(CALENDARS))
    people = [person for person, _ in sim.query(Member)]
    if len(people) < 6:
        spawn(Member(home), job)
        return
    person, other = dice.choice(people), dice.choice(people)
    member, held = sim.get(person, Member), sim.find(person, Job)
    match dice.randrange(11):
        case 0 if held:
            held.wage = job.wage
        case 1 if held:
            held.every = job.every
        case 2 if held:
            remove(person, Job)
        case 3:
            member.household = home
        case 4:
            member.controller = other
        case 5:
            add(person, Member(home, other))
        case 6 if sim.find(person, FinanceController):
            remove(person, FinanceController)
        case 6 | 7:
            add(person, FinanceController())
        case 8:
            end(person)
        case 9:
            end(home) if len(homes(sim)) > 2 else spawn(Household(), FinanceController())
        case _:
            add(person, job)


def edited_run(payroll, seed):
    sim, dice, forecasts = toy(STEPS, changes=CHANGES), random.Random(seed), []

    def meddle(sim, through_esper=True):
        for _ in range(dice.randrange(3)):
            edit(sim, dice, through_esper=through_esper)

    def look_ahead(sim):
        if dice.random() < 0.3:
            forecasts.append(sim.ledger.forecast(AHEAD).cash())

    sim.replace_system("Payroll", payroll)
    sim.add_system(Script(meddle), name="Before", before="Payroll")
    sim.add_system(Script(meddle), name="After")
    sim.add_system(Script(look_ahead), name="Forecast")
    for _ in range(STEPS):
        meddle(sim, through_esper=False)
        sim.step()
    return sim.run(), np.concatenate(forecasts)


@pytest.mark.parametrize("seed", range(15))
def test_standing_orders_and_forecasts_match_a_plain_loop_under_random_edits(seed):
    (ours, our_forecasts), (plain, plain_forecasts) = edited_run(Payroll(), seed), edited_run(PlainPayroll(), seed)
    assert {"wage", "closing"} <= set(plain["ledger"]["category"])
    for table in ("ledger", "accounts"):
        assert_frame_equal(ours[table], plain[table], check_exact=True)
    np.testing.assert_array_equal(our_forecasts, plain_forecasts)
