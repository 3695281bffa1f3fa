"""Time the report of a daily run, the report of a sweep, and the explorer's answer to a moved slider.

    python tools/benchmarks/benchmark_pages.py [--sweep DIR] [--browser COMMAND]

DIR holds the results of `ecs-village sweep nepal/study`. A report's time is the whole command's, by the wall clock. The
explorer's runs from a slider's release until headless Chromium has drawn the new lines, and then the new map. Use an
idle machine. Exits with 1 if a target is missed.
"""

import argparse
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from measuring import describe_machine, row, verdict
from playwright.sync_api import sync_playwright

COMMAND = (sys.executable, "-m", "ecs_village")
RUN_SECONDS, SWEEP_SECONDS, MEGABYTES = 5, 30, 10
SLIDER_SECONDS = 1.5
"""What counts as about a second."""
RATES = (0.1, 0.15, 0.25, 0.3, 0.35)

MOVE_SLIDER = """(rate) => new Promise((resolve) => {
  const counts = document.getElementById("figures").dataset, before = { ...counts }, start = performance.now();
  const seconds = {};
  new MutationObserver((_, observer) => {
    for (const part of ["lines", "shown"]) {
      if (counts[part] !== before[part]) seconds[part] ??= (performance.now() - start) / 1000;
    }
    if (!seconds.shown) return;
    observer.disconnect();
    resolve([seconds.lines, seconds.shown]);
  }).observe(document.getElementById("figures"), { attributes: true });
  const slider = $(".shiny-input-container:contains('finance.interest_rate') .js-range-slider");
  slider.data("ionRangeSlider").update({ from: rate });
  slider.change();
})"""


def command(*arguments: object) -> float:
    start = time.perf_counter()
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def report(title: str, results: Path, page: Path, most_seconds: int) -> list[bool]:
    print(f"\n{title}")
    seconds = command("report", results, "--out", page)
    megabytes = page.stat().st_size / 1e6
    return [
        verdict(f"{seconds:.1f} s", f"under {most_seconds}", seconds < most_seconds),
        verdict(f"{megabytes:.1f} MB", f"under {MEGABYTES}", megabytes < MEGABYTES),
    ]


@contextmanager
def explorer() -> Iterator[str]:
    """Its address, once it is listening."""
    with subprocess.Popen([*COMMAND, "explore", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            found = server.stdout and re.search(r"http://([\d.]+):(\d+)", server.stdout.readline())
            while found and server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex((found[1], int(found[2]))) == 0:
                        break
                time.sleep(0.05)
            yield found[0] if found else sys.exit("The explorer did not start.")
        finally:
            server.terminate()


def slider(browser: str) -> list[bool]:
    print("\nThe explorer: 15 years of nepal/baseline, after a change of the interest rate")
    row("rate", "lines, s", "map, s")
    times = []
    with explorer() as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.goto(address)
        page.wait_for_selector("#figures[data-shown]")
        for rate in RATES:
            times.append(page.evaluate(MOVE_SLIDER, rate))
            row(rate, *map(float, times[-1]))
    lines, maps = map(median, zip(*times, strict=True))
    measured = f"a median of {lines:.2f} s to the lines, and {maps:.2f} s to the map"
    return [verdict(measured, f"lines within {SLIDER_SECONDS}", lines < SLIDER_SECONDS)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sweep", type=Path, metavar="DIR", help="also report on this sweep")
    parser.add_argument("--browser", metavar="COMMAND", default=os.environ.get("ECS_VILLAGE_BROWSER", "chromium"))
    options = parser.parse_args()
    if (browser := shutil.which(options.browser)) is None:
        parser.error(f"{options.browser} was not found. Name a Chromium with --browser.")
    describe_machine()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        command("run", "nepal/earthquake", "--out", scratch / "run")
        met = report("The report of a daily run of 15 years", scratch / "run", scratch / "run.html", RUN_SECONDS)
        if options.sweep is not None:
            met += report(f"The report of {options.sweep}", options.sweep, scratch / "sweep.html", SWEEP_SECONDS)
    return 0 if all(met + slider(browser)) else 1


if __name__ == "__main__":
    sys.exit(main())
