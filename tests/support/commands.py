"""Runs gpmrt as a user does."""

import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from gpmrt_post import Run

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GPMRT_BUILD", ROOT / "build"))
GPMRT = BUILD / "bin/gpmrt"
INPUTS = ROOT / "inputs"
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_pml": "ob1",  # skips the search for fast networks
    "OMPI_MCA_btl": "self,vader",
    "GPMRT": str(GPMRT),
}


def call(*command, code=0, env=None, timeout=1800, **options):
    result = subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=ENVIRONMENT | (env or {}),
        timeout=timeout,
        check=False,
        **options,
    )
    assert result.returncode == code, f"{command}\n{result.stdout}\n{result.stderr}"
    return result


def generates_kernels():
    """Whether the build has LLVM."""
    return "Kernels: generated" in call(GPMRT, "--version").stdout


def command_line(command, case, sets=(), options=(), ranks=1):
    """A case without a folder is one of the examples."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    path = case if isinstance(case, Path) else INPUTS / f"{case}.toml"
    words = [word for setting in sets for word in ("--set", setting)]
    return [str(word) for word in (*launcher, GPMRT, command, path, *words, *options)]


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def write_case(folder, tables):
    path = folder / "case.toml"
    path.write_text("".join(f"{key} = {toml(table)}\n" for key, table in tables.items()))
    return path


def gpmrt(command, case, *sets, options=(), ranks=1, **more):
    return call(*command_line(command, case, sets, options, ranks), **more)


def ask(command, case, *sets, options=(), ranks=1):
    return json.loads(gpmrt(command, case, *sets, options=["--json", *options], ranks=ranks).stdout)


def run(folder, case, *sets, options=(), **more):
    gpmrt("run", case, *sets, options=["--output", folder, *options], **more)
    return Run(folder)


def expect(name, value, target, tolerance):
    print(f"{name} = {value:.5g}, against {target:.5g}")
    assert value == pytest.approx(target, rel=tolerance, abs=0)


def refusal(folder, case, *sets, options=(), code=2, **more):
    """The one error message of a run that fails."""
    options = ["--output", folder, *options]
    result = gpmrt("run", case, *sets, options=options, code=code, timeout=120, **more)
    (message,) = [line for line in result.stderr.splitlines() if line.startswith("gpmrt: error")]
    return message


def processes_in(session):
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(int(entry.name)) == session:
                found.append(int(entry.name))
    return found


def kill_all(process):
    for pid in processes_in(process.pid):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


@contextlib.contextmanager
def running(folder, case, *sets, options=(), ranks=1):
    """A run in the background, in a session of its own that ends with the block."""
    command = command_line("run", case, sets, ["--output", folder, *options], ranks)
    quiet = {"stdout": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=ENVIRONMENT, start_new_session=True, **quiet)
    try:
        yield process
    finally:
        kill_all(process)


def wait_for(condition, seconds=120, pause=0.001):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)


def bits(its_run, step=None):
    snapshot = its_run.snapshot(step)
    return snapshot.step, {name: snapshot[name].tobytes() for name in snapshot.names}
