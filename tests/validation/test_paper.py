"""The paper's cases, against the errors of an independent implementation."""

import itertools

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


def test_the_quick_report_resumes(tmp_path):
    command = [ROOT / "jobs/reproduce_paper.sh", "--quick", "--output", tmp_path]
    assert "18 of 18 errors" in call(*command).stdout
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<table>"), page.count('src="data:image/png')) == (8, 4)

    lost, *kept = sorted(tmp_path.glob("runs/sine_wave*.done"))
    times = [file.stat().st_mtime_ns for file in kept]
    lost.unlink()
    call(*command)
    assert lost.exists()
    assert [file.stat().st_mtime_ns for file in kept] == times
    assert (tmp_path / "report.html").read_text() == page
