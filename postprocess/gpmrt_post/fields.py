"""Pictures of fields: maps, contours, streamlines, profiles and animations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gpmrt_post.canvas import panels
from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array, Run, Snapshot

Limits = tuple[float, float]
Cuts = Sequence[tuple[str, float | None]]


def limits_of(values: Array, name: str) -> Limits:
    """Vorticity is singular at corners, so its colours leave out the extremes."""
    if np.isnan(values).all():
        raise InputError("that slice lies wholly in the solid. Choose another with --slice")
    low, high = np.nanpercentile(values, [0.5, 99.5] if name.startswith("vorticity") else [0, 100])
    return float(low), float(high)


def _bounds(snapshot: Snapshot) -> list[float]:
    return [end for x in snapshot.axes for end in (x[0] - snapshot.dx / 2, x[-1] + snapshot.dx / 2)]


def _plane(snapshot: Snapshot) -> tuple[Figure, Any]:
    """Axes of the domain's shape. A very long domain is stretched."""
    shape = len(snapshot.axes[1]) / len(snapshot.axes[0]) if len(snapshot.axes) == 2 else 0.6
    shown = float(np.clip(shape, 0.15, 3))
    width = min(9.0, 4.4 / shown)
    figure, (axes,) = panels(size=(width + 2.6, width * shown + 0.8))
    axes.set_box_aspect(shown)
    return figure, axes


def _title(snapshot: Snapshot, name: str) -> str:
    cuts = "".join(f", {axis} = {at:g}" for axis, at in sorted(snapshot.cuts.items()))
    return f"{name} at t = {snapshot.time:.6g}{cuts}"


def _label(axes: Any, snapshot: Snapshot, name: str) -> None:
    across, up = list(snapshot.axis_names)
    axes.set(xlabel=across, ylabel=up, title=_title(snapshot, name))


def flat(snapshot: Snapshot, cuts: Cuts = ()) -> Snapshot:
    """The slice at these cuts. A volume with none is cut in the middle of z."""
    for axis, at in cuts:
        snapshot = snapshot.slice(axis, at)
    if not snapshot.axes:
        raise InputError("those slices leave a single point. Give one fewer")
    return snapshot.slice("z") if len(snapshot.axes) == 3 else snapshot


def colour_scale(limits: Limits) -> tuple[Any, Limits]:
    """Colours, with grey for the solid, and their range, centred if the values change sign."""
    low, high = limits
    signed = min(-low, high) > 0.1 * max(-low, high)
    if signed:
        low, high = -max(-low, high), max(-low, high)
    colours = matplotlib.colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad="0.6")
    return colours, (low, high)


def _draw_map(axes: Any, snapshot: Snapshot, name: str, limits: Limits) -> Any:
    colours, (low, high) = colour_scale(limits)
    _label(axes, snapshot, name)
    style = {"origin": "lower", "extent": _bounds(snapshot), "aspect": "auto"}
    return axes.imshow(snapshot.in_fluid(name), cmap=colours, vmin=low, vmax=high, **style)


def _add_colour_bar(figure: Figure, axes: Any, image: Any, name: str) -> None:
    width = 0.03 * min(1.5, axes.get_box_aspect()) + 0.008
    figure.colorbar(image, cax=axes.inset_axes([1.02, 0, width, 1]), label=name)


def field_map(snapshot: Snapshot, name: str) -> Figure:
    """A colour map, with solid cells in grey. In one dimension it is a profile."""
    snapshot = flat(snapshot)
    if len(snapshot.axes) == 1:
        return profile(snapshot, name)
    figure, axes = _plane(snapshot)
    image = _draw_map(axes, snapshot, name, limits_of(snapshot.in_fluid(name), name))
    _add_colour_bar(figure, axes, image, name)
    return figure


def draw_contours(axes: Any, snapshot: Snapshot, name: str) -> Any:
    """Contours, over those of the exact solution if there is one, zoomed to where they are."""
    if len(snapshot.axes) == 1 or min(map(len, snapshot.axes)) < 2:
        raise InputError("contours need a two-dimensional field. Draw a profile")
    values = snapshot.in_fluid(name)
    low, high = limits_of(values, name)
    ticks = np.array(MaxNLocator(10).tick_values(low, high))
    margin = 0.02 * (high - low)  # a level at the background's value would trace round-off
    levels = ticks[(ticks > low + margin) & (ticks < high - margin)]
    if len(levels) == 0:
        raise InputError(f"{name} is {low:g} everywhere, so it has no contours")
    lines = axes.contour(*snapshot.axes, values, levels, cmap="viridis", linewidths=2.5)
    if (exact := snapshot.exact(name)) is not None:
        exact = np.where(np.isnan(values), np.nan, exact)
        axes.contour(*snapshot.axes, exact, levels, colors="k", linewidths=0.9, linestyles="--")
        keys = [Line2D([], [], color="teal", lw=2.5), Line2D([], [], color="k", lw=0.9, ls="--")]
        axes.legend(keys, ["computed", "exact"], loc="upper center", ncols=2, fontsize="small")
    _label(axes, snapshot, name)

    x0, x1, y0, y1 = _bounds(snapshot)
    rows, columns = np.nonzero(values >= levels[0])
    x, y = snapshot.axes[0][columns], snapshot.axes[1][rows]
    share = 1.4 * max((np.ptp(x) + snapshot.dx) / (x1 - x0), (np.ptp(y) + snapshot.dx) / (y1 - y0))
    if share < 1:
        half = share / 2 * np.array([-1, 1])
        axes.set_xlim((x.min() + x.max()) / 2 + half * (x1 - x0))
        axes.set_ylim((y.min() + y.max()) / 2 + half * (y1 - y0))
    return lines


