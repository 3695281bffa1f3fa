"""The scales that the explorer's two maps share."""

import pytest

from ecs_village.reports.shared_scales import with_shared_scales


def chart(kind, **scale):
    return {"layer": [{"mark": "point", "encoding": {"color": {"field": "value", "type": kind, "scale": scale}}}]}


def scale_of(spec):
    return spec["layer"][0]["encoding"]["color"]["scale"]


@pytest.mark.parametrize(
    ("ours", "theirs", "shared"),
    [([0, 5], [0, 80], [0, 80]), ([-9, 0, 9], [-2, 0, 2], [-9, 0, 9]), ([5, 1], [7, 2], [7, 1])],
)
def test_a_shared_scale_of_numbers_covers_both_charts(ours, theirs, shared):
    charts = [chart("quantitative", domain=ours), chart("quantitative", domain=theirs)]
    assert [scale_of(spec)["domain"] for spec in with_shared_scales(charts)] == [shared, shared]
    assert scale_of(charts[0])["domain"] == ours  # the baseline's chart is kept, and is used again with other settings


def test_a_colour_stands_for_the_same_crop_in_both_charts():
    ours = chart("nominal", domain=["maize", "beans", "fallow"], range=["red", "green", "grey"])
    theirs = chart("nominal", domain=["maize", "onion", "fallow"], range=["red", "green", "grey"])
    first, second = map(scale_of, with_shared_scales([ours, theirs]))
    assert first == second
    assert first["domain"] == ["maize", "beans", "fallow", "onion"]
    assert first["range"][:3] == ["red", "green", "grey"] and len(set(first["range"])) == 4
