"""A worker holds one run at a time."""

import gc

import ecs_village as ev


class CountsSimulations(ev.System):
    def process(self, sim):
        sim.measure("alive", sum(type(one) is ev.Simulation for one in gc.get_objects()))


def test_a_worker_frees_each_run_before_the_next(tmp_path):
    study = {"model": {"step": "year"}, "steps": 1, "replicates": 6, "systems": [{"use": CountsSimulations}]}
    assert ev.sweep(ev.load_scenario(study), tmp_path / "sweep", workers=1)["summary"]["alive"].to_list() == [1] * 6
