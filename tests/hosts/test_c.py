"""The C tests and examples, against both kinds of library."""

import math
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import ROOT, example, run

CHECKED = ["bad_oracles", "concurrency", "hard_functions", "interface", "random_calls"]


@pytest.mark.parametrize("kind", ["shared", "static"])
@pytest.mark.parametrize("name", [*CHECKED, "memory_limit"])
def test_passes_in_silence(installed, name, kind):
    done = run(installed.build(ROOT / f"tests/c/{name}.c", kind=kind))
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


def test_options_read_the_same_where_the_decimal_mark_is_a_comma(installed, tmp_path):
    run("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    assert (
        run(installed.build(ROOT / "tests/c/interface.c"), "de_DE.UTF-8", env={"LOCPATH": str(tmp_path)}).stderr == ""
    )


def test_the_demo_fits_the_diabetes_data():
    assert "sum of absolute residuals: 19024.34 " in run("make", "demo", cwd=ROOT).stdout


@pytest.mark.parametrize("kind", ["shared", "static"])
def test_the_small_examples(installed, kind):
    assert (
        run(installed.build(ROOT / "examples_c/first.c", kind=kind)).stdout
        == "converged: f(1.0000, -3.0000) = 0.0000\n"
    )
    assert "converged: radius 3.0000" in run(installed.build(ROOT / "examples_c/ask_tell.c", kind=kind)).stdout
    assert example("README.md", "c") in (ROOT / "examples_c/first.c").read_text()


@pytest.fixture
def reads(installed, tmp_path):
    def read(name, content, status=0):
        (tmp_path / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
        done = run(installed.build(ROOT / f"examples_c/{name}.c"), tmp_path / "input", status=status)
        return done.stderr if status else done.stdout

    return read


# Four points on y = 2x + 1, and one that lies 10.5 above.
TABLE = "0,1\n1.5,4\n2,15.5\n3,7\n4,9\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        "5 1\n" + TABLE.replace(",", "  "),
        "\ufeffMy data\r\nx,y\r\n\r\n" + TABLE.replace("\n", ",\r\n"),
        "x;y\r" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r"),
        ('"x"\t"y"\n' + re.sub(r"[\d.]+", r'"\g<0>"', TABLE).replace(",", "\t")).encode("utf-16"),
    ],
)
def test_tables_as_people_save_them(reads, content):
    assert "sum of absolute residuals: 10.5 " in reads("lad_fit", content)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("lad_fit", "1,2\n3,n/a\n", 'line 2: "n/a" is not a number'),
        ("lad_fit", "1,2,3\n3,4\n", "line 2: 2 columns"),
        ("lad_fit", "3 2\n1 2 3\n", "3 rows are announced, but 1 follow"),
        ("lad_fit", "1,234;5\n2;6\n", "ambiguous"),
        ("lad_fit", "", "no rows"),
        ("lad_fit", "a,b,c\n1,2,\n3,4,\n", "the heading names 3"),
        ("held_karp", "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\n", "EXPLICIT"),
        ("held_karp", "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\nEOF\n", "line 5"),
        ("set_cover", "1 2\n1 1\n1 3\n", "a column's number is 3"),
    ],
)
def test_bad_files_are_refused_with_their_cause(reads, name, content, cause):
    assert cause in reads(name, content, status=2)


def test_held_karp_meets_the_tour_of_a_convex_polygon(reads):
    corners = [(round(900 * math.cos(k * k / 64)), round(300 * math.sin(k * k / 64))) for k in range(3, 20)]
    tour = sum(round(math.dist(a, b)) for a, b in zip(corners, corners[1:] + corners[:1], strict=True))
    lines = "".join(f"{k + 1} {x} {y}\n" for k, (x, y) in enumerate(corners))
    text = f"NAME : oval\nDIMENSION : 17\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{lines}EOF\n"
    assert f"Held-Karp bound: {tour}.0 " in reads("held_karp", text)


def test_set_cover_recovers_the_halves_of_an_odd_cycle(reads):
    printed = reads("set_cover", "5 5\n1 1 1 1 1\n2 1 2\n2 2 3\n2 3 4\n2 4 5\n2 5 1\n")
    assert "bound: 2.500\ncost of the recovered solution: 2.500" in printed


def test_two_mpi_ranks_make_the_run_of_one(installed):
    flavour = ".mpich" if shutil.which("mpiexec.mpich") else ""
    program = installed.build(ROOT / "examples_c/mpi_facilities.c", compiler=[f"mpicc{flavour}", "-std=c99"])
    # Shared memory only: the ranks are on this machine.
    one, two = (run(f"mpiexec{flavour}", "-n", ranks, program, env={"UCX_TLS": "self,sm"}).stdout for ranks in (1, 2))
    assert one == two and one.startswith("converged: bound")
    assert "mpi" not in run("ldd", installed.prefix / "lib/libbgs.so").stdout


def test_the_guide_to_lagrangian_relaxation(installed):
    printed = run(installed.build_example("docs/lagrangian.md", "c", "guide.c")).stdout
    assert printed == example("docs/lagrangian.md", "text")
