"""Measure the MIDAS model: its paired effects, what its readings change, a run's time, and its memory.

python tools/fits/check_midas.py [effects] [readings] [time] [memory] [--replicates N] [--workers N]
"""

import argparse
import resource
import sys
import tempfile
import time

from midas_in_turn import IN_TURN
from scipy import stats

import ecs_village as ev

DIVERSITY = ("agent_diversification", "layers_per_agent", "migrations")
EXPERIMENTS = [
    ("midas/moving-costs", {}, ("migrations", "state_migrations")),
    ("midas/drought", {}, ("drought_region_population",)),
    ("midas/risk-aversion", {}, DIVERSITY),
    ("midas/baseline", {"vary": {"agents.risk_aversion": [0, 0.8]}}, DIVERSITY),
]


def effects(replicates: int, workers: int) -> None:
    for name, design, statistics in EXPERIMENTS:
        scenario = ev.load_scenario({"extends": name, "replicates": replicates, "record": {"every": "never"}, **design})
        ((key, (reference, level)),) = scenario.vary.items()
        with tempfile.TemporaryDirectory() as folder:
            tables = ev.compare(ev.sweep(scenario, folder, workers=workers))
        print(f"{name}: {key} from {reference} to {level}, {replicates} pairs")
        for statistic in statistics:
            before, after = tables["means"].filter(statistic=statistic)["mean"]
            effect = tables["effects"].filter(statistic=statistic).row(0, named=True)
            interval = f"95% interval {effect['low']:+.4g} to {effect['high']:+.4g}"
            print(f"  {statistic}: {before:.4g} to {after:.4g}, {after - before:+.4g} ({interval})", flush=True)


def readings(replicates: int, workers: int) -> None:
    arms = {
        "baseline": {},
        "in the paper's order": {"systems": IN_TURN},
        "without the O term": {"parameters": {"choice.foresees_sharing": False}},
        "with diverse agents": "midas/diverse",
    }
    study = {"extends": "midas/baseline", "replicates": replicates, "record": {"every": "never"}, "arms": arms}
    runs = ev.sweep(study, workers=workers)["summary"].sort("replicate")
    for statistic in ("migrations", "state_migrations", "mean_wealth", "agent_diversification", "shared"):
        usual = runs.filter(arm="baseline")[statistic].to_numpy()
        print(f"{statistic}: {usual.mean():,.4g} in the baseline, {replicates} pairs")
        for arm in list(arms)[1:]:
            change = runs.filter(arm=arm)[statistic].to_numpy() - usual
            margin = stats.t.ppf(0.975, replicates - 1) * stats.sem(change)
            print(f"  {arm}: {change.mean() / usual.mean():+.1%} ± {margin / usual.mean():.1%}", flush=True)


def timed_run(agents: int) -> str:
    scenario = ev.load_scenario("midas/baseline").override({"agents.count": agents})
    wall, processor = time.perf_counter(), time.process_time()
    places = ev.Simulation(scenario).run()["places"]["place"].n_unique()
    took = f"{time.perf_counter() - wall:.1f} s ({time.process_time() - processor:.1f} s of processor time)"
    return f"{agents:,} agents, {places} places, {scenario.steps} steps, all recorded: {took}"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["time", "memory", "effects", "readings"])
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.parts) - {"time", "memory", "effects", "readings"}:
        parser.error(f"there is no part {unknown.pop()}")
    if "time" in options.parts:
        print(timed_run(500), "(target: under 10 s)", flush=True)
    if "memory" in options.parts:
        print(f"{timed_run(5_000)}; peak {peak_megabytes():,.0f} MB (target: under 1,000 MB)", flush=True)
    if "effects" in options.parts:
        effects(options.replicates, options.workers)
    if "readings" in options.parts:
        readings(options.replicates, options.workers)


if __name__ == "__main__":
    main()
