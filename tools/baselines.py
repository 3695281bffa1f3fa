"""Compare every bundled scenario's summary with the committed one, or with --write replace that.

The figures are the code's own, so they show that results have changed and not that they are right. The test suite
compares the short runs; this compares the full ones too, which takes a few minutes. Where a model's defaults have
changed since the first release, its scenarios with `MODEL/v0.1` must still give what that release did. Those figures
are never rewritten.
"""

import argparse
import json
import math
import sys
import warnings
from pathlib import Path
from typing import Any

import ecs_village as ev
from ecs_village.config.loading import bundled_scenarios

FILE = Path(__file__).parents[1] / "tests" / "promises" / "summaries.json"
RELEASED = FILE.with_name("summaries-0.1.json")
LENGTHS = ("short", "full")
# Each is long enough to reach the dated changes of the model's scenarios.
SHORT: dict[str, dict[str, Any]] = {
    "arid": {"steps": 100, "output.burn_in": 20},
    "chans": {"steps": 36, "population.people": 1000},
    "malawi": {"steps": 26},
    "midas": {"steps": 60, "agents.count": 60},
    "mozambique": {"steps": 1100, "population.households": 8},
    "nepal": {"steps": 1500},
}


def summary(name: str, length: str, *, as_released: bool = False) -> dict[str, Any]:
    """One run with seed 1. Of a scenario that varies parameters, it is the run with the last value of each."""
    is_restored = as_released and name != "chans/daily"  # which extends nothing, and has not changed
    scenario = ev.load_scenario({"extends": [f"{name.partition('/')[0]}/v0.1", name]} if is_restored else name)
    values = {key: options[-1] for key, options in scenario.vary.items()} | {"record.every": "never"}
    if length == "short":
        values |= SHORT[name.partition("/")[0]]
        values["steps"] = min(values["steps"], scenario.steps)
    results = ev.Simulation(scenario.override(values), seed=1).run()
    return results["summary"].drop("run", "replicate", "seed").row(0, named=True)


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """A later version may add a statistic, but not drop or change one."""

    def same(a: Any, b: Any) -> bool:
        return (
            math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) if isinstance(a, float) and isinstance(b, float) else a == b
        )

    found = {key: new.get(key, "missing") for key in old}
    return [f"{key} was {old[key]} and is {value}" for key, value in found.items() if not same(old[key], value)]


def committed(file: Path = FILE) -> dict[str, dict[str, dict[str, Any]]]:
    return dict(json.loads(file.read_text(encoding="utf-8")))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", nargs="?", default="", help="only scenarios whose names start with this")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ev.VillageNote)
    figures, changed = committed(), False
    for name in (name for name in bundled_scenarios() if name.startswith(options.prefix)):
        for length in LENGTHS:
            new, old = summary(name, length), figures.setdefault(name, {}).get(length)
            found = differences(old, new) if old else ["no committed summary"]
            print(f"{name}, {length}: {'; '.join(found) or 'unchanged'}")
            figures[name][length], changed = new, changed or bool(found)
    if options.write:
        FILE.write_text(json.dumps(dict(sorted(figures.items())), indent=1) + "\n", encoding="utf-8")
    is_broken = False
    for name, released in committed(RELEASED).items():
        for length in LENGTHS if name.startswith(options.prefix) else ():
            old, new = released[length], summary(name, length, as_released=True)
            if (name, length) == ("malawi/study", "full"):
                # Sums now round differently, and 0.1 counted a meal of 4e-10 kcal as all staples where we find no meal.
                new["staples_percent"], old["staples_percent"] = (
                    round(one["staples_percent"], 2) for one in (new, old)
                )
            is_broken |= bool(found := differences(old, new))
            print(f"{name} as in 0.1, {length}: {'; '.join(found) or 'unchanged'}")
    return int(is_broken or (changed and not options.write))


if __name__ == "__main__":
    sys.exit(main())
