"""Problems that we can only evaluate: users' functions and the `ioh` package's."""

import dataclasses
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ratebound import usercode, values
from ratebound.errors import RateboundError, one_line
from ratebound.jit import Floats
from ratebound.problems.custom import UserFunction, count_ones
from ratebound.problems.evaluator import Bits, unspell
from ratebound.problems.explore import Findings, explore
from ratebound.problems.problem import Problem
from ratebound.problems.spec import ProblemSpec, short_name
from ratebound.problems.states import States
from ratebound.sheets import read_sheet
from ratebound.streams import stream

MAX_BLACK_BOX_SIZE = 1_000
_SEARCH_BUDGET = {"compiled": 2**20, "python": 2**17}


class _Ioh:
    """A problem of ioh's PBO suite."""

    def __init__(self, spec: str, size: int) -> None:
        match = re.fullmatch(r"ioh:(\d+)(?::(\d+))?", spec)
        if not match:
            raise RateboundError(f"problem is {spec!r}. Write ioh:ID or ioh:ID:INSTANCE.")
        try:
            import ioh
        except ImportError:
            raise RateboundError(f"{spec} needs the ioh package: pip install ioh") from None
        try:
            self._problem = ioh.get_problem(
                int(match[1]), int(match[2] or 1), size, ioh.ProblemClass.PBO
            )
        except Exception as error:
            raise RateboundError(f"ioh has no {spec} of size {size}: {one_line(error)}") from None
        declared = np.array(self._problem.optimum.x, dtype=np.uint8)
        self.hints = declared[None] if len(declared) == size else np.zeros((0, size), np.uint8)
        self.optimum = float(self._problem.optimum.y)

    def __call__(self, bits: np.ndarray) -> float:
        return self._problem(bits.tolist())


def _read_parents(path: Path, size: int) -> tuple[Bits, Floats | None]:
    sheet = read_sheet(path, ("bits",), ("start",))
    for row, text in enumerate(sheet.cells["bits"]):
        if not re.fullmatch(f"[01]{{{size}}}", text):
            raise RateboundError(
                f"{sheet.place(row)}: bits is {text!r}, not {size} zeros and ones. "
                "A spreadsheet drops leading zeros unless the column is text."
            )
    start = sheet.numbers("start") if "start" in sheet.cells else None
    if start is not None and (start.min() < 0 or abs(start.sum() - 1) > 1e-6):
        raise RateboundError(
            f"{path}: start sums to {start.sum():g}. Give chances that sum to 1, or no such column."
        )
    return np.array([unspell(text) for text in sheet.cells["bits"]]), start


class BlackBox:
    """A function with all that the user has said about it, before its states are known."""

    def __init__(self, spec: ProblemSpec) -> None:
        self.spec = spec
        size = values.whole(f"size for {spec.name}", spec.size, 1, MAX_BLACK_BOX_SIZE)
        self._given, self._start = np.zeros((0, size), np.uint8), None
        if spec.parents is not None:
            self._given, self._start = _read_parents(Path(spec.parents), size)
        self.hints, self._declared = self._given, math.nan
        fitness: Any = spec.problem
        if isinstance(fitness, str) and usercode.source_file(fitness) is None:
            fitness = _Ioh(fitness, size)
            self.hints, self._declared = np.r_[self.hints, fitness.hints], fitness.optimum
        elif isinstance(fitness, str):
            fitness = usercode.load(fitness)
        functions = {spec.name: fitness}
        if spec.state is not None:
            state: Any = count_ones if spec.state == "ones" else spec.state
            if not callable(state) and usercode.source_file(str(state)) is None:
                raise RateboundError(f"state is {state!r}. Give ones or file.py:function.")
            loaded = state if callable(state) else usercode.load(state)
            functions[f"The state function {short_name(spec.state)}"] = loaded
        self.function = UserFunction(size, functions)

    def problem(self, states: States, parents: list[Bits], notes: tuple[str, ...] = ()) -> Problem:
        return Problem(
            self.spec.name,
            self.spec.size,
            states,
            lambda: self.function.evaluator,
            parents.__getitem__,
            speed=self.function.speed,
            notes=notes,
        )

    def search(self, seed: int) -> Problem:
        spec, evaluator = self.spec, self.function.evaluator
        found = explore(
            spec.name,
            evaluator,
            self.hints,
            spec.optimum,
            _SEARCH_BUDGET[self.function.speed],
            stream(seed, "explore", spec.name, spec.size),
        )
        states = found.states
        if self._start is not None:
            given = states.find(*evaluator(self._given))
            start = np.bincount(given, self._start / self._start.sum(), len(states))
            states = dataclasses.replace(states, start=start, start_samples=0, uniform_start=False)
        return self.problem(states, found.parents, self._notes(found))

    def _notes(self, found: Findings) -> tuple[str, ...]:
        best, given = found.states.fitness[-1], self.spec.optimum
        if given is not None and not math.isclose(best, given, rel_tol=1e-9):
            way_out = "Correct it." if best > given else "Give an optimal string in parents."
            raise RateboundError(
                f"optimum is {given:.12g}, but the best fitness found for {self.spec.name} is "
                f"{best:.12g}. {way_out}"
            )
        if found.complete:
            notes = [
                f"All strings were evaluated: the optimum is {best:.12g}; no level is missing."
            ]
        else:
            if given is not None:
                how = "as you gave it"
            elif math.isclose(best, self._declared, rel_tol=1e-9):
                how = "as ioh declares it"
            else:
                how = "the best value found; nothing proves that there is no better one"
            notes = [
                f"The optimum is taken to be {best:.12g}, {how}.",
                f"{found.states.open_levels + 1} levels were found in {found.evaluations:,} "
                "evaluations. Levels that few strings lie on may be missing.",
            ]
        if self._start is not None:
            notes.append("The start distribution is the one you gave.")
        elif not found.complete:
            notes.append(f"The start is estimated from {found.states.start_samples:,} strings.")
        return tuple(notes)
