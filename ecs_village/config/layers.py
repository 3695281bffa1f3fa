"""Layers, and how two lists of them are joined. A layer is the content of one scenario file, dict or override."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from ecs_village.clock import Unit
from ecs_village.config.changes import Change
from ecs_village.config.schedules import Edit, SystemSpec
from ecs_village.config.settings import Setting, overlap
from ecs_village.errors import VillageWarning
from ecs_village.files.documents import Place
from ecs_village.files.values import Table

Levels = Mapping[str, tuple[Any, ...]]
"""A mapping from a parameter's key to the values that an experiment tries for it."""


@attrs.frozen(eq=False)
class Layer:
    """The content of one scenario file, dict or override. A scenario is made by applying its layers in order.

    A field that is None leaves the value from earlier layers unchanged.
    """

    name: str
    digest: str = ""
    """A hash of the layer's content and of the layers that it extends. It identifies the layer, even in a manifest."""
    extends: frozenset[str] = frozenset()
    """The digests of all the layers that this one extends. When it replaces a list, it discards only their items."""
    file: str | None = None
    """A hash of the path of the layer's file, by which the file is recognised after it has been edited."""
    is_override: bool = False
    is_manifest: bool = False
    """True if the layer lists every value of a scenario, as the manifests that release 0.2 stored do."""
    shock: bool | None = None
    description: str = ""
    unit: Unit | None = None
    classes: Mapping[str, tuple[type, str]] = attrs.Factory(Table)
    """The model's `parameters` and `observer` classes, each with the "module:Class" reference that names it."""
    figures: tuple[str, ...] | None = None
    setup: tuple[Edit, ...] = ()
    systems: tuple[Edit, ...] = ()
    settings: tuple[Setting, ...] = ()
    changes: tuple[Change, ...] = ()
    keeps_changes: bool = True
    inputs: tuple[str, ...] = ()
    arms: "Mapping[str, Arm] | None" = None
    vary: Levels | None = None
    sensitivity: Mapping[str, Levels] | None = None
    calibration: Mapping[str, Setting] | None = None
    sets: Levels | None = None
    """The layer's `uncertainty`, as each uncertain parameter's value in each set."""
    sets_over: Mapping[str, str | None] | None = None
    """The scenario file or override whose value each uncertain parameter replaces, if the sets were added with `over`.

    Each layer is given by its digest. The field is None for a file's own `uncertainty`, which replaces the sets that
    the file inherits.
    """
    # The last two fields are used only for notes on how a file was read, and a manifest does not store them.
    is_fitted: bool = False
    tried: tuple[Setting, ...] = ()
    """The values in the layer's experiments, as the user wrote them."""

    def without_design(self) -> "Layer":
        """Return a copy of this scenario file or override with no `arms`, `vary`, `sensitivity` or `calibration`."""
        return attrs.evolve(self, arms=None, vary=None, sensitivity=None, calibration=None, tried=())


Layers = tuple[Layer, ...]


@attrs.frozen
class Arm:
    """One of the alternative scenarios that a study compares, stored as the files and overrides that it adds."""

    last: Layers = ()
    """The layers that are applied after the study's."""
    first: Layers = ()
    """The layers that take the place of those in `replaces`, as when the arm has its own model file."""
    replaces: frozenset[str] = frozenset()
    """The digests of the study's layers that the arm leaves out."""

    def over(self, study: Layers) -> Layers:
        """Return the full list of files and overrides for this arm, which is one of the scenarios being compared.

        `study` holds the main scenario's files and overrides. They come first, followed by any others that the arm
        adds. If the arm has its own file that defines the model, that file replaces the main scenario's.
        """
        shared = (*self.first, *(layer for layer in study if layer.digest not in self.replaces))
        return (*shared, *lacking(shared, self.last))


def digests(layers: Iterable[Layer]) -> frozenset[str]:
    return frozenset(layer.digest for layer in layers)


def setter(layers: Layers, key: str) -> Layer | None:
    """Return the last layer (a scenario file or override) that sets a parameter, or None if no layer sets it."""
    return next((layer for layer in reversed(layers) if any(overlap(key, one.name) for one in layer.settings)), None)


def tips(layers: Layers) -> Layers:
    """Return the scenario files in `layers` that no other file in `layers` extends. Overrides are left out.

    If a.yaml extends b.yaml, which extends c.yaml, only a.yaml is returned, since loading it brings in the other two.
    """
    files = [layer for layer in layers if not layer.is_override]
    return tuple(layer for layer in files if not any(layer.digest in other.extends for other in files))


def leaves(layers: Layers) -> list[str]:
    """Return the names of the scenario files in `layers` that no other file in `layers` extends."""
    return [layer.name for layer in tips(layers)]


