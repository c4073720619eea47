"""Where a hull lies when it is made fast."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import shapely

from planning.geometry import Hull, Point, Pose, rings_of, wrap
from planning.problems import PlanError
from planning.space import Space
from planning.units import show_length

FENDER = 0.15
_SEARCH = 25.0


def alongside(space: Space, near: Point, hull: Hull, yaw: float | None = None) -> Pose:
    """The pose against the face nearest to `near` that has room for the hull, heading as near `yaw` as it can."""
    solid = [feature.geometry for feature in space.blockers if feature.kind in ("land", "pier", "obstacle")]
    local = shapely.union_all(solid).intersection(shapely.Point(near).buffer(_SEARCH + hull.length))
    poses = []
    for ring in rings_of(shapely.orient_polygons(local.simplify(0.02))):
        for start, end in pairwise(ring):
            length = math.dist(start, end)
            along = (end - start) / length
            outward = np.array([along[1], -along[0]]) * (hull.beam / 2 + FENDER)
            foot = float(np.dot(np.array(near) - start, along))
            for shift in np.linspace(-1, 1, 9) * hull.length:
                x, y = start + along * np.clip(foot + shift, 0, length) + outward
                poses.append(Pose(float(x), float(y), math.atan2(along[1], along[0])))
    for pose in sorted(poses, key=lambda pose: math.dist(pose.point, near)):
        if math.dist(pose.point, near) > _SEARCH:
            break
        if space.room_at(pose.point) > 0 and space.edges.distance(hull.outline(pose)) > FENDER / 2:
            turned = yaw is not None and abs(wrap(yaw - pose.yaw)) > math.pi / 2
            return pose._replace(yaw=wrap(pose.yaw + math.pi * turned))
    raise PlanError(f"there is no pier or quay within {show_length(_SEARCH)} with room for the hull alongside")
