"""Measure the Nepal model against its targets for speed, size and scaling.

    python tools/benchmark.py                    # every part
    python tools/benchmark.py peer --seeds 9     # or profile, records or scaling

Times are CPU seconds over all threads, which other work on the machine disturbs less than it does the clock.
The exit status is 1 if a target is missed.
"""

import argparse
import gc
import os
import platform
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from types import FrameType
from typing import TypeVar

import ecs_village as ev

T = TypeVar("T")

SPEED_UP = 25
AGREEMENT_NPR = 1
DAILY_OVER_MONTHLY = 2
DISK_MB = 3
MB = 1e6
WARM_UP = {"steps": 365, "seed": 0}
"""A year reaches every system and lazy import. Its seed is one that is never timed."""


def baseline(every: str, steps: int) -> ev.Scenario:
    return ev.load_scenario("nepal/baseline").override({"record.every": every, "steps": steps})


def timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    gc.collect()
    start = time.process_time()
    value = work(*arguments)
    return time.process_time() - start, value


def run(scenario: ev.Scenario, seed: int | None = None) -> ev.Results:
    return ev.Simulation(scenario, seed=seed).run()


def run_and_make_tables(scenario: ev.Scenario, seed: int | None = None) -> ev.Results:
    results = run(scenario, seed)
    list(results.values())
    return results


def row(*cells: object) -> None:
    print("".join(f"{cell:>14.3f}" if isinstance(cell, float) else f"{cell!s:>14}" for cell in cells), flush=True)


def verdict(measured: str, target: str, met: bool) -> bool:
    print(f"  {measured} (target: {target}): {'met' if met else 'MISSED'}", flush=True)
    return met


def against_peer(options: argparse.Namespace) -> list[bool]:
    # Imported here so that the other parts run, and measure memory, without Mesa.
    from mesa_peer import copy_village, economy_only, largest_difference

    print("\nThe whole model (monthly records, with set-up) against the Mesa peer (daily economy, stepping only)")
    row("seed", "ours, s", "peer, s", "ratio", "apart, NPR")
    whole, reduced = baseline("month", options.steps), economy_only().override({"steps": options.steps})
    run(whole.override(WARM_UP))
    copy_village(ev.Simulation(reduced.override(WARM_UP))).run_model()
    ours, peers, differences = [], [], []
    for seed in range(1, options.seeds + 1):
        ours.append(timed(run, whole, seed)[0])
        simulation = ev.Simulation(reduced, seed=seed)
        village = copy_village(simulation)
        peers.append(timed(village.run_model)[0])
        differences.append(largest_difference(village, simulation.run()))
        del simulation, village  # or the garbage collector would visit them during the next timing
        row(seed, ours[-1], peers[-1], f"{peers[-1] / ours[-1]:.1f}", differences[-1])
    ratio, apart = median(peers) / median(ours), max(differences)
    row("median", median(ours), median(peers), f"{ratio:.1f}")
    return [
        verdict(f"{ratio:.1f} times as fast", f"at least {SPEED_UP}", ratio >= SPEED_UP),
        verdict(
            f"Cut down to the peer's systems, balances differ by at most NPR {apart:.3f}",
            f"under {AGREEMENT_NPR}",
            apart < AGREEMENT_NPR,
        ),
    ]


def profile(options: argparse.Namespace) -> list[bool]:
    """By sampling, since a tracing profiler doubles the cost of small calls. It needs Unix."""
    print("\nWhere a run's time goes (monthly records), with the rules that each system causes to run again")
    scenario, samples = baseline("month", options.steps), Counter[str]()
    run(scenario.override(WARM_UP))
    current: list[ev.Simulation] = []

    def sample(_: int, frame: FrameType | None) -> None:
        functions = {caller.f_code.co_qualname for caller, _ in traceback.walk_stack(frame)}
        if not current:
            part = "Set-up"
        elif functions & {"Recorder.record", "Recorder.finish"}:
            part = "Recording"
        elif "plan_month" in functions:
            part = "FinanceSystem, monthly forecast"
        else:
            part = next((name.removesuffix(".process") for name in functions if name.endswith("System.process")), "")
            part = part or ("FinanceSystem" if "Accounts.settle" in functions else "The daily loop")
        samples[part] += 1

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    for seed in range(1, options.seeds + 1):
        current.append(ev.Simulation(scenario, seed=seed))
        current[0].run()
        current.clear()
    signal.setitimer(signal.ITIMER_REAL, 0)
    for part, count in samples.most_common():
        print(f"{count / samples.total():>7.1%}  {part}")
    return []


