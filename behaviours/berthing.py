"""What a boat does by a pier when no node steers it: lie at the berth, or get clear by the corridor."""

from __future__ import annotations

import math
from dataclasses import astuple
from typing import Any, Literal

from planning.berthing.berth import Berth
from planning.berthing.drift import Drift
from planning.berthing.finding import AT_THE_PIER
from planning.berthing.steering import Helm
from planning.geometry import wrap
from planning.motion import STOP, Drive, Fix, Motion
from planning.profiles import Profile

Mode = Literal["lying", "holding", "moving", "pinned"]
_LONGEST_PINNED = 25.0


class Mooring:
    """A boat's tie to one berth, from when it enters the corridor until it has left it.

    `lying` has the motors off, in case it has been made fast; if it drifts, it takes to `holding` with them.
    `moving` is in the corridor, and `pinned` is against the pier after failing to get off.
    """

    def __init__(self, berth: Berth, profile: Profile, mode: Mode, drift: Drift | None = None) -> None:
        self.berth, self.profile, self.mode, self.drift = berth, profile, mode, drift or Drift()
        self.bias = 0.0
        """How far off the face the fix puts a hull that is touching it."""
        self.fix = Fix(0.0, berth.standoff, berth.heading)
        self._wandered, self._on_fenders = (0.0, 0.0), False
        self._leaving_for = self._stuck_for = 0.0
        self._told_to_leave = False

    @property
    def helm(self) -> Helm:
        return Helm(self.berth, self.profile, self.fix, self.drift.along(self.berth.face.yaw))

    @property
    def gap(self) -> float:
        return self.berth.gap(self.fix)

    @property
    def docked(self) -> bool:
        return self.mode in ("lying", "holding")

    def become(self, mode: Mode) -> None:
        self.mode, self._wandered, self._leaving_for = mode, (0.0, 0.0), 0.0

    def correct(self, out: float) -> None:
        """The middle of the hull is known to be this far from the face."""
        self._on_fenders = True
        self.bias, self.fix = self.bias + self.fix.y - out, self.fix._replace(y=out)

    def watch(self, fix: Fix, dt: float) -> None:
        local = self.berth.local(fix)
        self.fix = local = local._replace(y=local.y - self.bias)
        gap = self.gap
        self._on_fenders = self.docked or self._stuck_for > 8 or (self._on_fenders and gap < 0.8)
        leaving, self._told_to_leave = self._told_to_leave, False
        self._leaving_for = self._leaving_for + dt if leaving else 0.0
        self._stuck_for = self._stuck_for + dt * (local.vy < 0.04) if leaving else 0.0
        # Against a fender, or held by lines, it shows nothing of the set but a movement away.
        if dt and self.mode != "lying" and (gap > 0.5 or (gap > 0.25 and local.vy > 0.05)):
            self.drift.observe(fix, dt)
        if self.mode == "lying":
            # Velocity is far steadier than position, so it is what tells a drift from noise.
            kept = math.exp(-dt / 20)
            self._wandered = kept * self._wandered[0] + local.vx * dt, kept * self._wandered[1] + local.vy * dt
            if math.hypot(self._wandered[0] / 2, max(self._wandered[1], 0.0)) > 0.12 or gap > 0.75:
                self.become("holding")
        off = gap > AT_THE_PIER or abs(local.x) > self.profile.hull.reach + self.berth.slide
        if (self.docked and off) or (self.mode == "pinned" and gap > 0.6):
            self.become("moving")

    @property
    def clear(self) -> bool:
        """It has come to the staging point's end of the corridor."""
        return self.mode == "moving" and self.helm.run >= self.berth.run - 0.3

    @property
    def far(self) -> bool:
        """Something else has taken it well away."""
        return math.hypot(self.fix.x, self.fix.y) > self.berth.run + 2 * self.profile.turn_radius + 5

    def leave(self) -> Drive | None:
        """One tick of leaving, or None if it cannot get off the pier."""
        if self.docked:
            self.become("moving")
        helm, berth, self._told_to_leave = self.helm, self.berth, True
        if helm.gap > 0.5:
            self._leaving_for = 0.0
        else:
            stopping = self.fix.vx**2 / (2 * self.profile.acceleration)
            lifting = self.fix.vy > (0.05 if helm.gap > 0.25 else 0.15)
            slid = abs(self.fix.x) + stopping > max(berth.slide, berth.hull.reach + berth.slack) and not lifting
            if slid or self._leaving_for > _LONGEST_PINNED * max(1.0, math.sqrt(self.profile.length / 2)):
                self.become("pinned")
        if self.mode == "pinned":
            return None
        drive = helm.leave(0.5 * self.profile.speed, self._stuck_for)
        # Backing out of an approach it may yet touch, and that must be as gentle as a landing.
        return helm.gently(drive, least=0.12) if self.profile.pivots and not self._on_fenders else drive

    def idle(self) -> Motion:
        if self.mode == "holding":
            return self.helm.hold()
        if self.mode == "moving" and (drive := self.leave()):
            return drive
        return Drive(0.0, 0.0) if self.mode == "pinned" and abs(self.fix.surge) > 0.15 else STOP

    def lies_as(self, berth: Berth) -> bool:
        """Whether this is that berth."""
        own = self.berth
        near = math.dist(own.face.point, berth.face.point) <= max(1.5, own.hull.length / 2)
        return near and abs(wrap(own.face.yaw - berth.face.yaw)) < math.pi / 4

    def save(self) -> dict[str, Any]:
        return {"berth": self.berth.save(), "mode": self.mode, "drift": list(astuple(self.drift)), "bias": self.bias}

    @classmethod
    def restored(cls, saved: dict[str, Any], profile: Profile) -> Mooring:
        mooring = cls(Berth.restored(saved["berth"], profile.hull), profile, saved["mode"], Drift(*saved["drift"]))
        mooring.bias = saved["bias"]
        return mooring
