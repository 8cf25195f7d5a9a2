"""Bad input gets one message that names the cause, the right exit code, and no hang."""

import json
import resource

import pytest
from commands import GPMRT, call, gpmrt, refusal, run

SMALL = ("constants.n=12", "time.steps=3")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("scalar.difusivity=1", ["--set", "'diffusivity'"]),
        ("grid.upper=[1, 2]", ["gauss_hill.toml:", "square"]),
        ("scalar.initial=sqrt(-y)", ["scalar.initial", "(x, y)"]),
        ("scalar.diffusivity=0.5 - y", ["positive definite", "(x, y)"]),
        ("scalar.initial={ file = 'absent.h5', dataset = '/phi' }", ["absent.h5", "not exist"]),
    ],
)
def test_case_errors_leave_no_folder(tmp_path, ranks, setting, words):
    message = refusal(tmp_path / "out", "gauss_hill", *SMALL, setting, ranks=ranks)
    assert all(word in message for word in words), message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("method", "cells"), [("lb", 3), ("fd", 5)])
def test_too_many_ranks(tmp_path, method, cells):
    sets = f"constants.n={cells}", "time.dt=0.02", f"scheme.method={method}"
    assert "largest rank count that fits is 1" in refusal(tmp_path, "gauss_hill", *sets, ranks=2)


def test_a_grid_that_does_not_fit_in_memory(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))

    assert "memory" in refusal(tmp_path, "gauss_hill", "constants.n=40000", preexec_fn=limit)


def test_a_huge_file(tmp_path):
    (tmp_path / "big.toml").write_text("# padding\n" * 200_000)
    assert "1 MiB" in refusal(tmp_path, tmp_path / "big.toml")


def test_an_inlet_without_an_outlet(tmp_path):
    assert "no outlet" in refusal(tmp_path, "cylinder", "boundary.right.flow=wall")


@pytest.mark.parametrize(
    "options", [["-log_veiw"], ["-da_grid_x", "8"], ["--wall-time", "1h"], ["--overwirte"]]
)
def test_bad_options(tmp_path, options):
    assert options[0] in refusal(tmp_path, "gauss_hill", *SMALL, options=options, ranks=2)


@pytest.mark.parametrize(
    ("case", "setting", "word"),
    [
        ("cavity", "time.dt=0.3 * dx", "Mach"),
        ("gauss_hill", "scheme.b=0.3", "b < a^2"),
        ("gauss_hill", "constants.u=0.5", "unstable"),
    ],
)
def test_warnings(case, setting, word):
    assert word in gpmrt("check", case, setting).stderr
    assert gpmrt("check", case).stderr == ""


def test_divergence_names_the_same_step_and_place_on_any_ranks(tmp_path):
    sets = "constants.n=24", "time.dt=0.1", "constants.u=3", "time.steps=9000"
    messages = {refusal(tmp_path / str(n), "gauss_hill", *sets, code=3, ranks=n) for n in (1, 4)}
    (message,) = messages
    assert "diverged at step" in message
    assert "(x, y)" in message
    assert json.loads((tmp_path / "4/summary.json").read_text())["status"] == "diverged"


def test_an_earlier_run_is_kept_unless_overwritten(tmp_path):
    run(tmp_path, "gauss_hill", *SMALL)
    (tmp_path / "notes.txt").write_text("mine")
    assert "--overwrite" in refusal(tmp_path, "gauss_hill", *SMALL)
    refusal(tmp_path, "gauss_hill", "scheme.a=2", options=["--overwrite"])
    assert (tmp_path / "fields_00000003.h5").exists()
    assert run(tmp_path, "gauss_hill", *SMALL, "time.steps=2", options=["--overwrite"]).steps == [2]
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_unknown_command():
    assert "'analyze'" in call(GPMRT, "analyse", code=2).stderr
