"""How users name a controller or a fixed policy, and how each becomes a `Control`."""

from __future__ import annotations

import dataclasses
import inspect
import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ratebound.algorithms.algorithm import Algorithm
from ratebound.controllers import copies, policies
from ratebound.controllers.constants import with_constants
from ratebound.controllers.control import Control
from ratebound.controllers.ranges import ranges_in, row_by_row
from ratebound.controllers.step import Controller
from ratebound.controllers.tables import read_table
from ratebound.inputs import usercode
from ratebound.inputs.columns import Columns
from ratebound.inputs.rate_columns import RateColumn
from ratebound.inputs.userfiles import source_file, split_values, table_file
from ratebound.problems.problem import Problem
from ratebound.problems.spec import short_name
from ratebound.support.errors import RateboundError, suggest
from ratebound.support.lazy import pd
from ratebound.support.plugins import plugin, plugin_names
from ratebound.support.streams import stream

PACKAGE = "ratebound.controllers.built_in"
SOLVED = "drift", "best_static", "best_by_fitness"
"""The policies whose actions we choose; see tuning/policies.py."""
ARRAY = "array"
"""The name of a policy that is one."""
_OTHERS = "sqrt", *SOLVED, "table:FILE.csv", "policy:file.py:function", "file.py:function"


def names() -> list[str]:
    return plugin_names(PACKAGE, "CONTROLLER")


def built_in(given: Any) -> Control | None:
    """The one that is named, with its usual constants."""
    name = given.partition(":")[0] if isinstance(given, str) else None
    return plugin(PACKAGE, name, "CONTROLLER") if name in names() else None


def is_policy(given: Any) -> bool:
    """Whether actions are fixed by state in advance. Their rates are not clipped."""
    if isinstance(given, str) and built_in(given):
        return "rate" in split_values("controller", given)[1]
    return any(kind(given) for kind in (is_solved, is_table, is_array, is_function, _is_sqrt))


def is_array(given: Any) -> bool:
    """An action's number by state, as a model numbers both."""
    return isinstance(given, np.ndarray)


def _is_sqrt(given: Any) -> bool:
    return isinstance(given, str) and given == "sqrt"


def is_function(given: Any) -> bool:
    """In Python, one that needs two arguments: the fitness and the size."""
    if isinstance(given, str):
        return given.startswith("policy:")
    if not callable(given) or inspect.isclass(given):
        return False
    try:
        arguments = inspect.signature(usercode.plain(given)).parameters.values()
    except ValueError:  # it has no signature to read
        return False
    positional = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    return sum(each.kind in positional and each.default is each.empty for each in arguments) == 2


def is_table(given: Any) -> bool:
    if isinstance(given, str):
        return table_file(given) is not None
    frame = "pandas" in sys.modules and isinstance(given, pd.DataFrame)  # without importing it
    return frame or isinstance(given, os.PathLike)


def is_solved(given: Any) -> bool:
    return isinstance(given, str) and given in SOLVED


def is_markov(name: str) -> bool:
    """Whether it is known, before it is probed, to have an exact time where there is a model."""
    return is_policy(name) or bool((known := built_in(name)) and known.markov)


def _users(name: str, given: Any) -> Control:
    controller = given if isinstance(given, Controller) else Controller(given)
    update = usercode.plain(controller.update)
    return Control(name, update, split=float(controller.split), number=None, users=True)


def load_controller(given: Any, size: int, constants: dict[str, str] | None = None) -> Control:
    """`constants` are for a Python object. A name has its own written after it."""
    named = isinstance(given, str)
    bare, written = split_values("controller", given) if named else (given, constants or {})
    if known := built_in(given):
        control = with_constants(known, written, size)
        first = control.constants.get("offspring", math.nan)
        return control if math.isnan(first) else dataclasses.replace(control, offspring=int(first))
    if isinstance(given, str) and source_file(given) is not None:
        loaded = usercode.load(bare, also=Controller)
        # The second argument may also be a constant with no default, or a decorator's to give.
        if is_function(loaded) and not (written or hasattr(loaded, "__wrapped__")):
            raise RateboundError(
                f"{short_name(bare)} needs two arguments, and a controller gets one, the step. "
                f"For a fixed policy of the fitness and the size, write policy:{given}."
            )
        control = _users(short_name(bare), loaded)
    elif isinstance(given, Controller) or callable(given):
        control = _users(
            short_name(given.update if isinstance(given, Controller) else given), given
        )
    else:
        hint = suggest(given, [*names(), *_OTHERS])
        if isinstance(given, str) and given.lower().endswith(".py"):
            hint = f"Add the function, as in {given}:controller."
        raise RateboundError(f"controller is {given!r}, which is unknown. {hint}")
    control = with_constants(control, written, size)
    copies.for_run(control, stream(0))  # a class that makes no controller is refused at once
    return control


def _users_policy(given: Any, size: int) -> tuple[str, Any]:
    """Its name, and a function of the fitness and the size."""
    if not isinstance(given, str):
        return short_name(given), usercode.plain(given)
    if source_file(given) is None:
        raise RateboundError(f"controller is {given!r}. Write it as policy:file.py:function.")
    bare, written = split_values("controller", given)
    control = with_constants(_users(short_name(bare), usercode.load(bare)), written, size)
    return control.name, copies.for_run(control, stream(0))[0]


def load_policy(
    given: Any, problem: Problem, algorithm: Algorithm, offspring: int | None, columns: Columns
) -> Control:
    """A rule, or a user's function or table. `offspring` goes with rates that have no λ."""
    states, width = problem.states, len(algorithm.parameters)
    if _is_sqrt(given):
        return policies.by_rule(given, policies.square_root(problem, algorithm), problem, width)
    if not is_table(given):
        name, function = _users_policy(given, problem.size)
        rule = policies.users_rule(name, function, problem, algorithm, offspring)
        return policies.by_rule(name, rule, problem, width)

    frame, column = isinstance(given, pd.DataFrame), RateColumn(problem.size, columns)
    source = given if frame else Path(os.fspath(given).removeprefix("table:"))
    name = "table" if frame else source.name
    table = read_table(source, column, algorithm, offspring)
    if "until" in table.sheet.cells:
        ranges = ranges_in(table.sheet, table.actions(), states)
        return policies.by_fitness(name, ranges.tops, ranges.rates)
    if not problem.listed:
        return policies.on_demand(name, row_by_row(table), states, width)
    return policies.by_state(name, states, table.by_state(states))
