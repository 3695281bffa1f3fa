"""Warnings for a value that has no effect because an arm, `vary` or a dated change overrules it.

From the lowest precedence to the highest, values come from: the layers in order, a set of uncertain values, a level of
`vary`, an arm's own layers, and a dated change while it lasts.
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
    """Return the dotted names of the parameters that an experiment sets by varying `key`.

    `levels` holds the values to try for `key`. If they are plain values, the name is just `key`. If `key` is a group
    such as "finance", a value such as {"interest_rate": 0.1} gives the name "finance.interest_rate". A name appears
    once for each value that sets it.
    """
    return [one.name for level in levels if level != {} for one in flatten({key: level}, Place("vary"))]


def warn_if_outranked(scenario: Resolved, settings: Iterable[Setting]) -> None:
    """Warn about each of the `settings` that will not be used, because the scenario sets the same key elsewhere.

    This happens in three cases. The key may be listed under `vary`. Every alternative scenario under `arms` may have
    its own value for it. Or a dated change may replace it for the whole run, so that the setting affects only how the
    starting village is built.
    """
    for setting in settings:
        key, causes = setting.name, []
        if scenario.arms and len(_arms_that_fix(scenario, key)) == len(scenario.arms):
            causes.append(f'"{key}" is set by the arm itself ({", ".join(scenario.arms)}), so setting it does nothing.')
        for varied, levels in scenario.vary.items():
            if overlap(key, varied) and any(overlap(key, one) for one in keys_set_by(varied, levels)):
                causes.append(f'`vary` sets "{key}" through "{varied}", so setting it does nothing in those runs.')
        for change in _changes_that_set(scenario, key):
            clock = scenario.clock()
            is_to_the_end = change.until is None or clock.last_step_until(change.until) >= clock.steps
            if clock.first_step_from(change.start) <= 1 and is_to_the_end and key in (s.name for s in change.settings):
                causes.append(f'a dated change sets "{key}" for the whole run, so setting it affects only the set-up.')
        for cause in causes:
            warnings.warn(f"{setting.place}: {cause}", VillageWarning, stacklevel=4)


def tried_in_vain(study: Resolved, tried: Mapping[str, Iterable[object]]) -> Iterator[str]:
    """Yield a warning for each value that an experiment means to test, but that is overruled in some of its runs.

    `study` is the main scenario, and `tried` lists the values to test for each key. A tested value can be overruled by
    a dated change, or by an arm (one of the scenarios being compared) that sets the same key. A warning is also given
    if a dated change in the main scenario overrules a value that an arm sets.
    """
    for name, arm in study.arms.items():
        for key in fixed_keys(study, name):
            for change in (one for one in _changes_that_set(arm, key) if one in study.changes):
                yield f'a dated change from {change.start} overrules "{key}" in the arm "{name}".'
    for key in dict.fromkeys(own for varied, levels in tried.items() for own in keys_set_by(varied, levels)):
        for name in _arms_that_fix(study, key):
            yield f'the arm "{name}" sets "{key}" itself, so varying it does nothing in that arm.'
        changes = (change for one in study.arms.values() or [study] for change in _changes_that_set(one, key))
        if when := " and ".join(dict.fromkeys(f"from {one.start} to {one.until or 'the end'}" for one in changes)):
            yield f'a dated change sets "{key}" {when}, so varying it makes no difference in that period.'


def _arms_that_fix(study: Resolved, key: str) -> list[str]:
    """Return the names of the alternative scenarios under `study.arms` that always keep their own value for `key`."""
    return [name for name in study.arms if any(overlap(key, own) for own in fixed_keys(study, name))]


def _changes_that_set(scenario: Resolved, key: str) -> list[Change]:
    """Return the dated changes that set a key, leaving out any that starts after the run has ended."""
    changes = [change for change in scenario.changes if any(overlap(key, one.name) for one in change.settings)]
    return [change for change in changes if scenario.clock().first_step_from(change.start) <= scenario.steps]
