"""The time to set up large geometries."""

from pathlib import Path

import numpy as np
from runs import HERE, SCRATCH, Case, print_table
from speed import side_of_cube


def _write_torus(path: Path, around: int, across: int) -> None:
    """A binary STL file of 2 * around * across triangles, within the unit cube."""
    u, v = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in (around, across)), indexing="ij")
    radius = 0.3 + 0.15 * np.cos(v)
    a = 0.5 + np.stack([radius * np.cos(u), radius * np.sin(u), 0.15 * np.sin(v)], axis=-1)
    b, c, d = (np.roll(a, shift, axis=(0, 1)) for shift in ((-1, 0), (-1, -1), (0, -1)))
    records = np.zeros(2 * u.size, [("normal", "<f4", 3), ("corners", "<f4", 9), ("spare", "<u2")])
    records["corners"] = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 9)
    path.write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())


def _round_bodies(count: int, dimensions: int, radius: float) -> str:
    places = np.random.default_rng(1).uniform(radius, 1 - radius, (count, dimensions)).round(4)
    squares = (" + ".join(map("({} - {})^2".format, "xyz", place)) for place in places)
    return ", ".join(f"{{ inside = 'sqrt({square}) - {radius}' }}" for square in squares)


def set_up(size: int, _rounds: int) -> None:
    torus = (SCRATCH / "torus.stl").resolve()
    _write_torus(torus, 1000, 500)
    rows = []
    for name, cells, obstacles in (
        ("A million triangles", [side_of_cube(size)] * 3, f"{{ inside.file = '{torus}' }}"),
        ("1,000 spheres", [side_of_cube(size)] * 3, _round_bodies(1000, 3, 0.04)),
        ("1,000 discs", [size // 4] * 2, _round_bodies(1000, 2, 0.008)),
    ):
        push = [1] + [0] * (len(cells) - 1)
        sets = (
            f"grid={{ upper = {[1] * len(cells)}, cells = {cells} }}",
            f"flow={{ viscosity = 1, acceleration = {push} }}",
            f"obstacle=[{obstacles}]",
            "time={ steps = 0 }",
        )
        seconds = Case(HERE / "cases/pack.toml", sets).summary()["seconds"]["total"]
        rows.append([f"{name}, {' x '.join(map(str, cells))}", f"{seconds:.1f}", "60"])
    torus.unlink()
    print_table(["Geometry", "Seconds to the first step", "Target"], rows)
