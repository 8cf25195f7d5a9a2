"""Orders of convergence in three dimensions, and the flow in a duct."""

import pytest
from commands import expect
from cubes import (
    FACES,
    GIVEN,
    OPEN,
    beltrami,
    cells_between_slip_faces,
    closed_wave,
    duct_along_z,
    gauss_hill,
    slanted_wave,
)
from small_cases import both_propagations, measured, orders

long = pytest.mark.long

# Each case on the coarser of its two grids.
CASES = {
    "beltrami": beltrami(16),
    "beltrami_central": beltrami(16, collision="central"),
    "gauss_hill": gauss_hill(32),
    "gauss_hill_d3q7": gauss_hill(32, lattice="D3Q7"),
    "values": slanted_wave(16, "vvvvvv"),
    "fluxes": slanted_wave(16, "ffffff"),
    "values_and_fluxes": slanted_wave(16, "vffvfv"),
    "values_and_fluxes_d3q7": slanted_wave(16, "vffvfv", lattice="D3Q7"),
    "no_flux": closed_wave(16, "no-flux"),
    "outflow": closed_wave(16, "outflow"),
    "moving_walls": beltrami(16, 3, [GIVEN] * 6),
    "slip": cells_between_slip_faces(16),
    "pressures": duct_along_z(12, OPEN),
    "inlet_and_pressure": duct_along_z(12, GIVEN),
    "pressures_beside_slip": duct_along_z(12, OPEN, "slip"),
}
# Their errors of higher order still show on the first grid.
NEEDS_THIRD_GRID = {("no_flux", 1), ("inlet_and_pressure", 1), ("pressures_beside_slip", 0.7)}
QUICK = ("beltrami", "values_and_fluxes")


@both_propagations
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=() if case in QUICK else long) for case in CASES]
)
def test_second_order(tmp_path, case, a):
    levels = 3 if (case, a) in NEEDS_THIRD_GRID else 2
    found = orders(tmp_path, CASES[case], f"scheme.a={a}", levels=levels)
    order = found["phi" if "scalar" in CASES[case] else "velocity"]
    print(f"order = {order:.2f}")
    assert order >= 1.9


@pytest.mark.parametrize("a", [1, pytest.param(0.7, marks=long)])
def test_a_square_duct(tmp_path, a):
    side, viscosity, acceleration = 2e-3, 1e-6, 0.01
    tables = {
        "grid": {"upper": [side / 32, side, side], "cells": [1, 32, 32]},
        "time": {"steady_tolerance": 1e-6},
        "flow": {"viscosity": viscosity, "density": 998, "acceleration": [acceleration, 0, 0]},
        "boundary": {face: {"flow": "wall"} for face in FACES[2:]},
    }
    mean = measured(tmp_path, tables, f"scheme.a={a}")["velocity_x_mean"]
    expect("mean velocity", mean, 0.035144 * acceleration * side**2 / viscosity, 0.005)
