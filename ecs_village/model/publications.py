"""What only words can say of a published model."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Publication:
    """A model's paper and purpose, from which `describe --odd` writes what the code cannot tell it."""

    citation: str
    scenario: str
    """The scenario that follows the paper. Any other's differences from it are listed."""
    purpose: str
    patterns: str = ""
    """The patterns by which the model has been judged."""
    space: str | Callable[[Any], str]
    """How space is represented, and at what scale. If the scale is a parameter, give a function of the parameters."""
    order: str = ""
    """The order in which entities act within a system's turn, and when others see what they have done."""
    static: Collection[str] | None = None
    """The state variables that never change once an entity is made, as "Component" or "Component.field"."""
    entities: Mapping[type, str] = attrs.Factory(dict)
    """What to call the entities that have each component. The first that matches stands."""
    concepts: Mapping[str, str] = attrs.Factory(dict)
    """Text for any of the ODD protocol's design concepts, such as "Sensing"."""
    departures: tuple[str, ...] = ()
    """How that scenario itself differs from the paper."""
    unused: Callable[[Any], Iterable[tuple[str, str, Collection[str]]]] | None = None
    """A function of the parameters that yields each setting that leaves others idle, why, and what it leaves idle."""
