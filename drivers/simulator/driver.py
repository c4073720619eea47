"""The link to a simulated vehicle."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any

from drivers.simulator.actions import perform
from drivers.simulator.machine import Machine
from drivers.site import Site
from drivers.vehicle import Ticket, VehicleDriver, VehicleSetup, VehicleState
from planning.motion import Motion

_ANSWER_SECONDS = 0.2
_GIVE_UP_SECONDS = 5.0


class SimulatedDriver(VehicleDriver):
    def __init__(self, setup: VehicleSetup, site: Site, machine: Machine) -> None:
        super().__init__(setup, site)
        self.machine = machine
        self._requests: deque[tuple[float, str, Mapping[str, Any], Ticket]] = deque()

    @classmethod
    def capabilities(cls, setup: VehicleSetup) -> frozenset[str]:
        return setup.profile.capabilities | ({"station"} if setup.profile.afloat else set())

    def read(self) -> VehicleState:
        if self._requests:
            self._answer()
        return self.machine.reported

    def move(self, motion: Motion) -> None:
        if "link_loss" not in self.machine.faults:
            self.machine.command(motion, self.site.clock())

    def request(self, action: str, arguments: Mapping[str, Any]) -> Ticket:
        ticket = Ticket()
        self._requests.append((self.site.clock(), action, arguments, ticket))
        return ticket

    def _answer(self) -> None:
        asked_at, action, arguments, ticket = self._requests[0]
        waited, faults = self.site.clock() - asked_at, self.machine.faults
        if waited < (_GIVE_UP_SECONDS if "link_loss" in faults else _ANSWER_SECONDS) and not ticket.cancelled:
            return
        self._requests.popleft()
        if ticket.cancelled:
            ticket.refuse("cancelled")
        elif "link_loss" in faults:
            ticket.refuse("no answer")
        elif "refused_command" in faults:
            ticket.refuse("refused (an injected fault)")
        else:
            perform(self.machine, action, arguments, ticket)
