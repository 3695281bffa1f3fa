"""The checks that a folder's runs are those that this sweep would make, before it adds more.

The scenario, the code and the declared input files must be the same, and some finished runs must come out the same.
"""

import io
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.experiments.jobs import Job, Outcome
from ecs_village.output.column_types import conformed
from ecs_village.output.folders import FAILURES, run_file

MAY_DIFFER = ("description", "replicates", "layers", "inputs", "land_unit")
_MOST_REPEATED = 16


def refusal(folder: Path, cause: str) -> ResultsError:
    return ResultsError(f"{folder} holds {cause}. Choose another folder, or start again with --overwrite.")


def check_same_sweep(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Refuse to mix two experiments' runs. Only the number of replicates may rise."""
    if "run_tables" not in old:
        is_copy = "design" in old
        raise refusal(
            folder, "a copy of a sweep's results, which cannot be continued" if is_copy else "a single run's results"
        )
    if old["design"]["code"]["bundled"] != new["design"]["code"]["bundled"]:
        raise refusal(folder, "a sweep that was run before ecs-village's code changed")
    if difference := _difference(_essence(old), _essence(new), ""):
        raise refusal(folder, f"a sweep of another scenario: {difference}")
    if old["design"]["code"] != new["design"]["code"]:
        raise refusal(
            folder, "a sweep that was run before your own systems' code changed, or a value or package that it uses"
        )
    if old["design"]["runs"] > new["design"]["runs"]:
        raise refusal(folder, f"a larger sweep, of {old['design']['runs']:,} runs and not {new['design']['runs']:,}")
    before, now = old["design"].get("inputs", []), new["design"].get("inputs", [])
    for name, _ in (one for one in now if one not in before and one[0] in dict(before)):
        raise refusal(folder, f"a sweep whose runs read {name}, which has changed since")


def runs_to_repeat(finished: Iterable[Job], varied: Collection[str]) -> list[Job]:
    """Choose the finished runs to make again: from the last back, each that has a new arm or varied value.

    A system may read a file under only one of those. Beyond the named arms there is a limit, to keep continuing cheap.
    """
    chosen: list[Job] = []
    met: set[tuple[str, str]] = set()
    for job in sorted(finished, key=lambda job: -job.run):
        labels = {(key, repr(value)) for key, (value, _) in job.labels.items() if key in varied}
        if all(job.arm != one.arm for one in chosen) or (labels - met and len(chosen) < _MOST_REPEATED):
            chosen.append(job)
            met |= labels
    return chosen


def check_same_run(folder: Path, manifest: Mapping[str, Any], again: Outcome) -> None:
    """Refuse to continue unless a finished run, made again, gives the tables that it gave before."""
    run, cause = again.job.run, None
    if again.error is not None:
        cause = f"now fails, with {again.error}"
    else:
        stored = [name for name in manifest["run_tables"] if name != FAILURES and run_file(folder, name, run).exists()]
        for table in sorted({*stored, *again.report}):
            if (
                table not in stored
                or table not in again.report
                or not _is_same(run_file(folder, table, run), again.report[table].content)
            ):
                cause = f'gives another table "{table}" when it is made again'
    if cause is not None:
        why = "Something that it uses has changed, or it depends on more than its seed"
        raise refusal(folder, f"a sweep whose run {run} {cause}. {why}")


def _is_same(file: Path, content: bytes) -> bool:
    """The stored table may have been given the columns and types of other runs'."""
    old, new = pl.read_parquet(file, glob=False), pl.read_parquet(io.BytesIO(content))
    try:
        return {*new.columns} <= {*old.columns} and _in_one_order(conformed(new, old.schema)).equals(_in_one_order(old))
    except pl.exceptions.PolarsError:
        return False


def _in_one_order(table: pl.DataFrame) -> pl.DataFrame:
    """Sort a table's rows, since Polars gives those of a `group_by` in any order."""
    return table[table.hash_rows().arg_sort()]


def _essence(manifest: dict[str, Any]) -> dict[str, Any]:
    """Return what decides the results. A class counts by name and a table by content, so a study can be moved."""
    scenario = {key: _movable(value, key) for key, value in manifest["scenario"].items() if key not in MAY_DIFFER}
    del scenario["model"]["figures"]
    for arm in scenario.get("arms", {}).values():
        arm.pop("inputs", None)
    design = {key: value for key, value in manifest["design"].items() if key not in ("code", "runs", "inputs")}
    in_order = {"vary": list(scenario["vary"].items()), "order of the arms": ", ".join(scenario.get("arms", ()))}
    return scenario | in_order | {"design": design}


def _movable(value: Any, name: str) -> Any:
    if isinstance(value, dict):
        kept = (key for key in value if key != "file" or "checksum" not in value)
        return {key: _class_name(value[key]) if name == "model" else _movable(value[key], key) for key in kept}
    if isinstance(value, list):
        return [_movable(item, name) for item in value]
    return _class_name(value) if name == "use" else value


def _checksums(levels: list[Any]) -> list[str]:
    return [level["checksum"] for level in levels if isinstance(level, dict) and "checksum" in level]


def _class_name(reference: Any) -> Any:
    return reference.rpartition(":")[2] if isinstance(reference, str) else _movable(reference, "")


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
