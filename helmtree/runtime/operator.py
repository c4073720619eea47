"""Questions for the operator, and the answers."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Questions:
    """With `always`, every question gets that answer at once. `answer` may be called from any thread."""

    always: bool | None = None
    open: dict[str, str] = field(default_factory=dict)
    _answers: dict[str, bool] = field(default_factory=dict)

    def ask(self, key: str, question: str) -> bool | None:
        self.open[key] = question
        return self._answers.get(key, self.always)

    def withdraw(self, key: str) -> None:
        self.open.pop(key, None)
        self._answers.pop(key, None)

    def answer(self, yes: bool, key: str | None = None) -> bool:
        """Answer the oldest question, or the one named. False if there is no such question."""
        key = key or next(iter(list(self.open)), None)
        if key is None or key not in self.open:
            return False
        self._answers[key] = yes
        return True
