"""Warnings for a value that an arm, `vary` or a dated change outranks.

From the lowest rank to the highest: the layers in order, a set of uncertain values, a level of `vary`, an arm's own
layers, and a dated change while it lasts.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping

from ecs_village.config.changes import Change
from ecs_village.config.keys import fixed_keys
from ecs_village.config.resolved import Resolved
from ecs_village.config.settings import Setting, flatten, overlap
from ecs_village.errors import VillageWarning
from ecs_village.files.documents import Place


def keys_set_by(key: str, levels: Iterable[object]) -> list[str]:
    """Return the parameters that any of a varied key's levels sets. A level may be a whole group."""
    return [one.name for level in levels if level != {} for one in flatten({key: level}, Place("vary"))]


def warn_if_outranked(scenario: Resolved, settings: Iterable[Setting]) -> None:
    """Warn of each setting of the scenario's last layer that does less than it seems to."""
    for setting in settings:
        key, causes = setting.name, []
        if scenario.arms and len(_fixing(scenario, key)) == len(scenario.arms):
            causes.append(f'"{key}" is set by the arm itself ({", ".join(scenario.arms)}), so setting it does nothing.')
        for varied, levels in scenario.vary.items():
            if overlap(key, varied) and any(overlap(key, one) for one in keys_set_by(varied, levels)):
                causes.append(f'`vary` sets "{key}" through "{varied}", so setting it does nothing in those runs.')
        for change in _changing(scenario, key):
            clock = scenario.clock()
            is_to_the_end = change.until is None or clock.last_step_until(change.until) >= clock.steps
            if clock.first_step_from(change.start) <= 1 and is_to_the_end and key in (s.name for s in change.settings):
                causes.append(f'a dated change sets "{key}" for the whole run, so setting it affects only the set-up.')
        for cause in causes:
            warnings.warn(f"{setting.place}: {cause}", VillageWarning, stacklevel=4)


def tried_in_vain(study: Resolved, tried: Mapping[str, Iterable[object]]) -> Iterator[str]:
    """Yield a sentence for each value that an experiment tries, in an arm or for a key, and that is outranked."""
    for name, arm in study.arms.items():
        for key in fixed_keys(study, name):
            for change in (one for one in _changing(arm, key) if one in study.changes):
                yield f'a dated change from {change.start} overrules "{key}" in the arm "{name}".'
    for key in dict.fromkeys(own for varied, levels in tried.items() for own in keys_set_by(varied, levels)):
        for name in _fixing(study, key):
            yield f'the arm "{name}" sets "{key}" itself, so varying it does nothing in that arm.'
        changes = (change for one in study.arms.values() or [study] for change in _changing(one, key))
        if when := " and ".join(dict.fromkeys(f"from {one.start} to {one.until or 'the end'}" for one in changes)):
            yield f'a dated change sets "{key}" {when}, so its value makes no difference then.'


def _fixing(study: Resolved, key: str) -> list[str]:
    return [name for name in study.arms if any(overlap(key, own) for own in fixed_keys(study, name))]


def _changing(scenario: Resolved, key: str) -> list[Change]:
    changes = [change for change in scenario.changes if any(overlap(key, one.name) for one in change.settings)]
    return [change for change in changes if scenario.clock().first_step_from(change.start) <= scenario.steps]
