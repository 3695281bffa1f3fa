"""Time a run of `nepal/baseline` for each seed that arrives on standard input. `against_release.py` starts this.

The argument holds the scenario's settings as JSON. The first line printed says that the warm-up is over, and each
later one gives a run's CPU seconds and the process's peak memory. It uses only what release 0.2 offers too.
"""

import json
import sys

from measuring import peak_mb, run_and_make_tables, timed

import ecs_village as ev

if __name__ == "__main__":
    scenario = ev.load_scenario("nepal/baseline").override(json.loads(sys.argv[1]))
    run_and_make_tables(scenario.override({"population.households": 14}), seed=0)
    print(json.dumps("ready"), flush=True)
    for line in sys.stdin:
        seconds = timed(run_and_make_tables, scenario, int(line))[0]
        print(json.dumps({"seconds": seconds, "peak_mb": peak_mb()}), flush=True)
