"""Runs of a controller, each on a random stream of its own."""

from __future__ import annotations

import functools
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ratebound.algorithms.best_offspring.algorithm import BestOffspring
from ratebound.controllers import exchange
from ratebound.controllers.exchange import ACTION, ITERATION, PARENT, RATE
from ratebound.controllers.player import Player
from ratebound.controllers.setting import Setting
from ratebound.exact_times.chain import exact_chain
from ratebound.mdp.status import CENSORED, KNOWN, status
from ratebound.options import OPTIONS
from ratebound.problems.ends import first_string
from ratebound.problems.evaluator import Bits
from ratebound.problems.problem import Problem
from ratebound.simulate import bookkeeping
from ratebound.simulate.bookkeeping import (
    HOPELESS,
    NOW_FITNESS,
    ROWS,
    SPENT,
    STEPS,
    TRACE_ACTION,
    Rules,
)
from ratebound.simulate.budget import Checkpoints
from ratebound.simulate.on_laws import OnLaws
from ratebound.simulate.on_strings import OnStrings
from ratebound.simulate.summary import Run, counted
from ratebound.support import cores
from ratebound.support.errors import RateboundError, UnsupportedError
from ratebound.support.jit import Ints
from ratebound.support.lazy import pd
from ratebound.support.progress import Progress, duration, log, progress
from ratebound.support.streams import stream

STARTS = ("random", "zeros")
MAX_STEPS = 10**10
_SECONDS_TO_NOTICE = 20.0
_SHORT_RUN, _SECONDS_A_TASK = 1e-3, 0.05
_NEARLY_ALL = 0.9
_TRACE_CHUNK = 4_096
_MOST_TRACE_ROWS = 5_000_000


Played = tuple[Run, np.ndarray]


def _first_string(problem: Problem, start: str, rng: np.random.Generator) -> Bits:
    if start == "zeros" and problem.states.before_choice is None:
        return np.zeros(problem.size, dtype=np.uint8)
    return first_string(problem, rng)


def _trace_table(setting: Setting, chunks: list[np.ndarray]) -> pd.DataFrame:
    problem, (fitness, label, _, repeats, *action) = setting.problem, np.concatenate(chunks).T
    state = problem.states.find(fitness, label)
    if (state < 0).any():
        raise RateboundError(
            f"A run met fitness {problem.states.sign * fitness[state < 0][0] + 0:.12g}, a level "
            "that the search missed. Give a string of that fitness in parents."
        )
    first, algorithm = np.cumsum(repeats) - repeats, setting.algorithm
    table = problem.states.columns(state).assign(
        **dict(zip(algorithm.parameters, action, strict=True))
    )
    table = table.astype(dict.fromkeys(algorithm.counts, int))
    return pd.DataFrame({"iteration": counted(first), "repeats": counted(repeats), **table})


def _notice_if_long(run: int, fitness: float, seconds: float, share: float) -> bool:
    if seconds < _SECONDS_TO_NOTICE:
        return False
    log.warning(
        "Run %d is still at fitness %.12g. If its rates cannot get further, it may take %s to be "
        "cut off; a lower max_steps ends it sooner.",
        run + 1,
        fitness,
        duration(seconds * (1 / share - 1)),
    )
    return True


def _note_clipping(setting: Setting, totals: np.ndarray, calls: float) -> None:
    low, high, whole = totals[[exchange.TOO_LOW, exchange.TOO_HIGH, exchange.ALL_BITS]]
    if not low + high:
        return
    share = (
        "Every rate" if low + high == calls else f"{100 * (low + high) / calls:.3g}% of the rates"
    )
    case = "" if totals[exchange.NEW_OFFSPRING] else f" at λ = {setting.offspring}"
    note = (
        f"{share} of {setting.controller.name} had to be clipped{case}: of {calls:,.0f}, "
        f"{low:,.0f} to min_rate ({setting.min_rate:g}) and {high:,.0f} to max_rate "
        f"({setting.max_rate:g})."
    )
    if whole > _NEARLY_ALL * calls:
        setting.warn(f"{note} If it returns a number of bits, divide that by step.size.")
    elif low + high > _NEARLY_ALL * calls:
        setting.warn(f"{note} So the limits set the result. Widen them if that is not meant.")
    else:
        setting.notes.append(note)


