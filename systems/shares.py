"""Short forms of `parameter` that several models use."""

from typing import Any

import attrs

from ecs_village import parameter

REQUIRED: Any = attrs.NOTHING
ASSUMED = "assumed"


def share(default: Any, about: str, source: str = ASSUMED, **options: Any) -> Any:
    """Declare a parameter that is a share from 0 to 1. The arguments are those of `parameter`."""
    return parameter(default, about=about, source=source, unit="share", low=0, high=1, **options)
