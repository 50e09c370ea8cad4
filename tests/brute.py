"""The algorithm on all 2^n strings, written from its definition. It imports nothing of ours."""

import math

import numpy as np


def fitness(name, size):
    """By string, from the definitions. Bit i of a string's number is its position i."""
    strings = range(2**size)
    if name == "leadingones":
        return np.array([(f"{x:0{size}b}"[::-1] + "0").index("0") for x in strings], dtype=float)
    table = by_ones(name, size) if isinstance(name, str) else name
    return np.array([table[x.bit_count()] for x in strings], dtype=float)


def by_ones(name, n):
    """The ruggedness variants are r1, r2 and r3 of IOHprofiler's PBO suite."""
    name, _, k = name.partition(":k=")
    k, table = int(k or 0), list(range(n + 1))
    if name == "jump":
        table = [i + k if i <= n - k or i == n else n - i for i in table]
    elif name == "plateau":
        table = [i if i <= n - k or i == n else n - k for i in table]
    elif name == "ruggedness1":
        table = [(math.ceil(i / 2) if n % 2 else i // 2) + 1 for i in table]
    elif name in ("ruggedness", "ruggedness3"):
        block = 2 if name == "ruggedness" else 5
        for stop in range(n, 0, -block):
            first = max(stop - block, 0)
            table[first:stop] = table[first:stop][::-1]
    else:
        assert name == "onemax"
    return table


def strengths(operator, n, p):
    """The chance of flipping k bits, for k from 0 to n."""
    law = np.array([math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)])
    if operator == "standard":
        return law
    if operator == "rls":
        return np.eye(n + 1)[max(1, math.floor(p * n + 0.5))]
    if p == 0 or n == 1:
        return np.eye(n + 1)[1]
    if operator == "shift":
        law[1] += law[0]
    elif operator == "power_law":
        law[1:] = np.arange(1, n + 1) ** (-1.5 * math.log(p) / math.log(1 / n))
    law[0] = 0
    return law / law.sum()


def offspring_law(operator, size, rate):
    """[parent, child]"""
    per_mask = strengths(operator, size, rate) / [math.comb(size, k) for k in range(size + 1)]
    strings = np.arange(2**size)
    return per_mask[np.bitwise_count(strings[:, None] ^ strings)]


def best_of(values, laws):
    """[parent, string]: the chance that it is the chosen best of one offspring from each law.

    Offspring are added one at a time, keeping count of the ties for the lead.
    """
    distinct, level = np.unique(values, return_inverse=True)
    same, worse = level[:, None] == np.arange(len(distinct)), np.less.outer(values, distinct)
    lead = np.zeros((len(laws) + 1, len(values), len(values)))
    lead[1] = laws[0]
    for law in laws[1:]:
        at, below = (law @ same)[:, level], (law @ worse)[:, level]
        none_yet = (lead.sum(axis=0) @ worse)[:, level]
        after = lead * below
        after[1] += none_yet * law
        for ties in range(1, len(laws)):
            level_leads = (lead[ties] @ same)[:, level]
            after[ties + 1] += (ties * lead[ties] * at + level_leads * law) / (ties + 1)
        lead = after
    return lead.sum(axis=0)


def selected(values, best):
    """[parent, next parent]"""
    moves = best * (values >= values[:, None])
    return moves + np.diag((best - moves).sum(axis=1))


def iteration(values, operator, rate, offspring):
    size = len(values).bit_length() - 1
    return selected(values, best_of(values, [offspring_law(operator, size, rate)] * offspring))


def _reach(edges, goal):
    while not np.array_equal(goal, grown := goal | edges[:, goal].any(axis=1)):
        goal = grown
    return goal


def times(moves, done):
    """The expected steps to `done`; infinite where it may never be reached."""
    edges = (moves > 0) & ~done[:, None]
    doomed = _reach(edges, ~_reach(edges, done))
    live, result = ~done & ~doomed, np.where(doomed, np.inf, 0.0)
    away = moves - np.diag(np.diag(moves))
    system = (np.diag(away.sum(axis=1)) - away)[np.ix_(live, live)]
    result[live] = np.linalg.solve(system, np.ones(live.sum()))
    return result


def best_times(values, moves):
    """By string, for the best policy that sees the whole string. moves is [rate, from, to].

    It starts from a uniformly random rate, so that must reach the optimum from every string.
    """
    done, strings = values == values.max(), np.arange(len(values))
    present = times(moves.mean(axis=0), done)
    while True:
        choice = (moves @ present).argmin(axis=0)
        better = times(moves[choice, strings], done)
        if (better >= present * (1 - 1e-11)).all():
            return np.minimum(better, present)
        present = better


def controller_time(values, operator, offspring, controller, lowest, highest=0.5):
    """The mean time of static, ab, ab_nonstrict or two_rate, as a chain on (rate, string)."""
    size, count = len(values).bit_length() - 1, len(values)

    def clip(rate):
        return min(max(rate, lowest), highest)

    rates = [clip(1 / size)]
    for rate in rates:
        rates += {clip(rate / 2), clip(rate * 2)} - set(rates)
    moves = np.zeros((len(rates), count, len(rates), count))
    for index, rate in enumerate(rates):
        if controller == "two_rate":
            low, high = (offspring_law(operator, size, min(p, 1)) for p in (rate / 2, rate * 2))
            halves = [low] * (offspring // 2), [high] * (offspring - offspring // 2)
            best = best_of(values, halves[0] + halves[1])
            low, high = (best_of(values, half) for half in halves)
            worse = np.less.outer(values, values)
            doubles = best / 2 + (high * (low @ worse) - low * (high @ worse)) / 4
        else:
            best = best_of(values, [offspring_law(operator, size, rate)] * offspring)
            success = np.less if controller == "ab" else np.less_equal
            doubles = best * success.outer(values, values)
        for factor, part in ((2, doubles), (0.5, best - doubles)):
            after = index if controller == "static" else rates.index(clip(rate * factor))
            moves[index, :, after] += selected(values, part)
    done = np.tile(values == values.max(), len(rates))
    return times(moves.reshape(len(done), -1), done)[:count].mean()
