"""The portfolio decision, its forecast and what agents know."""

import numpy as np
import pytest
from small_maps import FREE, informed, last, synthetic, world

import ecs_village as ev
from ecs_village.components import Address, Label
from ecs_village.components.migration import Knowledge, Portfolios, Ties, Traits
from ecs_village.systems.midas.census import Agents
from ecs_village.systems.midas.decisions import expected_receipts, present_utility
from ecs_village.systems.midas.forecasts import copied_lags
from ecs_village.systems.midas.learning import in_turns

HOME = [("home", "farm", 100)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("risk", "away", "cost", "stay", "go", "moves"),
    [
        (0.8, 99, 0, 165.3533, 165.0213, 0),
        (0.8, 101, 0, 165.3533, 165.6827, 1),
        (0.8, 200, 150, 165.3533, 186.4477, 1),
        (0.8, 200, 250, 165.3533, 153.6469, 0),
        (0.8, 1000, 2000, 165.3533, 202.3513, 1),
        (0, 200, 700, 1316.5669, 1433.1338, 1),
        (0, 200, 800, 1316.5669, 1233.1338, 0),
    ],
)
def test_the_decisions_of_the_authors_routine(risk, away, cost, stay, go, moves):
    streams = np.array([[100.0] * 18, [away - cost] + [away] * 17])
    assert present_utility(streams, risk, 0.04, 18, 2) == pytest.approx([stay, go], abs=1e-4)
    settings = {"agents.risk_aversion": risk, "costs.crossings.place.moving": cost, "costs.per_distance": 0}
    settings["choice.foresees_sharing"] = False
    summary = informed(world([*HOME, ("near", "farm", away)], **settings)).run()["summary"]
    assert summary["migrations"].item() == moves
    assert summary["mean_wealth"].item() == 400 + (away - cost if moves else 100)


def test_risk_aversion_stays_below_one():
    with pytest.raises(ev.VillageError, match="a loss has positive utility"):
        synthetic(**{"agents.risk_aversion": 1.5})
    sim = ev.Simulation(synthetic(**{"agents.sd.risk_aversion": 5}))
    assert (min(drawn := Agents(sim)["risk_aversion"]), max(drawn)) == (0, 0.99)
    sim.query(Traits)[0][1][0].risk_aversion = 1
    with pytest.raises(ev.VillageError, match="must be below 1"):
        sim.step()


@pytest.mark.parametrize(("risk", "index"), [(0, 0), (0.8, 0.5)])
def test_the_averse_give_up_some_income_for_two_crops_that_pay_in_turn(risk, index):
    """The cash crop averages 150 a step, and the other two 100 together."""
    seasons = {"cash": (300, 0), "wet": (100, 0), "dry": (0, 100)}
    rows = [("home", name, own[n % 2], n + 1) for name, own in seasons.items() for n in range(4)]
    settings = {"agents.risk_aversion": risk, "agents.random_portfolios": 8, "agents.best_portfolios": 8}
    results = informed(world(rows, {"cash": 1, "wet": 0.5, "dry": 0.5}, **settings)).run()
    assert results["summary"]["agent_diversification"].item() == index


@pytest.mark.parametrize(("weight", "moves"), [(0.5, 0), (2, 1)])
def test_a_use_value_counts_by_its_weight_and_is_not_money(weight, moves):
    settings = {"layers.kinds.view.form": "use", "agents.preferences.use.mean": weight, **FREE}
    results = informed(world([*HOME, ("near", "view", 100)], {"farm": 1, "view": 1}, **settings)).run()
    assert results["summary"].select("migrations", "mean_wealth").row(0) == (moves, 500 - 100 * moves)


@pytest.mark.parametrize(("price", "paid"), [(150, 150), (5000, 0)])
def test_access_is_weighed_and_paid_once(price, paid):
    settings = {"layers.access.deed": {"cost": price, "layers": ["farm"], "regions": ["south"]}, "steps": 7, **FREE}
    results = informed(world([*HOME, ("far", "farm", 200)], **settings)).run()
    assert last(results)["access"].item() == paid
    assert results["summary"]["migrations"].item() == bool(paid)


def test_a_tie_is_to_stay_and_the_runners_up_are_remembered():
    sim = informed(world([*HOME, ("near", "farm", 100), ("far", "farm", 50), ("abroad", "farm", 70)], **FREE))
    memory = sim.single(Portfolios)
    assert sim.run()["summary"]["migrations"].item() == 0
    assert memory.best_places[0, :3].tolist() == [3, 0, -1]  # places stand in order: abroad, far, home, near


