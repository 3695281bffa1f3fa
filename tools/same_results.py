"""Check that every table of the bundled scenarios is identical in this checkout and in another.

    python tools/same_results.py ../release/.venv/bin/python
    python tools/same_results.py ../release/.venv/bin/python nepal/earthquake --set record.every=step --seeds 3

Use it after a change that should only save time. Each Python runs the scenarios with the ecs-village that is
installed in it. The tables must agree exactly: in their columns, types, order of rows, ids and every number.
This checkout may have scenarios, tables and columns that the other lacks, and those are passed over.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import yaml

SCENARIOS = Path(__file__).parents[1] / "scenarios"


def write_tables(folder: Path, names: list[str], seeds: int, values: dict[str, object]) -> None:
    """Run the scenarios with this Python, and write each table to a file of its own."""
    import ecs_village as ev
    from ecs_village.config.loading import bundled_scenarios

    warnings.simplefilter("ignore", ev.VillageNote)
    for name in filter(bundled_scenarios().__contains__, names):
        scenario = ev.load_scenario(name).override(values)
        for seed in range(scenario.seed, scenario.seed + seeds):
            results = ev.Simulation(scenario, seed=seed).run()
            (run := folder / name / f"seed-{seed}").mkdir(parents=True)
            for table in results:
                results[table].write_ipc(run / table)


def differences(ours: Path, theirs: Path) -> Iterator[str]:
    """Describe each table of the other checkout that is not the same here."""
    tables = {path.relative_to(theirs) for path in theirs.rglob("*") if path.is_file()}
    for table in sorted(tables):
        if not (ours / table).exists():
            yield f"{table}: only the other checkout has it"
            continue
        here, there = (pl.read_ipc((side / table).read_bytes()) for side in (ours, theirs))
        here = here.select(name for name in here.columns if name in there)
        if here.schema != there.schema or here.height != there.height:
            yield f"{table}: {here.height} rows of {here.schema} here, and {there.height} of {there.schema} there"
        elif columns := [name for name in here.columns if not here[name].equals(there[name])]:
            yield f"{table}: the values differ in {', '.join(columns)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", help="the other checkout's Python")
    parser.add_argument("scenarios", nargs="*", help="bundled names, or models such as nepal (default: all)")
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds to run of each (default: 1)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override a value in each")
    options = parser.parse_args()
    bundled = sorted(f"{path.parent.name}/{path.stem}" for path in SCENARIOS.glob("*/*.yaml"))
    names: list[str] = []
    for wanted in options.scenarios or bundled:
        if not (matching := [name for name in bundled if wanted in (name, name.partition("/")[0])]):
            parser.error(f'There is no bundled scenario or model "{wanted}".')
        names += matching
    if options.seeds < 1 or not all("=" in setting for setting in options.set):
        parser.error("--seeds must be at least 1, and --set takes KEY=VALUE.")
    values = {key: yaml.safe_load(value) for key, value in (setting.split("=", 1) for setting in options.set)}
    job = json.dumps([[*dict.fromkeys(names)], options.seeds, values], default=str)
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours"), Path(folder, "theirs")
        for python, side in ((sys.executable, ours), (options.python, theirs)):
            if subprocess.run([python, __file__, "--write", side, job]).returncode:
                return 2
        found, compared = list(differences(ours, theirs)), sum(path.is_file() for path in theirs.rglob("*"))
    print(*found, f"{len(found)} of {compared} tables differ, in {len(set(names))} scenarios.", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_tables(Path(sys.argv[2]), *json.loads(sys.argv[3]))
    else:
        sys.exit(main())
