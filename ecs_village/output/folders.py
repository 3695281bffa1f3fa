"""A folder of results: its manifest, which files belong to it, and whether it may be written to.

A single run's manifest lists its files under `tables`. A sweep gains files as it goes, so its manifest names only the
tables, under `run_tables`. Each run has one file in each, and is finished once its `summary` file exists.
"""

import json
import os
import re
from pathlib import Path
from typing import Any

from ecs_village.errors import ResultsError
from ecs_village.output.staging import LOCK, locked, undo_swap

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
FAILURES = "failures"
IMPACT = "impact"
"""The subfolder of a sweep's results that holds the impact analysis of its runs."""
INCOMING = ".incoming"
"""The subfolder in which a sweep that will replace a folder's results is kept until it is complete."""

_PART = re.compile(r"[\w-]+\.parquet")
_RUN = re.compile(r"run-(\d+)\.parquet")


def run_file(folder: Path, table: str, run: int) -> Path:
    """Return the path of the file with one run's rows of a table, in the results of a sweep (a batch of runs)."""
    return folder / table / f"run-{run:07}.parquet"


def runs_in(folder: Path, table: str) -> list[int]:
    """Return the numbers of the runs that have written a file for `table` in a folder of results, in order."""
    names = os.listdir(folder / table) if (folder / table).is_dir() else []
    return sorted(int(match[1]) for match in map(_RUN.fullmatch, names) if match)


def table_files(folder: Path, manifest: dict[str, Any]) -> dict[str, list[Path]]:
    """Return the files that make up each table in a folder of results, keyed by the table's name.

    The files of runs that did not finish are left out. The exception is the table "failures", whose purpose is to list
    the runs that failed.
    """
    files = {table: [folder / table / name for name in names] for table, names in manifest["tables"].items()}
    finished = runs_in(folder, "summary") if manifest.get("run_tables") else []
    for table in manifest.get("run_tables", ()):
        runs = finished
        if table == FAILURES:
            runs = sorted(set(runs_in(folder, table)).difference(finished))
        elif table in manifest["uneven_tables"]:
            runs = sorted(set(runs_in(folder, table)).intersection(finished))
        if runs:
            files[table] = [run_file(folder, table, run) for run in runs]
    return files


def check_not_in_use(folder: Path) -> None:
    """Raise `ResultsError` if a sweep (a batch of runs) is still writing to a folder."""
    if (folder / LOCK).exists():
        with locked(folder):
            pass


def manifest_text(manifest: dict[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=1, ensure_ascii=False, default=repr) + "\n").encode()


def check_destination(folder: Path, *, overwrite: bool, tables: list[str]) -> list[Path]:
    """Check that results with the given tables may be written to a folder, and return the old files to be replaced.

    Raises `ResultsError` if the folder is not writable, if unrelated files are in the way, or if it holds results and
    `overwrite` is False.
    """
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ResultsError(f"{nearest} is a file, and results need a folder. Choose another path.")
    if not os.access(nearest, os.W_OK):
        raise ResultsError(f"{nearest} cannot be written to. Choose another folder.")
    old = []
    undo_swap(folder)
    if (folder / MANIFEST).exists():
        try:
            manifest = read_manifest(folder)
        except ResultsError as error:
            raise ResultsError(f"{error} It will not be overwritten: choose another folder.") from None
        by_run = manifest.get("run_tables", [])
        old = [folder / table / name for table, names in manifest["tables"].items() for name in names]
        old += [run_file(folder, table, run) for table in by_run for run in runs_in(folder, table)]
        old += _impact_files(folder / IMPACT)
        old.append(folder / MANIFEST)
        tables = [*tables, *manifest["tables"], *by_run]
    known = set(old)
    for table in tables:
        for path in [folder / table] if (folder / table).is_file() else sorted((folder / table).glob("*.parquet")):
            if path not in known:
                raise ResultsError(
                    f"{path} is not part of any results, and is in the way. Move it, or write elsewhere."
                )
    if old and not overwrite:
        raise ResultsError(
            f"{folder} already holds results. Choose another folder, or replace them with --overwrite "
            "(overwrite=True in Python)."
        )
    return old


def _impact_files(folder: Path) -> list[Path]:
    """Return the files in which the function `impact` stored its analysis in `folder`, or an empty list if it has none.

    The analysis is computed from a set of runs, so these files must be replaced whenever the runs are.
    """
    try:
        manifest = read_manifest(folder)
    except ResultsError:  # There is none, or the folder is the user's own.
        return []
    files = [file for table in table_files(folder, manifest).values() for file in table]
    return [*files, folder / MANIFEST] if "impact" in manifest else []


def remove(files: list[Path], folder: Path) -> None:
    """Delete the files of old results from `folder`, and any subfolders that this leaves empty."""
    for path in sorted(files, key=lambda path: path.parent.name != "summary"):  # so that no run seems finished
        path.unlink(missing_ok=True)
    for path in {path.parent for path in files} - {folder}:
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def read_manifest(folder: Path) -> dict[str, Any]:
    """Read a folder's `manifest.json`. Raises `ResultsError` if it is missing, damaged or from a newer format."""
    path = folder / MANIFEST
    undo_swap(folder)
    if not path.is_file():
        raise ResultsError(f"{folder} holds no results: it has no {MANIFEST}. Give the folder that a run wrote to.")
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer:
            tables = manifest["tables"].items()
            named = all(table.isidentifier() and names and all(map(_PART.fullmatch, names)) for table, names in tables)
            named = named and all(table.isidentifier() for table in manifest.get("run_tables", ()))
            if not named or not manifest["scenario"]["record"]["every"]:
                raise ValueError
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise ResultsError(
            f"{path} is damaged, or is not a manifest of ecs-village results. "
            "A manifest is the file that lists a run's tables and settings. Check the folder, or repeat the run."
        ) from None
    if newer:
        raise ResultsError(
            f"{path} has format version {manifest['format_version']}, and this ecs-village reads up to "
            f"{FORMAT_VERSION}. Upgrade ecs-village."
        )
    return manifest
