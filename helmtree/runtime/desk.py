"""Play a mission's vehicles and sensors at the far end of their links."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from drivers.far_end import Desk, FarEnd, Impairment
from drivers.simulator.settings import Fault
from helmtree.language.mission import Mission
from helmtree.runtime.stage import simulation_of

STEP = 0.05
# After a hitch, a longer burst would let commands lapse that were sent in time.
_LONGEST_CATCH_UP = 0.25
_PACE_SECONDS = 5.0


class DeskSimulation:
    """As a context manager it plays in a thread of its own. `links` are those that `run` must use, by device.

    Until a run has reached one of the vehicles, nothing drifts or drains. Faults are timed from then: `began`.
    `pace` is the speedup that it has lately achieved.
    """

    def __init__(
        self,
        mission: Mission,
        *,
        speedup: float = 1.0,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        impairment: Impairment | None = None,
        links: Mapping[str, str] | None = None,
    ) -> None:
        self._faults = (*mission.sim.faults, *faults)
        self.simulation = simulation_of(mission, seed, mission.sim.model_copy(update={"faults": ()}))
        self.speedup = self.pace = speedup
        self.began: float | None = None
        self.far_ends: dict[str, FarEnd] = {}
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self.play, daemon=True)
        desk = Desk(self.simulation, mission.world.frame, impairment or Impairment(), speedup=speedup)
        try:
            self._open(mission, desk, links or {})
        except BaseException:
            self.close()
            raise

    def _open(self, mission: Mission, desk: Desk, links: Mapping[str, str]) -> None:
        for name, vehicle in mission.vehicles.items():
            setup = replace(vehicle.setup, link=links.get(name, vehicle.setup.link), start=vehicle.launch.pose)
            if vehicle.driver and (far_end := vehicle.driver.far_end(setup, desk)):
                self.far_ends[name] = far_end
        for name, sensor in mission.sensors.items():
            wired = replace(sensor.setup, link=links.get(name, sensor.setup.link))
            if far_end := sensor.driver.far_end(wired, desk):
                self.far_ends[name] = far_end

    @property
    def links(self) -> dict[str, str]:
        return {name: far_end.link for name, far_end in self.far_ends.items()}

    def step(self) -> None:
        simulation = self.simulation
        if self.began is None:
            vehicles = [far_end for name, far_end in self.far_ends.items() if name in simulation.machines]
            if not vehicles or any(far_end.reached for far_end in vehicles):
                self.began = simulation.now
                for fault in self._faults:
                    simulation.inject(fault.model_copy(update={"at": fault.at + self.began}))
        if self.began is None:
            simulation.now = round(simulation.now + STEP, 9)
            for machine in simulation.machines.values():
                machine.sense(simulation.now, STEP)
        else:
            simulation.advance(STEP)
        for far_end in self.far_ends.values():
            far_end.step()

    def play(self, after_step: Callable[[], None] = lambda: None) -> None:
        """Until `stopping` is set."""
        due = time.monotonic()
        timed_from = due, self.simulation.now
        while not self.stopping.is_set():
            self.step()
            after_step()
            now = time.monotonic()
            if (seconds := now - timed_from[0]) >= _PACE_SECONDS:
                self.pace, timed_from = (self.simulation.now - timed_from[1]) / seconds, (now, self.simulation.now)
            due = max(due, now - _LONGEST_CATCH_UP / self.speedup) + STEP / self.speedup
            time.sleep(max(due - now, 0.0))

    def close(self) -> None:
        for far_end in self.far_ends.values():
            far_end.close()

    def __enter__(self) -> DeskSimulation:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._thread.join()
        self.close()
