"""Random draws that a user's code makes without `sim.rng`."""

import pickle
import random
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ecs_village.randomness import derive

ADVICE = 'Draw from `sim.rng("purpose")`, or pass that to SciPy as `random_state`.'
SHARED = f"Your code draws from a generator that is the same in every replicate, so they share those draws. {ADVICE}"
GLOBAL = (
    "Your code draws from `random` or `numpy.random` itself. A sweep seeds those for each replicate, but a single run "
    f"does not, so it will not reproduce a sweep's. {ADVICE}"
)


def pythons() -> random.Random:
    return random.random.__self__  # type: ignore[attr-defined, no-any-return]


def numpys() -> np.random.RandomState:
    return np.random.random.__self__  # type: ignore[attr-defined, no-any-return]


class Generators:
    """Those that a run could draw from, besides its own. Two seeds' runs should never leave one in the same state."""

    def __init__(self, seed: int) -> None:
        self._start: dict[int, tuple[Any, int | None]] = {}
        self._usual = pythons().getstate(), numpys().get_state()
        # Dask's own threads draw from Python's, so there it is left alone, and differs between replicates by itself.
        self._globals: list[Any] = [numpys(), *[pythons()] * (threading.current_thread() is threading.main_thread())]
        for generator in self._globals:
            generator.seed(derive(seed, type(generator).__name__) >> 32)
        self.watch(self._globals)

    def restore(self) -> None:
        """For runs that are made in the user's own process."""
        numpys().set_state(self._usual[1])
        if pythons() in self._globals:
            pythons().setstate(self._usual[0])

    def watch(self, things: Iterable[Any], *, is_late: bool = False) -> None:
        """One that is first seen late was made during the run, and is taken to have been used."""
        for thing in things:
            generator = getattr(thing, "random_state", None) if type(thing).__module__.startswith("scipy.") else thing
            is_dasks = generator is pythons() and generator not in self._globals
            if type(generator) in (random.Random, np.random.Generator, np.random.RandomState) and not is_dasks:
                self._start.setdefault(id(generator), (generator, None if is_late else _state(generator)))

    def used(self) -> Iterator[int]:
        """The first and last states of those that have been drawn from."""
        for generator, start in self._start.values():
            if (end := _state(generator)) != start:
                yield from filter(None, (start, end))

    def used_a_global(self) -> bool:
        return any(_state(generator) != self._start[id(generator)][1] for generator in self._globals)


def _state(generator: Any) -> int:
    if isinstance(generator, random.Random):
        return hash(generator.getstate()[1])
    state = generator.bit_generator.state if isinstance(generator, np.random.Generator) else generator.get_state()
    return derive(pickle.dumps(state).hex())
