"""How a simulated vehicle answers requests."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from drivers.simulator.machine import Machine
from drivers.vehicle import Ticket

Action = Callable[[Machine, Mapping[str, Any], Ticket], object]


def _arm(machine: Machine, _: Mapping[str, Any], ticket: Ticket) -> None:
    if "position_loss" in machine.faults:
        ticket.refuse("it has no position")
    else:
        machine.armed = True
        ticket.finish()


def _disarm(machine: Machine, _: Mapping[str, Any], ticket: Ticket) -> None:
    machine.armed = False
    ticket.finish()


_ACTIONS: dict[str, Action] = {"arm": _arm, "disarm": _disarm}


def perform(machine: Machine, action: str, arguments: Mapping[str, Any], ticket: Ticket) -> None:
    """What scenery has added to a machine comes first."""
    answer = machine.actions.get(action) or _ACTIONS.get(action)
    if answer is None:
        ticket.refuse(f"the simulator cannot do '{action}'")
    else:
        answer(machine, arguments, ticket)
