"""Converting layers to and from the plain data in a manifest, and computing the hash (digest) that identifies each."""

import datetime as dt
import json
from collections.abc import Mapping
from hashlib import blake2b
from pathlib import Path, PurePath
from typing import Any

import attrs

from ecs_village.clock import Unit
from ecs_village.config.changes import Change
from ecs_village.config.layers import Arm, Layer, Layers, digests
from ecs_village.config.plugins import check_arguments, find_class
from ecs_village.config.schedules import Edit, SystemSpec
from ecs_village.config.settings import Setting, stored_table
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Table, plain
from ecs_village.model.observers import Observer
from ecs_village.model.parameters import Parameters
from ecs_village.model.systems import System

MODEL_CLASSES: dict[str, type] = {"parameters": Parameters, "observer": Observer}
_SIMPLE_FIELDS = ("digest", "file", "is_override", "is_manifest", "shock", "description", "keeps_changes", "sets_over")
_LISTS = ("figures", "inputs", "vary", "sensitivity", "sets")


def identified(layer: Layer, under: Layers, label: str = "") -> Layer:
    """Return a copy of `layer` (a scenario file or override) with an identifier, so that it can be recognised later.

    The identifier, stored as `digest`, is a hash of the layer's content, of `label`, and of the files that the layer
    builds on. Comments and spacing do not affect it. `under` holds the files and overrides that the layer builds on,
    and their identifiers are stored in the copy's `extends`.
    """
    layer = attrs.evolve(layer, extends=digests(under))
    content = json.dumps([label, _without_locations(layer_to_dict(layer))], default=repr)
    return attrs.evolve(layer, digest=short_hash(content))


def short_hash(text: str) -> str:
    return blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()


def short_name(name: str) -> str:
    """Return just the file's name if `name` is an absolute path, and otherwise return `name` unchanged.

    This keeps the user's folder names out of results and reports, which may be shared.
    """
    return PurePath(name).name if PurePath(name).is_absolute() else name


def layer_to_dict(layer: Layer) -> dict[str, Any]:
    """Return a layer (a scenario file or override) as data that JSON can hold, leaving out its unset fields."""
    data = {key: _encoded(getattr(layer, key)) for key in (*_SIMPLE_FIELDS, *_LISTS, "unit")} | {
        "extends": sorted(layer.extends),
        "classes": {key: reference for key, (_, reference) in layer.classes.items()},
        "setup": [_edit_to_dict(edit) for edit in layer.setup],
        "systems": [_edit_to_dict(edit) for edit in layer.systems],
        "settings": _settings_to_list(layer.settings),
        "changes": [_change_to_dict(change) for change in layer.changes],
        "calibration": None if layer.calibration is None else _settings_to_list(layer.calibration.values()),
        "arms": None if layer.arms is None else [_arm_to_dict(name, arm) for name, arm in layer.arms.items()],
    }
    blank = Layer(layer.name)
    return {"name": short_name(layer.name)} | {k: v for k, v in data.items() if getattr(layer, k) != getattr(blank, k)}


def layers_from(stored: Any) -> Layers:
    """Rebuild layers (scenario files and overrides) from a list of the dicts that `layer_to_dict` made.

    The classes that the layers name are imported, and their input tables are read.
    """
    return tuple(map(_layer_from_dict, stored))


def _layer_from_dict(data: Mapping[str, Any]) -> Layer:
    place = Place(data["name"])
    classes = data.get("classes", {}).items()
    return Layer(
        data["name"],
        **{key: _decoded(data[key], place) for key in (*_SIMPLE_FIELDS, *_LISTS) if key in data},
        extends=frozenset(data.get("extends", ())),
        unit=Unit(data["unit"]) if "unit" in data else None,
        classes=Table({key: (find_class(use, MODEL_CLASSES[key], Path(), place), use) for key, use in classes}),
        setup=tuple(_edit_from_dict(one, place) for one in data.get("setup", ())),
        systems=tuple(_edit_from_dict(one, place) for one in data.get("systems", ())),
        settings=_settings_from_list(data.get("settings", ())),
        changes=tuple(map(_change_from_dict, data.get("changes", ()))),
        calibration={one.name: one for one in _settings_from_list(data["calibration"])}
        if "calibration" in data
        else None,
        arms={one["arm"]: _arm_from_dict(one) for one in data["arms"]} if "arms" in data else None,
    )


