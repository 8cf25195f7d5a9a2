"""The commands that look at a case without running it to a folder."""

import pytest
from commands import ask, gpmrt, refusal

from gpmrt_post import read_table


def test_derive_in_three_formats():
    scheme = ask("derive", "gauss_hill")
    assert (scheme["levels"], scheme["radius"]) == (3, 3)
    assert sum(term["coefficient"] for term in scheme["scalar"]["terms"]) == pytest.approx(1)
    assert "radii 1, 2, 3" in gpmrt("derive", "gauss_hill").stdout
    assert r"\phi^{n+1}_{i,j} =" in gpmrt("derive", "gauss_hill", options=["--latex"]).stdout


@pytest.mark.parametrize("scaling", ["diffusive", "acoustic"])
def test_analyze_recovers_the_viscosity(scaling):
    options = ["--order", "6", "--scaling", scaling]
    found = ask("analyze", "cavity", "scheme.a=0.8", options=options)
    assert found["flow"]["viscosity"] == pytest.approx(0.01, rel=1e-12)
    assert found["stable"]
    assert max(term["order"] for term in found["flow"]["modified"]["rho*u_x"]) in (4, 5)


def test_a_stability_map(tmp_path):
    sweeps = ["--sweep", "constants.u=0:16:3", "--sweep", "constants.kappa=0.08:0.16:2"]
    gpmrt("analyze", "sine_wave", options=[*sweeps, "--csv", tmp_path / "map.csv"])
    status = read_table(tmp_path / "map.csv")["status"]
    assert list(status[::2]) == ["stable", "unstable", "unstable"]
    assert set(status[1::2]) == {"invalid"}


@pytest.mark.parametrize("method", ["lb", "fd"])
def test_converge_with_and_without_an_exact_solution(tmp_path, method):
    case = tmp_path / "case.toml"
    case.write_text(
        """grid = { upper = [1, 1], cells = [16, 16] }
        time = { dt = "2 * dx^2", end = 0.25 }
        scalar = { diffusivity = 0.05, initial = "sin(2 * pi * (x + y))", velocity = [0.3, 0] }"""
    )
    sets = [f"scheme.method={method}"]
    assert ask("converge", case, *sets, ranks=2)["orders"] == pytest.approx([2], abs=0.1)
    fourth = ask("converge", "sine_wave", *sets, options=["--levels", "4"], ranks=2)
    assert fourth["orders"] == pytest.approx([4, 4, 4], abs=0.05)


def test_tuning_does_not_look_at_the_exact_solution():
    tuned = ask("tune", "sine_wave")["scalar"]
    assert tuned["predicted_error"] < tuned["untuned_error"]
    assert ask("tune", "sine_wave", "scalar.exact=x")["scalar"] == tuned


def test_no_fourth_order_root_gives_the_range_of_dt(tmp_path):
    assert "0.036" in refusal(tmp_path, "sine_wave", "time.dt=0.04")
