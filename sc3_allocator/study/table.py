"""Tables as CSV."""

import csv
import math
from collections.abc import Iterable, Sequence
from typing import TextIO

Cell = str | float


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """What is infinite or absent is an empty cell."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_text(cell) for cell in row] for row in rows)


def _text(cell: Cell) -> str:
    if isinstance(cell, str):  # a spreadsheet would run text that starts like a formula
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    return f"{cell:.12g}" if math.isfinite(cell) else ""
