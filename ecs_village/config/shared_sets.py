"""Combining the sets of uncertain parameter values from a study's files and arms, and deciding which arms use them.

A layer's sets replace the model's defaults, and the values set by that layer or by the layers that it extends. A value
that any other layer sets is treated as known, and is used in every set.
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

_MAX_CROSSED_SETS = 2_000


class SharedSets(NamedTuple):
    """The plausible values of a scenario's uncertain parameters, combined from the `uncertainty` of all its files.

    `columns` has a list of values for each parameter. One run uses the first value of every list, another uses the
    second, and so on. `by_arm` gives the same lists for each alternative scenario under `arms`, leaving out any
    parameter that the alternative lacks or sets itself.
    """

    columns: Levels
    by_arm: dict[str, Levels]
    notes: tuple[str, ...]
    """Notes that tell the user how the sets were combined."""


class _Column(NamedTuple):
    """The values listed for one parameter under `uncertainty`, and where they came from.

    `layer` is the file or override in which the values are written. `holder` is the whole scenario of which `layer` is
    a part.
    """

    values: tuple[Any, ...]
    layer: Layer
    holder: Resolved


def sets_of(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Convert a list of values for each parameter into a list of dicts, each with one value for every parameter.

    For example, {"a": [1, 2], "b": [3, 4]} becomes [{"a": 1, "b": 3}, {"a": 2, "b": 4}].
    """
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def shared_sets(study: Resolved, arms: Mapping[str, Resolved]) -> SharedSets:
    """Combine several scenarios' `uncertainty` sections, so that they are all compared on the same uncertain values.

    `study` is the main scenario, and `arms` holds the alternatives that it compares. The result lists the plausible
    values of each uncertain parameter. An alternative may fix one of those parameters at a value of its own, so the
    result also says which of the lists each alternative uses.
    """
    notes: list[str] = []
    offered = {name: _uncertain_parameters(arm, notes) for name, arm in arms.items()}
    everyone = [_uncertain_parameters(study, notes), *offered.values()]
    keys = dict.fromkeys(key for columns in everyone for key in columns)
    chosen = {key: _choose_column(key, [columns[key] for columns in everyone if key in columns], notes) for key in keys}
    columns, by_arm = _cross_sources(chosen, notes), dict[str, Levels]()
    for name, arm in arms.items():
        possible = [key for key in columns if has_key(arm, key)]
        kept = [key for key in possible if not _arm_uses_sets(key, chosen[key], arm, offered[name].get(key))]
        by_arm[name] = Table({key: columns[key] for key in possible if key not in kept})
        if kept:
            own = ", ".join(kept)
            notes.append(
                f'The arm "{name}" keeps its own {own} in every set of uncertain values, '
                "so the arm's effect includes that difference."
            )
    return SharedSets(columns, by_arm, tuple(dict.fromkeys(notes)))


def _uncertain_parameters(scenario: Resolved, notes: list[str]) -> dict[str, _Column]:
    """Return the plausible values of each parameter under a scenario's `uncertainty`, by the parameter's name.

    A parameter is left out if another file or override gives it a known value. Messages for the user about how the
    values were chosen are appended to `notes`.
    """
    found: dict[str, _Column] = {}
    for layer in scenario.layers:
        if layer.sets is None:
            continue
        if layer.sets_over is None:
            found = {key: column for key, column in found.items() if column.layer.digest not in layer.extends}
        sources = {key: _overruling_layer(scenario, layer, key) for key in layer.sets}
        known = [key for key, source in sources.items() if source and layer.digest not in source.extends]
        if known and layer.sets_over is None:
            notes.append(
                f"The scenario's own value for {', '.join(known)} is used in place of the uncertain values "
                f"in {layer.name}. "
                "A value that you set is treated as known, and not as uncertain."
            )
        own = {key: _Column(values, layer, scenario) for key, values in layer.sets.items() if sources[key] is None}
        if replaced := [key for key in own if key in found and found.pop(key).values != own[key].values]:
            notes.append(
                f"The sets of uncertain values in {layer.name} replace the scenario's own for {', '.join(replaced)}."
            )
        found |= own
    return found


