"""A sweep's folder, written a run at a time so that whatever stops the sweep, it can go on from there."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError, RunsFailed
from ecs_village.experiments.jobs import File, Outcome, as_file
from ecs_village.experiments.shipping import without_addresses
from ecs_village.folders import (
    FAILURES,
    MANIFEST,
    check_destination,
    check_not_in_use,
    locked,
    manifest_text,
    read_manifest,
    remove,
    run_file,
    runs_in,
)

_STAGING = ".writing"
_MAY_DIFFER = ("description", "replicates")


@contextmanager
def open_store(folder: Path, manifest: dict[str, Any], *, overwrite: bool) -> Iterator["Store"]:
    manifest = json.loads(manifest_text(manifest))
    with ExitStack() as stack:
        try:
            check_not_in_use(folder)
            _earlier_sweep(folder, manifest, overwrite=overwrite)  # a folder that is refused gains no lock file
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
            stack.callback(shutil.rmtree, folder / _STAGING, ignore_errors=True)
            store = Store(folder, manifest, overwrite=overwrite)
        except OSError as error:
            raise ResultsError(f"{folder} cannot be written to: {error.strerror}.") from error
        yield store


class Store:
    def __init__(self, folder: Path, manifest: dict[str, Any], *, overwrite: bool) -> None:
        self._folder = folder
        self._manifest: dict[str, Any] = manifest | {"tables": {}, "run_tables": {}, "uneven_tables": []}
        old = _earlier_sweep(folder, manifest, overwrite=overwrite)
        if old is None:
            remove(check_destination(folder, overwrite=overwrite, tables=["summary"]), folder)
        else:
            self._manifest |= {key: old[key] for key in ("run_tables", "uneven_tables")}
            # An analysis of the earlier runs would be out of date.
            remove([folder / table / name for table, names in old["tables"].items() for name in names], folder)
        self._save_manifest()
        tables = [table for table in self._manifest["run_tables"] if table != FAILURES]
        present = {table: set(runs_in(folder, table)) for table in tables}
        in_every_run = (runs for table, runs in present.items() if table not in self._manifest["uneven_tables"])
        self.finished = present.get("summary", set()).intersection(*in_every_run)
        """The runs that have all their files. What is left of any other is removed, and it runs again."""
        remove(
            [run_file(folder, table, run) for table, runs in present.items() for run in runs - self.finished], folder
        )
        remove(
            [run_file(folder, FAILURES, run) for run in self.finished.intersection(runs_in(folder, FAILURES))], folder
        )

    def add(self, outcome: Outcome) -> None:
        run, files = outcome.job.run, outcome.report
        if outcome.error is not None:
            row = outcome.job.identity().with_columns(error=pl.lit(outcome.error), traceback=pl.lit(outcome.traceback))
            files = {FAILURES: as_file(row)}
        with self._reporting_a_full_disk():
            self._note_tables(files)
            staged = {table: self._stage(table, files[table].content) for table in files}
            try:
                for table in sorted(staged, key=lambda table: table == "summary"):  # which marks the run done
                    (self._folder / table).mkdir(exist_ok=True)
                    staged[table].replace(run_file(self._folder, table, run))
            except BaseException:  # a reader that ignores the manifest would see part of a run
                remove([run_file(self._folder, table, run) for table in staged], self._folder)
                raise
            if outcome.error is None:
                self.finished.add(run)
                if FAILURES in self._manifest["run_tables"]:
                    remove([run_file(self._folder, FAILURES, run)], self._folder)

    def add_analysis(self, table: str, frame: pl.DataFrame) -> None:
        """Store a table that was worked out from all the runs."""
        with self._reporting_a_full_disk():
            check_destination(self._folder, overwrite=True, tables=[table])
            staged = self._stage(table, as_file(frame).content)
            # Listed first: after a kill, a file that the manifest lacked would be taken for the user's.
            self._manifest["tables"][table] = ["part-00000.parquet"]
            self._save_manifest()
            (self._folder / table).mkdir(exist_ok=True)
            staged.replace(self._folder / table / "part-00000.parquet")

    def align_tables(self) -> None:
        """Give all of a table's files the same columns and types, without which they cannot be read with a glob."""
        for table in self._manifest["uneven_tables"]:
            files = [run_file(self._folder, table, run) for run in runs_in(self._folder, table)]
            # Columns with no common type are left as they are, and reported when the table is read.
            with self._reporting_a_full_disk(), suppress(pl.exceptions.PolarsError):
                schemas = [tuple(pl.scan_parquet(file, glob=False).collect_schema().items()) for file in files]
                if len(distinct := dict.fromkeys(schemas)) > 1:
                    empty = pl.concat([pl.DataFrame(schema=dict(s)) for s in distinct], how="diagonal_relaxed")
                    for file, schema in zip(files, schemas, strict=True):
                        if schema != tuple(empty.schema.items()):
                            rows = pl.concat([empty, pl.read_parquet(file, glob=False)], how="diagonal_relaxed")
                            self._stage(table, as_file(rows).content).replace(file)

    def _note_tables(self, files: Mapping[str, File]) -> None:
        """A system's own table is uneven if some runs lack it, or give its columns other types."""
        known, uneven = self._manifest["run_tables"], set(self._manifest["uneven_tables"])
        new = [table for table in files if table not in known]
        if new:
            check_destination(self._folder, overwrite=True, tables=new)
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
        self._stage(MANIFEST, manifest_text(self._manifest)).replace(self._folder / MANIFEST)

    def _stage(self, name: str, content: bytes) -> Path:
        path = self._folder / _STAGING / name
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        return path

    @contextmanager
    def _reporting_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunsFailed(
                f"{self._folder} cannot be written to: {error.strerror}. The {len(self.finished):,} finished runs are "
                "safe. Put that right, and the same command will run the rest."
            ) from error


