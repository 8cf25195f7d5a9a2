"""What features, sizes, ranks and checkpoints cost, and the time to a given error."""

import json
import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median

import numpy as np
from runs import HERE, SCRATCH, Case, median_ratio, output_of, print_table, seconds_for
from speed import FLOW, FUSED, HILL

EXAMPLE = Case(HERE.parents[1] / "inputs/gauss_hill.toml")
WALLS = [f"boundary.{side}.flow=wall" for side in ("left", "right", "bottom", "top")]
POLYNOMIAL = (
    "scalar.flux=['0.01 * phi^2', '0.01 * phi']",
    "scalar.diffused=phi + 0.1 * phi^2",
    "scalar.source=0.001 * phi * (1 - phi)",
)


def features(size: int, rounds: int) -> None:
    flow, hill = FLOW.sized(size, updates=5e8), HILL.sized(size, updates=5e8)
    cylinder = f"obstacle=[{{ inside = 'hypot(x - {size / 3}, y - {size / 2}) - {size / 8}' }}]"
    large = size * 13000 // 4096
    pairs = [
        ("Walls on four sides", flow.but(*WALLS), flow, "0.95"),
        ("One cylinder", flow.but(cylinder), flow, "0.85"),
        ("Polynomial B, D and R", hill.but(*POLYNOMIAL), hill, "0.4"),
        ("Subnormal values", hill.but("scalar.initial=1e-307 * sin(x + y)^2"), hill, "0.95"),
        (f"{size + 3} x {size - 3} cells", FLOW.sized(size + 3, size - 3, 5e8), flow, "0.85"),
        (f"{large} x {large} cells", FLOW.sized(large), flow, "0.85"),
    ]
    rows = [
        [name, f"{median_ratio(a.speed, b.speed, rounds):.2f}", goal] for name, a, b, goal in pairs
    ]
    print_table(["Speed, as a share of the plain case's", "Measured", "Target"], rows)


def memory(size: int, _rounds: int) -> None:
    large = size * 13000 // 4096
    rows = []
    for name, case, nx, ny, target in (
        ("Flow", FLOW, size, size, "68"),
        ("Flow", FLOW, size + 3, size - 3, "68"),
        ("Flow", FLOW, large, large, "68"),
        ("Gauss hill, lb", HILL, size, size, "52"),
        ("Gauss hill, fd", HILL.but("scheme.method=fd"), size, size, "64"),
        ("Flow, fd", FLOW.but("scheme.method=fd"), size, size, "none"),
    ):
        full, empty = (
            case.sized(*cells).but("time.steps=5").summary()["peak_memory_bytes"]
            for cells in ((nx, ny), (16, 16))
        )
        rows.append([f"{name}, {nx} x {ny}", f"{(full - empty) / nx / ny:.1f}", target])
    print_table(["Peak memory above an empty run", "Bytes a cell", "Target"], rows)


def _two_rank_efficiency(side: int, rounds: int) -> float:
    alone = FLOW.sized(side, updates=5e8)
    together = replace(FLOW.sized(side, 2 * side, 1e9), ranks=2)

    def on_core(core: int) -> float:
        os.sched_setaffinity(0, {core})  # this thread's, which the run inherits
        return alone.speed()

    def independent() -> float:
        with ThreadPoolExecutor(2) as pool:
            return sum(pool.map(on_core, sorted(os.sched_getaffinity(0))[:2]))

    return median_ratio(together.speed, independent, rounds)


