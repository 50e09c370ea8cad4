"""Random streams. Each derives from the seed and from what it is for, never from an order of work.

Scalar draws come from NumPy. The hot loops need a word per bit position and so run LANES
copies of xoshiro256++ (Blackman and Vigna) side by side, which compiles to vector instructions.
"""

import hashlib
import json
from typing import Any

import numpy as np

from ratebound.jit import Words, inline, kernel

LANES = 256


def stream(seed: int, *identity: str | float) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([seed, *identity]).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))


def lanes(generator: np.random.Generator) -> Words:
    """Fresh state for the side-by-side generators."""
    return generator.integers(0, 2**64, 4 * LANES, dtype=np.uint64)


@inline
def _rotate(word: Any, by: int) -> Any:
    return (word << np.uint64(by)) | (word >> np.uint64(64 - by))


@inline
def _step(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any, Any]:
    word = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return word, a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)


@kernel
def fill_uniform(state: Words, out: Words) -> None:
    """One uniform word for each lane."""
    for i in range(LANES):
        out[i], state[i], state[i + LANES], state[i + 2 * LANES], state[i + 3 * LANES] = _step(
            state[i], state[i + LANES], state[i + 2 * LANES], state[i + 3 * LANES]
        )


DIGITS = 10


@kernel
def fill_biased(state: Words, numerator: int, out: Words) -> None:
    """One word for each lane, whose bits are set with chance numerator / 2^DIGITS, below 1.

    From the last binary digit of the chance to the first, OR (digit 1) or AND (digit 0)
    with a uniform word: each halves the chance so far and adds half the digit.
    """
    for i in range(LANES):
        a, b, c, d = state[i], state[i + LANES], state[i + 2 * LANES], state[i + 3 * LANES]
        mask = np.uint64(0)
        for place in range(DIGITS):
            word, a, b, c, d = _step(a, b, c, d)
            digit = np.uint64(-((numerator >> place) & 1))
            mask = (mask & word) | (digit & (mask | word))
        state[i], state[i + LANES], state[i + 2 * LANES], state[i + 3 * LANES] = a, b, c, d
        out[i] = mask
