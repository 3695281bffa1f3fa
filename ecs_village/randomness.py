"""Keyed randomness: a draw depends on the seed, its purpose and whom it concerns, and on nothing else."""

from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

__all__ = ["KeyPart", "derive", "uniform", "uniforms"]

MAX_SEED = 2**63 - 1
KeyPart = str | int
"""Text or a whole number, of which keys are made."""


def derive(*parts: KeyPart | None) -> int:
    """A 63-bit number that depends only on the parts, in any process."""
    return int.from_bytes(_digest(parts)[:8], "little") >> 1


def uniform(*parts: KeyPart | None) -> float:
    """A number from 0 up to, but not including, 1 that depends only on the parts."""
    return (int.from_bytes(_digest(parts)[:8], "little") >> 11) / 2**53


def uniforms(keys: NDArray[np.uint64], *parts: KeyPart | None) -> NDArray[np.float64]:
    """One such number for each key, by the mixing step of SplitMix64 (Steele, Lea and Flood 2014)."""
    mixed = keys + np.uint64(derive(*parts))
    for shift, factor in _MIXING:
        mixed ^= mixed >> shift
        mixed *= factor
    mixed ^= mixed >> _LAST_SHIFT
    return (mixed >> _SPARE_BITS) / 2.0**53


def generator(*parts: KeyPart | None) -> np.random.Generator:
    """A fresh stream that depends only on the parts."""
    return np.random.Generator(np.random.PCG64(_Digest(_digest(parts))))  # type: ignore[arg-type]


def _digest(parts: tuple[KeyPart | None, ...]) -> bytes:
    # str() rather than repr(), so that numpy's integers and string enums key as their plain values do.
    hasher = _HASHER.copy()
    hasher.update((_FORMS[len(parts)] % parts).encode())
    return hasher.digest()


_HASHER = blake2b(digest_size=32)
# As arrays, which numpy takes faster than its scalars.
_MIXING = [[np.array(n, np.uint64) for n in pair] for pair in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))]
_LAST_SHIFT, _SPARE_BITS = np.array(31, np.uint64), np.array(11, np.uint64)


class _Forms(dict[int, str]):
    def __missing__(self, parts: int) -> str:
        return self.setdefault(parts, "\x1f".join(["%s"] * parts))


_FORMS = _Forms()


class _Digest(ISeedSequence):
    """Seeds a generator from a hash directly. numpy's SeedSequence would mix it again, at three times the cost."""

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        return np.frombuffer(self._digest, dtype, n_words)
