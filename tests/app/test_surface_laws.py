"""Fluxes that depend on a surface's values, and sides in parts."""

import numpy as np
import pytest
from commands import refusal, write_case
from small_cases import SIDES, both_propagations, measured, orders, solve, square


def cooled_square(law):
    """Each side passes the exact flux, and `law` more."""
    constants = {
        "size": "exp(-t)",
        "exact": "2 + size * cos(2 * x + 0.3) * cos(y + 0.4)",
        "along_x": "0.2 * size * sin(2 * x + 0.3) * cos(y + 0.4)",
        "along_y": "0.1 * size * cos(2 * x + 0.3) * sin(y + 0.4)",
    }
    fluxes = "along_x", "-along_x", "along_y", "-along_y"
    scalar = {"diffusivity": 0.1, "source": "-0.5 * (exact - 2)"}
    return square(
        16,
        constants=constants,
        time={"dt": "dx^2", "end": 0.25},
        scalar=scalar | {"initial": "exact", "exact": "exact"},
        boundary={
            side: {"scalar": {"flux": f"{flux} + {law}"}}
            for side, flux in zip(SIDES, fluxes, strict=True)
        },
    )


@both_propagations
@pytest.mark.parametrize(
    "law", ["0.5 * (exact - phi)", "0.02 * (exact^4 - phi^4)", "1e12 * (exact - phi)"]
)
def test_robin_sides_converge(tmp_path, law, a):
    assert orders(tmp_path, cooled_square(law), f"scheme.a={a}", levels=3)["phi"] >= 1.9


@both_propagations
@pytest.mark.parametrize("number", [0.002, 0.17, 5])
def test_a_huge_coefficient_is_stable_at_any_step(tmp_path, number, a):
    cooled = {"scalar": {"flux": "1e15 * (300 - phi)"}}
    case = square(
        16,
        time={"dt": f"{number} * dx^2", "steps": 12000},
        scheme={"a": a},
        scalar={"diffusivity": 1, "initial": "300 + random(1)"},
        boundary=dict.fromkeys(SIDES, cooled),
        obstacle=[cooled | {"inside": "hypot(x - 0.52, y - 0.47) - 0.23"}],
    )
    assert np.nanmax(np.abs(solve(tmp_path, case).snapshot().in_fluid("phi") - 300)) < 0.01


def test_a_wall_radiates_in_kelvin(tmp_path):
    case = {
        "grid": {"upper": [0.1], "cells": [20]},
        "time": {"steady_tolerance": 1e-8},
        "scalar": {"diffusivity": 1e-6, "initial": 300},
        "boundary": {
            "left": {"scalar": {"value": 1000}},
            "right": {"scalar": {"flux": "5.67e-8 / 2e6 * (300^4 - phi^4)"}},
        },
    }
    roots = np.roots([5.67e-8 / 2e6, 0, 0, 1e-5, -5.67e-8 / 2e6 * 300**4 - 1e-2])
    exact = 1e-5 * (1000 - roots.real.max())
    assert measured(tmp_path, case)["left.flux"] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "far", "surface"),
    [
        ("if(phi < 300, 10, 0)", 290, 300),  # a thermostat
        ("1e4 * tanh(300 - phi)", 290, 299.9999),
        ("-1e9 * sqrt(phi)", 1, 0),
        ("-sinh(20 * phi)", 10, 0.04385),
        ("1e3 * (1500^4 - phi^4)", 0, 1500),
        ("1e5 * (1600 - phi) * exp(-8000 / phi)", 600, 1599.852),  # it ignites
    ],
)
def test_laws_that_defeat_newtons_method(tmp_path, law, far, surface):
    case = {
        "grid": {"upper": [1], "cells": [12]},
        "time": {"steady_tolerance": 1e-7},
        "scalar": {"diffusivity": 0.1, "initial": far},
        "boundary": {"left": {"scalar": {"flux": law}}, "right": {"scalar": {"value": far}}},
    }
    assert measured(tmp_path, case)["left.flux"] == pytest.approx(0.1 * (surface - far), rel=2e-5)


