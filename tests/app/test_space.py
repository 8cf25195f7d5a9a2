"""Cases of three dimensions."""

import re

import numpy as np
import pytest
from commands import ask, bits, refusal, write_case
from cubes import FACES, GIVEN, beltrami, busy_box, on_faces, periodic_box
from small_cases import measured, solve
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

FD = "scheme.method=fd"


def gap(first, second):
    return np.abs(first - second).max() / np.abs(first).max()


@pytest.mark.parametrize(("a", "order"), [(1, (1, 2, 0)), (0.7, (2, 1, 0))])
def test_no_axis_is_special(tmp_path, a, order):
    plain, turned = (
        solve(tmp_path, busy_box(axes), f"scheme.a={a}", name=str(axes))
        for axes in ((0, 1, 2), order)
    )
    letters = {"xyz"[k]: "xyz"[order[k]] for k in range(3)}
    faces = {FACES[k]: FACES[2 * order[k // 2] + k % 2] for k in range(6)}

    def renamed(name):
        name = re.sub(r"(?<=_)[xyz](?![a-z])", lambda found: letters[found[0]], name)
        return re.sub(r"^[a-z]+(?=\.)", lambda found: faces.get(found[0], found[0]), name)

    for name in ("phi", "pressure", "velocity_x", "velocity_y", "velocity_z"):
        values = turned.snapshot()[renamed(name)].T.transpose(order)
        assert gap(plain.snapshot()[name].T, values) < 1e-9, name
    for name, value in plain.summary["measurements"].items():
        other = turned.summary["measurements"][renamed(name)]
        assert other == pytest.approx(value, rel=1e-8, abs=1e-13), name


def post_in_a_channel(cells, depth=0, lid=None):
    """A flat case, or one that is `depth` cells deep."""
    deep = 1 if depth else 0
    inflow = ["0.4 * y * (1 - y) * (1 - exp(-4 * t^2))", 0] + [0] * deep
    post = {"name": "post", "inside": "hypot(x - 0.7, y - 0.47) - 0.17", "scalar": {"value": 1}}
    return {
        "grid": {
            "upper": [2, 1] + [depth / cells] * deep,
            "cells": [2 * cells, cells] + [depth] * deep,
        },
        "time": {"dt": "4 * dx^2", "end": 2},
        "flow": {"viscosity": 0.02, "acceleration": [0, "0.05 * phi"] + [0] * deep},
        "scalar": {"diffusivity": 0.02},
        "boundary": {
            "left": {"flow": {"velocity": inflow}, "scalar": {"value": 0}},
            "right": {"flow": {"pressure": 0}, "scalar": "outflow"},
            "bottom": {"flow": "wall", "scalar": {"flux": 0.01}},
            "top": {"flow": "wall", "scalar": "no-flux"},
        }
        | ({"back": lid, "front": lid} if lid else {}),
        "obstacle": [post],
        "probe": [{"name": "wake", "at": [1.1, 0.4] + [0.03] * deep}],
    }


@pytest.mark.parametrize(("a", "lid"), [(1, None), (0.7, {"flow": "slip", "scalar": "no-flux"})])
def test_a_case_that_is_uniform_in_z_matches_its_twin(tmp_path, a, lid):
    coarse, fine, slab = (
        solve(tmp_path, post_in_a_channel(*size), f"scheme.a={a}", name=str(k))
        for k, size in enumerate([(20,), (40,), (20, 2, lid)])
    )
    is_fluid = coarse.snapshot()["solid"] == 0
    is_open = fine.snapshot()["solid"].reshape(20, 2, 40, 2).sum(axis=(1, 3)) == 0
    for name in ("phi", "pressure", "velocity_x", "velocity_y"):
        plane = coarse.snapshot()[name]
        error = (plane - fine.snapshot()[name].reshape(20, 2, 40, 2).mean(axis=(1, 3)))[is_open]
        difference = (slab.snapshot()[name] - plane)[:, is_fluid]
        assert np.mean(difference**2) < np.mean(error**2), name
    assert np.abs(slab.snapshot()["velocity_z"]).max() < 1e-15
    flat, deep = coarse.summary["measurements"], slab.summary["measurements"]
    for name in ("post.force_x", "post.flux", "bottom.flux", "scalar_mass"):
        assert deep[name] == pytest.approx(0.1 * flat[name], rel=0.01), name
    assert deep["wake.velocity_x"] == pytest.approx(flat["wake.velocity_x"], rel=0.01)


RANK_CASES = {
    "sides": (busy_box(), ()),
    "fused": (busy_box(), ("scheme.a=0.7", "parallel.steps_per_exchange=3")),
    "periodic": (periodic_box(), ()),
    "fd": (periodic_box(), (FD, "scheme.a=0.7")),
}


@pytest.mark.parametrize(
    ("case", "counts"),
    [("fused", [8])]
    + [pytest.param(case, [2, 6, 8, 12], marks=pytest.mark.long) for case in RANK_CASES],
)
def test_bits_do_not_depend_on_the_ranks(tmp_path, case, counts):
    tables, sets = RANK_CASES[case]
    expected = solve(tmp_path, tables, *sets, "parallel.steps_per_exchange=1")
    for ranks in counts:
        cuts = ["-da_processors_x", "2"] if ranks > 6 else []
        split = solve(tmp_path, tables, *sets, name=str(ranks), ranks=ranks, options=cuts)
        assert bits(split) == bits(expected), split.summary["split"]
        assert split.summary["measurements"] == pytest.approx(
            expected.summary["measurements"], rel=1e-13, abs=1e-17
        )


# Rows longer than a strip, and more of them than a band has.
@pytest.mark.parametrize(
    ("tables", "sets"),
    [(busy_box(cells=(523, 35, 8)), ()), (periodic_box((523, 35, 5)), (FD,))],
)
def test_tiles_fused_steps_and_restarts_keep_the_bits(tmp_path, tables, sets):
    whole = solve(tmp_path, tables, *sets, "checkpoint.every_steps=5", "checkpoint.keep=3")
    restart = ["--restart", whole.folder / "checkpoint_00000005.h5"]
    fused = *sets, "parallel.steps_per_exchange=3"
    resumed = solve(tmp_path, tables, *fused, name="resumed", options=restart, ranks=2)
    assert resumed.summary["steps_taken"] == 7
    assert bits(resumed) == bits(whole)


@pytest.mark.parametrize("a", [1, 0.7])
def test_skipping_solid_stretches_changes_no_fluid_cell(tmp_path, a):
    pores = "min(hypot(y - 5 - 3 * sin(x / 9), z - 4) - 2.2, abs(mod(x + y, 61) - 30) - 3.1)"
    tables = periodic_box((539, 36, 9)) | {
        "flow": {"viscosity": 0.1, "acceleration": ["1e-4 * (1 + sin(kx) * cos(kz))", 0, 1e-5]},
        "scheme": {"a": a},
        "obstacle": [{"inside": f"-{pores}"}],
    }
    fast = solve(tmp_path, tables, "parallel.steps_per_exchange=2").snapshot()
    plain = solve(tmp_path, tables, "parallel.simd=reference", name="plain").snapshot()
    assert fast["solid"].mean() > 0.75
    for name in ("phi", "pressure", "velocity_x", "velocity_z"):
        assert gap(plain[name], fast[name]) < 1e-11, name


@pytest.mark.parametrize(
    ("a", "lattice", "closed"),
    [(1, "D3Q19", False), (0.7, "D3Q19", True), (1, "D3Q7", True), (0.7, "D3Q7", False)],
)
def test_finite_differences_equal_lattice_boltzmann(tmp_path, a, lattice, closed):
    faces = [{"value": 1}, "outflow", {"flux": 1e-3}, "no-flux", "no-flux", {"value": "x / 20"}]
    tables = periodic_box((21, 17, 19)) | {"boundary": on_faces("scalar", faces) if closed else {}}
    sets = f"scheme.a={a}", f"scalar.lattice={lattice}", "time.steps=40"
    lb, fd = (solve(tmp_path, tables, *sets, *more, name=str(more)) for more in ((), (FD,)))
    assert fd.summary["method"] == "fd"
    assert gap(lb.snapshot()["phi"], fd.snapshot()["phi"]) < 1e-10


def test_a_flow_is_refused_finite_differences_with_the_figures(tmp_path):
    message = refusal(tmp_path / "out", write_case(tmp_path, beltrami(8)), FD)
    assert re.search(r"\d{4,} weights on 6 past levels.* \d+ numbers for each cell", message)


def test_a_grid_of_4096_cubed_is_checked_for_32768_ranks(tmp_path):
    tables = beltrami(4096, 3, [GIVEN] * 6)
    checked = ask("check", write_case(tmp_path, tables), options=["--ranks", "32768"])
    assert np.prod(checked["split"]) == 32768
    assert 72 < checked["memory_bytes"] / 4096**3 < 90


def test_probes_and_totals_are_exact_for_a_quadratic(tmp_path):
    places = [[1.4, -1.3, 3.9], [1, -2, 3], [1.93, -1, 4.5], [1.5, -1.5, 3.01]]
    field = "1 + x * y - 2 * y * z + 3 * z * x"
    tables = {
        "grid": {"lower": [1, -2, 3], "upper": [2, -1, 4.5], "cells": [6, 6, 9]},
        "time": {"steps": 0},
        "scalar": {"diffusivity": 1, "initial": field},
        "boundary": on_faces("scalar", ["no-flux"] * 6),
        "probe": [{"at": at} for at in places],
        "integral": [{"name": "depth", "value": "z"}],
    }
    found = measured(tmp_path, tables)
    for k, (x, y, z) in enumerate(places):
        assert found[f"probe_{k}.phi"] == pytest.approx(1 + x * y - 2 * y * z + 3 * z * x, 1e-11)
    assert found["depth"] == pytest.approx(1.5 * 3.75, 1e-13)
    assert found["mass"] == pytest.approx(1.5 * (1 - 2.25 + 11.25 + 16.875), 1e-13)


def test_vtk_reads_a_snapshot_as_a_volume(tmp_path):
    tables = {
        "grid": {"lower": [1, -2, 4], "upper": [4.5, 0.5, 7], "cells": [7, 5, 6]},
        "time": {"steps": 0},
        "scalar": {"diffusivity": 1, "initial": "x + 10 * y + 100 * z", "reference": 0},
    }
    folder = solve(tmp_path, tables, ranks=2).folder
    for stride, count in ((1, 210), (2, 36)):
        reader = vtkXdmfReader()
        reader.SetFileName(str(folder / "fields.xdmf"))
        reader.SetStride(stride, stride, stride)
        reader.UpdateTimeStep(0)
        image = reader.GetOutputDataObject(0)
        values = vtk_to_numpy(image.GetPointData().GetArray("phi"))
        x, y, z = np.array([image.GetPoint(k) for k in range(count)]).T
        assert np.array_equal(values, x + 10 * y + 100 * z)
