"""The Python interface: a bound, a controller against it, and where a run loses time.

python examples/library.py
"""

from pathlib import Path

import ratebound

setting = {"problem": "ruggedness", "size": 20, "offspring": 4}

best = ratebound.bound(**setting)
print(f"No policy needs fewer than {best.bound:.1f} iterations. The best one ends with:")
print(best.policy[["fitness", "rate", "time"]].tail(4).to_string(index=False))

ab = ratebound.runtime(**setting, controller="ab", min_rate="1/n", exact=True)
print(f"ab needs {ab.mean:.1f}.")

rows = ratebound.regret(Path(__file__).with_name("runs.csv"), **setting)
lost = (rows["repeats"] * rows["step_regret"]).groupby(rows["fitness"]).sum()
print(f"Its logged runs lost most at fitness {lost.idxmax():g}.")
