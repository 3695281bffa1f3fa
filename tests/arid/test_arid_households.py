"""What a user's system can attach to the arid model's households, and do to them."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ecs_village as ev
from ecs_village.components.settlements import Chronicle, Settlers
from ecs_village.systems.arid import actions

BUSY = {"population.birth_rate": 0.2, "population.death_rate": 0.1}
SMALL = ev.load_scenario("arid/baseline").override({"steps": 15, "landscape.side": 6, "population.households": 90})


def with_system(act, values=None, **place):
    class Own(ev.System):
        def process(self, sim):
            act(sim, sim.single(Settlers))

    sim = ev.Simulation(SMALL.override(values or {}), check=True)
    sim.add_system(Own(), **place)
    return sim


@pytest.mark.slow
def test_an_id_stays_with_its_household_and_is_never_used_again():
    def note(sim, settlers):
        founder = settlers.column("founder")
        if sim.clock.step == 1:
            founder[:] = settlers.id

    results = with_system(note, BUSY, after="NewYearSystem").run()
    rows, years = results["settlers"], results["landscape"]
    lives = rows.group_by("id").agg(pl.len(), pl.col("parent").first(), span=pl.max("step") - pl.min("step") + 1)
    assert lives["len"].equals(lives["span"], check_names=False) and years["deaths"].sum() > 50
    assert rows["id"].max() == 90 + years["births"].sum()
    parents = dict(lives.select("id", "parent").rows())
    for household, founder in rows.filter(step=15).select("id", "founder").rows():
        while parents[household]:
            household = parents[household]
        assert household == founder


def test_a_column_is_copied_split_or_reset_at_a_birth_and_kept_or_reset_at_a_move():
    sim = ev.Simulation(SMALL.override({"population.households": 3}))
    settlers = sim.single(Settlers)
    settlers.cell[:] = 0
    settlers.column("clan", "")[:] = ["owl", "badger", "elk"]
    settlers.column("goats", 0, at_birth="split")[:] = [3, 5, 7]
    settlers.column("has_well", False, at_birth="reset", on_move="reset")[:] = True
    settlers.select([2, 0, 2])
    actions.move(sim, [0, 9], ids=settlers.id[:2])
    assert (settlers.id.tolist(), settlers.parent.tolist()) == ([3, 1, 4], [0, 0, 3])
    found = {name: values.tolist() for name, values in settlers.columns.items()}
    assert found == {"clan": ["elk", "owl", "elk"], "goats": [3.5, 3, 3.5], "has_well": [True, False, False]}


def test_households_put_at_the_end_of_the_arrays_are_newcomers():
    settlers = ev.Simulation(SMALL.override({"population.households": 2})).single(Settlers)
    settlers.column("goats", 4)[:] = 9
    settlers.cell = np.append(settlers.cell, 0)
    assert (settlers.column("goats").tolist(), settlers.id.tolist()) == ([9, 9, 4], [1, 2, 3])
    settlers.cell = settlers.cell[1:]
    with pytest.raises(ev.VillageError, match='"goats" has 3 values, for 2 households'):
        settlers.column("goats")


@pytest.mark.parametrize("place", [{"before": "SharingSystem"}, {"after": "ExchangeSystem"}], ids=["early", "late"])
def test_aid_feeds_the_starving_whether_it_comes_before_their_meals_or_after(place):
    famine = {"climate.pdsi": -8, "storage.opening": 0, "steps": 1, "population.birth_rate": 0}
    year = with_system(lambda sim, _: actions.give_food(sim, 100), famine, **place).run()["landscape"][1]
    assert year.select("given", "eaten", "hungry_share").row(0) == (90 * 100, 90 * 85, 0)


def test_food_is_taken_from_the_oldest_stock_as_far_as_it_goes():
    sim = ev.Simulation(SMALL.override({"population.households": 3, "storage.years": 2}))
    assert actions.take_food(sim, [70, 500], ids=[1, 3]).tolist() == [70, 0, 100]
    assert sim.single(Settlers).stocks.T.tolist() == [[30, 0, 0], [50, 50, 0], [0, 0, 0]]
    assert sim.single(Chronicle).flows.taken == 170


@pytest.mark.slow
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(ev.Simulation(SMALL).systems)), st.floats(0, 200), st.integers(2, 9))
def test_food_and_households_balance_wherever_the_actions_come(after, amount, every):
    def meddle(sim, settlers):
        actions.give_food(sim, actions.take_food(sim, amount).sum() / 2, settlers.id == settlers.id.max(initial=0))
        actions.move(sim, sim.clock.step, settlers.id % every == 0)
        actions.die(sim, settlers.id == sim.clock.step)

    years = with_system(meddle, after=after).run()["landscape"]
    lost = pl.sum_horizontal("eaten", "spoiled", "lost_in_exchange", "abandoned", "taken")
    gained = years.select(pl.col("harvested") + pl.col("given") - lost).to_series()
    assert years["stored"].diff()[1:].to_list() == approx(gained[1:].to_list(), abs=1e-6)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda sim: actions.give_food(sim, -1), "from 0 up, not -1"),
        (lambda sim: actions.take_food(sim, [1, 2]), "each of the 90 chosen households. You gave 2"),
        (lambda sim: actions.give_food(sim, 1, [5, 8]), "for each of the 90 households. For ids, write `ids="),
        (lambda sim: actions.die(sim, sim.single(Settlers).id), "A mask needs true or false"),
        (lambda sim: actions.die(sim, ids=sim.single(Settlers).id > 3), "by a mask or by `ids=`, which takes numbers"),
        (lambda sim: actions.die(sim), "Say which households"),
        (lambda sim: [sim.single(Settlers).column("w", start) for start in (0, 10)], "was made with initial=0,"),
        (lambda sim: actions.move(sim, 36, ids=1), "no cell 36"),
        (lambda sim: sim.single(Settlers).column("goats", at_birth="spilt"), 'Did you mean "split"'),
    ],
)
def test_a_mistaken_action_is_refused(act, words):
    with pytest.raises(ev.VillageError, match=words):
        act(ev.Simulation(SMALL))


def test_what_is_done_before_the_new_year_is_in_that_year_s_books():
    sim = with_system(lambda sim, settlers: actions.give_food(sim, 20, ids=settlers.id[:2]), before="NewYearSystem")
    sim.step(3)
    actions.give_food(sim, 7, ids=sim.single(Settlers).id[0])
    actions.die(sim, ids=sim.single(Settlers).id[5])
    results = sim.run()
    years = results["landscape"].filter(pl.col("step") > 0)
    assert years["given"].to_list() == [40] * 3 + [47] + [40] * 11
    assert years["population"][-1] == 90 + years["births"].sum() - years["deaths"].sum()
    assert results["summary"]["mean_population"][0] == approx(years["population"].mean())


def test_a_move_between_steps_is_of_the_year_that_is_beginning():
    sim = ev.Simulation(SMALL.override({"steps": 3}), check=True)
    sim.remove_system("MigrationSystem")
    sim.step(1)
    settlers = sim.single(Settlers)
    actions.move(sim, (settlers.cell[0] + 1) % 36, ids=settlers.id[0])
    assert sim.run()["landscape"]["migrations"].to_list() == [0, 0, 1, 0]


def test_a_gift_after_the_last_year_does_not_count_that_year_twice():
    sim = ev.Simulation(SMALL.override(BUSY))
    sim.step(5)
    actions.give_food(sim, 1)
    results = sim.results()
    assert results["summary"]["mean_population"][0] == approx(results["landscape"]["population"][1:].mean())


def test_the_set_up_can_use_actions():
    class Endowment(ev.System):
        def process(self, sim):
            actions.give_food(sim, 10)
            actions.die(sim, ids=1)

    setup = ["ecs_village.systems.arid:OpeningLandscape", Endowment]
    years = ev.Simulation(ev.load_scenario({"extends": SMALL, "model": {"setup": setup}}), check=True).run()[
        "landscape"
    ]
    assert years["population"][0] == 89
    assert years["given"].to_list() == [900] + [0] * 15


def test_households_can_be_named_by_their_ids_or_by_a_mask_of_ones():
    sim = ev.Simulation(SMALL.override({"population.households": 6}))
    settlers = sim.single(Settlers)
    first = {1, 2}
    actions.die(sim, ids=first)
    assert settlers.id.tolist() == [3, 4, 5, 6]
    actions.die(sim, (settlers.id > 5) * 1)
    actions.die(sim, ids=[3])  # the first, and not the fourth
    assert settlers.id.tolist() == [4, 5]
    with pytest.raises(ev.SimulationError, match="No living household has the id 1"):
        actions.give_food(sim, 1, ids=first)


def test_a_column_that_a_death_has_outdated_cannot_be_written_to():
    sim = ev.Simulation(SMALL)
    stale = sim.single(Settlers).column("helped")
    actions.die(sim, ids=1)
    with pytest.raises(ValueError, match="read-only"):
        stale += 1
