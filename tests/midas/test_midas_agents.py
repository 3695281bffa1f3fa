"""What agents expect to give away, how they differ, the order of their turns, and a user's hand in their wealth."""

import numpy as np
import polars as pl
import pytest
from midas_in_turn import IN_TURN, TakingTurns
from pytest import approx
from small_maps import informed, last, synthetic, world

import ecs_village as ev
from ecs_village.components.migration import Ties, Traits, Wealth
from ecs_village.systems.midas.actions import change_wealth, wealth_of
from ecs_village.systems.midas.census import Agents
from ecs_village.systems.midas.decisions import is_sharing_done, net_streams

FARMS = [(place, "farm", 100) for place in ("home", "near", "abroad")]


def pair(rows=FARMS, layers=None, *, without=None, **settings):
    """Two at home, of whom the first shares with the second and gets nothing back."""
    sim = ev.Simulation(world(rows, layers, **{"agents.count": 2, **settings}))
    ties = sim.single(Ties)
    ties.source, ties.target, ties.strength, ties.intended = np.array([0]), np.array([1]), np.ones(1), np.zeros(1)
    if without:
        sim.remove_system(without)
    return informed(sim)


def second_period(sim, agent, place, portfolio=1):
    options = np.array([[portfolio]], np.uint32)
    return net_streams(sim, Agents(sim), np.array([agent]), np.array([place]), options)[0, 0, 1]


def place(sim, name):
    places = sim.results()["places"].filter(step=0).sort("place")
    return places["label"].to_list().index(name)


@pytest.mark.parametrize(("where", "kept"), [("home", 60), ("near", 60), ("abroad", 100)])
def test_an_agent_expects_to_give_two_fifths_unless_sending_would_cost_too_much(where, kept):
    """Sending 40 costs 10 from near, which is a quarter; and 20 + 3.6 from abroad, which is over three tenths."""
    sim = pair()
    assert second_period(sim, 0, place(sim, where)) == approx(kept)


def test_nobody_expects_to_give_without_a_link_the_switch_or_a_system_that_shares():
    home = place(pair(), "home")
    assert second_period(pair(), 1, home) == approx(100 + 40)
    assert second_period(pair(**{"choice.foresees_sharing": False}), 0, home) == 100
    assert second_period(pair(without="SharingSystem"), 0, home) == 100


def test_agents_expect_to_share_before_the_first_payout():
    sim = ev.Simulation(ev.load_scenario("midas/baseline").override({"agents.count": 20, "time.spin_up": 0}))
    assert is_sharing_done(sim) and not sim.single(Ties).intended.any()
    sim.single(Wealth).sent[0] = 1
    sim.remove_system("SharingSystem")
    assert not is_sharing_done(sim)


def test_the_rows_of_a_query_name_agents():
    sim = pair()
    before = wealth_of(sim, sim.query(Traits))
    change_wealth(sim, sim.query(Traits), [5, 7])
    assert wealth_of(sim, [agent for agent, _ in sim.query(Traits)]) - before == approx([5, 7])


def test_only_money_is_given_away_and_it_is_missed_by_the_weight_of_income():
    settings = {"layers.kinds.view.form": "use", "agents.preferences": {"use.mean": 1, "income.mean": 0.25}}
    sim = pair([*FARMS, ("home", "view", 30)], {"farm": 0.5, "view": 0.5}, **settings)
    assert second_period(sim, 0, place(sim, "home"), portfolio=3) == approx(0.25 * 60 + 30)


def test_diverse_agents_differ_in_all_16_traits():
    sim = ev.Simulation(ev.load_scenario("midas/diverse").override({"agents.count": 60}))
    names = [name for name in Traits.__annotations__ if name != "_home"]
    assert len(names) == 16
    assert all(len({getattr(own, name) for _, (own,) in sim.query(Traits)}) > 1 for name in names)


@pytest.mark.slow
def test_turns_taken_in_waves_are_the_same_as_turns_taken_one_by_one():
    class OneByOne(TakingTurns):
        def groups(self, order, guest, ties):
            return order[:, None]

    singly = IN_TURN | {"replace": IN_TURN["replace"] | {"DecisionSystem": OneByOne}}
    small = synthetic(**{"network.reach": 300, "agents.learn_count": 9, "costs.moving_multiplier": 0})
    waves, single, phases = (
        last(ev.Simulation({"extends": small, "systems": systems}, check=True).run())
        for systems in (IN_TURN, singly, {})
    )
    assert waves["place"].equals(single["place"]) and waves["wealth"].to_list() == approx(single["wealth"].to_list())
    assert not waves["place"].equals(phases["place"])


@pytest.mark.parametrize("is_income", [False, True])
def test_a_change_in_wealth_is_accounted_for_and_income_is_shared(is_income):
    """The giver keeps 60 a step and the other has 140. A gift of 50 less a tax of 10 leaves 40 to share."""
    sim = pair(**{"agents.choose_chance": 0})
    giver, other = (agent for agent, _ in sim.query(Traits))
    assert (wealth_of(sim, giver), wealth_of(sim, [other, giver]).tolist()) == (240, [560, 240])
    change_wealth(sim, [giver, giver], [50, -10], is_income=is_income)
    rows = last(sim.run())
    assert rows["wealth"].to_list() == approx([340 - 16 * is_income, 700 + 16 * is_income])
    assert rows["other"].to_list() == [40, 0]


def test_a_levy_on_wealth_passes_the_checks():
    class Levy(ev.System):
        def process(self, sim):
            for agent, _ in sim.query(Traits):
                change_wealth(sim, agent, -0.1 * wealth_of(sim, agent))

    sim = ev.Simulation(synthetic(steps=1), check=True)
    sim.add_system(Levy())
    assert last(sim.run()).select(pl.col("wealth") + 9 * pl.col("other"))["wealth"].to_list() == approx(
        [0] * 30, abs=1e-9
    )


@pytest.mark.parametrize(
    ("agents", "amount", "words"),
    [(1, 5, "Entity 1 is not an agent"), ([True], 5, "entity"), (None, [1, 2], "one for each")],
)
def test_a_mistaken_change_is_refused(agents, amount, words):
    sim = ev.Simulation(synthetic())
    with pytest.raises(ev.VillageError, match=words):
        change_wealth(sim, agents or sim.query(Traits)[0][0], amount)
