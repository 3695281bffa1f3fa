"""Settings that something else in the scenario overrules, so that they do less than they seem to."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from ecs_village.clock import Clock
from ecs_village.config.changes import Change
from ecs_village.config.settings import flatten, overlap
from ecs_village.files.documents import Place


def keys_set_by(key: str, level: object) -> list[str]:
    return [setting.name for setting in flatten({key: level}, Place("vary"))]


def set_in_vain(
    key: str,
    arms: Mapping[str, Iterable[str]],
    vary: Mapping[str, Iterable[object]],
    changes: Iterable[Change],
    make_clock: Callable[[], Clock],
) -> Iterator[str]:
    """For a key that has just been set, given the scenario that this made. `arms` has the keys that each sets."""
    if arms and all(any(overlap(key, own) for own in keys) for keys in arms.values()):
        yield f'"{key}" is set by the arm itself ({", ".join(arms)}), so setting it does nothing there.'
    for varied, levels in vary.items():
        if overlap(key, varied) and any(
            overlap(key, own) for one in levels for own in keys_set_by(varied, one) if one != {}
        ):
            yield f'`vary` sets "{key}" through "{varied}", so setting it does nothing in those runs of a sweep.'
    for change in (change for change in changes if any(key == one.name for one in change.settings)):
        clock = make_clock()
        is_to_the_end = change.until is None or clock.last_step_until(change.until) >= clock.steps
        if clock.first_step_from(change.start) <= 1 and is_to_the_end:
            yield f'a dated change sets "{key}" for the whole run, so setting it affects only the set-up.'
