"""Compiling with numba, for loops that cannot be written with NumPy arrays or whose arrays are small."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Decorate a function so that numba compiles it on first use, and caches the result until its file changes.

    numba does not notice changes to other files, so such a function may call only functions in its own file. To step
    through one in a debugger, set NUMBA_DISABLE_JIT=1.
    """
    try:
        return cast(F, numba.njit(cache=True, boundscheck=True)(function))
    except RuntimeError:  # there is nowhere to keep it
        return cast(F, numba.njit(boundscheck=True)(function))
