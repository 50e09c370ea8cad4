"""Users' fitness functions, put behind the evaluator: compiled where numba can, else as Python."""

import ctypes
import math
import numbers
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ratebound import usercode
from ratebound.errors import RateboundError, one_line
from ratebound.problems.evaluator import SIGNATURE, Bits, Evaluator, spell, unpack
from ratebound.problems.problem import Speed
from ratebound.progress import log
from ratebound.streams import LANES, stream

BitFunction = Callable[[np.ndarray], Any]

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_int64,
    *(ctypes.POINTER(ctypes.c_uint64), ctypes.c_int64, ctypes.c_int64, _DOUBLES, _DOUBLES),
)


def count_ones(bits: np.ndarray) -> int:
    return bits.sum()


def _value(name: str, function: BitFunction, string: Bits) -> float:
    """One evaluation with every check. The function gets int64, so that `bits - 1` cannot wrap."""
    try:
        value = function(string.astype(np.int64))
    except (Exception, SystemExit) as error:
        raise RateboundError(f"{name} raised {one_line(error)} on {spell(string)}.") from None
    if isinstance(value, float) and math.isfinite(value):
        return value + 0.0
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_) or not abs(value) <= np.finfo(float).max:
        shown = " ".join(repr(value).split())[:60]
        raise RateboundError(
            f"{name} returned {shown} on {spell(string)}. It must return one finite number."
        )
    if isinstance(value, numbers.Integral) and int(float(value)) != int(value):
        raise RateboundError(
            f"{name} returned {value} on {spell(string)}, which a float cannot hold exactly. "
            "Return smaller numbers, such as ranks."
        )
    return float(value) + 0.0


def _batched(fitness: BitFunction, label: BitFunction | None) -> Callable[..., int]:
    fitness_of = usercode.checked(fitness)
    label_of = usercode.checked(label or (lambda bits: 0))
    labelled = label is not None

    @numba.njit
    def fill(words: Any, lane: int, bits: Any) -> None:
        for word in range(len(words)):
            packed, part = words[word, lane], bits[64 * word : 64 * word + 64]
            for place in range(len(part)):
                part[place] = (packed >> np.uint64(place)) & np.uint64(1)

    def evaluate(words_at: Any, count: int, size: int, _: Any, out_at: Any) -> int:
        words = numba.carray(words_at, ((size + 63) // 64, LANES))
        out = numba.carray(out_at, (2, LANES))
        bits = np.empty(size, np.int64)
        for lane in range(count):
            out[1, lane] = 0.0
            try:
                fill(words, lane, bits)
                out[0, lane] = fitness_of(bits) + 0.0
                if labelled:
                    fill(words, lane, bits)  # the function may have written to its argument
                    out[1, lane] = label_of(bits) + 0.0
            except Exception:
                return lane
            if not (math.isfinite(out[0, lane]) and math.isfinite(out[1, lane])):
                return lane
        return -1

    return evaluate


class UserFunction:
    """A fitness function and perhaps a state function, each with the name that messages use."""

    def __init__(self, size: int, functions: dict[str, BitFunction]) -> None:
        self._size = size
        self._functions = {name: usercode.plain(f) for name, f in functions.items()}
        self._failure: BaseException | None = None
        probes = self._probes()
        expected = self._in_python(probes)
        self._refuse_noise(probes, expected)
        fitness, label = [*functions.values(), None][:2]
        assert fitness is not None
        compiled, reason = usercode.try_compiling(SIGNATURE, lambda: _batched(fitness, label))
        self.speed: Speed = "compiled"
        if compiled is not None:
            self.evaluator = self._evaluator(compiled.address, compiled)
            # numba's integers overflow, and its sums may round differently.
            if np.allclose(self.evaluator(probes), expected, rtol=1e-12, atol=0):
                return
            reason = "its values differ when it is compiled"
        log.warning(
            "%s runs as plain Python, which is slow. numba: %s", next(iter(functions)), reason
        )
        pointer = _PROTOTYPE(self._callback)
        self.evaluator = self._evaluator(ctypes.cast(pointer, ctypes.c_void_p).value or 0, pointer)
        self.speed = "python"

    def _evaluator(self, address: int, owner: Any) -> Evaluator:
        return Evaluator(self._size, address, explain=self._explain, keep_alive=owner)

    def _probes(self) -> Bits:
        density = np.linspace(0, 1, 64)[:, None]
        return (stream(0, "probes").random((64, self._size)) < density).astype(np.uint8)

    def _in_python(self, strings: Bits) -> np.ndarray:
        results = np.zeros((2, len(strings)))
        for row, (name, function) in zip(results, self._functions.items(), strict=False):
            row[:] = [_value(name, function, string) for string in strings]
        return results

    def _refuse_noise(self, strings: Bits, first: np.ndarray, repeats: int = 8) -> None:
        for _ in range(repeats):
            again = self._in_python(strings)
            for which, index in np.argwhere(again != first):
                raise RateboundError(
                    f"{list(self._functions)[which]} is noisy: it gave {first[which, index]:.17g} "
                    f"and then {again[which, index]:.17g} on {spell(strings[index])}. "
                    "The method needs one fixed value for each string."
                )

    def _callback(self, words_at: Any, count: int, size: int, _: Any, out_at: Any) -> int:
        try:
            words = np.ctypeslib.as_array(words_at, ((size + 63) // 64, LANES))
            out = np.ctypeslib.as_array(out_at, (2, LANES))
            out[:, :count] = self._in_python(unpack(words[:, :count].T, size))
        except BaseException as error:  # nothing may unwind through the kernel, not even Ctrl-C
            self._failure = error
            return 0
        return -1

    def _explain(self, string: Bits) -> None:
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure
        self._refuse_noise(string[None], self._in_python(string[None]), repeats=64)
