"""Writing a scenario as a short YAML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ecs_village.errors import ScenarioError, VillageError
from ecs_village.loading import bundled_scenarios, load_scenario
from ecs_village.scenario import Scenario


def check_new_file(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder. Name a file, such as {path / 'fitted.yaml'}.")
    if path.exists() and not overwrite:
        raise ScenarioError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def save_scenario(scenario: Scenario, path: Path, comments: list[str]) -> None:
    """Only the differences from the file or bundled scenario that it was loaded from, if it was, and otherwise all."""
    data = scenario.to_dict()
    if (base := _origin(scenario, path)) is not None:
        old = base.to_dict()
        if all(data[key] == old[key] for key in ("changes", "model", "systems", "sensitivity")):
            name = scenario.name
            extends = name if name in bundled_scenarios() else Path(os.path.relpath(name, path.parent)).as_posix()
            changed = {key: value for key, value in data.items() if value != old[key] and key != "parameters"}
            data = {
                "extends": extends,
                **changed,
                "parameters": _differences(old["parameters"], data["parameters"], ""),
            }
    text = "".join(f"# {comment}\n" for comment in comments) + yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}. It would have held:\n{text}") from None


def _origin(scenario: Scenario, path: Path) -> Scenario | None:
    """What the scenario was loaded from, unless that is, or extends, the file about to be replaced."""
    if path.exists() and scenario.name not in bundled_scenarios():
        return None
    try:
        return load_scenario(scenario.name)
    except VillageError:
        return None


def _differences(old: Any, new: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in {**(old or {}), **new}:
        before, after = (old or {}).get(name), new.get(name)
        if isinstance(after, Mapping):
            found |= _differences(before, after, f"{prefix}{name}.")
        elif before != after:
            found[f"{prefix}{name}"] = after
    return found
