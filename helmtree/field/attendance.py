"""All that makes a run editable, controllable and able to survive a crash, opened and closed together."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from helmtree.field.archive import Edition
from helmtree.field.channel import Channel
from helmtree.field.checkpoints import Keeper
from helmtree.field.controls import Controls
from helmtree.field.editor import Answer, Editor, Proposal
from helmtree.field.errands import Errands
from helmtree.field.reminders import Reminders
from helmtree.runtime.executive import Executive
from helmtree.runtime.run import Run

if TYPE_CHECKING:
    from helmtree.field.console import WebConsole
    from helmtree.views.story import Story


class Attendance:
    """The caller must hold the lock on the run's folder. `after` is the checkpoint that the run resumes from."""

    def __init__(
        self,
        run: Run,
        edition: Edition,
        *,
        watch: bool = False,
        console: WebConsole | None = None,
        after: dict[str, Any] | None = None,
    ) -> None:
        self.run, self.console = run, console
        self.editor = Editor(Errands(run), edition, watch=watch, eager=watch or console is not None)
        self.controls = Controls(self.editor)
        self._keeper = Keeper(run, edition.folder, lambda: self.editor.edition, after)
        self._channel = Channel(edition.folder, lambda order: self.controls.order(order, "ctl"))
        run.contents, run.questions.always = edition.version.contents, None
        run.between_ticks.append(Reminders())
        if after is None:
            run.soon(self._pin)

    def _pin(self) -> None:
        """The run has made its copy of the mission, and has not ticked yet."""
        edition = self.editor.edition
        edition.version.pin(edition.copies)
        self.run.executive = Executive(self.run.mission, self.run.context)

    def reload(self) -> Future[Answer]:
        return self.editor.propose(Proposal())

    @contextlib.contextmanager
    def opened(self, story: Story) -> Iterator[None]:
        run = self.run
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._keeper)
            trouble = None
            try:
                if not stack.enter_context(self._channel).private:
                    trouble = "this disk keeps no file permissions, so other users of this machine could use `ctl`"
            except OSError as error:
                trouble = f"`helmtree ctl` cannot reach this run: {error.strerror}"
            if trouble:
                run.soon(lambda: run.alarm(trouble))
            if self.console:
                stack.enter_context(self.console.serving(self.controls, story))
            stack.enter_context(self.editor)
            yield
