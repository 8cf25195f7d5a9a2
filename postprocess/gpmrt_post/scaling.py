"""Scaling studies: their plots, and a cost model that projects them to many ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from gpmrt_post.canvas import panels
from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array, Table, column


def _axes(table: Table) -> str:
    return "xyz" if "cells_z" in table and table["cells_z"].max() > 1 else "xy"


def plot(tables: Sequence[Table]) -> Figure:
    """Speed, efficiency and the shares of time, from the CSV files of jobs/scaling.sh."""
    figure, (speed, efficiency, shares) = panels(1, 3, size=(4.4, 3.8))
    for table in tables:
        ranks = column(table, "ranks")
        cells = " x ".join(f"{table[f'cells_{axis}'][0]:.0f}" for axis in _axes(table))
        label = f"{table['study'][0]}, from {cells}"
        (line,) = speed.plot(ranks, table["mlups"], "o-", label=label)
        speed.plot(ranks, table["mlups"][0] * ranks / ranks[0], "--", lw=1, c=line.get_color())
        efficiency.plot(ranks, 100 * table["efficiency"], "o-")
        total = table["compute_seconds"] + table["halo_seconds"] + table["io_seconds"]
        for stage, style in (("compute", "o-"), ("halo", "s--"), ("io", "^:")):
            share = 100 * table[f"{stage}_seconds"] / total
            name = stage if table is tables[0] else None
            shares.plot(ranks, share, style, c=line.get_color(), label=name)
    counts = np.unique(np.concatenate([table["ranks"] for table in tables]))
    for axes in (speed, efficiency, shares):
        axes.set(xscale="log", xlabel="ranks")
        axes.set_xticks(counts, [f"{count:.0f}" for count in counts])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    speed.set(yscale="log", ylabel="million cell updates a second (dashed: ideal)")
    efficiency.set(ylabel="efficiency (%)", ylim=(0, 1.1 * efficiency.get_ylim()[1]))
    shares.set(ylabel="share of the time (%)", ylim=(-3, 103))
    speed.legend()
    shares.legend()
    return figure


@dataclass(frozen=True)
class CostModel:
    """Seconds for one step of one rank: for each cell, each message and each ghost cell."""

    cell: float
    message: float
    ghost: float
    dimensions: int = 2

    def efficiency(self, block_side: Array) -> Array:
        """Of squares with 8 neighbours or cubes with 26, with no overlap of messages and work."""
        cells = block_side**self.dimensions
        ghosts = (block_side + 2) ** self.dimensions - cells
        halo = (3**self.dimensions - 1) * self.message + ghosts * self.ghost
        result: Array = cells * self.cell / (cells * self.cell + halo)
        return result


def fit(tables: Sequence[Table]) -> CostModel:
    """Least squares on the relative errors of the runs with several ranks, for a periodic case."""

    def joined(name: str) -> Array:
        return np.concatenate([column(t, name)[column(t, "ranks") > 1] for t in tables])

    axes = _axes(tables[0])
    if any(_axes(table) != axes for table in tables):
        raise InputError("these studies differ in their dimensions. Project each kind by itself")
    splits = np.array([joined(f"split_{axis}") for axis in axes])
    sides = np.array([joined(f"cells_{axis}") for axis in axes]) / splits
    cells = sides.prod(axis=0)
    messages = (3 ** (splits > 1).sum(axis=0) - 1) / joined("steps_per_exchange")
    terms = np.column_stack([messages, 2 * (cells / sides).sum(axis=0)])
    if len(terms) < 2 or np.linalg.matrix_rank(terms) < 2:
        raise InputError("the fit needs runs on several ranks with two block sizes or more")
    terms /= (joined("halo_seconds") / joined("steps"))[:, None]
    costs = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)[0]
    if costs.min() < 0:  # one term explains it all
        costs = np.where(costs > 0, terms.sum(axis=0) / (terms**2).sum(axis=0), 0)
    cell = np.median(joined("compute_seconds") / joined("steps") / cells)
    return CostModel(float(cell), float(costs[0]), float(costs[1]), len(axes))


def projection(
    model: CostModel, side: int | None = None, block: int | None = None
) -> tuple[Figure, str]:
    """Strong scaling of a grid and weak scaling of blocks with these sides: a plot and a table."""
    side = side or (1024 if model.dimensions == 3 else 16384)
    block = block or (128 if model.dimensions == 3 else 1024)
    grid, share = (" x ".join([str(count)] * model.dimensions) for count in (side, block))
    ranks = np.array([4, 10, 30, 100, 300, 1000, 3000, 10000])
    strong = 100 * model.efficiency(side / ranks ** (1 / model.dimensions))
    weak = 100 * model.efficiency(np.full(len(ranks), float(block)))
    figure, (axes,) = panels()
    axes.semilogx(ranks, strong, "--", label=f"strong, {grid} cells")
    axes.semilogx(ranks, weak, "--", label=f"weak, {share} cells a rank")
    axes.set(xlabel="ranks", ylabel="projected efficiency (%)", ylim=(0, 105))
    axes.set_title("A projection, not a measurement")
    axes.grid(alpha=0.3)
    axes.legend()
    lines = [
        f"Projection from {model.cell * 1e9:.3g} ns a cell, {model.message * 1e6:.3g} us a message"
        f" and {model.ghost * 1e9:.3g} ns a ghost cell",
        " ranks  strong    weak",
        *(f"{n:6} {s:6.1f}% {w:6.1f}%" for n, s, w in zip(ranks, strong, weak, strict=True)),
    ]
    return figure, "\n".join(lines)
