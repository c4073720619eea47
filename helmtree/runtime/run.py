"""One run of a mission: sense, tick, act, until it ends and the vehicles are safe."""

from __future__ import annotations

import contextlib
import json
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from behaviours.context import Context, Sensor
from behaviours.expressions import ExpressionError
from behaviours.vehicle import Vehicle
from helmtree.language.mission import Mission
from helmtree.runtime.executive import Ending, Executive
from helmtree.runtime.folder import MISSION, SUMMARY, FolderWriter, keep_mission, write_whole
from helmtree.runtime.journal import JOURNAL_VERSION, Journal
from helmtree.runtime.operator import Questions
from helmtree.runtime.outline import map_outline, tree_outline, vehicle_outline
from helmtree.runtime.sampler import Sampler
from helmtree.runtime.stage import Stage
from helmtree.runtime.summary import Summary, judged, vehicle_totals
from planning.motion import STOP
from planning.problems import HelmtreeError

_LONGEST_SETTLING = 30.0
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Run:
    """Add listeners to `journal` and callbacks to `between_ticks`, then call `execute`.

    Other threads reach a run only through `soon` and `questions`.
    """

    def __init__(self, mission: Mission, stage: Stage, folder: Path | None = None) -> None:
        self.mission, self.stage, self.folder = mission, stage, folder
        stage.site.folder = folder
        self.journal = Journal(stage.site.clock)
        self.questions = Questions(always=True)
        self.between_ticks: list[Callable[[Run], None]] = []
        self.vehicles = {}
        for name, entry in mission.vehicles.items():
            self.vehicles[name] = vehicle = Vehicle(stage.vehicles[name], entry.launch.capabilities, entry.launch.space)
            vehicle.berthed = entry.launch.moored
        for sensor in stage.sensors.values():
            if sensor.setup.vehicle:
                self.vehicles[sensor.setup.vehicle].amenders.append(sensor.amend)
        sensors = {name: Sensor(driver) for name, driver in stage.sensors.items()}
        self.context = Context(
            mission.world, self.vehicles, sensors, stage.planner, self.questions, self.journal.record, folder
        )
        self.executive = Executive(mission, self.context)
        self.writer: FolderWriter | None = None
        self._soon: deque[Callable[[], None]] = deque()
        self._sampler = Sampler(stage, self.journal, self.vehicles, mission.rate)
        self._began = time.monotonic()

    def soon(self, action: Callable[[], None]) -> None:
        """Have `action` called between two ticks."""
        self._soon.append(action)

    def abort(self, reason: str) -> None:
        """Asked twice, it also cuts the clean-up short."""
        if self.executive.ending:
            self.executive.halt()
        self.executive.end(Ending("aborted", reason))

    def execute(self) -> Summary:
        """The stage must be open. It is closed afterwards, whatever happens."""
        with contextlib.closing(self.stage), self._signals_abort():
            self.begin()
            try:
                while (ending := self.tick()) is None:
                    pass
            except BaseException as error:
                ending = self._ending_of(error)
            return self.finish(ending)

    def begin(self) -> None:
        """Open the record."""
        mission, kept = self.mission, None
        if self.folder:
            self.writer = FolderWriter(self.folder, mission.world.frame, self.context.plans, self._alarm)
            self.journal.listeners.insert(0, self.writer)
            try:
                kept = keep_mission(mission, self.folder / MISSION).relative_to(self.folder).as_posix()
            except OSError as error:
                self.writer.fail(error)
        if self.journal.listeners:
            self.journal.record(
                "header",
                version=JOURNAL_VERSION,
                name=mission.name,
                mode=self.stage.mode,
                started=datetime.now(UTC).isoformat(timespec="seconds") if self.stage.mode == "run" else None,
                mission=kept,
                params=mission.overrides,
                vehicles={name: vehicle_outline(vehicle.profile) for name, vehicle in self.vehicles.items()},
                **self.stage.facts,
            )
            self.describe()

    def describe(self) -> None:
        self.journal.record("world", **map_outline(self.mission.world, [v.space for v in self.vehicles.values()]))
        self.journal.record("tree", nodes=tree_outline(self.mission))

    def tick(self) -> Ending | None:
        self.sense()
        if fatality := self.stage.fatality():
            leaves = [node for node in self.executive.running() if not node.nodes]
            return Ending("failure", fatality, leaves[0].spec.id if leaves else None)
        while self._soon:
            self._soon.popleft()()
        ending = self.executive.tick()
        if ending is None:
            self._act()
        return ending

    def sense(self) -> None:
        context, stage = self.context, self.stage
        context.now = now = stage.site.clock()
        for sensor in context.sensors.values():
            sensor.sample = sensor.driver.read()
        for vehicle in self.vehicles.values():
            vehicle.sense(now)
        for kind, fields in stage.take_events():
            self.journal.record(kind, **fields)
        while stage.site.notes:
            device, message = stage.site.notes.popleft()
            self.journal.record("device", device=device, message=message)

    def _act(self) -> None:
        for vehicle in self.vehicles.values():
            vehicle.act()
        self._sampler.sample(self.executive)
        for callback in self.between_ticks:
            callback(self)
        if self.writer and self.stage.mode == "run":
            self.writer.flush()
        self.stage.wait(1 / self.mission.rate)

    def _ending_of(self, error: BaseException) -> Ending:
        if not isinstance(error, Exception):
            return Ending("aborted", "interrupted")
        if isinstance(error, HelmtreeError | ExpressionError):
            return Ending("failure", str(error))
        self.journal.record("error", traceback="".join(traceback.format_exception(error)))
        running = self.executive.running()
        where = f" in {running[-1].name}" if running else ""
        return Ending("failure", f"{type(error).__name__}{where}: {error}", running[-1].spec.id if running else None)

    def finish(self, ending: Ending) -> Summary:
        """Make the vehicles safe, and close the record."""
        stage, ended_at = self.stage, self.context.now
        self.executive.halt()
        safe = self._settle()
        self._sampler.sample(self.executive, last=True)
        ending = judged(ending, stage)
        violations: list[dict[str, Any]] = [violation._asdict() for violation in stage.violations]
        summary = Summary(
            self.mission.name,
            stage.mode,
            *ending,
            mission_s=round(ended_at, 3),
            wall_s=round(time.monotonic() - self._began, 3),
            violations=violations,
            vehicles={name: vehicle_totals(stage, name, name in safe) for name in self.vehicles},
            figures=self.context.figures,
            folder=str(self.folder) if self.folder else None,
        )
        self.journal.record("end", **{k: v for k, v in summary.as_json().items() if k not in ("wall_s", "folder")})
        if self.writer:
            try:
                write_whole(self.writer.folder / SUMMARY, json.dumps(summary.as_json(), indent=2) + "\n")
            except OSError as error:
                self.writer.fail(error)
            self.writer.close()
        return summary

    def _settle(self) -> set[str]:
        """Idle every vehicle until it is seen to be at rest. One driver's fault must not keep the others moving."""
        deadline, broken = self.context.now + _LONGEST_SETTLING, set()
        moving = {name for name, vehicle in self.vehicles.items() if vehicle.state.armed and not _at_rest(vehicle)}
        while True:
            for name, vehicle in self.vehicles.items():
                try:
                    vehicle.withdraw(vehicle.commander)
                    vehicle.act()
                except Exception as error:
                    if name not in broken:
                        broken.add(name)
                        self._alarm(f"{name} could not be told to stop: {error!r}")
            if not moving - broken or self.context.now >= deadline:
                break
            self.stage.wait(1 / self.mission.rate)
            try:
                self.sense()
                self._sampler.sample(self.executive)
            except Exception:
                self.context.now = self.stage.site.clock()
            moving = {name for name in moving if not _at_rest(self.vehicles[name])}
        for name, vehicle in self.vehicles.items():
            if "station" not in vehicle.capabilities and not vehicle.state.taken_over and name not in broken:
                with contextlib.suppress(Exception):
                    vehicle.driver.move(STOP)
        for name in sorted(moving - broken):
            self._alarm(f"{name} has not confirmed that it stopped; go and see")
        return set(self.vehicles) - moving - broken

    def _alarm(self, message: str) -> None:
        self.journal.record("alarm", message=message)

    @contextlib.contextmanager
    def _signals_abort(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(number: int, _: object) -> None:
            self.soon(lambda: self.abort(f"stopped by {signal.Signals(number).name}"))

        # Under nohup, a hang-up is meant to be ignored.
        heeded = [n for n in _SIGNALS if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
        previous = {number: signal.signal(number, handle) for number in heeded}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)


def _at_rest(vehicle: Vehicle) -> bool:
    if vehicle.state.taken_over:
        return True
    if vehicle.link_lost or (vehicle.under_way and not vehicle.profile.afloat):
        return False
    slow = (0.2 if vehicle.profile.afloat else 0.05) * vehicle.profile.speed
    return not vehicle.state.armed or vehicle.fix is None or vehicle.fix.speed < slow
