"""The commands that look at a case without running it to a folder."""

import tomllib

import pytest
from commands import ask, bits, gpmrt, refusal, run

from gpmrt_post import read_table
from gpmrt_post.formula import Evaluator

FOURTH_ORDER = ("scalar.rates=fourth-order", "scheme.start=consistent", "constants.n=40")


def test_derive_in_three_formats():
    scheme = ask("derive", "gauss_hill")
    assert (scheme["levels"], scheme["radius"]) == (3, 3)
    assert sum(term["coefficient"] for term in scheme["scalar"]["terms"]) == pytest.approx(1)
    assert "radii 1, 2, 3" in gpmrt("derive", "gauss_hill").stdout
    assert r"\phi^{n+1}_{i,j} =" in gpmrt("derive", "gauss_hill", options=["--latex"]).stdout


def test_derive_names_the_offset_that_its_phi_lacks():
    sets = "scalar.initial=300 + sin(pi * x)", "scalar.reference=300", "scalar.basis=weighted"
    assert ask("derive", "gauss_hill", *sets)["scalar"]["references"] == {"scalar.reference": 300}
    assert "scalar.reference = 300" in gpmrt("derive", "gauss_hill", *sets).stdout
    assert ask("derive", "gauss_hill")["scalar"]["references"] == {}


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


def test_formulas_in_three_formats():
    options = ["--symbolic", "--order", "3"]
    found = ask("analyze", "gauss_hill", options=options)["scalar"]
    value = Evaluator({}, found["symbols"])
    for term in found["modified"]["phi"] + found["linearised"]["phi"]:
        assert value(term["coefficient"]) == pytest.approx(term["value"], rel=1e-11, abs=1e-20)
    for name, definition in found["definitions"].items():
        assert value(definition) == pytest.approx(found["symbols"][name], rel=1e-12)
    assert value(found["formulas"]["diffusivity_yy"]) == pytest.approx(2e-3, rel=1e-12)
    assert "+ dt/2 * d_tt(phi)" in gpmrt("analyze", "gauss_hill", options=options).stdout
    latex = gpmrt("analyze", "gauss_hill", options=[*options, "--latex"]).stdout
    assert r"+ \frac{\Delta t}{2}\,\partial_{tt}\phi" in latex

    stencils = gpmrt("derive", "sine_wave", options=["--symbolic"], ranks=2).stdout
    assert stencils.count("b*(1 - s1)*(1 - s2)*(1 - b)") == 2
    latex = gpmrt("derive", "sine_wave", options=["--symbolic", "--latex"]).stdout
    assert r"b (1 - s_1) (1 - s_2) (1 - b)\,\phi^{n-2}_{i+1}" in latex


@pytest.mark.parametrize(
    ("command", "sets", "cause"),
    [
        ("analyze", FOURTH_ORDER, "named rates"),
        ("derive", ["scalar.rates={ bulk = 1.1, third = 1.2 }"], "6 levels"),
    ],
)
def test_what_has_no_formulas_says_why(command, sets, cause):
    assert cause in gpmrt(command, "gauss_hill", *sets, options=["--symbolic"], code=2).stderr


def test_central_moments_have_nonlinear_equations_to_second_order():
    found = ask("analyze", "cavity", "flow.collision=central", options=["--order", "4"])["flow"]
    assert found["modified_order"] == 2
    assert max(term["order"] for term in found["linearised"]["rho*u_x"]) == 3
    assert found["viscosity"] == pytest.approx(0.01, rel=1e-12)


def test_a_restart_keeps_the_fourth_order_collision(tmp_path):
    def its_map(folder):
        resolved = tomllib.loads((tmp_path / folder / "case_resolved.toml").read_text())
        return resolved["scalar"]["collision_map"]

    # This is of fourth order too, but it is not what the search gives, which is the same each time.
    sets = (*FOURTH_ORDER, "time={ dt = 0.25, steps = 4 }", "checkpoint.every_steps=2")
    run(tmp_path / "found", "gauss_hill", *sets)
    run(tmp_path / "again", "gauss_hill", *sets, ranks=2)
    assert its_map("again") == its_map("found")
    other = its_map("found")
    other[1][7] += 1e-13
    given = f"scalar.collision_map={other}"
    whole = run(tmp_path / "whole", "gauss_hill", *sets, given)
    run(tmp_path / "parts", "gauss_hill", *sets, given, "time.steps=2")
    parts = run(tmp_path / "parts", "gauss_hill", *sets, options=["--restart", "auto"], ranks=2)
    assert its_map("parts") == other
    assert bits(parts) == bits(whole)

    changed = ask("check", tmp_path / "found/case_resolved.toml", "time.dt=0.2")
    assert ["scalar.collision_map" in warning for warning in changed["warnings"]] == [True]


def test_fourth_order_in_two_dimensions_with_the_other_commands():
    assert ask("derive", "gauss_hill", *FOURTH_ORDER)["radii"] == [1, 2, 3]
    options = ["--levels", "2", "--scaling", "acoustic"]
    assert "--scaling" in gpmrt("converge", "gauss_hill", *FOURTH_ORDER, options=options).stderr
    tuned = ask("tune", "gauss_hill", *FOURTH_ORDER)["scalar"]
    assert tuned["predicted_error"] < tuned["untuned_error"]
