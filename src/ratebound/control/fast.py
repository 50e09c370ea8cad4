"""The fast simulator, for functions of the number of ones. It is the same process in distribution.

It draws the level of the best offspring from its exact law instead of making λ strings. For a
controller with no memory and no coin, it also jumps over iterations that change nothing: their
number is geometric, and the next outcome is drawn from those that do change something.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ratebound.control import course
from ratebound.control.course import (
    FITNESS,
    HOPELESS,
    LABEL,
    ROWS,
    STEPS,
    Rules,
    consult,
    half,
    note,
)
from ratebound.control.interface import ITERATION, RATE
from ratebound.jit import Floats, Ints, hash_pair, hot_kernel, inline, kernel
from ratebound.problems.evaluator import Bits
from ratebound.problems.problem import Problem
from ratebound.transitions.base import best_at
from ratebound.transitions.exact import fill_ones_law

# A run is cut off after so many iterations in a row at rates that cannot leave its state.
_PATIENCE = 10_000_000
# The rows of a cached entry. All but LAW run over levels.
_LAW, _AT, _BELOW, _REACH = range(4)
_STATE, _RATE, _LIKELY, _LEAVES = range(4)


class _Space(NamedTuple):
    fitness: Floats
    ones: Ints
    edges: Ints
    level: Ints
    skips: bool


@kernel
def _fill_entry(
    space: _Space,
    rules: Rules,
    state: int,
    which: int,
    seen: Floats,
    memory: Floats,
    key: Floats,
    entry: Floats,
) -> None:
    """REACH[l] is the chance of a best offspring on level l or higher that changes something."""
    rate, count = half(rules, seen[RATE], which)
    by_ones, work = np.empty(len(space.ones)), np.empty((2, len(space.ones)))
    fill_ones_law(rules.kind, space.ones[state], rate, 0.0, by_ones, work)
    levels, own = len(space.edges) - 1, space.level[state]
    entry[:] = 0.0
    for other in range(len(space.ones)):
        entry[_LAW, other] = by_ones[space.ones[other]]
        entry[_AT, space.level[other]] += entry[_LAW, other]
    for level in range(1, levels):
        entry[_BELOW, level] = entry[_BELOW, level - 1] + entry[_AT, level - 1]
    above, likeliest, parent = 0.0, -1.0, space.fitness[state]
    key[_LEAVES] = 0.0
    for level in range(levels - 1, -1, -1):
        chance = best_at(entry[_BELOW, level], entry[_AT, level], above, count)
        above += entry[_AT, level]
        moves = level > own or (level == own and entry[_AT, level] > entry[_LAW, state])
        key[_LEAVES] += chance * moves
        if space.skips and not moves and chance > 0:
            best = space.fitness[space.edges[level]]
            if consult(rules, seen, memory, parent, best, best, 0, 0.5) == seen[RATE]:
                chance = 0.0
        entry[_REACH, level] = entry[_REACH, level + 1] + chance
        if chance > likeliest:
            key[_LIKELY], likeliest = level, chance
    key[_STATE], key[_RATE] = state, seen[RATE]


@inline
def _draw_level(keys: Floats, entries: Floats, slot: int, rng: Any) -> int:
    draw, level = rng.random() * entries[slot, _REACH, 0], int(keys[slot, _LIKELY])
    while entries[slot, _REACH, level + 1] > draw:
        level += 1
    while entries[slot, _REACH, level] <= draw and level > 0:
        level -= 1
    return level


@kernel
def _count_good(entry: Floats, level: int, own: int, count: int, rng: Any) -> tuple[int, int]:
    """Given that the best of `count` offspring is on `level`: how many are, and how many improve."""
    at, below = entry[_AT, level], entry[_BELOW, level]
    # The first one on the level comes after a geometric number of others, cut off at `count`.
    log_miss = -math.log1p(at / below)
    earlier = 0
    if log_miss > -np.inf:
        place = math.log1p(rng.random() * math.expm1(count * log_miss)) / log_miss
        earlier = min(int(place), count - 1)
    equal, better = 1, 0
    for _ in range(count - 1 - earlier):
        equal += rng.random() * (at + below) < at
    if level > own:
        better, between = equal, entry[_AT, own + 1 : level].sum()
        for _ in range(count - equal if between > 0 else 0):
            better += rng.random() * below < between
    return equal, better


@kernel
def _draw_state(space: _Space, entry: Floats, level: int, rng: Any) -> int:
    draw, chosen = rng.random() * entry[_AT, level], -1
    for state in range(space.edges[level], space.edges[level + 1]):
        if entry[_LAW, state] > 0 and draw >= 0:
            draw, chosen = draw - entry[_LAW, state], state
    return chosen


@hot_kernel
def _advance(
    space: _Space,
    where: Ints,
    keys: Floats,
    entries: Floats,
    rules: Rules,
    seen: Floats,
    memory: Floats,
    now: Floats,
    trace: Floats,
    rng: Any,
    steps: int,
) -> int:
    fitness, edges, level_of = space.fitness, space.edges, space.level
    halves = 1 if rules.split == 1 else 2
    state, slot, slot_state, slot_rate = where[0], 0, -1, 0.0
    for _ in range(steps):
        if fitness[state] >= rules.optimum:
            return course.DONE
        if len(trace) and now[ROWS] == len(trace):
            break
        rate, own = seen[RATE], level_of[state]
        if state != slot_state or rate != slot_rate:
            slot_state, slot_rate = state, rate
            slot = (hash_pair(rate, float(state)) * halves) & (len(keys) - 1)
            if keys[slot, _STATE] != state or keys[slot, _RATE] != rate:
                for which in range(halves):
                    key, entry = keys[slot + which], entries[slot + which]
                    _fill_entry(space, rules, state, which, seen, memory, key, entry)
        last = slot + halves - 1
        now[HOPELESS] = 0.0 if keys[slot, _LEAVES] + keys[last, _LEAVES] else now[HOPELESS] + 1
        if now[HOPELESS] > _PATIENCE:
            return course.STUCK

        repeats = 1.0
        if space.skips and entries[slot, _REACH, 0] < 1:
            if entries[slot, _REACH, 0] == 0:
                return course.ENDLESS
            repeats += np.floor(rng.standard_exponential() / -math.log1p(-entries[slot, _REACH, 0]))
        low = _draw_level(keys, entries, slot, rng)
        high = low if halves == 1 else _draw_level(keys, entries, last, rng)
        top, successes, landing = max(low, high), 0, state
        if top > own or (top == own and edges[own + 1] - edges[own] > 1):
            ties = 0
            for which in range(halves):
                level, entry = low if which == 0 else high, entries[slot + which]
                if level >= own:
                    equal, better = _count_good(entry, level, own, half(rules, rate, which)[1], rng)
                    successes += better
                    if level == top:
                        ties += equal
                        if rng.random() * ties < equal:
                            landing = _draw_state(space, entry, top, rng)

        if len(trace):
            note(trace, now, rate, repeats)
        seen[ITERATION] += repeats
        now[STEPS] += 1
        bests = fitness[edges[low]], fitness[edges[high]]
        rate = consult(
            rules, seen, memory, fitness[state], bests[0], bests[1], successes, rng.random()
        )
        if np.isnan(rate):
            return course.CONTROLLER_FAILED
        seen[RATE] = rate
        if landing != state:
            where[0] = state = landing
            now[FITNESS], now[LABEL] = fitness[state], space.ones[state]
    return course.PAUSED


class ByLaw:
    steps_a_call = 5_000_000

    def __init__(self, problem: Problem, rules: Rules, skips: bool) -> None:
        states, self._rules = problem.states, rules
        self._space = _Space(
            states.fitness, states.label.astype(np.int64), states.edges, states.level, skips
        )
        slots = 2**21 >> len(states).bit_length()  # at most 64 MB
        slots = min(slots, 8192)
        self._cache = np.full((slots, 4), -1.0), np.zeros((slots, 4, len(states) + 1))

    def begin(self, string: Bits, now: Floats) -> None:
        self._where = np.flatnonzero(self._space.ones == string.sum())
        now[[FITNESS, LABEL]] = self._space.fitness[self._where[0]], string.sum()

    def advance(self, *going: Any) -> int:
        return _advance(self._space, self._where, *self._cache, self._rules, *going)
