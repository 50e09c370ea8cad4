import numpy as np
import pandas as pd
import pytest
from cases import model

import ratebound
from ratebound import RateboundError, runtime
from ratebound.tuning.policies import solve_policy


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


def test_a_policy_function_has_the_time_of_its_table(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def rate(fitness, size): return [1 / (f + 1) for f in range(size)][fitness]\n"
        "def bits(fitness, size): return size // (fitness + 1)\n"
        "def step(step): return 0.1\n"
    )
    spec = f"policy:{tmp_path}/mine.py"
    solved = runtime("leadingones", 20, 4, f"{spec}:rate")
    assert solved == runtime("leadingones", 20, 4, table(range(20), 1 / np.arange(1, 21)))
    assert solved.mean == pytest.approx(51.83666193, rel=1e-9)
    simulated = runtime("leadingones", 20, 4, f"{spec}:rate", runs=500)
    assert simulated.mean == pytest.approx(solved.mean, abs=4 * simulated.standard_error)
    for name, cause in (("bits", r"bits\(0, 20\) is 20, not a rate"), ("step", "fitness and the")):
        with pytest.raises(RateboundError, match=cause):
            runtime("leadingones", 20, 4, f"{spec}:{name}")
    with pytest.raises(RateboundError, match=r"needs two arguments.* write policy:"):
        runtime("leadingones", 20, 4, f"{tmp_path}/mine.py:rate")


@pytest.mark.parametrize(("text", "rate"), [("2/n", 0.25), ("0.75", 0.75)])
def test_a_static_rate_is_used_from_the_start_and_not_clipped(text, rate):
    expected = runtime("onemax", 8, 2, table(range(8), rate)).mean
    for given in (
        {"controller": f"static:rate={text}"},
        {"controller": "static", "start_rate": text, "max_rate": 1},
    ):
        assert runtime("onemax", 8, 2, exact=True, **given).mean == pytest.approx(expected)
        simulated = runtime("onemax", 8, 2, runs=500, **given)
        assert simulated.mean == pytest.approx(expected, abs=4 * simulated.standard_error)


@pytest.mark.parametrize(
    ("given", "more", "cause"),
    [
        ("static:rat=0.1", {}, "Did you mean rate?"),
        ("ab:rate=0.1", {}, "It takes none"),
        ("static:rate=2", {}, "rate of static is '2'"),
        ("static:rate=0.1,rate=0.2", {}, "twice"),
        ("static:rate=0.1", {"start_rate": 0.2}, "start_rate has no effect"),
        ("drift", {"start_rate": 0.2}, "start_rate has no effect"),
        ("ab", {"start_rate": 0.9}, "not from min_rate"),
        ("policy:mine", {}, "policy:file.py:function"),
    ],
)
def test_a_bad_parameter_is_refused(given, more, cause):
    with pytest.raises(RateboundError, match=cause):
        runtime("onemax", 8, 2, given, **more)


def test_drift_takes_the_smallest_of_equal_rates():
    # Under rls, both rates flip one bit.
    policy = solve_policy("drift", model("onemax", 8, 2, "rls", [0.13, 0.12]))
    assert set(policy.policy.actions[:-1, 1]) == {0.12}


def test_a_controller_may_get_a_second_argument_from_its_name_or_a_decorator(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import functools\n"
        "def rule(step, rate): return rate\n"
        "wrapped = functools.wraps(rule)(lambda step: rule(step, 0.25))\n"
    )
    static = runtime("onemax", 4, 2, "static", exact=True).mean
    for name in ("rule:rate=0.25", "wrapped"):
        found = runtime("onemax", 4, 2, f"{tmp_path}/mine.py:{name}", exact=True)
        assert found.mean == pytest.approx(static, rel=1e-12)
