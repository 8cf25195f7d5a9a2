"""gpmrt-post, and its reader."""

import numpy as np
import pytest
from commands import run
from PIL import Image

from gpmrt_post import fields
from gpmrt_post.cli import main


def post(*arguments):
    return main([str(word) for word in arguments])


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    sets = "constants.n=10", "time.steps=40", "output.interval=0.02"
    return run(tmp_path_factory.mktemp("channel"), "cylinder", *sets)


@pytest.mark.parametrize("command", ["map", "contours", "streamlines", "profile", "history"])
def test_pictures_have_content_and_clear_edges(tmp_path, channel, command):
    assert post(command, channel.folder, "-o", tmp_path / "plot.png") == 0
    pixels = np.asarray(Image.open(tmp_path / "plot.png").convert("L"))
    assert pixels.std() > 10
    assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) == 255


def test_a_map_puts_values_at_their_coordinates(channel):
    (image,) = fields.field_map(channel.snapshot(), "speed").axes[0].images
    assert image.get_extent() == pytest.approx([0, 2.2, 0, 0.41], abs=1e-12)
    rows, columns = np.nonzero(image.get_array().mask)
    assert (image.origin, rows.mean(), columns.mean()) == ("lower", 19.5, 19.5)


def test_streamlines_follow_the_velocity(tmp_path):
    sets = "grid.cells=[16, 16]", "flow.initial.velocity=[0.02, 0.01]", "time.steps=0"
    figure = fields.streamlines(run(tmp_path, "taylor_green", *sets).snapshot(), "speed")
    steps = np.vstack(
        [np.diff(line, axis=0) for line in figure.axes[0].collections[0].get_segments()]
    )
    assert len(steps) > 100
    assert steps[:, 0] == pytest.approx(2 * steps[:, 1], abs=1e-9)


def test_plots_know_named_scalars_logic_and_random_fields(tmp_path):
    formula = "random(2) * (x < 0.3 or not y > 0.5 and x != y) + (floor(4 * x) == 2)"
    sets = f"scalars.v.initial={formula}", f"scalars.v.exact={formula}", "time.steps=0"
    start = run(tmp_path, "gray_scott", *sets).snapshot()
    assert start.main_field == "u"
    assert np.array_equal(start.exact("v"), start["v"])
    assert post("map", tmp_path) == post("history", tmp_path) == 0
    assert post("streamlines", tmp_path) == 2


def test_an_animation_has_a_frame_for_each_snapshot(tmp_path, channel):
    for result in (channel, run(tmp_path, "fisher_kpp")):
        assert post("animate", result.folder, "-o", tmp_path / "film.gif") == 0
        assert Image.open(tmp_path / "film.gif").n_frames == len(result.steps)


def test_formulas_mean_what_they_mean_to_the_solver(tmp_path):
    formula = (
        "-x^2 + 2^-1^2 * lambda + if(x < 0, erf(x), step(x - .5)) + mod(-x, 0.3)"
        " + (x > 0) - (x > t)"
        " + min(x, 0, sign(x)) * max(ln(2), atan2(x, 2)) + ceil(x) * 1e-1 + hypot(dx, dt) * 007"
    )
    sets = "constants.lambda=cos(pi * x)", f"scalar.initial={formula}", f"scalar.exact={formula}"
    start = run(tmp_path, "sine_wave", *sets, "time.steps=0").snapshot()
    assert start.exact("phi") == pytest.approx(start["phi"], abs=1e-14)


def test_mistakes_get_one_message(tmp_path, channel, capsys):
    assert post("map", channel.folder, "--field", "phi") == 2
    assert "velocity_x" in capsys.readouterr().err
    assert post("map", tmp_path) == 2
    assert "no snapshots" in capsys.readouterr().err
    assert post("history", tmp_path) == 4
    assert "history.csv" in capsys.readouterr().err


@pytest.mark.parametrize("mode", ["1", "L", "RGBA", "P", "I"])
def test_an_image_becomes_an_obstacle_the_right_way_up(tmp_path, mode):
    pixels = np.full((12, 16), 255, np.uint8)
    pixels[1:4, 2:7] = 0
    Image.fromarray(pixels).convert(mode).save(tmp_path / "scan.png")
    assert post("obstacle", tmp_path / "scan.png") == 0
    inside = f"obstacle[0].inside={{ file = '{tmp_path}/scan.h5', dataset = '/inside' }}"
    sets = "grid={ upper = [16, 12], cells = [16, 12] }", "time={ dt = 0.1, steps = 2 }", inside
    solid = run(tmp_path, "porous_sample", *sets).snapshot()["solid"]
    assert np.array_equal(solid, pixels[::-1] == 0)
