"""A run's output folder, as NumPy arrays."""

import csv
import json
import re
import tomllib
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpmrt_post.errors import InputError, missing
from gpmrt_post.formula import Evaluator

Array = NDArray[np.float64]
Table = dict[str, NDArray[Any]]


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


class Snapshot:
    """The fields at one step. `snapshot["phi"]` has the shape [ny, nx], or [nx]."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self._open() as file:
            if "case" not in file.attrs or "format_version" in file.attrs:
                raise InputError(f"{path} is not a snapshot. Give a folder, or a fields_*.h5")
            self.step = int(file.attrs["step"])
            self.time = float(file.attrs["time"])
            self.case: dict[str, Any] = tomllib.loads(file.attrs["case"].decode())
            self.names: list[str] = [name for name in file if not name.endswith(".3d")]
        grid = self.case["grid"]
        self.dx: float = (grid["upper"][0] - grid["lower"][0]) / grid["cells"][0]
        self.axes: list[Array] = [
            lower + (np.arange(count) + 0.5) * self.dx
            for lower, count in zip(grid["lower"], grid["cells"], strict=True)
        ]
        if "velocity_x" in self.names:
            self.names += ["speed", "vorticity"]

    def _open(self) -> Any:
        return h5py.File(self.path, "r", locking=False)

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise missing("field", name, self.names)
        values: Array
        if name == "speed":
            values = np.hypot(self["velocity_x"], self["velocity_y"])
        elif name == "vorticity":
            values = np.gradient(self["velocity_y"], self.dx, axis=1)
            values -= np.gradient(self["velocity_x"], self.dx, axis=0)
        else:
            with self._open() as file:
                values = file[name][()]
        return values

    @property
    def main_field(self) -> str:
        return "phi" if "phi" in self.names else "speed"

    def in_fluid(self, name: str) -> Array:
        """The field, with NaN in solid cells."""
        if "solid" not in self.names or name == "solid":
            return self[name]
        return np.where(self["solid"] > 0, np.nan, self[name])

    def exact(self, name: str) -> Array | None:
        """The case's exact solution at the cell centres, if it has one."""
        flow = self.case.get("flow", {}).get("exact", {})
        velocity = flow.get("velocity", [None, None])
        fields = {
            "phi": [self.case.get("scalar", {}).get("exact")],
            "pressure": [flow.get("pressure")],
            "velocity_x": velocity[:1],
            "velocity_y": velocity[1:],
            "speed": velocity,
        }.get(name, [None])
        if None in fields:
            return None
        place = dict(zip("xy", np.meshgrid(*self.axes), strict=False))
        numbers = {"t": np.float64(self.time), "dx": self.dx, "dt": self.case["time"]["dt"]}
        evaluate = Evaluator(self.case.get("constants", {}), place | numbers)
        values = [evaluate(field) + np.zeros_like(place["x"]) for field in fields]
        result: Array = np.hypot(values[0], values[1]) if name == "speed" else values[0]
        return result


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
