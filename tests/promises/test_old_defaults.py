"""`MODEL/v0.1` is no stressor: whatever a scenario that extends it is compared with has its values too."""

import pytest

import ecs_village as ev
from ecs_village.config.twins import twin_of
from ecs_village.reports.stepping import usual_baseline

OLD, QUAKE = "nepal/v0.1", "nepal/earthquake"


@pytest.mark.slow
@pytest.mark.parametrize("find", [twin_of, usual_baseline])
@pytest.mark.parametrize(
    "shocked",
    [
        {"extends": [OLD, QUAKE]},
        {"extends": [QUAKE, OLD]},
        {"extends": OLD, "parameters": {"earthquake.enabled": True}},
    ],
)
def test_a_shocks_twin_has_the_old_defaults(shocked, find):
    assert find(ev.load_scenario(shocked)).parameters == ev.load_scenario(OLD).parameters


def test_so_has_the_twin_in_another_village():
    village = [OLD, "nepal/other-village"]
    twin = twin_of(ev.load_scenario({"extends": [*village, "nepal/inflation"]}))
    assert twin.parameters == ev.load_scenario({"extends": village}).parameters


def test_every_arm_has_them():
    with pytest.warns(ev.VillageNote, match="`extends: nepal/baseline` and list nepal/v0.1 separately under `arms`"):
        study = ev.load_scenario({"extends": OLD, "arms": {"usual": "nepal/baseline", "quake": QUAKE}})
    assert study.arm("quake").parameters == ev.load_scenario({"extends": [OLD, QUAKE]}).parameters
    assert study.arm("usual").parameters == ev.load_scenario(OLD).parameters


def test_old_and_new_can_be_compared():
    study = ev.load_scenario({"extends": "nepal/baseline", "arms": {"new": {}, "old": OLD}})
    assert study.arm("new").parameters == ev.load_scenario("nepal/baseline").parameters
    assert study.arm("old").parameters == ev.load_scenario(OLD).parameters


def test_arid_as_described_has_the_old_values_but_is_set_against_the_baseline():
    described = ev.load_scenario("arid/as-described")
    assert described.parameters == ev.load_scenario("arid/v0.1").parameters
    assert twin_of(described).value("exchange") == ev.load_scenario("arid/baseline").value("exchange")
