"""Times lbmpy's vectorised kernels. lbmpy is a peer, and no part of gpmrt.

It prints the name of its fastest variant. Then, for each line that it reads, it times that variant
again and prints million cell updates a second.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import lbmpy
import numpy as np
import pystencils
from lbmpy.advanced_streaming.utility import get_timesteps, is_inplace
from pystencils.backends.simd_instruction_sets import get_supported_instruction_sets

PATTERNS = ("aa", "esotwist", "esopull", "esopush", "pull")
VARIANTS = [f"{pattern}{split}" for pattern in PATTERNS for split in ("", "+split")]


@dataclass(frozen=True)
class Problem:
    size: int
    dimensions: int
    is_coupled: bool  # the flow carries a scalar, and is pushed by it
    instruction_set: str


def make_step(
    data: Any, name: str, variant: str, instruction_set: str, **physics: Any
) -> Callable[[int], None]:
    """A step of one set of populations, given its phase in the streaming pattern."""
    pattern = variant.removesuffix("+split")
    stencil = lbmpy.LBStencil("D2Q9" if data.dim == 2 else "D3Q19")
    names = [name] if is_inplace(pattern) else [name, f"next_{name}"]
    source, *target = (add_field(data, each, stencil.Q) for each in names)
    vectorisation = {
        "instruction_set": instruction_set,
        "assume_aligned": True,
        "assume_inner_stride_one": True,
        "assume_sufficient_line_padding": True,
        "nontemporal": not is_inplace(pattern),
    }
    kernels = [
        lbmpy.create_lb_function(
            lbm_config=lbmpy.LBMConfig(
                stencil=stencil,
                compressible=True,
                streaming_pattern=pattern,
                timestep=timestep,
                **physics,
            ),
            lbm_optimisation=lbmpy.LBMOptimisation(
                symbolic_field=source,
                symbolic_temporary_field=target[0] if target else None,
                cse_global=True,
                split=variant.endswith("+split"),
            ),
            config=pystencils.CreateKernelConfig(cpu_vectorize_info=vectorisation),
        )
        for timestep in get_timesteps(pattern)
    ]

    def step(phase: int) -> None:
        data.run_kernel(kernels[phase % len(kernels)])
        if target:
            data.swap(*names)
        if not np.isfinite(data.cpu_arrays[name][tuple(n // 2 for n in data.shape)]).all():
            raise RuntimeError(f"lbmpy's {variant} kernel diverged")

    return step


def add_field(data: Any, name: str, components: int) -> Any:
    field = data.add_array(name, values_per_cell=components, layout="fzyx", alignment=64)
    data.fill(name, 1e-3, ghost_layers=True)
    return field


def make_two_steps(problem: Problem, variant: str) -> Callable[[], None]:
    data = pystencils.create_data_handling((problem.size,) * problem.dimensions)
    flow: dict[str, Any] = {"method": lbmpy.Method.MRT, "relaxation_rates": [1.6, 1.0, 1.0, 1.0]}
    equations = {"flow": flow}
    if problem.is_coupled:
        velocity, phi = add_field(data, "velocity", data.dim), add_field(data, "phi", 1)
        flow["force"] = (0,) * (data.dim - 1) + (1e-6 * phi.center,)
        flow["output"] = {"velocity": velocity}
        equations["scalar"] = {
            "method": lbmpy.Method.SRT,
            "relaxation_rate": 1.6,
            "zero_centered": False,
            "velocity_input": velocity,
            "output": {"density": phi},
        }
    steps = [
        make_step(data, name, variant, problem.instruction_set, **physics)
        for name, physics in equations.items()
    ]

    def two_steps() -> None:
        for phase in range(2):
            for step in steps:
                step(phase)

    return two_steps


def measure(problem: Problem, two_steps: Callable[[], None], pairs: int) -> float:
    two_steps()
    began = time.perf_counter()
    for _ in range(pairs):
        two_steps()
    cells = int(problem.size**problem.dimensions)
    return 2 * pairs * cells / (time.perf_counter() - began) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--dimensions", type=int, choices=(2, 3), default=2)
    parser.add_argument("--coupled", action="store_true", help="add a buoyant scalar")
    parser.add_argument("--avx2", action="store_true", help="use nothing wider than AVX2")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    given = parser.parse_args()
    instruction_set = "avx" if given.avx2 else get_supported_instruction_sets()[-1]
    problem = Problem(given.size, given.dimensions, given.coupled, instruction_set)

    def best_speed(variant: str) -> float:
        two_steps = make_two_steps(problem, variant)
        speed = max(measure(problem, two_steps, 1) for _ in range(2))
        print(f"{variant}: {speed:.1f}", file=sys.stderr)
        return speed

    fastest = max(given.variants, key=best_speed) if given.variants[1:] else given.variants[0]
    two_steps = make_two_steps(problem, fastest)
    physics = ("D2Q9" if given.dimensions == 2 else "D3Q19") + " with a scalar" * given.coupled
    print(f"lbmpy {lbmpy.__version__}, {physics}, {fastest}, {instruction_set}", flush=True)
    pairs = 6 if given.dimensions == 2 and not given.coupled else 3
    for _ in sys.stdin:
        print(measure(problem, two_steps, pairs), flush=True)


if __name__ == "__main__":
    main()