def write(results: ev.Results) -> tuple[float, float]:
    """The seconds that writing takes, and the megabytes written."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(results.write, folder)
        return seconds, sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file()) / MB


def cost_of_records(options: argparse.Namespace) -> list[bool]:
    print("\nDaily records against monthly, with set-up and every table made in memory")
    row("seed", "monthly, s", "daily, s", "ratio", "to write, s", "monthly, MB", "daily, MB")
    monthly, daily = baseline("month", options.steps), baseline("step", options.steps)
    for scenario in (monthly, daily):
        write(run_and_make_tables(scenario.override(WARM_UP)))
    rows = []
    for seed in range(1, options.seeds + 1):
        monthly_s, _, monthly_mb = record(monthly, seed)
        daily_s, write_s, daily_mb = record(daily, seed)
        rows.append((monthly_s, daily_s, daily_s / monthly_s, write_s, monthly_mb, daily_mb))
        row(seed, *rows[-1])
    columns = list(zip(*rows, strict=True))
    row("median", *map(median, columns))
    row("worst", *map(max, columns))
    # One timing on a shared machine can be out by half, whereas a size is exact.
    ratio, size = median(columns[2]), max(columns[-1])
    return [
        verdict(f"Typically {ratio:.2f} times as long", f"at most {DAILY_OVER_MONTHLY}", ratio <= DAILY_OVER_MONTHLY),
        verdict(f"At worst {size:.2f} MB on disk", f"under {DISK_MB}", size < DISK_MB),
    ]


def record(scenario: ev.Scenario, seed: int) -> tuple[float, float, float]:
    """The seconds to run, the seconds to write, and the megabytes written."""
    seconds, results = timed(run_and_make_tables, scenario, seed)
    return seconds, *write(results)


def peak_mb() -> float:
    """The most resident memory that this process has had."""
    if sys.platform == "linux":
        # Linux's ru_maxrss starts from the parent's peak, even in a spawned process.
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        return int(status["VmHWM"].split()[0]) * 1024 / MB
    else:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / MB


def measure_size(households: int, steps: int) -> tuple[float, float]:
    """The seconds that a run takes, and the megabytes that it adds to a warmed-up process's peak."""
    scenario = baseline("month", steps)
    # One household, since a run would reuse a larger warm-up's memory and so seem to need none.
    run(scenario.override(WARM_UP | {"population.households": 1}))
    before = peak_mb()
    seconds, _ = timed(run, scenario.override({"population.households": households}))
    return seconds, peak_mb() - before


def scaling(options: argparse.Namespace) -> list[bool]:
    print("\nLarger villages (monthly records, with set-up), each in a fresh process; memory is the rise in its peak")
    row("households", "time, s", "memory, MB", "ms each", "kB each")
    times, memories = {}, {}
    for households in sorted(set(options.households)):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            seconds, mb = process.submit(measure_size, households, options.steps).result()
        times[households], memories[households] = seconds, mb
        row(households, seconds, mb, 1000 * seconds / households, 1000 * mb / households)
    verdicts = []
    for name, costs in (("Time", times), ("Memory", memories)):
        for few, many in pairwise(costs):
            growth = costs[many] / costs[few] if costs[few] else float("inf")
            measured = f"{name} grows {growth:.1f}-fold from {few:,} to {many:,} households"
            verdicts.append(verdict(measured, f"at most {many / few:g}", growth <= many / few))
    return verdicts


def describe_machine() -> None:
    processor, cpuinfo = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = (line.split(":", 1)[1] for line in cpuinfo.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor).strip()
    print(f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in ("ecs-village", "esper", "numpy", "polars", "mesa")))


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


PARTS = {"peer": against_peer, "profile": profile, "records": cost_of_records, "scaling": scaling}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=PARTS, help="run only this part")
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds to time (default: 5)")
    parser.add_argument("--steps", type=int, default=5475, help="days in a run; the targets are for the default, 5475")
    parser.add_argument(
        "--households", type=int, nargs="+", default=[14, 140, 1400], help="sizes for scaling (default: 14 140 1400)"
    )
    options = parser.parse_args()
    if min(options.seeds, *options.households) < 1:
        parser.error("--seeds and --households must be at least 1")
    if options.steps < 1 or options.steps % 365:
        parser.error("--steps must be a whole number of 365-day years")
    describe_machine()
    print(f"nepal/baseline, {options.steps:,} days; times are CPU seconds")
    verdicts = [met for name, part in PARTS.items() if options.part in (None, name) for met in part(options)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
