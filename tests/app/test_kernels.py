"""What gpmrt says about its kernels, and when it falls back to the portable ones."""

import json
import re

import numpy as np
import pytest
from commands import ask, generates_kernels, gpmrt, refusal, run, write_case

needs_llvm = pytest.mark.skipif(not generates_kernels(), reason="this build has no LLVM")
PORTABLE = "parallel.kernels=portable"
SHORT = "time={ dt = 1e-4, steps = 3 }"


@pytest.mark.parametrize("sets", [[], [PORTABLE]])
def test_a_run_names_its_kind_of_kernels(tmp_path, sets):
    kind = "generated" if generates_kernels() and not sets else "portable"
    printed = gpmrt("run", "gauss_hill", SHORT, *sets, options=["--output", tmp_path]).stdout
    (line,) = re.findall("^kernels .*", printed, re.M)
    assert kind in line
    assert ("times as fast" in line) == (kind == "portable")
    assert json.loads((tmp_path / "summary.json").read_text())["kernels"] == kind


@needs_llvm
@pytest.mark.parametrize("method", ["lb", "fd"])
def test_check_counts_the_step_that_it_prints(method):
    checked = ask("check", "gauss_hill", f"scheme.method={method}", options=["--show-kernels"])
    lines = re.findall(r"^  v\d+ = (.*)", checked["listing"], re.M)
    operations = sum(len(re.findall(r"\*|/| [-+] ", line)) for line in lines)
    assert checked["operations_per_cell"] == operations > 20
    assert "next scalar_mass = " in checked["listing"]


@needs_llvm
def test_the_bytes_of_a_flow_are_its_five_moments_read_and_written():
    assert ask("check", "taylor_green", "flow.collision=raw")["bytes_per_cell"] == 80


def test_portable_kernels_have_no_listing():
    result = gpmrt("check", "gauss_hill", PORTABLE, options=["--show-kernels"], code=2)
    assert "--show-kernels needs generated kernels" in result.stderr


def long_laws(count):
    """A source of that many formulas, each near the limit of 16,384 characters."""
    laws = {
        f"law{k}": " + ".join(f"phi / ({1000 * k + n + 2} + phi * phi)" for n in range(550))
        for k in range(count)
    }
    return {
        "constants": laws,
        "grid": {"upper": [20, 8], "cells": [20, 8]},
        "time": {"dt": 1, "steps": 3},
        "scalar": {
            "diffusivity": 0.1,
            "initial": "1 + 0.5 * sin(x)",
            "source": f"-0.001 * ({' + '.join(laws)})",
        },
    }


@needs_llvm
def test_the_longest_formula_compiles(tmp_path):
    case = write_case(tmp_path, long_laws(1))
    generated = run(tmp_path / "generated", case, "parallel.kernels=generated")
    portable = run(tmp_path / "portable", case, PORTABLE)
    np.testing.assert_allclose(generated.snapshot()["phi"], portable.snapshot()["phi"], rtol=1e-13)


@needs_llvm
@pytest.mark.long
def test_many_long_formulas_fall_back(tmp_path):
    case = write_case(tmp_path, long_laws(8))
    printed = gpmrt("run", case, options=["--output", tmp_path / "out"]).stdout
    assert "as the formulas are too long to compile" in printed
    assert "too long" in refusal(tmp_path / "forced", case, "parallel.kernels=generated")
