"""How loops that cannot be written with arrays, or whose arrays are small, are made fast."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, and keep the result until the function's file changes.

    numba does not notice changes to other files, so such a function may call only those in its own. To step through
    one, set NUMBA_DISABLE_JIT=1.
    """
    try:
        return cast(F, numba.njit(cache=True, boundscheck=True)(function))
    except RuntimeError:  # there is nowhere to keep it
        return cast(F, numba.njit(boundscheck=True)(function))
