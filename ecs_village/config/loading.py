"""Loading a scenario from a bundled name, a file or a dict, along with every scenario that it extends."""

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
"""The path and name of each file in the chain of `extends` that is being loaded, starting with the user's own."""


def load_scenario(source: ScenarioSource) -> Scenario:
    """Load and check a scenario, which is a model with the values to run it with.

    Args:
        source: The name of a bundled scenario such as "nepal/baseline", the path of a YAML file, or a dict with the
            same keys as such a file. A `Scenario` is returned as it is.

    Returns:
        The scenario, with the values of every scenario that it extends filled in.

    Raises:
        ScenarioError: The scenario cannot be found or has a mistake. The message names the file, the line and the
            cause.

    Example:
        scenario = ev.load_scenario({"extends": "nepal/baseline", "steps": 365})
        results = ev.Simulation(scenario).run()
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
    """Return a scenario with the `uncertainty` (alternative sets of parameter values) from `over` added to it.

    `over` is another scenario, or a data frame with a row for each set. If it is None, the scenario is returned
    unchanged.
    """
    if over is not None:
        scenario = with_sets(scenario, over if isinstance(over, pl.DataFrame) else load_scenario(over))
        note_shared_sets(scenario)
    return scenario


def _load_file(source: Any, folder: Path, asked_at: Place | None, chain: _Chain) -> Scenario:
    """Load the scenario `source`, which is the name of a bundled scenario or a path relative to `folder`.

    If another file refers to `source`, then `asked_at` is the file and line that do so, for error messages. `chain`
    lists the files that are already being loaded, so that a circular `extends` can be detected.
    """
    if not isinstance(source, str | os.PathLike):
        raise (asked_at or Place("scenario")).error(
            f"expected a bundled name or a path, not {show(source)}. "
            "Give a scenario such as nepal/baseline or my_study.yaml."
        )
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
        raise asked_at.error(
            f"`extends` goes through more than the limit of {_MAX_EXTENDS} files, each extending the next. "
            "Merge some of the files."
        )
    data, place = read_document(path, name)
    file = short_hash(name if portable in bundled else str(path.resolve()))
    return _load(data, place, path.parent, (*chain, (path.resolve(), name)), file)


def _load(given: Any, place: Place, folder: Path, chain: _Chain, file: str | None = None) -> Scenario:
    """Build a scenario from `given`, the content of one file or dict, on top of any scenarios that it `extends`.

    Paths in `given` are relative to `folder`. `chain` lists the files that are already being loaded, and `file` is a
    hash that identifies the file.
    """
    if given is None:
        raise place.error("the file is empty. Start it with `extends: nepal/baseline`.")
    data = mapping(given, place, "a scenario", KEYS)
    if "extends" not in data and not data.keys() >= {"model", "steps"}:
        raise place.error(
            "add `extends`, such as `extends: nepal/baseline`, to name the scenario that this one builds on. "
            "To define a new model instead, give both `model` and `steps`."
        )
    if "edited" in data:
        edits = (
            "the run that stored this scenario had systems added, replaced or removed from Python, and the "
            "scenario lacks those edits. Make them again to repeat that run."
        )
        warnings.warn(f"{place}: {edits}", VillageWarning, stacklevel=3)
    reader = Reader(folder, chain[-1][0].name if chain else "", partial(_load_extended, folder=folder, chain=chain))
    under = reader.load(data["extends"], place / "extends").layers if "extends" in data else ()
    settings = settings_in(given, place)
    settings = released_values(data, settings, bundled_scenarios) + settings
    layer = Layer(place.source, file=file, is_manifest=is_manifest(data), settings=tuple(settings))
    scenario = reader.scenario(layer, under, data, place)
    return _with_stored_layers(scenario, data["layers"]) if "layers" in data and not under else scenario


def _load_extended(given: Any, place: Place, *, folder: Path, chain: _Chain) -> Scenario:
    """Load the scenario that a file refers to under `extends` or `arms`.

    If `given` lists several scenarios, they are combined into one. A file that more than one of them extends is applied
    only once.
    """
    made = None
    for source, at in items(given, place) or [(given, place)]:
        one = source if isinstance(source, Scenario) else _load_file(source, folder, at, chain)
        if made is not None and made.layers[0].is_manifest and not is_same_model(made, one):
            raise at.error(
                f"{made.name} and {one.name} are of different models, so they cannot be combined. Run them separately."
            )
        if made is not None:
            layers = joined(made.layers, one.layers, at)
            one = attrs.evolve(resolve(layers), name=" + ".join(leaves(layers)))
        made = one
    assert made is not None
    return made


def _with_stored_layers(whole: Scenario, stored: Any) -> Scenario:
    """Rebuild a stored run's scenario from its original files and overrides, so that each value's origin is known.

    Results record a scenario in two forms: its final values, and the files and overrides that gave those values.
    `whole` is the scenario as loaded from the first form, and `stored` is the second form.

    The final values are what counts, so `whole` is returned unchanged in two cases. In the first, the rebuilt scenario
    has different values, as when the user edited the stored values or a later release changed a default. In the second,
    the rebuilding fails, as when any input file that was ever named is now missing.
    """
    with warnings.catch_warnings(action="ignore"), suppress(VillageError, LookupError, TypeError, ValueError):
        made = attrs.evolve(resolve(layers_from(stored)), description=whole.description)
        made = with_layer(made, whole.name, **run_of(whole, made))
        if made == whole and (list(made.arms), list(made.vary)) == (list(whole.arms), list(whole.vary)):
            return made
    return whole
