"""Colours as shares of the white floor's, which takes out the light's strength, tint and unevenness."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from planning.vision.pictures import Picture, disc, outlines, size_of

_COARSE_SIDE = 64
_LEAST_RED, _LEAST_PINK, _LEAST_GREEN = 0.13, 0.025, 0.07


def _floor_colour(picture: Picture) -> Picture:
    """What bare floor would look like at each place, on a coarse grid."""
    step = max(max(size_of(picture)) // (2 * _COARSE_SIDE), 1)
    coarse = cv2.resize(picture[::step, ::step], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA).astype(np.float32)
    # Red, green, blue and black are all dark in some channel, and the floor in none.
    darkest = coarse.min(axis=2)
    bare = (darkest >= 0.85 * cv2.morphologyEx(darkest, cv2.MORPH_CLOSE, disc(9))).astype(np.float32)
    bare *= darkest >= 0.5 * cv2.dilate(darkest, disc(9))
    weighted = np.dstack([coarse * bare[..., None], bare])
    spread = cv2.GaussianBlur(weighted, (0, 0), 2.5) + 0.01 * cv2.GaussianBlur(weighted, (0, 0), 9)
    return np.asarray(np.maximum(spread[..., :3] / np.maximum(spread[..., 3:], 1e-9), 4))


@dataclass(frozen=True)
class Shades:
    """Each channel is 1 on bare floor. `burnt` is where the floor is over-exposed."""

    blue: Picture
    green: Picture
    red: Picture
    burnt: Picture

    @classmethod
    def of(cls, picture: Picture) -> Shades:
        floors = [cv2.resize(plane, size_of(picture)) for plane in cv2.split(_floor_colour(picture))]
        blue, green, red = (
            cv2.divide(cv2.GaussianBlur(plane.astype(np.float32), (5, 5), 0.9), floor)
            for plane, floor in zip(cv2.split(picture), floors, strict=True)
        )
        return cls(blue, green, red, floors[1] > 245)

    @cached_property
    def redness(self) -> Picture:
        return np.asarray(self.red - np.maximum(self.green, self.blue))

    @cached_property
    def greenness(self) -> Picture:
        """Measured against its own brightness, since printed green is dark."""
        return np.asarray((self.green - np.maximum(self.red, self.blue)) / (self.green + 0.2))

    @cached_property
    def _plain_reds(self) -> Picture:
        return _patches(self.redness, _LEAST_RED, 0.45)

    @cached_property
    def _pinks(self) -> Picture:
        """Over-exposure turns a glossy red into the palest pink, but then the floor has no tint at all."""
        tinted = (self.red - self.green > _LEAST_PINK) & (self.blue > self.green - 0.02)
        return np.asarray(self.burnt & (self.red > 0.97) & tinted)

    @cached_property
    def faded(self) -> Picture:
        """Where an obstacle is nearly burnt out. The blurred rim of a plain red is pale too, but thin."""
        return cv2.morphologyEx((self._pinks & ~self._plain_reds).astype(np.uint8), cv2.MORPH_OPEN, disc(3))

    @cached_property
    def reds(self) -> Picture:
        plain = self._plain_reds
        if not self.faded.any():
            return plain
        scraps = (self._pinks | plain) & (cv2.dilate(self.faded, disc(20)) > 0)
        reds = plain.astype(np.uint8)
        # Between its scraps it may be burnt quite white, so all that they span, and a margin, counts as obstacle.
        for outline in outlines(cv2.morphologyEx(scraps.astype(np.uint8), cv2.MORPH_CLOSE, disc(9))):
            hull = np.zeros_like(reds)
            cv2.fillConvexPoly(hull, cv2.convexHull(outline), (1,))
            if np.any(hull & self.faded):
                reds |= cv2.dilate(hull, disc(4)) > 0
        return np.asarray(reds > 0)

    @cached_property
    def greens(self) -> Picture:
        return _patches(cv2.blur(self.greenness, (3, 3)), _LEAST_GREEN, 0.3) & (self.red < 0.88)


def _patches(strength: Picture, least: float, share: float) -> Picture:
    """An edge lies at a share of the strength nearby, so blur and glare do not move it."""
    nearby = cv2.dilate(strength, np.ones((7, 7), np.uint8))
    return np.asarray(strength > np.maximum(share * nearby, least))
