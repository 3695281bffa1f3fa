"""The meanings of the parameters that a study varies, which let a brief name them without their keys."""

from collections.abc import Mapping

from ecs_village.config.parameter_groups import TABLES
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import flatten
from ecs_village.files.documents import Place
from ecs_village.model.hazards import Hazard
from ecs_village.model.parameters import Entry, fields_of, walk
from ecs_village.model.programmes import Programme, When, Who

_GROUPS: dict[str, type] = {
    "hazards": Hazard,
    "programmes": Programme,
    "programmes.when": When,
    "programmes.who": Who,
}
"""The class that declares the keys of each hazard and programme, including the groups that one may leave out."""


def varied_meanings(study: Scenario, vary: Mapping[str, object]) -> dict[str, list[str]]:
    """Return [meaning, unit, owner] for each parameter that an experiment varies, for use in a report's labels.

    `vary` gives the values to try, by dotted key. The owner is the name of the crop, programme or other item that the
    parameter belongs to, such as "maize", and is "" if there is none. A key is left out if it is not a parameter of the
    main scenario, `study`, or of any alternative scenario under `arms`.
    """
    if not vary:
        return {}
    declared = {entry.key: entry for one in (study, *study.arms.values()) for entry in walk(one.parameters)}
    levels = ((key, level) for key, own in vary.items() if isinstance(own, list | tuple) for level in own)
    keys = dict.fromkeys(one.name for key, level in levels for one in flatten({key: level}, Place("vary")))
    return {key: meaning for key in (*vary, *keys) if (meaning := _meaning(key, declared))}


def _meaning(key: str, declared: Mapping[str, Entry]) -> list[str]:
    """Return [meaning, unit, owner] for the parameter `key`, or an empty list if no meaning is declared for it.

    The owner is the name of the crop, hazard or other item that the parameter belongs to, such as "maize", and is "" if
    there is none. `declared` holds the scenario's parameters by their dotted keys.
    """
    parts = key.split(".")
    if parts[0] in TABLES and len(parts) > 2:
        table, name, *inner = parts
        if table == "hazards" and inner[0] in ("scale", "set") and (target := _meaning(".".join(inner[1:]), declared)):
            about, unit, entry = target
            return [about, "times as much" if inner[0] == "scale" else unit, ", ".join(filter(None, [name, entry]))]
        group = _GROUPS.get(".".join([table, *inner[:-1]]))
        if group is not None and (field := fields_of(group).get(inner[-1])):
            return [field[1].about, field[1].unit, name]
    if not key or key not in declared or not declared[key].declaration.about:
        return []
    parents = (declared.get(".".join(parts[:end])) for end in range(len(parts)))
    names = [part for part, one in zip(parts, parents, strict=True) if one and isinstance(one.value, Mapping)]
    return [declared[key].declaration.about, declared[key].declaration.unit, ", ".join(names)]
