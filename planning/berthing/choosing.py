"""Which way to lie at a berth, given how wind and current set the boat."""

from __future__ import annotations

import math

from planning.berthing.berth import Berth
from planning.berthing.drift import Drift
from planning.profiles import Profile

# Sets, square to the face, in which a hull that cannot move sideways can still be laid gently alongside.
_MOST_ON, _MOST_OFF = 0.25, 0.12
_STEEPEST = math.radians(50)


def handicap(berth: Berth, profile: Profile, drift: Drift) -> float:
    """How ill a berth suits the set: 0 is well, 1 is doubtful, and infinity is not at all."""
    if berth.sideways:
        return 0.0
    along, out = drift.along(berth.face.yaw)
    if berth.side == "stern-in":
        return 1.0 + 4 * max(out + 0.2, 0.0) + 2 * abs(along)
    if -out > _MOST_ON + (0.02 if profile.pivots else -0.025):
        return math.inf
    if berth.side == "bow-in":
        return 1.0 + 10 * max(0.05 - out, 0.0) + 2 * abs(along)
    # Stemming the set gives steerage way at a low speed over the ground.
    stemmed = -along * math.cos(berth.heading) * berth.way
    most_off = _MOST_OFF + 0.1 * max(stemmed, 0.0)
    squareness = max(out / most_off, 0.0) ** 2 + max(-out / _MOST_ON, 0.0) ** 4
    # It must touch at this angle to the face, and then swing through it.
    steepness = math.atan2(max(0.1 + out, 0.0), abs(0.2 + stemmed) + 0.01) / _STEEPEST
    return max(squareness, steepness**3) + max(0.1 - stemmed, 0.0) * (3 if profile.pivots else 5)


def why_unfit(berth: Berth, drift: Drift) -> str:
    out = drift.along(berth.face.yaw)[1]
    return f"wind and current set it {'off' if out > 0 else 'on to'} the pier at {abs(out):.2f} m/s"
