"""Requests to a serial robot: each is repeated until it is answered, and the robot does it once."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from drivers.serial_robot.protocol import LONGEST_COMMAND, SLOTS, Message, encode
from drivers.vehicle import Ticket

_REPEAT_SECONDS, _POLL_SECONDS, _GIVE_UP_SECONDS = 0.25, 0.5, 5.0
# They have slot 0 to themselves, so that disarming never waits behind a long action.
_URGENT = ("arm", "disarm")


@dataclass(eq=False)
class _Errand:
    action: str
    arguments: Mapping[str, Any]
    ticket: Ticket
    id: int | None = None
    heard_at: float = 0.0
    sent_at: float = -math.inf
    begun: bool = False
    cancelling: bool = False


class Errands:
    def __init__(self, send: Callable[..., object]) -> None:
        self._send = send
        self._open: list[_Errand] = []
        self._ids = list(range(SLOTS))

    def add(self, action: str, arguments: Mapping[str, Any]) -> Ticket:
        ticket = Ticket()
        try:
            length = len(encode(65535, "DO", 65535, action, values=arguments)) - 2
        except ValueError as error:
            return ticket.refuse(str(error))
        if length > LONGEST_COMMAND:
            return ticket.refuse(f"it takes {length} characters, and a line holds {LONGEST_COMMAND}")
        if action in _URGENT:
            self.refuse_all(f"overtaken by {action}", _URGENT)
        self._open.append(_Errand(action, dict(arguments), ticket))
        return ticket

    def refuse_all(self, why: str, actions: tuple[str, ...] | None = None) -> None:
        for errand in [errand for errand in self._open if actions is None or errand.action in actions]:
            self._end(errand, why)

    def answer(self, message: Message, now: float) -> None:
        errand = next((errand for errand in self._open if message.words[:1] == [errand.id]), None)
        if errand is None:
            return
        ticket, text = errand.ticket, str(message.values.get("text", ""))
        result = message.values.get("result")
        if message.verb == "BUSY":
            errand.begun, errand.heard_at = True, now
            if ticket.state == "pending":
                ticket.message, ticket.result = text, result
        elif message.verb == "DONE" and ticket.state == "pending":
            self._open.remove(errand)
            ticket.finish(text, result)
        else:
            self._end(errand, text or "refused")

    def pursue(self, now: float) -> None:
        """One begins only when those before it have been heard, so that lost lines cannot change their order."""
        blocked = False
        for errand in list(self._open):
            if errand.id is None:
                if errand.ticket.cancelled:
                    self._end(errand, "cancelled")
                    continue
                if errand.action in _URGENT or not blocked:
                    errand.id, errand.heard_at = self._free_id(errand), now
            if errand.id is not None:
                self._repeat(errand, now)
            blocked = blocked or not errand.begun or errand.cancelling

    def _free_id(self, errand: _Errand) -> int | None:
        taken = {other.id % SLOTS for other in self._open if other.id is not None}
        for slot in [0] if errand.action in _URGENT else range(1, SLOTS):
            if slot not in taken:
                self._ids[slot] = (self._ids[slot] + SLOTS) % 65536
                return self._ids[slot]
        return None

    def _repeat(self, errand: _Errand, now: float) -> None:
        silent = now - errand.heard_at > _GIVE_UP_SECONDS
        if silent and errand.cancelling:
            self._end(errand, "cancelled")
            return
        if (silent or errand.ticket.cancelled) and not errand.cancelling:
            # It may be only the answers that are lost, so what is given up is cancelled too.
            errand.cancelling, errand.heard_at, errand.sent_at = True, now, -math.inf
            if silent:
                errand.ticket.refuse("no answer")
        if now - errand.sent_at >= (_POLL_SECONDS if errand.begun and not errand.cancelling else _REPEAT_SECONDS):
            errand.sent_at = now
            if errand.cancelling:
                self._send("CANCEL", errand.id)
            else:
                self._send("DO", errand.id, errand.action, values=errand.arguments)

    def _end(self, errand: _Errand, why: str) -> None:
        self._open.remove(errand)
        if errand.ticket.state == "pending":
            errand.ticket.refuse(why)
