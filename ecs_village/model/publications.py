"""What only words can say of a published model."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Publication:
    """A model's paper and purpose, from which `describe --odd` writes what the code cannot tell it."""

    citation: str
    scenario: str
    """The one that follows the paper. Any other's differences from it are listed."""
    purpose: str
    space: str
    """How it is represented."""
    entities: Mapping[type, str] = attrs.Factory(dict)
    """What to call the entities that have each component. The first that matches stands."""
    concepts: Mapping[str, str] = attrs.Factory(dict)
    """Text for any of the ODD protocol's design concepts, such as "Sensing"."""
    departures: tuple[str, ...] = ()
    """How that scenario itself differs from the paper."""
    unused: Callable[[Any], Iterable[tuple[str, str, Collection[str]]]] | None = None
    """Given the parameters: each setting that leaves others idle, why, and the systems and parameters that it does."""
