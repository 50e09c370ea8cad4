"""A study's main finding, from its tables: each problem's bound, and the closest controller."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratebound.figures import style
from ratebound.figures.figure import family
from ratebound.figures.ratios import ratios
from ratebound.support.tables import stack

Tables = tuple[pd.DataFrame, pd.DataFrame]
"""The bounds, with `bound` and `is_exact`; and the controllers' ratios to them."""


class Findings(NamedTuple):
    figures: list[str]
    """Those from whose tables they are taken."""
    by_problem: list[str]


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e9 else f"{value:.4g}"


def _at(offspring: float) -> str:
    return "" if pd.isna(offspring) else f" at λ = {offspring:g}"


def _bound(rows: pd.DataFrame) -> str:
    """The rows have the bound at each λ."""
    known = rows[np.isfinite(rows["bound"])].sort_values("offspring")
    if known.empty:
        return "no finite bound is known."
    unit = style.unit(known)
    ends = known.iloc[[0, -1]].drop_duplicates("offspring")
    parts = [
        f"{_number(bound)} {unit}{_at(offspring)}"
        for bound, offspring in zip(ends["bound"], ends["offspring"], strict=True)
    ]
    how = "on average" if known["is_exact"].all() else "on average, by an estimate"
    return f"the best policy takes {' and '.join(parts)} {how}."


def _closest(rows: pd.DataFrame, names: Mapping[str, str]) -> str:
    """By the geometric mean over λ. A controller whose time is unknown at some λ is left out."""
    candidates = [
        own
        for _, own in rows.groupby(["algorithm", "min_rate"], dropna=False, sort=False)
        if own["ratio"].between(0, np.inf, inclusive="neither").all()
    ]
    if not candidates:
        return ""
    best = min(candidates, key=lambda own: np.log(own["ratio"]).mean())
    name, lowest, size = best[["algorithm", "min_rate", "size"]].iloc[0]
    who = style.label(name, names)
    if "constants" in best:
        who += f" with {best['constants'].iloc[0]}"
    if rows["min_rate"].nunique() > 1:
        who += f" with a minimum rate of {style.rate_text(lowest, int(size))}"
    ends = dict.fromkeys(f"{end:,.2f}" for end in (best["ratio"].min(), best["ratio"].max()))
    exact = "ratio_exact" in best and best["ratio_exact"].eq(True).all()
    return (
        f" The closest controller, {who}, takes {'' if exact else 'about '}"
        f"{' to '.join(ends)} times as long."
    )


def _of_times(table: pd.DataFrame) -> Tables:
    own = table[table["algorithm"] == "bound"]
    bounds = own.assign(bound=own["exact"].fillna(own["mean"]), is_exact=own["exact"].notna())
    return bounds, ratios(table)


def _of_ratios(table: pd.DataFrame) -> Tables:
    """A ratio is exact only if its bound is. Tables of earlier releases do not say."""
    exact = table.get("ratio_exact", pd.Series(False, table.index))
    return table.assign(is_exact=exact.groupby(table["problem"]).transform("any")), table


def _of_tuning(table: pd.DataFrame) -> Tables:
    best = table[table["rank"] == 1]
    return _of_ratios(best.assign(algorithm=best["controller"], min_rate=np.nan))


def _bounds_alone(table: pd.DataFrame, column: str, is_exact: bool) -> Tables:
    bounds = table.assign(bound=table[column], is_exact=is_exact)
    return bounds, table.iloc[:0].assign(algorithm="", min_rate=np.nan)


# The first of these figures that a study has gives its finding.
_READERS: dict[str, Callable[[pd.DataFrame], Tables]] = {
    "lower_bounds": _of_times,
    "sizes": _of_times,
    "gaps": _of_ratios,
    "ga": _of_ratios,
    "challenger": _of_ratios,
    "tuning": _of_tuning,
    "estimates": lambda table: _bounds_alone(table, "exact", is_exact=True),
    "portfolio": lambda table: _bounds_alone(table, "unrestricted", is_exact=False),
}


def _where(rows: pd.DataFrame, names: Mapping[str, str]) -> str:
    problem, size = rows[["problem", "size"]].iloc[0]
    return f"On {style.label(family(str(problem), int(size)), names)} with n = {size}"


def _at_the_budget(rows: pd.DataFrame) -> str:
    last = rows.sort_values("budget").iloc[-1]
    budget = f"{int(last['budget']):,} {last['cost']}{_at(last['offspring'])}"
    fitness = f"{'' if last['exact'] else 'about '}{last['fitness']:.6g}"
    return f"the best policy for a budget of {budget} ends at a mean fitness of {fitness}."


def _of_budgets(table: pd.DataFrame, names: Mapping[str, str]) -> Findings | None:
    """A problem whose iterations have a random cost has no bound there."""
    groups = table[table["controller"] == "bound"].groupby("problem", sort=False)
    sentences = [f"{_where(rows, names)}, {_at_the_budget(rows)}" for _, rows in groups]
    return Findings(["budget"], sentences) if sentences else None


def findings(
    tables: Mapping[str, pd.DataFrame], solved_exactly: set[str], names: Mapping[str, str]
) -> Findings | None:
    """`tables` has each figure's first. None if no figure shows a bound."""
    figure = next((name for name in _READERS if name in tables), None)
    if figure is None:
        return _of_budgets(tables["budget"], names) if "budget" in tables else None
    bounds, controllers = _READERS[figure](tables[figure])
    bounds = bounds.assign(is_exact=bounds["is_exact"] | bounds["problem"].isin(solved_exactly))
    sources = [figure]
    if "challenger" in tables and figure != "challenger":  # the other tables leave it out
        own = tables["challenger"]
        controllers = stack([controllers, own[own["challenger"]]])
        sources.append("challenger")
    sentences = [
        f"{_where(rows, names)}, {_bound(rows)}"
        + _closest(controllers[controllers["problem"] == problem], names)
        for problem, rows in bounds.groupby("problem", sort=False)
    ]
    return Findings(sources, sentences)
