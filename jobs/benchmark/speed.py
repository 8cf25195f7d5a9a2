"""gpmrt beside its peers and the machine's limits."""

import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
from runs import HERE, INPUTS, SCRATCH, Case, Lbmpy, compiled, output_of, print_table

from gpmrt_post.canvas import panels

FLOW = Case(HERE / "cases/flow.toml")
HILL = Case(HERE / "cases/gauss_hill.toml")
FLOW_IN_SPACE = Case(HERE / "cases/flow_in_space.toml", dimensions=3)
HILL_IN_SPACE = Case(HERE / "cases/hill_in_space.toml", dimensions=3)
POROUS = Case(INPUTS / "porous_sample.toml", ("output.fields=false",), has_unit_cells=False)
BUOYANT = (
    "scalar.diffusivity=0.03",
    "scalar.initial=sin(k * x)",
    "flow.acceleration=[0, '1e-6 * phi']",
)
EDDIES = "scalar.velocity=['-0.02 * cos(x / 40) * sin(y / 40)', '0.02 * sin(x / 40) * cos(y / 40)']"
PATCHY = "scalar.diffusivity=0.15 + 0.05 * sin(x / 40) * cos(y / 40)"
NONLINEAR = ("scalar.flux=['0.01 * phi^2', '0.01 * phi']", "scalar.source=0.001 * phi * (1 - phi)")
NO_RATE_ONE = "flow.rates={bulk=1.2,third=1.1,fourth=1.3}"
FUSED = "parallel.steps_per_exchange=auto"
AVX2_SHARE = 0.8  # of each target, when AVX2 is forced
PALABOS = ("-I/usr/include/palabos", "-I/usr/include/eigen3", "-DPLB_MPI_PARALLEL", "-lplb")


@dataclass(frozen=True)
class Kernel:
    name: str
    case: Case
    targets: tuple[float, float | None]  # ratios to lbmpy, without fusing and with it
    steps: int = 32


ON_ROOFLINE = [
    Kernel("Flow, a = b = 1", FLOW, (1.1, 2)),
    Kernel("Flow, a < 1", FLOW.but("scheme.a=0.8"), (0.9, 1.5)),
    Kernel("Flow, no rate 1", FLOW.but(NO_RATE_ONE), (0.9, 1.3)),
    Kernel("Gauss hill, lb", HILL, (1.4, 3)),
    Kernel("Gauss hill, fd", HILL.but("scheme.method=fd"), (1.0, None)),
    Kernel("Flow and buoyant scalar", FLOW.but(*BUOYANT), (0.45, None)),
]
IN_PLANE = [
    *ON_ROOFLINE,
    Kernel("Flow, central moments", FLOW.but("flow.collision=central"), (1.0, None)),
    Kernel("Flow through porous_sample", POROUS, (0.8, None)),
    Kernel("Scalar, varying velocity", HILL.but(EDDIES), (0.9, None)),
    Kernel("Scalar, varying diffusivity", HILL.but(PATCHY), (1.1, None)),
    Kernel("Scalar, nonlinear B and R", HILL.but(*NONLINEAR), (0.8, None)),
    Kernel("Flow, fd", FLOW.but("scheme.method=fd"), (0.1, None), steps=16),
]
IN_SPACE = [
    Kernel("Flow, a = b = 1", FLOW_IN_SPACE, (1.0, None), steps=16),
    Kernel("Flow, a < 1", FLOW_IN_SPACE.but("scheme.a=0.8"), (0.75, None), steps=16),
    Kernel("Scalar, D3Q7", HILL_IN_SPACE.but("scalar.lattice=D3Q7"), (1.5, None), steps=16),
    Kernel("Scalar, D3Q19", HILL_IN_SPACE.but("scalar.lattice=D3Q19"), (1.5, None), steps=16),
]


