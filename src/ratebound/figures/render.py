"""A figure's files from its tables."""

import importlib
from typing import Any

import pandas as pd

from ratebound.figures import style

KINDS = ("pdf", "png")


def render(
    name: str, tables: list[pd.DataFrame], origin: str = "", **options: Any
) -> dict[str, bytes]:
    with style.theme():
        figure = importlib.import_module(f"ratebound.figures.{name}").draw(*tables, **options)
        return {kind: style.encode(figure, kind, origin) for kind in KINDS}
