"""The C tests and examples, against both kinds of library."""

import platform
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import ROOT, example, is_solved, run

CHECKED = ["bad_oracles", "benders", "concurrency", "hard_functions", "interface", "random_calls"]


@pytest.mark.parametrize("kind", ["shared", "static"])
@pytest.mark.parametrize("name", [*CHECKED, "files", "forgeries", "memory_limit"])
def test_passes_in_silence(installed, tmp_path, name, kind):
    done = run(installed.build(ROOT / f"tests/c/{name}.c", kind=kind), cwd=tmp_path)
    assert done.stdout + done.stderr == ""


def test_all_are_clean_under_valgrind(installed):
    checks = [
        "--error-exitcode=9",
        "--leak-check=full",
        "--errors-for-leak-kinds=definite,indirect",
        "--show-possibly-lost=no",
    ]

    def complaints(name):
        arguments = ["150"] if name == "random_calls" else []
        return run("valgrind", "--quiet", *checks, installed.build(ROOT / f"tests/c/{name}.c"), *arguments).stderr

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(complaints, CHECKED)) == [""] * len(CHECKED)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX is a matter of x86-64")
def test_all_pass_on_a_processor_without_avx(installed):
    def output(name):
        arguments = ["150"] if name == "random_calls" else []
        return run("qemu-x86_64", "-cpu", "Nehalem", installed.build(ROOT / f"tests/c/{name}.c"), *arguments).stdout

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(output, CHECKED)) == [""] * len(CHECKED)


def test_options_read_the_same_where_the_decimal_mark_is_a_comma(installed, tmp_path):
    run("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    assert (
        run(installed.build(ROOT / "tests/c/interface.c"), "de_DE.UTF-8", env={"LOCPATH": str(tmp_path)}).stderr == ""
    )


def test_the_demo_fits_the_diabetes_data():
    assert "sum of absolute residuals: 19024.34 " in run("make", "demo", cwd=ROOT).stdout


@pytest.mark.parametrize("kind", ["shared", "static"])
def test_the_small_examples(installed, kind):
    assert is_solved(run(installed.build(ROOT / "examples_c/first.c", kind=kind)).stdout)
    assert "radius 3.0000" in run(installed.build(ROOT / "examples_c/ask_tell.c", kind=kind)).stdout
    assert example("README.md", "c") in (ROOT / "examples_c/first.c").read_text()


def test_mpi_in_rounds_and_task_by_task(installed):
    flavour = ".mpich" if shutil.which("mpiexec.mpich") else ""
    program = installed.build(ROOT / "examples_c/mpi_facilities.c", compiler=[f"mpicc{flavour}", "-std=c99"])
    # Shared memory only: the ranks are on this machine.
    one, two = (run(f"mpiexec{flavour}", "-n", ranks, program, env={"UCX_TLS": "self,sm"}).stdout for ranks in (1, 2))
    assert one == two and one.startswith("converged")
    program = installed.build(ROOT / "examples_c/mpi_workers.c", compiler=[f"mpicc{flavour}", "-std=c99"])
    busy = run(f"mpiexec{flavour}", "-n", 3, program, env={"UCX_TLS": "self,sm"}).stdout
    bounds = [float(printed.split("bound ")[1].split()[0]) for printed in (one, busy)]
    assert busy.startswith("converged") and bounds[1] == pytest.approx(bounds[0], rel=1e-5)
    assert "mpi" not in run("ldd", installed.prefix / "lib/libbgs.so").stdout


def test_the_guide_to_lagrangian_relaxation(installed):
    printed = run(installed.build_example("docs/lagrangian.md", "c", "guide.c")).stdout
    assert printed == example("docs/lagrangian.md", "text")
