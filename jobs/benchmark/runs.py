"""Timed runs of the real gpmrt, and of its peers."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
INPUTS = HERE.parents[1] / "inputs"
SCRATCH = Path("out/benchmark")
Measure = Callable[[], float]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def seconds_for(*command: str | Path) -> float:
    began = time.perf_counter()
    output_of(*command)
    return time.perf_counter() - began


@dataclass(frozen=True)
class Case:
    file: Path
    sets: tuple[str, ...] = ()
    ranks: int = 1
    dimensions: int = 2
    has_unit_cells: bool = True

    def but(self, *sets: str) -> "Case":
        return replace(self, sets=self.sets + sets)

    def sized(self, *cells: int, updates: float = 8e8) -> "Case":
        """With about that many cell updates. One count of cells stands for all the axes."""
        counts = list(cells if cells[1:] else cells * self.dimensions)
        steps = 16 * min(4000, max(1, round(updates / math.prod(counts) / 16)))
        sets = [f"grid.cells={counts}", f"time.steps={steps}", "output.history_every=1e6"]
        return self.but(*sets, *[f"grid.upper={counts}"] * self.has_unit_cells)

    def command(self, name: str) -> list[str | Path]:
        launch = [str(HERE.parent / "launch.sh"), "serial" if self.ranks == 1 else str(self.ranks)]
        return [*launch, name, self.file, *(f"--set={setting}" for setting in self.sets)]

    def summary(self) -> dict[str, Any]:
        with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
            output_of(*self.command("run"), "--output", folder)
            result = dict(json.loads(Path(folder, "summary.json").read_bytes()))
            result["bytes_saved"] = sum(f.stat().st_size for f in Path(folder).glob("checkpoint*"))
            return result

    def speed(self) -> float:
        return float(self.summary()["mlups"])

    def checked(self) -> dict[str, Any]:
        return dict(json.loads(output_of(*self.command("check"), "--json")))

    def own_steps(self) -> float:
        """The share of the steps that the case's method takes, as "fd" starts with "lb" steps."""
        checked = self.checked()
        if checked["method"] == "lb":
            return 1
        levels = json.loads(output_of(*self.command("derive"), "--json"))["levels"]
        return float(1 - (levels - 1) / checked["steps"])


def median_ratio(subject: Measure, baseline: Measure, rounds: int) -> float:
    """The two take turns, as a machine's speed drifts."""
    return statistics.median(subject() / baseline() for _ in range(rounds))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print("", *("| " + " | ".join(line) + " |" for line in lines), sep="\n", flush=True)


class Lbmpy:
    """lbmpy's fastest kernel, kept ready in a process of its own. `name` is empty without lbmpy."""

    def __init__(self, size: int, *options: str) -> None:
        python = os.environ.get("LBMPY_PYTHON", sys.executable)
        command = [python, str(HERE / "lbmpy_peer.py"), f"--size={size}", *options]
        process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._process = process
        self.name: str = process.stdout.readline().strip()
        if not self.name:
            print("lbmpy is left out:", self._process.communicate()[1].strip().rpartition("\n")[2])

    def speed(self) -> float:
        print(file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        if self.name:
            self._process.communicate()


def compiled(name: str, *options: str) -> Path | None:
    """A program of this folder, built for this machine, or None if it cannot be built."""
    program = SCRATCH / name
    command = ["mpicxx", "-O3", "-march=native", "-o", str(program), str(HERE / f"{name}.cpp")]
    result = subprocess.run([*command, *options], capture_output=True, text=True, check=False)
    if result.returncode == 0:
        return program
    print(f"{name} is left out:", result.stderr.partition("\n")[0])
    return None
