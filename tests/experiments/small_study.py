"""A study as a user would lay it out: a YAML file with its model beside it. A run takes a few milliseconds.

A test steers a run by leaving a file named for its seed and rate in the folder `signals`. See `Obey`.
"""

import os
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl
import psutil
import pytest

import ecs_village as ev
from ecs_village.commands.main import main
from ecs_village.experiments.jobs import replicate_seed

MODEL = """
import os
import signal
import time
from pathlib import Path

import attrs

import ecs_village as ev
from ecs_village.components import FinanceController, Household

PAY = 10


@attrs.frozen
class Values(ev.Parameters):
    rate: float = ev.parameter(1.0, about="On every wage", source="assumed")
    homes: int = ev.parameter(2, about="At the start", source="assumed")


class Homes(ev.System):
    def process(self, sim):
        for number in range(sim.parameters.homes):
            sim.spawn(Household(), FinanceController(), key=("home", number))


class Work(ev.System):
    def process(self, sim):
        sim.record("draws", luck=sim.rng("weather").random())
        for home, _ in sim.query(Household):
            sim.ledger.order(home, "wage", PAY * sim.parameters.rate * sim.rng("pay", home).random(), every="step")


class Obey(ev.System):
    def __init__(self, signals: str):
        self.signals = Path(signals)

    def process(self, sim):
        if sim.clock.step != 2 or not self.signals.is_dir():
            return
        run = f"{sim.seed}-{sim.parameters.rate}"
        with (self.signals / "started").open("a") as log:
            print(run, os.getpid(), file=log)
        while (self.signals / f"wait-{run}").exists():
            time.sleep(0.01)
        if (self.signals / f"die-{run}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if (self.signals / f"raise-{run}").exists():
            raise ValueError("the well is dry")


class Totals(ev.Observer):
    def summarise(self, sim):
        return {"cash": sum(account.cash for _, (account,) in sim.query(FinanceController))}
"""

SCENARIO = """
model: {{parameters: "wages:Values", observer: "wages:Totals", setup: ["wages:Homes"]}}
steps: 3
systems: ["wages:Work", {{use: "wages:Obey", with: {{signals: "{signals}"}}}}]
replicates: 3
vary: {{rate: [1, 2]}}
"""
RUNS = 6


class Study:
    def __init__(self, root):
        self.folder, self.signals, self.out = root / "study", root / "signals", root / "out"
        self.file, self.model = self.folder / "study.yaml", self.folder / "wages.py"
        self.folder.mkdir()
        self.signals.mkdir()
        self.file.write_text(SCENARIO.format(signals=self.signals.as_posix()))
        self.model.write_text(MODEL)
        self.arguments = ("sweep", str(self.file), "--out", str(self.out))

    def sweep(self, settings=None, **options):
        options = options if "scheduler" in options else {"workers": 2} | options
        return ev.sweep(ev.load_scenario(self.file).override(settings or {}), self.out, **options)

    def tell(self, action, run):
        """Have a run wait, die or raise for as long as the file that this returns exists."""
        file = self.signals / f"{action}-{_name(run)}"
        file.touch()
        return file

    def started(self):
        """The number and the process of each run that has begun, in order."""
        log = self.signals / "started"
        numbers = {_name(run): run for run in range(2 * RUNS)}
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [(numbers[name], int(process)) for name, process in map(str.split, lines)]

    def runs_started(self, after=0):
        return sorted(run for run, _ in self.started()[after:])

    def process_of(self, run):
        return psutil.Process(until(lambda: dict(self.started()).get(run)))

    def finished(self):
        return len(list(self.out.glob("summary/*.parquet")))

    def check_tables(self, expected):
        """The folder must give these tables, both to `read_results` and to a reader that ignores the manifest."""
        assert ev.read_results(self.out) == expected
        assert sorted(path.name for path in self.out.iterdir() if path.is_dir()) == list(expected)
        for table in expected:
            assert pl.read_parquet(self.out / table / "*.parquet").equals(expected[table])


def _name(run):
    return f"{replicate_seed(1, run // 2)}-{run % 2 + 1.0}"


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


_UNDISTURBED = []


@pytest.fixture
def undisturbed(tmp_path_factory):
    if not _UNDISTURBED:
        _UNDISTURBED.append(Study(tmp_path_factory.mktemp("undisturbed")).sweep())
    return _UNDISTURBED[0]


@pytest.fixture
def village(monkeypatch, capsys):
    """Runs the command in this process, whose workers are already started. Gives its exit code, output and errors."""
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)  # the command replaces it

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["ecs-village", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return command


@contextmanager
def python(*arguments, **options):
    """A process in a group of its own, as a shell would start it. Nothing in the group outlives the test."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, *map(str, arguments)], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)


def until(condition):
    """Poll for something to hold. The limit only keeps a broken test from hanging."""
    limit = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < limit
        time.sleep(0.01)
    return value


def contents(folder):
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in Path(folder).rglob("*")}


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
