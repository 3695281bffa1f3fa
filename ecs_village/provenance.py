"""What a manifest says of its scenario: enough for a report, since results may outlive their files and code."""

from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import PurePath
from typing import Any

from ecs_village.describing import in_currency, in_yaml, parameter_rows
from ecs_village.folders import FORMAT_VERSION
from ecs_village.parameters import entries
from ecs_village.scenario import Scenario

_OURS = ("assumed", "fitted")
_PACKAGES = ("ecs-village", "attrs", "esper", "numpy", "polars", "scipy")


def describe_run(scenario: Scenario, seeds: list[int], **others: Any) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.to_dict(),
        "notes": scenario.notes(),
        "about": _about(scenario),
        "seeds": seeds,
        "versions": dict(_versions()),
        **others,
    }


@cache
def _versions() -> dict[str, str]:
    return {package: metadata.version(package) for package in _PACKAGES}


def _about(scenario: Scenario) -> dict[str, Any]:
    base, rows = scenario.base, parameter_rows(scenario)
    statistics = scenario.observer.statistics.items()
    return {
        "name": _short(scenario.name),
        "base": _short(base.name),
        "differences": differences(scenario, base),
        "parameters": len(rows),
        "assumptions": [
            [row.key, f"{row.value} {row.unit}".strip(), row.about, row.source]
            for row in rows
            if row.default is None and any(word in row.source for word in _OURS)
        ],
        "statistics": {name: [one.meaning, in_currency(one.unit, scenario.currency)] for name, one in statistics},
    }


def differences(scenario: Scenario, base: Scenario) -> list[list[str]]:
    """Each key whose value differs, with the scenario's and then the base's."""
    here, there = _values(scenario), _values(base)
    return [
        [key, *(in_yaml(values[key]) if key in values else "none" for values in (here, there))]
        for key in {**here, **there}
        if key not in here or key not in there or here[key] != there[key]
    ]


def _values(scenario: Scenario) -> Mapping[str, Any]:
    keys = ("start", "steps", "currency", "record.every", "replicates")
    values = {key: scenario.value(key) for key in keys} | {"observer": scenario.observer.__name__}
    for key, specs in (("setup", scenario.setup), ("systems", scenario.systems)):
        values[key] = [spec.name for spec in specs]
        for spec in specs:
            if spec.kind.__name__ != spec.name or spec.arguments:
                values[f"{key}: {spec.name}"] = {"use": spec.kind.__name__, **spec.arguments}
    values |= {entry.key: entry.value for entry in entries(scenario.parameters)}
    for number, change in enumerate(scenario.changes, 1):
        when = f"change {number}, {change.start} to {change.until or 'the end'}"
        values |= {f"{when}: {setting.name}": setting.value for setting in change.settings}
    values |= {f"vary: {key}": levels for key, levels in scenario.vary.items()}
    return values | {f"sensitivity: {name}": members for name, members in scenario.sensitivity.items()}


def _short(name: str) -> str:
    """A report gets shared, so it does not show the folders of its author's machine."""
    return PurePath(name).name if PurePath(name).is_absolute() else name
