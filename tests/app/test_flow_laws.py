"""Drag, accelerations that use the velocity, and viscosities that vary."""

import numpy as np
import pytest
from commands import refusal, run, write_case
from small_cases import both_propagations, channel, measured, orders, square

WALLS = {"bottom": {"flow": "wall"}, "top": {"flow": "wall"}}


def slanted_wave(push, **flow):
    """u = wave (2, -1) varies along (1, 2) only. It needs the acceleration push (2, -1)."""
    constants = {
        "s": "2 * pi * (x + 2 * y)",
        "k2": "20 * pi^2",
        "size": "0.05 * exp(-t)",
        "wave": "size * sin(s)",
        "push": f"{push} - wave",
    }
    velocity = {"velocity": ["2 * wave", "-wave"]}
    flow = {"acceleration": ["2 * push", "-push"], "initial": velocity, "exact": velocity} | flow
    return square(32, constants=constants, time={"dt": "4 * dx^2", "end": 0.25}, flow=flow)


MANUFACTURED = {
    "drag": slanted_wave(
        "(0.02 * k2 + 3 + 2 * cos(s)) * wave", viscosity=0.02, drag="3 + 2 * cos(s)"
    ),
    "Forchheimer and Coriolis": slanted_wave(
        "(0.02 * k2 + 150 * wave^2) * wave",
        viscosity=0.02,
        drag="30 * (velocity_x^2 + velocity_y^2)",
        acceleration=["2 * push + 4 * (velocity_y + wave)", "-push - 4 * (velocity_x - 2 * wave)"],
    ),
    "viscosity of place": slanted_wave(
        "0.02 * k2 * size * (sin(s) - 0.5 * cos(2 * s))", viscosity="0.02 * (1 + 0.5 * sin(s))"
    ),
    "viscosity of shear": slanted_wave(
        "0.02 * k2 * wave * (1 + 0.6 * 5 * k2 * (size * cos(s))^2)",
        viscosity="0.02 * (1 + 0.2 * shear_rate^2)",
    ),
}


@both_propagations
@pytest.mark.parametrize("name", MANUFACTURED)
def test_manufactured_flows_converge(tmp_path, name, a):
    assert orders(tmp_path, MANUFACTURED[name], f"scheme.a={a}")["velocity"] >= 1.9


@pytest.mark.parametrize("n", [0.5, 1.5])
@pytest.mark.parametrize("sets", [[], ["scheme.a=0.8"], ["flow.collision=central"]])
def test_power_law_channel(tmp_path, n, sets):
    summary = run(tmp_path, "shear_thinning", f"constants.n={n}", *sets).summary
    print(summary["measurements"]["share_of_exact_mean"], summary["steps"])
    assert (summary["status"], summary["warnings"]) == ("steady", [])
    assert summary["measurements"]["share_of_exact_mean"] == pytest.approx(1, abs=0.01)


def test_power_law_channel_in_three_dimensions(tmp_path):
    """The flow runs obliquely, so that two components of the stress count."""
    case = {
        "grid": {"upper": [0.125, 0.125, 1], "cells": [2, 2, 16]},
        "time": {"steady_tolerance": 1e-4},
        "flow": {"viscosity": "0.1 / sqrt(shear_rate)", "acceleration": [0.12, 0.16, 0]},
        "boundary": {"back": {"flow": "wall"}, "front": {"flow": "wall"}},
    }
    assert measured(tmp_path, case)["velocity_y_mean"] == pytest.approx(0.8 / 8, rel=0.01)


def test_a_yield_stress_leaves_a_plug(tmp_path):
    flow = {"viscosity": "0.1 + 0.04 / shear_rate", "acceleration": [0.2, 0]}
    case = channel(20, time={"steady_tolerance": 1e-4}, flow=flow, boundary=WALLS)
    assert measured(tmp_path, case)["velocity_x_mean"] == pytest.approx(0.072, rel=0.01)


def test_a_layer_of_huge_drag_is_a_wall_at_its_first_nodes(tmp_path):
    flow = {"viscosity": 0.1, "drag": "1e9 * (y > 0.75)", "acceleration": [0.1, 0]}
    last = measured(tmp_path, channel(32, time={"steady_tolerance": 1e-5}, flow=flow))
    assert 0.75**2 / 8 < last["velocity_x_max"] < (0.75 + 1 / 32) ** 2 / 8


def test_the_step_suits_a_channel_that_a_drag_narrows(tmp_path):
    ends = {"left": {"flow": {"velocity": ["y * (1 - y)", 0]}}, "right": {"flow": {"pressure": 0}}}
    flow = {"viscosity": 0.05, "drag": "1e8 * (hypot(x - 0.5, y - 0.5) < 0.2)"}
    case = square(20, time={"end": 10}, flow=flow, boundary=WALLS | ends)
    assert measured(tmp_path, case)["velocity_x_mean"] == pytest.approx(1 / 6, rel=0.02)


def test_brinkman_channel(tmp_path):
    flow = {"viscosity": 0.01, "drag": 1, "acceleration": [0.1, 0]}
    case = channel(48, time={"steady_tolerance": 1e-6}, flow=flow, boundary=WALLS)
    mean = measured(tmp_path, case)["velocity_x_mean"]
    print(mean / (0.1 * (1 - np.tanh(5) / 5)))
    assert mean == pytest.approx(0.1 * (1 - np.tanh(5) / 5), rel=0.01)


