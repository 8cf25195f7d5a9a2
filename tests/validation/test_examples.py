"""The examples, against exact solutions and published benchmarks."""

import numpy as np
import pytest
from commands import INPUTS, ROOT, ask, expect, run

from gpmrt_post import read_table
from gpmrt_post.fields import along_line

long = pytest.mark.long
both_propagations = pytest.mark.parametrize("a", [1, 0.8])
long_if_general = pytest.mark.parametrize("a", [1, pytest.param(0.8, marks=long)])


@pytest.mark.parametrize("case", sorted(path.stem for path in INPUTS.glob("*.toml")))
def test_every_example_starts_without_a_warning(tmp_path, case):
    checked = ask("check", case)
    assert checked["warnings"] == []
    steps = 20 if len(checked["cells"]) < 3 else 2
    assert run(tmp_path, case, f"time.steps={steps}", ranks=2).summary["steps"] == steps


@pytest.mark.parametrize(
    ("case", "cells", "order", "error"),
    [
        ("taylor_green", [32, 32], 1.9, 1e-4),
        ("burgers", [32, 32], 1.9, 1e-3),
        ("fisher_kpp", [240], 1.9, 1e-3),
        ("rotating_hill", [64, 64], 1.9, 2e-3),
        ("porous_medium", [32, 32], 0.8, 1e-3),
        ("layered_diffusion", [8, 16], 0.8, 2e-3),
    ],
)
@both_propagations
def test_convergence(case, cells, order, error, a):
    sets = f"scheme.a={a}", f"grid.cells={cells}"
    result = ask("converge", case, *sets, options=["--levels", "2"])
    print(result["errors"], result["orders"])
    assert result["orders"][0] >= order
    assert result["errors"][1] < error


@pytest.mark.parametrize(
    ("re", "tolerance", "a"),
    [
        (100, 0.01, 1),
        (100, 0.01, 0.8),
        *(pytest.param(1000, 0.02, a, marks=long) for a in (1, 0.95)),
    ],
)
def test_cavity(tmp_path, re, tolerance, a):
    """The centre-line velocities of Ghia, Ghia and Shin (1982)."""
    ghia = read_table(ROOT / "tests/data/ghia_1982.csv")
    last = run(tmp_path, "cavity", f"constants.re={re}", f"scheme.a={a}").snapshot()
    for name, field, axis in (("u", "velocity_x", "y"), ("v", "velocity_y", "x")):
        ours = np.interp(ghia[axis], last.axes[0], along_line(last, last[field], axis))
        gap = np.abs(ours - ghia[f"{name}_re{re}"]).max()
        print(f"largest difference in {name}: {gap:.4f}")
        assert gap < tolerance


@pytest.mark.parametrize("steps", [1000, pytest.param(34000, marks=long)])
def test_the_methods_agree_in_the_cavity(tmp_path, steps):
    sets = f"time.steps={steps}", "time.steady_tolerance=1e-12"
    lb, fd = (run(tmp_path / m, "cavity", *sets, f"scheme.method={m}") for m in ("lb", "fd"))
    gap = max(
        np.abs(lb.snapshot()[u] - fd.snapshot()[u]).max() for u in ("velocity_x", "velocity_y")
    )
    print(f"largest difference: {gap:.2g}")
    assert gap < 1e-9


@both_propagations
@pytest.mark.parametrize(
    ("ra", "cells", "nusselt"),
    [(1e3, 32, 1.118), (1e4, 64, 2.243), pytest.param(1e5, 96, 4.519, marks=long)],
)
def test_heated_cavity(tmp_path, ra, cells, nusselt, a):
    """The Nusselt numbers of de Vahl Davis (1983)."""
    sets = f"constants.ra={ra}", f"grid.cells=[{cells}, {cells}]", f"scheme.a={a}"
    summary = run(tmp_path, "heated_cavity", *sets).summary
    assert summary["status"] == "steady"
    expect("Nusselt number", summary["measurements"]["nusselt"], nusselt, 0.01)


@long
@both_propagations
def test_steady_cylinder(tmp_path, a):
    """The middles of the ranges of Schäfer and Turek (1996), here and below."""
    measured = run(tmp_path, "cylinder", f"scheme.a={a}").summary["measurements"]
    expect("drag", measured["drag"], 5.58, 0.01)
    expect("pressure difference", measured["pressure_difference"], 0.1174, 0.01)
    expect("lift", measured["lift"], 0.0107, 0.05)


@long
@both_propagations
def test_shedding_cylinder(tmp_path, a):
    sets = "constants.re=100", "time.end=10", "output.history_every=40", f"scheme.a={a}"
    history = run(tmp_path, "cylinder", *sets).history
    late = history["time"] > 8.5
    time, lift = history["time"][late], history["lift"][late]
    rising = time[1:][(lift[:-1] < 0) & (lift[1:] >= 0)]
    expect("Strouhal number", 0.1 / np.diff(rising).mean(), 0.3, 0.02)
    expect("peak drag", history["drag"][late].max(), 3.23, 0.02)


@long
@both_propagations
def test_taylor_dispersion(tmp_path, a):
    result = run(tmp_path, "taylor_dispersion", f"scheme.a={a}")
    early, late = result.snapshot(result.steps[1]), result.snapshot()
    sizes = [abs(np.fft.rfft(snapshot["phi"].mean(axis=0))[1]) for snapshot in (early, late)]
    rate = np.log(sizes[0] / sizes[1]) / (late.time - early.time)
    expect("diffusivity", rate / (2 * np.pi / 64) ** 2, 0.05 * (1 + 20**2 / 210), 0.02)


@long_if_general
def test_permeability(tmp_path, a):
    """The dilute series of Sangani and Acrivos (1982) for a square array of cylinders.

    The force here acts on the fluid alone, and gives the flow of an equal pressure gradient.
    """
    c = 0.1
    series = -np.log(c) / 2 - 0.738 + c - 0.887 * c**2 + 2.038 * c**3
    summary = run(
        tmp_path, "porous_sample", f"constants.solid_fraction={c}", f"scheme.a={a}"
    ).summary
    expect(
        "permeability", summary["measurements"]["permeability"], 0.25 * series / (4 * np.pi), 0.02
    )
