"""C++, Fortran, Octave and Julia: their own tests, their manuals' examples, and one run shared by all."""

import os
import struct
import sys

import pytest
import tree_sitter
import tree_sitter_julia
from conftest import ROOT, STRICT, Installation, example, run

PROGRAMS = ROOT / "tests/hosts/programs"


def test_every_host_takes_the_same_run_from_the_same_seed(installed, octave, site):
    """Each program prints every point that it is asked for. Batches make the seed matter."""
    printed = [run(installed.build(PROGRAMS / f"same_run.{suffix}")).stdout for suffix in ("c", "cpp", "f90", "f")]
    printed += [
        octave(PROGRAMS / "same_run.m"),
        run(sys.executable, PROGRAMS / "same_run.py", env={"PYTHONPATH": str(site)}).stdout,
    ]
    runs = [[struct.pack("d", float(word)) for word in text.split()] for text in printed]
    assert len(runs[0]) > 60 and runs == [runs[0]] * 6


@pytest.mark.parametrize("name", ["features.cpp", "features.f90", "features.f", "mip.c", "mip.cpp", "mip.f90", "mip.f"])
def test_compiled_bindings(installed, tmp_path, name):
    checks = ["--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=definite"]
    checks.append(f"--suppressions={PROGRAMS / 'rust.supp'}")
    program = installed.build(PROGRAMS / name)
    # Valgrind ignores floating-point traps, so the program also runs alone.
    for command in ([program], ["valgrind", "--quiet", *checks, program]):
        done = run(*command, cwd=tmp_path)
        assert (done.stdout.strip(), done.stderr) == ("passed", "")


@pytest.mark.parametrize(
    ("page", "language", "name", "index"),
    [
        ("cpp.md", "cpp", "manual.cpp", 0),
        ("fortran.md", "fortran", "manual.f90", 0),
        ("fortran.md", "fortran", "manual.f", 1),
    ],
)
def test_compiled_examples_of_the_manual(installed, page, language, name, index):
    printed = run(installed.build_example(f"docs/{page}", language, name, index)).stdout
    assert "converged" in printed and "2.000" in printed


@pytest.mark.parametrize("flag", ["-fdefault-integer-8", "-fdefault-real-8"])
def test_fortran_with_wide_default_kinds(installed, tmp_path, flag):
    wide = Installation(installed.prefix, tmp_path, flag)
    # These programs write DOUBLE PRECISION, which -fdefault-real-8 alone would make 16 bytes.
    flags = [flag, "-fdefault-double-8"]
    for suffix in ("f90", "f"):
        assert run(wide.build(PROGRAMS / f"features.{suffix}", *flags), cwd=tmp_path).stdout == "passed\n"
        assert run(wide.build(PROGRAMS / f"mip.{suffix}", *flags)).stdout == "passed\n"
        same = PROGRAMS / f"same_run.{suffix}"
        assert run(wide.build(same, *flags)).stdout == run(installed.build(same)).stdout
        manual = wide.build_example("docs/fortran.md", "fortran", f"manual.{suffix}", suffix == "f", *flags)
        assert "2.000" in run(manual).stdout


def test_the_mex_source_is_clean():
    flags = run("mkoctfile", "-p", "INCFLAGS").stdout.replace("-I", "-isystem").split()
    assert (
        run(
            "cc", "-std=c99", *STRICT, *flags, f"-I{ROOT}/include", "-fsyntax-only", ROOT / "bindings/matlab/bgs_mex.c"
        ).stderr
        == ""
    )


def test_octave(octave, tmp_path):
    assert octave(PROGRAMS / "features.m", cwd=tmp_path).strip() == "passed"
    assert "2.000" in octave("--eval", example("docs/matlab.md", "matlab"))


def test_octave_reads_and_gives_cuts_and_changes_variables(octave):
    assert octave(PROGRAMS / "mip.m").strip() == "passed"


def test_octave_takes_the_nonlcon_of_fmincon(octave):
    assert octave(PROGRAMS / "nonlcon.m").strip() == "passed"


def test_octave_frees_the_solver_on_ctrl_c(octave):
    script = """
        function [f, g] = interrupted(x), kill(getpid(), 2); pause(5); f = 0; g = x; end
        function attempt(), bgs_minimize(@interrupted, [1; 2]); end
        unwind_protect
            attempt();
        unwind_protect_cleanup
            [~, ~, live] = bgs_solver.about(); fprintf('%d solvers', live); fflush(stdout); exit(0);
        end_unwind_protect
        exit(1);
    """
    assert octave("--eval", script) == "0 solvers"


def test_ctrl_c_ends_a_long_step_in_octave_and_the_run_is_kept(octave):
    script = """
        n = 30000; rand('seed', 1); randn('seed', 1); data = randn(n, 1);
        solver = bgs_solver(n);
        solver.set_constraints(sparse(repmat(1:2 * n, 1, 3), randi(n, 1, 6 * n), rand(1, 6 * n)), [], repmat(0.1, 2 * n, 1));
        solver.start(zeros(n, 1));
        solver.ask();
        solver.add_cut(1, sum(abs(data)), -sign(data));
        % Not from a child, whose SIGCHLD would wake Octave's own thread for signals at the same moment.
        system(sprintf('(sleep 0.3; kill -INT %d) >/dev/null 2>&1 &', getpid()));
        unwind_protect
            solver.tell(); pause(5); disp('not interrupted');
        unwind_protect_cleanup
            fprintf('%d %d', solver.status(), solver.result('evaluations')); fflush(stdout); exit(0);
        end_unwind_protect
    """
    assert octave("--eval", script) == "6 1"


def test_octave_names_a_checkpoint_in_utf8_in_any_locale(octave, tmp_path):
    script = "name = char([195, 169, 230, 151, 165]); s = bgs_solver(1); s.checkpoint(name); s.restore(name);"
    octave("--eval", script, cwd=tmp_path, env={"LC_ALL": "C"})
    assert os.listdir(bytes(tmp_path)) == ["\u00e9\u65e5".encode()]


def test_julia_parses():
    parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_julia.language()))
    sources = [path.read_text() for path in (ROOT / "bindings/julia").rglob("*.jl")] + [
        example("docs/julia.md", "julia")
    ]
    assert len(sources) == 4 and parser.parse(b"function broken(").root_node.has_error
    assert [parser.parse(source.encode()).root_node.has_error for source in sources] == [False] * 4
