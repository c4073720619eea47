"""Drive several robots by one schedule, and have it planned again as things change."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from behaviours.node import Node
from behaviours.vehicle import Vehicle
from planning.fleet.lattice import Floor
from planning.fleet.schedule import Schedule
from planning.fleet.shapes import NO_POSTS, Goal, Posts, Shape
from planning.fleet.traffic import Traffic
from planning.fleet.trips import Trip
from planning.geometry import Array
from planning.path import Path

_RETRY_SECONDS = 3.0
_IMPROVE_SECONDS = 2.0
_STALL_SECONDS = 8.0
_BENCH_SECONDS = 20.0
_MOST_EDGES_SHOWN = 12_000


@dataclass
class Member:
    """A robot that is `halted` keeps all that it had claimed, until it is seen at rest. `fault` says what ails it."""

    vehicle: Vehicle
    shape: Shape
    halted: bool = True
    fault: str = ""
    limit: int = 0
    awaits: str | None = None
    gained_at: float = 0.0
    benched_until: float = -math.inf
    fixed_at: float = -math.inf
    heard_at: float = -math.inf


def _plan(traffic: Traffic, improve: bool, insist: bool) -> tuple[Traffic, Array]:
    shown = traffic.plan(improve, insist).floor.lattice(next(iter(traffic.schedule.trips.values())).shape)
    return traffic, shown.roadmap.points[shown.edges[:_MOST_EDGES_SHOWN]]


class Convoy:
    """Set `goals` and `pinned`, tell it what to `avoid`, and call `drive` on every tick.

    Nothing in it need be saved: a new Convoy waits until the robots are at rest, and plans from there.
    """

    def __init__(self, node: Node, shapes: Mapping[str, Shape], floor: Floor, *, adapts: bool = True) -> None:
        self.node, self.context, self.floor, self.adapts = node, node.context, floor, adapts
        self.members = {name: Member(node.context.vehicles[name], shape) for name, shape in shapes.items()}
        self.schedule = Schedule()
        self.goals: dict[str, Goal] = {}
        self.pinned: set[str] = set()
        self.stuck: dict[str, list[str]] = {}
        self.misplaced: list[str] = []
        self.stepped_at = -math.inf
        self.yields = 0
        self.circling = False
        self.moved_at = node.elapsed
        self.posts, self.holds, self._wary = NO_POSTS, dict[str, Posts](), NO_POSTS
        self._job: Future[tuple[Traffic, Array]] | None = None
        self._asked: object = None
        self._asked_at = self._improved_at = -math.inf
        self._version = self._job_version = self._scenes = self._improved_scene = 0
        self._shown: int | None = None

    def avoid(self, posts: Posts, holds: Mapping[str, Posts], wary: Posts = NO_POSTS) -> None:
        """Trips are planned round `posts` and `holds`. Robots merely stop short of what they are `wary` of."""
        self.posts, self.holds, self._wary = posts, dict(holds), wary
        self._scenes += 1
        self._check_trips()

    def arrived(self, name: str) -> bool:
        trip = self.schedule.trips.get(name)
        there = trip is not None and trip.goal is not None and trip.goal == self.goals.get(name)
        return there and self.schedule.resting(name) and not self.members[name].halted

    @property
    def settled(self) -> bool:
        """Nobody is moving or about to."""
        active = (name for name, member in self.members.items() if not member.fault)
        return self._job is None and all(not self.members[n].halted and self.schedule.resting(n) for n in active)

    @property
    def planning(self) -> bool:
        return self._job is not None

    def refine(self, floor: Floor) -> None:
        if floor.fineness > self.floor.fineness:
            self.floor = replace(self.floor, fineness=floor.fineness)

    @property
    def faults(self) -> list[str]:
        return [f"{name} {member.fault}" for name, member in self.members.items() if member.fault]

    def blockages(self) -> list[str]:
        return [
            f"{name} is blocked by {' and '.join(by)}" if by else f"{name} has no way to {self._goal_text(name)}"
            for name, by in self.stuck.items()
            if name in self.goals
        ]

    def _goal_text(self, name: str) -> str:
        return self.context.world.describe(self.goals[name].at)

    def claimed(self, *, whole_trips: bool = False) -> dict[str, Posts]:
        schedule = self.schedule
        if whole_trips:
            return {name: trip.shape.posts(trip.poses[schedule.at[name] :]) for name, trip in schedule.trips.items()}
        return {name: schedule.held(name) for name in schedule.trips}

    def lost(self) -> dict[str, Posts]:
        """Where each halted robot may be."""
        halted = (name for name in self.schedule.trips if self.members[name].halted)
        return {name: self.schedule.held(name) for name in halted}

    def drive(self, *, stand: bool = False) -> None:
        """With `stand`, nobody moves, but lost robots are still minded."""
        for name, member in self.members.items():
            self._tend(name, member)
        if stand:
            self.moved_at = self.node.elapsed
            for member in self.members.values():
                member.gained_at = self.node.elapsed
            return
        self._replan()
        for name, member in self.members.items():
            if not member.halted and not self.schedule.resting(name):
                self._steer(name, member)

    def _tend(self, name: str, member: Member) -> None:
        vehicle, now = member.vehicle, self.node.elapsed
        vehicle.mind()
        member.fault = (
            "has lost its link" if vehicle.link_lost
            else "has no position" if vehicle.position_lost
            else "is not armed" if not vehicle.state.armed
            else "is not where it says, by the cameras" if name in self.misplaced
            else "does not move when told to" if now < member.benched_until
            else ""
        )  # fmt: skip
        fix, shape = vehicle.fix, member.shape
        if member.fault and not member.halted:
            self.context.record("log", message=f"{name} {member.fault}; the others work round it")
            self._halt(name)
        if not member.halted or fix is None:
            return
        still = fix.speed < 0.05 * shape.speed and abs(fix.yaw_rate) < 0.05 * shape.turn_rate
        if name not in self.schedule.trips or (still and not member.fault):
            self.schedule.place(name, Trip(shape, np.array([fix.pose])))
            member.halted, member.limit = bool(member.fault) or not still, 0
            self._version += 1
            self._check_trips()

    def _halt(self, name: str) -> None:
        self.members[name].halted = True
        self.schedule.cut(name, frozen=True)
        self._version += 1

    def _check_trips(self) -> None:
        """Stop short of whatever has come into the way."""
        schedule = self.schedule
        for name, member in self.members.items():
            if member.halted or schedule.resting(name):
                continue
            trip = schedule.trips[name]
            # A robot that has just been placed is not where the others' plans took it to be.
            placed = [t.shape.posts(t.poses) for other, t in schedule.trips.items() if other != name and not t.last]
            blocked = self._first_blocked(name, np.vstack([self.posts, *self.holds.values(), *placed]))
            member.limit = min(blocked, self._first_blocked(name, self._wary)) - 1
            if blocked <= trip.last and self.adapts:
                if blocked <= schedule.claims[name]:
                    self._halt(name)
                else:
                    schedule.cut(name)
                    self._version += 1

    def _first_blocked(self, name: str, posts: Posts) -> int:
        trip, at = self.schedule.trips[name], self.schedule.at[name]
        if not len(posts):
            return trip.last + 1
        gaps = trip.shape.gaps(trip.poses[at:], posts)
        struck = (gaps < np.minimum(0.6 * trip.shape.clearance, gaps[0] - 4 * trip.shape.give)).any(axis=1)
        return at + int(struck.argmax()) if struck.any() else trip.last + 1

    def _replan(self) -> None:
        if self._job is None:
            self._ask()
        if self._job is None or not self._job.done():
            return
        (traffic, roadmap), self._job = self._job.result(), None
        self.refine(traffic.floor)
        if self._shown != traffic.floor.fineness:
            self._shown = traffic.floor.fineness
            self.context.show("roadmap", "roadmap", "faint", roadmap.tolist())
        if self._job_version != self._version:
            return
        before, after = self.schedule, traffic.schedule
        for name, trip in after.trips.items():
            after.advance(name, before.at[name])
            if trip.last > after.claims[name] and not np.array_equal(trip.poses, before.trips[name].poses):
                ahead = [after.at[name], *(corner for corner in trip.corners if corner > after.at[name])]
                self.context.keep_plan(Path.through(trip.poses[ahead, :2].tolist()), name, self.node.spec.id)
                self.members[name].gained_at = self.node.elapsed
        self.schedule, self.stuck = after, traffic.stuck
        self.yields += len(traffic.yielded)
        self._asked = self._situation()
        self._check_trips()

    def _situation(self) -> object:
        """While this stays the same, planning again would find nothing new."""
        resting = [name for name in self.schedule.trips if self.schedule.resting(name)]
        return self._version, resting, dict(self.goals), set(self.pinned), list(self.holds)

    def _ask(self) -> None:
        schedule, now, members = self.schedule, self.node.elapsed, self.members
        if any(member.halted and not member.fault for member in members.values()) and not self._asked:
            return
        if len(schedule.trips) < len(members):
            return
        active = [name for name, member in members.items() if not member.halted]
        due = any(schedule.trips[name].goal != self.goals.get(name) for name in active if name not in self.pinned)
        due = due and (now - self._asked_at >= _RETRY_SECONDS or self._situation() != self._asked)
        improve = self.adapts and self._scenes != self._improved_scene and now - self._improved_at >= _IMPROVE_SECONDS
        if not due and not (improve and not all(map(schedule.resting, active))):
            return
        if improve:
            self._improved_at, self._improved_scene = now, self._scenes
        for name in active:
            if schedule.resting(name) and (trip := schedule.trips[name]).last:
                schedule.place(name, Trip(trip.shape, trip.poses[-1:], trip.goal))
        lost = self.lost()
        goals = {name: goal for name, goal in self.goals.items() if name not in lost}
        pinned = frozenset(self.pinned | lost.keys())
        traffic = Traffic(self.floor, schedule.copy(), goals, self.posts, self.holds | lost, pinned, self.adapts)
        among_robots = any(set(by) <= set(active) for by in self.stuck.values())
        insist = not self.pinned and (self.circling or (among_robots and now - self.moved_at > _RETRY_SECONDS / 2))
        self._asked_at, self._job_version = now, self._version
        self._job = self.context.planner.submit(_plan, traffic, improve, insist)

    def _steer(self, name: str, member: Member) -> None:
        schedule, vehicle, now = self.schedule, member.vehicle, self.node.elapsed
        trip, at, fix = schedule.trips[name], schedule.at[name], vehicle.fix
        age = max(vehicle.now - vehicle.state.fixed_at, 0.0)
        if fresh := vehicle.state.fixed_at != member.fixed_at:
            member.fixed_at, member.heard_at = vehicle.state.fixed_at, vehicle.now
        if fix is None or vehicle.now - member.heard_at > vehicle.profile.position_timeout / 2:
            return
        # A plan that is being made counts on the claims that it was given.
        if self._job is None:
            member.awaits = schedule.claim(name, min(trip.horizon(at, age + 0.2), member.limit))
        reached, drive = trip.steer(at, min(schedule.claims[name], member.limit), fix, age)
        # Others go by what a robot has reported, never by where it should be by now.
        if reached > at and fresh:
            schedule.advance(name, reached)
            self.moved_at, self.stepped_at = now, self.context.now
        if reached > at or drive is None:
            member.gained_at = now
        if fresh and trip.astray(reached, fix) > 0.7 * member.shape.clearance:
            self._halt(name)
        elif now - member.gained_at > _STALL_SECONDS + 4 * trip.seconds[min(reached + 1, trip.last)]:
            member.benched_until = now + _BENCH_SECONDS
        elif drive:
            vehicle.command(drive, self.node)
