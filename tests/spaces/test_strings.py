"""The space of all strings against a dense solver, on random functions with ties."""

import itertools
import weakref

import brute
import numpy as np
import pytest

from ratebound.algorithms.choices import Choices
from ratebound.algorithms.registry import algorithm_named
from ratebound.analysis.solution import Solution
from ratebound.controllers.registry import built_in
from ratebound.controllers.setting import Setting
from ratebound.exact_times.chain import exact_chain, policy_chain, running_times, visits
from ratebound.mdp import iterate
from ratebound.mdp.solve import solve
from ratebound.operators.mutation import OPERATORS, Mutation
from ratebound.operators.rates import rate_set
from ratebound.problems.classes import classes, merged, strings_problem
from ratebound.spaces import levels, strings
from ratebound.spaces.distances import _by_bits, by_pairs
from ratebound.spaces.exact import exact_space
from ratebound.tuning.by_fitness import best_by_fitness
from ratebound.tuning.policies import drift
from ratebound.tuning.static import best_static

pytestmark = pytest.mark.slow

RATES = [0.02, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 1.0]


def function(seed):
    """Few levels or many, with symmetries or none, and often several optima."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 9 if seed % 4 == 0 else 7))
    numbers = np.arange(2**size)
    kind = numbers if seed % 3 else np.bitwise_count(numbers >> 2) * 4 + numbers % 4
    return 1.0 * rng.integers(0, rng.choice([3, 8, 1_000]), 2**size)[kind]


def problem_of(values):
    return strings_problem("f", classes("f", values, merged(values)))


def model_of(values, offspring, operator="shift", rates=RATES, algorithm="plus", cost="iterations"):
    problem = problem_of(values)
    mutation = Mutation(operator, problem.size)
    choices = Choices(rate_set(rates, mutation), tuple(np.atleast_1d(offspring).tolist()), cost)
    return algorithm_named(algorithm).on(exact_space(problem, mutation), choices)


@pytest.fixture(params=["by state", "eliminated", "iterated"])
def way(request, monkeypatch):
    """Small problems take the ways that are meant for large ones."""
    monkeypatch.setattr(strings, "WIDE", 10**6 if request.param == "by state" else 0)
    if request.param == "iterated":
        monkeypatch.setattr(iterate, "NARROW", 2)
        monkeypatch.setattr(iterate, "MOST_ELIMINATED", 0)
        monkeypatch.setattr("ratebound.mdp.solve.MOST_ELIMINATED", 0)
        monkeypatch.setattr(levels, "_CROWDED", 8)


def test_sums_by_distance():
    rng = np.random.default_rng(1)
    parents, some, values = np.arange(128), rng.permutation(128)[:50], rng.random(50)
    apart = np.bitwise_count(parents[:, None] ^ some)
    expected = np.array([(apart == d) @ values for d in range(8)]).T
    for method in (by_pairs, _by_bits):
        np.testing.assert_allclose(method(parents, some, values, 7), expected, rtol=1e-13)


@pytest.mark.parametrize("seed", range(0, 18, 3))
def test_merged_strings_see_the_same_at_every_distance(seed):
    values = function(seed)
    of, numbers = merged(values), np.arange(len(values))
    apart = np.bitwise_count(numbers[:, None] ^ numbers).astype(int)
    seen, first = np.sort(apart * len(of) + of, axis=1), np.unique(of, return_index=True)[1][of]
    assert of.max() + 1 <= 4 * (len(values).bit_length() - 2)
    assert (values == values[first]).all()
    assert (seen == seen[first]).all()


@pytest.mark.parametrize("seed", range(15))
def test_bound_static_rates_and_drift(seed, way):
    values, operator, offspring = function(seed), OPERATORS[seed % 5], [1, 2, 3, 6][seed % 4]
    model = model_of(values, offspring, operator)
    moves = np.array([brute.iteration(values, operator, rate, offspring) for rate in RATES])
    done, of, numbers = values == values.max(), model.states.of, np.arange(len(values))
    policy = solve(model)
    np.testing.assert_allclose(policy.times[of], brute.best_times(values, moves), rtol=1e-9)
    assert visits(model, policy.actions).sum() == pytest.approx(policy.bound, rel=1e-7)

    static = np.array([brute.times(each, done).mean() for each in moves])
    policies = model.choices.at(np.tile(np.array(RATES)[:, None], len(model.start)))
    easy = (static < 1e6) | np.isinf(static)  # beyond that, the dense solver loses digits
    np.testing.assert_allclose(running_times(model, policies[easy]), static[easy], rtol=1e-8)
    assert running_times(model, best_static(model)[None])[0] == pytest.approx(static.min())

    gains = moves @ values - values
    chosen = np.searchsorted(RATES, drift(model)[of, 1][~done])
    np.testing.assert_allclose(gains[chosen, numbers[~done]], gains.max(axis=0)[~done], atol=1e-9)


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
@pytest.mark.parametrize("name", ["ab", "ab_nonstrict", "two_rate"])
def test_controllers(seed, name, way):
    values = function(seed)
    problem, operator = problem_of(values), OPERATORS[seed % 2]
    parts = algorithm_named("plus"), Mutation(operator, problem.size), built_in(name)
    found, _ = exact_chain(Setting(problem, *parts, 3, 0.05, 0.5)).running_time()
    assert found == pytest.approx(brute.controller_time(values, operator, 3, name, 0.05), rel=1e-8)


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_comma(seed):
    values = function(seed)
    size = len(values).bit_length() - 1
    laws = (brute.offspring_law("standard", size, rate) for rate in RATES)
    moves = np.array([brute.best_of(values, [law] * 3) for law in laws])
    model = model_of(values, 3, "standard", algorithm="comma")
    times = solve(model).times[model.states.of]
    np.testing.assert_allclose(times, brute.best_times(values, moves), rtol=1e-9)


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_offspring_that_are_chosen_and_paid_for(seed, way):
    values, rates = function(seed), [0.1, 0.4]
    pairs = itertools.product((1, 2, 5), rates)
    # A step that costs λ is one of cost 1 that happens with chance 1 / λ.
    slowed = [
        (brute.iteration(values, "shift", rate, each) + (each - 1) * np.eye(len(values))) / each
        for each, rate in pairs
    ]
    model = model_of(values, (1, 2, 5), rates=rates, cost="evaluations")
    expected = brute.best_times(values, np.array(slowed))
    np.testing.assert_allclose(solve(model).times[model.states.of], expected, rtol=1e-9)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_continuous_rates_by_sweep_and_by_state(seed, monkeypatch):
    bounds = []
    for wide in (0, 10**6):
        monkeypatch.setattr(strings, "WIDE", wide)
        bounds.append(solve(model_of(function(seed), 4, rates="continuous")).bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-8)


def test_a_kernel_compiled_for_its_offspring(monkeypatch):
    monkeypatch.setattr(strings, "WIDE", 0)
    monkeypatch.setattr(levels, "_WORTH_COMPILING", 0)
    values = np.random.default_rng(1).random(64)
    moves = np.array([brute.iteration(values, "shift", rate, 11) for rate in RATES])
    bound = brute.best_times(values, moves).mean()
    assert solve(model_of(values, 11)).bound == pytest.approx(bound, rel=1e-10)


@pytest.mark.parametrize("seed", [1, 2, 5, 7])
def test_runs_that_may_never_end(seed, way):
    """With flips of two bits, half of the strings can reach no optimum."""
    values = function(seed) % 3
    values[0] = 3
    model = model_of(values, 2, "rls", ["2/n"])
    moves = brute.iteration(values, "rls", 2 / model.states.size, 2)
    solved = Solution(model, solve(model))
    expected = brute.times(moves, values == 3)
    np.testing.assert_allclose(solved.policy.times[model.states.of], expected, rtol=1e-9)
    assert solved.status == "impossible"
    assert policy_chain(model, solved.policy.actions).running_time() == (np.inf, "impossible")


def rare_exits():
    """A plateau of 63 strings, which only a flip of all bits leaves."""
    values = np.ones(256)
    values[:64], values[-1], values[0] = 2, 3, 0
    values[64:-1] = np.arange(191) / 200
    return values


def test_rare_exits_keep_their_digits_or_are_refused(monkeypatch):
    def time():
        model = model_of(rare_exits(), 2, "standard", [1e-9])
        return running_times(model, model.choices.at(np.full((1, len(model.start)), 1e-9)))[0]

    monkeypatch.setattr(strings, "WIDE", 10**6)
    expected = time()
    monkeypatch.setattr(strings, "WIDE", 0)
    monkeypatch.setattr(iterate, "NARROW", 2)
    monkeypatch.setattr(iterate, "_STEPS", 1)
    assert time() == pytest.approx(expected, rel=1e-9)
    monkeypatch.setattr(iterate, "MOST_ELIMINATED", 0)
    with pytest.raises(iterate.UnsettledError, match="could not be proven"):
        time()


@pytest.mark.parametrize("algorithm", ["plus", "comma"])
@pytest.mark.parametrize("seed", range(3))
def test_best_by_fitness_against_every_policy_of_its_kind(seed, algorithm, way):
    values = 1.0 * np.random.default_rng(seed).integers(0, 3, 32)
    values[0], rates = 3, [0.1, 0.3, 0.6]
    best = [brute.best_of(values, [brute.offspring_law("shift", 5, p)] * 2) for p in rates]
    moves = np.array([brute.selected(values, b) if algorithm == "plus" else b for b in best])
    every = [
        brute.times(moves[np.r_[choice, 0][values.astype(int)], range(32)], values == 3).mean()
        for choice in itertools.product(range(3), repeat=3)
    ]
    model = model_of(values, 2, rates=rates, algorithm=algorithm)
    found = running_times(model, best_by_fitness(model)[None])[0]
    assert found == pytest.approx(min(every), rel=1e-9)


def test_a_sweep_and_its_sums_are_freed_as_soon_as_it_is_dropped():
    model = model_of(function(1), 2)
    sweep = model.space.sweep(model._terms, 1)
    assert isinstance(sweep, levels.LevelSweep)
    held = weakref.ref(sweep)
    del sweep
    assert held() is None
