import pandas as pd
import pytest

import ratebound
from ratebound import RateboundError, runtime


def table(fitness, rate):
    return pd.DataFrame({"fitness": fitness, "rate": rate})


def test_a_table_has_the_time_of_random_local_search():
    # From d zeros it takes 3 · (1 + … + 1/d), and d is binomial.
    expected = 3 * (3 * 1 + 3 * 1.5 + 11 / 6) / 8
    assert runtime("onemax", 3, 1, table([2, 0, 1], 0.0)).mean == pytest.approx(expected)


@pytest.mark.parametrize("name", ["ruggedness", "leadingones"])
def test_the_best_policy_as_a_table_meets_the_bound(tmp_path, name):
    best = ratebound.bound(name, 9, 3)
    best.policy.to_csv(tmp_path / "best.csv")
    for given in (best.policy, tmp_path / "best.csv", f"table:{tmp_path}/best.csv"):
        assert runtime(name, 9, 3, given).mean == pytest.approx(best.bound, rel=1e-10)
    simulated = runtime(name, 9, 3, best.policy, runs=1000)
    assert simulated.mean == pytest.approx(best.bound, abs=4 * simulated.standard_error)


def test_best_static_is_the_best_constant_table():
    rates = [0.05, 0.1, 0.2, 0.4]
    times = [runtime("ruggedness", 9, 2, table(range(9), rate)).mean for rate in rates]
    assert runtime("ruggedness", 9, 2, "best_static", rates=rates).mean == pytest.approx(min(times))


def test_drift_is_nearly_but_not_quite_optimal_on_onemax():
    best = ratebound.bound("onemax", 21, 1, mutation="rls").bound
    assert 1 + 1e-9 < runtime("onemax", 21, 1, "drift", mutation="rls").mean / best < 1.01


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (table([0, 2], 0.1), "no rate for fitness 1"),
        (table([0, 1, 2, 1], [0.1, 0.1, 0.1, 0.2]), "row 1: this fitness gets another rate"),
        (table([0, 1, 2, 7], 0.1), "no fitness 7"),
        (table([0, 1, 2], 2), "divide it by the size"),
        ("tworate", "Did you mean two_rate?"),
        ("mine.py", "as in mine.py:controller"),
    ],
)
def test_a_bad_table_or_name_is_refused(given, cause):
    with pytest.raises(RateboundError, match=cause):
        runtime("onemax", 3, 2, given)
