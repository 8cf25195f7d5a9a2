"""Checkpoints: stops, kills, damage and full disks lose nothing."""

import os
import random
import resource
import signal
import time
from pathlib import Path

import pytest
from commands import ROOT, bits, gpmrt, processes_in, refusal, run, running, wait_for

from gpmrt_post import Run

AUTO = ["--restart", "auto"]
CAVITY = ("grid.cells=[37, 37]", "time={ dt = 0.002, steps = 60 }", "output.history_every=7")
SAVED = (*CAVITY, "checkpoint.every_steps=20")
ENDLESS = (*CAVITY, "time.steps=1e9", "output.history_every=1000")


def checkpoints(folder):
    return sorted(folder.glob("checkpoint_*.h5"))


def assert_same_results(first, second):
    assert first.steps == second.steps
    assert all(bits(first, step) == bits(second, step) for step in first.steps)
    assert (first.folder / "fields.xdmf").read_text() == (second.folder / "fields.xdmf").read_text()
    assert list(first.history["step"]) == list(second.history["step"])
    assert first.history["mass"] == pytest.approx(second.history["mass"], rel=1e-15)


@pytest.mark.parametrize("method", ["lb", "fd"])
def test_a_finished_run_is_extended_on_other_ranks(tmp_path, method):
    sets = (*SAVED, f"scheme.method={method}", "output.interval=0.028")
    run(tmp_path / "parts", "cavity", *sets, "time.steps=28", ranks=3)
    parts = run(tmp_path / "parts", "cavity", *sets, options=AUTO, ranks=2)
    assert parts.summary["steps_taken"] == 32
    assert_same_results(parts, run(tmp_path / "whole", "cavity", *sets))
    assert [file.name[-5:] for file in checkpoints(parts.folder)] == ["40.h5", "60.h5"]


def test_the_steady_state_comes_at_the_same_step(tmp_path):
    whole = run(tmp_path / "whole", "poiseuille", "time.steady=false")
    run(tmp_path, "poiseuille", f"time.steps={whole.steps[-1] - 30}", options=AUTO)
    resumed = run(tmp_path, "poiseuille", "time.steady=false", options=AUTO, ranks=2)
    assert bits(resumed) == bits(whole)


def signal_one_rank(process, _folder):
    others = [pid for pid in processes_in(process.pid) if pid != process.pid]
    environments = {pid: Path(f"/proc/{pid}/environ").read_bytes() for pid in others}
    (second,) = [pid for pid, text in environments.items() if b"COMM_WORLD_RANK=1\0" in text]
    os.kill(second, signal.SIGUSR1)


@pytest.mark.parametrize(
    ("options", "request_stop"),
    [
        ([], signal_one_rank),
        ([], lambda _, folder: (folder / "STOP").touch()),
        (["--wall-time", "0:02"], lambda *_: None),
    ],
    ids=["USR1", "STOP", "wall time"],
)
def test_a_stop_leaves_a_checkpoint(tmp_path, options, request_stop):
    with running(tmp_path, "cavity", *ENDLESS, options=options, ranks=2) as process:
        wait_for((tmp_path / "history.csv").exists)
        request_stop(process, tmp_path)
        assert process.wait(60) == 5
    stopped = Run(tmp_path).summary
    assert stopped["status"] == "interrupted"
    sets = (*ENDLESS, f"time.steps={stopped['steps'] + 10}")
    resumed = run(tmp_path, "cavity", *sets, options=AUTO)
    assert resumed.summary["steps_taken"] == 10
    assert_same_results(resumed, run(tmp_path / "whole", "cavity", *sets))


def test_checkpoints_by_the_clock_and_a_folder_in_use(tmp_path):
    with running(tmp_path, "cavity", *ENDLESS, "checkpoint.every_minutes=0.005"):
        wait_for(lambda: checkpoints(tmp_path))
        assert "in use" in refusal(tmp_path, "cavity", *CAVITY, options=["--overwrite"])


