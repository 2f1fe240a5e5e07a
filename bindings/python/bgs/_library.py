"""The shared library and its declarations, exactly as in bgs.h."""

import ctypes
import ctypes.util
import os
from ctypes import POINTER, c_char_p, c_double, c_int32, c_int64, c_size_t, c_void_p
from pathlib import Path
from typing import Any

Doubles, Sizes, Codes, Counts = POINTER(c_double), POINTER(c_size_t), POINTER(c_int32), POINTER(c_int64)
CUT_TABLE = [Doubles, Doubles, Codes, Sizes, Sizes, Sizes, Sizes, Doubles, Sizes, Doubles]

# Each function's result, then its arguments.
PROTOTYPES: dict[str, list[Any]] = {
    "bgs_version": [c_char_p],
    "bgs_status_text": [c_char_p, c_int32],
    "bgs_create": [c_void_p, c_size_t],
    "bgs_destroy": [None, c_void_p],
    "bgs_last_message": [c_char_p, c_void_p],
    "bgs_set_real": [c_int32, c_void_p, c_char_p, c_double],
    "bgs_set_integer": [c_int32, c_void_p, c_char_p, c_int64],
    "bgs_set_string": [c_int32, c_void_p, c_char_p, c_char_p],
    "bgs_get_real": [c_int32, c_void_p, c_char_p, Doubles],
    "bgs_get_integer": [c_int32, c_void_p, c_char_p, Counts],
    "bgs_get_string": [c_int32, c_void_p, c_char_p, c_char_p, c_size_t],
    "bgs_option_count": [c_size_t],
    "bgs_option_type": [c_int32, c_size_t],
    "bgs_option_text": [c_int32, c_size_t, c_char_p, c_char_p, c_size_t],
    "bgs_set_objective": [c_int32, c_void_p, c_void_p, c_void_p, c_void_p],
    "bgs_set_objective_combined": [c_int32, c_void_p, c_void_p, c_void_p],
    "bgs_set_oracle": [c_int32, c_void_p, c_void_p, c_void_p],
    "bgs_set_differentiable": [c_int32, c_void_p, c_void_p, c_void_p],
    "bgs_set_progress": [c_int32, c_void_p, c_void_p, c_void_p],
    "bgs_set_log": [c_int32, c_void_p, c_void_p, c_void_p],
    "bgs_minimize": [c_int32, c_void_p, Doubles, Doubles],
    "bgs_run": [c_int32, c_void_p, Doubles, Doubles],
    "bgs_check_gradient": [c_int32, c_void_p, Doubles, Sizes],
    "bgs_set_bounds": [c_int32, c_void_p, Doubles, Doubles],
    "bgs_set_constraints": [c_int32, c_void_p, c_size_t, Sizes, Sizes, Doubles, Doubles, Doubles],
    "bgs_set_linear": [c_int32, c_void_p, Doubles],
    "bgs_interrupt": [c_int32, c_void_p],
    "bgs_tell_cuts": [c_int32, c_void_p, c_size_t, c_size_t, Doubles, Sizes, Sizes, Doubles, c_size_t, Doubles],
    "bgs_set_components": [c_int32, c_void_p, c_size_t, Sizes],
    "bgs_reply_cut": [c_int32, c_void_p, c_double, c_size_t, Sizes, Doubles, c_size_t, Doubles],
    "bgs_set_nonlinear_constraints": [c_int32, c_void_p, c_size_t],
    "bgs_reply_feasibility_cut": [c_int32, c_void_p, c_double, c_size_t, Sizes, Doubles, c_size_t, Doubles],
    "bgs_tell_feasibility_cut": [c_int32, c_void_p, c_size_t, c_double, c_size_t, Sizes, Doubles, c_size_t, Doubles],
    "bgs_reply_limits": [c_int32, c_void_p, Doubles, Doubles],
    "bgs_get_task_limits": [c_int32, c_void_p, c_size_t, c_size_t, Doubles, Doubles],
    "bgs_take_task": [c_int32, c_void_p, Sizes],
    "bgs_finish_task": [c_int32, c_void_p, c_size_t, c_int32],
    "bgs_release_task": [c_int32, c_void_p, c_size_t],
    "bgs_reply_value": [c_int32, c_void_p, c_double],
    "bgs_start": [c_int32, c_void_p, Doubles],
    "bgs_ask": [c_int32, c_void_p, Sizes],
    "bgs_get_tasks": [c_int32, c_void_p, c_size_t, Doubles, Sizes, Codes],
    "bgs_get_task": [c_int32, c_void_p, c_size_t, Doubles, Sizes, Codes],
    "bgs_tell_cut": [c_int32, c_void_p, c_size_t, c_double, c_size_t, Sizes, Doubles, c_size_t, Doubles],
    "bgs_tell_value": [c_int32, c_void_p, c_size_t, c_double],
    "bgs_tell": [c_int32, c_void_p, c_size_t, Doubles, Doubles, Codes],
    "bgs_result": [c_int32, c_void_p, Doubles, Doubles],
    "bgs_stop": [c_int32, c_void_p],
    "bgs_resume": [c_int32, c_void_p],
    "bgs_next_log_line": [c_int32, c_void_p, c_char_p, c_size_t],
    "bgs_result_integer": [c_int32, c_void_p, c_char_p, Counts],
    "bgs_result_real": [c_int32, c_void_p, c_char_p, Doubles],
    "bgs_result_vector": [c_int32, c_void_p, c_char_p, c_size_t, Doubles],
    "bgs_result_size": [c_int32, c_void_p, c_char_p, Sizes],
    "bgs_save": [c_int32, c_void_p, c_char_p, c_size_t, Sizes],
    "bgs_restore": [c_int32, c_void_p, c_char_p, c_size_t],
    "bgs_save_file": [c_int32, c_void_p, c_char_p],
    "bgs_restore_file": [c_int32, c_void_p, c_char_p],
    "bgs_get_cut_sizes": [c_int32, c_void_p, Sizes],
    "bgs_get_cuts": [c_int32, c_void_p, Sizes, *CUT_TABLE],
    "bgs_add_cuts": [c_int32, c_void_p, c_size_t, *CUT_TABLE],
    "bgs_add_variables": [c_int32, c_void_p, c_size_t, Doubles, Doubles, Doubles, c_size_t, Doubles, Codes],
    "bgs_remove_variables": [c_int32, c_void_p, c_size_t, Sizes],
}
OracleCallback = ctypes.CFUNCTYPE(c_int32, c_size_t, Doubles, c_size_t, c_int32, c_void_p, c_void_p)


def load() -> ctypes.CDLL:
    """The library that BGS_LIBRARY names, or else the one inside this package, or else an installed one."""
    bundled = [Path(__file__).with_name(name) for name in ("libbgs.so", "libbgs.dylib", "bgs.dll")]
    path = os.environ.get("BGS_LIBRARY") or next((str(p) for p in bundled if p.exists()), None)
    path = path or ctypes.util.find_library("bgs")
    if path is None:
        raise ImportError("the bgs library was not found: install the package with pip, or set BGS_LIBRARY")
    library = ctypes.CDLL(path)
    for name, (result, *arguments) in PROTOTYPES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


lib = load()
