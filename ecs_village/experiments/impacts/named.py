"""Reading and setting of an arm's hazards and programmes, among the dotted parameter names of a manifest."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.model.hazards import Hazard
from ecs_village.model.programmes import Programme

HAZARDS, PROGRAMMES = "hazards", "programmes"
_FIELDS = {HAZARDS: attrs.fields_dict(Hazard).keys(), PROGRAMMES: attrs.fields_dict(Programme).keys()}


def entries_of(parameters: Mapping[str, Any], table: str) -> dict[str, dict[str, Any]]:
    """Return {name: settings} for each hazard or each programme in `parameters`, whose keys are dotted names.

    `table` is "hazards" or "programmes". A user's model may have an unrelated group of parameters with one of those
    names. The result is then empty.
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
    """Set `parameters[key]` to `value`, where the keys are dotted names such as "hazards.drought.chance".

    A new value for a hazard or programme replaces any old entries that overlap it. For example, setting
    "hazards.drought.chance" removes "hazards.drought.chance.2030". Setting a whole hazard or programme, such as
    "hazards.drought", to None removes it.
    """
    if key.partition(".")[0] in _FIELDS:
        replaced = [old for old in parameters if old.startswith(f"{key}.") or key.startswith(f"{old}.")]
        for old in replaced:
            del parameters[old]
        if value is None and (replaced or key not in parameters) and key.count(".") < 2:
            return
    parameters[key] = value
