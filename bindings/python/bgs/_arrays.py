"""Checks the caller's arrays, and turns them into the library's."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._codes import Status
from ._library import Doubles, Sizes

Vector: TypeAlias = NDArray[np.float64]
Limits: TypeAlias = ArrayLike | Sequence[float | None] | None


class Error(ValueError):
    """A call that the library refused. `status` is its code."""

    def __init__(self, message: str, status: int = Status.ERROR_INVALID_ARGUMENT) -> None:
        super().__init__(message)
        self.status = Status(status)


def vector(values: ArrayLike, name: str, size: int | None = None) -> Vector:
    """`values` as contiguous doubles, of which there must be `size`."""
    if np.iscomplexobj(values) or values is None:
        raise Error(f"{name} must hold real numbers")
    dense = values.toarray() if hasattr(values, "toarray") else values
    array = np.require(dense, np.float64, ["C", "A", "E"]).ravel()
    if size is not None and array.size != size:
        raise Error(f"{name} has {array.size} entries, but must have {size}")
    return array


def doubles(array: Vector) -> Any:
    return array.ctypes.data_as(Doubles)


def sizes(values: ArrayLike, name: str, size: int) -> Any:
    array = vector(values, name, size)
    if np.any(~(array >= 0) | (array % 1 != 0)):
        raise Error(f"{name} must hold whole numbers from 0")
    return array.astype(np.uintp).ctypes.data_as(Sizes)


def spread(values: ArrayLike, name: str, size: int) -> Vector:
    """One number for all, or one each."""
    array = vector(values, name)
    return vector(np.repeat(array, size) if array.size == 1 else array, name, size)


def limits(values: Limits, name: str, size: int) -> Any:
    """No limits, one for all, or one each. `name` is "lower" or "upper". An entry that is None is no limit."""
    if values is None:
        return None
    entries = np.asarray(values)
    if entries.dtype == object:
        missing = -np.inf if name == "lower" else np.inf
        entries = np.array([missing if entry is None else entry for entry in entries.flat])
    return doubles(spread(entries, name, size))


def compressed(matrix: Any, name: str, columns: int) -> tuple[int, Any, Any, Any]:
    """The number of rows, and the starts, columns and values, of a dense matrix or one of SciPy's sparse ones."""
    matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else np.atleast_2d(np.asarray(matrix))
    if matrix.shape[1:] != (columns,):
        raise Error(f"{name} have shape {matrix.shape}, but must have {columns} columns")
    if hasattr(matrix, "tocsr"):
        starts, positions, values = matrix.indptr, matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz]
    else:
        starts = np.concatenate([[0], np.count_nonzero(matrix, axis=1).cumsum()])
        positions, values = matrix.nonzero()[1], matrix[matrix.nonzero()]
    rows, entries = matrix.shape[0], int(starts[-1])
    return (
        rows,
        sizes(starts, "starts", rows + 1),
        sizes(positions, "columns", entries),
        doubles(vector(values, name, entries)),
    )
