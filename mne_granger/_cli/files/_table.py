"""Read a table as people save it: in any encoding, with any separator, and with empty rows."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._checks import find_name, listed, warn
from ..._exceptions import DataError, DataWarning

# Encodings by byte-order mark. UTF-32 comes first, since its little-endian mark begins as UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "-", "."}
# A number with a decimal point or comma, and perhaps an exponent: 12, -0.5, 3,25 or 1e-3.
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A number whose one mark may part either thousands or decimals: 1,250 or 12.500.
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# A run of spaces and hyphens between the words of a column's name.
_WORD_GAP = re.compile(r"[\s-]+")
# The first bytes of a ZIP archive (.xlsx, .ods) and of an older Office file (.xls).
_SPREADSHEET_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, expected: str) -> pd.DataFrame:
    """Return the cells as trimmed text, indexed by line. Column names are made by `column_key`.

    The header is the first line that names the ``expected`` column, so a title is not taken for it.
    """
    text = _decoded(path)
    rows = max((_rows(text, separator) for separator in "\t;,|"), key=_regularity)
    width = _usual_width(rows)
    naming = [line for line, row in rows.items() if column_key(expected) in map(column_key, row)]
    header = naming[0] if naming else _header_line(rows, width)
    if header is None or width < 2:
        raise DataError(
            f"{path} holds no table. It needs a row of column names, and columns that are parted "
            "by commas, semicolons or tabs."
        )
    names = [column_key(name) for name in rows[header]]
    if repeated := {name for name in names if name and names.count(name) > 1}:
        raise DataError(f"{path} has more than one column {listed(sorted(repeated))}.")
    body = {line: row for line, row in rows.items() if line > header and row != rows[header]}
    for line, row in body.items():
        if len(row) > len(names):
            raise DataError(
                f"Line {line} of {path} has {len(row)} cells for {len(names)} columns. Put a value "
                "that holds the separator in quotes."
            )
    cells = [row + [""] * (len(names) - len(row)) for row in body.values()]
    table = pd.DataFrame(cells, list(body), names, dtype=object)
    commas = [cell for row in cells for cell in row if "," in cell and _NUMBER.fullmatch(cell)]
    table.attrs["decimal_comma"] = not all(map(_THOUSANDS.fullmatch, commas))
    return table


def column_key(name: str) -> str:
    """Return a column's name without its case, and with underscores for spaces and hyphens."""
    return _WORD_GAP.sub("_", name.strip().casefold())


def column(table: pd.DataFrame, names: Sequence[str], path: Path) -> pd.Series:
    """Return the first of some columns that the table has."""
    keys = [column_key(name) for name in names]
    key = next((key for key in keys if key in table), keys[0])
    return table.iloc[:, find_name(key, list(table.columns), f"column in {path} named")]


def typed(cells: pd.Series, path: Path) -> pd.Series:
    """Return a column as numbers if it holds those, or else as levels whose case does not count."""
    given = cells[~cells.str.casefold().isin(_MISSING)].str.replace("−", "-")
    numeric = given.map(lambda cell: bool(_NUMBER.fullmatch(cell))).astype(bool)
    if numeric.any() and not numeric.all():
        line = given.index[numeric != (numeric.mean() >= 0.5)][0]
        raise DataError(
            f"The column {cells.name!r} of {path} mixes numbers and text: line {line} has "
            f"{cells[line]!r}. Write a missing value as n/a."
        )
    if not numeric.all():
        return given.str.casefold().reindex(cells.index)
    # Where the table's decimals follow a comma, it is the point that may mark thousands.
    mark = "." if cells.attrs.get("decimal_comma") else ","
    marked = given[given.str.contains(mark, regex=False)]
    if len(marked) and all(map(_THOUSANDS.fullmatch, marked)):
        raise DataError(
            f"The mark in {marked.iloc[0]!r}, on line {marked.index[0]} of {path}, may part "
            "thousands or decimals. Write thousands without a mark."
        )
    return given.str.replace(",", ".").astype(float).reindex(cells.index)


def numbers(cells: pd.Series, path: Path) -> pd.Series:
    """Return a column that must hold numbers."""
    values = typed(cells, path)
    if values.dtype != np.float64:
        raise DataError(f"The column {cells.name!r} of {path} must hold numbers.")
    return values


def _decoded(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    data = path.read_bytes()
    if data.startswith(_SPREADSHEET_SIGNATURES):
        raise DataError(f"{path} is a spreadsheet's own file. Save the sheet as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding).rstrip("\x1a")
    except UnicodeDecodeError:
        warn(
            DataWarning,
            f"{path} is not Unicode, and was read as Windows-1252. Save it as UTF-8 if letters "
            "look wrong.",
        )
        return data.decode("cp1252", errors="replace")


def _rows(text: str, separator: str) -> dict[int, list[str]]:
    """Return the rows that hold anything, by their line, without empty cells at their ends."""
    reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            cells = [
                " ".join(cell.replace("\ufeff", "").replace("\u200b", "").split()) for cell in row
            ]
            while cells and not cells[-1]:
                cells.pop()
            if cells and (cells[0] == "#" or not cells[0].startswith(("#", "sep="))):
                rows[reader.line_num] = cells
    except csv.Error:  # no text at all
        return {}
    return rows


def _usual_width(rows: dict[int, list[str]]) -> int:
    widths = [len(row) for row in rows.values() if len(row) > 1]
    return max(sorted(widths, reverse=True), key=widths.count, default=0)


def _header_line(rows: dict[int, list[str]], width: int) -> int | None:
    """Return the first line that spans the table, with at most one of its columns unnamed."""
    for line, row in rows.items():
        if sum(map(bool, row)) >= width - 1 and len(row) >= width:
            return line
    return None


def _regularity(rows: dict[int, list[str]]) -> int:
    """Count the rows that a separator splits. The true one splits the header too."""
    return sum(len(row) > 1 for row in rows.values())
