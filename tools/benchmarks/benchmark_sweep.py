"""Time `ecs-village sweep nepal/study`, and measure the memory of the process that drives it.

    python tools/benchmarks/benchmark_sweep.py [--keep DIR]

In each round it makes 160 runs in a plain loop, on one worker and on two; a ratio is the median of the rounds'. Then it
runs the whole study on two. Times are by the wall clock, and a sweep's include starting up and writing. Use an idle
machine with at least two cores. Exits with 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import median

from measuring import describe_machine, keeping_bytecode, row, run_and_make_tables, verdict

import ecs_village as ev
from ecs_village.experiments.jobs import replicate_seed

ARMS = 8
DAYS = 5475
REPLICATES = 20
OVER_RUNS = 0.15
SPEED_UP = 1.7
STUDY_SECONDS = 300
MEMORY_GROWTH = 1.1
"""What counts as flat, over ten times the runs."""

DRIVER = """
import atexit, sys
from measuring import peak_mb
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
        env=keeping_bytecode(),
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


def runs_alone(replicates: int, steps: int) -> float:
    """The seconds that the same runs take in a loop in this process, with their tables made but not written."""
    study = ev.load_scenario("nepal/study").override({"steps": steps})
    arms = [study.override(dict(zip(study.vary, values, strict=True))) for values in product(*study.vary.values())]
    run_and_make_tables(arms[-1].override({"steps": min(steps, 365)}))
    start = time.perf_counter()
    for replicate, arm in product(range(replicates), arms):
        run_and_make_tables(arm, replicate_seed(study.seed, replicate))
    seconds = time.perf_counter() - start
    row(len(arms) * replicates, "no sweep", seconds)
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the whole study to this new folder")
    parser.add_argument("--steps", type=int, default=DAYS, help="shorter runs, to check only the memory")
    parser.add_argument("--replicates", type=int, default=REPLICATES, help="in a round; the study has 10 times as many")
    parser.add_argument("--rounds", type=int, default=3, help="how often to time the smaller sweeps (default: 3)")
    parser.add_argument("--no-study", action="store_true", help="leave out the whole study")
    options = parser.parse_args()
    keep, steps, replicates = options.keep, options.steps, options.replicates
    if min(replicates, options.rounds) < 1:
        parser.error("--replicates and --rounds must be at least 1")
    if keep is not None and keep.exists():
        parser.error(f"{keep} exists, and a sweep that continues would not be timed fairly")
    describe_machine()
    row("runs", "workers", "time, s", "driver, MB", "on disk, MB")
    costs, speed_ups, memories = [], [], []
    for _ in range(options.rounds):
        with tempfile.TemporaryDirectory() as folder:
            alone = runs_alone(replicates, steps)
            one, _ = sweep(replicates, 1, Path(folder, "one"), steps)
            two, megabytes = sweep(replicates, 2, Path(folder, "two"), steps)
        costs.append(one / alone - 1)
        speed_ups.append(one / two)
        memories.append(megabytes)
    cost, speed_up = median(costs), median(speed_ups)
    times = [
        (f"A sweep costs {cost:.0%} more than its runs alone", f"at most {OVER_RUNS:.0%}", cost <= OVER_RUNS),
        (f"Two workers are {speed_up:.2f} times as fast", f"at least {SPEED_UP}", speed_up >= SPEED_UP),
    ]
    memory = []
    if not options.no_study:
        with tempfile.TemporaryDirectory() as folder:
            study, megabytes = sweep(10 * replicates, 2, keep or Path(folder, "study"), steps)
        growth = megabytes / median(memories)
        times += [(f"The study takes {study / 60:.1f} minutes", f"{STUDY_SECONDS / 60:g}", study <= STUDY_SECONDS)]
        measured = f"The driver's memory grows {growth:.2f}-fold"
        memory += [(measured, f"at most {MEMORY_GROWTH}", growth <= MEMORY_GROWTH)]
    if steps != DAYS or replicates != REPLICATES:
        for measured, _, _ in times:
            print(f"  {measured} (the target is for the default size)")
        times = []
    verdicts = [verdict(*finding) for finding in times + memory]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
