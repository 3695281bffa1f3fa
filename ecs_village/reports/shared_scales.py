"""Giving several drawings of one figure the same scales, so that a colour or a size means the same in each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any

from ecs_village.figures.drawing import LIGHT, STRONG

Spec = dict[str, Any]
"""A chart as a Vega-Lite specification."""

_CHANNELS = ("color", "fill", "size")
_SUBCHARTS = ("layer", "concat", "vconcat", "hconcat")


def with_shared_scales(specs: Sequence[Spec]) -> list[Spec]:
    """Return copies of some charts in which each scale of colour or size covers the values of them all.

    Only a scale that lists its `domain` is shared. Scales are matched by their layer, their channel and their field.
    """
    copies = [{key: part if key == "datasets" else deepcopy(part) for key, part in spec.items()} for spec in specs]
    matched = defaultdict(list)
    for spec in copies:
        for place, scale in _scales(spec, ()):
            matched[place].append(scale)
    for (*_, kind), scales in matched.items():
        shared = _widest(scales) if kind == "quantitative" else _all_categories(scales)
        for scale in scales:
            scale.update(shared)
    return copies


def _scales(chart: Spec, place: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Spec]]:
    """Yield each scale that lists its domain, after a key of its place in the chart, its field and its type."""
    for name in _CHANNELS:
        channel = chart.get("encoding", {}).get(name, {})
        if isinstance((channel.get("scale") or {}).get("domain"), list):
            yield (*place, name, channel.get("field"), channel.get("type")), channel["scale"]
    for key in _SUBCHARTS:
        for position, inner in enumerate(chart.get(key, ())):
            yield from _scales(inner, (*place, key, position))


def _widest(scales: list[Spec]) -> Spec:
    """Return the domain that holds all of some numeric scales' domains. A diverging scale keeps its middle."""
    domains = [scale["domain"] for scale in scales]
    if not all(len(ends) > 1 and all(isinstance(end, int | float) for end in ends) for ends in domains):
        return {}
    first, *middle, last = domains[0]
    low, high = (choose(end for ends in domains for end in ends) for choose in (min, max))
    return {"domain": [low, *middle, high] if first <= last else [high, *middle, low]}


def _all_categories(scales: list[Spec]) -> Spec:
    """Return the first scale of categories, with an unused colour for each category that only another scale has."""
    first = scales[0]
    domain = list(dict.fromkeys(name for scale in scales for name in scale["domain"]))
    if not isinstance(first.get("range"), list) or not all(isinstance(one, str) for one in first["range"]):
        return {"domain": domain}
    colours = first["range"][: len(first["domain"])]
    colours += [colour for colour in (*LIGHT, *STRONG) if colour not in colours]
    return {"domain": domain, "range": colours[: len(domain)]}
