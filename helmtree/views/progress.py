"""Say what a long piece of work is doing, on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def stages(title: str) -> Iterator[Callable[[str], None]]:
    """A spinner at a terminal. Elsewhere a line now and then, and none if the work is quick."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(title) as status:
            yield lambda stage: status.update(Text(f"{title}: {stage}"))
        return
    said_at = time.monotonic()

    def say(stage: str) -> None:
        nonlocal said_at
        if time.monotonic() - said_at > _QUIET_SECONDS:
            said_at = time.monotonic()
            print(f"{title}: {stage}", file=sys.stderr, flush=True)

    yield say
