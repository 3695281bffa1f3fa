"""Time `ecs-village sweep nepal/study`, and measure the memory of the process that drives it.

    python tools/benchmark_sweep.py [--keep DIR]

It runs 160 runs on one worker and on two, and then the whole study on two. Times are by the wall clock, and include
starting up and writing. Use an idle machine with at least two cores. Exits with 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmark import describe_machine, row, verdict

ARMS = 8
DAYS = 5475
SPEED_UP = 1.7
STUDY_SECONDS = 300
MEMORY_GROWTH = 1.1
"""What counts as flat, over ten times the runs."""

DRIVER = """
import atexit, sys
from benchmark import peak_mb
from ecs_village.commands.main import main
atexit.register(lambda: print(peak_mb(), file=sys.stderr))
main()
"""


def sweep(replicates: int, workers: int, out: Path, steps: int) -> tuple[float, float]:
    """The seconds that the command takes, and its own peak megabytes, without its workers'."""
    options = ["--set", f"replicates={replicates}", "--workers", str(workers), "--out", str(out.absolute())]
    options += ["--set", f"steps={steps}"]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", DRIVER, "sweep", "nepal/study", *options],
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    megabytes = float(done.stderr.split()[-1])
    on_disk = sum(path.stat().st_size for path in out.rglob("*.parquet")) / 1e6
    row(ARMS * replicates, workers, seconds, megabytes, on_disk)
    return seconds, megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the whole study to this new folder")
    parser.add_argument("--steps", type=int, default=DAYS, help="shorter runs, to check only the memory")
    options = parser.parse_args()
    keep, steps = options.keep, options.steps
    if keep is not None and keep.exists():
        parser.error(f"{keep} exists, and a sweep that continues would not be timed fairly")
    describe_machine()
    row("runs", "workers", "time, s", "driver, MB", "on disk, MB")
    with tempfile.TemporaryDirectory() as folder:
        alone, _ = sweep(20, 1, Path(folder, "one"), steps)
        paired, few = sweep(20, 2, Path(folder, "two"), steps)
        study, many = sweep(200, 2, keep or Path(folder, "study"), steps)
    growth, speed_up = many / few, alone / paired
    verdicts = [
        verdict(f"The driver's memory grows {growth:.2f}-fold", f"at most {MEMORY_GROWTH}", growth <= MEMORY_GROWTH)
    ]
    if steps == DAYS:
        verdicts += [
            verdict(f"Two workers are {speed_up:.2f} times as fast", f"at least {SPEED_UP}", speed_up >= SPEED_UP),
            verdict(f"The study takes {study / 60:.1f} minutes", f"{STUDY_SECONDS / 60:g}", study <= STUDY_SECONDS),
        ]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
