"""One run of a rehearsal: what is done to it, and how it ended."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from drivers.simulator.settings import Current, Fault, SimSettings, Wind

Verdict = Literal["succeeded", "safe", "unsafe"]


class Flow(NamedTuple):
    """Metres a second, and compass degrees."""

    speed: float
    direction: float


@dataclass(frozen=True)
class Case:
    """With no `wind` or `current`, the mission's own holds. `phase` and `column` place it in the grid."""

    seed: int = 0
    wind: Flow | None = None
    current: Flow | None = None
    fault: str | None = None
    phase: int | None = None
    column: str | None = None

    @property
    def conditions(self) -> Case:
        """Runs in the same conditions are the same until their faults begin."""
        return Case(self.seed, self.wind, self.current)

    @property
    def injected(self) -> Fault | None:
        return Fault.model_validate(self.fault) if self.fault else None

    def settings(self, own: SimSettings) -> SimSettings:
        """Read from the text that `flags` gives, so that the command reproduces the run to the last bit."""
        changes: dict[str, object] = {}
        if self.wind:
            wind = Wind.model_validate({"speed": f"{self.wind.speed:g}", "from": f"{self.wind.direction:g}"})
            changes["wind"] = wind.model_copy(update={"gusts": own.wind.gusts}) if own.wind else wind
        if self.current:
            speed, towards = self.current
            changes["current"] = Current.model_validate({"speed": f"{speed:g}", "to": f"{towards:g}"})
        return own.model_copy(update=changes)

    def flags(self) -> list[str]:
        flags = ["--seed", str(self.seed)] if self.seed else []
        for name, way, flow in (("wind", "from", self.wind), ("current", "to", self.current)):
            if flow:
                flags += ["--set", f"sim.{name}.speed={flow.speed:g}", "--set", f"sim.{name}.{way}={flow.direction:g}"]
        return flags + (["--fault", self.fault] if self.fault else [])

    def __str__(self) -> str:
        parts = [self.fault] if self.fault else []
        if self.wind:
            parts.append(f"wind {self.wind.speed:g} m/s from {self.wind.direction:03.0f}")
        if self.current:
            parts.append(f"current {self.current.speed:g} m/s to {self.current.direction:03.0f}")
        return ", ".join(parts + ([f"seed {self.seed}"] if self.seed else [])) or "as written"


@dataclass(frozen=True)
class Result:
    """`hazard` is what made it unsafe: a kind of violation, "adrift" or "endless". `ran` holds node ids."""

    case: Case
    verdict: Verdict
    reason: str
    hazard: str | None
    mission_s: float
    energy_wh: float
    least_clearance_m: float | None
    ran: frozenset[str]
    tracks: dict[str, list[list[float]]]
    mishap: tuple[float, float] | None
    after_the_end: bool
