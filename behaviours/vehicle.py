"""A vehicle as nodes see it: one snapshot a tick, and at most one command."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import shapely

from behaviours.berthing import Mooring
from drivers.vehicle import Ticket, VehicleDriver, VehicleState
from planning.berthing.finding import berth_of
from planning.geometry import Point
from planning.mooring import name_berth
from planning.motion import STOP, Drive, Fix, Motion, Station
from planning.problems import PlanError
from planning.profiles import Profile
from planning.space import Outlines, Space
from planning.station import keep_station, stopping_point
from planning.units import show_length

if TYPE_CHECKING:
    from behaviours.node import Node

_LONGEST_EXTRAPOLATION = 1.0
# A step in position of this many of the vehicle's tolerances, beyond what it could have moved, is a jump.
_JUMP_TOLERANCES = 3.0
# A jump that lasts this long while it is disarmed is taken as the receiver's better answer.
_JUMP_SETTLING = 20.0


class Vehicle:
    """`fix` is the reported pose brought up to now, or None if there never was one.

    While it has a `mooring`, that gives its safe idle: loitering beside a wall would drive it into the wall.
    """

    def __init__(self, driver: VehicleDriver, capabilities: frozenset[str], space: Space) -> None:
        self.driver, self.capabilities, self.space = driver, capabilities, space
        self.name, self.profile = driver.setup.name, driver.setup.profile
        self.sways = "sway" in capabilities
        self.amenders: list[Callable[[VehicleState], VehicleState]] = []
        self.state = VehicleState()
        self.fix: Fix | None = None
        self.home: Point | None = None
        self.now = 0.0
        self.link_lost = self.position_lost = True
        self.outside_fence = self.berthed = False
        self.mooring: Mooring | None = None
        self.shut_in: str | None = None
        self.minded_at = self._arm_asked_at = -math.inf
        self.commander: object = None
        self.sent: Motion = STOP
        self._wanted: Motion | None = None
        self._anchor: Station | None = None
        self._jump: tuple[float, float] | None = None
        self._trusted_at = 0.0
        self._fence = None if space.permitted is None else Outlines(space.permitted)
        self._fence_checked = (0.0, 0.0, -1.0)

    def refit(self, profile: Profile, space: Space) -> None:
        """A live edit has changed its figures, or where it may be."""
        self.profile, self.space = profile, space
        self._fence = None if space.permitted is None else Outlines(space.permitted)
        self._fence_checked, self.outside_fence = (0.0, 0.0, -1.0), False

    def command(self, motion: Motion, commander: object) -> None:
        """For this tick only."""
        self._wanted, self.commander = motion, commander

    def withdraw(self, commander: object) -> None:
        if self.commander is commander:
            self._wanted = self.commander = None

    def request(self, action: str, **arguments: Any) -> Ticket:
        if action == "arm":
            self._arm_asked_at = self.now
        return self.driver.request(action, arguments)

    @property
    def may_be_arming(self) -> bool:
        """It was asked to so lately that it may have, and not yet said so."""
        return not self.state.armed and self.now - self._arm_asked_at < self.profile.link_timeout

    def leave_berth(self, commander: Node) -> bool:
        """Take a boat clear of the pier that it lies at. True while that goes on; ask each tick before travelling."""
        mooring, self.berthed = self.mooring, False
        if mooring is None:
            return False
        if mooring.clear:
            self.mooring = None
            return False
        drive = mooring.leave()
        if drive is None and mooring.berth.way > 0 and self.fix:
            # With the current on the bow, going ahead gives a rudder the flow that going astern did not.
            with contextlib.suppress(PlanError):
                if berth := berth_of(self.space, self.fix.pose, self.profile, self.sways, ahead=True):
                    self.mooring = mooring = Mooring(berth, self.profile, "moving", mooring.drift)
                    mooring.watch(self.fix, 0.0)
                    drive = mooring.leave()
        if drive is None:
            raise PlanError(f"{self.name} cannot get off the pier; wind or current holds it on, or it is made fast")
        self.command(drive, commander)
        commander.feedback_message = f"leaving the berth, {show_length(max(mooring.gap, 0.0))} off"
        return True

    def find_berth(self) -> None:
        """Tie it to the berth at which it lies, if it lies at one. `shut_in` says why that has no way out."""
        assert self.fix is not None
        try:
            berth, self.shut_in = berth_of(self.space, self.fix.pose, self.profile, self.sways), None
        except PlanError as error:
            berth, self.shut_in = None, str(error)
        self.berthed = bool(berth or self.shut_in)
        if berth:
            name_berth(self.space, berth.face.point)
            self.mooring = Mooring(berth, self.profile, "lying")
            self.mooring.watch(self.fix, 0.0)

    @property
    def jumped(self) -> bool:
        return self._jump is not None

    @property
    def leaving_berth(self) -> bool:
        """It is in a berth's corridor, which is no place to be left."""
        return self.mooring is not None and self.mooring.mode == "moving" and not self.position_lost

    def _watch_berth(self, fix: Fix, seconds: float) -> None:
        if self.mooring:
            self.mooring.watch(fix, seconds)
            self.berthed = self.mooring.docked
            if self.mooring.far:
                self.mooring = None
        elif self.shut_in is None:
            self.find_berth()

    def mind(self) -> None:
        """For this tick, the caller deals with a lost link or position, in place of the default failsafes."""
        self.minded_at = self.now

    def sense(self, now: float) -> None:
        before, state = self.state, self.driver.read()
        for amend in self.amenders:
            state = amend(state)
        passed, self.state, self.now, fix = now - self.now, state, now, state.fix
        self.link_lost = now - state.heard_at > self.profile.link_timeout
        if fix is None:
            self.position_lost = True
            return
        if before.fix is not None and fix is not before.fix:
            self._watch_for_jump(before.fix, fix, state.fixed_at - before.fixed_at)
        if state.armed or self._jump is None:
            self._trusted_at = now
        elif now - self._trusted_at >= _JUMP_SETTLING:
            self._jump = None
        if not state.armed and self._jump is None:
            self.home = fix.point
        if self._jump:
            fix = fix._replace(x=fix.x - self._jump[0], y=fix.y - self._jump[1])
        age = now - state.fixed_at
        self.position_lost = age > self.profile.position_timeout or self._jump is not None
        self.fix = fix = fix.after(min(age, _LONGEST_EXTRAPOLATION)) if age > 0 else fix
        self.home = self.home or fix.point
        if (self.mooring or self.berthed) and age <= _LONGEST_EXTRAPOLATION:
            self._watch_berth(fix, min(passed, _LONGEST_EXTRAPOLATION))
        x, y, room = self._fence_checked
        if self._fence and math.hypot(fix.x - x, fix.y - y) > room:
            self._fence_checked = fix.x, fix.y, self._fence.distance(shapely.Point(fix.x, fix.y))
            self.outside_fence = not shapely.intersects_xy(self.space.permitted, fix.x, fix.y)

    def _watch_for_jump(self, before: Fix, fix: Fix, seconds: float) -> None:
        """Nothing says which side of a jump is true, so the position is distrusted until it jumps back."""
        profile = self.profile
        east, north = fix.x - before.x - fix.vx * seconds, fix.y - before.y - fix.vy * seconds
        least = _JUMP_TOLERANCES * profile.tolerance + 2 * profile.max_speed * seconds
        if math.hypot(east, north) > least:
            if self._jump:
                east, north = east + self._jump[0], north + self._jump[1]
            self._jump = (east, north) if math.hypot(east, north) > least else None
        elif self._jump and math.hypot(*self._jump) < least:
            self._jump = None

    def act(self) -> None:
        motion, self._wanted, self.commander = self._wanted, None, None
        if self.state.taken_over:
            self._anchor = None
            return
        if motion is None or self.position_lost or (self.mooring and type(motion) is Station):
            motion = self._idle()
        else:
            self._anchor = None
        self.sent = motion
        if type(motion) is Station and self.fix:
            if "station" not in self.capabilities:
                motion = keep_station(self.fix, motion, self.profile, sways=self.sways)
            elif self._jump:
                motion = motion._replace(at=Point(motion.at.x + self._jump[0], motion.at.y + self._jump[1]))
        self.driver.move(motion)

    def _idle(self) -> Motion:
        profile, fix = self.profile, self.fix
        stale = self.now - self.state.fixed_at > profile.position_timeout
        if not profile.afloat or not self.state.armed or fix is None:
            self._anchor = None
            return STOP
        if self.mooring and self.mooring.clear:
            self.mooring = None
        if self.mooring or self.berthed:
            self._anchor = None
            blind = self.now - self.state.fixed_at > _LONGEST_EXTRAPOLATION
            return self.mooring.idle() if self.mooring and not blind else STOP
        if stale and not self.link_lost:
            self._anchor = None
            return STOP
        if stale and "station" not in self.capabilities:
            return STOP
        if self._anchor is None:
            self._anchor = self.station_near(self.stopping_point)
        return self._anchor

    def station_near(self, point: Point) -> Station:
        """As near to `point` as leaves room for the hull to swing and wander."""
        profile, fix = self.profile, self.fix
        if fix and self.space.room_at(point) <= 0:
            point = fix.point
        wander = 0.0 if self.sways else profile.tolerance if profile.pivots else profile.turn_radius
        room = profile.hull.reach + max(profile.clearance, 1.3 * wander)
        return Station(self.space.backed_off(point, room), fix.yaw if fix else None)

    @property
    def stopping_point(self) -> Point:
        assert self.fix is not None
        return stopping_point(self.fix, self.profile)

    @property
    def under_way(self) -> bool:
        return type(self.sent) is Drive and any(self.sent)

    def save(self) -> dict[str, Any]:
        return {
            "berthed": self.berthed,
            "mooring": self.mooring and self.mooring.save(),
            "anchor": _saved_station(self._anchor),
            "home": self.home and list(self.home),
            "jump": self._jump and list(self._jump),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.berthed = saved["berthed"]
        self.mooring = Mooring.restored(saved["mooring"], self.profile) if saved.get("mooring") else None
        if self.mooring and self.fix:
            name_berth(self.space, self.mooring.berth.face.point)
            self.mooring.watch(self.fix, 0.0)
        self._anchor = _restored_station(saved["anchor"])
        self.home = saved["home"] and Point(*saved["home"])
        self._jump = saved["jump"] and tuple(saved["jump"])


def _saved_station(motion: Motion | None) -> list[float | None] | None:
    return [*motion.at, motion.yaw] if isinstance(motion, Station) else None


def _restored_station(saved: list[Any] | None) -> Station | None:
    return Station(Point(saved[0], saved[1]), saved[2]) if saved else None
