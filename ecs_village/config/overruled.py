"""Settings that something else in the scenario overrules, so that they do less than they seem to."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ecs_village.config.settings import flatten, overlap
from ecs_village.files.documents import Place

if TYPE_CHECKING:
    from ecs_village.config.scenario import Scenario


def keys_set_by(key: str, level: object) -> list[str]:
    return [setting.name for setting in flatten({key: level}, Place("vary"))]


def tried_in_vain(scenario: "Scenario", keys: Iterable[str]) -> Iterator[str]:
    """For the keys whose values an experiment tries."""
    clock, arms = scenario.clock(), scenario.arms
    for name, arm in arms.items():
        for change in (change for change in scenario.changes if any(change is own for own in arm.changes)):
            for key in (key for key in arm.own if any(overlap(key, setting.name) for setting in change.settings)):
                yield f'{scenario.name}: a dated change from {change.start} overrules "{key}" in the arm "{name}".'
    for key in dict.fromkeys(keys):
        for name in (name for name, arm in arms.items() if any(overlap(key, own) for own in arm.own)):
            yield f'{scenario.name}: the arm "{name}" sets "{key}" itself, so varying it does nothing in that arm.'
        spans = {
            f"from {change.start} to {change.until or 'the end'}": None
            for one in arms.values() or [scenario]
            for change in one.changes
            if clock.first_step_from(change.start) <= clock.steps and any(overlap(key, s.name) for s in change.settings)
        }
        if spans:
            when = " and ".join(spans)
            yield f'{scenario.name}: a dated change sets "{key}" {when}, so its value makes no difference then.'


def set_in_vain(scenario: "Scenario", keys: Iterable[str]) -> Iterator[str]:
    """For keys that have just been set, on the scenario that this made."""
    for key in keys:
        if scenario.arms and all(any(overlap(key, own) for own in arm.own) for arm in scenario.arms.values()):
            yield f'"{key}" is set by the arm itself ({", ".join(scenario.arms)}), so setting it does nothing there.'
        for varied, levels in scenario.vary.items():
            if overlap(key, varied) and any(
                overlap(key, own) for one in levels for own in keys_set_by(varied, one) if one != {}
            ):
                yield f'`vary` sets "{key}" through "{varied}", so setting it does nothing in those runs of a sweep.'
        for change in (change for change in scenario.changes if any(key == one.name for one in change.settings)):
            clock = scenario.clock()
            is_to_the_end = change.until is None or clock.last_step_until(change.until) >= clock.steps
            if clock.first_step_from(change.start) <= 1 and is_to_the_end:
                yield f'a dated change sets "{key}" for the whole run, so setting it affects only the set-up.'
