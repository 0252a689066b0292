"""How a run of any solver ended."""

from enum import IntEnum


class Status(IntEnum):
    """The outcome of one run. Only ``CONVERGED`` is an answer."""

    #: The solver came to rest.
    CONVERGED = 0
    #: The state overflowed, or changed too fast to follow.
    DIVERGED = 1
    #: The state found no lasting rest before the time or the steps ran out.
    OUT_OF_TIME = 2
    #: A network came to rest with a negative distance, which no target has.
    NEGATIVE_DISTANCE = 3
