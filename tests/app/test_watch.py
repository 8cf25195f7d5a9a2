"""A run that cannot be trusted says so, and its advice helps."""

import re

import numpy as np
import pytest
from commands import ask, gpmrt, refusal, run, write_case
from ordinary_cases import CASES, PINNED_UNSTABLE, line, sides, slab, square

from gpmrt_post import Run


def test_a_finite_blow_up_ends_early_and_its_advice_cures_it(tmp_path):
    case = write_case(tmp_path, PINNED_UNSTABLE)
    message = refusal(tmp_path / "out", case, code=3)
    assert int(re.search(r"at step (\d+)", message)[1]) < 50
    dt = re.search(r"time.dt, such as ([\d.e-]+\d)", message)[1]
    assert run(tmp_path / "cured", case, f"time.dt={dt}").summary["measurements"]["phi_max"] < 1.05


def test_a_blow_up_keeps_the_last_good_checkpoint(tmp_path):
    case = write_case(tmp_path, PINNED_UNSTABLE)
    hill = "scalar.initial=exp(-100 * (x - 0.5)^2)"
    refusal(tmp_path / "out", case, hill, "checkpoint={ every_steps = 1, keep = 1 }", code=3)
    kept = min((tmp_path / "out").glob("checkpoint_*.h5"))
    steps = f"time.steps={int(kept.stem[-8:])}"
    last = run(tmp_path / "kept", case, hill, steps, options=["--restart", kept]).summary
    assert last["steps"] > 10
    assert last["measurements"]["phi_max"] < 1.21
    assert last["measurements"]["phi_min"] > -0.21


def test_a_small_step_is_not_told_to_be_smaller(tmp_path):
    case = write_case(tmp_path, CASES["small_time_step"][0])
    message = refusal(tmp_path / "out", case, "scalar.basis=paper", "scheme.a=1", code=3)
    assert 'scalar.basis = "weighted"' in message
    assert "smaller" not in message


@pytest.mark.parametrize(
    ("scalar", "boundary", "largest"),
    [
        ({"source": "20 * phi", "initial": 1}, {}, np.exp(20)),
        ({"source": "1e6 * (t > 0.5)"}, {}, 5e5),
        ({}, sides(scalar=[{"flux": 1e3}, "no-flux"]), 1e3 * (1 + 1 / 3 - 1 / 64)),
        ({}, sides(scalar=[{"value": "1e4 * t^2"}, "no-flux"]), 1e4 * (1 - 1 / 64 * 1.45)),
    ],
)
def test_growth_that_the_equation_asks_for_is_no_blow_up(tmp_path, scalar, boundary, largest):
    tables = {"grid": line(32), "time": {"end": 1}, "boundary": boundary}
    case = write_case(tmp_path, tables | {"scalar": {"diffusivity": 1} | scalar})
    summary = run(tmp_path / "out", case).summary
    assert summary["warnings"] == []
    assert summary["measurements"]["phi_max"] == pytest.approx(largest, rel=0.01)


@pytest.mark.parametrize("offset", [0, 300])
@pytest.mark.parametrize("dt", ["dx^2 / 6", "dx^2 / 100"])
def test_the_steady_tolerance_bounds_the_distance(tmp_path, offset, dt):
    case = write_case(tmp_path, slab(40, offset, offset + 1, offset))
    last = run(tmp_path / "out", case, f"time.dt={dt}", "time.steady_tolerance=1e-4").snapshot()
    distance = np.abs(last["phi"] - (offset + 1 - last.axes[0])).max()
    assert 2e-5 < distance < 1.1e-4


def test_a_flow_that_gathers_speed_is_warned_of(tmp_path):
    tables = {"grid": square(8), "time": {"dt": 0.1, "end": 30}}
    case = write_case(tmp_path, tables | {"flow": {"viscosity": 0.02, "acceleration": [0.01, 0]}})
    result = gpmrt("run", case, options=["--output", tmp_path / "out"])
    (warning,) = Run(tmp_path / "out").summary["warnings"]
    assert warning in result.stderr
    assert "Mach number has grown" in warning
    dt = re.search(r"lower dt to ([\d.]+)", warning)[1]
    divisor = 30 / np.ceil(30 / float(dt))
    assert run(tmp_path / "slow", case, f"time.dt={divisor}").summary["warnings"] == []


def test_a_compressed_flow_is_warned_of(tmp_path):
    case = write_case(tmp_path, CASES["absolute_pressure"][0])
    summary = run(tmp_path / "out", case, "time={ dt = 2e-3, end = 1 }").summary
    assert any("the density is off" in warning for warning in summary["warnings"])


def test_an_unresolved_front_is_warned_of_with_a_grid_that_would_do(tmp_path):
    case = write_case(tmp_path, CASES["buckley_leverett"][0])
    report = ask("check", case, "scalar.diffusivity=1e-4")
    assert report["scalar"]["cell_peclet"] == pytest.approx(2.08 / 400 / 1e-4, rel=0.01)
    (warning,) = report["warnings"]
    cells = re.search(r"such as (\d+) cells", warning)[1]
    summary = run(
        tmp_path / "out", case, "scalar.diffusivity=1e-4", f"grid.cells=[{cells}]"
    ).summary
    assert summary["warnings"] == []
    assert summary["measurements"]["mass"] == pytest.approx(0.5, abs=0.01)


def test_a_diffusivity_that_reaches_zero_is_shown_how_to_be_written(tmp_path):
    scalar = {"diffusivity": "2 * phi", "initial": "max(0, 1 - 25 * (x - 0.5)^2)"}
    case = write_case(tmp_path, {"grid": line(50), "time": {"end": 0.01}, "scalar": scalar})
    assert 'diffusivity = 1 and diffused = "phi^2"' in refusal(tmp_path / "out", case)
    summary = run(tmp_path / "out", case, "scalar.diffusivity=1", "scalar.diffused=phi^2").summary
    # Barenblatt's solution falls as t^(-1/3), and has this shape at t = 1/300.
    assert summary["measurements"]["phi_max"] == pytest.approx(4 ** (-1 / 3), rel=0.01)


def test_tuning_promises_nothing_for_a_uniform_start(tmp_path):
    case = write_case(tmp_path, slab(20, 0, 1, 0))
    result = gpmrt("tune", case)
    assert "Predicted" not in result.stdout
    assert "starts uniform" in result.stderr
    assert ask("tune", case)["scalar"]["untuned_error"] == 0


def test_choices_are_printed_and_recorded(tmp_path):
    case = write_case(tmp_path, CASES["kelvin_lid"][0])
    result = gpmrt("run", case, "time.end=0.1", options=["--output", tmp_path / "out"])
    assert re.search(r"scalar.reference = 300: .*300 to 301", result.stdout)
    resolved = tmp_path / "out/case_resolved.toml"
    assert ask("check", resolved)["choices"] == {}
    assert ask("check", resolved)["dt"] == Run(tmp_path / "out").summary["dt"]


def test_the_round_off_of_stencils_does_not_hold_off_the_steady_state(tmp_path):
    sets = "constants.n=32", "scheme.a=0.2", "scheme.b=0.04", "time.end=100"
    fd, lb = (run(tmp_path / m, "poiseuille", *sets, f"scheme.method={m}") for m in ("fd", "lb"))
    assert fd.summary["status"] == "steady"
    assert fd.summary["errors"]["velocity_x"]["rmse"] == pytest.approx(
        lb.summary["errors"]["velocity_x"]["rmse"], abs=1e-9
    )
