"""A run's output folder, as NumPy arrays."""

import copy
import csv
import json
import math
import re
import tomllib
from collections.abc import Callable
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpmrt_post.errors import InputError, missing
from gpmrt_post.formula import Evaluator

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]
Window = dict[str, range]  # cells along x, y and z


def _column(texts: list[str]) -> NDArray[Any]:
    try:
        return np.array([float(text or "nan") for text in texts])
    except ValueError:
        return np.array(texts)


def read_table(path: str | Path) -> Table:
    """The columns of a CSV file, by name. An empty number is NaN."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        header, *rows = list(csv.reader(file)) or [[]]
    rows = [row for row in rows if len(row) == len(header)]  # a live run's last row may be cut
    if not rows:
        raise InputError(f"{path} has no rows")
    names = [re.sub(r"^'(?=[-=+@\t])", "", name) for name in header]
    return {name: _column([row[k] for row in rows]) for k, name in enumerate(names)}


def column(table: Table, name: str) -> NDArray[Any]:
    if name not in table:
        raise missing("column", name, table)
    return table[name]


def _index(window: Window) -> tuple[slice, ...]:
    return tuple(slice(cells.start, cells.stop) for cells in reversed(window.values()))


def _length(components: list[Array]) -> Array:
    return reduce(np.hypot, components)


class Snapshot:
    """The fields at one step. `snapshot["phi"]` has the shape [nz, ny, nx], [ny, nx] or [nx]."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self._open() as file:
            if "case" not in file.attrs or "format_version" in file.attrs:
                raise InputError(f"{path} is not a snapshot. Give a folder, or a fields_*.h5")
            self.step = int(file.attrs["step"])
            self.time = float(file.attrs["time"])
            self.case: dict[str, Any] = tomllib.loads(file.attrs["case"].decode())
            self._datasets = [name for name in file if not name.endswith(".3d")]
        grid = self.case["grid"]
        self.dx: float = (grid["upper"][0] - grid["lower"][0]) / grid["cells"][0]
        self._centres: dict[str, Array] = {
            axis: lower + (np.arange(count) + 0.5) * self.dx
            for axis, lower, count in zip("xyz", grid["lower"], grid["cells"], strict=False)
        }
        self.cuts: dict[str, float] = {}  # where a slice lies, on the axes that it has lost
        derived = ["speed", "vorticity"] if "velocity_x" in self._datasets else []
        if "velocity_z" in self._datasets:
            derived += ["vorticity_x", "vorticity_y", "vorticity_z"]
        self.names: list[str] = list(dict.fromkeys(self._datasets + derived))

    @property
    def axis_names(self) -> str:
        return "".join(axis for axis in self._centres if axis not in self.cuts)

    @property
    def axes(self) -> list[Array]:
        """The cell centres along each of `axis_names`."""
        return [self._centres[axis] for axis in self.axis_names]

    def slice(self, axis: str, at: float | None = None) -> "Snapshot":
        """The plane or line where `axis` is `at`, by default its middle. It is interpolated between
        the two nearest layers of cells, and reads no others."""
        if axis not in list(self.axis_names):
            raise missing("axis", axis, self.axis_names)
        low, high = self._centres[axis][[0, -1]] + np.array([-0.5, 0.5]) * self.dx
        at = (low + high) / 2 if at is None else at
        if not low - 1e-3 * self.dx <= at <= high + 1e-3 * self.dx:
            raise InputError(
                f"{axis} = {at:g} lies outside the domain, which is from {low:g} to {high:g}"
            )
        result = copy.copy(self)
        result.cuts = self.cuts | {axis: 0.0 if abs(at) < 1e-9 * self.dx else float(at)}
        return result

    def _open(self) -> Any:
        """Without HDF5's sieve buffer, which would read a whole volume for a slice across x."""
        with h5py.File(self.path, "r", locking=False) as file:
            access = file.id.get_access_plist()
        access.set_sieve_buf_size(0)
        return h5py.File(h5py.h5f.open(bytes(self.path), h5py.h5f.ACC_RDONLY, access))

    def _sample(self, values_in: Callable[[Window], Array]) -> Array:
        """Takes values on the layers around the cuts, and interpolates them."""
        window = {axis: range(len(centres)) for axis, centres in self._centres.items()}
        shares = {}
        for axis, at in self.cuts.items():
            index = round(float(np.interp(at, self._centres[axis], window[axis])), 9)
            window[axis] = range(math.floor(index), math.ceil(index) + 1)
            shares[axis] = index % 1
        values = values_in(window)
        for axis, position in zip(window, reversed(range(len(window))), strict=True):
            if axis in shares:
                lower, upper = values.take(0, position), values.take(-1, position)
                values = np.asarray(lower + shares[axis] * (upper - lower))
        return values

    def _read(self, name: str, window: Window) -> Array:
        if name not in self.names:
            raise missing("field", name, self.names)
        if name in self._datasets:
            with self._open() as file:
                return np.asarray(file[name][_index(window)])
        if name == "speed":
            return _length([self._read(f"velocity_{axis}", window) for axis in window])
        if name == "vorticity" and len(window) == 3:
            return _length([self._read(f"vorticity_{axis}", window) for axis in window])
        first, second = list({"vorticity_x": "yz", "vorticity_y": "zx"}.get(name, "xy"))
        return self._slope(second, first, window) - self._slope(first, second, window)

    def _slope(self, component: str, axis: str, window: Window) -> Array:
        """Of a component of the velocity, by central differences."""
        cells, count = window[axis], len(self._centres[axis])
        wider = range(max(cells.start - 1, 0), min(cells.stop + 1, count))
        values = self._read(f"velocity_{component}", window | {axis: wider})
        if count == 1:
            return np.zeros_like(values)
        position = list(reversed(window)).index(axis)
        slopes: Array = np.gradient(values, self.dx, axis=position)
        return np.asarray(slopes.take(np.array(cells) - wider.start, position))

    def __getitem__(self, name: str) -> Array:
        return self._sample(lambda window: self._read(name, window))

    @property
    def scalars(self) -> dict[str, Any]:
        """Each scalar's table in the case, by its name."""
        plain = {"phi": self.case["scalar"]} if "scalar" in self.case else {}
        return {**plain, **self.case.get("scalars", {})}

    @property
    def main_field(self) -> str:
        return next(iter(self.scalars), "speed")

    def in_fluid(self, name: str) -> Array:
        """The field, with NaN in solid cells."""
        if "solid" not in self.names or name == "solid":
            return self[name]
        return np.where(self["solid"] > 0, np.nan, self[name])

    def exact(self, name: str) -> Array | None:
        """The case's exact solution at the cell centres, if it has one."""
        flow = self.case.get("flow", {}).get("exact", {})
        velocity = flow.get("velocity", [None])
        fields = {
            **{scalar: [table.get("exact")] for scalar, table in self.scalars.items()},
            "pressure": [flow.get("pressure")],
            "speed": velocity,
            **{f"velocity_{axis}": [field] for axis, field in zip("xyz", velocity, strict=False)},
        }.get(name, [None])
        if None in fields:
            return None

        def values_in(window: Window) -> Array:
            backwards = list(reversed(window))
            centres = np.ix_(*(self._centres[axis][window[axis]] for axis in backwards))
            known = {"t": np.float64(self.time), "dx": self.dx, "dt": self.case["time"]["dt"]}
            known |= zip(backwards, centres, strict=True)
            evaluate = Evaluator(self.case.get("constants", {}), known, _index(window))
            zeros = np.zeros([len(window[axis]) for axis in backwards])
            values: list[Array] = [evaluate(field) + zeros for field in fields]
            return _length(values) if name == "speed" else values[0]

        return self._sample(values_in)


class Run:
    """An output folder, or one snapshot in it."""

    def __init__(self, path: str | Path) -> None:
        path = Path(path)
        if not path.exists():
            raise InputError(f"{path} does not exist")
        self.folder = path if path.is_dir() else path.parent
        named = [(re.fullmatch(r"fields_(\d+)\.h5", p.name), p) for p in self.folder.iterdir()]
        self._files = {int(match[1]): file for match, file in named if match}
        if not path.is_dir():
            self._files = {Snapshot(path).step: path}
        self.steps = sorted(self._files)

    def snapshot(self, step: int | None = None) -> Snapshot:
        """The snapshot at that step, or the last one."""
        if not self.steps:
            raise InputError(f"{self.folder} has no snapshots")
        if step is not None and step not in self._files:
            raise missing("snapshot at step", str(step), map(str, self.steps))
        return Snapshot(self._files[self.steps[-1] if step is None else step])

    @cached_property
    def history(self) -> Table:
        return read_table(self.folder / "history.csv")

    @cached_property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "summary.json").read_bytes()))
