"""A touch is a sudden stop of the part of the hull that was closing with the pier, or a push that goes nowhere."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from planning.contact.baseline import GATE
from planning.contact.samples import Sample, Verdict
from planning.geometry import Array, Hull

_EAST, _NORTH, _TURN, _ASKED = 0, 1, 2, 3
_MOTION, _TILT = slice(0, 3), slice(4, 12)
_CHANNELS = 12
_SHORTEST_STEP = 0.045


@dataclass(frozen=True)
class Settings:
    """Times are in seconds. The speed `after` a moment is compared with that `before` it, leaving out the `blow`."""

    before: float = 1.5
    blow: float = 0.1
    after: float = 0.6
    margin: float = 0.04
    """The least deceleration that counts, in m/s2."""
    deviations: float = 5.0
    memory: float = 20.0
    gate: float = GATE
    stall: float = 2.0
    stall_gap: float = 0.35
    longest_gap: float = 1.0


class ContactDetector:
    """Each channel is kept as its integral over time, so a mean does not depend on how the samples fall."""

    def __init__(self, hull: Hull | None = None, settings: Settings | None = None) -> None:
        self.hull, self.settings = hull, settings or Settings()
        self._span = self.settings.blow + (self.settings.before + self.settings.after) / 2
        self._verdict = Verdict(0.0, self.settings.margin, False)
        self._last: Sample | None = None
        self._times: list[float] = []
        self._sums: list[Array] = []
        self._judged_at = self._near_since = -math.inf
        self._tilts, self._products = np.zeros((8, 8)), np.zeros((8, 3))
        self._scatter, self._weight = np.zeros((3, 3)), 0.0

    def update(self, sample: Sample) -> Verdict:
        last, settings = self._last, self.settings
        if last is not None and last.t - settings.longest_gap < sample.t <= last.t:
            return self._verdict
        self._last = sample
        if last is None or not 0 < sample.t - last.t <= settings.longest_gap:
            self._times, self._sums, self._judged_at = [sample.t], [np.zeros(_CHANNELS)], sample.t
            self._near_since = sample.t
            self._verdict = self._verdict._replace(acceleration=0.0, touched=False)
            return self._verdict
        self._take(sample, last)
        if sample.gap is None or sample.gap > settings.stall_gap:
            self._near_since = sample.t
        history = 2 * settings.before + settings.blow + settings.after
        if sample.t - self._judged_at >= _SHORTEST_STEP and sample.t - self._times[0] >= history:
            self._verdict = self._judge(sample, min(sample.t - self._judged_at, settings.longest_gap))
            self._judged_at = sample.t
            if (old := bisect_left(self._times, sample.t - history - settings.stall) - 1) > 50:
                del self._times[:old], self._sums[:old]
        return self._verdict

    def _take(self, sample: Sample, last: Sample) -> None:
        (ahead, port), dt = sample.level, sample.t - last.t
        cos, sin = math.cos(sample.yaw), math.sin(sample.yaw)
        # Each tilt and its rate, as the direction in which it would carry an antenna.
        tilts = sample.roll, (sample.roll - last.roll) / dt, sample.pitch, (sample.pitch - last.pitch) / dt
        leans = [tilts[0] * sin, tilts[1] * sin, tilts[2] * cos, tilts[3] * cos]
        leans += [-tilts[0] * cos, -tilts[1] * cos, tilts[2] * sin, tilts[3] * sin]
        row = [ahead * cos - port * sin, ahead * sin + port * cos, sample.yaw_rate, sample.closing or 0.0, *leans]
        self._times.append(sample.t)
        self._sums.append(self._sums[-1] + np.array(row) * dt)

    def _sum_at(self, t: float) -> Array:
        times, sums = self._times, self._sums
        n = min(max(bisect_left(times, t), 1), len(times) - 1)
        return sums[n] + (sums[n - 1] - sums[n]) * ((times[n] - t) / (times[n] - times[n - 1]))

    def _mean(self, first: float, last: float) -> Array:
        return (self._sum_at(last) - self._sum_at(first)) / (last - first)

    def _judge(self, sample: Sample, dt: float) -> Verdict:
        settings, now = self.settings, sample.t
        struck = now - settings.after - settings.blow
        means = np.array(
            [
                self._mean(struck - 2 * settings.before, struck - settings.before),
                self._mean(struck - settings.before, struck),
                self._mean(now - settings.after, now),
            ]
        )
        # What is left of a change of speed once a steady acceleration is taken out.
        bend = np.array([-self._span, self._span + settings.before, -settings.before]) / settings.before
        waves = self._wave_gains()
        motions = means[:, _MOTION].copy()
        motions[:, :2] -= means[:, _TILT].reshape(3, 2, 4) @ waves
        probe = self._probe(sample, motions[1])
        earlier, before, after = (motions @ probe).tolist()
        trend = (earlier - before) * self._span / settings.before
        ordered = max(means[:2, _ASKED].max() - min(means[2, _ASKED], sample.closing or 0.0), 0.0)
        slowing = (before - after - max(trend, ordered, 0.0)) / self._span
        threshold = self._threshold(probe)
        known = self._weight >= 2 * settings.before
        stopped = before > 0.02 and after < 0.5 * before
        touched = (known and stopped and slowing > threshold) or self._stalled(sample, probe)
        if not touched:
            self._learn(bend @ means, (motions[1] - motions[2]) / self._span, bend @ motions / self._span, dt)
        return Verdict(slowing, threshold, bool(touched and sample.distance <= settings.gate))

    def _probe(self, sample: Sample, motion: Array) -> Array:
        """What turns a motion into the speed at which the hull's nearest part closes with the pier."""
        towards = math.atan2(motion[_NORTH], motion[_EAST]) if sample.towards is None else sample.towards
        lever = 0.0
        if self.hull and sample.towards is not None:
            cos, sin = math.cos(towards - sample.yaw), math.sin(towards - sample.yaw)
            # Flat against the pier there is no one corner, and the middle serves.
            corner = (math.copysign(self.hull.length, cos) * sin - math.copysign(self.hull.beam, sin) * cos) / 2
            lever = corner * (min(abs(cos), abs(sin)) > 0.08)
        return np.array([math.cos(towards), math.sin(towards), lever])

    def _threshold(self, probe: Array) -> float:
        variance = float(probe @ self._scatter @ probe) / max(self._weight, 1e-9)
        return max(self.settings.margin, self.settings.deviations * math.sqrt(max(variance, 0.0)))

    def _wave_gains(self) -> Array:
        """How much velocity goes with each tilt, by least squares. Waves move a hull as they tilt it; piers do not."""
        tilts = self._tilts[:4, :4] + self._tilts[4:, 4:]
        if tilts.trace() < 1e-9:
            return np.zeros(4)
        products = self._products[:4, _EAST] + self._products[4:, _NORTH]
        return np.asarray(np.linalg.solve(tilts + np.eye(4) * (1e-4 + 1e-3 * tilts.trace()), products))

    def _learn(self, bent: Array, change: Array, jerk: Array, dt: float) -> None:
        kept = math.exp(-dt / self.settings.memory)
        self._tilts = kept * self._tilts + np.outer(bent[_TILT], bent[_TILT]) * dt
        self._products = kept * self._products + np.outer(bent[_TILT], bent[_MOTION]) * dt
        # Noise shows in both measures, and a manoeuvre mostly in one.
        noise = np.where(np.abs(change) < np.abs(jerk), change, jerk)
        kept = math.exp(-4 * dt / self.settings.memory)
        self._scatter = kept * self._scatter + np.outer(noise, noise) * dt
        self._weight = kept * self._weight + dt

    def _stalled(self, sample: Sample, probe: Array) -> bool:
        """Told to close with the pier, and as good as there, it has not."""
        seconds = self.settings.stall
        if sample.t - self._near_since < seconds:
            return False
        mean = self._mean(sample.t - seconds, sample.t)
        closing = max(abs(mean[_MOTION] @ probe), abs(mean[:2] @ probe[:2]) / 2)
        return bool(mean[_ASKED] > 0.02 and closing < 0.2 * mean[_ASKED])
