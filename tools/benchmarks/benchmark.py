"""Measure the Nepal model against its targets for speed, size and scaling.

    python tools/benchmarks/benchmark.py                  # every part
    python tools/benchmarks/benchmark.py peer --seeds 9   # or daily, command, profile, records or scaling

Times are CPU seconds over all threads, which other work on the machine disturbs less than it does the clock. Whatever
is compared is timed in turns, so that a slow minute falls on both sides. The exit status is 1 if a target is missed.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from types import FrameType

from measuring import MB, describe_machine, keeping_bytecode, peak_mb, row, run, run_and_make_tables, timed, verdict

import ecs_village as ev

sys.path.append(str(Path(__file__).parents[1] / "peer"))

SPEED_UP = 12
WITH_A_DAILY_SYSTEM = 4 / 3
COMMAND_OVER_PEER = 1.55 / 4.9
TIME_OVER_LINEAR = 1.05
LARGE_VILLAGE, MS_EACH, MB_EACH = 1400, 20, 0.35
AGREEMENT_NPR = 1
DAILY_OVER_MONTHLY = 2
DISK_MB = 3
WARM_UP = {"steps": 365, "seed": 0}
"""A year reaches every system and lazy import. Its seed is one that is never timed."""


def baseline(every: str, steps: int) -> ev.Scenario:
    return ev.load_scenario("nepal/baseline").override({"record.every": every, "steps": steps})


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


class DoesNothing(ev.System):
    def process(self, sim: ev.Simulation) -> None:
        pass


def run_with_a_daily_system(scenario: ev.Scenario, seed: int | None = None) -> ev.Results:
    simulation = ev.Simulation(scenario, seed=seed)
    simulation.add_system(DoesNothing(), before="FinanceSystem")
    return simulation.run()


def cost_of_a_daily_system(options: argparse.Namespace) -> list[bool]:
    print("\nWith a user's system that runs every day and does nothing (monthly records, with set-up)")
    row("seed", "without, s", "with, s", "ratio")
    scenario, ways, ratios = baseline("month", options.steps), (run, run_with_a_daily_system), []
    for way in ways:
        way(scenario.override(WARM_UP))
    for seed in range(1, options.seeds + 1):
        seconds = {way: timed(way, scenario, seed)[0] for way in (ways if seed % 2 else ways[::-1])}
        without, with_it = (seconds[way] for way in ways)
        ratios.append(with_it / without)
        row(seed, without, with_it, ratios[-1])
    ratio = median(ratios)
    measured = f"Typically {ratio:.2f} times as long"
    return [verdict(measured, f"at most {WITH_A_DAILY_SYSTEM:.2f}", ratio <= WITH_A_DAILY_SYSTEM)]


def time_command(steps: int) -> float:
    command = [sys.executable, "-m", "ecs_village", "run", "nepal/earthquake", "--set", f"steps={steps}"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=keeping_bytecode())
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def whole_command(options: argparse.Namespace) -> list[bool]:
    from mesa_peer import copy_village, economy_only

    print("\n`ecs-village run nepal/earthquake` after its first time, by the wall clock, against the peer's stepping")
    row("peer's seed", "command, s", "peer, s", "ratio")
    reduced = economy_only().override({"steps": options.steps})
    time_command(options.steps)
    copy_village(ev.Simulation(reduced.override(WARM_UP))).run_model()
    ours, peers = [], []
    for seed in range(1, options.seeds + 1):
        ours.append(time_command(options.steps))
        peers.append(timed(copy_village(ev.Simulation(reduced, seed=seed)).run_model)[0])
        row(seed, ours[-1], peers[-1], ours[-1] / peers[-1])
    ratio = median(ours) / median(peers)
    row("median", median(ours), median(peers), ratio)
    return [verdict(f"{ratio:.3f} of the peer's time", f"at most {COMMAND_OVER_PEER:.3f}", ratio <= COMMAND_OVER_PEER)]


def profile(options: argparse.Namespace) -> list[bool]:
    """By sampling, since a tracing profiler doubles the cost of small calls. It needs Unix."""
    print("\nWhere a run's time goes (monthly records), with the rules that each system causes to run again")
    scenario, samples = baseline("month", options.steps), Counter[str]()
    for _ in range(2):  # the second whole run loads the compiled loops
        run(scenario, 0)
    current: list[ev.Simulation] = []

    def sample(_: int, frame: FrameType | None) -> None:
        functions = {caller.f_code.co_qualname: caller for caller, _ in traceback.walk_stack(frame)}
        if not current:
            part = "Set-up"
        elif functions.keys() & {"Recorder.record", "Recorder.finish"}:
            part = "Recording"
        elif "KeptLives.end_due" in functions:
            part = "LivestockSystem"
        elif "FinanceSystem.plan_month" in functions:
            part = "FinanceSystem, monthly forecast"
        elif "Stepper._run" in functions:
            part = functions["Stepper._run"].f_locals["slot"].name
        else:
            part = "FinanceSystem" if "Settler._run" in functions else "The daily loop"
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
    sizes = sorted(set(options.households))
    times: dict[int, list[float]] = {households: [] for households in sizes}
    memories: dict[int, list[float]] = {households: [] for households in sizes}
    for households in sizes * options.rounds:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            seconds, mb = process.submit(measure_size, households, options.steps).result()
        times[households].append(seconds)
        memories[households].append(mb)
        row(households, seconds, mb, 1000 * seconds / households, 1000 * mb / households)
    verdicts = []
    for name, costs, allowance in (("Time", times, TIME_OVER_LINEAR), ("Memory", memories, 1)):
        for few, many in pairwise(sizes):
            rounds = zip(costs[few], costs[many], strict=True)
            growth, most = median(b / a if a else float("inf") for a, b in rounds), allowance * many / few
            measured = f"{name} grows {growth:.1f}-fold from {few:,} to {many:,} households"
            verdicts.append(verdict(measured, f"at most {most:g}", growth <= most))
    if LARGE_VILLAGE in sizes:
        ms, mb = 1000 * median(times[LARGE_VILLAGE]) / LARGE_VILLAGE, median(memories[LARGE_VILLAGE]) / LARGE_VILLAGE
        verdicts += [
            verdict(f"Each of {LARGE_VILLAGE:,} households takes {ms:.1f} ms", f"under {MS_EACH}", ms < MS_EACH),
            verdict(f"Each of {LARGE_VILLAGE:,} households takes {mb:.2f} MB", f"under {MB_EACH}", mb < MB_EACH),
        ]
    return verdicts


PARTS = {
    "peer": against_peer,
    "daily": cost_of_a_daily_system,
    "command": whole_command,
    "profile": profile,
    "records": cost_of_records,
    "scaling": scaling,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=PARTS, help="run only this part")
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds to time (default: 5)")
    parser.add_argument("--steps", type=int, default=5475, help="days in a run; the targets are for the default, 5475")
    parser.add_argument(
        "--households", type=int, nargs="+", default=[14, 140, 1400], help="sizes for scaling (default: 14 140 1400)"
    )
    parser.add_argument("--rounds", type=int, default=3, help="how often scaling runs each size (default: 3)")
    options = parser.parse_args()
    if min(options.seeds, options.rounds, *options.households) < 1:
        parser.error("--seeds, --rounds and --households must be at least 1")
    if options.steps < 1 or options.steps % 365:
        parser.error("--steps must be a whole number of 365-day years")
    describe_machine()
    print(f"nepal/baseline, {options.steps:,} days; times are CPU seconds")
    verdicts = [met for name, part in PARTS.items() if options.part in (None, name) for met in part(options)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
