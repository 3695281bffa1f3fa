"""Which sets of uncertain values a study runs over, and which of its arms each one reaches.

A layer's sets stand in for the default values, and for values that it or the layers that it extends have set. A value
that any other layer sets is known, and stands in every set.
"""

from collections.abc import Mapping, Sequence
from math import lcm
from typing import Any, NamedTuple

from ecs_village.config.keys import has_key
from ecs_village.config.layers import Layer, Levels, setter
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import value_at
from ecs_village.files.documents import Place
from ecs_village.files.values import Table

_MOST_CROSSED = 2_000


class SharedSets(NamedTuple):
    columns: Levels
    by_arm: dict[str, Levels]
    notes: tuple[str, ...]
    """What the user should know about how the sets were combined."""


class _Column(NamedTuple):
    """One parameter's values, with the layer that gives them and the study or arm that has them."""

    values: tuple[Any, ...]
    layer: Layer
    holder: Resolved


def sets_of(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Return each set of values, given each parameter's list of values."""
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def shared_sets(study: Resolved, arms: Mapping[str, Resolved]) -> SharedSets:
    """Return the sets of a study and of its arms, as one list of sets."""
    notes: list[str] = []
    offered = {name: _columns(arm, notes) for name, arm in arms.items()}
    everyone = [_columns(study, notes), *offered.values()]
    keys = dict.fromkeys(key for columns in everyone for key in columns)
    chosen = {key: _choose(key, [columns[key] for columns in everyone if key in columns], notes) for key in keys}
    columns, by_arm = _crossed(chosen, notes), dict[str, Levels]()
    for name, arm in arms.items():
        possible = [key for key in columns if has_key(arm, key)]
        kept = [key for key in possible if not _reaches(key, chosen[key], arm, offered[name].get(key))]
        by_arm[name] = Table({key: columns[key] for key in possible if key not in kept})
        if kept:
            own = ", ".join(kept)
            notes.append(f'The arm "{name}" keeps its own {own} in every set, so an effect includes that difference.')
    return SharedSets(columns, by_arm, tuple(dict.fromkeys(notes)))


def _columns(scenario: Resolved, notes: list[str]) -> dict[str, _Column]:
    """Return the uncertain parameters of a study or an arm alone."""
    found: dict[str, _Column] = {}
    for layer in scenario.layers:
        if layer.sets is None:
            continue
        if layer.sets_over is None:
            found = {key: column for key, column in found.items() if column.layer.digest not in layer.extends}
        sources = {key: _known_from(scenario, layer, key) for key in layer.sets}
        known = [key for key, source in sources.items() if source and layer.digest not in source.extends]
        if known and layer.sets_over is None:
            notes.append(f"The scenario's own value stands in every set of {layer.name} for {', '.join(known)}.")
        own = {key: _Column(values, layer, scenario) for key, values in layer.sets.items() if sources[key] is None}
        if replaced := [key for key in own if key in found and found.pop(key).values != own[key].values]:
            notes.append(f"The sets of {layer.name} replace the scenario's own for {', '.join(replaced)}.")
        found |= own
    return found


def _known_from(scenario: Resolved, giver: Layer, key: str) -> Layer | None:
    """Return the layer whose value for a key outranks the sets that `giver` has for it, if there is one."""
    source = setter(scenario.layers, key)
    replaced = {giver.digest, *giver.extends} if giver.sets_over is None else {giver.sets_over[key]}
    return None if source is None or source.digest in replaced else source


def _has(scenario: Resolved, column: _Column, key: str) -> bool:
    return any(layer.digest == column.layer.digest and key in (layer.sets or ()) for layer in scenario.layers)


def _choose(key: str, columns: list[_Column], notes: list[str]) -> _Column:
    """Return the values that a study uses for a key. Those of an uncertain stressor displace those of its village."""
    left = [
        one
        for one in columns
        if not any(other.values != one.values and _has(other.holder, one, key) for other in columns)
    ] or columns
    for other in (one for one in left if one.values != left[0].values):
        names = f"{left[0].layer.name} and {other.layer.name}"
        raise Place(other.holder.name).error(f'{names} each have their own sets for "{key}". Run them apart.')
    for other in (one for one in columns if one.values != left[0].values):
        notes.append(f"Since a stressor has its own sets for {key}, those of {other.layer.name} are not used.")
    return left[0]


def _reaches(key: str, chosen: _Column, arm: Resolved, own: _Column | None) -> bool:
    """Return whether an arm takes a parameter from the sets. One with another value for it is studying that value."""
    if own is not None and own.values == chosen.values:
        return True
    if _has(arm, chosen, key):
        return _known_from(arm, chosen.layer, key) is None
    return bool(value_at(arm.parameters, key.split(".")) == value_at(chosen.holder.parameters, key.split(".")))


def _crossed(chosen: Mapping[str, _Column], notes: list[str]) -> Levels:
    """Return the sets in which each set from one source meets each set from another."""
    sources: dict[Layer, dict[str, tuple[Any, ...]]] = {}
    for key, column in sorted(chosen.items(), key=lambda pair: pair[1].layer.sets_over is not None):
        given = (column.layer.sets or {}).items()
        # Two layers may have the same sets from one file, and each set must then stay whole.
        same = (layer for layer, taken in sources.items() if any(taken.get(k) == values for k, values in given))
        sources.setdefault(next(same, column.layer), {})[key] = column.values
    made: list[dict[str, Any]] = [{}]
    for layer, columns in sources.items():
        ours, theirs = made, sets_of(columns)
        count, earlier = len(ours) * len(theirs), ", ".join(ours[0])
        if earlier and count > _MOST_CROSSED:
            raise Place(layer.name).error(f"crossed with the sets for {earlier}, these make {count:,}. Give fewer.")
        if earlier:
            notes.append(f"The sets of {layer.name} are crossed with those for {earlier}, which makes {count:,}.")
        lap = lcm(len(ours), len(theirs))  # In this order, any run of the sets takes evenly from both sources.
        made = [ours[n % len(ours)] | theirs[(n + n // lap) % len(theirs)] for n in range(count)]
    return Table({key: tuple(one[key] for one in made) for key in made[0]})
