"""What `ecs-village run` loads, and what it does to its process."""

import gc
import os
import subprocess
import sys

import pytest

from ecs_village.commands.startup import load_engine_for_one_run

pytestmark = pytest.mark.slow

REPORT_AT_EXIT = """
import atexit, os, sys
atexit.register(lambda: print(os.environ["OPENBLAS_NUM_THREADS"], *sys.modules))
from ecs_village.commands.main import main
main()
"""
DIARY = """
import ecs_village as ev

class Diary(ev.System):
    file = open("diary.txt", "w")

    def process(self, sim):
        self.file.write("x")
"""


def test_an_ordinary_run_loads_no_solver_or_charts_and_keeps_the_users_threads():
    command = [sys.executable, "-c", REPORT_AT_EXIT, "run", "nepal/earthquake", "--set", "steps=400"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    threads, *loaded = done.stdout.splitlines()[-1].split()
    assert threads == "2" and "ecs_village.systems.nepal.crops" in loaded
    assert {"scipy.optimize", "scipy.stats", "altair", "sklearn"}.isdisjoint(loaded)


def test_a_file_that_a_system_leaves_open_is_written_when_the_command_ends(tmp_path):
    (tmp_path / "diary.py").write_text(DIARY)
    (tmp_path / "mine.yaml").write_text('extends: nepal/baseline\nsteps: 3\nsystems: {add: ["diary:Diary"]}\n')
    subprocess.run([sys.executable, "-m", "ecs_village", "run", "mine.yaml"], cwd=tmp_path, check=True)
    assert (tmp_path / "diary.txt").read_text() == "xxx"


def test_a_program_that_calls_the_command_keeps_its_own_settings():
    import numpy  # noqa: F401

    before = gc.get_threshold(), gc.get_freeze_count(), dict(os.environ)
    load_engine_for_one_run()
    assert (gc.get_threshold(), gc.get_freeze_count(), dict(os.environ)) == before