def contours(snapshot: Snapshot, name: str) -> Figure:
    snapshot = flat(snapshot)
    figure, axes = _plane(snapshot)
    _add_colour_bar(figure, axes, draw_contours(axes, snapshot, name), name)
    return figure


def streamlines(snapshot: Snapshot, name: str, density: float = 1.5) -> Figure:
    """The lines of the velocity within a plane, over a map of a field."""
    snapshot = flat(snapshot)
    if len(snapshot.axes) == 1 or min(map(len, snapshot.axes)) < 2:
        raise InputError("streamlines need a plane that is at least two cells wide")
    if "velocity_x" not in snapshot.names:
        raise InputError("streamlines need a velocity, and this case has no [flow] table")
    figure = field_map(snapshot, name)
    axes = figure.axes[0]
    velocity = [snapshot.in_fluid(f"velocity_{a}") for a in snapshot.axis_names]
    shape = axes.get_box_aspect() ** 0.5
    style = {"color": "0.1", "linewidth": 0.7, "arrowsize": 0.7}
    axes.streamplot(*snapshot.axes, *velocity, density=(density / shape, density * shape), **style)
    axes.images[0].set_alpha(0.7)
    axes.axis(_bounds(snapshot))
    return figure


def along_line(snapshot: Snapshot, values: Array, along: str, at: float | None = None) -> Array:
    """A plane's values along one axis, interpolated to `at` on the other, or to its middle."""
    if len(snapshot.axes) == 1:
        return values
    is_row = along == snapshot.axis_names[0]
    across = snapshot.axes[1 if is_row else 0]
    at = float(across.mean()) if at is None else at
    if not across[0] - 0.501 * snapshot.dx <= at <= across[-1] + 0.501 * snapshot.dx:
        raise InputError(f"the line at {at:g} lies outside the domain")
    lines = values.T if is_row else values
    return np.array([np.interp(at, across, line) for line in lines])


def _draw_profile(axes: Any, line: Snapshot, name: str) -> None:
    (position,) = line.axes
    exact = line.exact(name)
    if exact is None:
        axes.plot(position, line.in_fluid(name))
    else:
        axes.plot(position, exact, "k", lw=1, label="exact")
        axes.plot(position, line.in_fluid(name), "o", ms=3.5, label="computed")
        axes.legend()
    axes.set(xlabel=line.axis_names, ylabel=name, title=_title(line, name))
    axes.grid(alpha=0.3)


def _line(snapshot: Snapshot, along: str, at: Sequence[float] = ()) -> Snapshot:
    if along not in list(snapshot.axis_names):
        raise InputError(
            f"there is no {along} here to go along. Use {' or '.join(snapshot.axis_names)}"
        )
    others = snapshot.axis_names.replace(along, "")
    if at and others and len(at) != len(others):
        raise InputError(f"a line along {along} needs --at to give {' and '.join(others)}")
    return flat(snapshot, [(axis, at[k] if at else None) for k, axis in enumerate(others)])


def profile(
    snapshot: Snapshot,
    name: str,
    along: str | None = None,
    at: float | Sequence[float] | None = None,
) -> Figure:
    """The field on a line, by default along the axis on which it changes most."""
    along = along or max(snapshot.axis_names, key=lambda axis: np.ptp(_line(snapshot, axis)[name]))
    figure, (axes,) = panels()
    _draw_profile(axes, _line(snapshot, along, [] if at is None else list(np.ravel(at))), name)
    return figure


def animate(run: Run, name: str, path: Path, frames_per_second: int = 8, cuts: Cuts = ()) -> None:
    """Writes all snapshots as a GIF, on one scale."""
    if len(run.steps) < 2:
        raise InputError("an animation needs two snapshots or more. Set output.interval")
    snapshots = [flat(run.snapshot(step), cuts) for step in run.steps]
    ranges = np.array([limits_of(snapshot.in_fluid(name), name) for snapshot in snapshots])
    limits = float(ranges.min()), float(ranges.max())
    figure, axes = _plane(snapshots[0])
    writer = PillowWriter(fps=frames_per_second)
    with writer.saving(figure, str(path), dpi=90):
        for snapshot in snapshots:
            axes.clear()
            if len(snapshot.axes) == 1:
                _draw_profile(axes, snapshot, name)
                axes.update_datalim([(snapshot.axes[0][0], limit) for limit in limits])
            else:
                _add_colour_bar(figure, axes, _draw_map(axes, snapshot, name, limits), name)
            writer.grab_frame()
            figure.set_layout_engine("none")  # later frames keep the first one's layout
