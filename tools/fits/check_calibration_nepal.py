"""Check each set of nepal/uncertainty against the targets of nepal/calibration, by that set's own runs.

    python tools/fits/check_calibration_nepal.py RUNS [--sets 0:25] [--replicates 3] [--workers 1]

Each set is run in every arm on seeds that played no part in the fit, and is given the test that history matching
gives a set before it accepts it. `--sets` is a Python slice, so the work can be done in parts. The runs are kept in
the folder RUNS, and a folder that is complete is analysed again without running anything. Exits with 1 if a set is
ruled out.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import ecs_village as ev
from ecs_village.config.scenario import with_layer
from ecs_village.config.uncertainty import without_sets
from ecs_village.experiments.factors import position_of
from ecs_village.experiments.fitting.accepted import own_cutoff
from ecs_village.experiments.fitting.emulators import Emulator
from ecs_village.experiments.fitting.plans import read_plan
from ecs_village.experiments.fitting.spaces import Space
from ecs_village.experiments.fitting.targets import by_run
from ecs_village.experiments.fitting.waves import design_of_wave, estimates
from ecs_village.experiments.sweeps import Design, carry_out, require_every_run
from ecs_village.experiments.workers import Workers
from ecs_village.files.values import Table, plain
from ecs_village.output.results import Results


def point_of(space: Space, values: dict[str, Any]) -> list[float]:
    """Return where a set lies on each axis, going by the first member of each group."""
    point = []
    for members in space.groups.values():
        key, ends = next(iter(members.items()))
        if isinstance(values[key], list):  # the nearest choice
            point.append((np.abs(np.array(ends) - values[key]).sum(axis=1).argmin() + 0.5) / len(ends))
        else:
            point.append(position_of(ends, values[key]))
    return point


def holds(results: Results, design: Design) -> bool:
    """Return whether stored results are exactly the runs of a design."""
    return results["summary"].sort("run")["seed"].to_list() == [design.job(run).seed for run in range(design.runs)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--sets", default="0:25")
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    scenario = ev.load_scenario("nepal/calibration").override({"replicates": options.replicates})
    plan, columns = read_plan(scenario, scenario.calibration), plain(ev.load_scenario("nepal/uncertainty").uncertainty)
    sets = [dict(zip(columns, own, strict=True)) for own in zip(*columns.values(), strict=True)]
    first, last = map(int, options.sets.split(":"))
    sets = sets[first:last]
    study = with_layer(without_sets(scenario), "calibrate", calibration=Table()).override({"record.every": "never"})
    # Each wave has seeds of its own, and a fit numbers its waves from 1.
    design = design_of_wave(study, plan, sets, -first, {"method": "check of accepted sets"})
    results = ev.read_results(options.runs) if options.runs.exists() else None
    if results is None or not holds(results, design):
        results = carry_out(study, design, options.runs, Workers(options.workers), overwrite=False)
    require_every_run(results)

    values, variances = estimates(by_run(results), plan, options.replicates)
    features = plan.space.features(np.array([point_of(plan.space, own) for own in sets]))
    emulators = [
        Emulator(target, features, own, variance, options.replicates)
        for target, own, variance in zip(plan.targets, values, variances, strict=True)
    ]
    misses, cutoff = np.array([emulator.own_misses() for emulator in emulators]), own_cutoff(plan.cutoff)
    print(f"{len(sets)} sets, {len(emulators)} targets, {design.runs:,} runs. Sets are counted from 0, the default.")
    for number, own in enumerate(misses.T):
        for place in np.flatnonzero(~(own <= cutoff)) if not (own <= cutoff).all() else [own.argmax()]:
            target, error = plan.targets[place], emulators[place].own_errors[number]
            print(
                f"  set {first + number:>2} {'passes' if own[place] <= cutoff else 'FAILS '} {target.name:<24}"
                f"{values[place, number]:8.2f} ({error:5.2f}) for {target.low:.4g} to {target.high:.4g}: "
                f"{own[place]:.1f} standard errors out"
            )
    print("Targets that the mean over the sets misses by more than two of its standard errors:")
    for target, own in zip(plan.targets, values, strict=True):
        mean, error = own.mean(), own.std(ddof=1) / np.sqrt(len(own))
        if target.beyond(mean) > 2 * error:
            print(f"  {target.name:<24}{mean:8.2f} ({error:.2f}) for {target.low:.4g} to {target.high:.4g}")
    failed = (first + np.flatnonzero(~(misses <= cutoff).all(axis=0))).tolist()
    print(f"Sets that their own runs rule out, at {cutoff:g} standard errors: {failed or 'none'}.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
