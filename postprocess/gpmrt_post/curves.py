"""Plots of tables: history, convergence and stability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from gpmrt_post.canvas import as_text, panels
from gpmrt_post.errors import InputError
from gpmrt_post.reader import Table, column


def _telling_columns(table: Table) -> list[str]:
    """Reports and forces come last in a history, and say more than its extremes do."""
    routine = ("step", "time", "_min", "_max", "_mean", "_max_error", "fluid_fraction")
    names = [name for name in table if not name.endswith(routine)][-4:]
    if len(names) > 1:
        return names
    greatest = [name for name in table if name.endswith("_max")]
    return [*names, "velocity_x_max" if greatest[0] == "density_max" else greatest[0]]


def history(table: Table, names: Sequence[str] = ()) -> Figure:
    names = names or _telling_columns(table)
    figure, all_axes = panels(len(names), size=(7.5, 2.2))
    for axes, name in zip(all_axes, names, strict=True):
        axes.plot(column(table, "time"), column(table, name), ".-", ms=3 * (len(table[name]) < 50))
        axes.set_ylabel(as_text(name))
        axes.grid(alpha=0.3)
    all_axes[-1].set_xlabel("time")
    return figure


def convergence(result: Mapping[str, Any]) -> Figure:
    """From the output of `gpmrt converge --json`."""
    if "levels" not in result or "fields" not in result:
        raise InputError("this is not the output of 'gpmrt converge --json'")
    figure, (axes,) = panels()
    dx = np.array([level["dx"] for level in result["levels"]])[: len(result["errors"])]
    for name, field in result["fields"].items():
        if all(error for error in field["errors"]):
            axes.loglog(dx, field["errors"], "o-", label=f"{name}, order {field['orders'][-1]:.2f}")
    if not axes.lines:
        raise InputError("the errors are zero, so they have no order")
    order = round(result["orders"][-1] or 0)
    guide = 0.5 * result["errors"][-1] * (dx / dx[-1]) ** order
    axes.loglog(dx, guide, "k--", lw=1, label=f"slope {order}")
    axes.set_xticks(dx, [f"{value:.3g}" for value in dx])
    axes.set_xticks([], minor=True)
    if (span := axes.get_ylim())[1] < 300 * span[0]:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
    axes.set(xlabel="dx", ylabel=f"root-mean-square error (against: {result['reference']})")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def draw_stability(axes: Any, table: Table) -> None:
    """From the CSV of `gpmrt analyze --sweep`, over one key or two."""
    status = column(table, "status")
    keys = list(table)[: list(table).index("status")]
    axes.set_xlabel(as_text(keys[0]))
    if len(keys) == 1:
        axes.plot(table[keys[0]], table["amplification"], ".-")
        axes.set_ylabel("largest amplification")
        axes.grid(alpha=0.3)
        return
    shape = (len(np.unique(table[keys[0]])), -1)
    x, y = (table[key].reshape(shape) for key in keys)
    growth = np.where(status == "unstable", table["amplification"] - 1, np.nan).reshape(shape)
    stable = np.where(status == "stable", 0.4, np.nan).reshape(shape)
    axes.set_facecolor("0.85")
    axes.pcolormesh(x, y, stable, cmap="Blues", vmin=0, vmax=1, shading="nearest")
    mesh = axes.pcolormesh(x, y, growth, cmap="YlOrRd", norm=LogNorm(1e-4, 10), shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, label="unstable: growth for each step")
    patches = [Patch(color="#94c4df", label="stable"), Patch(color="0.85", label="no valid scheme")]
    axes.legend(handles=patches, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    axes.set_ylabel(as_text(keys[1]))


def stability(table: Table) -> Figure:
    figure, (axes,) = panels(size=(6.4, 5))
    draw_stability(axes, table)
    return figure