def test_a_fast_reversible_surface_reaction_reaches_equilibrium(tmp_path):
    case = {
        "constants": {"rate": "1e13 * (A - 2.3 * B)"},
        "grid": {"upper": [1], "cells": [12]},
        "time": {"steady_tolerance": 1e-8},
        "scalars": {name: {"diffusivity": 0.1} for name in "AB"},
        "boundary": {
            "left": {"scalars": {"A": {"flux": "-rate"}, "B": {"flux": "3 * rate"}}},
            "right": {"scalars": {"A": {"value": 1}, "B": {"value": 0}}},
        },
    }
    assert measured(tmp_path, case)["left.B_flux"] == pytest.approx(0.3 / 7.9, rel=1e-6)


@both_propagations
def test_robin_sides_converge_in_three_dimensions(tmp_path, a):
    exact = "2 + exp(-t) * cos(2 * x) * cos(y) * cos(z)"
    fluxes = {
        "right": "-0.2 * sin(2) * cos(y) * cos(z)",
        "top": "-0.1 * cos(2 * x) * sin(1) * cos(z)",
        "front": "-0.1 * cos(2 * x) * cos(y) * sin(1)",
    }
    scalar = {"diffusivity": 0.1, "source": "0.4 * (2 - exact)"}
    case = {
        "constants": {"exact": exact},
        "grid": {"upper": [1, 1, 1], "cells": [8, 8, 8]},
        "time": {"dt": "dx^2", "end": 0.125},
        "scalars": {"T": scalar | {"initial": "exact", "exact": "exact"}},
        "boundary": {
            side: {"scalars": {"T": {"flux": f"exp(-t) * {fluxes.get(side, 0)} + 5 * (exact - T)"}}}
            for side in (*SIDES, "back", "front")
        },
    }
    assert orders(tmp_path, case, f"scheme.a={a}")["T"] >= 1.9


@pytest.mark.parametrize("h", [0.5, 1e9])
def test_a_cylinder_cools_through_a_film(tmp_path, h):
    case = square(
        48,
        constants={"r": "hypot(x - 0.503, y - 0.498)"},
        time={"steady_tolerance": 1e-5},
        scalar={"diffusivity": 0.1},
        obstacle=[
            {"name": "pipe", "inside": "r - 0.2", "scalar": {"flux": f"{h} * (1 - phi)"}},
            {"inside": "0.45 - r", "scalar": {"value": 0}},
        ],
    )
    exact = 2 * np.pi / (np.log(0.45 / 0.2) / 0.1 + 1 / (h * 0.2))
    flux = measured(tmp_path, case)["pipe.flux"]
    print(flux / exact)
    assert flux == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("rate", ["0.3 * A", "1e10 * A", "5 * A / (0.01 + A)"])
def test_a_surface_reaction_gives_what_it_takes(tmp_path, rate):
    catalyst = {"scalars": {"A": {"flux": f"-{rate}"}, "B": {"flux": rate}}}
    case = square(
        16,
        time={"end": 3},
        scalars={"A": {"diffusivity": 0.1, "initial": 1}, "B": {"diffusivity": 0.03}},
        boundary={"left": catalyst, "right": catalyst},
        obstacle=[catalyst | {"inside": "hypot(x - 0.5, y - 0.5) - 0.2"}],
    )
    result = solve(tmp_path, case)
    history = result.history
    assert history["A_mass"][-1] < 0.2 * history["A_mass"][0]
    assert np.ptp(history["A_mass"] + history["B_mass"]) < 1e-12
    assert result.summary["warnings"] == []


