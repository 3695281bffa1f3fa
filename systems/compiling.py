"""Compiling with numba, for loops that cannot be written with NumPy arrays or whose arrays are small."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Decorate a function so that numba compiles it to machine code on first use.

    The machine code is cached until the function's file changes. numba does not notice changes to other files, so the
    function must not call functions in other files of the project. To step through it in a debugger, set the
    environment variable NUMBA_DISABLE_JIT=1.
    """
    try:
        return cast(F, numba.njit(cache=True, boundscheck=True)(function))
    except RuntimeError:  # there is nowhere to keep it
        return cast(F, numba.njit(boundscheck=True)(function))
