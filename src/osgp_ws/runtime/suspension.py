"""Puts Ctrl-Z off while a command holds locks that everybody else needs."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def postponed() -> Iterator[None]:
    """Keeps Ctrl-Z from suspending the process within the block.

    A Ctrl-Z that comes meanwhile takes effect at the end. It takes a handler, since a blocked signal would go to
    another thread, such as a progress bar's.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    usual = signal.signal(signal.SIGTSTP, lambda number, _: pending.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, usual)
        if pending:
            signal.raise_signal(signal.SIGTSTP)
