"""A scenario's twin, which is the scenario without its shocks. `impact`, the report and the explorer all use it."""

from collections.abc import Mapping, Sequence
from functools import reduce

import attrs

from ecs_village.config.keys import RUN_SETTINGS
from ecs_village.config.layers import Layer, Layers, digests, joined, leaves
from ecs_village.config.scenario import Scenario, checked, resolve, without_experiments
from ecs_village.config.settings import Setting, overlap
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
    """Return the twin of several stressors, each of them alone, and all together. They share whatever is no shock."""
    every = reduce(lambda layers, one: joined(layers, one.layers, Place("impact")), stressors[1:], stressors[0].layers)
    remains: dict[str, Layer] = {}
    for one in stressors:
        remains |= _remains(one, shocks_of(one) or _files(one)[-1:])
    others = ({key: left for key, left in remains.items() if key not in digests(one.layers)} for one in stressors)
    alone = (attrs.evolve(_without(every, gone), name=one.name) for one, gone in zip(stressors, others, strict=True))
    return [_without(every, remains), *alone, _without(every, {})]


def shocks_of(scenario: Scenario) -> Layers:
    """Return the layers that say `shock: true`, and the last file unless it says `shock: false`.

    If none says so, a last file that only joins others or sets the time is passed over. If the files then change
    nothing, the overrides that follow the last `shock: false` are the shock.
    """
    files, declared = _files(scenario), tuple(layer for layer in scenario.layers if layer.shock)
    while not any(map(_says_something, declared)) and files[-1].shock is not False and not _says_something(files[-1]):
        files = files[:-1]
    shocks = declared + files[-1:] if files[-1].shock is None else declared
    shocks = tuple(layer for layer in shocks if _changes_something(scenario, layer))
    start = max(index for index, layer in enumerate(scenario.layers) if layer.shock is False)
    overrides = tuple(one for one in scenario.layers[start:] if one.is_override and _changes_something(scenario, one))
    if overrides and (not shocks or is_same_run(scenario, _without(scenario.layers, _remains(scenario, shocks)))):
        return shocks + overrides
    return shocks or (files[-1:] if files[-1].name in _COMPARED_IN_0_2 else ())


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

    for layer in scenario.layers:
        if layer in shocks:
            keys += [setting.name for setting in _of_the_shock(scenario, layer)]
            left = attrs.evolve(layer, systems=(), changes=(), keeps_changes=True, sets=None, shock=True)
        else:
            left = attrs.evolve(layer, sets=layer.sets and {k: v for k, v in layer.sets.items() if not is_shocked(k)})
        if layer in shocks or layer.is_override:
            left = attrs.evolve(left, settings=tuple(one for one in layer.settings if not is_shocked(one.name)))
        if layer in shocks or left.sets != layer.sets or len(left.settings) < len(layer.settings):
            remains[layer.digest] = left
    return remains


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
