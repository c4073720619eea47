"""Where a survey may go, and which of that the vehicle can get to."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planning.charts import Feature
from planning.curves.lines import prepared
from planning.curves.linking import Linker
from planning.geometry import Point, Pose, area_of, polygons_in
from planning.profiles import Profile
from planning.space import Space


@dataclass(frozen=True)
class SurveyRules:
    """`margin` lies between the vehicle's centre and what is charted, and `edge` between it and the area's edge.

    With no `edge`, it keeps up to a quarter of the spacing. With `overrun`, it may turn and pass outside the area.
    """

    spacing: float
    margin: float = 0.0
    turn_radius: float = 0.0
    pivots: bool = True
    angle: float | None = None
    pattern: str = "back-and-forth"
    overrun: bool = False
    edge: float | None = None

    @staticmethod
    def margin_of(profile: Profile, clearance: float | None = None) -> float:
        """As a roomy route keeps: enough to swing the hull, and a little for the follower."""
        return 1.15 * (profile.clearance if clearance is None else clearance) + profile.hull.reach


def with_islands(space: Space, area: BaseGeometry, unless_at: Point | None = None) -> Space:
    """The area's holes are obstacles, except one that the vehicle is in."""
    spot = shapely.Point(unless_at) if unless_at else shapely.Point()
    holes = [shapely.Polygon(hole).difference(area) for polygon in polygons_in(area) for hole in polygon.interiors]
    features = tuple(Feature(hole, "obstacle", "a hole in the area") for hole in holes if not hole.intersects(spot))
    return replace(space, chart=replace(space.chart, features=space.chart.features + features)) if features else space


def allowed_region(area: BaseGeometry, space: Space, rules: SurveyRules, start: Point | None) -> BaseGeometry:
    """The one connected region for the vehicle's centre from which most can be covered. It may be empty."""
    left, low, right, high = area.bounds
    about = 6 * rules.turn_radius + 2 * rules.spacing + 4 * rules.margin + max(right - left, high - low) / 2
    water = space.navigable.intersection(shapely.box(left - about, low - about, right + about, high + about))
    water = _shrunk(water, rules.margin)
    # Pools that join only far away count too, so the whole chart decides.
    if start is not None and (pools := polygons_in(_shrunk(space.navigable, 0.6 * rules.margin))):
        water = area_of(water.intersection(min(pools, key=shapely.Point(start).distance)))

    def best(region: BaseGeometry) -> BaseGeometry:
        return max(polygons_in(region), key=lambda part: part.intersection(area).area, default=shapely.Polygon())

    if rules.overrun:
        return best(water)
    widest = min(rules.spacing / 4, rules.margin or math.inf)
    edges = [rules.edge] if rules.edge else [widest, widest / 4, widest / 50]
    options = [best(water.intersection(_shrunk(area, edge))) for edge in edges]
    # Less room is kept only where more would shut a strait or a creek.
    reaches = [option.buffer(rules.spacing / 2).intersection(area).area for option in options]
    return next(option for option, reach in zip(options, reaches, strict=True) if reach >= 0.9992 * max(reaches))


def _shrunk(area: BaseGeometry, margin: float) -> BaseGeometry:
    """Never by less than `margin`, though arcs are drawn with few corners."""
    return area.buffer(-1.05 * margin, quad_segs=4).simplify(0.01 * margin) if margin else area


def turning_room(linker: Linker) -> BaseGeometry:
    """Centres of the turning circles that can be reached from the largest open space, and left again."""
    waiting = sorted(polygons_in(linker.centres), key=lambda pool: -pool.area)
    reached, waiting = waiting[:1], waiting[1:]
    while waiting:
        known = shapely.MultiPolygon(reached)
        pool = waiting.pop(int(np.argmin(shapely.distance(known, waiting))))
        here, there = shapely.get_coordinates(shapely.shortest_line(known, pool)).tolist()
        yaw = math.atan2(there[1] - here[1], there[0] - here[0])
        # The way in to circle left is, backwards, the way out from circling right. So both must be open.
        sides = [linker.radius, -linker.radius]
        starts, goals = ([_circling(centre, yaw, side) for side in sides] for centre in (here, there))
        if all(any(linker.link(start, goal) is not None for start in starts) for goal in goals):
            reached.append(pool)
    return prepared(shapely.MultiPolygon(reached))


def _circling(centre: list[float], yaw: float, radius: float) -> Pose:
    return Pose(centre[0] + radius * math.sin(yaw), centre[1] - radius * math.cos(yaw), yaw)


def rounded_shores(region: BaseGeometry, radius: float) -> BaseGeometry:
    """The region less what makes its outline too tight to steer: it swings wide of headlands, and cuts across bays."""
    discs = []
    for polygon in polygons_in(shapely.orient_polygons(region.simplify(radius / 20))):
        for ring in (polygon.exterior, *polygon.interiors):
            corners = shapely.get_coordinates(ring)[:-1] @ np.array([1, 1j])
            before, after = corners - np.roll(corners, 1), np.roll(corners, -1) - corners
            turns = np.angle(after / before)
            ashore = -1j * np.exp(1j * (np.angle(before) + turns / 2))
            discs += (corners + radius * ashore)[turns < -0.05].tolist()
    blunt = shapely.union_all(shapely.buffer(shapely.points(np.real(discs), np.imag(discs)), radius, quad_segs=12))
    return region.difference(blunt).buffer(-radius, quad_segs=12).buffer(radius, quad_segs=12)
