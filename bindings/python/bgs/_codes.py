"""The numbers of bgs.h."""

from enum import IntEnum, IntFlag


class Status(IntEnum):
    """How a run has ended (0 is converged), or below 0 what went wrong."""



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
     = 0
    ED = 1
    ATION_LIMIT = 2
    TION_LIMIT = 3
    LIMIT = 4
    T_REACHED = 5
    ED = 6
    S_LIMIT = 7
    NDED = 8
    ADICTED = 9
    ICAL_FAILURE = 10
    NG = 11
    _NULL_POINTER = -1
    _INVALID_ARGUMENT = -2
    _UNKNOWN_NAME = -3
    _INVALID_VALUE = -4
    _OUT_OF_MEMORY = -5
    _OUT_OF_ORDER = -6
    _BAD_START = -7
    _BAD_ORACLE = -8
    _INFEASIBLE = -9
    _UNSUPPORTED = -10
    _BUSY = -11
    _BAD_CHECKPOINT = -12
    _IO = -13
    _INTERNAL = -14
