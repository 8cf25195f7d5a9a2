"""Runs a case on rising numbers of ranks, and gathers the timings into one CSV file.

A strong study keeps the grid. A weak one gives each rank a block the size of the case's grid.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

JOBS = Path(__file__).resolve().parent


def launch(ranks: int | str, *arguments: str) -> str:
    """The output of a gpmrt command. If it fails, so does this script, with its exit code."""
    command = [str(JOBS / "launch.sh"), str(ranks), *arguments]
    result = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=False)
    if result.returncode != 0:
        sys.exit(result.returncode)
    return result.stdout


def resized(checked: dict[str, Any], cells: list[int]) -> list[str]:
    """The options for a grid of more or fewer cells, with the same dx and dt."""
    upper = [low + n * checked["dx"] for low, n in zip(checked["lower"], cells, strict=True)]
    return [
        f"--set=grid.cells={cells}",
        f"--set=grid.upper={upper}",
        f"--set=time.dt={checked['dt']}",
    ]


def tiled(block: list[int], ranks: int) -> list[int]:
    """That many blocks, as nearly in a square or a cube as they go."""
    if len(block) == 1:
        return [block[0] * ranks]
    across = max(n for n in range(1, ranks + 1) if ranks % n == 0 and n ** len(block) <= ranks)
    return [block[0] * across, *tiled(block[1:], ranks // across)]


def as_row(study: str, summary: dict[str, Any], first: dict[str, Any]) -> dict[str, Any]:
    seconds = summary["seconds"]
    return {
        "study": study,
        "ranks": summary["ranks"],
        "cells_x": summary["cells"][0],
        "cells_y": [*summary["cells"], 1][1],
        "split_x": summary["split"][0],
        "split_y": summary["split"][1],
        "steps": summary["steps_taken"],
        "steps_per_exchange": summary["steps_per_exchange"],
        "mlups": summary["mlups"],
        "efficiency": summary["mlups"] / summary["ranks"] / (first["mlups"] / first["ranks"]),
        "compute_seconds": seconds["compute"],
        "halo_seconds": seconds["halo"],
        "io_seconds": seconds["output"] + seconds["checkpoint"],
        "cells_z": [*summary["cells"], 1, 1][2],
        "split_z": [*summary["split"], 1][2],
    }


def most_ranks() -> int:
    if "SLURM_JOB_ID" in os.environ or "SLURM_NTASKS" in os.environ:
        return int(subprocess.check_output([JOBS / "ranks.sh"]))
    return len(os.sched_getaffinity(0))


def parse_arguments() -> argparse.Namespace:
    most = most_ranks()
    doubling = sorted({most, *(2**k for k in range(most.bit_length()))})
    parser = argparse.ArgumentParser(prog="scaling.sh", description=__doc__)
    parser.add_argument("study", choices=["strong", "weak"])
    parser.add_argument("--ranks", type=int, nargs="+", default=doubling)
    parser.add_argument("--case", default=str(JOBS / "benchmark/cases/flow.toml"))
    parser.add_argument("--size", type=int, help="cells along each axis, in place of the case's")
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--output", type=Path, default=Path("out/scaling"), help="a folder")
    given = parser.parse_args()
    if min(given.steps, *given.ranks) < 1:
        parser.error("--steps and --ranks must be positive")
    return given


def main() -> None:
    given = parse_arguments()
    case = [given.case, *(f"--set={setting}" for setting in given.set)]
    case += [f"--set=time.steps={given.steps}", f"--set=checkpoint.every_steps={given.steps}"]
    checked = json.loads(launch(1, "check", *case, "--json"))
    block = [given.size or count for count in checked["cells"]]
    table = given.output / f"{given.study}.csv"
    summaries = []
    for ranks in given.ranks:
        folder = given.output / f"{given.study}_{ranks}"
        grid = resized(checked, tiled(block, ranks if given.study == "weak" else 1))
        launch(ranks, "run", *case, *grid, f"--output={folder}", "--overwrite")
        for file in folder.glob("*.h5"):
            file.unlink()  # written only to be timed
        summaries.append(json.loads((folder / "summary.json").read_bytes()))
        rows = [as_row(given.study, summary, summaries[0]) for summary in summaries]
        with table.open("w", newline="") as output:  # after each run, in case time runs out
            writer = csv.DictWriter(output, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        last = rows[-1]
        print(f"{ranks:6} ranks {last['mlups']:10.1f} MLUPS {last['efficiency']:7.1%}", flush=True)
    print(f"wrote {table}")


if __name__ == "__main__":
    main()
