"""Every way to get the library, each tried from outside the checkout."""

import os
import sys

import pytest
from conftest import ROOT, TARGET, example, is_solved, run
from header import VERSION

FIRST = ROOT / "examples_c/first.c"


def build_with_cmake(folder, lookup, *definitions):
    lines = ["cmake_minimum_required(VERSION 3.16)", "project(user C Fortran)", lookup]
    for name in ("bgs", "bgs_static"):
        lines += [f"add_executable(with_{name} {FIRST})", f"target_link_libraries(with_{name} bgs::{name})"]
    lines += ["add_executable(fortran main.f90 ${bgs_FORTRAN_SOURCES})", "target_link_libraries(fortran bgs::bgs)"]
    (folder / "CMakeLists.txt").write_text("\n".join(lines))
    (folder / "main.f90").write_text(example("docs/fortran.md", "fortran"))
    run("cmake", "-S", folder, "-B", folder / "build", *definitions)
    run("cmake", "--build", folder / "build")
    assert is_solved(run(folder / "build/with_bgs").stdout) and is_solved(run(folder / "build/with_bgs_static").stdout)
    assert "converged" in run(folder / "build/fortran").stdout
    assert "libbgs.so.1" in run("ldd", folder / "build/with_bgs").stdout
    assert "libbgs" not in run("ldd", folder / "build/with_bgs_static").stdout


def test_the_shared_library_has_a_versioned_name(installed):
    assert "[libbgs.so.1]" in run("readelf", "-d", installed.prefix / "lib/libbgs.so").stdout
    assert (installed.prefix / "lib/libbgs.so").resolve().name == f"libbgs.so.{VERSION}"
    assert installed.pkg_config("--modversion") == [VERSION]


def test_pkg_config_serves_a_fully_static_link(installed):
    assert is_solved(run(installed.build(FIRST, "-static", kind="static")).stdout)


def test_find_package(installed, tmp_path):
    build_with_cmake(tmp_path, "find_package(bgs 1.0 CONFIG REQUIRED)", f"-DCMAKE_PREFIX_PATH={installed.prefix}")


def test_add_subdirectory(repository, tmp_path):
    build_with_cmake(tmp_path, f"add_subdirectory({repository} bgs)", f"-DBGS_CARGO_TARGET_DIR={TARGET}")
    assert run("git", "status", "--porcelain", "--ignored", cwd=repository).stdout == "", (
        "the build wrote into the source"
    )


def test_fetch_content(repository, tmp_path):
    fetch = f"include(FetchContent)\nFetchContent_Declare(bgs GIT_REPOSITORY file://{repository} GIT_TAG main)\nFetchContent_MakeAvailable(bgs)"
    build_with_cmake(tmp_path, fetch, f"-DBGS_CARGO_TARGET_DIR={TARGET}")


def test_cmake_installs_too(tmp_path):
    run(
        "cmake",
        "-S",
        ROOT,
        "-B",
        tmp_path / "build",
        f"-DBGS_CARGO_TARGET_DIR={TARGET}",
        f"-DCMAKE_INSTALL_PREFIX={tmp_path}/usr",
    )
    run("cmake", "--build", tmp_path / "build", "--target", "install")
    assert (tmp_path / "usr/lib/cmake/bgs/bgsConfig.cmake").exists()


@pytest.mark.parametrize(
    ("triple", "library"),
    [
        ("x86_64-pc-windows-gnu", "libbgs.a"),
        ("x86_64-pc-windows-msvc", "bgs.lib"),
        ("aarch64-apple-darwin", "libbgs.dylib"),
    ],
)
def test_cmake_names_the_target_and_takes_the_file_names_from_it(tmp_path, triple, library):
    run("cmake", "-S", ROOT, "-B", tmp_path, f"-DBGS_CARGO_TARGET={triple}")
    rules = (tmp_path / "CMakeFiles/bgs_cargo.dir/build.make").read_text()
    assert f"--target {triple}" in rules and f"{triple}/release/{library}" in rules


def test_the_binary_archive(tmp_path):
    archive = run("make", "--no-print-directory", "dist", "PLATFORMS=", cwd=ROOT).stdout.split()[-1]
    run("tar", "-xzf", ROOT / archive, "--strip-components=1", cwd=tmp_path)
    build_with_cmake(tmp_path, "find_package(bgs CONFIG REQUIRED)", f"-DCMAKE_PREFIX_PATH={tmp_path}")


def test_cargo_package(repository):
    quick = {"CARGO_PROFILE_DEV_OPT_LEVEL": "0", "CARGO_PROFILE_DEV_DEBUG": "false"}
    done = run("cargo", "package", "--locked", "--target-dir", TARGET, cwd=repository, env=quick)
    assert "Verifying bgs" in done.stderr


@pytest.mark.parametrize("lto", ["lto=off", "lto=fat"])
def test_the_static_library_links_beside_another_rust_one(installed, tmp_path, lto):
    code = '#[no_mangle] pub extern "C" fn other() -> i32 { std::panic::catch_unwind(|| vec![7][0]).unwrap() }'
    run("rustc", "--crate-type=staticlib", "-O", "-C", lto, "-o", tmp_path / "libother.a", "-", input=code)
    program = installed.build(FIRST, "-Wl,--undefined=other", tmp_path / "libother.a", kind="static")
    assert is_solved(run(program).stdout) and " T other" in run("nm", program).stdout


def test_a_wheel_brings_the_library(tmp_path):
    run("make", "wheel", cwd=ROOT)
    wheel = next((ROOT / "dist").glob(f"bgs-{VERSION}-py3-none-*.whl"))
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path, wheel)
    # SciPy is hidden, since the package must not need it.
    code = "import sys; sys.modules['scipy'] = None; import bgs; print(bgs.minimize(lambda x: abs(x[0] - 2), [0]).x.round(3), bgs._library.lib)"
    printed = run(sys.executable, "-c", code, cwd=tmp_path).stdout
    assert (
        printed.startswith("[2.]")
        and os.fspath(tmp_path / "bgs/libbgs.so") in printed
        and (tmp_path / "bgs/py.typed").exists()
    )
