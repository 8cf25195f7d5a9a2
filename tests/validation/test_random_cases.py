"""Seeded physical cases, in any units and with any offsets, and with no numerical keys."""

import json
import random
import subprocess

import numpy as np
import pytest
from commands import ENVIRONMENT, command_line, run, write_case
from ordinary_cases import sides, values

KINDS = ("drift", "vortex", "reaction", "channel", "lid", "buoyancy")


def draw_physics(chance, kind):
    """All that has no unit. The Peclet and Reynolds numbers are those of a cell."""
    return {
        "kind": kind,
        "cells": chance.randrange(12, 25),
        "peclet": 10 ** chance.uniform(-0.5, 2),
        "reynolds": 10 ** chance.uniform(-0.5, 2),
        "turns": chance.uniform(1, 4),
        "shape": chance.random(),
    }


def draw_units(chance):
    """Each over six decades."""
    units = {name: 10 ** chance.uniform(-3, 3) for name in ("length", "speed", "density", "span")}
    dynamic = units["density"] * units["speed"] ** 2
    return units | {
        "offset": chance.choice([-1, 1]) * units["span"] * 10 ** chance.uniform(-2, 4),
        "ambient": dynamic * 10 ** chance.uniform(-2, 4),
    }


def make_case(physics, units):
    """In every kind, phi stays within `span` above `offset`, and speeds stay near `speed`."""
    kind, n, shape = physics["kind"], physics["cells"], physics["shape"]
    length, speed = units["length"], units["speed"]
    constants = units | {
        "xi": "x / length",
        "eta": "y / length",
        "level": "(phi - offset) / span",
        "hill": f"offset + span * exp(-30 * ((xi - 0.5)^2 + (eta - {0.3 + 0.4 * shape})^2))",
    }
    flow = {"viscosity": speed * length / n / physics["reynolds"], "density": "density"}
    flow["initial"] = {"pressure": "ambient"}
    scalar = {"diffusivity": speed * length / n / physics["peclet"], "initial": "hill"}
    hot_and_cold = values("offset + span", "offset")
    insulated = ["no-flux"] * 2
    boundary = {}
    if kind == "drift":
        scalar["velocity"] = [f"speed * cos({6 * shape})", f"speed * sin({6 * shape})"]
    elif kind == "vortex":
        scalar["velocity"] = [
            "speed * sin(pi * xi) * cos(pi * eta)",
            "-speed * cos(pi * xi) * sin(pi * eta)",
        ]
        boundary = sides(scalar=insulated * 2)
    elif kind == "reaction":
        scalar["velocity"] = ["speed * sin(2 * pi * eta)", 0]
        scalar["source"] = f"-{10 ** (3 * shape - 1)} * speed / length * span * level^3"
    elif kind == "channel":
        scalar["initial"] = "offset"
        inlet = {"velocity": ["4 * speed * eta * (1 - eta) * min(1, t * speed / length)", 0]}
        boundary = sides(
            flow=[inlet, {"pressure": "ambient"}, "wall", "wall"],
            scalar=[{"value": "offset + span * eta"}, "outflow", *insulated],
        )
    elif kind == "lid":
        moving = {"velocity": ["speed * sin(pi * xi)^2" if shape > 0.5 else "speed", 0]}
        boundary = sides(flow=["wall"] * 3 + [moving], scalar=hot_and_cold + insulated)
    else:
        scalar["initial"] = "offset + span * (1 - xi)"
        flow["acceleration"] = [0, f"speed^2 / length * (level - {10 ** (4 * shape - 1)})"]
        boundary = sides(flow=["wall"] * 4, scalar=hot_and_cold + insulated)
    tables = {
        "constants": constants,
        "grid": {"upper": [length, length], "cells": [n, n]},
        "time": {"end": physics["turns"] * length / speed},
        "scalar": scalar,
        "boundary": boundary,
    }
    return tables if "velocity" in scalar else tables | {"flow": flow}


@pytest.mark.parametrize(("seed", "count"), [(1, 42), pytest.param(2, 600, marks=pytest.mark.long)])
def test_nearly_all_finish_and_none_is_wrong_in_silence(tmp_path, seed, count):
    chance = random.Random(seed)
    finished = warned = 0
    for k in range(count):
        physics, units = draw_physics(chance, KINDS[k % len(KINDS)]), draw_units(chance)
        case = write_case(tmp_path, make_case(physics, units))
        command = command_line("run", case, options=["--output", tmp_path / str(k)])
        result = subprocess.run(command, env=ENVIRONMENT, capture_output=True, check=False)
        assert result.returncode in (0, 3), (physics, units, result.stderr)
        summary = json.loads((tmp_path / str(k) / "summary.json").read_text())
        finished += result.returncode == 0
        if result.returncode != 0 or summary["warnings"]:
            print(physics, summary.get("message") or summary["warnings"])
            warned += 1
            continue
        found = summary["measurements"]
        for end in ("min", "max"):
            assert -0.3 < (found[f"phi_{end}"] - units["offset"]) / units["span"] < 1.3, physics
            for axis in "xy":
                assert abs(found.get(f"velocity_{axis}_{end}", 0)) < 2 * units["speed"], physics
    print(f"{finished} of {count} finished, and {count - warned} with no warning")
    assert finished >= 0.95 * count
    assert warned <= count / 3


@pytest.mark.parametrize("kind", KINDS)
def test_units_and_offsets_change_only_the_round_off(tmp_path, kind):
    chance = random.Random(f"units {kind}")
    physics = draw_physics(chance, kind)
    results = []
    for k in range(3):
        units = draw_units(chance)
        units["offset"] = abs(units["offset"])  # so that the reference is the low end in each
        last = run(tmp_path / str(k), write_case(tmp_path, make_case(physics, units))).snapshot()
        fields = [(last["phi"] - units["offset"]) / units["span"]]
        if "pressure" in last.names:
            dynamic = units["density"] * units["speed"] ** 2
            fields += [last[f"velocity_{axis}"] / units["speed"] for axis in "xy"]
            fields += [(last["pressure"] - units["ambient"]) / dynamic]
        results.append((last.step, np.array(fields)))
    for step, fields in results[1:]:
        assert step == results[0][0]
        assert np.abs(fields - results[0][1]).max() < 1e-9
