"""Installs the library once, outside the checkout, and builds programs against that copy."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from header import ROOT

TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
STRICT = ["-O1", "-g", "-Wall", "-Wextra", "-Werror"]
COMPILERS = {
    ".c": ["cc", "-std=c99", "-Wpedantic", "-frounding-math"],
    ".cpp": ["c++", "-std=c++17", "-Wpedantic", "-Wshadow"],
    ".f90": ["gfortran", "-std=f2008", "-ffpe-trap=invalid,zero,overflow", "-fcheck=all", "-Wno-unused-dummy-argument"],
    ".f": ["gfortran", "-ffpe-trap=invalid,zero,overflow", "-Wno-unused-parameter", "-Wno-unused-dummy-argument"],
}


def run(*command, status=0, env=None, **settings):
    """The finished process. A tool that is missing, or another exit status, fails the test."""
    done = subprocess.run(
        [*map(str, command)],
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
        env=os.environ | (env or {}),
        **settings,
    )
    assert done.returncode == status, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def is_solved(printed):
    """Whether this is what examples_c/first.c prints."""
    return re.fullmatch(r"converged \((proven|estimated) gap \S+\): f\(1.0000, -3.0000\) = 0.0000\n", printed)


def example(page, language, index=0):
    """A code block of a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[index]


class Installation:
    def __init__(self, prefix, work, *fortran_flags):
        self.prefix, self.work = prefix, work
        sources = [prefix / "share/bgs/fortran" / name for name in ("bgs_c.f90", "bgs.f90", "bgs77.f90")]
        run("gfortran", "-std=f2003", "-fcheck=all", *STRICT, *fortran_flags, "-c", *sources, cwd=work)

    def pkg_config(self, *question):
        return run(
            "pkg-config", *question, "bgs", env={"PKG_CONFIG_PATH": str(self.prefix / "lib/pkgconfig")}
        ).stdout.split()

    def build(self, source, *more, kind="shared", compiler=None):
        program = self.work / f"{source.name}-{kind}"
        if kind == "shared":
            link = [*self.pkg_config("--libs"), f"-Wl,-rpath,{self.prefix}/lib", "-lm", "-pthread"]
        else:
            link = [word.replace("-lbgs", "-l:libbgs.a") for word in self.pkg_config("--libs", "--static")]
        objects = sorted(self.work.glob("bgs*.o")) if source.suffix.startswith(".f") else []
        command = compiler or COMPILERS[source.suffix]
        run(
            *command,
            *STRICT,
            *self.pkg_config("--cflags"),
            source,
            *objects,
            *more,
            *link,
            "-o",
            program,
            cwd=self.work,
        )
        return program

    def build_example(self, page, language, name, index=0, *more):
        (self.work / name).write_text(example(page, language, index))
        return self.build(self.work / name, *more)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Staged under DESTDIR and then moved, so that everything built on it shows that it is relocatable."""
    stage, prefix = tmp_path_factory.mktemp("stage"), tmp_path_factory.mktemp("moved") / "bgs"
    run("make", "install", f"DESTDIR={stage}", "PREFIX=/opt/bgs", cwd=ROOT)
    shutil.move(stage / "opt/bgs", prefix)
    return Installation(prefix, tmp_path_factory.mktemp("work"))


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own."""
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init", "--initial-branch=main"], ["add", "."], ["commit", "--message=copy"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="session")
def site(repository, tmp_path_factory):
    """A folder into which pip has installed the package from a git URL."""
    folder = tmp_path_factory.mktemp("site")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        folder,
        f"git+file://{repository}",
        env={"CARGO_TARGET_DIR": str(TARGET)},
    )
    return folder


@pytest.fixture(scope="session")
def bgs(site):
    sys.path.insert(0, str(site))
    return __import__("bgs")


@pytest.fixture(scope="session")
def octave():
    run("make", "octave", cwd=ROOT)
    return lambda *words, **settings: (
        run("octave-cli", "--norc", "--no-history", "--path", ROOT / "build/octave", *words, **settings).stdout
    )
