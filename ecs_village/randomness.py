"""Keyed random numbers: a draw depends only on the seed, the draw's purpose and the entity that it concerns.

Adding or removing one draw therefore never changes another, and two scenarios with one seed share their luck.
"""

from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

__all__ = ["KeyPart", "derive", "uniform", "uniforms"]

MAX_SEED = 2**63 - 1
KeyPart = str | int
"""The type of one part of a random draw's key, which is text or a whole number."""


def derive(*parts: KeyPart | None) -> int:
    """Return a 63-bit whole number that is a hash of the arguments, for use as a seed or to identify a random draw.

    The same arguments give the same number in any Python process, as in `derive(seed, "replicate", 3)`.
    """
    return int.from_bytes(_digest(parts)[:8], "little") >> 1


def uniform(*parts: KeyPart | None) -> float:
    """Return a uniform random number from 0 up to, but not including, 1, which depends only on the arguments.

    The same arguments always give the same number, so include the seed and the draw's purpose, as in
    `uniform(seed, "flood", year)`.
    """
    return (int.from_bytes(_digest(parts)[:8], "little") >> 11) / 2**53


def uniforms(keys: NDArray[np.uint64], *parts: KeyPart | None) -> NDArray[np.float64]:
    """Return an array with one uniform random number, from 0 up to but not including 1, for each of `keys`.

    `keys` holds whole numbers, each of which identifies one thing to draw for, such as an agent. A random number
    depends only on its own key and on `parts`, such as the seed and the draw's purpose. The numbers are made by the
    mixing function of SplitMix64 (Steele, Lea and Flood 2014).
    """
    mixed = keys + np.uint64(derive(*parts))
    for shift, factor in _MIXING:
        mixed ^= mixed >> shift
        mixed *= factor
    mixed ^= mixed >> _LAST_SHIFT
    return (mixed >> _SPARE_BITS) / 2.0**53


def generator(*parts: KeyPart | None) -> np.random.Generator:
    """Return a new numpy random generator whose numbers depend only on the arguments, such as a seed and a purpose."""
    return np.random.Generator(np.random.PCG64(_DigestSeed(_digest(parts))))  # type: ignore[arg-type]


def _digest(parts: tuple[KeyPart | None, ...]) -> bytes:
    """Return a 32-byte hash of the values that identify a random draw, such as a seed, a purpose and a year."""
    # str() rather than repr(), so that numpy's integers and string enums key as their plain values do.
    hasher = _HASHER.copy()
    hasher.update((_FORMAT_STRINGS[len(parts)] % parts).encode())
    return hasher.digest()


_HASHER = blake2b(digest_size=32)
# The constants are arrays, because numpy computes faster with those than with its scalars.
_MIXING = [[np.array(n, np.uint64) for n in pair] for pair in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))]
_LAST_SHIFT, _SPARE_BITS = np.array(31, np.uint64), np.array(11, np.uint64)


class _FormatStrings(dict[int, str]):
    """A cache of format strings, by number of values. Each joins that many values into one text for hashing."""

    def __missing__(self, parts: int) -> str:
        return self.setdefault(parts, "\x1f".join(["%s"] * parts))


_FORMAT_STRINGS = _FormatStrings()


class _DigestSeed(ISeedSequence):
    """A seed sequence that seeds a numpy generator directly from a hash.

    numpy's own SeedSequence would mix the hash again, at three times the cost.
    """

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        return np.frombuffer(self._digest, dtype, n_words)
