"""Before a real run: show what will move, and ask."""

from __future__ import annotations

import sys

from helmtree.language.mission import Mission
from helmtree.runtime.stage import Stage
from planning.problems import InputError, printable


def ask(question: str) -> bool:
    if sys.stdin is None:
        raise InputError("there is nobody to ask; give --yes")
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        raise InputError("there is nobody to ask; give --yes")
    return answer.strip().lower() in ("y", "yes")


def cleared_to_launch(mission: Mission, stage: Stage, *, yes: bool) -> bool:
    print(f"{printable(mission.name)} will run these, for real:", file=sys.stderr)
    for name, driver in stage.vehicles.items():
        print(printable(f"  {name}: {driver.setup.profile.model} on {driver.setup.link}"), file=sys.stderr)
    return yes or ask("Go ahead?")
