"""Timing runs, and printing what was measured beside its target."""

import gc
import os
import platform
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import TypeVar

import ecs_village as ev

T = TypeVar("T")

MB = 1e6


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


def peak_mb() -> float:
    """The most resident memory that this process has had."""
    if sys.platform == "linux":
        # Linux's ru_maxrss starts from the parent's peak, even in a spawned process.
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        return int(status["VmHWM"].split()[0]) * 1024 / MB
    else:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / MB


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


def keeping_bytecode() -> dict[str, str]:
    """Some containers tell Python to keep none, so that every start compiles every module again."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
