"""Joining scenarios: an arm that is given as another scenario, and a scenario that extends several."""

import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from ecs_village.config.parameter_groups import own_class
from ecs_village.config.scenario import (
    RUN_SETTINGS,
    Scenario,
    SystemSpec,
    lineage,
    restores_defaults,
    with_groups,
    with_settings_again,
)
from ecs_village.config.settings import Setting, overlap
from ecs_village.config.uncertainty import with_sets_of
from ecs_village.errors import VillageNote
from ecs_village.files.documents import Place
from ecs_village.files.values import Table


def borrow(study: Scenario, other: Scenario, place: Place) -> Scenario:
    """So a study of one's own village can have `nepal/earthquake` as an arm, and it is still of that village."""
    ours, theirs = own_class(type(study.parameters)), own_class(type(other.parameters))
    if other.unit is not study.unit or not (issubclass(theirs, ours) or issubclass(ours, theirs)):
        raise place.error(f"{other.name} is of another model, so it cannot be an arm of this study.")
    shared = _last_shared(study, other)
    if shared.origin not in _origins(other):
        advice = f"To keep that, write the arm as [{shared.name}, {other.name}]."
        message = f"{place}: this arm is {other.name}, without what {shared.name} adds. {advice}"
        warnings.warn(message, VillageNote, stacklevel=2)
    for old in (one for one in lineage(study) if restores_defaults(one) and one.base.origin == other.origin):
        advice = f"To compare old and new, extend {other.name} and give {old.name} as an arm."
        warnings.warn(f"{place}: this arm has the study's old defaults too. {advice}", VillageNote, stacklevel=2)
    inherited = {*map(id, (*shared.settings, *shared.changes, *other.changes))}
    known = {*_origins(study)}
    root = next((one for one in lineage(other) if one.origin in known), other.base)
    own = tuple(setting.name for setting in other.settings[len(root.settings) :])
    is_its_own = {key: other.classes.get(key) != shared.classes.get(key) for key in ("parameters", "observer")}
    arm = with_groups(
        attrs.evolve(
            study,
            parameters=other.parameters,
            settings=other.settings,
            observer=(other if is_its_own["observer"] else study).observer,
            classes=Table(
                {**study.classes, **{key: other.classes[key] for key, is_own in is_its_own.items() if is_own}}
            ),
            setup=_with_edits(other.setup, shared.setup, study.setup),
            systems=_with_edits(other.systems, shared.systems, study.systems),
            changes=(*(change for change in study.changes if id(change) not in inherited), *other.changes),
            own=own,
        )
    )
    added = [one for one in study.settings if id(one) not in inherited and one.name not in RUN_SETTINGS]
    taken = [one for one in added if hasattr(arm.parameters, one.key[0]) and not any(overlap(one.name, k) for k in own)]
    return with_settings_again(arm, taken)


def combine(first: Scenario, other: Scenario, place: Place) -> Scenario:
    """With whatever `other` adds to the last scenario that both extend. Where both set a value, `other`'s stands."""
    known = {*_origins(first)}
    shared = next((one for one in lineage(other) if one.origin in known), None)
    if shared is None:
        raise place.error(f"{first.name} and {other.name} extend no scenario in common, so they cannot be combined.")
    plans = {key: _plan_of(first, shared, other, key, place) for key in ("arms", "vary", "sensitivity")}
    joined = attrs.evolve(
        _with_additions(first, shared, other, place),
        vary=plans["vary"].vary,
        sensitivity=plans["sensitivity"].sensitivity,
    )
    if plans["arms"] is first:
        arms = Table({name: _with_additions(arm, shared, other, place) for name, arm in first.arms.items()})
    else:
        theirs = other.arms.items()
        arms = Table(
            {name: attrs.evolve(_with_additions(first, shared, arm, place), own=arm.own) for name, arm in theirs}
        )
    if other.uncertainty and other.uncertainty != shared.uncertainty:
        joined = with_sets_of(attrs.evolve(joined, arms=arms), other, place)
    others = {*_origins(other)}
    return attrs.evolve(
        joined,
        name=f"{first.name} + {other.name}",
        arms=arms,
        parent=next(one for one in lineage(first) if one.origin in others),
        joined=(first, other),
        origin=uuid.uuid4().hex,
        is_override=False,
        is_bundled=False,
        is_fitted=first.is_fitted and other.is_fitted,
    )


def _plan_of(first: Scenario, shared: Scenario, other: Scenario, key: str, place: Place) -> Scenario:
    """Which of the two gives the `arms`, `vary` or `sensitivity`."""
    ours, old, theirs = (getattr(one, key) for one in (first, shared, other))
    is_ours, is_theirs = (side.keys() != old.keys() if key == "arms" else side != old for side in (ours, theirs))
    if is_ours and theirs.keys() - old.keys():
        raise place.error(f"{first.name} and {other.name} each have their own `{key}`. Keep one of them.")
    return other if is_theirs and not is_ours else first


