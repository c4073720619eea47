"""What the drivers of one run share."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from planning.frames import Frame

Clock = Callable[[], float]


def wall_clock(speedup: float = 1.0, start: float = 0.0) -> Clock:
    """Seconds from now. Unlike the time of day, it never jumps."""
    began = time.monotonic()
    return lambda: start + (time.monotonic() - began) * speedup


@dataclass
class Site:
    """`folder` is the run folder, for raw logs. `shared` holds what several drivers use, such as one link."""

    clock: Clock
    frame: Frame | None = None
    folder: Path | None = None
    shared: dict[Any, Any] = field(default_factory=dict)
    notes: deque[tuple[str, str]] = field(default_factory=lambda: deque(maxlen=1000))

    def note(self, device: str, message: str) -> None:
        """Pass a device's words to the journal. Safe from any thread."""
        self.notes.append((device, message))
