"""One run as a worker carries it out."""

import io
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import polars as pl

from ecs_village.errors import ScenarioError, SimulationError, VillageNote, VillageWarning
from ecs_village.experiments.shipping import bundled_code, unpack
from ecs_village.randomness import derive
from ecs_village.results import Results, write_parquet
from ecs_village.scenario import Scenario
from ecs_village.simulation import Simulation

_ONE_AT_A_TIME = threading.Lock()
"""A Dask worker may have several threads, but warnings are caught for the whole process."""


@attrs.frozen
class Job:
    run: int
    replicate: int
    seed: int
    settings: Mapping[str, Any]
    labels: Mapping[str, tuple[Any, Any]] = attrs.Factory(dict)
    """Further columns for its row of the summary, each a value and a type."""

    def identity(self) -> pl.DataFrame:
        columns = {name: (getattr(self, name), pl.Int64) for name in ("run", "replicate", "seed")} | dict(self.labels)
        return pl.DataFrame([pl.Series(name, [value], dtype) for name, (value, dtype) in columns.items()])


Report = Callable[[Job, Scenario, Results], Any]
"""What a worker sends back of a run."""


@attrs.frozen
class Outcome:
    job: Job
    report: Any = None
    error: str | None = None
    traceback: str = ""
    warnings: tuple[tuple[str, type[Warning]], ...] = ()


@attrs.frozen
class File:
    content: bytes
    schema: str


def replicate_seed(seed: int, replicate: int) -> int:
    """Derived, so that neighbouring seeds share no replicates. It has under 15 digits, which R and Excel keep whole."""
    return derive(seed, "replicate", replicate) >> 17


def execute(packed: bytes, code: str, report: Report, job: Job) -> Outcome:
    """The scenario is unpacked for every run, so that what one run leaves in a user's globals never reaches another."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VillageWarning)
        try:
            if bundled_code() != code:
                raise SimulationError(
                    "This worker has another version of ecs-village. Install the same on each, or, "
                    "if it has just been edited, start Python again."
                )
            scenario = unpack(packed).override({**job.settings, "seed": job.seed})
            reported = report(job, scenario, Simulation(scenario).run())
        except (Exception, SystemExit) as error:
            return Outcome(job, error=f"{type(error).__name__}: {error}", traceback=traceback.format_exc())
    ours = [(str(w.message), w.category) for w in caught if w.category in (VillageWarning, VillageNote)]
    return Outcome(job, reported, warnings=tuple(ours))


def as_files(job: Job, scenario: Scenario, results: Results) -> dict[str, File]:
    """Each table as Parquet, compressed here so that the driver has only to write it."""
    files = {}
    for name, table in results.items():
        if name == "summary":
            table = table.drop("run", "replicate", "seed")
            check_labels(job.labels, table.columns)
            table = job.identity().hstack(table.get_columns())
        files[name] = as_file(table.with_columns(run=pl.lit(job.run, pl.Int64)))
    return files


def check_labels(labels: Iterable[str], statistics: Iterable[str]) -> None:
    if both := sorted({"run", "replicate", "error", "traceback", *statistics}.intersection(labels)):
        raise ScenarioError(f'"{both[0]}" is varied, but the results have another column of that name. Rename one.')


def as_file(table: pl.DataFrame) -> File:
    buffer = io.BytesIO()
    write_parquet(table, buffer)
    return File(buffer.getvalue(), str(table.schema))
