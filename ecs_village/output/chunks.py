"""Hold each table of results as a list of parts, which are data frames in memory or Parquet files on disk."""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.output.column_types import conformed
from ecs_village.output.staging import cause_of

Part = pl.DataFrame | Path


class TemporaryFolder:
    """A temporary folder that is deleted when this object is garbage-collected.

    The standard `TemporaryDirectory` is not used, because it gives a warning when it is cleaned up in that way.
    """

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="ecs-village-")
        weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


class Chunks:
    """Holds a run's tables of results, each as a list of blocks of rows, so that they need not all fit in memory.

    Each block (a "part") is a data frame or a Parquet file. A large run moves its earlier blocks to files in a
    temporary folder.
    """

    def __init__(self, parts: dict[str, list[Part]] | None = None) -> None:
        self.parts = parts or {}
        self.opened = {part: _stamp(part) for files in self.parts.values() for part in files if isinstance(part, Path)}
        """The inode, size and modification time of each stored file when it was opened, to detect later changes."""
        self.folder: TemporaryFolder | None = None
        self.inherited: list[object] = []
        """The temporary folders of the runs that this one was forked from."""
        self._whole: set[str] = set()
        self._spilled = 0

    def __deepcopy__(self, copies: object) -> "Chunks":
        """Copy the tables that have been recorded so far, for a simulation that is copied partway through its run.

        The rows are shared and not duplicated. Any temporary folder that holds them is kept for as long as the copy
        exists.
        """
        twin = Chunks()
        twin.parts, twin.opened = {table: parts.copy() for table, parts in self.parts.items()}, self.opened
        twin.inherited = self.temporary
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the tables. Rows in temporary files are included, because the pickle may outlive those files."""
        if not self.temporary:
            return Chunks, (self.parts,), {"opened": self.opened}
        return Chunks, ({table: [*map(_frame, self.of(table))] for table in self.parts},)

    @property
    def temporary(self) -> list[object]:
        """The temporary folders that hold these tables' files. Each is deleted once nothing refers to it."""
        return [*self.inherited, *filter(None, [self.folder])]

    def add(self, table: str, frame: pl.DataFrame) -> None:
        self.parts.setdefault(table, []).append(frame)

    def of(self, table: str) -> list[Part]:
        """Return the data frames and Parquet files that together hold a table's rows.

        Raises `ResultsError` if a stored file is damaged or has changed since it was opened.
        """
        parts = self.unchanged(table, self.parts[table])
        self._whole.add(table)
        return parts

    def scan(self, table: str) -> pl.LazyFrame:
        """Return a lazy frame of all the rows that a table has so far, without yet reading those in files."""
        parts = self.parts[table]
        return pl.concat([pl.scan_parquet(one, glob=False) if isinstance(one, Path) else one.lazy() for one in parts])

    def unchanged(self, table: str, parts: list[Part]) -> list[Part]:
        """Check that the stored files of a table are still intact, and return `parts` unchanged.

        `parts` holds the table's rows as data frames and paths of files. Raises `ResultsError` if a file is truncated,
        or has changed since the results were opened.
        """
        for part in (part for part in parts if isinstance(part, Path) and part in self.opened):
            if _stamp(part) != self.opened[part]:
                raise ResultsError(f"{part} has been replaced or removed since it was opened. Call read_results again.")
            if table not in self._whole and not has_both_ends(part):
                raise damaged(part)
        return parts

    def spill(self) -> None:
        """Free memory by moving all the rows that are still in data frames to files in the temporary folder."""
        for table, parts in self.parts.items():
            parts[:] = [self._spill(table, part) if isinstance(part, pl.DataFrame) else part for part in parts]

    def conform(self, table: str) -> None:
        """Give all of a table's rows the columns and types of its latest rows, as when a run adds a column."""
        schema = _frame((parts := self.parts[table])[-1]).schema
        for index, part in enumerate(parts[:-1]):
            if isinstance(part, pl.DataFrame):
                parts[index] = conformed(part, schema)
            elif list(pl.scan_parquet(part, glob=False).collect_schema().items()) != list(schema.items()):
                parts[index] = self._spill(table, conformed(_frame(part), schema))

    def _spill(self, table: str, frame: pl.DataFrame) -> Path:
        """Write a block of a table's rows to a new file in the temporary folder, and return the file's path."""
        self._spilled += 1
        try:
            self.folder = self.folder or TemporaryFolder()
            write_parquet(frame, path := Path(self.folder.name, f"{table}-{self._spilled}.parquet"))
        except (OSError, pl.exceptions.PolarsError) as error:
            advice = (
                "Make room there, point TMPDIR elsewhere, or record less often. "
                "TMPDIR is the environment variable that names this folder, "
                "and the scenario's `record.every` sets how often results are recorded."
            )
            raise ResultsError(
                f"The temporary folder cannot hold this run's tables: {cause_of(error)}. {advice}"
            ) from error
        return path


def write_parquet(frame: pl.DataFrame, path: Path | IO[bytes], metadata: dict[str, str] | None = None) -> None:
    frame.write_parquet(path, compression="zstd", compression_level=6, row_group_size=1_000_000, metadata=metadata)


def has_both_ends(path: Path) -> bool:
    """Return whether a file starts and ends with Parquet's marker, as a quick check that it is not truncated."""
    with suppress(OSError), path.open("rb", buffering=0) as file:
        start = file.read(4)
        file.seek(-4, os.SEEK_END)
        return start == file.read(4) == b"PAR1"
    return False


def is_readable(path: Path) -> bool:
    """Return whether a Parquet file can be read in full."""
    try:
        pl.read_parquet(path, glob=False)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False
    return True


def damaged(path: Path) -> ResultsError:
    """Return the error to raise for a damaged file of results, with advice on how to replace it."""
    advice = "Copy the results again, or repeat the run."
    if path.name.startswith("run-"):
        advice = "The same sweep command makes that run again."
    return ResultsError(f"{path} is damaged, and cannot be read. {advice}")


def _frame(part: Part) -> pl.DataFrame:
    return part if isinstance(part, pl.DataFrame) else pl.read_parquet(part, glob=False)


def _stamp(path: Path) -> tuple[int, ...] | None:
    """Return a file's inode, size and modification time, or None if it does not exist."""
    with suppress(OSError):
        return (status := path.stat()).st_ino, status.st_size, status.st_mtime_ns
    return None
