"""What a run that died has left in its folder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from helmtree.field.archive import Edition
from helmtree.field.checkpoints import read_checkpoint
from helmtree.field.record import last_event, mend, read_story
from helmtree.views.story import Story
from planning.problems import InputError, Location, Problem, Source


def remains_of(
    folder: Path, plugins: list[Path] | None, warnings: list[Problem]
) -> tuple[dict[str, Any], Story, Edition]:
    """Its last checkpoint, its story so far and its mission. The folder must be locked. Raises InputError."""
    at = Location(Source(str(folder)))
    if (last := last_event(folder)) and last["kind"] == "end":
        raise InputError(f"this run has ended ({last.get('outcome')}), so there is nothing to resume", at)
    checkpoint = read_checkpoint(folder)
    if checkpoint is None:
        why = "it has no checkpoint; a dry run keeps one only with --speed" if last else "it never began; run it again"
        raise InputError(f"this run cannot be resumed: {why}", at)
    edition = Edition.read(folder, checkpoint["edition"], plugins)
    try:
        mend(folder, *checkpoint["journal"])
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}; make room, or copy the folder elsewhere", at) from None
    story = read_story(folder, warnings)
    checkpoint["t"] = max(checkpoint["t"], story.t)
    return checkpoint, story, edition
