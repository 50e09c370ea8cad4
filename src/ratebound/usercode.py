"""Functions that users name as `file.py:function`."""

import functools
import hashlib
import sys
import types
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from ratebound.errors import RateboundError, one_line, suggest
from ratebound.text import read_text


def source_file(spec: str) -> Path | None:
    """The file of a `file.py:function`, or None if `spec` is something else."""
    path, _, _ = spec.rpartition(":")
    return Path(path) if path.endswith(".py") else None


@functools.lru_cache(16)
def _module(path: Path, source: str) -> types.ModuleType:
    module = types.ModuleType(f"ratebound_user_{hashlib.sha256(source.encode()).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))  # as for a script: it may import its neighbours
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise RateboundError(f"{path} fails when it is loaded: {one_line(error)}.") from None
    finally:
        sys.path.remove(str(path.parent))
    return module


def load(spec: str, also: type | tuple[()] = ()) -> Any:
    """The function, or an instance of `also`."""
    path, name = source_file(spec), spec.rpartition(":")[2]
    if path is None:
        raise RateboundError(f"{spec!r} names no function. Write it as file.py:function.")
    found = vars(_module(path, read_text(path)))
    if not callable(found.get(name)) and not isinstance(found.get(name), also):
        names = [key for key, value in found.items() if callable(value)]
        hint = suggest(name, names) if names else "It defines none."
        raise RateboundError(f"{path} has no function {name!r}. {hint}")
    return found[name]


def plain(function: Callable[..., Any]) -> Callable[..., Any]:
    """The Python function behind one that the user has compiled already."""
    return getattr(function, "py_func", function)


def checked(function: Callable[..., Any]) -> Any:
    """A user's function for numba, with the index checks that numba leaves out by default."""
    return numba.njit(boundscheck=True)(plain(function))


def try_compiling(signature: Any, build: Callable[[], Callable[..., Any]]) -> tuple[Any, str]:
    """`build()` as a C function, or None and numba's reason."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return numba.cfunc(signature)(build()), ""
    except Exception as error:  # numba raises many kinds, and each means the same here
        lines = [line.strip() for line in str(error).splitlines()]
        reasons = [line for line in lines if line and not line.startswith("Failed in")]
        return None, reasons[0][:120] if reasons else type(error).__name__
