"""Tests of whether a user has changed a parameter, so that a system which will ignore it can warn them."""

from ecs_village import Scenario


def is_dated(scenario: Scenario, key: str) -> bool:
    """Return whether any of a scenario's dated changes sets or scales the parameter `key`."""
    return any(one.name == key for change in scenario.changes for one in (*change.settings, *change.scales))


def is_changed(scenario: Scenario, key: str) -> bool:
    """Return whether the parameter `key` has a dated change, or the user has given it a value unlike the model's."""
    is_estimated = any(estimate.key == key for estimate in scenario.estimates)
    return is_dated(scenario, key) or (not is_estimated and bool(scenario.value(key) != scenario.base.value(key)))
