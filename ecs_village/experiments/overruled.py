"""Values that an experiment tries in vain, because an arm or a dated change overrules them."""

from collections.abc import Iterable, Iterator

from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import overlap


def tried_in_vain(scenario: Scenario, keys: Iterable[str]) -> Iterator[str]:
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
