"""A scenario's resolved form: every value in force, as plain data that `load_scenario` accepts."""

from collections.abc import Mapping
from typing import Any

from ecs_village.config.keys import fixed_keys
from ecs_village.config.parameter_groups import with_groups_of
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import marking_removals
from ecs_village.files.values import plain
from ecs_village.model.hazards import hazards_of
from ecs_village.model.programmes import programmes_of


def resolved_form(scenario: Resolved) -> dict[str, Any]:
    """Return what `Scenario.to_dict` does, without the layers."""
    # A system that was added from Python is not in the scenario, so its parameters are left out.
    systems = [spec.kind for spec in (*scenario.setup, *scenario.systems)]
    parameters = with_groups_of(scenario.parameters, systems, [layer.settings for layer in scenario.layers])
    data = {
        "description": scenario.description,
        "model": {
            "step": scenario.unit.value,
            **{key: reference for layer in scenario.layers for key, (_, reference) in layer.classes.items()},
            "figures": list(scenario.figures),
            "setup": [spec.to_dict() for spec in scenario.setup],
        },
        "start": plain(scenario.start),
        "steps": scenario.steps,
        "seed": scenario.seed,
        "currency": scenario.currency,
        "systems": [spec.to_dict() for spec in scenario.systems],
        "parameters": marking_removals(type(parameters)(), parameters),
        "changes": [change.to_dict(scenario.parameters) for change in scenario.changes],
        "record": {"every": scenario.record_every.value},
        "replicates": scenario.replicates,
        "vary": plain(scenario.vary),
        "sensitivity": plain(scenario.sensitivity),
    }
    if scenario.land_unit:  # It is left out otherwise, so that the forms which earlier releases stored still match.
        data["land_unit"] = scenario.land_unit
    if scenario.inputs:
        data["inputs"] = list(scenario.inputs)
    optional = {
        "arms": {
            name: _arm(data, _with_tables_of(scenario, resolved_form(arm)), fixed_keys(scenario, name))
            for name, arm in scenario.arms.items()
        },
        "uncertainty": plain(scenario.uncertainty),
        "calibration": {key: plain(setting.value) for key, setting in scenario.calibration.items()},
    }
    return data | {key: value for key, value in optional.items() if value}


def changed_values(old: Any, new: Any, *, removals: bool = True) -> Any:
    """Return the nested parameters that turn one resolved group of parameters into another."""
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return new
    is_table = "checksum" in new
    gone = {key: None for key in old if key not in new and removals and (is_table or old[key] is not None)}
    differing = (key for key in new if key not in old or old[key] != new[key] or (is_table and key == "file"))
    return gone | {key: changed_values(old.get(key), new[key]) for key in differing}


def _with_tables_of(study: Resolved, arm: dict[str, Any]) -> dict[str, Any]:
    """Give an arm an empty table of hazards or programmes where only the study has one, so that the lack is stored."""
    tables = {"hazards": hazards_of(study.parameters), "programmes": programmes_of(study.parameters)}
    return arm | {"parameters": {name: {} for name, entries in tables.items() if entries} | arm["parameters"]}


def _arm(study: Mapping[str, Any], arm: Mapping[str, Any], fixed: list[str]) -> dict[str, Any]:
    """Return what an arm changes. A value that it fixes is listed even if the study's is equal: it outranks `vary`."""
    model = {key: value for key, value in arm["model"].items() if value != study["model"].get(key)}
    data: dict[str, Any] = {"model": model}
    if arm["systems"] != study["systems"]:
        data["systems"] = arm["systems"]
    data["parameters"] = changed_values(study["parameters"], arm["parameters"], removals=False)
    for key in fixed:
        _copy_in(data["parameters"], arm["parameters"], key.split("."))
    _name_points_singly(data["parameters"].get("hazards"))
    if inputs := [path for path in arm.get("inputs", ()) if path not in study.get("inputs", ())]:
        data["inputs"] = inputs
    if arm["changes"] != study["changes"]:
        data["changes"] = {"only": arm["changes"]}
    return {key: value for key, value in data.items() if value != {}}


def _name_points_singly(hazards: Any) -> None:
    """Give a dotted name to each changed point of a drifting chance, since a mapping would replace all of them."""
    for hazard in hazards.values() if isinstance(hazards, dict) else ():
        if isinstance(hazard, dict) and isinstance(hazard.get("chance"), dict):
            hazard.update({f"chance.{year}": chance for year, chance in hazard.pop("chance").items()})


def _copy_in(target: dict[str, Any], source: Any, path: list[str]) -> None:
    value = source
    for name in path:
        if not isinstance(value, Mapping) or name not in value:
            return
        value = value[name]
    for name in path[:-1]:
        target = target.setdefault(name, {})
    target.setdefault(path[-1], value)
