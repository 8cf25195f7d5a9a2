"""Walls on coarse grids, in cases that leave the scheme to the program."""

import pytest
from commands import ask, bits, run, write_case
from ordinary_cases import report, sides, square, values

SLIT = {
    "grid": {"upper": [8, 8], "cells": [8, 8]},
    "time": {"dt": 1, "steps": 2000},
    "flow": {"viscosity": 1, "acceleration": [1e-5, 0]},
    "obstacle": [{"inside": "2 - abs(y - 4)"}],
    # The mean of the exact profile over four cell centres is 33/32 of the true mean.
    "report": report(ratio="velocity_x_mean / 1e-5 / (16 / 12 * 33 / 32)"),
}
SEALED_PORE = {
    "grid": {"upper": [16, 16], "cells": [16, 16]},
    "time": {"dt": 1, "steps": 5000},
    "flow": {"viscosity": 0.1, "acceleration": [1e-5, 0]},
    "obstacle": [{"inside": "3.3 - hypot(x - 8.2, y - 7.6)"}],
    "report": report(permeability="velocity_x_mean * fluid_fraction * 0.1 / 1e-5"),
}
ROTOR = {
    "grid": {"lower": [-1, -1], "upper": [1, 1], "cells": [48, 48]},
    "time": {"end": "64 * 2 * pi"},
    "flow": {"viscosity": 0.01},
    "obstacle": [
        {"inside": "0.93 - hypot(x, y)"},
        {
            "inside": "hypot(x - 0.31, y - 0.07) - 0.37",
            "flow": {"velocity": ["-(y - 0.07)", "x - 0.31"]},
        },
    ],
}
STIRRED_BOX = {
    "grid": square(15),
    "time": {"end": 100},
    "flow": {"viscosity": 0.05, "initial": {"velocity": [1, 0]}},
    "boundary": sides(flow=["wall"] * 4),
}
STRAIGHT_PORE = {
    "grid": {"upper": [1, 0.5], "cells": [16, 8]},
    "time": {"end": 3},
    "scalar": {"diffusivity": 1},
    "boundary": sides(scalar=values(1, 0)),
    "obstacle": [{"inside": "0.125 - abs(y - 0.25)"}],
}
# The open channel's mean speed would be 0.083.
THIN_WALL = {
    "grid": {"upper": [3, 1], "cells": [96, 32]},
    "time": {"end": 3},
    "flow": {"viscosity": 1, "acceleration": [1, 0]},
    "boundary": sides(flow=[None, None, "wall", "wall"]),
    "obstacle": [{"inside": "abs(x - y - 1) / sqrt(2) - 0.6 * dx"}],
}

# Each has a column, its right value, and the tolerance.
CASES = {
    "slit": (SLIT, "ratio", 1, 1e-6),
    "sealed_pore": (SEALED_PORE, "permeability", 0, 1e-6),
    "rotor": (ROTOR, "density_mean", 1, 1e-10),
    "stirred_box": (STIRRED_BOX, "velocity_x_max", 0, 1e-6),
    "straight_pore": (STRAIGHT_PORE, "left.flux", 0.25, 1e-6),
    "thin_wall": (THIN_WALL, "velocity_x_mean", 0, 1e-4),
}


@pytest.mark.parametrize("sets", [[], ["scheme.a=0.8"]], ids=["chosen", "general"])
@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_right(tmp_path, name, sets):
    tables, column, right, tolerance = CASES[name]
    summary = run(tmp_path / "out", write_case(tmp_path, tables), *sets).summary
    assert summary["warnings"] == []
    assert summary["measurements"][column] == pytest.approx(right, abs=tolerance)


@pytest.mark.parametrize("a", [1, 0.8])
def test_no_slow_moment_is_chosen_for_a_fast_flow(a):
    """At a rate of 0.02, this cylinder's drag is a fifth too low."""
    sets = "constants.re=100", "constants.n=20", "time.dt=2e-4", f"scheme.a={a}"
    assert ask("check", "cylinder", *sets)["flow"]["rates"]["third"] > 0.2


@pytest.mark.parametrize("method", ["lb", "fd"])
@pytest.mark.parametrize("stop", [1, 40])
def test_a_restart_on_other_ranks_keeps_the_bits(tmp_path, method, stop):
    """After one step the calm start is half done. After forty, the wall potential is at work."""
    case = write_case(tmp_path, ROTOR | {"time": {"dt": 0.005, "steps": 80}})
    sets = f"scheme.method={method}", f"checkpoint.every_steps={stop}"
    whole = run(tmp_path / "whole", case, sets[0])
    run(tmp_path / "parts", case, *sets, f"time.steps={stop}")
    more = sets[0], "parallel.steps_per_exchange=2"
    parts = run(tmp_path / "parts", case, *more, options=["--restart", "auto"], ranks=3)
    assert bits(parts) == bits(whole)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("flow.rates.third=1", "cells into the solid"),
        ("obstacle[0].inside=hypot(x - 1, y - 4) - 2", "periodic left side"),
        ("obstacle[0].inside=abs(y - 4) - 0.1", "too thin"),
    ],
)
def test_a_doubtful_wall_gets_a_warning(tmp_path, setting, words):
    (warning,) = ask("check", write_case(tmp_path, SLIT), setting)["warnings"]
    assert words in warning
