"""The Python interface. Each command of the same name is a thin shell around one function."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratebound import values
from ratebound.analysis import logs
from ratebound.analysis.efficiency import efficiency_table
from ratebound.analysis.regret import score
from ratebound.control import registry
from ratebound.control.exact import controller_chain
from ratebound.control.interface import Controller, Step
from ratebound.control.runs import MAX_STEPS, Setting, runs_table, simulate, summarise
from ratebound.errors import RateboundError
from ratebound.mutation import OPERATORS, Mutation
from ratebound.policy.fixed import running_times
from ratebound.policy.precision import refine
from ratebound.policy.solution import KNOWN, Solution, solution
from ratebound.problems.blackbox import BlackBox
from ratebound.problems.evaluator import MissingStateError
from ratebound.problems.problem import Problem
from ratebound.problems.spec import ProblemSpec, built_in
from ratebound.rates import rate_set
from ratebound.tables import csv_bytes, inert, write_whole
from ratebound.transitions import sampling
from ratebound.transitions.requirement import check_requirement
from ratebound.transitions.structured import exact_transitions

ProblemLike = str | Callable[[np.ndarray], float] | Sequence[float]
PathLike = str | os.PathLike[str]

_SEARCHES = 10
_RUNS_PLOTTED = 4
_BUDGETS = {
    "samples": ("strengths",),
    "iterations": ("iterations",),
    "successes": ("iterations",),
    "precision": ("strengths", "iterations"),
    "max_evaluations": ("strengths", "iterations"),
}


@dataclass(frozen=True)
class Bound:
    bound: float
    """The least expected number of iterations. Infinite unless `status` is "known"."""
    low: float | None
    high: float | None
    """The 95% interval of an estimate; None if the bound is exact."""
    status: str
    """known, censored (only `low` is known), impossible or overflow."""
    method: str
    evaluations: int
    precision_reached: bool | None
    notes: tuple[str, ...]
    policy: pd.DataFrame = field(repr=False, compare=False)
    """By state: its chance at the start, the best rate, and the remaining time."""


@dataclass(frozen=True)
class Runtime:
    mean: float
    """Expected iterations. NaN if a run was cut off; infinite if runs may never end."""
    standard_error: float
    std: float | None
    runs: int
    """0 if the mean is exact."""
    status: str
    notes: tuple[str, ...]


def _spec(
    problem: ProblemLike, size: int, state: Any = None, optimum: Any = None, parents: Any = None
) -> ProblemSpec:
    optimum = None if optimum is None else values.real("optimum", optimum)
    return ProblemSpec(
        problem, values.whole("size", size, 1, values.MAX_SIZE), state, optimum, parents
    )


def _sampling(
    spec: ProblemSpec, method: str | None, seed: int, **budgets: Any
) -> sampling.Sampling:
    given = {key: value for key, value in budgets.items() if value is not None}
    if method is None:
        method = "strengths" if given or spec.black_box else "exact"
        method = "iterations" if given.keys() & {"iterations", "successes"} else method
    values.choice("method", method, sampling.METHODS)
    for key, value in given.items():
        if method not in _BUDGETS[key]:
            raise RateboundError(f"{key} is for the method {_BUDGETS[key][0]}, not {method}.")
        most = values.MAX_COUNT if key == "max_evaluations" else values.MAX_SAMPLES
        given[key] = (
            values.fraction(key, value) if key == "precision" else values.whole(key, value, 1, most)
        )
    if "max_evaluations" in given and "precision" not in given:
        raise RateboundError("max_evaluations caps the way to a precision. Give one, or remove it.")
    return sampling.Sampling(method, values.whole("seed", seed, 0, values.MAX_SEED), **given)


class _Question:
    """A checked request for a bound. Nothing slow happens before `answer`."""

    def __init__(
        self,
        spec: ProblemSpec,
        budget: sampling.Sampling,
        offspring: int,
        mutation: str,
        rates: Any,
    ) -> None:
        self.budget = budget
        self.offspring = values.whole("offspring", offspring, 1, values.MAX_OFFSPRING)
        self.mutation = Mutation(values.choice("mutation", mutation, OPERATORS), spec.size)
        self.rates = rate_set(rates, self.mutation)
        continuous = self.rates.continuous
        sampling.check_method(budget.method, spec.name, spec.size, spec.black_box, continuous)
        self.box = BlackBox(spec) if spec.black_box else None
        self.problem = built_in(spec) if self.box is None else self.box.search(budget.seed)

    def answer(self) -> tuple[Solution, Bound]:
        for _ in range(_SEARCHES):
            try:
                return self._solve(self.problem)
            except MissingStateError as missed:
                if self.box is None:
                    raise
                self.box.hints = np.r_[self.box.hints, missed.string[None]]
                self.problem = self.box.search(self.budget.seed)
        raise RateboundError(
            f"{self.problem.name} has too many levels to find: sampling met a new one after each "
            f"of {_SEARCHES} searches. Give a string of each level in parents."
        )

    def _solve(self, problem: Problem) -> tuple[Solution, Bound]:
        budget, rates, offspring = self.budget, self.rates, self.offspring
        notes, spent, reached = list(problem.notes), 0, None
        if self.box is not None:
            sampling.announce_time(
                problem, budget, len(rates.listed(problem.states.fitness[0])), offspring
            )
            notes.append(check_requirement(problem, budget.seed))
        if budget.method == "exact":
            solved = solution(exact_transitions(problem, self.mutation), rates, offspring)
        else:
            estimate, spent = sampling.estimate_all(
                problem, budget, self.mutation, rates, [offspring]
            )
            if budget.precision is None:
                solved = solution(estimate, rates, offspring)
            else:
                cap = budget.cap_for(problem)
                refined = refine(
                    problem, estimate, rates, [offspring], budget.precision, cap, budget.seed
                )
                solved, reached = refined.solutions[0], refined.reached
                spent += estimate.evaluations
                notes.append(refined.note)
        notes += filter(None, [solved.warning()])
        limits = solved.interval
        low, high = (None, None) if limits is None else (float(limits.low), float(limits.high))
        details = budget.method, spent, reached, tuple(notes), solved.policy_table()
        return solved, Bound(solved.policy.bound, low, high, solved.status, *details)


def bound(
    problem: ProblemLike,
    size: int,
    offspring: int,
    *,
    method: str | None = None,
    mutation: str = "shift",
    rates: str | Sequence[Any] = "grid",
    seed: int = 1,
    samples: int | None = None,
    iterations: int | None = None,
    successes: int | None = None,
    precision: float | None = None,
    max_evaluations: int | None = None,
    state: str | Callable[[np.ndarray], float] | None = None,
    optimum: float | None = None,
    parents: PathLike | None = None,
) -> Bound:
    """The expected iterations of the best policy: no choice of rates does better.

    The method is `exact` where the problem allows it and no budget is given, else `strengths`.
    The arguments are those of `ratebound bound`; see docs/commands.md.
    """
    spec = _spec(problem, size, state, optimum, parents)
    budget = _sampling(
        spec,
        method,
        seed,
        samples=samples,
        iterations=iterations,
        successes=successes,
        precision=precision,
        max_evaluations=max_evaluations,
    )
    return _Question(spec, budget, offspring, mutation, rates).answer()[1]


def runtime(
    problem: ProblemLike,
    size: int,
    offspring: int,
    controller: PathLike | Controller | Callable[[Step], float] | pd.DataFrame,
    *,
    min_rate: float | str | None = None,
    max_rate: float | str = 0.5,
    runs: int | None = None,
    exact: bool = False,
    mutation: str = "shift",
    rates: str | Sequence[Any] = "grid",
    seed: int = 1,
    max_steps: int = MAX_STEPS,
    state: str | Callable[[np.ndarray], float] | None = None,
    optimum: float | None = None,
    parents: PathLike | None = None,
) -> Runtime:
    """A controller's expected iterations: the mean of 100 runs by default, or exact.

    A fixed policy (a table, `drift`, `best_static`) is solved exactly unless `runs` is given.
    The arguments are those of `ratebound runtime`; see docs/commands.md.
    """
    spec = _spec(problem, size, state, optimum, parents)
    if exact and runs is not None:
        raise RateboundError("runs and exact exclude each other. Give one of them.")
    offspring = values.whole("offspring", offspring, 1, values.MAX_OFFSPRING)
    count = values.whole("runs", 100 if runs is None else runs, 1, values.MAX_RUNS)
    seed = values.whole("seed", seed, 0, values.MAX_SEED)
    max_steps = values.whole("max_steps", max_steps, 1, values.MAX_COUNT)
    operator = Mutation(values.choice("mutation", mutation, OPERATORS), spec.size)
    allowed = rate_set(rates, operator)
    highest = values.rate("max_rate", max_rate, spec.size)
    lowest = min(1 / spec.size**2, highest) if min_rate is None else min_rate
    lowest = values.min_rate("min_rate", lowest, highest, spec.size)
    runnable = None if registry.is_policy(controller) else registry.load_controller(controller)
    found = BlackBox(spec).search(seed) if spec.black_box else built_in(spec)

    mean = None
    if runnable is None:
        policy = registry.load_policy(controller, found, operator, allowed, offspring)
        if exact or (runs is None and found.structure is not None):
            mean = running_times(exact_transitions(found, operator), policy.rates[None], offspring)[
                0
            ]
        else:
            runnable = policy.controller()
    if runnable is not None:
        setting = Setting(found, operator, runnable, offspring, lowest, highest)
        if not exact:
            table = runs_table(simulate(setting, count, seed, max_steps=max_steps))
            return _simulated(table, found.notes)
        mean = controller_chain(setting).running_time()
    assert mean is not None
    if np.isfinite(mean):
        return Runtime(float(mean), 0.0, None, 0, KNOWN, found.notes)
    note = "A run may never reach the optimum, or takes beyond 1e308 iterations."
    return Runtime(np.inf, 0.0, None, 0, "impossible", (*found.notes, note))


def _simulated(table: pd.DataFrame, notes: tuple[str, ...]) -> Runtime:
    summary: Any = summarise(table)
    if summary["status"] == "impossible":
        notes += (f"Run {len(table)} came to a state that the controller's rates never leave.",)
    elif summary["status"] != KNOWN:
        notes += (
            f"Run {len(table)} was cut off after {table['iterations'].iloc[-1]:,.0f} iterations, "
            "so the mean is unknown. Raise max_steps or min_rate.",
        )
    return Runtime(**summary, notes=notes)


def regret(
    runs: PathLike | pd.DataFrame,
    problem: ProblemLike,
    size: int,
    offspring: int,
    *,
    out: PathLike | None = None,
    split: float = 1.0,
    method: str | None = None,
    mutation: str = "shift",
    rates: str | Sequence[Any] = "grid",
    seed: int = 1,
    samples: int | None = None,
    iterations: int | None = None,
    successes: int | None = None,
    precision: float | None = None,
    max_evaluations: int | None = None,
    state: str | Callable[[np.ndarray], float] | None = None,
    optimum: float | None = None,
    parents: PathLike | None = None,
) -> pd.DataFrame:
    """Score a log with the columns fitness and rate; with `out`, write tables and plots there.

    The table's `attrs["bound"]` is the Bound that it was scored against.
    The arguments are those of `ratebound regret`; see docs/commands.md.
    """
    spec = _spec(problem, size, state, optimum, parents)
    budget = _sampling(
        spec,
        method,
        seed,
        samples=samples,
        iterations=iterations,
        successes=successes,
        precision=precision,
        max_evaluations=max_evaluations,
    )
    split = Controller(abs, values.real("split", split)).split  # type: ignore[arg-type]
    source = runs if isinstance(runs, pd.DataFrame) else Path(runs)
    if (
        isinstance(source, Path)
        and out is not None
        and source.resolve().parent == Path(out).resolve()
    ):
        raise RateboundError(f"out is {out}, which holds the log itself. Give another folder.")
    sheet = logs.open_log(source)
    question = _Question(spec, budget, offspring, mutation, rates)
    logs.read_trace(sheet, question.problem.states)  # a bad log is refused before the sampling
    solved, result = question.answer()
    if result.status != KNOWN:
        raise RateboundError(f"There is no bound to score against. {solved.warning()}")
    table = score(solved, logs.read_trace(sheet, solved.transitions.states), split)
    if out is not None:
        _write_regrets(Path(out), spec, solved, table)
    table.attrs["bound"] = result
    return table


def _write_regrets(folder: Path, spec: ProblemSpec, solved: Solution, table: pd.DataFrame) -> None:
    from ratebound.figures.render import render  # matplotlib is slow to import

    name = inert(pd.Series([spec.name]))[0]
    about = {"problem": name, "size": spec.size, "offspring": solved.offspring}
    table = table.assign(**about, controller="run " + table["run"], run=inert(table["run"]))
    shown = table[table["run"].isin(table["run"].unique()[:_RUNS_PLOTTED])]
    cells = efficiency_table(solved.times_table(), solved.policy_table()).assign(**about)
    files = {"regrets.csv": table, "heatmaps.csv": cells, "heatmaps.traces.csv": shown}
    for file, content in files.items():
        write_whole(folder / file, csv_bytes(content))
    for figure, tables in (("regrets", [shown]), ("heatmaps", [cells, shown])):
        for kind, data in render(figure, tables).items():
            write_whole(folder / f"{figure}.{kind}", data)
