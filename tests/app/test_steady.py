"""Steady solves, as a user meets them. tests/validation/test_steady_states.py has every kind."""

import resource

import numpy as np
import pytest
from commands import ask, gpmrt, refusal, write_case
from small_cases import solve, square
from steady_cases import CASES, RING, STEADY, across, gap, heated_from_below, marched

from gpmrt_post import Run

AUTO = ["--restart", "auto"]


@pytest.mark.parametrize(("name", "ranks"), [("jump", 1), ("catalyst", 2), ("heated_air", 2)])
def test_a_solve_ends_where_marching_does(tmp_path, name, ranks):
    solved = solve(tmp_path, CASES[name], STEADY, ranks=ranks)
    summary = solved.summary
    assert (summary["status"], summary["warnings"]) == ("steady", [])
    assert summary["iterations"] == len(summary["residuals"]) - 1 > 0
    assert gap(solved, marched(tmp_path, CASES[name])) < 1e-5


def test_blocks_of_unequal_widths(tmp_path):
    case = CASES["burgers"] | {"grid": {"upper": [1], "cells": [102]}}
    alone, split = (solve(tmp_path, case, STEADY, name=str(n), ranks=n) for n in (1, 4))
    assert gap(split, alone) < 1e-5


def test_a_sealed_pore_keeps_its_own_mass(tmp_path):
    last = solve(tmp_path, CASES["sealed_pore"], STEADY, ranks=2).snapshot()
    x, y = np.meshgrid(*last.axes)
    pore = np.hypot(x - 0.5, y - 0.5) < 0.2
    assert last["phi"][pore] == pytest.approx(3 * np.mean(x[pore] ** 2), abs=1e-5)


def test_data_that_vary_in_time_are_refused(tmp_path):
    case = write_case(tmp_path, CASES["jump"])
    message = refusal(tmp_path / "out", case, STEADY, "boundary.left.scalar.value=tanh(t)")
    assert "boundary.left.scalar.value: it varies in time" in message


def test_running_out_of_steps_leaves_the_best_state(tmp_path):
    case = write_case(tmp_path, CASES["cavity"])
    message = refusal(tmp_path / "out", case, STEADY, "time.steps=900", code=6)
    assert "time.steps" in message
    assert "The residual went" in message
    result = Run(tmp_path / "out")
    assert result.summary["status"] == "not-converged"
    assert result.snapshot().step == result.summary["steps"] <= 900
    best = min(result.summary["residuals"], key=lambda iterate: iterate["residual"])
    (row,) = np.flatnonzero(result.history["step"] == best["step"])
    least = result.history["velocity_x_min"]
    assert least[-1] == pytest.approx(least[row], rel=0.05)


def test_a_closed_region_that_is_fed_has_no_steady_state(tmp_path):
    scalar = {"diffusivity": 1, "source": 1}
    sides = across({"value": 1}, {"value": 0})
    case = square(24, scalar=scalar, boundary=sides, obstacle=[{"inside": RING}])
    message = refusal(tmp_path / "out", write_case(tmp_path, case), STEADY, code=6)
    assert "closed region changes by 1 in unit time" in message


@pytest.mark.parametrize(("rayleigh", "doubts"), [(1400, 0), (2500, 1)])
def test_a_still_layer_is_doubted_above_the_onset_of_convection(tmp_path, rayleigh, doubts):
    summary = solve(tmp_path, heated_from_below(rayleigh), STEADY).summary
    assert summary["status"] == "steady"
    assert ["unstable" in warning for warning in summary["warnings"]] == [True] * doubts


def test_a_solve_stops_when_asked_and_goes_on(tmp_path):
    case = CASES["cavity"]
    (tmp_path / "out").mkdir()
    (tmp_path / "out/STOP").touch()
    stopped = solve(tmp_path, case, STEADY, code=5)
    assert stopped.summary["status"] == "interrupted"
    resumed = solve(tmp_path, case, STEADY, options=AUTO, ranks=2)
    assert resumed.summary["status"] == "steady"
    assert gap(resumed, solve(tmp_path, case, STEADY, name="whole")) < 1e-5


def test_the_options_of_petsc_apply(tmp_path):
    case = write_case(tmp_path, CASES["jump"])
    options = ["--output", tmp_path / "out", "-ksp_type", "bcgs", "-pc_type", "lu"]
    options += ["-snes_view", "-pc_view", "-ksp_converged_reason", "-snes_converged_reason"]
    printed = gpmrt("run", case, STEADY, options=options).stdout
    assert "type: bcgs" in printed
    assert "type: lu" in printed
    assert "Linear solve converged" in printed
    assert "Nonlinear solve converged" in printed
    assert "iteration 1, step" in printed
    assert "-pc" in refusal(tmp_path / "bad", case, STEADY, options=["-pc_type", "none_such"])


def test_a_solve_that_would_not_fit_marches(tmp_path):
    case = write_case(tmp_path, CASES["jump"] | {"grid": {"upper": [1, 1], "cells": [2000] * 2}})
    sets = STEADY, "time.steps=2", "output.fields=false"
    assert ask("check", case, *sets)["steady"]["memory_bytes"] > 3e9

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))

    options = ["--output", tmp_path / "out"]
    result = gpmrt("run", case, *sets, options=options, code=6, preexec_fn=limit)
    assert "So it marches to the steady state instead" in result.stderr


def test_a_sample_of_layers_has_both_means(tmp_path):
    case = write_case(tmp_path, square(16, scalar={"diffusivity": "if(y < 0.25, 2e-9, 2e-7)"}))
    along, through = 0.25 * 2e-9 + 0.75 * 2e-7, 1 / (0.25 / 2e-9 + 0.75 / 2e-7)
    expected = np.diag([along, through])
    assert np.array(ask("sample", case)["diffusivity"]) == pytest.approx(expected, 1e-4, 1e-14)


def test_a_sample_of_slanted_slits_conducts_along_them(tmp_path):
    grid = {"upper": [1e-3, 1e-3], "cells": [48, 48]}
    slits = [{"inside": "abs(mod(1000 * (x - y), 1) - 0.5) - 0.2"}]
    case = write_case(tmp_path, {"grid": grid, "obstacle": slits})
    found = ask("sample", case, options=["--only", "permeability"])
    along = 0.6 * (0.6e-3 / np.sqrt(2)) ** 2 / 12
    assert np.array(found["permeability"]) == pytest.approx(np.full((2, 2), along / 2), 0.01, 0)
