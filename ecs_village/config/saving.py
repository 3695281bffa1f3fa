"""Writing a scenario as a short YAML file."""

import os
import warnings
from pathlib import Path
from typing import Any

import yaml

from ecs_village.config.layers import leaves
from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.resolved_forms import changed_values, resolved_form
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import flatten
from ecs_village.errors import ScenarioError, VillageError, VillageWarning
from ecs_village.files.documents import Place


class _Dumper(yaml.SafeDumper):
    """A YAML writer that puts a list of plain values in brackets, and repeats a value instead of using an alias."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, not any(isinstance(one, list | dict) for one in sequence))

    def ignore_aliases(self, data: Any) -> bool:
        return True


def check_new_file(path: Path, *, overwrite: bool) -> None:
    """Raise a `ScenarioError` if the path is a folder, or is an existing file and `overwrite` is False."""
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder. Name a file, such as {path / 'fitted.yaml'}.")
    if path.exists() and not overwrite:
        raise ScenarioError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def save_scenario(scenario: Scenario, path: Path, comments: list[str]) -> None:
    """Write a calibrated scenario to a YAML file that starts with the given comments.

    If possible, the new file `extends` the files from which the scenario was loaded, and lists only the values that
    differ. Otherwise it lists every value. A warning is given if loading the new file does not give the same scenario.
    """
    heading = "".join(f"# {comment}\n" for comment in comments)
    sources = dict.fromkeys(tuple(leaves(scenario.layers[:count])) for count in range(len(scenario.layers), 0, -1))
    forms = [_as_extension(scenario, source, path) for source in sources]  # The file may replace a source.
    for data in filter(None, (*forms, resolved_form(scenario))):
        marked = data | {"fitted": True, "shock": False}
        _write_atomically(
            path, heading + yaml.dump(marked, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=116)
        )
        try:
            if load_scenario(path.absolute()) == scenario:
                return
            cause = "it loads with other values."
        except VillageError as error:  # as when the file that was replaced is one that it extends
            cause = str(error)
    warnings.warn(
        f"{path} was written, but loading it does not restore the scenario: {cause}", VillageWarning, stacklevel=2
    )


def _as_extension(scenario: Scenario, sources: tuple[str, ...], path: Path) -> dict[str, Any] | None:
    """Return the content of a scenario file that reproduces `scenario` by extending the scenarios named in `sources`.

    The content lists only what differs from `sources`, and refers to their files relative to `path`, where it will be
    saved. Returns None if the sources cannot be loaded.
    """
    bundled = bundled_scenarios()
    if not all(name in bundled or os.path.isfile(name) for name in sources):
        return None
    names = [name if name in bundled else _relative_path(Path(name), path.parent) for name in sources]
    extends, source = (names, {"extends": sources}) if len(names) > 1 else (names[0], sources[0])
    try:
        old, new = resolved_form(load_scenario(source)), resolved_form(scenario)
    except VillageError:
        return None
    new = {key: {} for key in old if key not in new} | new
    changed = {key: value for key, value in new.items() if value != old.get(key) or (key == "description" and value)}
    settings = flatten(changed_values(old["parameters"], new["parameters"]), Place(scenario.name))
    return {"extends": extends, **changed, "parameters": {setting.name: setting.value for setting in settings}}


def _relative_path(file: Path, folder: Path) -> str:
    """Return the path of a file relative to a folder, or its absolute path if it is on another drive."""
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()


def _write_atomically(path: Path, text: str) -> None:
    """Write a file completely or not at all, since it may be the user's only copy of the scenario."""
    staged = path.with_name(f".{path.name}.writing")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            staged.write_text(text, encoding="utf-8")
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot be written: {error.strerror}. Its content would have been:\n{text}"
        ) from None
