"""Other sites' file systems, MPI builds and nodes, as site_mock.cpp imitates them."""

import errno
import os
import signal

import pytest
from commands import (
    BUILD,
    ENVIRONMENT,
    GPMRT,
    INPUTS,
    bits,
    call,
    command_line,
    gpmrt,
    refusal,
    run,
    running,
    wait_for,
)

from gpmrt_post import Run

AUTO = ["--restart", "auto"]
SMALL = ("taylor_green", "time.steps=4", "checkpoint.every_steps=4")
LONGER = (*SMALL, "time.steps=8", "output.fields=false")
ENDLESS = (*SMALL, "time.steps=1e12", "checkpoint.every_steps=1e12", "output.history_every=1e9")
WITHOUT_ROMIO = {"OMPI_MCA_io": "^romio321,romio341"}


def mocked(**settings):
    variables = {f"MOCK_{name.upper()}": str(value) for name, value in settings.items()}
    return variables | {"LD_PRELOAD": str(BUILD / "tests/libsite_mock.so")}


WRITERS = {
    "ROMIO": {},
    "OMPIO": WITHOUT_ROMIO,
    "the root alone": mocked(nfs=1, fcntl=errno.ENOLCK, flock=errno.ENOLCK),
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A run on one rank, with no mock."""
    return run(tmp_path_factory.mktemp("plain"), *SMALL)


def saved_files(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.h5*")}


def assert_fails_and_keeps_all(plain, folder, env, cause, ranks=2):
    call("cp", "-r", plain.folder, folder)
    options = [*AUTO, "-da_processors_x", "2"]
    message = refusal(folder, *LONGER, options=options, code=4, ranks=ranks, env=env)
    assert "checkpoint_00000008.h5" in message
    assert cause in message
    assert saved_files(folder) == saved_files(plain.folder)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_quota_in_the_middle_of_a_write(plain, tmp_path, writer):
    env = WRITERS[writer] | mocked(quota=12288)  # between two writes, so that errno tells why
    assert_fails_and_keeps_all(plain, tmp_path / "out", env, "Disk quota exceeded")


def test_a_quota_that_only_the_flush_reports(plain, tmp_path):
    env = mocked(fsync=errno.EDQUOT)
    assert_fails_and_keeps_all(plain, tmp_path / "out", env, "Disk quota exceeded")


@pytest.mark.long
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("quota", [0, 20, 48, 500, 5000, 10240, 10300, 10500])
def test_a_quota_at_any_point(plain, tmp_path, writer, quota):
    """Each of the four ranks writes 10240 bytes of the fields."""
    env = WRITERS[writer] | mocked(quota=quota)
    assert_fails_and_keeps_all(plain, tmp_path / "out", env, "cannot write", ranks=4)


def test_a_file_system_without_locks(plain, tmp_path):
    env, options = WRITERS["the root alone"], ["-da_processors_x", "2"]
    assert bits(run(tmp_path, *SMALL, options=options, ranks=4, env=env)) == bits(plain)


@pytest.mark.parametrize("missing", ["romio", "io_"])
def test_an_open_mpi_without_romio_or_any_mpi_io(plain, tmp_path, missing):
    listing = call("ompi_info", "--path", "pkglibdir", "--parsable").stdout
    (tmp_path / "components").mkdir()
    for file in os.scandir(listing.strip().split(":")[-1]):
        if not (file.name.startswith("mca_io_") and missing in file.name):
            (tmp_path / "components" / file.name).symlink_to(file)
    env = {"OMPI_MCA_mca_base_component_path": str(tmp_path / "components")}
    assert bits(run(tmp_path / "at 12:30", *SMALL, ranks=2, env=env)) == bits(plain)


@pytest.mark.parametrize(
    ("version", "layer"),
    [("4.1.6", "romio"), ("4.1.7", "ompio"), ("5.0.5", "romio"), ("5.0.6", "ompio")],
)
def test_ompio_is_avoided_only_where_it_corrupts(tmp_path, version, layer):
    env = mocked(mpi=f"Open MPI v{version}, package") | {"OMPI_MCA_io_base_verbose": "10"}
    result = gpmrt("run", *SMALL, options=["--output", tmp_path], env=env)
    assert f"Selected io module {layer}" in result.stderr


@pytest.mark.parametrize("problem", [errno.EINVAL, errno.ENOSYS, 524])
def test_space_that_cannot_be_reserved(plain, tmp_path, problem):
    assert bits(run(tmp_path, *SMALL, env=mocked(fallocate=problem))) == bits(plain)


def test_a_file_that_cannot_be_created_leaves_no_draft(tmp_path):
    refusal(tmp_path, *SMALL, code=4, env=WRITERS["the root alone"] | mocked(quota=0))
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("locks", [{"flock": 0}, {"flock": 0, "fcntl": 0}], ids=["GPFS", "none"])
def test_locks_that_end_at_the_node(tmp_path, monkeypatch, locks):
    for name, value in mocked(**locks).items():
        monkeypatch.setitem(ENVIRONMENT, name, value)
    with running(tmp_path, *ENDLESS) as process:
        wait_for((tmp_path / "history.csv").exists, pause=0.01)
        assert "in use" in refusal(tmp_path, *SMALL, options=["--overwrite"])
        assert process.poll() is None
    assert run(tmp_path, *SMALL, options=["--overwrite"]).summary["status"] == "finished"


def test_a_run_yields_to_one_that_took_its_folder(tmp_path, monkeypatch):
    """The first run is too busy to show that it lives."""
    for name, value in mocked(flock=0, fcntl=0).items():
        monkeypatch.setitem(ENVIRONMENT, name, value)
    with running(tmp_path, *ENDLESS) as process:
        wait_for((tmp_path / "history.csv").exists, pause=0.01)
        process.send_signal(signal.SIGSTOP)
        second = run(tmp_path, *SMALL, options=["--overwrite"])
        before = {file: file.read_bytes() for file in second.folder.iterdir()}
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == 4
    assert {file: file.read_bytes() for file in second.folder.iterdir()} == before


def test_a_folder_that_one_node_does_not_see(tmp_path):
    """The run would write its first snapshot only at its end, which never comes."""
    (tmp_path / "elsewhere/out").mkdir(parents=True)
    rank = command_line("run", ENDLESS[0], ENDLESS[1:], ["--output", "out"])
    launch = ["mpirun", "-n", "1", *rank, ":", "-n", "1", "-wdir", tmp_path / "elsewhere", *rank]
    result = call(*launch, cwd=tmp_path, code=4, timeout=120)
    assert result.stderr.count("does not see the output folder out") == 1


@pytest.mark.parametrize("lacking", [1, pytest.param(0, marks=pytest.mark.long)])
def test_a_simd_target_that_one_node_lacks(tmp_path, lacking):
    rank = ["-n", "1", GPMRT, "run", INPUTS / "taylor_green.toml", "--output", tmp_path, "--set"]
    first, second = (f"parallel.simd={'RVV' if k == lacking else 'auto'}" for k in range(2))
    result = call("mpirun", *rank, first, ":", *rank, second, code=2, timeout=120)
    (message,) = [line for line in result.stderr.splitlines() if line.startswith("gpmrt: error")]
    assert f"on rank {lacking}" in message
    assert "no SIMD target 'RVV'" in message


def test_a_handler_cannot_wait_for_a_rank_that_never_threw():
    result = call("mpirun", "-n", "3", BUILD / "bin/lone_error", code=3, timeout=120)
    assert result.stderr.count("only here") == 1


@pytest.mark.parametrize("limit", ["INFINITE", "unlimited"])
def test_wall_times_without_a_limit(tmp_path, limit):
    assert run(tmp_path, *SMALL, options=["--wall-time", limit]).summary["status"] == "finished"


def bytes_moved(counter, folder, split, *sets, options=()):
    """By a whole job, less what the same job moves on a tiny grid."""
    # A process's counters take in those of the children that it has waited for.
    watch = ["sh", "-c", '"$@" && cat /proc/$$/io', "-"]
    counts = []
    for side in (1536, 48):
        command = command_line(
            "run",
            "taylor_green",
            [f"grid.cells=[{side}, {side}]", "time.steps=1", "output.fields=false", *sets],
            ["--output", folder / str(side), "-da_processors_x", split[0], *options],
            ranks=split[0] * split[1],
        )
        words = call(*watch, *command).stdout.split()
        counts.append(int(words[words.index(counter) + 1]))
    return counts[0] - counts[1]


@pytest.mark.long
@pytest.mark.parametrize("split", [(1, 6), (2, 3), (3, 2), (6, 1), (2, 8)], ids=str)
def test_a_job_moves_little_more_than_its_checkpoint(tmp_path, split):
    written = bytes_moved("wchar:", tmp_path, split, options=AUTO)
    read = bytes_moved("rchar:", tmp_path, split, options=AUTO)
    size = (tmp_path / "1536/checkpoint_00000001.h5").stat().st_size
    print(f"{split}: written {written / size:.2f}, read {read / size:.2f}")
    assert Run(tmp_path / "1536").summary["split"] == list(split)
    assert 0.9 < written / size <= 1.3
    assert 0.9 < read / size <= 2.6
