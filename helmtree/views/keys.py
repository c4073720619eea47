"""Single key presses, read without holding up the caller."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator

_POLL_SECONDS = 0.1

if sys.platform == "win32":
    import msvcrt
    import time

    _unbuffered = contextlib.nullcontext

    def _read() -> str:
        time.sleep(_POLL_SECONDS)
        return msvcrt.getwch() if msvcrt.kbhit() else ""

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[None]:
        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield
        finally:
            with contextlib.suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)

    def _read() -> str:
        if not select.select([sys.stdin], [], [], _POLL_SECONDS)[0]:
            return ""
        typed = os.read(sys.stdin.fileno(), 16)
        if not typed:
            raise OSError("the terminal has gone")
        return typed.decode(errors="ignore")


@contextlib.contextmanager
def keys_pressed(handle: Callable[[str], None]) -> Iterator[None]:
    """Standard input must be a terminal. `handle` is called from another thread, with lower-case keys."""
    done = threading.Event()

    def listen() -> None:
        with contextlib.suppress(OSError):
            while not done.is_set():
                if key := _read():
                    handle(key.lower())

    with _unbuffered():
        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(1.0)