def _overruling_layer(scenario: Resolved, giver: Layer, key: str) -> Layer | None:
    """Return the file or override whose single value for `key` is used in place of a list of uncertain values.

    For example, one file may list several interest rates under `uncertainty`, while the user's file sets the rate that
    they measured. The user's file is then returned. `giver` is the file or override with the list.

    The result is None if nothing sets `key`, or if the list wins over the single value. The list normally wins if that
    value is set in `giver` itself, or in a file that `giver` extends.
    """
    source = setter(scenario.layers, key)
    replaced = {giver.digest, *giver.extends} if giver.sets_over is None else {giver.sets_over[key]}
    return None if source is None or source.digest in replaced else source


def _includes_source(scenario: Resolved, column: _Column, key: str) -> bool:
    """Return whether a list of uncertain values was written in one of this scenario's own files or overrides.

    `column` is the list, which gives the values for the parameter `key`.
    """
    return any(layer.digest == column.layer.digest and key in (layer.sets or ()) for layer in scenario.layers)


def _choose_column(key: str, columns: list[_Column], notes: list[str]) -> _Column:
    """Choose one list of uncertain values for `key`, when several of the scenarios being compared each have a list.

    `columns` holds the lists. Suppose that an earthquake scenario extends the baseline, and gives its own list in place
    of the baseline's. The earthquake's list is then chosen, and a message that the other is unused is appended to
    `notes`. If two lists differ and neither replaces the other in this way, a `ScenarioError` is raised.
    """
    left = [
        one
        for one in columns
        if not any(other.values != one.values and _includes_source(other.holder, one, key) for other in columns)
    ] or columns
    for other in (one for one in left if one.values != left[0].values):
        names = f"{left[0].layer.name} and {other.layer.name}"
        raise Place(other.holder.name).error(
            f'{names} each have their own sets of uncertain values for "{key}". Run them as separate studies.'
        )
    for other in (one for one in columns if one.values != left[0].values):
        notes.append(
            f"Since a stressor has its own sets for {key}, the uncertain values that {other.layer.name} gives for it "
            "are not used."
        )
    return left[0]


def _arm_uses_sets(key: str, chosen: _Column, arm: Resolved, own: _Column | None) -> bool:
    """Return whether one of the scenarios being compared, `arm`, is run with the shared uncertain values for `key`.

    `chosen` holds the shared values, and `own` holds any that `arm` lists itself. The result is False if `arm` sets the
    parameter to a value of its own, such as a lower wage. It then keeps that value in every run, because the comparison
    is meant to show that value's effect.
    """
    if own is not None and own.values == chosen.values:
        return True
    if _includes_source(arm, chosen, key):
        return _overruling_layer(arm, chosen.layer, key) is None
    return bool(value_at(arm.parameters, key.split(".")) == value_at(chosen.holder.parameters, key.split(".")))


def _cross_sources(chosen: Mapping[str, _Column], notes: list[str]) -> Levels:
    """Pair every set of uncertain values from one scenario file with every set from each other file.

    A set holds one plausible value for each uncertain parameter. Two files with 3 and 4 sets therefore give 12 combined
    sets. The result lists each parameter's value in every combined set. A message about the pairing is appended to
    `notes`.
    """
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
        if earlier and count > _MAX_CROSSED_SETS:
            raise Place(layer.name).error(
                f"combining each of these sets of uncertain values with each of those for {earlier} makes "
                f"{count:,} sets, and the limit is {_MAX_CROSSED_SETS:,}. Give fewer sets under `uncertainty`."
            )
        if earlier:
            notes.append(
                f"The sets of uncertain values in {layer.name} are crossed with those for {earlier}, "
                f"which makes {count:,} combinations."
            )
        lap = lcm(len(ours), len(theirs))  # In this order, consecutive sets draw evenly on both sources.
        made = [ours[n % len(ours)] | theirs[(n + n // lap) % len(theirs)] for n in range(count)]
    return Table({key: tuple(one[key] for one in made) for key in made[0]})
