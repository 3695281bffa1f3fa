"""When runs were recorded, and when something struck them."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import polars as pl

from ecs_village.clock import Clock, Unit
from ecs_village.output.results import Results
from ecs_village.output.shown_units import ShownUnits

_MOST_STRIKES = 4
"""A kind of event that comes more often than this is routine."""


def lengths(results: Results) -> pl.DataFrame:
    """Each `run` with its `steps`, which are fewer than the scenario's if it was stopped or is not over."""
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
    """The `step` and `time` of each record in a run of that length, even of those for which a table has no rows."""
    scenario = results.manifest["scenario"]
    start, every = scenario["start"], scenario["record"]["every"]
    is_yearly = isinstance(start, int)
    clock = Clock(Unit(scenario["model"]["step"]), start if is_yearly else dt.date.fromisoformat(str(start)), steps)
    ends = [] if every == "never" else clock.steps_on("step" if every == "step" else f"{every}_end", 0, steps)
    kept = sorted({0, *ends, steps})
    return pl.DataFrame(
        {"step": kept, "time": [start + step - 1 if is_yearly else clock.date_of(step) for step in kept]}
    )


def shocks(scenario: Mapping[str, Any], events: pl.LazyFrame | None) -> pl.DataFrame:
    """The `label`, `time` and `until` of a scenario's dated changes, and of events that befell the whole village."""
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
    if events is not None and "entity" in events.collect_schema():
        is_shared = (pl.col("entity").is_null() & (pl.col("kind") != "stop")) | (
            pl.col("kind") == "reconstruction_loan"
        )
        label = pl.col("kind").str.replace_all("_", " ").str.replace("^reconstruction loan$", "loans")
        struck = events.filter(is_shared).select(label=label, time="year" if is_yearly else "date").unique().collect()
        found = pl.concat([found, struck.filter(pl.len().over("label") <= _MOST_STRIKES)], how="diagonal")
    return found.unique().sort("time", "label", "until")


def _in_words(keys: list[str]) -> str:
    """Return keys in words, such as "rainfall mean mm", or "crops price" for those of four crops."""
    ends = (dict.fromkeys([key.partition(".")[0], key.rpartition(".")[2]]) for key in keys)
    names = list(dict.fromkeys(" ".join(words).replace("_", " ") for words in ends))
    return ", ".join(names[:2]) + (", ..." if names[2:] else "")
