"""What features, sizes, ranks and checkpoints cost, and the time to a given error."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median

import numpy as np
from runs import HERE, INPUTS, SCRATCH, Case, median_ratio, print_table, seconds_for
from speed import FLOW, FLOW_IN_SPACE, FUSED, HILL, HILL_IN_SPACE, IN_PLANE, IN_SPACE, side_of_cube

EXAMPLE = Case(INPUTS / "gauss_hill.toml")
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
    long = FLOW.sized(size, updates=4.3e9)  # beside walls, calming the start takes some steps' time
    pairs = [
        ("Walls on four sides", long.but(*WALLS), long, "0.95"),
        ("One cylinder", long.but(cylinder), long, "0.85"),
        ("Polynomial B, D and R", hill.but(*POLYNOMIAL), hill, "0.4"),
        ("Subnormal values", hill.but("scalar.initial=1e-307 * sin(x + y)^2"), hill, "0.95"),
        (
            f"{size + 3} x {size - 3} cells",
            FLOW.sized(size + 3, size - 3, updates=5e8),
            flow,
            "0.85",
        ),
        (f"{large} x {large} cells", FLOW.sized(large), flow, "0.85"),
    ]
    rows = [
        [name, f"{median_ratio(a.speed, b.speed, rounds):.2f}", goal] for name, a, b, goal in pairs
    ]
    print_table(["Speed, as a share of the plain case's", "Measured", "Target"], rows)


def _reacting(count: int) -> Case:
    """A ring of scalars in a stream. Each turns into the next, at a rate that both set."""
    case = Case(HERE / "cases/box.toml")
    for k in range(count):
        before, own, after = (f"c{(k + step) % count}" for step in (-1, 0, 1))
        source = f"0.002 * {before} * (1 - {own}) - 0.001 * {own} * (1 - {after})"
        laws = f"diffusivity = {0.1 + 0.001 * k}, velocity = [0.01, 0.02], source = '{source}'"
        case = case.but(f"scalars.{own}={{ {laws}, initial = '0.5 + 0.1 * sin(x / {20 + k})' }}")
    return case


def scalars(size: int, rounds: int) -> None:
    side = size // 2
    one = _reacting(1).sized(side, updates=2e8)
    rows = []
    for count, target in ((4, "5"), (8, "none"), (16, "none"), (32, "none")):
        many = _reacting(count).sized(side, updates=2e8 / count)
        time = median_ratio(one.speed, many.speed, rounds)
        memory = _bytes_per_cell(_reacting(count), side, side)
        rows.append([str(count), f"{time:.1f}", target, f"{memory / count:.1f}"])
    print_table(["Reacting scalars", "Time, to one", "Target", "Bytes a cell for each"], rows)


def _seconds_to_compile(case: Case, rounds: int) -> float:
    def setup(kind: str) -> float:
        short = case.but(f"parallel.kernels={kind}", "time={ steps = 1 }", "output.fields=false")
        return float(min(short.summary()["seconds"]["setup"] for _ in range(rounds)))

    return setup("generated") - setup("portable")


def kinds_of_kernels(size: int, rounds: int) -> None:
    if EXAMPLE.checked()["kernels"] != "generated":
        print("This build has only the portable kernels.")
        return
    rows = []
    for kernel in (*IN_PLANE, *IN_SPACE):
        side = size if kernel.case.dimensions == 2 else side_of_cube(size)
        case = kernel.case.sized(side, updates=0)
        share = median_ratio(case.but("parallel.kernels=portable").speed, case.speed, rounds)
        rows.append([f"{kernel.name}, {kernel.case.dimensions}D", f"{share:.2f}"])
    print_table(["Portable kernels", "Share of the generated ones' speed"], rows)
    rows = [
        [file.stem, f"{_seconds_to_compile(Case(file), rounds):.2f}", "0.5"]
        for file in sorted(INPUTS.glob("*.toml"))
    ]
    print_table(["Example", "Seconds that generating adds to the set-up", "Target"], rows)


def _bytes_per_cell(case: Case, *cells: int) -> float:
    full, empty = (
        case.sized(*counts).but("time.steps=5").summary()["peak_memory_bytes"]
        for counts in (cells, [16])
    )
    return float((full - empty) / math.prod(cells))


def memory(size: int, _rounds: int) -> None:
    large, cube = size * 13000 // 4096, side_of_cube(size)
    rows = [
        [f"{name}, {' x '.join(map(str, cells))}", f"{_bytes_per_cell(case, *cells):.1f}", target]
        for name, case, cells, target in (
            ("Flow", FLOW, [size] * 2, "68"),
            ("Flow", FLOW, [size + 3, size - 3], "68"),
            ("Flow", FLOW, [large] * 2, "68"),
            ("Gauss hill, lb", HILL, [size] * 2, "52"),
            ("Gauss hill, fd", HILL.but("scheme.method=fd"), [size] * 2, "64"),
            ("Flow, fd", FLOW.but("scheme.method=fd"), [size] * 2, "none"),
            ("Flow", FLOW_IN_SPACE, [cube] * 3, "85"),
            ("Gauss hill", HILL_IN_SPACE, [cube] * 3, "none"),
        )
    ]
    print_table(["Peak memory above an empty run", "Bytes a cell", "Target"], rows)


def _two_rank_efficiency(case: Case, side: int, rounds: int) -> float:
    updates = 5e8 if case.dimensions == 2 else 1.5e8
    alone = case.sized(side, updates=updates)
    cells = [side] * (case.dimensions - 1) + [2 * side]
    together = replace(case.sized(*cells, updates=2 * updates), ranks=2)

    def on_core(core: int) -> float:
        os.sched_setaffinity(0, {core})  # this thread's, which the run inherits
        return alone.speed()

    def independent() -> float:
        with ThreadPoolExecutor(2) as pool:
            return sum(pool.map(on_core, sorted(os.sched_getaffinity(0))[:2]))

    return median_ratio(together.speed, independent, rounds)


def ranks(size: int, rounds: int) -> None:
    rows = [
        [
            f"{side}^{case.dimensions} a rank",
            f"{_two_rank_efficiency(case, side, rounds):.2f}",
            goal,
        ]
        for case, side, goal in (
            (FLOW, size // 16, "0.8"),
            (FLOW, size // 2, "0.9"),
            (FLOW_IN_SPACE, side_of_cube(size) // 2, "0.85"),
        )
    ]
    print_table(["Two ranks, to two independent runs", "Measured", "Target"], rows)


def checkpoints(size: int, rounds: int) -> None:
    plain = FLOW.sized(size).but("time.steps=1")
    ratios = []
    for _ in range(rounds):
        # A virtual machine's host may take back free pages, and be slow to give them again.
        np.ones(20 * size**2)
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
    return str(EXAMPLE.checked()["simd"])
