"""Sweeps through a real Dask scheduler and its worker processes, all on the loopback address."""

import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import small_study
from small_study import python, until

import ecs_village as ev

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
study, undisturbed, village = small_study.study, small_study.undisturbed, small_study.village

WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=2, dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

asyncio.run(serve())
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with two workers that can import nothing of the study's."""
    (elsewhere := tmp_path / "node").mkdir()
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options)
        stack.enter_context(cluster)
        for _ in range(2):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            stack.enter_context(python("-c", WORKER, cluster.scheduler_address, cwd=elsewhere, **quiet))
        until(lambda: len(cluster.scheduler.workers) == 2)
        yield cluster


def test_a_cluster_that_loses_a_worker_gives_the_same_tables_as_local_workers(study, undisturbed, cluster):
    hold, fault = study.tell("wait", 3), study.tell("raise", 5)
    with ThreadPoolExecutor() as background, pytest.warns(ev.VillageWarning, match="1 of 6 runs failed"):
        sweep = background.submit(study.sweep, scheduler=cluster.scheduler_address)
        try:
            victim = study.process_of(3)
            until(study.finished)
            victim.kill()
        finally:
            hold.unlink()
        failures = sweep.result()["failures"]
    assert failures.select("run", "error").rows() == [(5, "ValueError: the well is dry")]
    assert len({process for run, process in study.started() if run == 3}) == 2
    fault.unlink()
    study.sweep(scheduler=cluster.scheduler_address)
    study.check_tables(undisturbed)


def test_a_scheduler_that_is_not_there_is_named(study, village, monkeypatch):
    monkeypatch.setattr("ecs_village.experiments.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nothing else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, _, errors = village(*study.arguments, "--scheduler", address)
    assert code == 2 and errors.startswith(f"No Dask scheduler answers at {address}")
    assert not study.out.exists()
