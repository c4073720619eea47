"""Check, rehearse and run behaviour-tree missions for boats and robots.

The names in `__all__` are the public Python API. Everything else may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from py_trees.common import Status

    from behaviours.arguments import VehicleArgs
    from behaviours.node import Failure, Node
    from drivers.sensor import Sample, SensorDriver
    from drivers.vehicle import LinkError, Ticket, VehicleDriver, VehicleState
    from helmtree.api import check, dry_run
    from helmtree.runtime.summary import Summary
    from planning.fields import Declared
    from planning.motion import Drive, Fix, Station, Stop
    from planning.problems import HelmtreeError, InputError, Problem

__all__ = [
    "Declared", "Drive", "Failure", "Fix", "HelmtreeError", "InputError", "LinkError", "Node", "Problem", "Sample",
    "SensorDriver", "Station", "Status", "Stop", "Summary", "Ticket", "VehicleArgs", "VehicleDriver", "VehicleState",
    "check", "dry_run",
]  # fmt: skip

# Imported on use, so that a command loads only what it needs.
_HOMES = (
    *("planning.problems", "planning.motion", "planning.fields", "drivers.vehicle", "drivers.sensor"),
    *("behaviours.arguments", "behaviours.node", "helmtree.api"),
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(home), name):
            return getattr(module, name)
    raise AttributeError(f"module 'helmtree' has no attribute '{name}'")
