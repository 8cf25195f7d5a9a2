"""Figures that need no display."""

from typing import Any

from matplotlib.figure import Figure


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.4)
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row. `size` is one panel's, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), dpi=110, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def as_text(name: str) -> str:
    """A user's name, kept from being read as mathematics."""
    return name.replace("$", r"\$")