@pytest.mark.parametrize("steps", [40, 41])
def test_a_huge_drag_gives_darcys_velocity(tmp_path, steps):
    """Even after a sudden change of force, which the trapezoidal rule would never forget."""
    flow = {"viscosity": 0.1, "drag": "1e6 / dt", "acceleration": ["0.1 + 0.2 * (t > 0.1)", 0]}
    flow["initial"] = {"velocity": [0.1, 0.1]}
    case = square(8, time={"dt": 0.01, "steps": steps}, flow=flow)
    last = measured(tmp_path, case | {"scalar": {"diffusivity": 0.1}})
    assert last["velocity_x_mean"] == pytest.approx(0.3 * 0.01 / 1e6, rel=1e-5)
    assert abs(last["velocity_y_mean"]) < 1e-14


def test_a_pressure_drives_darcys_flow_through_layers(tmp_path):
    case = {
        "grid": {"upper": [1, 0.125], "cells": [32, 4]},
        "time": {"steady_tolerance": 1e-6},
        "flow": {"viscosity": 1e-3, "drag": "if(x < 0.5, 100, 300)"},
        "boundary": {"left": {"flow": {"pressure": 2}}, "right": {"flow": {"pressure": 0}}},
    }
    assert measured(tmp_path, case)["velocity_x_mean"] == pytest.approx(0.01, rel=0.01)


def test_an_inertial_oscillation_keeps_its_speed_and_phase(tmp_path):
    flow = {"viscosity": 1e-3, "acceleration": ["40 * velocity_y", "-40 * velocity_x"]}
    flow |= {"initial": {"velocity": [1e-3, 0]}}
    flow |= {"exact": {"velocity": ["1e-3 * cos(40 * t)", "-1e-3 * sin(40 * t)"]}}
    last = measured(tmp_path, square(4, time={"end": 0.5}, flow=flow))
    assert max(last["velocity_x_max_error"], last["velocity_y_max_error"]) < 2e-5


def test_forchheimers_term_balances_a_force_from_rest(tmp_path):
    law = "2 - 50 * hypot(velocity_x, velocity_y) * velocity_x"
    case = square(4, time={"end": 2}, flow={"viscosity": 1e-3, "acceleration": [law, 0]})
    assert measured(tmp_path, case)["velocity_x_mean"] == pytest.approx(0.2, rel=1e-9)


def test_shear_heats_a_fluid_whose_viscosity_follows_a_scalar(tmp_path):
    """Couette flow with nu = 0.1 / (1 + y) has the stress 0.1 / 1.5."""
    case = channel(
        24,
        constants={"nu": "0.1 / (T - 299)"},
        time={"steady_tolerance": 1e-7},
        flow={"viscosity": "nu", "exact": {"velocity": ["(y + y^2 / 2) / 1.5", 0]}},
        scalars={"T": {"diffusivity": 0, "initial": "300 + y"}},
        integral=[{"name": "heat", "value": "nu * shear_rate^2"}],
        boundary=WALLS | {"top": {"flow": {"velocity": [1, 0]}}},
    )
    last = measured(tmp_path, case)
    assert last["velocity_x_max_error"] < 2e-3
    assert last["heat"] * 6 == pytest.approx(0.1 / 1.5, rel=2e-3)


def test_smagorinskys_viscosity_in_a_uniform_shear(tmp_path):
    top = {"top": {"flow": {"velocity": [2, 0]}}}
    flow = {"viscosity": 0.01, "smagorinsky": 0.8, "initial": {"velocity": ["2 * y", 0]}}
    last = measured(tmp_path, channel(16, time={"end": 20}, flow=flow, boundary=WALLS | top))
    assert last["shear_rate_mean"] == pytest.approx(2, rel=2e-3)
    assert last["viscosity_mean"] == pytest.approx(0.01 + 0.05**2 * 2, rel=2e-3)


@pytest.mark.long
def test_smagorinskys_model_holds_the_cavity_at_re_1e5(tmp_path):
    sets = "constants.re=1e5", "grid.cells=[128, 128]", "flow.smagorinsky=0.1", "time={ end = 60 }"
    last = run(tmp_path, "cavity", *sets).snapshot()
    assert last.time == pytest.approx(60)
    assert 0.2 < last["speed"].max() < 1.1


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        (["flow.viscosity=0.1 + y", "scheme.method=fd"], "relaxation matrix"),
        (["flow.smagorinsky=0.1", "scheme.method=fd"], "flow.smagorinsky"),
        (["integral=[{ value = 'shear_rate' }]", "scheme.method=fd"], "does not store"),
        (["flow.viscosity=y - 0.5"], "is not positive at"),
        (["flow.drag=-1"], "negative"),
        (["flow.smagorinsky=-1"], "negative"),
        (["flow.acceleration=['shear_rate', 0]"], "cannot depend on shear_rate"),
    ],
)
def test_refusals(tmp_path, sets, words):
    case = write_case(tmp_path, square(8, time={"end": 1}, flow={"viscosity": 0.1}))
    assert words in refusal(tmp_path / "out", case, *sets)
