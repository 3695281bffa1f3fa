"""The facts about a published model that its ODD description needs, and that cannot be read from the code."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Publication:
    """A model's paper, purpose and design, as text for the ODD description that `describe --odd` writes.

    Set it as an observer's `publication`. ODD (Overview, Design concepts, Details) is the standard protocol for
    describing agent-based models.
    """

    citation: str
    """The reference to the paper."""
    scenario: str
    """The name of the scenario that follows the paper. The description lists how any other scenario differs from it."""
    purpose: str
    """The purpose of the model."""
    patterns: str = ""
    """The observed patterns against which the model has been judged."""
    space: str | Callable[[Any], str]
    """How space is represented, and at what scale. If the scale is a parameter, give a function of the parameters."""
    order: str = ""
    """The order in which entities act within a system's turn, and when others see what they have done."""
    static: Collection[str] | None = None
    """The state variables that never change once an entity is made, as "Component" or "Component.field"."""
    entities: Mapping[type, str] = attrs.Factory(dict)
    """The word for the entities that have each component. An entity takes the first word that applies to it."""
    concepts: Mapping[str, str] = attrs.Factory(dict)
    """Text for any of the ODD protocol's design concepts, such as "Sensing"."""
    departures: tuple[str, ...] = ()
    """The ways in which the scenario that follows the paper still differs from it."""
    unused: Callable[[Any], Iterable[tuple[str, str, Collection[str]]]] | None = None
    """A function that is given the parameters, and yields each setting that leaves other parameters without effect.

    It yields the setting's key, the reason, and the names of the systems and groups of parameters left unused.
    """
