"""Lives must pay, forecast and end just as their orders would if they were kept one by one."""

import random

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from toy_model import Script, flows, homes, toy

import ecs_village as ev

pytestmark = pytest.mark.slow

STEPS, AHEAD = 60, 20
PROFILES = (
    ev.Profile(6, [ev.Order.once("sale", 100.1, 6), ev.Order("feed", -1.3)]),
    ev.Profile(25, [ev.Order("eggs", 7.7, ev.Calendar(np.arange(26) % 2), 3), ev.Order.once("luck", 5, 0)]),
    ev.Profile(20, [ev.Order("luck", 2.2, foreseen=False), ev.Order.once("sale", 40, 20, paid=False)]),
    ev.Profile(12, [ev.Order.once("luck", 9.9, 4, foreseen=False), ev.Order("hope", 3, paid=False)]),
    ev.Profile(3, [ev.Order.once("sale", 8, 4), ev.Order("feed", 0)]),
)


@ev.component
class Beast:
    home: int = ev.owner()
    profile: int = 0
    born: int = 0


@ev.rule(Beast)
def life(view, entity, beast):
    return ev.Life(PROFILES[beast.profile], beast.born)


@ev.rule(Beast)
def orders(view, entity, beast):
    return ev.Life(PROFILES[beast.profile], beast.born).orders()


def succeed(sim, entity):
    old = sim.get(entity, Beast)
    sim.log("end", entity)
    sim.respawn(entity, Beast(old.home, (old.profile + 1) % len(PROFILES), sim.clock.step))


def as_lives(sim):
    sim.ledger.keep_lives(life)
    sim.ledger.end_lives(life, lambda entity: succeed(sim, entity))


def as_orders(sim):
    sim.ledger.keep(orders)
    for entity, (beast,) in sim.query(Beast):
        if beast.born + PROFILES[beast.profile].last_age <= sim.clock.step:
            succeed(sim, entity)


def edited_run(keep, seed):
    sim, dice, forecasts = toy(STEPS), random.Random(seed), []

    def meddle(sim):
        beasts, home = sim.query(Beast), dice.choice(homes(sim))
        profile, born = dice.randrange(len(PROFILES)), sim.clock.step + dice.randint(-8, 2)
        if len(beasts) < 8:
            sim.spawn(Beast(home, profile, born))
            return
        entity, (beast,) = dice.choice(beasts)
        match dice.randrange(6):
            case 0:
                beast.home = home
            case 1:
                beast.profile = profile
            case 2:
                beast.born = born
            case 3:
                sim.despawn(entity)

    sim.add_system(Script(meddle), name="Before")
    sim.add_system(Script(keep), name="Keep")
    sim.add_system(Script(meddle), name="After")
    sim.add_system(Script(lambda sim: forecasts.append(sim.ledger.forecast(AHEAD).cash())), name="Forecast")
    return sim.run(), np.concatenate(forecasts)


@pytest.mark.parametrize("seed", range(10))
def test_lives_match_their_orders_under_random_edits(seed):
    (ours, our_forecasts), (plain, plain_forecasts) = edited_run(as_lives, seed), edited_run(as_orders, seed)
    assert set(plain["ledger"]["category"]) == {"sale", "feed", "eggs", "luck"}
    for table in ("ledger", "accounts", "events"):
        assert_frame_equal(ours[table], plain[table], check_exact=True)
    np.testing.assert_array_equal(our_forecasts, plain_forecasts)


def test_a_life_that_another_end_lengthens_does_not_end_that_day():
    sim, ends = toy(10), []
    _, second = (sim.spawn(Beast(homes(sim)[0])) for _ in range(2))

    def at_end(entity):
        ends.append(sim.clock.step)
        sim.despawn(entity)
        if entity != second:
            sim.get(second, Beast).born += 2

    def keep(sim):
        sim.ledger.keep_lives(life)
        sim.ledger.end_lives(life, at_end)

    sim.add_system(Script(keep))
    assert flows(sim.run(), "sale") == pytest.approx({6: 2 * 100.1, 8: 100.1})
    assert ends == [6, 8]
