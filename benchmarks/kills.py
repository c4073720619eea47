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
from typing import NamedTuple

import missions
from benchmarks.common import Figure
from helmtree.language.loading import load_mission
from tests.kills import Moment, killed_and_resumed
from tests.support import Rehearsed

_KILLS_A_SHORT_RUN, _SECONDS_A_KILL, _SPARE_MOMENTS = 8, 20, 2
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


class Spell(NamedTuple):
    """One of the times that a leaf ran."""

    id: str
    kind: str
    times: int
    began: float
    ended: float


def spells_of(rehearsed):
    outline = rehearsed.of_kind("tree")[0]["nodes"]
    parents, began, times, spells = {node["parent"] for node in outline}, {}, Counter(), []
    kinds = {node["id"]: node["kind"] for node in outline if node["id"] not in parents}
    for event in (event for event in rehearsed.of_kind("node") if event["id"] in kinds):
        key = event["id"]
        if event["status"] == "running":
            began[key], times[key] = event["t"], times[key] + 1
        elif event["t"] > began.get(key, event["t"]):
            spells.append(Spell(key, kinds[key], times[key], began[key], event["t"]))
    return spells


def moments_for(seed, count, spells):
    """Half are spread evenly over the dry run's time. The rest go to one kind of step each, however short."""
    chance = random.Random(seed)

    def within(spell):
        return Moment(spell.id, chance.uniform(0, spell.ended - spell.began), spell.times)

    kinds = sorted({spell.kind for spell in spells})
    aimed = [within(chance.choice([spell for spell in spells if spell.kind == kind])) for kind in kinds]
    aimed = chance.sample([Moment("planning", 0.0), *aimed], min(len(aimed) + 1, count // 2))
    spread = chance.choices(spells, [spell.ended - spell.began for spell in spells], k=count - len(aimed))
    return aimed + [within(spell) for spell in spread]


def kill_mission(name, share):
    """A moment that never came is made up for in another run. The folder of a run that fails is kept."""
    scratch, outcomes = Path(tempfile.mkdtemp(prefix=f"helmtree-kills-{name}-")), []
    mission = linked(name, scratch)
    rehearsed = Rehearsed(mission).execute()
    spells, a_run = spells_of(rehearsed), max(_KILLS_A_SHORT_RUN, int(rehearsed.summary.mission_s / _SECONDS_A_KILL))
    while (left := min(share - sum(outcome.kills for outcome in outcomes), a_run)) > 0 and len(outcomes) < share:
        number = len(outcomes)
        # Spare moments stand in for steps that were over before they were seen.
        moments = moments_for(f"{name}:{number}", left + _SPARE_MOMENTS, spells)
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
