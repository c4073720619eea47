"""Quick tests, for many poses or curves at once, of whether the hull keeps its clearance."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planning.geometry import Array
from planning.rescue.curve_batch import poses_along
from planning.routing.sweep import Sweep

Mask = NDArray[np.bool_]
_ARC_STEPS = 12


class Leeway:
    """The hull is its corners and a row of discs. `slack` covers what that leaves out, and `sweep` has the last word.

    Only `window` is looked at, and the vehicle's centre stays in it.
    """

    def __init__(self, sweep: Sweep, radius: float, window: BaseGeometry, slack: float) -> None:
        self.sweep, self.radius, self.slack = sweep, radius, slack
        hull = sweep.hull
        self._near = sweep.space.navigable.intersection(window.envelope.buffer(3 * (hull.reach + sweep.clearance)))
        discs = self._free(hull.half_width)
        self.centres = discs.intersection(window)
        self._tracks: list[tuple[BaseGeometry, float, float]] = [(self.centres, 0.0, 0.0)]
        if not hull.round:
            corners, ahead, port = self._free(0.0), hull.length / 2, hull.beam / 2
            self._tracks += [(corners, a * ahead, p * port) for a in (1, -1) for p in (1, -1)]
            spine = np.array([ahead, port]) - hull.half_width
            count = math.ceil(spine.max() / (1.2 * hull.half_width))
            self._tracks += [(discs, spine[0] * n / count, spine[1] * n / count) for n in range(-count, count + 1) if n]
        shapely.prepare([track[0] for track in self._tracks])

    def _free(self, inset: float) -> BaseGeometry:
        sweep = self.sweep
        free = self._near.buffer(-(inset + sweep.clearance + self.slack), quad_segs=6)
        if sweep.relief_at is None:
            return free
        eased = self._near.buffer(-(inset + 1.5 * sweep.relief), quad_segs=6)
        return free.union(
            eased.intersection(shapely.Point(sweep.relief_at).buffer(sweep.relief_radius - sweep.hull.reach))
        )

    def admits(self, poses: Array) -> Mask:
        clear = np.ones(len(poses), dtype=bool)
        for area, ahead, port in self._tracks:
            clear &= shapely.contains_xy(area, _track(poses, ahead, port))
        return clear

    def passes(self, starts: Array, turns: Array, lengths: Array) -> Mask:
        """Most curves that fail do so at one of a few points, which is far cheaper to find than a crossing."""
        few = poses_along(starts, turns, lengths, self.radius, 3)[:, 1:-1]
        left = np.flatnonzero(shapely.contains_xy(self.centres, few[..., 0], few[..., 1]).all(axis=1))
        poses = poses_along(starts[left], turns[left], lengths[left], self.radius, _ARC_STEPS)
        if not turns[left, 1].any():
            poses = np.delete(poses, np.s_[_ARC_STEPS + 1 : 2 * _ARC_STEPS], axis=1)
        for area, ahead, port in self._tracks:
            if len(left):
                clear = shapely.contains_properly(area, shapely.linestrings(_track(poses, ahead, port)))
                left, poses = left[clear], poses[clear]
        passed = np.zeros(len(starts), dtype=bool)
        passed[left] = True
        return passed


def _track(poses: Array, ahead: float, port: float) -> Array:
    cos, sin = np.cos(poses[..., 2]), np.sin(poses[..., 2])
    return poses[..., :2] + np.stack([ahead * cos - port * sin, ahead * sin + port * cos], axis=-1)
