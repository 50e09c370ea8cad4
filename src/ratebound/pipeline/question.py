"""A question: the options that were given, checked, and the parts of a model that they name."""

import copy
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np

from ratebound.algorithms.actions import read_actions
from ratebound.algorithms.algorithm import Algorithm
from ratebound.algorithms.choices import Choices
from ratebound.algorithms.parameters import OFFSPRING
from ratebound.algorithms.registry import algorithm_named
from ratebound.algorithms.search import Search
from ratebound.inputs import values
from ratebound.inputs.columns import Columns, columns_from
from ratebound.operators.mutation import OPERATORS, Mutation
from ratebound.operators.rates import RateSet, rate_set
from ratebound.options import OPTIONS, SAMPLING, ProblemOptions, declared, implied_method, misplaced
from ratebound.problems.classes import check_size
from ratebound.problems.problem import Problem
from ratebound.problems.spec import ProblemSpec
from ratebound.spaces.exact import exact_space
from ratebound.support.errors import RateboundError, UnsupportedError

MAX_ESTIMATED_SIZE = 1_000
_STEP_OPTIONS = {"method", "cost", "max_steps", "exact", "runs", "seed", "quantiles"}


class Question:
    """All that can be refused without slow work is refused here. λ is left to each step.

    It cannot be changed once it is checked: `but` makes another.
    """

    given: Mapping[str, Any]
    columns: Columns
    spec: ProblemSpec
    algorithm: Algorithm
    mutation: Mutation
    rates: RateSet
    method: str
    tries_graph: bool
    """Whether a function is first tried by the method neighbours, unless another is asked for."""

    def __init__(self, given: Mapping[str, Any], tries_graph: bool = True) -> None:
        self._set(tries_graph=tries_graph)
        own = {key: value for key, value in given.items() if key in OPTIONS.keys() - {"offspring"}}
        read = {k: OPTIONS[k].read(k, value) for k, value in own.items() if value is not None}
        self._set(given=MappingProxyType(read), columns=columns_from(read))
        size = OPTIONS["size"].read("size", self["size"])
        about = {name: self[name] for name in declared(ProblemOptions)}
        self._set(spec=ProblemSpec(self["problem"], size, **about, columns=self.columns))
        named = self["algorithm"], size, self["choose"], self["actions"], self.columns
        self._set(algorithm=(algorithm := algorithm_named(*named)))
        if algorithm.own_mutation:
            self.refuse(f"{algorithm.name} has its own way to mutate", "mutation")
        if not algorithm.by_rate and self.has_law:
            self.refuse(f"{algorithm.name} has its own way to mutate", "rates")
        self._set(mutation=Mutation(values.choice("mutation", self["mutation"], OPERATORS), size))
        self._set(rates=rate_set(self["rates"], self.mutation))
        self._choose_method()
        self.columns.check_names(algorithm.parameters)
        if "strength" in self.columns.titles and self.mutation.name != "rls":
            raise RateboundError(
                f"A column of strengths is for the mutation rls, not {self.mutation.name}. "
                'Set mutation="rls".'
            )

    def _set(self, **parts: Any) -> None:
        vars(self).update(parts)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A question's {name} cannot be changed. Use `but`.")

    def but(self, **options: Any) -> "Question":
        """The question with these options, checked anew. None takes an option away.

        It keeps the problem and the algorithm that were loaded, unless the options concern them.
        """
        if options.keys() - _STEP_OPTIONS:
            other = Question({**self.given, **options}, self.tries_graph)
            other._set(columns=self.columns)
            return other
        other, given = copy.copy(self), {**self.given, **options}
        other._set(given=MappingProxyType({k: v for k, v in given.items() if v is not None}))
        other._choose_method()
        return other

    def without_graph(self) -> "Question":
        """For a function to which the method neighbours does not apply."""
        other = copy.copy(self)
        other._set(tries_graph=False)
        other._choose_method()
        return other

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, OPTIONS[name].default)

    def _choose_method(self) -> None:
        usual = "strengths" if self.spec.black_box and not self["exact"] else "exact"
        usual = "neighbours" if self.spec.black_box and self.tries_graph else usual
        implied = implied_method(list(self.given)) if self.has_law else self.algorithm.methods[0]
        self._set(method=self["method"] or implied or usual)
        self._check_method()

    @property
    def sampled(self) -> bool:
        """Whether its method estimates the transitions."""
        return self.method in SAMPLING

    @property
    def has_law(self) -> bool:
        """Whether its algorithm has an exact law. A user's own can only be called."""
        return "exact" in self.algorithm.methods

    def refuse(self, reason: str, *names: str) -> None:
        """An option that is ignored would let users believe in a number that they did not get."""
        for name in filter(self.given.__contains__, names):
            raise RateboundError(f"{name} has no effect, as {reason}. Remove it.")

    def _check_method(self) -> None:
        spec, method = self.spec, self.method
        if not self.has_law and self["exact"]:
            raise UnsupportedError(
                f"The algorithm {self.algorithm.name} is your own, so it has no exact times. "
                "Remove exact."
            )
        if not self.has_law and method != "iterations":
            raise UnsupportedError(
                f"The algorithm {self.algorithm.name} is your own, so it can only be sampled by "
                f"the method iterations, not {method}. Set that, or remove method."
            )
        for why in filter(None, (misplaced(name, method) for name in self.given)):
            raise RateboundError(f"{why} Remove it.")
        if self["max_evaluations"] is not None and self["precision"] is None:
            raise RateboundError(
                "max_evaluations caps the way to a precision. Give one, or remove it."
            )
        if self["exact"] and self.sampled:
            raise RateboundError(f"The method {method} gives no exact time. Remove it, or exact.")
        if method == "exact" and spec.black_box:
            check_size(spec.name, spec.size)
            self.refuse("the method exact finds the states by itself", "state")
        if self.has_law:  # which can still be simulated
            self._check_sampling()

    def _check_sampling(self) -> None:
        spec, method, own = self.spec, self.method, not self.has_law
        if self.sampled and spec.name == "leadingones" and not spec.black_box:
            raise UnsupportedError(
                "leadingones cannot be sampled from one parent a level, because the bits after the "
                "first zero matter (Requirement 1). "
                + ("Simulate with runtime, or take plus." if own else "Use the method exact.")
            )
        if self.sampled and spec.size > MAX_ESTIMATED_SIZE:
            raise RateboundError(
                f"size is {spec.size}, above the limit of {MAX_ESTIMATED_SIZE} for the method "
                f"{method}. Lower it{'' if spec.black_box or own else ', or use the method exact'}."
            )
        if method == "iterations" and self.rates.continuous:
            raise UnsupportedError(
                "rates is 'continuous', but the method iterations samples each rate on its own. "
                f"Use grid, or {'a list' if own else 'the method strengths'}."
            )

    def check_solvable(self) -> None:
        """A simulation needs no method, so only the steps to a model ask."""
        self._check_sampling()
        if self.sampled and self.method not in self.algorithm.methods:
            raise UnsupportedError(
                f"The algorithm {self.algorithm.name} cannot be solved by the method "
                f"{self.method}, only by {' or '.join(self.algorithm.methods)}. Give a function of "
                "the number of ones, with the method neighbours or as table:FILE.csv, or simulate."
            )

    @cached_property
    def box(self) -> Any:
        """The `BlackBox` of a problem that can only be evaluated."""
        from ratebound.problems.blackbox import BlackBox

        return BlackBox(self.spec)

    @property
    def chooses_offspring(self) -> bool:
        return bool(self.given.keys() & {"choose_offspring", "actions"})

    def choices(self, offspring: Any = None, optional: bool = False) -> Choices:
        """`offspring` is λ, unless the policy chooses that too.

        If λ is `optional` and none is given, they are empty: it is left to a controller or a log.
        """
        algorithm, size, listed = self.algorithm, self.spec.size, self["choose_offspring"]
        named = (offspring is not None) + len(self.given.keys() & {"choose_offspring", "actions"})
        if optional and not named:
            return Choices(self.rates, (), self["cost"] or algorithm.usual_cost)
        if named != 1:
            raise RateboundError(
                "Give exactly one of offspring, choose_offspring and actions, "
                "which say what λ the best policy may use."
            )
        real = isinstance(listed, str) and listed == "continuous"
        if "actions" in self.given:
            rows: Any = read_actions(self["actions"], algorithm, size, self.columns)
            each = tuple(np.unique(rows[:, OFFSPRING]).astype(int).tolist())
        else:
            if offspring is not None:
                each = (OPTIONS["offspring"].read("offspring", offspring),)
            else:
                each = values.offspring_list(
                    "choose_offspring", range(1, size + 1) if real else listed
                )
            rows = None if algorithm.by_rate else algorithm.complete(np.array(each, float), size)
        if rows is None and real:
            raise RateboundError(
                f"choose_offspring is 'continuous', but {algorithm.name} needs a whole λ. Give a "
                "list, such as 1..100."
            )
        if rows is not None and str(self["rates"]) != "grid":
            self.refuse("each action has its own rate", "rates")
        cost = self["cost"] or ("evaluations" if len(each) > 1 else algorithm.usual_cost)
        return Choices(
            self.rates, each, cost, rows, real, algorithm.others if rows is None else ((),)
        )

    def solvable(self, problem: Problem) -> bool:
        """Whether there is an exact model, whatever the method."""
        return problem.structure is not None and self.has_law

    def exact_model(self, problem: Problem, choices: Choices) -> Search:
        return self.algorithm.on(exact_space(problem, self.mutation), choices)
