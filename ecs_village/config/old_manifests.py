"""Loading the scenario from an old run's manifest, which lacks the parameters that were added in later releases.

The bundled scenario `MODEL/v0.1` gives those parameters the values that reproduce the old behaviour.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ecs_village.config.settings import Setting, flatten
from ecs_village.files.documents import read_document

_IN_EVERY_MANIFEST = {"model", "currency", "systems", "parameters", "changes", "replicates", "vary", "sensitivity"}


def is_manifest(data: Mapping[str, Any]) -> bool:
    """Return whether `data` is a complete scenario with no `extends`, like the one stored with a run's results."""
    return "extends" not in data and data.keys() >= _IN_EVERY_MANIFEST


def released_values(
    data: Mapping[str, Any], given: list[Setting], bundled: Callable[[], Mapping[str, Path]]
) -> list[Setting]:
    """Return the extra settings that let a scenario stored by release 0.1 behave as it did in that release.

    Later releases added parameters that the stored scenario does not mention. Each of these is set to the value that
    gives the old behaviour, provided that the stored scenario has its group, such as `finance`. `data` is the stored
    scenario, and `given` holds the settings that it already has. `bundled` is a function that returns the paths of the
    bundled scenarios. The list is empty if `data` is an ordinary scenario file.
    """
    if not is_manifest(data):
        return []
    named = {name for setting in given for name in setting.names}
    removed = {setting.name for setting in given if setting.value is None}
    found = []
    for model in sorted(set(re.findall(r"ecs_village\.systems\.(\w+)", str(data["model"])))):
        if (path := bundled().get(name := f"{model}/v0.1")) is not None:
            released, place = read_document(path, name)
            found += flatten(released["parameters"], place / "parameters")
    return [one for one in found if one.key[0] in named and one.name not in named and removed.isdisjoint(one.names)]
