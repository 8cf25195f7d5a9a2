"""Obstacles from STL files, and many obstacles at once."""

import numpy as np
import pytest
from commands import ask, bits, refusal, run, toml, write_case
from surfaces import ball, block, cube, write_binary, write_text

CENTRE = np.array([0.52, 0.47, 0.5])


def case(folder, *insides, cells=16, **tables):
    folder.mkdir(exist_ok=True)
    return write_case(
        folder,
        {
            "grid": {"upper": [1, 1, 1], "cells": [cells] * 3},
            "time": {"dt": 0.1 / cells**2, "steps": 30},
            "flow": {"viscosity": 1, "acceleration": [1, 0.5, 0.25]},
            "obstacle": [{"inside": inside} for inside in insides],
        }
        | tables,
    )


def solved(folder, *insides, **more):
    return run(folder / "out", case(folder, *insides, **more))


def stl(folder, triangles, name="part.stl", write=write_binary, **keys):
    return {"file": str(write(folder / name, triangles)), **keys}


def box_formula(lower, upper):
    sides = [f"{a} - {x}, {x} - {b}" for x, a, b in zip("xyz", lower, upper, strict=True)]
    return f"max({', '.join(sides)})"


def ball_formula(centre, radius):
    return "sqrt((x - {})^2 + (y - {})^2 + (z - {})^2) - {}".format(*centre, radius)


def assert_same_flow(one, other, tolerance):
    first, second = one.snapshot(), other.snapshot()
    assert np.array_equal(first["solid"], second["solid"])
    for name in ("velocity_x", "velocity_y", "velocity_z"):
        assert np.abs(first[name] - second[name]).max() <= tolerance * first["speed"].max()


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([4.3, 3.9, 5.2], [9.6, 12.1, 10.7]),
        ([4, 4, 4], [9, 12, 10]),  # edges on links
        ([4.5, 4.5, 4.5], [9.5, 12.5, 10.5]),  # faces on cell centres
        ([7.2, -1, -1], [7.21, 17, 9.3]),  # a plate between the cells
        ([0, 4.2, 0], [16, 9.9, 16]),  # a slab that ends on the periodic sides
    ],
)
def test_a_block_is_the_wall_of_its_formula(tmp_path, lower, upper):
    ends = np.array([lower, upper]) / 16
    in_inches = stl(tmp_path, (block(*ends) - 0.3) / 0.0254, scale=0.0254, shift=[0.3] * 3)
    ends[ends == 0], ends[ends == 1] = -1, 2
    formula = solved(tmp_path / "formula", box_formula(*ends))
    assert_same_flow(solved(tmp_path, in_inches), formula, 1e-4)


def test_a_turned_cube_is_the_wall_of_its_formula(tmp_path):
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    planes = ["abs({} * (x - 0.5) + {} * (y - 0.5) + {} * (z - 0.5))".format(*row) for row in turn]
    formula = solved(tmp_path / "formula", f"max({', '.join(planes)}) - 0.25")
    text = stl(tmp_path, 0.5 + 0.25 * cube(3) @ turn, "PART.STL", write_text)
    assert_same_flow(solved(tmp_path, text), formula, 1e-4)


def test_shells_may_overlap_touch_or_hold_a_cavity(tmp_path):
    a, b, c = ([0.1] * 3, [0.47] * 3), ([0.3] * 3, [0.9] * 3), ([0.47, 0.1, 0.1], [0.8, 0.25, 0.25])
    hole = [0.55] * 3, [0.8] * 3
    shells = np.concatenate([block(*a), block(*b), block(*c), block(*hole)[:, ::-1]])
    solid = ", ".join(box_formula(*ends) for ends in (a, b, c))
    formula = solved(tmp_path / "formula", f"max(min({solid}), -{box_formula(*hole)})")
    assert_same_flow(solved(tmp_path, stl(tmp_path, shells)), formula, 1e-4)


def test_outside_keeps_the_fluid_within_a_pipe_beside_a_formula(tmp_path):
    pipe = stl(tmp_path, block([0, 0.11, 0.2], [1, 0.85, 0.77]), outside=True)
    wall = "-" + box_formula([-1, 0.11, 0.2], [2, 0.85, 0.77])
    pebble = ball_formula([0.5, 0.2, 0.3], 0.2)
    result = solved(tmp_path, pipe, pebble)
    assert_same_flow(result, solved(tmp_path / "formula", wall, pebble), 1e-4)
    assert not [warning for warning in result.summary["warnings"] if "obstacle" in warning]