def _loop_for(setting: Setting, rules: Rules, on_strings: bool) -> OnLaws | OnStrings:
    problem, algorithm = setting.problem, setting.algorithm
    # Each new λ takes a new law, which costs more than its offspring would.
    tuned = problem.structure == "ones" and not on_strings and not setting.adapts_offspring
    # A user's function is always called, so that its runs rest on no symmetry.
    if tuned and problem.speed == "built-in" and isinstance(algorithm, BestOffspring):
        return OnLaws(setting, rules, algorithm.rule)
    return OnStrings(algorithm.iteration(problem, setting.mutation), rules)


def _spread(play: Callable[[int], Played], runs: int, python: bool) -> Iterator[Played]:
    """The first two are made here. They load the code, and a controller's doubts are about them."""
    seconds = 0.0
    for run in range(min(runs, 2)):
        begun = time.monotonic()
        played, seconds = play(run), time.monotonic() - begun
        yield played
    # Most of a short run is our own Python, which threads would not share.
    python |= seconds < _SHORT_RUN
    if cores.count(python) == 1 or seconds * runs < 4 * _SECONDS_A_TASK:
        yield from map(play, range(2, runs))
        return

    def task(numbers: range) -> list[Played | RateboundError]:
        made: list[Played | RateboundError] = []
        try:
            made += map(play, numbers)
        except RateboundError as error:  # it counts only if the runs before it ended
            made.append(error)
        return made

    each = max(min(int(_SECONDS_A_TASK / seconds), runs // 16), 1)
    parts = (range(first, min(first + each, runs)) for first in range(2, runs, each))
    for result in itertools.chain.from_iterable(cores.each(task, parts, python)):
        if isinstance(result, RateboundError):
            raise result
        yield result


def simulate(
    setting: Setting,
    runs: int,
    seed: int,
    *,
    start: str = "random",
    traced: bool = False,
    max_steps: int = MAX_STEPS,
    on_strings: bool = False,
    spare: int = 0,
    budgets: Ints | None = None,
) -> Iterator[Run]:
    """Runs to the optimum. One that does not get there is the last, as the mean is then unknown.

    Quantiles can do without some, so the runs go on after the first `spare` of those.
    `max_steps` limits the iterations that a run draws one by one; those jumped over are free.
    With `budgets`, in the setting's unit, a run also ends once the last of them is spent.
    """
    problem, controller = setting.problem, setting.controller
    size, offspring, sign = problem.size, setting.offspring, problem.states.sign
    optimum, algorithm = problem.states.goal, setting.algorithm
    if not controller.simulable:
        raise UnsupportedError(
            f"{controller.name} tells states of one fitness apart, which a simulated controller "
            "cannot. Ask for its exact running time."
        )
    player = Player(setting)
    rules = Rules(player.code.address, controller.split, *setting.limits, offspring, optimum)
    mine = threading.local()  # a loop holds the run that it is making
    mine.loop = _loop_for(setting, rules, on_strings)
    identity: list[Any] = [problem.name, size, controller.name, offspring, *setting.limits]
    identity += [setting.mutation.kind, start]
    identity += [algorithm.name] * (algorithm.name != OPTIONS["algorithm"].default)
    # So many iterations in a row at rates that cannot leave the state cut a run off early.
    patience = max(max_steps, MAX_STEPS) // 1_000 if budgets is None else np.inf
    noticed, totals, ended = False, np.zeros(ACTION), 0

    def play(run: int, done: Progress) -> tuple[Run, np.ndarray]:
        nonlocal noticed
        if not hasattr(mine, "loop"):
            mine.loop = _loop_for(setting, rules, on_strings)
        loop = mine.loop
        steps_a_call = min(loop.steps_a_call, 20_000 if player.in_python else max_steps)
        lines = _TRACE_CHUNK if traced or budgets is not None else 0
        trace = np.zeros((lines, TRACE_ACTION + len(algorithm.parameters)))
        rng = stream(seed, "run", *identity, run)
        player.begin((seed, "run", *identity, run))
        now, memory = np.zeros(bookkeeping.NOW), setting.fresh_memory()
        loop.begin(_first_string(problem, start, rng), now)
        seen = setting.opening(setting.first_action(now[NOW_FITNESS]))
        if setting.draws_first_action:
            seen[exchange.COIN] = rng.random()
            seen[RATE] = setting.clip(player.ask(seen, memory))
        outcome, chunks, begun = bookkeeping.PAUSED, [trace[:0]], time.monotonic()
        marks = None if budgets is None else Checkpoints(budgets, setting.unit(), now[NOW_FITNESS])
        while outcome == bookkeeping.PAUSED and now[STEPS] < max_steps and now[HOPELESS] < patience:
            if marks and marks.passed:
                break
            paid_for = marks.iterations_left(offspring) if marks else max_steps
            steps = int(min(steps_a_call, max_steps - now[STEPS], paid_for))
            outcome = loop.advance(seen, memory, now, trace, rng, steps)
            written, now[ROWS] = trace[: int(now[ROWS])], 0
            if traced:
                chunks.append(written.copy())
            if marks:
                marks.add(written, now[NOW_FITNESS], seen[ITERATION], now[SPENT])
            if (
                setting.must_give_offspring
                and outcome != bookkeeping.CONTROLLER_FAILED
                and seen[ITERATION] > (now[NOW_FITNESS] >= optimum)  # it has been asked
                and not seen[exchange.WHOLE_ACTIONS]
            ):
                raise RateboundError(f"{controller.name} gives only rates. Give offspring.")
            if traced and sum(map(len, chunks)) > _MOST_TRACE_ROWS:
                raise RateboundError(
                    f"A trace of {controller.name} passes {_MOST_TRACE_ROWS:,} rows. "
                    "Give the examples more offspring or a larger min_rate."
                )
            done.advance(0, f"at iteration {seen[ITERATION]:.3g}")
            # Not after a run's first call, which may have spent its time compiling.
            if not noticed and outcome == bookkeeping.PAUSED and now[STEPS] > steps:
                at, seconds = sign * now[NOW_FITNESS] + 0, time.monotonic() - begun
                noticed = not marks and _notice_if_long(run, at, seconds, now[STEPS] / max_steps)
        if outcome == bookkeeping.CONTROLLER_FAILED:
            raise RateboundError(
                f"The controller {controller.name} {player.fault(seen, memory)} after "
                f"iteration {seen[ITERATION]:.0f}, at fitness {sign * seen[PARENT] + 0:.12g} "
                f"and rate {seen[RATE]:.6g}."
            )
        if now[NOW_FITNESS] > optimum and np.isinf(problem.states.target):
            raise problem.passed(loop.iteration.parent)
        iterations, evaluations = float(seen[ITERATION]), float(now[SPENT])
        varied = bool(seen[exchange.NEW_OFFSPRING])
        if marks:  # a run that can never move again keeps its fitness
            known = marks.passed or outcome == bookkeeping.ENDLESS or now[NOW_FITNESS] >= optimum
            ending = KNOWN if known else CENSORED
            return Run(iterations, ending, None, evaluations, varied, marks.fitness), seen[:ACTION]
        spent = evaluations if setting.unit() == "evaluations" else iterations
        if outcome == bookkeeping.ENDLESS or np.isinf(spent):
            iterations = evaluations = np.inf
        cut_off = now[NOW_FITNESS] < optimum and np.isfinite(iterations)
        # Only a jump over iterations can be infinite, and only a chain jumps.
        ending = status(iterations, lambda: exact_chain(setting).ends(), cut_off)
        table = _trace_table(setting, chunks) if traced else None
        return Run(iterations, ending, table, evaluations, varied), seen[:ACTION]

    with progress(f"Runs of {controller.name}", runs) as done:
        python = player.in_python or mine.loop.calls_python or problem.speed == "python"
        for made, seen in _spread(functools.partial(play, done=done), runs, python):
            totals += seen
            arrived = made.status == KNOWN if made.fitness is None else made.fitness[-1] >= optimum
            ended += bool(arrived and made.iterations > 0)
            try:
                yield made
            except GeneratorExit:  # the caller has enough runs, and still needs the notes
                break
            if made.status != KNOWN and (spare := spare - 1) < 0:
                break
            done.advance()
    setting.notes.extend(mine.loop.notes)
    if controller.users:
        # It is not asked after a run's last iteration.
        _note_clipping(setting, totals, totals[ITERATION] - ended)
        for doubt in player.doubts():
            setting.warn(doubt)