def _earlier_sweep(folder: Path, manifest: dict[str, Any], *, overwrite: bool) -> dict[str, Any] | None:
    """The manifest of the sweep to go on with, or None to start afresh. A folder fit for neither is refused."""
    if overwrite or not (folder / MANIFEST).exists():
        check_destination(folder, overwrite=overwrite, tables=["summary"])
        return None
    old = read_manifest(folder)
    _check_same_sweep(folder, old, manifest)
    return old


def _check_same_sweep(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Refuse to mix two experiments' runs. Only the number of replicates may rise."""
    cause = None
    if "run_tables" not in old:
        cause = (
            "a copy of a sweep's results, which cannot be continued" if "design" in old else "a single run's results"
        )
    elif difference := _difference(_essence(old), _essence(new), ""):
        cause = f"a sweep of another scenario: {difference}"
    elif old["design"]["code"] != new["design"]["code"]:
        whose = "your own systems'" if old["design"]["code"]["own"] != new["design"]["code"]["own"] else "ecs-village's"
        cause = f"a sweep that was run before {whose} code changed"
    elif old["design"]["runs"] > new["design"]["runs"]:
        cause = f"a larger sweep, of {old['design']['runs']:,} runs and not {new['design']['runs']:,}"
    if cause is not None:
        raise ResultsError(f"{folder} holds {cause}. Choose another folder, or start again with --overwrite.")


def _essence(manifest: dict[str, Any]) -> dict[str, Any]:
    """What decides the results. A class counts by its name and a table by its content, so a study can be moved."""
    scenario = {key: _no_paths(value) for key, value in manifest["scenario"].items() if key not in _MAY_DIFFER}
    model = {key: _class_name(value) for key, value in scenario["model"].items() if key not in ("setup", "figures")}
    for holder, key, specs in (
        (model, "setup", scenario["model"]["setup"]),
        (scenario, "systems", scenario["systems"]),
    ):
        holder[key] = [spec | {"use": _class_name(spec["use"]), "with": _no_addresses(spec["with"])} for spec in specs]
    design = {key: value for key, value in manifest["design"].items() if key not in ("code", "runs")}
    return scenario | {"model": model, "vary": list(scenario["vary"].items()), "design": design}


def _no_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _no_paths(item) for key, item in value.items() if key != "file" or "checksum" not in value}
    return [*map(_no_paths, value)] if isinstance(value, list) else value


def _checksums(levels: list[Any]) -> list[str]:
    return [level["checksum"] for level in levels if isinstance(level, dict) and "checksum" in level]


def _class_name(reference: Any) -> Any:
    return reference.rpartition(":")[2] if isinstance(reference, str) else reference


def _no_addresses(arguments: Any) -> str:
    return without_addresses(json.dumps(arguments, sort_keys=True))


def _difference(old: Any, new: Any, key: str) -> str | None:
    if isinstance(old, dict) and isinstance(new, dict):
        found = (_difference(old.get(name), new.get(name), f"{key}.{name}") for name in {**old, **new})
        return next(filter(None, found), None)
    if old == new:
        return None
    name = key.removeprefix(".").removeprefix("parameters.")
    if name.endswith(".checksum"):
        return f'the table for "{name.removesuffix(".checksum")}" has changed'
    if name == "vary":
        for (varied, before), (_, after) in zip(old, new, strict=False):
            if len(before) == len(after) and _checksums(before) != _checksums(after):
                return f'a table in `vary` for "{varied}" has changed'
    return f'"{name}" differs' if isinstance(old, list | dict) else f'"{name}" was {old} there, and is {new} here'
