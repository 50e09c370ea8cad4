"""Users' functions: loaded from `file.py:function`, then compiled or called back from kernels."""

import ctypes
import functools
import hashlib
import os
import random
import signal
import sys
import threading
import traceback
import types
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ratebound.inputs.text import read_source
from ratebound.inputs.userfiles import source_file, split_values
from ratebound.support.errors import RateboundError, one_line, suggest
from ratebound.support.numba_internals import uncached

_interrupts: list[BaseException] = []
_neighbours: set[str] = set()
_session: ContextVar[ExitStack | None] = ContextVar("session", default=None)


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """As a script, a file may import its neighbours. It must not get another folder's `utils`."""
    earlier = {name: sys.modules.pop(name) for name in _neighbours if name in sys.modules}
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        for name in set(sys.modules) - before:
            top = folder / name.partition(".")[0]
            if top.is_dir() or top.with_suffix(".py").is_file():
                module = vars(sys.modules[name])
                places = [module.get("__file__") or "", *module.get("__path__", ())]
                if any(place.startswith(str(top)) for place in places):
                    _neighbours.add(name)
        sys.modules.update(earlier | dict(sys.modules))  # numba looks their functions up there


@functools.lru_cache(16)
def _module(path: Path, source: str) -> types.ModuleType:
    module = types.ModuleType(f"ratebound_user_{hashlib.sha256(source.encode()).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    home = Path.cwd()
    try:
        # numba's cache names the module, so ours and the user's could not read each other's.
        with _importing_from(path.resolve().parent), uncached(module.__name__):
            exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise RateboundError(f"{path} fails when it is loaded: {raised(error)}.") from None
    finally:
        moved = Path.cwd() != home
        os.chdir(home)
    if moved:  # every other path would then mean another file
        raise RateboundError(
            f"{path} changes the working folder. Open its data as Path(__file__).with_name(…)."
        )
    return module


def raised(error: BaseException) -> str:
    """What a user's code raised, and at which of its lines. We caught it one call up."""
    frames = traceback.extract_tb(error.__traceback__)
    return one_line(error) + (f" (line {frames[1].lineno})" if len(frames) > 1 else "")


def load(spec: str, also: type | tuple[()] = ()) -> Any:
    """The function, or an instance of `also`. Its name may have dots, as in `goal.evaluate`."""
    if (file := source_file(spec)) is None:
        raise RateboundError(f"{spec!r} names no function. Write it as file.py:function.")
    path, name = Path(file), split_values("the function", spec)[0].rpartition(":")[2]
    found: Any = _module(path, read_source(path))
    parts = name.split(".")
    for depth, part in enumerate(parts):
        owner, found = found, _attribute(found, part)
        last = depth == len(parts) - 1
        if found is None or (last and not callable(found) and not isinstance(found, also)):
            # What was found may be an object, whose methods are then the likely choices.
            known = _functions_in(found, parts) or _functions_in(owner, parts[:depth])
            hint = suggest(name, known) if known else "It defines none."
            raise RateboundError(f"{path} has no function {name!r}. {hint}")
    return found


def _attribute(owner: Any, name: str) -> Any:
    try:
        return getattr(owner, name)
    except Exception:  # a property may raise anything
        return None


def _functions_in(owner: Any, path: list[str]) -> list[str]:
    """The dotted names of a module's functions, or of the methods of a user's own object."""
    if type(owner).__module__ == "builtins" and not isinstance(owner, types.ModuleType | type):
        return []
    names = [name for name in dir(owner) if not name.startswith("__")]
    return [".".join([*path, name]) for name in names if callable(_attribute(owner, name))]


def plain(function: Callable[..., Any]) -> Callable[..., Any]:
    """The Python function behind one that the user has compiled already."""
    return getattr(function, "py_func", function)


def shared_generators() -> tuple[Any, Any]:
    """The states of `random` and `np.random`."""
    name, key, *rest = np.random.get_state()
    return random.getstate(), (name, np.asarray(key).tolist(), *rest)


def checked(function: Callable[..., Any]) -> Any:
    """A user's function for numba, with the index checks that numba leaves out by default."""
    if not isinstance(plain(function), types.FunctionType):
        raise TypeError("it compiles functions, but not methods or other objects")
    return numba.njit(boundscheck=True)(plain(function))


def try_compiling(signature: Any, build: Callable[[], Callable[..., Any]]) -> tuple[Any, str]:
    """`build()` as a C function, or None and numba's reason."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return numba.cfunc(signature)(build()), ""
    except Exception as error:  # numba raises many kinds, and each means the same here
        lines = [line.strip() for line in str(error).splitlines()]
        headings = "Failed in", "- Resolution failure"
        reasons = [line for line in lines if line and not line.startswith(headings)]
        return None, reasons[0][:120] if reasons else type(error).__name__


class Callback:
    """A Python function at a C address. Nothing may unwind through the kernel that calls it.

    So what it raises is put in `failures`, and the kernel gets `failed`.
    """

    def __init__(
        self,
        prototype: Any,
        function: Callable[..., float],
        failed: float,
        failures: list[BaseException],
    ) -> None:
        self._function, self._failed, self._failures = function, failed, failures
        self._pointer = prototype(self._call)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def _call(self, *arguments: Any) -> float:
        try:
            if _interrupts:
                raise _interrupts.pop()
            return self._function(*arguments)
        except BaseException as error:
            self._failures.append(error)
            return self._failed


def _on_interrupt(_: int, frame: types.FrameType | None) -> None:
    if frame is None or frame.f_code is not Callback._call.__code__:
        raise KeyboardInterrupt
    _interrupts.append(KeyboardInterrupt())


@contextmanager
def interruptible() -> Iterator[None]:
    """Keep Ctrl-C from being lost.

    One that comes while a kernel runs is raised on entering the next callback, before its `try`.
    ctypes would drop it there, and hand the kernel an arbitrary result.
    """
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _interrupts:
            raise _interrupts.pop()


@contextmanager
def session() -> Iterator[None]:
    """One call of the public interface. It runs users' files anew: their data may have changed."""
    _module.cache_clear()
    with interruptible(), ExitStack() as ending:
        ending.callback(_session.set, _session.get())
        _session.set(ending)
        yield


def after_session(action: Callable[[], Any]) -> None:
    """Do this when the present call of the public interface ends, if there is one."""
    if (ending := _session.get()) is not None:
        ending.callback(action)
