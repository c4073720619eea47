"""The leaf that brings a boat to a berth."""

from __future__ import annotations

import math
from concurrent.futures import Future
from dataclasses import astuple

from py_trees.common import Status
from pydantic import AliasChoices, Field

from behaviours.approach import COMMITTED, Approach, MissedError
from behaviours.arguments import VehicleArgs
from behaviours.berth_marks import show_corridor, trace_hull
from behaviours.berthing import Mooring
from behaviours.node import FAILURE, RUNNING, SUCCESS, Failure
from behaviours.passage import Passage, ready_fix
from behaviours.phases import Phased, phase
from behaviours.spec import Inspection
from planning.berthing.berth import Berth, BerthSide
from planning.berthing.choosing import handicap
from planning.berthing.drift import Drift
from planning.berthing.finding import find_berths
from planning.fields import Flag, Length, Position, PositiveCount, Speed
from planning.geometry import distance, wrap
from planning.mooring import name_berth
from planning.motion import Fix
from planning.problems import PlanError
from planning.units import show_length

_MOST_CHANGES_OF_MIND = 4
# In the units of `handicap`.
_WORTH_CHANGING, _PER_MISS, _GOOD_ENOUGH, _HOPELESS = 0.25, 0.5, 0.6, 99.0


class Dock(Phased):
    """Bring a boat to a berth: route to the staging point, align, approach, touch, and lie there."""

    kind = "dock"
    main = "at"
    needs = frozenset({"move", "float", "astern"})
    steers = True
    phases = (
        phase("stage", "Sail to the staging point."),
        phase("align", "Come to the approach heading."),
        phase("approach", "Close with the pier, inside the corridor."),
        phase("contact", "Straighten against the fenders."),
        phase("keep_berth", "Hand over to station keeping at the pier."),
        phase("back_off", "Return to the staging point after a miss."),
    )

    class Args(VehicleArgs):
        at: Position = Field(validation_alias=AliasChoices("at", "to", "berth"), description="A point by the pier")
        side: BerthSide | None = Field(None, description="What lies against the pier; chosen for the weather")
        tries: PositiveCount = Field(3, validation_alias=AliasChoices("tries", "attempts"), description="Approaches")
        speed: Speed | None = Field(None, description="On the way to the staging point; the vehicle's own if left out")
        clearance: Length | None = Field(None, description="Room kept outside the corridor; likewise")
        touch: Flag = Field(True, description="Wait to feel the pier; if false, go by position alone")

    _job: Future[list[Berth]] | None = None
    _berths: list[Berth]
    _passage: Passage | None = None
    _approach: Approach | None = None

    @classmethod
    def check(cls, args: Args, inspection: Inspection) -> None:
        facts, sways = inspection.vehicle, "sway" in inspection.vehicle.capabilities
        inspection.drives_at(args.speed)
        start = facts.start.point if facts.space.room_at(facts.start.point) > 0 else None
        try:
            berths = find_berths(facts.space, args.at, facts.profile, sways, args.side, args.clearance, start)
        except PlanError as error:
            inspection.error("at", f"{facts.name} cannot dock at {inspection.world.describe(args.at)}: it is {error}")
        else:
            name_berth(facts.space, berths[0].face.point)

    def start(self) -> None:
        self.progress |= {"changes": 0, "unreachable": [], "missed": [], "drift": list(astuple(Drift()))}
        self.resumed()

    def resumed(self) -> None:
        """Meanwhile the boat has been idling, which takes it out of the corridor, so the try begins again."""
        progress, hull = self.progress, self.vehicle.profile.hull
        self._berths = [Berth.restored(saved, hull) for saved in progress.get("berths", ())]
        self._drift, self._sensed_at = Drift(*progress["drift"]), self.context.now
        self._job = self._passage = self._approach = None
        if progress.get("phase") in ("align", "approach", "contact"):
            self.end_phase(FAILURE, "interrupted")
            self.enter("back_off")

    def update(self) -> Status:
        if not self._berths and not self._find_berths():
            return RUNNING
        if self.progress.get("phase") in (None, "stage", "back_off") and self._already_there():
            self.feedback_message = "already docked"
            return SUCCESS
        fix = ready_fix(self, self.vehicle)
        if fix is None:
            return RUNNING
        if "phase" not in self.progress:
            self._stage_afresh()
        if self.vehicle.mooring is None:
            self._drift.observe(fix, min(self.context.now - self._sensed_at, 1.0))
        else:
            trace_hull(self, fix)
        self._sensed_at = self.context.now
        try:
            if self.progress["phase"] == "stage":
                self._stage(fix)
            elif self.progress["phase"] == "back_off":
                self._back_off()
            else:
                return self._come_in(fix)
        except MissedError as miss:
            self.progress |= {"missed": [*self.progress["missed"], self.progress["berth"]], "why": str(miss)}
            self.end_phase(FAILURE, str(miss))
            self.enter("back_off")
        return RUNNING

    def _find_berths(self) -> bool:
        vehicle, args = self.vehicle, self.args
        if self._job is None:
            start = vehicle.fix.point if vehicle.fix and vehicle.space.room_at(vehicle.fix.point) > 0 else None
            asked = vehicle.space, args.at, vehicle.profile, vehicle.sways, args.side, args.clearance, start
            self._job = self.context.planner.submit(find_berths, *asked)
        if not self._job.done():
            self.feedback_message = "planning"
            return False
        try:
            self._berths = self._job.result()
        except PlanError as error:
            if not self._already_there():
                raise Failure(f"cannot dock at {self.context.world.describe(args.at)}: it is {error}") from None
            return True
        self.progress["berths"] = [berth.save() for berth in self._berths]
        name_berth(vehicle.space, self._berths[0].face.point)
        return True

    def _already_there(self) -> bool:
        vehicle, mooring = self.vehicle, self.vehicle.mooring
        if not vehicle.berthed or vehicle.fix is None:
            return False
        if mooring and self.args.side not in (None, mooring.berth.side):
            return False
        if mooring and self._berths:
            return mooring.lies_as(self._berths[0])
        return distance(vehicle.fix.point, self.args.at) <= vehicle.profile.length + 3

    def _handicaps(self) -> dict[int, float]:
        """For each way of lying that can be reached. One that has been missed counts as harder."""
        profile, progress = self.vehicle.profile, self.progress
        return {
            n: min(handicap(berth, profile, self._drift), _HOPELESS) + _PER_MISS * progress["missed"].count(n)
            for n, berth in enumerate(self._berths)
            if n not in progress["unreachable"]
        }

    def _stage_afresh(self) -> None:
        fix, handicaps = self.vehicle.fix, self._handicaps()
        assert fix is not None

        def cost(n: int) -> float:
            staging = self._berths[n].staging
            return handicaps[n] + 0.005 * distance(fix.point, staging) + 0.01 * abs(wrap(fix.yaw - staging.yaw))

        self.progress |= {"berth": min(handicaps, key=cost), "passage": {}}
        self._passage = self._approach = None
        show_corridor(self, self._berths[self.progress["berth"]])
        self.enter("stage")

    def _changes_its_mind(self) -> bool:
        """The set is learnt on the way, and may favour another way of lying."""
        progress = self.progress
        if self.elapsed < progress.get("thought", 0.0) + 1.0:
            return False
        progress |= {"thought": self.elapsed, "drift": list(astuple(self._drift))}
        handicaps = self._handicaps()
        if progress["changes"] >= _MOST_CHANGES_OF_MIND:
            return False
        changes = handicaps[progress["berth"]] > max(min(handicaps.values()) + _WORTH_CHANGING, _GOOD_ENOUGH)
        progress["changes"] += changes
        return changes

    def _stage(self, fix: Fix) -> None:
        vehicle, args, progress = self.vehicle, self.args, self.progress
        berth, profile = self._berths[progress["berth"]], vehicle.profile
        away = distance(fix.point, berth.staging)
        if vehicle.leave_berth(self):
            return self.say(self.feedback_message)
        if away < 8 * profile.turn_radius and self._changes_its_mind():
            return self._stage_afresh()
        facing = profile.pivots or abs(wrap(fix.yaw - berth.staging.yaw)) < math.radians(50)
        if progress["passage"] or away > 1.5 * profile.tolerance or not facing or fix.speed > 0.6 * profile.speed:
            self._passage = self._passage or Passage(
                self, vehicle, progress["passage"], speed=args.speed, clearance=args.clearance
            )
            try:
                arrived = self._passage.travel([berth.staging.point], berth.staging.yaw)
            except Failure as failure:
                progress["unreachable"].append(progress["berth"])
                if not self._handicaps():
                    raise Failure(f"cannot reach the staging point: {failure}") from None
                return self._stage_afresh()
            if not arrived:
                return self.say(f"{show_length(away)} to the staging point, to lie {berth.describe()}")
        vehicle.mooring = mooring = Mooring(berth, profile, "moving", self._drift)
        mooring.watch(fix, 0.0)
        clearance = profile.clearance if args.clearance is None else args.clearance
        speed = min(args.speed or profile.speed, 0.5 * profile.speed)
        self._approach = Approach(vehicle, mooring, speed, clearance, feels=args.touch)
        self.enter("align")
        self._come_in(fix)
        return None

    def _come_in(self, fix: Fix) -> Status:
        approach, progress = self._approach, self.progress
        assert approach is not None
        mooring, berth = approach.mooring, approach.berth
        if self.vehicle.mooring is not mooring:
            raise MissedError("it strayed from the corridor")
        if progress["phase"] != "contact" and mooring.gap > COMMITTED and self._changes_its_mind():
            self.end_phase(FAILURE, "the set favours another way of lying")
            self.enter("back_off")
            return RUNNING
        for name, step, following in (
            ("align", approach.align, "approach"),
            ("approach", approach.close_in, "contact"),
            ("contact", approach.settle, "keep_berth"),
        ):
            if progress["phase"] == name and (drive := step(self.in_phase)) is not None:
                self.vehicle.command(drive, self)
                attempt = f"try {len(progress['missed']) + 1} of {self.args.tries}"
                self.say(f"{show_length(max(mooring.gap, 0.0))} off at {fix.speed:.2f} m/s, {attempt}")
                return RUNNING
            if progress["phase"] == name:
                self.enter(following)
        mooring.become("holding" if berth.sideways else "lying")
        self.vehicle.berthed = True
        progress.pop("traced", None)
        trace_hull(self, fix)
        metres, angle = berth.error(mooring.fix)
        self.feedback_message = (
            f"docked {berth.describe()}, {metres:.2f} m and {math.degrees(angle):.0f} deg out, "
            f"{'touching' if self.args.touch else 'arriving'} at {approach.touch_speed:.2f} m/s"
        )
        self.context.measure(
            f"{self.vehicle.name}_touch_speed",
            round(approach.touch_speed, 3),
            f"{self.vehicle.name} {self.feedback_message}",
        )
        return SUCCESS

    def _back_off(self) -> None:
        progress, vehicle = self.progress, self.vehicle
        try:
            if vehicle.leave_berth(self):
                return self.say(f"backing off: {progress['why']}" if "why" in progress else "backing off")
        except PlanError as error:
            raise Failure(f"{progress.get('why', 'it was interrupted')}, and {error}") from None
        if len(progress["missed"]) >= self.args.tries:
            self.end_phase(SUCCESS)
            tries = "its one try" if self.args.tries == 1 else f"the last of {self.args.tries} tries"
            raise Failure(f"{vehicle.name} did not dock, and waits in open water: on {tries} {progress['why']}")
        return self._stage_afresh()
