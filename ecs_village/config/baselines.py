"""The scenario against which another is evidently meant to be read."""

from collections.abc import Iterator

import attrs

from ecs_village.config.scenario import Scenario, checked, with_settings_again
from ecs_village.errors import VillageError
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Table
from ecs_village.model.parameters import entries, walk


def evident_baseline(scenario: Scenario) -> Scenario | None:
    """The furthest that it extends of the same place and model, with its own village, time and seed.

    None if that is the scenario itself.
    """
    *_, furthest = _of_the_same_place(scenario)
    of_the_village = {entry.key for entry in walk(scenario.parameters) if entry.declaration.setup_only is True}
    own = [one for one in scenario.settings if one not in furthest.settings and of_the_village.intersection(one.names)]
    baseline = like(furthest, scenario)
    try:
        baseline = with_settings_again(baseline, (one for one in own if hasattr(furthest.parameters, one.key[0])))
        checked(baseline, Place(baseline.name))
    except VillageError:
        return None
    return None if like(scenario, scenario) == attrs.evolve(baseline, description=scenario.description) else baseline


def like(scenario: Scenario, other: Scenario) -> Scenario:
    """A single run of one scenario, with another's length, seed and records."""
    same = {key: getattr(other, key) for key in ("steps", "seed", "record_every", "replicates", "figures")}
    return attrs.evolve(scenario, arms=Table(), vary=Table(), sensitivity=Table(), **same)


def _of_the_same_place(scenario: Scenario) -> Iterator[Scenario]:
    def place(one: Scenario) -> object:
        tables = [entry.value for entry in entries(one.parameters) if isinstance(entry.value, InputTable)]
        return one.start, one.observer, [spec.kind for spec in one.setup], tables

    own, ancestor = place(scenario), [scenario]
    while ancestor:
        yield (last := ancestor[0])
        ancestor = [one for one in (last.parent, *last.joined) if one is not None and place(one) == own]
