"""The best of λ offspring, for all states of a level at once."""

import functools
import math

import numpy as np

from ratebound.mdp.sweep import Outlook, Sweep
from ratebound.operators.mutation import Mutation
from ratebound.problems.classes import Classes, TooLargeError
from ratebound.spaces import distances
from ratebound.spaces.level_outlook import ActionReader, Level, LevelOutlook
from ratebound.spaces.space import Terms
from ratebound.support.errors import RateboundError
from ratebound.support.jit import Floats, Ints

_CROWDED = 64  # strings of a level, from which its sums by distance are worth keeping
_MOST_BYTES = 2**30
_WORTH_COMPILING = 10**6  # pairs of a state and a level
_MOST_TERMS, _MOST_CELLS = 2**42, 2**24  # about half an hour, and 2 GB
_LEAST_CHANCE = 1e-250


class _Level(Level):
    """Its strings, less the bits in which they all agree."""

    def __init__(self, strings: Ints, owner: Ints, size: int) -> None:
        varying = int(np.bitwise_or.reduce(strings ^ strings[0]))
        bits = [bit for bit in range(size) if varying >> bit & 1]
        self.strings = np.zeros_like(strings)
        for place, bit in enumerate(bits):
            self.strings |= (strings >> bit & 1) << place
        self.size, self.owner = len(bits), owner - owner[0]
        _, first, self.sizes = np.unique(self.owner, return_index=True, return_counts=True)
        self.parents = self.strings[first]

    def sums(self, values: Floats) -> Floats:
        if len(self.strings) == 1:
            return np.zeros((1, 0))
        sums = distances.by_distance(self.parents, self.strings, values[self.owner], self.size)
        return sums[:, 1:]

    def matrix(self, weights: Floats) -> Floats:
        return distances.by_owner(self.parents, self.strings, self.owner, weights)

    def backward(self, steps: Floats, weights: Floats) -> Floats:
        # Two classes have as many pairs at a distance whichever way they are counted.
        sent, weights = steps / self.sizes, weights[:, 1 : self.size + 1]
        if len(weights) == 1:
            return self.sizes * np.einsum("sd,d->s", self.sums(sent), weights[0])
        received = [self.sums(sent * weight)[:, d] for d, weight in enumerate(weights.T)]
        return self.sizes * np.reshape(received, (-1, len(sent))).sum(axis=0)


class Levels:
    """The strings in the order of their states, and how they lie around each state."""

    def __init__(self, states: Classes) -> None:
        self.states, self.size = states, states.size
        self.strings = np.argsort(states.of, kind="stable")
        self.owner = states.of[self.strings]
        self.edges = np.searchsorted(self.owner, states.edges)
        self.masks = np.array([math.comb(self.size, k) for k in range(self.size + 1)], float)
        self.level = functools.lru_cache(4)(self._level)

        sizes = np.diff(self.edges)
        order = np.argsort(-sizes, kind="stable")
        crowded = order[sizes[order] >= _CROWDED]
        rows = np.cumsum(states.edges[crowded + 1])
        self.crowded = crowded[rows * (self.size + 1) * 12 <= _MOST_BYTES]
        self.rows = np.r_[0, rows[: len(self.crowded)]]
        """Each crowded level has a row of counts for each state up to its own."""
        self.counts = np.empty((self.rows[-1], self.size + 1), np.int32)

        thin = ~np.isin(np.arange(len(sizes)), self.crowded)
        strings, edges = self.strings[thin.repeat(sizes)], np.r_[0, np.cumsum(sizes * thin)]
        first, stop, end = edges[states.level], edges[states.level + 1], edges[-1:]
        own = distances.counted(states.first, strings, first, stop, self.size)
        above = distances.counted(states.first, strings, stop, end.repeat(len(stop)), self.size)
        for level, row in zip(self.crowded, self.rows, strict=False):
            low, high = states.edges[level : level + 2]
            counts = self.counts[row : row + high] = self.sums(level, np.ones(high - low), high)
            own[low:high] = counts[low:]
            above[:low] += counts[:low]
        self.around = np.stack([self.masks - own - above, own, above], axis=1)
        """[state, below or on or above its level, distance]"""
        self.arrays = states.first, self.masks - above, self.strings, self.owner, self.edges

    def _level(self, level: int) -> _Level:
        span = slice(*self.edges[level : level + 2])
        return _Level(self.strings[span], self.owner[span], self.size)

    def sums(self, level: int, values: Floats, states: int) -> Floats:
        """Of a level's values, by distance from each of the first so many states."""
        span = slice(*self.edges[level : level + 2])
        by_string = values[self.owner[span] - self.states.edges[level]]
        parents = self.states.first[:states]
        return distances.by_distance(parents, self.strings[span], by_string, self.size)


