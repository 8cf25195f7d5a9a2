"""Cases as a new user writes them, each with the ranges that its results must lie in."""

SIDES = ("left", "right", "bottom", "top")


def square(cells):
    return {"upper": [1, 1], "cells": [cells, cells]}


def line(cells):
    return {"upper": [1], "cells": [cells]}


def sides(**equations):
    """Each equation lists its conditions for left, right, bottom and top. None leaves one out."""
    tables = {}
    for equation, conditions in equations.items():
        for side, condition in zip(SIDES, conditions, strict=False):
            if condition is not None:
                tables.setdefault(side, {})[equation] = condition
    return tables


def values(*numbers):
    return [{"value": number} for number in numbers]


def report(**formulas):
    return [{"name": name, "value": value} for name, value in formulas.items()]


def probes(**points):
    return [{"name": name, "at": at} for name, at in points.items()]


def lid(speed):
    return ["wall"] * 3 + [{"velocity": [speed, 0]}]


def heated_cavity(side, nu, middle, acceleration, time):
    """At Pr 0.71, with one degree between the walls."""
    return {
        "constants": {"side": side, "kappa": nu / 0.71},
        "grid": {"upper": [side, side], "cells": [64, 64]},
        "time": time,
        "flow": {"viscosity": nu, "density": 1.2, "acceleration": [0, acceleration]},
        "scalar": {"diffusivity": "kappa", "initial": f"{middle} + 0.5 - x / side"},
        "boundary": sides(
            flow=["wall"] * 4, scalar=values(middle + 0.5, middle - 0.5) + ["no-flux"] * 2
        ),
        "report": report(nusselt="left.flux / kappa"),
    }


def stirred_box(end, initial, speed, left_and_right):
    return {
        "grid": square(48),
        "time": {"end": end},
        "flow": {"viscosity": 0.02},
        "scalar": {"diffusivity": 0.02, "initial": initial},
        "boundary": sides(flow=lid(speed), scalar=left_and_right + ["no-flux"] * 2),
    }


def slab(cells, initial, left, right):
    return {
        "grid": line(cells),
        "time": {"end": 10, "steady_tolerance": 1e-6},
        "scalar": {"diffusivity": 1, "initial": initial},
        "boundary": sides(scalar=values(left, right)),
    }


# The Nusselt numbers at Ra 1e4 are 2.243 for the cavity (de Vahl Davis, 1983), and 2.661 for a
# layer heated from below (Clever and Busse, 1974).
AIR_SIDE = (1e4 * 1.5e-5**2 / 0.71 * 300 / 9.81) ** (1 / 3)

