"""What differs between ArduRover and PX4. Modes go by ArduRover's names on both."""

from __future__ import annotations

from dataclasses import dataclass

ARDUROVER_MODES = {
    "MANUAL": 0,
    "ACRO": 1,
    "STEERING": 3,
    "HOLD": 4,
    "LOITER": 5,
    "FOLLOW": 6,
    "SIMPLE": 7,
    "DOCK": 8,
    "CIRCLE": 9,
    "AUTO": 10,
    "RTL": 11,
    "SMART_RTL": 12,
    "GUIDED": 15,
    "INITIALISING": 16,
}
_PX4_AUTO = 4
_PX4_MODES = {
    "MANUAL": (1, 0),
    "POSITION": (3, 0),
    "HOLD": (_PX4_AUTO, 3),
    "AUTO": (_PX4_AUTO, 4),
    "RTL": (_PX4_AUTO, 5),
    "ACRO": (5, 0),
    "GUIDED": (6, 0),
    "STEERING": (7, 0),
}


@dataclass(frozen=True)
class Firmware:
    """`modes` are the second and third values of the command that sets each."""

    name: str
    modes: dict[str, tuple[int, int]]
    px4: bool = False

    def mode_name(self, custom_mode: int) -> str:
        numbers = (custom_mode, 0)
        if self.px4:
            main = custom_mode >> 16 & 0xFF
            numbers = (main, custom_mode >> 24 if main == _PX4_AUTO else 0)
        return next((name for name, known in self.modes.items() if known == numbers), f"MODE_{custom_mode}")

    def nearest(self, mode: str) -> str:
        return {"LOITER": "HOLD", "SMART_RTL": "RTL"}.get(mode, mode) if self.px4 else mode


ARDUROVER = Firmware("ArduRover", {name: (number, 0) for name, number in ARDUROVER_MODES.items()})
PX4 = Firmware("PX4", _PX4_MODES, px4=True)
GENERIC = Firmware("a generic autopilot", _PX4_MODES, px4=True)
"""Vehicles built on MAVSDK call themselves generic, and number their modes as PX4 does."""
