"""Closed surfaces for tests, as arrays [triangle][corner][axis], and STL files of them."""

import itertools

import numpy as np


def cube(parts=1):
    """The surface of [-1, 1]^3, with `parts` squares along each edge."""
    ticks = np.arange(-parts, parts + 1, 2) / parts
    grid = np.stack(np.broadcast_arrays(ticks[:, None], ticks, 1), axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    top = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)
    ends = top, -top[:, ::-1]
    return np.concatenate([np.roll(end, k, axis=2) for k, end in itertools.product(range(3), ends)])


def block(lower, upper):
    return np.where(cube() < 0, lower, upper)


def ball(centre, radius, parts):
    """It has 12 parts^2 triangles."""
    corners = cube(parts)
    return centre + radius * corners / np.linalg.norm(corners, axis=2, keepdims=True)


def write_binary(path, triangles):
    records = np.zeros(
        len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
    )
    records["corners"] = triangles
    header = b"solid, as some programs begin".ljust(80) + len(triangles).to_bytes(4, "little")
    path.write_bytes(header + records.tobytes())
    return path


def write_text(path, triangles):
    facet = " facet normal 0 0 0\n  outer loop\n" + 3 * "   vertex {:+e} {:e} {:E}\n"
    facets = [f"{facet}  endloop\n endfacet\n".format(*corners.flat) for corners in triangles]
    path.write_text(f"solid one vertex\n{''.join(facets)}endsolid one vertex\n", newline="\r\n")
    return path
