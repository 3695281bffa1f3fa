"""Time this checkout in turns with another, such as release 0.2, and print the ratios beside their targets.

    python tools/benchmarks/against_release.py ../release/.venv/bin/python
    python tools/benchmarks/against_release.py ../release/.venv/bin/python summary --seeds 20

The parts are `summary` and `monthly` (14 households), `large` (560 households) and `command`. Together they take about
three minutes. Runs are timed in CPU seconds, with their set-up and tables, and the command by the wall clock. The two
sides take turns to go first, and each ratio is the median over the pairs. Caches go to a temporary folder.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from measuring import describe_machine, keeping_bytecode, row, verdict

SUMMARY_SPEED_UP, MONTHLY_SPEED_UP, LARGE_SPEED_UP = 1.6, 1.4, 1.8
LARGE_VILLAGE, MEMORY_RATIO = 560, 1.15
COMPILE_SECONDS = 10

Measurement = dict[str, float]


class Checkout:
    """One installation of ecs-village, whose bytecode and compiled functions are kept in a temporary folder."""

    def __init__(self, python: str, folder: Path) -> None:
        folder.mkdir()
        self.python, self.folder = str(Path(python).absolute()), folder  # resolving links would leave its environment

    def environment(self, compiled: str = "compiled") -> dict[str, str]:
        caches = {"PYTHONPYCACHEPREFIX": self.folder / "bytecode", "NUMBA_CACHE_DIR": self.folder / compiled}
        inherited = {name: value for name, value in keeping_bytecode().items() if name != "PYTHONPATH"}
        return inherited | {name: str(path) for name, path in caches.items()}

    def time_command(self, compiled: str = "compiled") -> Measurement:
        """Time `ecs-village run nepal/earthquake`. With a new name for `compiled`, it must compile afresh."""
        command, start = [self.python, "-m", "ecs_village", "run", "nepal/earthquake"], time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, env=self.environment(compiled))
        if done.returncode:
            sys.exit(f"{self.python} could not run nepal/earthquake:\n{done.stderr}")
        return {"seconds": time.perf_counter() - start}

    @contextmanager
    def runner(self, settings: dict[str, Any]) -> Iterator[Callable[[int], Measurement]]:
        """Start a process, wait until it has warmed up, and give a function that has it time a run with one seed."""
        command = [self.python, str(Path(__file__).absolute().with_name("timed_runs.py")), json.dumps(settings)]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=self.folder, env=self.environment()
        ) as process:

            def answer() -> Any:
                assert process.stdout is not None
                return json.loads(process.stdout.readline() or sys.exit(f"{self.python} could not run the model."))

            def time_run(seed: int) -> Any:
                print(seed, file=process.stdin, flush=True)
                return answer()

            answer()
            yield time_run

    def time_in_new_process(self, settings: dict[str, Any], seed: int) -> Measurement:
        with self.runner(settings) as time_run:
            return time_run(seed)


def in_turns(
    theirs: Callable[[int], Measurement], ours: Callable[[int], Measurement], rounds: int
) -> list[tuple[Measurement, Measurement]]:
    """Measure both sides in each round, and print their times."""
    row("round", "theirs, s", "ours, s", "times as fast")
    pairs = []
    for number in range(1, rounds + 1):
        measured = {side: side(number) for side in ((theirs, ours) if number % 2 else (ours, theirs))}
        pairs.append((old := measured[theirs], new := measured[ours]))
        row(number, old["seconds"], new["seconds"], old["seconds"] / new["seconds"])
    return pairs


def speed_verdict(pairs: list[tuple[Measurement, Measurement]], target: float) -> bool:
    ratio = median(old["seconds"] / new["seconds"] for old, new in pairs)
    return verdict(f"{ratio:.2f} times as fast", f"at least {target}", ratio >= target)


def small_village(every: str, target: float, theirs: Checkout, ours: Checkout, options: Any) -> list[bool]:
    print(f"\n14 households, with record.every: {every}")
    with theirs.runner({"record.every": every}) as old, ours.runner({"record.every": every}) as new:
        return [speed_verdict(in_turns(old, new, options.seeds), target)]


def large_village(theirs: Checkout, ours: Checkout, options: Any) -> list[bool]:
    print(f"\n{LARGE_VILLAGE} households with monthly records, each run in a new process")
    settings = {"record.every": "month", "population.households": LARGE_VILLAGE}
    old, new = (partial(side.time_in_new_process, settings) for side in (theirs, ours))
    pairs = in_turns(old, new, options.large_seeds)
    old_mb, new_mb = (median(run["peak_mb"] for run in side) for side in zip(*pairs, strict=True))
    memory = f"The process's peak memory is {new_mb:.0f} MB against {old_mb:.0f} MB: {new_mb / old_mb:.2f} times"
    return [
        speed_verdict(pairs, LARGE_SPEED_UP),
        verdict(memory, f"at most {MEMORY_RATIO}", new_mb <= MEMORY_RATIO * old_mb),
    ]


def whole_command(theirs: Checkout, ours: Checkout, options: Any) -> list[bool]:
    print("\n`ecs-village run nepal/earthquake` after its first time, by the wall clock")
    pairs = in_turns(lambda _: theirs.time_command(), lambda _: ours.time_command(), options.seeds)
    extra = ours.time_command(compiled="empty")["seconds"] - median(new["seconds"] for _, new in pairs)
    compiling = f"Compiling adds {extra:.1f} s to our first run"
    return [speed_verdict(pairs, 1), verdict(compiling, f"at most {COMPILE_SECONDS}", extra <= COMPILE_SECONDS)]


PARTS: dict[str, Callable[[Checkout, Checkout, Any], list[bool]]] = {
    "summary": partial(small_village, "never", SUMMARY_SPEED_UP),
    "monthly": partial(small_village, "month", MONTHLY_SPEED_UP),
    "large": large_village,
    "command": whole_command,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", help="the Python of the other checkout's environment")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, default=9, help="pairs of small runs, and of commands")
    parser.add_argument("--large-seeds", type=int, default=3, help="pairs of large runs")
    options = parser.parse_args()
    if not Path(options.python).is_file():
        parser.error(f"there is no file {options.python}")
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}")
    if min(options.seeds, options.large_seeds) < 1:
        parser.error("--seeds and --large-seeds must be at least 1")
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours = Checkout(options.python, Path(folder, "theirs")), Checkout(sys.executable, Path(folder, "ours"))
        for side in (theirs, ours):
            side.time_command()  # fills the caches, so that compiling counts in no later time or peak of memory
        met = [result for name in options.parts or PARTS for result in PARTS[name](theirs, ours, options)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
