"""The descriptions of the options."""

import ctypes
from typing import NamedTuple

from ._codes import Type
from ._library import lib


class OptionInfo(NamedTuple):
    name: str
    default: str
    range: str
    help: str
    type: Type


def options() -> list[OptionInfo]:
    """Describes every option."""

    def text(index: int, field: bytes) -> str:
        buffer = ctypes.create_string_buffer(512)
        lib.bgs_option_text(index, field, buffer, len(buffer))
        return buffer.value.decode()

    return [
        OptionInfo(
            text(i, b"name"), text(i, b"default"), text(i, b"range"), text(i, b"help"), Type(lib.bgs_option_type(i))
        )
        for i in range(lib.bgs_option_count())
    ]
