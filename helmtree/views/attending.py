"""Run a mission with a person at the terminal."""

from __future__ import annotations

import contextlib
import json
import sys

from rich.console import Console

from helmtree.api import execute
from helmtree.runtime.run import Run
from helmtree.runtime.summary import Summary
from helmtree.views.keys import keys_pressed
from helmtree.views.story import Story
from helmtree.views.terminal import summary_lines, view_of


def attend(run: Run, *, as_json: bool, asks: bool) -> Summary:
    """Show the run and its summary. If it `asks` and there is a keyboard, `confirm` waits for y or n."""
    console, story = Console(stderr=as_json, highlight=False), Story()
    asks = asks and sys.stdin is not None and sys.stdin.isatty()
    if asks:
        run.questions.always = None

    def pressed(key: str) -> None:
        if key in ("y", "n"):
            run.questions.answer(key == "y")

    with view_of(console, story, run), keys_pressed(pressed) if asks else contextlib.nullcontext():
        summary = execute(run, story)
    with contextlib.suppress(OSError):
        for line in summary_lines(summary):
            console.print(line, soft_wrap=True)
        if as_json:
            print(json.dumps(summary.as_json()), flush=True)
    return summary
