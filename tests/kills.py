"""Kill a real run at chosen moments, resume it each time, and see what was done twice."""

import json
import socket
import time
from dataclasses import dataclass, field

import shapely
from shapely.ops import substring

from helmtree.field.checkpoints import read_checkpoint
from helmtree.runtime.desk import DeskSimulation
from helmtree.runtime.journal import read_journal
from planning.problems import HelmtreeError
from tests.attended import Attended

LOOKAHEAD_SECONDS = 10


@dataclass
class Outcome:
    """`redone` and `coasted` are in seconds at the vehicle's cruising speed, one for each path that a kill cut.

    `pace` is the share of its speed-up that the simulator kept. Well below 1, the machine was too busy for a fair run.
    """

    kills: int = 0
    clock: float = 0.0
    pace: float = 1.0
    success: bool = False
    reason: str = ""
    repeated: list = field(default_factory=list)
    redone: list = field(default_factory=list)
    coasted: list = field(default_factory=list)


def free_links(mission, scratch):
    links = {
        name: str(scratch / name) for name, entry in mission.sensors.items() if entry.driver.kind == "depth-cameras"
    }
    for name, entry in mission.vehicles.items():
        if entry.setup.link.startswith("udp"):
            with socket.socket(type=socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", 0))
                links[name] = f"udpin:127.0.0.1:{probe.getsockname()[1]}"
    return links


def stations(state):
    """How far along each plan the steps are, by the run's own account."""
    if isinstance(state, dict) and {"plan", "place"} <= state.keys():
        return {} if "approach" in state and "plan" in state["approach"] else {state["plan"]: state["place"][0]}
    found = {}
    for item in state.values() if isinstance(state, dict) else ():
        found |= stations(item)
    return found


def repeated_steps(events):
    """Steps that began again after succeeding, though nothing above them began again, and no loop holds them."""
    nodes, finished, repeated = {}, set(), []
    for event in events:
        if event["kind"] == "tree":
            nodes = {node["id"]: node for node in event["nodes"]}
        elif event["kind"] == "node" and event["status"] == "success":
            finished.add(event["id"])
        elif event["kind"] == "node" and event["status"] == "running":
            parent = nodes[nodes[event["id"]]["parent"]]["kind"] if nodes[event["id"]]["parent"] else ""
            if event["id"] in finished and parent in ("", "sequence", "fallback", "parallel", "race", "use"):
                repeated.append(event["id"])
            finished = {key for key in finished if not f"{key}/".startswith(f"{event['id']}/")}
    return repeated


class _Cut:
    """A path on which a kill found a vehicle, and how far along it the vehicle truly was."""

    def __init__(self, folder, plan, station, machines, places):
        kept = json.loads((folder / "plans" / f"{plan}.json").read_text())
        self.plan, self.machine, self.station = plan, machines[kept["vehicle"]], station
        self.speed = self.machine.profile.speed
        line = shapely.LineString([row[:2] for row in kept["path"]] + [kept["path"][-1][:2]])
        self.ahead = substring(line, station, station + LOOKAHEAD_SECONDS * self.speed)
        self.reached, self.taken_up_at = self.along(places[kept["vehicle"]]), None

    def along(self, point):
        return self.station + (self.ahead.project(shapely.Point(point)) if self.ahead.length else 0.0)


def killed_and_resumed(mission, folder, moments, speedup, seed=0):
    """`moments` are in seconds of the mission, of which those spent planning count for a tenth.

    The far ends are those of `helmtree sim`, played here so that their truth is known.
    """
    outcome, moments, cuts = Outcome(), sorted(moments), []
    with DeskSimulation(mission, speedup=speedup, seed=seed, links=free_links(mission, folder.parent)) as desk:
        machines, began = desk.simulation.machines, time.monotonic()
        links = [word for name, link in desk.links.items() for word in ("--link", f"{name}={link}")]
        command = ["run", mission.path, "--yes", "--speedup", speedup, "--out", folder, *links]
        while True:
            with Attended(folder, *command) as run:
                killed = _attend(run, moments[0] if moments else float("inf"), speedup, cuts, outcome)
                places = {name: machine.body.fix.point for name, machine in machines.items()}
            outcome.redone += [max(c.reached - c.taken_up_at, 0) / c.speed for c in cuts if c.taken_up_at is not None]
            if not killed or (folder / "summary.json").exists():
                break
            outcome.kills, moments = outcome.kills + 1, moments[1:]
            cut = stations(read_checkpoint(folder)["executive"])
            cuts = [_Cut(folder, plan, station, machines, places) for plan, station in cut.items()]
            command = ["resume", folder, "--yes", "--not-happened"]
        outcome.pace = round(desk.simulation.now / (speedup * (time.monotonic() - began)), 2)
        violations = [violation.message for violation in desk.simulation.violations]
    if not (folder / "journal.jsonl").exists():
        return Outcome(reason=run.printed[-300:])
    events = list(read_journal(folder / "journal.jsonl"))
    outcome.success = events[-1].get("outcome") == "success" and not violations
    outcome.reason = "; ".join(violations) or events[-1].get("reason") or run.printed[-300:]
    outcome.repeated = repeated_steps(events)
    return outcome


def _attend(run, moment, speedup, cuts, outcome):
    """Until the moment has come and it is killed, or it has ended by itself."""
    first = read_checkpoint(run.folder)
    first, seen_at = first["serial"] if first else 0, None
    while run.process.poll() is None:
        time.sleep(min(0.2 / speedup, 0.05))
        state = read_checkpoint(run.folder)
        if not state or state["serial"] == first:
            continue
        steps = json.dumps(state["executive"])
        if seen_at is not None:
            outcome.clock += (state["t"] - seen_at) * (0.1 if '"planning' in steps else 1)
        else:
            outcome.coasted += [(cut.along(cut.machine.body.fix.point) - cut.reached) / cut.speed for cut in cuts]
        seen_at = state["t"]
        for cut in cuts:
            if state["serial"] > first + 1 and (now := stations(state["executive"]).get(cut.plan)) is not None:
                cut.taken_up_at = min(now, now if cut.taken_up_at is None else cut.taken_up_at)
        if moment - outcome.clock < 0.5:
            time.sleep(max(moment - outcome.clock, 0) / speedup)
            run.process.kill()
            return True
        if "waiting for the operator" in steps:
            try:
                run.order("yes")
            except HelmtreeError:
                continue
    return False