class Race:
    """Runs of gpmrt, each followed by one of lbmpy."""

    def __init__(self, kernels: Sequence[Kernel], size: int, lbmpy: Lbmpy, simd: str) -> None:
        self._lbmpy = lbmpy
        self._cases = {
            kernel: kernel.case.sized(size).but(
                f"time.steps={kernel.steps}", f"parallel.simd={simd}"
            )
            for kernel in kernels
        }
        self._speeds: dict[tuple[Kernel, int], list[float]] = defaultdict(list)
        self._ratios: dict[tuple[Kernel, int], list[float]] = defaultdict(list)
        self.peer_speeds: list[float] = []

    def take_round(self) -> None:
        for kernel, case in self._cases.items():
            own_steps = case.own_steps()
            for fused, variant in enumerate((case, case.but(FUSED))):
                self._speeds[kernel, fused].append(speed := variant.speed() * own_steps)
                if self._lbmpy.name:
                    self.peer_speeds.append(self._lbmpy.speed())
                    self._ratios[kernel, fused].append(speed / self.peer_speeds[-1])

    def speed(self, kernel: Kernel, fused: int) -> float:
        return median(self._speeds[kernel, fused])

    def work(self, kernel: Kernel) -> tuple[int, int]:
        """The operations and bytes of a cell update. Only generated kernels are counted."""
        checked = self._cases[kernel].checked()
        return checked.get("operations_per_cell", 0), checked.get("bytes_per_cell", 0)

    def print(self, share_of_targets: float = 1) -> None:
        rows = []
        for kernel in self._cases:
            rows.append([kernel.name, *(str(count or "-") for count in self.work(kernel))])
            for fused, target in enumerate(kernel.targets):
                ratio = f"{median(self._ratios[kernel, fused]):.2f}" if self._lbmpy.name else "-"
                goal = f"{target * share_of_targets:.3g}" if target else "none"
                rows[-1] += [f"{self.speed(kernel, fused):.0f}", ratio, goal]
        measured = ["MLUPS", "To lbmpy", "Target", "Fused MLUPS", "To lbmpy", "Target"]
        print_table(["Case", "Operations", "Bytes", *measured], rows)


def draw_roofline(race: Race, bandwidth: float, peak: float) -> None:
    figure, (axes,) = panels(size=(7, 4.6))
    intensity = np.geomspace(0.3, 100, 200)
    axes.loglog(intensity, np.minimum(peak, bandwidth * intensity), "k", label="machine's limit")
    for kernel in ON_ROOFLINE:
        operations, traffic = race.work(kernel)
        if not traffic:
            continue
        x = np.array([1, 16]) * operations / traffic
        y = [race.speed(kernel, fused) * operations / 1e3 for fused in (0, 1)]
        axes.loglog(x, y, "o:", label=kernel.name)
    axes.set(xlabel="operations for each byte of memory traffic", ylabel="GFLOP/s")
    axes.set_title("One core: each step exchanged (left point), and 16 steps fused (right)")
    axes.set_ylim(peak / 16, 1.5 * peak)
    axes.set_yscale("log", base=2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3, which="both")
    axes.legend(loc="lower right", fontsize="small")
    figure.savefig(SCRATCH / "roofline.png")


def in_plane(size: int, rounds: int, avx2: bool = False) -> None:
    probe, palabos = compiled("machine_probe"), compiled("palabos_peer", *PALABOS)
    options = ["--avx2"] * avx2
    lbmpy, coupled = Lbmpy(size, *options), Lbmpy(size, "--coupled", *options)
    race = Race(IN_PLANE, size, lbmpy, "AVX2" if avx2 else "auto")
    peers = defaultdict(list, {lbmpy.name: race.peer_speeds})
    limits = []
    for turn in range(rounds):
        print(f"round {turn + 1} of {rounds}", file=sys.stderr)
        if probe:
            limits.append([float(value) for value in output_of(probe).split()])
        if coupled.name:
            peers[coupled.name].append(coupled.speed())
        if palabos:
            peers["Palabos, BGK"].append(float(output_of(palabos, str(size))))
        race.take_round()
    lbmpy.close()
    coupled.close()

    race.print(AVX2_SHARE if avx2 else 1)
    rows = [[name, f"{median(speeds):.0f}"] for name, speeds in peers.items() if speeds]
    if probe:
        bandwidth, peak = np.median(limits, axis=0)
        rows.append(
            [f"Nine populations in place, at {bandwidth:.1f} GB/s", f"{bandwidth / 0.144:.0f}"]
        )
        draw_roofline(race, bandwidth, peak)
    print_table(["Peer or limit", "MLUPS"], rows)


def in_space(size: int, rounds: int) -> None:
    side = side_of_cube(size)
    lbmpy = Lbmpy(side, "--dimensions=3")
    race = Race(IN_SPACE, side, lbmpy, "auto")
    for _ in range(rounds):
        race.take_round()
    lbmpy.close()
    race.print()
    if lbmpy.name:
        print_table(["Peer", "MLUPS"], [[lbmpy.name, f"{median(race.peer_speeds):.0f}"]])


def side_of_cube(size: int) -> int:
    """With as many cells as the square."""
    return round(math.cbrt(size**2))
