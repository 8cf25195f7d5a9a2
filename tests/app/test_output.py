"""What a run writes and prints."""

import shutil

import numpy as np
import pytest
from commands import GPMRT, ROOT, call, gpmrt, run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from gpmrt_post import Run


def test_vtk_reads_a_moved_time_series(tmp_path):
    grid = "grid={ lower = [1, -2], upper = [4.5, 0.5], cells = [7, 5] }"
    sets = "time={ dt = 0.5, end = 2 }", "output.interval=1", "scalar.initial=x + 10 * y"
    run(tmp_path / "first", "gauss_hill", grid, *sets, ranks=2)
    moved = Run((tmp_path / "first").rename(tmp_path / "moved here"))

    reader = vtkXdmfReader()
    reader.SetFileName(str(moved.folder / "fields.xdmf"))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == (0, 1, 2)
    for time, step in zip(times, moved.steps, strict=True):
        reader.UpdateTimeStep(time)
        image = reader.GetOutputDataObject(0)
        values = vtk_to_numpy(image.GetPointData().GetArray("phi"))
        x, y, _ = np.array([image.GetPoint(k) for k in range(35)]).T
        assert np.array_equal(values, moved.snapshot(step)["phi"].ravel())
        assert time > 0 or np.array_equal(values, x + 10 * y)


def read_with_vtk(folder, time, name, stride=(1, 1, 1), piece=(0, 1)):
    """The points' x and y, and the field's values there."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / "fields.xdmf"))
    reader.SetStride(*stride)
    reader.UpdateTimeStep(time, *piece)
    image = reader.GetOutputDataObject(0)
    x, y, _ = np.array([image.GetPoint(k) for k in range(image.GetNumberOfPoints())]).T
    return x, y, vtk_to_numpy(image.GetPointData().GetArray(name)).copy()


@pytest.mark.parametrize(
    ("case", "grid", "field"),
    [
        ("gauss_hill", "{ lower = [1, -2], upper = [5.5, 1.5], cells = [9, 7] }", "x + 10 * y"),
        ("sine_wave", "{ upper = [4.5], cells = [9] }", "x"),
    ],
)
def test_vtk_reads_a_part_of_a_snapshot(tmp_path, case, grid, field):
    sets = "time={ dt = 0.5, end = 0.5 }", "output.interval=0.5", f"scalar.initial={field}"
    whole = run(tmp_path, case, f"grid={grid}", *sets).snapshot(0)
    assert whole.names == ["phi"]
    for part in ({"stride": (2, 2, 1)}, {"piece": (0, 2)}, {"piece": (1, 2)}):
        x, y, values = read_with_vtk(tmp_path, 0, "phi", **part)
        assert 1 < len(values) < whole["phi"].size
        assert np.array_equal(values, x + 10 * y if "y" in field else x)


def test_the_index_keeps_snapshots_of_the_first_release(tmp_path):
    stored = ROOT / "tests/data/format_1"
    shutil.copy(stored / "fields.h5", tmp_path / "fields_00000005.h5")  # as if it came earlier
    checkpoint = shutil.copy(stored / "checkpoint_lb.h5", tmp_path / "checkpoint_00000010.h5")
    both = run(tmp_path, stored / "case.toml", "time.steps=30", options=["--restart", checkpoint])
    for step in (5, 30):
        *_, values = read_with_vtk(tmp_path, step, "phi", stride=(2, 2, 1))
        assert np.array_equal(values, both.snapshot(step)["phi"][::2, ::2].ravel())


def test_the_summary_and_history_describe_the_fields(tmp_path):
    result = run(tmp_path, "taylor_green", "flow.density=2", ranks=2)
    summary, last = result.summary, result.snapshot()
    assert (summary["status"], summary["steps"], summary["ranks"]) == ("finished", 128, 2)
    assert summary["mlups"] == pytest.approx(32 * 32 * 128 / summary["seconds"]["stepping"] / 1e6)
    error = last["velocity_x"] - last.exact("velocity_x")
    expected = {"rmse": np.sqrt(np.mean(error**2)), "max": np.abs(error).max()}
    assert summary["errors"]["velocity_x"] == pytest.approx(expected, rel=1e-8)
    assert list(result.history["step"]) == [0, 100, 128]
    assert result.history["mass"] == pytest.approx(2, rel=1e-13)
    assert result.history["pressure_max"][-1] == last["pressure"].max()


def test_petsc_options_pass_through(tmp_path):
    options = ["--output", tmp_path, "-log_view", "-da_processors_x", "2"]
    printed = gpmrt("run", "taylor_green", options=options, ranks=2).stdout
    assert all(f" {stage}:" in printed for stage in ("setup", "compute", "halo", "output"))
    assert Run(tmp_path).summary["split"] == [2, 1]


def test_version_names_the_libraries():
    printed = call(GPMRT, "--version").stdout
    assert all(name in printed for name in ("gpmrt 1.", "MPI", "PETSc", "HDF5", "Highway"))


@pytest.mark.parametrize(
    ("case", "method", "planes"),
    [("taylor_green", "lb", 5), ("gauss_hill", "lb", 3), ("gauss_hill", "fd", 7)],
)
def test_peak_memory_is_that_of_the_fields(tmp_path, case, method, planes):
    """The DMDA's 20 bytes a cell are gone before the fields are allocated."""
    sets = "time.steps=4", "output.fields=false", f"scheme.method={method}"
    empty, full = (
        run(tmp_path / str(n), case, f"grid.cells=[{n}, {n}]", *sets).summary["peak_memory_bytes"]
        for n in (32, 2048)
    )
    assert (full - empty) / 2048**2 == pytest.approx(8 * planes, abs=5)
