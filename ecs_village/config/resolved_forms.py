"""Converting a scenario to its resolved form, which is every value as plain data that `load_scenario` accepts."""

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
    """Return all of a scenario's final values as plain data.

    This is the same as `Scenario.to_dict`, but without the list of the files and overrides that gave those values.
    """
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
            name: _arm_differences(data, _with_empty_tables(scenario, resolved_form(arm)), fixed_keys(scenario, name))
            for name, arm in scenario.arms.items()
        },
        "uncertainty": plain(scenario.uncertainty),
        "calibration": {key: plain(setting.value) for key, setting in scenario.calibration.items()},
    }
    return data | {key: value for key, value in optional.items() if value}


def changed_values(old: Any, new: Any, *, removals: bool = True) -> Any:
    """Compare two nested mappings of parameters, and return the entries of `new` that differ from `old`.

    A key that only `old` has is returned with the value None, which in a scenario means "remove this entry". With
    `removals=False`, this is not done for top-level keys, but is still done for nested ones.
    """
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return new
    is_table = "checksum" in new
    gone = {key: None for key in old if key not in new and removals and (is_table or old[key] is not None)}
    differing = (key for key in new if key not in old or old[key] != new[key] or (is_table and key == "file"))
    return gone | {key: changed_values(old.get(key), new[key]) for key in differing}


def _with_empty_tables(study: Resolved, arm: dict[str, Any]) -> dict[str, Any]:
    """Make sure that an alternative scenario with no hazards or programmes still has none after it is stored.

    `arm` is the alternative as plain data, and `study` is the main scenario. If only the main scenario has `hazards` or
    `programmes`, the result is `arm` with an empty section of that name. Without that empty section, the alternative
    would inherit the main scenario's hazards or programmes when it is loaded again.
    """
    tables = {"hazards": hazards_of(study.parameters), "programmes": programmes_of(study.parameters)}
    return arm | {"parameters": {name: {} for name, entries in tables.items() if entries} | arm["parameters"]}


def _arm_differences(study: Mapping[str, Any], arm: Mapping[str, Any], fixed: list[str]) -> dict[str, Any]:
    """Return the parts of an alternative scenario, `arm`, that differ from the main scenario, `study`.

    Both are whole scenarios as plain data. `fixed` names the parameters that the alternative sets itself. These are
    returned even if the main scenario has the same value, so that they still overrule the main scenario's `vary`.
    """
    model = {key: value for key, value in arm["model"].items() if value != study["model"].get(key)}
    data: dict[str, Any] = {"model": model}
    if arm["systems"] != study["systems"]:
        data["systems"] = arm["systems"]
    data["parameters"] = changed_values(study["parameters"], arm["parameters"], removals=False)
    for key in fixed:
        _copy_value(data["parameters"], arm["parameters"], key.split("."))
    _flatten_chances(data["parameters"].get("hazards"), study["parameters"].get("hazards"))
    if inputs := [path for path in arm.get("inputs", ()) if path not in study.get("inputs", ())]:
        data["inputs"] = inputs
    if arm["changes"] != study["changes"]:
        data["changes"] = {"only": arm["changes"]}
    return {key: value for key, value in data.items() if value != {}}


def _flatten_chances(hazards: Any, of_study: Any) -> None:
    """Prepare an alternative scenario's yearly chances of a hazard for storing, so that they load again correctly.

    A mapping such as `chance: {2030: 0.3}` is rewritten as the dotted key `chance.2030: 0.3`. On loading, the dotted
    key changes only that year, whereas the mapping would discard the main scenario's chances for all other years.

    `hazards` holds the alternative's hazards, and is changed in place. `of_study` holds the main scenario's. A hazard
    is rewritten only if it has yearly chances in both.
    """
    for name in hazards.keys() & of_study.keys() if isinstance(hazards, dict) and isinstance(of_study, dict) else ():
        hazard = hazards[name]
        if all(isinstance(one, dict) and isinstance(one.get("chance"), dict) for one in (hazard, of_study[name])):
            hazard.update({f"chance.{year}": chance for year, chance in hazard.pop("chance").items()})


def _copy_value(target: dict[str, Any], source: Any, path: list[str]) -> None:
    """Copy the value at a path of nested keys from `source` to `target`, if `source` has it and `target` does not."""
    value = source
    for name in path:
        if not isinstance(value, Mapping) or name not in value:
            return
        value = value[name]
    for name in path[:-1]:
        target = target.setdefault(name, {})
    target.setdefault(path[-1], value)
