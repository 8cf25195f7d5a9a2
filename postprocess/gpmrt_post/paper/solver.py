"""Calls gpmrt, and keeps the results so that a stopped report goes on where it was."""

import hashlib
import json
import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpmrt_post.errors import InputError


@dataclass(frozen=True)
class Job:
    """A run of an example case, or a stability map if there are sweeps."""

    case: str
    sets: tuple[str, ...]
    sweeps: tuple[str, ...] = ()


class Solver:
    def __init__(self, executable: str, inputs: Path, folder: Path) -> None:
        self._executable = executable
        self._inputs = inputs
        self._folder = folder
        self.version = self._call(["--version"])

    def _call(self, arguments: Sequence[str]) -> str:
        command = [self._executable, *arguments]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
        if result.returncode != 0:
            raise InputError(f"'{' '.join(command)}' failed:\n{result.stderr}")
        return result.stdout

    def answer(self, command: str, case: str, *options: str) -> Any:
        """What a quick command prints as JSON. It is not kept."""
        path = self._inputs / f"{case}.toml"
        return json.loads(self._call([command, str(path), "--json", *options]))

    def result(self, job: Job) -> Path:
        """A run's folder, or a map's CSV file. It is computed unless it is there."""
        case = self._inputs / f"{job.case}.toml"
        digest = hashlib.sha256(f"{job}{self.version}".encode() + case.read_bytes()).hexdigest()
        path = self._folder / f"{job.case}_{digest[:12]}{'.csv' if job.sweeps else ''}"
        done = path.with_suffix(".done")
        if not (done.exists() and path.exists()):
            self._folder.mkdir(parents=True, exist_ok=True)
            arguments = [str(case), *(f"--set={setting}" for setting in job.sets)]
            if job.sweeps:
                sweeps = [f"--sweep={sweep}" for sweep in job.sweeps]
                self._call(["analyze", *arguments, *sweeps, f"--csv={path}"])
            else:
                self._call(["run", *arguments, f"--output={path}", "--overwrite"])
            done.touch()
        return path

    def results(self, title: str, jobs: Sequence[Job]) -> list[Path]:
        """The same for several jobs, one on each core."""
        print(f"{title}: {len(jobs)} cases", flush=True)
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            return list(pool.map(self.result, jobs))
