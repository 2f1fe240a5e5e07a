"""The numbers of bgs.h."""

from enum import IntEnum, IntFlag


class Status(IntEnum):
    """How a run has ended (0 is converged), or below 0 what went wrong."""

    OK = 0
    STALLED = 1
    EVALUATION_LIMIT = 2
    ITERATION_LIMIT = 3
    TIME_LIMIT = 4
    TARGET_REACHED = 5
    STOPPED = 6
    RADIUS_LIMIT = 7
    UNBOUNDED = 8
    CONTRADICTED = 9
    NUMERICAL_FAILURE = 10
    RUNNING = 11
    ERROR_NULL_POINTER = -1
    ERROR_INVALID_ARGUMENT = -2
    ERROR_UNKNOWN_NAME = -3
    ERROR_INVALID_VALUE = -4
    ERROR_OUT_OF_MEMORY = -5
    ERROR_OUT_OF_ORDER = -6
    ERROR_BAD_START = -7
    ERROR_BAD_ORACLE = -8
    ERROR_INFEASIBLE = -9
    ERROR_UNSUPPORTED = -10
    ERROR_BUSY = -11
    ERROR_BAD_CHECKPOINT = -12
    ERROR_IO = -13
    ERROR_INTERNAL = -14


class Code(IntEnum):
    """What an oracle says about a task."""

    CONTINUE = 0
    STOP = 1
    UNDEFINED = 2
    NOT_DIFFERENTIABLE = 3


class Need(IntFlag):
    """What a task asks for."""

    VALUE = 1
    GRADIENT = 2
    DIFFERENTIABILITY = 4


class Type(IntEnum):
    """What an option takes."""

    REAL = 1
    INTEGER = 2
    CHOICE = 3
