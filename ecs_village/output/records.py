"""Work out from stored results when each run was recorded, and when shocks and dated changes took place."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import polars as pl

from ecs_village.clock import Clock, Unit
from ecs_village.output.results import Results
from ecs_village.output.shown_units import ShownUnits

_MOST_STRIKES = 4
"""The most times that a kind of event may occur in a run and still count as a shock. Hazards have no such limit."""
_MONTHS = 12


def lengths(results: Results) -> pl.DataFrame:
    """Return a table of each `run` and its number of `steps`.

    A run has fewer steps than its scenario if it was stopped early or is still going.
    """
    scenario, summary = results.manifest["scenario"], results["summary"]
    is_varied = "steps" in scenario["vary"] and "steps" in summary
    planned = summary.select(
        "run", steps="steps" if is_varied else pl.lit(results.manifest.get("last_step", scenario["steps"]))
    )
    if "events" not in results or "run" not in results.scan("events").collect_schema():
        return planned
    stops = results.scan("events").filter(kind="stop").group_by("run").agg(pl.col("step").max()).collect()
    return planned.join(stops, on="run", how="left").select("run", steps=pl.coalesce("step", "steps"))


def recorded(results: Results, steps: int) -> pl.DataFrame:
    """Return the times at which a run records its results, such as the end of each month, as `step` and `time`.

    `steps` is the length of the run. The times are worked out from the scenario's settings, so a time is listed even if
    there was nothing to record, as in a village that has died out.
    """
    scenario = results.manifest["scenario"]
    start, every = scenario["start"], scenario["record"]["every"]
    is_yearly = isinstance(start, int)
    clock = Clock(Unit(scenario["model"]["step"]), start if is_yearly else dt.date.fromisoformat(str(start)), steps)
    ends = [] if every == "never" else clock.steps_on("step" if every == "step" else f"{every}_end", 0, steps)
    kept = sorted({0, *ends, steps})
    return pl.DataFrame(
        {"step": kept, "time": [start + step - 1 if is_yearly else clock.date_of(step) for step in kept]}
    )


def shocks(
    scenario: Mapping[str, Any],
    events: pl.LazyFrame | None,
    runs: int = 1,
    hazards: Mapping[str, Mapping[str, Any]] | None = None,
) -> pl.DataFrame:
    """Return a table of when shocks occurred: scheduled parameter changes, hazards and other rare village-wide events.

    Args:
        scenario: The scenario, as the manifest of its results stores it.
        events: The table of events, or None to list only the dated changes.
        runs: The number of runs in `events`. An event is listed only if it happened at the same time in all of them.
        hazards: The settings of each hazard by name, which say how many months a strike lasts.

    Returns:
        A table with the columns `label`, `time`, `until` and `is_hazard`, in order of time.
    """
    is_yearly = isinstance(scenario["start"], int)
    kind, rows = pl.Int64 if is_yearly else pl.Date, []
    listed = [
        scenario.get("changes", []),
        *(arm.get("changes", {}).get("only", []) for arm in scenario.get("arms", {}).values()),
    ]
    for change in (change for changes in listed for change in changes):
        ends = [
            end if is_yearly or end is None else dt.date.fromisoformat(str(end))
            for end in (change["from"], change["until"])
        ]
        keys = map(ShownUnits(scenario.get("land_unit")).renamed, (*change["set"], *change.get("scale", ())))
        rows.append((_in_words([*keys]), *ends))
    found = pl.DataFrame(rows, {"label": pl.String, "time": kind, "until": kind}, orient="row")
    found = found.with_columns(is_hazard=False)
    if events is not None and "entity" in events.collect_schema():
        struck = _village_events(events, "year" if is_yearly else "date")
        months = {name: values.get("months", _MONTHS) for name, values in (hazards or {}).items()}
        struck = struck.sort("time").with_columns(until=_last_day(months, is_yearly=is_yearly).cast(kind))
        shared = struck.group_by("label", "time", "is_hazard").agg(pl.col("until").min(), runs=pl.len())
        found = pl.concat([found, shared.filter(runs=runs).drop("runs")], how="diagonal")
    return found.unique().sort("time", "label", "until")


def _village_events(events: pl.LazyFrame, time: str) -> pl.DataFrame:
    """Return when each hazard, such as a drought, struck in each run, along with other rare village-wide events.

    A kind of event is rare if no run has it at more than four different times. `time` names the column of `events` to
    use: "year" or "date".
    """
    schema, kind = events.collect_schema(), pl.col("kind")
    is_shared = (pl.col("entity").is_null() & (kind != "stop")) | (kind == "reconstruction_loan")
    name = pl.col("detail") if "detail" in schema else pl.lit(None, pl.String)
    is_hazard = (kind == "hazard") & name.is_not_null()
    words = kind.str.replace_all("_", " ").str.replace("^reconstruction loan$", "loans")
    rows = events.filter(is_shared).select(
        run="run" if "run" in schema else 0,
        label=pl.when(is_hazard).then(name).otherwise(words),
        time=time,
        is_hazard=is_hazard,
    )
    counted = rows.unique().collect().with_columns(count=pl.len().over("run", "label", "is_hazard"))
    return counted.filter(pl.col("is_hazard") | (pl.col("count").max().over("label", "is_hazard") <= _MOST_STRIKES))


def _last_day(months: Mapping[str, int], *, is_yearly: bool) -> pl.Expr:
    """Return a Polars expression for the last day (or year) of each occurrence of a hazard, such as a drought.

    `months` gives each hazard's duration by name. An occurrence ends early if the same hazard strikes again. The rows
    must be sorted by time.
    """
    time, length = pl.col("time"), pl.col("label").replace_strict(months, default=None, return_dtype=pl.Int64)
    following = time.shift(-1).over("run", "label", "is_hazard")
    if is_yearly:
        last = pl.min_horizontal(time + (length + _MONTHS - 1) // _MONTHS, following) - 1
    else:
        end = time.dt.month_start().dt.offset_by(pl.format("{}mo", length))
        last = pl.min_horizontal(end, following.dt.month_start()).dt.offset_by("-1d")
    return pl.when(pl.col("is_hazard") & length.is_not_null()).then(last)


def _in_words(keys: list[str]) -> str:
    """Return a short label for some parameters, made from the first and last part of each dotted name.

    For example, "crops.kinds.rice.price" and "crops.kinds.maize.price" together give "crops price". At most two such
    phrases are listed, followed by "..." if there are more.
    """
    ends = (dict.fromkeys([key.partition(".")[0], key.rpartition(".")[2]]) for key in keys)
    names = list(dict.fromkeys(" ".join(words).replace("_", " ") for words in ends))
    return ", ".join(names[:2]) + (", ..." if names[2:] else "")