def _arm_to_dict(name: str, arm: Arm) -> dict[str, Any]:
    first, last = ([*map(layer_to_dict, layers)] for layers in (arm.first, arm.last))
    return {"arm": name, "first": first, "last": last, "replaces": sorted(arm.replaces)}


def _arm_from_dict(data: Mapping[str, Any]) -> Arm:
    return Arm(layers_from(data["last"]), layers_from(data["first"]), frozenset(data["replaces"]))


def _edit_to_dict(edit: Edit) -> dict[str, Any]:
    written = {} if edit.spec is None else {"use": edit.spec.reference, "with": edit.spec.to_dict()["with"]}
    position = {"before": edit.before, "after": plain(edit.after)}
    return {"system": edit.name, **written} | {key: value for key, value in position.items() if value is not None}


def _edit_from_dict(data: Mapping[str, Any], place: Place) -> Edit:
    spec = None
    if "use" in data:
        kind = find_class(data["use"], System, Path(), place)
        spec = SystemSpec(data["system"], kind, data["use"], Table(check_arguments(kind, data["with"], place)))
    return Edit(data["system"], spec, data.get("before"), _decoded(data.get("after"), place))


def _change_to_dict(change: Change) -> dict[str, Any]:
    made = {"set": _settings_to_list(change.settings), "scale": _settings_to_list(change.scales)}
    return {
        "from": _encoded(change.start),
        "until": _encoded(change.until),
        "at": short_name(str(change.place)),
        **made,
    }


def _change_from_dict(data: Mapping[str, Any]) -> Change:
    place = Place(data["at"])
    start, until = _decoded(data["from"], place), _decoded(data["until"], place)
    return Change(start, until, _settings_from_list(data["set"]), place, _settings_from_list(data["scale"]))


def _settings_to_list(settings: Any) -> list[dict[str, Any]]:
    return [
        {"key": list(one.written or one.key), "value": _encoded(one.value), "at": short_name(str(one.place))}
        for one in settings
    ]


def _settings_from_list(stored: Any) -> tuple[Setting, ...]:
    found = []
    for one in stored:
        key, place = tuple(part.strip() for part in ".".join(one["key"]).split(".")), Place(one["at"])
        found.append(Setting(key, _decoded(one["value"], place), place, tuple(one["key"])))
    return tuple(found)


def _encoded(value: Any) -> Any:
    """Return a value as data that JSON can hold, with a tag on each input table and date so that it can be restored."""
    if isinstance(value, InputTable | dt.date):
        return {"$table" if isinstance(value, InputTable) else "$date": plain(value)}
    if isinstance(value, Mapping):
        return {str(plain(key)): _encoded(item) for key, item in value.items()}
    return [*map(_encoded, value)] if isinstance(value, list | tuple) else plain(value)


def _decoded(data: Any, place: Place) -> Any:
    """Restore a value from the data that `_encoded` gave, reading any input table again."""
    if not isinstance(data, Mapping):
        return tuple(_decoded(item, place) for item in data) if isinstance(data, list) else data
    if "$table" in data:
        return stored_table(data["$table"], "a table", place)
    if "$date" in data:
        return dt.date.fromisoformat(str(data["$date"])[:10])
    return Table({key: _decoded(item, place) for key, item in data.items()})


def _without_locations(data: Any) -> Any:
    """Return the stored data of a scenario file or override, without its file names and line numbers.

    The result is hashed to identify the content, and that hash should not depend on where the content was written.
    """
    if isinstance(data, dict):
        locations = ("at", "name", "file", "digest")
        verbatim = ("value", "with", *_LISTS)
        return {
            key: item if key in verbatim else _without_locations(item)
            for key, item in data.items()
            if key not in locations
        }
    return [*map(_without_locations, data)] if isinstance(data, list) else data
