"""Case files as people save them, and fields from HDF5 files."""

import h5py
import numpy as np
import pytest
from commands import INPUTS, bits, call, refusal, run

TEXT = (INPUTS / "sine_wave.toml").read_text()
SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "Windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "Latin-1 comment": ("# Péclet\n" + TEXT).encode("latin-1"),
    "count with a point": TEXT.replace("[20]", "[20.0]").encode(),
    "upper-case word": TEXT.replace('"fourth-order"', '"Fourth-Order"').encode(),
    "Unicode minus in a formula": TEXT.replace("exp(-", "exp(\u2212").encode(),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return run(tmp_path_factory.mktemp("clean"), "sine_wave")


@pytest.mark.parametrize("name", SAVED)
def test_gives_the_clean_result(tmp_path, clean, name):
    (tmp_path / "case.toml").write_bytes(SAVED[name])
    result = run(tmp_path / "out", tmp_path / "case.toml")
    assert bits(result) == bits(clean)
    assert result.summary["errors"] == clean.summary["errors"]


def test_an_awkward_folder_and_a_german_locale(tmp_path, clean):
    call("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    german = {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    assert call("/usr/bin/printf", "%.1f", "1", env=german).stdout == "1,0"
    result = run(tmp_path / "Übung 1: a & <b>", "sine_wave", env=german, ranks=2)
    assert bits(result) == bits(clean)
    assert result.history["time"][-1] == pytest.approx(2)


def test_names_stay_text(tmp_path):
    probes = """probe=[{ name = '=a, "b" <é>', at = [0.25] }]"""
    result = run(tmp_path, "sine_wave", probes)
    name = '=a, "b" <é>.phi'
    assert result.history[name][-1] == result.summary["measurements"][name]
    assert ",\"'=a" in (tmp_path / "history.csv").read_text()


BOX = """
grid = { upper = [7, 5], cells = [7, 5] }
time = { dt = 1, steps = 6 }
scalar = { diffusivity = "(1 + floor(x) + 7 * floor(y)) / 128", initial = "sin(x + y)" }
constants.map = { file = "k.h5", dataset = "/k" }
"""


def box_with(folder, values):
    with h5py.File(folder / "k.h5", "w") as file:
        file["k"] = values
    (folder / "box.toml").write_text(BOX)
    return folder / "box.toml"


@pytest.mark.parametrize("kind", ["f8", "f4", "u1", ">i4"])
def test_a_dataset_is_read_as_its_values(tmp_path, kind):
    case = box_with(tmp_path, np.arange(1, 36).reshape(5, 7).astype(kind))
    mapped = run(tmp_path / "map", case, "scalar.diffusivity=map / 128", ranks=2)
    assert bits(mapped) == bits(run(tmp_path / "formula", case))


@pytest.mark.parametrize(
    ("values", "setting", "found"),
    [
        (np.ones((7, 5)), "time.steps=1", "[7][5]"),
        (np.ones((5, 7)), "constants.map.dataset=/kappa", "It has: /k"),
        (np.where(np.eye(5, 7, 6), np.nan, 1), "time.steps=1", "(6.5, 0.5)"),
    ],
)
def test_a_bad_dataset_says_what_was_found(tmp_path, values, setting, found):
    case = box_with(tmp_path, values)
    assert found in refusal(tmp_path / "out", case, "scalar.diffusivity=map", setting, ranks=2)


def test_a_snapshot_starts_another_run(tmp_path, clean):
    start = f"scalar.initial={{ file = '{clean.snapshot().path}', dataset = '/phi' }}"
    assert bits(run(tmp_path, "sine_wave", start, "time.steps=0"))[1] == bits(clean)[1]
