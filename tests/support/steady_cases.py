"""Small steady problems of every kind, as a user states them: without numerical keys."""

import numpy as np
from small_cases import SIDES, channel, solve, square

STEADY = "time.steady=true"
DISC = "hypot(x - 0.5, y - 0.5)"
RING = f"abs({DISC} - 0.25) - 0.05"
UNWATCHED = ("density", "pressure", "viscosity", "shear_rate")
WALLS = {side: {"flow": "wall"} for side in SIDES}
FLOOR_AND_ROOF = {side: {"flow": "wall"} for side in ("bottom", "top")}


def across(left, right, **more):
    """A scalar's conditions on two ends, between closed sides."""
    ends = {"left": left, "right": right, "bottom": "no-flux", "top": "no-flux"}
    return {side: {"scalar": condition, **more} for side, condition in ends.items()}


def cube(cells, **tables):
    return {"grid": {"upper": [1, 1, 1], "cells": [cells] * 3}, **tables}


def line(cells, **tables):
    return {"grid": {"upper": [1], "cells": [cells]}, **tables}


def heated_from_below(rayleigh):
    return {
        "grid": {"upper": [2, 1], "cells": [32, 16]},
        "flow": {"viscosity": 1, "acceleration": [0, f"{rayleigh} * phi"]},
        "scalar": {"diffusivity": 1, "initial": "0.5 - y"},
        "boundary": {
            "bottom": {"flow": "wall", "scalar": {"value": 0.5}},
            "top": {"flow": "wall", "scalar": {"value": -0.5}},
        },
    }


