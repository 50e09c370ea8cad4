"""What a controller is: a function from one iteration's outcome to the next rate."""

import ctypes
import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import numba
import numpy as np

from ratebound import usercode
from ratebound.errors import RateboundError, one_line
from ratebound.jit import Floats, foreign_call, inline
from ratebound.progress import log


class Step(NamedTuple):
    """What a controller sees after an iteration. It returns the next rate, which is then clipped."""

    size: int
    offspring: int
    iteration: float
    """The number of iterations so far, this one included."""
    rate: float
    parent: float
    """The parent's fitness, before selection."""
    best: float
    """The best offspring's fitness, which may be worse."""
    successes: int
    """The number of offspring strictly better than the parent."""
    best_low: float
    best_high: float
    """The best fitness in each half of a split iteration; otherwise both equal `best`."""
    coin: float
    """A fresh uniform number in [0, 1). A controller that draws its own is not reproducible."""
    memory: Floats
    """4 · (size + offspring) + 16 numbers to keep things in. They are 0 when a run starts."""


# A Step travels to the controller as an array of floats, in the order above.
SIZE, OFFSPRING, ITERATION, RATE, PARENT, BEST, SUCCESSES, BEST_LOW, BEST_HIGH, COIN = range(10)
FIELDS = 10

_FLOATS = numba.types.CPointer(numba.float64)
SIGNATURE = numba.float64(_FLOATS, _FLOATS, numba.int64)
call_controller = foreign_call(SIGNATURE)
"""call_controller(address, (seen, memory, len(memory))): the next rate, or NaN on failure."""

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, _DOUBLES, _DOUBLES, ctypes.c_int64)


@inline
def as_step(seen: Any, memory: Any) -> Step:
    return Step(
        int(seen[SIZE]),
        int(seen[OFFSPRING]),
        seen[ITERATION],
        seen[RATE],
        seen[PARENT],
        seen[BEST],
        int(seen[SUCCESSES]),
        seen[BEST_LOW],
        seen[BEST_HIGH],
        seen[COIN],
        memory,
    )


@dataclass(frozen=True)
class Controller:
    """Wrap a function in this only to split iterations; a plain function is a controller too.

    With `split` above 1, λ // 2 offspring are made at rate / split, and the others at rate · split.
    """

    update: Callable[[Step], float]
    split: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.split, numbers.Real) or not 1 <= self.split < math.inf:
            raise RateboundError(f"split is {self.split!r}. Give a number from 1 up.")


@dataclass(frozen=True, eq=False)
class Runnable:
    """A controller, ready for the simulators."""

    name: str
    update: Callable[[Step], float]
    compile: Callable[[], Any]
    """Gives an object whose `address` is the update as a C function of SIGNATURE."""
    split: float = 1.0
    coins: int = 0
    """If not 0, the controller is a Markov chain: it keeps no memory, only compares fitness
    values, and reads the coin as one of this many equally likely outcomes."""
    table: Floats | None = None
    """Memory to start from. The update is then also asked for the first rate, and is not clipped."""
    failures: list[BaseException] = field(default_factory=list)

    @functools.cached_property
    def compiled(self) -> Any:
        return self.compile()

    def fresh_memory(self, size: int, offspring: int) -> Floats:
        return np.zeros(4 * (size + offspring) + 16) if self.table is None else self.table.copy()

    def fail(self, seen: Floats, memory: Floats) -> NoReturn:
        """Say why the update gave NaN."""
        if self.failures:
            raise self.failures.pop()
        _checked(self.name, self.update, as_step.py_func(seen, memory))  # type: ignore[attr-defined]
        raise RateboundError(f"The controller {self.name} raised an error or returned NaN.")


def _checked(name: str, update: Callable[[Step], Any], step: Step) -> float:
    try:
        rate = update(step)
    except (Exception, SystemExit) as error:
        raise RateboundError(f"The controller {name} raised {one_line(error)}.") from None
    if not isinstance(rate, numbers.Real) or math.isnan(rate):
        raise RateboundError(f"The controller {name} returned {rate!r}. It must return a rate.")
    return float(rate)


class _InPython:
    def __init__(self, name: str, update: Callable[[Step], Any], failures: list[Any]) -> None:
        def call(seen: Any, memory: Any, length: int) -> float:
            try:
                step = as_step.py_func(seen, np.ctypeslib.as_array(memory, (length,)))  # type: ignore[attr-defined]
                return _checked(name, update, step)
            except BaseException as error:  # nothing may unwind through the kernel
                failures.append(error)
                return math.nan

        self._pointer = _PROTOTYPE(call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value


def _wrapped(update: Callable[[Step], Any]) -> Callable[..., float]:
    compiled = usercode.checked(update)

    def call(seen: Any, memory: Any, length: int) -> float:
        try:
            return compiled(as_step(seen, numba.carray(memory, length))) + 0.0
        except Exception:
            return math.nan

    return call


def users_controller(name: str, given: Controller | Callable[[Step], float]) -> Runnable:
    controller = given if isinstance(given, Controller) else Controller(given)
    update, failures = usercode.plain(controller.update), []  # type: ignore[var-annotated]

    def compile_or_fall_back() -> Any:
        compiled, reason = usercode.try_compiling(SIGNATURE, lambda: _wrapped(update))
        if compiled is None:
            log.warning("%s runs as plain Python, which is slow. numba: %s", name, reason)
        return compiled or _InPython(name, update, failures)

    return Runnable(name, update, compile_or_fall_back, float(controller.split), failures=failures)
