"""A volume drawn as a block with one corner cut out, from six slices."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from gpmrt_post import fields
from gpmrt_post.canvas import panels
from gpmrt_post.errors import InputError
from gpmrt_post.reader import Array, Snapshot

_ON_PAPER = {"x": (0.91, -0.19), "y": (0.0, 0.9), "z": (-0.42, -0.41)}
_LIGHT = {"x": 0.68, "y": 1.0, "z": 0.86}  # on the faces across each axis


def _on_paper(place: dict[str, float]) -> Array:
    return np.asarray(sum(at * np.array(_ON_PAPER[axis]) for axis, at in place.items()))


def cutaway(snapshot: Snapshot, name: str, cuts: fields.Cuts = ()) -> Figure:
    """The corner beyond the cuts is left out. They lie by default in the middle of each axis."""
    if len(snapshot.axes) != 3:
        raise InputError("a cutaway needs three dimensions. Draw a map")
    centres = dict(zip("xyz", snapshot.axes, strict=True))
    low = {axis: float(x[0] - snapshot.dx / 2) for axis, x in centres.items()}
    high = {axis: float(x[-1] + snapshot.dx / 2) for axis, x in centres.items()}
    wanted = {axis: snapshot.slice(axis, dict(cuts).get(axis)).cuts[axis] for axis in "xyz"}
    kept = {axis: max(1, round((wanted[axis] - low[axis]) / snapshot.dx)) for axis in "xyz"}
    cut = {axis: low[axis] + kept[axis] * snapshot.dx for axis in "xyz"}
    faces = [
        (axis, corner, snapshot.slice(axis, corner[axis] - snapshot.dx / 2).in_fluid(name))
        for corner in (cut, high)
        for axis in "xyz"
    ]
    colours, limits = fields.colour_scale(
        fields.limits_of(np.concatenate([values.ravel() for *_, values in faces]), name)
    )
    scale = ScalarMappable(Normalize(*limits), colours)

    figure, (axes,) = panels(size=(6.6, 5.4))
    for axis, corner, values in faces:
        across, up = list("xyz".replace(axis, ""))
        pixels = scale.to_rgba(values)
        pixels[..., :3] *= _LIGHT[axis]
        is_beyond = np.zeros(values.shape, bool)
        is_beyond[kept[up] :, kept[across] :] = True
        pixels[..., 3] = is_beyond == (corner is cut)
        columns = [_ON_PAPER[across], _ON_PAPER[up], _on_paper({axis: corner[axis]})]
        skew = Affine2D.from_values(*np.array(columns).ravel()) + axes.transData
        extent = low[across], high[across], low[up], high[up]
        axes.imshow(pixels, origin="lower", extent=extent, transform=skew, interpolation="nearest")
        a, b = ([(cut if corner is cut else low)[k], high[k]] for k in (across, up))
        outline = (
            ([a[0], a[1], a[1], a[0], a[0]], [b[0], b[0], b[1], b[1], b[0]])
            if corner is cut
            else ([cut[across], a[0], a[0], a[1], a[1]], [b[1], b[1], b[0], b[0], cut[up]])
        )
        axes.plot(*outline, transform=skew, color="0.15", lw=0.9)

    corners = np.array(
        [
            _on_paper(base | {k: other[k]})
            for base, other in ((low, high), (high, low))
            for k in "xyz"
        ]
    )
    margin = 0.02 * np.ptp(corners)
    ends = np.column_stack([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
    axes.set(xlim=ends[0], ylim=ends[1], title=f"{name} at t = {snapshot.time:.6g}")
    for axis, on_edge, offset in (
        ("x", "z", (-4, -14)),
        ("y", "z", (-14, 0)),
        ("z", "x", (8, -10)),
    ):
        middle = low | {on_edge: high[on_edge], axis: (low[axis] + high[axis]) / 2}
        axes.annotate(axis, _on_paper(middle), offset, textcoords="offset points")
    axes.set_axis_off()
    figure.colorbar(scale, ax=axes, label=name, shrink=0.7)
    return figure
