"""Tests of whether a user has changed a parameter, so that a system which will ignore it can warn them."""

from ecs_village import Scenario


def is_dated(scenario: Scenario, key: str) -> bool:
    """Return whether the scenario changes the parameter `key` part-way through a run, in an entry under `changes`."""
    return any(one.name == key for change in scenario.changes for one in (*change.settings, *change.scales))


def is_changed(scenario: Scenario, key: str) -> bool:
    """Return whether the user's scenario changes the parameter `key`, either from the start or during the run.

    The starting value is compared with that of the base scenario on which the user's is built, such as
    "nepal/baseline". A starting value that was estimated from data does not count as a change.
    """
    is_estimated = any(estimate.key == key for estimate in scenario.estimates)
    return is_dated(scenario, key) or (not is_estimated and bool(scenario.value(key) != scenario.base.value(key)))
