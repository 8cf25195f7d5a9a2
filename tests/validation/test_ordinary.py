"""Cases that state the physics, and leave the scheme to the program."""

import pytest
from commands import ask, bits, run, write_case
from ordinary_cases import CASES

LONG = {"cavity_re10000", "gravity_cavity", "micromixer", "rayleigh_benard", "strong_anisotropy"}
WARNINGS = {
    "small_time_step": "not a multiple of dt",
    "smith_hutton": "cell Peclet number of 248",  # the first front overshoots
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in CASES]
)
def test_the_answer_is_right(tmp_path, name):
    tables, ranges = CASES[name]
    summary = run(tmp_path / "out", write_case(tmp_path, tables)).summary
    results = summary | summary["measurements"]
    assert summary["status"] == ("steady" if name.startswith("steady") else "finished")
    assert len(summary["warnings"]) == (name in WARNINGS)
    assert all(WARNINGS[name] in warning for warning in summary["warnings"])
    for key, (low, high) in ranges.items():
        print(f"{key} = {results[key]:.6g}")
        assert low <= results[key] <= high, key


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.long)])
def test_three_ranks_give_the_same_bits(tmp_path, name, whole):
    case = write_case(tmp_path, CASES[name][0])
    sets = [] if whole else [f"time.end={200 * ask('check', case)['dt']}"]
    one, three = (run(tmp_path / str(n), case, *sets, ranks=n) for n in (1, 3))
    assert bits(one) == bits(three)


def test_a_short_channel_of_water_converges_at_second_order(tmp_path):
    case = write_case(tmp_path, CASES["absolute_pressure"][0])
    sets = ("grid={ upper = [2e-3, 1e-3], cells = [16, 8] }", "time.end=1.5")
    sets += ("flow.exact.velocity=['1e4 * y * (1e-3 - y)', 0]",)
    result = ask("converge", case, *sets, options=["--levels", "3"])
    assert min(result["orders"]) > 1.9
    assert result["errors"][-1] < 0.01 * 2.5e-3
