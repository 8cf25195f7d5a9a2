"""Steady solves of every kind, against marching."""

import pytest
from commands import expect, run
from small_cases import solve
from steady_cases import CASES, STEADY, gap, marched

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", CASES)
def test_a_solve_is_the_marched_state_on_any_ranks(tmp_path, name):
    reference = marched(tmp_path, CASES[name])
    for ranks in (1, 2, 6):
        solved = solve(tmp_path, CASES[name], STEADY, name=f"on{ranks}", ranks=ranks)
        assert (solved.summary["status"], solved.summary["warnings"]) == ("steady", [])
        print(f"{ranks} ranks: {solved.summary['steps']} steps, {gap(solved, reference):.1e} off")
        assert gap(solved, reference) < 5e-6  # so any two are within ten tolerances


@pytest.mark.parametrize("name", ["jump", "water_past_a_post"])
def test_the_steps_do_not_grow_with_the_grid(tmp_path, name):
    coarse, fine = (
        solve(tmp_path, CASES[name], STEADY, f"grid.cells={[n, n]}", name=str(n)).summary["steps"]
        for n in (128, 1024)
    )
    print(f"{coarse} steps, and then {fine}")
    assert fine <= 2 * coarse


@pytest.mark.parametrize(("re", "doubts"), [(20, 0), (100, 1)])
def test_a_cylinder_that_would_shed_vortices_is_doubted(tmp_path, re, doubts):
    sets = STEADY, "constants.ramp=1", "constants.n=20", f"constants.re={re}"
    summary = run(tmp_path, "cylinder", *sets).summary
    assert ["unstable" in warning for warning in summary["warnings"]] == [True] * doubts
    if re == 20:
        expect("drag", summary["measurements"]["drag"], 5.58, 0.02)
