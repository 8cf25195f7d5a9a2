"""The quick start's job, which tests/versions.sh runs on each set of libraries."""

import pytest
from commands import ask, bits, run

pytestmark = pytest.mark.long


def test_the_gauss_hill_is_right_and_resumes_on_other_ranks(tmp_path):
    whole = run(tmp_path / "whole", "gauss_hill", ranks=2)
    last = whole.snapshot()
    assert whole.summary["errors"]["phi"]["rmse"] < 2.1e-5  # the scheme's own error is 2.09e-5

    options = ["--restart", "auto", "-da_processors_x", "2"]
    folder = tmp_path / "at 12:30"
    run(folder, "gauss_hill", f"time.steps={last.step // 2}", options=options, ranks=4)
    resumed = run(folder, "gauss_hill", options=options[:2], ranks=3)
    assert resumed.summary["steps_taken"] == last.step - last.step // 2
    assert bits(resumed) == bits(whole)


def test_the_estimate_of_memory_covers_the_dmda(tmp_path):
    """The fields take 24 bytes a cell, which the index tables of a full DMDA can exceed."""
    sets = "time.steps=1", "output.fields=false"
    small, large = (
        run(tmp_path / str(n), "gauss_hill", f"grid.cells=[{n}, {n}]", *sets).summary
        for n in (32, 2048)
    )
    taken = large["peak_memory_bytes"] - small["peak_memory_bytes"]
    estimate = ask("check", "gauss_hill", "grid.cells=[2048, 2048]", *sets)["memory_bytes"]
    print(f"bytes a cell: {taken / 2048**2:.1f} taken, {estimate / 2048**2:.1f} estimated")
    assert estimate == pytest.approx(taken, rel=0.1)