def ranks(size: int, rounds: int) -> None:
    sides = (size // 16, "0.8"), (size // 2, "0.9")
    rows = [
        [f"{n} x {n} a rank", f"{_two_rank_efficiency(n, rounds):.2f}", goal] for n, goal in sides
    ]
    print_table(["Two ranks, to two independent runs", "Measured", "Target"], rows)


def checkpoints(size: int, rounds: int) -> None:
    plain = FLOW.sized(size).but("time.steps=1")
    ratios = []
    for _ in range(rounds):
        saved = plain.but("checkpoint.every_steps=1").summary()
        copy = f"of={SCRATCH}/dd", "bs=1M", f"count={saved['bytes_saved'] >> 20}", "conv=fsync"
        ratios.append(
            seconds_for("dd", "if=/dev/zero", "status=none", *copy) / saved["seconds"]["checkpoint"]
        )
        (SCRATCH / "dd").unlink()
    extra = saved["peak_memory_bytes"] / plain.summary()["peak_memory_bytes"] - 1
    rows = [
        ["Speed, to dd with fsync", f"{median(ratios):.2f}", "0.5"],
        ["Extra memory", f"{extra:.1%}", "25%"],
    ]
    print_table(["Checkpoint", "Measured", "Target"], rows)


def analysis(_size: int, rounds: int) -> None:
    symbolic = "--symbolic", "--order=4", "--scaling=acoustic"
    commands = [
        ("analyze, Gauss hill, order 6", [*EXAMPLE.command("analyze"), "--order=6"], "2"),
        ("analyze, flow, order 6", [*FLOW.command("analyze"), "--order=6"], "2"),
        ("analyze --symbolic, Gauss hill, order 4", [*EXAMPLE.command("analyze"), *symbolic], "30"),
        ("tune, Gauss hill on 640 x 640", EXAMPLE.but("constants.n=640").command("tune"), "10"),
    ]
    rows = [
        [name, f"{median(seconds_for(*command) for _ in range(rounds)):.1f}", target]
        for name, command, target in commands
    ]
    print_table(["Command", "Seconds", "Target"], rows)


def _cost_of_error(case: Case, error: float, grids: tuple[int, int]) -> tuple[float, float]:
    """Cells across and seconds of stepping, by the power law through two grids."""
    summaries = [case.but(f"constants.n={n}").summary() for n in grids]
    errors = np.log([summary["errors"]["phi"]["rmse"] / error for summary in summaries])
    cells = math.exp(np.polyfit(errors, np.log(grids), 1)[1])
    # The cells and the steps both go with the square.
    return cells, summaries[-1]["seconds"]["stepping"] * (cells / grids[-1]) ** 4


def _seconds_to_choose(case: Case, plain: Case, rounds: int) -> float:
    """What a search or a tuning adds to the start of a run."""
    commands = case.command("check"), plain.command("check")
    gaps = [seconds_for(*commands[0]) - seconds_for(*commands[1]) for _ in range(rounds)]
    return max(0, median(gaps))


def time_to_error(size: int, rounds: int) -> None:
    case = EXAMPLE.but("scheme.start=consistent", "output.fields=false", FUSED)
    streaming = case.but("scheme.a=1", "scheme.b=1")
    fine, coarse = (size * 15 // 128, size * 5 // 32), (160, 320)
    rows = []
    for name, plain, rates, grids in (
        ("lb, a = 0.6", case, None, fine),
        ("fd, a = 0.6", case.but("scheme.method=fd"), None, fine),
        ("lb, a = 1", streaming, None, fine),
        ("lb, a = 1, tuned rates", streaming, "tuned", fine),
        ("lb, a = 0.6, fourth order", case, "fourth-order", coarse),
        ("lb, a = 1, fourth order", streaming, "fourth-order", coarse),
    ):
        variant = plain.but(f"scalar.rates={rates}") if rates else plain
        cells, stepping = _cost_of_error(variant, 1e-7, grids)
        choosing = _seconds_to_choose(variant, plain, rounds) if rates else 0
        rows.append([name, f"{cells:.0f}", f"{choosing:.2f}", f"{choosing + stepping:.3g}"])
    header = ["Gauss hill to an error of 1e-7", "Cells across", "Seconds to choose", "In all"]
    print_table(header, rows)


def kernels_in_use() -> str:
    return str(json.loads(output_of(*EXAMPLE.command("check"), "--json"))["simd"])
