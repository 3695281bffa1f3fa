"""The folder of a sweep, which is written one run at a time so that an interrupted sweep can be continued."""

import json
import shutil
import warnings
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError, RunsFailed, VillageNote, VillageWarning
from ecs_village.experiments.continuing import check_same_run, check_same_sweep
from ecs_village.experiments.jobs import File, Outcome, as_file
from ecs_village.files.values import Unfit
from ecs_village.output.chunks import is_readable
from ecs_village.output.column_types import NULL, TEXT, conformed, wider
from ecs_village.output.folders import (
    FAILURES,
    INCOMING,
    MANIFEST,
    check_destination,
    check_not_in_use,
    manifest_text,
    read_manifest,
    remove,
    run_file,
    runs_in,
    table_files,
)
from ecs_village.output.staging import cause_of, locked, swap, write_whole

_STAGING = ".writing"
_KEPT = ("run_tables", "uneven_tables", "versions", "other_versions")


@contextmanager
def open_store(
    folder: Path, manifest: dict[str, Any], again: Callable[[Collection[int]], list[Outcome]], *, overwrite: bool
) -> Iterator["Store"]:
    """Lock an experiment's results folder, and yield a `Store` that writes runs to it.

    `again` is a function that repeats some finished runs, to check that they still give the same results. When existing
    results are overwritten, the new runs go to a subfolder until they have all finished.
    """
    manifest = json.loads(manifest_text(manifest))
    with ExitStack() as stack:
        try:
            check_not_in_use(folder)
            _earlier_sweep(folder, manifest, overwrite=overwrite)  # a folder that is refused gains no lock file
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
            home = folder / INCOMING if overwrite and (folder / MANIFEST).exists() else folder
            for place in {folder, home}:
                stack.callback(shutil.rmtree, place / _STAGING, ignore_errors=True)
            try:
                store = Store(home, manifest, again)
            except ResultsError:
                if home == folder:
                    raise
                shutil.rmtree(home)
                store = Store(home, manifest, again)
        except OSError as error:
            raise ResultsError(f"{folder} cannot be written to: {cause_of(error)}.") from error
        yield store


