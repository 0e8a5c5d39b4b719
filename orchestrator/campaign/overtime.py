"""Ends a method's own computation soon after the time limit. With many variables, one fit can take minutes."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SHARE, _LEAST_GRACE, _MOST_GRACE = 0.03, 3.0, 300.0
"""A method gets this part of the time limit, within these seconds, to work out its design points and its map."""


class OvertimeError(BaseException):
    """It is no Exception, so that neither a method nor a model in this process takes it for a fault of its own."""


@contextmanager
def limited(seconds_left: float | None, time_limit: float | None) -> Iterator[None]:
    """Raise OvertimeError in this thread if the block outlasts the time that is left and the grace."""
    if seconds_left is None or time_limit is None:
        yield
        return
    thread, lock, is_inside = ctypes.c_ulong(threading.get_ident()), threading.Lock(), True

    def interrupt() -> None:
        # A signal would not do: Windows has none for this, and a job in the background may ignore them.
        with lock:
            if is_inside:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(OvertimeError))

    grace = min(max(_GRACE_SHARE * time_limit, _LEAST_GRACE), _MOST_GRACE)
    timer = threading.Timer(min(seconds_left + grace, threading.TIMEOUT_MAX), interrupt)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        with lock:
            is_inside = False
        timer.cancel()