def _origins(scenario: Scenario) -> Iterator[str]:
    for one in lineage(scenario):
        yield from (one.origin, *(origin for member in one.joined for origin in _origins(member)))


def _with_additions(first: Scenario, shared: Scenario, other: Scenario, place: Place) -> Scenario:
    changes: dict[str, Any] = {"arms": Table()}
    for key in ("setup", "systems"):
        ours, old, theirs = ({spec.name: spec for spec in getattr(one, key)} for one in (first, shared, other))
        for name in ours.keys() & theirs.keys():
            are_own = not any(name in old and _is_same(side[name], old[name]) for side in (ours, theirs))
            if are_own and not _is_same(ours[name], theirs[name]):
                raise place.error(f"{first.name} and {other.name} each have their own {name}. Keep one of them.")
        changes[key] = _with_edits(*(getattr(one, key) for one in (first, shared, other)))
    if other.observer is not shared.observer:
        if first.observer not in (shared.observer, other.observer):
            raise place.error(f"{first.name} and {other.name} each have their own observer. Keep one of them.")
        changes |= {
            "observer": other.observer,
            "classes": Table({**first.classes, "observer": other.classes["observer"]}),
        }
    if own_class(type(other.parameters)) not in (own_class(type(one.parameters)) for one in (first, shared)):
        raise place.error(f"{other.name} has its own class of parameters, so it must come first in the list.")
    changes["figures"] = tuple(dict.fromkeys([*first.figures, *(f for f in other.figures if f not in shared.figures)]))
    changes["changes"] = (
        *(change for change in first.changes if change in other.changes or change not in shared.changes),
        *(change for change in other.changes if change not in (*first.changes, *shared.changes)),
    )
    settings = [
        Setting((key,), other.value(key), place) for key in RUN_SETTINGS if other.value(key) != shared.value(key)
    ]
    joined = with_groups(attrs.evolve(first, **changes))
    settings += [one for one in other.settings if one not in shared.settings]
    return with_settings_again(joined, settings)


def _last_shared(study: Scenario, other: Scenario) -> Scenario:
    """What the study adds to this is added to the arm too. It is the nearest that is bundled, or that the arm extends.

    One of the user's own that the study descends from is meant without what came between. Old defaults are the study's.
    """
    ancestors, files = [*lineage(study.parent)], {one.origin for one in lineage(other)}
    if not ancestors or (not other.is_bundled and other.origin in (ancestor.origin for ancestor in ancestors)):
        return ancestors[0] if ancestors else study
    ancestors = [one for one in ancestors if one.origin in files or not restores_defaults(one)]
    return next((one for one in ancestors if one.is_bundled or one.origin in files), ancestors[-1])


def _with_edits(
    specs: tuple[SystemSpec, ...], old: tuple[SystemSpec, ...], new: tuple[SystemSpec, ...]
) -> tuple[SystemSpec, ...]:
    """With the replacements, additions and removals that make `new` of `old`, wherever `specs` has none of its own."""
    before, after = ({spec.name: spec for spec in side} for side in (old, new))
    edited = []
    for spec in specs:
        is_inherited = spec.name in before and _is_same(spec, before[spec.name])
        if not is_inherited or spec.name in after:
            edited.append(after[spec.name] if is_inherited else spec)
    for index, spec in enumerate(new):
        names = [one.name for one in edited]
        if spec.name not in before and spec.name not in names:
            earlier = [names.index(one.name) for one in new[:index] if one.name in names]
            edited.insert(max(earlier, default=-1) + 1, spec)
    return tuple(edited)


def systems_lost(study: Scenario, edited: Mapping[str, Scenario], edits: object) -> list[str]:
    """The arms whose own systems a later file's `systems` have replaced."""

    def own(arm: Scenario) -> list[SystemSpec]:
        return [spec for spec in arm.systems if not any(_is_same(spec, other) for other in study.systems)]

    is_whole, removed = isinstance(edits, list | tuple), {spec.name for spec in study.systems}
    return [
        name
        for name, arm in study.arms.items()
        if (is_whole and removed - {spec.name for spec in arm.systems})
        or any(not any(_is_same(spec, other) for other in edited[name].systems) for spec in own(arm))
    ]


def _is_same(one: SystemSpec, other: SystemSpec) -> bool:
    """Values that cannot be written down cannot be compared either."""
    return one is other or ((written := one.to_dict()) == other.to_dict() and "$lost" not in str(written))
