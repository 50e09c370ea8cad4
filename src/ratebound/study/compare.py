"""How two runs' tables differ, and whether sampling error explains it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import norm, t

from ratebound.analysis.error_bars import standard_errors

_FALSE_ALARM = 0.01  # for each table
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Layout:
    keys: tuple[str, ...]
    value: str


_CASE = ("problem", "size", "offspring")
_LAYOUTS = {
    "lower_bounds": _Layout((*_CASE, "min_rate", "algorithm"), "mean"),
    "challenger": _Layout((*_CASE, "min_rate", "algorithm"), "ratio"),
    "estimates": _Layout(_CASE, "bound"),
    "convergence": _Layout((*_CASE, "method", "budget", "repeat"), "bound"),
    "losses": _Layout((*_CASE, "min_rate", "controller", "state"), "lost"),
    "best_rates": _Layout((*_CASE, "state"), "rate"),
    "heatmaps": _Layout((*_CASE, "state", "rate"), "efficiency"),
    "claims": _Layout(("claim",), "measured"),
}


@dataclass(frozen=True)
class Difference:
    text: str
    unexplained: bool = False


def _error(name: str, table: pd.DataFrame, estimated: set[str]) -> pd.Series:
    """Each value's standard error: 0 if it is exact, and NaN if it is random but has no bar."""
    if name == "challenger":
        return table["ratio_error"]
    if name in ("best_rates", "heatmaps", "losses"):
        exact = ~table["problem"].isin(estimated) & table.get("exact", True)
        return pd.Series(np.nan, table.index).mask(exact, 0.0)
    error = standard_errors(table)
    if name == "claims":
        return error.where(error > 0)
    return error.mask(error.isna() & (table.get("algorithm") == "bound"), 0.0)


def _place(row: pd.Series, keys: tuple[str, ...]) -> str:
    return ", ".join(f"{key} {row[key]}" for key in keys if key != "size")


def compare_tables(
    name: str, old: pd.DataFrame, new: pd.DataFrame, estimated: set[str]
) -> list[Difference]:
    """`estimated` names the problems whose transitions were sampled in either run."""
    if name not in _LAYOUTS:
        return [Difference(f"{len(old):,} rows, now {len(new):,}: single runs, with no error bar")]
    keys, value = _LAYOUTS[name].keys, _LAYOUTS[name].value
    sides = [table.assign(error=_error(name, table, estimated)) for table in (old, new)]
    rows = sides[0].merge(sides[1], on=list(keys), suffixes=("_old", "_new"))
    if rows.empty:
        return [Difference("no row in common, so nothing could be compared", True)]
    found = []
    if len(rows) < max(len(old), len(new)):
        lone = len(old) - len(rows), len(new) - len(rows)
        found.append(Difference("{:,} rows are only published, {:,} only new".format(*lone)))
    if name == "claims":
        for _, row in rows[rows["verdict_old"] != rows["verdict_new"]].iterrows():
            text = f"{row['claim']}: '{row['verdict_old']}' became '{row['verdict_new']}'"
            found.append(Difference(text))
    if name in ("lower_bounds", "estimates", "convergence"):
        same = np.isclose(rows["exact_old"], rows["exact_new"], _ROUNDING, 0, equal_nan=True)
        for _, row in rows[~same].head(3).iterrows():
            change = f"{row['exact_old']:.9g} became {row['exact_new']:.9g}"
            found.append(Difference(f"the exact value {change} ({_place(row, keys)})", True))
    before, after = rows[f"{value}_old"], rows[f"{value}_new"]
    changed = rows[~np.isclose(before, after, _ROUNDING, 1e-12, equal_nan=True)]
    if changed.empty:
        return found or [Difference(f"the same {value} in every row, up to rounding")]
    gap = (after - before).abs()[changed.index].fillna(np.inf)
    error = np.hypot(changed["error_old"], changed["error_new"])
    # Bonferroni's correction. A mean of few runs has heavier tails than a normal variable.
    tail = _FALSE_ALARM / 2 / len(rows)
    runs = changed.filter(regex="^runs_").min(axis=1)
    limit = pd.Series(t.isf(tail, runs.clip(lower=2) - 1), runs.index).where(
        runs > 1, norm.isf(tail)
    )
    for part, verdict, unexplained in (
        (gap > limit * error, "BEYOND sampling error", True),
        (gap <= limit * error, "within sampling error", False),
        (error.isna(), "random, with no error bar", False),
    ):
        if part.any():
            worst = (gap / error.clip(lower=1e-300).fillna(1))[part].idxmax()
            by = f", {gap[worst] / error[worst]:.1f} standard errors" if error[worst] > 0 else ""
            change = f"{before[worst]:.6g} became {after[worst]:.6g}{by}"
            text = (
                f"{value} differs in {part.sum():,} of {len(rows):,} rows, {verdict}; most at "
                f"{_place(rows.loc[worst], keys)}: {change}"
            )
            found.append(Difference(text, unexplained))
    return found
