"""The paper's C = exp(α · (T* − T)), with α ≤ 1 such that half of the rates get 1/2 or more."""

import numpy as np
import pandas as pd
import pytest
from cases import solved

from ratebound.analysis.efficiency import efficiency_table


def _efficiency(times, best=10.0):
    cells = pd.DataFrame({"state": 0, "fitness": 0, "rate": 0.1, "time": times, "status": "known"})
    return efficiency_table(cells, pd.DataFrame({"state": [0], "time": [best]}))["efficiency"]


@pytest.mark.parametrize(
    ("regrets", "expected"),
    [
        ([0, 0.1, 0.5, 3], np.exp([0, -0.1, -0.5, -3])),  # α is capped at 1
        ([200, 0, 100, 50, np.inf], [0.25, 1, 0.5, 0.5**0.5, 0]),
        ([0, 8, 16, 24], [1, 0.5, 0.25, 0.125]),
        ([0, 8, np.inf, np.inf, np.inf], [1, 0.5, 0, 0, 0]),
    ],
)
def test_worked_examples(regrets, expected):
    np.testing.assert_allclose(_efficiency(10.0 + np.array(regrets)), expected, atol=1e-6)


def test_a_state_without_a_best_time_has_no_efficiency():
    assert _efficiency([5.0, np.inf], best=np.inf).isna().all()


def test_the_papers_setting_against_bisection_for_alpha():
    found = solved("ruggedness", 100, 512)
    times = found.times_table()
    regrets = times["time"].to_numpy().reshape(100, 101) - found.policy.times[:100, None]
    low, high = np.full((100, 1), -200.0), np.zeros((100, 1))
    for _ in range(60):
        middle = (low + high) / 2
        enough = (np.exp(-np.exp(middle) * regrets) >= 0.5).mean(axis=1, keepdims=True) >= 0.5
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    table = efficiency_table(times, found.policy_table())
    np.testing.assert_allclose(
        table["efficiency"], np.exp(-np.exp(low) * regrets).ravel(), atol=1e-6
    )
