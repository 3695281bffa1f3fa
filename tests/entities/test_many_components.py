"""Setting, counting and picking out the components that an entity owns, and asking whether it has one."""

import pytest
from toy_model import Tag, homes, toy

import ecs_village as ev
from ecs_village.components import Household, Member, Plot


@ev.rule(Household)
def all_crops(view, home, _):
    return [plot.crop for plot in view.owned(home, Plot)]


@ev.rule(Household)
def rice_fields(view, home, _):
    return view.tally(home, Plot, "crop")["rice"]


@ev.rule(Household)
def rice_paddies(view, home, _):
    return [plot.paddy for plot in view.owned_with(home, Plot, "crop", {"rice"})]


@ev.rule(Plot)
def own_crop(view, entity, plot):
    return plot.crop


@ev.rule(Household)
def is_tagged(view, home, _):
    return view.has(home, Tag)


@pytest.fixture
def sim():
    """Two homes, each with a field of rice and two of maize."""
    sim = toy()
    for home in homes(sim):
        for crop in ("rice", "maize", "maize"):
            sim.spawn(Plot(home, paddy=False, crop=crop))
    return sim


def test_tallies_follow_a_change_a_sale_and_an_end(sim):
    ours, theirs = homes(sim)
    assert sim.tallies(Plot, "crop") == {ours: {"rice": 1, "maize": 2}, theirs: {"rice": 1, "maize": 2}}
    rice, maize, _ = sim.owned(ours, Plot)
    rice.household, maize.crop = theirs, "millet"
    assert sim.tallies(Plot, "crop") == {ours: {"millet": 1, "maize": 1}, theirs: {"rice": 1 + 1, "maize": 2}}
    sim.despawn(ours)
    assert sim.tallies(Plot, "crop") == {theirs: {"rice": 2, "maize": 2}}


@pytest.mark.parametrize(
    ("rule", "after"),
    [
        (all_crops, [["rice", "rice", "rice"], ["rice", "maize", "rice"]]),
        (rice_fields, [1 + 2, 1 + 1]),
        (rice_paddies, [[False] * 3, [False] * 2]),
        (own_crop, ["rice", "rice", "rice", "rice", "maize", "rice"]),
    ],
)
def test_set_all_reaches_the_tallies_and_every_kind_of_reader(sim, rule, after):
    ours, theirs = homes(sim)
    sim.current(rule), sim.tallies(Plot, "crop")
    sim.set_all(iter([*sim.owned(ours, Plot), sim.owned(theirs, Plot)[2]]), "crop", "rice")
    assert [value for _, value in sorted(sim.current(rule).items())] == after
    assert sim.tallies(Plot, "crop") == {ours: {"rice": 3}, theirs: {"rice": 2, "maize": 1}}


def test_set_all_counts_each_component_once_when_owners_alternate_and_one_is_given_twice(sim):
    ours, theirs = homes(sim)
    sim.tallies(Plot, "crop")
    first, second = sim.owned(ours, Plot), sim.owned(theirs, Plot)
    sim.set_all([first[0], second[1], first[1], first[0]], "crop", None)
    assert sim.tallies(Plot, "crop") == {ours: {None: 2, "maize": 1}, theirs: {"rice": 1, None: 1, "maize": 1}}


def test_set_all_can_change_the_owner(sim):
    ours, theirs = homes(sim)
    sim.set_all(sim.owned(ours, Plot), "household", theirs)
    sim.set_all([], "crop", "rice")
    assert sim.tallies(Plot, "crop") == {theirs: {"rice": 1 + 1, "maize": 2 + 2}}


@pytest.mark.parametrize(("field", "value", "cause"), [("crops", "rice", 'mean "crop"'), ("crop", [], "hold a list")])
def test_set_all_refuses_what_an_assignment_would(sim, field, value, cause):
    with pytest.raises(ev.VillageError, match=cause):
        sim.set_all(sim.owned(homes(sim)[0], Plot), field, value)


def test_owned_with_follows_those_that_it_picked_and_only_the_field_of_the_others(sim):
    ours, theirs = homes(sim)
    rice, maize, _ = sim.owned(ours, Plot)
    assert dict(sim.revised(rice_paddies)) == {ours: [False], theirs: [False]}
    maize.paddy = True
    assert dict(sim.revised(rice_paddies)) == {}
    maize.crop = "rice"
    assert dict(sim.revised(rice_paddies)) == {ours: [False, True]}
    rice.paddy = True
    assert dict(sim.revised(rice_paddies)) == {ours: [True, True]}


def test_has_follows_a_component_coming_and_going_but_not_its_fields(sim):
    ours, theirs = homes(sim)
    assert dict(sim.revised(is_tagged)) == {ours: False, theirs: False}
    sim.add(ours, Tag())
    assert dict(sim.revised(is_tagged)) == {ours: True}
    assert [sim.has(ours, Tag), sim.has(theirs, Tag), sim.has(ours, Member)] == [True, False, False]
    sim.get(ours, Tag).value = 1
    assert dict(sim.revised(is_tagged)) == {}
    sim.remove(ours, Tag)
    assert dict(sim.revised(is_tagged)) == {ours: False}
