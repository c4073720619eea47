"""Kill the bundled missions over real links, and resume them.

HELMTREE_KILLS and HELMTREE_MISSIONS make it smaller. HELMTREE_AT_ONCE missions run side by side.
"""

import os
import random
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import missions
from benchmarks.common import Figure
from helmtree.language.loading import load_mission
from tests.kills import Moment, killed_and_resumed
from tests.support import Rehearsed

_SHORTEST_STEP = 0.05
_LINKED_BOAT = "    driver: mavlink\n    link: udpin:127.0.0.1:14550\n    model:"


def speedup_for(mission):
    """A robot's watchdog is short, and a camera's frames take time to draw."""
    if all(entry.launch.profile.afloat for entry in mission.vehicles.values()):
        return 4
    return 1 if any("camera" in sensor.driver.kind for sensor in mission.sensors.values()) else 2


def linked(name, scratch):
    """A bundled boat that has no driver is given an autopilot."""
    mission = load_mission(name)
    if all(entry.driver for entry in mission.vehicles.values()):
        return mission
    file = Path(shutil.copytree(mission.path.parent, scratch / "mission"), mission.path.name)
    file.write_text(file.read_text(encoding="utf-8").replace("    model:", _LINKED_BOAT), encoding="utf-8")
    return load_mission(file)


def step_lengths(rehearsed):
    """How long the first step of each kind took in a dry run."""
    outline = rehearsed.of_kind("tree")[0]["nodes"]
    parents, began, lengths = {node["parent"] for node in outline}, {}, {}
    kinds = {node["id"]: node["kind"] for node in outline if node["id"] not in parents}
    for event in (event for event in rehearsed.of_kind("node") if event["id"] in kinds):
        if event["status"] == "running":
            began[event["id"]] = event["t"]
        elif (seconds := event["t"] - began.get(event["id"], event["t"])) > _SHORTEST_STEP:
            lengths.setdefault(kinds[event["id"]], seconds)
    return lengths


def moments_for(seed, count, seconds, lengths):
    """Up to half of them fall in one kind of step each, since short steps would otherwise never be hit."""
    chance = random.Random(seed)
    aimed = [Moment(0.0, "planning"), *(Moment(chance.uniform(0, 0.8 * s), kind) for kind, s in lengths.items())]
    aimed = chance.sample(aimed, min(len(aimed), (count + 1) // 2))
    return aimed + [Moment(chance.uniform(0, seconds)) for _ in range(count - len(aimed))]


def kill_mission(name, share):
    """A moment that never came is made up for in another run. The folder of a run that fails is kept."""
    scratch, outcomes = Path(tempfile.mkdtemp(prefix=f"helmtree-kills-{name}-")), []
    mission = linked(name, scratch)
    rehearsed = Rehearsed(mission).execute()
    seconds, lengths = rehearsed.summary.mission_s, step_lengths(rehearsed)
    while (left := share - sum(outcome.kills for outcome in outcomes)) > 0 and len(outcomes) < share:
        number = len(outcomes)
        # Spare moments stand in for steps that were over before they were seen.
        moments = moments_for(f"{name}:{number}", left + 2, seconds, lengths)
        (home := scratch / f"{number + 1}").mkdir()
        outcomes.append(killed_and_resumed(mission, home / "run", moments, speedup_for(mission), number, most=left))
        print(f"{name}, run {number + 1}: {outcomes[-1]}", file=sys.stderr, flush=True)
    if all(outcome.success for outcome in outcomes):
        shutil.rmtree(scratch)
    else:
        print(f"{name}: see {scratch}", file=sys.stderr, flush=True)
    return outcomes


def measure():
    wanted = int(os.environ.get("HELMTREE_KILLS", 100))
    names = os.environ.get("HELMTREE_MISSIONS", "").split() or list(missions.bundled())
    shares, outcomes = [(wanted + number) // len(names) for number in range(len(names))], []
    with ProcessPoolExecutor(int(os.environ.get("HELMTREE_AT_ONCE", 3)), get_context("spawn")) as pool:
        for name, own in zip(names, pool.map(kill_mission, names, shares), strict=True):
            outcomes += own
            yield _survived(name, own)
    yield _survived("all missions", outcomes)
    hit = Counter(step for outcome in outcomes for steps in outcome.during for step in steps.split("+") if step)
    yield Figure("steps that the kills fell in", ", ".join(f"{step} {count}" for step, count in hit.most_common()))
    repeated = sum(len(outcome.repeated) for outcome in outcomes)
    yield Figure("finished steps repeated", str(repeated), "0", repeated == 0)
    redone = [seconds for outcome in outcomes for seconds in outcome.redone]
    worst = max(redone, default=0.0)
    yield Figure(f"path done twice, run-on included, worst of {len(redone)}", f"{worst:.2f} s", "2 s", worst <= 2)
    skipped = max((share for outcome in outcomes for share in outcome.skipped), default=0.0)
    yield Figure("path left out, worst", f"{skipped:.2f} of the vehicle's tolerance", "1", skipped <= 1)


def _survived(what, outcomes):
    kills, good = (sum(o.kills for o in outcomes if o.success or every) for every in (True, False))
    runs = f"{sum(outcome.success for outcome in outcomes)} of {len(outcomes)} runs"
    met = all(outcome.success for outcome in outcomes)
    return Figure(f"{what}: kills in runs that ended in success", f"{good} of {kills} ({runs})", "all", met)
