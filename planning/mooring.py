"""Where a hull lies when it is made fast, and which places a mission uses as berths."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

from planning.berthing.berth import Berth
from planning.berthing.faces import SEARCH, Waterfront
from planning.geometry import Hull, Point, Pose, wrap
from planning.problems import PlanError
from planning.space import Space

_NAMED: WeakKeyDictionary[Space, list[Point]] = WeakKeyDictionary()
_CHECKED: WeakKeyDictionary[Space, int] = WeakKeyDictionary()


def named_berths(space: Space) -> list[Point]:
    """The points of pier that are a mission's berths. The simulator has fenders there, and nowhere else."""
    return _NAMED.setdefault(space, [])


def name_berth(space: Space, point: Point) -> None:
    if point not in named_berths(space):
        named_berths(space).append(point)


def rewind_berths(space: Space) -> None:
    """Before each run: forget the berths that earlier runs in this process named, but not those of the check."""
    del named_berths(space)[_CHECKED.setdefault(space, len(named_berths(space))) :]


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
