"""No bundled scenario's results change unnoticed."""

import baselines
import pytest

from ecs_village.config.loading import bundled_scenarios

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", bundled_scenarios())
def test_the_summary_is_the_committed_one(name):
    found = baselines.differences(baselines.committed()[name]["short"], baselines.summary(name, "short"))
    assert found == [], "if that is meant, run tools/baselines.py --write and say why in the commit"


@pytest.mark.parametrize("name", baselines.committed(baselines.RELEASED))
def test_the_first_releases_numbers_can_still_be_had(name):
    released = baselines.committed(baselines.RELEASED)[name]["short"]
    assert baselines.differences(released, baselines.summary(name, "short", as_released=True)) == []


def test_a_changed_or_dropped_statistic_is_noticed_and_a_new_one_is_not():
    old = {"cash": 100.0, "people": 5, "gini": None, "debt": 0.0}
    assert baselines.differences(old, old | {"cash": 100.00000001, "extra": 1}) == []
    assert baselines.differences(old, {"cash": 100.01, "people": 6, "debt": None}) == [
        "cash was 100.0 and is 100.01",
        "people was 5 and is 6",
        "gini was None and is missing",
        "debt was 0.0 and is None",
    ]
