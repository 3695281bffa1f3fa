"""Time what it costs to measure living standards, and what `nepal/adaptive` costs beside the paper's model.

    python tools/benchmarks/benchmark_welfare.py [--seeds 20]

The three scenarios take turns with each seed, and each ratio is the median over the seeds. Runs are timed in CPU
seconds, with their set-up and tables. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Mapping
from statistics import median
from typing import Any
from unittest import mock

from measuring import describe_machine, run_and_make_tables, timed, verdict

import ecs_village as ev
from ecs_village.systems.nepal import NepalObserver, welfare

MEASURING, ADAPTIVE = 1.05, 1.6


class Unmeasured(NepalObserver):
    """The Nepal model's observer without living standards."""

    def metering(self, parameters: Any) -> Any:
        return None

    def closing_tables(self, *_: Any) -> Mapping[str, Any]:
        return {}

    def summarise(self, sim: ev.Simulation) -> Mapping[str, float | None]:
        with mock.patch.dict(vars(welfare), statistics=lambda sim: {}):
            return super().summarise(sim)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    seeds, is_met = parser.parse_args().seeds, True
    describe_machine()
    sources: list[Any] = [
        {"extends": "nepal/baseline", "model": {"observer": Unmeasured}},
        "nepal/baseline",
        "nepal/adaptive",
    ]
    for every in ("never", "month"):
        scenarios = [ev.load_scenario(source).override({"record.every": every}) for source in sources]
        for scenario in scenarios:
            run_and_make_tables(scenario, 0)
        times = []
        for seed in range(1, seeds + 1):
            turns = [(seed + place) % 3 for place in range(3)]
            times.append({place: timed(run_and_make_tables, scenarios[place], seed)[0] for place in turns})
        measuring, adaptive = (median(one[place + 1] / one[place] for one in times) for place in (0, 1))
        print(f"record.every = {every}")
        is_met &= verdict(f"measuring takes {measuring:.3f} times as long", f"{MEASURING}", measuring <= MEASURING)
        is_met &= verdict(f"nepal/adaptive takes {adaptive:.2f} times as long", f"{ADAPTIVE}", adaptive <= ADAPTIVE)
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
