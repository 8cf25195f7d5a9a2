"""Steady solves beside marching to the same tolerance."""

import math
import tomllib
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from runs import HERE, INPUTS, Case, print_table

TOLERANCE = "time.steady_tolerance=1e-6"
QUIET = "output.fields=false", "output.history_every=1e9"
LONGEST_MARCH = 120  # seconds; a longer one is extrapolated


def _pack(*sets: str) -> Case:
    """Eighty periodic spheres that overlap, and leave 40% of the cube."""
    centres = np.random.default_rng(1).random((80, 3)).round(4)
    square = "(mod({} - {} + 0.5, 1) - 0.5)^2".format
    spheres = (" + ".join(map(square, "xyz", centre)) + " - 0.14^2" for centre in centres)
    obstacles = ", ".join(f"{{ inside = '{sphere}' }}" for sphere in spheres)
    return Case(HERE / "cases/pack.toml", (f"obstacle=[{obstacles}]", *sets), dimensions=3)


@dataclass(frozen=True)
class Problem:
    name: str
    case: Case
    side: int  # at the benchmark's usual size
    coarse_side: int  # of the march that tells how long the true one takes
    target: str

    def on(self, side: int) -> Case:
        cells = [side] * self.case.dimensions
        return self.case.but(f"grid.cells={cells}", TOLERANCE, *QUIET)


def _example(name: str, *sets: str) -> Case:
    """With the step that gpmrt chooses, and no end."""
    return Case(INPUTS / f"{name}.toml", ("time={ steady = true }", *sets))


ENDS = "boundary.left.scalar.value=1", "boundary.right.scalar.value=0"
PUSHED = "flow={ viscosity = 1, acceleration = [1, 0, 0] }"
PROBLEMS = [
    Problem("Diffusion, with a jump", Case(HERE / "cases/inclusions.toml"), 512, 64, "100"),
    Problem("Stokes flow in a cylinder array", _example("porous_sample"), 512, 128, "10"),
    Problem("Diffusivity of a sphere pack", _pack("scalar.diffusivity=1", *ENDS), 128, 32, "10"),
    Problem("Permeability of a sphere pack", _pack(PUSHED), 128, 64, "2"),
    Problem("Cavity, Re 1000", _example("cavity", "constants.re=1000"), 256, 128, "3"),
    Problem("Heated cavity, Ra 1e5", _example("heated_cavity", "constants.ra=1e5"), 256, 64, "3"),
]


def _steady(case: Case) -> dict[str, Any]:
    summary = case.summary()
    if summary["status"] != "steady":
        raise RuntimeError(f"{case.file.name} ended before it was steady")
    return summary


def _marching(problem: Problem, side: int, coarse_side: int) -> tuple[float, float, bool]:
    """Steps, seconds, and whether they are extrapolated from the time that a coarse grid needs."""
    case = problem.on(side).but("time.steady=false")
    duration = _steady(problem.on(coarse_side).but("time.steady=false"))["time"]
    begun = case.but(f"time.steps={math.ceil(3e8 / side**case.dimensions)}").summary()
    steps = duration / begun["dt"]
    seconds = begun["seconds"]
    expected = seconds["total"] + seconds["stepping"] * (steps / begun["steps"] - 1)
    if expected > LONGEST_MARCH:
        return steps, expected, True
    whole = _steady(case)
    return whole["steps"], whole["seconds"]["total"], False


def beside_marching(size: int, _rounds: int) -> None:
    rows = []
    for problem in PROBLEMS:
        side, coarse_side = (max(24, n * size // 4096) for n in (problem.side, problem.coarse_side))
        solved = _steady(problem.on(side))
        seconds = solved["seconds"]["total"]
        steps, marching, is_extrapolated = _marching(problem, side, coarse_side)
        empty = problem.on(24).but("time.steady=false", "time.steps=1").summary()
        memory = solved["peak_memory_bytes"] - empty["peak_memory_bytes"]
        rows.append(
            [
                f"{problem.name}, {side}^{problem.case.dimensions}",
                *(str(solved["steps"]), f"{seconds:.1f}", f"{steps:.2g}"),
                f"{marching:.0f}" + ", extrapolated" * is_extrapolated,
                *(f"1/{marching / seconds:.1f}", f"1/{problem.target}"),
                f"{memory / math.prod(solved['cells']):.0f}",
            ]
        )
    timed = ["Steps", "Seconds", "Marching's steps", "Its seconds", "Share", "Target"]
    print_table(["Case", *timed, "Bytes a cell"], rows)


def examples(_size: int, rounds: int) -> None:
    rows = []
    for file in sorted(INPUTS.glob("*.toml")):
        if not tomllib.loads(file.read_text())["time"].get("steady"):
            continue
        case = Case(file)
        solving, marching = (
            median(_steady(variant)["seconds"]["total"] for _ in range(rounds))
            for variant in (case, case.but("time.steady=false"))
        )
        rows.append([file.stem, f"{solving:.2f}", f"{marching:.2f}", f"{solving / marching:.2f}"])
    print_table(["Example", "Seconds to solve", "To march", "Share, at most 1.3"], rows)
