"""A run's tables, in memory and as a folder of Parquet files."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError, suggest

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PART = re.compile(r"[\w-]+\.parquet")
_PACKAGES = ("ecs-village", "attrs", "esper", "numpy", "polars", "scipy")


class Chunks:
    """The parts of each table, in order. A large run's earlier parts wait in a temporary folder."""

    def __init__(self, parts: dict[str, list[pl.DataFrame | Path]] | None = None) -> None:
        self.parts = parts or {}
        self.opened = {part: _stamp(part) for files in self.parts.values() for part in files if isinstance(part, Path)}
        """Stored files as they were when opened."""
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def add(self, table: str, frame: pl.DataFrame) -> None:
        self.parts.setdefault(table, []).append(frame)

    def of(self, table: str) -> list[pl.DataFrame | Path]:
        for part in self.parts[table]:
            if isinstance(part, Path) and part in self.opened and _stamp(part) != self.opened[part]:
                raise ResultsError(f"{part} has been replaced or removed since it was opened. Call read_results again.")
        return self.parts[table]

    def spill(self) -> None:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="ecs-village-")
        for table, parts in self.parts.items():
            for index, part in enumerate(parts):
                if isinstance(part, pl.DataFrame):
                    parts[index] = path = Path(self._folder.name, f"{table}-{index}.parquet")
                    write_parquet(part, path)


class Results(Mapping[str, pl.DataFrame]):
    """Polars tables by name."""

    def __init__(self, chunks: Chunks, manifest: dict[str, Any]) -> None:
        self.manifest = manifest
        """The format version, the resolved scenario, the seeds and the versions of the packages."""
        self._chunks = chunks

    def __getitem__(self, table: str) -> pl.DataFrame:
        try:
            return self.scan(table).collect()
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
        if table not in self._chunks.parts:
            never = self.manifest["scenario"]["record"]["every"] == "never"
            advice = "With `record: {every: never}` only the summary and events are kept." if never else None
            raise _NoSuchTable(f'There is no table "{table}". {advice or suggest(table, self)}')
        parts = self._chunks.of(table)
        return pl.concat([p.lazy() if isinstance(p, pl.DataFrame) else pl.scan_parquet(p, glob=False) for p in parts])

    def write(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `manifest.json`, and a folder of Parquet files for each table. Other files are left alone."""
        folder = Path(folder).expanduser()
        old = check_destination(folder, overwrite=overwrite, tables=list(self))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as staging:
                self._stage(Path(staging))
                # Old results go only once the new ones are whole, and the manifest comes last.
                for path in old:
                    path.unlink(missing_ok=True)
                for path in {path.parent for path in old} - {folder}:
                    if path.is_dir() and not any(path.iterdir()):
                        path.rmdir()
                for path in [*sorted(Path(staging).glob("*/*.parquet")), Path(staging, MANIFEST)]:
                    target = folder / path.relative_to(staging)
                    target.parent.mkdir(exist_ok=True)
                    path.replace(target)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise ResultsError(f"{folder}: the results cannot be written: {error}") from error
        if any(path.resolve() in map(Path.resolve, old) for path in self._chunks.opened):
            self._chunks = read_results(folder)._chunks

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
        text = json.dumps(self.manifest | {"tables": files}, indent=1, ensure_ascii=False, default=repr)
        (staging / MANIFEST).write_text(text + "\n", encoding="utf-8")


class _NoSuchTable(ResultsError, KeyError):
    __str__ = Exception.__str__


def _stamp(path: Path) -> tuple[int, ...] | None:
    with suppress(OSError):
        return (status := path.stat()).st_ino, status.st_size, status.st_mtime_ns
    return None


def write_parquet(frame: pl.DataFrame, path: Path) -> None:
    frame.write_parquet(path, compression="zstd", compression_level=6, row_group_size=1_000_000)


def describe_run(scenario: dict[str, Any], seeds: list[int]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "scenario": scenario, "seeds": seeds, "versions": dict(_versions())}


@cache
def _versions() -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES}


def check_destination(folder: Path, *, overwrite: bool, tables: list[str]) -> list[Path]:
    """Refuse a folder that results should not be written to. Otherwise, return the files that they would replace."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ResultsError(f"{nearest} is a file, and results need a folder.")
    if not os.access(nearest, os.W_OK):
        raise ResultsError(f"{nearest} cannot be written to. Choose another folder.")
    old = []
    if (folder / MANIFEST).exists():
        try:
            listed = _read_manifest(folder)["tables"]
        except ResultsError as error:
            raise ResultsError(f"{error} It will not be overwritten: choose another folder.") from None
        old = [folder / MANIFEST, *(folder / table / name for table, names in listed.items() for name in names)]
        tables = [*tables, *listed]
    for table in tables:
        for path in [folder / table] if (folder / table).is_file() else sorted((folder / table).glob("*.parquet")):
            if path not in old:
                raise ResultsError(
                    f"{path} is not part of any results, and is in the way. Move it, or write elsewhere."
                )
    if old and not overwrite:
        raise ResultsError(
            f"{folder} already holds results. Choose another folder, or replace them with --overwrite "
            "(overwrite=True in Python)."
        )
    return old


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open results that `Results.write` or the command line stored. Tables are read when they are asked for."""
    folder = Path(folder).expanduser().absolute()
    manifest = _read_manifest(folder)
    paths = {table: [folder / table / name for name in names] for table, names in manifest.pop("tables").items()}
    for path in (path for files in paths.values() for path in files):
        if not path.is_file():
            raise ResultsError(f"{path} is missing, so these results are not whole.")
    return Results(Chunks({table: list(files) for table, files in paths.items()}), manifest)


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise ResultsError(f"{folder} holds no results: it has no {MANIFEST}.")
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer:
            tables = manifest["tables"].items()
            named = all(table.isidentifier() and names and all(map(_PART.fullmatch, names)) for table, names in tables)
            if not named or not manifest["scenario"]["record"]["every"]:
                raise ValueError
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise ResultsError(f"{path} is damaged, or is not a manifest of ecs-village results.") from None
    if newer:
        raise ResultsError(
            f"{path} has format version {manifest['format_version']}, and this ecs-village reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    return manifest
