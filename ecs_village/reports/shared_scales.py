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
    """Return copies of some Vega-Lite charts in which a given colour or size means the same value in every chart.

    Each scale is widened to cover the values in all the charts. Two scales are shared only if both list their `domain`,
    and they are in the same layer and map the same field to the same channel, such as colour.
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
    """Find the colour and size scales in a Vega-Lite chart, so that they can be matched with another chart's.

    It yields `(key, scale)` for each scale that lists its `domain`, at any depth. The key holds the path to the scale's
    layer, then its channel, field and type, so matching scales in two charts have equal keys. `place` is the path to
    `chart` itself.
    """
    for name in _CHANNELS:
        channel = chart.get("encoding", {}).get(name, {})
        if isinstance((channel.get("scale") or {}).get("domain"), list):
            yield (*place, name, channel.get("field"), channel.get("type")), channel["scale"]
    for key in _SUBCHARTS:
        for position, inner in enumerate(chart.get(key, ())):
            yield from _scales(inner, (*place, key, position))


def _widest(scales: list[Spec]) -> Spec:
    """Return a `domain` that covers the domains of all these numeric Vega-Lite scales, or {} if any is not numeric.

    If the first scale has a middle value, as a diverging colour scale has, that value is kept.
    """
    domains = [scale["domain"] for scale in scales]
    if not all(len(ends) > 1 and all(isinstance(end, int | float) for end in ends) for ends in domains):
        return {}
    first, *middle, last = domains[0]
    low, high = (choose(end for ends in domains for end in ends) for choose in (min, max))
    return {"domain": [low, *middle, high] if first <= last else [high, *middle, low]}


def _all_categories(scales: list[Spec]) -> Spec:
    """Return a `domain` that lists the categories of all these Vega-Lite scales, with a `range` of colours for them.

    The first scale's categories keep their colours, and each further category gets a colour that is not yet used. If
    the first scale lists no colours, only the `domain` is returned.
    """
    first = scales[0]
    domain = list(dict.fromkeys(name for scale in scales for name in scale["domain"]))
    if not isinstance(first.get("range"), list) or not all(isinstance(one, str) for one in first["range"]):
        return {"domain": domain}
    colours = first["range"][: len(first["domain"])]
    colours += [colour for colour in (*LIGHT, *STRONG) if colour not in colours]
    return {"domain": domain, "range": colours[: len(domain)]}