class Store:
    """Saves an experiment's runs to a folder, and keeps the manifest (the file that describes them) up to date."""

    def __init__(
        self, folder: Path, manifest: dict[str, Any], again: Callable[[Collection[int]], list[Outcome]]
    ) -> None:
        """Open a results folder, so that an experiment can be started or resumed in it.

        Any runs already there are checked to be from the same experiment. The files of incomplete runs are removed.
        """
        self.folder = folder
        self._manifest: dict[str, Any] = manifest | {"tables": {}, "run_tables": {}, "uneven_tables": []}
        self.finished: set[int] = set()
        """The numbers of the runs whose files are all present and undamaged. Any other run is made again."""
        if (old := _earlier_sweep(folder, manifest, overwrite=False)) is not None:
            self._manifest |= {key: old[key] for key in _KEPT if key in old}
            self.finished = {run for run in runs_in(folder, "summary") if self._has_intact_files(run)}
            for outcome in again(self.finished):
                check_same_run(folder, old, outcome)
            # An analysis of the earlier runs would be out of date.
            remove([folder / table / name for table, names in old["tables"].items() for name in names], folder)
        self._save_manifest()
        for table in sorted(self._manifest["run_tables"], key=lambda table: table != "summary"):
            runs = [run for run in runs_in(folder, table) if (run in self.finished) == (table == FAILURES)]
            remove([run_file(folder, table, run) for run in runs], folder)

    def _has_intact_files(self, run: int) -> bool:
        """Return whether all of a run's files are present and undamaged."""
        summary = run_file(self.folder, "summary", run)
        if not is_readable(summary) or "checksums" not in (about := pl.read_parquet_metadata(summary)):
            return self._report_damage(summary)
        for table, expected in json.loads(about["checksums"]).items():
            if not (file := run_file(self.folder, table, run)).exists():
                return False
            # An uneven table's file may have been written again, with the other runs' columns.
            if zlib.crc32(file.read_bytes()) != expected and not (
                table in self._manifest["uneven_tables"] and is_readable(file)
            ):
                return self._report_damage(file)
        return True

    def _report_damage(self, file: Path) -> bool:
        """Tell the user that a file is damaged and that its run will be repeated. Always return False."""
        warnings.warn(f"{file} is damaged, so its run is made again.", VillageNote, stacklevel=2)
        return False

    def end_at(self, changed: Mapping[str, Any]) -> None:
        """Save the entries in `changed` to the manifest, the file that describes an experiment's results.

        For example, an experiment that stops early records how many runs it really made.
        """
        self._manifest |= json.loads(manifest_text(dict(changed)))
        with self._reporting_a_full_disk():
            self._save_manifest()

    def replace_the_old(self) -> None:
        """Replace a folder's old results with the new ones, once an experiment run with `overwrite` has finished.

        Until then, the new results are kept in a temporary subfolder. Nothing happens if there are no old results.
        """
        if self.folder.name == INCOMING:
            folder, tables = self.folder.parent, table_files(self.folder, self._manifest)
            with self._reporting_a_full_disk():
                old = check_destination(folder, overwrite=True, tables=list(tables))
                swap(folder, old, self.folder, [*chain(*tables.values()), self.folder / MANIFEST])
            shutil.rmtree(self.folder, ignore_errors=True)
            self.folder = folder

    def add(self, outcome: Outcome) -> None:
        """Write a finished run's tables to the folder, or a row in the table `failures` if the run failed."""
        run, files = outcome.job.run, outcome.report
        if outcome.error is not None:
            row = outcome.job.identity().with_columns(error=pl.lit(outcome.error), traceback=pl.lit(outcome.traceback))
            files = {FAILURES: as_file(row)}
        with self._reporting_a_full_disk():
            self._note_tables(files)
            self._note_versions(outcome)
            staged = {table: self._stage(table, files[table].content) for table in files}
            try:
                for table in sorted(staged, key=lambda table: table == "summary"):  # last, as it marks the run done
                    (self.folder / table).mkdir(exist_ok=True)
                    staged[table].replace(run_file(self.folder, table, run))
            except BaseException:  # a reader that ignores the manifest would see part of a run
                remove([run_file(self.folder, table, run) for table in staged], self.folder)
                raise
            if outcome.error is None:
                self.finished.add(run)
                if FAILURES in self._manifest["run_tables"]:
                    remove([run_file(self.folder, FAILURES, run)], self.folder)

    def add_analysis(self, table: str, frame: pl.DataFrame) -> None:
        """Store a table that was worked out from all the runs."""
        with self._reporting_a_full_disk():
            check_destination(self.folder, overwrite=True, tables=[table])
            staged = self._stage(table, as_file(frame).content)
            # Listed first: after a kill, a file that the manifest lacked would be taken for the user's.
            self._manifest["tables"][table] = ["part-00000.parquet"]
            self._save_manifest()
            (self.folder / table).mkdir(exist_ok=True)
            staged.replace(self.folder / table / "part-00000.parquet")

    def align_tables(self) -> None:
        """Give every run's file of a table the same columns and types, so that the files can be read together."""
        for table in self._manifest["uneven_tables"]:
            files = [run_file(self.folder, table, run) for run in runs_in(self.folder, table)]
            with self._reporting_a_full_disk():
                schemas = [tuple(pl.scan_parquet(file, glob=False).collect_schema().items()) for file in files]
                common = _common_schema(dict.fromkeys(schemas))
                for file, schema in zip(files, schemas, strict=True):
                    if schema != tuple(common.items()):
                        about = {k: v for k, v in pl.read_parquet_metadata(file).items() if not k.startswith("ARROW")}
                        try:
                            rows = conformed(pl.read_parquet(file, glob=False), common)
                        except pl.exceptions.PolarsError as error:
                            raise ResultsError(
                                f'A column of the table "{table}" has types that cannot be combined across runs. '
                                f"Record the same type in every run. The cause is: {cause_of(error)}"
                            ) from error
                        self._stage(table, as_file(rows, about).content).replace(file)

    def _note_versions(self, outcome: Outcome) -> None:
        """Warn if a run used different versions of Python packages from those that the experiment began with.

        The different versions are also recorded with the results.
        """
        first = self._manifest["versions"]
        if outcome.versions and outcome.versions not in (first, *self._manifest.get("other_versions", ())):
            self._manifest.setdefault("other_versions", []).append(outcome.versions)
            self._save_manifest()
            changes = (
                f"{name} {now}, not {first.get(name)}"
                for name, now in outcome.versions.items()
                if first.get(name) != now
            )
            message = (
                f"{self.folder}: some runs use different package versions from those that the sweep began with "
                f"({'; '.join(changes)}). Their results may differ for that reason."
            )
            warnings.warn(message, VillageWarning, stacklevel=2)

    def _note_tables(self, files: Mapping[str, File]) -> None:
        """Record which result tables a run produced, in the manifest (the file that describes the folder's results).

        A table is also listed under `uneven_tables` if some runs lack it, or if its columns or types differ between
        runs.
        """
        known, uneven = self._manifest["run_tables"], set(self._manifest["uneven_tables"])
        new = [table for table in files if table not in known]
        if new:
            check_destination(self.folder, overwrite=True, tables=new)
        if FAILURES not in files:
            uneven |= {table for table in known if table != FAILURES and table not in files}
            uneven |= {
                table
                for table in files
                if known.get(table, "" if self.finished else None) not in (None, files[table].schema)
            }
        if new or len(uneven) > len(self._manifest["uneven_tables"]):
            known.update({table: files[table].schema for table in new})
            self._manifest["uneven_tables"] = sorted(uneven)
            self._save_manifest()

    def _save_manifest(self) -> None:
        self._stage(MANIFEST, manifest_text(self._manifest)).replace(self.folder / MANIFEST)

    def _stage(self, name: str, content: bytes) -> Path:
        """Write a file in the staging folder, from which it can be moved into place atomically, and return its path."""
        path = self.folder / _STAGING / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return write_whole(path, content)

    @contextmanager
    def _reporting_a_full_disk(self) -> Iterator[None]:
        """Turn an `OSError` within the block into `RunsFailed`, whose message says that the finished runs are safe."""
        try:
            yield
        except OSError as error:
            raise RunsFailed(
                f"{self.folder} cannot be written to: {cause_of(error, self.folder.parent)}. The "
                f"{len(self.finished):,} finished runs are safe. Once that is fixed, the same command runs the rest."
            ) from error


def _earlier_sweep(folder: Path, manifest: dict[str, Any], *, overwrite: bool) -> dict[str, Any] | None:
    """Return the saved description of the experiment to resume in `folder`, or None if the experiment starts afresh.

    Raises `ResultsError` if the folder holds something that can be neither continued nor replaced.
    """
    if overwrite or not (folder / MANIFEST).exists():
        check_destination(folder, overwrite=overwrite, tables=["summary"])
        return None
    old = read_manifest(folder)
    check_same_sweep(folder, old, manifest)
    return old


def _common_schema(schemas: Iterable[tuple[tuple[str, pl.DataType], ...]]) -> dict[str, pl.DataType]:
    """Return one schema that can hold all the given schemas.

    A column with conflicting types becomes text, with a warning.
    """
    common: dict[str, pl.DataType] = {}
    for name, dtype in chain(*schemas):
        try:
            common[name] = wider(common.get(name, NULL), dtype)
        except Unfit:
            message = (
                f'The column "{name}" holds {common[name]} in some runs and {dtype} in others, so it is made text. '
                "To avoid that, record the same type in every run."
            )
            warnings.warn(message, VillageWarning, stacklevel=2)
            common[name] = TEXT
    return common