@both_propagations
def test_a_heater_on_part_of_the_floor_gives_its_own_flux(tmp_path, a):
    floor = [{"name": "heater", "where": "abs(x - 0.5) < 0.25", "scalar": {"flux": 3}}]
    boundary = {"bottom": [*floor, {"name": "rest", "scalar": "no-flux"}]}
    boundary["top"] = {"scalar": "no-flux"}
    case = square(16, time={"end": 1}, scalar={"diffusivity": 0.1}, boundary=boundary)
    last = measured(tmp_path, case, f"scheme.a={a}")
    assert [last[name] for name in ("mass", "bottom.flux", "heater.flux", "rest.flux")] == (
        pytest.approx([1.5, 1.5, 1.5, 0], abs=1e-12)
    )


@pytest.mark.parametrize("rest", ["wall", "slip"])
def test_an_inlet_and_an_outlet_in_one_wall(tmp_path, rest):
    closed = {"flow": "wall", "scalar": "no-flux"}
    left = [
        {"name": "in", "where": "y < 0.25", "flow": {"velocity": [0.1, 0]}, "scalar": {"value": 7}},
        {"name": "out", "where": "y > 0.75", "flow": {"pressure": 0}, "scalar": "outflow"},
        {"flow": rest, "scalar": "no-flux"},
    ]
    case = square(
        24,
        time={"steady_tolerance": 1e-5},
        flow={"viscosity": 0.01},
        scalar={"diffusivity": 0.02, "initial": 7},
        boundary=dict.fromkeys(SIDES, closed) | {"left": left},
    )
    last = measured(tmp_path, case)
    assert (last["in.flux"], last["out.flux"]) == pytest.approx((0.175, -0.175), rel=1e-3)


@pytest.mark.parametrize("peclet", [10, 1e3, 1e6])
def test_smith_and_hutton(tmp_path, peclet):
    """As they posed it in 1982, with the inlet and the outlet on one side."""
    n = 80 if peclet == 1e6 else 40
    far = {"scalar": {"value": "1 - tanh(10)"}}
    inlet = {"name": "in", "where": "x < 0", "scalar": {"value": "1 + tanh(10 * (2 * x + 1))"}}
    case = {
        "grid": {"lower": [-1, 0], "upper": [1, 1], "cells": [2 * n, n]},
        "time": {"end": 8},
        "scalar": {"velocity": ["2 * y * (1 - x^2)", "-2 * x * (1 - y^2)"]},
        "boundary": dict.fromkeys(SIDES, far) | {"bottom": [inlet, {"scalar": "outflow"}]},
    }
    result = solve(tmp_path, case, f"scalar.diffusivity={1 / peclet}")
    last = result.snapshot()
    x, outlet = last.axes[0][n:], last["phi"][0, n:]
    print(np.interp(np.arange(1, 10) / 10, x, outlet).round(3), result.summary["warnings"])
    assert -0.05 < last["phi"].min() < last["phi"].max() < 2.05
    if peclet == 10:
        assert np.all(np.diff(outlet) < 0)
    else:
        assert np.interp(0.5, x, outlet) == pytest.approx(1, abs=0.05)
    if peclet == 1e6:
        assert np.abs(outlet - 1 - np.tanh(10 * (1 - 2 * x))).max() < 0.1


@pytest.mark.parametrize(
    ("left", "words"),
    [
        ("[{ scalar = 'no-flux' }, { scalar = 'no-flux' }]", "left[0].where"),
        ("[{ where = 'y > 2', scalar = 'no-flux' }, { scalar = 'no-flux' }]", "has no cell"),
        ("[{ where = 'y > 0.5', scalar = 'no-flux' }]", "belongs to no part"),
        ("[{ where = 'y > t', scalar = 'no-flux' }, { scalar = 'no-flux' }]", "depend on t"),
        ("[]", "1 to 100 parts"),
        ("{ scalar.value = 'phi' }", "cannot depend on phi"),
        ("{ scalar.flux = 'log(-phi)' }", "not finite"),
    ],
)
def test_refusals(tmp_path, left, words):
    case = write_case(tmp_path, cooled_square("0"))
    assert words in refusal(tmp_path / "out", case, f"boundary.left={left}")
