"""Scaling studies: their plots, and a cost model that projects them to many ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from gpmrt_post.canvas import panels
from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array, Table, column


def plot(tables: Sequence[Table]) -> Figure:
    """Speed, efficiency and the shares of time, from the CSV files of jobs/scaling.sh."""
    figure, (speed, efficiency, shares) = panels(1, 3, size=(4.4, 3.8))
    for table in tables:
        ranks = column(table, "ranks")
        label = f"{table['study'][0]}, from {table['cells_x'][0]:.0f} x {table['cells_y'][0]:.0f}"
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

    def efficiency(self, block_side: Array) -> Array:
        """Of square blocks with eight neighbours, with no overlap of messages and work."""
        compute = self.cell * block_side**2
        result: Array = compute / (compute + 8 * self.message + 4 * (block_side + 1) * self.ghost)
        return result


def fit(tables: Sequence[Table]) -> CostModel:
    """Least squares on the relative errors of the runs with several ranks, for a periodic case."""

    def joined(name: str) -> Array:
        return np.concatenate([column(t, name)[column(t, "ranks") > 1] for t in tables])

    split_x, split_y = joined("split_x"), joined("split_y")
    width, height = joined("cells_x") / split_x, joined("cells_y") / split_y
    messages = np.where((split_x > 1) & (split_y > 1), 8, 2) / joined("steps_per_exchange")
    terms = np.column_stack([messages, 2 * (width + height)])
    if len(terms) < 2 or np.linalg.matrix_rank(terms) < 2:
        raise InputError("the fit needs runs on several ranks with two block sizes or more")
    terms /= (joined("halo_seconds") / joined("steps"))[:, None]
    costs = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)[0]
    if costs.min() < 0:  # one term explains it all
        costs = np.where(costs > 0, terms.sum(axis=0) / (terms**2).sum(axis=0), 0)
    cell = np.median(joined("compute_seconds") / joined("steps") / (width * height))
    return CostModel(float(cell), float(costs[0]), float(costs[1]))


def projection(model: CostModel, side: int, block: int) -> tuple[Figure, str]:
    """Strong scaling of a side x side grid and weak scaling of blocks, as a plot and a table."""
    ranks = np.array([4, 10, 30, 100, 300, 1000, 3000, 10000])
    strong = 100 * model.efficiency(side / np.sqrt(ranks))
    weak = 100 * model.efficiency(np.full(len(ranks), float(block)))
    figure, (axes,) = panels()
    axes.semilogx(ranks, strong, "--", label=f"strong, {side} x {side} cells")
    axes.semilogx(ranks, weak, "--", label=f"weak, {block} x {block} cells a rank")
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
