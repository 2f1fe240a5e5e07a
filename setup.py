"""Builds the Python package, with the library from Cargo inside it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
LIBRARY = {"win32": "bgs.dll", "darwin": "libbgs.dylib"}.get(sys.platform, "libbgs.so")


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        cargo = shutil.which("cargo")
        if cargo is None:
            sys.exit("bgs is built with Rust's cargo, which was not found. Install Rust, or install a wheel.")
        target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
        subprocess.run([cargo, "build", "--release", "--locked", "--target-dir", target], cwd=ROOT, check=True)
        shutil.copy(target / "release" / LIBRARY, Path(self.build_lib, "bgs"))


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class AnyPythonWheel(bdist_wheel):
    """ctypes ties the wheel to a platform, but to no version of Python."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=re.findall(r'#define BGS_VERSION "(.*)"', (ROOT / "include/bgs.h").read_text())[0],
    distclass=PlatformDistribution,
    cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": AnyPythonWheel},
)
