"""Finding a scenario's twin, which is the same scenario without its shocks.

`impact`, the report and the explorer all compare a scenario with its twin.
"""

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
"""Bundled scenarios that are not shocks, but that release 0.2 compared with their baselines.

One of these is still treated as a shock when it is the last file of a scenario that has no other shock.
"""


def twin_of(scenario: Scenario) -> Scenario | None:
    """Return the scenario's twin, which is the same scenario without its shocks, or None if it has no shocks.

    Raises `ScenarioError` if the scenario is not valid without its shocks.
    """
    shocks = shocks_of(scenario)
    return _resolve_with_replacements(scenario.layers, _layers_without_shocks(scenario, shocks)) if shocks else None


def alone_and_together(stressors: Sequence[Scenario]) -> list[Scenario]:
    """Return a list of scenarios for comparing several shocks: with no shock, with each alone, and with them all.

    Each of the `stressors` is a scenario with a shock, such as an earthquake. Anything in their files that is not a
    shock, such as a description of the village, goes into every returned scenario.

    The user may also have overridden values, as with --set. If every scenario that has the parameter was given the same
    override, that override is not a shock. Any other override counts as part of the shock of the scenario that has it.
    """
    remains: dict[str, Layer] = {}
    for one in stressors:
        overrides = tuple(
            layer
            for layer in one.layers[one.layers.index(_file_layers(one)[-1]) + 1 :]
            if not all(
                _has_setting_or_lacks_key(other, setting)
                for other in stressors
                for setting in _shock_settings(one, layer)
            )
        )
        shocks = shocks_of(one) or _file_layers(one)[1:][-1:]
        if overrides:  # A file that all the stressors share, and that lacks `shock: true`, is then their village.
            shocks = tuple(
                it for it in shocks if it.shock or any(it.digest not in digests(s.layers) for s in stressors)
            )
        remains |= _layers_without_shocks(one, shocks + overrides)
    every = all_together(stressors)
    others = ({key: left for key, left in remains.items() if key not in digests(one.layers)} for one in stressors)
    alone = (
        attrs.evolve(_resolve_with_replacements(every, gone), name=one.name)
        for one, gone in zip(stressors, others, strict=True)
    )
    return [_resolve_with_replacements(every, remains), *alone, _resolve_with_replacements(every, {})]


def all_together(stressors: Sequence[Scenario]) -> Layers:
    """Return the layers (scenario files and overrides) of several scenarios with shocks, joined into one list.

    A layer that the scenarios share is included once. However, if two scenarios were loaded from the same file and it
    was edited in between, both versions of that file are kept.
    """
    own = [
        tuple(attrs.evolve(it, file=None) if it is _file_layers(one)[-1] else it for it in one.layers)
        for one in stressors
    ]
    return reduce(lambda first, other: joined(first, other, Place("impact")), own)


def shocks_of(scenario: Scenario) -> Layers:
    """Return the scenario's files and overrides that count as its shocks, which `impact` leaves out for comparison.

    Every file with `shock: true` is a shock. The scenario's last file is one too, unless it has `shock: false`.

    The runs with and without the shock must have the same length and starting village. So a file is never a shock if it
    changes only run settings such as `steps`, or parameters that only build the starting village.

    If that leaves nothing to compare, because no file is a shock or those files change nothing, the user's overrides
    (such as --set) are added as shocks. Only overrides after the last file with `shock: false` are added.

    If there is still no shock, the last file is returned provided that it is listed in `_COMPARED_IN_0_2`. That list
    keeps the comparisons that release 0.2 made for a few of the package's own files.
    """
    last = _last_file(scenario)
    shocks = tuple(layer for layer in scenario.layers if layer.shock or (layer is last and last.shock is None))
    shocks = tuple(layer for layer in shocks if _can_be_shock(scenario, layer))
    start = max(index for index, layer in enumerate(scenario.layers) if layer.shock is False)
    overrides = tuple(one for one in scenario.layers[start:] if one.is_override and _can_be_shock(scenario, one))
    if overrides and (
        not shocks
        or is_same_run(scenario, _resolve_with_replacements(scenario.layers, _layers_without_shocks(scenario, shocks)))
    ):
        return shocks + overrides
    return shocks or ((last,) if last.name in _COMPARED_IN_0_2 else ())


def _last_file(scenario: Scenario) -> Layer:
    """Return the file that is assumed to hold a scenario's shock, which is normally the last file applied.

    Suppose that the last file extends nepal/earthquake and only shortens the run. The shock is then in the earthquake's
    file. So while a file changes no parameters, systems or dated changes, the search moves on to a file that it
    extends.

    The search always stops at a file with `shock: false`. If the scenario already marks a shock with `shock: true`, the
    search also stops at a file that extends several files at once.
    """
    last, is_declared = (
        _file_layers(scenario)[-1],
        any(layer.shock and _affects_model(layer) for layer in scenario.layers),
    )
    while last.shock is not False and not _affects_model(last):
        parents = tips(tuple(layer for layer in scenario.layers if layer.digest in last.extends))
        if not parents or (is_declared and len(parents) > 1):
            break
        last = next((layer for layer in reversed(parents) if layer.shock is not False), parents[-1])
    return last


def _has_setting_or_lacks_key(scenario: Scenario, setting: Setting) -> bool:
    """Return whether a scenario already has `setting`, with the same key and value, or has no use for it.

    For example, a scenario with no `finance` parameters has no use for a setting of "finance.interest_rate".
    """
    same = (one.name == setting.name and one.value == setting.value for one in scenario.applied)
    return not has_key(scenario, setting.name) or any(same)


