"""Where a hull lies when it is made fast."""

from __future__ import annotations

import math

from planning.berthing.berth import Berth
from planning.berthing.faces import SEARCH, Waterfront
from planning.geometry import Hull, Point, Pose, wrap
from planning.problems import PlanError
from planning.space import Space


def alongside(space: Space, near: Point, hull: Hull, yaw: float | None = None) -> Pose:
    """The pose against the face nearest to `near` that has room for the hull, heading as near `yaw` as it can.

    With no `yaw`, it lies with the more room astern, which is the way that it will leave. Raises PlanError.
    """
    front, fault = Waterfront(space, near, hull), None
    for face in front.faces(SEARCH):
        try:
            place = next(front.places(face, "starboard"))
        except PlanError as error:
            fault = fault or error
            continue
        ways = [
            Berth(place, hull, "starboard", math.radians(156), 5 * hull.length, 0.8, 1.5),
            Berth(place, hull, "port", math.radians(24), 5 * hull.length, 0.8, 1.5),
        ]
        if yaw is not None:
            return min(ways, key=lambda way: abs(wrap(yaw - way.pose.yaw))).pose
        return min(ways, key=lambda way: round(way.corridor.difference(space.navigable).area)).pose
    raise PlanError(f"the berth is {fault}")
