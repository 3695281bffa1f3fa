"""Reading and setting of an arm's hazards and programmes, among the dotted parameter names of a manifest."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.model.hazards import Hazard
from ecs_village.model.programmes import Programme

HAZARDS, PROGRAMMES = "hazards", "programmes"
_FIELDS = {HAZARDS: attrs.fields_dict(Hazard).keys(), PROGRAMMES: attrs.fields_dict(Programme).keys()}


def entries_of(parameters: Mapping[str, Any], table: str) -> dict[str, dict[str, Any]]:
    """Return the settings of each hazard or programme by its name, from an arm's parameters with dotted names.

    `table` is "hazards" or "programmes". The result is empty if that name belongs to an unrelated group of the user's
    own parameters.
    """
    found: dict[str, dict[str, Any]] = {}
    for key, value in parameters.items():
        group, name, own = (*key.split(".", 2), "", "")[:3]
        if group == table:
            if own.partition(".")[0] not in _FIELDS[table]:
                return {}
            found.setdefault(name, {})[own] = value
    return found


def overlay(parameters: dict[str, Any], key: str, value: Any) -> None:
    """Set one of an arm's parameters by its dotted name.

    Within a hazard or a programme, the value replaces a whole group of keys, and null removes the entry.
    """
    if key.partition(".")[0] in _FIELDS:
        replaced = [old for old in parameters if old.startswith(f"{key}.") or key.startswith(f"{old}.")]
        for old in replaced:
            del parameters[old]
        if value is None and (replaced or key not in parameters) and key.count(".") < 2:
            return
    parameters[key] = value
