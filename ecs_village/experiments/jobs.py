"""The description of one run of an experiment, and the function that carries it out on a worker."""

import io
import json
import threading
import traceback
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs
import polars as pl

from ecs_village.config.manifests import bundled_code, versions
from ecs_village.config.scenario import Scenario, variant
from ecs_village.errors import ScenarioError, SimulationError, VillageNote, VillageWarning
from ecs_village.experiments import stray_draws
from ecs_village.experiments.pickles import forgetting_imports, unpack
from ecs_village.files.documents import Place
from ecs_village.output.chunks import write_parquet
from ecs_village.output.results import Results
from ecs_village.randomness import derive
from ecs_village.running.simulation import Simulation

_ONE_AT_A_TIME = threading.Lock()
"""A lock that allows one run at a time in a process, since Dask's threads would catch each other's warnings."""


@attrs.frozen
class Job:
    """The instructions that a worker process needs to make one run of an experiment.

    They include the run's number, replicate, seed and parameter values. If the experiment compares several scenarios,
    `arm` names the one to run.
    """

    run: int
    replicate: int
    seed: int
    settings: Mapping[str, Any]
    labels: Mapping[str, tuple[Any, Any]] = attrs.Factory(dict)
    """Extra columns for the run's row of the summary, as a (value, Polars type) pair for each column name."""
    arm: str | None = None

    def identity(self) -> pl.DataFrame:
        """Return a one-row table that identifies the run by its number, replicate, seed and any varied values."""
        columns = {name: (getattr(self, name), pl.Int64) for name in ("run", "replicate", "seed")} | dict(self.labels)
        return pl.DataFrame([pl.Series(name, [value], dtype) for name, (value, dtype) in columns.items()])


Report = Callable[[Job, Scenario, Results], Any]
"""A function that a worker calls on a finished run, to produce the data that it sends back."""


@attrs.frozen
class Outcome:
    """What a worker process sends back after a run.

    `report` holds the run's data if it succeeded, and `error` holds the message if it failed. Any warnings are sent
    too.
    """

    job: Job
    report: Any = None
    error: str | None = None
    traceback: str = ""
    warnings: tuple[tuple[str, type[Warning]], ...] = ()
    generators: frozenset[int] = frozenset()
    """Hashes of the states of any random generators, other than `sim.rng`, that the run drew from."""
    versions: Mapping[str, str] = attrs.Factory(dict)


@attrs.frozen
class File:
    """A table as Parquet bytes, with its schema as text."""

    content: bytes
    schema: str


def replicate_seed(seed: int, replicate: int) -> int:
    """Derive a replicate's seed from the scenario's `seed`. Scenarios with seeds 1 and 2, say, share no replicates.

    The result is small enough for R and Excel to hold exactly.
    """
    return derive(seed, "replicate", replicate) >> 17


def execute(packed: bytes | Scenario, code: str, report: Report, job: Job) -> Outcome:
    """Carry out one run and return its `Outcome`, which holds the error if the run failed.

    `packed` is the pickled scenario. It is unpickled afresh for each run, so that runs cannot affect each other through
    the user's global variables. `code` is the hash of ecs-village's code in the main process, which the worker's copy
    must match. `report` is a function that picks the data to send back from the finished run.
    """
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VillageWarning)
        generators = stray_draws.Generators(job.seed)
        try:
            if bundled_code() != code:
                raise SimulationError(
                    "This worker has a different version of ecs-village from the main process. Install the same "
                    "version on every machine. If you have just edited or upgraded ecs-village, restart Python."
                )
            with forgetting_imports():
                study, parts = unpack(packed) if isinstance(packed, bytes) else (packed, ())
                generators.watch(parts)
                scenario = variant(study, job.arm, {**job.settings, "seed": job.seed}, Place("override"))
                sim = Simulation(scenario)
                generators.watch(_system_attributes(sim))
                results = sim.run()
                generators.watch(_system_attributes(sim), is_late=True)
            reported = report(job, scenario, results)
            states, used_a_global = frozenset(generators.used()), generators.used_a_global()
        except (Exception, SystemExit) as error:
            return Outcome(job, error=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())
        finally:
            generators.restore()
    ours = [(str(w.message), w.category) for w in caught if w.category in (VillageWarning, VillageNote)]
    if used_a_global:
        ours.append((stray_draws.GLOBAL, VillageWarning))
    return Outcome(job, reported, warnings=tuple(ours), generators=states, versions=versions())


def _system_attributes(sim: Simulation) -> Iterator[Any]:
    """Yield the attributes of a simulation's systems, and the items of any that are dicts, lists or tuples."""
    for value in (value for system in sim.systems.values() for value in getattr(system, "__dict__", {}).values()):
        yield from value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else [value]


def as_files(job: Job, scenario: Scenario, results: Results) -> dict[str, File]:
    """Return each table of a run as Parquet bytes, compressed on the worker so that the main process only writes them.

    The summary's file also holds the package versions that made the run, and a checksum of each of the run's other
    files.
    """
    run, summary = pl.lit(job.run, pl.Int64), results["summary"].drop("run", "replicate", "seed")
    files = {name: as_file(results[name].with_columns(run=run)) for name in results if name != "summary"}
    check_labels(job.labels, summary.columns)
    about = {"versions": versions(), "checksums": {name: zlib.crc32(file.content) for name, file in files.items()}}
    metadata = {key: json.dumps(value) for key, value in about.items()}
    return files | {"summary": as_file(job.identity().hstack(summary.get_columns()), metadata)}


def check_labels(labels: Iterable[str], statistics: Iterable[str]) -> None:
    """Raise `ScenarioError` if a parameter that an experiment varies has the same name as a column of its results.

    Each varied parameter gets a column in the results, so the two would clash.
    """
    if both := sorted({"run", "replicate", "error", "traceback", *statistics}.intersection(labels)):
        raise ScenarioError(
            f'"{both[0]}" is varied, but the results have another column of that name. Rename the parameter or the '
            "statistic. Each parameter that an experiment varies gets its own column in the results."
        )


def as_file(table: pl.DataFrame, metadata: dict[str, str] | None = None) -> File:
    buffer = io.BytesIO()
    write_parquet(table, buffer, metadata)
    return File(buffer.getvalue(), str(table.schema))
