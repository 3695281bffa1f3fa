"""Loading a scenario from a bundled name, a file or a dict, through every scenario that it extends."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.config.bundled import bundled_scenarios as bundled_scenarios
from ecs_village.config.layers import Layer, joined, leaves
from ecs_village.config.old_manifests import is_manifest, released_values
from ecs_village.config.reading import KEYS, Reader, is_same_model, items, mapping, settings_in
from ecs_village.config.scenario import Scenario, checked, resolve, run_of, with_layer
from ecs_village.config.stored_layers import layers_from, short_hash
from ecs_village.config.uncertainty import note_shared_sets, with_sets
from ecs_village.errors import VillageError, VillageWarning, suggest
from ecs_village.files.documents import Place, read_document
from ecs_village.files.values import show

_MAX_EXTENDS = 50

ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]
SetsSource = ScenarioSource | pl.DataFrame
_Chain = tuple[tuple[Path, str], ...]
"""The path and name of each file that is being loaded, from the one that the user named."""


def load_scenario(source: ScenarioSource) -> Scenario:
    """Load and check a bundled scenario such as "nepal/baseline", a YAML file, or a dict of the same shape.

    A `Scenario` is returned as it is. A mistake raises `ScenarioError`, which names its file, line and cause.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        scenario = _load(source, Place("scenario"), Path.cwd(), ())
    else:
        scenario = _load_file(source, Path(), None, ())
    note_shared_sets(scenario)
    return checked(scenario, Place(scenario.name))


def run_over(scenario: Scenario, over: SetsSource | None) -> Scenario:
    """Return a scenario that also runs over the sets of uncertain values in `over`, if that is given."""
    if over is not None:
        scenario = with_sets(scenario, over if isinstance(over, pl.DataFrame) else load_scenario(over))
        note_shared_sets(scenario)
    return scenario


def _load_file(source: Any, folder: Path, asked_at: Place | None, chain: _Chain) -> Scenario:
    if not isinstance(source, str | os.PathLike):
        raise (asked_at or Place("scenario")).error(f"expected a bundled name or a path, not {show(source)}.")
    bundled, text = bundled_scenarios(), os.fspath(source).strip()
    portable = text.replace("\\", "/")
    if portable in bundled:
        path, name = bundled[portable], portable
    else:
        options = [folder / os.path.expanduser(option) for option in (text, portable, f"{portable}.yaml")]
        path = next((option for option in options if os.path.isfile(option)), options[0])
        name = os.path.normpath(path)
        if not os.path.isfile(path):
            beside = [str(Path(text).parent / file.name) for file in sorted(path.parent.glob("*.y*ml"))]
            cause = f'there is no file or bundled scenario "{text}". {suggest(text, [*bundled, *beside])}'
            raise (asked_at or Place("scenario")).error(cause)
    if asked_at is not None and any(path.resolve() == seen for seen, _ in chain):
        circle = " -> ".join([*(seen for _, seen in chain), name])
        raise asked_at.error(f"`extends` is circular: {circle}. Have one of them extend a bundled scenario instead.")
    if asked_at is not None and len(chain) >= _MAX_EXTENDS:
        raise asked_at.error(f"`extends` goes through more than the limit of {_MAX_EXTENDS} files.")
    data, place = read_document(path, name)
    file = short_hash(name if portable in bundled else str(path.resolve()))
    return _load(data, place, path.parent, (*chain, (path.resolve(), name)), file)


def _load(given: Any, place: Place, folder: Path, chain: _Chain, file: str | None = None) -> Scenario:
    """Return the scenario that one file or dict makes of those that it extends."""
    if given is None:
        raise place.error("the file is empty. Start it with `extends: nepal/baseline`.")
    data = mapping(given, place, "a scenario", KEYS)
    if "extends" not in data and not data.keys() >= {"model", "steps"}:
        raise place.error("add `extends`, such as `extends: nepal/baseline`. A new model needs `model` and `steps`.")
    if "edited" in data:
        edits = "its run had systems added, replaced or removed from Python, and this scenario lacks those edits."
        warnings.warn(f"{place}: {edits}", VillageWarning, stacklevel=3)
    reader = Reader(folder, chain[-1][0].name if chain else "", partial(_extended, folder=folder, chain=chain))
    under = reader.load(data["extends"], place / "extends").layers if "extends" in data else ()
    settings = settings_in(given, place)
    settings = released_values(data, settings, bundled_scenarios) + settings
    layer = Layer(place.source, file=file, is_manifest=is_manifest(data), settings=tuple(settings))
    scenario = reader.scenario(layer, under, data, place)
    return _with_stored_layers(scenario, data["layers"]) if "layers" in data and not under else scenario


def _extended(given: Any, place: Place, *, folder: Path, chain: _Chain) -> Scenario:
    """Return the scenario that `extends` or an arm names. A list gives the layers of each, without repeats."""
    made = None
    for source, at in items(given, place) or [(given, place)]:
        one = source if isinstance(source, Scenario) else _load_file(source, folder, at, chain)
        if made is not None and made.layers[0].is_manifest and not is_same_model(made, one):
            raise at.error(f"{made.name} and {one.name} are of different models, so they cannot be combined.")
        if made is not None:
            layers = joined(made.layers, one.layers, at)
            one = attrs.evolve(resolve(layers), name=" + ".join(leaves(layers)))
        made = one
    assert made is not None
    return made


def _with_stored_layers(whole: Scenario, stored: Any) -> Scenario:
    """Return a manifest's scenario as it was made, if its layers still give its resolved values.

    Otherwise the resolved values stand, as a single layer. The user may have edited them, a later release may have
    other defaults, or a file may have gone that only an overruled layer needs.
    """
    with warnings.catch_warnings(action="ignore"), suppress(VillageError, LookupError, TypeError, ValueError):
        made = attrs.evolve(resolve(layers_from(stored)), description=whole.description)
        made = with_layer(made, whole.name, **run_of(whole, made))
        if made == whole and (list(made.arms), list(made.vary)) == (list(whole.arms), list(whole.vary)):
            return made
    return whole