def is_same_run(one: Scenario, other: Scenario) -> bool:
    """Return whether two scenarios are the same apart from their descriptions and their experiments, such as `vary`."""
    return without_experiments(one) == attrs.evolve(without_experiments(other), description=one.description)


def _file_layers(scenario: Scenario) -> Layers:
    """Return the contents of the files (or dicts) that make up a scenario, in order, leaving out its overrides."""
    return tuple(layer for layer in scenario.layers if not layer.is_override)


def _affects_model(layer: Layer) -> bool:
    """Return whether a layer (a scenario file or override) changes any parameters, systems or dated changes.

    Run settings such as `steps` and `seed` do not count.
    """
    sets_parameters = any(setting.name not in RUN_SETTINGS for setting in layer.settings)
    return bool(sets_parameters or layer.systems or layer.changes or not layer.keeps_changes)


def _can_be_shock(scenario: Scenario, layer: Layer) -> bool:
    """Return whether a scenario file or override (`layer`) changes anything that could count as a shock.

    Changes to parameters, systems and dated changes count. Run settings such as `steps`, and parameters that are read
    only at set-up, do not count, because a run without the shock must have the same length and starting village.
    """
    return _affects_model(attrs.evolve(layer, settings=_shock_settings(scenario, layer)))


def _shock_settings(scenario: Scenario, layer: Layer) -> tuple[Setting, ...]:
    """Return the settings in a shock's file or override (`layer`) that a run without the shock must leave out.

    These are all of its settings except two kinds, which both runs share. One kind is run settings, such as `steps` and
    `seed`. The other is parameters that are read only at set-up, such as those that say who lives in the village.
    """
    if not (settings := [one for one in layer.settings if one.name not in RUN_SETTINGS]):
        return ()
    of_the_village = {entry.key for entry in walk(scenario.parameters) if entry.declaration.setup_only is True}
    return tuple(one for one in settings if of_the_village.isdisjoint(one.names))


def _layers_without_shocks(scenario: Scenario, shocks: Layers) -> dict[str, Layer]:
    """Prepare a scenario's baseline for comparison, by copying its files and overrides with the shocks taken out.

    Each file or override in `shocks` loses its changes to systems, its dated changes, its `uncertainty` and its
    parameter values. It keeps the values that only build the starting village, since both runs must start alike.

    A later override or `uncertainty` section may adjust the size of a shock, by setting one of the shock's parameters.
    Such values are removed too.

    The result maps the identifier (`digest`) of each file or override that was edited to its edited copy.
    """
    keys: list[str] = []
    remains = {}

    def is_shocked(key: str) -> bool:
        return any(overlap(key, one) for one in keys)

    for index, layer in enumerate(scenario.layers):
        if layer in shocks:
            keys += _shocked_keys(_shock_settings(scenario, layer), scenario.layers[:index])
            left = attrs.evolve(layer, systems=(), changes=(), keeps_changes=True, sets=None, shock=True)
        else:
            left = attrs.evolve(layer, sets=layer.sets and {k: v for k, v in layer.sets.items() if not is_shocked(k)})
        if layer in shocks or layer.is_override:
            left = attrs.evolve(left, settings=tuple(one for one in layer.settings if not is_shocked(one.name)))
        if layer in shocks or left.sets != layer.sets or len(left.settings) < len(layer.settings):
            remains[layer.digest] = left
    return remains


def _shocked_keys(settings: Sequence[Setting], under: Layers) -> list[str]:
    """Return the dotted names of the parameters that a shock's `settings` change.

    `under` holds the scenario files and overrides that are applied before the shock. If a setting is for an item that
    the shock itself adds, such as the price of a new crop, the crop's dotted name is returned instead of the price's.
    """
    before = resolve(tuple(layer.without_design() for layer in under)).parameters if settings else None
    return [
        next((key for key in one.names if value_at(before, key.split(".")) is MISSING), one.name) for one in settings
    ]


def _resolve_with_replacements(layers: Layers, remains: Mapping[str, Layer]) -> Scenario:
    """Build and check a scenario with some of its shocks left out, for comparison with the scenario that has them.

    `layers` holds the scenario's files and overrides. `remains` holds edited copies of some of them, with the shock
    taken out. Each copy is stored under the hash (`digest`) of its original, and is used in place of that original. The
    new scenario takes its name from the files that remain. Raises `ScenarioError` if the new scenario is not valid.
    """
    gone = tuple(layer for layer in layers if layer.digest in remains and remains[layer.digest].shock)
    removed = digests(gone)
    left = tuple(one for one in layers if one.digest not in removed and (one.shock is False or _affects_model(one)))
    name = " + ".join(map(short_name, leaves(left)))
    if any(layer.extends & removed for layer in left if not layer.is_override):
        name += f" without {' + '.join(map(short_name, leaves(gone))) or 'its overrides'}"
    try:
        twin = resolve(tuple(remains.get(layer.digest, layer).without_design() for layer in layers))
        return checked(attrs.evolve(twin, name=name, description=left[-1].description), Place(name))
    except ScenarioError as error:
        shocks = " + ".join(layer.name for layer in gone)
        advice = (
            "If a file describes the village and not a shock, mark it with `shock: false`. "
            "Otherwise name the scenario to compare with, using --against."
        )
        raise ScenarioError(
            f"There is no valid twin (the scenario to compare with), because the scenario is not valid "
            f"without {shocks}. {advice} The cause is: {error}"
        ) from None