def test_a_ball_nears_its_formula_as_the_square_of_its_triangles(tmp_path):
    def flow(name, inside):
        return solved(tmp_path / name, inside).summary["measurements"]["obstacle_0.force_x"]

    exact = flow("formula", ball_formula(CENTRE, 0.3))
    coarse, fine = (flow(f"{n}", stl(tmp_path, ball(CENTRE, 0.3, n))) / exact - 1 for n in (10, 40))
    assert abs(fine) < min(abs(coarse) / 8, 2e-3)


def test_bits_depend_on_neither_ranks_nor_restarts_nor_the_files_place(tmp_path):
    balls = np.concatenate([ball(CENTRE + [shift, 0, 0], 0.3, 6) for shift in (-0.6, 0.4)])
    path = case(tmp_path, stl(tmp_path, balls), ball_formula([0.7, 0.6, 0.6], 0.2))
    whole = run(tmp_path / "whole", path)
    parts = tmp_path / "parts"
    run(parts, path, "time.steps=11", "checkpoint.every_steps=11", ranks=6)
    (tmp_path / "part.stl").rename(tmp_path / "moved.stl")
    moved, restart = "obstacle[0].inside.file=moved.stl", ["--restart", "auto"]
    other = f"obstacle[0].inside={toml(stl(tmp_path, balls * 0.99, 'other.stl'))}"
    assert "differs from the one" in refusal(parts, path, other, options=restart)
    assert "scale" in refusal(parts, path, moved, "obstacle[0].inside.scale=0.9", options=restart)
    assert bits(run(parts, path, moved, options=restart, ranks=2)) == bits(whole)


def test_a_seam_of_rounding_is_closed(tmp_path):
    triangles = block([0] * 3, [0.4] * 3)
    triangles[0] += 1e-9
    assert ask("check", case(tmp_path, stl(tmp_path, triangles, shift=[0.3] * 3)))["warnings"] == []


def test_thin_and_cut_surfaces_get_warnings(tmp_path):
    plate = stl(tmp_path, block([0.2, 0.2, 0.5], [0.8, 0.8, 0.51]), "plate.stl")
    cut = stl(tmp_path, ball([0.5, 0.5, 0.9], 0.2, 4))
    thin, cut = [w for w in ask("check", case(tmp_path, plate, cut))["warnings"] if "obstacle" in w]
    assert "too thin" in thin
    assert "periodic front side" in cut


def test_bad_surfaces_get_one_error(tmp_path):
    def error(inside, ranks=1, **tables):
        message = refusal(tmp_path / "out", case(tmp_path, inside, **tables), ranks=ranks)
        assert "obstacle[0].inside" in message or "probe[0]" in message
        return message

    good = ball(CENTRE, 0.3, 2)
    assert "open surface" in error(stl(tmp_path, good[1:]), ranks=3)
    assert "opposite ways" in error(stl(tmp_path, [good[0, ::-1], *good[1:]]))
    assert "not finite" in error(stl(tmp_path, [good[0] * np.nan, *good[1:]]))
    assert "no triangles" in error(stl(tmp_path, good[:0]))
    assert "misses the domain" in error(stl(tmp_path, 1000 * good), ranks=2)
    assert "smaller than a cell" in error(stl(tmp_path, good, scale=1e-3))
    assert "scale" in error(stl(tmp_path, ball(CENTRE, 1.1, 1)))
    assert "Did you mean" in error(stl(tmp_path, good, scales=2))
    assert "inside the solid" in error(stl(tmp_path, good), probe=[{"at": [0.5] * 3}])
    assert "does not exist" in error({"file": "absent.stl"})
    flat = {"grid": {"upper": [1, 1], "cells": [8, 8]}, "flow": {"viscosity": 1}}
    assert "three dimensions" in error(stl(tmp_path, good), **flat)
    for write in (write_binary, write_text):
        path = write(tmp_path / "cut.stl", good)
        path.write_bytes(path.read_bytes()[:-70])
        assert "cut short" in error({"file": "cut.stl"})


def test_many_balls_are_the_same_as_one_formula_that_cannot_be_narrowed(tmp_path):
    centres = np.random.default_rng(3).random((60, 3)).round(5)
    balls = [ball_formula(centre, 0.07) for centre in centres]
    plain = "0.5 - " + " - ".join(f"({ball} < 0)" for ball in balls)
    expected = solved(tmp_path / "plain", plain, cells=24)
    for name, insides in (("apart", balls), ("joined", [f"min({', '.join(balls)})"])):
        assert_same_flow(solved(tmp_path / name, *insides, cells=24), expected, 1e-9)
