"""Reports where address space is limited, as by `ulimit -v` on a cluster."""

import subprocess
import sys

import pytest

import ecs_village as ev

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limited")
    ev.Simulation(ev.load_scenario("nepal/baseline").override({"steps": 5, "population.households": 2})).run().write(
        folder / "run"
    )
    command = ["sh", "-c", f'ulimit -v {12 * 2**20} && exec "$@"', "sh", sys.executable, "-m", "ecs_village", "report"]
    return folder, lambda *options: subprocess.run(
        [*command, "run", *options], cwd=folder, capture_output=True, text=True
    )


@pytest.mark.slow
def test_the_page_is_written(report):
    folder, run = report
    assert run("--out", "page.html").returncode == 0
    assert "window.vegaEmbed" in (folder / "page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_images_are_refused_in_a_short_message(report):
    done = report[1]("--out", "other.html", "--figures", "images")
    assert done.returncode == 2 and done.stderr.startswith(
        "Images cannot be drawn while address space is limited to 12 GB"
    )
