"""The wall clock and the mission's own drivers."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from behaviours.vehicle import Vehicle
from drivers.site import Site, wall_clock
from helmtree.language.mission import Mission
from helmtree.runtime.planners import ProcessPlanner
from helmtree.runtime.stage import Stage, Totals, Whereabouts
from planning.geometry import Point, distance
from planning.problems import InputError, Location, Problem, Source, quoted, suggestion


class RealStage(Stage):
    """`links` replace the mission's, by device. A `speedup` suits a simulator at the far end that has the same."""

    mode = "run"

    def __init__(
        self, mission: Mission, links: Mapping[str, str] | None = None, speedup: float = 1.0, start: float = 0.0
    ) -> None:
        links = dict(links or {})
        _check_links(mission, links)
        self.site = site = Site(wall_clock(speedup, start), mission.world.frame)
        self.vehicles = {
            name: entry.driver(replace(entry.setup, link=links.get(name, entry.setup.link)), site)
            for name, entry in mission.vehicles.items()
            if entry.driver
        }
        self.sensors = {
            name: entry.driver(replace(entry.setup, link=links.get(name, entry.setup.link)), site)
            for name, entry in mission.sensors.items()
        }
        self.facts, self.violations = {"links": links, "speedup": speedup}, []
        self.planner = ProcessPlanner([Path(p) for p in mission.catalogue.plugins if not isinstance(p, type)])
        self.missed_ticks = 0
        self._speedup, self._due = speedup, -math.inf
        self._totals = {name: Totals(0.0, None, math.inf) for name in self.vehicles}
        self._counted_from: dict[str, tuple[Point, float | None]] = {}

    def wait(self, period: float) -> None:
        now = self.site.clock()
        self._due += period
        if now > self._due + period:
            self.missed_ticks += self._due > -math.inf
            self._due = now + period
        time.sleep(max(self._due - now, 0.0) / self._speedup)

    def whereabouts(self, vehicle: Vehicle) -> Whereabouts | None:
        fix, profile, battery = vehicle.fix, vehicle.profile, vehicle.state.battery
        if fix is None:
            return None
        room = vehicle.space.obstacle_edges.distance(profile.hull.core(*fix.pose)) - profile.hull.padding
        totals = self._totals[vehicle.name]
        last, first_charge = self._counted_from.setdefault(vehicle.name, (fix.point, battery))
        # Short steps are mostly noise.
        step = distance(last, fix.point)
        counted = step > profile.tolerance / 2
        first_charge = battery if first_charge is None else first_charge
        self._counted_from[vehicle.name] = (fix.point if counted else last), first_charge
        energy = None if battery is None or first_charge is None else max(first_charge - battery, 0) * profile.battery
        self._totals[vehicle.name] = Totals(totals.distance + step * counted, energy, min(totals.least_clearance, room))
        return Whereabouts(fix, vehicle.state.tool, battery, room)

    def totals(self, name: str) -> Totals:
        return self._totals[name]


def _check_links(mission: Mission, links: dict[str, str]) -> None:
    drivers = {name: entry.driver for name, entry in mission.vehicles.items()}
    problems = [
        Problem(entry.at, f"{name} needs a `driver` and a `link` for a real run")
        for name, entry in mission.vehicles.items()
        if entry.driver is None
    ]
    for name, link in links.items():
        at = Location(Source(f"--link {name}"))
        driver = mission.sensors[name].driver if name in mission.sensors else drivers.get(name)
        if name not in drivers and driver is None:
            hint = suggestion(name, [*drivers, *mission.sensors])
            problems.append(Problem(at, f"there is no vehicle or sensor {quoted(name)}{hint}"))
        elif driver:
            try:
                driver.check_link(link)
            except ValueError as error:
                problems.append(Problem(at, str(error)))
    if problems:
        raise InputError(problems)