CASES = {
    "jump": square(
        24,
        scalar={"diffusivity": f"if({DISC} < 0.3, 0.01, 1)"},
        boundary=across({"value": 1}, {"value": 0}),
    ),
    "copper_in_kelvin": {
        "grid": {"lower": [5, 5], "upper": [5.02, 5.01], "cells": [32, 16]},
        "scalar": {"diffusivity": 1.1e-4, "source": 0.4, "initial": 293.15},
        "boundary": across({"value": 293.15}, {"flux": "0.01 * (290 - phi)"}),
    },
    "radiation": line(
        20,
        scalar={"diffusivity": "0.1 + phi / 3000", "initial": 300},
        boundary={
            "left": {"scalar": {"value": 1200}},
            "right": {"scalar": {"flux": "1e-9 * (300^4 - phi^4)"}},
        },
    ),
    "tensor": square(
        20,
        scalar={"diffusivity": [[1, 0.6], [0.6, 0.5]], "source": "sin(5 * y)"},
        boundary=across({"value": 1}, {"flux": 0.3}),
    ),
    "sealed_pore": square(
        24,
        scalar={"diffusivity": 1, "initial": "3 * x * x"},
        boundary=across({"value": 1}, {"value": 0}),
        obstacle=[{"inside": RING}],
    ),
    "decay_outside_a_pore": square(
        24,
        scalar={"diffusivity": 1, "initial": "1 + y", "source": "1 * (x < 0.2) * (5 - 9 * phi)"},
        obstacle=[{"inside": RING}],
    ),
    "closed_drift": square(
        20,
        scalar={"diffusivity": 0.1, "velocity": [0.3, -0.2], "initial": "10 + x"},
        boundary=across("no-flux", "no-flux"),
    ),
    "stirred": square(
        32,
        scalar={
            "diffusivity": 0.005,
            "velocity": ["sin(pi * x) * cos(pi * y)", "-cos(pi * x) * sin(pi * y)"],
        },
        boundary=across({"value": 1}, {"value": 0}),
    ),
    "plume": square(
        24,
        scalar={"diffusivity": 0.02, "velocity": [1, 0], "source": f"exp(-50 * {DISC}^2)"},
        boundary=across({"value": 0}, "outflow"),
    ),
    "bratu": square(
        20,
        scalar={"diffusivity": 1, "source": "6 * exp(phi)"},
        boundary={side: {"scalar": {"value": 0}} for side in SIDES},
    ),
    "logistic": line(
        40,
        scalar={"diffusivity": 0.01, "source": "phi * (1 - phi)", "initial": "0.01 * sin(pi * x)"},
        boundary={side: {"scalar": {"value": 0}} for side in SIDES[:2]},
    ),
    "bistable": line(
        40,
        scalar={
            "diffusivity": 0.005,
            "source": "phi * (1 - phi) * (phi - 0.3)",
            "initial": "x < 0.3",
        },
        boundary={side: {"scalar": "no-flux"} for side in SIDES[:2]},
    ),
    "burgers": line(
        40,
        scalar={"diffusivity": 0.05, "flux": ["phi^2 / 2"]},
        boundary={"left": {"scalar": {"value": 1}}, "right": {"scalar": {"value": -0.5}}},
    ),
    "porous_medium": line(
        32,
        scalar={"diffusivity": 1, "diffused": "phi^2"},
        boundary={"left": {"scalar": {"value": 1}}, "right": {"scalar": {"value": 0.1}}},
    ),
    "equilibrium": square(
        12,
        constants={"rate": "8 * A * B - 2 * C"},
        scalars={
            "A": {"diffusivity": 0.1, "source": "-rate", "initial": "2 * (x < 0.5)"},
            "B": {"diffusivity": 0.2, "source": "-rate", "initial": "y"},
            "C": {"diffusivity": 0.05, "source": "rate"},
        },
    ),
    "catalyst": square(
        20,
        scalars={"A": {"diffusivity": 1}, "B": {"diffusivity": 0.5}},
        boundary={side: {"scalars": {"A": {"value": 1}, "B": {"value": 0}}} for side in SIDES[:2]},
        obstacle=[
            {
                "inside": f"{DISC} - 0.2",
                "scalars": {"A": {"flux": "-30 * A^2"}, "B": {"flux": "30 * A^2"}},
            }
        ],
    ),
    "cross_diffusion": line(
        24,
        scalars={"A": {"diffusivity": 1, "diffused": "A + 0.4 * B"}, "B": {"diffusivity": 0.5}},
        boundary={
            "left": {"scalars": {"A": "no-flux", "B": {"value": 1}}},
            "right": {"scalars": {"A": "no-flux", "B": {"value": 0}}},
        },
    ),
    "water_past_a_post": {
        "grid": {"upper": [1e-4, 1e-4], "cells": [24, 24]},
        "flow": {"viscosity": 1e-6, "density": 1000, "acceleration": [9.81, 2]},
        "obstacle": [{"inside": "hypot(x - 5e-5, y - 5e-5) - 3e-5"}],
    },
    "flow_round_a_pore": square(
        32,
        flow={"viscosity": 1, "acceleration": [1, 0]},
        obstacle=[{"inside": RING}],
    ),
    "pressure_drop": {
        "grid": {"upper": [4e-3, 1e-3], "cells": [64, 16]},
        "flow": {"viscosity": 1e-6, "density": 1000},
        "boundary": FLOOR_AND_ROOF
        | {"left": {"flow": {"pressure": 101325.5}}, "right": {"flow": {"pressure": 101325}}},
        "obstacle": [{"inside": "hypot(x - 1.5e-3, y - 4e-4) - 2e-4"}],
    },
    "inlet": {
        "grid": {"upper": [3, 1], "cells": [48, 16]},
        "flow": {"viscosity": 0.02},
        "scalar": {"diffusivity": 0.03},
        "boundary": {
            "left": {"flow": {"velocity": [1, 0]}, "scalar": {"value": 0}},
            "right": {"flow": {"pressure": 0}, "scalar": "outflow"},
            "bottom": {"flow": "wall", "scalar": {"flux": 0.1}},
            "top": {"flow": "slip", "scalar": "no-flux"},
        },
    },
    "cavity": square(
        32, flow={"viscosity": 1 / 400}, boundary=WALLS | {"top": {"flow": {"velocity": [1, 0]}}}
    ),
    "spinning_disc": square(
        24,
        flow={"viscosity": 0.05},
        boundary=WALLS,
        obstacle=[{"inside": f"{DISC} - 0.22", "flow": {"velocity": ["0.5 - y", "x - 0.5"]}}],
    ),
    "kolmogorov": square(
        16,
        flow={
            "viscosity": 0.1,
            "acceleration": ["sin(2 * pi * y)", 0],
            "initial": {"velocity": [0, 0.1]},
        },
    ),
    "heated_air": {
        "grid": {"upper": [0.02, 0.02], "cells": [24, 24]},
        "flow": {"viscosity": 1.5e-5, "acceleration": [0, "9.81 * (phi - 300) / 300"]},
        "scalar": {"diffusivity": 2.1e-5, "initial": 300},
        "boundary": across({"value": 310}, {"value": 290}, flow="wall"),
    },
    "still_layer": heated_from_below(1000),
    "brinkman": square(
        24,
        flow={"viscosity": 0.1, "acceleration": [1, 0], "drag": f"if({DISC} < 0.25, 1e5, 1)"},
        boundary=FLOOR_AND_ROOF,
    ),
    "ekman": channel(
        24,
        flow={"viscosity": 0.05, "acceleration": ["1 + 3 * velocity_y", "-3 * velocity_x"]},
        boundary=FLOOR_AND_ROOF,
    ),
    "thinning": channel(
        24,
        flow={"viscosity": "0.1 * shear_rate^-0.5", "acceleration": [0.2, 0]},
        boundary=FLOOR_AND_ROOF,
    ),
    "thickening": channel(
        24,
        flow={"viscosity": "0.1 * shear_rate^0.5", "acceleration": [0.2, 0]},
        boundary=FLOOR_AND_ROOF,
    ),
    "warm_oil": channel(
        20,
        flow={"viscosity": "0.1 * exp(-2 * phi)", "acceleration": [0.1, 0]},
        scalar={"diffusivity": 0.05, "source": "0.02 * shear_rate^2"},
        boundary={
            "bottom": {"flow": "wall", "scalar": {"value": 0}},
            "top": {"flow": "wall", "scalar": {"value": 1}},
        },
    ),
    "block": cube(
        10,
        scalar={"diffusivity": "1 + 9 * (x + z < 1)", "source": "y"},
        boundary={"back": {"scalar": {"value": 1}}, "front": {"scalar": {"flux": "-2 * phi"}}},
    ),
    "duct": cube(
        10,
        flow={"viscosity": 0.1, "acceleration": [0.3, 0, 0]},
        boundary={side: {"flow": "wall"} for side in ("bottom", "back", "front")}
        | {"top": {"flow": {"velocity": [0, 0, 0.3]}}},
    ),
    "sphere": cube(
        12,
        flow={"viscosity": 1, "acceleration": [1, 0, 0.5]},
        obstacle=[{"inside": f"hypot({DISC}, z - 0.5) - 0.4"}],
    ),
}


def marched(folder, tables):
    """To a hundredth of a solve's tolerance."""
    return solve(folder, tables, "time.steady_tolerance=1e-8", name="marched")


def gap(one, other):
    """The largest difference of two runs' scalars and velocities, as a share of their ranges."""
    ours, theirs = one.snapshot(), other.snapshot()
    spans = {}
    gaps = {}
    for name in ours.names:
        if f"{name}_min" not in other.summary["measurements"] or name in UNWATCHED:
            continue
        field = "velocity" if name.startswith("velocity") else name
        covered = np.ptp([other.history[f"{name}_min"], other.history[f"{name}_max"]])
        spans[field] = max(spans.get(field, 1e-300), covered)
        gaps[field] = max(gaps.get(field, 0), np.nanmax(np.abs(ours[name] - theirs[name])))
    return max(gaps[field] / spans[field] for field in gaps)
