"""The scenario against which another is evidently meant to be read."""

from collections.abc import Iterator

import attrs

from ecs_village.config.scenario import Scenario, alone, checked, restores_defaults, with_settings_again
from ecs_village.errors import VillageError
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.model.parameters import entries, walk


def evident_baseline(scenario: Scenario) -> Scenario | None:
    """The furthest that it extends of the same place and model, with its own village, time and seed.

    The last that was fitted, or else the first with `uncertainty`, says what is known of the village, so the search
    stops there. None if it finds no other.
    """
    *_, furthest = _of_the_same_place(scenario)
    known = scenario
    while doubting := [one for one in _parents(known) if one.uncertainty]:
        known = doubting[0]
    known = max(_fits_before(scenario), key=lambda one: len(one.settings), default=known)
    return (known is not scenario and _as_baseline(known, scenario)) or _as_baseline(furthest, scenario)


def _as_baseline(furthest: Scenario, scenario: Scenario) -> Scenario | None:
    of_the_village = {entry.key for entry in walk(scenario.parameters) if entry.declaration.setup_only is True}
    own = [one for one in scenario.settings if one not in furthest.settings and of_the_village.intersection(one.names)]
    baseline = attrs.evolve(like(furthest, scenario), uncertainty=furthest.uncertainty)
    try:
        baseline = with_settings_again(baseline, (one for one in own if hasattr(furthest.parameters, one.key[0])))
        checked(baseline, Place(baseline.name))
    except VillageError:
        return None
    is_same = alone(scenario) == attrs.evolve(alone(baseline), description=scenario.description)
    return None if is_same else baseline


def like(scenario: Scenario, other: Scenario) -> Scenario:
    """A single run of one scenario, with another's length, seed and records."""
    same = {key: getattr(other, key) for key in ("steps", "seed", "record_every", "replicates", "figures")}
    return attrs.evolve(alone(scenario), **same)


def has_old_defaults(scenario: Scenario) -> bool:
    """Whether it extends `MODEL/v0.1`, whose values are no stressor: they belong to its twin as well."""
    extended = scenario.joined or filter(None, [scenario.parent])
    return restores_defaults(scenario) or any(map(has_old_defaults, extended))


def _of_the_same_place(scenario: Scenario) -> Iterator[Scenario]:
    ancestors = [scenario]
    while ancestors:
        yield ancestors[0]
        ancestors = _parents(ancestors[0])


def _fits_before(scenario: Scenario) -> Iterator[Scenario]:
    for one in _parents(scenario):
        yield from [one] if one.is_fitted else _fits_before(one)


def _parents(scenario: Scenario) -> list[Scenario]:
    def place(one: Scenario) -> object:
        tables = [entry.value for entry in entries(one.parameters) if isinstance(entry.value, InputTable)]
        return one.start, one.observer, [spec.kind for spec in one.setup], tables, has_old_defaults(one)

    return [one for one in (scenario.parent, *scenario.joined) if one is not None and place(one) == place(scenario)]
