"""Whatever stops a sweep, the same command finishes it, with the tables that it would have had."""

import errno
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
import pytest
import small_study
from small_study import RUNS, contents, python, until

import ecs_village as ev
from ecs_village.experiments import sweeps
from ecs_village.experiments.workers import Workers

pytestmark = pytest.mark.slow

study, undisturbed, village = small_study.study, small_study.undisturbed, small_study.village


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_after_ctrl_c(study, undisturbed, village):
    hold = study.tell("wait", 4)
    with python("-m", "ecs_village", *study.arguments, "--workers", 1) as driver:
        worker = study.process_of(4)
        until(lambda: study.finished() == 4)
        os.killpg(driver.pid, signal.SIGINT)
        _, errors = driver.communicate()
        assert driver.returncode == 130
        assert errors.strip() == f"Stopped. The finished runs are in {study.out}: the same command runs the rest."
        assert has_ended(worker)
    hold.unlink()
    assert village(*study.arguments, "--workers", 2)[0] == 0
    assert study.runs_started(after=5) == [2, 3, 4, 5]
    study.check_tables(undisturbed)


def test_ctrl_c_while_the_workers_start_prints_no_traceback(study):
    def importing():
        with suppress(psutil.Error):
            workers = (
                child for child in psutil.Process(driver.pid).children() if "LokyProcess" in str(child.cmdline())
            )
            return any("_multiprocessing" in part.path for worker in workers for part in worker.memory_maps())

    study.tell("wait", 0)
    with python("-m", "ecs_village", *study.arguments, "--workers", 1) as driver:
        until(importing)
        os.killpg(driver.pid, signal.SIGINT)
        _, errors = driver.communicate()
    assert driver.returncode == 130 and "Traceback" not in errors


def test_a_folder_is_refused_while_in_use_and_freed_when_its_driver_is_killed(study, undisturbed, village):
    hold = study.tell("wait", 4)
    with python("-m", "ecs_village", *study.arguments, "--workers", 1) as driver:
        study.process_of(4)
        until(lambda: study.finished() == 4)
        before = contents(study.out)
        for arguments in (
            study.arguments,
            (*study.arguments, "--overwrite"),
            ("run", *study.arguments[1:], "--overwrite"),
        ):
            code, _, errors = village(*arguments)
            assert code == 2 and "is in use by another sweep" in errors
        assert contents(study.out) == before
        children = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        until(lambda: all(map(has_ended, children)))
    hold.unlink()
    with pytest.warns(ev.VillageWarning, match="only 4 of 6 runs have finished"):
        assert ev.read_results(study.out)["summary"].equals(undisturbed["summary"].head(4))
    assert village(*study.arguments, "--workers", 2)[0] == 0
    assert study.runs_started(after=5) == [2, 3, 4, 5]
    study.check_tables(undisturbed)


@pytest.mark.parametrize(("failing", "calls"), [("fsync", 24), ("replace", 24)])
def test_after_a_full_disk(study, undisturbed, village, monkeypatch, failing, calls):
    """The manifest is written twice and each run has four files, so this is halfway through the last run."""
    room, real = iter(range(calls)), getattr(os, failing)

    def write(*arguments):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(os, failing, write)
        code, _, errors = village(*study.arguments, "--workers", 2)
    assert code == 1 and "No space left on device. The 5 finished runs are safe" in errors
    assert len(list(study.out.rglob("*.parquet"))) == 5 * 4
    assert village(*study.arguments, "--workers", 2)[0] == 0
    study.check_tables(undisturbed)


def test_after_a_kill_between_any_two_files(study, undisturbed, monkeypatch, tmp_path):
    """A kill leaves the folder as it was at that moment, so a copy made at each moment stands for one."""
    copies, replace = [], Path.replace

    def copy_and_replace(source, target):
        copies.append(shutil.copytree(study.out, tmp_path / f"killed-{len(copies)}"))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        study.sweep({"replicates": 1})
    assert len(copies) > 2 * len(undisturbed)
    for study.out in copies:
        if study.finished():
            with pytest.warns(ev.VillageWarning, match="only 1 of 2"):
                assert ev.read_results(study.out)["draws"]["run"].n_unique() == 1
        study.sweep()
        study.check_tables(undisturbed)


def test_after_a_kill_while_an_analysis_is_stored(study, monkeypatch, tmp_path):
    scenario, copies, replace = ev.load_scenario(study.file), [], Path.replace
    design = sweeps.replicated(scenario, sweeps.varied_arms(scenario), {"method": "sweep"})
    analysis = ("totals", lambda results: results["summary"].select(pl.len()))

    def copy_and_replace(source, target):
        copies.append(shutil.copytree(study.out, tmp_path / f"killed-{len(copies)}"))
        return replace(source, target)

    study.sweep()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        sweeps.carry_out(scenario, design, study.out, Workers(2), overwrite=False, analyse=analysis)
    for out in (*copies, study.out):
        results = sweeps.carry_out(scenario, design, out, Workers(2), overwrite=False, analyse=analysis)
        assert results["totals"].item() == RUNS


def test_a_run_that_has_lost_a_file_runs_again(study, undisturbed):
    study.sweep()
    (study.out / "ledger/run-0000002.parquet").unlink()
    study.sweep()
    assert study.runs_started(after=RUNS) == [2, 4, 5]
    study.check_tables(undisturbed)


def test_a_worker_killed_once_costs_nothing(study, undisturbed):
    hold = study.tell("wait", 3)
    with ThreadPoolExecutor() as background:
        sweep = background.submit(study.sweep)
        try:
            study.process_of(3).kill()
        finally:
            hold.unlink()
        sweep.result()
    assert study.runs_started().count(3) == 2
    study.check_tables(undisturbed)


def test_a_run_that_always_kills_its_worker_fails_alone(study, undisturbed, village):
    fault = study.tell("die", 2)
    code, _, errors = village(*study.arguments, "--workers", 2)
    assert code == 1 and "1 of 6 runs failed" in errors and "run 2, " in errors and "The worker died" in errors
    assert study.finished() == RUNS - 1
    fault.unlink()
    study.sweep()
    study.check_tables(undisturbed)
