"""A draw depends on the seed, its purpose, the step and whom it concerns, and on nothing else."""

import numpy as np
import pytest
from toy_model import Script, Tag, homes, toy, toy_scenario

import ecs_village as ev


@pytest.mark.slow
def test_the_same_seed_purpose_step_and_entity_give_the_same_draws():
    first, second = toy(), toy()
    assert first.rng("rain", homes(first)[0]).random() == second.rng("rain", homes(second)[0]).random()


def test_each_seed_purpose_step_and_entity_has_its_own_stream():
    draws = []
    for seed in (0, 1, 2):
        sim = toy(seed=seed)
        for _ in range(3):
            draws += [sim.rng(purpose, who).random() for purpose in ("rain", "sun") for who in (None, *homes(sim))]
            sim.step()
    assert len(set(draws)) == 3 * 3 * 2 * 3


def test_calling_again_in_a_step_continues_the_stream():
    sim = toy()
    assert [sim.rng("rain").random() for _ in range(3)] == toy().rng("rain").random(3).tolist()


def test_draws_for_other_purposes_entities_and_steps_shift_nothing():
    quiet, busy = toy(), toy()
    first, second = homes(busy)
    busy.rng("rain", first).random(100)
    quiet.step()
    busy.step()
    busy.rng("sun", first).random(100)
    busy.rng("rain", second).random(100)
    assert busy.rng("rain", first).random() == quiet.rng("rain", homes(quiet)[0]).random()


def test_a_lifetime_draw_is_the_same_whenever_it_is_made():
    sim = toy()
    first, second = homes(sim)
    trait = sim.rng("thrift", first, lifetime=True).random()
    sim.step(5)
    assert [sim.rng("thrift", first, lifetime=True).random() for _ in range(2)] == [trait, trait]
    assert sim.rng("thrift", second, lifetime=True).random() != trait


def test_a_rule_draws_what_a_system_would_for_life():
    @ev.rule(Tag)
    def thrift(view, entity, tag):
        return view.rng("thrift", entity).random()

    sim = toy()
    entity = sim.spawn(Tag())
    assert sim.current(thrift) == {entity: sim.rng("thrift", entity, lifetime=True).random()}


def test_draws_follow_an_entitys_key_and_not_its_id():
    sparse, crowded = toy(), toy()
    crowded.spawn(Tag())
    here, there = (sim.spawn(Tag(), key=(sim.key(homes(sim)[0]), "child", 1)) for sim in (sparse, crowded))
    assert here != there
    assert sparse.rng("luck", here).random() == crowded.rng("luck", there).random()


def test_keys_that_would_read_alike_if_joined_are_different():
    sim = toy()
    keys = [("child", 1, 12), ("child", 11, 2), ("child1", 12), ("child", 112)]
    assert len({sim.key(sim.spawn(key=key)) for key in keys}) == len(keys)


def test_a_numpy_integer_keys_as_a_plain_one():
    first, second = toy(), toy()
    assert first.key(first.spawn(key=("child", np.int64(2)))) == second.key(second.spawn(key=("child", 2)))


def test_entities_without_a_key_get_distinct_ones_that_other_systems_do_not_shift():
    def keys(*, with_rival):
        sim, found = toy(3), []
        if with_rival:
            sim.add_system(Script(lambda sim: sim.spawn(Tag())), name="Rival")
        sim.add_system(Script(lambda sim: found.extend(sim.key(sim.spawn(Tag())) for _ in range(2))))
        sim.run()
        return found

    alone = keys(with_rival=False)
    assert len(set(alone)) == 6
    assert keys(with_rival=True) == alone


def test_first_draws_of_neighbouring_keys_are_uniform_and_unrelated():
    sim, count = toy(), 2_000
    draws = np.array([sim.rng("luck", sim.spawn(key=("villager", n))).random() for n in range(count)])
    assert abs(draws.mean() - 0.5) < 4 * (1 / 12 / count) ** 0.5
    assert abs(np.corrcoef(draws[:-1], draws[1:])[0, 1]) < 4 / count**0.5


def test_a_seed_given_to_the_simulation_wins_even_if_it_is_0():
    sim = ev.Simulation(toy_scenario(seed=5), seed=0)
    assert sim.rng("rain").random() == toy(seed=0).rng("rain").random()
    assert sim.run()["summary"]["seed"].item() == 0


@pytest.mark.parametrize("seed", [np.int64(7), 2**63 - 1])
def test_the_summary_holds_the_seed_exactly(seed):
    assert ev.Simulation(toy_scenario(), seed=seed).run()["summary"]["seed"].item() == seed


@pytest.mark.parametrize("seed", [-1, 2**63, 1.5, "lucky", True])
def test_an_impossible_seed_is_refused(seed):
    with pytest.raises(ev.VillageError, match="seed"):
        ev.Simulation(toy_scenario(), seed=seed)
