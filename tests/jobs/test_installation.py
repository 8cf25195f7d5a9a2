"""gpmrt outside its checkout, and the manual's commands."""

import math
import re
import sys

import pytest
from commands import BUILD, ROOT, call, generates_kernels


def assert_runs_and_plots(prefix, folder):
    example = prefix / "share/gpmrt/inputs/gauss_hill.toml"
    call("mpirun", "-n", "2", prefix / "bin/gpmrt", "run", example, cwd=folder)
    call(prefix / "bin/gpmrt-post", "contours", "out/gauss_hill", cwd=folder)
    assert (folder / "out/gauss_hill/phi_contours.png").read_bytes().startswith(b"\x89PNG")


def test_the_debian_package(tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    needs = call("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in needs for name in ("petsc", "hdf5", "openmpi-bin", "python3-h5py"))
    assert ("libllvm" in needs) == generates_kernels()
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    assert_runs_and_plots(tmp_path / "root/usr", tmp_path)


def test_a_program_finds_the_moved_cmake_package(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    for file in [*prefix.rglob("*.cmake"), *prefix.glob("bin/*")]:
        assert str(ROOT).encode() not in file.read_bytes(), file
    source = prefix / "share/doc/gpmrt/docs/library_example"
    call("cmake", "-S", source, "-B", tmp_path / "b", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", tmp_path / "b")
    printed = call("mpirun", "-n", "2", tmp_path / "b/decay").stdout
    peak = float(dict(line.split() for line in printed.splitlines())["phi_max"])
    assert peak == pytest.approx(math.exp(-0.1 * math.pi**2), rel=0.005)


def test_the_python_package_installs(tmp_path):
    call("cp", "-r", ROOT / "postprocess", tmp_path / "source")
    options = ["--no-deps", "--target", tmp_path / "site", tmp_path / "source"]
    call(sys.executable, "-m", "pip", "install", *options)
    call(tmp_path / "site/bin/gpmrt-post", "--help", env={"PYTHONPATH": str(tmp_path / "site")})
    assert (tmp_path / "site/gpmrt_post/paper/sine_wave.csv").exists()


@pytest.mark.long
def test_an_install_from_a_clone_outlives_it(tmp_path):
    clone = tmp_path / "clone"
    call("git", "clone", ROOT.as_uri(), clone)
    call(clone / "jobs/quickstart.sh", env={"GPMRT": ""})
    call("cmake", "--install", clone / "build", "--prefix", tmp_path / "prefix")
    call("rm", "-r", clone)
    assert_runs_and_plots(tmp_path / "prefix", tmp_path)


def test_the_tutorial(tmp_path):
    """Its TOML blocks make the case file, and its shell blocks run in order, under SLURM."""
    page = (ROOT / "docs/tutorial.md").read_text()
    (tmp_path / "plume.toml").write_text("\n".join(re.findall(r"```toml\n(.*?)```", page, re.S)))
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.S))
    script = script.replace("--ntasks=64", "--ntasks=2 --wait").replace("=2048", "=64")
    for name in ("jobs", "build"):
        (tmp_path / name).symlink_to(BUILD if name == "build" else ROOT / name)
    shell = [ROOT / "tests/jobs/with_slurm.sh", "bash", "-euxc", script]
    call(*shell, cwd=tmp_path)
    assert len(list(tmp_path.rglob("*.png"))) >= 4
    assert '"finished"' in (tmp_path / "out/large/summary.json").read_text()


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"