def test_receipts_are_costed_at_the_place_being_weighed():
    sim = ev.Simulation(
        world(HOME, **{"agents.count": 2, "network.links": 1, "network.links_sd": 0, "network.reach": 0.01})
    )
    sim.single(Ties).intended[:] = 80
    receipts = expected_receipts(sim, Agents(sim), np.zeros(4, int), np.arange(4))
    assert receipts == pytest.approx([0, 80 - 10 - 1.6, 80, 80 - 10])  # abroad, 20 + 7.2 is over 30% of it


def lags(*known, whole_cycles=2, cycle_luck=0.0, gap_luck=0.0):
    bits = np.array([[sum(1 << (lag - 1) for lag in own) for own in known]], np.uint64)
    luck = np.full((1, 4), cycle_luck), np.full((1, 4, len(known)), gap_luck)
    return copied_lags(bits, 4, np.array([whole_cycles]), *luck)[0].T.tolist()


def test_every_layer_copies_the_same_past_cycle():
    assert lags(range(1, 9), range(1, 9)) == [[4, 3, 2, 1]] * 2
    assert lags(range(1, 9), range(1, 9), cycle_luck=0.9) == [[8, 7, 6, 5]] * 2


def test_a_gap_starts_a_run_from_its_season_which_later_layers_follow():
    assert lags([12, 11, 10, 9], [12, 11, 10, 9, 8, 7, 6, 5]) == [[12, 11, 10, 9]] * 2
    assert lags([8, 7, 2, 1]) == [[8, 7, 2, 1]]


def test_an_unknown_season_takes_any_value_and_an_unknown_layer_none():
    assert lags([3, 6], [], gap_luck=0.9) == [[6, 3, 6, 6], [0, 0, 0, 0]]


def test_memory_is_finite():
    sim = ev.Simulation(world(HOME, **{"agents.memory": 3, "agents.learn_chance": 0}))
    sim.step(4)
    assert sim.single(Knowledge).known.ravel().tolist() == [0, 0, 0b111, 0]


def test_random_learning_is_of_the_past_only():
    sim = ev.Simulation(world([*HOME, ("far", "farm", 1)], **{"agents.learn_count": 200}))
    sim.step(4)
    assert sim.single(Knowledge).known.ravel().tolist() == [0, 0b1110, 0b1111, 0]


def test_only_payouts_are_learnt():
    settings = {"agents.learn_count": 200, "time.payout_every": 2, "time.spin_up": 9}
    sim = ev.Simulation(world([*HOME, ("far", "farm", 1)], **settings))
    sim.step(5)
    assert sim.single(Knowledge).known.ravel().tolist() == [0, 0b1010, 0b1010, 0]  # steps 2 and 4


def test_a_value_heard_of_once_is_expected_only_at_payouts():
    settings = {"time.payout_every": 2, "agents.learn_chance": 0, **FREE}
    sim = ev.Simulation(world([*HOME, ("near", "farm", 80)], **settings))
    sim.step(4)
    sim.single(Knowledge).known[0, 3] = 1
    assert sim.run()["summary"]["migrations"].item() == 0


def test_each_side_of_a_meeting_tells_its_own_share():
    settings = {
        "agents.count": 2,
        "network.links": 1,
        "network.links_sd": 0,
        "network.reach": 0.01,
        "agents.learn_chance": 0,
    }
    sim = ev.Simulation(world(HOME, **settings, **{"agents.interact_chance": 1}))
    for (_, (traits,)), share in zip(sim.query(Traits), (1, 0), strict=True):
        traits.knowledge_share = share
    known = sim.single(Knowledge).known
    known[0, 0], known[1, 1] = 0b101, 0b11
    sim.step()
    assert known[:, :2, 0].tolist() == [[0b1010, 0], [0b1010, 0b110]]  # and each is a step older


def test_meetings_that_share_an_agent_keep_their_order():
    groups = in_turns(np.array([0, 2, 1, 4, 0]), np.array([1, 3, 2, 5, 2]))
    assert [group.tolist() for group in groups] == [[0, 1, 3], [2], [4]]


def test_agents_start_in_proportion_to_population_with_links_of_two_strengths():
    places = {"place": ["a", "b"], "x": [0, 99], "y": [0, 0], "country": [1, 1], "state": [1, 1], "population": [1, 3]}
    sim = ev.Simulation(world([("a", "farm", 1)], places=places, **{"agents.count": 400}))
    homes = np.array([sim.get(address.place, Label).text for _, (address,) in sim.query(Address)])
    assert (homes == "a").sum() == pytest.approx(100, abs=3 * (400 * 0.25 * 0.75) ** 0.5)
    ties = sim.single(Ties)
    strength = dict(zip(zip(ties.source, ties.target, strict=True), ties.strength, strict=True))
    assert len(strength) / 400 == pytest.approx(4.3, abs=0.5)
    assert all(homes[one] == homes[other] and strength[other, one] != own for (one, other), own in strength.items())
