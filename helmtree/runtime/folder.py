"""The run folder."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from helmtree.language.mission import Mission
from helmtree.runtime.journal import Event, read_journal
from planning.frames import Frame
from planning.problems import InputError, Location, Source

JOURNAL, TRACKS, SUMMARY, REPORT = "journal.jsonl", "tracks.csv", "summary.json", "report.html"
MISSION, PLANS, PICTURES = "mission", "plans", "pictures"
_OURS = (JOURNAL, TRACKS, SUMMARY, REPORT, MISSION, PLANS, PICTURES)
_TRACK_COLUMNS = "t,vehicle,x,y,lat,lon,heading,speed,tool\n"
_encode = json.JSONEncoder(separators=(", ", ": "), default=str).encode


def new_folder(mission: Mission, out: Path | None) -> Path:
    """An earlier dry run in `out` is replaced. A real run, or anybody else's files, never are."""
    if out is None:
        slug = re.sub(r"\W+", "-", mission.name.lower()).strip("-")[:40] or "mission"
        stem = f"{slug}-{time.strftime('%Y%m%d-%H%M%S')}"
        names = (stem if n == 1 else f"{stem}-{n}" for n in range(1, 10_000))
        out = next(path for name in names if not (path := Path("runs", name)).exists())
    at = Location(Source(str(out)))
    try:
        present = [out / name for name in _OURS if (out / name).exists()]
        inputs = [path.resolve() for path in mission.world.files]
        if any(path.is_relative_to(old.resolve()) for old in present for path in inputs):
            raise InputError("the mission's own files are in this run folder; choose another with --out", at)
        if present and not _holds_dry_run(out):
            what = "the record of a real run" if (out / JOURNAL).exists() else f"'{present[0].name}'"
            raise InputError(f"this folder already holds {what}; choose another with --out", at)
        for old in present:
            shutil.rmtree(old) if old.is_dir() else old.unlink()
        out.mkdir(parents=True, exist_ok=True)
        (out / JOURNAL).touch()
    except OSError as error:
        raise InputError(f"cannot be used as the run folder: {error.strerror}", at) from None
    return out


def _holds_dry_run(folder: Path) -> bool:
    try:
        return next(read_journal(folder / JOURNAL), {"mode": "dry-run"}).get("mode") == "dry-run"
    except InputError:
        return False


def keep_mission(mission: Mission, folder: Path) -> Path:
    """Copy the mission and every file that it names, as they lie to each other. Returns the mission's copy."""
    files = [Path(os.path.abspath(path)) for path in mission.world.files]  # noqa: PTH100
    files = [path for path in files if path.anchor == files[0].anchor]
    root = os.path.commonpath([path.parent for path in files])
    for path in filter(Path.is_file, files):
        copy = folder / path.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return folder / files[0].relative_to(root)


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old file or the new one, never half of it."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_text(text, encoding="utf-8", newline="", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def csv_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow([f"'{text}" if text[:1] in tuple("=+-@\t\r") else text])
    return line.getvalue()[:-2]


class FolderWriter:
    """Listens to the journal. A write that fails raises the `alarm` once, and never stops the run."""

    def __init__(
        self, folder: Path, frame: Frame | None, plans: dict[str, dict[str, Any]], alarm: Callable[[str], None]
    ) -> None:
        self.folder, self._frame, self._plans, self._alarm = folder, frame, plans, alarm
        self.failed = False
        self._journal: TextIO = (folder / JOURNAL).open("a", encoding="utf-8", newline="")
        self._tracks: TextIO = (folder / TRACKS).open("a", encoding="utf-8", newline="", errors="replace")
        if not self._tracks.tell():
            self._tracks.write(_TRACK_COLUMNS)
        self._cells: dict[str, str] = {}

    def __call__(self, event: Event) -> None:
        try:
            self._journal.write(_encode(event) + "\n")
            if event["kind"] == "state":
                self._tracks.write(self._track_row(event))
            elif event["kind"] == "plan":
                (self.folder / PLANS).mkdir(exist_ok=True)
                plan = {"version": 1, **self._plans[event["plan"]]}
                write_whole(self.folder / PLANS / f"{event['plan']}.json", _encode(plan))
        except OSError as error:
            self.fail(error)

    def _track_row(self, state: Event) -> str:
        name, x, y = state["vehicle"], state["x"], state["y"]
        cell = self._cells.get(name) or self._cells.setdefault(name, csv_cell(name))
        degrees = "{:.8f},{:.8f}".format(*self._frame.to_geographic(x, y)) if self._frame else ","
        return f"{state['t']},{cell},{x:.4f},{y:.4f},{degrees},{state['heading']},{state['speed']},{state['tool']}\n"

    def flush(self) -> None:
        try:
            self._journal.flush()
            self._tracks.flush()
        except OSError as error:
            self.fail(error)

    def fail(self, error: OSError) -> None:
        if not self.failed:
            self.failed = True
            self._alarm(f"cannot write to {self.folder} ({error.strerror}); the record will have gaps")

    def close(self) -> None:
        self.flush()
        for file in (self._journal, self._tracks):
            with contextlib.suppress(OSError):
                file.close()
