"""A scenario's twin, which is the scenario without its shocks. `impact`, the report and the explorer all use it."""

from collections.abc import Mapping, Sequence
from functools import reduce

import attrs

from ecs_village.config.keys import RUN_SETTINGS, has_key
from ecs_village.config.layers import Layer, Layers, digests, joined, leaves, tips
from ecs_village.config.scenario import Scenario, checked, resolve, without_experiments
from ecs_village.config.settings import MISSING, Setting, overlap, value_at
from ecs_village.config.stored_layers import short_name
from ecs_village.errors import ScenarioError
from ecs_village.files.documents import Place
from ecs_village.model.parameters import walk

_COMPARED_IN_0_2 = {
    *("nepal/distress-sales", "nepal/neighbour-lending", "nepal/text-prices", "midas/diverse"),
    *("chans/regressions", "chans/by-household", "arid/as-described"),
}
"""These are no shocks, but release 0.2 compared each with its baseline. That still works when one is given alone."""


def twin_of(scenario: Scenario) -> Scenario | None:
    """Return a scenario without its shocks, or None if it has none. Raise if it is not valid without them."""
    shocks = shocks_of(scenario)
    return _without(scenario.layers, _remains(scenario, shocks)) if shocks else None


def alone_and_together(stressors: Sequence[Scenario]) -> list[Scenario]:
    """Return the twin of several stressors, each of them alone, and all together. They share whatever is no shock.

    An override that follows a stressor's last file is part of that stressor, unless all of them have the same.
    """
    remains: dict[str, Layer] = {}
    for one in stressors:
        overrides = tuple(
            layer
            for layer in one.layers[one.layers.index(_files(one)[-1]) + 1 :]
            if not all(_is_set_in(other, setting) for other in stressors for setting in _of_the_shock(one, layer))
        )
        shocks = shocks_of(one) or _files(one)[1:][-1:]
        if overrides:  # An undeclared file that all of them have is then their village.
            shocks = tuple(
                it for it in shocks if it.shock or any(it.digest not in digests(s.layers) for s in stressors)
            )
        remains |= _remains(one, shocks + overrides)
    every = all_together(stressors)
    others = ({key: left for key, left in remains.items() if key not in digests(one.layers)} for one in stressors)
    alone = (attrs.evolve(_without(every, gone), name=one.name) for one, gone in zip(stressors, others, strict=True))
    return [_without(every, remains), *alone, _without(every, {})]


def all_together(stressors: Sequence[Scenario]) -> Layers:
    """Return the layers of several stressors as one list. Two versions of one last file count as two stressors."""
    own = [
        tuple(attrs.evolve(it, file=None) if it is _files(one)[-1] else it for it in one.layers) for one in stressors
    ]
    return reduce(lambda first, other: joined(first, other, Place("impact")), own)


def shocks_of(scenario: Scenario) -> Layers:
    """Return the layers that say `shock: true`, and the last file unless it says `shock: false`.

    If those change nothing, the overrides that follow the last `shock: false` are the shock.
    """
    last = _last_file(scenario)
    shocks = tuple(layer for layer in scenario.layers if layer.shock or (layer is last and last.shock is None))
    shocks = tuple(layer for layer in shocks if _changes_something(scenario, layer))
    start = max(index for index, layer in enumerate(scenario.layers) if layer.shock is False)
    overrides = tuple(one for one in scenario.layers[start:] if one.is_override and _changes_something(scenario, one))
    if overrides and (not shocks or is_same_run(scenario, _without(scenario.layers, _remains(scenario, shocks)))):
        return shocks + overrides
    return shocks or ((last,) if last.name in _COMPARED_IN_0_2 else ())


def _last_file(scenario: Scenario) -> Layer:
    """Return the last file, passing over one that only sets the time, or only joins files of which none is a shock."""
    last, is_declared = _files(scenario)[-1], any(layer.shock and _says_something(layer) for layer in scenario.layers)
    while last.shock is not False and not _says_something(last):
        parents = tips(tuple(layer for layer in scenario.layers if layer.digest in last.extends))
        if not parents or (is_declared and len(parents) > 1):
            break
        last = next((layer for layer in reversed(parents) if layer.shock is not False), parents[-1])
    return last


