"""Kill the bundled missions over real links, and resume them. HELMTREE_KILLS and HELMTREE_MISSIONS make it smaller."""

import os
import random
import sys
import tempfile
from pathlib import Path

import missions
from benchmarks.common import Figure
from helmtree import dry_run
from helmtree.language.loading import load_mission
from helmtree.runtime.desk import DeskSimulation
from tests.kills import free_links, killed_and_resumed

KILLS_A_RUN = 5


def speedup_for(mission):
    """A robot's watchdog is short, and a camera's frames take time to draw."""
    if all(entry.launch.profile.afloat for entry in mission.vehicles.values()):
        return 10
    return 1 if any("camera" in sensor.driver.kind for sensor in mission.sensors.values()) else 4


def playable(mission):
    with (
        tempfile.TemporaryDirectory() as scratch,
        DeskSimulation(mission, links=free_links(mission, Path(scratch))) as desk,
    ):
        return desk.links.keys() >= {*mission.vehicles, *mission.sensors}


def measure():
    wanted, chosen = int(os.environ.get("HELMTREE_KILLS", 100)), os.environ.get("HELMTREE_MISSIONS", "").split()
    loaded = {name: load_mission(name) for name in chosen or missions.bundled()}
    linked = {name: m for name, m in loaded.items() if all(entry.driver for entry in m.vehicles.values())}
    for name in [name for name, mission in linked.items() if not playable(mission)]:
        del linked[name]
        yield Figure(name, "left out: `sim` cannot play one of its devices")
    outcomes = []
    for number, (name, mission) in enumerate(linked.items()):
        share = (wanted + number) // len(linked)
        seconds, own = dry_run(name).mission_s, []
        while (left := share - sum(outcome.kills for outcome in own)) > 0 and len(own) < share:
            moments = random.Random(f"{name}:{len(own)}")
            count = min(left, max(KILLS_A_RUN, int(seconds / 50)))
            with tempfile.TemporaryDirectory() as scratch:
                at = [moments.uniform(0, seconds) for _ in range(count)]
                own.append(killed_and_resumed(mission, Path(scratch, "run"), at, speedup_for(mission), len(own)))
            print(f"{name}, run {len(own)}: {own[-1]}", file=sys.stderr, flush=True)
        outcomes += own
        yield _survived(name, own)
    yield _survived("all missions", outcomes)
    repeated = sum(len(outcome.repeated) for outcome in outcomes)
    yield Figure("finished steps repeated", str(repeated), "0", repeated == 0)
    redone = [seconds for outcome in outcomes for seconds in outcome.redone]
    worst = max(redone, default=0.0)
    yield Figure(f"path from before a kill done twice, worst of {len(redone)}", f"{worst:.2f} s", "2 s", worst <= 2)
    coasted = max((seconds for outcome in outcomes for seconds in outcome.coasted), default=0.0)
    yield Figure("path run on with nobody in command, worst", f"{coasted:.1f} s")


def _survived(what, outcomes):
    kills, good = (sum(o.kills for o in outcomes if o.success or every) for every in (True, False))
    runs = f"{sum(outcome.success for outcome in outcomes)} of {len(outcomes)} runs"
    met = all(outcome.success for outcome in outcomes)
    return Figure(f"{what}: kills in runs that ended in success", f"{good} of {kills} ({runs})", "all", met)
