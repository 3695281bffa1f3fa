import sys
import warnings

import pytest

import ecs_village as ev
from ecs_village.commands.main import main
from ecs_village.config.scenario import variant
from ecs_village.experiments.jobs import Outcome
from ecs_village.experiments.workers import Workers
from ecs_village.files.documents import Place


def run_in_this_process(patch):
    """Stands in for the worker processes, and gives the list of the jobs that are run."""
    ran = []

    def run(self, scenario, jobs, report):
        for job in jobs:
            ran.append(job)
            own = variant(scenario, job.arm, {**job.settings, "seed": job.seed}, Place("override"))
            try:
                outcome = Outcome(job, report(job, own, ev.Simulation(own).run()))
            except ArithmeticError as error:
                outcome = Outcome(job, error=repr(error))
            yield outcome

    patch.setattr(Workers, "run", run)
    patch.setattr("os.fsync", lambda _: None)
    return ran


@pytest.fixture
def ran(monkeypatch):
    return run_in_this_process(monkeypatch)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Sweeps a scenario into a folder that lasts for the module."""

    def sweep(scenario):
        with pytest.MonkeyPatch.context() as patch:
            run_in_this_process(patch)
            ev.sweep(scenario, folder := tmp_path_factory.mktemp("sweep"))
        return folder

    return sweep


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, ran):
    """Runs a command in an empty folder, and gives its exit code, and its output, errors and warnings as one line."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)  # so that the command's own is undone

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ecs-village", *line.split()])
        with pytest.raises(SystemExit) as exit, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            main()
        return exit.value.code, " ".join(" ".join([*capsys.readouterr(), *(str(w.message) for w in caught)]).split())

    return run