def _is_set_in(scenario: Scenario, setting: Setting) -> bool:
    """Return whether a scenario has a setting too, or lacks the system that it is for."""
    same = (one.name == setting.name and one.value == setting.value for one in scenario.applied)
    return not has_key(scenario, setting.name) or any(same)


def is_same_run(one: Scenario, other: Scenario) -> bool:
    """Return whether two scenarios give the same single run, whatever their descriptions and experiments."""
    return without_experiments(one) == attrs.evolve(without_experiments(other), description=one.description)


def _files(scenario: Scenario) -> Layers:
    return tuple(layer for layer in scenario.layers if not layer.is_override)


def _says_something(layer: Layer) -> bool:
    sets_parameters = any(setting.name not in RUN_SETTINGS for setting in layer.settings)
    return bool(sets_parameters or layer.systems or layer.changes or not layer.keeps_changes)


def _changes_something(scenario: Scenario, layer: Layer) -> bool:
    """Return whether a layer says anything that would not go to both sides."""
    return _says_something(attrs.evolve(layer, settings=_of_the_shock(scenario, layer)))


def _of_the_shock(scenario: Scenario, layer: Layer) -> tuple[Setting, ...]:
    """Return a layer's settings, but for those of time, seeds, recording and who lives in the village."""
    if not (settings := [one for one in layer.settings if one.name not in RUN_SETTINGS]):
        return ()
    of_the_village = {entry.key for entry in walk(scenario.parameters) if entry.declaration.setup_only is True}
    return tuple(one for one in settings if of_the_village.isdisjoint(one.names))


def _remains(scenario: Scenario, shocks: Layers) -> dict[str, Layer]:
    """Return what the twin keeps of each layer that it does not keep whole, by digest.

    A later override of a value that a shock sets only changes the size of that shock, and so do later sets for it.
    """
    keys: list[str] = []
    remains = {}

    def is_shocked(key: str) -> bool:
        return any(overlap(key, one) for one in keys)

    for index, layer in enumerate(scenario.layers):
        if layer in shocks:
            keys += _keys_of(_of_the_shock(scenario, layer), scenario.layers[:index])
            left = attrs.evolve(layer, systems=(), changes=(), keeps_changes=True, sets=None, shock=True)
        else:
            left = attrs.evolve(layer, sets=layer.sets and {k: v for k, v in layer.sets.items() if not is_shocked(k)})
        if layer in shocks or layer.is_override:
            left = attrs.evolve(left, settings=tuple(one for one in layer.settings if not is_shocked(one.name)))
        if layer in shocks or left.sets != layer.sets or len(left.settings) < len(layer.settings):
            remains[layer.digest] = left
    return remains


def _keys_of(settings: Sequence[Setting], under: Layers) -> list[str]:
    """Return the keys that some settings set. Where they add an entry, such as a crop, the key is the whole entry."""
    before = resolve(tuple(layer.without_design() for layer in under)).parameters if settings else None
    return [
        next((key for key in one.names if value_at(before, key.split(".")) is MISSING), one.name) for one in settings
    ]


def _without(layers: Layers, remains: Mapping[str, Layer]) -> Scenario:
    """Return the scenario in which some layers are cut down to their remains, named after the files that are left."""
    gone = tuple(layer for layer in layers if layer.digest in remains and remains[layer.digest].shock)
    removed = digests(gone)
    left = tuple(one for one in layers if one.digest not in removed and (one.shock is False or _says_something(one)))
    name = " + ".join(map(short_name, leaves(left)))
    if any(layer.extends & removed for layer in left if not layer.is_override):
        name += f" without {' + '.join(map(short_name, leaves(gone))) or 'its overrides'}"
    try:
        twin = resolve(tuple(remains.get(layer.digest, layer).without_design() for layer in layers))
        return checked(attrs.evolve(twin, name=name, description=left[-1].description), Place(name))
    except ScenarioError as error:
        shocks = " + ".join(layer.name for layer in gone)
        advice = "Mark a file that describes the place with `shock: false`, or name the twin with --against."
        raise ScenarioError(f"There is no valid twin without {shocks}. {advice} The cause is: {error}") from None
