"""Checks that the runs already in a folder belong to the same sweep, before more runs are added to it.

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
"""The keys of a stored scenario that may change without making it another study."""
_MOST_REPEATED = 16


def refusal(folder: Path, cause: str) -> ResultsError:
    """Return the error to raise when an experiment cannot add its runs to the results already in `folder`.

    `cause` describes what the folder holds, such as "a single run's results".
    """
    return ResultsError(f"{folder} holds {cause}. Choose another folder, or start again with --overwrite.")


def check_same_sweep(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Raise `ResultsError` unless `old` and `new`, the saved settings of two experiments, are for the same experiment.

    This keeps the runs of two experiments from being mixed in one folder. The scenario, code and input files must be
    the same. The number of replicates may rise, and settings that affect no result, such as `description`, may change.
    """
    if "run_tables" not in old:
        is_copy = "design" in old
        raise refusal(
            folder, "a copy of a sweep's results, which cannot be continued" if is_copy else "a single run's results"
        )
    if old["design"]["code"]["bundled"] != new["design"]["code"]["bundled"]:
        raise refusal(folder, "a sweep that was run before ecs-village's code changed")
    _check_same_kind_of_search(folder, old["design"], new["design"])
    if difference := _first_difference(_deciding_settings(old), _deciding_settings(new), ""):
        raise refusal(folder, f"a sweep of another scenario: {difference}")
    if old["design"]["code"] != new["design"]["code"]:
        raise refusal(
            folder,
            "a sweep that was run before your own systems' code changed, or a value or package that the code uses",
        )
    if old["design"]["runs"] > new["design"]["runs"]:
        raise refusal(
            folder, f"a larger sweep, of {old['design']['runs']:,} runs, while this one has {new['design']['runs']:,}"
        )
    before, now = old["design"].get("inputs", []), new["design"].get("inputs", [])
    for name, _ in (one for one in now if one not in before and one[0] in dict(before)):
        raise refusal(folder, f"a sweep whose runs read {name}, which has changed since")


def _check_same_kind_of_search(folder: Path, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    """Check that `best`, which searches for the best policy, can reuse the runs of an earlier search in `folder`.

    Raises `ResultsError` if one search optimises well-being and the other does not. A run's well-being is stored only
    when it is being optimised, and cannot be worked out later. `old` and `new` are the settings of the two searches,
    from the `design` entries of their manifests.
    """
    if old.get("method") == new.get("method") == "best":
        was_for_wellbeing, is_for_wellbeing = (one.get("elasticity of well-being") is not None for one in (old, new))
        if is_for_wellbeing and not was_for_wellbeing:
            raise refusal(
                folder,
                "a search for another measure, and well-being needs a folder of its own, "
                "because that search did not store its runs' well-being",
            )
        if was_for_wellbeing and not is_for_wellbeing:
            raise refusal(
                folder,
                "a search for well-being, which needs a folder of its own. "
                "`best` cannot add the runs for another measure to it",
            )


def runs_to_repeat(finished: Iterable[Job], varied: Collection[str]) -> list[Job]:
    """Choose a few finished runs to repeat before an experiment is resumed, to check that their results are unchanged.

    An edited file may affect only some runs, so the choice is spread widely. It includes the latest run of each
    scenario listed under `arms`. More runs are then added to cover each value of the parameters in `varied`, but only
    while fewer than 16 have been chosen.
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
    """Raise `ResultsError` unless a repeated run, `again`, gave the same tables as those stored for it in `folder`."""
    run, cause = again.job.run, None
    if again.error is not None:
        cause = f"now fails, with {again.error}"
    else:
        stored = [name for name in manifest["run_tables"] if name != FAILURES and run_file(folder, name, run).exists()]
        for table in sorted({*stored, *again.report}):
            if (
                table not in stored
                or table not in again.report
                or not _has_same_rows(run_file(folder, table, run), again.report[table].content)
            ):
                cause = f'gives different results in the table "{table}" when it is repeated'
    if cause is not None:
        why = "Something that the run uses has changed, or its results depend on more than its seed"
        raise refusal(folder, f"a sweep whose run {run} {cause}. {why}")


def _has_same_rows(file: Path, content: bytes) -> bool:
    """Return whether a stored Parquet file holds the same rows as the Parquet bytes `content`.

    The stored table may have gained columns or wider types to match the other runs, so that is not counted as a
    difference.
    """
    old, new = pl.read_parquet(file, glob=False), pl.read_parquet(io.BytesIO(content))
    try:
        return {*new.columns} <= {*old.columns} and _sorted_rows(conformed(new, old.schema)).equals(_sorted_rows(old))
    except pl.exceptions.PolarsError:
        return False


def _sorted_rows(table: pl.DataFrame) -> pl.DataFrame:
    """Put a table's rows in a fixed order for comparison, since a Polars `group_by` returns rows in any order."""
    return table[table.hash_rows().arg_sort()]


def _deciding_settings(manifest: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that determine an experiment's results, from its manifest (the record of how it was run).

    They are compared to decide whether stored runs can be reused. A class is identified by its name and a data file by
    its checksum, so moving the user's files changes nothing.
    """
    scenario = {key: _without_paths(value, key) for key, value in manifest["scenario"].items() if key not in MAY_DIFFER}
    del scenario["model"]["figures"]
    for arm in scenario.get("arms", {}).values():
        arm.pop("inputs", None)
    design = {key: value for key, value in manifest["design"].items() if key not in ("code", "runs", "inputs")}
    in_order = {"vary": list(scenario["vary"].items()), "order of the arms": ", ".join(scenario.get("arms", ()))}
    return scenario | in_order | {"design": design}


def _without_paths(value: Any, name: str) -> Any:
    """Remove file paths from an experiment's saved settings, so that it can be resumed after its files are moved.

    `value` is one saved setting, and `name` is its key. A class is reduced to its name. A data file is reduced to its
    checksum and the options for reading it.
    """
    if isinstance(value, dict):
        kept = (key for key in value if key != "file" or "checksum" not in value)
        return {key: _class_name(value[key]) if name == "model" else _without_paths(value[key], key) for key in kept}
    if isinstance(value, list):
        return [_without_paths(item, name) for item in value]
    return _class_name(value) if name == "use" else value


def _checksums(levels: list[Any]) -> list[str]:
    return [level["checksum"] for level in levels if isinstance(level, dict) and "checksum" in level]


def _class_name(reference: Any) -> Any:
    return reference.rpartition(":")[2] if isinstance(reference, str) else _without_paths(reference, "")


def _first_difference(old: Any, new: Any, key: str) -> str | None:
    """Describe the first way in which two experiments' saved settings differ, or return None if they are equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = (_first_difference(old.get(name), new.get(name), f"{key}.{name}") for name in {**old, **new})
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