@pytest.mark.parametrize(("method", "seed"), [("lb", 1), ("fd", 2)])
def test_kills_at_seeded_moments(tmp_path, method, seed):
    """Ten kills for each method. Every other one waits for a checkpoint's draft."""
    sets = (*SAVED, "grid.cells=[96, 96]", f"scheme.method={method}", "output.interval=0.06")
    sets += ("time={ dt = 0.001, steps = 200 }",)
    whole = run(tmp_path / "whole", "cavity", *sets)
    chance = random.Random(seed)
    drafts_left = 0
    for attempt in range(10):
        folder = tmp_path / str(attempt)
        with running(folder, "cavity", *sets, ranks=chance.choice([1, 2])) as process:
            step = chance.randrange(20, 140, 20)
            draft = folder / f"checkpoint_{step:08}.h5.partial"

            def reached(draft=draft, folder=folder, process=process):
                later = [file for file in checkpoints(folder) if file.name >= draft.stem]
                return draft.exists() or later or process.poll() is not None

            wait_for(reached, pause=0)
            time.sleep(attempt % 2 * chance.uniform(0, 0.03))
        drafts_left += any(folder.glob("*.partial"))
        assert_same_results(run(folder, "cavity", *sets, options=AUTO), whole)
        assert not any(folder.glob("*.partial"))
    assert drafts_left > 0


def truncate(file):
    file.write_bytes(file.read_bytes()[:-100])


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 4
    file.write_bytes(content)


@pytest.mark.parametrize("damage", [truncate, flip_a_bit])
def test_damaged_checkpoints(tmp_path, damage):
    expected = bits(run(tmp_path, "cavity", *SAVED))
    older, newer = checkpoints(tmp_path)
    damage(newer)
    assert "damaged" in refusal(tmp_path, "cavity", *SAVED, options=["--restart", newer], code=4)
    result = gpmrt("run", "cavity", *SAVED, options=["--output", tmp_path, *AUTO], ranks=2)
    assert newer.name in result.stderr
    assert older.name in result.stdout
    assert bits(Run(tmp_path)) == expected

    damage(older)
    damage(newer)
    assert "every checkpoint" in refusal(tmp_path, "cavity", *SAVED, options=AUTO, code=4, ranks=2)
    assert bits(Run(tmp_path)) == expected


def test_another_problem_is_refused(tmp_path):
    run(tmp_path, "cavity", *SAVED)
    changes = "flow.viscosity=0.02", "scheme.a=0.9"
    message = refusal(tmp_path, "cavity", *SAVED, *changes, options=AUTO, ranks=2)
    assert "flow.viscosity, scheme.a" in message


def test_a_full_disk_leaves_earlier_checkpoints(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))

    sets = (*SAVED, "grid.cells=[512, 512]", "time.dt=1e-4", "output.fields=false")
    run(tmp_path, "cavity", *sets, "time.steps=20")
    before = {file: file.read_bytes() for file in checkpoints(tmp_path)}
    message = refusal(tmp_path, "cavity", *sets, options=AUTO, code=4, ranks=2, preexec_fn=limit)
    assert "checkpoint_00000040.h5" in message
    assert {file: file.read_bytes() for file in tmp_path.glob("checkpoint*")} == before


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert "folder" in refusal(tmp_path / "file/out", "cavity", *CAVITY, code=4, ranks=2)


def test_a_diverged_state_replaces_no_checkpoint(tmp_path):
    sets = "scalar.source=sqrt(0.5 - t)", "checkpoint={ every_steps = 1, keep = 1 }"
    refusal(tmp_path, "fisher_kpp", *sets, code=3)
    (file,) = checkpoints(tmp_path)
    assert file.name == "checkpoint_00000026.h5"


@pytest.mark.parametrize("method", ["lb", "fd"])
@pytest.mark.parametrize("version", [1, 2])
def test_every_format_version_still_opens(tmp_path, version, method):
    """The stored files are at step 10 of their case; the snapshot is at its end."""
    stored = ROOT / f"tests/data/format_{version}"
    options = ["--restart", stored / f"checkpoint_{method}.h5"]
    resumed = run(tmp_path, stored / "case.toml", f"scheme.method={method}", options=options)
    assert resumed.summary["steps_taken"] == 10
    expected = Run(stored / "fields.h5").snapshot()
    for name in expected.names:
        assert resumed.snapshot()[name] == pytest.approx(expected[name], abs=1e-12)
