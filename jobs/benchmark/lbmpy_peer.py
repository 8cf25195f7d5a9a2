"""Times lbmpy's vectorised D2Q9 MRT kernels. lbmpy is a peer, and no part of gpmrt.

It prints the name of its fastest variant. Then, for each line that it reads, it times that variant
again and prints million cell updates a second.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import lbmpy
import numpy as np
import pystencils
from lbmpy.advanced_streaming.utility import get_timesteps, is_inplace
from pystencils.backends.simd_instruction_sets import get_supported_instruction_sets

PATTERNS = ("aa", "esotwist", "esopull", "esopush", "pull")
VARIANTS = [f"{pattern}{split}" for pattern in PATTERNS for split in ("", "+split")]


def make_kernels(variant: str, source: Any, target: Any, instruction_set: str) -> list[Any]:
    """One kernel for each phase of the streaming pattern."""
    pattern = variant.removesuffix("+split")
    vectorisation = {
        "instruction_set": instruction_set,
        "assume_aligned": True,
        "assume_inner_stride_one": True,
        "assume_sufficient_line_padding": True,
        "nontemporal": not is_inplace(pattern),
    }
    return [
        lbmpy.create_lb_function(
            lbm_config=lbmpy.LBMConfig(
                stencil=lbmpy.LBStencil(lbmpy.Stencil.D2Q9),
                method=lbmpy.Method.MRT,
                relaxation_rates=[1.6, 1.0, 1.0, 1.0],
                compressible=True,
                streaming_pattern=pattern,
                timestep=timestep,
            ),
            lbm_optimisation=lbmpy.LBMOptimisation(
                symbolic_field=source,
                symbolic_temporary_field=target,
                cse_global=True,
                split=variant.endswith("+split"),
            ),
            config=pystencils.CreateKernelConfig(cpu_vectorize_info=vectorisation),
        )
        for timestep in get_timesteps(pattern)
    ]


def make_two_steps(variant: str, size: int, instruction_set: str) -> Callable[[], None]:
    data = pystencils.create_data_handling((size, size))
    in_place = is_inplace(variant.removesuffix("+split"))
    fields = []
    for name in ("source",) if in_place else ("source", "target"):
        fields.append(data.add_array(name, values_per_cell=9, layout="fzyx", alignment=64))
        data.fill(name, 1e-3, ghost_layers=True)
    kernels = make_kernels(variant, fields[0], None if in_place else fields[1], instruction_set)

    def two_steps() -> None:
        for phase in range(2):
            data.run_kernel(kernels[phase % len(kernels)])
            if not in_place:
                data.swap("source", "target")
        if not np.isfinite(data.cpu_arrays["source"][size // 2, size // 2]).all():
            raise RuntimeError(f"lbmpy's {variant} kernel diverged")

    return two_steps


def measure(two_steps: Callable[[], None], size: int, pairs: int) -> float:
    two_steps()
    began = time.perf_counter()
    for _ in range(pairs):
        two_steps()
    return 2 * pairs * size**2 / (time.perf_counter() - began) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--avx2", action="store_true", help="use nothing wider than AVX2")
    given = parser.parse_args()
    instruction_set = "avx" if given.avx2 else get_supported_instruction_sets()[-1]

    def best_speed(variant: str) -> float:
        two_steps = make_two_steps(variant, given.size, instruction_set)
        return max(measure(two_steps, given.size, 1) for _ in range(3))

    fastest = max(VARIANTS, key=best_speed)
    two_steps = make_two_steps(fastest, given.size, instruction_set)
    print(f"lbmpy {lbmpy.__version__}, {fastest}, {instruction_set}", flush=True)
    for _ in sys.stdin:
        print(measure(two_steps, given.size, 6), flush=True)


if __name__ == "__main__":
    main()