CASES = {
    "absolute_pressure": (
        {
            "grid": {"upper": [4e-3, 1e-3], "cells": [96, 24]},
            "time": {"end": 3},
            "flow": {"viscosity": 1e-6, "density": 1000, "initial": {"pressure": 101325}},
            "boundary": sides(flow=[{"pressure": 101325.04}, {"pressure": 101325}] + ["wall"] * 2),
            "report": report(of_poiseuille="velocity_x_mean / (10 * 1e-6 / 12e-3)"),
        },
        {"of_poiseuille": (0.99, 1.01)},
    ),
    "buckley_leverett": (  # The shock moves at (1 + sqrt(3))/2.
        {
            "grid": line(400),
            "time": {"end": 0.5},
            "scalar": {"flux": ["phi^2 / (phi^2 + (1 - phi)^2 / 2)"], "diffusivity": 6e-4},
            "boundary": sides(scalar=[{"value": 1}, "outflow"]),
            "probe": probes(wet=[0.64], dry=[0.73]),
        },
        {"mass": (0.49, 0.51), "wet.phi": (0.56, 0.65), "dry.phi": (-0.02, 0.02)},
    ),
    "cavity_re10000": (
        {
            "grid": square(128),
            "time": {"end": 60},
            "flow": {"viscosity": 1e-4},
            "boundary": sides(flow=lid(1)),
        },
        {"velocity_x_max": (0.3, 1.05), "velocity_x_min": (-0.8, -0.2)},
    ),
    "fast_decay": (  # exp(-(40 + 4 pi^2 kappa) t) = 0.01824
        {
            "grid": line(64),
            "time": {"end": 0.1},
            "scalar": {"diffusivity": 1e-3, "source": "-40 * phi", "initial": "sin(2 * pi * x)"},
        },
        {"phi_max": (0.018, 0.0185)},
    ),
    "gravity_cavity": (
        heated_cavity(AIR_SIDE, 1.5e-5, 0, "-9.81 * (1 - phi / 300)", {"end": 120}),
        {"nusselt": (2.22, 2.27)},
    ),
    "kelvin_cavity": (
        heated_cavity(1, 0.71e-4**0.5, 300, "phi - 300", {"dt": "0.2 * dx", "end": 100}),
        {"nusselt": (2.22, 2.27)},
    ),
    "kelvin_lid": (
        stirred_box(30, 300.5, "sin(pi * x)^2", values(301, 300)),
        {"left.flux": (0.0316, 0.0329), "phi_min": (299.98, 300.1)},
    ),
    "kelvin_uniform": (
        stirred_box(10, 300, 1, ["no-flux"] * 2),
        {"phi_min": (299.999, 300.001), "phi_max": (299.999, 300.001)},
    ),
    "micromixer": (
        {
            "grid": {"upper": [6e-4, 1e-4], "cells": [192, 32]},
            "time": {"end": 0.3},
            "flow": {"viscosity": 1e-6, "density": 1000},
            "scalar": {"diffusivity": 1e-9, "initial": 1},
            "boundary": sides(
                flow=[{"velocity": ["600 * y * (1 - 1e4 * y)", 0]}, {"pressure": 0}] + ["wall"] * 2,
                scalar=[{"value": "if(y > 5e-5, 2, 1)"}, "outflow"] + ["no-flux"] * 2,
            ),
        },
        {"phi_min": (0.85, 1.1), "phi_max": (1.9, 2.15)},
    ),
    "rayleigh_benard": (
        {
            "grid": {"upper": [2, 1], "cells": [96, 48]},
            "time": {"end": 1.5},
            "flow": {"viscosity": 0.71, "acceleration": [0, "7100 * phi"]},
            "scalar": {"diffusivity": 1, "initial": "1 - y + cos(pi * x) * sin(pi * y) / 20"},
            "boundary": sides(flow=[None] * 2 + ["wall"] * 2, scalar=[None] * 2 + values(1, 0)),
            "report": report(nusselt="bottom.flux / 2"),
        },
        {"nusselt": (2.62, 2.70), "steps": (1, 150_000)},
    ),
    "shear_layer": (  # Minion and Brown (1997)
        {
            "grid": square(128),
            "time": {"end": 2},
            "flow": {
                "viscosity": 1 / 30000,
                "initial": {
                    "velocity": ["tanh(80 * (0.25 - abs(y - 0.5)))", "0.05 * cos(2 * pi * x)"]
                },
            },
        },
        {"velocity_x_max": (1, 1.8)},
    ),
    "small_time_step": (  # The peak falls to 4/9.
        {
            "grid": {"lower": [-1, -1], "upper": [1, 1], "cells": [65, 65]},
            "time": {"dt": "0.1 * dx^2", "end": 0.625},
            "scalar": {"diffusivity": 0.01, "initial": "exp(-50 * (x^2 + y^2))"},
        },
        {"phi_max": (0.433, 0.452)},
    ),
    "smith_hutton": (  # Smith and Hutton (1982), with values on all sides
        {
            "grid": {"lower": [-1, 0], "upper": [1, 1], "cells": [160, 80]},
            "time": {"end": 6},
            "scalar": {"velocity": ["2 * y * (1 - x^2)", "2 * x * (y^2 - 1)"], "diffusivity": 1e-4},
            "boundary": sides(scalar=values(0, 0, "1 + tanh(10 - 20 * abs(x))", 0)),
            "probe": probes(edge=[0.42, 0.1]),
        },
        {"phi_min": (-0.05, 0.05), "phi_max": (1.95, 2.05), "edge.phi": (1.78, 1.92)},
    ),
    "steady_at_rest": (slab(50, "sin(pi * x)", 0, 0), {"time": (0.3, 3)}),
    "steady_in_kelvin": (slab(200, 300, 301, 300), {"left.flux": (0.995, 1.005), "time": (0, 3)}),
    "steady_late_heating": (slab(50, 1, "1 + (t > 0.5)", 1), {"phi_mean": (1.495, 1.505)}),
    "strong_anisotropy": (  # Sovinec et al. (2004): the steady state is psi, at any ratio.
        {
            "constants": {
                "psi": "cos(pi * x) * cos(pi * y)",
                "p": "cos(pi * x) * sin(pi * y)",
                "q": "-sin(pi * x) * cos(pi * y)",
                "k": "99 / (p^2 + q^2 + 1e-12)",
            },
            "grid": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5], "cells": [48, 48]},
            "time": {"end": 0.4},
            "scalar": {
                "diffusivity": [["1 + k * p^2", "k * p * q"], ["k * p * q", "1 + k * q^2"]],
                "source": "2 * pi^2 * psi",
            },
            "boundary": sides(scalar=values(0, 0, 0, 0)),
            "probe": probes(middle=[0, 0]),
        },
        {"middle.phi": (0.99, 1.01)},
    ),
}

# A wave crosses 1.2 cells a step. It grows by many orders, and stays finite.
PINNED_UNSTABLE = {
    "grid": line(100),
    "time": {"dt": "1.2 * dx", "steps": 150},
    "scheme": {"a": 1},
    "scalar": {
        "velocity": [1],
        "diffusivity": 1e-3,
        "rates": {"bulk": 1},
        "initial": "abs(x - 0.5) < 0.1",
    },
}
