"""A run's tables, in memory and as a folder of Parquet files."""

import os
import shutil
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError, VillageNote, VillageWarning, suggest
from ecs_village.output.chunks import Chunks, TemporaryFolder, damaged, is_readable, write_parquet
from ecs_village.output.displays import of_results
from ecs_village.output.export import export_tables
from ecs_village.output.folders import (
    FAILURES,
    INCOMING,
    MANIFEST,
    check_destination,
    check_not_in_use,
    manifest_text,
    read_manifest,
    run_file,
    table_files,
)
from ecs_village.output.staging import cause_of, staging, swap

_FILES_AT_ONCE = 100


class Results(Mapping[str, pl.DataFrame]):
    """The output of a run or an experiment: a read-only mapping from the names of tables to Polars data frames.

    `Simulation.run`, `sweep` and `read_results` return one. Stored tables are read only when they are asked for. Asking
    for a table that does not exist raises `ResultsError`.

    Example:
        `list(results)` names the tables, and `results["summary"]` returns the one with a row for each run.
    """

    _summary: pl.DataFrame | None = None
    """The cached summary table, which every figure asks for and which is slow to read, with a file for each run.

    The default is set on the class because pickles from release 0.1 lack the attribute.
    """

    def __init__(self, chunks: Chunks, manifest: dict[str, Any] | Callable[[], dict[str, Any]]) -> None:
        self._chunks = chunks
        self._manifest = manifest

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_manifest": self.manifest}

    @property
    def manifest(self) -> dict[str, Any]:
        """A dict with the results' format version, the full scenario, the seeds and the packages' versions."""
        if not isinstance(self._manifest, dict):  # It is built on demand, as a sweep's runs never need theirs.
            self._manifest = self._manifest()
        return self._manifest

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table != "summary":
            return self._read(table)
        self._parts(table)
        if self._summary is None:
            self._summary = self._read(table)
        return self._summary.clone()

    def _read(self, table: str) -> pl.DataFrame:
        with self._naming_damage(table):
            # Polars holds the metadata of every file in a scan, which for a sweep's summary outweighs the rows.
            parts = self._parts(table)
            batches = (parts[start : start + _FILES_AT_ONCE] for start in range(0, len(parts), _FILES_AT_ONCE))
            frames = [self._scan(table, batch).collect() for batch in batches]
            return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._chunks.parts))

    def __len__(self) -> int:
        return len(self._chunks.parts)

    def __contains__(self, table: object) -> bool:
        return table in self._chunks.parts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and list(self) == list(other) and all(self[t].equals(other[t]) for t in self)

    def __repr__(self) -> str:
        return f"Results({', '.join(self)})"

    def __str__(self) -> str:
        """Return the findings in sentences, if the function `impact` or `best` made these results.

        For any other results, return the names of the tables.
        """
        if not (told := self.manifest.get("impact", self.manifest.get("best", {})).get("in_words")):
            return repr(self)
        paragraphs = [*(f"{arm} {text}".strip() for arm, text in told["paragraphs"]), told["basis"]]
        return "\n\n".join(textwrap.fill(text, 100) for text in paragraphs)

    def _repr_html_(self) -> str:
        return of_results(self, self.manifest, self.shortfall())

    def scan(self, table: str) -> pl.LazyFrame:
        """Return the named table as a Polars lazy frame, so that a large one can be filtered without loading all of it.

        Raises `ResultsError` if there is no such table, or if its files have changed since they were opened.
        """
        frame = self._scan(table, self._parts(table))
        if not (folders := self._chunks.temporary):
            return frame
        # A step that does nothing, but that keeps the folders for as long as any query that is built on this one.
        passes = dict.fromkeys(("predicate_pushdown", "projection_pushdown", "slice_pushdown", "streamable"), True)
        return frame.map_batches(lambda rows, _=folders: rows, validate_output_schema=False, **passes)  # type: ignore[misc, arg-type]

    @contextmanager
    def _naming_damage(self, *tables: str) -> Iterator[None]:
        """Within a `with` block, turn a read error into a `ResultsError` that names the damaged file.

        The files of the given `tables` are searched for the damage, or those of all tables if none is given.
        """
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ResultsError) as error:
            if isinstance(error, ResultsError) and not isinstance(error.__cause__, pl.exceptions.PolarsError):
                raise
            for part in (part for table in tables or self for part in self._chunks.parts[table]):
                if isinstance(part, Path) and not is_readable(part):
                    raise damaged(part) from error
            if len(tables) != 1 or isinstance(error, ResultsError):
                raise
            raise ResultsError(f'The table "{tables[0]}" cannot be read: {error}') from error

    def _parts(self, table: str) -> list[pl.DataFrame | Path]:
        """Return the frames and files that make up a table. Raises `ResultsError` if there is no such table."""
        if table not in self._chunks.parts:
            never = self.manifest["scenario"]["record"]["every"] == "never"
            advice = "With `record: {every: never}` only the summary and events are kept." if never else None
            if "summary" not in self and (shortfall := self.shortfall()):
                advice = f"So far {shortfall}"
            raise _NoSuchTable(f'There is no table "{table}". {advice or suggest(table, self)}')
        return self._chunks.of(table)

    def _scan(self, table: str, parts: list[pl.DataFrame | Path]) -> pl.LazyFrame:
        """Combine the data frames and Parquet files in `parts`, which hold rows of one table, into one lazy frame."""
        files = [part for part in parts if isinstance(part, Path)]
        if len(files) == len(parts) and table not in self.manifest.get("uneven_tables", ()):
            return pl.scan_parquet(files, glob=False)
        frames = [p.lazy() if isinstance(p, pl.DataFrame) else pl.scan_parquet(p, glob=False) for p in parts]
        return pl.concat(frames, how="diagonal_relaxed")

    def shortfall(self) -> str | None:
        """Return a sentence on how many of an experiment's runs have finished, or None if all of them have."""
        design = self.manifest.get("design")
        finished, failed = (len(self._chunks.parts.get(table, ())) for table in ("summary", FAILURES))
        if design is None or finished == design["runs"]:
            return None
        failures = f', and {failed:,} failed (see the table "{FAILURES}")' if failed else ""
        return f"only {finished:,} of {design['runs']:,} runs have finished{failures}. The same command runs the rest."

    def write(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Store the results in a folder, from which `read_results` can open them.

        The folder gets `manifest.json`, and a subfolder of Parquet files for each table. Other files in it are left
        alone.

        Args:
            folder: The folder to write to. It is created if need be.
            overwrite: Whether to replace results that the folder already holds.

        Raises:
            ResultsError: The folder holds results and `overwrite` is False, a batch of runs is still writing to it, or
                writing fails.
        """
        folder = Path(folder).expanduser()
        check_not_in_use(folder)
        old = check_destination(folder, overwrite=overwrite, tables=list(self))
        try:
            with staging(folder) as staged:
                self._stage(staged)
                swap(folder, old, staged, [*sorted(staged.glob("*/*.parquet")), staged / MANIFEST])
        except (OSError, pl.exceptions.PolarsError) as error:
            kept = " The old ones are as they were." if old else ""
            raise ResultsError(f"{folder}: the results cannot be written: {cause_of(error, folder)}.{kept}") from error
        if {*map(Path.resolve, old)}.intersection(map(Path.resolve, self._chunks.opened)):
            self._chunks = open_results(folder.absolute())._chunks

    def export(
        self, out: str | os.PathLike[str], tables: Iterable[str] | None = None, *, overwrite: bool = False
    ) -> list[Path]:
        """Write tables as CSV files or as an Excel workbook, for use in R or a spreadsheet.

        Args:
            out: A folder, which gets a CSV file for each table; or an .xlsx file; or a .csv file, for a single table.
            tables: The names of the tables to write. By default, all are written.
            overwrite: Whether to replace files that already exist.

        Returns:
            The paths of the files that were written.

        Raises:
            ResultsError: A table does not exist or is too large for a sheet, a file exists and `overwrite` is False, or
                writing fails.

        Example:
            `results.export("results.xlsx", ["summary"])` writes a workbook with one sheet.
        """
        names = [tables] if isinstance(tables, str) else tables or sorted(self, key=lambda name: name != "summary")
        frames = {name: self.scan(name) for name in names}
        with self._naming_damage(*frames):
            return export_tables(frames, Path(out).expanduser(), overwrite=overwrite)

    def _stage(self, staging: Path) -> None:
        """Write every table's Parquet files and the manifest into an empty folder."""
        files = {}
        for table in self:
            parts = self._chunks.of(table)
            (staging / table).mkdir()
            files[table] = [f"part-{index:05}.parquet" for index in range(len(parts))]
            for name, part in zip(files[table], parts, strict=True):
                if isinstance(part, pl.DataFrame):
                    write_parquet(part, staging / table / name)
                else:
                    shutil.copyfile(part, staging / table / name)
        (staging / MANIFEST).write_bytes(manifest_text(self.manifest | {"tables": files}))


class OneRun(Results):
    """A view of an experiment's results that has only the rows of the run numbered `run`.

    If `run` is None, the first run is used.
    """

    def __init__(self, results: Results, run: int | None) -> None:
        super().__init__(results._chunks, {key: value for key, value in results.manifest.items() if key != "design"})
        runs = results["summary"]["run"]
        self._run = runs.min() if run is None else run
        if self._run not in runs:
            raise ResultsError(
                f"There is no run {run}: these results have runs numbered from {min(runs)} to {max(runs)}."
            )

    def _scan(self, table: str, parts: Any) -> pl.LazyFrame:
        return super()._scan(table, parts).filter(run=self._run)


def scan_runs(results: Results, table: str, runs: Collection[int]) -> pl.LazyFrame:
    """Return a lazy frame of the rows of `table` that belong to `runs`.

    If each run has its own file, as in a sweep, the other runs' files are not opened.
    """
    parts = results._chunks.parts.get(table) or results._parts(table)
    names = {run_file(Path(), table, run).name for run in runs}
    own = [part for part in parts if not isinstance(part, Path) or part.name in names or part.name.startswith("part-")]
    return results._scan(table, results._chunks.unchanged(table, own or parts[:1])).filter(
        pl.col("run").is_in(list(runs))
    )


@contextmanager
def naming_damage(results: Results) -> Iterator[None]:
    """Check that no file of the results is truncated or has changed, and then run the `with` block.

    An error in reading a damaged file within the block becomes a `ResultsError` that names the file.
    """
    with results._naming_damage():
        for table in results:
            results._parts(table)
        yield


class _NoSuchTable(ResultsError, KeyError):
    """The error for an unknown table. It is a `KeyError` too, so that `Results.get` works as it does on a dict."""

    __str__ = Exception.__str__


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results that a run or an experiment stored in a folder.

    Returns a `Results`, whose tables are read only when they are asked for. There is a warning if some of an
    experiment's runs have not finished. Raises `ResultsError` if the folder holds no results, lacks one of their files,
    or was written in a newer format.
    """
    results = open_results(results_folder(folder))
    if shortfall := results.shortfall():
        warnings.warn(f"{folder}: {shortfall}", VillageWarning, stacklevel=2)
    if (results_folder(folder) / INCOMING / MANIFEST).exists():
        newer = f"a sweep that is to replace these results is unfinished, in {Path(folder, INCOMING)}"
        warnings.warn(f"{folder}: {newer}. The old results have been opened.", VillageNote, stacklevel=2)
    return results


def results_folder(given: object) -> Path:
    """Return the absolute path of a folder of results. Raises `ResultsError` if the argument is not a path."""
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise ResultsError(
            f"Expected the path of a folder of results, not a {kind}. "
            "To get results from a scenario, run it with `Simulation.run` or `sweep`."
        )
    return Path(given).expanduser().absolute()


def open_results(folder: Path, temporary: TemporaryFolder | None = None) -> Results:
    """Open stored results as `read_results` does, but with no warning if some runs are unfinished.

    If the results are in a temporary folder, pass it as `temporary`, so that it is not deleted while they are in use.
    """
    manifest = read_manifest(folder)
    chunks = Chunks({table: list(files) for table, files in table_files(folder, manifest).items()})
    chunks.folder = temporary
    for path, stamp in chunks.opened.items():
        if stamp is None:
            advice = " The same sweep command makes that run again." if path.name.startswith("run-") else ""
            raise ResultsError(f"{path} is missing, so these results are incomplete.{advice}")
    return Results(chunks, {key: value for key, value in manifest.items() if key not in ("tables", "run_tables")})
