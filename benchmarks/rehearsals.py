"""Every bundled mission's default rehearsal, and how rehearsing scales."""

import json
import tempfile

import missions
from benchmarks.common import Figure, timed_helmtree


def _rehearsed(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        process = timed_helmtree("rehearse", *arguments, "--out", folder, "--json")
    return process.seconds, json.loads(process.output)


def measure():
    for name in missions.bundled():
        seconds, found = _rehearsed(name)
        counts = (
            f"{found['succeeded']} succeeded, {found['safe']} safe, {len(found['unsafe'])} unsafe, in {seconds:.0f} s"
        )
        yield Figure(f"Rehearsal of {name}", counts, "none unsafe", not found["unsafe"])
    two, one = (_rehearsed("harbour-survey", "--runs", 200, "--workers", workers)[0] for workers in (2, 1))
    yield Figure("200 runs of harbour-survey on two cores", f"{two:.0f} s", "300 s", two < 300)
    yield Figure("Speed-up over one core", f"{one / two:.2f}", "1.7", one / two >= 1.7)
