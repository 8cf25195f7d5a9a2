"""The paper's cases, against the errors of an independent implementation."""

import itertools
import math
import random

import pytest
from commands import ROOT, ask, call, run

from gpmrt_post.paper.tables import job_for, reference


def coarsest_two(case):
    rows = [row for row in reference(case) if row.get("scaling") != "acoustic"]
    studies = itertools.groupby(rows, lambda row: (row["a"], row["b"]))
    return [list(study)[:2] for _, study in studies]


def error_of(folder, case, row, method, *more):
    errors = run(folder, case, *job_for(case, row, method, *more).sets).summary["errors"]
    return errors["velocity_x" if case == "poiseuille" else "phi"]["rmse"]


@pytest.mark.parametrize("method", ["lb", "fd"])
@pytest.mark.parametrize(("case", "tolerance"), [("gauss_hill", 1e-4), ("poiseuille", 1e-3)])
def test_the_two_coarsest_grids(tmp_path, case, tolerance, method):
    for k, row in enumerate(itertools.chain(*coarsest_two(case))):
        error = error_of(tmp_path / str(k), case, row, method)
        assert error == pytest.approx(float(row["expected"]), rel=tolerance), row


@pytest.mark.parametrize("method", ["lb", "fd"])
@pytest.mark.parametrize("first", range(0, 16, 4))
def test_the_fourth_order_sine_wave(first, method):
    rows = reference("sine_wave")[first : first + 4]
    sets = job_for("sine_wave", rows[0], method).sets
    result = ask("converge", "sine_wave", *sets, options=["--levels", "4"])
    assert result["errors"] == pytest.approx([float(row["expected"]) for row in rows], rel=1e-3)
    assert min(result["orders"]) >= 3.95
    parameters = {name: float(rows[0][name]) for name in ("s1", "s2", "w0")}
    assert ask("check", "sine_wave", *sets)["scalar"]["rates"] == pytest.approx(
        parameters, rel=1e-9
    )


FOURTH_ORDER = ("scalar.rates=fourth-order", "scheme.start=consistent")


@pytest.mark.long
@pytest.mark.parametrize(("kxy", "kyy"), [("k", "2 * k"), ("0", "2 * k"), ("0", "k")])
@pytest.mark.parametrize(("a", "b"), [(1, 1), (0.4, 0.2), (0.4, 0.45), (0.6, 0.36), (0.5, 0.5)])
def test_the_fourth_order_gauss_hill(a, b, kxy, kyy):
    sets = f"scheme.a={a}", f"scheme.b={b}", f"constants.kxy={kxy}", f"constants.kyy={kyy}"
    result = ask("converge", "gauss_hill", *FOURTH_ORDER, *sets)
    print(result["errors"], result["orders"])
    assert min(result["orders"]) >= 3.9
    assert result["errors"][0] < 5e-7
    assert result["errors"][2] < 2e-9


@pytest.mark.long
def test_random_equations_have_a_stable_fourth_order_scheme():
    uniform = random.Random(13).uniform
    for _ in range(100):
        one, other, angle, a = (
            uniform(0.03, 0.3),
            uniform(0.03, 0.3),
            uniform(0, 7),
            uniform(0.6, 1),
        )
        mean, spread = (one + other) / 2, (one - other) / 2
        stretch, cross = spread * math.cos(angle), spread * math.sin(angle)
        sets = [
            "grid={ upper = [8, 8], cells = [8, 8] }",
            "time={ dt = 1, steps = 1 }",
            f"scheme={{ a = {a}, b = {a ** uniform(0, 2)} }}",
            "scalar={ rates = 'fourth-order' }",
            f"scalar.diffusivity={[[mean + stretch, cross], [cross, mean - stretch]]}",
            f"scalar.velocity={[uniform(-0.15, 0.15), uniform(-0.15, 0.15)]}",
        ]
        found = ask("analyze", "gauss_hill", *sets, options=["--order", "4"])
        assert found["stable"], sets
        assert max(len(t["derivative"]) for t in found["scalar"]["linearised"]["phi"]) == 2, sets


def test_the_quick_report_resumes(tmp_path):
    command = [ROOT / "jobs/reproduce_paper.sh", "--quick", "--output", tmp_path]
    assert "20 of 20 errors meet their targets, and 29 of 29 formulas" in call(*command).stdout
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<table>"), page.count('src="data:image/png')) == (9, 4)

    lost, *kept = sorted(tmp_path.glob("runs/sine_wave*.done"))
    times = [file.stat().st_mtime_ns for file in kept]
    lost.unlink()
    call(*command)
    assert lost.exists()
    assert [file.stat().st_mtime_ns for file in kept] == times
    assert (tmp_path / "report.html").read_text() == page
