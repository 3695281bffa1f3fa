"""Money, flows, paired runs, tables and figures."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_maps import FREE, PLACES, informed, last, synthetic, world

import ecs_village as ev
from ecs_village.components import Address
from ecs_village.components.migration import Portfolios, Ties, Wealth
from ecs_village.systems.midas import LayerSystem, figures
from ecs_village.systems.midas.costs import moving_cost, remit

HOME = [("home", "farm", 100)]
SHARES = st.floats(0, 1)


@pytest.fixture(scope="module")
def results():
    return ev.Simulation(synthetic(), check=True).run()


@pytest.mark.slow
@settings(max_examples=5, deadline=None, derandomize=True, database=None)
@given(share=SHARES, threshold=SHARES, rate=SHARES, fee=st.floats(0, 200), seed=st.integers(0, 99))
def test_wealth_is_earnings_less_fees_and_costs(share, threshold, rate, fee, seed):
    values = {"agents.income_share": share, "agents.share_cost_threshold": threshold, "network.reach": 500}
    values |= {"costs.crossings.state.rate": rate, "costs.crossings.place.fee": fee, "steps": 4, "time.spin_up": 2}
    results = ev.Simulation(synthetic(**values), seed=seed).run()
    agents, paid_out = last(results), results["layers"].select(pl.col("value").dot("occupants")).item()
    costs = agents["fees"].sum() + agents["access"].sum() + results["moves"]["cost"].sum()
    assert agents["wealth"].sum() == pytest.approx(paid_out - costs)
    assert agents["sent"].sum() == pytest.approx(agents["received"].sum() + agents["fees"].sum())


def test_a_remittance_goes_unless_its_cost_is_above_the_threshold():
    sent, cost = remit(np.array([100.0, 40, 39, 0]), 10, 0, 0.25)
    assert (sent.tolist(), cost.tolist()) == ([100, 40, 0, 0], [10, 10, 0, 0])


def test_shares_follow_strength_lose_their_cost_and_are_shared_again():
    sim = ev.Simulation(world([("home", "farm", 1000)], **{"agents.count": 3}))
    ties, wealth = sim.single(Ties), sim.single(Wealth)
    ties.source, ties.target, ties.strength = np.array([0, 0, 1]), np.array([1, 2, 0]), np.array([0.6, 0.2, 0.1])
    sim.query(Address)[2][1][0].place -= 1  # to "far", in another state, where there is no work
    sim.step()
    assert wealth.balance == pytest.approx([1000 - 400 + 400, 1000 - 400 + 300, 100 - 10 - 2])
    sim.step()
    assert wealth.sent == pytest.approx([400 + 0.4 * 1400, 400 + 0.4 * 1300, 0])


def test_a_move_costs_its_highest_border_and_its_distance():
    home, everywhere = np.array([2]), np.arange(4)
    sim = ev.Simulation(world(HOME, **{"steps": 1}))
    assert moving_cost(sim, home, everywhere).tolist() == [8000 + 500, 5000 + 100, 0, 2000 + 50]
    road = {"between": ["B", "north"], "moving": 1, "fee": 0, "rate": 0}
    sim = ev.Simulation(world(HOME, **{"costs.corridors.road": road, "costs.moving_multiplier": 2}))
    assert moving_cost(sim, home, everywhere).tolist() == [1002, 10200, 0, 4100]


def test_a_move_between_states_is_a_flow_at_that_level_and_below():
    results = informed(world([*HOME, ("far", "farm", 200)], **FREE)).run()
    flows = last(results, "flows").filter(pl.col("arrivals") + pl.col("departures") > 0)
    expected = {("south", 1, 0), ("north", 0, 1), ("far", 1, 0), ("home", 0, 1)}
    assert set(flows.select("unit", "arrivals", "departures").rows()) == expected
    assert results["summary"].select("country_migrations", "state_migrations", "migrations").row(0) == (0, 1, 1)


def test_nobody_moves_until_the_spin_up_is_over(results):
    assert results["moves"]["step"].min() == 5


def test_dearer_moves_are_fewer_in_the_same_world(results):
    dear = ev.Simulation(synthetic(**{"costs.moving_multiplier": 1})).run()
    assert dear["summary"]["migrations"].item() < results["summary"]["migrations"].item() / 2
    assert dear["layers"]["value"].equals(results["layers"]["value"])


def test_a_drought_empties_its_region_and_a_fork_without_one_changes_nothing():
    scenario = world([*HOME, ("far", "farm", 80)], **FREE, **{"drought.regions": ["north"], "steps": 9})
    sim = informed(scenario.override({"agents.memory": 4, "agents.learn_count": 20}))
    dry = sim.fork({"drought.multiplier": 0.25}).run()
    assert [run["summary"]["drought_region_population"].item() for run in (sim.run(), dry)] == [1, 0]


def test_a_later_drought_must_be_on_the_map():
    sim = ev.Simulation(synthetic(**{"places.levels": ["state"], "places.divisions": [[2, 0], [2, 0]]}))
    with pytest.raises(ev.VillageError, match='"C1-S1", which is not on the map'):
        sim.fork({"drought.multiplier": 0.25}).step()


def test_a_drought_does_not_shrink_a_loss():
    dry = {"drought.regions": ["north"], "drought.multiplier": 0.25, "steps": 1}
    results = ev.Simulation(world([*HOME, ("near", "farm", -100)], **dry)).run()
    assert results["layers"]["value"].drop_nulls().to_list() == [25, -100]


def test_the_risk_experiment_offers_one_job_or_four_of_the_same_total_mean():
    job, *parts = ev.load_scenario("midas/risk-aversion").parameters.layers.kinds.values()
    assert (job.time, job.mean) == (sum(part.time for part in parts), sum(part.mean for part in parts)) == (1, 2000)


def test_forking_and_working_in_small_batches_change_nothing(results, monkeypatch):
    monkeypatch.setattr("ecs_village.systems.midas.census._BATCH_CELLS", 6_000)
    sim = ev.Simulation(synthetic())
    sim.step(6)
    assert sim.fork().run()["agents"].equals(results["agents"])


def test_crowding_divides_a_layer_among_too_many():
    crowd = {"agents.count": 4, "layers.kinds.farm.crowding": 4, "layers.kinds.farm.room": 0.5, "steps": 1}
    assert last(ev.Simulation(world(HOME, **crowd)).run())["earned"].to_list() == [100 * 2 / (2 + 4 * 2)] * 4


def test_layers_pay_only_at_a_payout():
    results = ev.Simulation(world(HOME, **{"time.payout_every": 2, "steps": 4})).run()
    assert results["agents"]["earned"].to_list() == [0, 0, 100, 100, 200]


def test_a_layer_paid_once_a_cycle_gives_its_mean():
    steady = {"time.payout_every": 4, "steps": 4, "layers.place_spread": 0, "layers.kinds.layer_2.volatility": 0}
    values = last(ev.Simulation(synthetic(**steady)).run(), "layers").filter(layer="layer_2")["value"]
    assert set(values) == {1000}


def test_a_value_for_a_season_without_a_payout_is_noted():
    scenario = world([*HOME, ("home", "farm", 500, 1)], **{"time.payout_every": 2})
    assert any("never paid" in note for note in scenario.parameters.notes(ev.Simulation(scenario).clock))


@pytest.mark.parametrize("bonus", [7, np.nan])
def test_a_layer_of_ones_own_must_give_numbers(bonus):
    class Market(LayerSystem):
        def value(self, sim, layer, base, occupants):
            return base + bonus * occupants

    sim = ev.Simulation(world(HOME, **{"agents.count": 2, "steps": 1}))
    sim.replace_system("LayerSystem", Market())
    if np.isnan(bonus):
        with pytest.raises(ev.VillageError, match="a number for each place"):
            sim.run()
    else:
        assert last(sim.run())["earned"].to_list() == [114, 114]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda sim: sim.single(Wealth).balance.fill(5), "not the sum of its flows"),
        (lambda sim: sim.single(Wealth).fees.fill(5), "receipts and fees"),
        (lambda sim: sim.single(Portfolios).current.fill(7), "more to do than time"),
        (lambda sim: [setattr(own, "place", 1) for _, (own,) in sim.query(Address)], "during the spin-up"),
        (lambda sim: sim.despawn(sim.query(Address)[0][0]), "agents are fixed"),
    ],
)
def test_a_checked_run_notices(damage, words):
    sim = ev.Simulation(synthetic(), check=True)
    damage(sim)
    with pytest.raises(ev.VillageError, match=words):
        sim.step()


def test_a_later_row_replaces_earlier_ones_and_a_season_beats_none():
    rows = {"place": ["home"] * 3, "layer": ["Farm"] * 3, "value": [5, 100, 30]}
    table = pl.DataFrame(rows | {"from_step": [5, None, None], "season": [None, None, 2]})
    results = ev.Simulation(world(HOME, **{"layers.table": table, "steps": 6})).run()
    assert results["layers"]["value"].drop_nulls().to_list() == [100, 30, 100, 100, 5, 5]


def test_levels_are_the_users_own():
    places = {"place": ["home", "far"], "x": [0, 1], "y": [0, 0], "valley": [1, 2], "population": [1, 0]}
    own = {"places.levels": ["valley"], "costs.crossings.valley": {"moving": 5, "fee": 0, "rate": 0}}
    results = informed(world([*HOME, ("far", "farm", 200)], places=places, **own)).run()
    assert results["summary"].select("valley_migrations", "state_migrations").row(0) == (1, None)


def test_every_problem_in_the_tables_is_named_at_once():
    places = PLACES | {"state": ["north", "north", "south", "south"], "population": [1, None, 0, 0]}
    with pytest.raises(ev.VillageError, match="5 problems") as error:
        world([*HOME, *HOME, ("hom", "farm", 1), ("far", "farm", 1, 2)], places=places)
    for words in ("in another country", "for every place", "same place", 'no place "hom"', "each of the 4 seasons"):
        assert words in str(error.value)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"drought.regions": ["C9"]}, "not on the map"),
        ({"drought.layers": ["layer_0"]}, "not in layers.kinds"),
        ({"layers.kinds.layer_1.form": "use"}, "needs agents.preferences.use"),
        ({"agents.sd.risk": 1}, "is not a trait"),
        ({"places.divisions": [[50, 0], [50, 0], [50, 0]]}, "limit is 2,000"),
        ({"agents.count": 50_000, "places.divisions": [[2, 0], [8, 0], [9, 0]]}, "limit is 40,000,000"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_step(values, words):
    with pytest.raises(ev.VillageError, match=words):
        ev.Simulation(synthetic(**values))


def test_the_figures_show_the_runs_numbers(results):
    assert figures.migrations.values(results)["value"][-1] == results["moves"].height
    circles = figures.migration_map(results).layer[1].data["values"]
    assert set(pl.read_csv(circles.encode()).group_by("moment").agg(pl.sum("agents"))["agents"]) == {30}
    assert figures.migration_map(results).layer[1].encoding.order["sort"] == "descending"  # small circles on top
    assert len(figures.flows_by_level(results).concat) == 3
    assert pl.read_csv(figures.wealth_distribution(results).data["values"].encode()).height == 30
