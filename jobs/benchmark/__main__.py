"""Times gpmrt, its peers and the machine in turn, and prints tables of medians.

Run it with nothing else running. docs/performance.md explains the tables.
"""

import argparse
import functools
import re
from collections.abc import Callable
from pathlib import Path

import costs
import geometry
import speed
import steady
from runs import SCRATCH

SECTIONS: dict[str, Callable[[int, int], None]] = {
    "speed": speed.in_plane,
    "avx2": functools.partial(speed.in_plane, avx2=True),
    "3d": speed.in_space,
    "scalars": costs.scalars,
    "kernels": costs.kinds_of_kernels,
    "features": costs.features,
    "memory": costs.memory,
    "ranks": costs.ranks,
    "checkpoints": costs.checkpoints,
    "analysis": costs.analysis,
    "error": costs.time_to_error,
    "steady": steady.beside_marching,
    "examples": steady.examples,
    "geometry": geometry.set_up,
}

parser = argparse.ArgumentParser(prog="benchmark.sh", description=__doc__)
parser.add_argument("--only", nargs="+", choices=SECTIONS, help="by default, all that apply")
parser.add_argument("--size", type=int, default=4096, help="cells across; other sizes follow it")
parser.add_argument("--rounds", type=int, default=3)
given = parser.parse_args()
if given.rounds < 1 or given.size < 128:
    parser.error("it takes one round or more, and a size of 128 or more")

SCRATCH.mkdir(parents=True, exist_ok=True)
kernels = costs.kernels_in_use()
processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
print(f"{processor[1] if processor else 'Unknown processor'}, {kernels} kernels")
for name in given.only or [name for name in SECTIONS if name != "avx2" or kernels == "AVX512"]:
    print(f"\n## {name}", flush=True)
    SECTIONS[name](given.size, given.rounds)
