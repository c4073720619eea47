"""Our own speed controller, working the sticks in MANUAL: the only way that ArduRover moves sideways."""

from __future__ import annotations

from typing import NamedTuple

from drivers.mavlink.conversation import Conversation, Exchange, Refusal
from drivers.mavlink.parameters import read_parameters
from planning.geometry import clamp
from planning.motion import Drive, Fix
from planning.profiles import Profile

_AXES = ("RCMAP_THROTTLE", "RCMAP_ROLL", "RCMAP_YAW")
_FIGURES = ("MIN", "TRIM", "MAX", "DZ", "REVERSED")
_LEAVE_ALONE, _RELEASE = 65535, 0
_TWO_PADDLES, _NEVER_REVERSED = 1, 3
_LONGEST_OVERRIDE = 5.0


class Stick(NamedTuple):
    channel: int
    low: float
    trim: float
    high: float
    dead: float
    reversed: float

    def pulse(self, share: float) -> int:
        share = -share if self.reversed else share
        if abs(share) < 1e-3:
            return round(self.trim)
        edge, end = (self.trim + self.dead, self.high) if share > 0 else (self.trim - self.dead, self.low)
        return round(edge + abs(share) * (end - edge))


class Overrides:
    """Full stick is taken to give the profile's top speed and rate of turn; feedback makes up the difference."""

    def __init__(self, talk: Conversation, profile: Profile) -> None:
        self.talk, self.profile = talk, profile
        self.sticks: list[Stick] = []
        self._reverses_steering = True
        self._gains = (1.5, 0.3) if profile.afloat else (0.15, 0.8)
        self._integrals = [0.0, 0.0, 0.0]
        self._driven_at: float | None = None

    def prepare(self) -> Exchange[None]:
        """Learn how the autopilot reads its sticks."""
        found = yield from self._read([*_AXES, "RC_OVERRIDE_TIME", "PILOT_STEER_TYPE"])
        channels = [int(found[axis]) for axis in _AXES]
        if not 0 < found["RC_OVERRIDE_TIME"] <= _LONGEST_OVERRIDE:
            raise Refusal("overrides must work, and lapse if we die: set RC_OVERRIDE_TIME to 1", final=True)
        if found["PILOT_STEER_TYPE"] == _TWO_PADDLES:
            raise Refusal("overrides need one stick for steering: set PILOT_STEER_TYPE to 0", final=True)
        if not all(1 <= channel <= 8 for channel in channels):
            raise Refusal(f"overrides need {', '.join(_AXES)} on channels 1 to 8", final=True)
        self._reverses_steering = found["PILOT_STEER_TYPE"] != _NEVER_REVERSED
        found = yield from self._read([f"RC{channel}_{figure}" for channel in channels for figure in _FIGURES])
        self.sticks = [Stick(channel, *(found[f"RC{channel}_{figure}"] for figure in _FIGURES)) for channel in channels]

    def _read(self, names: list[str]) -> Exchange[dict[str, float]]:
        found = yield from read_parameters(self.talk, [[name] for name in names])
        if missing := [name for name in names if name not in found]:
            raise Refusal(f"no answer about {', '.join(missing)}, which `sway: rc-override` needs")
        return found

    def drive(self, drive: Drive, fix: Fix) -> None:
        now, profile, (proportional, integral) = self.talk.now, self.profile, self._gains
        dt, self._driven_at = 0.0 if self._driven_at is None else min(now - self._driven_at, 0.3), now
        shares, fulls = [], (profile.max_speed, profile.turn_rate, profile.max_speed)
        for axis, has in enumerate((fix.surge, fix.yaw_rate, fix.sway)):
            error = (drive[axis] - has) / fulls[axis]
            share = drive[axis] / fulls[axis] + proportional * error + self._integrals[axis]
            if abs(share) < 1 or share * error < 0:
                self._integrals[axis] = clamp(self._integrals[axis] + integral * error * dt, -0.8, 0.8)
            shares.append(clamp(share, -1.0, 1.0))
        throttle, to_port, sideways = shares
        throttle = throttle if abs(throttle) >= 0.02 else 0.0
        steering = to_port if throttle < 0 and self._reverses_steering else -to_port
        self._send([stick.pulse(s) for stick, s in zip(self.sticks, (throttle, steering, -sideways), strict=True)])

    def centre(self) -> None:
        self._integrals, self._driven_at = [0.0, 0.0, 0.0], None
        self._send([stick.pulse(0.0) for stick in self.sticks])

    def release(self) -> None:
        """Give the sticks back to the transmitter."""
        self._integrals, self._driven_at = [0.0, 0.0, 0.0], None
        self._send([_RELEASE for _ in self.sticks])

    def _send(self, pulses: list[int]) -> None:
        channels = dict.fromkeys(range(1, 9), _LEAVE_ALONE)
        channels |= {stick.channel: pulse for stick, pulse in zip(self.sticks, pulses, strict=True)}
        self.talk.send("rc_channels_override", **{f"chan{number}_raw": pulse for number, pulse in channels.items()})
