"""Telling whether a user has moved a parameter, so that a system which will not act on it can say so."""

from ecs_village import Scenario


def is_dated(scenario: Scenario, key: str) -> bool:
    """Whether a dated change sets or scales it."""
    return any(one.name == key for change in scenario.changes for one in (*change.settings, *change.scales))


def is_changed(scenario: Scenario, key: str) -> bool:
    return is_dated(scenario, key) or bool(scenario.value(key) != scenario.base.value(key))
