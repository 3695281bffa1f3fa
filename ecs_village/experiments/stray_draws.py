"""Detection of random draws that a user's code makes without `sim.rng`, which can spoil an experiment's replicates."""

import pickle
import random
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecs_village.randomness import derive

ADVICE = 'Draw from `sim.rng("purpose")`, or pass that to SciPy as `random_state`.'
SHARED = (
    "Your code draws from a generator that is the same in every replicate, so the replicates share those random "
    f"numbers and are not independent. {ADVICE}"
)
GLOBAL = (
    "Your code draws from `random` or `numpy.random` itself. A sweep seeds those for each replicate, but a single run "
    f"does not, so it will not reproduce the sweep's run with the same seed. {ADVICE}"
)


def pythons() -> random.Random:
    """Return the global generator behind Python's `random` module."""
    return random.random.__self__  # type: ignore[attr-defined, no-any-return]


def numpys() -> np.random.RandomState:
    """Return the global generator behind the functions of `numpy.random`."""
    return np.random.random.__self__  # type: ignore[attr-defined, no-any-return]


class Generators:
    """Detects random numbers that the user's code draws in one run without using `sim.rng`.

    Such draws can spoil an experiment. For example, a system with its own `random.Random(1)` draws the same numbers in
    every replicate, so the replicates are not independent. This class records the state of such generators before and
    after the run, so that runs can be compared. It also seeds the global generators of Python and NumPy for the run.
    """

    def __init__(self, seed: int) -> None:
        self._start: dict[int, tuple[Any, int | None]] = {}
        self._usual = pythons().getstate(), numpys().get_state()
        # Dask's threads also draw from Python's generator, so it is seeded and watched only in the main thread.
        self._globals: list[Any] = [numpys()]
        if threading.current_thread() is threading.main_thread():
            self._globals.append(pythons())
        for generator in self._globals:
            generator.seed(derive(seed, type(generator).__name__) >> 32)
        self.watch(self._globals)

    def restore(self) -> None:
        """Put the global generators back as they were before the run, in case it was made in the user's own process."""
        numpys().set_state(self._usual[1])
        if pythons() in self._globals:
            pythons().setstate(self._usual[0])

    def watch(self, things: Iterable[Any], *, is_late: bool = False) -> None:
        """Record the current state of any random generators among `things`, to see later if the run drew from them.

        Pass `is_late=True` after the run has ended. A generator that is first seen then must have been created during
        the run, and is assumed to have been used.
        """
        for thing in things:
            generator = getattr(thing, "random_state", None) if type(thing).__module__.startswith("scipy.") else thing
            is_dasks = generator is pythons() and generator not in self._globals
            if type(generator) in (random.Random, np.random.Generator, np.random.RandomState) and not is_dasks:
                self._start.setdefault(id(generator), (generator, None if is_late else _state_hash(generator)))

    def used(self) -> Iterator[int]:
        """Yield hashes of the state, before and after the run, of each random generator that the run drew from.

        The hashes reveal replicates that are not independent: if runs with different seeds yield the same hash, they
        drew the same random numbers. Only the generators given to `watch` are checked.
        """
        for generator, start in self._start.values():
            if (end := _state_hash(generator)) != start:
                yield from filter(None, (start, end))

    def used_a_global(self) -> bool:
        """Return whether the run drew from the global generator of `random` or `numpy.random`."""
        return any(_state_hash(generator) != self._start[id(generator)][1] for generator in self._globals)


def _state_hash(generator: Any) -> int:
    if isinstance(generator, random.Random):
        return hash(generator.getstate()[1])
    state = generator.bit_generator.state if isinstance(generator, np.random.Generator) else generator.get_state()
    return derive(pickle.dumps(state).hex())
