"""Printing, and how money, shares and tables look on the screen."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO


def show(text: str, stream: TextIO | None = None) -> None:
    """Print. Neither a narrow encoding nor a closed pipe is a reason to lose a run."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with suppress(OSError):
        stream.write(text.encode(encoding, "replace").decode(encoding) + "\n")
        stream.flush()


def warn(text: str) -> None:
    show(f"Warning: {text}", sys.stderr)


def dollars(amount: float | None) -> str:
    if amount is None or not math.isfinite(amount):
        return "-"
    sign, size = "-" if amount < 0 else "", abs(amount)
    return f"{sign}${size / 1e6:,.2f}M" if size >= 1e6 else f"{sign}${size:,.0f}"


def percent(share: float | None) -> str:
    return "-" if share is None or not math.isfinite(share) else f"{share:.2%}"


def columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Indented lines with the cells under one another. `align` has `<` or `>` for each column."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(align, widths, strict=True)]
    return ["  " + "  ".join(map(format, row, specs)).rstrip() for row in rows]
