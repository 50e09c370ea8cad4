"""Users' CSV files, as people and spreadsheets save them. What is ambiguous is refused."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratebound.errors import RateboundError
from ratebound.jit import Floats
from ratebound.text import read_text

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines: titles and comments may stand above it


@dataclass(frozen=True)
class Sheet:
    """Columns of text, with the line that each row came from."""

    source: str
    cells: dict[str, list[str]]
    lines: list[int]

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.lines[row]}"

    def only(self, rows: Iterable[int]) -> "Sheet":
        kept = list(rows)
        cells = {name: [texts[row] for row in kept] for name, texts in self.cells.items()}
        return Sheet(self.source, cells, [self.lines[row] for row in kept])

    def numbers(self, column: str) -> Floats:
        texts = self.cells[column]
        with_comma = [row for row, text in enumerate(texts) if "," in text]
        if with_comma:
            # 1,234 may be a thousand or a little over one; 0,01 or 1,5 settles it for the column.
            grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", texts[r]) for r in with_comma)
            if grouped or any("." in text for text in texts):
                raise RateboundError(
                    f"{self.place(with_comma[0])}: the comma in {column} {texts[with_comma[0]]!r} "
                    "is ambiguous. Use a decimal point, and no thousands separator."
                )
        return np.array([self._number(column, row) for row in range(len(texts))])

    def _number(self, column: str, row: int) -> float:
        text = self.cells[column][row]
        plain = text.replace(",", ".").replace("−", "-")
        try:
            number = float(plain[:-1]) / 100 if plain.endswith("%") else float(plain)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            what = f"{text!r}, not a finite number" if text else "empty"
            raise RateboundError(f"{self.place(row)}: {column} is {what}. Mend or remove the row.")
        return number


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip(" \t\n\u200b\ufeff\x1a")


def _name(cell: str) -> str:
    return _clean(cell).lstrip("# ").lower()


def _rows(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _find_header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str]:
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        # A comment may well hold the columns' names between spaces.
        for delimiter in _DELIMITERS[:-1] if line.startswith("#") else _DELIMITERS:
            names = [_name(cell) for cell in next(_rows(line, delimiter), [])]
            if not set(required) <= set(names):
                continue
            following = next((other for other in lines[index + 1 :] if other.strip()), "")
            if delimiter != " " or not any(mark in following for mark in _DELIMITERS[:-1]):
                return index, delimiter
    first = next((line for line in lines if line.strip()), None)
    seen = "It is empty." if first is None else f"It begins with {first[:60]!r}."
    raise RateboundError(f"{path} has no header that names {' and '.join(required)}. {seen}")


def _read_file(path: Path, required: Sequence[str], wanted: Sequence[str]) -> Sheet:
    lines = read_text(path).split("\n")
    start, delimiter = _find_header(path, lines, required)
    reader = _rows("\n".join(lines[start:]), delimiter)
    header = [_name(cell) for cell in next(reader)]
    for name in wanted:
        if header.count(name) > 1:
            raise RateboundError(f"{path} has two columns named {name}. Rename one.")
    columns = {name: header.index(name) for name in wanted if name in header}
    width = max(index for index, name in enumerate(header) if name) + 1
    sheet = Sheet(str(path), {name: [] for name in columns}, [])
    for raw in reader:
        row, line = [_clean(cell) for cell in raw], start + reader.line_num
        comment = len(row) < width and "".join(row).startswith("#")
        if not any(row) or comment or [_name(cell) for cell in row] == header:
            continue
        if any(row[len(header) :]) or len(row) <= max(columns.values()):
            raise RateboundError(
                f"{path}, line {line} has {len(row)} fields, but the header has {len(header)}. "
                "Is the file cut short, or does it use a decimal comma without quotes?"
            )
        sheet.lines.append(line)
        for name, index in columns.items():
            sheet.cells[name].append(row[index])
    return sheet


def read_sheet(
    source: Path | pd.DataFrame, required: Sequence[str], optional: Sequence[str] = ()
) -> Sheet:
    """The named columns of a file or a DataFrame, in any order or case, among any others."""
    wanted = [*required, *optional]
    if isinstance(source, pd.DataFrame):
        cells = {_name(str(name)): list(map(str, column)) for name, column in source.items()}
        if missing := [name for name in required if name not in cells]:
            raise RateboundError(f"The DataFrame has no column {missing[0]}. Add or rename one.")
        kept = {name: cells[name] for name in wanted if name in cells}
        sheet = Sheet("The DataFrame", kept, list(range(1, len(source) + 1)))
    else:
        try:
            sheet = _read_file(source, required, wanted)
        except csv.Error as error:
            raise RateboundError(f"{source} is not valid CSV: {error}.") from None
    if not sheet.lines:
        raise RateboundError(f"{sheet.source} has a header but no rows.")
    return sheet
