"""Who can be asked to move, and moving them out of a way."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from planning.fleet.lattice import Floor
from planning.fleet.schedule import Schedule
from planning.fleet.search import Hindrance, Search, Way
from planning.fleet.shapes import NO_POSTS, Goal, Posts

DEEPEST = 4
_SOFT, _FIRM = 4.0, 1e5
_MAP, _TRAIL = "the map", "a trail"
_MOST_SEARCHES = 40


@dataclass
class GivingWay:
    """`posts` is the live map, and `holds` what cannot be asked to move: a manipulator, or a robot that is lost.

    `pinned` robots stay as they are, and `yielded` names those that made way. While robots are being sent one by
    one, `_in_turn` are those that have been.
    """

    floor: Floor
    schedule: Schedule
    goals: dict[str, Goal]
    posts: Posts = field(default_factory=lambda: NO_POSTS)
    holds: dict[str, Posts] = field(default_factory=dict)
    pinned: frozenset[str] = frozenset()
    adapts: bool = True
    yielded: list[str] = field(default_factory=list)
    _searches: int = 0
    _in_turn: list[str] | None = None

    def _booked(self, name: str) -> bool:
        return name in self.goals and self.schedule.trips[name].goal == self.goals[name]

    def _wanting(self, name: str) -> bool:
        return name in self.goals and not self._booked(name)

    def _movable(self, name: str) -> bool:
        if name in self.pinned or name not in self.schedule.trips:
            return False
        return not self._booked(name) or (self.schedule.resting(name) and not self.goals[name].by_tip)

    def _is_firm(self, name: str, firm: set[str]) -> bool:
        return name in firm or name in self.holds or (not self._movable(name) and self.schedule.resting(name))

    def _saved(self) -> tuple[Schedule, int]:
        return self.schedule.copy(), len(self.yielded)

    def _undo(self, saved: tuple[Schedule, int]) -> None:
        self.schedule = saved[0].copy()
        del self.yielded[saved[1] :]

    def _search(self, name: str, firm: set[str], trail: Posts = NO_POSTS) -> Search:
        """Other robots count where their trips end."""
        self._searches += 1
        trips, shape = self.schedule.trips, self.schedule.trips[name].shape
        hindrances = {_MAP: Hindrance(self.posts), _TRAIL: Hindrance(trail, _SOFT)}
        for other, trip in trips.items():
            if other != name:
                posts = trip.shape.posts(trip.poses[-1:])
                posts[:, 2] += max(trip.shape.clearance - shape.clearance, 0.0)
                passable = other not in firm and (self._movable(other) or not self.schedule.resting(other))
                hindrances[other] = Hindrance(posts, _SOFT if passable else _FIRM)
        hindrances |= {other: Hindrance(posts, _FIRM) for other, posts in self.holds.items()}
        return Search(self.floor.lattice(shape), trips[name].poses[-1], hindrances)

    def _from_goal(self, name: str) -> Search:
        """Outwards from its goal, once those that have had their turn stand at theirs."""
        trips, hindrances = self.schedule.trips, {_MAP: Hindrance(self.posts)}
        for other in self._in_turn or ():
            shape = trips[other].shape
            hindrances[other] = Hindrance(shape.posts(shape.poses_for(self.goals[other])[:1])[:1])
        shape = trips[name].shape
        return Search(self.floor.lattice(shape), shape.poses_for(self.goals[name])[0], hindrances)

    def _may_go_on(self, waiting: tuple[str, ...]) -> bool:
        return len(waiting) < DEEPEST and self._searches < _MOST_SEARCHES

    def _clear(self, name: str, way: Way, others: list[str], also: Posts, chain: tuple[str, ...]) -> list[str]:
        """Have `others` leave the way, and keep out of `also`. Returns one that cannot, if any."""
        if others:
            shape = self.schedule.trips[name].shape
            swept = shape.sweep(way.poses[:-1], way.poses[1:])[0]
            lane = shape.posts(np.vstack([swept[::2], way.poses]))
            for other in others:
                # The robot at the head of the chain may have to back out of its own way, to let another out.
                if not self._make_way(other, lane if other == chain[0] else np.vstack([lane, also]), chain):
                    return [other]
        return []

    def _make_way(self, name: str, lane: Posts, chain: tuple[str, ...]) -> bool:
        trip = self.schedule.trips[name]
        if not self._booked(name) and trip.shape.gaps(trip.poses[-1:], lane).min() >= trip.shape.clearance:
            return True
        if not self._may_go_on(chain[1:]) or name in chain[1:]:
            return False
        self.schedule.shorten(name)
        goal, firm = self.goals.get(name), {*chain, *(self._in_turn or ())}
        onward = self._from_goal(name) if goal and self._in_turn and name != chain[0] else None
        search = self._search(name, firm)
        way = search.refuge(lane, goal.at if goal else None, onward)
        if way is None or any(self._is_firm(other, firm - {chain[0]}) for other in way.crossed):
            return False
        if self._clear(name, way, [other for other in way.crossed if self._movable(other)], lane, (*chain, name)):
            return False
        trip = self.schedule.trips[name]
        booking = self.schedule.booking(name, trip.then(way.poses, None)) if trip.leads_to(way.poses) else None
        if booking:
            self.schedule.book(name, booking)
            self.yielded.append(name)
        return booking is not None
