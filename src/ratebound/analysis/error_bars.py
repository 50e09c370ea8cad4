"""One measure of error for simulated means, which have their own, and bounds, which have limits."""

import pandas as pd

_WIDTH = 2 * 1.959964  # of a 95% interval, in standard errors


def standard_errors(table: pd.DataFrame) -> pd.Series:
    """NaN where a row has neither."""
    from_limits = (table["high"] - table["low"]) / _WIDTH
    return table.get("standard_error", from_limits).fillna(from_limits)
