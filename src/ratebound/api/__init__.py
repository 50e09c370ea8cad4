"""The Python interface. Each command of the same name is a thin shell around one function."""

from ratebound.api.bounds import Bound, bound
from ratebound.api.regrets import regret
from ratebound.api.runtimes import Runtime, runtime

__all__ = ["Bound", "Runtime", "bound", "regret", "runtime"]
