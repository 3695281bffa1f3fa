"""Writing a scenario as a short YAML file."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.scenario import Scenario, lineage
from ecs_village.errors import ScenarioError, VillageError, VillageWarning


class _Dumper(yaml.SafeDumper):
    """Writes a list of plain values in brackets, and each value in full."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, not any(isinstance(one, list | dict) for one in sequence))

    def ignore_aliases(self, data: Any) -> bool:
        return True


def check_new_file(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder. Name a file, such as {path / 'fitted.yaml'}.")
    if path.exists() and not overwrite:
        raise ScenarioError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def save_scenario(scenario: Scenario, path: Path, comments: list[str]) -> None:
    """Only the differences from the nearest file or bundled scenario from which they restore it. Otherwise all."""
    heading = "".join(f"# {comment}\n" for comment in comments)
    sources = dict.fromkeys(map(_names, lineage(scenario)))
    forms = [_as_extension(scenario, source, path) for source in sources]  # before one is overwritten
    for data in filter(None, (*forms, scenario.to_dict())):
        marked = data | {"fitted": True} if scenario.is_fitted else data
        _write(path, heading + yaml.dump(marked, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=116))
        try:
            if load_scenario(path.absolute()) == scenario:
                return
            cause = "it loads with other values."
        except VillageError as error:  # as when the file that was replaced is one that it extends
            cause = str(error)
    warnings.warn(f"{path} was written, but does not restore the scenario: {cause}", VillageWarning, stacklevel=2)


def _names(scenario: Scenario) -> tuple[str, ...]:
    """Its own, or those of the scenarios that it joins."""
    return tuple(name for one in scenario.joined for name in _names(one)) or (scenario.name,)


def _as_extension(scenario: Scenario, sources: tuple[str, ...], path: Path) -> dict[str, Any] | None:
    bundled = bundled_scenarios()
    if not all(name in bundled or os.path.isfile(name) for name in sources):
        return None
    names = [name if name in bundled else _relative(Path(name), path.parent) for name in sources]
    extends, source = (names, {"extends": sources}) if len(names) > 1 else (names[0], sources[0])
    try:
        old, new = load_scenario(source).to_dict(), scenario.to_dict()
    except VillageError:
        return None
    new = {key: {} for key in old if key not in new} | new
    changed = {key: value for key, value in new.items() if value != old.get(key) or (key == "description" and value)}
    return {"extends": extends, **changed, "parameters": _differences(old["parameters"], new["parameters"], "")}


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()


def _write(path: Path, text: str) -> None:
    """Whole or not at all, since the file may be the user's only copy of the scenario."""
    staged = path.with_name(f".{path.name}.writing")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            staged.write_text(text, encoding="utf-8")
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}. It would have held:\n{text}") from None


def _differences(old: Any, new: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in {**(old or {}), **new}:
        before, after = (old or {}).get(name), new.get(name)
        if isinstance(after, Mapping):
            found |= _differences(before, after, f"{prefix}{name}.")
        elif before != after:
            found[f"{prefix}{name}"] = after
    return found