def _weights(mutation: Mutation, masks: Floats, rates: Floats) -> Floats:
    """One offspring's chance of one string at each distance."""
    weights = mutation.weights(rates) / masks
    lost = mutation.reaches_all(rates) & (weights[:, 1:].min(axis=1) < _LEAST_CHANCE)
    for rate in rates[lost]:
        raise RateboundError(
            f"The rate {rate:.17g} is too near 0 or 1 for a problem of so many states, as its "
            "chances underflow. Round it."
        )
    return weights


class LevelSweep(Sweep):
    def __init__(self, levels: Levels, mutation: Mutation, terms: Terms, lanes: int) -> None:
        self._levels = levels
        # A method here would make a cycle, and keep the sums alive until Python collects those.
        self._read = ActionReader(terms, functools.partial(_weights, mutation, levels.masks))
        states, width = levels.states, levels.size + 1
        kept = int((levels.rows[1:] * width * (4 + 8 * lanes) <= _MOST_BYTES).sum())
        self._values = np.zeros((len(states), lanes))
        self._stored = np.full(len(states.edges) - 1, -1)
        self._stored[levels.crowded[:kept]] = levels.rows[:kept]
        self._sums = np.zeros((levels.rows[kept], width, lanes))
        self._long = len(states) * len(self._stored) > _WORTH_COMPILING
        self._widest = int(np.diff(states.edges[:-1]).max(initial=0))

    def settle(self, block: range, values: Floats) -> None:
        level = self._levels.states.level[block.start]
        self._values[block.start : block.stop] = values
        if (row := self._stored[level]) >= 0:
            for lane, own in enumerate(values.T):
                sums = self._levels.sums(level, own, block.start)
                self._sums[row : row + block.start, :, lane] = sums

    def _check_work(self, actions: int, compiled: bool) -> None:
        """One bit less halves the states, and may halve the levels."""
        terms = len(self._values) * len(self._stored) * actions * (1 if compiled else 8)
        excess = max(math.sqrt(terms / _MOST_TERMS), self._widest * actions / _MOST_CELLS)
        if excess > 1:
            raise TooLargeError(
                f"{actions:,} actions are too many for {len(self._values):,} states. Take fewer, "
                f"or a size of about {self._levels.size - math.ceil(math.log2(excess))}."
            )

    def outlook(self, block: range, actions: Floats) -> Outlook:
        levels, (cost, weights, offspring) = self._levels, self._read(actions)
        level, first = int(levels.states.level[block.start]), int(offspring[0, 0])
        known = first if self._long and (offspring == first).all() else 0
        self._check_work(actions.shape[1], bool(known))
        kept = self._values, self._stored, levels.counts, self._sums
        onward = distances.onward_kernel(known, self._values.shape[1] == 1)(
            (int(block.start), int(block.stop)), level + 1, levels.arrays, kept, weights, offspring
        )
        around, inside = (
            levels.around[block.start : block.stop],
            functools.partial(levels.level, level),
        )
        return LevelOutlook.of(inside, around, cost, onward, weights, offspring)

    def spread(self, block: range, actions: Floats, steps: Floats, inflow: Floats) -> None:
        levels, (_, weights, offspring) = self._levels, self._read(actions[None])
        where = (int(block.start), int(block.stop)), levels.states.level[block.start] + 1
        distances.spread(*where, levels.arrays, weights[0], offspring[0], steps, inflow)
