"""A run's tables, in memory and as a folder of Parquet files."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import polars as pl

from ecs_village.errors import ResultsError, VillageWarning, suggest
from ecs_village.folders import (
    FAILURES,
    MANIFEST,
    check_destination,
    check_not_in_use,
    manifest_text,
    read_manifest,
    remove,
    table_files,
)
from ecs_village.tables.exporting import export_tables

_FILES_AT_ONCE = 100


class Chunks:
    """The parts of each table, in order. A large run's earlier parts wait in a temporary folder."""

    def __init__(self, parts: dict[str, list[pl.DataFrame | Path]] | None = None) -> None:
        self.parts = parts or {}
        self.opened = {part: _stamp(part) for files in self.parts.values() for part in files if isinstance(part, Path)}
        """Stored files as they were when opened."""
        self.folder: tempfile.TemporaryDirectory[str] | None = None
        self._inherited: list[object] = []

    def __deepcopy__(self, copies: object) -> "Chunks":
        """A fork shares the parts so far, and keeps their folder alive."""
        twin = Chunks()
        twin.parts = {table: parts.copy() for table, parts in self.parts.items()}
        twin._inherited = [*self._inherited, self.folder]
        return twin

    def add(self, table: str, frame: pl.DataFrame) -> None:
        self.parts.setdefault(table, []).append(frame)

    def of(self, table: str) -> list[pl.DataFrame | Path]:
        for part in self.parts[table]:
            if isinstance(part, Path) and part in self.opened and _stamp(part) != self.opened[part]:
                raise ResultsError(f"{part} has been replaced or removed since it was opened. Call read_results again.")
        return self.parts[table]

    def spill(self) -> None:
        self.folder = self.folder or tempfile.TemporaryDirectory(prefix="ecs-village-")
        for table, parts in self.parts.items():
            for index, part in enumerate(parts):
                if isinstance(part, pl.DataFrame):
                    parts[index] = path = Path(self.folder.name, f"{table}-{index}.parquet")
                    write_parquet(part, path)


class Results(Mapping[str, pl.DataFrame]):
    """Polars tables by name."""

    def __init__(self, chunks: Chunks, manifest: dict[str, Any] | Callable[[], dict[str, Any]]) -> None:
        self._chunks = chunks
        self._manifest = manifest

    @property
    def manifest(self) -> dict[str, Any]:
        """The format version, the resolved scenario, the seeds and the versions of the packages."""
        if not isinstance(self._manifest, dict):  # a sweep's runs never need theirs
            self._manifest = self._manifest()
        return self._manifest

    def __getitem__(self, table: str) -> pl.DataFrame:
        try:
            # Polars holds the metadata of every file in a scan, which for a sweep's summary outweighs the rows.
            parts = self._parts(table)
            batches = (parts[start : start + _FILES_AT_ONCE] for start in range(0, len(parts), _FILES_AT_ONCE))
            frames = [self._scan(table, batch).collect() for batch in batches]
            return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")
        except (pl.exceptions.PolarsError, OSError) as error:
            raise ResultsError(f'The table "{table}" cannot be read: {error}') from error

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

    def scan(self, table: str) -> pl.LazyFrame:
        """A table as a lazy frame. Keep these results alive until it has been collected."""
        return self._scan(table, self._parts(table))

    def _parts(self, table: str) -> list[pl.DataFrame | Path]:
        if table not in self._chunks.parts:
            never = self.manifest["scenario"]["record"]["every"] == "never"
            advice = "With `record: {every: never}` only the summary and events are kept." if never else None
            if "summary" not in self and (shortfall := self.shortfall()):
                advice = f"So far {shortfall}"
            raise _NoSuchTable(f'There is no table "{table}". {advice or suggest(table, self)}')
        return self._chunks.of(table)

    def _scan(self, table: str, parts: list[pl.DataFrame | Path]) -> pl.LazyFrame:
        files = [part for part in parts if isinstance(part, Path)]
        if len(files) == len(parts) and table not in self.manifest.get("uneven_tables", ()):
            return pl.scan_parquet(files, glob=False)
        frames = [p.lazy() if isinstance(p, pl.DataFrame) else pl.scan_parquet(p, glob=False) for p in parts]
        return pl.concat(frames, how="diagonal_relaxed")

    def shortfall(self) -> str | None:
        """What a sweep lacks, in words, or None if it has every run."""
        design = self.manifest.get("design")
        finished, failed = (len(self._chunks.parts.get(table, ())) for table in ("summary", FAILURES))
        if design is None or finished == design["runs"]:
            return None
        failures = f', and {failed:,} failed (see the table "{FAILURES}")' if failed else ""
        return f"only {finished:,} of {design['runs']:,} runs have finished{failures}. The same command runs the rest."

    def write(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `manifest.json`, and a folder of Parquet files for each table. Other files are left alone."""
        folder = Path(folder).expanduser()
        check_not_in_use(folder)
        old = check_destination(folder, overwrite=overwrite, tables=list(self))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
                self._stage(Path(staging))
                # Old results go only once the new ones are whole, and the manifest comes last.
                remove(old, folder)
                for path in [*sorted(Path(staging).glob("*/*.parquet")), Path(staging, MANIFEST)]:
                    target = folder / path.relative_to(staging)
                    target.parent.mkdir(exist_ok=True)
                    path.replace(target)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise ResultsError(f"{folder}: the results cannot be written: {error}") from error
        if {*map(Path.resolve, old)}.intersection(map(Path.resolve, self._chunks.opened)):
            self._chunks = open_results(folder.absolute())._chunks

    def export(
        self, out: str | os.PathLike[str], tables: Iterable[str] | None = None, *, overwrite: bool = False
    ) -> list[Path]:
        """Write some tables, or all, as a folder of CSV files; or as a workbook, if `out` ends in .xlsx."""
        names = [tables] if isinstance(tables, str) else tables or ["summary", *self]
        frames = {name: self.scan(name) for name in names}
        return export_tables(frames, Path(out).expanduser(), overwrite=overwrite)

    def _stage(self, staging: Path) -> None:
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


class _NoSuchTable(ResultsError, KeyError):
    __str__ = Exception.__str__


def _stamp(path: Path) -> tuple[int, ...] | None:
    with suppress(OSError):
        return (status := path.stat()).st_ino, status.st_size, status.st_mtime_ns
    return None


def write_parquet(frame: pl.DataFrame, path: Path | IO[bytes]) -> None:
    frame.write_parquet(path, compression="zstd", compression_level=6, row_group_size=1_000_000)


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open stored results. Tables are read when they are asked for. An unfinished sweep opens with a warning."""
    results = open_results(results_folder(folder))
    if shortfall := results.shortfall():
        warnings.warn(f"{folder}: {shortfall}", VillageWarning, stacklevel=2)
    return results


def results_folder(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise ResultsError(f"Expected a folder of results, not a {kind}. `Simulation.run` and `sweep` make results.")
    return Path(given).expanduser().absolute()


def open_results(folder: Path) -> Results:
    manifest = read_manifest(folder)
    chunks = Chunks({table: list(files) for table, files in table_files(folder, manifest).items()})
    for path, stamp in chunks.opened.items():
        if stamp is None:
            raise ResultsError(f"{path} is missing, so these results are not whole.")
    return Results(chunks, {key: value for key, value in manifest.items() if key not in ("tables", "run_tables")})
