import math

import brute
import numpy as np
import pytest
from cases import problem

IOH = {"onemax": 1, "leadingones": 2, "ruggedness1": 8, "ruggedness": 9, "ruggedness3": 10}


@pytest.mark.parametrize("size", [4, 5, 7, 12, 63, 64, 65, 100, 131])
@pytest.mark.parametrize("name", IOH)
def test_fitness_is_that_of_ioh(name, size):
    ioh = pytest.importorskip("ioh")
    theirs = ioh.get_problem(IOH[name], 1, size, ioh.ProblemClass.PBO)
    leading = np.tri(size + 1, size, -1, dtype=np.uint8)
    strings = np.r_[leading, np.random.default_rng(1).permuted(leading, axis=1)]
    expected = [theirs(string.tolist()) for string in strings]
    assert problem(name, size).evaluator(strings)[0].tolist() == expected


@pytest.mark.parametrize("size", [3, 7, 8])
@pytest.mark.parametrize("name", [*IOH, "jump:k=1", "jump:k=3", "plateau:k=3"])
def test_fitness_and_start_over_all_strings(name, size):
    found = problem(name, size)
    strings = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.uint8)
    fitness, label = found.evaluator(strings)
    assert fitness.tolist() == brute.fitness(name, size).tolist()
    shares = np.bincount(found.states.find(fitness, label)) / 2**size
    np.testing.assert_allclose(found.states.start, shares, rtol=1e-13)
    for state in range(len(found.states)):
        assert found.states.find(*found.evaluator(found.parents(state)))[0] == state


def test_the_start_keeps_its_digits_in_the_tails():
    expected = [math.comb(1000, ones) / 2**1000 for ones in range(1001)]
    np.testing.assert_allclose(problem("onemax", 1000).states.start, expected, rtol=1e-12)
