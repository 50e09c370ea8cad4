"""Kernels of the `iterations` method: real offspring of a fixed parent, grouped into iterations.

One stream of offspring serves every λ: iteration t of λ is its offspring λt to λ(t + 1) − 1. A
source turns the next stretch of the stream into *events*, the offspring that selection could
take. `_select` then gives each λ the best event of each of its iterations.

The dense source draws bit masks with vector instructions. The sparse source jumps from one
offspring with two or more flips to the next; those between reuse the n one-bit outcomes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ratebound.jit import Floats, Ints, Words, hot_kernel, inline, kernel
from ratebound.mutation import SHIFT, STANDARD
from ratebound.problems.evaluator import call_fitness, copy_parent, flip, flip_some
from ratebound.streams import DIGITS, LANES, fill_biased, fill_uniform
from ratebound.transitions.tally import Index, look_up
from ratebound.transitions.walks import Handle

# Slots of the stream's cursor.
POSITION, NEXT_FLIP, EVALUATIONS = range(3)
# Columns of the tally, which has a row for each λ.
OFFSPRING, ITERATIONS, SUCCESSES, _END, _BEST = range(5)
_FAR = 2.0**61


class Cell(NamedTuple):
    """One parent and one rate."""

    state: int
    parent: Words
    threshold: float
    """The least fitness that makes an event."""
    singles: Ints
    """The state after each one-bit flip, or -1 if that is no event."""
    level: Ints
    kind: int
    rate: float
    cumulative: Floats
    """Over strengths from 2 up: their chances, summed."""
    copies: float
    """Among offspring with fewer than two flips, the share with none."""
    dense: bool


@inline
def gap(log_miss: float, rng: Any) -> int:
    """The number of failures before a success."""
    return int(min(rng.standard_exponential() / -log_miss, _FAR)) if log_miss < 0 else int(_FAR)


@kernel
def dense_remainder(rate: float) -> tuple[int, float]:
    """Split a rate into DIGITS binary digits and the log of missing a rare flip on top of them."""
    numerator = min(int(rate * 2**DIGITS), 2**DIGITS - 1)
    coarse = numerator / 2**DIGITS
    return numerator, math.log1p(-(rate - coarse) / (1 - coarse))


@hot_kernel
def _dense_masks(
    rate: float, size: int, cursor: Ints, rng: Any, generators: Words, masks: Words
) -> None:
    numerator, log_miss = dense_remainder(rate)
    for word in range(len(masks)):
        if rate == 1:
            masks[word] = ~np.uint64(0)
        else:
            fill_biased(generators, numerator, masks[word])
    if rate < 1:
        # Over whole words, so that finding the place takes no division.
        place, places = cursor[NEXT_FLIP], masks.size * 64
        while place < places:
            masks[(place >> 6) // LANES, (place >> 6) % LANES] |= np.uint64(1) << np.uint64(
                place & 63
            )
            place += 1 + gap(log_miss, rng)
        cursor[NEXT_FLIP] = place - places
    last, used = masks[-1], ~np.uint64(0) >> np.uint64(-size % 64)
    for lane in range(LANES):
        last[lane] &= used


@hot_kernel
def _dense(
    cell: Cell, size: int, cursor: Ints, rng: Any, generators: Words, words: Words, spare: Words
) -> None:
    _dense_masks(cell.rate, size, cursor, rng, generators, words)
    if cell.kind == SHIFT:
        spare[:] = 0
        for word in range(len(words)):
            for lane in range(LANES):
                spare[lane] |= words[word, lane]
        empty = 0
        for lane in range(LANES):
            empty += spare[lane] == 0
        if empty:
            empty = 0
            for lane in range(LANES):  # list them without a branch
                unchanged = spare[lane] == 0
                spare[empty] = lane
                empty += unchanged
            for entry in range(empty):
                flip(words, np.int64(spare[entry]), int(rng.random() * size))
    for word in range(len(words)):
        bits = cell.parent[word]
        for lane in range(LANES):
            words[word, lane] ^= bits


@hot_kernel
def _sparse(
    cell: Cell, cursor: Ints, stop: int, rng: Any, order: Ints, words: Words, where: Ints
) -> int:
    """Make the next offspring with two or more flips, up to LANES of them and up to `stop`."""
    many = cell.cumulative[-1]
    log_miss = math.log1p(-min(many, 1.0))
    copy_parent(cell.parent, words, LANES)
    count = 0
    while count < LANES and cursor[NEXT_FLIP] < stop:
        where[count] = cursor[NEXT_FLIP]
        draw, strength = rng.random() * many, 2
        while cell.cumulative[strength] <= draw and strength < len(order):
            strength += 1
        flip_some(words, count, strength, order, rng)
        cursor[NEXT_FLIP] += 1 + gap(log_miss, rng)
        count += 1
    return count


@hot_kernel
def _find_events(
    index: Index, threshold: float, out: Floats, count: int, lanes: Ints, states: Ints
) -> int:
    slots, fitnesses, labels = index
    events = 0
    for lane in range(count):  # most batches have none, and this loop is a few vector steps
        events += out[0, lane] >= threshold
    if events:
        events = 0
        for lane in range(count):
            lanes[np.uint64(events)] = lane
            events += out[0, lane] >= threshold
    for event in range(events):
        at = np.uint64(lanes[event])
        states[event] = look_up(slots, fitnesses, labels, out[0, at], out[1, at])
    return events


@hot_kernel
def _select(
    cell: Cell,
    where: Ints,
    states: Ints,
    events: int,
    stop: int,
    limits: Any,
    tally: Ints,
    counts: Ints,
) -> bool:
    """Count the iterations that end by `stop`. Return whether some λ still needs more."""
    most_iterations, most_successes = limits
    level, needed = cell.level, False
    for row in range(len(tally)):
        if tally[row, ITERATIONS]:
            continue
        offspring, end, best = tally[row, OFFSPRING], tally[row, _END], tally[row, _BEST]
        last = offspring * most_iterations
        event = 0
        while True:
            # The first of the best is a uniform one of them, as offspring are exchangeable.
            best_level = level[best] if best >= 0 else -1
            while event < events and where[event] < end:
                fitter = level[states[event]] > best_level
                best = states[event] if fitter else best
                best_level = max(best_level, level[states[event]])
                event += 1
            if end > stop:
                break
            if best >= 0 and best != cell.state:
                counts[row, best] += 1
                tally[row, SUCCESSES] += 1
            best = -1
            upcoming = where[event] if event < events else stop
            if tally[row, SUCCESSES] == most_successes:
                tally[row, ITERATIONS] = end // offspring
                break
            if upcoming >= last:
                tally[row, ITERATIONS] = most_iterations
                break
            end += offspring
            if upcoming >= end:
                end = (upcoming // offspring + 1) * offspring
        tally[row, _END], tally[row, _BEST] = end, best
        needed |= tally[row, ITERATIONS] == 0
    return needed


def new_tally(offspring: Ints) -> Ints:
    tally = np.zeros((len(offspring), 5), dtype=np.int64)
    tally[:, OFFSPRING] = tally[:, _END] = offspring
    tally[:, _BEST] = -1
    return tally


@kernel
def new_cursor(cell: Cell, rng: Any) -> Ints:
    cursor = np.zeros(3, np.int64)
    many = min(cell.cumulative[-1], 1.0)
    log_miss = dense_remainder(cell.rate)[1] if cell.dense else math.log1p(-many)
    cursor[NEXT_FLIP] = gap(log_miss, rng)
    return cursor


@kernel
def breed(
    handle: Handle,
    index: Index,
    cell: Cell,
    limits: Any,
    batches: int,
    rng: Any,
    generators: Words,
    order: Ints,
    cursor: Ints,
    tally: Ints,
    counts: Ints,
    words: Words,
) -> int:
    """Go on for at most `batches` batches. Return -1, or the lane of a string that failed."""
    address, size, data = handle
    out, spare = np.zeros((2, LANES)), np.empty(LANES, np.uint64)
    made, where = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    states, stretch = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    own = cell.state if index[1][cell.state] >= cell.threshold else -1
    few_flips_matter = not cell.dense and (cell.singles.max() >= 0 or own >= 0)
    last = tally[:, OFFSPRING].max() * limits[0]
    singles = cell.singles
    for _ in range(batches):
        start = cursor[POSITION]
        stop, count = start + LANES, LANES
        if cell.dense:
            _dense(cell, size, cursor, rng, generators, words, spare)
        elif few_flips_matter:
            count = _sparse(cell, cursor, stop, rng, order, words, made)
        else:
            count = _sparse(cell, cursor, last, rng, order, words, made)
            stop = min(cursor[NEXT_FLIP], last)
        failed = call_fitness(address, (words, count, size, data, out))
        if failed >= 0:
            return failed
        cursor[EVALUATIONS] += count
        cursor[POSITION] = stop

        events = _find_events(index, cell.threshold, out, count, where, states)
        for event in range(events):
            lane = where[event]
            if states[event] < 0:
                return lane
            where[event] = start + lane if cell.dense else made[lane]

        if few_flips_matter:
            fill_uniform(generators, spare)
            for lane in range(LANES):
                stretch[lane] = singles[((spare[lane] >> np.uint64(11)) * np.uint64(size)) >> 53]
            if cell.kind == STANDARD:
                for lane in range(LANES):
                    if rng.random() < cell.copies:
                        stretch[lane] = own
            for lane in range(count):
                stretch[made[lane] - start] = -1
            for event in range(events):
                stretch[where[event] - start] = states[event]
            events = 0
            for lane in range(LANES):
                where[events], states[events] = start + lane, stretch[lane]
                events += stretch[lane] >= 0
        if not _select(cell, where, states, events, stop, limits, tally, counts):
            break
    return -1
