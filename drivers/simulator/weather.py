"""Wind and current, as vectors in the local frame."""

from __future__ import annotations

import math
from random import Random

from drivers.simulator.settings import SimSettings

_GUST_SECONDS = 8.0


class Wander:
    """Gaussian noise of unit deviation that forgets itself over `seconds`."""

    def __init__(self, random: Random, seconds: float) -> None:
        self._gauss, self._seconds = random.gauss, seconds
        self.value = random.gauss(0, 1)

    def step(self, dt: float) -> float:
        kept = math.exp(-dt / self._seconds)
        self.value = kept * self.value + self._gauss(0, math.sqrt(1 - kept * kept))
        return self.value


class Weather:
    def __init__(self, settings: SimSettings, random: Random) -> None:
        self._wind, current = settings.wind, settings.current
        self._gust = Wander(random, _GUST_SECONDS)
        self.wind = self.current = (0.0, 0.0)
        if current:
            self.current = current.speed * math.cos(current.to), current.speed * math.sin(current.to)

    def step(self, dt: float) -> None:
        if wind := self._wind:
            speed = wind.speed * max(0.0, 1 + wind.gusts * self._gust.step(dt))
            self.wind = -speed * math.cos(wind.source), -speed * math.sin(wind.source)
