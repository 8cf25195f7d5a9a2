"""gpmrt beside its peers and the machine's limits."""

import sys
from collections import defaultdict
from dataclasses import dataclass
from statistics import median

import numpy as np
from runs import HERE, SCRATCH, Case, Lbmpy, compiled, output_of, print_table

from gpmrt_post.canvas import panels

FLOW = Case(HERE / "cases/flow.toml")
HILL = Case(HERE / "cases/gauss_hill.toml")
FUSED = "parallel.steps_per_exchange=auto"
AVX2_SHARE = 0.8  # of each target, when AVX2 is forced
PALABOS = ("-I/usr/include/palabos", "-I/usr/include/eigen3", "-DPLB_MPI_PARALLEL", "-lplb")


@dataclass(frozen=True)
class Kernel:
    name: str
    case: Case
    targets: tuple[float, float | None]  # ratios to lbmpy, without fusing and with it
    flops: int  # for each cell update, counted in the kernels; a multiply-add is two
    traffic: int  # bytes to and from memory for each cell update, without fusing


KERNELS = [
    Kernel("Flow, a = b = 1", FLOW, (1.1, 1.6), 66, 80),
    Kernel("Flow, a < 1", FLOW.but("scheme.a=0.8"), (0.9, 1.2), 106, 80),
    Kernel(
        "Flow, no rate 1",
        FLOW.but("flow.rates={bulk=1.2,third=1.1,fourth=1.3}"),
        (0.9, 1.3),
        102,
        144,
    ),
    Kernel("Gauss hill, lb", HILL, (1.4, 2.5), 65, 48),
    Kernel("Gauss hill, fd", HILL.but("scheme.method=fd"), (1.0, None), 158, 40),
    Kernel("Flow, fd", FLOW.but("scheme.method=fd"), (0.03, None), 0, 0),
]


def draw_roofline(speeds: dict[tuple[str, int], float], bandwidth: float, peak: float) -> None:
    figure, (axes,) = panels(size=(7, 4.6))
    intensity = np.geomspace(0.3, 100, 200)
    axes.loglog(intensity, np.minimum(peak, bandwidth * intensity), "k", label="machine's limit")
    for kernel in KERNELS[:-1]:
        x = np.array([1, 16]) * kernel.flops / kernel.traffic
        y = [speeds[kernel.name, fused] * kernel.flops / 1e3 for fused in (0, 1)]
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


def report(size: int, rounds: int, avx2: bool = False) -> None:
    probe, palabos = compiled("machine_probe"), compiled("palabos_peer", *PALABOS)
    lbmpy = Lbmpy(size, avx2)
    seen: dict[object, list[float]] = defaultdict(list)
    for turn in range(rounds):
        print(f"round {turn + 1} of {rounds}", file=sys.stderr)
        if probe:
            for name, value in zip(("bandwidth", "peak"), output_of(probe).split(), strict=True):
                seen[name].append(float(value))
        if palabos:
            seen["Palabos, BGK"].append(float(output_of(palabos, str(size))))
        for kernel in KERNELS:
            case = kernel.case.sized(size, updates=min(5e8, 32 * size**2) if kernel.flops else 0)
            case = case.but(f"parallel.simd={'AVX2' if avx2 else 'auto'}")
            own_steps = case.own_steps()
            for fused, variant in enumerate((case, case.but(FUSED))):
                seen[kernel.name, fused].append(speed := variant.speed() * own_steps)
                if lbmpy.name:
                    seen[lbmpy.name].append(peer := lbmpy.speed())
                    seen[kernel.name, fused, "ratio"].append(speed / peer)
    lbmpy.close()

    speeds = {(k.name, fused): median(seen[k.name, fused]) for k in KERNELS for fused in (0, 1)}
    rows = [[kernel.name] for kernel in KERNELS]
    for kernel, row in zip(KERNELS, rows, strict=True):
        for fused, target in enumerate(kernel.targets):
            ratio = f"{median(seen[kernel.name, fused, 'ratio']):.2f}" if lbmpy.name else "-"
            goal = f"{target * (AVX2_SHARE if avx2 else 1):.3g}" if target else "none"
            row += [f"{speeds[kernel.name, fused]:.0f}", ratio, goal]
    print_table(["Case", "MLUPS", "To lbmpy", "Target", "Fused MLUPS", "To lbmpy", "Target"], rows)
    rows = [
        [name, f"{median(seen[name]):.0f}"] for name in (lbmpy.name, "Palabos, BGK") if seen[name]
    ]
    if probe:
        bandwidth, peak = median(seen["bandwidth"]), median(seen["peak"])
        rows.append(
            [f"Nine populations in place, at {bandwidth:.1f} GB/s", f"{bandwidth / 0.144:.0f}"]
        )
        draw_roofline(speeds, bandwidth, peak)
    print_table(["Peer or limit", "MLUPS"], rows)
