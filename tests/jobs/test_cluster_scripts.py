"""The job scripts, under a real SLURM and under plain mpirun."""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import GPMRT, INPUTS, ROOT, bits, call, run, wait_for

from gpmrt_post import Run, read_table, scaling

WITH_SLURM = ROOT / "tests/jobs/with_slurm.sh"


@pytest.mark.parametrize("launcher", ["mpirun", pytest.param("srun", marks=pytest.mark.long)])
def test_the_job_is_signalled_requeued_and_finished(tmp_path, launcher):
    """The case has no end until the signal has come, however fast the machine is."""
    case, log, folder = tmp_path / "my $case.toml", tmp_path / "job.log", tmp_path / "it's out"
    text = (INPUTS / "sine_wave.toml").read_text() + "[output]\nhistory_every = 10000\n"
    text = text.replace('rates = "fourth-order"', 'source = "sin(pi * x + t)"')  # never at rest
    case.write_text(text.replace("end = 2", "steps = 1e12"))
    command = [WITH_SLURM, ROOT / "tests/jobs/follow_job.sh", log, case, "--output", folder]
    with ThreadPoolExecutor() as pool:
        job = pool.submit(call, *command, env={"GPMRT_LAUNCHER": launcher}, timeout=300)
        wait_for(lambda: job.done() or (folder / "summary.json").exists(), 300, pause=0.1)
        stopped = Run(folder).summary["steps"] if folder.exists() else 0
        case.write_text(text.replace("end = 2", f"steps = {stopped + 1000}"))
        record = job.result().stdout

    assert "Stopped by signal USR1" in log.read_text()
    assert "JobState=COMPLETED" in record
    assert "Restarts=1" in record
    assert Run(folder).summary["steps_taken"] == 1000
    assert bits(Run(folder)) == bits(run(tmp_path / "whole", case))


def test_a_task_of_an_array_requeues_only_itself(tmp_path):
    submit = [ROOT / "jobs/submit.sh", "--array=1-2", f"--output={tmp_path}/log_%a"]
    job = [ROOT / "jobs/run.sbatch", "case.toml", tmp_path / "starts_%a"]
    env = {"GPMRT": str(ROOT / "tests/jobs/array_task.sh"), "GPMRT_LAUNCHER": "srun"}
    follow = '"$@" && while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done'
    call(WITH_SLURM, "timeout", "200", "sh", "-c", follow, "-", *submit, *job, env=env)
    assert [(tmp_path / f"starts_{k}").read_text().count("started") for k in (1, 2)] == [1, 2]


def test_whole_nodes_are_filled_and_srun_keeps_the_exit_code(tmp_path):
    """Rank 1 lingers, so that the site's KillOnBadExit would find it alive."""
    slow = tmp_path / "slow_gpmrt"
    slow.write_text(f'#!/bin/sh\n"{GPMRT}" "$@"\ncode=$?\nsleep "$SLURM_PROCID"\nexit $code\n')
    slow.chmod(0o755)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/STOP").touch()
    submit = [ROOT / "jobs/submit.sh", "--wait", "--nodes=1", "--exclusive"]
    job = [ROOT / "jobs/run.sbatch", INPUTS / "cavity.toml", "--output", "out"]
    env = {"GPMRT": str(slow), "GPMRT_LAUNCHER": "srun"}
    call(WITH_SLURM, *submit, "--output=log", *job, env=env, cwd=tmp_path, code=5)
    assert Run(tmp_path / "out").summary["ranks"] == 2
    assert (tmp_path / "log").read_text().count("Exited with exit code 5") == 2


def test_a_stop_is_requeued_whatever_the_launcher_reports(tmp_path):
    stand_ins = {"mpirun": "echo 'Stopped by the wall time, with a checkpoint.'; exit 137"}
    for name, script in (stand_ins | {"scontrol": 'echo scontrol "$@"'}).items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    assert "scontrol requeue 7" in call("bash", ROOT / "jobs/run.sbatch", "case", env=env).stdout


def test_ranks_are_counted_over_unequal_nodes():
    nodes = {"SLURM_TASKS_PER_NODE": "128(x3),64,2(x10)"}
    assert call(ROOT / "jobs/ranks.sh", env=nodes).stdout == "468\n"
    assert call(ROOT / "jobs/ranks.sh", env=nodes | {"SLURM_NTASKS": "9"}).stdout == "9\n"


def test_a_scaling_study_as_a_job(tmp_path):
    submit = [ROOT / "jobs/submit.sh", "--wait", "--ntasks=2", f"--output={tmp_path}/log"]
    study = [ROOT / "jobs/scaling.sh", "weak", "--size", "64", "--output", tmp_path]
    config = call(WITH_SLURM, "sh", "-c", '"$@" >&2 && echo "$SLURM_CONF"', "-", *submit, *study)
    table = read_table(tmp_path / "weak.csv")
    assert list(table["cells_x"] * table["cells_y"]) == [64 * 64, 2 * 64 * 64]
    for process in Path("/proc").glob("[0-9]*"):  # none of this SLURM's daemons is left
        with contextlib.suppress(OSError):
            assert config.stdout.strip().encode() not in (process / "environ").read_bytes()


def test_a_scaling_study_under_mpirun(tmp_path):
    study = ["strong", "--ranks", "1", "2", "4", "--case", INPUTS / "taylor_green.toml"]
    call(ROOT / "jobs/scaling.sh", *study, "--output", tmp_path)
    table = read_table(tmp_path / "strong.csv")
    assert table["efficiency"] == pytest.approx(table["mlups"] / table["mlups"][0] / [1, 2, 4])
    assert min(table[f"{stage}_seconds"].min() for stage in ("compute", "halo", "io")) > 0
    assert len(scaling.plot([table]).axes) == 3


def test_a_weak_study_of_cubes(tmp_path):
    study = ["weak", "--ranks", 1, 8, "--case", INPUTS / "taylor_green_turbulence.toml"]
    sizes = ["--size", 8, "--steps", 4, "--set", "constants.re=10"]
    call(ROOT / "jobs/scaling.sh", *study, *sizes, "--output", tmp_path)
    table = read_table(tmp_path / "weak.csv")
    assert [list(table[f"cells_{axis}"]) for axis in "xyz"] == [[8, 16]] * 3
    assert list(table["split_x"] * table["split_y"] * table["split_z"]) == [1, 8]


def test_the_cost_model_recovers_known_costs():
    side = np.array([64.0, 256, 1024])
    table = {name: np.full(3, 2.0) for name in ("split_x", "split_y", "steps")}
    table |= {"ranks": np.full(3, 4), "steps_per_exchange": np.ones(3)}
    table |= {"cells_x": 2 * side, "cells_y": 2 * side, "compute_seconds": 2 * 5e-9 * side**2}
    table["halo_seconds"] = 2 * (8 * 3e-6 + 4 * side * 2e-8)
    model = scaling.fit([table])
    assert (model.cell, model.message, model.ghost) == pytest.approx((5e-9, 3e-6, 2e-8), rel=1e-9)
    assert model.efficiency(np.array(100.0)) == pytest.approx(50 / (50 + 24 + 8.08))
