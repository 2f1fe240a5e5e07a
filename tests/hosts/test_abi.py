"""bgs.h against the library, the recorded ABI and every binding."""

import ctypes
import re

import header
import pytest
from conftest import ROOT, run

SIGNATURES = {name: header.signature(declaration) for name, declaration in header.FUNCTIONS.items()}


def text_of(path):
    return (ROOT / path).read_text()


def abi_lines(bgs):
    declarations = header.FUNCTIONS | header.CALLBACKS
    lines = [
        f"{result} {name}({', '.join(c_type for c_type, _ in arguments)})"
        for name, (result, arguments) in declarations.items()
    ]
    lines += [f"{name} = {value}" for name, value in header.CONSTANTS.items()]
    lines += [f"option {info.name}: {info.type.name.lower()}" for info in bgs.options()]
    choices = [info for info in bgs.options() if info.type.name == "CHOICE"]
    lines += [
        f"choice {info.name}={word}" for info in choices for word in info.range.removeprefix("one of ").split(", ")
    ]
    return lines + [f"result {name}" for name in re.findall(r'\("(\w+)", Reading::', text_of("src/ffi/results.rs"))]


def test_nothing_recorded_has_been_removed_or_changed(bgs):
    recorded = {line for line in text_of("tests/fixtures/abi.txt").splitlines() if not line.startswith("#")}
    assert recorded - set(abi_lines(bgs)) == set(), "programs depend on these"
    assert set(abi_lines(bgs)) - recorded == set(), "add these to tests/fixtures/abi.txt"


@pytest.mark.parametrize("library", [["-D", "libbgs.so"], ["libbgs.a"]])
def test_the_libraries_export_the_header_and_nothing_else(installed, library):
    listing = run("nm", "--defined-only", "--extern-only", *library, cwd=installed.prefix / "lib").stdout
    assert set(re.findall(r"^\w+ \w (\S+)", listing, re.MULTILINE)) == set(header.FUNCTIONS)


@pytest.mark.parametrize("compiler", [["cc", "-xc", "-std=c99"], ["c++", "-xc++", "-std=c++11"]])
def test_the_header_is_clean(compiler):
    assert run(*compiler, "-Wall", "-Wextra", "-pedantic-errors", "-fsyntax-only", ROOT / "include/bgs.h").stderr == ""


def test_the_header_is_documented_and_plain_enough_for_loadlibrary():
    assert not re.search(
        r"\b(enum|union|bool|inline)\b|\.\.\.|struct \w+ \{|#define \w+\(", header.without_comments(header.TEXT)
    )
    for name in [*header.FUNCTIONS, *header.CALLBACKS, *header.CONSTANTS]:
        assert re.search(rf"\*/\n[^\n]*\b{name}\b", header.TEXT), f"{name} has no comment"
    assert header.TEXT.isascii()


def test_python_declares_the_header(bgs):
    names = {"double": ctypes.c_double, "size_t": ctypes.c_size_t, "int32_t": ctypes.c_int32, "int64_t": ctypes.c_int64}
    names |= {f"{name}*": ctypes.POINTER(kind) for name, kind in names.items()}
    names |= {"void": None, "void*": ctypes.c_void_p, "char*": ctypes.c_char_p, "uint8_t*": ctypes.c_char_p}
    assert {name: [names[width] for width in widths] for name, widths in SIGNATURES.items()} == bgs._library.PROTOTYPES
    callback = bgs._library.OracleCallback
    assert [callback._restype_, *callback._argtypes_] == [
        names[width] for width in header.signature(header.CALLBACKS["bgs_oracle_fn"])
    ]
    enums = [("", bgs.Status), ("", bgs.Code), ("NEED_", bgs.Need), ("TYPE_", bgs._codes.Type)]
    assert {f"BGS_{prefix}{member.name}": member.value for prefix, enum in enums for member in enum} == header.CONSTANTS
    assert bgs.__version__ == header.VERSION


def test_julia_declares_the_header():
    names = {
        "double": "Cdouble",
        "size_t": "Csize_t",
        "int32_t": "Int32",
        "int64_t": "Int64",
        "void": "Cvoid",
        "char": "UInt8",
        "uint8_t": "UInt8",
    }
    names |= {f"{name}*": f"Ptr{{{kind}}}" for name, kind in names.items()}
    pattern = r"^(\w+)\((.*)\) =\s+ccall\(symbol\(:\1\), (\S+), \((.*?)\),?\s*\2\)$"
    calls = re.findall(pattern, text_of("bindings/julia/src/library.jl"), re.MULTILINE)
    declared = {name: [result, *re.findall(r"[\w{}]+", types)] for name, _, result, types in calls}
    assert declared == {name: [names[width] for width in widths] for name, widths in SIGNATURES.items()}
    assert all(len(re.findall(r"\w+", arguments)) == len(declared[name]) - 1 for name, arguments, _, _ in calls)
    assert f'version = "{header.VERSION}"' in text_of("bindings/julia/Project.toml")


def test_fortran_declares_the_header(tmp_path):
    """gfortran writes the module's interfaces out as C. It names each integer by its width."""
    text = run("gfortran", "-fc-prototypes", "-fsyntax-only", ROOT / "bindings/fortran/bgs_c.f90", cwd=tmp_path).stdout
    text = re.sub(r"int \(\*(\w+)\)\(\)", r"void *\1", text)
    declared = {name: header.signature(declaration) for name, declaration in header.functions(text).items()}
    assert declared.keys() == SIGNATURES.keys()
    names = {"size_t": "long", "int64_t": "long", "int32_t": "int", "uint8_t": "signed char"}
    for name, widths in SIGNATURES.items():
        for theirs, ours in zip(declared[name], widths, strict=True):
            expected = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), ours)
            assert theirs == expected or (theirs == "void*" and ours.endswith("*")), name


@pytest.mark.parametrize(
    "path",
    [
        "bindings/fortran/bgs_c.f90",
        "bindings/fortran/bgs.inc",
        "bindings/matlab/bgs_codes.m",
        "bindings/julia/src/library.jl",
    ],
)
def test_constants_match_the_header(path):
    assert {
        name: int(value) for name, value in re.findall(r"(BGS_\w+) = (?:Int32\()?(-?\d+)", text_of(path))
    } == header.CONSTANTS


@pytest.mark.parametrize("path", ["include/bgs.hpp", "bindings/matlab/bgs_mex.c"])
def test_bindings_in_c_take_their_declarations_from_the_header(path):
    assert '#include "bgs.h"' in text_of(path) and not header.functions(text_of(path))
