"""What benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("HELMTREE_DATA", ROOT.parent / "shared" / "data"))


class Figure(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Process(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str


def timed_process(*command: object) -> Process:
    began = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    return Process(time.perf_counter() - began, usage.ru_maxrss / 1000, os.waitstatus_to_exitcode(status), output)


def timed_helmtree(*arguments: object) -> Process:
    return timed_process(sys.executable, "-m", "helmtree", *arguments)


def harbours() -> list[Path]:
    return sorted(path for path in (DATA / "harbours").iterdir() if path.suffix in (".osm", ".geojson"))
