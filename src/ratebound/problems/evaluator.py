"""The one way in which Monte Carlo code reaches a fitness function.

Strings go in batches of up to LANES, packed as words[word, lane]. The function fills out[0, lane]
with the fitness and out[1, lane] with the state's label, and returns -1, or the lane it failed on.
Built-in, compiled and plain Python functions all stand behind this C signature.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numba
import numpy as np
from numpy.typing import NDArray

from ratebound.support.errors import RateboundError
from ratebound.support.jit import Floats, Words, aligned, foreign_call, inline, kernel
from ratebound.support.streams import LANES

Bits = NDArray[np.uint8]

_FLOATS = numba.types.CPointer(numba.float64)
SIGNATURE = numba.int64(
    numba.types.CPointer(numba.uint64), numba.int64, numba.int64, _FLOATS, _FLOATS
)
call_fitness = foreign_call(SIGNATURE)
"""call_fitness(address, (words, count, size, data, out))"""


def pack(strings: Bits) -> Words:
    """[string, bit] to [string, word]."""
    padded = np.pad(strings, ((0, 0), (0, -strings.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


def unpack(words: Words, size: int) -> Bits:
    """[string, word] to [string, bit]."""
    return np.unpackbits(
        np.ascontiguousarray(words).view(np.uint8), axis=1, count=size, bitorder="little"
    )


def spell(bits: Bits) -> str:
    return "".join(map(str, bits))


def unspell(text: str) -> Bits:
    return np.frombuffer(text.encode(), dtype=np.uint8) - np.uint8(ord("0"))


@inline
def flip(words: Words, lane: int, position: int) -> None:
    words[position >> 6, lane] ^= np.uint64(1) << np.uint64(position & 63)


@inline
def copy_parent(parent: Words, words: Words, count: int) -> None:
    for word in range(len(parent)):
        for lane in range(count):
            words[word, lane] = parent[word]


@inline
def flip_some(words: Words, lane: int, strength: int, order: Any, rng: Any) -> None:
    """Flip distinct uniform positions: a partial shuffle of `order`, which is any permutation."""
    for done in range(strength):
        pick = done + int(rng.random() * (len(order) - done))
        position = order[pick]
        order[pick] = order[done]
        order[done] = position
        flip(words, lane, position)


@kernel
def _evaluate(address: int, size: int, data: Floats, strings: Words, results: Floats) -> int:
    words, out = np.empty((strings.shape[1], LANES), np.uint64), np.zeros((2, LANES))
    for first in range(0, len(strings), LANES):
        count = min(LANES, len(strings) - first)
        for lane in range(count):
            for word in range(len(words)):
                words[word, lane] = strings[first + lane, word]
        failed = call_fitness(address, (words, count, size, data, out))
        if failed >= 0:
            return first + failed
        for lane in range(count):
            results[0, first + lane], results[1, first + lane] = out[0, lane], out[1, lane]
    return -1


@dataclass(frozen=True, eq=False)
class Evaluator:
    size: int
    address: int
    data: Floats = field(default_factory=lambda: np.zeros(1))
    explain: Callable[[Bits], None] | None = None
    """Raises the error that made the function fail on a string, if it did fail."""
    keep_alive: Any = None

    @property
    def handle(self) -> tuple[int, int, Floats]:
        """What a kernel needs for `call_fitness`."""
        return self.address, self.size, self.data

    def batch(self) -> Words:
        return aligned((self.size + 63) // 64 * LANES).reshape(-1, LANES)

    def __call__(self, strings: Bits) -> Floats:
        """[fitness or label, string]."""
        results = np.zeros((2, len(strings)))
        failed = _evaluate(*self.handle, pack(strings), results)
        if failed >= 0:
            self.fail(strings[failed])
        return results

    def fail(self, string: Bits) -> NoReturn:
        if self.explain is not None:
            self.explain(string)
        raise MissingStateError(string)

    def check(self, words: Words, lane: int) -> None:
        """Raise if a kernel stopped at `lane`: the function failed, or gave an unknown state."""
        if lane >= 0:
            self.fail(unpack(words[:, lane][None], self.size)[0])


class MissingStateError(RateboundError):
    """Sampling met a state that the search for levels had missed."""

    def __init__(self, string: Bits) -> None:
        super().__init__(
            f"The string {spell(string)} lies on a level that the search missed. "
            "Add it to the problem's parents file (column bits)."
        )
        self.string = string
