"""Scans on their way to an obstacle, and slices of snapshots in three dimensions."""

import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from PIL import Image

from gpmrt_post import Snapshot, fields, scaling
from gpmrt_post.cli import main
from gpmrt_post.cutaway import cutaway

SOLID = np.random.default_rng(1).random((11, 6, 8)) < 0.3  # [nz][ny][nx]
GREYS = np.where(SOLID, 0, 255).astype(np.uint8)


def post(*arguments):
    return main([str(word) for word in arguments])


def converted(path, *options):
    assert post("obstacle", *options, path) == 0
    with h5py.File(path.with_suffix(".h5")) as file:
        return file["inside"][()]


def save_pages(path, volume, **options):
    first, *others = [Image.fromarray(layer[::-1]) for layer in volume]
    first.save(path, save_all=True, append_images=others, **options)
    return path


def save_folder(folder, volume):
    folder.mkdir()
    for z, layer in enumerate(volume):
        Image.fromarray(layer[::-1]).save(folder / f"core2_{z}.png")
    (folder / "notes.txt").write_text("not a slice")
    return folder


def save_array(path, volume):
    np.save(path, volume)
    return path


@pytest.mark.parametrize(
    "save",
    [
        lambda to: save_pages(to / "a.tif", GREYS),
        lambda to: save_pages(to / "a.tif", GREYS, compression="tiff_lzw"),
        lambda to: save_pages(to / "a.tif", GREYS // 255),
        lambda to: save_pages(to / "a.tif", ~SOLID),
        lambda to: save_pages(to / "a.tif", GREYS.astype(np.uint16) * 9 + 20000),
        lambda to: save_folder(to / "a", GREYS),
        lambda to: save_array(to / "a.npy", ~SOLID),
        lambda to: save_array(to / "a.npy", np.asfortranarray(GREYS - 1000.0)),
    ],
)
def test_each_kind_of_scan_gives_the_same_solid(tmp_path, save):
    assert np.array_equal(converted(save(tmp_path)), np.where(SOLID, -0.5, 0.5))


def test_raw_data_take_their_shape_type_and_level_from_the_options(tmp_path, capsys):
    values = np.arange(SOLID.size).reshape(SOLID.shape)
    values.astype(">u2").tofile(tmp_path / "a.raw")
    options = "--dtype", ">u2", "--level", 131.5, "--invert", "--shape", 8, 6, 11
    assert np.array_equal(converted(tmp_path / "a.raw", *options) < 0, values > 131.5)
    assert "cells = [8, 6, 11]  # 75.0% solid" in capsys.readouterr().out


@pytest.mark.parametrize("cells", [(5, 4, 3), (9, 13, 25), (8, 6, 1)])
def test_resampling_treats_z_as_it_treats_x(tmp_path, cells):
    options = "--threshold", 0.7, "--cells"
    direct = converted(save_array(tmp_path / "a.npy", GREYS), *options, *cells)
    turned = converted(save_array(tmp_path / "b.npy", GREYS.T), *options, *cells[::-1])
    assert direct == pytest.approx(turned.T, abs=1e-6)


def test_a_volume_need_not_fit_in_memory(tmp_path):
    volume = np.zeros((1024, 64, 64), np.uint8)
    volume[::2] = 1
    path = save_array(tmp_path / "a.npy", volume)
    tracemalloc.start()
    assert post("obstacle", path) == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < volume.nbytes / 4


def test_bad_scans_get_one_message_and_spoil_no_file(tmp_path, capsys):
    output = tmp_path / "kept.h5"
    with h5py.File(output, "w") as file:
        file["inside"], file["other"] = [1.0], [2.0]

    def refusal(path, *options):
        assert post("obstacle", path, "-o", output, *options) != 0
        (line,) = capsys.readouterr().err.splitlines()
        return line

    raw = tmp_path / "a.raw"
    GREYS.tofile(raw)
    assert "--shape" in refusal(raw)
    assert "528 bytes, but 8 x 6 x 10" in refusal(raw, "--shape", 8, 6, 10, "--dtype", "uint8")
    assert "no type of number" in refusal(raw, "--shape", 8, 6, 11, "--dtype", "grey")
    stack = save_pages(tmp_path / "a.tif", GREYS)
    assert "3 dimensions" in refusal(stack, "--cells", 4, 4)
    whole = stack.read_bytes()
    for size in range(len(whole) // 2, len(whole) // 2 + 200, 7):
        stack.write_bytes(whole[:size])
        assert "cut short" in refusal(stack)
    assert "page 12 has 8 x 2" in refusal(save_pages(stack, [*GREYS, GREYS[0, :2]]))
    assert "lists 1," in refusal(save_pages(stack, GREYS[:1], description="ImageJ=1\nimages=9\n"))
    folder = save_folder(tmp_path / "slices", GREYS)
    (folder / "core2_4.png").rename(folder / "preview.png")
    assert "two series" in refusal(folder)
    (folder / "preview.png").unlink()
    assert "missing between core2_3.png and core2_5.png" in refusal(folder)
    array = tmp_path / "a.npy"
    assert "not finite" in refusal(save_array(array, np.where(SOLID, np.nan, 1)))
    assert "from 0 to 3" in refusal(save_array(array, GREYS // 80))
    assert "[nz][ny][nx]" in refusal(save_array(array, GREYS[None]))
    array.write_bytes(array.read_bytes()[:-9])
    assert "cut short" in refusal(array)

    assert not list(tmp_path.glob("*.partial"))
    with h5py.File(output) as file:
        assert file["inside"][()] == [1]
    assert post("obstacle", save_array(array, GREYS), "-o", output) == 0
    with h5py.File(output) as file:
        assert (file["inside"].shape, file["other"][0]) == (SOLID.shape, 2)


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    """A velocity that is linear along each axis, with the vorticity (x - 2, 3 - y, -4)."""
    path = tmp_path_factory.mktemp("volume") / "fields_00000000.h5"
    case = """
        grid = { lower = [-1, 0, 2], upper = [2, 2, 3], cells = [96, 64, 32] }
        time.dt = 1
        flow.exact.velocity = ["4 * y + 3 * z", "2 * z", "x * y"]
    """
    z, y, x = (np.indices((32, 64, 96)) + 0.5) / 32 + np.reshape([2, 0, -1], (3, 1, 1, 1))
    with h5py.File(path, "w") as file:
        file.attrs.update(case=np.bytes_(case), step=0, time=0.0)
        file.update(velocity_x=4 * y + 3 * z, velocity_y=2 * z, velocity_z=x * y)
    return Snapshot(path)


def test_slices_hold_the_values_at_their_place(volume):
    x, y, z = volume.axes
    plane = volume.slice("y", 0.3)
    assert plane.axis_names == "xz"
    assert plane["velocity_z"] == pytest.approx(np.tile(0.3 * x, (32, 1)))
    assert plane["vorticity_y"] == pytest.approx(np.full((32, 96), 2.7))
    assert plane.slice("z")["vorticity_x"] == pytest.approx(x - 2)
    assert plane.slice("x", -1)["velocity_x"] == pytest.approx(1.2 + 3 * z)
    layer = volume.slice("x", x[5])
    assert np.array_equal(layer["vorticity"], volume["vorticity"][:, :, 5])
    assert layer["vorticity"][0] == pytest.approx(np.hypot(np.hypot(x[5] - 2, 3 - y), 4))
    assert plane.exact("speed") == pytest.approx(plane["speed"])


@pytest.mark.parametrize("axis", "xyz")
def test_a_slice_reads_little_of_the_file(volume, axis):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    before = bytes_read()
    volume.slice(axis)["speed"]
    assert bytes_read() - before < volume.path.stat().st_size / 10


def test_pictures_of_a_volume_say_where_they_lie(tmp_path, volume, capsys):
    axes = fields.field_map(volume.slice("x", 0.25), "speed").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "z")
    assert axes.images[0].get_extent() == pytest.approx([0, 2, 2, 3])
    assert fields.contours(volume, "speed").axes[0].get_title().endswith("z = 2.5")
    line = fields.profile(volume, "velocity_y", at=[0.5, 1.5]).axes[0]
    assert line.get_title().endswith("x = 0.5, y = 1.5")
    assert line.lines[1].get_ydata() == pytest.approx(2 * volume.axes[2])
    output = "-o", tmp_path / "plot.png"
    assert post("profile", "--along", "y", "--at", -0.5, 2.5, volume.path, *output) == 0
    assert post("map", volume.path, "--slice", "z=1", *output) == 2
    assert "from 2 to 3" in capsys.readouterr().err


def test_a_cutaway_shows_the_corner_on_its_inner_faces_only(tmp_path, volume):
    images = cutaway(volume, "velocity_y", [("x", 1)]).axes[0].images
    shown = [image.get_array()[..., 3].mean() for image in images]
    assert shown == pytest.approx([1 / 4, 1 / 6, 1 / 6, 3 / 4, 5 / 6, 5 / 6])
    assert post("cutaway", volume.path, "--slice", "y=0.5", "-o", tmp_path / "plot.png") == 0
    assert post("cutaway", volume.path, "--slice", "y=5", "-o", tmp_path / "plot.png") == 2


def test_the_cost_model_recovers_the_costs_of_cubes():
    side = np.array([16.0, 32, 128])
    table = {f"split_{axis}": np.full(3, 2.0) for axis in "xyz"}
    table |= {f"cells_{axis}": 2 * side for axis in "xyz"}
    table |= {"ranks": np.full(3, 8), "steps": np.ones(3), "steps_per_exchange": np.ones(3)}
    table |= {"compute_seconds": 9e-9 * side**3, "halo_seconds": 26 * 3e-6 + 6 * side**2 * 2e-8}
    model = scaling.fit([table])
    assert (model.cell, model.message, model.ghost) == pytest.approx((9e-9, 3e-6, 2e-8), rel=1e-9)
    assert model.efficiency(np.array(10.0)) == pytest.approx(9 / (9 + 78 + 728 * 0.02))
    strong_on_1000 = scaling.projection(model, side=100)[1].splitlines()[-3].split()[:2]
    assert strong_on_1000 == ["1000", "8.9%"]