def lacking(present: Layers, others: Layers) -> Layers:
    """Return the layers (scenario files and overrides) in `others` that are not in `present`."""
    return tuple(layer for layer in others if not any(_is_same_layer(layer, one) for one in present))


def on_same_model(present: Layers, others: Layers) -> Layers | None:
    """Return the files and overrides that the scenario `others` has and the scenario `present` lacks.

    This is used to combine two scenarios. Each argument lists a scenario's files and overrides, starting with the file
    that defines its model. If those first files differ, the scenarios cannot be combined, and the result is None.

    Stored results may not record which file defined their model. If `present` comes from such results, the two models
    are assumed to be the same.

    A warning is given if the two lists hold different versions of any one file.
    """
    if lacking(present, others[:1]) and (others[0].is_manifest or not present[0].is_manifest):
        return None
    for old in present:
        if any(new.file == old.file is not None and new.digest != old.digest for new in others):
            message = f"{old.name}, or a file that it extends, has been edited since it was first loaded."
            warnings.warn(
                f"{message} The earlier version is used throughout. To use the edits, load the scenarios again.",
                VillageWarning,
                stacklevel=2,
            )
    return lacking(present, others[1:])


def joined(first: Layers, other: Layers, place: Place) -> Layers:
    """Combine two scenarios' layers (scenario files and overrides), as `extends: [first, other]` does.

    The result has the layers of `first`, and then those of `other` that `first` lacks. Raises `ScenarioError` if the
    two scenarios start from different model files, or if they conflict, as when each has a different `vary`.
    """
    names = " and ".join(" + ".join(leaves(side)) for side in (first, other))
    if (added := on_same_model(first, other)) is None:
        raise place.error(
            f"{names} extend no scenario in common, so they cannot be combined. "
            "Have both extend the same scenario, such as nepal/baseline."
        )
    ours, theirs = _exclusive_choices(lacking(other, first[1:])), _exclusive_choices(added)
    for what in (what for what in ours if what in theirs):
        one, another = ours[what], theirs[what]
        if one and another and not (one.matches(another) if isinstance(one, SystemSpec) else one == another):
            raise place.error(
                f"{names} each have their own {what}. A scenario can have only one, so remove it from one of the files."
            )
    return (*first, *added)


def _exclusive_choices(layers: Layers) -> dict[str, Any]:
    """Return the parts of a scenario that could clash when it is combined with another scenario.

    For example, the two might each replace the same system with a different class. The parts are each system, the
    model's `Parameters` and `Observer` classes, and the sections `arms`, `vary` and `sensitivity`. They are returned
    under the names that an error message would use for them. `layers` holds the scenario's files and overrides.
    """
    found: dict[str, Any] = {}
    for layer in layers:
        found |= {edit.name: edit.spec for edit in (*layer.setup, *layer.systems)}
        found |= {key: kind for key, (kind, _) in layer.classes.items()}
        groups = None if layer.sensitivity is None else set(layer.sensitivity)
        plans = {"`arms`": layer.arms, "`vary`": layer.vary, "`sensitivity`": groups}
        found |= {key: plan for key, plan in plans.items() if plan is not None}
    return found


def _is_same_layer(one: Layer, other: Layer) -> bool:
    """Return whether two layers (scenario files and overrides) come from the same file, or have the same content.

    Content is compared by its hash. For a layer that has no file, the systems are compared as well, because the hash
    cannot tell apart two different classes that have the same name.
    """
    if one.file is not None:
        return one.file == other.file or one.digest == other.digest
    return one.digest == other.digest and all(
        ours.spec is None or theirs.spec is None or ours.spec.matches(theirs.spec)
        for ours, theirs in zip((*one.setup, *one.systems), (*other.setup, *other.systems), strict=False)
    )


def changes_of(layers: Sequence[Layer]) -> tuple[Change, ...]:
    """Return the dated changes in some layers (scenario files and overrides), in the order in which they were written.

    A file that has `changes: {only: ...}` discards the changes of the files that it extends.
    """
    kept: list[tuple[Layer, Change]] = []
    for layer in layers:
        if not layer.keeps_changes:
            kept = [(source, change) for source, change in kept if source.digest not in layer.extends]
        # A resolved manifest does not say which files it came from, so it may hold this layer's changes already.
        held = [one.in_words() for source, one in kept if source.is_manifest and source.digest not in layer.extends]
        kept += [(layer, change) for change in layer.changes if not held or change.in_words() not in held]
    return tuple(change for _, change in kept)


def figures_of(layers: Layers) -> tuple[str, ...]:
    """Return the names of the charts that some layers (scenario files and overrides) list under `model.figures`.

    A file's list replaces the lists of the files that it extends.
    """
    given = [layer for layer in layers if layer.figures is not None]
    kept = (layer for layer in given if not any(layer.digest in later.extends for later in given))
    return tuple(dict.fromkeys(figure for layer in kept for figure in layer.figures or ()))
