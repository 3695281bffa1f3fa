"""Telling whether a user has moved a parameter, so that a system which will not act on it can say so."""

from ecs_village import Scenario


def is_dated(scenario: Scenario, key: str) -> bool:
    """Return whether a dated change sets or scales a key."""
    return any(one.name == key for change in scenario.changes for one in (*change.settings, *change.scales))


def is_changed(scenario: Scenario, key: str) -> bool:
    """Return whether a key has a dated change, or a value of the user's that is not the model's."""
    is_estimated = any(estimate.key == key for estimate in scenario.estimates)
    return is_dated(scenario, key) or (not is_estimated and bool(scenario.value(key) != scenario.base.value(key)))
