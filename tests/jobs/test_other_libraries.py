"""What newer libraries change, on mocks. tests/versions.sh builds against the real ones."""

import re

from commands import ROOT, call

PACKAGES = {
    "Eigen3": ("5.0.1", "add_library(Eigen3::Eigen INTERFACE IMPORTED)"),
    "hdf5": (
        "2.0.0",
        """set(HDF5_PROVIDES_PARALLEL ON)
        add_library(hdf5-shared SHARED IMPORTED)
        set_target_properties(hdf5-shared PROPERTIES IMPORTED_LOCATION ${CMAKE_CURRENT_LIST_FILE})
        set(HDF5_INCLUDE_DIR ${CMAKE_CURRENT_LIST_DIR})""",
    ),
}


def test_eigen_5_and_hdf5_2_are_accepted(tmp_path):
    """Each package suits only its own major version, as the real ones do."""
    options = []
    for name, (version, content) in PACKAGES.items():
        (tmp_path / f"{name.lower()}-config.cmake").write_text(content)
        (tmp_path / f"{name.lower()}-config-version.cmake").write_text(f"""
            set(PACKAGE_VERSION {version})
            if(PACKAGE_FIND_VERSION_MAJOR EQUAL {version[0]})
              set(PACKAGE_VERSION_COMPATIBLE TRUE)
            endif()""")
        options.append(f"-D{name.replace('hdf5', 'HDF5')}_DIR={tmp_path}")
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.20)
        project(user CXX)
        include("{ROOT}/cmake/Dependencies.cmake")
        message(STATUS "Took ${{Eigen3_VERSION}} and ${{HDF5_VERSION}}")""")
    printed = call("cmake", "-S", tmp_path, "-B", tmp_path / "build", *options).stdout
    assert "Took 5.0.1 and 2.0.0" in printed


def test_the_error_text_of_petsc_3_25_is_const(tmp_path):
    for name in ("petscconf.h", "petscsf.h"):
        (tmp_path / name).touch()
    (tmp_path / "petscdmda.h").write_text("""
        using PetscErrorCode = int;
        PetscErrorCode PetscErrorMessage(PetscErrorCode, const char* [], const char* []);""")
    call("c++", "-std=c++20", "-fsyntax-only", "-I", tmp_path, ROOT / "src/grid/petsc.hpp")


def included_by(file, found):
    for name in re.findall(r'#include [<"](.*)[>"]', file.read_text()):
        if name not in found:
            found.add(name)
            for folder in ("include", "src", "tests"):
                if (ROOT / folder / name).is_file():
                    included_by(ROOT / folder / name, found)
    return found


def sources():
    folders = "docs", "include", "src", "tests"
    return [file for folder in folders for file in (ROOT / folder).rglob("*.[ch]pp")]


def test_each_file_has_the_headers_that_fmt_11_needs():
    needs = {"fmt::format": "fmt/format.h", "fmt::join": "fmt/ranges.h"}
    lacking = [
        (file, header)
        for file in sources()
        for word, header in needs.items()
        if word in file.read_text() and header not in included_by(file, set())
    ]
    assert not lacking


def test_no_file_uses_the_names_that_eigen_5_moved():
    """Eigen::indexing has them in every version."""
    moved = re.compile(r"Eigen::(all|last|lastN|lastp1)\b")
    assert not [file for file in sources() if moved.search(file.read_text())]
