"""Reads C declarations, to hold the bindings and the recorded ABI against bgs.h."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def without_comments(text):
    return re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL)


def parameters(text):
    """(type, name) for each parameter, with one blank between words and none before a star."""
    found = [
        re.fullmatch(r"\s*(.*?)(\w+)\s*", part, re.DOTALL)
        for part in text.split(",")
        if part.strip() not in ("", "void")
    ]
    return [(tidy(match[1]), match[2]) for match in found]


def tidy(c_type):
    return " ".join(c_type.split()).replace(" *", "*")


def functions(text):
    pattern = r"^(?!typedef)(\w[\w ]*[ *])(bgs_\w+) ?\(([^)]*)\);"
    return {
        name: (tidy(result), parameters(rest))
        for result, name, rest in re.findall(pattern, without_comments(text), re.MULTILINE)
    }


TEXT = (ROOT / "include/bgs.h").read_text()
FUNCTIONS = functions(TEXT)
CALLBACKS = {
    name: (tidy(result), parameters(rest))
    for result, name, rest in re.findall(r"typedef (\w+) \(\*(\w+)\)\(([^)]*)\);", without_comments(TEXT))
}
CONSTANTS = {name: int(value) for name, value in re.findall(r"#define (BGS_(?!VERSION)\w+) (-?\d+)", TEXT)}
VERSION = re.search(r'#define BGS_VERSION "(.*)"', TEXT)[1]


def width(c_type):
    """What a type is to the calling convention: its width and kind, and for a pointer to numbers, theirs."""
    bare = c_type.replace("const ", "").replace("bgs_status", "int32_t")
    opaque = bare.endswith("_fn") or bare in ("void*", "bgs_solver*", "bgs_reply*")
    return "void*" if opaque else bare


def signature(declaration):
    result, arguments = declaration
    return [width(result), *(width(c_type) for c_type, _ in arguments)]
