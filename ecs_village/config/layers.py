"""A layer is what one file, dict or override says. This module defines layers, and how two lists of them are joined."""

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
"""A list of values for each of some keys."""


@attrs.frozen(eq=False)
class Layer:
    """One step in the making of a scenario. A field that is None leaves what earlier layers said."""

    name: str
    digest: str = ""
    """A hash of what it says and extends. It identifies the layer, in any process and in a manifest."""
    extends: frozenset[str] = frozenset()
    """The digests of the layers that it was written on top of. It can discard only what those said."""
    file: str | None = None
    """A hash of its file's path, by which an edited file is recognised."""
    is_override: bool = False
    is_manifest: bool = False
    """Whether it is a whole resolved scenario, such as release 0.2 stored."""
    shock: bool | None = None
    description: str = ""
    unit: Unit | None = None
    classes: Mapping[str, tuple[type, str]] = attrs.Factory(Table)
    """The model's `parameters` and `observer`, each with the reference that finds it."""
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
    """Its `uncertainty`."""
    sets_over: Mapping[str, str | None] | None = None
    """Given for sets that are added to those inherited: the digest of the layer whose value each key's sets replace."""
    # The last two are only for notes on how a file was read, and a manifest does not store them.
    is_fitted: bool = False
    tried: tuple[Setting, ...] = ()
    """The values of its experiments, as they were written."""

    def without_design(self) -> "Layer":
        """Return the layer without its `arms`, `vary`, `sensitivity` and `calibration`."""
        return attrs.evolve(self, arms=None, vary=None, sensitivity=None, calibration=None, tried=())


Layers = tuple[Layer, ...]


@attrs.frozen
class Arm:
    """The layers that an arm adds to those of its study."""

    last: Layers = ()
    first: Layers = ()
    """These stand in for the study's layers whose digests are in `replaces`, as when the arm has its own model."""
    replaces: frozenset[str] = frozenset()

    def over(self, study: Layers) -> Layers:
        """Return all of the arm's layers: the study's, and then those of its own that the study lacks."""
        shared = (*self.first, *(layer for layer in study if layer.digest not in self.replaces))
        return (*shared, *lacking(shared, self.last))


def digests(layers: Iterable[Layer]) -> frozenset[str]:
    return frozenset(layer.digest for layer in layers)


def setter(layers: Layers, key: str) -> Layer | None:
    """Return the last layer that sets a key, or None if the key has its default value."""
    return next((layer for layer in reversed(layers) if any(overlap(key, one.name) for one in layer.settings)), None)


def tips(layers: Layers) -> Layers:
    """Return the files that no other file in a list extends. Extending those gives all of the files."""
    files = [layer for layer in layers if not layer.is_override]
    return tuple(layer for layer in files if not any(layer.digest in other.extends for other in files))


def leaves(layers: Layers) -> list[str]:
    """Return the names of a list's `tips`."""
    return [layer.name for layer in tips(layers)]


def lacking(present: Layers, others: Layers) -> Layers:
    """Return those of `others` that are not among the layers that are present."""
    return tuple(layer for layer in others if not any(_is_same(layer, one) for one in present))


def on_same_model(present: Layers, others: Layers) -> Layers | None:
    """Return the layers that `others` adds, or None if it starts from another model's file.

    A resolved manifest includes its model's file, though it does not say which that was.
    """
    if lacking(present, others[:1]) and (others[0].is_manifest or not present[0].is_manifest):
        return None
    for old in present:
        if any(new.file == old.file is not None and new.digest != old.digest for new in others):
            message = f"{old.name}, or a file that it extends, has been edited since it was first loaded."
            warnings.warn(f"{message} The earlier version is used throughout.", VillageWarning, stacklevel=2)
    return lacking(present, others[1:])


def joined(first: Layers, other: Layers, place: Place) -> Layers:
    """Return the layers of `extends: [first, other]`. Raise if each gives something that a scenario has only one of."""
    names = " and ".join(" + ".join(leaves(side)) for side in (first, other))
    if (added := on_same_model(first, other)) is None:
        raise place.error(f"{names} extend no scenario in common, so they cannot be combined.")
    ours, theirs = _choices(lacking(other, first[1:])), _choices(added)
    for what in (what for what in ours if what in theirs):
        one, another = ours[what], theirs[what]
        if one and another and not (one.matches(another) if isinstance(one, SystemSpec) else one == another):
            raise place.error(f"{names} each have their own {what}. Keep one of them.")
    return (*first, *added)


def _choices(layers: Layers) -> dict[str, Any]:
    """Return what some layers choose that cannot be combined with another choice, by its name in a message."""
    found: dict[str, Any] = {}
    for layer in layers:
        found |= {edit.name: edit.spec for edit in (*layer.setup, *layer.systems)}
        found |= {key: kind for key, (kind, _) in layer.classes.items()}
        groups = None if layer.sensitivity is None else set(layer.sensitivity)
        plans = {"`arms`": layer.arms, "`vary`": layer.vary, "`sensitivity`": groups}
        found |= {key: plan for key, plan in plans.items() if plan is not None}
    return found


def _is_same(one: Layer, other: Layer) -> bool:
    """Return whether two layers are one. A digest knows a class only by name, and two dicts may hold two of a name."""
    if one.file is not None:
        return one.file == other.file or one.digest == other.digest
    return one.digest == other.digest and all(
        ours.spec is None or theirs.spec is None or ours.spec.matches(theirs.spec)
        for ours, theirs in zip((*one.setup, *one.systems), (*other.setup, *other.systems), strict=False)
    )


def changes_of(layers: Sequence[Layer]) -> tuple[Change, ...]:
    """Return the dated changes of some layers, in the order in which they were written."""
    kept: list[tuple[Layer, Change]] = []
    for layer in layers:
        if not layer.keeps_changes:
            kept = [(source, change) for source, change in kept if source.digest not in layer.extends]
        # A resolved manifest does not say which files it came from, so it may hold this layer's changes already.
        held = [one.in_words() for source, one in kept if source.is_manifest and source.digest not in layer.extends]
        kept += [(layer, change) for change in layer.changes if not held or change.in_words() not in held]
    return tuple(change for _, change in kept)


def figures_of(layers: Layers) -> tuple[str, ...]:
    """Return the figures of some layers. A layer's list replaces the lists of the layers that it extends."""
    given = [layer for layer in layers if layer.figures is not None]
    kept = (layer for layer in given if not any(layer.digest in later.extends for later in given))
    return tuple(dict.fromkeys(figure for layer in kept for figure in layer.figures or ()))
