"""Kernels of the `strengths` method: count where offspring of each strength land.

Both use that flipping all *other* bits turns a uniform k-flip into a uniform (n − k)-flip.
They return -1, or the lane of `words` that holds a string which failed or is in no known state.
"""

from typing import Any

import numpy as np

from ratebound.jit import Floats, Ints, Words, hot_kernel, kernel
from ratebound.problems.evaluator import call_fitness, copy_parent, flip
from ratebound.streams import LANES, fill_uniform
from ratebound.transitions.tally import Index, look_up

Handle = tuple[int, int, Floats]


@hot_kernel
def _count(
    handle: Handle, index: Index, own: float, words: Words, lanes: int, out: Floats, counts: Ints
) -> int:
    """Evaluate a batch and add it to counts[state]. Worse strings in no known state go last."""
    address, size, data = handle
    slots, fitnesses, labels = index
    failed = call_fitness(address, (words, lanes, size, data, out))
    if failed >= 0:
        return failed
    for lane in range(lanes):
        state = look_up(slots, fitnesses, labels, out[0, lane], out[1, lane])
        if state >= 0:
            counts[np.uint64(state)] += 1
        elif out[0, lane] < own:
            counts[-1] += 1
        else:
            return lane
    return -1


@hot_kernel
def _invert(words: Words, size: int) -> None:
    for word in range(len(words)):
        used = ~np.uint64(0) >> np.uint64(max(0, 64 * (word + 1) - size))
        for lane in range(LANES):
            words[word, lane] ^= used


@kernel
def walk(
    handle: Handle,
    index: Index,
    own: float,
    parent: Words,
    wanted: Any,
    walks: int,
    rng: Words,
    words: Words,
    counts: Ints,
) -> int:
    """Flip the bits of random permutations in turn: one sample of each wanted strength a walk."""
    size = handle[1]
    depth = 0
    for k in range(1, size // 2 + 1):
        if wanted[k] or wanted[size - k]:
            depth = k
    # Each lane shuffles its own permutation. Any permutation will do to start from.
    order = np.empty((size, LANES), np.uint16)
    for position in range(size):
        order[position] = position
    out, draws = np.zeros((2, LANES)), np.empty(LANES, np.uint64)
    for done in range(0, walks, LANES):
        lanes = min(LANES, walks - done)
        copy_parent(parent, words, lanes)
        for k in range(1, depth + 1):
            fill_uniform(rng, draws)
            for lane in range(LANES):  # uniform on k − 1 .. n − 1, to within 2^-43
                draws[lane] = ((draws[lane] >> np.uint64(11)) * np.uint64(size - k + 1)) >> 53
            front, rest = order[k - 1], order[k - 1 :]
            for lane in range(lanes):
                position = rest[draws[lane], lane]
                rest[draws[lane], lane] = front[lane]
                front[lane] = position
            for word in range(len(words)):
                for lane in range(lanes):
                    here = np.uint64(front[lane] >> 6 == word)
                    words[word, lane] ^= here << np.uint64(front[lane] & 63)
            if wanted[k]:
                failed = _count(handle, index, own, words, lanes, out, counts[k])
                if failed >= 0:
                    return failed
            if wanted[size - k] and size - k != k:
                _invert(words, size)
                failed = _count(handle, index, own, words, lanes, out, counts[size - k])
                if failed >= 0:
                    return failed
                _invert(words, size)
    return -1


@kernel
def enumerate_flips(
    handle: Handle, index: Index, own: float, parent: Words, k: int, words: Words, counts: Ints
) -> int:
    """Count all C(n, k) offspring of strength k."""
    size = handle[1]
    few = min(k, size - k)
    chosen, out = np.arange(few), np.zeros((2, LANES))
    more = True
    while more:
        copy_parent(parent, words, LANES)
        lanes = 0
        while more and lanes < LANES:
            for place in range(few):
                flip(words, lanes, chosen[place])
            lanes += 1
            place = few - 1
            while place >= 0 and chosen[place] == size - few + place:
                place -= 1
            more = place >= 0
            if more:
                chosen[place] += 1
                for later in range(place + 1, few):
                    chosen[later] = chosen[later - 1] + 1
        if few != k:
            _invert(words, size)
        failed = _count(handle, index, own, words, lanes, out, counts)
        if failed >= 0:
            return failed
    return -1
